//! Certificates as `.hyp` text, one member a line. What is printed is read back before it counts.

mod notation;
mod terms;

use crate::logic::{Map, Sort, Substitution, Term, Var, number};
use crate::model::*;

/// The text without its witnesses, which are for the checker and not for a reader.
pub fn summary(certificate: &Certificate, property: &str, claim: &Claim) -> String {
    text(&Certificate { witnesses: vec![], ..certificate.clone() }, property, claim)
}

/// The certificate for the property of this name, whose claim is `claim`.
pub fn text(certificate: &Certificate, property: &str, claim: &Claim) -> String {
    let claim = &certificate.subject(claim);
    let mut lines = match certificate.view {
        View::Plain => vec![],
        View::Sampled => vec!["sampled;".into()],
        View::Counted => vec!["counted;".into()],
        // A schedule selects this view, so even lockstep must be written.
        View::AtRest => match &certificate.argument {
            Argument::Barriers(barriers) if barriers.schedule != Schedule::default() => vec![],
            _ => vec!["beats = 1;".into()],
        },
    };
    for (trace, run) in &certificate.runs {
        lines.push(block(
            &format!("run {trace}"),
            run_lines(run, claim.trace(trace).map(|trace| &*trace.system)),
        ));
    }
    match &certificate.argument {
        Argument::Barriers(barriers) => lines.extend(barrier_lines(barriers, claim)),
        Argument::Persistence { closure, margin } => {
            lines.push(format!("margin = {};", number::show(margin)));
            lines.push(format!("closure(p, q) = {};", expression(&closure.0)));
        }
        Argument::Unroll(steps) => lines.push(format!("unroll = {steps};")),
        Argument::Replay => {}
        Argument::Exhaustive => lines.push("exhaustive;".into()),
    }
    let witness = |witness: &Witness| block("witness", witness.summands.iter().map(summand));
    lines.extend(certificate.witnesses.iter().map(witness));
    let keyword = if certificate.refutes { "refutation" } else { "certificate" };
    block(&format!("{keyword} {property}"), lines) + "\n"
}

fn block(head: &str, members: impl IntoIterator<Item = String>) -> String {
    let indent = |member: String| format!("  {}\n", member.replace('\n', "\n  "));
    format!("{head} {{\n{}}}", members.into_iter().map(indent).collect::<String>())
}

fn run_lines(run: &Run, system: Option<&System>) -> impl Iterator<Item = String> {
    run.steps.iter().enumerate().map(move |(index, step)| {
        let keyword = if run.loop_start != Some(index) {
            "step"
        } else if run.is_held {
            "hold"
        } else {
            "loop"
        };
        statement(keyword, &notation::assignments(&step.substitution(step.0.keys()), |_| system))
    })
}

fn statement(keyword: &str, values: &[String]) -> String {
    format!("{keyword} {}", values.join(", ")).trim_end().to_string() + ";"
}

