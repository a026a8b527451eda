//! NuSMV's operators and functions in `.hyp`. Division rounds towards zero, and `mod` takes
//! the sign of the dividend, as its manual says.

use super::ast::{Expr, Name};
use super::expression::{Place, Translator};
use super::text::{INT, Level, Text, Type};
use super::{Fallible, error};
use crate::diagnostic::Span;

const MOST_DIVISORS: i64 = 256;

pub fn compute(operator: &str, a: i64, b: i64) -> Option<i64> {
    match operator {
        "+" => a.checked_add(b),
        "-" => a.checked_sub(b),
        "*" => a.checked_mul(b),
        "/" => a.checked_div(b),
        "mod" => a.checked_rem(b),
        _ => None,
    }
}

fn bounds(value: &Text) -> Option<(i64, i64)> {
    if let Type::Int(bounds) = value.type_ { bounds } else { None }
}

/// For an operation whose extremes lie at the corners.
fn corners(a: &Text, b: &Text, operation: impl Fn(i64, i64) -> Option<i64>) -> Type {
    Type::Int(bounds(a).zip(bounds(b)).and_then(|(a, b)| {
        let values = [
            operation(a.0, b.0)?,
            operation(a.0, b.1)?,
            operation(a.1, b.0)?,
            operation(a.1, b.1)?,
        ];
        values.into_iter().min().zip(values.into_iter().max())
    }))
}

