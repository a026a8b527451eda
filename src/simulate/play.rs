//! A play of a certificate: the universal traces run at random, and the existential ones answer
//! as its conditions require.

use super::modes::{ModeTracker, Visit};
use super::opponent::Opponent;
use super::probe::Probe;
use super::runs;
use super::{Dice, Ending, Point, Request, Simulated};
use crate::table::{Column, ColumnRole};
use kernel::logic::{Enumeration, Quantifier, Sort, Substitution, Term, interrupt};
use kernel::lower::{self, Arena, Condition, ConditionKind};
use kernel::model::{Barrier, Barriers, Claim, Form, Goals, Mode, Progress, Settling, Trace};
use numeric::{Chooser, DrawResult, Layout, Sampler, Stepper, Tracked};
use std::ops::ControlFlow::{Break, Continue};

/// A play of `barriers`. `None` if no initial states are found that meet the request.
pub fn play(
    claim: &Claim,
    barriers: &Barriers,
    request: &Request,
    Dice(chooser): &mut Dice,
) -> Option<Simulated> {
    let arena = Arena::of(claim, barriers);
    let layout = Layout::of(arena.step().prefix.into_iter().flat_map(|block| block.vars));
    let stepper = &Stepper::in_layout(layout, &claim.traces);
    let (layout, opponent) = (&stepper.layout, Opponent::new(&arena, request, stepper, chooser)?);
    let modes = match &barriers.form {
        Form::Modes(modes) => modes.clone(),
        Form::Short(barrier) | Form::Settling(Settling { barrier, .. }) => vec![only_mode(barrier)],
    };
    let conditions = lower::game_conditions(&arena, &step_by_step(barriers));
    let initial = conditions.iter().find(|condition| condition.kind == ConditionKind::Initial)?;
    let start = Answers::new(initial, |trace| trace.initial_path(0), claim, stepper);
    let steps =
        conditions.iter().filter(|condition| matches!(condition.kind, ConditionKind::Step(_)));
    let steps =
        Vec::from_iter(steps.map(|step| Answers::new(step, |trace| trace.path(1), claim, stepper)));
    let tracker = ModeTracker::new(&modes, claim, barriers, layout);

    let mut first = layout.blank();
    opponent.show(0, layout, &mut first);
    if !start.draw(stepper, &mut first, chooser) {
        return None;
    }
    let mut visits = vec![tracker.first(&first)];
    let (points, ending) = stepper.drive(first, |time, point| {
        interrupt::poll_now();
        if time > 0 {
            opponent.show(time, layout, point);
        }
        if time == request.steps {
            return Break(Ending::Complete);
        }
        opponent.step(time, stepper, point, chooser)?;
        if !steps[visits[time].mode.min(steps.len() - 1)].draw(stepper, point, chooser) {
            return Break(Ending::NoStepFound);
        }
        visits.push(tracker.next(visits[time], point));
        Continue(())
    });

    let mut simulated = runs::tabulate(&claim.traces, layout, &points, ending);
    let table = &mut simulated.table;
    table.columns.extend(certificate_columns(&barriers.form, &modes, &visits, layout, &points));
    if let Some(pacing) = &claim.pacing {
        let all_wait = Probe::new(&pacing.all_wait, layout);
        table.observations =
            (0..points.len()).filter(|row| all_wait.holds(&points[*row])).collect();
    }
    let holds_at_start = |term: Term| Probe::new(&term, layout).holds(&points[0]);
    if !holds_at_start(claim.premise_and_conclusion().0)
        && !holds_at_start(modes[visits[0].mode].barrier.holds())
    {
        table.marks.push((0, "the premise is false, so the barrier need not hold".into()));
    } else if let (Form::Settling(_), Some(goals)) = (&barriers.form, Goals::of(claim)) {
        let assumption = Probe::new(&goals.standing, layout);
        let broken = points.iter().position(|point| !assumption.holds(point));
        let remark = "the premise is broken, so the barrier need not hold from here on";
        table.marks.extend(broken.map(|step| (step, remark.into())));
    }
    Some(simulated)
}

