//! The recursion on upper bounds: if `V` bounds a face `j` steps later, then a polynomial above
//! `V(next(x, w))` for all inputs `w` bounds it `j + 1` steps later.
//!
//! The polynomials are over the axes of a parallelotope around the domain. All that is said of them
//! holds only for paths whose states are in the domain at each step before the last.

use super::faces::{Faces, Facts, Ranges};
use super::lifted::Lifted;
use super::precision;
use crate::flow::affine::Affine;
use crate::flow::fixed::{Fixed, ONE};
use crate::flow::interval::to_rational;
use crate::flow::monomials::Monomials;
use crate::flow::program::Program;
use crate::flow::stepping::ExplicitSystem;
use crate::flow::zonotope::Zonotope;
use crate::frame::Frame;
use kernel::logic::{Rational, Substitution, Term, Var, interrupt};
use kernel::lower::BoundedReach;
use std::rc::Rc;

/// What does not depend on the domain.
pub struct System {
    pub faces: Faces,
    /// The first value of each face, and what its noise symbols stand for.
    first: (Option<Vec<Affine>>, Rc<Monomials>),
    /// The next value of each face.
    next: Vec<Term>,
    step: Program,
    facts: Facts,
    inputs: Vec<Var>,
    of_states: Monomials,
    /// The same up to a higher degree, for the square of a polynomial.
    for_squares: Monomials,
    /// Their axes are those of the states, and then the inputs. They may be of a higher degree,
    /// which is economised.
    with_inputs: Rc<Monomials>,
    /// For each of them that is not.
    roles: Vec<Role>,
}

/// What a monomial of states and inputs is. The indices are those of the monomials of the states.
enum Role {
    State(usize),
    /// One input, times 1 or a monomial of the states.
    Input(usize, Option<usize>),
    Other {
        is_square: bool,
    },
}

pub struct Recursion<'a> {
    system: &'a System,
    /// Each axis as a face, less an offset, times a factor.
    axes: Vec<(usize, Affine, Affine)>,
    step: Lifted,
    /// Forms that are never negative, in the order in which they are used.
    guards: Vec<Affine>,
    /// For each face, upper bounds on its negation and on itself.
    pub bounds: Vec<[Affine; 2]>,
    /// If so, the bounds are only a guess.
    ignores_errors: bool,
}

impl System {
    pub fn new(faces: Faces, reach: &BoundedReach, stepping: &ExplicitSystem) -> System {
        let ExplicitSystem { start, step } = stepping;
        let at = |value: &dyn Fn(&Var) -> Term| {
            let values: Substitution =
                faces.states.iter().map(|var| (var.clone(), value(var))).collect();
            Vec::from_iter(faces.terms.iter().map(|face| face.substitute(&values)))
        };
        let (first, next) = (at(&|var| start.value(var)), at(&|var| step.value(&var.later(1))));
        let read = |axes: &[Var], terms: &[Term]| {
            let is_read = |axis: &&Var| terms.iter().any(|term| term.mentions(axis));
            Vec::from_iter(axes.iter().filter(is_read).cloned())
        };
        let (start_axes, inputs) = (read(&start.axes, &first), read(&step.axes, &next));
        let program = Program::new(&next).with_counterparts(&stepping.on_first_trace(reach));
        let states = faces.states.len();
        let degree =
            precision::degree(&program, states, start_axes.len().max(states + inputs.len()));
        let [of_states, at_start] =
            [states, start_axes.len()].map(|axes| Monomials::up_to(axes, degree));
        let axes = states + inputs.len();
        let with_inputs =
            Monomials::up_to(axes, precision::working_degree(&program, axes, degree).max(degree));
        let role = |index: usize| {
            let factors = with_inputs.factors(index);
            let (of_state, others) =
                factors.split_at(factors.partition_point(|axis| *axis < states));
            match (of_states.index_of(of_state), others) {
                (Some(of_state), []) => Role::State(of_state),
                (of_state, [input]) => Role::Input(input - states, of_state),
                _ => Role::Other { is_square: with_inputs.is_square(index) },
            }
        };
        let at_start = Rc::new(at_start);
        System {
            roles: (0..Monomials::number(axes, degree) - 1).map(role).collect(),
            first: (forms_of(&first, &mut cube(&start_axes, &at_start)), at_start),
            facts: faces.facts(&program, &inputs),
            with_inputs: with_inputs.into(),
            for_squares: Monomials::up_to(
                states,
                precision::degree_of_squares(states, degree).max(degree),
            ),
            step: program,
            faces,
            next,
            inputs,
            of_states,
        }
    }

