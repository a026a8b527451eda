//! Enclosures, against runs in exact arithmetic.

use super::{Axes, Backward, ExplicitSystem, Precision, marginals, pieces, watch};
use fastrand::Rng;
use kernel::logic::{
    Assignment, Enclosure, Function, Interval, Moment, Quantifier, Rational, Sort, Term, Value,
    Var, number,
};
use kernel::lower::BoundedReach;

fn real(name: &str) -> Var {
    Var::new(name, Sort::Real)
}

fn hundredths(amount: i64) -> Rational {
    number::ratio(amount, 100)
}

fn within(radius: &Rational) -> Interval {
    Interval { low: -radius, high: radius.clone() }
}

fn compound(kind: u64, [a, b, c]: [Term; 3]) -> Term {
    let shifted = |term: &Term| term + &Term::number(3);
    match kind % 8 {
        0 => (&a * &b).divided_by(&shifted(&(&a + &a.power(2)))),
        1 => &(&a.divided_by(&shifted(&a)) - &Term::number(1)) * &b,
        2 => &(&a * &b) * &c.apply(Function::Sin),
        3 => Term::sum([&a * &b, &a.power(2) * &b, b.power(3)]),
        4 => &a.max(&b) * &shifted(&c).apply(Function::Sqrt),
        5 => &Term::ite(&a.nonnegative(), &a.power(2), &b) * &a.apply(Function::Exp),
        6 => &a.scaled(&4.into()).floor() * &(&b * &c),
        _ => (&a * &b).apply(Function::Tanh),
    }
}

/// The range of each term at each step.
fn enclosures(
    reach: &BoundedReach,
    terms: &[Term],
    precision: Precision,
) -> Vec<Vec<Option<Interval>>> {
    let reach = BoundedReach {
        assertions: terms.iter().map(|term| (0, term.clone())).collect(),
        ..reach.clone()
    };
    let mut ranges = vec![];
    watch(
        (&reach, &ExplicitSystem::of(&reach, Axes::Inputs), precision),
        (0, &[]),
        &mut |at_step| {
            ranges.push(at_step);
            true
        },
    );
    ranges
}

/// The faces of backward propagation, and their ranges at each step.
fn backward_bounds(reach: &BoundedReach) -> (Vec<Term>, Vec<Vec<Option<Interval>>>) {
    let backward = Backward::new(reach, &ExplicitSystem::of(reach, Axes::Inputs)).unwrap();
    let mut ranges = vec![];
    backward.follow(&mut |bounds| {
        ranges.push(bounds.ranges().into_iter().map(Some).collect());
        true
    });
    (backward.faces().iter().cloned().collect(), ranges)
}

fn problem(updates: &[(Var, Term)], start: Term, assumed: Term, steps: usize) -> BoundedReach {
    let moves = updates.iter().map(|(var, next)| var.later(1).term().equals(next));
    let (states, step) = (
        updates.iter().map(|update| update.0.clone()).collect(),
        Term::and(moves.chain([assumed])),
    );
    BoundedReach {
        states,
        start,
        step,
        given: vec![],
        steps,
        tail: 0,
        exit: None,
        assertions: vec![],
    }
}

