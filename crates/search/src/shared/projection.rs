//! Model-based projection (Komuravelli, Gurfinkel and Chaki, 2014): removes variables from a conjunction,
//! guided by one of its solutions.

use kernel::logic::eliminate::{definition, isolate};
use kernel::logic::{
    Assignment, Kind, Map, Relation, Set, Sort, Substitution, Term, Value, Var, number,
};

/// Literals without branches that hold in `example` and together entail `formula`.
pub fn implicant(formula: &Term, example: &Assignment) -> Option<Vec<Term>> {
    let mut walk = ImplicantWalk {
        evaluator: example.evaluator(),
        literals: Set::default(),
        done: Map::default(),
    };
    if !walk.evaluator.holds(formula) {
        return None;
    }
    walk.explain(formula)?;
    Some(walk.literals.into_iter().filter(|literal| !literal.is_true()).collect())
}

struct ImplicantWalk<'a> {
    evaluator: kernel::logic::Evaluator<'a>,
    literals: Set<Term>,
    done: Map<Term, Term>,
}

impl ImplicantWalk<'_> {
    /// Adds literals that fix the value of a Boolean, or the branches of any other term, and gives
    /// what is left of it.
    fn explain(&mut self, term: &Term) -> Option<Term> {
        if let Some(result) = self.done.get(term) {
            return Some(result.clone());
        }
        let value = self.evaluator.value(term)?;
        let holds = value == Value::Bool(true);
        let result = match term.kind() {
            Kind::And(parts) | Kind::Or(parts) if matches!(term.kind(), Kind::Or(_)) == holds => {
                let deciding: Vec<&Term> =
                    parts.iter().filter(|part| self.evaluator.holds(part) == holds).collect();
                self.explain(
                    deciding
                        .iter()
                        .find(|part| self.done.contains_key(**part))
                        .unwrap_or(&deciding[0]),
                )?
            }
            Kind::Ite(test, a, b) => {
                let branch = if self.explain(test)?.is_true() { a } else { b };
                self.explain(branch)?
            }
            Kind::Max(a, b) => {
                let (a, b) = (self.explain(a)?, self.explain(b)?);
                let (larger, smaller) =
                    if self.evaluator.holds(&a.at_least(&b)) { (a, b) } else { (b, a) };
                self.literals.insert(larger.at_least(&smaller));
                larger
            }
            Kind::Floor(inner) => {
                let (inner, floor) = (self.explain(inner)?, value.term(&Sort::Int));
                self.literals.extend([
                    inner.at_least(&floor),
                    inner.compare(Relation::Less, &(&floor + &Term::number(1))),
                ]);
                floor
            }
            Kind::Compare(left, relation, bound) => {
                let true_relation = if holds { *relation } else { relation.negated() };
                let relation = match true_relation {
                    Relation::Unequal if self.evaluator.number(left)? < *bound => Relation::Less,
                    Relation::Unequal => Relation::Greater,
                    relation => relation,
                };
                let literal = self.explain(left)?.compare(relation, &Term::number(bound.clone()));
                self.literals.insert(literal);
                Term::bool(holds)
            }
            _ => {
                let is_relation = matches!(term.kind(), Kind::Same(a, b) if a.as_var().is_some() && b.as_var().is_some());
                let mut failed = false;
                let rest = if is_relation {
                    term.clone()
                } else {
                    term.map_children(&mut |child| {
                        self.explain(child).unwrap_or_else(|| {
                            failed = true;
                            child.clone()
                        })
                    })
                };
                if failed {
                    return None;
                } else if *term.sort() != Sort::Bool {
                    self.done.insert(term.clone(), rest.clone());
                    return Some(rest);
                }
                self.literals.insert(if holds { rest } else { !rest });
                Term::bool(holds)
            }
        };
        self.done.insert(term.clone(), result.clone());
        Some(result)
    }
}

/// Terms for `vars` that meet the literals around `example`, and what is left of the literals.
pub fn solve_for(
    vars: &[Var],
    mut literals: Vec<Term>,
    example: &Assignment,
) -> (Substitution, Vec<Term>) {
    let (mut open, mut solved) = (vars.to_vec(), Substitution::default());
    while !open.is_empty() {
        let defined = open.iter().enumerate().rev().find_map(|(i, var)| {
            Some((i, literals.iter().find_map(|literal| definition(var, literal))?))
        });
        let (index, value) =
            defined.unwrap_or_else(|| (0, between_bounds(&open[0], &literals, example)));
        let var = open.remove(index);
        literals =
            Term::and(literals.iter().map(|literal| literal.assign(&var, &value))).conjuncts();
        solved.values_mut().for_each(|term| *term = term.assign(&var, &value));
        solved.insert(var, value);
    }
    (vars.iter().map(|var| (var.clone(), solved[var].clone())).collect(), literals)
}

/// Literals over `kept` alone that hold in `example`, and under which `literals` have a solution.
pub fn onto(kept: &[Var], literals: Vec<Term>, example: &Assignment) -> Vec<Term> {
    let mut others: Vec<Var> = Term::and(literals.clone())
        .variables()
        .into_iter()
        .filter(|var| !kept.contains(var))
        .collect();
    others.sort_by_key(|var| var.moment);
    solve_for(&others, literals, example).1
}

/// A term for `var` that lies between its tightest bounds in `example`, or else its value there.
fn between_bounds(var: &Var, literals: &[Term], example: &Assignment) -> Term {
    let bounds: Option<Vec<_>> = literals
        .iter()
        .filter(|literal| literal.mentions(var))
        .map(|literal| isolate(var, literal))
        .collect();
    let fits = |bounds: &Vec<(Relation, Term)>| {
        var.sort != Sort::Int || bounds.iter().all(|(_, bound)| *bound.sort() == Sort::Int)
    };
    let Some(bounds) = bounds.filter(fits) else { return example.constant(var) };
    let tightest = |sign: i32| {
        let side = bounds.iter().filter(|(relation, _)| relation.is_lower_bound() == (sign > 0));
        let rank = |(relation, bound): &&(Relation, Term)| {
            (example.evaluate(&bound.scaled(&sign.into())), relation.is_strict())
        };
        side.max_by_key(rank).map(|(relation, bound)| (relation.is_strict(), bound.clone()))
    };
    match (tightest(1), tightest(-1)) {
        (Some((false, bound)), _) | (_, Some((false, bound))) => bound,
        (Some((_, low)), Some((_, high))) if var.sort == Sort::Real => {
            (&low + &high).scaled(&number::ratio(1, 2))
        }
        (Some((_, low)), _) => &low + &Term::number(1),
        (_, Some((_, high))) => &high - &Term::number(1),
        (None, None) => example.constant(var),
    }
}
