//! Concrete runs in a certificate, and the rules that rest on them.

use super::names::{Scope, TraceInScope, Visibility};
use super::{Elaborator, all, record_places};
use crate::syntax::ast::{Expr, Name, Part, PartKind, Spanned, Step, StepRole, Target};
use diagnostic::{Code, Span};
use kernel::logic::{Assignment, Map, Term, Var};
use kernel::model::{Argument, Claim, Role, Run, Trace};

/// The limit on `unroll`, whose condition has a copy of the system for each step.
const MAX_UNROLL_STEPS: usize = 100_000;

impl Elaborator<'_> {
    pub(super) fn runs(
        &mut self,
        parts: &[Part],
        traces: &[TraceInScope],
    ) -> Option<Map<String, Run>> {
        let runs = all(parts.iter().filter_map(|part| {
            let PartKind::Run(name, steps) = &part.kind else { return None };
            Some(self.run(name, steps, traces).map(|run| (name.text.clone(), run)))
        }));
        Some(runs?.into_iter().collect())
    }

    fn run(
        &mut self,
        name: &Name,
        steps: &[Spanned<Step>],
        traces: &[TraceInScope],
    ) -> Option<Run> {
        let trace = self.trace_named(name, traces)?;
        let loops: Vec<usize> =
            (0..steps.len()).filter(|i| steps[*i].kind.role != StepRole::Plain).collect();
        let held = steps.iter().position(|step| step.kind.role == StepRole::Held);
        let problem = if trace.is_universal() {
            "a certificate gives runs for existential traces, and a refutation for universal ones"
        } else if steps.is_empty() || loops.len() > 1 {
            "a run has at least one step, and at most one `loop`"
        } else if held == Some(0) {
            "`hold` comes after at least one `step`"
        } else {
            let needs_inputs = |index: usize| index + 1 < steps.len() || !loops.is_empty();
            let steps = steps
                .iter()
                .enumerate()
                .map(|(i, step)| self.step(step, trace, needs_inputs(i), i == 0));
            let counts_on = |clock: &Var| trace.system.bounds(clock).1.is_none();
            if !loops.is_empty() && held.is_none() && trace.system.clock().is_some_and(counts_on) {
                let note = "a horizon looks at finitely many steps: write them out with `step`, and add `unroll`";
                return self.error(
                    Code::BadRun,
                    "the clock of this property never repeats",
                    (name.span, "this run has a loop"),
                    note,
                );
            }
            return Some(
                Run {
                    steps: all(steps)?,
                    loop_start: loops.first().copied(),
                    is_held: held.is_some(),
                    ..Run::default()
                }
                .with_auxiliary(&trace.system),
            );
        };
        self.error(
            Code::BadRun,
            format!("this is no run for `{}`", name.text),
            (name.span, "this run"),
            problem,
        )
    }

    fn step(
        &mut self,
        step: &Spanned<Step>,
        trace: &Trace,
        needs_inputs: bool,
        is_first: bool,
    ) -> Option<Assignment> {
        let mut seen = Map::default();
        let values = all(step.kind.values.iter().map(|(Target { name, indices }, expr)| {
            let (binding, scope) =
                (self.member_of(trace, name)?, Scope::new("a run", Visibility::Constants));
            if !matches!(binding.role, Role::State | Role::Input) {
                let message = format!("a run cannot set {} `{}`", binding.role.noun(), name.text);
                return self.error(
                    Code::BadRun,
                    message,
                    (name.span, "not a variable"),
                    "give states and inputs only",
                );
            }
            let target = self.select(binding.value.clone()?, indices, scope)?;
            if let Some((var, earlier)) = record_places(&mut seen, target.variables(), name.span) {
                self.repeated(&format!("`{var}`"), name.span, earlier);
            }
            let value = self.values_for((&name.text, (&target, name.span)), expr, scope)?;
            if value.terms.iter().any(Term::has_function) {
                return self.not_constant(expr, scope);
            }
            let each =
                |(index, var)| Some((var, Assignment::default().evaluate(value.element(index))?));
            target.variables().enumerate().map(each).collect::<Option<Vec<_>>>()
        }))?;
        let values = Assignment(values.into_iter().flatten().collect());
        let inputs = trace.system.inputs.iter().filter(|_| needs_inputs);
        let is_missing = |var: &&Var| !values.0.contains_key(*var);
        let is_chosen = |var: &&Var| {
            if is_first {
                !trace.system.auxiliary.contains_key(*var)
                    && trace.system.irrational_start(var).is_none()
            } else {
                !trace.system.is_computed(var)
            }
        };
        let states = trace.system.states.iter().filter(is_missing).filter(is_chosen);
        if let Some(missing) = states.chain(inputs.filter(is_missing)).next() {
            let message = format!("this step gives no value for `{missing}`");
            return self.error(
                Code::BadRun,
                message,
                (step.span, "incomplete"),
                "a step sets every input and state variable, but after the first it may leave out each `x` with an update `x' = …`",
            );
        }
        Some(values)
    }

    /// The runs with all their states computed exactly, as they must be unless they stand alone.
    /// `unroll` can do without that, and a barrier can if the run is held.
    pub(super) fn completed(
        &mut self,
        runs: Map<String, Run>,
        claim: &Claim,
        (rule, span): (Option<&Part>, Span),
    ) -> Option<Map<String, Run>> {
        let rule = rule.map(|part| &part.kind);
        let is_unrolled = matches!(rule, Some(PartKind::Unroll(_)));
        let takes_held_runs = !matches!(rule, None | Some(PartKind::Exhaustive));
        let completed = runs.into_iter().map(|(name, run)| {
            let system = &claim.trace(&name)?.system;
            let is_irrational =
                [system.initial_set(), system.step()].iter().any(Term::is_irrational);
            if run.is_held && takes_held_runs {
                return Some((name, run));
            }
            match run.completed(system) {
                Some(run) => Some((name, run)),
                None if is_unrolled => Some((name, run)),
                None if is_irrational || run.is_held => {
                    let message =
                        format!("the states of the run of `{name}` are not known exactly");
                    let note = "such a run can stand only beside other runs, or `unroll`";
                    self.error(Code::BadRun, message, (span, "this needs exact runs"), note)
                }
                None => self.number_too_long(span),
            }
        });
        completed.collect()
    }

    pub(super) fn unrolling(&mut self, expr: &Expr, runs: &Map<String, Run>) -> Option<Argument> {
        let steps =
            self.natural(expr, Scope::new("`unroll`", Visibility::Constants), MAX_UNROLL_STEPS)?;
        if let Some((trace, _)) =
            runs.iter().find(|(_, r)| r.loop_start.is_none() && r.steps.len() <= steps)
        {
            let message = format!("the run of `{trace}` ends before step {steps}");
            return self.error(
                Code::BadRun,
                message,
                (expr.span, "too far"),
                "lengthen the run, or give it a `loop`",
            );
        }
        Some(Argument::Unroll(steps))
    }

    pub(super) fn replay(
        &mut self,
        claim: &Claim,
        runs: &Map<String, Run>,
        span: Span,
    ) -> Option<Argument> {
        if let Some(free) = claim.traces.iter().find(|trace| !runs.contains_key(&trace.name)) {
            return self
                .incomplete(span, &format!("the runs say nothing of trace `{}`", free.name));
        }
        self.require_lassos(runs, span)?;
        Run::common_lasso(runs.values()).map(|_| Argument::Replay).or_else(|| {
            let message = "the loops first meet after more than the limit of 100000 steps";
            self.error(
                Code::Limit,
                message,
                (span, "in these runs"),
                "give the runs loops of one length",
            )
        })
    }

    pub(super) fn require_lassos(&mut self, runs: &Map<String, Run>, span: Span) -> Option<()> {
        let Some((trace, _)) = runs.iter().find(|(_, run)| run.loop_start.is_none()) else {
            return Some(());
        };
        let note = "mark the step that follows the last one with `loop`, or add `unroll = …;`";
        self.error(
            Code::BadRun,
            format!("the run of `{trace}` has no loop"),
            (span, "this needs infinite runs"),
            note,
        )
    }
}
