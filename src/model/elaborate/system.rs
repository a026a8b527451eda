//! Systems, and the invariants that show them well-formed.

use super::Elaborator;
use super::names::{Reach, Scope};
use super::operators::Element;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::logic::{Map, Sort, Term, Var};
use crate::model::{Clause, System, Typed, index::Role};
use crate::syntax::ast::{Expr, ExprKind, Member, MemberKind, Name};
use crate::syntax::lexer::TYPES;
use std::sync::Arc;

impl<'a> Elaborator<'a> {
    pub(super) fn system(&mut self, name: &Name, members: &'a [Member]) -> System {
        let mut system = System { name: name.text.clone(), span: name.span, ..System::default() };
        members.iter().for_each(|member| self.declare_member(member, &mut system));
        for name in self.locals.keys().cloned().collect::<Vec<_>>() {
            self.force(&name, true);
        }
        let mut updated = Map::default();
        for member in members {
            match &member.kind {
                MemberKind::Variables { is_input, names, range: Some(range), .. } => {
                    let ranges = names.iter().filter_map(|name| self.range(name, *is_input, range));
                    if *is_input { &mut system.requires } else { &mut system.domain }
                        .extend(ranges);
                }
                MemberKind::Domain(expr) => {
                    system.domain.extend(self.constraint(expr, "`domain`", Reach::State))
                }
                MemberKind::Init(expr) => {
                    system.init.extend(self.constraint(expr, "`init`", Reach::State))
                }
                MemberKind::Require(expr) => {
                    system.requires.extend(self.constraint(expr, "`require`", Reach::Step))
                }
                MemberKind::Update { name, is_choice, value } => {
                    if let Some(earlier) = updated.insert(name.text.as_str(), name.span) {
                        self.repeated(
                            &format!("the update of `{}`", name.text),
                            name.span,
                            earlier,
                        );
                    }
                    let update = self.update(name, *is_choice, value);
                    system.updates.extend(
                        update.map(|(var, term)| (var, Clause { term, span: Some(member.span) })),
                    );
                }
                _ => {}
            }
        }
        self.require_updates(members, &updated);
        self.warn_of_clipped_starts(&system);
        system.names = std::mem::take(&mut self.locals);
        system
    }

    fn declare_member(&mut self, member: &'a Member, system: &mut System) {
        match &member.kind {
            MemberKind::Variables { is_input, names, sort, .. } => {
                let sort = self.sort(sort);
                for name in names {
                    let var = sort.clone().map(|sort| Var::new(&name.text, sort));
                    let value =
                        var.as_ref().map(|var| Typed { term: var.term(), sort: var.sort.clone() });
                    if self.bind(name, if *is_input { Role::Input } else { Role::State }, value) {
                        if *is_input { &mut system.inputs } else { &mut system.states }.extend(var);
                    }
                }
            }
            MemberKind::Definition { is_label, name, value } => {
                self.bind(name, if *is_label { Role::Label } else { Role::Let }, None);
                self.pending.insert(name.span, value);
            }
            _ => {}
        }
    }

    fn sort(&mut self, name: &Name) -> Option<Sort> {
        match (name.text.as_str(), self.enums.get(&name.text).cloned()) {
            ("real", _) => Some(Sort::Real),
            ("int", _) => Some(Sort::Int),
            ("bool", _) => Some(Sort::Bool),
            (_, Some((span, sort))) => {
                self.refer(name, span, true);
                Some(sort)
            }
            _ => {
                let known = TYPES.iter().map(|t| t.to_string()).chain(self.enums.keys().cloned());
                self.unknown(
                    "type",
                    name,
                    known.collect(),
                    "the types are `real`, `int`, `bool` and your enums",
                )
            }
        }
    }

    fn range(&mut self, name: &Name, is_input: bool, range: &Expr) -> Option<Clause> {
        let value = self.locals[&name.text].value.clone();
        let scope =
            Scope::new("a range", if is_input { Reach::StateAndInputs } else { Reach::State });
        let element =
            Element { value: value.as_ref(), expr_span: name.span, assigned: Some(&name.text) };
        let term = self.membership(element, range, scope)?;
        if term.is_false() {
            let message = format!("the range of `{}` is empty", name.text);
            return self.error(
                Code::BadSet,
                message,
                (range.span, "no value lies in this"),
                "the lower end comes first",
            );
        }
        Some(Clause { term, span: Some(range.span) })
    }

