//! Symbolic generalised Büchi automata. A machine owns some bits, and may read those of others.

use super::diagram::{Bdd, Bit, fixpoint};
use super::encoding::Encoding;
use kernel::logic::{Moment, Term};
use kernel::model::Trace;
use std::collections::BTreeSet;

/// Up to this many nodes, the steps from a set of states are best kept as one diagram.
const MAX_MONOLITHIC_NODES: usize = 8000;
/// More is worth it if that spares each image the cases of the inputs.
const MAX_NODES_WITH_INPUTS: usize = 400_000;

#[derive(Clone)]
pub struct Machine {
    pub bits: Vec<Bit>,
    pub inputs: Vec<Bit>,
    pub initial: Bdd,
    /// Conjuncts over current bits, inputs and next bits, each with the bits that it reads.
    pub step: Vec<(Bdd, BTreeSet<Bit>)>,
    /// An accepted run visits each of these infinitely often.
    pub justice: Vec<Bdd>,
}

/// An early-quantification schedule for a partitioned transition relation: conjuncts, each with the
/// bits that can be quantified once it has been applied.
pub struct Schedule(Vec<(Bdd, Bdd)>);

/// Images under the step of a machine that reads no bits of others.
pub struct Moves<'a> {
    forward: Schedule,
    backward: Schedule,
    machine: &'a Machine,
    encoding: &'a Encoding,
}

/// A path that ends in a loop. Each diagram is a single state.
pub struct Lasso {
    pub states: Vec<Bdd>,
    pub loop_start: usize,
}

impl Lasso {
    /// Each state, with the one that follows it.
    pub fn steps(&self) -> impl Iterator<Item = (&Bdd, &Bdd)> {
        self.states.iter().zip(self.states[1..].iter().chain([&self.states[self.loop_start]]))
    }
}

impl Machine {
    pub fn empty(encoding: &Encoding) -> Machine {
        Machine {
            bits: vec![],
            inputs: vec![],
            initial: encoding.diagrams.constant(true),
            step: vec![],
            justice: vec![],
        }
    }

    pub fn of_trace(trace: &Trace, encoding: &Encoding) -> Machine {
        Machine::with_step(trace, &trace.path(1), encoding)
    }

    pub fn with_step(trace: &Trace, step: &Term, encoding: &Encoding) -> Machine {
        let states = trace.states(Moment::Step(0));
        let valid = encoding.valid(&states);
        let mut machine = Machine {
            bits: encoding.bits(&states),
            inputs: encoding.bits(&trace.inputs(0)),
            initial: &valid & &encoding.formula(&trace.initial_path(0)),
            ..Machine::empty(encoding)
        };
        let validity = trace.move_variables(0).into_iter().map(|var| encoding.valid(&[var]));
        let mut conjuncts: Vec<Bdd> =
            step.conjuncts().iter().map(|c| encoding.formula(c)).chain(validity).collect();
        conjuncts
            .sort_by_cached_key(|conjunct| std::cmp::Reverse(conjunct.support().last().copied()));
        machine.constrain(conjuncts, encoding);
        machine
    }

    /// Adds conjuncts to the step, merged into clusters of bounded size.
    pub fn constrain(&mut self, conjuncts: Vec<Bdd>, encoding: &Encoding) {
        let mut clusters: Vec<Bdd> = vec![];
        for conjunct in conjuncts.into_iter().filter(|conjunct| !conjunct.is_full()) {
            let merged = clusters
                .last()
                .filter(|last| last.size() < encoding.cluster)
                .map(|last| last & &conjunct);
            match merged.filter(|merged| merged.size() < encoding.cluster) {
                Some(merged) => *clusters.last_mut().expect("it was just read") = merged,
                None => clusters.push(conjunct),
            }
        }
        self.step.extend(clusters.into_iter().map(|cluster| (cluster.clone(), cluster.support())));
    }

