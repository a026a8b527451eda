//! Parses AutoHyper's explicit-state systems, into a NuSMV module with one variable for the number
//! of the state.

use super::ast::{Declared, Expr, Kind, Module, Name, Spanned, Statement, Type, When};
use super::operator::Operator;
use super::tokens::{Class, Parser};
use crate::{Fallible, Map, error};
use diagnostic::Span;

/// A longer `case` is split in two by a comparison, since each arm nests one level deeper in `.hyp`.
const MAX_CASE_ARMS: usize = 64;

struct State {
    number: Spanned<i64>,
    values: Vec<Kind>,
    successors: Vec<Spanned<i64>>,
}

impl Parser<'_> {
    /// Whether the next token starts a header line of an explicit-state system.
    pub fn is_explicit(&self) -> bool {
        matches!(self.peek().text, "Variables" | "AP" | "aps" | "Init" | "init")
    }

    /// A whole file. The lexer has skipped `--BODY--` and `--END--` as comments.
    pub fn explicit(&mut self) -> Fallible<Vec<Module>> {
        let (start, mut variables, mut initial) = (self.peek().span, vec![], vec![]);
        while self.is_explicit() {
            let is_initial = self.take().text.eq_ignore_ascii_case("init");
            self.eat(":");
            if is_initial {
                initial.extend(self.numbers()?);
            }
            while !is_initial && (self.peek().class == Class::Quoted || self.peek().text == "(") {
                let is_typed = self.eat("(");
                variables.push(self.name()?);
                if is_typed && !((self.eat("Int") || self.eat("Bool")) && self.eat(")")) {
                    return self.expected("`Int` or `Bool`, and `)`");
                }
            }
        }
        let mut states: Map<i64, State> = Map::default();
        while states.is_empty() || self.peek().class != Class::End {
            let state = self.state(&variables)?;
            if let Some(earlier) = states.insert(state.number.kind, state) {
                let message = format!("state {} is defined twice", earlier.number.kind);
                return Err(error(message, earlier.number.span, "first here", "keep one"));
            }
        }
        if initial.is_empty() {
            let note = "add a line such as `Init: 0`";
            return Err(error("no state is initial", start, "in this header", note));
        } else if let Some(unknown) = states
            .values()
            .flat_map(|state| &state.successors)
            .chain(&initial)
            .find(|number| !states.contains_key(&number.kind))
        {
            let message = format!("state {} is not defined", unknown.kind);
            return Err(error(message, unknown.span, "named here", "add a `State:` line for it"));
        }
        Ok(vec![module(&variables, &initial, &states, start)])
    }

    fn numbers(&mut self) -> Fallible<Vec<Spanned<i64>>> {
        let mut numbers = vec![];
        while numbers.is_empty() || self.peek().class == Class::Number {
            let span = self.peek().span;
            numbers.push(Spanned { kind: self.number()?, span });
        }
        Ok(numbers)
    }

    /// One state. Its values come as `{("x" 1) ("y" true)}`, as `{0 2}` for those that hold, or as
    /// `[t f]`.
    fn state(&mut self, variables: &[Name]) -> Fallible<State> {
        self.expect("State")?;
        self.expect(":")?;
        let number = Spanned { span: self.peek().span, kind: self.number()? };
        let close = if self.eat("[") {
            "]"
        } else {
            self.expect("{")?;
            "}"
        };
        let lists_all = close == "]" || self.peek().text == "(";
        let mut values: Map<usize, Kind> = Map::default();
        while !self.eat(close) {
            let span = self.peek().span;
            let (index, value) = if close == "]" {
                (Some(values.len()), self.explicit_value()?)
            } else if lists_all {
                self.expect("(")?;
                let (name, is_closed) = (self.name()?, self.eat(")"));
                let value = self.explicit_value()?;
                if !is_closed {
                    self.expect(")")?;
                }
                (variables.iter().position(|variable| variable.text == name.text), value)
            } else {
                (usize::try_from(self.number()?).ok(), Kind::Bool(true))
            };
            let Some(index) = index.filter(|index| *index < variables.len()) else {
                let message = "this is a value for no variable";
                return Err(error(message, self.since(span), "not declared", "see the header"));
            };
            values.insert(index, value);
        }
        let value = |(index, variable): (usize, &Name)| {
            let missing = || {
                error(
                    format!("`{}` has no value here", variable.text),
                    number.span,
                    "in this state",
                    "give every variable one",
                )
            };
            values
                .get(&index)
                .cloned()
                .or((!lists_all).then_some(Kind::Bool(false)))
                .ok_or_else(missing)
        };
        let values = variables.iter().enumerate().map(value).collect::<Fallible<_>>()?;
        Ok(State { number, values, successors: self.numbers()? })
    }

    fn explicit_value(&mut self) -> Fallible<Kind> {
        match self.peek().text {
            "t" | "true" | "f" | "false" => Ok(Kind::Bool(self.take().text.starts_with('t'))),
            _ => self.number().map(Kind::Number),
        }
    }
}