    fn constraint(&mut self, expr: &Expr, place: &'static str, reach: Reach) -> Vec<Clause> {
        self.clauses(expr, Scope::new(place, reach), place).unwrap_or_default()
    }

    fn update(&mut self, name: &Name, is_choice: bool, expr: &Expr) -> Option<(Var, Term)> {
        let scope = Scope::new("an update", Reach::StateAndInputs);
        let target = self.update_target(name);
        let next =
            target.as_ref().map(|var| Typed { term: var.later(1).term(), sort: var.sort.clone() });
        let term = match &next {
            _ if is_choice => {
                let element = Element {
                    value: next.as_ref(),
                    expr_span: name.span,
                    assigned: Some(&name.text),
                };
                self.membership(element, expr, scope)?
            }
            _ if matches!(expr.kind, ExprKind::Set(_) | ExprKind::Interval(..)) => {
                let note = format!("to choose any value of a set, write `{}' in …`", name.text);
                return self.error(
                    Code::BadSet,
                    "a set is not a value",
                    (expr.span, "used after `=`"),
                    note,
                );
            }
            Some(next) => {
                next.term.equals(&self.value_for((&name.text, &next.sort), expr, scope)?)
            }
            None => self.expression(expr, scope)?.term,
        };
        Some((target?, term))
    }

    fn update_target(&mut self, name: &Name) -> Option<Var> {
        let Some(binding) = self.locals.get(&name.text).or(self.globals.get(&name.text)).cloned()
        else {
            let states = self.locals.iter().filter(|(_, binding)| binding.role == Role::State);
            let states = states.map(|(name, _)| name.clone()).collect();
            return self.unknown("state variable", name, states, "declare it with `state`");
        };
        self.refer(name, binding.span, false);
        if binding.role != Role::State {
            let error = Diagnostic::new(
                Code::BadUpdate,
                format!("{} `{}` cannot be updated", binding.role.noun(), name.text),
            )
            .at(name.span, "not a state variable")
            .at(binding.span, "declared here");
            return self.fail(error.note("declare it with `state`, or remove the update"));
        }
        binding.value?.term.as_var()
    }

    fn require_updates(&mut self, members: &[Member], updated: &Map<&str, Span>) {
        // A misspelt target has its own error, which names the variable that lacks an update.
        let misspelt: Vec<&str> =
            updated.keys().copied().filter(|n| !self.locals.contains_key(*n)).collect();
        let end = members.last().map(|last| last.span.after()).unwrap_or_default();
        for (name, binding) in self.locals.clone() {
            let excused = updated.contains_key(name.as_str())
                || self.skipped.contains(&name)
                || crate::diagnostic::closest(&name, misspelt.iter().copied()).is_some();
            if binding.role == Role::State && binding.value.is_some() && !excused {
                let error = Diagnostic::new(
                    Code::MissingUpdate,
                    format!("state variable `{name}` has no update"),
                )
                .at(binding.span, "declared here")
                .note(format!("to keep its value, write `{name}' = {name};`"));
                self.report(error.fix(end, format!("\n  {name}' = {name};")));
            }
        }
    }

    pub(super) fn system_named(&mut self, name: &Name) -> Option<Arc<System>> {
        let Some(system) = self.systems.get(&name.text).cloned() else {
            let known = self.systems.keys().cloned().collect();
            return self.unknown(
                "system",
                name,
                known,
                "give the file that declares the system in the same command",
            );
        };
        self.refer(name, system.span, true);
        Some(system)
    }

    pub(super) fn invariant(
        &mut self,
        name: &Name,
        set: &Expr,
        invariants: &mut Map<String, Clause>,
    ) {
        let Some(system) = self.system_named(name) else { return };
        self.locals = system.names.clone();
        if let Some(term) = self.boolean(set, Scope::new("an invariant", Reach::State)) {
            // Saved files for different properties may each bring one, and invariants conjoin.
            let known = invariants
                .entry(name.text.clone())
                .or_insert(Clause { term: term.clone(), span: Some(set.span) });
            known.term = Term::and([known.term.clone(), term]);
        }
        self.locals.clear();
    }
}
