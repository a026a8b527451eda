//! Safety, settling and recurrence of plants with few states, by boxes on a grid. It asks for no
//! convex invariant, so it serves relays, hysteresis and limit cycles.

mod extent;
mod rounds;

use crate::check::flow::{Grid, Setback};
use crate::logic::Term;
use crate::lower::{Arena, Rule};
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
            let rounds = rounds::needed(&mut grid, &survey, &extent);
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
