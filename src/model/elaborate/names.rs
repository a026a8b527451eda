//! What a name means, and whether it may be read where it stands.

use super::Elaborator;
use crate::diagnostic::{Code, Diagnostic, Span, quoted_list};
use crate::logic::{Moment, Sort, Var};
use crate::model::{Binding, Trace, Typed, index::Role};
use crate::syntax::ast::{Name, Offset};

/// The longest window that a certificate may read.
const MAX_WINDOW: usize = 64;

pub const KEEP_THE_PAST: &str = "`X p` says that `p` holds at the next step; to compare two steps, keep \
    the earlier value in a state variable, as in `before' = x;`";

#[derive(Clone, Copy)]
pub struct Scope<'s> {
    /// Names the place in messages: "an `init` clause".
    pub place: &'static str,
    pub reach: Reach,
    pub traces: &'s [TraceInScope],
}

/// What may be read, besides constants.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    Constants,
    State,
    StateAndInputs,
    Step,
    /// The current state of each trace.
    Traces,
    /// Also windows and lookaheads of universal traces.
    Futures,
    /// Also inputs and next states. The caller checks the order of quantifiers.
    Choices,
    /// Any variable at all, as a real.
    Anything,
}

#[derive(Clone)]
pub struct TraceInScope {
    /// As the user writes it, which for a closure differs from the trace's own name.
    pub name: String,
    pub span: Span,
    /// `None` if its system is unknown.
    pub trace: Option<Trace>,
}

impl<'s> Scope<'s> {
    pub fn new(place: &'static str, reach: Reach) -> Scope<'s> {
        Scope { place, reach, traces: &[] }
    }
}

impl Elaborator<'_> {
    pub(super) fn plain_name(&mut self, name: &Name, scope: Scope) -> Option<Typed> {
        let text = &name.text;
        let is_local = self.locals.contains_key(text);
        if scope.reach == Reach::Anything {
            return Some(free_variable(Var::new(text, Sort::Real)));
        } else if is_local && scope.reach == Reach::Constants
            || !is_local && !self.globals.contains_key(text)
        {
            return self.not_in_scope(name, scope);
        }
        let binding = self.force(text, is_local);
        self.refer(name, binding.span, true);
        if self.in_progress.contains(&binding.span) {
            let error =
                Diagnostic::new(Code::Cycle, format!("`{text}` is defined in terms of itself"))
                    .at(name.span, "used here")
                    .at(binding.span, "while this is being defined");
            return self.fail(error.note("a value that depends on its past is a state variable"));
        }
        self.read_input |= binding.reads_input;
        if binding.reads_input && scope.reach == Reach::State {
            return self.input_out_of_reach(name, &binding, scope);
        }
        binding.value
    }

    /// The binding of a declared name, elaborated now if it has not been yet.
    pub(super) fn force(&mut self, name: &str, is_local: bool) -> Binding {
        let mut binding = if is_local { &self.locals } else { &self.globals }[name].clone();
        let Some(expr) = self.pending.remove(&binding.span) else { return binding };
        self.in_progress.push(binding.span);
        let outer_read_input = std::mem::take(&mut self.read_input);
        binding.value = match binding.role {
            Role::Label => self
                .boolean(expr, Scope::new("a label", Reach::State))
                .map(|term| Typed { term, sort: Sort::Bool }),
            Role::Let => self.expression(expr, Scope::new("a `let`", Reach::StateAndInputs)),
            _ => self.expression(expr, Scope::new("a constant", Reach::Constants)),
        };
        let read_input = std::mem::replace(&mut self.read_input, outer_read_input);
        binding.reads_input = read_input && binding.role == Role::Let;
        self.in_progress.pop();
        (if is_local { &mut self.locals } else { &mut self.globals })[name] = binding.clone();
        binding
    }

    fn not_in_scope(&mut self, name: &Name, scope: Scope) -> Option<Typed> {
        let text = &name.text;
        let declares =
            |t: &&TraceInScope| t.trace.as_ref().is_none_or(|t| t.system.names.contains_key(text));
        if let Some(TraceInScope { name: trace, trace: known, .. }) =
            scope.traces.iter().find(declares)
        {
            known.as_ref()?;
            let error = Diagnostic::new(Code::MissingTrace, format!("`{text}` needs a trace"))
                .at(name.span, "on which trace?")
                .note(format!(
                    "{} reads a variable on a trace: write `{text}[{trace}]`",
                    scope.place
                ));
            return self.fail(error.fix(name.span, format!("{text}[{trace}]")));
        } else if scope.traces.iter().any(|trace| trace.name == *text) {
            let note = format!("read one of its variables, as in `x[{text}]`");
            return self.error(
                Code::Type,
                format!("`{text}` is a trace, not a value"),
                (name.span, "a trace"),
                note,
            );
        }
        let known = self.locals.keys().chain(self.globals.keys()).cloned();
        let known = known.chain(["true", "false", "inf"].map(String::from)).collect();
        let advice = match text.as_str() {
            "GF" | "FG" => "temporal operators are separate words: `G F`, `F G`",
            _ if scope.traces.is_empty() && scope.reach != Reach::Constants => {
                "declare it with `state`, `input`, `let` or `const`"
            }
            _ => "declare it with `const`",
        };
        self.unknown("name", name, known, advice)
    }