/// The module in which each variable of the system is a definition over the number of the state.
fn module(
    variables: &[Name],
    initial: &[Spanned<i64>],
    states: &Map<i64, State>,
    span: Span,
) -> Module {
    let node = |kind| Expr { kind, span };
    let set = |numbers: &mut dyn Iterator<Item = i64>| {
        node(Kind::Set(numbers.map(|number| node(Kind::Number(number))).collect()))
    };
    let mut name = "node".to_string();
    while variables.iter().any(|variable| variable.text == name) {
        name.push('_');
    }
    let here = || Expr::named(&name, span);
    let mut sorted = Vec::from_iter(states.values());
    sorted.sort_by_key(|state| state.number.kind);
    let by_state = |value: &dyn Fn(&State) -> Expr| table(&sorted, &here(), value);
    let mut statements = vec![
        Statement::Variable(
            Declared::State,
            here(),
            Spanned { kind: Type::Values(set(&mut states.keys().copied())), span },
        ),
        Statement::Assign(When::Init, here(), set(&mut initial.iter().map(|number| number.kind))),
        Statement::Assign(
            When::Next,
            here(),
            by_state(&|state| set(&mut state.successors.iter().map(|number| number.kind))),
        ),
    ];
    for (index, variable) in variables.iter().enumerate() {
        let holds = |state: &&State| matches!(state.values[index], Kind::Bool(true));
        let holding = Vec::from_iter(states.values().filter(holds).map(|state| state.number.kind));
        let is_boolean = states.values().all(|state| matches!(state.values[index], Kind::Bool(_)));
        let value = if is_boolean && !holding.is_empty() {
            Expr::infix(Operator::In, here(), set(&mut holding.into_iter()))
        } else {
            by_state(&|state| node(state.values[index].clone()))
        };
        statements.push(Statement::Define(Expr::named(&variable.text, variable.span), value));
    }
    Module { name: Name { text: "main".into(), span }, parameters: vec![], statements }
}

/// A `case` that gives the `value` of the `current` state. `states` are in rising order.
fn table(states: &[&State], current: &Expr, value: &dyn Fn(&State) -> Expr) -> Expr {
    let node = |kind| Expr { kind, span: current.span };
    let test = |operator, state: &State| {
        Expr::infix(operator, current.clone(), node(Kind::Number(state.number.kind)))
    };
    let mut arms = if states.len() > MAX_CASE_ARMS {
        let (lower, upper) = states.split_at(states.len() / 2);
        Vec::from_iter(
            [lower, upper]
                .map(|half| (test(Operator::Less, upper[0]), table(half, current, value))),
        )
    } else {
        Vec::from_iter(states.iter().map(|state| (test(Operator::Equal, state), value(state))))
    };
    if let Some((test, _)) = arms.last_mut() {
        test.kind = Kind::Bool(true);
    }
    node(Kind::Case(arms))
}
