//! Safety, settling and recurrence of plants with few states, by boxes on a grid. It asks for no
//! convex invariant, so it serves relays, hysteresis and limit cycles.

mod extent;

use crate::check::flow::{Grid, Region, Setback};
use crate::logic::Term;
use crate::lower::{Arena, Rule, Survey};
use crate::model::{Argument, Barrier, Barriers, Certificate, Form, Goals, Settling};
use crate::search::shared::plant;
use crate::search::shared::task::{Step, Task};
use crate::search::shared::{Profile, Promise};
use extent::Extent;
use std::time::{Duration, Instant};

/// A barrier can be read and exported, so the other engines get this long to find one.
const HEAD_START: Duration = Duration::from_millis(600);
const STRIDES: [usize; 4] = [16, 4, 64, 1];
const LEVELS: std::ops::Range<i32> = 1..14;
/// About a hundredth of a second.
const FIRST_WORK: usize = 2_000_000;
const MOST_WORK: usize = 20_000_000_000;
/// A region has stopped shrinking once a doubling of the rounds leaves this share of its size.
const STALLED: f64 = 0.98;

pub fn promise(profile: &Profile, refutes: bool) -> Promise {
    if profile.has_reals && !profile.is_large && !refutes { Promise::Plausible } else { Promise::None }
}

/// A family of ever finer grids.
struct Ladder {
    stride: usize,
    is_steady: bool,
    level: i32,
    /// What its next attempt may spend.
    work: usize,
}

pub fn search(task: &mut Task) -> Step<()> {
    let claim = task.claim.clone();
    let Some(goals) = Goals::of(&claim) else { return Ok(()) };
    let head_start = Instant::now() + HEAD_START;
    for index in 0.. {
        let Some(plants) = plant::closed_loops(index, task)? else { break };
        let Some(plant) = plants.last() else { continue };
        let Some(extent) = Extent::of(plant, &plants[0], &goals) else { continue };
        let arena = Arena { strategy: plant.strategy.clone(), ..Arena::new(&claim) };
        let mut ladders = ladders(&extent);
        while let Some(ladder) = ladders.iter_mut().min_by_key(|own| own.work) {
            let mut form = Settling {
                grid: extent.terms(ladder.level, ladder.is_steady),
                stride: ladder.stride,
                ..Settling::of(Barrier::of(&Term::bool(true)))
            };
            let survey = Rule::new(&arena, &form).survey();
            let Some(mut grid) = Grid::new(&survey, ladder.work) else { break };
            let rounds = rounds(&mut grid, &survey, extent.length);
            let spent = ladder.work - grid.work;
            log::debug!("grid {:?} by {}: {rounds:?} after {spent}", form.grid, form.stride);
            task.report(format!("the boxes of grids down to level {} are too wide", ladder.level));
            if let Ok(found) = rounds {
                (form.transient, form.delay) = found;
                let strategy = plant.strategy.clone();
                let barriers = Barriers { strategy, ..Barriers::new(Form::Settling(form)) };
                task.idle_until(head_start)?;
                task.submit(Certificate::new(Argument::Barriers(barriers)))?;
                break;
            } else if rounds == Err(Setback::TooWide) {
                (ladder.level, ladder.work) = (ladder.level + 1, (16 * spent).max(ladder.work));
            } else {
                ladder.work *= 4;
            }
            ladders.retain(|own| LEVELS.contains(&own.level) && own.work <= MOST_WORK);
            task.go_on()?;
        }
    }
    Ok(())
}

fn ladders(extent: &Extent) -> Vec<Ladder> {
    let differs = extent.terms(0, true) != extent.terms(0, false);
    let ladder = |is_steady| {
        STRIDES.map(|stride| Ladder { stride, is_steady, level: LEVELS.start, work: FIRST_WORK })
    };
    [false, true].into_iter().filter(|is_steady| differs || !is_steady).flat_map(ladder).collect()
}

/// The transient and the delay with which the checker will accept the grid.
fn rounds(grid: &mut Grid, survey: &Survey, longest: usize) -> Result<(usize, usize), Setback> {
    let anywhere = Term::bool(true);
    let early = grid.course(&anywhere, &survey.always);
    let late = grid.course(&anywhere, &Term::and([survey.always.clone(), survey.staying.clone()]));
    let is_safety = survey.staying.is_true() && survey.recurring.is_empty();
    let (mut region, mut transient, mut sizes) = (grid.start()?, 0, vec![]);
    loop {
        let closed = grid.closure(&region, &late);
        match closed.and_then(|closed| longest_wait(grid, survey, &closed, longest)) {
            Err(Setback::TooWide) if !is_safety && transient <= longest => {}
            settled => return settled.map(|delay| (transient, delay)),
        }
        sizes.push(size(&region));
        if has_stalled(&sizes) && transient * survey.plays.steps > longest / 8 {
            return Err(Setback::TooWide);
        }
        for _ in 0..=transient / 2 {
            (region, transient) = (grid.round(&region, &early)?, transient + 1);
        }
    }
}

/// The most rounds for which a play from the region can avoid a recurring goal.
fn longest_wait(grid: &mut Grid, survey: &Survey, from: &Region, longest: usize) -> Result<usize, Setback> {
    let mut delay = 0;
    for goal in &survey.recurring {
        let course = grid.course(&!goal, &Term::bool(true));
        let (mut waiting, mut rounds, mut sizes) = (from.clone(), 0usize, vec![]);
        while waiting.cells() > 0 {
            sizes.extend(rounds.is_power_of_two().then(|| size(&waiting)));
            if rounds > longest || has_stalled(&sizes) && rounds * survey.plays.steps > longest / 8 {
                return Err(Setback::TooWide);
            }
            (waiting, rounds) = (grid.round(&waiting, &course)?, rounds + 1);
        }
        delay = delay.max(rounds);
    }
    Ok(delay)
}

/// For each coordinate, the sum of the widths of the boxes.
fn size(region: &Region) -> Vec<f64> {
    let widths = region.boxes().map(|own| own.iter().map(|(low, high)| (high - low) as f64).collect());
    let sum = |all: Vec<f64>, own: Vec<f64>| all.iter().zip(own).map(|(a, b)| a + b).collect();
    widths.reduce(sum).unwrap_or_default()
}

fn has_stalled(sizes: &[Vec<f64>]) -> bool {
    let is_steady = |(a, b): (&f64, &f64)| STALLED * a <= *b && STALLED * b <= *a;
    matches!(sizes, [.., before, now] if before.iter().zip(now).all(is_steady))
}
