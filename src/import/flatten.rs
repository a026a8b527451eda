//! Instantiates modules and arrays, so that every variable has one flat name such as `p.a[0]`.

use super::ast::{Declared, Expr, Kind, Module, Segment, Spanned, Statement, Type};
use super::{Fallible, error};
use crate::diagnostic::Span;
use crate::logic::{Map, Set};

const MOST_NAMES: usize = 100_000;
const DEEPEST_INSTANCE: usize = 64;

#[derive(Default)]
pub struct Flat<'a> {
    pub entries: Map<String, Spanned<Entry<'a>>>,
    /// Assignments and constraints, each with the prefix of its instance.
    pub statements: Vec<(String, &'a Statement)>,
    pub constants: Vec<String>,
    /// Variables, arrays and instances.
    declared: Set<String>,
    declarations: usize,
}

pub enum Entry<'a> {
    Variable(Declared, Domain),
    /// With the prefix under which the expression is read.
    Define(&'a Expr, String),
    Parameter(&'a Expr, String),
}

#[derive(Clone)]
pub enum Domain {
    Boolean,
    Integer,
    Range(i64, i64),
    Numbers(Vec<i64>),
    Symbols(Vec<String>),
}

impl<'a> Flat<'a> {
    pub fn new(modules: &'a [Module], file: usize) -> Fallible<Flat<'a>> {
        let by_name: Set<&str> = modules.iter().map(|module| module.name.text.as_str()).collect();
        if let Some(again) = modules
            .iter()
            .enumerate()
            .find(|(i, m)| by_name.get_index_of(m.name.text.as_str()) != Some(*i))
        {
            return Err(error(
                format!("module `{}` is declared twice", again.1.name.text),
                again.1.name.span,
                "again here",
                "rename one",
            ));
        }
        let main = modules.iter().find(|module| module.name.text == "main" || modules.len() == 1);
        let start = Span { file, start: 0, end: 0 };
        let mut flat = Flat::default();
        flat.instantiate(
            main.ok_or_else(|| {
                error(
                    "there is no module `main`",
                    start,
                    "in this file",
                    "name the top module `main`",
                )
            })?,
            "",
            modules,
            0,
        )?;
        flat.refuse_names_of_constants().map(|()| flat)
    }

    fn refuse_names_of_constants(&self) -> Fallible<()> {
        let listed = self.entries.values().flat_map(|entry| match &entry.kind {
            Entry::Variable(_, Domain::Symbols(symbols)) => &symbols[..],
            _ => &[],
        });
        let constants: Set<&String> = listed.chain(&self.constants).collect();
        let Some((name, entry)) = self.entries.iter().find(|(name, _)| constants.contains(name))
        else {
            return Ok(());
        };
        let label = "it is also a constant of an enumeration";
        Err(error(format!("`{name}` is declared twice"), entry.span, label, "rename one of them"))
    }

    fn instantiate(
        &mut self,
        module: &'a Module,
        prefix: &str,
        modules: &'a [Module],
        depth: usize,
    ) -> Fallible<()> {
        // Definitions go first, since a range may read them.
        for statement in &module.statements {
            if let Statement::Define(name, value) = statement {
                self.add(
                    self.declared_name(name, prefix)?,
                    Entry::Define(value, prefix.into()),
                    name.span,
                )?;
            }
        }
        for statement in &module.statements {
            match statement {
                Statement::Variable(declared, name, type_) => {
                    self.declare(
                        (self.declared_name(name, prefix)?, name.span),
                        *declared,
                        type_,
                        prefix,
                        modules,
                        depth,
                    )?;
                }
                Statement::Constant(name) => self.constants.push(name.text.clone()),
                Statement::Define(..) => {}
                _ => self.statements.push((prefix.into(), statement)),
            }
        }
        Ok(())
    }

    fn declare(
        &mut self,
        (name, span): (String, Span),
        declared: Declared,
        type_: &'a Spanned<Type>,
        prefix: &str,
        modules: &'a [Module],
        depth: usize,
    ) -> Fallible<()> {
        if self.entries.contains_key(&name) || !self.declared.insert(name.clone()) {
            return Err(declared_twice(&name, span));
        }
        let domain = match &type_.kind {
            Type::Boolean => Domain::Boolean,
            Type::Integer => Domain::Integer,
            Type::Values(values) => self.domain(values, prefix)?,
            Type::Array(indices, element) => {
                let Domain::Range(low, high) = self.domain(indices, prefix)? else {
                    return Err(error(
                        "an array is indexed by a range",
                        indices.span,
                        "not a range",
                        "write `array 0..3 of …`",
                    ));
                };
                return (low..=high).try_for_each(|i| {
                    self.declare(
                        (format!("{name}[{i}]"), span),
                        declared,
                        element,
                        prefix,
                        modules,
                        depth,
                    )
                });
            }
            Type::Instance(module_name, arguments) => {
                let problem = |message: String, note| {
                    error(message, module_name.span, "in this instance", note)
                };
                let module = modules.iter().find(|module| module.name.text == module_name.text);
                let module = module.ok_or_else(|| {
                    problem(
                        format!("there is no module `{}`", module_name.text),
                        "declare it with `MODULE`",
                    )
                })?;
                if module.parameters.len() != arguments.len() {
                    let message = format!(
                        "`{}` takes {}, but has {}",
                        module_name.text,
                        crate::diagnostic::counted(module.parameters.len(), "argument"),
                        arguments.len()
                    );
                    return Err(problem(message, "give one for each parameter"));
                } else if depth >= DEEPEST_INSTANCE {
                    return Err(problem(
                        format!("instances nest deeper than the limit of {DEEPEST_INSTANCE}"),
                        "a module may not contain itself",
                    ));
                }
                for (parameter, argument) in module.parameters.iter().zip(arguments) {
                    self.add(
                        format!("{name}.{}", parameter.text),
                        Entry::Parameter(argument, prefix.into()),
                        parameter.span,
                    )?;
                }
                self.count_declaration(span)?;
                return self.instantiate(module, &format!("{name}."), modules, depth + 1);
            }
        };
        self.add(name, Entry::Variable(declared, domain), span)
    }

    fn count_declaration(&mut self, span: Span) -> Fallible<()> {
        self.declarations += 1;
        if self.declarations + self.statements.len() <= MOST_NAMES {
            return Ok(());
        }
        Err(error(
            format!("the model exceeds the limit of {MOST_NAMES} names and statements"),
            span,
            "reached here",
            "make its arrays smaller",
        ))
    }

    fn add(&mut self, name: String, entry: Entry<'a>, span: Span) -> Fallible<()> {
        match self.entries.insert(name.clone(), Spanned { kind: entry, span }) {
            Some(_) => Err(declared_twice(&name, span)),
            None => self.count_declaration(span),
        }
    }

    fn declared_name(&self, path: &Expr, prefix: &str) -> Fallible<String> {
        let Kind::Path(segments) = &path.kind else { return Ok(prefix.into()) };
        segments.iter().enumerate().try_fold(prefix.to_string(), |name, (index, segment)| {
            match segment {
                Segment::Name(part) => {
                    Ok(format!("{name}{}{part}", if index > 0 { "." } else { "" }))
                }
                Segment::Index(value) => {
                    Ok(format!("{name}[{}]", self.constant(value, prefix, &mut 1000)?))
                }
            }
        })
    }

    fn domain(&self, values: &Expr, prefix: &str) -> Fallible<Domain> {
        let constant = |expr| self.constant(expr, prefix, &mut 1000);
        let problem = |message, note| Err(error(message, values.span, "this type", note));
        match &values.kind {
            Kind::Infix("..", ends) => match (constant(&ends[0])?, constant(&ends[1])?) {
                (low, high) if low <= high => Ok(Domain::Range(low, high)),
                _ => problem("this range is empty", "the lower end comes first"),
            },
            Kind::Set(members)
                if members.iter().all(|member| matches!(member.kind, Kind::Bool(_)))
                    && members.len() == 2 =>
            {
                Ok(Domain::Boolean)
            }
            Kind::Set(members) => {
                match members.iter().filter_map(Expr::as_name).map(String::from).collect::<Vec<_>>()
                {
                    symbols if symbols.len() == members.len() => Ok(Domain::Symbols(symbols)),
                    symbols if symbols.is_empty() => {
                        members.iter().map(constant).collect::<Fallible<_>>().map(Domain::Numbers)
                    }
                    _ => problem(
                        "an enumeration of both numbers and names is not supported",
                        "use numbers only, or names only",
                    ),
                }
            }
            _ => problem(
                "this is not a type",
                "write `boolean`, `lo..hi`, `{a, b}`, an array or a module",
            ),
        }
    }

    fn constant(&self, expr: &Expr, prefix: &str, fuel: &mut usize) -> Fallible<i64> {
        let is_affordable = fuel.checked_sub(1).map(|rest| *fuel = rest).is_some();
        let value = match &expr.kind {
            _ if !is_affordable => None,
            Kind::Number(value) => Some(*value),
            Kind::Paren(inner) => Some(self.constant(inner, prefix, fuel)?),
            Kind::Prefix("-", inner) => self.constant(inner, prefix, fuel)?.checked_neg(),
            Kind::Infix(operator, sides) => super::operators::compute(
                operator,
                self.constant(&sides[0], prefix, fuel)?,
                self.constant(&sides[1], prefix, fuel)?,
            ),
            _ => match expr
                .as_name()
                .and_then(|name| self.entries.get(&format!("{prefix}{name}")))
                .map(|entry| &entry.kind)
            {
                Some(Entry::Define(value, prefix) | Entry::Parameter(value, prefix)) => {
                    Some(self.constant(value, prefix, fuel)?)
                }
                _ => None,
            },
        };
        value.ok_or_else(|| {
            error(
                "this must be a constant integer",
                expr.span,
                "not constant",
                "use numbers, and definitions of numbers",
            )
        })
    }
}

fn declared_twice(name: &str, span: Span) -> Box<crate::diagnostic::Diagnostic> {
    error(format!("`{name}` is declared twice"), span, "again here", "rename one of them")
}
