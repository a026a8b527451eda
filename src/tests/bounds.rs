//! The methods that bound and do not solve, against exact values at random points.

use crate::tests::samples;
use checker::cases::hypothesis;
use checker::parts::Parts;
use checker::{boxes, flow, is_positive_semidefinite};
use fastrand::Rng;
use kernel::logic::{
    Assignment, Enclosure, Interval, Polynomial, Rational, Sort, Term, Value, Var, number,
};
use kernel::lower::{Block, BoundedReach, Condition, UnboundedReach};
use prover::FINDER;
use solver::{Backend, Budget};

fn fraction(random: &mut Rng) -> Rational {
    number::ratio(random.i64(-99..100), random.u64(90..111))
}

/// A margin far below what floats or fixed point can tell.
fn hair() -> Rational {
    number::power(&number::ratio(1, 10), 40)
}

fn variables() -> Vec<Var> {
    ["x", "y", "z"].map(|name| Var::new(name, Sort::Real)).into()
}

/// Some of its values are at the ends of `[-1, 1]`, where bounds are tight.
fn point(vars: &[Var], random: &mut Rng) -> Assignment {
    let value = |var: &Var| {
        let value = number::ratio(random.i64(-30..31).clamp(-7, 7), 7);
        (var.clone(), Value::Number(value))
    };
    Assignment(vars.iter().map(value).collect())
}

fn unit_box(vars: &[Var]) -> Vec<Term> {
    let (low, high) = (Term::number(-1), Term::number(1));
    vars.iter().flat_map(|var| [var.term().at_least(&low), var.term().at_most(&high)]).collect()
}

fn linear(vars: &[Var], random: &mut Rng) -> Term {
    let parts = vars.iter().map(Var::term).chain([Term::number(1)]);
    Term::linear(parts.map(|part| (part, fraction(random) / Rational::from(2))))
}

fn polynomial(vars: &[Var], random: &mut Rng) -> Term {
    let [a, b, c, d] = [(); 4].map(|()| linear(vars, random));
    Term::sum([&a * &b, c.power(2), c.power(3), d])
}

fn piecewise(vars: &[Var], kind: u64, random: &mut Rng) -> Term {
    let [a, b] = [(); 2].map(|()| linear(vars, random));
    match kind % 5 {
        0 => a,
        1 => polynomial(vars, random).scaled(&number::ratio(1, 3)),
        2 => a.max(&b),
        3 => &a + &b.scaled(&4.into()).floor().scaled(&number::ratio(1, 8)),
        _ => Term::ite(&a.at_most(&b), &b, &linear(vars, random)),
    }
}

fn value(term: &Term, point: &Assignment) -> Rational {
    point.evaluate(term).unwrap().into_number()
}

#[test]
fn an_enclosure_never_denies_what_holds_at_one_of_its_points() {
    for seed in 0..testing::rounds(2000) {
        let (formula, point) = samples::sample(seed, 3);
        let mut enclosure = Enclosure::of_point(&point, Some(8));
        for (term, range) in enclosure.known.iter_mut() {
            if *term.sort() == Sort::Real {
                *range = range.hull(&Interval::point(&range.low + number::ratio(1, 1 + seed % 9)));
            }
        }
        assert_ne!(enclosure.decide(&formula), Some(false), "seed {seed}: {formula}");
    }
}

#[test]
fn an_expansion_has_the_value_of_its_term() {
    for seed in 0..testing::rounds(200) {
        let (vars, random) = (variables(), &mut Rng::with_seed(seed));
        let (term, point) = (polynomial(&vars, random), point(&vars, random));
        assert_eq!(value(&Polynomial::of(&term).unwrap().term(), &point), value(&term, &point));
    }
}

#[test]
fn bounds_on_a_box_never_rule_out_a_value_that_is_taken() {
    for seed in 0..testing::rounds(200) {
        let (vars, random) = (variables(), &mut Rng::with_seed(seed));
        let term = polynomial(&vars, random);
        let taken = (0..30).map(|_| value(&term, &point(&vars, random))).max().unwrap();
        let rules_out = |level: Rational| {
            let reached = hypothesis(&term.at_least(&Term::number(level))).unwrap();
            boxes::refutes(&unit_box(&vars), &reached)
        };
        assert_eq!([taken, 100.into()].map(rules_out), [false, true], "seed {seed}");
    }
}

