//! The polynomial relaxation of a formula: comparisons over the reals, with a fresh variable (a
//! name) for each `max`, `floor` and function. If the formula has a solution, so does its
//! relaxation.

use kernel::logic::{Function, Kind, Map, Relation, Sort, Term, Var};

#[derive(Clone, Default)]
pub struct Relaxation {
    /// Comparisons other than `!=`.
    pub literals: Vec<Term>,
    /// What each name stands for, with earlier names inside.
    pub names: Map<Var, Named>,
    done: Map<Term, Option<Term>>,
}

#[derive(Clone)]
pub enum Named {
    Max(Term, Term),
    Floor(Term),
    Apply(Function, Term),
}

impl Relaxation {
    /// Leaves out each conjunct that is no comparison, or has a branch.
    pub fn of(conjuncts: &[Term]) -> Relaxation {
        let mut relaxation = Relaxation::default();
        for conjunct in conjuncts {
            let literal = relaxation.literal(conjunct);
            relaxation.literals.extend(literal);
        }
        relaxation
    }

    /// The conjunct over the names. `None` if it is no comparison, or has a branch.
    pub(crate) fn literal(&mut self, conjunct: &Term) -> Option<Term> {
        let Kind::Compare(left, relation, bound) = conjunct.kind() else { return None };
        let (relation, gap) = match relation {
            Relation::Unequal => return None,
            Relation::Greater if *left.sort() == Sort::Int => (Relation::AtLeast, 1),
            Relation::Less if *left.sort() == Sort::Int => (Relation::AtMost, -1),
            other => (*other, 0),
        };
        let bound = Term::number(bound + kernel::logic::Rational::from(gap));
        Some(self.polynomial(left)?.compare(relation, &bound))
    }

    /// The term with a name for each non-polynomial part. `None` if it has a branch.
    pub fn polynomial(&mut self, term: &Term) -> Option<Term> {
        if let Some(known) = self.done.get(term) {
            return known.clone();
        }
        let children = term.children().into_iter().map(|child| self.polynomial(child));
        let children: Option<Vec<Term>> = children.collect();
        let result = children.and_then(|children| match term.kind() {
            Kind::Number(_) => Some(term.clone()),
            Kind::Var(symbol) if symbol.sort.is_numeric() => {
                Some(term.as_var()?.with_sort(Sort::Real).term())
            }
            Kind::Sum(..) | Kind::Product(_) if children.iter().eq(term.children()) => {
                Some(term.clone())
            }
            Kind::Sum(..) | Kind::Product(_) => {
                let mut children = children.into_iter();
                Some(
                    term.map_children(&mut |child| {
                        children.next().unwrap_or_else(|| child.clone())
                    }),
                )
            }
            Kind::Max(..) => Some(self.name(Named::Max(children[0].clone(), children[1].clone()))),
            Kind::Floor(_) => Some(self.name(Named::Floor(children[0].clone()))),
            Kind::Apply(function, _) => {
                Some(self.name(Named::Apply(*function, children[0].clone())))
            }
            _ => None,
        });
        self.done.insert(term.clone(), result.clone());
        result
    }

    fn name(&mut self, named: Named) -> Term {
        let var = Var::new(&format!("value {:04}", self.names.len()), Sort::Real);
        self.names.insert(var.clone(), named);
        var.term()
    }

    /// The literals, and what is known of the names.
    pub fn all(&self) -> Vec<Term> {
        let facts = self.names.iter().flat_map(|(var, named)| named.facts(&var.term()));
        self.literals.iter().cloned().chain(facts).collect()
    }
}

impl Named {
    /// Polynomial constraints that hold if `value` is this term.
    pub fn facts(&self, value: &Term) -> Vec<Term> {
        match self {
            Named::Max(a, b) => {
                let is_one_of = (&(value - a) * &(value - b)).equals(&Term::number(0));
                vec![value.at_least(a), value.at_least(b), is_one_of]
            }
            // A helper asks for what it needs of a function.
            Named::Apply(..) => vec![],
            Named::Floor(a) => {
                vec![value.at_most(a), (value + &Term::number(1)).compare(Relation::Greater, a)]
            }
        }
    }
}
