//! Held runs as systems, so that a barrier can speak of the states that their choices lead to.
//!
//! If every trace has a run, the claim is also moved on to the last step before their loops. Its
//! barrier then need not cover the steps that are written out.

use super::{Binding, Claim, Clause, Run, System, fresh_name};
use crate::logic::{Enclosure, Interval, Ltl, Map, Relation, Sort, Term, Var, number};

/// A first value that is longer than this is widened to an interval with short ends.
const MAX_EXACT_BITS: usize = 200;
/// That interval is much narrower than 2 to the minus this.
const WIDENED_BITS: isize = 40;

impl System {
    /// A system that makes the choices of the held run, from step `first` on, which is not in its
    /// loop. One of its runs is the rest of that run. Its last state variable counts the steps.
    pub(super) fn following(&self, run: &Run, trace: &str, first: usize) -> System {
        let name = fresh_name("position", |name| self.names.contains_key(name));
        let (position, last) = (Var::new(&name, Sort::Int), run.steps.len() - 1);
        let counter = position.term();
        let table = |value: &dyn Fn(usize) -> Term| {
            let mut changes = Vec::from_iter((first..=last).map(|step| (step, value(step))));
            changes.dedup_by(|later, earlier| later.1 == earlier.1);
            lookup(&counter, &changes)
        };
        let input = |var: &Var| (var.clone(), table(&|step| run.steps[step].constant(var)));
        let inputs = self.inputs.iter().map(input).collect();
        let start = run.enclosed(self).swap_remove(first);
        let known = |var: &Var| Some(lies_in(var, start.known.get(&var.term())?));
        let init = self.states.iter().filter_map(known);
        let mut system = System {
            name: format!("{} on run {trace}", self.name),
            inputs: vec![],
            init: init
                .chain([counter.equals(&Term::number(first))])
                .map(Clause::unplaced)
                .collect(),
            requires: vec![],
            ..self.clone()
        };
        let update = |var: &Var, value: Term| Clause::unplaced(var.later(1).term().equals(&value));
        for var in &self.states {
            let next = match self.next_value(var) {
                Some(next) => next.substitute(&inputs),
                None => {
                    assert!(!self.is_computed(var), "a run may leave out what is computed");
                    table(&|step| run.at(step + 1).constant(var))
                }
            };
            system.updates.insert(var.clone(), update(var, next));
        }
        let goes_on = counter.compare(Relation::Less, &Term::number(last));
        let again = Term::number(run.index(last + 1));
        let next = Term::ite(&goes_on, &(&counter + &Term::number(1)), &again);
        system.domain.push(Clause::unplaced(Interval::between(first, last).holds_of(&counter)));
        system.updates.insert(position.clone(), update(&position, next));
        system.names.retain(|_, binding| !binding.reads_input);
        system.names.insert(name, Binding::of_added_scalar(&position));
        system.states.push(position);
        system
    }
}

/// The value of the last change at or before `position`, by binary search.
fn lookup(position: &Term, changes: &[(usize, Term)]) -> Term {
    if let [(_, only)] = changes {
        return only.clone();
    }
    let (early, late) = changes.split_at(changes.len() / 2);
    let is_early = position.compare(Relation::Less, &Term::number(late[0].0));
    Term::ite(&is_early, &lookup(position, early), &lookup(position, late))
}

/// A condition that holds if `var` is in `range`.
fn lies_in(var: &Var, range: &Interval) -> Term {
    match range.as_value(&var.sort).filter(|_| number::bits(&range.low) <= MAX_EXACT_BITS) {
        Some(value) => var.term().equals(&value.term(&var.sort)),
        None if var.sort.is_numeric() => {
            range.on_grid(&number::power_of_two(-WIDENED_BITS)).holds_of(&var.term())
        }
        None => Term::bool(true),
    }
}

impl Claim {
    /// If each trace has a held run: the last step before any loop, and a formula whose truth at that
    /// step implies that of the body at step 0.
    pub(super) fn after_prefix(&self, runs: &Map<String, Run>) -> Option<(usize, Ltl)> {
        if self.has_observe() || runs.is_empty() {
            return None;
        }
        let mut enclosed = Map::default();
        for trace in &self.traces {
            let run = runs.get(&trace.name).filter(|run| run.is_held)?;
            enclosed.insert(trace.name.as_str(), (run, run.enclosed(&trace.system)));
        }
        let first = runs.values().filter_map(|run| run.loop_start).min()?.checked_sub(1)?;
        let (length, _) = Run::common_lasso(runs.values())?;
        let truth = |test: &Term, time: usize| {
            let range = |var: Var| {
                let (run, steps) = enclosed.get(&*var.trace)?;
                let declared = var.declared();
                let range = steps[run.index(time)].known.get(&declared.term())?;
                (declared.on(&var.trace, declared.moment) == var)
                    .then(|| (var.term(), range.clone()))
            };
            let known = test.variables().into_iter().filter_map(range).collect();
            Enclosure { known, precision: None }.decide(test)
        };
        // A test that the choices alone decide, alike at all later steps, is replaced by its truth.
        let simplified = |atom: &Term| {
            atom.rewrite(&mut |part| {
                if *part.sort() != Sort::Bool || part.has_quantifier() {
                    return Some(part.clone());
                }
                let holds = truth(part, first)?;
                let stays = (first..length).all(|time| truth(part, time) == Some(holds));
                stays.then(|| Term::bool(holds))
            })
        };
        let read =
            |atom: &Term, time| truth(atom, time).map_or_else(|| atom.later(time), Term::bool);
        Some((first, remainder(&self.body, first, &read).map_atoms(&simplified)))
    }
}

/// A formula whose truth at step `first` implies that of `formula` at step 0. `read` gives what is
/// known of an atom at the steps up to `first`.
fn remainder(formula: &Ltl, first: usize, read: &dyn Fn(&Term, usize) -> Term) -> Ltl {
    let is_sure = |part: &Ltl, steps: usize| {
        let bounds = part.bounds(first + 1, &mut |atom, time| read(atom, time));
        bounds[..steps].iter().all(|(sure, _)| sure.is_true())
    };
    let recurs = formula.as_always().and_then(Ltl::as_eventually).is_some();
    match formula {
        _ if is_sure(formula, 1) => Ltl::constant(true),
        Ltl::And(_) | Ltl::Or(_) => formula.map_children(&mut |part| remainder(part, first, read)),
        Ltl::Until(held, _) | Ltl::WeakUntil(held, _) if recurs || is_sure(held, first) => {
            formula.clone()
        }
        _ if first == 0 => formula.clone(),
        _ => Ltl::constant(false),
    }
}
