//! LTL formulas in negation normal form, hash-consed and simplified as they are built.
//!
//! Each Boolean parameter (`eventually`, `until`, `all`) picks between an operator and its dual.

use crate::logic::{Ltl, Set, Term};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

pub type Id = usize;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Node {
    Atom(Term),
    And(BTreeSet<Id>),
    Or(BTreeSet<Id>),
    Next(Id),
    Until(Id, Id),
    Release(Id, Id),
}

#[derive(Default)]
pub struct Formulas {
    nodes: Set<Node>,
    /// A cache by address and polarity. Without it, nested `<->` would take exponential time.
    converted: FxHashMap<(*const Ltl, bool), Id>,
}

impl Formulas {
    pub fn node(&self, id: Id) -> &Node {
        &self.nodes[id]
    }

    /// Each atom so far, also those that simplification has merged from several.
    pub fn atoms(&self) -> impl Iterator<Item = &Term> {
        self.nodes
            .iter()
            .filter_map(|node| if let Node::Atom(term) = node { Some(term) } else { None })
    }

    /// Adds `formula` if `positive`, and otherwise its negation.
    pub fn add(&mut self, formula: &Ltl, positive: bool) -> Id {
        if let Some(id) = self.converted.get(&(formula as *const Ltl, positive)) {
            return *id;
        }
        let id = match formula {
            Ltl::Atom(term) => self.intern(Node::Atom(if positive { term.clone() } else { !term })),
            Ltl::Not(inner) => self.add(inner, !positive),
            Ltl::And(parts) | Ltl::Or(parts) => {
                let parts = parts.iter().map(|part| self.add(part, positive)).collect();
                self.junction(matches!(formula, Ltl::And(_)) == positive, parts)
            }
            Ltl::Iff(a, b) => {
                let cases = [true, false].map(|a_holds| {
                    let sides = vec![self.add(a, a_holds), self.add(b, a_holds == positive)];
                    self.junction(true, sides)
                });
                self.junction(false, cases.into())
            }
            Ltl::Next(inner) => {
                let inner = self.add(inner, positive);
                if self.ignores_prefixes(inner) { inner } else { self.intern(Node::Next(inner)) }
            }
            Ltl::Until(a, b) => {
                let (a, b) = (self.add(a, positive), self.add(b, positive));
                self.temporal(positive, a, b)
            }
            Ltl::WeakUntil(a, b) => {
                // `a W b` is `b R (a || b)`.
                let (a, b) = (self.add(a, positive), self.add(b, positive));
                let either = self.junction(!positive, vec![a, b]);
                self.temporal(!positive, b, either)
            }
        };
        self.converted.insert((formula, positive), id);
        id
    }

    fn intern(&mut self, node: Node) -> Id {
        self.nodes.insert_full(node).0
    }

    fn constant(&self, id: Id) -> Option<bool> {
        if let Node::Atom(term) = self.node(id) { term.as_bool() } else { None }
    }

    /// `f`, if `id` is `F f` (for `eventually`) or `G f`.
    fn under(&self, eventually: bool, id: Id) -> Option<Id> {
        match self.node(id) {
            Node::Until(a, b) if eventually && self.constant(*a) == Some(true) => Some(*b),
            Node::Release(a, b) if !eventually && self.constant(*a) == Some(false) => Some(*b),
            _ => None,
        }
    }

    /// `f`, if `id` is `F G f` (for `eventually`) or `G F f`.
    fn under_both(&self, eventually: bool, id: Id) -> Option<Id> {
        self.under(!eventually, self.under(eventually, id)?)
    }

    /// `p`, if `id` is `G F p` for an atom `p`.
    pub fn recurring_atom(&self, id: Id) -> Option<&Term> {
        if let Node::Atom(term) = self.node(self.under_both(false, id)?) {
            Some(term)
        } else {
            None
        }
    }

