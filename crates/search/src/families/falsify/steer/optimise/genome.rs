//! Genomes, which give the genes of a start and of each step. Also how they are drawn and mutated.

use fastrand::Rng;

/// The smallest change of a gene that a mutation makes is about 10 to the minus this.
const MUTATION_DECADES: f64 = 3.5;
/// A periodic genome repeats at least this often in the run that it is judged on.
const MIN_ROUNDS: usize = 6;

#[derive(Clone)]
pub struct Genome {
    pub start: Vec<f64>,
    /// The genes of step 0, then those of step 1, and so on.
    pub steps: Vec<f64>,
    /// The number of genes of a step.
    pub width: usize,
    /// The number of steps. After them come those from `loop_start` on, again and again.
    pub length: usize,
    pub loop_start: usize,
    /// The first step at which a visit to a goal counts.
    pub earliest: usize,
}

/// The genomes that a search looks at.
#[derive(Clone, Copy)]
pub struct Shape {
    pub start_genes: usize,
    pub step_genes: usize,
    /// The number of steps that are simulated.
    pub horizon: usize,
    /// Whether the inputs must repeat well within the horizon.
    pub is_periodic: bool,
}

impl Genome {
    /// Which of its steps applies at `time`.
    pub fn index(&self, time: usize) -> usize {
        if time < self.length {
            time
        } else {
            self.loop_start + (time - self.loop_start) % self.period()
        }
    }

    pub fn period(&self) -> usize {
        self.length - self.loop_start
    }

    pub fn at(&self, time: usize) -> &[f64] {
        &self.steps[self.index(time) * self.width..][..self.width]
    }

    /// The same inputs, written out for `length` steps, with a loop from `loop_start`.
    pub fn unrolled(&self, length: usize, loop_start: usize) -> Genome {
        let steps = (0..length).flat_map(|time| self.at(time)).copied().collect();
        Genome { start: self.start.clone(), steps, length, loop_start, ..*self }
    }

    /// The first `steps` steps, then some with the opposite of their mean genes, and then some with the genes at 0.
    /// The last step repeats.
    pub fn calmed(&self, steps: usize, undoing: usize, resting: usize) -> Genome {
        let length = (steps + undoing + resting).max(1);
        let mut genome = self.unrolled(length, length - 1);
        let mean = |channel: usize| {
            (0..steps).map(|time| self.at(time)[channel]).sum::<f64>() / steps.max(1) as f64
        };
        let means = Vec::from_iter((0..self.width).map(mean));
        for (slot, gene) in genome.steps[steps * self.width..].iter_mut().enumerate() {
            *gene = if slot < undoing * self.width { -means[slot % self.width] } else { 0.0 };
        }
        genome
    }

    /// All genes of the start have one value, and all those of the steps another.
    pub fn uniform(shape: Shape, start: f64, step: f64) -> Genome {
        let Shape { start_genes, step_genes: width, horizon: length, .. } = shape;
        let (start, steps) = (vec![start; start_genes], vec![step; length * width]);
        Genome { start, steps, width, length, loop_start: length - 1, earliest: 0 }
    }