fn barrier_lines(barriers: &Barriers, claim: &Claim) -> Vec<String> {
    let claim = &barriers.extending(claim);
    let plain = |term: &Term| notation::with_plain_values(term, claim);
    let shown = |term: &Term| plain(&notation::with_rows(term, claim));
    let mut lines = Vec::from_iter(barriers.prophecies.iter().map(
        |Prophecy { name, foretold }| match foretold {
            Foretold::Truth(formula) => format!("prophecy {name} = {};", formula.map_atoms(&plain)),
            Foretold::Value { value, when } => {
                format!("prophecy {name} = {} when {};", plain(&value.term), plain(when))
            }
        },
    ));
    for Recurrence { name, trace, radius } in &barriers.recurrences {
        lines.push(format!("recurs {name} = {trace} within {};", number::show(radius)));
    }
    let Schedule { advances, beats, catch_up } = &barriers.schedule;
    lines.extend((*beats > 1).then(|| format!("beats = {beats};")));
    lines.extend(
        advances.iter().map(|(trace, test)| format!("advance {trace} if {};", shown(test))),
    );
    let catch_up = Vec::from_iter(catch_up.iter().map(|component| shown(component).to_string()));
    lines.extend((!catch_up.is_empty()).then(|| format!("catchup = {};", catch_up.join(", "))));
    if !barriers.margin.is_one() {
        lines.push(format!("margin = {};", number::show(&barriers.margin)));
    }
    for (system, closure) in &barriers.closures {
        let system =
            if barriers.closures.len() > 1 { format!(": {system}") } else { String::new() };
        lines.push(format!("closure(p, q){system} = {};", expression(&closure.0)));
    }
    match &barriers.form {
        Form::Short(barrier) => lines.push(format!("barrier = {};", shown(&expression(barrier)))),
        Form::Settling(form) => {
            let Settling { barrier, rank, transient, delay, stride, is_recurrent, depth, grid } =
                form;
            lines.extend((*transient > 0).then(|| format!("transient = {transient};")));
            lines.push(match Vec::from_iter(grid.iter().map(|term| shown(term).to_string())) {
                terms if terms.is_empty() => format!("barrier = {};", shown(&expression(barrier))),
                terms => format!("grid = {};", terms.join(", ")),
            });
            lines.extend(rank.iter().map(|rank| format!("rank = {};", shown(&rank.term))));
            if *is_recurrent {
                lines.push(format!("stride <= {stride};"));
            } else if *stride > 1 {
                lines.push(format!("stride = {stride};"));
            }
            lines.extend((*depth > 1).then(|| format!("depth = {depth};")));
            lines.extend((*delay > 0).then(|| format!("delay = {delay};")));
        }
        Form::Modes(modes) => {
            let names = barriers.recurrences.iter().map(|recurrence| {
                (recurrence.is_close(claim), Var::new(&recurrence.name, Sort::Bool).term())
            });
            let names: Map<Term, Term> =
                names.flat_map(|(close, name)| [(!&close, !&name), (close, name)]).collect();
            let named = |term: &Term| shown(&term.rewrite(&mut |part| names.get(part).cloned()));
            lines.extend(modes.iter().map(|mode| mode_block(mode, modes, &named)));
        }
    }
    for (keyword, options) in
        [("start", &barriers.strategy.starts), ("move", &barriers.strategy.moves)]
    {
        let values = |option: &Substitution| {
            let option = option
                .iter()
                .filter_map(|(var, value)| Some((plain(&var.term()).as_var()?, plain(value))));
            notation::assignments(&option.collect(), |var| Some(&*claim.trace(&var.trace)?.system))
        };
        lines.extend(
            options.iter().filter(|o| !o.is_empty()).map(|o| statement(keyword, &values(o))),
        );
    }
    lines
}

fn mode_block(mode: &Mode, modes: &[Mode], shown: &dyn Fn(&Term) -> Term) -> String {
    let initial = if mode.is_initial { "initial " } else { "" };
    let progress = match mode.progress {
        Progress::Accepting => "accepting ",
        Progress::Steady => "steady ",
        Progress::Falling => "",
    };
    let edges = mode.edges.iter().map(|(guard, target)| match &modes[*target].name {
        target if guard.is_true() => format!("goto {target};"),
        target => format!("goto {target} if {};", shown(guard)),
    });
    let barrier = format!("barrier = {};", shown(&expression(&mode.barrier)));
    let rank =
        Vec::from_iter(mode.barrier.rank.iter().map(|component| shown(component).to_string()));
    let rank = (!rank.is_empty()).then(|| format!("rank = {};", rank.join(", ")));
    block(
        &format!("{initial}{progress}mode {}", mode.name),
        [barrier].into_iter().chain(rank).chain(edges),
    )
}

/// The barrier as a Boolean if that means the same, and otherwise its value.
fn expression(barrier: &Barrier) -> Term {
    let set = barrier.holds();
    if Barrier::of(&set).value == barrier.value { set } else { barrier.value.clone() }
}

fn summand(summand: &Summand) -> String {
    let factor = |h: &Hypothesis| format!("{} {} 0", h.polynomial.term(), h.relation.symbol());
    let factors: Vec<_> = summand.factors.iter().map(factor).collect();
    let hypothesis = if factors.is_empty() { "true".into() } else { factors.join(" && ") };
    let multiplier = match &summand.multiplier {
        Multiplier::Polynomial(polynomial) => polynomial.term().to_string(),
        Multiplier::Squares { basis, gram } => {
            let basis = basis.iter().map(|element| element.term().to_string()).collect();
            let rows = gram.iter().map(|row| row.iter().map(number::show).collect());
            let line = |entries: Vec<String>| format!("[{}],", entries.join(", "));
            block("squares", [basis].into_iter().chain(rows).map(line))
        }
    };
    format!("given {hypothesis} times {multiplier};")
}
