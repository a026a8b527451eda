//! Coordinates in which a set lies in the cube `[-1, 1]ⁿ`, that is, an enclosing parallelotope. The
//! set is given by slabs (two-sided bounds on linear terms), and by bounds on sums of squares.

use kernel::logic::eliminate::constant_bounds;
use kernel::logic::{
    Interval, Kind, Map, Rational, Relation, Set, Side, Sort, Substitution, Term, Var, number,
};

/// Each point of the set has the `values`, for some `axes` in `[-1, 1]`. A variable without a value
/// is unconstrained, and the values of others may read it.
#[derive(Clone, Default)]
pub struct Frame {
    pub values: Substitution,
    pub axes: Set<Var>,
}

/// Linear terms with their ranges.
pub type Slabs = Vec<(Term, Interval)>;

impl Frame {
    /// Solves each slab for one variable that `is_open`, the narrowest slab first. The names of the
    /// axes start with `name`.
    pub fn new(mut slabs: Slabs, is_open: &dyn Fn(&Var) -> bool, name: &str) -> Frame {
        let open_parts = |form: &Term| -> Vec<(Var, Rational)> {
            let parts = form.linear_parts().1.into_iter();
            parts
                .filter_map(|(part, weight)| Some((part.as_var().filter(is_open)?, weight)))
                .collect()
        };
        slabs.sort_by_cached_key(|(form, range)| {
            let largest = open_parts(form).iter().map(|(_, weight)| number::abs(weight)).max();
            range.width() / largest.unwrap_or(Rational::ONE)
        });
        // If all slabs are used, their order is free, and a triangular system is solved far sooner
        // from its shortest row.
        let open: Set<Var> =
            slabs.iter().flat_map(|slab| open_parts(&slab.0)).map(|part| part.0).collect();
        if open.len() == slabs.len() {
            slabs.sort_by_cached_key(|(form, _)| open_parts(form).len());
        }
        let (mut frame, mut read) = (Frame::default(), Set::<Var>::default());
        for (form, range) in slabs {
            let form = form.substitute(&frame.values);
            let candidates =
                open_parts(&form).into_iter().filter(|(var, _)| !frame.axes.contains(var));
            let Some((var, weight)) = candidates.max_by_key(|(_, weight)| number::abs(weight))
            else {
                continue;
            };
            let mut level = Term::number(range.middle());
            if range.as_point().is_none() {
                let axis = Var::new(&format!("{name} {:04}", frame.axes.len()), Sort::Real);
                level = &level + &axis.term().scaled(&(range.width() / Rational::from(2)));
                frame.axes.insert(axis);
            }
            let value = &var.term() + &(&level - &form).scaled(&(Rational::ONE / weight));
            if read.contains(&var) {
                let readers = frame.values.values_mut().filter(|earlier| earlier.mentions(&var));
                readers.for_each(|earlier| *earlier = earlier.assign(&var, &value));
            }
            read.extend(value.variables());
            frame.values.insert(var, value);
        }
        frame
    }

    /// The range of a linear term, if the frame confines it.
    pub fn range(&self, form: &Term) -> Option<Interval> {
        let (centre, parts) = form.substitute(&self.values).linear_parts();
        let reach = |(part, weight): &(Term, Rational)| {
            self.axes.contains(&part.as_var()?).then(|| number::abs(weight))
        };
        let radius = parts.iter().try_fold(Rational::ZERO, |sum, part| Some(sum + reach(part)?))?;
        Some(Interval { low: &centre - &radius, high: centre + radius })
    }
}

pub fn is_affine(term: &Term) -> bool {
    match term.kind() {
        Kind::Sum(_, parts) => parts.iter().all(|(part, _)| matches!(part.kind(), Kind::Var(_))),
        other => matches!(other, Kind::Var(_) | Kind::Number(_)),
    }
}

/// The linear terms that the conjuncts, in negation normal form, bound on both sides.
pub fn linear_slabs(conjuncts: &[Term]) -> Slabs {
    let mut slabs = slabs(conjuncts);
    slabs.retain(|(form, _)| is_affine(form));
    slabs
}

/// The terms, linear or not, that the conjuncts bound on both sides.
pub fn slabs(conjuncts: &[Term]) -> Slabs {
    let mut bounds: Map<Term, (Option<Rational>, Option<Rational>)> = Map::default();
    let rational = conjuncts
        .iter()
        .flat_map(|conjunct| conjunct.with_rational_bounds(Side::Outer).conjuncts());
    for conjunct in &Vec::from_iter(rational) {
        let (form, (low, high)) = match conjunct.kind() {
            Kind::Compare(left, ..) if let Some(var) = left.as_var() => {
                (left.clone(), constant_bounds(&var, conjunct))
            }
            Kind::Compare(left, relation, bound) => {
                let end =
                    |is_end: bool| (is_end || *relation == Relation::Equal).then(|| bound.clone());
                (left.clone(), (end(relation.is_lower_bound()), end(relation.is_upper_bound())))
            }
            Kind::Or(_) if let [only] = &Vec::from_iter(conjunct.variables())[..] => {
                (only.term(), constant_bounds(only, conjunct))
            }
            _ => continue,
        };
        let known = bounds.entry(form).or_default();
        known.0 = known.0.take().max(low);
        known.1 = known.1.take().into_iter().chain(high).min();
    }
    let slab = |(form, (low, high)): (Term, (Option<Rational>, Option<Rational>))| {
        Some((form, Interval { low: low?, high: high? }))
            .filter(|(_, range)| range.low <= range.high)
    };
    bounds.into_iter().filter_map(slab).collect()
}

/// The slabs that follow from bounds on sums of squares and fourth powers: if the sum is at most a constant, so is
/// each summand.
pub fn square_slabs(conjuncts: &[Term]) -> Slabs {
    let of = |conjunct: &Term| -> Option<Slabs> {
        let Kind::Compare(left, relation, bound) = conjunct.kind() else { return None };
        if !relation.is_upper_bound() || number::is_negative(bound) {
            return None;
        }
        let slab = |(square, weight): (Term, Rational)| match square.kind() {
            Kind::Product(factors)
                if let [(form, power @ (2 | 4))] = &factors[..]
                    && is_affine(form)
                    && !number::is_negative(&weight) =>
            {
                let root = number::root_above(&(bound / weight));
                let radius = if *power == 4 { number::root_above(&root) } else { root };
                Some((form.clone(), Interval { low: -&radius, high: radius }))
            }
            _ => None,
        };
        left.linear_parts().1.into_iter().map(slab).collect()
    };
    conjuncts.iter().filter_map(of).flatten().collect()
}
