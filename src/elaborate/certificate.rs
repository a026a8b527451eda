//! Certificates and refutations: which rule their members ask for, and its parts.

use super::names::{Scope, TraceInScope, Visibility};
use super::pacing::is_of_schedule;
use super::settling::is_of_settling;
use super::{Elaborator, all};
use crate::syntax::ast::{Expr, Name, Part, PartKind};
use diagnostic::{Code, Diagnostic, Span};
use kernel::logic::{Map, Moment, Quantifier, Rational, Set, Sort, Term, Var};
use kernel::model::*;

impl Elaborator<'_> {
    pub(super) fn certificate(
        &mut self,
        property: &Property,
        refutes: bool,
        name: &Name,
        parts: &[Part],
    ) -> Option<Certificate> {
        let (view, claim) = self.view(&property.claim, refutes, parts)?;
        let claim = claim.side(refutes);
        self.refuse_repeats(parts);
        let witnesses = all(parts.iter().filter_map(|part| match &part.kind {
            PartKind::Witness(summands) => Some(self.witness(summands, part.span)),
            _ => None,
        }));
        let runs = self.runs(parts, &self.traces_in_scope(&name.text, &claim))?;
        let rule = self.rule(parts)?;
        let is_unrolled = rule.is_some_and(|part| matches!(part.kind, PartKind::Unroll(_)));
        let is_alone = runs.len() == claim.traces.len() && (rule.is_none() || is_unrolled);
        let runs = if is_alone { runs } else { self.completed(runs, &claim, (rule, name.span))? };
        let argument = match rule.map(|part| (&part.kind, part.span)) {
            Some((PartKind::Unroll(steps), _)) => self.unrolling(steps, &runs)?,
            None if runs.is_empty() => {
                return self.incomplete(name.span, "this certificate has no barrier");
            }
            None => self.replay(&claim, &runs, name.span)?,
            Some((kind, span)) => {
                self.require_lassos(&runs, span)?;
                let claim = claim.pinned(&runs);
                let schedule = self.bare_schedule(parts, &claim)?;
                let claim = if claim.has_observe() { claim.paced(&schedule) } else { claim };
                let mut traces = self.traces_in_scope(&name.text, &claim);
                let prophecies = self.prophecies(parts, &claim, &mut traces)?;
                let claim =
                    prophecies.iter().fold(claim, |claim, prophecy| claim.foretelling(prophecy));
                let scope =
                    Scope { place: "a barrier", visibility: Visibility::Futures, traces: &traces };
                match kind {
                    PartKind::Exhaustive => Argument::Exhaustive,
                    PartKind::Closure { .. } => self.persistence(parts, &claim, span)?,
                    _ => Argument::Barriers(Barriers {
                        prophecies,
                        schedule: self.schedule(parts, schedule, scope)?,
                        ..self.barriers(parts, &claim, scope)?
                    }),
                }
            }
        };
        let certificate = Certificate { refutes, view, runs, argument, witnesses: witnesses? };
        let Some(what) = certificate.lockstep_part(&property.claim) else {
            return Some(certificate);
        };
        let note = "give lassos, or modes whose barriers read the current states; at a fixed rate, add `sampled;`";
        self.not_beside_observe(what, &claim, rule.map_or(name.span, |rule| rule.span), note)
    }

    /// The view that `sampled`, `counted` or a schedule selects, and the claim in that view.
    fn view(&mut self, claim: &Claim, refutes: bool, parts: &[Part]) -> Option<(View, Claim)> {
        let is_view = |part: &&Part| matches!(part.kind, PartKind::Sampled | PartKind::Counted);
        match parts.iter().find(is_view) {
            None if !refutes
                && parts.iter().any(is_of_schedule)
                && let Some(at_rest) = claim.at_rest() =>
            {
                Some((View::AtRest, at_rest))
            }
            None => Some((View::Plain, claim.clone())),
            Some(Part { kind: PartKind::Sampled, span }) => {
                Some((View::Sampled, self.sampled(claim, *span)?))
            }
            Some(part) => {
                claim.viewed(View::Counted).map(|counted| (View::Counted, counted)).or_else(|| {
                    let message = "`counted` needs a long horizon under `G`";
                    let label = (part.span, "the property has no counter");
                    self.error(Code::BadCertificate, message, label, "remove it")
                })
            }
        }
    }

    fn refuse_repeats(&mut self, parts: &[Part]) {
        let mut seen = Map::default();
        for part in parts {
            let what = match &part.kind {
                PartKind::Barrier(_) => "`barrier`".into(),
                PartKind::Margin(_) => "`margin`".into(),
                PartKind::Unroll(_) => "`unroll`".into(),
                PartKind::Rank(_) => "`rank`".into(),
                PartKind::Transient(_) => "`transient`".into(),
                PartKind::Delay(_) => "`delay`".into(),
                PartKind::Stride { .. } => "`stride`".into(),
                PartKind::Depth(_) => "`depth`".into(),
                PartKind::Grid(_) => "`grid`".into(),
                PartKind::Beats(_) => "`beats`".into(),
                PartKind::Sampled | PartKind::Counted => "`sampled` or `counted`".into(),
                PartKind::CatchUp(_) => "`catchup`".into(),
                PartKind::Advance(trace, _) => format!("the schedule of `{}`", trace.text),
                PartKind::Closure { system: None, .. } => "`closure`".into(),
                PartKind::Closure { system: Some(system), .. } => {
                    format!("the closure of `{}`", system.text)
                }
                PartKind::Run(trace, _) => format!("the run of `{}`", trace.text),
                _ => continue,
            };
            if let Some(earlier) = seen.insert(what.clone(), part.span) {
                self.repeated(&what, part.span, earlier);
            }
        }
    }

    /// The member that selects the proof rule, provided that all others belong to that rule.
    fn rule<'p>(&mut self, parts: &'p [Part]) -> Option<Option<&'p Part>> {
        use PartKind::{
            Barrier, Choice, Closure, Exhaustive, Goto, Grid, Margin, Mode, Run, Unroll, Witness,
        };
        let rule = parts.iter().find(|p| {
            matches!(p.kind, Barrier(_) | Mode { .. } | Unroll(_) | Exhaustive | Grid(_))
        });
        let rule = rule.or(parts.iter().find(|part| matches!(part.kind, Closure { .. })));
        let fits = |part: &Part| match (rule.map(|rule| &rule.kind), &part.kind) {
            (_, Run(..) | Witness(_) | PartKind::Sampled | PartKind::Counted) => true,
            (Some(Barrier(_) | Mode { .. }), Closure { .. } | Margin(_) | Choice { .. }) => true,
            (Some(Closure { .. }), Margin(_)) => true,
            (Some(Mode { .. }), PartKind::Prophecy(..) | PartKind::Recurs { .. }) => true,
            (Some(Grid(_)), PartKind::Rank(_) | PartKind::Depth(_)) => false,
            (Some(Grid(_)), Choice { .. }) => true,
            (Some(Barrier(_) | Grid(_)), _) if is_of_settling(part) => true,
            (Some(Barrier(_) | Mode { .. }), _) if is_of_schedule(part) => true,
            (Some(rule), kind) => std::mem::discriminant(rule) == std::mem::discriminant(kind),
            (None, _) => false,
        };
        let Some(stray) = parts.iter().find(|part| !fits(part)) else { return Some(rule) };
        match rule {
            _ if matches!(stray.kind, Goto(..)) => self.error(
                Code::BadCertificate,
                "`goto` stands outside a mode",
                (stray.span, "this edge"),
                "move it into a `mode`",
            ),
            _ if matches!(stray.kind, PartKind::Prophecy(..) | PartKind::Recurs { .. }) => self
                .error(
                    Code::BadCertificate,
                    "this member needs modes",
                    (stray.span, "it adds a temporal premise"),
                    "give an automaton: `initial mode q { barrier = …; goto q if …; }`",
                ),
            None => self.incomplete(stray.span, "this member needs a barrier"),
            Some(rule) => {
                let error =
                    Diagnostic::new(Code::BadCertificate, "this certificate mixes two forms")
                        .at(stray.span, "this does not belong")
                        .at(rule.span, "to the form that this starts");
                self.fail(
                    error.note(
                        "give one `barrier`, or modes with a barrier each, or a lone `closure`",
                    ),
                )
            }
        }
    }

    /// Reports a missing member, unless a syntax error may have hidden it.
    pub(super) fn incomplete<T>(&mut self, span: Span, message: &str) -> Option<T> {
        if !self.skipped.is_empty() {
            return None;
        }
        let note =
            "add `barrier = …;`, or remove the certificate to let `hyp verify` search for one";
        self.error(Code::BadCertificate, message, (span, "incomplete"), note)
    }

    fn barriers(&mut self, parts: &[Part], claim: &Claim, scope: Scope) -> Option<Barriers> {
        let (recurrences, mut barriers) =
            self.with_recurrences(parts, claim, scope.traces, |this| {
                let is_lead =
                    |part: &&Part| matches!(part.kind, PartKind::Barrier(_) | PartKind::Grid(_));
                let is_short = claim.as_safety().is_some() && !parts.iter().any(is_of_settling);
                let form = match (short_barrier(parts), parts.iter().find(is_lead)) {
                    (Some(expr), _) if is_short => this.barrier(expr, scope).map(Form::Short),
                    (_, Some(lead)) => this.settling(lead, parts, claim, scope).map(Form::Settling),
                    _ => this.modes(parts, scope).map(Form::Modes),
                };
                let (margin, strategy) = (this.margin(parts), this.strategy(parts, claim, scope));
                Some(Barriers { margin: margin?, strategy: strategy?, ..Barriers::new(form?) })
            })?;
        barriers.recurrences = recurrences;
        self.refuse_foresight(&barriers, parts, claim)?;
        let options = barriers.strategy.starts.iter().chain(&barriers.strategy.moves);
        let mut read: Set<Var> = barriers.positions_read(claim);
        read.extend(options.flat_map(|option| option.values()).flat_map(Term::variables));
        let is_read_ahead =
            |t: &&Trace| t.states(Moment::Ahead).iter().any(|var| read.contains(var));
        for trace in claim.traces.iter().filter(is_read_ahead) {
            if !barriers.closures.contains_key(&trace.system.name) {
                barriers.closures.insert(trace.system.name.clone(), self.closure(parts, trace)?);
            }
        }
        self.report_unused_closures(parts, &Vec::from_iter(barriers.closures.keys()));
        Some(barriers)
    }

    /// `systems` are those whose closure is used.
    fn report_unused_closures(&mut self, parts: &[Part], systems: &[&String]) {
        for part in parts {
            let PartKind::Closure { system, .. } = &part.kind else { continue };
            let is_known = system.as_ref().filter(|_| !self.systems.is_empty());
            let is_known = is_known.is_none_or(|system| self.system_named(system).is_some());
            let is_used = |name: &&String| {
                closure_for(parts, name).is_some_and(|closure| closure.span == part.span)
            };
            if is_known && !systems.iter().any(is_used) {
                self.notify(|watcher| watcher.unused_closure(part.span, !systems.is_empty()));
            }
        }
    }

    pub(super) fn barrier(&mut self, expr: &Expr, scope: Scope) -> Option<Barrier> {
        let value = self.expression(expr, scope)?;
        if value.sort == Sort::Bool && expr.conjuncts().len() > 1 {
            return Some(Barrier {
                set: self.clauses(expr, scope, scope.place)?,
                ..Barrier::of(&value.term)
            });
        }
        let term = if value.sort == Sort::Bool {
            value.term
        } else {
            self.require_numeric(&value.clone().into(), expr, scope.place)?;
            value.term
        };
        let barrier = Barrier::of(&term);
        Some(Barrier {
            set: vec![Clause { term: barrier.holds(), span: Some(expr.span) }],
            ..barrier
        })
    }

    fn modes(&mut self, parts: &[Part], scope: Scope) -> Option<Vec<Mode>> {
        let mut declared = Map::default();
        let mut written = vec![];
        for part in parts {
            if let PartKind::Mode { flags, name, parts } = &part.kind
                && self.declare(name, Role::Mode, declared.get(&name.text).copied())
            {
                declared.insert(name.text.clone(), name.span);
                written.push((flags, name, parts));
            }
        }
        let modes = all(written
            .iter()
            .map(|(flags, name, parts)| self.mode(flags, name, parts, &declared, scope)))?;
        if !modes.iter().any(|mode| mode.is_initial) && self.skipped.is_empty() {
            let label = (written[0].1.span, "is this where a run starts?");
            return self.error(
                Code::BadCertificate,
                "no mode is initial",
                label,
                "write `initial mode …`",
            );
        }
        Some(modes)
    }

    fn mode(
        &mut self,
        flags: &[Name],
        name: &Name,
        parts: &[Part],
        declared: &Map<String, Span>,
        scope: Scope,
    ) -> Option<Mode> {
        self.refuse_repeats(parts);
        let guard_scope = Scope { place: "a guard", visibility: Visibility::Edges, ..scope };
        let edges = all(parts.iter().filter_map(|part| {
            let PartKind::Goto(target, guard) = &part.kind else { return None };
            let guard =
                guard.as_ref().map_or(Some(Term::bool(true)), |g| self.boolean(g, guard_scope));
            let Some((index, _, span)) = declared.get_full(&target.text) else {
                return Some(self.unknown(
                    "mode",
                    target,
                    declared.keys().cloned().collect(),
                    "declare it with `mode`",
                ));
            };
            self.refer(target, *span, true);
            Some(guard.map(|guard| (guard, index)))
        }));
        let Some(barrier) = short_barrier(parts) else {
            return self.incomplete(name.span, &format!("mode `{}` has no barrier", name.text));
        };
        let has = |flag: &str| flags.iter().any(|written| written.text == flag);
        let progress = match (has("accepting"), has("steady")) {
            (true, true) => {
                let message = "a mode cannot be both `accepting` and `steady`";
                return self.error(
                    Code::BadCertificate,
                    message,
                    (name.span, "this mode"),
                    "keep one of them",
                );
            }
            (true, false) => Progress::Accepting,
            (false, true) => Progress::Steady,
            (false, false) => Progress::Falling,
        };
        let written = parts
            .iter()
            .flat_map(|part| if let PartKind::Rank(rank) = &part.kind { &rank[..] } else { &[] });
        let rank = all(written.map(|component| Some(self.rank(component, scope)?.term)));
        let (barrier, is_initial) = (self.barrier(barrier, scope)?, has("initial"));
        let barrier = Barrier { rank: rank?, ..barrier };
        Some(Mode {
            name: name.text.clone(),
            span: Some(name.span),
            is_initial,
            progress,
            barrier,
            edges: edges?,
        })
    }

    fn persistence(&mut self, parts: &[Part], claim: &Claim, span: Span) -> Option<Argument> {
        let margin = self.margin(parts);
        if claim.as_persistence().is_none() {
            if self.skipped.contains("barrier") || self.skipped.contains("mode") {
                return None;
            }
            let note =
                "for any other property, add a `barrier` that reads the lookahead `x[ahead a]`";
            return self.error(
                Code::Shape,
                "a lone `closure` proves only `forall a. F G ok[a]`",
                (span, "the persistence form"),
                note,
            );
        }
        let closure = self.closure(parts, &claim.traces[0])?;
        self.report_unused_closures(parts, &[&claim.traces[0].system.name]);
        Some(Argument::Persistence { closure, margin: margin? })
    }

    fn closure(&mut self, parts: &[Part], trace: &Trace) -> Option<Closure> {
        let found = closure_for(parts, &trace.system.name).map(|part| &part.kind);
        let Some(PartKind::Closure { from, to, value, .. }) = found else {
            return self.missing_closure(parts, trace);
        };
        self.declare(from, Role::Trace, None);
        self.declare(to, Role::Trace, (from.text == to.text).then_some(from.span));
        let traces = [(from, Closure::FROM), (to, Closure::TO)].map(|(written, name)| {
            // `closure(p, q) = 1` is fine, and has no other way to be written.
            self.notify(|watcher| watcher.read(written.span));
            let trace = Trace {
                name: name.into(),
                quantifier: Quantifier::Forall,
                system: trace.system.clone(),
            };
            TraceInScope { name: written.text.clone(), span: written.span, trace: Some(trace) }
        });
        self.barrier(
            value,
            Scope { place: "a closure", visibility: Visibility::Traces, traces: &traces },
        )
        .map(Closure)
    }

    fn missing_closure<T>(&mut self, parts: &[Part], trace: &Trace) -> Option<T> {
        if self.skipped.contains("closure") {
            return None;
        }
        let system = &trace.system.name;
        if let Some(other) = parts.iter().find(|part| matches!(part.kind, PartKind::Closure { .. }))
        {
            let message = format!("trace `{}` needs a closure of `{system}`", trace.name);
            let note = format!("write `closure(p, q): {system} = …;`, or name no system");
            return self.error(
                Code::MissingClosure,
                message,
                (other.span, "of another system"),
                note,
            );
        }
        let message = format!("the lookahead of `{}` needs a closure", trace.name);
        let note = "add `closure(p, q) = …;`, which must hold whenever `q` can follow `p`";
        let reader = parts
            .iter()
            .find(|p| matches!(p.kind, PartKind::Barrier(_) | PartKind::Mode { .. }))?;
        self.error(
            Code::MissingClosure,
            message,
            (reader.span, "this certificate reads ahead"),
            note,
        )
    }

    fn margin(&mut self, parts: &[Part]) -> Option<Rational> {
        let written = parts.iter().find_map(|part| match &part.kind {
            PartKind::Margin(expr) => Some(expr),
            _ => None,
        });
        let Some(expr) = written else { return Some(Rational::ONE) };
        let margin = self.constant_number(expr, Scope::new("a margin", Visibility::Constants))?;
        if margin <= Rational::ZERO {
            let note = "a rank that need not fall proves nothing; leave the margin out to get 1";
            return self.error(
                Code::Margin,
                "a margin must be positive",
                (expr.span, "not above 0"),
                note,
            );
        }
        Some(margin)
    }
}

fn short_barrier(parts: &[Part]) -> Option<&Expr> {
    parts.iter().find_map(|part| match &part.kind {
        PartKind::Barrier(expr) => Some(expr),
        _ => None,
    })
}

/// The closure written for the system, or else the plain one.
fn closure_for<'p>(parts: &'p [Part], name: &str) -> Option<&'p Part> {
    let with = |wanted: Option<&str>| {
        parts.iter().find(|part| {
            matches!(&part.kind, PartKind::Closure { system, .. } if system.as_ref().map(|system| &*system.text) == wanted)
        })
    };
    with(Some(name)).or_else(|| with(None))
}
