//! Instantiates modules and arrays, so that every variable has one flat name such as `p.a[0]`.
//!
//! An instance is known by the prefix of its names: `p.` for the instance `p`, and nothing for
//! `main`.

mod arrays;
mod constants;
mod processes;

use crate::syntax::ast::{
    Declared, Expr, Kind, Module, Spanned, Specification, Statement, Type, WordType,
};
use crate::syntax::operator::Operator;
use crate::{Fallible, Map, Set, error};
use diagnostic::Span;

/// Arrays and instances multiply, so a short file could otherwise fill the memory.
const MAX_NAMES: usize = 100_000;
/// A module that contains or includes itself is stopped at this depth.
const MAX_INSTANCE_DEPTH: usize = 64;

/// A model with no modules left.
#[derive(Default)]
pub struct FlatModel {
    pub file: usize,
    /// Each variable, definition and parameter, by its flat name.
    pub entries: Map<String, Spanned<Entry>>,
    /// Assignments and constraints, each with the prefix of its instance.
    pub statements: Vec<(String, Statement)>,
    /// The symbolic constants that are declared under `CONSTANTS`.
    pub constants: Vec<String>,
    /// The flat names of all variables, arrays and instances.
    pub declared: Set<String>,
    /// The indices of each array.
    pub arrays: Map<String, std::ops::RangeInclusive<i64>>,
    /// For the prefix of each instance, the prefix of the process that it belongs to.
    pub owners: Map<String, String>,
    /// Variables that are declared after all instances, since a range may read their definitions.
    postponed: Vec<(Spanned<String>, Declared, Spanned<Type>, String)>,
    /// The number of entries and instances so far.
    declarations: usize,
}

/// What a flat name stands for.
pub enum Entry {
    Variable(Declared, Domain),
    /// A `DEFINE`, with the prefix of the instance in which it is read.
    Define(Expr, String),
    /// The argument of a module's parameter, with the prefix of the instance that passes it.
    Parameter(Expr, String),
}

/// The values of a variable.
#[derive(Clone)]
pub enum Domain {
    Boolean,
    Integer,
    Range(i64, i64),
    /// An enumeration of numbers, in rising order.
    Numbers(Vec<i64>),
    /// An enumeration with at least one name. Its numbers count as symbols too.
    Symbols(Vec<String>),
    Word(WordType),
}

impl FlatModel {
    pub fn new(modules: &[Module], file: usize) -> Fallible<FlatModel> {
        let mut seen = Set::default();
        for Module { name, .. } in modules {
            if !seen.insert(&name.text) {
                let message = format!("module `{}` is declared twice", name.text);
                return Err(error(message, name.span, "again here", "rename one"));
            }
        }
        let main = modules.iter().find(|module| module.name.text == "main" || modules.len() == 1);
        let Some(main) = main else {
            let (start, note) = (Span { file, start: 0, end: 0 }, "name the top module `main`");
            return Err(error("there is no module `main`", start, "in this file", note));
        };
        let mut flat = FlatModel { file, ..FlatModel::default() };
        flat.owners.insert(String::new(), String::new());
        flat.instantiate(main, "", modules, 0)?;
        for (name, declared, type_, prefix) in std::mem::take(&mut flat.postponed) {
            flat.declare((name.kind, name.span), declared, &type_, &prefix, modules, 0)?;
        }
        flat.add_unused_specifications(modules);
        flat.refuse_names_of_constants()?;
        flat.expand_arrays()?;
        flat.interleave()?;
        Ok(flat)
    }

    /// Makes an error of each specification in a module with no instance, so that it does not pass
    /// for one that was checked.
    fn add_unused_specifications(&mut self, modules: &[Module]) {
        let used =
            Set::from_iter(self.statements.iter().filter_map(|(_, statement)| match statement {
                Statement::Specification(specification) => Some(specification.start.start),
                _ => None,
            }));
        for Module { name, statements, .. } in modules {
            for statement in statements {
                if let Statement::Specification(specification) = statement
                    && !used.contains(&specification.start.start)
                {
                    let formula = Err(error(
                        format!("module `{}` has no instance", name.text),
                        specification.start,
                        "so this specification speaks of nothing",
                        "move it to the module whose variables it reads",
                    ));
                    let unused = Specification { formula, ..specification.clone() };
                    self.statements.push((String::new(), Statement::Specification(unused)));
                }
            }
        }
    }

