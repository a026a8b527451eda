//! A linear relaxation of a nonlinear formula, by the sign, tangent and monotonicity lemmas of incremental
//! linearisation (Cimatti et al., 2018). Of a function it knows only that equal arguments give equal values.

use kernel::logic::{Function, Kind, Map, Relation, Sort, Term, Var};

/// `formula` with a variable in place of each product and function. It keeps all solutions, and may gain some.
pub fn relaxed(formula: &Term) -> Term {
    if formula.degree() <= 1 { formula.clone() } else { Names::default().relax(formula) }
}

/// The dividend and divisor of `floor(a / b)`, and that term.
fn as_quotient(term: &Term) -> Option<(Term, Term, Term)> {
    let Kind::Floor(ratio) = term.kind() else { return None };
    let Kind::Product(factors) = ratio.kind() else { return None };
    let (index, divisor) = factors.iter().enumerate().find_map(|(index, factor)| match factor {
        (base, 1) if let Kind::Apply(Function::Reciprocal, divisor) = base.kind() => {
            Some((index, divisor))
        }
        _ => None,
    })?;
    let others = [&factors[..index], &factors[index + 1..]].concat();
    Some((Term::product(others), divisor.clone(), term.clone()))
}

#[derive(Default)]
struct Names {
    products: Map<Term, Product>,
    /// By the function and its linear argument.
    applications: Map<(Function, Term), Term>,
}

struct Product {
    name: Term,
    factors: Vec<(Term, u32)>,
}

impl Names {
    fn relax(&mut self, formula: &Term) -> Term {
        let mut facts = vec![self.linear(formula)];
        for (dividend, divisor, quotient) in formula.subterms().iter().filter_map(as_quotient) {
            let rest = &dividend - &(&quotient * &divisor);
            let is_in_range =
                Term::and([rest.nonnegative(), rest.compare(Relation::Less, &divisor)]);
            let is_positive = divisor.compare(Relation::Greater, &Term::number(0));
            facts.push(self.linear(&is_positive.implies(&is_in_range)));
        }
        let atoms = facts[0].atoms();
        let products = Vec::from_iter(self.products.values());
        for (index, product) in products.iter().enumerate() {
            facts.push(product.sign());
            facts.extend(product.tangents(&atoms));
            facts.extend(products[..index].iter().filter_map(|other| product.compared_with(other)));
            facts.extend(
                products[..index].iter().filter_map(|other| product.with_common_factor(other)),
            );
        }
        for (index, ((function, argument), name)) in self.applications.iter().enumerate() {
            let earlier =
                self.applications.iter().take(index).filter(|(key, _)| key.0 == *function);
            facts.extend(
                earlier.map(|(key, other)| argument.equals(&key.1).implies(&name.equals(other))),
            );
        }
        Term::and(facts)
    }

    fn linear(&mut self, term: &Term) -> Term {
        term.rewrite(&mut |part| match part.kind() {
            Kind::Product(factors) => {
                if !self.products.contains_key(part) {
                    let factors = factors.iter().map(|(base, power)| (self.linear(base), *power));
                    let factors = factors.collect();
                    let name = self.fresh(part);
                    self.products.insert(part.clone(), Product { name, factors });
                }
                Some(self.products[part].name.clone())
            }
            Kind::Apply(function, argument) => {
                let key = (*function, self.linear(argument));
                let name = self.fresh(part);
                Some(self.applications.entry(key).or_insert(name).clone())
            }
            _ => None,
        })
    }

    fn fresh(&self, term: &Term) -> Term {
        let count = self.products.len() + self.applications.len();
        Var::new(&format!("product {count}"), term.sort().clone()).term()
    }
}

impl Product {
    /// The lemma that gives the product's sign from those of its factors.
    fn sign(&self) -> Term {
        let zero = Term::number(0);
        let is_zero = Term::or(self.factors.iter().map(|(base, _)| base.equals(&zero)));
        let odd = self.factors.iter().filter(|(_, power)| power % 2 == 1);
        let is_positive =
            odd.fold(Term::bool(true), |so_far, (base, _)| so_far.equals(&base.nonnegative()));
        let grows = self.factors.iter().filter(|_| *self.name.sort() == Sort::Int);
        let signed = Term::and([
            !self.name.equals(&zero),
            self.name.nonnegative().equals(&is_positive),
            is_positive.implies(&Term::and(grows.map(|(base, _)| self.name.at_least(base)))),
        ]);
        Term::ite(&is_zero, &self.name.equals(&zero), &signed)
    }

