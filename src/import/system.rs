//! One flattened model as a `.hyp` system.

use super::ast::{Declared, Expr, Kind, Statement, When};
use super::expression::{Level, Place, Reads, Text, Translator, Type};
use super::flatten::{Domain, Entry, Flat};
use super::names::{Names, Symbols};
use super::{Fallible, error};
use crate::diagnostic::{Sources, Span};
use crate::logic::Map;
use std::cell::{Cell, RefCell};

pub struct System<'a> {
    pub name: String,
    pub flat: &'a Flat<'a>,
    pub symbols: &'a Symbols,
    /// The `.hyp` name of each variable and definition.
    pub written: Map<&'a str, String>,
    /// For each fairness constraint, the labels of its premise and its conclusion.
    fairness: Vec<[String; 2]>,
    /// The names of the state that says a run has ended, and of the input that ends it.
    ending: Option<[String; 2]>,
    definitions: RefCell<Map<String, Fallible<Definition>>>,
    /// How deep the translation is, and how many expressions it has visited.
    effort: Cell<(usize, usize)>,
}

#[derive(Clone)]
pub struct Definition {
    pub value: Text,
    pub reads: Reads,
    needs: Vec<String>,
}

/// The members of the system, by kind.
#[derive(Default)]
struct Members<'a> {
    initial: Vec<String>,
    labels: Vec<String>,
    requires: Vec<String>,
    /// For each variable with a `next`: whether it is a choice, and the value or the set.
    updates: Map<&'a str, (bool, Text)>,
    assigned: Vec<(&'a str, When)>,
}

