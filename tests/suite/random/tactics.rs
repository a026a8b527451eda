//! Each tactic alone, on random claims of the kind that it is for. None may give a wrong verdict, and each
//! must settle its share.

use super::model::Style;
use super::{samples, speeds};
use crate::support::*;
use fastrand::Rng;

/// From a seed, a model and the truth of each of its properties.
type Source = fn(u64) -> (String, Vec<bool>);

/// With the least percentage of the claims that each must settle, which is about half of what it usually does.
const TACTICS: [(&str, Source, usize); 22] = [
    ("finite", finite, 100),
    ("sat", finite, 25),
    ("unroll", finite, 35),
    ("steer", plant, 25),
    ("sample", speeds::sample, 15),
    ("boxes", plant, 15),
    ("horizon", plant, 8),
    ("stride", plant, 25),
    ("recurrent", plant, 15),
    ("grid", plant, 15),
    ("lyapunov", plant, 20),
    ("invariant", finite, 25),
    ("clauses", unbounded, 30),
    ("halting", unbounded, 0),
    ("horn", unbounded, 20),
    ("backward", finite, 20),
    ("ranks", unbounded, 30),
    ("cegis", finite, 40),
    ("sos", plant, 25),
    ("prophecy", unbounded, 5),
    ("strategy", masks, 25),
    ("pace", speeds::sample, 50),
];

/// These need some tenths of a second even on the smallest claim.
const SLOW_TACTICS: [&str; 2] = ["recurrent", "prophecy"];

fn in_style(seed: u64, style: Style) -> (String, Vec<bool>) {
    let sample = samples(1, 2_000_000 + seed).next().unwrap();
    (sample.text(style), sample.claims.iter().map(|(_, holds)| *holds).collect())
}

fn finite(seed: u64) -> (String, Vec<bool>) {
    in_style(seed, Style::Inputs)
}

fn unbounded(seed: u64) -> (String, Vec<bool>) {
    in_style(seed, Style::Integers)
}

/// `x' = pole * x + u` with `|u| <= 1`. From 0, `|x|` reaches the sum of `|pole|^i` for `i < n` at step `n`.
fn plant(seed: u64) -> (String, Vec<bool>) {
    let random = &mut Rng::with_seed(seed);
    let tenths = random.i32(2..9) * if random.bool() { 1 } else { -1 };
    let reach =
        |steps: i32| (0..steps).map(|i| (f64::from(tenths.abs()) / 10.0).powi(i)).sum::<f64>();
    let mut text = format!(
        "system S {{ state x: real; input u: real in [-1, 1]; init x == 0; x' = {tenths} / 10 * x + u; }}\n"
    );
    let mut truths = vec![];
    for (operator, steps) in [("G", 1000), ("G[0, 3]", 3), ("F G", 1000)] {
        for factor in [0.8, 1.3] {
            let (index, bound) = (truths.len(), factor * reach(steps));
            text += &format!("property p{index}: forall a. {operator} abs(x[a]) <= {bound:.3};\n");
            truths.push(factor > 1.0);
        }
    }
    (text, truths)
}

/// A key hides a text modulo m if its factor is a unit, and a plant hides a sign if it has no bias.
fn masks(seed: u64) -> (String, Vec<bool>) {
    let random = &mut Rng::with_seed(seed);
    let (modulus, odd, tenths) =
        (1 << random.u32(4..20), 2 * random.u32(1..7) + 1, random.u32(1..9));
    let (mut text, mut truths) = (String::new(), vec![]);
    for flaw in [0, 1] {
        let (factor, [hides, mirrors]) = (odd + flaw, [0, 1].map(|index| truths.len() + index));
        text += &format!(
            "system C{flaw} {{ state c: int; input t, k: int in [0, {modulus} - 1]; init c == 0; c' = (t + {factor} * k) % {modulus}; }}
             system P{flaw} {{ state x: real; input u: real in [-1, 1]; init x == 0; x' = 0.{tenths} * x + u + {flaw}; }}
             property p{hides}: forall a, b: C{flaw}. exists d: C{flaw}. G (t[d] == t[b] && c[d] == c[a]);
             property p{mirrors}: forall a: P{flaw}. exists b: P{flaw}. G x[b] == -x[a];\n"
        );
        truths.extend([flaw == 0; 2]);
    }
    (text, truths)
}

#[test]
fn the_list_has_every_tactic() {
    let table = read("crates/search/src/table/mod.rs");
    let mut listed = TACTICS.map(|(name, ..)| name);
    let mut rows = Vec::from_iter(
        table.split("\n        name: \"").skip(1).filter_map(|row| row.split('"').next()),
    );
    listed.sort();
    rows.sort();
    assert_eq!(rows, listed);
}

#[test]
fn no_tactic_disagrees_and_each_settles_its_share() {
    let mut short = vec![];
    for (tactic, source, least_percentage) in TACTICS {
        let (mut settled, mut asked) = (0, 0);
        for seed in 0..rounds(20) / 10 {
            let (text, truths) = source(seed);
            let seconds = if SLOW_TACTICS.contains(&tactic) { "1.5" } else { "0.3" };
            let arguments = ["model.hyp", "--engine", tactic, "--timeout", seconds];
            let answers = Folder::with(&text).verify(&arguments).answers();
            assert_eq!(answers.len(), truths.len(), "{text}");
            for (index, (answer, holds)) in answers.iter().zip(truths).enumerate() {
                let truth = if holds { "proved" } else { "refuted" };
                assert!(
                    answer == truth || answer == "unknown",
                    "{tactic}: p{index} is {answer} in\n{text}"
                );
                settled += usize::from(answer == truth);
                asked += 1;
            }
        }
        println!("{tactic} settles {settled} of {asked}");
        if 100 * settled < least_percentage * asked {
            short.push(tactic);
        }
    }
    assert_eq!(short, [""; 0]);
}