    /// The lemmas that compare `x y` with `c y`, for each `c` that one of `atoms` compares `x` with.
    fn tangents(&self, atoms: &[Term]) -> Vec<Term> {
        let [(first, 1), (second, 1)] = &self.factors[..] else { return vec![] };
        let lemma = |atom: &Term| {
            let Kind::Compare(left, _, bound) = atom.kind() else { return None };
            let other = if left == first { second } else { (left == second).then_some(first)? };
            let (plane, bound) = (other.scaled(bound), Term::number(bound.clone()));
            let above = left.at_least(&bound).implies(&self.name.at_least(&plane));
            let below = left.at_most(&bound).implies(&self.name.at_most(&plane));
            Some(other.nonnegative().implies(&Term::and([above, below])))
        };
        atoms.iter().filter_map(lemma).collect()
    }

    /// The lemma that integer multiples `a c` and `b c` are equal if `a` and `b` are, and else at least `c` apart.
    fn with_common_factor(&self, other: &Product) -> Option<Term> {
        let ([(p, 1), (q, 1)], [(r, 1), (s, 1)]) = (&self.factors[..], &other.factors[..]) else {
            return None;
        };
        let splits = [[p, q, r, s], [p, q, s, r], [q, p, r, s], [q, p, s, r]];
        let [a, common, b, _] = splits.into_iter().find(|[_, first, _, second]| first == second)?;
        let is_apart = |low: &Term, high: &Term, gap: Term| {
            Term::and([low.compare(Relation::Less, high), common.nonnegative()])
                .implies(&gap.at_least(common))
        };
        [a, b].iter().all(|factor| *factor.sort() == Sort::Int).then(|| {
            Term::and([
                a.equals(b).implies(&self.name.equals(&other.name)),
                is_apart(a, b, &other.name - &self.name),
                is_apart(b, a, &self.name - &other.name),
            ])
        })
    }

    /// The lemma that products of one form are monotone in nonnegative factors, and equal for equal ones.
    fn compared_with(&self, other: &Product) -> Option<Term> {
        let powers =
            |product: &Product| Vec::from_iter(product.factors.iter().map(|(_, power)| *power));
        let all = |test: fn(&Term, &Term) -> Term| {
            Term::and(self.factors.iter().zip(&other.factors).map(|(a, b)| test(&a.0, &b.0)))
        };
        (powers(self) == powers(other)).then(|| {
            Term::and([
                all(Term::equals).implies(&self.name.equals(&other.name)),
                all(|a, b| Term::and([a.nonnegative(), a.at_most(b)]))
                    .implies(&self.name.at_most(&other.name)),
                all(|a, b| Term::and([b.nonnegative(), b.at_most(a)]))
                    .implies(&other.name.at_most(&self.name)),
            ])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use kernel::logic::{Assignment, Value};

    /// Any lemma that is false of true values would lose a solution.
    #[test]
    fn a_solution_extends_to_one_of_the_relaxation() {
        let vars = ["x", "y", "z"].map(|name| Var::new(name, Sort::Int));
        let random = &mut fastrand::Rng::with_seed(0);
        for _ in 0..300 {
            let value = |var: &Var| (var.clone(), Value::Number(random.i32(-5..=5).into()));
            let mut values = Assignment(vars.iter().map(value).collect());
            let mut any = || vars[random.usize(..3)].term();
            let quotient = (&any() * &any().apply(Function::Reciprocal)).floor();
            let terms = [&any() * &any(), &any() * &any(), any(), any(), quotient];
            let true_atom = |term: &Term| {
                let atom = term.at_most(&Term::number(random.i32(-4..=4)));
                if values.satisfies(&atom) { atom } else { !atom }
            };
            let formula = Term::and(terms.iter().map(true_atom));
            let mut names = Names::default();
            let linear = names.relax(&formula);
            let applications = names
                .applications
                .iter()
                .map(|((function, argument), name)| (argument.apply(*function), name));
            let products =
                names.products.iter().map(|(term, product)| (term.clone(), &product.name));
            for (term, name) in applications.chain(products) {
                values.0.insert(name.as_var().unwrap(), values.evaluate(&term).unwrap());
            }
            assert!(linear.degree() <= 1 && values.satisfies(&linear), "{formula} at {values:?}");
        }
    }
}