    /// A form that is nowhere below `|g|`: the chord over its range, or a parabola that touches it.
    fn above_magnitude(&self, gain: &Affine) -> Option<Affine> {
        let range = self.of_states.range(gain)?;
        let Some(slope) = precision::parabola(gain, range)
            .filter(|slope| *slope > 0 && self.of_states.degree > 1)
        else {
            let twice =
                Affine::default().plus(&Affine::exactly(2 * ONE), &gain.positive_part(range)?)?;
            return twice.minus(gain);
        };
        // For any positive `k`, `|g|` is at most `((k·g)² + 1) / 2k`.
        let scaled = Affine::default().plus(&Affine::exactly(slope), gain)?;
        let square = scaled.product(&scaled, true, &self.for_squares)?;
        let square = self.for_squares.economised(square, self.of_states.degree)?;
        let half_inverse = (Fixed::MAX / slope).checked_add(2)?;
        Affine::exactly(half_inverse).plus(&Affine::exactly(half_inverse), &square)
    }

    pub fn first_ranges(&self) -> Option<Ranges> {
        self.first.0.as_ref()?.iter().map(|form| self.first.1.range(form)).collect()
    }
}

impl<'a> Recursion<'a> {
    /// The bounds one step ahead. No side of the domain may be a point.
    pub fn new(system: &'a System, domain: &Ranges) -> Option<Recursion<'a>> {
        let (faces, chosen) = (&system.faces, precision::frame(&system.faces, domain)?);
        let slabs =
            chosen.iter().map(|face| (faces.terms[*face].clone(), to_rational(domain[*face])));
        let frame = Frame::new(slabs.collect(), &|_| true, "domain");
        let inverse = |axis: &Var| {
            chosen.iter().find_map(|face| {
                let (offset, parts) = faces.terms[*face].substitute(&frame.values).linear_parts();
                let [(_, radius)] = parts.as_slice() else { return None };
                let factor =
                    Affine::of(&(Rational::ONE / radius)).filter(|_| parts[0].0 == axis.term());
                Some((*face, Affine::of(&offset)?, factor?))
            })
        };
        let axes: Vec<_> = frame.axes.iter().map(inverse).collect::<Option<_>>()?;
        if axes.len() != faces.states.len() {
            return None;
        }
        let all_axes = Vec::from_iter(frame.axes.iter().chain(&system.inputs).cloned());
        let mut zonotope = cube(&all_axes, &system.with_inputs);
        let states = faces.states.iter().map(|var| frame.values.get(var).cloned());
        let states = forms_of(&states.collect::<Option<Vec<_>>>()?, &mut zonotope)?;
        zonotope.forms.extend(faces.states.iter().cloned().zip(states));
        zonotope.facts = system.facts.on(domain);
        let values = system.step.run(&mut zonotope);
        let next: Vec<Affine> =
            system.next.iter().map(|term| values.of(term).cloned()).collect::<Option<_>>()?;
        let step = Lifted::new(&on_axes(&axes, &next)?, &system.of_states, &system.with_inputs)?;
        let economised = |form| system.with_inputs.economised(form, system.of_states.degree);
        let has_error = |guard: &Affine| guard.generators.len() > system.roles.len();
        let slacks = values.slacks_of_maxima().rev().filter_map(economised);
        let guards = slacks.filter(has_error).filter(precision::is_useful_guard).collect();
        let mut recursion =
            Recursion { system, axes, step, guards, bounds: vec![], ignores_errors: false };
        for form in next {
            let form = economised(form)?;
            let negated = Affine::default().minus(&form)?;
            recursion.bounds.push([recursion.above(negated)?, recursion.above(form)?]);
        }
        Some(recursion)
    }

    /// For a guess: the same recursion, whose further steps are no bounds.
    pub fn without_errors(self) -> Recursion<'a> {
        Recursion { ignores_errors: true, guards: vec![], ..self }
    }

