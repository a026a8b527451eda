//! Certificates. A refutation is a certificate for the negated property.

use super::{Claim, Clause, Prophecy, Recurrence, Run, Schedule, Witness};
use crate::logic::{Map, Moment, Rational, Set, Sort, Substitution, Term, Var};
use diagnostic::Span;

#[derive(Clone, Debug)]
pub struct Certificate {
    pub refutes: bool,
    pub view: View,
    /// Fixed runs for existential traces, by trace.
    pub runs: Map<String, Run>,
    pub argument: Argument,
    pub witnesses: Vec<Witness>,
}

/// Which form of a property a certificate is about.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum View {
    Plain,
    /// Its systems take all steps between two observations at once.
    Sampled,
    /// Counters take the place of its horizons under `G`.
    Counted,
    /// Its runs are observed once they have come to rest. This form only entails the property, and so refutes nothing.
    AtRest,
}

/// The proof rule that a certificate uses, with its data.
#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "there is one for each certificate")]
pub enum Argument {
    Barriers(Barriers),
    Persistence {
        closure: Closure,
        margin: Rational,
    },
    /// This number of steps settles the body, whatever follows.
    Unroll(usize),
    /// Every trace is a lasso, and the body holds on them.
    Replay,
    /// The systems are finite, and the decision procedure is to be run.
    Exhaustive,
}

#[derive(Clone, Debug)]
pub struct Barriers {
    pub form: Form,
    pub margin: Rational,
    /// The closure for each system whose lookahead is read, by the system's name.
    pub closures: Map<String, Closure>,
    pub strategy: Strategy,
    pub prophecies: Vec<Prophecy>,
    pub recurrences: Vec<Recurrence>,
    /// Which traces step when. It matters only if some trace has `observe`.
    pub schedule: Schedule,
}

/// One barrier for a safety property, one for each mode of an automaton, or one with a transient.
#[derive(Clone, Debug)]
pub enum Form {
    Short(Barrier),
    Modes(Vec<Mode>),
    Settling(Settling),
}

/// One barrier, which holds from step `transient` on, and meets its goals `delay` steps later.
#[derive(Clone, Debug)]
pub struct Settling {
    pub barrier: Barrier,
    /// A rank that falls until it is negative, and then stays so. Without one, it counts as
    /// negative.
    pub rank: Option<Clause>,
    pub transient: usize,
    pub delay: usize,
    /// The number of steps after which the barrier holds again. With more than one, there is no
    /// rank.
    pub stride: usize,
    /// Whether the stride and the transient are only upper bounds, so that each play may take its own
    /// number of steps. The rank, the delay and the depth then count for nothing.
    pub is_recurrent: bool,
    /// The k of k-induction: the barrier follows from itself at the last k steps. With more than
    /// one, there is no rank.
    pub depth: usize,
    /// If there are any, boxes on the grid of these terms take the place of the barrier and the rank. The
    /// transient and the delay then count rounds, of at most `stride` steps each.
    pub grid: Vec<Term>,
}

/// A state of the certificate's automaton, with its barrier.
#[derive(Clone, Debug)]
pub struct Mode {
    pub name: String,
    pub span: Option<Span>,
    pub is_initial: bool,
    pub progress: Progress,
    pub barrier: Barrier,
    /// Guards, with the index of their target.
    pub edges: Vec<(Term, usize)>,
}

/// A run of modes is accepted if it is accepting infinitely often, or steady from some point on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Progress {
    /// The rank may do anything.
    Accepting,
    /// The rank may not rise.
    Steady,
    /// The rank falls by the margin.
    Falling,
}

/// A set, `value >= 0`, whose value is a rank.
#[derive(Clone, Debug)]
pub struct Barrier {
    pub value: Term,
    /// The set again, as conjuncts.
    pub set: Vec<Clause>,
    /// A lexicographic rank, in place of the value.
    pub rank: Vec<Term>,
}

/// A transition invariant, T(p, q), over states on the traces [`Closure::FROM`] and
/// [`Closure::TO`].
#[derive(Clone, Debug)]
pub struct Closure(pub Barrier);

/// Options for the existential player, of which one must work in every situation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Strategy {
    pub starts: Vec<Substitution>,
    pub moves: Vec<Substitution>,
}

impl Certificate {
    pub fn new(argument: Argument) -> Certificate {
        Certificate {
            refutes: false,
            view: View::Plain,
            runs: Map::default(),
            argument,
            witnesses: vec![],
        }
    }

