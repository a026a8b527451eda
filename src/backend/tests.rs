//! Each operator, against plain arithmetic: the evaluators, the solver's encoding and the printer.

use super::{Answer, Backend, Budget, Solver};
use crate::logic::{
    Assignment, Enumeration, Rational, Relation, Sort, Term, Value, Var, number, testing,
};
use crate::numeric::{Layout, Tape};
use fastrand::Rng;
use std::sync::Arc;
use std::time::Duration;

/// Makes random terms, each with the value that it must have at one point.
struct Generator {
    random: Rng,
    point: Vec<(Var, Rational)>,
    gear: Arc<Enumeration>,
}

impl Generator {
    fn new(seed: u64) -> Generator {
        let mut random = Rng::with_seed(seed);
        let gear = Arc::new(Enumeration {
            name: "Gear".into(),
            members: ["low", "mid", "top"].map(String::from).into(),
        });
        let sorts =
            [Sort::Real, Sort::Real, Sort::Int, Sort::Int, Sort::Bool, Sort::Enum(gear.clone())];
        let variable = |(name, sort): (&str, Sort)| {
            let value = match sort {
                Sort::Real => number::ratio(random.i64(-6..7), 2),
                Sort::Int => random.i64(-3..4).into(),
                _ => random.usize(..sort.values().unwrap().len()).into(),
            };
            (Var::new(name, sort), value)
        };
        Generator {
            point: ["x", "y", "m", "n", "on", "gear"]
                .into_iter()
                .zip(sorts)
                .map(variable)
                .collect(),
            random,
            gear,
        }
    }

    fn variable(&self, index: usize) -> (Term, Rational) {
        (self.point[index].0.term(), self.point[index].1.clone())
    }

    fn number(&mut self, depth: u32) -> (Term, Rational) {
        let (constant, choice) = (
            number::ratio(self.random.i64(-4..5), self.random.u64(1..4)),
            self.random.usize(..if depth == 0 { 6 } else { 17 }),
        );
        if choice < 6 {
            return if choice < 4 {
                self.variable(choice)
            } else {
                (Term::number(constant.clone()), constant)
            };
        }
        let ((a, x), (b, y)) = (self.number(depth - 1), self.number(depth - 1));
        match choice {
            6 => (&a + &b, x + y),
            7 => (&a - &b, x - y),
            8 => (&a * &b, x * y),
            9 => (a.scaled(&constant), x * constant),
            10 => (a.power(2), &x * &x),
            11 => (a.max(&b), x.max(y)),
            12 => (a.min(&b), x.min(y)),
            13 => (a.abs(), x.clone().max(-x)),
            14 => (a.floor(), x.floor().into()),
            _ => {
                let (test, holds) = self.boolean(depth - 1);
                (Term::ite(&test, &a, &b), if holds { x } else { y })
            }
        }
    }

    fn boolean(&mut self, depth: u32) -> (Term, bool) {
        let choice = self.random.u8(..if depth == 0 { 8 } else { 14 });
        if choice < 6 {
            let ((a, x), (b, y)) = (self.number(depth.saturating_sub(1)), self.number(0));
            let (relation, holds) = [
                (Relation::Less, x < y),
                (Relation::AtMost, x <= y),
                (Relation::Equal, x == y),
                (Relation::Unequal, x != y),
                (Relation::AtLeast, x >= y),
                (Relation::Greater, x > y),
            ][choice as usize];
            return (a.compare(relation, &b), holds);
        } else if choice < 8 {
            let ((var, value), member) =
                (self.variable(choice as usize - 2), self.random.usize(..3));
            return if choice == 6 {
                (var, value.is_one())
            } else {
                (var.equals(&Term::member(&self.gear, member)), value == member.into())
            };
        }
        let ((a, x), (b, y), (c, z)) =
            (self.boolean(depth - 1), self.boolean(depth - 1), self.boolean(0));
        match choice {
            8 => (!a, !x),
            9 => (Term::and([a, b, c]), x && y && z),
            10 => (Term::or([a, b, c]), x || y || z),
            11 => (a.implies(&b), !x || y),
            12 => (a.equals(&b), x == y),
            _ => (Term::ite(&a, &b, &c), if x { y } else { z }),
        }
    }
}

#[test]
fn every_operator_means_the_same_everywhere() {
    let mut sources = crate::diagnostic::Sources::default();
    sources.add("", "enum Gear { low, mid, top } system S { input x, y: real; input m, n: int; input on: bool; input gear: Gear; }");
    let model = crate::model::analyse(&sources).model;
    let mut solver = Solver::new(&Backend::Z3, &Budget::unlimited());
    for seed in 0..testing::rounds(600) {
        let mut generator = Generator::new(seed);
        let ((number, value), (test, holds)) = (generator.number(3), generator.boolean(3));
        let claim =
            Term::and([number.equals(&Term::number(value)), if holds { test } else { !test }]);
        let typed = |(var, value): &(Var, Rational)| {
            (
                var.clone(),
                if var.sort == Sort::Bool {
                    Value::Bool(value.is_one())
                } else {
                    Value::Number(value.clone())
                },
            )
        };
        let point = Assignment(generator.point.iter().map(typed).collect());
        let layout = Layout::of(point.0.keys().cloned());
        let reread =
            model.read_condition(&claim.to_string(), &model.systems[0], &[], true).unwrap();
        for form in [&claim, &claim.negation_normal_form(), &reread] {
            assert!(
                point.satisfies(form)
                    && Tape::<Rational>::new(form, &layout).holds(&layout.point(&point)),
                "seed {seed}: {form}"
            );
            assert!(
                form.substitute(&point.substitution(point.0.keys())).is_true(),
                "seed {seed}: {form}"
            );
        }
        // As an assumption, the claim reaches the solver with nothing put in.
        let at_point = Term::and(point.0.keys().map(|var| var.term().equals(&point.constant(var))));
        assert!(
            matches!(solver.ask(&at_point, &[!&claim], 0, Duration::MAX), Answer::Unsat(_)),
            "seed {seed}: {claim}"
        );
    }
}