    /// Looks one step further ahead.
    pub fn step(&mut self) -> Option<()> {
        interrupt::poll();
        let earlier = |bound: &Affine| self.above(self.step.substituted(bound)?);
        let both = |[low, high]: &[Affine; 2]| Some([earlier(low)?, earlier(high)?]);
        self.bounds = self.bounds.iter().map(both).collect::<Option<_>>()?;
        Some(())
    }

    /// A polynomial of the states that is nowhere in the domain below the form.
    fn above(&self, mut form: Affine) -> Option<Affine> {
        for guard in &self.guards {
            // Any multiple that is not negative is sound.
            let weight = precision::multiplier(&form, guard);
            if weight > 0 {
                form.add(&Affine::exactly(weight), guard)?;
            }
        }
        let System { of_states, roles, inputs, .. } = self.system;
        if self.ignores_errors {
            form.generators.truncate(roles.len());
            form.error = 0;
        }
        let zero = Affine { generators: vec![0; of_states.count()], ..Affine::default() };
        let (mut bound, mut gains) = (zero.clone(), vec![zero; inputs.len()]);
        let mut constant = form.centre.checked_add(form.error)?;
        for (index, weight) in form.generators.into_iter().enumerate() {
            match roles.get(index) {
                Some(Role::State(of_state)) => bound.generators[*of_state] = weight,
                Some(Role::Input(input, Some(of_state))) => {
                    gains[*input].generators[*of_state] = weight
                }
                Some(Role::Input(input, None)) => gains[*input].centre = weight,
                Some(Role::Other { is_square: true }) if weight < 0 => {}
                _ => constant = constant.checked_add(weight.checked_abs()?)?,
            }
        }
        // An input adds at most the magnitude of its gain.
        for gain in gains {
            bound.add(&Affine::exactly(ONE), &self.system.above_magnitude(&gain)?)?;
        }
        let centre = constant.checked_add(bound.centre)?.checked_add(bound.error)?;
        Some(Affine { centre, error: 0, ..bound })
    }

    /// The ranges of the faces, on the paths from anywhere in the domain.
    pub fn on_domain(&self) -> Option<Ranges> {
        self.ranges(|bound| Some(self.system.of_states.range(bound)?.1))
    }

    /// The monomials of the first state.
    pub fn start(&self) -> Option<Lifted> {
        let (first, monomials) = &self.system.first;
        Lifted::new(&on_axes(&self.axes, first.as_ref()?)?, &self.system.of_states, monomials)
    }

    /// The ranges of the faces, on the paths from the [`Recursion::start`].
    pub fn on_start(&self, start: &Lifted) -> Option<Ranges> {
        self.ranges(|bound| Some(self.system.first.1.range(&start.substituted(bound)?)?.1))
    }

    fn ranges(&self, greatest: impl Fn(&Affine) -> Option<Fixed>) -> Option<Ranges> {
        let range = |[low, high]: &[Affine; 2]| {
            let (low, high) = (greatest(low)?.checked_neg()?, greatest(high)?);
            // Ends that cross say that there is no such path, and then any range is sound.
            Some((low.min(high), high))
        };
        self.bounds.iter().map(range).collect()
    }
}

/// The values of the axes, from those of the faces.
fn on_axes(axes: &[(usize, Affine, Affine)], faces: &[Affine]) -> Option<Vec<Affine>> {
    let value = |(face, offset, factor): &(usize, Affine, Affine)| {
        Affine::default().plus(factor, &faces[*face].minus(offset)?)
    };
    axes.iter().map(value).collect()
}

fn cube(axes: &[Var], monomials: &Rc<Monomials>) -> Zonotope {
    Zonotope::of_axes(axes, &vec![(-ONE, ONE); axes.len()]).with_monomials(monomials.clone())
}

fn forms_of(terms: &[Term], zonotope: &mut Zonotope) -> Option<Vec<Affine>> {
    let program = Program::new(terms);
    let values = program.run(zonotope);
    terms.iter().map(|term| values.of(term).cloned()).collect()
}
