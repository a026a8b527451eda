//! Translates NuSMV's words, which are bit vectors, to integers modulo a power of two. A signed
//! word is in two's complement.

use super::expression::Translator;
use super::text::{INT, Level, Text, Type};
use crate::syntax::ast::{BITS, Name, WordType};
use crate::syntax::operator::Operator::{self, *};
use crate::syntax::word_type::{MAX_WORD_BITS, does_not_fit};
use crate::{Fallible, error};
use diagnostic::Span;

/// The bitwise functions that an import may declare, each with the test on the sum of two bits that
/// sets the result bit.
pub const BITWISE: [(&str, &str); 3] =
    [("word_and", "== 2"), ("word_or", ">= 1"), ("word_xor", "== 1")];

/// The declarations of the bitwise functions that `text` calls.
pub fn declarations(text: &str) -> String {
    let used = BITWISE.iter().filter(|(name, _)| text.contains(&format!("{name}(")));
    let declaration = |(name, test): &(&str, &str)| {
        format!(
            "fn {name}(_a, _b, _width) = sum(if floor(_a / 2^_i) % 2 + floor(_b / 2^_i) % 2 {test} \
             then 2^_i else 0 for _i in [0, _width - 1]);\n\n"
        )
    };
    used.map(declaration).collect()
}

impl WordType {
    /// The constant word with the low bits of `value`.
    pub fn number(self, value: i128) -> Text {
        let value = (value - self.bounds().0).rem_euclid(self.modulus()) + self.bounds().0;
        self.exact(value.to_string(), if value < 0 { Level::Sign } else { Level::Atom })
    }

    /// A word whose text is known to lie in range.
    fn exact(self, text: String, level: Level) -> Text {
        Text { text, level, type_: Type::Word(self) }
    }

    /// The word with the low bits of the integer `value`.
    pub fn wrapped(self, value: &Text) -> Text {
        let (modulus, half) = (self.modulus(), self.modulus() / 2);
        match value.text.parse() {
            Ok(constant) => self.number(constant),
            _ if self.is_signed => self.exact(
                format!("({} + {half}) % {modulus} - {half}", value.at(Level::Sum)),
                Level::Sum,
            ),
            _ => self.exact(format!("{} % {modulus}", value.at(Level::Product)), Level::Product),
        }
    }
}

impl Text {
    pub fn word_type(&self) -> Option<WordType> {
        if let Type::Word(word_type) = self.type_ { Some(word_type) } else { None }
    }

    /// The integer that a word stands for.
    pub fn as_integer(&self) -> Text {
        let Some(word_type) = self.word_type() else { return self.clone() };
        let (low, high) = self.text.parse().map_or(word_type.bounds(), |value| (value, value));
        Text { type_: Type::Int(low.try_into().ok().zip(high.try_into().ok())), ..self.clone() }
    }

    /// The word's bits, read as a natural number.
    fn as_unsigned(&self, word_type: WordType) -> Text {
        if word_type.is_signed {
            WordType { is_signed: false, ..word_type }.wrapped(self)
        } else {
            self.clone()
        }
    }

    /// The bitwise negation, `!word`.
    pub fn flipped(&self, word_type: WordType) -> Text {
        let ones = word_type.number(-1).text;
        word_type.exact(format!("{ones} - {}", self.at(Level::Product)), Level::Sum)
    }
}

/// Translates `&`, `|`, `xor`, `xnor`, `->` and `<->` of words.
pub fn bitwise(
    operator: Operator,
    a: &Text,
    b: &Text,
    word_type: WordType,
    span: Span,
) -> Fallible<Text> {
    a.type_.join(b.type_, span)?;
    let [and, or, xor] = BITWISE.map(|(name, _)| name);
    let function = match operator {
        And => and,
        Or => or,
        Xor => xor,
        Implies => return bitwise(Or, &a.flipped(word_type), b, word_type, span),
        _ => return bitwise(Xor, &a.flipped(word_type), b, word_type, span),
    };
    let bits = word_type
        .exact(format!("{function}({}, {}, {})", a.text, b.text, word_type.width), Level::Atom);
    Ok(if word_type.is_signed { word_type.wrapped(&bits) } else { bits })
}

fn shifted_right(word: &Text, count: u32, word_type: WordType) -> Text {
    word_type
        .exact(format!("floor({} / {})", word.at(Level::Product), 1_i128 << count), Level::Atom)
}