    /// The property, over the systems that the certificate speaks of.
    pub fn subject(&self, property: &Claim) -> Claim {
        property.viewed(self.view).unwrap_or_else(|| property.clone())
    }

    /// What its conditions are about: its side of the property, on its runs, with what it adds.
    pub fn claim(&self, property: &Claim) -> Claim {
        let claim = self.subject(property).side(self.refutes).pinned(&self.runs);
        match &self.argument {
            Argument::Barriers(barriers) => barriers.extending(&claim),
            _ => claim,
        }
    }
}

impl Barriers {
    pub fn new(form: Form) -> Barriers {
        let (closures, strategy, prophecies, recurrences, schedule) = Default::default();
        Barriers {
            form,
            margin: Rational::ONE,
            closures,
            strategy,
            prophecies,
            recurrences,
            schedule,
        }
    }

    /// The claim with the variables of its prophecies or its schedule.
    pub fn extending(&self, claim: &Claim) -> Claim {
        if claim.has_observe() { claim.paced(&self.schedule) } else { self.foretelling(claim) }
    }

    pub fn guards(&self) -> impl Iterator<Item = &Term> {
        let modes = if let Form::Modes(modes) = &self.form { &modes[..] } else { &[] };
        modes.iter().flat_map(|mode| &mode.edges).map(|(guard, _)| guard)
    }

    /// What the barriers and ranks read, and each lookahead that an edge or a recurrence reads.
    pub fn positions_read(&self, claim: &Claim) -> Set<Var> {
        let values = self
            .barriers()
            .into_iter()
            .flat_map(|barrier| [&barrier.value].into_iter().chain(&barrier.rank));
        let in_guards =
            self.guards().flat_map(Term::variables).filter(|var| var.moment == Moment::Ahead);
        let recurring =
            self.recurrences.iter().filter_map(|recurrence| claim.trace(&recurrence.trace));
        values
            .flat_map(Term::variables)
            .chain(in_guards)
            .chain(recurring.flat_map(|trace| trace.states(Moment::Ahead)))
            .collect()
    }

    pub fn barriers(&self) -> Vec<&Barrier> {
        match &self.form {
            Form::Short(barrier) | Form::Settling(Settling { barrier, .. }) => vec![barrier],
            Form::Modes(modes) => modes.iter().map(|mode| &mode.barrier).collect(),
        }
    }
}

impl Settling {
    pub fn of(barrier: Barrier) -> Settling {
        let (rank, transient, delay, is_recurrent, grid) = Default::default();
        Settling { barrier, rank, transient, delay, stride: 1, is_recurrent, depth: 1, grid }
    }

    /// Whether the barrier holds at each step, and meets its goals at once.
    pub fn is_immediate(&self) -> bool {
        self.transient + self.delay == 0 && self.is_stepwise()
    }

    /// Whether each single step keeps the barrier.
    pub fn is_stepwise(&self) -> bool {
        self.stride == 1 && self.depth == 1 && self.grid.is_empty() && !self.is_recurrent
    }
}

impl Barrier {
    /// From a number, or from a Boolean that stands for `if e then 0 else -1`.
    pub fn of(term: &Term) -> Barrier {
        let value = match term.sort() {
            Sort::Bool => Term::ite(term, &Term::number(0), &Term::number(-1)),
            _ => term.clone(),
        };
        let set = value.nonnegative().conjuncts().into_iter().map(Clause::unplaced).collect();
        Barrier { value, set, rank: vec![] }
    }

    /// The components of the lexicographic rank.
    pub fn ranks(&self) -> &[Term] {
        if self.rank.is_empty() { std::slice::from_ref(&self.value) } else { &self.rank }
    }

    /// That the state is in the set.
    pub fn holds(&self) -> Term {
        Clause::all(&self.set)
    }

    pub fn rename(&self, rename: impl Fn(&Var) -> Var) -> Barrier {
        let clause = |c: &Clause| Clause { term: c.term.rename(&rename), span: c.span };
        Barrier {
            value: self.value.rename(&rename),
            set: self.set.iter().map(clause).collect(),
            rank: self.rank.iter().map(|component| component.rename(&rename)).collect(),
        }
    }
}

impl Closure {
    pub const FROM: &str = "p";
    pub const TO: &str = "q";

    /// T between two states, each given by its trace and moment.
    pub fn between(&self, from: (&str, Moment), to: (&str, Moment)) -> Barrier {
        self.0.rename(|var| {
            let (trace, moment) = if *var.trace == *Closure::FROM { from } else { to };
            var.on(trace, moment)
        })
    }
}
