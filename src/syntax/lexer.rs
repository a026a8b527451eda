//! Tokens. The symbols of a typeset paper are read as their ASCII spellings.

use crate::diagnostic::Span;
use logos::Logos;

type Word = &'static str;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n\x0b\x0c\x1a\u{a0}\u{2000}-\u{200b}\u{202f}\u{3000}\u{feff}]+")]
#[rustfmt::skip]
pub enum Symbol {
    #[regex(r"//[^\r\n]*", allow_greedy = true)] Comment,
    #[regex(r"[a-zA-Z_À-ÖØ-öø-ɏµΑ-ωЀ-ӿ][0-9a-zA-Z_À-ÖØ-öø-ɏµΑ-ωЀ-ӿ]*")] Name,
    #[regex(r"[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")] Number,
    #[token("(")] OpenParen,
    #[token(")")] CloseParen,
    #[token("[")] OpenBracket,
    #[token("]")] CloseBracket,
    #[token("{")] OpenBrace,
    #[token("}")] CloseBrace,
    #[token(",")] Comma,
    #[token(";")] Semicolon,
    #[token(":")] Colon,
    #[token(".")] Dot,
    #[regex("['’′]")] Prime,
    #[token("=")] Assign,
    #[token("=>")] FatArrow,
    #[regex("<->|↔|⇔")] Iff,
    #[regex("->|→|⇒")] Implies,
    #[regex(r"\|\||∨")] Or,
    #[regex("&&|∧")] And,
    #[regex("!|¬")] Not,
    #[token("==")] Equal,
    #[regex("!=|≠")] Unequal,
    #[token("<")] Less,
    #[regex("<=|≤|⩽")] AtMost,
    #[token(">")] Greater,
    #[regex(">=|≥|⩾")] AtLeast,
    #[token("+")] Plus,
    #[regex("-|−|–")] Minus,
    #[regex(r"\*|×|·|⋅")] Star,
    #[token("/")] Slash,
    #[token("%")] Percent,
    #[token("^")] Caret,
    /// Made from a `Name` that is in one of the keyword lists, or from a typeset symbol.
    #[token("∀", |_| "forall")] #[token("∃", |_| "exists")] #[token("∈", |_| "in")]
    #[token("□", |_| "G")] #[token("◇", |_| "F")] #[token("◊", |_| "F")] #[token("○", |_| "X")]
    #[token("∞", |_| "inf")]
    Keyword(Word),
    /// A character that starts no token.
    Invalid,
}

/// Words that are never names.
pub const RESERVED: &[&str] = &[
    "if", "then", "else", "case", "in", "true", "false", "inf", "forall", "exists", "G", "F", "X",
    "_",
];

/// Words that start an item. Like those of the next lists, they are ordinary names elsewhere.
pub const ITEM_WORDS: &[&str] =
    &["const", "enum", "system", "property", "certificate", "refutation", "invariant", "hint"];

/// Words that start a member of a system, a certificate or a hint.
#[rustfmt::skip]
pub const MEMBER_WORDS: &[&str] = &[
    "state", "input", "domain", "init", "let", "label", "require",
    "barrier", "closure", "margin", "initial", "accepting", "steady", "mode", "goto",
    "start", "move", "run", "step", "loop", "unroll", "exhaustive",
    "witness", "given", "degree", "predicate", "template", "rank", "transient", "delay",
];

pub const OTHER_WORDS: &[&str] = &["ahead", "times", "squares", "U", "R", "W"];

pub const TYPES: &[&str] = &["real", "int", "bool"];
pub const FUNCTIONS: &[&str] = &["abs", "min", "max", "floor"];

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub symbol: Symbol,
    pub text: &'a str,
    pub span: Span,
    pub starts_line: bool,
}

pub fn keywords() -> impl Iterator<Item = &'static str> {
    [RESERVED, ITEM_WORDS, MEMBER_WORDS, OTHER_WORDS].into_iter().flatten().copied()
}

/// Every token of the file, comments included.
pub fn tokens(file: usize, text: &str) -> Vec<Token<'_>> {
    let mut previous_end = 0;
    let token = |(symbol, range): (Result<Symbol, ()>, std::ops::Range<usize>)| {
        let starts_line =
            previous_end == 0 || text[previous_end..range.start].contains(['\n', '\r']);
        previous_end = range.end;
        let span = Span { file, start: range.start, end: range.end };
        let text = &text[range];
        let symbol = match symbol {
            Ok(Symbol::Name) => {
                keywords().find(|w| *w == text).map_or(Symbol::Name, Symbol::Keyword)
            }
            other => other.unwrap_or(Symbol::Invalid),
        };
        Token { symbol, text, span, starts_line }
    };
    Symbol::lexer(text).spanned().map(token).collect()
}

impl Token<'_> {
    pub fn is_one_of(&self, words: &[&str]) -> bool {
        matches!(self.symbol, Symbol::Keyword(word) if words.contains(&word))
    }

    pub fn can_be_name(&self) -> bool {
        matches!(self.symbol, Symbol::Name | Symbol::Keyword(_)) && !self.is_one_of(RESERVED)
    }
}