impl<'a> System<'a> {
    pub fn new(
        name: String,
        flat: &'a Flat<'a>,
        symbols: &'a Symbols,
        mut names: Names,
        infinite_runs_only: bool,
    ) -> System<'a> {
        let mut declared: Vec<&str> = flat.entries.keys().map(String::as_str).collect();
        declared.sort_by_key(|name| !Names::is_legal(name));
        let written = declared.into_iter().map(|name| (name, names.fresh(name))).collect();
        let constraints = flat
            .statements
            .iter()
            .filter(|(_, statement)| matches!(statement, Statement::Fairness(..)))
            .count();
        let fairness = (1..=constraints)
            .map(|n| [format!("demand_{n}"), format!("fair_{n}")].map(|name| names.fresh(&name)))
            .collect();
        let ending = infinite_runs_only.then(|| ["ended", "ends"].map(|name| names.fresh(name)));
        System {
            name,
            flat,
            symbols,
            written,
            fairness,
            ending,
            definitions: RefCell::default(),
            effort: Cell::default(),
        }
    }

    /// Bounds the recursion, which a cyclic or doubling definition would not end.
    pub fn nested<T>(&self, span: Span, work: impl FnOnce() -> Fallible<T>) -> Fallible<T> {
        let (depth, visits) = self.effort.get();
        if depth > 2000 || visits > 5_000_000 {
            return Err(error(
                "this is defined in terms of itself, or is too large when written out",
                span,
                "reached here",
                "a value that depends on its past needs `next`",
            ));
        }
        self.effort.set((depth + 1, visits + 1));
        let result = work();
        self.effort.set((depth, self.effort.get().1));
        result
    }

    pub fn type_of(&self, domain: &Domain) -> Type {
        match domain {
            Domain::Boolean => Type::Bool,
            Domain::Integer => Type::Int(None),
            Domain::Range(low, high) => Type::Int(Some((*low, *high))),
            Domain::Numbers(values) => {
                Type::Int(values.iter().copied().min().zip(values.iter().copied().max()))
            }
            Domain::Symbols(symbols) => {
                Type::Enum(self.symbols.find(&symbols[0]).map_or(0, |(index, _)| index))
            }
        }
    }

    pub fn definition(&'a self, name: &str) -> Fallible<Definition> {
        if let Some(known) = self.definitions.borrow().get(name) {
            return known.clone();
        }
        let entry = &self.flat.entries[name];
        let cycle = error(
            format!("`{name}` is defined in terms of itself"),
            entry.span,
            "this definition",
            "a value that depends on its past needs `next`",
        );
        let Entry::Define(value, prefix) = &entry.kind else { return Err(cycle) };
        self.definitions.borrow_mut().insert(name.into(), Err(cycle));
        let mut translator = Translator::new(self);
        let value = translator.value(value, Place { prefix, ..Place::default() });
        let definition = value.map(|value| Definition {
            value,
            reads: translator.reads,
            needs: translator.needs,
        });
        self.definitions.borrow_mut().insert(name.into(), definition.clone());
        definition
    }

    /// Parameters, sets, and definitions that read a next value are written out where they are used.
    pub fn inlined(&'a self, name: &str) -> Option<(&'a Expr, &'a str)> {
        match &self.flat.entries.get(name)?.kind {
            Entry::Parameter(value, prefix) => Some((value, prefix)),
            Entry::Define(value, prefix) => {
                let is_set = |error: Box<crate::diagnostic::Diagnostic>| {
                    error.message.starts_with("a set")
                        && Translator::new(self)
                            .is_choice(value, Place { prefix, ..Place::default() })
                };
                self.definition(name)
                    .map_or_else(is_set, |definition| definition.reads.next)
                    .then_some((value, prefix))
            }
            Entry::Variable(..) => None,
        }
    }

    /// What a run must meet to be one of the model's, if it is not enough to be one of the system's.
    pub fn runs_that_count(&self, trace: &str) -> Option<String> {
        let constraints = self.flat.statements.iter().filter_map(|(_, statement)| {
            if let Statement::Fairness(premise, _) = statement { Some(premise) } else { None }
        });
        let fair = constraints.zip(&self.fairness).map(|(premise, [demand, fair])| match premise {
            Some(_) => format!("(G F {demand}[{trace}] -> G F {fair}[{trace}])"),
            None => format!("G F {fair}[{trace}]"),
        });
        let parts: Vec<_> = self
            .ending
            .iter()
            .map(|[ended, _]| format!("G !{ended}[{trace}]"))
            .chain(fair)
            .collect();
        (!parts.is_empty()).then(|| parts.join(" && "))
    }

    fn values(&self, domain: &Domain) -> String {
        let list = |members: Vec<String>| format!("{{{}}}", members.join(", "));
        match domain {
            Domain::Boolean => "{false, true}".into(),
            Domain::Integer => "[-inf, inf]".into(),
            Domain::Range(low, high) => format!("[{low}, {high}]"),
            Domain::Numbers(values)
                if values.len() > 3
                    && values.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1])) =>
            {
                format!("[{}, {}]", values[0], values[values.len() - 1])
            }
            Domain::Numbers(values) => list(values.iter().map(i64::to_string).collect()),
            Domain::Symbols(symbols) => list(
                symbols.iter().filter_map(|s| Some(self.symbols.find(s)?.1.to_string())).collect(),
            ),
        }
    }

    fn declared_type(&self, domain: &Domain) -> String {
        match (self.type_of(domain), domain) {
            (Type::Bool, _) => "bool".into(),
            (_, Domain::Integer) => "int".into(),
            (Type::Enum(index), Domain::Symbols(symbols))
                if symbols.len() == self.symbols.enums[index].1.len() =>
            {
                self.symbols.enums[index].0.clone()
            }
            (Type::Enum(index), _) => {
                format!("{} in {}", self.symbols.enums[index].0, self.values(domain))
            }
            _ => format!("int in {}", self.values(domain)),
        }
    }

    pub fn text(&'a self, sources: &Sources) -> Fallible<String> {
        let mut members = Members::default();
        let mut fairness = self.fairness.iter();
        for (prefix, statement) in &self.flat.statements {
            let labels =
                if matches!(statement, Statement::Fairness(..)) { fairness.next() } else { None };
            self.statement(statement, Place { prefix, ..Place::default() }, labels, &mut members)?;
        }
        let (mut variables, mut definitions, mut updates) = (vec![], vec![], vec![]);
        for (name, entry) in &self.flat.entries {
            let written = &self.written[name.as_str()];
            match &entry.kind {
                Entry::Variable(declared, domain) => {
                    let keyword = if *declared == Declared::Input { "input" } else { "state" };
                    variables.push(format!(
                        "{keyword} {written}: {};{}",
                        self.declared_type(domain),
                        comment_after(entry.span, sources)
                    ));
                    updates.extend(
                        (*declared != Declared::Input)
                            .then(|| self.update(name, *declared, domain, &mut members)),
                    );
                }
                Entry::Define(..) if self.inlined(name).is_none() => {
                    let Definition { value, reads, needs } = self.definition(name)?;
                    let keyword =
                        if value.type_ == Type::Bool && !reads.input { "label" } else { "let" };
                    definitions.push(format!("{keyword} {written} = {};", value.text));
                    members.requires.extend(needs);
                }
                _ => {}
            }
        }
        let mut requires: Vec<String> =
            members.requires.iter().map(|condition| format!("require {condition};")).collect();
        if let Some([ended, ends]) = &self.ending {
            variables.push(format!("// A run may end at any step, and must where the model has no step. Only those that never do count.\nstate {ended}: bool;\ninput {ends}: bool;"));
            members.initial.push(format!("!{ended}"));
            updates.push(format!("{ended}' = {ended} || {ends};"));
            requires = members
                .requires
                .iter()
                .map(|condition| format!("require {ends} || ({condition});"))
                .collect();
        }
        let initial =
            members.initial.iter().map(|condition| format!("init {condition};")).collect();
        let sections =
            [variables, [definitions, members.labels].concat(), initial, updates, requires];
        let sections: Vec<String> = sections
            .iter()
            .filter(|lines| !lines.is_empty())
            .map(|lines| lines.join("\n"))
            .collect();
        Ok(format!("system {} {{\n{}\n}}\n\n", self.name, sections.join("\n\n")))
    }

    fn update(
        &self,
        name: &str,
        declared: Declared,
        domain: &Domain,
        members: &mut Members,
    ) -> String {
        let (written, values) = (&self.written[name], self.values(domain));
        match (members.updates.get(name), &self.ending) {
            _ if declared == Declared::Frozen => format!("{written}' = {written};"),
            (None, _) => format!("{written}' in {values};"),
            (Some((is_choice, value)), None) => {
                format!("{written}' {} {};", if *is_choice { "in" } else { "=" }, value.text)
            }
            (Some((is_choice, value)), Some([_, ends])) => {
                members.requires.extend(
                    self.declared_type(domain)
                        .contains(" in ")
                        .then(|| format!("{written}' in {values}")),
                );
                let (operator, kept) = if *is_choice {
                    ("in", format!("{{{written}}}"))
                } else {
                    ("=", written.clone())
                };
                format!("{written}' {operator} if {ends} then {kept} else {};", value.text)
            }
        }
    }

    fn statement(
        &'a self,
        statement: &Statement,
        place: Place,
        labels: Option<&[String; 2]>,
        members: &mut Members<'a>,
    ) -> Fallible<()> {
        let (expr, when) = match statement {
            Statement::Assign(when, _, value) | Statement::Constraint(when, value) => {
                (value, *when)
            }
            Statement::Fairness(premise, conclusion) => {
                for (expr, label) in [premise.as_ref(), Some(conclusion)]
                    .into_iter()
                    .zip(labels.into_iter().flatten())
                {
                    let Some(expr) = expr else { continue };
                    let mut translator = Translator::new(self);
                    members.labels.push(format!(
                        "label {label} = {};",
                        translator.boolean(expr, place)?.text
                    ));
                    members.requires.extend(of_state_only(translator, expr.span)?);
                }
                return Ok(());
            }
            _ => return Ok(()),
        };
        let target = if let Statement::Assign(_, target, _) = statement {
            Some(self.target(target, when, place, members)?)
        } else {
            None
        };
        for is_next in [false, true].into_iter().take(if when == When::Always { 2 } else { 1 }) {
            let (mut translator, place) = (Translator::new(self), Place { is_next, ..place });
            let condition = match target {
                None => translator.boolean(expr, place)?.text,
                Some((name, type_)) => {
                    let is_choice = translator.is_choice(expr, place);
                    let value = if is_choice {
                        translator.set(expr, type_, place)?
                    } else {
                        translator.typed(expr, type_, place)?
                    };
                    if when == When::Init {
                        self.check_initial_value(name, &value, expr.span)?;
                    } else if when == When::Next && !translator.reads.next {
                        members.updates.insert(name, (is_choice, value));
                        members.requires.extend(translator.needs);
                        return Ok(());
                    }
                    let prime = if is_next || when == When::Next { "'" } else { "" };
                    format!(
                        "{}{prime} {} {}",
                        self.written[name],
                        if is_choice { "in" } else { "==" },
                        value.at(Level::Sum)
                    )
                }
            };
            if when == When::Next || is_next {
                members.requires.extend([condition].into_iter().chain(translator.needs));
            } else {
                members
                    .initial
                    .extend([condition].into_iter().chain(of_state_only(translator, expr.span)?));
            }
        }
        Ok(())
    }

    fn check_initial_value(&self, name: &str, value: &Text, span: Span) -> Fallible<()> {
        match (&self.flat.entries[name].kind, value.constant()) {
            (Entry::Variable(_, Domain::Range(low, high)), Some(constant))
                if !(*low..=*high).contains(&constant) =>
            {
                Err(error(
                    format!("`{name}` cannot start at {constant}"),
                    span,
                    "outside its range",
                    format!("its range is {low}..{high}"),
                ))
            }
            _ => Ok(()),
        }
    }

    fn target(
        &'a self,
        path: &Expr,
        when: When,
        place: Place,
        members: &mut Members<'a>,
    ) -> Fallible<(&'a str, Type)> {
        let problem = |message: &str, note: &str| error(message, path.span, "assigned here", note);
        let options = if let Kind::Path(segments) = &path.kind {
            Translator::new(self).resolve(segments, place, path.span)?
        } else {
            vec![]
        };
        let [(_, name)] = &options[..] else {
            return Err(problem(
                "the index of an assigned element must be constant",
                "assign each element",
            ));
        };
        match self
            .flat
            .entries
            .get_key_value(name)
            .map(|(name, entry)| (name.as_str(), &entry.kind))
        {
            Some((name, Entry::Variable(declared, domain)))
                if *declared == Declared::State
                    || (*declared, when) == (Declared::Frozen, When::Init) =>
            {
                let clashes = |(other, earlier): &(&str, When)| {
                    *other == name && (*earlier == when || [*earlier, when].contains(&When::Always))
                };
                if members.assigned.iter().any(clashes) {
                    return Err(problem(
                        &format!("`{name}` is assigned twice"),
                        "merge the assignments into one `case`",
                    ));
                }
                members.assigned.push((name, when));
                Ok((name, self.type_of(domain)))
            }
            _ => Err(problem(
                &format!("`{name}` is not a variable that can be assigned here"),
                "declare it under `VAR`",
            )),
        }
    }
}

/// Gives what the expression needs to have a value.
fn of_state_only(translator: Translator, span: Span) -> Fallible<Vec<String>> {
    if translator.reads.input || translator.reads.next {
        return Err(error(
            "this may read only the current state",
            span,
            "it reads an input or a next value",
            "constrain steps with `TRANS`",
        ));
    }
    Ok(translator.needs)
}

/// The comment at the end of the line of a declaration.
fn comment_after(span: Span, sources: &Sources) -> String {
    let line = sources.text(span.file)[span.end..].lines().next().unwrap_or("");
    let comment = line
        .split_once("--")
        .filter(|(code, _)| code.matches(';').count() == 1 && !code.ends_with('/'));
    comment.map_or(String::new(), |(_, comment)| format!(" // {}", comment.trim()))
}