#[test]
fn no_condition_is_shown_by_parts_that_fails_by_a_hair() {
    let solver = &mut prover::solver(&Backend::Z3, &Budget::unlimited());
    for seed in 0..testing::rounds(25) {
        let (vars, random) = (variables(), &mut Rng::with_seed(seed));
        let term = piecewise(&vars, seed, random).power(2);
        let taken = (0..30).map(|_| value(&term, &point(&vars, random))).max().unwrap();
        let (prefix, premise) = (vec![Block::forall(vars.clone())], Term::and(unit_box(&vars)));
        let conclusion = term.at_most(&Term::number(taken - hair()));
        let condition = Condition::new("", "", prefix, premise, conclusion);
        assert!(!Parts::new(solver, &FINDER).show(&condition), "seed {seed}");
    }
}

#[test]
fn no_bounded_reach_meets_a_bound_that_one_of_its_paths_misses_by_a_hair() {
    let (rounds, mut loose_ones_met) = (testing::rounds(60), 0);
    for seed in 0..rounds {
        let (vars, random) = (variables(), &mut Rng::with_seed(seed));
        let ((states, inputs), steps) = (vars.split_at(2), random.usize(1..4));
        let updates = [piecewise(&vars, seed, random), linear(&vars, random)];
        let reached = |_| {
            let mut now = point(&vars, random);
            for _ in 0..steps {
                let next = updates.iter().map(|update| Value::Number(value(update, &now)));
                let next: Vec<_> = states.iter().cloned().zip(next).collect();
                now = point(inputs, random);
                now.0.extend(next);
            }
            value(&states[0].term(), &now)
        };
        let highest = (0..60).map(reached).max().unwrap();
        let equations = states.iter().zip(&updates).map(|(var, to)| var.later(1).term().equals(to));
        let step = Term::and(equations.chain(unit_box(inputs)));
        let meets = |bound: Rational| {
            let reach = BoundedReach {
                states: states.into(),
                start: Term::and(unit_box(states)),
                step: step.clone(),
                given: vec![],
                steps,
                tail: 0,
                exit: None,
                assertions: vec![(steps, states[0].term().at_most(&Term::number(bound)))],
            };
            flow::proves_assertions(&reach, &|_| None)
        };
        assert!(!meets(&highest - hair()), "seed {seed}");
        loose_ones_met += u64::from(meets(highest + Rational::from(5)));
    }
    assert!(loose_ones_met * 10 > rounds * 9, "{loose_ones_met}");
}

#[test]
fn a_singular_matrix_is_semidefinite_and_a_hair_less_is_not() {
    for seed in 0..testing::rounds(60) {
        let random = &mut Rng::with_seed(seed);
        let size = random.usize(2..9);
        let rows: Vec<Vec<Rational>> =
            (0..size).map(|_| (1..size).map(|_| fraction(random)).collect()).collect();
        let is_semidefinite = |shift: Rational| {
            let entry = |i: usize, j: usize| {
                let product = number::dot(&Vec::from_iter(rows[i].iter().zip(&rows[j])));
                if i == j { product + &shift } else { product }
            };
            let lower = (0..size).map(|i| (0..=i).map(|j| entry(i, j)).collect());
            is_positive_semidefinite(&Vec::from_iter(lower))
        };
        let shifts = [number::ratio(1, 1000), hair(), Rational::ZERO, -hair()];
        assert_eq!(shifts.map(is_semidefinite), [true, true, true, false], "seed {seed}");
    }
}

fn curved(vars: &[Var], kind: usize, random: &mut Rng) -> Term {
    use kernel::logic::Function::{self, Log, Reciprocal, Sqrt};
    let [a, b, c] = [(); 3].map(|()| linear(vars, random));
    let functions = [&Function::CALLED[..], &[Reciprocal]].concat();
    let function = functions[kind % functions.len()];
    let argument =
        if matches!(function, Log | Sqrt | Reciprocal) { &a + &Term::number(2) } else { a };
    &(&argument.apply(function) * &b) + &c.scaled(&3.into()).apply(Function::Sin)
}

/// A hair below the value at some point of the box, which is so much more than a float can tell.
fn beaten_bound(term: &Term, values: &Assignment) -> Option<Term> {
    let value = Enclosure::of_point(values, None).of(term)?;
    Some(term.at_most(&Term::number(value.low - hair())))
}

