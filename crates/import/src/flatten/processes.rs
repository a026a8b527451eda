//! Interleaves NuSMV's processes. At each step an input picks one, which may be `main`. A variable
//! that some process assigns keeps its value unless that process runs. Constraints always apply.

use super::{Domain, Entry, FlatModel};
use crate::syntax::ast::{Declared, Expr, Kind, Statement, When};
use crate::syntax::operator::Operator;
use crate::{Fallible, Map, Set, error};
use diagnostic::Span;

/// The name of the input that picks a process. It is a keyword of NuSMV, so no model declares it.
const SELECTOR: &str = "process";

/// The value of the selector that picks `process`. It has a space, so no constant of a model equals
/// it.
fn symbol(process: &str) -> String {
    format!("runs {}", if process.is_empty() { "main" } else { process.trim_end_matches('.') })
        .replace('.', " ")
}

fn is_running(process: &str, span: Span) -> Expr {
    Expr::infix(Operator::Equal, Expr::named(SELECTOR, span), Expr::named(&symbol(process), span))
}

impl FlatModel {
    /// Adds the selector, and merges the assignments of all processes to one variable into a
    /// `case`.
    pub fn interleave(&mut self) -> Fallible<()> {
        let processes = Set::from_iter(self.owners.values().cloned());
        let Some((_, first)) = self.entries.first().filter(|_| processes.len() > 1) else {
            return Ok(());
        };
        let span = Span { end: 0, start: 0, ..first.span };
        let symbols = processes.iter().map(|process| symbol(process)).collect();
        self.add(
            SELECTOR.into(),
            Entry::Variable(Declared::Input, Domain::Symbols(symbols)),
            span,
        )?;
        for (instance, process) in self.owners.clone() {
            let name = format!("{instance}running");
            if !self.entries.contains_key(&name) {
                self.add(name, Entry::Parameter(is_running(&process, span), String::new()), span)?;
            }
        }
        for (name, by_process) in self.take_updates()? {
            let span = by_process[0].span;
            let mut arms = Vec::from_iter(
                by_process.into_iter().map(|(process, value)| (is_running(&process, span), value)),
            );
            arms.push((Expr { kind: Kind::Bool(true), span }, Expr::named(&name, span)));
            let update = Statement::Assign(
                When::Next,
                Expr::named(&name, span),
                Expr { kind: Kind::Case(arms), span },
            );
            self.statements.push((String::new(), update));
        }
        Ok(())
    }

    /// Removes all `next(x) :=`, and gives their right sides by variable and process. Each is a new
    /// parameter, so that it is still read in its instance.
    fn take_updates(&mut self) -> Fallible<Map<String, Map<String, Expr>>> {
        let mut updates: Map<String, Map<String, Expr>> = Map::default();
        for (index, (prefix, statement)) in
            std::mem::take(&mut self.statements).into_iter().enumerate()
        {
            let Statement::Assign(When::Next, target, value) = statement else {
                self.statements.push((prefix, statement));
                continue;
            };
            let (name, alias) = (self.resolved(&target, &prefix)?, format!("update {index}"));
            let by_process = updates.entry(name.clone()).or_default();
            if by_process
                .insert(self.owners[&prefix].clone(), Expr::named(&alias, value.span))
                .is_some()
            {
                let note = "merge the assignments into one `case`";
                let message = format!("`{name}` is assigned twice");
                return Err(error(message, target.span, "assigned here", note));
            }
            self.add(alias, Entry::Parameter(value, prefix), target.span)?;
        }
        Ok(updates)
    }
}
