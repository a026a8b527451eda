//! Properties and hints.

use super::names::{Reach, Scope, TraceInScope};
use super::{Elaborator, all};
use crate::diagnostic::{Code, Span, quoted_list};
use crate::logic::{Ltl, Map, Term};
use crate::model::{Claim, Clause, Hints, Property, System, Trace, index::Role};
use crate::syntax::ast::{Binder, Expr, ExprKind, HintKind, Name, Operator, Prefix, Spanned};
use std::sync::Arc;

const MAX_HINTED_DEGREE: usize = 16;

impl Elaborator<'_> {
    pub(super) fn property(
        &mut self,
        name: &Name,
        binders: &[Binder],
        body: &Expr,
    ) -> Option<Property> {
        let mut traces: Vec<TraceInScope> = vec![];
        for binder in binders {
            // In `forall a, b: S.` the system belongs to both.
            for group in binder.traces.split_inclusive(|(_, system)| system.is_some()) {
                let (last, system) = group.last()?;
                let system = match system {
                    Some(system) => self.system_named(system),
                    None => self.only_system(last),
                };
                for (trace, _) in group {
                    let earlier = traces.iter().find(|t| t.name == trace.text).map(|t| t.span);
                    self.declare(trace, Role::Trace, earlier);
                    self.trace_spans.insert((name.text.clone(), trace.text.clone()), trace.span);
                    let (name, quantifier) = (trace.text.clone(), binder.quantifier);
                    let known = system.clone().map(|system| Trace {
                        name: name.clone(),
                        quantifier,
                        system,
                    });
                    traces.push(TraceInScope { name, span: trace.span, trace: known });
                }
            }
        }
        if body.is_too_deep() {
            return self.too_deep(body.span);
        }
        let scope = Scope { place: "a property", reach: Reach::Traces, traces: &traces };
        let mut conjuncts = Map::default();
        let (written, body) = (body, self.formula(body, scope, None, &mut conjuncts)?);
        let heading = |(name, trace): (&Name, &Name)| format!("{}[{}]", name.text, trace.text);
        let claim = Claim { traces: all(traces.into_iter().map(|t| t.trace))?, body, conjuncts };
        Some(Property {
            name: name.text.clone(),
            span: name.span,
            premises: premises(written, &claim.body),
            reads: written.names_on_traces().into_iter().map(heading).collect(),
            claim,
            certificate: None,
            hints: Hints::default(),
        })
    }

    fn only_system(&mut self, trace: &Name) -> Option<Arc<System>> {
        let systems: Vec<_> = self.systems.values().cloned().collect();
        let (message, note): (String, String) = match &systems[..] {
            [only] => {
                self.index[&only.span].is_read = true;
                return Some(only.clone());
            }
            [] if !self.skipped.is_empty() => return None,
            [] => (
                "there is no system".into(),
                "declare a `system`, or give its file in the same command".into(),
            ),
            [first, ..] => (
                format!(
                    "trace `{}` could belong to {}",
                    trace.text,
                    quoted_list(self.systems.keys(), "or")
                ),
                format!("name its system: `{}: {}`", trace.text, first.name),
            ),
        };
        self.error(Code::WhichSystem, message, (trace.span, "of which system?"), note)
    }

    /// `user` is the operator above; the implications at the top have none.
    fn formula(
        &mut self,
        expr: &Expr,
        scope: Scope,
        user: Option<&str>,
        conjuncts: &mut Map<Term, Vec<Clause>>,
    ) -> Option<Ltl> {
        let inner = expr.without_parens();
        let is_premise = user.is_none() && inner.operator() == Some(Operator::Implies);
        let symbol = match &inner.kind {
            ExprKind::Prefix(prefix, _) if is_temporal(inner) => prefix.symbol(),
            ExprKind::Chain(_, rest) if is_premise || is_temporal(inner) => rest[0].0.kind.symbol(),
            _ => {
                let clauses = self.clauses(expr, scope, user.unwrap_or(scope.place))?;
                let atom = Clause::all(&clauses);
                conjuncts.insert(atom.clone(), clauses);
                return Some(Ltl::Atom(atom));
            }
        };
        if let ExprKind::Prefix(Prefix::Next, operand) = &inner.kind {
            self.warn_of_next_value(operand);
        }
        let user = format!("`{symbol}`");
        let operands = inner.children().into_iter().enumerate();
        let mut parts = all(operands.map(|(index, operand)| {
            self.formula(operand, scope, (!is_premise || index == 0).then_some(&user), conjuncts)
        }))?;
        if parts.len() > crate::syntax::ast::MAX_NESTING && symbol == "<->" {
            return self.too_deep(expr.span);
        }
        let last = parts.pop()?;
        Some(match (&inner.kind, inner.operator()) {
            (ExprKind::Prefix(Prefix::Always, _), _) => last.always(),
            (ExprKind::Prefix(Prefix::Eventually, _), _) => last.eventually(),
            (ExprKind::Prefix(Prefix::Next, _), _) => Ltl::Next(last.into()),
            (_, None) => last.negated(),
            (_, Some(Operator::And)) => Ltl::And([parts, vec![last]].concat()),
            (_, Some(Operator::Or)) => Ltl::Or([parts, vec![last]].concat()),
            (_, Some(Operator::Implies)) => Ltl::Or(vec![parts.pop()?.negated(), last]),
            (_, Some(Operator::Until)) => Ltl::Until(parts.pop()?.into(), last.into()),
            (_, Some(Operator::WeakUntil)) => Ltl::WeakUntil(parts.pop()?.into(), last.into()),
            (_, Some(Operator::Release)) => parts.pop()?.release(last),
            _ => parts.into_iter().chain([last]).reduce(|a, b| Ltl::Iff(a.into(), b.into()))?,
        })
    }

    /// The traces of `claim`, which is `property` or what a certificate makes of it.
    pub(super) fn traces_in_scope(&self, property: &str, claim: &Claim) -> Vec<TraceInScope> {
        let in_scope = |trace: &Trace| TraceInScope {
            name: trace.name.clone(),
            span: self
                .trace_spans
                .get(&(property.into(), trace.name.clone()))
                .copied()
                .unwrap_or_default(),
            trace: Some(trace.clone()),
        };
        claim.traces.iter().map(in_scope).collect()
    }

    pub(super) fn hints(&mut self, property: &mut Property, hints: &[Spanned<HintKind>]) {
        let traces = self.traces_in_scope(&property.name, &property.claim);
        let scope = Scope { place: "a hint", reach: Reach::Traces, traces: &traces };
        for hint in hints {
            match &hint.kind {
                HintKind::Degree(expr) => {
                    let degree =
                        self.natural(expr, Scope { place: "a degree", ..scope }, MAX_HINTED_DEGREE);
                    property.hints.degree = degree.map(|degree| degree as u32);
                }
                HintKind::Predicate(expr) => {
                    property.hints.predicates.extend(self.boolean(expr, scope))
                }
                HintKind::Template(terms) => {
                    let terms =
                        terms.iter().filter_map(|term| self.numeric(term, scope, "a template"));
                    property.hints.template.extend(terms.map(|typed| typed.term));
                }
            }
        }
    }
}

/// `body` is the meaning of `written`.
fn premises(written: &Expr, body: &Ltl) -> Vec<(Ltl, Span)> {
    let written = written.without_parens();
    match (body, &written.children()[..]) {
        (Ltl::Or(parts), [premise, rest]) if written.operator() == Some(Operator::Implies) => {
            [vec![(parts[0].clone().negated(), premise.span)], premises(rest, &parts[1])].concat()
        }
        _ => vec![],
    }
}

/// Whether a temporal operator occurs under Boolean connectives alone.
fn is_temporal(expr: &Expr) -> bool {
    use Operator::{And, Iff, Implies, Or, Release, Until, WeakUntil};
    match (&expr.kind, expr.operator()) {
        (ExprKind::Prefix(Prefix::Always | Prefix::Eventually | Prefix::Next, _), _)
        | (_, Some(Until | Release | WeakUntil)) => true,
        (ExprKind::Paren(_) | ExprKind::Prefix(Prefix::Not, _), _)
        | (_, Some(And | Or | Implies | Iff)) => expr.children().into_iter().any(is_temporal),
        _ => false,
    }
}