/// Two states with an input, and a copy of both that starts nearby. A third of the systems assume a box.
#[test]
fn no_run_leaves_its_enclosures() {
    let on = |trace: &str| ["x", "y"].map(|name| real(name).on(trace, Moment::Step(0)));
    let ([x, y], [copy_x, copy_y], u) = (on("a"), on("b"), real("u"));
    let (rounds, mut compared) = (testing::rounds(48), 0);
    for seed in 0..rounds {
        let random = &mut Rng::with_seed(seed);
        let mut linear = || {
            let parts = [x.term(), y.term(), u.term(), Term::number(1)];
            Term::linear(parts.map(|part| (part, hundredths(random.i64(-45..=45)))))
        };
        let curve = compound(seed, [linear(), linear(), linear()]);
        let next = [
            &linear() + &curve.scaled(&hundredths(40)),
            &linear() - &curve.scaled(&hundredths(20)),
        ];
        let copied = [(x.clone(), copy_x.term()), (y.clone(), copy_y.term())].into_iter().collect();
        let next = next.clone().into_iter().chain(next.map(|term| term.substitute(&copied)));
        let updates = Vec::from_iter([&x, &y, &copy_x, &copy_y].into_iter().cloned().zip(next));
        let gaps = [&x.term() - &copy_x.term(), &y.term() - &copy_y.term()];
        let (wide, apart) = (hundredths(random.i64(20..100)), hundredths(random.i64(1..10)));
        let bounds = [
            (x.term(), &wide),
            (y.term(), &wide),
            (gaps[0].clone(), &apart),
            (gaps[1].clone(), &apart),
        ];
        let start = Term::and(bounds.map(|(term, radius)| within(radius).holds_of(&term)));
        let limits =
            [(&u, 100), (&x, 30), (&y, 40)].into_iter().take(if seed % 3 == 0 { 3 } else { 1 });
        let assumed =
            Term::and(limits.map(|(var, limit)| within(&hundredths(limit)).holds_of(&var.term())));
        let terms =
            [&gaps[..], &[x.term(), y.term(), &x.term() + &y.term().scaled(&2.into())]].concat();
        let mut reach = problem(&updates, start, assumed.clone(), 50);
        let [thorough, higher] = [Precision::Thorough, Precision::HigherOrder]
            .map(|precision| enclosures(&reach, &terms, precision));
        reach.assertions = terms.iter().map(|term| (0, term.nonnegative())).collect();
        let (faces, backward) = backward_bounds(&reach);
        let methods = [(&terms, thorough), (&terms, higher), (&faces, backward)];

        for length in (0..60).map(|run| if run < 4 { 51 } else { 3 }) {
            let mut share = || number::ratio(random.i64(-14..15).clamp(-7, 7), 7);
            let [first_x, first_y] = [(); 2].map(|()| share() * &wide);
            let mut states = vec![&first_x + share() * &apart, &first_y + share() * &apart];
            states.splice(..0, [first_x, first_y]);
            for time in 0..length {
                let values = states.into_iter().chain([share()]).map(Value::Number);
                let point = Assignment(
                    [&x, &y, &copy_x, &copy_y, &u].into_iter().cloned().zip(values).collect(),
                );
                let mut known = Enclosure::of_point(&point, Some(200));
                let ranges = methods.iter().flat_map(|(terms, ranges)| {
                    terms.iter().zip(ranges.get(time).into_iter().flatten())
                });
                for (term, range) in ranges {
                    let Some(range) = range else { continue };
                    assert_eq!(range.hull(&known.of(term).unwrap()), *range, "seed {seed}: {term}");
                    compared += 1;
                }
                let next = updates.iter().map(|(_, next)| Some(known.of(next)?.low)).collect();
                let Some(next) = Option::filter(next, |_| point.satisfies(&assumed)) else { break };
                states = next;
            }
        }
    }
    assert!(compared > 3000 * rounds, "{compared}");
}

/// The values of `x` at each step, over all runs from the points of `starts` whose inputs are at the ends
/// of `[-1, 1]`. The runs are rounded to 200 bits.
fn extremes(updates: &[(Var, Term)], starts: Vec<Vec<Rational>>, steps: usize) -> Vec<Interval> {
    let (u, mut states, mut hulls) = (real("u"), starts, vec![]);
    let inputs =
        if updates.iter().any(|(_, next)| next.mentions(&u)) { &[-1, 1][..] } else { &[0] };
    for _ in 0..steps {
        let after = |state: &Vec<Rational>, input: i32| {
            let values = state.iter().cloned().chain([input.into()]).map(Value::Number);
            let vars = updates.iter().map(|update| update.0.clone()).chain([u.clone()]);
            let mut known = Enclosure::of_point(&Assignment(vars.zip(values).collect()), Some(200));
            Vec::from_iter(updates.iter().map(|(_, next)| known.of(next).unwrap().low))
        };
        states = states
            .iter()
            .flat_map(|state| inputs.iter().map(|input| after(state, *input)))
            .collect();
        let values = states.iter().map(|state| Interval::point(state[0].clone()));
        hulls.push(values.reduce(|a, b| a.hull(&b)).unwrap());
    }
    hulls
}

/// Two states that turn and shrink, with a curved term and `push` added to the second.
fn oscillator([x, y]: &[Var; 2], seed: u64, push: Term) -> Vec<(Var, Term)> {
    let random = &mut Rng::with_seed(seed);
    let mut linear =
        || Term::linear([x, y].map(|var| (var.term(), hundredths(random.i64(-90..=90)))));
    let curve = compound(seed, [linear(), linear(), linear()]).scaled(&hundredths(30));
    let turned =
        |cosine, sine| Term::linear([(x.term(), hundredths(cosine)), (y.term(), hundredths(sine))]);
    vec![(x.clone(), turned(60, 50)), (y.clone(), Term::sum([turned(-50, 60), curve, push]))]
}

/// The square of this radius, and its corners.
fn square(states: &[Var; 2], radius: i64) -> (Term, Vec<Vec<Rational>>) {
    let sides = states.iter().map(|var| within(&hundredths(radius)).holds_of(&var.term()));
    let corners = [[1, 1], [1, -1], [-1, 1], [-1, -1]];
    (
        Term::and(sides),
        corners.map(|corner| corner.map(|sign| hundredths(sign * radius)).into()).into(),
    )
}