    fn input_out_of_reach(
        &mut self,
        name: &Name,
        binding: &Binding,
        scope: Scope,
    ) -> Option<Typed> {
        let how = if binding.role == Role::Input { "is an input" } else { "reads an input" };
        let error = Diagnostic::new(
            Code::OutOfReach,
            format!("{} cannot read `{}`", scope.place, name.text),
        )
        .at(name.span, format!("this {how}"))
        .at(binding.span, "declared here");
        self.fail(
            error.note(
                "an input is not part of the state: copy it into a state variable to read it",
            ),
        )
    }

    pub(super) fn primed_name(&mut self, name: &Name, span: Span, scope: Scope) -> Option<Typed> {
        if scope.reach == Reach::Anything {
            return Some(free_variable(Var::new(&name.text, Sort::Real).later(1)));
        } else if scope.reach != Reach::Step {
            let note = if scope.traces.is_empty() {
                "only `require` reads next values; share a formula between updates with `let`"
            } else {
                KEEP_THE_PAST
            };
            let message = format!("{} cannot read `{}'`", scope.place, name.text);
            return self.error(Code::OutOfReach, message, (span, "a next value"), note);
        }
        let value = self.plain_name(name, scope)?;
        if self.locals.get(&name.text).is_none_or(|binding| binding.reads_input) {
            let message = format!("`{}` has no next value", name.text);
            return self.error(
                Code::OutOfReach,
                message,
                (span, "not part of the state"),
                "remove the `'`",
            );
        }
        Some(Typed { term: value.term.later(1), ..value })
    }

    pub(super) fn name_on_trace(
        &mut self,
        (name, trace_name, offset): (&Name, &Name, &Offset),
        span: Span,
        scope: Scope,
    ) -> Option<Typed> {
        let moment = self.moment(offset, span)?;
        if scope.reach == Reach::Anything {
            return Some(free_variable(
                Var::new(&name.text, Sort::Real).on(&trace_name.text, moment),
            ));
        } else if scope.traces.is_empty() {
            let error =
                Diagnostic::new(Code::OutOfReach, format!("{} cannot read a trace", scope.place))
                    .at(span, "traces exist only in properties and certificates");
            return self
                .fail(error.note(format!("write `{}` alone", name.text)).fix(span, &name.text));
        }
        let trace = self.trace_named(trace_name, scope.traces)?;
        let binding = self.member_of(trace, name)?;
        if binding.reads_input && (scope.reach != Reach::Choices || moment == Moment::Ahead) {
            return self.input_out_of_reach(name, binding, scope);
        } else if moment != Moment::Step(0) && scope.reach == Reach::Traces {
            let message = format!("{} cannot read ahead", scope.place);
            return self.error(Code::OutOfReach, message, (span, "a later state"), KEEP_THE_PAST);
        }
        let chooses_next = scope.reach == Reach::Choices && moment == Moment::Step(1);
        if moment != Moment::Step(0) && !trace.is_universal() && !chooses_next {
            let note =
                "an existential trace is built step by step, so its future is not there to read";
            let label = format!("`{}` is existential here", trace.name);
            return self.error(
                Code::ExistentialAhead,
                "only a universal trace can be read ahead",
                (span, &label),
                note,
            );
        }
        let value = binding.value.as_ref()?;
        Some(Typed {
            term: value.term.rename(|var| var.on(&trace.name, moment)),
            sort: value.sort.clone(),
        })
    }

    pub(super) fn trace_named<'s>(
        &mut self,
        name: &Name,
        traces: &'s [TraceInScope],
    ) -> Option<&'s Trace> {
        let Some(found) = traces.iter().find(|trace| trace.name == name.text) else {
            let known: Vec<_> = traces.iter().map(|trace| trace.name.clone()).collect();
            let advice = format!(
                "only {} can be read here; a property quantifies a trace with `forall {1}.` or `exists {1}.`",
                quoted_list(&known, "and"),
                name.text
            );
            return self.unknown("trace", name, known, &advice);
        };
        self.refer(name, found.span, true);
        found.trace.as_ref()
    }

    pub(super) fn member_of<'s>(&mut self, trace: &'s Trace, name: &Name) -> Option<&'s Binding> {
        let Some(binding) = trace.system.names.get(&name.text) else {
            let advice = if self.globals.contains_key(&name.text) {
                format!("`{}` is a constant, and takes no trace", name.text)
            } else {
                format!(
                    "system `{}` has no state variable, label or `let` of this name",
                    trace.system.name
                )
            };
            return self.unknown(
                "name",
                name,
                trace.system.names.keys().cloned().collect(),
                &advice,
            );
        };
        self.refer(name, binding.span, true);
        Some(binding)
    }

    fn moment(&mut self, offset: &Offset, span: Span) -> Option<Moment> {
        match offset {
            Offset::Now => Some(Moment::Step(0)),
            Offset::Ahead => Some(Moment::Ahead),
            Offset::Steps(text) => match text.parse() {
                Ok(steps) if steps <= MAX_WINDOW => Some(Moment::Step(steps)),
                _ => {
                    let message =
                        format!("a window is a whole number of steps, at most {MAX_WINDOW}");
                    self.error(
                        Code::Limit,
                        message,
                        (span, "out of range"),
                        "to see further, read `x[ahead a]`",
                    )
                }
            },
        }
    }
}

fn free_variable(var: Var) -> Typed {
    Typed { term: var.term(), sort: Sort::Real }
}