    pub fn genes_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        self.start.iter_mut().chain(&mut self.steps)
    }

    /// Most are square waves between corners of the genes' ranges, which drive a plant to its extremes.
    pub fn random(shape: Shape, random: &mut Rng) -> Genome {
        let Shape { start_genes, step_genes: width, horizon, is_periodic } = shape;
        let (mut length, mut loop_start, mut earliest) = (horizon, horizon - 1, 0);
        if is_periodic {
            length = if width == 0 || random.u8(..4) == 0 {
                1
            } else {
                log_uniform(horizon / MIN_ROUNDS, random)
            };
            loop_start =
                if width > 0 && random.u8(..5) == 0 { log_uniform(horizon / 3, random) } else { 0 };
            length += loop_start;
        } else if random.bool() {
            earliest = random.usize(..=horizon + horizon / 4);
        }
        let steps = vec![0.0; length * width];
        let mut genome = Genome {
            start: point(start_genes, random),
            steps,
            width,
            length,
            loop_start,
            earliest,
        };
        let all = Vec::from_iter(0..width);
        if is_periodic {
            genome.fill_with_wave(0..loop_start, &all, 2 * loop_start, random);
            genome.fill_with_wave(loop_start..length, &all, length - loop_start, random);
        } else {
            genome.fill_with_wave(0..length, &all, 1 + log_uniform(4 * length, random), random);
        }
        match random.u8(..8) {
            0 => genome.steps.iter_mut().for_each(|gene| *gene = value(random)),
            1 | 2 => (0..width).for_each(|channel| {
                genome.fill_with_wave(
                    0..length,
                    &[channel],
                    1 + log_uniform(4 * length, random),
                    random,
                );
            }),
            _ => {}
        }
        genome
    }

    /// Makes some genes of some steps a square wave, mostly a symmetric one between opposite points.
    fn fill_with_wave(
        &mut self,
        times: std::ops::Range<usize>,
        channels: &[usize],
        period: usize,
        random: &mut Rng,
    ) {
        let first = point(channels.len(), random);
        let (second, switch) = if random.u8(..4) == 0 {
            (point(channels.len(), random), random.usize(..=period))
        } else {
            (first.iter().map(|gene| -gene).collect(), period.div_ceil(2))
        };
        for (phase, time) in times.enumerate() {
            let genes = if phase % period < switch { &first } else { &second };
            for (channel, gene) in channels.iter().zip(genes) {
                self.steps[time * self.width + channel] = *gene;
            }
        }
    }

    /// A neighbour, which differs in the start or in a window of the steps up to `last`.
    pub fn mutated(&self, last: usize, random: &mut Rng) -> Genome {
        let mut genome = self.clone();
        if self.width > 0 && (self.start.is_empty() || random.u8(..3) > 0) {
            genome.mutate_steps((last + 1).min(self.length), random);
        } else if !self.start.is_empty() {
            let ([gene, other], size) =
                ([(); 2].map(|()| random.usize(..self.start.len())), change(random));
            match random.u8(..6) {
                0 => genome.start[gene] = value(random),
                1 => {
                    genome.start[gene] =
                        if gene == other { -self.start[gene] } else { self.start[other] }
                }
                2 | 3 => genome.start[gene] += size,
                _ => genome
                    .start
                    .iter_mut()
                    .for_each(|gene| *gene += size * (2.0 * random.f64() - 1.0)),
            }
        }
        genome.genes_mut().for_each(|gene| *gene = gene.clamp(-1.0, 1.0));
        genome
    }

    fn mutate_steps(&mut self, end: usize, random: &mut Rng) {
        let (width, span) = (self.width, log_uniform(end, random));
        let first = random.usize(..end + span - 1).saturating_sub(span - 1);
        let times = first..(first + span).min(end);
        let channels = if random.u8(..3) == 0 {
            Vec::from_iter(0..width)
        } else {
            vec![random.usize(..width)]
        };
        let slots = times
            .clone()
            .flat_map(|time| channels.iter().map(move |channel| time * width + channel));
        let (size, other) = (change(random), random.usize(..width));
        match random.u8(..9) {
            0 | 1 => self.fill_with_wave(times, &channels, 2 * span, random),
            2 => self.fill_with_wave(times, &channels, 1 + log_uniform(span, random), random),
            3 | 4 => slots.for_each(|slot| self.steps[slot] = -self.steps[slot]),
            5 => slots.for_each(|slot| self.steps[slot] += size),
            6 => slots.for_each(|slot| self.steps[slot] = self.steps[slot - slot % width + other]),
            7 => {
                // The window is done twice, and all that follows comes later.
                let (from, to) = (times.start * width, times.end * width);
                let kept = self.steps.len() - (to - from);
                self.steps.copy_within(from..kept, to);
            }
            _ => self.steps.copy_within(times.end * width.., times.start * width),
        }
    }
}

/// A number from 1 to `most`, each of whose orders of magnitude is as likely.
fn log_uniform(most: usize, random: &mut Rng) -> usize {
    (((most + 1) as f64).powf(random.f64()) as usize).max(1)
}

/// A change of a gene, of either sign and of any order of magnitude.
fn change(random: &mut Rng) -> f64 {
    10f64.powf(-MUTATION_DECADES * random.f64()) * if random.bool() { 1.0 } else { -1.0 }
}

/// A gene. The ends of its range come up often, since most violations lie there.
pub fn value(random: &mut Rng) -> f64 {
    2.0 * if random.bool() { random.f64() } else { f64::from(random.bool()) } - 1.0
}

/// A corner or an inner point of `[-1, 1]^count`. Some are on the diagonal, which drives a network as a whole.
fn point(count: usize, random: &mut Rng) -> Vec<f64> {
    let (is_inner, is_diagonal) = (random.u8(..3) == 0, random.u8(..4) == 0);
    let mut draw = || 2.0 * if is_inner { random.f64() } else { f64::from(random.bool()) } - 1.0;
    if is_diagonal { vec![draw(); count] } else { (0..count).map(|_| draw()).collect() }
}