impl Translator<'_> {
    pub fn prefix(&mut self, operator: &str, operand: &Expr, place: Place) -> Fallible<Text> {
        if operator == "-" {
            let value = self.typed(operand, INT, place)?;
            let type_ = corners(&Text::number(0), &value, i64::checked_sub);
            return Ok(Text {
                text: format!("-{}", value.at(Level::Atom)),
                level: Level::Sign,
                type_,
            });
        }
        let value = self.boolean(operand, place)?;
        self.reads.time |= operator != "!";
        // `!x == y` would mean the same, but not to a reader.
        let operand = if value.level == Level::Not { value.text } else { value.at(Level::Atom) };
        Ok(Text::boolean(
            format!("{operator}{}{operand}", if operator == "!" { "" } else { " " }),
            Level::Not,
        ))
    }

    pub fn infix(
        &mut self,
        operator: &str,
        operands: &[Expr],
        place: Place,
        span: Span,
    ) -> Fallible<Text> {
        let (written, level, operand_level) = match operator {
            "&" => ("&&", Level::And, Level::And),
            "|" => ("||", Level::Or, Level::Or),
            "->" => ("->", Level::Implication, Level::Or),
            "U" | "R" | "W" | "V" => {
                (if operator == "V" { "R" } else { operator }, Level::Until, Level::Not)
            }
            "=" | "!=" | "<->" | "xor" | "xnor" => return self.equality(operator, operands, place),
            "in" => {
                let value = self.value(&operands[0], place)?;
                let set = self.set(&operands[1], value.type_, None, place)?;
                return Ok(Text::boolean(
                    format!("{} in {}", value.at(Level::Sum), set.at(Level::Atom)),
                    Level::Comparison,
                ));
            }
            ".." | "union" => return Err(self.misplaced_set(span)),
            "<<" | ">>" | "::" => {
                return Err(error(
                    format!("`{operator}` is not supported"),
                    span,
                    "an operation on words",
                    "use `*` and `/` on integers",
                ));
            }
            _ => return self.arithmetic(operator, operands, place),
        };
        self.reads.time |= level == Level::Until;
        let (depth, mut parts) = (self.context.len(), vec![]);
        for operand in operands {
            let part = self.boolean(operand, place)?;
            // An operand needs a value only if the earlier ones leave the result open.
            self.context.push(match operator {
                "|" => format!("!{}", part.at(Level::Atom)),
                _ => part.at(Level::And),
            });
            parts.push(part.at(operand_level));
        }
        self.context.truncate(depth);
        Ok(Text::boolean(parts.join(&format!(" {written} ")), level))
    }

    fn equality(&mut self, operator: &str, operands: &[Expr], place: Place) -> Fallible<Text> {
        let outer_reads_time = std::mem::take(&mut self.reads.time);
        let is_logical = !matches!(operator, "=" | "!=");
        let mut side = |operand| {
            if is_logical { self.boolean(operand, place) } else { self.value(operand, place) }
        };
        let (left, right) = (side(&operands[0])?, side(&operands[1])?);
        let right = right.coerced(left.type_);
        let left = left.coerced(right.type_);
        left.type_.join(right.type_, operands[1].span)?;
        let is_negated = matches!(operator, "!=" | "xor");
        let text = if self.reads.time || is_logical && !is_negated {
            let same = format!("{} <-> {}", left.at(Level::Not), right.at(Level::Not));
            if is_negated {
                Text::boolean(format!("!({same})"), Level::Not)
            } else {
                Text::boolean(same, Level::Iff)
            }
        } else {
            let relation = if is_negated { "!=" } else { "==" };
            Text::boolean(
                format!("{} {relation} {}", left.at(Level::Sum), right.at(Level::Sum)),
                Level::Comparison,
            )
        };
        self.reads.time |= outer_reads_time;
        Ok(text)
    }

    fn arithmetic(&mut self, operator: &str, operands: &[Expr], place: Place) -> Fallible<Text> {
        let (a, b) = (self.typed(&operands[0], INT, place)?, self.typed(&operands[1], INT, place)?);
        let (level, right_level) = match operator {
            "+" | "-" => (Level::Sum, Level::Product),
            "*" => (Level::Product, Level::Sign),
            "/" | "mod" => return self.division(operator, &a, &b, operands[1].span),
            _ => {
                return Ok(Text::boolean(
                    format!("{} {operator} {}", a.at(Level::Sum), b.at(Level::Sum)),
                    Level::Comparison,
                ));
            }
        };
        let type_ = corners(&a, &b, |a, b| compute(operator, a, b));
        Ok(Text { text: format!("{} {operator} {}", a.at(level), b.at(right_level)), level, type_ })
    }

    /// `.hyp` divides by constants only, so a variable divisor is taken value by value.
    fn division(&mut self, operator: &str, a: &Text, b: &Text, span: Span) -> Fallible<Text> {
        let few = bounds(b).filter(|(low, high)| {
            high.saturating_sub(*low) < MOST_DIVISORS && *low > i64::MIN && (*low, *high) != (0, 0)
        });
        let unsupported = || {
            error(
                "this divisor is not supported",
                span,
                "zero, or with too many values",
                format!("a divisor may have up to {MOST_DIVISORS} values"),
            )
        };
        let (low, high) = few.ok_or_else(unsupported)?;
        if (low..=high).contains(&0) {
            let is_nonzero = format!("{} != 0", b.at(Level::Sum));
            self.need(Text::boolean(is_nonzero, Level::Comparison), span)?;
        }
        let by = |divisor: i64| {
            let natural = |dividend: &str, is_negated: bool| match (
                operator,
                is_negated != (divisor < 0 && operator == "/"),
            ) {
                ("/", false) => (format!("floor({dividend} / {})", divisor.abs()), Level::Atom),
                ("/", true) => (format!("-floor({dividend} / {})", divisor.abs()), Level::Sign),
                (_, false) => (format!("{dividend} % {}", divisor.abs()), Level::Product),
                (_, true) => (format!("-({dividend} % {})", divisor.abs()), Level::Sign),
            };
            let (text, level) = match (natural(&a.at(Level::Product), false), bounds(a)) {
                (plain, Some((0.., _))) => plain,
                ((plain, _), _) => {
                    let (mirrored, _) = natural(&format!("-{}", a.at(Level::Atom)), true);
                    (
                        format!("if {} >= 0 then {plain} else {mirrored}", a.at(Level::Sum)),
                        Level::Branch,
                    )
                }
            };
            let largest = divisor.abs() - 1;
            let remainder = Type::Int(Some((
                if bounds(a).is_some_and(|(low, _)| low >= 0) { 0 } else { -largest },
                largest,
            )));
            let exact = operator == "/" || a.constant().is_some();
            Text {
                text,
                level,
                type_: if exact {
                    corners(a, &Text::number(divisor), |a, b| compute(operator, a, b))
                } else {
                    remainder
                },
            }
        };
        let arms = (low..=high)
            .filter(|divisor| *divisor != 0)
            .map(|divisor| (format!("{} == {divisor}", b.at(Level::Sum)), by(divisor)));
        Translator::branches(arms.collect(), span)
    }

    pub fn call(&mut self, name: &Name, arguments: &[Expr], place: Place) -> Fallible<Text> {
        let function = name.text.to_lowercase();
        let values = arguments
            .iter()
            .map(|argument| self.value(argument, place))
            .collect::<Fallible<Vec<_>>>()?;
        let as_number = |value: &Text| format!("if {} then 1 else 0", value.text);
        let all =
            |wanted: Type| values.iter().all(|value| wanted.join(value.type_, name.span).is_ok());
        let (text, level, type_) = match (function.as_str(), &values[..]) {
            ("toint", [only]) if all(INT) => return Ok(only.clone()),
            ("bool" | "tobool", [only]) if all(Type::Bool) => return Ok(only.clone()),
            ("bool" | "tobool", [only]) if all(INT) => {
                (format!("{} != 0", only.at(Level::Sum)), Level::Comparison, Type::Bool)
            }
            ("toint" | "count", [only]) if all(Type::Bool) => {
                (as_number(only), Level::Branch, Type::Int(Some((0, 1))))
            }
            ("count", _) if all(Type::Bool) => {
                let terms: Vec<_> =
                    values.iter().map(|value| format!("({})", as_number(value))).collect();
                (terms.join(" + "), Level::Sum, Type::Int(Some((0, values.len() as i64))))
            }
            ("abs", [only]) if all(INT) => {
                let largest = bounds(only)
                    .and_then(|(low, high)| Some((0, low.checked_abs()?.max(high.checked_abs()?))));
                (format!("abs({})", only.text), Level::Atom, Type::Int(largest))
            }
            ("min" | "max", [a, b]) if all(INT) => {
                let type_ =
                    corners(a, b, |a, b| Some(if function == "min" { a.min(b) } else { a.max(b) }));
                (format!("{function}({}, {})", a.text, b.text), Level::Atom, type_)
            }
            _ => {
                let note = "these are: `abs`, `min` and `max` of integers, `toint` and `count` of Booleans, and `bool`";
                return Err(error(
                    format!("this use of `{}` is not supported", name.text),
                    name.span,
                    "not a supported function",
                    note,
                ));
            }
        };
        Ok(Text { text, level, type_ })
    }
}