    pub fn product(machines: impl IntoIterator<Item = Machine>, encoding: &Encoding) -> Machine {
        machines.into_iter().fold(Machine::empty(encoding), |mut product, machine| {
            product.bits.extend(machine.bits);
            product.inputs.extend(machine.inputs);
            product.initial &= &machine.initial;
            product.step.extend(machine.step);
            product.justice.extend(machine.justice);
            product
        })
    }

    /// A simpler machine, and a part of `care`. Between states of that part both machines have the
    /// same steps, and the rest of `care` has no step that stays in `care`.
    pub fn within(&self, care: &Bdd, encoding: &Encoding) -> (Machine, Bdd) {
        let fixed = encoding.diagrams.common_literals(care, &self.bits);
        let fixed = &fixed & &encoding.to_next(&fixed);
        let step = self
            .step
            .iter()
            .map(|(conjunct, _)| conjunct.given(&fixed))
            .map(|conjunct| (conjunct.clone(), conjunct.support()));
        let (present, step): (Vec<_>, Vec<_>) =
            step.partition(|(_, read)| read.iter().all(|bit| encoding.is_current(*bit)));
        let care = present.iter().fold(care.clone(), |care, (conjunct, _)| &care & conjunct);
        (Machine { step, ..self.clone() }, care)
    }

    /// The same steps between states. The conjuncts that share inputs are merged and those inputs are quantified,
    /// wherever the result is small. Otherwise each image goes through all the choices of a scheduler again.
    pub fn with_merged_choices(&self, encoding: &Encoding) -> Machine {
        let (mut machine, mut untried) = (self.clone(), BTreeSet::from_iter(self.inputs.clone()));
        let limit = encoding.merged_nodes;
        while let Some(first) = untried.first().filter(|_| limit > 0) {
            let mut inputs = BTreeSet::from([*first]);
            while let Some((_, read)) = self.step.iter().find(|(_, read)| {
                !read.is_disjoint(&inputs) && !(read & &untried).is_subset(&inputs)
            }) {
                inputs.extend(read & &untried);
            }
            untried = &untried - &inputs;
            let (step, others) =
                machine.step.iter().cloned().partition(|(_, read)| !read.is_disjoint(&inputs));
            let part = Machine { step, inputs: Vec::from_iter(inputs), ..Machine::empty(encoding) };
            if let Some(whole) = part.whole_step(&encoding.diagrams.constant(true), limit, encoding)
            {
                machine.step = [others, vec![(whole.clone(), whole.support())]].concat();
            }
        }
        machine
    }

    /// A machine with more steps: the bits in `free` may take any value after each one.
    pub fn with_free(&self, free: &[Bit], encoding: &Encoding) -> Machine {
        Machine { inputs: [self.inputs.clone(), encoding.next_bits(free)].concat(), ..self.clone() }
    }

    /// The steps from `care`, unless that takes more than `max_nodes` on the way.
    fn whole_step(&self, care: &Bdd, max_nodes: usize, encoding: &Encoding) -> Option<Bdd> {
        let Schedule(stages) = Schedule::new(self.in_order(), &self.inputs, encoding);
        stages.iter().try_fold(care.clone(), |whole, (conjunct, inputs)| {
            Some(whole.and_exists(conjunct, inputs)).filter(|whole| whole.size() < max_nodes)
        })
    }

    /// The machine with its steps from `care` as one diagram with no inputs, if that is small.
    pub fn merged(self, care: &Bdd, encoding: &Encoding) -> Machine {
        let limit =
            if self.inputs.is_empty() { MAX_MONOLITHIC_NODES } else { MAX_NODES_WITH_INPUTS };
        match self.whole_step(care, limit, encoding) {
            Some(whole) => Machine { step: vec![(whole.clone(), whole.support())], ..self },
            None => self,
        }
    }

