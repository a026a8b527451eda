//! Breadth-first search of the states of a program or protocol. It finds a shortest run to a target that only one
//! order of many actions reaches, where robustness gives no lead and a solver's unrolling is too deep.

use crate::families::falsify::candidate::Candidate;
use crate::families::falsify::conjunction::{Conjunction, as_term};
use crate::task::{Step, Task};
use checker::finite::domain::Domain;
use kernel::logic::{Assignment, Map, Moment, Set, Sort, Term, Var, cone_of_influence};
use kernel::model::{Claim, Clause, Run, Trace};
use numeric::{JointTape, Layout, Sampler, SamplingMode, Tape};

/// About a second.
const MAX_OPERATIONS: usize = 400_000_000;
const MAX_STATES: usize = 200_000;
/// With more values of the inputs, the search stays too shallow.
const MAX_BRANCHES: u64 = 512;
const START_DRAWS: usize = 16;
const ATTEMPTS_PER_START: usize = 20;

/// All traces as one system. A *point* holds the states, and then the inputs.
struct Graph {
    layout: Layout,
    states: Vec<Var>,
    /// The slots of the states that bear on the target. Points that agree in these count as one.
    relevant: Vec<usize>,
    /// The next value of each state, and last whether the step is allowed.
    step: JointTape,
    cost: usize,
    /// Each value of the inputs.
    branches: Vec<Vec<f64>>,
}

/// A state with the inputs that led to it, and the index of the node before it.
struct Node {
    point: Vec<f64>,
    parent: Option<usize>,
}

/// Does nothing unless the goal is one visit to a target, and only a few inputs decide each step.
pub fn search(claim: &Claim, goal: &Conjunction, task: &mut Task) -> Step<()> {
    let [part] = &goal.others[..] else { return Ok(()) };
    let target = part.as_eventually().and_then(as_term).filter(|_| goal.invariant.is_true());
    let Some((graph, target)) =
        target.and_then(|target| Some((Graph::new(claim, &target)?, target)))
    else {
        return Ok(());
    };
    let start = claim.traces.iter().map(|trace| trace.initial_path(0));
    let mut pending = graph.starts(&Term::and(start.chain([goal.at_start.clone()])));
    let (is_target, mut seen, mut nodes) =
        (Tape::new(&target, &graph.layout), Set::default(), vec![]);
    for index in 0..MAX_OPERATIONS / (graph.cost * graph.branches.len()) {
        task.check_budget()?;
        for node in pending.into_iter().filter(|node| seen.insert(graph.key(&node.point))) {
            if is_target.holds(&node.point) {
                return graph.path_to(&node, &nodes, &claim.traces).submit(task);
            }
            nodes.push(node);
        }
        let Some(node) = nodes.get(index).filter(|_| nodes.len() <= MAX_STATES) else { break };
        pending = graph.successors(&node.point, index);
    }
    log::debug!("none of {} states is a target", nodes.len());
    Ok(())
}

impl Graph {
    fn new(claim: &Claim, target: &Term) -> Option<Graph> {
        let (mut next, mut inputs, mut allowed) = (Map::default(), vec![], vec![]);
        let mut branches = vec![vec![]];
        for trace in &claim.traces {
            let values = trace.next_values(0);
            for var in trace.states(Moment::Step(0)) {
                let value = values.get(&var.later(1)).filter(|_| var.sort != Sort::Real)?;
                next.insert(var, value.clone());
            }
            allowed.push(trace.at(&Clause::all(&trace.system.requires), 0).substitute(&values));
            inputs.extend(trace.inputs(0));
            for input in &trace.system.inputs {
                let domain = Domain::of(&trace.system, input)?;
                (domain.count().saturating_mul(branches.len() as u64) <= MAX_BRANCHES)
                    .then_some(())?;
                let value = |index| domain.value(index, &input.sort).to_f64();
                let longer = |branch: &Vec<f64>| {
                    Vec::from_iter(
                        (0..domain.count()).map(|index| [&branch[..], &[value(index)]].concat()),
                    )
                };
                branches = branches.iter().flat_map(longer).collect();
            }
        }
        let (states, allowed) = (Vec::from_iter(next.keys().cloned()), Term::and(allowed));
        let layout = Layout::of(states.iter().cloned().chain(inputs));
        let roots = target.variables().into_iter().chain(allowed.variables());
        let cone =
            cone_of_influence(roots, |var| next.get(var).map(Term::variables).unwrap_or_default());
        let relevant = (0..states.len()).filter(|slot| cone.contains(&states[*slot])).collect();
        let terms = Vec::from_iter(next.into_values().chain([allowed]));
        let cost = Set::from_iter(terms.iter().flat_map(Term::subterms)).len() * 3;
        let step = JointTape::new(&terms, &layout);
        (!branches.is_empty()).then_some(Graph { step, layout, states, relevant, cost, branches })
    }

    fn key(&self, point: &[f64]) -> Vec<i64> {
        self.relevant.iter().map(|slot| point[*slot] as i64).collect()
    }

    fn starts(&self, start: &Term) -> Vec<Node> {
        let sampler = Sampler::new(start, &self.states, &self.layout);
        let random = &mut fastrand::Rng::with_seed(0);
        let draw = |_| {
            let (mut point, mode) = (self.layout.blank::<f64>(), SamplingMode::random(random));
            let is_drawn = sampler.sample(&mut point, ATTEMPTS_PER_START, mode, random);
            is_drawn.then_some(Node { point, parent: None })
        };
        (0..START_DRAWS).filter_map(draw).collect()
    }

    fn successors(&self, point: &[f64], parent: usize) -> Vec<Node> {
        let successor = |inputs: &Vec<f64>| {
            let mut point = self.step.values(&[&point[..self.states.len()], inputs].concat());
            (point.pop()? != 0.0).then(|| {
                point.extend(inputs);
                Node { point, parent: Some(parent) }
            })
        };
        self.branches.iter().filter_map(successor).collect()
    }

    fn path_to(&self, last: &Node, nodes: &[Node], traces: &[Trace]) -> Candidate {
        let backward = std::iter::successors(Some(last), |node| Some(&nodes[node.parent?]));
        let mut path = Vec::from_iter(backward.map(|node| self.layout.assignment(&node.point)));
        path.reverse();
        let run = |trace: &Trace| {
            let step = |time: usize| {
                let states = trace.system.states.iter().map(|var| (var, &path[time]));
                let inputs =
                    trace.system.inputs.iter().filter_map(|var| Some((var, path.get(time + 1)?)));
                let values = states.chain(inputs).map(|(var, values)| {
                    (var.clone(), values.0[&var.on(&trace.name, Moment::Step(0))].clone())
                });
                Assignment(values.collect())
            };
            (trace.name.clone(), Run::new((0..path.len()).map(step).collect(), None))
        };
        Candidate::Prefixes { runs: traces.iter().map(run).collect(), steps: path.len() - 1 }
    }
}
