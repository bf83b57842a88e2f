//! LaCAM (Okumura): a complete depth-first search over joint configurations. PIBT proposes each successor,
//! and on every return to a configuration one more combination of steps is forced on it.

use super::pibt::{Configuration, Pibt, State};
use super::work::Work;
use super::{Failure, Itinerary, Path};
use crate::map::{Graph, Vertex};
use crate::model::Rng;
use rand::RngExt;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::rc::Rc;

const MOST_BYTES: usize = 400 << 20;

struct Node {
    configuration: Rc<Configuration>,
    parent: usize,
    /// The robots by priority: those that have been under way the longest come first.
    order: Vec<u32>,
    /// The next combination to force: how many robots of `order`, and the number of their choice of steps.
    depth: usize,
    choice: u64,
}

/// Paths, a proof that there are none, or a stall that names the robots that had not finished.
pub fn search(
    graph: &Graph,
    itineraries: &[Itinerary],
    rng: Rng,
    work: &mut Work,
) -> Result<Vec<Path>, Failure> {
    let robots = itineraries.len();
    let left = |configuration: &Configuration, robot: usize| {
        itineraries[robot].remaining(graph, configuration[robot].at, configuration[robot].progress)
    };
    let start: Rc<Configuration> = itineraries
        .iter()
        .map(|itinerary| State { at: itinerary.start, progress: itinerary.begin() })
        .collect();
    let mut order: Vec<u32> = (0..robots as u32).collect();
    order.sort_by_key(|&robot| Reverse(left(&start, robot as usize)));
    let mut pibt = Pibt::new(graph, itineraries, rng);
    let mut known: FxHashMap<Rc<Configuration>, usize> = [(start.clone(), 0)].into_iter().collect();
    let mut nodes = vec![Node { configuration: start, parent: 0, order, depth: 0, choice: 0 }];
    let mut stack = vec![0];
    while let Some(&index) = stack.last() {
        let bytes = nodes.len() * (16 * robots + 150) + 8 * stack.len();
        let node = &mut nodes[index];
        if (0..robots).all(|robot| left(&node.configuration, robot) == 0) {
            return Ok(paths_to(&nodes, index, itineraries));
        }
        if work.spend(robots).is_err() || bytes > MOST_BYTES {
            return Err(Failure::Stalled(vec![
                (0..robots).filter(|&robot| left(&node.configuration, robot) > 0).collect(),
            ]));
        }
        let Some(forced) = node.next_forced(graph, index) else {
            stack.pop();
            continue;
        };
        let Some(next) = pibt.step(&node.configuration, &node.order, &forced) else { continue };
        if let Some(&seen) = known.get(&next[..]) {
            // Now and then start over, rather than stay in one corner of the space.
            stack.push(if pibt.rng.random_ratio(1, 1000) { 0 } else { seen });
            continue;
        }
        let mut order = node.order.clone();
        order.sort_by_cached_key(|&robot| left(&next, robot as usize) == 0);
        let configuration: Rc<Configuration> = next.into();
        known.insert(configuration.clone(), nodes.len());
        stack.push(nodes.len());
        nodes.push(Node { configuration, parent: index, order, depth: 0, choice: 0 });
    }
    Err(Failure::Impossible((0..robots).collect()))
}

impl Node {
    /// Counts through the steps of the first robot, then of the first two, and so on. `None` after the last.
    fn next_forced(&mut self, graph: &Graph, offset: usize) -> Option<Vec<(usize, Vertex)>> {
        let mut rest = self.choice;
        let forced = self.order.get(..self.depth)?.iter().rev().filter_map(|&robot| {
            let at = self.configuration[robot as usize].at;
            let options = graph.neighbours(at).len() as u64 + 1;
            let option = (rest % options + offset as u64) % options;
            rest /= options;
            Some((robot as usize, graph.steps(at).nth(option as usize)?))
        });
        let forced = forced.collect();
        if rest > 0 {
            self.depth += 1;
            self.choice = 0;
            return self.next_forced(graph, offset);
        }
        self.choice += 1;
        Some(forced)
    }
}

fn paths_to(nodes: &[Node], last: usize, itineraries: &[Itinerary]) -> Vec<Path> {
    let chain: Vec<usize> =
        std::iter::successors(Some(last), |&index| (index > 0).then(|| nodes[index].parent)).collect();
    let mut paths = vec![Vec::with_capacity(chain.len()); itineraries.len()];
    for &index in chain.iter().rev() {
        for (path, state) in paths.iter_mut().zip(nodes[index].configuration.iter()) {
            path.push(state.at);
        }
    }
    for (itinerary, path) in itineraries.iter().zip(&mut paths) {
        itinerary.trim(path);
    }
    paths
}
