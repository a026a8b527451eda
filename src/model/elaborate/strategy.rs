//! `start` and `move`: the existential player's choices, which read only what precedes them.

use super::names::{Reach, Scope};
use super::{Elaborator, all};
use crate::diagnostic::Code;
use crate::logic::{Moment, Substitution, Term, Var};
use crate::model::{Claim, Strategy, index::Role};
use crate::syntax::ast::{Expr, ExprKind, Part, PartKind};

impl Elaborator<'_> {
    pub(super) fn strategy(
        &mut self,
        parts: &[Part],
        claim: &Claim,
        scope: Scope,
    ) -> Option<Strategy> {
        let scope = Scope { place: "a strategy", reach: Reach::Choices, ..scope };
        let mut strategy = Strategy::default();
        let mut is_whole = true;
        for part in parts {
            let PartKind::Choice { is_start, values } = &part.kind else { continue };
            let choices = all(values
                .iter()
                .map(|(target, value)| self.choice(*is_start, target, value, claim, scope)));
            is_whole &= choices.is_some();
            let mut option = Substitution::default();
            for ((var, value), (target, _)) in choices.into_iter().flatten().zip(values) {
                if let (index, Some(_)) = option.insert_full(var.clone(), value) {
                    self.repeated(&format!("`{var}`"), target.span, values[index].0.span);
                }
            }
            if *is_start { &mut strategy.starts } else { &mut strategy.moves }.push(option);
        }
        is_whole.then_some(strategy)
    }

    fn choice(
        &mut self,
        is_start: bool,
        target: &Expr,
        value: &Expr,
        claim: &Claim,
        scope: Scope,
    ) -> Option<(Var, Term)> {
        let ExprKind::OnTrace { name, trace, .. } = &target.kind else { return None };
        let var = self.expression(target, scope)?.term.as_var();
        let trace = claim.trace(&trace.text)?;
        let is_variable = matches!(trace.system.names[&name.text].role, Role::State | Role::Input);
        let choices =
            if is_start { trace.states(Moment::Step(0)) } else { trace.move_variables(0) };
        let Some(var) =
            var.filter(|var| is_variable && !trace.is_universal() && choices.contains(var))
        else {
            let note = "for an existential trace `b`, `start` sets a state `x[b]`, and `move` an input `u[b]` or a next state `x[b+1]`";
            return self.error(
                Code::Strategy,
                "this is not the existential player's to choose",
                (target.span, "not a choice"),
                note,
            );
        };
        let term = self.value_for((&var.to_string(), &var.sort), value, scope)?;
        let block_of =
            |var: &Var| claim.blocks().iter().position(|b| b.iter().any(|t| *t.name == *var.trace));
        let is_known = |read: &Var| {
            let Some(owner) = claim.trace(&read.trace) else { return false };
            let is_current = owner.states(Moment::Step(0)).contains(read);
            if block_of(read) >= block_of(&var) {
                return block_of(read) == block_of(&var) && !is_start && is_current;
            }
            owner.is_universal()
                || is_current
                || !is_start && owner.move_variables(0).contains(read)
        };
        if let Some(hidden) = term.variables().iter().find(|read| !is_known(read)) {
            let note =
                "a choice reads only earlier traces and, in `move`, the current state of its own";
            let label = format!("this reads `{hidden}`");
            return self.error(
                Code::Strategy,
                format!("`{var}` is chosen before `{hidden}` is known"),
                (value.span, &label),
                note,
            );
        }
        Some((var, term))
    }
}
