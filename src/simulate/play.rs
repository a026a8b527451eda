//! A play of a certificate: the universal traces run at random, and the existential ones answer
//! as its conditions demand.

use super::chooser::{Choice, Chooser, Point, Probe};
use super::runs::{self, Walk};
use super::{Dice, Ending, Request, Simulated};
use crate::logic::{Enumeration, Moment, Quantifier, Sort, Term, Value, Var};
use crate::lower::{self, Arena, Condition};
use crate::model::{Barrier, Barriers, Claim, Form, Mode, Progress, Settling, Trace};
use crate::numeric::Layout;
use crate::verify::table::{Column, ColumnRole, Entry};

/// `None` if no initial states are found that meet the request.
pub fn play(
    claim: &Claim,
    barriers: &Barriers,
    request: &Request,
    dice: &mut Dice,
) -> Option<Simulated> {
    let arena = Arena::of(claim, barriers);
    let opponent = opponent(&arena, request, dice)?;
    let layout = Layout::of(arena.step().prefix.into_iter().flat_map(|block| block.vars));
    let modes = match &barriers.form {
        Form::Modes(modes) => modes.clone(),
        Form::Short(barrier) | Form::Settling(Settling { barrier, .. }) => vec![only_mode(barrier)],
    };
    let conditions = lower::game_conditions(&arena, barriers);
    let answers = conditions.iter().filter(|c| c.name == "initial" || c.name.starts_with("step"));
    let answers: Vec<Answers> =
        answers.map(|condition| Answers::new(condition, claim, &layout)).collect();
    let (start, steps) = answers.split_first()?;
    let referee = Referee::new(&modes, barriers, &layout);
    let own_states: Vec<Var> =
        claim.existential().flat_map(|trace| trace.states(Moment::Step(0))).collect();
    let shifts = runs::shifts(&own_states, &layout);

    let mut point = Point::Exact(layout.blank());
    show(&opponent, 0, &layout, &mut point);
    start.choose(&mut point, dice).then_some(())?;
    let (mut points, mut visited) = (vec![], vec![referee.first(&point)]);
    let ending = loop {
        crate::logic::interrupt::poll_now();
        let mode = visited[points.len()];
        if points.len() == request.steps {
            break Ending::Complete;
        } else if points.len() + 1 >= opponent.points.len() {
            break opponent.ending;
        } else if !steps[mode.min(steps.len() - 1)].choose(&mut point, dice) {
            break Ending::NoStepFound;
        }
        visited.push(referee.next(mode, &point));
        points.push(point.clone());
        point.copy_from(&points[points.len() - 1], &shifts);
        show(&opponent, points.len(), &layout, &mut point);
    };
    points.push(point);

    let mut simulated = runs::tabulate(&claim.traces, &layout, &points, ending);
    let column = |name: &str, sort, values| Column {
        name: name.into(),
        shape: vec![],
        trace: String::new(),
        role: ColumnRole::Certificate,
        sort,
        values,
    };
    if let Form::Modes(_) = barriers.form {
        let names = Enumeration {
            name: "mode".into(),
            members: modes.iter().map(|mode| mode.name.clone()).collect(),
        };
        let values =
            visited.iter().map(|mode| Some(Entry::Exact(Value::Number((*mode).into())))).collect();
        simulated.table.columns.push(column("mode", Sort::Enum(names.into()), values));
    }
    let values = visited
        .iter()
        .zip(&points)
        .map(|(mode, point)| Some(referee.ranks[*mode].entry(point)))
        .collect();
    simulated.table.columns.push(column("barrier", Sort::Real, values));
    if let Form::Settling(Settling { rank: Some(rank), .. }) = &barriers.form {
        let rank = Probe::new(&rank.term, &layout);
        let values = points.iter().map(|point| Some(rank.entry(point))).collect();
        simulated.table.columns.push(column("rank", Sort::Real, values));
    }
    for place in 0..modes.iter().map(|mode| mode.barrier.rank.len()).max().unwrap_or(0) {
        let probe = |mode: &Mode| {
            Probe::new(mode.barrier.ranks().get(place).unwrap_or(&Term::number(0)), &layout)
        };
        let probes = Vec::from_iter(modes.iter().map(probe));
        let values =
            visited.iter().zip(&points).map(|(mode, point)| Some(probes[*mode].entry(point)));
        simulated.table.columns.push(column(
            &format!("rank{}", place + 1),
            Sort::Real,
            values.collect(),
        ));
    }
    let holds_at_start = |term: Term| Probe::new(&term, &layout).holds(&points[0]);
    if !holds_at_start(claim.premise_and_conclusion().0)
        && !holds_at_start(modes[visited[0]].barrier.holds())
    {
        let remark = "the premise is false, so the barrier need not hold";
        simulated.table.marks.push((0, remark.into()));
    }
    Some(simulated)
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

/// Runs of the universal traces that go on past every window, and meet the premise if they can.
fn opponent(arena: &Arena, request: &Request, dice: &mut Dice) -> Option<Walk> {
    let traces: Vec<Trace> = arena.claim.universal().cloned().collect();
    let is_theirs = |var: &Var| traces.iter().any(|trace| *trace.name == *var.trace);
    let mut premise = arena.claim.premise_and_conclusion().0.conjuncts();
    premise.retain(|conjunct| conjunct.variables().iter().all(is_theirs));
    let steps =
        request.steps + 1 + traces.iter().map(|trace| arena.window(trace)).max().unwrap_or(0);
    [Term::and(premise), Term::bool(true)].into_iter().find_map(|premise| {
        runs::walk(
            &traces,
            &Request { steps, init: Term::and([request.init.clone(), premise]), ..request.clone() },
            dice,
        )
    })
}

/// Puts the opponent's state, window and move at `time` into `point`. Its last state is ahead of
/// all that are shown, and so serves as the lookahead.
fn show(opponent: &Walk, time: usize, layout: &Layout, point: &mut Point) {
    let last = opponent.points.len() - 1;
    for (slot, var) in layout.0.iter().enumerate() {
        let time = if let Moment::Step(step) = var.moment { last.min(time + step) } else { last };
        if let Some(source) = opponent.layout.0.get_index_of(&var.on(&var.trace, Moment::Step(0))) {
            point.copy_from(&opponent.points[time], &[(source, slot)]);
        }
    }
}

/// For each existential block of a condition: its options, and last of all any legal choice, for
/// a play to which the certificate has nothing to say.
struct Answers(Vec<(Vec<Chooser>, Chooser)>);

impl Answers {
    fn new(condition: &Condition, claim: &Claim, layout: &Layout) -> Answers {
        let blocks = condition
            .prefix
            .iter()
            .enumerate()
            .filter(|(_, block)| block.quantifier == Quantifier::Exists);
        let of_block = |(index, block): (usize, &lower::Block)| {
            let own = claim
                .existential()
                .filter(|trace| block.vars.iter().any(|var| *var.trace == *trace.name));
            let legal = Term::and(own.map(|trace| {
                if condition.name == "initial" { trace.initial_path(0) } else { trace.path(1) }
            }));
            let demand = condition.demand(index + 1);
            let follows = |option: &crate::logic::Substitution| {
                Term::and(option.iter().map(|(var, value)| var.term().equals(value)))
            };
            let options = block.options.iter().map(follows).chain([Term::bool(true)]);
            let options = options.map(|option| {
                Chooser::new(
                    Term::and([option, legal.clone(), demand.clone()]),
                    &block.vars,
                    layout,
                )
            });
            (options.collect(), Chooser::new(legal.clone(), &block.vars, layout))
        };
        Answers(blocks.map(of_block).collect())
    }

    fn choose(&self, point: &mut Point, dice: &mut Dice) -> bool {
        self.0.iter().all(|(options, any)| {
            options[..options.len() - 1].iter().any(|option| option.sample(point, dice))
                || options
                    .iter()
                    .chain([any])
                    .any(|option| option.choose(point, dice) == Choice::Made)
        })
    }
}

/// Follows the modes. Of those that the conditions allow, it prefers an accepting one.
struct Referee {
    ranks: Vec<Probe>,
    starts: Vec<(Probe, usize)>,
    edges: Vec<Vec<(Probe, usize)>>,
}

impl Referee {
    fn new(modes: &[Mode], barriers: &Barriers, layout: &Layout) -> Referee {
        let next: Vec<Barrier> =
            modes.iter().map(|mode| mode.barrier.rename(|var| var.later(1))).collect();
        let ranked = |mut options: Vec<(Term, usize)>| {
            options.sort_by_key(|(_, target)| modes[*target].progress != Progress::Accepting);
            options.iter().map(|(test, target)| (Probe::new(test, layout), *target)).collect()
        };
        let edges = |mode: &Mode| {
            let taken = |edge: &(Term, usize)| {
                (
                    lower::onward(
                        &Mode { edges: vec![edge.clone()], ..mode.clone() },
                        &next,
                        &barriers.margin,
                    ),
                    edge.1,
                )
            };
            ranked(mode.edges.iter().map(taken).collect())
        };
        let initial = modes.iter().enumerate().filter(|(_, mode)| mode.is_initial);
        Referee {
            ranks: modes.iter().map(|mode| Probe::new(&mode.barrier.value, layout)).collect(),
            starts: ranked(initial.map(|(index, mode)| (mode.barrier.holds(), index)).collect()),
            edges: modes.iter().map(edges).collect(),
        }
    }

    fn first(&self, point: &Point) -> usize {
        self.starts.iter().find(|(test, _)| test.holds(point)).unwrap_or(&self.starts[0]).1
    }

    fn next(&self, mode: usize, point: &Point) -> usize {
        self.edges[mode].iter().find(|(test, _)| test.holds(point)).map_or(mode, |edge| edge.1)
    }
}