    /// Whether the formula is prefix-independent: a constant, `F G f` or `G F f`.
    fn ignores_prefixes(&self, id: Id) -> bool {
        self.constant(id).is_some()
            || [true, false].iter().any(|e| self.under_both(*e, id).is_some())
    }

    /// `F inner` if `eventually`, else `G inner`.
    fn unary(&mut self, eventually: bool, inner: Id) -> Id {
        let constant = self.intern(Node::Atom(Term::bool(eventually)));
        self.temporal(eventually, constant, inner)
    }

    /// `a U b` if `until`, else `a R b`.
    fn temporal(&mut self, until: bool, a: Id, b: Id) -> Id {
        let is_absorbed = self.ignores_prefixes(b) || self.under(until, b).is_some();
        if a == b || is_absorbed || self.constant(a) == Some(!until) {
            return b;
        }
        match (self.node(b).clone(), self.constant(a).is_some()) {
            // `F (c U d)` is `F d`, and `G (c R d)` is `G d`.
            (Node::Until(_, d), true) if until => self.unary(until, d),
            (Node::Release(_, d), true) if !until => self.unary(until, d),
            // `G (c && F d)` is `G c && G F d`, which has no obligation to remember; and dually.
            (Node::And(parts), true) | (Node::Or(parts), true)
                if matches!(self.node(b), Node::Or(_)) == until
                    && parts.iter().any(|part| self.under(!until, *part).is_some()) =>
            {
                let parts = parts.into_iter().map(|part| self.unary(until, part)).collect();
                self.junction(!until, parts)
            }
            _ => self.intern(if until { Node::Until(a, b) } else { Node::Release(a, b) }),
        }
    }

    /// A conjunction if `all`, else a disjunction.
    fn junction(&mut self, all: bool, mut pending: Vec<Id>) -> Id {
        let (mut atoms, mut limits, mut invariants, mut parts) =
            (vec![], vec![], vec![], BTreeSet::new());
        pending.reverse();
        while let Some(id) = pending.pop() {
            match (self.node(id), self.under_both(all, id)) {
                (Node::Atom(term), _) => atoms.push(term.clone()),
                (Node::And(inner), _) if all => pending.extend(inner),
                (Node::Or(inner), _) if !all => pending.extend(inner),
                (_, Some(inner)) => limits.push((id, inner)),
                _ => match self.under(!all, id).map(|inner| self.node(inner)) {
                    Some(Node::Atom(term)) => invariants.push(term.clone()),
                    _ => {
                        parts.insert(id);
                    }
                },
            }
        }
        // `F G a && F G b` is `F G (a && b)`, and dually.
        if limits.len() > 1 {
            let joined = self.junction(all, limits.drain(..).map(|(_, inner)| inner).collect());
            let inner = self.unary(!all, joined);
            parts.insert(self.unary(all, inner));
        }
        parts.extend(limits.iter().map(|(id, _)| id));
        let join = |terms: Vec<Term>| if all { Term::and(terms) } else { Term::or(terms) };
        // `G p && G q` is `G (p && q)`, and dually.
        match join(invariants) {
            constant if constant.is_constant() => atoms.push(constant),
            joined => {
                let inner = self.intern(Node::Atom(joined));
                parts.insert(self.unary(!all, inner));
            }
        }
        let atom = join(atoms);
        if parts.is_empty() || atom.as_bool() == Some(!all) {
            return self.intern(Node::Atom(atom));
        } else if !atom.is_constant() {
            parts.insert(self.intern(Node::Atom(atom)));
        }
        match parts.first() {
            Some(only) if parts.len() == 1 => *only,
            _ => self.intern(if all { Node::And(parts) } else { Node::Or(parts) }),
        }
    }

    pub fn conjuncts(&self, id: Id) -> BTreeSet<Id> {
        match self.node(id) {
            Node::And(parts) => parts.clone(),
            _ if self.constant(id) == Some(true) => BTreeSet::new(),
            _ => [id].into(),
        }
    }
}
