//! What the user may try next, after `unknown` or `vacuous`.

use crate::verify::{Cause, ClaimResult, Limit, Verified, vacuity_advice};
use kernel::model::Argument;

/// A limit to raise, if that may help, and a change to the model or the command.
pub fn advice(verified: &Verified) -> Vec<String> {
    if verified.is_vacuous() {
        return vec![vacuity_advice(&verified.property).into()];
    }
    let ClaimResult::Unknown { reason, attempts } = &verified.result else { return vec![] };
    let mut advice = vec![];
    if reason.limit == Some(Limit::Memory) {
        advice.push("raise `--memory`".to_string());
    } else if reason.limit.is_some() || attempts.iter().any(|attempt| attempt.is_promising) {
        advice.push("raise `--timeout`".to_string());
    }
    advice.push(remedy(verified, reason.cause));
    advice
}

fn remedy(verified: &Verified, cause: Cause) -> String {
    let name = &verified.property.name;
    let given = verified.property.certificate.as_ref().map(|given| &given.argument);
    match cause {
        Cause::SolverFault => "try another solver, or leave out `--solver`",
        Cause::NoSolver => "install Z3, or name another solver with `--solver`",
        _ if !verified.may_search => "run `hyp verify --save FILE` once without `--no-search`",
        Cause::UndefinedStep => {
            "guard the term, as in `1 / max(x, 0.01)`, or name a set that the system stays in, with \
             `invariant SYSTEM = …;`"
        }
        Cause::WellFormedness => {
            "name a set that the system stays in, with `invariant SYSTEM = …;`, or leave the ranges \
             open"
        }
        Cause::GridTooFine => "make the cells larger",
        Cause::GridTooCoarse => {
            "name each state that bears on the goals in `grid`, make the cells finer, or raise \
             `stride`, `transient` or `delay`"
        }
        Cause::LookaheadOutrun => {
            "give the trace closed, bounded ranges and a closure made of `<=`, `>=` and `==`, or \
             read a window instead"
        }
        Cause::EngineDoesNotApply => "leave out `--engine`",
        Cause::Other => match given {
            Some(Argument::Exhaustive) => "remove the certificate, so that the other engines can try",
            Some(_) => "try another solver with `--solver`, or a barrier of lower degree",
            None => {
                return format!(
                    "guide the search with `hint {name} {{ predicate …; degree = …; template …; }}`, \
                     or write a certificate"
                );
            }
        },
    }
    .into()
}
