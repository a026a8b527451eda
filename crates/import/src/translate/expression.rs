//! The translator of expressions, and its rules for names, paths and branches. The other files of
//! this folder add the rules for operators and sets.

use super::past::Past;
use super::system::{Reads, System};
use super::text::{Level, Text, Type};
use crate::flatten::Entry;
use crate::syntax::ast::{Declared, Expr, Kind, Segment};
use crate::syntax::operator::Operator;
use crate::{Fallible, Map, Set, error};
use diagnostic::{Code, Diagnostic, Span};

/// Where an expression is read: in which instance, at which step, and on which trace.
#[derive(Clone, Copy, Default)]
pub struct Scope<'p> {
    /// The prefix of the instance.
    pub prefix: &'p str,
    pub is_next: bool,
    /// In a formula: the index of the trace.
    pub trace: Option<usize>,
}

/// For each trace of a formula, its name in `.hyp` and its system.
pub type Traces<'a> = Map<&'a str, (String, &'a System<'a>)>;

/// Translates one expression or formula, and records what it reads and asserts.
pub struct Translator<'a> {
    /// The model, or for a formula that of its first trace.
    system: &'a System<'a>,
    pub traces: Option<&'a Traces<'a>>,
    pub reads: Reads,
    /// The index of each variable and definition that has been read, and whether at the next step.
    pub entries: Set<(usize, bool)>,
    /// The tests under which the current expression is read, from `case` arms and indices.
    pub context: Vec<String>,
    /// What must hold for the expression to have a value; see [`super::assertions`].
    pub assertions: Vec<Text>,
    /// The total length of the assertions.
    pub assertion_bytes: usize,
    pub past: Past,
}

/// Inlining can double the text at each level. No useful expression is longer than this.
const MAX_TEXT_BYTES: usize = 4 << 20;
/// A path with variable indices becomes a `case`, with an arm for each element that it may name.
const MAX_PATH_ELEMENTS: usize = 10_000;

