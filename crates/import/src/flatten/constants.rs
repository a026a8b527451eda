//! Evaluates what must be known before a model is flat: constant integers, and the names of paths.

use super::{Entry, FlatModel};
use crate::syntax::ast::{Expr, Kind, Segment};
use crate::syntax::operator::Operator;
use crate::{Fallible, error};

/// The evaluation of one constant or name stops here, since a cyclic definition would never end.
const MAX_EVALUATION_STEPS: usize = 1000;

impl FlatModel {
    /// The flat name of a path whose indices are constant. It follows parameters that pass on a name.
    pub fn resolved(&self, path: &Expr, prefix: &str) -> Fallible<String> {
        Evaluator { flat: self, steps_left: MAX_EVALUATION_STEPS }.name(path, prefix)
    }

    /// The value of a constant integer expression, read in the instance `prefix`.
    pub fn constant(&self, expr: &Expr, prefix: &str) -> Fallible<i64> {
        Evaluator { flat: self, steps_left: MAX_EVALUATION_STEPS }.integer(expr, prefix)
    }
}

struct Evaluator<'a> {
    flat: &'a FlatModel,
    steps_left: usize,
}

impl<'a> Evaluator<'a> {
    fn entry(&self, name: &str) -> Option<&'a Entry> {
        self.flat.entries.get(name).map(|entry| &entry.kind)
    }

    fn name(&mut self, path: &Expr, prefix: &str) -> Fallible<String> {
        let (Kind::Path(segments), 1..) = (&path.kind, self.steps_left) else {
            let note = "a parameter may not stand for itself";
            return Err(error("this is not the name of anything", path.span, "here", note));
        };
        self.steps_left -= 1;
        let mut name = prefix.trim_end_matches('.').to_string();
        for segment in segments {
            name = match segment {
                Segment::Name(part) if part == "self" => name,
                Segment::Name(part) if name.is_empty() => part.clone(),
                Segment::Name(part) => format!("{name}.{part}"),
                Segment::Index(value) => format!("{name}[{}]", self.integer(value, prefix)?),
            };
            if let Some(Entry::Parameter(passed, outer)) = self.entry(&name)
                && matches!(passed.kind, Kind::Path(_))
            {
                name = self.name(passed, outer)?;
            }
        }
        Ok(name)
    }

    fn integer(&mut self, expr: &Expr, prefix: &str) -> Fallible<i64> {
        let not_constant = || {
            let note = "use numbers, and definitions of numbers";
            error("this must be a constant integer", expr.span, "not constant", note)
        };
        self.steps_left = self.steps_left.checked_sub(1).ok_or_else(not_constant)?;
        let value = match &expr.kind {
            Kind::Number(value) => Some(*value),
            Kind::Paren(inner) => Some(self.integer(inner, prefix)?),
            Kind::Prefix(Operator::Minus, inner) => self.integer(inner, prefix)?.checked_neg(),
            Kind::Infix(operator, sides) => {
                let left = self.integer(&sides[0], prefix)?;
                operator.compute(left, self.integer(&sides[1], prefix)?)
            }
            _ => match self.name(expr, prefix).ok().and_then(|name| self.entry(&name)) {
                Some(Entry::Define(value, prefix) | Entry::Parameter(value, prefix)) => {
                    Some(self.integer(value, prefix)?)
                }
                _ => None,
            },
        };
        value.ok_or_else(not_constant)
    }
}