#[test]
fn no_method_shows_a_bound_that_a_function_breaks() {
    let (vars, mut shown) = (&variables()[..2], 0);
    let solver = &mut prover::solver(&Backend::Z3, &Budget::unlimited());
    for seed in 0..testing::rounds(45) {
        let random = &mut Rng::with_seed(seed);
        let (term, within) = (curved(vars, seed as usize, random), Term::and(unit_box(vars)));
        let height = |values: &Assignment| {
            Enclosure::of_point(values, None).of(&term).map(|range| range.low)
        };
        let best = (0..60).map(|_| point(vars, random)).max_by_key(height).unwrap();
        let Some(broken) = beaten_bound(&term, &best) else { continue };
        let condition = |goal: &Term| {
            Condition::new("", "", vec![Block::forall(vars.into())], within.clone(), goal.clone())
        };
        assert!(!Parts::new(solver, &FINDER).show(&condition(&broken)), "seed {seed}: {broken}");
        let generous = term.at_most(&Term::number(height(&best).unwrap() + Rational::ONE));
        shown += u64::from(Parts::new(solver, &FINDER).show(&condition(&generous)));

        let step = Term::and([
            vars[0].later(1).term().equals(&term),
            vars[1].later(1).term().equals(&vars[1].term()),
        ]);
        let assertion = vars[0].term().at_most(&Term::number(height(&best).unwrap() - hair()));
        let reach = BoundedReach {
            states: vars.into(),
            start: within,
            step,
            given: vec![],
            steps: 1,
            tail: 0,
            exit: None,
            assertions: vec![(1, assertion)],
        };
        let budget = Budget::new(std::time::Duration::from_millis(200));
        assert_ne!(
            budget.enforce(|| flow::proves_assertions(&reach, &|_| None)).ok(),
            Some(true),
            "seed {seed}"
        );
    }
    assert!(shown >= 30, "only {shown} true bounds are shown");
}

/// Two states and an input, in the unit box, with updates that shrink it.
fn shrinking_plant(seed: u64, random: &mut Rng) -> [Term; 2] {
    let vars = variables();
    let first = match seed % 7 {
        5 => curved(&vars, seed as usize / 7, random),
        6 => &linear(&vars, random) - &(&vars[0].term() * &linear(&vars, random)),
        kind => piecewise(&vars, kind, random),
    };
    [first.scaled(&number::ratio(1, 2)), linear(&vars, random)]
}

/// Its states, rounded by far less than a hair.
fn random_run(updates: &[Term; 2], mut now: Assignment, inputs: &[Assignment]) -> Vec<Assignment> {
    let mut run = vec![now.clone()];
    for input in inputs {
        now.0.extend(input.0.clone());
        let mut known = Enclosure::of_point(&now, Some(200));
        let next = updates.iter().map_while(|update| Some(Value::Number(known.of(update)?.low)));
        now = Assignment(variables().into_iter().zip(next).collect());
        if now.0.len() < 2 {
            break;
        }
        run.push(now.clone());
    }
    run
}

