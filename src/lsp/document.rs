//! A text, and the protocol's positions in it: lines, and columns in UTF-16 units.

use lsp_types::{Position, Range, TextEdit, Uri};

#[derive(Clone)]
pub struct Document {
    pub uri: Uri,
    /// `None` for a file that is not open.
    pub version: Option<i32>,
    pub text: String,
    line_starts: Vec<usize>,
}

impl Document {
    pub fn new(uri: Uri, version: Option<i32>, text: String) -> Document {
        let ends =
            text.match_indices(['\n', '\r']).filter(|(at, _)| !text[*at..].starts_with("\r\n"));
        let line_starts = [0].into_iter().chain(ends.map(|(at, _)| at + 1)).collect();
        Document { uri, version, text, line_starts }
    }

    /// A position past the end of its line means that end.
    pub fn offset(&self, position: Position) -> usize {
        let Some(&start) = self.line_starts.get(position.line as usize) else {
            return self.text.len();
        };
        let mut units = 0;
        let is_end = |c: char| {
            units += c.len_utf16();
            units > position.character as usize || c == '\n' || c == '\r'
        };
        self.text[start..].find(is_end).map_or(self.text.len(), |length| start + length)
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = self.text.floor_char_boundary(offset);
        let line = self.line_starts.partition_point(|start| *start <= offset) - 1;
        let before = &self.text[self.line_starts[line]..offset];
        Position::new(
            line as u32,
            if before.is_ascii() { before.len() } else { before.encode_utf16().count() } as u32,
        )
    }

    pub fn range(&self, range: std::ops::Range<usize>) -> Range {
        Range::new(self.position(range.start), self.position(range.end))
    }

    pub fn edit(&self, range: std::ops::Range<usize>, text: &str) -> TextEdit {
        TextEdit::new(self.range(range), text.into())
    }
}
