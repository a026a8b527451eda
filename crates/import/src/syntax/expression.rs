//! Parses expressions and formulas, by precedence climbing over the dialect's table.

use super::ast::{BITS, Expr, Formula, Horizon, Kind, Name, Quantifier, Segment};
use super::dialect::{Dialect, Grouping};
use super::operator::Operator::{self, *};
use super::operator::Temporal::Until;
use super::tokens::{Class, Parser};
use crate::{Fallible, error};

impl Parser<'_> {
    /// A whole file with one HyperLTL formula.
    pub fn formula(&mut self, dialect: Dialect) -> Fallible<Formula> {
        self.dialect = dialect;
        let mut prefix = vec![];
        while let quantifier @ ("forall" | "exists" | "Forall" | "Exists") = self.peek().text {
            self.take();
            let is_universal = matches!(quantifier, "forall" | "Forall");
            prefix.push(Quantifier { is_universal, trace: self.name()? });
            self.expect(".")?;
        }
        if prefix.is_empty() {
            return self.expected("`forall` or `exists`");
        }
        self.traces = prefix.iter().map(|quantifier| quantifier.trace.text.clone()).collect();
        let body = self.expression()?;
        self.eat(";");
        if self.peek().class == Class::End {
            Ok(Formula { prefix, body })
        } else {
            self.expected("an operator")
        }
    }

    pub fn expression(&mut self) -> Fallible<Expr> {
        self.at_level(0)
    }

    /// The next token, if it is a binary operator of level `loosest` or tighter, with its level and
    /// associativity.
    fn operator(&self, loosest: usize) -> Option<(Operator, usize, Grouping)> {
        let levels = self.dialect.levels();
        let allows_until = self.dialect != Dialect::Model && self.splits_at_until == 0;
        // In `*x*_A` the second star closes an atom of AutoHyper.
        let closes_atom = self.peek().text == "*" && self.trace_suffix(1).is_some();
        levels.iter().enumerate().skip(loosest).find_map(|(level, (operators, grouping))| {
            let operator =
                operators.iter().find(|operator| **operator == self.peek().text && !closes_atom)?;
            let operator = Operator::spelt(operator)?;
            (allows_until || !operators.contains(&"U")).then_some((operator, level, *grouping))
        })
    }

    /// An expression whose operators are of level `loosest` or tighter.
    fn at_level(&mut self, loosest: usize) -> Fallible<Expr> {
        self.nested(|this| {
            let mut left = this.prefixed()?;
            while let Some((operator, level, grouping)) = this.operator(loosest) {
                let token = this.take();
                if !matches!(left.kind, Kind::Infix(same @ (And | Or), _) if same == operator) {
                    this.deepen()?;
                }
                if operator == Conditional {
                    let then = this.expression()?;
                    this.expect(":")?;
                    let (start, always) =
                        (left.span, Expr { kind: Kind::Bool(true), span: token.span });
                    left = Expr {
                        kind: Kind::Case(vec![(left, then), (always, this.at_level(level)?)]),
                        span: this.since(start),
                    };
                    continue;
                }
                let tighter = level + usize::from(grouping != Grouping::Right);
                let right =
                    this.at_level(if this.dialect.takes_the_rest(operator) { 0 } else { tighter })?;
                if grouping == Grouping::Never && this.operator(level).is_some() {
                    let message = format!("{} does not chain these operators", this.dialect.name());
                    let note = "add parentheses";
                    return Err(error(message, this.peek().span, "a second one", note));
                }
                let is_mod = |operand: &Expr| matches!(operand.kind, Kind::Infix(Mod, _));
                if [Plus, Minus, Times, Divide].contains(&operator)
                    && (is_mod(&left) || is_mod(&right))
                {
                    this.open_mod.get_or_insert(left.span.to(right.span));
                }
                left = Expr::infix(operator, left, right);
            }
            Ok(left)
        })
    }

    /// An atom, after any prefix operators.
    fn prefixed(&mut self) -> Fallible<Expr> {
        let start = self.peek().span;
        if let Some((operator, horizon)) = self.bounded_prefix()? {
            let operand = self.at_level(self.dialect.under_temporal())?;
            let (kind, span) = (Kind::Prefix(operator, operand.into()), self.since(start));
            return Ok(Expr { kind: Kind::Bounded(horizon, Expr { kind, span }.into()), span });
        }
        let temporal = self.dialect.prefixes().iter().find(|prefix| **prefix == self.peek().text);
        let temporal = temporal.and_then(|spelling| Operator::spelt(spelling));
        let (operator, operand_level) = match self.peek().text {
            "!" | "~" => (Not, usize::MAX),
            "-" => (Minus, usize::MAX),
            _ if let Some(operator) = temporal.filter(|_| self.has_operand()) => {
                (operator, self.dialect.under_temporal())
            }
            "A" | "E" if self.dialect == Dialect::Specification && self.look(1).text == "[" => {
                return self.attempt(Self::until_on_paths).or_else(|_| self.atom());
            }
            _ => return self.atom(),
        };
        self.take();
        Ok(Expr {
            kind: Kind::Prefix(operator, self.at_level(operand_level)?.into()),
            span: self.since(start),
        })
    }

    /// Takes a bounded operator such as `F [1, 2]` or `ABF 1..2`, if one comes next. It gives the
    /// unbounded operator and the bounds.
    fn bounded_prefix(&mut self) -> Fallible<Option<(Operator, Horizon)>> {
        const OF_CTL: [(&str, &str); 4] =
            [("ABF", "AF"), ("ABG", "AG"), ("EBF", "EF"), ("EBG", "EG")];
        let (word, known) = (self.peek().text, self.dialect.prefixes());
        let of_ltl = ["G", "F", "H", "O"]
            .into_iter()
            .find(|operator| *operator == word && known.contains(operator));
        let of_ctl =
            OF_CTL.into_iter().find(|(name, operator)| *name == word && known.contains(operator));
        if let Some(operator) = of_ltl.filter(|_| [1, 3].map(|n| self.look(n).text) == ["[", ","]) {
            self.take();
            self.take();
            let horizon = self.horizon(",")?;
            self.expect("]")?;
            Ok(Operator::spelt(operator).zip(Some(horizon)))
        } else if let Some((_, operator)) = of_ctl.filter(|_| self.look(1).class == Class::Number) {
            self.take();
            Ok(Operator::spelt(operator).zip(Some(self.horizon("..")?)))
        } else {
            Ok(None)
        }
    }

    fn horizon(&mut self, separator: &str) -> Fallible<Horizon> {
        let first = self.number()?;
        self.expect(separator)?;
        Ok(Horizon { first, last: self.number()? })
    }

    /// Whether the next word is a temporal operator, and not a variable with a name such as `H` or
    /// `O`.
    fn has_operand(&self) -> bool {
        let next = self.look(1);
        match next.class {
            _ if ["G", "F", "X"].contains(&self.peek().text) => !matches!(next.text, "[" | "."),
            Class::Sign => ["(", "!", "~", "{"].contains(&next.text),
            Class::Word => {
                self.dialect.levels().iter().all(|(operators, _)| !operators.contains(&next.text))
                    || self.look(2).text == "["
            }
            class => class != Class::End,
        }
    }

    /// CTL's `A [p U q]` and `A [p BU 1..2 q]`, in which `U` binds loosest.
    fn until_on_paths(&mut self) -> Fallible<Expr> {
        let quantifier = self.take();
        self.take();
        self.splits_at_until += 1;
        let sides = self.expression().and_then(|held| {
            let horizon = if self.eat("BU") {
                Some(self.horizon("..")?)
            } else {
                self.expect("U")?;
                None
            };
            Ok((horizon, vec![held, self.expression()?]))
        });
        self.splits_at_until -= 1;
        let (horizon, sides) = sides?;
        self.expect("]")?;
        let kind =
            Kind::Infix(if quantifier.text == "A" { All(Until) } else { Exists(Until) }, sides);
        let until = Expr { kind, span: self.since(quantifier.span) };
        Ok(match horizon {
            Some(horizon) => Expr { span: until.span, kind: Kind::Bounded(horizon, until.into()) },
            None => until,
        })
    }

    fn atom(&mut self) -> Fallible<Expr> {
        let token = self.peek();
        let kind = match (token.class, token.text) {
            (Class::Number, _) => Kind::Number(self.number()?),
            (Class::WordConstant, _) => super::word_type::constant(self.take())?,
            (Class::Sign, "[") if !self.dialect.has_traces() => {
                self.take();
                Kind::Array(self.list("]", Self::expression)?)
            }
            (_, "TRUE" | "FALSE") => Kind::Bool(self.take().text == "TRUE"),
            (_, "true" | "false") if self.dialect.has_traces() => {
                Kind::Bool(self.take().text == "true")
            }
            (Class::Sign, "(" | "{" | "*")
                if token.text != "*" || self.dialect.has_trace_suffixes() =>
            {
                self.take();
                let close = match token.text {
                    "(" => ")",
                    "{" => "}",
                    _ => "*",
                };
                let mut members = self.list(close, Self::expression)?;
                match token.text {
                    "{" if !self.dialect.has_traces() || members.len() > 1 => Kind::Set(members),
                    _ if members.len() == 1 => Kind::Paren(members.remove(0).into()),
                    _ => {
                        let message = "parentheses hold one expression";
                        let note = "a set is written `{a, b}`";
                        return Err(error(message, members[1].span, "after a comma", note));
                    }
                }
            }
            (_, "case") => {
                self.take();
                let mut arms = vec![];
                while arms.is_empty() || !self.eat("esac") {
                    let test = self.expression()?;
                    self.expect(":")?;
                    arms.push((test, self.expression()?));
                    self.expect(";")?;
                }
                Kind::Case(arms)
            }
            (Class::Word, _) if self.look(1).text == "(" => {
                let name = self.name()?;
                self.take();
                let mut arguments = self.list(")", Self::expression)?;
                if name.text == "next" && arguments.len() == 1 {
                    Kind::Next(arguments.remove(0).into())
                } else {
                    Kind::Call(name, arguments)
                }
            }
            (Class::Word | Class::Quoted, _) => self.path()?.kind,
            _ => return self.expected("an expression"),
        };
        let mut atom = Expr { kind, span: self.since(token.span) };
        while let Some((high, low)) = self.selected_bits() {
            let (name, span) =
                (Name { text: BITS.into(), span: atom.span }, self.since(token.span));
            atom = Expr { kind: Kind::Call(name, vec![atom, high, low]), span };
            self.deepen()?;
        }
        let trace = if self.is_at_trace_index() {
            self.take();
            let trace = self.name()?;
            self.take();
            trace
        } else if let Some(trace) = self.trace_suffix(0) {
            Name { text: trace, span: self.take().span }
        } else {
            return Ok(atom);
        };
        Ok(Expr { kind: Kind::OnTrace(atom.into(), trace), span: self.since(token.span) })
    }

    /// Takes the bit selection `[high:low]`, if one comes next.
    fn selected_bits(&mut self) -> Option<(Expr, Expr)> {
        if !self.is_at_selection() {
            return None;
        }
        let ends = |this: &mut Self| {
            this.take();
            let high = this.expression()?;
            this.expect(":")?;
            let low = this.expression()?;
            this.expect("]")?;
            Ok((high, low))
        };
        self.attempt(ends).ok()
    }

    fn is_at_selection(&self) -> bool {
        let mut inside = (1..).map(|ahead| self.look(ahead).text);
        self.peek().text == "["
            && inside.find(|token| ["[", "]", ":", "?", "case", ""].contains(token)) == Some(":")
    }

    /// A name with fields and indices, such as `a.b[i]`.
    pub fn path(&mut self) -> Fallible<Expr> {
        let first = self.name()?;
        let mut segments = vec![Segment::Name(first.text)];
        loop {
            if self.eat(".") {
                let is_number = self.peek().class == Class::Number;
                segments.push(Segment::Name(if is_number {
                    self.take().text.into()
                } else {
                    self.name()?.text
                }));
            } else if !self.is_at_trace_index() && !self.is_at_selection() && self.eat("[") {
                let dialect = std::mem::replace(&mut self.dialect, Dialect::Model);
                segments.push(Segment::Index(self.expression()?));
                self.dialect = dialect;
                self.expect("]")?;
            } else {
                return Ok(Expr { kind: Kind::Path(segments), span: self.since(first.span) });
            }
        }
    }

    /// In a formula, the last `[name]` of a path is its trace.
    fn is_at_trace_index(&self) -> bool {
        let is_shaped = self.peek().text == "["
            && self.look(1).class == Class::Word
            && self.look(2).text == "]";
        is_shaped && self.dialect.has_traces() && !matches!(self.look(3).text, "[" | ".")
    }

    /// The trace, if the token that is `ahead` places on is AutoHyper's suffix `_A`.
    fn trace_suffix(&self, ahead: usize) -> Option<String> {
        let trace = self
            .look(ahead)
            .text
            .strip_prefix('_')
            .filter(|_| self.dialect.has_trace_suffixes())?;
        self.traces.iter().find(|known| *known == trace).cloned()
    }
}
