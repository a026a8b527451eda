//! NuSMV modules.

use super::ast::{Declared, Module, Spanned, Statement, Type, When};
use super::tokens::{Class, Parser};
use super::{Fallible, error};
use crate::diagnostic::{Code, Diagnostic};

const SPECIFICATIONS: &[&str] = &["SPEC", "CTLSPEC", "LTLSPEC", "INVARSPEC", "PSLSPEC", "COMPUTE"];
const UNSUPPORTED: &[&str] =
    &["ISA", "MDEFINE", "PRED", "PREDICATES", "MIRROR", "CONSTRAINT", "FUN"];
#[rustfmt::skip]
const SECTIONS: &[&str] = &[
    "VAR", "FROZENVAR", "IVAR", "DEFINE", "CONSTANTS", "ASSIGN", "INIT", "TRANS", "INVAR",
    "FAIRNESS", "JUSTICE", "COMPASSION", "MODULE",
];

impl Parser<'_> {
    pub fn modules(&mut self, warnings: &mut Vec<Diagnostic>) -> Fallible<Vec<Module>> {
        let mut modules = vec![];
        while modules.is_empty() || self.peek().class != Class::End {
            self.expect("MODULE")?;
            let name = self.name()?;
            let parameters =
                if self.eat("(") && !self.eat(")") { self.list(")", Self::name)? } else { vec![] };
            let mut statements = vec![];
            while self.peek().class != Class::End && self.peek().text != "MODULE" {
                self.section(&mut statements, warnings)?;
            }
            modules.push(Module { name, parameters, statements });
        }
        Ok(modules)
    }

    fn ends_section(&self) -> bool {
        self.peek().class == Class::End
            || [SECTIONS, SPECIFICATIONS, UNSUPPORTED]
                .iter()
                .any(|words| words.contains(&self.peek().text))
    }

    fn section(
        &mut self,
        statements: &mut Vec<Statement>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Fallible<()> {
        if !self.ends_section() {
            return self.expected("a section such as `VAR`, `DEFINE` or `ASSIGN`");
        }
        let keyword = self.take();
        let statement = match keyword.text {
            "INIT" => Statement::Constraint(When::Init, self.expression()?),
            "TRANS" => Statement::Constraint(When::Next, self.expression()?),
            "INVAR" => Statement::Constraint(When::Always, self.expression()?),
            "FAIRNESS" | "JUSTICE" => Statement::Fairness(None, self.expression()?),
            "COMPASSION" => {
                self.expect("(")?;
                let premise = self.expression()?;
                self.expect(",")?;
                let conclusion = self.expression()?;
                self.expect(")")?;
                Statement::Fairness(Some(premise), conclusion)
            }
            "CONSTANTS" => {
                statements.extend(self.list(";", Self::name)?.into_iter().map(Statement::Constant));
                return Ok(());
            }
            word if UNSUPPORTED.contains(&word) => {
                return Err(error(
                    format!("`{word}` is not supported"),
                    keyword.span,
                    "this section",
                    "flatten the model with NuSMV first",
                ));
            }
            word if SPECIFICATIONS.contains(&word) => {
                while !self.ends_section() {
                    self.take();
                }
                let warning = Diagnostic::new(
                    Code::ImportedMeaning,
                    format!("this `{word}` is not imported"),
                );
                warnings.push(
                    warning
                        .at(self.since(keyword.span), "left out")
                        .note("only the `--formula` file becomes a property"),
                );
                return Ok(());
            }
            section => {
                while !self.ends_section() {
                    statements.push(self.entry(section)?);
                    self.expect(";")?;
                }
                return Ok(());
            }
        };
        statements.push(statement);
        self.eat(";");
        Ok(())
    }

    fn entry(&mut self, section: &str) -> Fallible<Statement> {
        let when = match (section, self.peek().text, self.look(1).text) {
            ("ASSIGN", "init", "(") => When::Init,
            ("ASSIGN", "next", "(") => When::Next,
            _ => When::Always,
        };
        let target = if when == When::Always {
            self.path()?
        } else {
            self.take();
            self.take();
            let target = self.path()?;
            self.expect(")").map(|()| target)?
        };
        self.expect(if section.ends_with("VAR") { ":" } else { ":=" })?;
        Ok(match section {
            "ASSIGN" => Statement::Assign(when, target, self.expression()?),
            "DEFINE" => Statement::Define(target, self.expression()?),
            "VAR" => Statement::Variable(Declared::State, target, self.type_()?),
            "IVAR" => Statement::Variable(Declared::Input, target, self.type_()?),
            _ => Statement::Variable(Declared::Frozen, target, self.type_()?),
        })
    }

    fn type_(&mut self) -> Fallible<Spanned<Type>> {
        let token = self.peek();
        let kind = match token.text {
            "word" | "unsigned" | "signed" | "real" | "process" => {
                let note = "use `boolean`, a range, an enumeration, an array, or a module that steps with the others";
                return Err(error(
                    format!("`{}` is not supported", token.text),
                    token.span,
                    "in this type",
                    note,
                ));
            }
            _ if self.eat("boolean") => Type::Boolean,
            _ if self.eat("integer") => Type::Integer,
            _ if self.eat("array") => {
                let indices = self.expression()?;
                self.expect("of")?;
                Type::Array(indices, self.nested(Self::type_)?.into())
            }
            _ if token.class == Class::Word && matches!(self.look(1).text, "(" | ";") => {
                let module = self.name()?;
                Type::Instance(
                    module,
                    if self.eat("(") && !self.eat(")") {
                        self.list(")", Self::expression)?
                    } else {
                        vec![]
                    },
                )
            }
            _ => Type::Values(self.expression()?),
        };
        Ok(Spanned { kind, span: self.since(token.span) })
    }
}