#[test]
fn backward_bounds_hold_the_extreme_runs_and_are_mostly_near_them() {
    let (states, rounds, mut tight) = (["x", "y"].map(real), testing::rounds(24), 0);
    for seed in 0..rounds {
        let updates = oscillator(&states, seed, real("u").term().scaled(&hundredths(10)));
        let ((start, corners), input) = (square(&states, 20), within(&Rational::ONE));
        let mut reach = problem(&updates, start, input.holds_of(&real("u").term()), 7);
        reach.assertions.push((0, states[0].term().nonnegative()));
        let (ranges, truths) = (backward_bounds(&reach).1, extremes(&updates, corners, 7));
        for (ranges, truth) in ranges.iter().skip(1).zip(truths) {
            let range = ranges[0].as_ref().unwrap();
            assert_eq!(range.hull(&truth), *range, "seed {seed}");
            tight += u64::from(range.width() < truth.width() * hundredths(102));
        }
    }
    assert!(tight > 4 * rounds, "{tight}");
}

/// With a relay, the pieces fork. Each start is cut alone for the bound on two runs.
#[test]
fn no_bisection_meets_a_bound_that_a_run_misses_by_a_hair() {
    let on = |trace: &str| ["x", "y"].map(|name| real(name).on(trace, Moment::Step(0)));
    let (runs, rounds, mut loose_ones_met) = ([on("a"), on("b")], testing::rounds(24), 0);
    let hair = number::power_of_two(-100);
    for seed in 0..rounds {
        let updates = runs.each_ref().map(|states| {
            let kick = Term::number(hundredths(if seed % 3 == 0 { 10 } else { 0 }));
            oscillator(states, seed, Term::ite(&states[0].term().nonnegative(), &kick, &-&kick))
        });
        let [(start, corners), (other_start, _)] = runs.each_ref().map(|states| square(states, 50));
        let truth = extremes(&updates[0], corners, 4).remove(3);
        let starts = Term::and([start.clone(), other_start]);
        let meets = |excess: Rational| {
            let mut one = problem(&updates[0], start.clone(), Term::bool(true), 4);
            let mut both = problem(&updates.concat(), starts.clone(), Term::bool(true), 4);
            let [x, other] = runs.each_ref().map(|states| states[0].term());
            one.assertions.push((4, x.at_most(&Term::number(&truth.high + &excess))));
            both.assertions.push((4, (&x - &other).at_most(&Term::number(truth.width() + excess))));
            let stepping = |reach: &BoundedReach| ExplicitSystem::of(reach, Axes::Narrowest);
            [
                pieces::prove(&one, &stepping(&one), Precision::HigherOrder, 8).is_ok(),
                marginals::proves_assertions(&both, &stepping(&both), 8) == Some(true),
            ]
        };
        assert_eq!(meets(-&hair), [false; 2], "seed {seed}");
        loose_ones_met += u64::from(meets(hundredths(5)) == [true; 2]);
    }
    assert!(2 * loose_ones_met > rounds, "{loose_ones_met}");
}

/// `s / (0.12 + s + 0.45 s²)` rises from 0.44543 at 0.1 to 0.65147 at 0.3, and is 0.04441 above that chord at most.
#[test]
fn a_rate_law_is_enclosed_within_a_tenth_of_its_true_remainder() {
    let [s, rate] = ["s", "rate"].map(real);
    let divisor = Term::sum([
        Term::number(hundredths(12)),
        s.term(),
        s.term().power(2).scaled(&hundredths(45)),
    ]);
    let updates = [(s.clone(), s.term()), (rate.clone(), s.term().divided_by(&divisor))];
    let start = Interval { low: hundredths(10), high: hundredths(30) }.holds_of(&s.term());
    let above_chord = [&rate.term() - &s.term().scaled(&number::ratio(10_302, 10_000))];
    let width = |precision: Precision| {
        let ranges = enclosures(
            &problem(&updates, start.clone(), Term::bool(true), 1),
            &above_chord,
            precision,
        );
        number::to_f64(&ranges[1][0].as_ref().unwrap().width()) / 0.04441
    };
    let (quick, thorough) = (width(Precision::Quick), width(Precision::Thorough));
    assert!((1.0..1.1).contains(&thorough) && quick > 3.0, "{quick} and {thorough}");
}

#[test]
fn no_term_is_extracted_from_a_quantifier() {
    let (x, bound) = (real("x"), [real("z")]);
    let wave = &bound[0].term().apply(Function::Sin) * &bound[0].term().apply(Function::Cos);
    let always = |atom: Term| Term::quantified(Quantifier::Forall, &bound, &atom);
    let keeps_its_sign = Term::or([always(wave.nonnegative()), always(!wave.nonnegative())]);
    let still = problem(&[(x.clone(), x.term())], Term::bool(true), Term::bool(true), 1);
    let truths = enclosures(&still, &[keeps_its_sign], Precision::Thorough);
    assert_eq!(truths[1], [Some(Interval::between(0, 1))]);
}
