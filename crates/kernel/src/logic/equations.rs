//! Solves the equations among the conjuncts of a formula by substitution, in time about linear in
//! their size.

use super::isolate::definition;
use super::{Kind, Relation, Set, Substitution, Term, Var};

/// A formula in solved form. It holds exactly if each variable has its value, and the rest holds.
#[derive(Clone, Default)]
pub struct Solved {
    /// The solved variables. No value reads one of them.
    pub values: Substitution,
    /// The other conjuncts, in negation normal form, and without the solved variables.
    pub rest: Vec<Term>,
}

/// A value of a higher degree would make terms that nothing can expand.
const MAX_VALUE_DEGREE: u32 = 16;

/// Solves each equation for its latest variable that `is_open` allows.
pub fn solve(formula: &Term, is_open: &dyn Fn(&Var) -> bool) -> Solved {
    solve_up_to(MAX_VALUE_DEGREE, formula, is_open)
}

/// The same, with values of at most this degree.
pub fn solve_up_to(degree: u32, formula: &Term, is_open: &dyn Fn(&Var) -> bool) -> Solved {
    let mut solved =
        Solved { rest: formula.negation_normal_form().conjuncts(), ..Solved::default() };
    let mut read = Set::default();
    loop {
        let count = solved.values.len();
        let mut rest = vec![];
        // Literals such as `p` and `!p` come first, so that a known Boolean is not defined by a
        // formula.
        solved.rest.sort_by_key(|conjunct| {
            conjunct.size() > 2 || matches!(conjunct.kind(), Kind::Compare(..))
        });
        for conjunct in std::mem::take(&mut solved.rest) {
            let found = is_equation(&conjunct)
                .then(|| latest_definition(&conjunct.substitute(&solved.values), degree, is_open));
            let Some((var, value)) = found.flatten() else {
                rest.push(conjunct);
                continue;
            };
            if read.contains(&var) {
                let readers = solved.values.values_mut().filter(|earlier| earlier.mentions(&var));
                readers.for_each(|earlier| *earlier = earlier.assign(&var, &value));
            }
            read.extend(value.variables());
            solved.values.insert(var, value);
        }
        if solved.values.len() == count {
            return Solved { rest, ..solved };
        }
        solved.rest = Term::and(rest).substitute(&solved.values).negation_normal_form().conjuncts();
    }
}

fn is_equation(conjunct: &Term) -> bool {
    !conjunct.has_quantifier()
        && match conjunct.kind() {
            Kind::Compare(_, relation, _) => *relation == Relation::Equal,
            Kind::Var(_) | Kind::Not(_) | Kind::Same(..) => true,
            _ => false,
        }
}

fn latest_definition(
    equation: &Term,
    degree: u32,
    is_open: &dyn Fn(&Var) -> bool,
) -> Option<(Var, Term)> {
    let mut vars: Vec<Var> = equation.variables().into_iter().filter(is_open).collect();
    vars.sort_by(|a, b| (b.moment, &b.trace, &b.name).cmp(&(a.moment, &a.trace, &a.name)));
    vars.into_iter().find_map(|var| {
        let value = definition(&var, equation).filter(|value| value.degree() <= degree)?;
        Some((var, value))
    })
}
