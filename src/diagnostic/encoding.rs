//! Text as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, or Windows-1252.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How a file was saved, so that it can be written back the same way.
#[derive(Clone, Copy, Debug)]
pub struct Saved {
    encoding: &'static Encoding,
    has_mark: bool,
}

/// `None` if the bytes are not text.
pub fn decode(bytes: &[u8]) -> Option<(String, Saved)> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])?;
    let is_binary = |c: char| c < ' ' && !matches!(c, '\t'..='\r' | '\x1a' | '\x1b');
    (!text.contains(is_binary)).then(|| (text.into_owned(), Saved { encoding, has_mark: mark > 0 }))
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    let zeros = |from| bytes.iter().skip(from).step_by(2).filter(|byte| **byte == 0).count();
    if zeros(1) * 4 > bytes.len() {
        UTF_16LE
    } else if zeros(0) * 4 > bytes.len() {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

impl Saved {
    /// `None` if the encoding lacks one of the characters.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        let text = if self.has_mark { format!("\u{feff}{text}") } else { text.to_string() };
        if self.encoding == UTF_16LE {
            Some(text.encode_utf16().flat_map(u16::to_le_bytes).collect())
        } else if self.encoding == UTF_16BE {
            Some(text.encode_utf16().flat_map(u16::to_be_bytes).collect())
        } else {
            let (bytes, _, is_lossy) = self.encoding.encode(&text);
            (!is_lossy).then(|| bytes.into_owned())
        }
    }
}