    /// Refuses a variable or a definition that has the name of a symbolic constant.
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
        module: &Module,
        prefix: &str,
        modules: &[Module],
        depth: usize,
    ) -> Fallible<()> {
        let statements = with_included(module, modules, 0)?;
        // Definitions go first, since a range may read them.
        for statement in &statements {
            if let Statement::Define(name, value) = statement {
                self.define(self.resolved(name, prefix)?, value, prefix, name.span)?;
            }
        }
        for statement in statements {
            match statement {
                Statement::Variable(declared, path, type_) => {
                    let name = Spanned { kind: self.resolved(path, prefix)?, span: path.span };
                    if holds_instances(type_) {
                        self.declare(
                            (name.kind, name.span),
                            *declared,
                            type_,
                            prefix,
                            modules,
                            depth,
                        )?;
                    } else {
                        self.postponed.push((name, *declared, type_.clone(), prefix.into()));
                    }
                }
                Statement::Constant(name) => self.constants.push(name.text.clone()),
                Statement::Define(..) => {}
                _ => self.statements.push((prefix.into(), statement.clone())),
            }
        }
        Ok(())
    }

    fn define(&mut self, name: String, value: &Expr, prefix: &str, span: Span) -> Fallible<()> {
        let Kind::Array(elements) = &value.kind else {
            return self.add(name, Entry::Define(value.clone(), prefix.into()), span);
        };
        self.arrays.insert(name.clone(), 0..=elements.len() as i64 - 1);
        for (index, element) in elements.iter().enumerate() {
            self.define(format!("{name}[{index}]"), element, prefix, span)?;
        }
        Ok(())
    }

    fn declare(
        &mut self,
        (name, span): (String, Span),
        declared: Declared,
        type_: &Spanned<Type>,
        prefix: &str,
        modules: &[Module],
        depth: usize,
    ) -> Fallible<()> {
        if self.entries.contains_key(&name) || !self.declared.insert(name.clone()) {
            return Err(declared_twice(&name, span));
        }
        let domain = match &type_.kind {
            Type::Boolean => Domain::Boolean,
            Type::Integer => Domain::Integer,
            Type::Real => {
                let note = "write the model in `.hyp`, which has it";
                return Err(error("`real` is not supported", type_.span, "in this type", note));
            }
            Type::Word(is_signed, width) => {
                let bits = self.constant(width, prefix)?;
                Domain::Word(WordType::new(*is_signed, bits, width.span)?)
            }
            Type::Values(values) => self.domain(values, prefix)?,
            Type::Array(indices, element) => {
                let Domain::Range(low, high) = self.domain(indices, prefix)? else {
                    let message = "an array is indexed by a range";
                    let note = "write `array 0..3 of …`";
                    return Err(error(message, indices.span, "not a range", note));
                };
                self.arrays.insert(name.clone(), low..=high);
                for index in low..=high {
                    let name = format!("{name}[{index}]");
                    self.declare((name, span), declared, element, prefix, modules, depth)?;
                }
                return Ok(());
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
                        diagnostic::counted(module.parameters.len(), "argument"),
                        arguments.len()
                    );
                    return Err(problem(message, "give one for each parameter"));
                } else if depth >= MAX_INSTANCE_DEPTH {
                    return Err(problem(
                        format!("instances nest deeper than the limit of {MAX_INSTANCE_DEPTH}"),
                        "a module may not contain itself",
                    ));
                }
                for (parameter, argument) in module.parameters.iter().zip(arguments) {
                    self.add(
                        format!("{name}.{}", parameter.text),
                        Entry::Parameter(argument.clone(), prefix.into()),
                        parameter.span,
                    )?;
                }
                self.count_declaration(span)?;
                let instance = format!("{name}.");
                let owner =
                    if declared == Declared::Process { &instance } else { &self.owners[prefix] };
                self.owners.insert(instance.clone(), owner.clone());
                return self.instantiate(module, &instance, modules, depth + 1);
            }
        };
        if declared == Declared::Process {
            let note = "remove `process`";
            return Err(error("only a module can be a process", type_.span, "this type", note));
        }
        self.add(name, Entry::Variable(declared, domain), span)
    }

    fn count_declaration(&mut self, span: Span) -> Fallible<()> {
        self.declarations += 1;
        if self.declarations + self.statements.len() + self.postponed.len() <= MAX_NAMES {
            return Ok(());
        }
        let message = format!("the model exceeds the limit of {MAX_NAMES} names and statements");
        Err(error(message, span, "reached here", "make its arrays smaller"))
    }

    pub fn add(&mut self, name: String, entry: Entry, span: Span) -> Fallible<()> {
        match self.entries.insert(name.clone(), Spanned { kind: entry, span }) {
            Some(_) => Err(declared_twice(&name, span)),
            None => self.count_declaration(span),
        }
    }

    fn domain(&self, values: &Expr, prefix: &str) -> Fallible<Domain> {
        let constant = |expr| self.constant(expr, prefix);
        let problem = |message, note| Err(error(message, values.span, "this type", note));
        match &values.kind {
            Kind::Infix(Operator::Range, ends) => {
                match (constant(&ends[0])?, constant(&ends[1])?) {
                    (low, high) if low <= high => Ok(Domain::Range(low, high)),
                    _ => problem("this range is empty", "the lower end comes first"),
                }
            }
            Kind::Set(members)
                if members.iter().all(|member| matches!(member.kind, Kind::Bool(_)))
                    && members.len() == 2 =>
            {
                Ok(Domain::Boolean)
            }
            Kind::Set(members) if members.iter().all(|member| member.as_name().is_none()) => {
                let numbers = members
                    .iter()
                    .map(constant)
                    .collect::<Fallible<std::collections::BTreeSet<_>>>()?;
                Ok(Domain::Numbers(numbers.into_iter().collect()))
            }
            Kind::Set(members) => {
                let symbol = |member| match Expr::as_name(member) {
                    Some(name) => Ok(name.to_string()),
                    None => constant(member).map(|number| number.to_string()),
                };
                members.iter().map(symbol).collect::<Fallible<_>>().map(Domain::Symbols)
            }
            _ => problem(
                "this is not a type",
                "write `boolean`, `lo..hi`, `{a, b}`, an array or a module",
            ),
        }
    }
}

