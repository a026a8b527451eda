//! The encoding of finite variables as bits of decision diagrams.

use super::blast::Blaster;
use super::diagram::{Bdd, Bit, Diagrams, Renaming};
use super::domain::Domain;
use super::isolate::Tuning;
use kernel::logic::{Map, Moment, Term, Var};
use kernel::model::{Claim, Trace};
use std::cell::OnceCell;

pub struct Encoding {
    pub diagrams: Diagrams,
    /// As in [`Tuning`].
    pub cluster: usize,
    pub merged_nodes: usize,
    /// The domain of each variable, and the bits of its value's index, lowest first.
    pub slots: Map<Var, (Domain, Vec<Bit>)>,
    /// Unused bits at the top. A bit of the formula selects among large sets, so it belongs there.
    spare: std::collections::VecDeque<Bit>,
    /// For each current-state bit, its next-state bit.
    later: Map<Bit, Bit>,
    renamings: OnceCell<[Renaming; 2]>,
    blaster: Blaster<Bdd>,
}

impl Encoding {
    /// Encodes the variables that `variables` gives for each trace. All must be finite.
    pub fn new(claim: &Claim, tuning: Tuning, variables: impl Fn(&Trace) -> Vec<Var>) -> Encoding {
        let mut slots = Map::default();
        for trace in &claim.traces {
            for var in variables(trace) {
                let domain =
                    Domain::of(&trace.system, &var.declared()).expect("the system is finite");
                slots.insert(var, (domain, vec![]));
            }
        }
        let diagrams = Diagrams::new(tuning.cache_entries);
        // Room for two state bits per temporal operator, each with its next-state bit.
        let spare = (0..4 * claim.body.temporal_operators()).map(|_| diagrams.add_bit()).collect();
        for group in
            &tuning.order.groups(claim, tuning.ranking, &slots.keys().cloned().collect::<Vec<_>>())
        {
            for place in (0..group.iter().map(|var| slots[var].0.width()).max().unwrap_or(0)).rev()
            {
                for var in group {
                    let (domain, bits) = &mut slots[var];
                    if place < domain.width() {
                        bits.insert(0, diagrams.add_bit());
                    }
                }
            }
        }
        let moving = slots.iter().filter(|(var, _)| var.moment != Moment::Ahead);
        let pairs = moving.filter_map(|(var, now)| {
            Some(now.1.iter().copied().zip(slots.get(&var.later(1))?.1.clone()))
        });
        let (later, mut blaster) =
            (pairs.flatten().collect(), Blaster::new(diagrams.constant(false)));
        for (var, (domain, bits)) in &slots {
            blaster.spell(
                var,
                domain,
                bits.iter().map(|bit| diagrams.literal(*bit, true)).collect(),
            );
        }
        Encoding {
            spare,
            diagrams,
            cluster: tuning.cluster,
            merged_nodes: tuning.merged_nodes,
            slots,
            later,
            renamings: OnceCell::new(),
            blaster,
        }
    }

    /// A bit of state that belongs to no variable.
    pub fn add_state_bit(&mut self) -> Bit {
        let [now, next] =
            [(); 2].map(|()| self.spare.pop_front().unwrap_or_else(|| self.diagrams.add_bit()));
        self.later.insert(now, next);
        self.renamings.take();
        now
    }

    pub fn bits(&self, vars: &[Var]) -> Vec<Bit> {
        vars.iter().flat_map(|var| self.slots[var].1.iter().copied()).collect()
    }

    /// Whether it is a current-state bit.
    pub fn is_current(&self, bit: Bit) -> bool {
        self.later.contains_key(&bit)
    }

    pub fn next_bits(&self, bits: &[Bit]) -> Vec<Bit> {
        bits.iter().map(|bit| self.later[bit]).collect()
    }

    pub fn to_next(&self, set: &Bdd) -> Bdd {
        set.renamed(&self.renamings()[0])
    }

    pub fn to_now(&self, set: &Bdd) -> Bdd {
        set.renamed(&self.renamings()[1])
    }

    fn renamings(&self) -> &[Renaming; 2] {
        let pairs = || self.later.iter().map(|(now, next)| (*now, *next));
        let make = || {
            [self.diagrams.renaming(pairs()), self.diagrams.renaming(pairs().map(|(a, b)| (b, a)))]
        };
        self.renamings.get_or_init(make)
    }

    /// The condition that `bits`, lowest first, encode `index`.
    pub fn spelling(&self, bits: &[Bit], index: u64) -> Bdd {
        self.diagrams
            .cube(bits.iter().enumerate().map(|(place, bit)| (*bit, index >> place & 1 == 1)))
    }

    /// The indices of the values of `vars` in one member of `set`.
    pub fn indices(&self, set: &Bdd, vars: &[Var]) -> Vec<u64> {
        let example = set.example();
        let index = |var: &Var| {
            self.slots[var].1.iter().rfold(0, |n, bit| 2 * n + u64::from(example[*bit as usize]))
        };
        vars.iter().map(index).collect()
    }

    pub fn valid(&self, vars: &[Var]) -> Bdd {
        self.blaster.valid(vars)
    }

    pub fn formula(&self, term: &Term) -> Bdd {
        self.blaster.formula(term)
    }
}
