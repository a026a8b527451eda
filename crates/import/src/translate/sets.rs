//! Translates NuSMV's sets, which may be assigned, defined, or be operands of `in`.

use super::expression::{Scope, Translator, check_length, misplaced_set};
use super::text::{INT, Level, Text, Type};
use crate::syntax::ast::{Expr, Kind};
use crate::syntax::operator::Operator;
use crate::{Fallible, error};
use diagnostic::Span;

/// A nondeterministic choice among values, of which there is at least one. A plain expression has
/// just one.
pub enum Choice {
    Value(Text, Span),
    Range(Text, Text, Span),
    /// A union of two or more parts, none of which is a union.
    Union(Vec<Choice>, Span),
    /// The first arm whose test holds, or else the last.
    Case(Vec<(String, Choice)>, Span),
}

impl Choice {
    /// Whether it has exactly one value in each state.
    pub fn is_single(&self) -> bool {
        match self {
            Choice::Value(..) => true,
            Choice::Range(..) | Choice::Union(..) => false,
            Choice::Case(arms, _) => arms.iter().all(|(_, arm)| arm.is_single()),
        }
    }
}

impl Translator<'_> {
    /// Translates an expression that may be a set.
    pub fn choice(&mut self, expr: &Expr, scope: Scope) -> Fallible<Choice> {
        self.system().nested(expr.span, || self.choice_of_kind(expr, scope))
    }

    /// As [`Self::choice`], with no check of the limits.
    pub fn choice_of_kind(&mut self, expr: &Expr, scope: Scope) -> Fallible<Choice> {
        let span = expr.span;
        match &expr.kind {
            Kind::Paren(inner) | Kind::Next(inner) | Kind::OnTrace(inner, _) => {
                let scope = self.scope_inside(expr, scope)?;
                self.choice(inner, scope)
            }
            Kind::Set(parts) if parts.len() == 1 => self.choice(&parts[0], scope),
            Kind::Set(parts) | Kind::Infix(Operator::Union, parts) => {
                let mut members = vec![];
                for part in parts {
                    match self.choice(part, scope)? {
                        Choice::Union(inner, _) => members.extend(inner),
                        single @ Choice::Case(..) if single.is_single() => {
                            members.push(Choice::Value(self.only_value(&single)?, part.span));
                        }
                        other => members.push(other),
                    }
                }
                Ok(Choice::Union(members, span))
            }
            Kind::Infix(Operator::Range, ends) => self.range(&ends[0], &ends[1], scope, span),
            Kind::Case(arms) => Ok(Choice::Case(self.arms(arms, scope, span)?, span)),
            Kind::Path(segments) => {
                let mut arms = vec![];
                for (test, name) in self.resolve(segments, scope, span)? {
                    self.context.push(test.clone());
                    let arm = match self.owner(scope).inlined(&name) {
                        Some((value, prefix)) => self.choice(value, Scope { prefix, ..scope })?,
                        None => Choice::Value(self.named(&name, expr, scope)?, span),
                    };
                    self.context.pop();
                    arms.push((test, arm));
                }
                Ok(if arms.len() == 1 { arms.remove(0).1 } else { Choice::Case(arms, span) })
            }
            _ => {
                let value = self.value_of_kind(expr, scope)?;
                check_length(value.text.len(), span)?;
                Ok(Choice::Value(value, span))
            }
        }
    }

    /// The arms of a `case`, up to the first that always holds. If none does, it asserts that some
    /// arm applies.
    fn arms(
        &mut self,
        arms: &[(Expr, Expr)],
        scope: Scope,
        span: Span,
    ) -> Fallible<Vec<(String, Choice)>> {
        let (depth, mut translated) = (self.context.len(), vec![]);
        for (test, arm) in arms {
            let test = self.boolean(test, scope)?;
            self.context.push(test.at(Level::And));
            translated.push((test.text.clone(), self.choice(arm, scope)?));
            self.context.pop();
            if test.text == "true" {
                self.context.truncate(depth);
                return Ok(translated);
            }
            self.context.push(test.negated().text);
        }
        self.context.truncate(depth);
        let tests: Vec<_> = translated.iter().map(|(test, _)| format!("({test})")).collect();
        self.assert(Text::boolean(tests.join(" || "), Level::Or), span)?;
        Ok(translated)
    }

    /// Translates `low..high`, and asserts that it is not empty.
    fn range(&mut self, low: &Expr, high: &Expr, scope: Scope, span: Span) -> Fallible<Choice> {
        let (low, high) = (self.typed(low, INT, scope)?, self.typed(high, INT, scope)?);
        match (low.type_, high.type_) {
            (Type::Int(Some((_, most))), Type::Int(Some((least, _)))) if most <= least => {}
            _ if low.constant().and(high.constant()).is_some() => {
                let note = "the lower end comes first";
                return Err(error("this range is empty", span, "here", note));
            }
            _ => self.assert(low.compared("<=", &high), span)?,
        }
        Ok(Choice::Range(low, high, span))
    }

    /// The value of a choice, or an error if it may have several.
    pub fn only_value(&mut self, choice: &Choice) -> Fallible<Text> {
        match choice {
            Choice::Value(value, _) => Ok(value.clone()),
            Choice::Range(.., span) | Choice::Union(_, span) => Err(misplaced_set(*span)),
            Choice::Case(arms, span) => self.by_arm(arms, *span, Self::only_value),
        }
    }

    /// The `case` whose arms are the translations of `arms`.
    pub fn by_arm(
        &mut self,
        arms: &[(String, Choice)],
        span: Span,
        mut translate: impl FnMut(&mut Self, &Choice) -> Fallible<Text>,
    ) -> Fallible<Text> {
        let mut translated = vec![];
        for (test, arm) in arms {
            translated.push((test.clone(), translate(self, arm)?));
        }
        self.branches(translated, span)
    }

    /// The right side of an update of a variable of `type_`: a value if the choice is single, and else
    /// a set. `None` if `.hyp` has no such set, as for the union of two ranges, or if the types differ.
    pub fn right_side(&mut self, choice: &Choice, type_: Type) -> Fallible<Option<Text>> {
        self.spelled(choice, type_, !choice.is_single())
    }

    fn spelled(&mut self, choice: &Choice, type_: Type, as_set: bool) -> Fallible<Option<Text>> {
        let set = |text| Text { text, level: Level::Atom, type_ };
        Ok(match choice {
            Choice::Value(value, span) => {
                let value = self.as_type(value, type_, *span);
                if as_set { value.map(|value| set(format!("{{{}}}", value.text))) } else { value }
            }
            Choice::Range(low, high, _) if matches!(type_, Type::Int(_)) => {
                Some(set(format!("[{}, {}]", low.text, high.text)))
            }
            Choice::Range(..) => None,
            Choice::Union(parts, _) => {
                let members = parts.iter().map(|part| self.listed(part, type_));
                let members = members.collect::<Option<Vec<_>>>();
                members.map(|members| set(format!("{{{}}}", members.join(", "))))
            }
            Choice::Case(arms, span) => {
                let mut translated = vec![];
                for (test, arm) in arms {
                    let Some(arm) = self.spelled(arm, type_, as_set)? else { return Ok(None) };
                    translated.push((test.clone(), arm));
                }
                Some(self.branches(translated, *span)?)
            }
        })
    }

    /// A part of a union as an entry of a list of `type_`, if it is a single value of that type.
    pub fn listed(&self, part: &Choice, type_: Type) -> Option<String> {
        let Choice::Value(value, span) = part else { return None };
        self.as_type(value, type_, *span).map(|value| value.text)
    }
}
