//! The wording of syntax errors, and the repairs of common slips.

use super::lexer::{self, ITEM_WORDS, MEMBER_WORDS, RESERVED, Symbol, Token};
use crate::diagnostic::{self, Code, Diagnostic, Span};
use std::ops::Range;

pub struct Repair<'a> {
    pub replaced: Range<usize>,
    pub tokens: Vec<Token<'a>>,
    /// How many more tokens must parse before we believe in the repair.
    pub evidence: usize,
    pub diagnostic: Diagnostic,
}

/// What people write, what they mean, and why. Longer spellings come first.
const SLIPS: &[(&str, &str, &str)] = &[
    ("<=>", "<->", "\"if and only if\" is written `<->`"),
    ("==>", "->", "\"implies\" is written `->`"),
    ("**", "^", "a power is written with `^`"),
    ("~=", "!=", "\"not equal\" is written `!=`"),
    ("<>", "!=", "\"not equal\" is written `!=`"),
    ("=<", "<=", "\"at most\" is written `<=`"),
    (":=", "=", "a definition is written with `=`"),
    ("==", "=", "`==` compares; a definition is written with `=`"),
    ("=>", "->", "\"implies\" is written `->`"),
    ("->", "=>", "an arm of a `case` is written with `=>`"),
    ("=", "==", "`=` defines; a comparison is written with `==`"),
    ("&", "&&", "\"and\" is written `&&`"),
    ("and", "&&", "\"and\" is written `&&`"),
    ("|", "||", "\"or\" is written `||`"),
    ("or", "||", "\"or\" is written `||`"),
    ("~", "!", "\"not\" is written `!`"),
    ("not", "!", "\"not\" is written `!`"),
    ("mod", "%", "a remainder is written with `%`"),
    ("‘", "'", "the next value of `x` is written `x'`"),
    ("´", "'", "the next value of `x` is written `x'`"),
    ("`", "'", "the next value of `x` is written `x'`"),
    ("²", "^2", "a power is written with `^`"),
    ("³", "^3", "a power is written with `^`"),
    ("GF", "G F", "temporal operators are separate words"),
    ("FG", "F G", "temporal operators are separate words"),
];

/// Repairs to try for an error at token `at`, likeliest first.
pub fn repairs<'a>(tokens: &[Token<'a>], at: usize, expected: &[String]) -> Vec<Repair<'a>> {
    let mut repairs = vec![];
    let mut replace = |replaced: Range<usize>, text: &str, evidence, note: String| {
        let span = tokens[replaced.start].span.to(tokens[replaced.end - 1].span);
        let found: String = tokens[replaced.clone()].iter().map(|token| token.text).collect();
        let diagnostic =
            Diagnostic::new(Code::Syntax, format!("expected `{text}`, found `{found}`"))
                .at(span, format!("write `{text}`"))
                .note(note)
                .fix(span, text);
        repairs.push(Repair { replaced, tokens: spelled(text, span), evidence, diagnostic });
    };
    let near = at.saturating_sub(1)..tokens.len().min(at + 1);
    for (slip, meant, why) in SLIPS {
        for range in near.clone().flat_map(|start| [start..start + 2, start..start + 1]) {
            if glued(tokens, range.clone()).as_deref() == Some(slip) {
                replace(range, meant, 1, why.to_string());
            }
        }
    }
    for range in (at.saturating_sub(1)..=at).map(|comma| comma.max(1) - 1..comma + 2) {
        let Some([whole, comma, fraction]) = tokens.get(range.clone()) else { continue };
        if (whole.symbol, comma.symbol, fraction.symbol)
            == (Symbol::Number, Symbol::Comma, Symbol::Number)
            && glued(tokens, range.clone()).is_some()
            && !whole.text.contains(['.', 'e', 'E'])
            && !fraction.text.contains('.')
        {
            let text = format!("{}.{}", whole.text, fraction.text);
            replace(range, &text, 2, "decimals are written with a point".into());
        }
    }
    for index in near.rev().filter(|index| tokens[*index].symbol == Symbol::Name) {
        if let Some(keyword) = diagnostic::closest(tokens[index].text, lexer::keywords()) {
            replace(index..index + 1, keyword, 3, format!("did you mean `{keyword}`?"));
        }
    }
    repairs.extend(insertions(tokens, at, expected));
    repairs
}

