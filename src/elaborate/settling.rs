//! The settling form: one barrier, with a rank, a transient, a stride, a depth or a delay.

use super::names::{Scope, Visibility};
use super::{Elaborator, all};
use crate::syntax::ast::{Expr, Part, PartKind};
use diagnostic::Code;
use kernel::logic::{Moment, Sort, Substitution, Term, Var};
use kernel::model::{Barrier, Barriers, Claim, Clause, Form, Goals, Settling};

/// The limit on a transient, a delay, a stride or a depth. The checker follows each step.
const MAX_STEPS: usize = 100_000;

pub fn is_of_settling(part: &Part) -> bool {
    matches!(
        part.kind,
        PartKind::Rank(_)
            | PartKind::Transient(_)
            | PartKind::Delay(_)
            | PartKind::Stride { .. }
            | PartKind::Depth(_)
    )
}

impl Elaborator<'_> {
    /// `lead` is the barrier, or the grid.
    pub(super) fn settling(
        &mut self,
        lead: &Part,
        parts: &[Part],
        claim: &Claim,
        scope: Scope,
    ) -> Option<Settling> {
        let (span, what, label) = match &lead.kind {
            PartKind::Barrier(expr) => (expr.span, "a lone `barrier`", "one barrier for all steps"),
            _ => (lead.span, "a `grid`", "this grid"),
        };
        if Goals::of(claim).is_none() {
            return self.error(
                Code::Shape,
                format!("{what} proves only a body that follows from `P && G A -> Q && G I && F G J`"),
                (span, label),
                "for any other body, give an automaton: `initial mode q { barrier = …; goto q if …; }`",
            );
        }
        let scope = Scope { visibility: Visibility::Traces, ..scope };
        let (mut barrier, mut grid) = (Some(Barrier::of(&Term::bool(true))), Some(vec![]));
        match &lead.kind {
            PartKind::Barrier(expr) => barrier = self.barrier(expr, scope),
            PartKind::Grid(terms) => {
                grid = all(terms.iter().map(|term| self.coordinate(term, scope)))
            }
            _ => {}
        }
        let (mut rank, mut transient, mut delay) = (Some(None), Some(0), Some(0));
        let (mut stride, mut depth, mut is_recurrent) = (Some(1), Some(1), false);
        for part in parts {
            let steps = |place| Scope::new(place, Visibility::Constants);
            match &part.kind {
                PartKind::Rank(components) if components.len() > 1 => {
                    let note = "put it into a mode: `mode q { barrier = …; rank = r1, r2; … }`";
                    rank = self.error(
                        Code::BadCertificate,
                        "a lexicographic rank needs modes",
                        (components[1].span, "a second component"),
                        note,
                    );
                }
                PartKind::Rank(components) => rank = self.rank(&components[0], scope).map(Some),
                PartKind::Transient(expr) => {
                    transient = self.natural(expr, steps("`transient`"), MAX_STEPS)
                }
                PartKind::Delay(expr) => delay = self.natural(expr, steps("`delay`"), MAX_STEPS),
                PartKind::Stride { is_at_most, steps } => {
                    (stride, is_recurrent) = (self.stride(steps, *is_at_most, parts), *is_at_most)
                }
                PartKind::Depth(expr) => depth = self.depth(expr, parts),
                _ => {}
            }
        }
        Some(Settling {
            barrier: barrier?,
            rank: rank?,
            transient: transient?,
            delay: delay?,
            stride: stride?,
            is_recurrent,
            depth: depth?,
            grid: grid?,
        })
    }

    fn coordinate(&mut self, expr: &Expr, scope: Scope) -> Option<Term> {
        let term = self.expression(expr, Scope { place: "a grid", ..scope })?.term;
        if term.as_var().is_some() || *term.sort() == Sort::Real && !term.is_constant() {
            return Some(term);
        }
        self.error(
            Code::BadCertificate,
            "a coordinate of a grid is a state variable, or a real term over the states",
            (expr.span, "neither"),
            "write `4 * x[a]` for cells 0.25 wide in a real `x`; any other variable stands alone",
        )
    }

    fn stride(&mut self, expr: &Expr, is_at_most: bool, parts: &[Part]) -> Option<usize> {
        let stride =
            self.natural(expr, Scope::new("`stride`", Visibility::Constants), MAX_STEPS)?;
        let has_rank = parts.iter().any(|part| matches!(part.kind, PartKind::Rank(_)));
        let needs_exact_stride = |part: &Part| {
            use PartKind::{Delay, Depth, Grid, Rank};
            matches!(part.kind, Rank(_) | Delay(_) | Depth(_) | Grid(_))
        };
        let (message, note) = match stride {
            0 => ("a stride has at least one step", "leave it out to get 1"),
            _ if is_at_most && parts.iter().any(needs_exact_stride) => (
                "`stride <=` cannot stand beside a rank, a delay, a depth or a grid",
                "it takes a barrier and a `transient`; for the others, write `stride =`",
            ),
            2.. if has_rank => {
                ("a stride cannot stand beside a rank", "reach the barrier by a `transient`")
            }
            _ => return Some(stride),
        };
        self.error(Code::BadCertificate, message, (expr.span, "this stride"), note)
    }

    fn depth(&mut self, expr: &Expr, parts: &[Part]) -> Option<usize> {
        let depth = self.natural(expr, Scope::new("`depth`", Visibility::Constants), MAX_STEPS)?;
        let conflicts =
            |part: &Part| matches!(part.kind, PartKind::Rank(_) | PartKind::Stride { .. });
        let (message, note) = match depth {
            0 => ("a depth has at least one step", "leave it out to get 1"),
            2.. if parts.iter().any(conflicts) => (
                "a depth cannot stand beside a rank or a stride",
                "with a depth, the barrier holds at each step from the `transient` on",
            ),
            _ => return Some(depth),
        };
        self.error(Code::BadCertificate, message, (expr.span, "this depth"), note)
    }

    pub(super) fn rank(&mut self, expr: &Expr, scope: Scope) -> Option<Clause> {
        let term = self.numeric(expr, Scope { place: "a rank", ..scope }, "a rank")?.term;
        Some(Clause { term, span: Some(expr.span) })
    }

    /// Refuses a strategy that reads a window or a lookahead, since the settling rule has neither.
    pub(super) fn refuse_foresight(
        &mut self,
        barriers: &Barriers,
        parts: &[Part],
        claim: &Claim,
    ) -> Option<()> {
        if !matches!(barriers.form, Form::Settling(_)) {
            return Some(());
        }
        let is_seen = |var: &Var, is_start: bool| {
            claim.trace(&var.trace).is_some_and(|trace| {
                trace.states(Moment::Step(0)).contains(var)
                    || !is_start && trace.move_variables(0).contains(var)
            })
        };
        let hidden = |options: &[Substitution], is_start| {
            let mut read =
                options.iter().flat_map(|option| option.values()).flat_map(Term::variables);
            read.find(|var| !is_seen(var, is_start))
        };
        let strategy = &barriers.strategy;
        let Some(var) = hidden(&strategy.starts, true).or(hidden(&strategy.moves, false)) else {
            return Some(());
        };
        let choice = parts.iter().find(|part| matches!(part.kind, PartKind::Choice { .. }))?;
        self.error(
            Code::Strategy,
            format!("the strategy of this form cannot read `{var}`"),
            (choice.span, "this strategy reads ahead"),
            "a window or a lookahead needs the body `P -> Q && G I` and a barrier alone, or modes",
        )
    }
}