    /// The machine without the conjuncts that read the bits of others, and those conjuncts.
    pub fn split(&self, encoding: &Encoding) -> (Machine, Vec<Bdd>) {
        let owned: BTreeSet<Bit> = self
            .bits
            .iter()
            .chain(&self.inputs)
            .copied()
            .chain(encoding.next_bits(&self.bits))
            .collect();
        let (step, guards): (Vec<_>, Vec<_>) =
            self.step.iter().cloned().partition(|(_, read)| read.is_subset(&owned));
        (Machine { step, ..self.clone() }, guards.into_iter().map(|(guard, _)| guard).collect())
    }

    /// The conjuncts in the order in which an image applies them. Of those that read inputs, each
    /// brings in as few new ones as it can, so that one trace's are quantified before the next one's come.
    fn in_order(&self) -> Vec<&(Bdd, BTreeSet<Bit>)> {
        let inputs = BTreeSet::from_iter(self.inputs.iter().copied());
        let (mut ordered, mut unread) = (Vec::from_iter(self.step.iter().rev()), inputs.clone());
        let places =
            Vec::from_iter((0..ordered.len()).filter(|at| !ordered[*at].1.is_disjoint(&inputs)));
        let mut left = Vec::from_iter(places.iter().map(|at| ordered[*at]));
        for place in places {
            let best = (0..left.len()).min_by_key(|at| unread.intersection(&left[*at].1).count());
            ordered[place] = left.remove(best.expect("a conjunct is left for each place"));
            unread = &unread - &ordered[place].1;
        }
        ordered
    }

    /// The schedule for images, which quantifies the current bits and inputs.
    pub fn forward(&self, encoding: &Encoding) -> Schedule {
        Schedule::new(self.in_order(), &[&self.bits[..], &self.inputs].concat(), encoding)
    }

    /// The schedule for preimages, which quantifies the next bits and inputs.
    pub fn backward(&self, encoding: &Encoding) -> Schedule {
        Schedule::new(
            self.in_order(),
            &[encoding.next_bits(&self.bits), self.inputs.clone()].concat(),
            encoding,
        )
    }

    /// The single `state`, together with inputs that lead from it to `next`.
    pub fn with_inputs(&self, state: &Bdd, next: &Bdd, encoding: &Encoding) -> Bdd {
        let ends = state & &encoding.to_next(next);
        let taken = self.step.iter().fold(ends, |taken, (conjunct, _)| &taken & conjunct);
        state & &encoding.diagrams.pick(&taken, &self.inputs)
    }

    pub fn moves<'a>(&'a self, encoding: &'a Encoding) -> Moves<'a> {
        Moves {
            forward: self.forward(encoding),
            backward: self.backward(encoding),
            machine: self,
            encoding,
        }
    }
}

impl Schedule {
    fn new(
        conjuncts: Vec<&(Bdd, BTreeSet<Bit>)>,
        quantified: &[Bit],
        encoding: &Encoding,
    ) -> Schedule {
        let mut left: BTreeSet<Bit> = quantified.iter().copied().collect();
        let mut stages = vec![];
        for (conjunct, support) in conjuncts.into_iter().rev() {
            stages.push((conjunct.clone(), encoding.diagrams.set(left.intersection(support))));
            left = &left - support;
        }
        stages.push((encoding.diagrams.constant(true), encoding.diagrams.set(&left)));
        Schedule(stages.into_iter().rev().collect())
    }

    pub fn apply(&self, set: &Bdd) -> Bdd {
        self.0.iter().fold(set.clone(), |set, (conjunct, bits)| set.and_exists(conjunct, bits))
    }
}