fn insertions<'a>(tokens: &[Token], at: usize, expected: &[String]) -> Vec<Repair<'a>> {
    let Some(previous) = at.checked_sub(1).map(|index| tokens[index]) else { return vec![] };
    let next = tokens.get(at);
    let span = previous.span.after();
    let breaks_line = next.is_none_or(|next| next.starts_line || next.symbol == Symbol::CloseBrace);
    let is_coefficient = previous.symbol == Symbol::Number
        && next.is_some_and(|next| next.can_be_name() || next.symbol == Symbol::OpenParen);
    let candidates = [
        (";", true, "end the statement with `;`"),
        ("*", is_coefficient && !breaks_line, "write every product with `*`, as in `2 * x`"),
        (")", true, "close the `(`"),
        ("]", true, "close the `[`"),
        ("}", true, "close the `{`"),
        (",", breaks_line, "separate the entries with `,`"),
        (".", true, "end each quantifier with `.`, as in `forall a. exists b.`"),
        (":", true, "put `:` after the name"),
    ];
    let fits = |text: &str| expected.iter().any(|name| name.trim_matches('"') == text);
    let repair = |(text, _, advice): (&str, bool, &str)| Repair {
        replaced: at..at,
        tokens: spelled(text, span),
        evidence: 4,
        diagnostic: Diagnostic::new(Code::Syntax, format!("missing `{text}`"))
            .at(span, format!("expected `{text}` here"))
            .note(advice)
            .fix(span, text),
    };
    candidates.into_iter().filter(|(text, likely, _)| *likely && fits(text)).map(repair).collect()
}

/// The text of some tokens that have no space between them.
fn glued(tokens: &[Token], range: Range<usize>) -> Option<String> {
    let tokens = tokens.get(range)?;
    let touch = tokens.windows(2).all(|pair| pair[0].span.end == pair[1].span.start);
    touch.then(|| tokens.iter().map(|token| token.text).collect())
}

fn spelled<'a>(text: &str, span: Span) -> Vec<Token<'a>> {
    let place = |token: Token| Token { symbol: token.symbol, text: "", span, starts_line: false };
    lexer::tokens(span.file, text).into_iter().map(place).collect()
}

/// The error at token `at` when no repair fits.
pub fn unexpected(tokens: &[Token], at: usize, expected: &[String]) -> Diagnostic {
    let expected: Vec<&str> = expected.iter().map(|name| name.trim_matches('"')).collect();
    let wanted = describe(&expected);
    let Some(found) = tokens.get(at) else {
        let end = tokens.last().map(|last| last.span.after()).unwrap_or_default();
        return Diagnostic::new(Code::Syntax, format!("expected {wanted}, but the item ends"))
            .at(end, format!("expected {wanted}"))
            .note("look for an unclosed bracket or a missing `;` before this point");
    };
    if found.symbol == Symbol::Invalid {
        let advice = match found.text {
            "#" => "comments start with `//`",
            "\"" | "“" | "”" => "there are no strings: write names without quotes",
            "|" => "write `||` for \"or\", and `abs(e)` for an absolute value",
            "?" => "write a choice as `if c then a else b`",
            _ => "remove it, or move it into a `//` comment",
        };
        let shown: String = found.text.chars().flat_map(visible).collect();
        return Diagnostic::new(Code::Character, format!("unexpected character `{shown}`"))
            .at(found.span, "not part of the language")
            .note(advice);
    }
    let error = Diagnostic::new(Code::Syntax, format!("expected {wanted}, found `{}`", found.text))
        .at(found.span, format!("expected {wanted}"));
    if ends_with_time_bound(&tokens[..at]) {
        return error.note(
            "temporal operators take no bounds: write `p || X p || X X p`, or count the steps in a \
             state variable",
        );
    }
    match advice(found, at.checked_sub(1).map(|index| &tokens[index]), &expected) {
        Some(advice) => error.note(advice),
        None => error,
    }
}