impl<'a> Translator<'a> {
    pub fn new(system: &'a System<'a>) -> Translator<'a> {
        Translator {
            system,
            traces: None,
            reads: Reads::default(),
            entries: Set::default(),
            context: vec![],
            assertions: vec![],
            assertion_bytes: 0,
            past: Past::default(),
        }
    }

    pub fn for_formula(traces: &'a Traces<'a>) -> Translator<'a> {
        Translator { traces: Some(traces), ..Translator::new(traces[0].1) }
    }

    pub fn system(&self) -> &'a System<'a> {
        self.system
    }

    /// The system whose names are read at `scope`.
    pub fn owner(&self, scope: Scope) -> &'a System<'a> {
        scope.trace.zip(self.traces).map_or(self.system, |(trace, traces)| traces[trace].1)
    }

    pub fn boolean(&mut self, expr: &Expr, scope: Scope) -> Fallible<Text> {
        self.typed(expr, Type::Bool, scope)
    }

    /// Translates `expr`, and converts it to the type `wanted`.
    pub fn typed(&mut self, expr: &Expr, wanted: Type, scope: Scope) -> Fallible<Text> {
        let value = self.value(expr, scope)?;
        self.converted(value, wanted, expr.span)
    }

    /// Translates an expression that must have a single value.
    pub fn value(&mut self, expr: &Expr, scope: Scope) -> Fallible<Text> {
        let text = self.system.nested(expr.span, || self.value_of_kind(expr, scope))?;
        check_length(text.text.len(), expr.span)?;
        Ok(text)
    }

    /// As [`Self::value`], with no check of the limits.
    pub fn value_of_kind(&mut self, expr: &Expr, scope: Scope) -> Fallible<Text> {
        match &expr.kind {
            Kind::Number(value) => Ok(Text::number(*value)),
            Kind::Bool(value) => Ok(Text::truth(*value)),
            Kind::Word(word_type, value) => Ok(word_type.number(*value)),
            Kind::Array(_) => Err(error(
                "an array cannot stand here",
                expr.span,
                "several values",
                "it may be defined, or assigned to an array",
            )),
            Kind::Paren(inner) | Kind::Next(inner) | Kind::OnTrace(inner, _) => {
                let scope = self.scope_inside(expr, scope)?;
                self.value(inner, scope)
            }
            Kind::Set(_)
            | Kind::Infix(Operator::Range | Operator::Union, _)
            | Kind::Path(_)
            | Kind::Case(_) => {
                let choice = self.choice_of_kind(expr, scope)?;
                self.only_value(&choice)
            }
            Kind::Bounded(horizon, inner) => self.temporal(inner, Some(*horizon), scope),
            _ if expr.is_temporal() => self.temporal(expr, None, scope),
            Kind::Prefix(operator, operand) => self.prefix(*operator, operand, scope),
            Kind::Infix(operator, operands) => self.infix(*operator, operands, scope, expr.span),
            Kind::Call(name, arguments) => self.call(name, arguments, scope),
        }
    }

    /// The scope of the operand of `next(e)`, `e[A]` or `(e)`.
    pub fn scope_inside<'p>(&mut self, expr: &Expr, scope: Scope<'p>) -> Fallible<Scope<'p>> {
        match &expr.kind {
            Kind::Next(_) if !scope.is_next && (self.traces.is_none() || scope.trace.is_some()) => {
                self.reads.next = true;
                Ok(Scope { is_next: true, ..scope })
            }
            Kind::Next(_) => Err(error(
                "`next` cannot stand here",
                expr.span,
                "a next value",
                "`next` does not nest; a formula uses `X`",
            )),
            Kind::OnTrace(_, trace) => {
                let index = self.traces.and_then(|traces| traces.get_index_of(trace.text.as_str()));
                if index.is_none() {
                    let message = format!("trace `{}` is not quantified", trace.text);
                    let note = "add it to the prefix";
                    return Err(error(message, trace.span, "unknown trace", note));
                }
                Ok(Scope { trace: index, ..scope })
            }
            _ => Ok(scope),
        }
    }

    /// An `if` or a `case` of tests and values. The last arm is the default, so its test is
    /// dropped.
    pub fn branches(&mut self, arms: Vec<(String, Text)>, span: Span) -> Fallible<Text> {
        // Beside a Boolean or a symbolic constant, it is the integers that are converted.
        let mut types = arms.iter().map(|(_, value)| value.type_);
        let first = types
            .find(|type_| matches!(type_, Type::Bool | Type::Enum(_)))
            .unwrap_or(arms[0].1.type_);
        let arms = arms.into_iter().map(|(test, value)| match (first, value.type_) {
            (Type::Enum(index), Type::Int(_)) => Ok((test, self.as_member(&value, index, span)?)),
            _ => Ok((test, self.converted(value, first, span)?)),
        });
        let mut arms = arms.collect::<Fallible<Vec<_>>>()?;
        let type_ =
            arms.iter().try_fold(first, |type_, (_, value)| type_.join(value.type_, span))?;
        let last = arms.swap_remove(arms.len() - 1).1;
        Ok(match &arms[..] {
            [] => last,
            [(test, then)] => Text {
                text: format!("if {test} then {} else {}", then.at(Level::Iff), last.text),
                level: Level::Branch,
                type_,
            },
            _ => {
                let arms: String = arms
                    .iter()
                    .map(|(test, value)| format!("{test} => {}, ", value.text))
                    .collect();
                Text {
                    text: format!("case {{ {arms}_ => {} }}", last.text),
                    level: Level::Atom,
                    type_,
                }
            }
        })
    }

    /// The flat names that a path can stand for, each with the test that selects it.
    pub fn resolve(
        &mut self,
        segments: &[Segment],
        scope: Scope,
        span: Span,
    ) -> Fallible<Vec<(String, String)>> {
        let flat = self.owner(scope).flat;
        let mut options =
            vec![("true".to_string(), scope.prefix.trim_end_matches('.').to_string())];
        for segment in segments {
            let mut longer = vec![];
            for (test, name) in options {
                let both = |other: &str| {
                    if test == "true" { other.to_string() } else { format!("{test} && {other}") }
                };
                match segment {
                    Segment::Name(part) if part == "self" => longer.push((test, name)),
                    Segment::Name(part) => longer.push((
                        test,
                        if name.is_empty() { part.clone() } else { format!("{name}.{part}") },
                    )),
                    Segment::Index(index) => {
                        let elements = self.elements(&name, index, scope)?;
                        longer.extend(
                            elements
                                .into_iter()
                                .map(|(selector, element)| (both(&selector), element)),
                        );
                    }
                }
            }
            options = vec![];
            for (test, name) in longer {
                match flat.entries.get(&name).map(|entry| &entry.kind) {
                    Some(Entry::Parameter(Expr { kind: Kind::Path(passed), .. }, prefix)) => {
                        let aliases = self.system.nested(span, || {
                            self.resolve(passed, Scope { prefix, ..scope }, span)
                        })?;
                        for (selector, alias) in aliases {
                            let both = format!("{test} && {selector}");
                            options.push((
                                if selector == "true" { test.clone() } else { both },
                                alias,
                            ));
                        }
                    }
                    _ => options.push((test, name)),
                }
            }
            if options.len() > MAX_PATH_ELEMENTS {
                return Err(error(
                    format!(
                        "this may stand for more than the limit of {MAX_PATH_ELEMENTS} elements"
                    ),
                    span,
                    "too many",
                    "make the array smaller",
                ));
            }
        }
        Ok(options)
    }

    /// The elements of `array` that `index` may select, each after its test.
    fn elements(
        &mut self,
        array: &str,
        index: &Expr,
        scope: Scope,
    ) -> Fallible<Vec<(String, String)>> {
        let value = self.value(index, scope)?.as_integer();
        let value = self.converted(value, Type::Int(None), index.span)?;
        if let Some(constant) = value.constant() {
            return Ok(vec![("true".into(), format!("{array}[{constant}]"))]);
        }
        let (low, high) = value.bounds().unwrap_or((i64::MIN, i64::MAX));
        let flat = self.owner(scope).flat;
        let opening = format!("{array}[");
        // Some models declare `a[0]`, `a[1]` and so on one by one, with no array.
        let one_by_one = flat
            .entries
            .keys()
            .filter_map(|name| name.strip_prefix(&opening)?.split(']').next()?.parse().ok());
        let declared: std::collections::BTreeSet<i64> = flat
            .arrays
            .get(array)
            .map_or_else(|| one_by_one.collect(), |indices| indices.clone().collect());
        let reached: Vec<i64> = declared.range(low..=high).copied().collect();
        if reached.is_empty() {
            let message = format!("`{array}` has no such element");
            return Err(error(message, index.span, "this index", "check the array's range"));
        } else if (reached.len() as i128) <= i128::from(high) - i128::from(low) {
            let members: Vec<_> = reached.iter().map(i64::to_string).collect();
            let is_declared = format!("{} in {{{}}}", value.at(Level::Sum), members.join(", "));
            self.assert(Text::boolean(is_declared, Level::Comparison), index.span)?;
        }
        Ok(reached
            .iter()
            .map(|i| (format!("{} == {i}", value.at(Level::Sum)), format!("{array}[{i}]")))
            .collect())
    }

    /// Translates a variable, a symbolic constant, or a definition that has a name in `.hyp`.
    pub fn named(&mut self, name: &str, expr: &Expr, scope: Scope) -> Fallible<Text> {
        let owner = self.owner(scope);
        let Some((index, _, entry)) = owner.flat.entries.get_full(name) else {
            return self.symbol(name, expr, scope);
        };
        let (type_, reads_input, defined) = match &entry.kind {
            Entry::Variable(declared, domain) => {
                (owner.type_of(domain), *declared == Declared::Input, None)
            }
            _ => {
                let definition = owner.definition(name)?.ok_or_else(|| misplaced_set(expr.span))?;
                let defined = definition.defined.as_ref().map(|(name, _)| name.clone());
                (definition.value.type_, definition.reads_input, defined)
            }
        };
        self.reads.input |= reads_input;
        self.entries.insert((index, scope.is_next));
        let prime = if scope.is_next { "'" } else { "" };
        let suffix = match (self.traces, scope.trace) {
            _ if reads_input && scope.is_next => {
                let message = format!("`{name}` depends on an input");
                let note = "declare the input under `VAR`";
                return Err(error(message, expr.span, "not part of the state", note));
            }
            (Some(traces), Some(trace)) => format!("{prime}[{}]", traces[trace].0),
            (Some(traces), None) => {
                let message = format!("`{name}` needs a trace");
                let note = format!("write `{name}[{}]`", traces.keys()[0]);
                return Err(error(message, expr.span, "on which trace?", note));
            }
            (None, _) => prime.into(),
        };
        if let Some(defined) = defined {
            self.assert(Text::boolean(defined + &suffix, Level::Atom), expr.span)?;
        }
        Ok(Text { text: format!("{}{suffix}", owner.written[name]), level: Level::Atom, type_ })
    }

    fn symbol(&self, name: &str, expr: &Expr, scope: Scope) -> Fallible<Text> {
        let owner = self.owner(scope);
        let constant = owner.symbols.value(name.rsplit('.').next().unwrap_or(name));
        if let Some(constant) = constant.filter(|_| expr.as_name().is_some()) {
            return Ok(constant);
        }
        let advice = if name.contains('-') {
            "a name may hold `-`: put spaces around a minus sign"
        } else {
            "declare it under `VAR` or `DEFINE`"
        };
        let unknown = Diagnostic::new(Code::Import, format!("unknown name `{name}`"))
            .at(expr.span, "not declared");
        let known = owner.flat.entries.keys().map(String::as_str).filter(|_| !name.contains('-'));
        Err(unknown.suggest(expr.span, name, known, advice).into())
    }
}

/// Refuses a text that is too long.
pub fn check_length(bytes: usize, span: Span) -> Fallible<()> {
    if bytes > MAX_TEXT_BYTES {
        let note = "name its parts with `DEFINE`";
        return Err(error("written out, this exceeds the limit of 4 MiB", span, "too large", note));
    }
    Ok(())
}

pub fn misplaced_set(span: Span) -> Box<Diagnostic> {
    error(
        "a set is not supported here",
        span,
        "a choice of values",
        "a set may be the value of an assignment or a definition, or stand beside `in`",
    )
}