/// The concatenation `a :: b`.
pub fn joined(a: &Text, b: &Text, span: Span) -> Fallible<Text> {
    let (high, low) =
        a.word_type().zip(b.word_type()).ok_or_else(|| needs_words(Concatenate, span))?;
    let word_type = WordType::new(false, (high.width + low.width).into(), span)?;
    let [a, b] = [a.as_unsigned(high), b.as_unsigned(low)].map(|word| word.at(Level::Product));
    Ok(word_type.exact(format!("{a} * {} + {b}", low.modulus()), Level::Sum))
}

fn needs_words(operator: Operator, span: Span) -> Box<diagnostic::Diagnostic> {
    error(
        format!("`{}` needs words", operator.spelling()),
        span,
        "not a word",
        "use `*` and `/` on integers",
    )
}

impl Translator<'_> {
    /// Translates `<<` and `>>`, and asserts that the amount lies between 0 and the width.
    pub fn shifted(
        &mut self,
        operator: Operator,
        word: &Text,
        amount: &Text,
        span: Span,
    ) -> Fallible<Text> {
        let (word_type, amount) =
            (word.word_type().ok_or_else(|| needs_words(operator, span))?, amount.as_integer());
        INT.join(amount.type_, span)?;
        let (low, high) = amount.bounds().unwrap_or((i64::MIN, i64::MAX));
        let (width, counted) = (i64::from(word_type.width), amount.at(Level::Sum));
        if low < 0 || high > width {
            self.assert(
                Text::boolean(format!("{counted} in [0, {width}]"), Level::Comparison),
                span,
            )?;
        }
        let by = |count: i64| match operator {
            ShiftLeft => word_type.wrapped(&word_type.exact(
                format!("{} * {}", word.at(Level::Product), 1_i128 << count),
                Level::Product,
            )),
            _ => shifted_right(word, count as u32, word_type),
        };
        let arms = (low.clamp(0, width)..=high.clamp(0, width))
            .map(|count| (format!("{counted} == {count}"), by(count)));
        self.branches(arms.collect(), span)
    }
}

/// Translates a function of words, or gives `None` for any other call.
pub fn call(name: &Name, values: &[Text]) -> Fallible<Option<Text>> {
    let (first, rest) =
        (&values[0], Vec::from_iter(values[1..].iter().map(|value| value.as_integer().constant())));
    let sized = |is_signed, width| WordType::new(is_signed, width, name.span);
    Ok(Some(match (name.text.as_str(), first.type_, &rest[..]) {
        ("word1", Type::Bool, []) => {
            sized(false, 1)?.exact(format!("if {} then 1 else 0", first.text), Level::Branch)
        }
        ("uwconst" | "swconst", Type::Int(_), [Some(width)]) => {
            let word_type = sized(name.text == "swconst", *width)?;
            let (low, high) = word_type.bounds();
            if first.constant().is_some_and(|value| !(low..=high).contains(&value.into())) {
                return Err(does_not_fit(word_type, name.span));
            }
            word_type.wrapped(first)
        }
        ("toint", Type::Word(_), []) => first.as_integer(),
        ("bool", Type::Word(_), []) => {
            Text::boolean(format!("{} != 0", first.at(Level::Sum)), Level::Comparison)
        }
        ("sizeof", Type::Word(word_type), []) => Text::number(word_type.width.into()),
        ("signed" | "unsigned", Type::Word(word_type), []) => {
            WordType { is_signed: name.text == "signed", ..word_type }.wrapped(first)
        }
        ("extend", Type::Word(word_type), [Some(more @ 0..=MAX_WORD_BITS)]) => {
            sized(word_type.is_signed, i64::from(word_type.width) + more)?
                .exact(first.text.clone(), first.level)
        }
        ("resize", Type::Word(word_type), [Some(width)]) => {
            resized(first, word_type, sized(word_type.is_signed, *width)?)
        }
        (BITS, Type::Word(word_type), [Some(high), Some(low)])
            if (0..=*high).contains(low) && *high < word_type.width.into() =>
        {
            sized(false, high - low + 1)?.wrapped(&shifted_right(first, *low as u32, word_type))
        }
        (BITS, ..) => {
            let note = "give a word, and two of its places";
            return Err(error("these bits cannot be selected", name.span, "of this", note));
        }
        _ => return Ok(None),
    }))
}

/// NuSMV's `resize`. A signed word that is shortened keeps its sign bit.
fn resized(word: &Text, from: WordType, to: WordType) -> Text {
    let half = to.modulus() / 2;
    if to.width >= from.width {
        to.exact(word.text.clone(), word.level)
    } else if to.is_signed {
        let word = word.at(Level::Product);
        to.exact(format!("{word} % {half} - (if {word} < 0 then {half} else 0)"), Level::Sum)
    } else {
        to.wrapped(word)
    }
}