/// As in `F[0, 5]`, which parses as an operator before an interval.
fn ends_with_time_bound(tokens: &[Token]) -> bool {
    let opening = tokens.iter().rposition(|token| token.symbol == Symbol::OpenBracket);
    let operator = opening.and_then(|index| tokens[..index].last());
    tokens.last().is_some_and(|token| token.symbol == Symbol::CloseBracket)
        && operator.is_some_and(|token| token.is_one_of(&["G", "F", "X", "U", "R", "W"]))
}

fn visible(character: char) -> Vec<char> {
    let is_plain = matches!(character, '"' | '\\');
    if is_plain { vec![character] } else { character.escape_debug().collect() }
}

fn advice(found: &Token, previous: Option<&Token>, expected: &[&str]) -> Option<String> {
    let wants = |name| expected.contains(&name);
    let after = |words: &[&str]| previous.is_some_and(|token| token.is_one_of(words));
    Some(match found.symbol {
        Symbol::Keyword("if" | "G" | "F" | "X") | Symbol::Not if wants("number") => {
            format!("`{}` binds loosely: put it and its operands in parentheses", found.text)
        }
        Symbol::Keyword("forall" | "exists") if wants("number") => {
            "all quantifiers stand at the front of a property".into()
        }
        Symbol::Keyword(word) if wants("name") && RESERVED.contains(&word) && !wants("number") => {
            format!("`{word}` is a reserved word: choose another name")
        }
        Symbol::OpenBracket if previous?.text == "'" => {
            "a next value takes no trace: a property uses `X`, and a strategy `x[b+1]`".into()
        }
        _ if after(&["G", "F", "X"]) => "`G`, `F` and `X` are temporal operators, not names".into(),
        Symbol::Slash | Symbol::Percent if found.starts_line => "comments start with `//`".into(),
        Symbol::Dot if wants("number") => "write a digit before the point, as in `0.5`".into(),
        Symbol::Dot if wants("+") => {
            "write a range as `[0, 3]`, and a number as `1` or `1.0`".into()
        }
        Symbol::Number if previous?.symbol == Symbol::OpenBracket => {
            "brackets name a trace, as in `x[a]`; there are no arrays".into()
        }
        Symbol::Comma if wants("]") => "an interval has two ends; decimals take a point".into(),
        Symbol::Comma | Symbol::OpenParen if wants(")") || after(&["in"]) => {
            "an interval is closed, as in `[0, 1]`; leave out an end with `domain x > 0;`".into()
        }
        _ if wants("else") => "every `if` needs an `else`".into(),
        _ if wants("forall") && !wants("number") => {
            "a property starts with its quantifiers, as in `forall a. G x[a] <= 1`".into()
        }
        _ if wants("'") && !wants("+") => "an update is written `x' = e;` or `x' in SET;`".into(),
        _ if wants("system") && !wants("name") => {
            format!("an item starts with {}", diagnostic::quoted_list(ITEM_WORDS, "or"))
        }
        _ => return None,
    })
}

/// Names groups of tokens as a person would.
fn describe(expected: &[&str]) -> String {
    const OPERATORS: &str = "<-> -> || && U R W == != < <= > >= in + - * / % ^ ' ( [";
    let has = |name| expected.contains(&name);
    let mut rest = expected.to_vec();
    let mut groups = vec![];
    let is_word = |name: &str| lexer::keywords().any(|word| word == name) || name == "name";
    if has("number") && has("(") {
        rest.retain(|name| matches!(*name, ")" | "]" | "}"));
        groups.push("an expression".to_string());
    } else if has("name") {
        rest.retain(|name| !is_word(name));
        groups.push(if has("}") && !has("{") { "a declaration" } else { "a name" }.to_string());
    } else if has("system") {
        return "an item".into();
    } else if rest.iter().filter(|name| MEMBER_WORDS.contains(name)).count() > 5 {
        rest.retain(|name| !is_word(name));
        groups.push("a member of a certificate".to_string());
    }
    if has("&&") {
        rest.retain(|name| !OPERATORS.split(' ').any(|operator| operator == *name));
        groups.push("an operator".to_string());
    }
    let name =
        |token: &&str| if *token == "number" { "a number".into() } else { format!("`{token}`") };
    diagnostic::list(rest.iter().map(name).chain(groups).collect(), "or")
}