impl Moves<'_> {
    pub fn after(&self, set: &Bdd) -> Bdd {
        self.encoding.diagrams.collect_garbage();
        self.encoding.to_now(&self.forward.apply(set))
    }

    pub fn before(&self, set: &Bdd) -> Bdd {
        self.encoding.diagrams.collect_garbage();
        self.backward.apply(&self.encoding.to_next(set))
    }

    pub fn pick(&self, set: &Bdd) -> Bdd {
        self.encoding.diagrams.pick(set, &self.machine.bits)
    }

    /// The breadth-first layers from `start`, up to one that `is_far_enough`.
    fn layers(
        start: &Bdd,
        image: impl Fn(&Bdd) -> Bdd,
        is_far_enough: impl Fn(&Bdd) -> bool,
    ) -> Vec<Bdd> {
        let (mut layers, mut seen, mut layer) = (vec![], start.clone(), start.clone());
        while !layer.is_empty() {
            layers.push(layer.clone());
            if is_far_enough(&layer) {
                break;
            }
            layer = image(&layer).without(&seen);
            seen |= &layer;
        }
        layers
    }

    pub fn reachable(&self, from: &Bdd, within: &Bdd) -> Bdd {
        Moves::closure(from, |set| &self.after(set) & within)
    }

    /// `start`, and all that repeated images lead to.
    fn closure(start: &Bdd, image: impl Fn(&Bdd) -> Bdd) -> Bdd {
        // The newest layer often has a far larger diagram than the whole set.
        let (mut seen, mut frontier) = (start.clone(), start.clone());
        while !frontier.is_empty() {
            let source = if frontier.size() < seen.size() { &frontier } else { &seen };
            frontier = image(source).without(&seen);
            seen |= &frontier;
        }
        seen
    }

    /// The states of `within` by their distance to `goal`.
    pub fn rings(&self, goal: &Bdd, within: &Bdd) -> Vec<Bdd> {
        Moves::layers(&(goal & within), |set| &self.before(set) & within, |_| false)
    }

    /// The states of `within` that have an accepted run inside it (Emerson and Lei, 1986).
    pub fn fair(&self, within: &Bdd) -> Bdd {
        if !self.machine.justice.iter().all(|goal| goal.meets(within)) {
            return self.encoding.diagrams.constant(false);
        }
        fixpoint(within.clone(), |set| {
            let set = fixpoint(set.clone(), |set| set & &self.before(set));
            self.machine.justice.iter().fold(set, |set, goal| {
                Moves::closure(&(goal & &set), |near| &self.before(near) & &set)
            })
        })
    }

    /// A shortest path inside `within`, both ends included.
    pub fn path(&self, from: &Bdd, to: &Bdd, within: &Bdd) -> Option<Vec<Bdd>> {
        let layers = self.layers_up_to(from, to, within);
        layers.last().is_some_and(|last| last.meets(to)).then(|| self.through(&layers, to))
    }

    fn layers_up_to(&self, from: &Bdd, to: &Bdd, within: &Bdd) -> Vec<Bdd> {
        Moves::layers(&(from & within), |set| &self.after(set) & within, |set| set.meets(to))
    }

    /// A path with one state of each layer. The last layer meets `to`.
    fn through(&self, layers: &[Bdd], to: &Bdd) -> Vec<Bdd> {
        let mut path: Vec<Bdd> = vec![];
        for layer in layers.iter().rev() {
            // Starting from the layer spares all the predecessors outside it.
            let before =
                |later: &Bdd| self.backward.apply(&(layer & &self.encoding.to_next(later)));
            path.push(self.pick(&path.last().map_or_else(|| layer & to, before)));
        }
        path.into_iter().rev().collect()
    }

    /// Continues `states`, whose last is fair, to an accepted lasso.
    pub fn close(&self, mut states: Vec<Bdd>, fair: &Bdd) -> Lasso {
        loop {
            let loop_start = states.len() - 1;
            for goal in &self.machine.justice {
                let last = states.pop().expect("the path is not empty");
                states
                    .extend(self.path(&last, goal, fair).expect("a fair state reaches each goal"));
            }
            let next = &self.after(&states[states.len() - 1]) & fair;
            let layers = self.layers_up_to(&next, &states[loop_start], fair);
            let farthest = layers.last().expect("a fair state has a fair successor");
            if farthest.meets(&states[loop_start]) {
                let back = self.through(&layers, &states[loop_start]);
                states.extend_from_slice(&back[..back.len() - 1]);
                return Lasso { states, loop_start };
            }
            // The start cannot be reached again, so try from a lower component.
            states.extend(self.through(&layers, farthest));
        }
    }
}