/// The module's statements, with those of each module that it names after `ISA`.
fn with_included<'a>(
    module: &'a Module,
    modules: &'a [Module],
    depth: usize,
) -> Fallible<Vec<&'a Statement>> {
    let mut statements = vec![];
    for statement in &module.statements {
        let Statement::Include(name) = statement else {
            statements.push(statement);
            continue;
        };
        let is_named = |candidate: &&Module| {
            candidate.name.text == name.text && candidate.parameters.is_empty()
        };
        let included = modules.iter().find(is_named);
        let Some(included) =
            included.filter(|_| depth < MAX_INSTANCE_DEPTH && statements.len() < MAX_NAMES)
        else {
            let note = "`ISA` needs a module that has no parameters, and does not include itself";
            let message = format!("`{}` cannot be included", name.text);
            return Err(error(message, name.span, "here", note));
        };
        statements.extend(with_included(included, modules, depth + 1)?);
    }
    Ok(statements)
}

fn holds_instances(type_: &Spanned<Type>) -> bool {
    match &type_.kind {
        Type::Array(_, element) => holds_instances(element),
        other => matches!(other, Type::Instance(..)),
    }
}

fn declared_twice(name: &str, span: Span) -> Box<diagnostic::Diagnostic> {
    error(format!("`{name}` is declared twice"), span, "again here", "rename one of them")
}