#[test]
fn no_grid_meets_a_goal_that_one_of_its_plays_misses() {
    let (rounds, mut loose_ones_met) = (testing::rounds(42), 0);
    for seed in 0..rounds {
        let (vars, random) = (variables(), &mut Rng::with_seed(seed));
        let ((states, inputs), updates) = (vars.split_at(2), shrinking_plant(seed, random));
        let equations = states.iter().zip(&updates).map(|(var, to)| var.later(1).term().equals(to));
        let plays = BoundedReach {
            states: states.into(),
            start: Term::and(states.iter().map(|var| var.term().equals(&Term::number(0)))),
            step: Term::and(equations.chain(unit_box(inputs))),
            given: vec![],
            steps: random.usize(1..4),
            tail: 0,
            exit: None,
            assertions: vec![],
        };
        let (x, y, yes) = (states[0].term(), states[1].term(), Term::bool(true));
        let terms = vec![
            x.scaled(&random.i64(1..6).into()),
            &y.scaled(&3.into()) + &x.scaled(&fraction(random)),
        ];
        let reach = UnboundedReach {
            plays,
            terms,
            always: yes.clone(),
            staying: yes,
            transient: 3,
            recurring: vec![],
            delay: 6,
        };
        let is_met = |reach: UnboundedReach| {
            let budget = Budget::new(std::time::Duration::from_secs(1));
            budget.enforce(|| flow::meets_goals(&reach)).is_ok_and(|result| result.is_ok())
        };
        let mut heights = |is_steady: bool| {
            let first = point(inputs, random);
            let next = |_| if is_steady { first.clone() } else { point(inputs, random) };
            let origin = states.iter().map(|var| (var.clone(), Value::Number(0.into())));
            let run = random_run(
                &updates,
                Assignment(origin.collect()),
                &Vec::from_iter((0..40).map(next)),
            );
            Vec::from_iter(run.iter().map(|state| value(&x, state)))
        };
        let below = |bound: Rational| x.at_most(&Term::number(bound));
        let highest = (0..6).flat_map(|_| heights(false)).max().unwrap();
        let near = number::power(&number::ratio(1, 10), 25);
        assert!(
            !is_met(UnboundedReach { always: below(&highest - &near), ..reach.clone() }),
            "seed {seed}"
        );
        // No round takes over three steps, so the transient ends by step 9.
        let steady = heights(true);
        if let Some(late) = steady.get(9..).and_then(|late| late.iter().max()) {
            assert!(
                !is_met(UnboundedReach { staying: below(late - &near), ..reach.clone() }),
                "seed {seed}"
            );
            let never = below(steady.iter().min().unwrap() - &near);
            assert!(
                steady.len() <= 40
                    || !is_met(UnboundedReach { recurring: vec![never], ..reach.clone() }),
                "seed {seed}"
            );
        }
        let loose = below(highest + Rational::ONE);
        loose_ones_met += u64::from(is_met(UnboundedReach {
            staying: loose.clone(),
            recurring: vec![loose],
            ..reach
        }));
    }
    assert!(loose_ones_met * 3 > rounds * 2, "{loose_ones_met}");
}

#[test]
fn no_bounded_reach_of_two_runs_meets_a_gap_that_they_pass() {
    let (rounds, mut loose_ones_met) = (testing::rounds(70), 0);
    for seed in 0..rounds {
        let (vars, random) = (variables(), &mut Rng::with_seed(seed));
        let ((states, inputs), updates) = (vars.split_at(2), shrinking_plant(seed, random));
        let (steps, apart) = (random.usize(1..30), number::ratio(1, 1000));
        let on = |trace: &str, term: &Term| {
            term.rename(
                |var| if inputs.contains(var) { var.clone() } else { var.on(trace, var.moment) },
            )
        };
        let gap = |var: &Var| &on("a", &var.term()) - &on("b", &var.term());
        let mut reached = || {
            let (first, choices) =
                (point(states, random), Vec::from_iter((0..steps).map(|_| point(inputs, random))));
            let moved = |var: &Var| {
                let side = Rational::from(if random.bool() { 1 } else { -1 });
                (var.clone(), Value::Number(value(&var.term(), &first) + side * &apart))
            };
            let second = Assignment(states.iter().map(moved).collect());
            let [a, b] = [first, second].map(|start| random_run(&updates, start, &choices));
            Some(value(&states[0].term(), a.get(steps)?) - value(&states[0].term(), b.get(steps)?))
        };
        let Some(widest) = (0..20).filter_map(|_| reached()).max() else { continue };
        let step = states.iter().zip(&updates).map(|(var, to)| var.later(1).term().equals(to));
        let (step, close) = (Term::and(step), Interval { low: -&apart, high: apart });
        let start = states.iter().map(|var| close.holds_of(&gap(var)));
        let reach = BoundedReach {
            states: ["a", "b"]
                .iter()
                .flat_map(|trace| states.iter().map(|var| var.on(trace, var.moment)))
                .collect(),
            start: Term::and(start.chain([on("a", &Term::and(unit_box(states)))])),
            step: Term::and([on("a", &step), on("b", &step), Term::and(unit_box(inputs))]),
            given: vec![],
            steps,
            tail: 0,
            exit: None,
            assertions: vec![],
        };
        let meets = |bound: Rational| {
            let assertions = vec![(steps, gap(&states[0]).at_most(&Term::number(bound)))];
            let (reach, budget) = (
                BoundedReach { assertions, ..reach.clone() },
                Budget::new(std::time::Duration::from_millis(150)),
            );
            budget.enforce(|| flow::proves_assertions(&reach, &|_| None)).unwrap_or(false)
        };
        assert!(!meets(widest - hair()), "seed {seed}");
        loose_ones_met += u64::from(meets(number::ratio(1, 100)));
    }
    assert!(loose_ones_met * 3 > rounds, "{loose_ones_met}");
}