/// The mode, the barrier and the ranks at each point.
fn certificate_columns(
    form: &Form,
    modes: &[Mode],
    visits: &[Visit],
    layout: &Layout,
    points: &[Point],
) -> Vec<Column> {
    let column = |name: &str, role, sort, values| Column {
        name: name.into(),
        shape: vec![],
        trace: String::new(),
        role,
        sort,
        values,
    };
    let by_mode = |name: &str, role, term: &dyn Fn(&Barrier) -> Term| {
        let probes =
            Vec::from_iter(modes.iter().map(|mode| Probe::new(&term(&mode.barrier), layout)));
        let values =
            visits.iter().zip(points).map(|(visit, point)| Some(probes[visit.mode].entry(point)));
        column(name, role, Sort::Real, values.collect())
    };
    let mut columns = vec![];
    if let Form::Modes(_) = form {
        let members = modes.iter().map(|mode| mode.name.clone()).collect();
        let sort = Sort::Enum(Enumeration { name: "mode".into(), members }.into());
        columns.push(column(
            "mode",
            ColumnRole::Mode,
            sort,
            visits.iter().map(|visit| Some(visit.entry())).collect(),
        ));
    }
    columns.push(by_mode("barrier", ColumnRole::Barrier, &|barrier| barrier.value.clone()));
    if let Form::Settling(Settling { rank: Some(rank), .. }) = form {
        columns.push(by_mode("rank", ColumnRole::Rank, &|_| rank.term.clone()));
    }
    for index in 0..modes.iter().map(|mode| mode.barrier.rank.len()).max().unwrap_or(0) {
        let component =
            |barrier: &Barrier| barrier.ranks().get(index).cloned().unwrap_or(Term::number(0));
        columns.push(by_mode(&format!("rank{}", index + 1), ColumnRole::Rank, &component));
    }
    columns
}

/// The certificate to play. With a stride, a depth or a grid, no barrier guides the play, and the
/// strategy alone chooses.
fn step_by_step(barriers: &Barriers) -> Barriers {
    let mut barriers = barriers.clone();
    if let Form::Settling(form) = &mut barriers.form
        && !form.is_stepwise()
    {
        *form = Settling::of(Barrier::of(&Term::bool(true)));
    }
    barriers
}

fn only_mode(barrier: &Barrier) -> Mode {
    let edges = vec![(Term::bool(true), 0)];
    Mode {
        name: String::new(),
        span: None,
        is_initial: true,
        progress: Progress::Accepting,
        barrier: barrier.clone(),
        edges,
    }
}

/// How the existential traces meet one condition, block by block.
struct Answers(Vec<BlockAnswer>);

struct BlockAnswer {
    /// Each follows one option of the strategy, and meets the condition.
    options: Vec<Sampler<Tracked>>,
    /// Any choice that meets the condition, and then any legal one, for a play of which the
    /// certificate says nothing.
    fallbacks: [Sampler<Tracked>; 2],
}

impl Answers {
    /// `rules` says what is legal for a trace.
    fn new(
        condition: &Condition,
        rules: fn(&Trace) -> Term,
        claim: &Claim,
        stepper: &Stepper<Tracked>,
    ) -> Answers {
        let blocks = condition.prefix.iter().enumerate();
        let existential = blocks.filter(|(_, block)| block.quantifier == Quantifier::Exists);
        let answer = |(index, block): (usize, &lower::Block)| {
            let is_in_block =
                |trace: &&Trace| block.vars.iter().any(|var| *var.trace == *trace.name);
            let legal = Term::and(claim.existential().filter(is_in_block).map(rules));
            let required = condition.remaining_goal(index + 1);
            let following = |option: &Substitution| {
                let follows = Term::and(option.iter().map(|(var, value)| var.term().equals(value)));
                stepper.sampler(&Term::and([follows, legal.clone(), required.clone()]), &block.vars)
            };
            BlockAnswer {
                options: block.options.iter().map(following).collect(),
                fallbacks: [
                    following(&Substitution::default()),
                    stepper.sampler(&legal, &block.vars),
                ],
            }
        };
        Answers(existential.map(answer).collect())
    }

    /// Fills in each block; false if one has no legal choice.
    fn draw(
        &self,
        stepper: &Stepper<Tracked>,
        point: &mut [Tracked],
        chooser: &mut Chooser,
    ) -> bool {
        self.0.iter().all(|BlockAnswer { options, fallbacks }| {
            // Each option is sampled before the solver is asked about any.
            if options.iter().any(|option| stepper.try_draw(option, point, chooser)) {
                return true;
            }
            let mut samplers = options.iter().chain(fallbacks);
            samplers.any(|sampler| stepper.draw(sampler, point, chooser) == DrawResult::Found)
        })
    }
}
