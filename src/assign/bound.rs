//! A lower bound in the manner of Held and Karp.
//!
//! With all starts merged into one root, routes form a spanning tree over the goals and the fixed ends, in
//! which a goal has at most two edges and a start or an end at most one. Pricing those limits instead of
//! enforcing them leaves a minimum spanning tree, and subgradient steps raise the prices.

use super::costs::APART;
use super::{Instance, Node, Routes, first_routes};
use crate::model::{Budget, Objective, rng};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Prices are whole multiples of this fraction of a cost, so that the bound is free of rounding.
const SCALE: i64 = 256;
const ROOT: Node = Node::MAX;
/// Up to this many pairs of a goal and a node, each is an edge. Beyond, only neighbours are.
const MOST_PAIRS: usize = 100_000;
const MOST_STEPS: usize = 400;
/// The cost of the offer to a member that is in the tree already: none is lower.
const JOINED: i64 = i64::MIN;

/// No routes have a lower value of the objective. Good `known` routes guide the
/// steps; `work` limits the edges looked at.
pub fn lower_bound(instance: &Instance, known: Option<&Routes>, work: usize, budget: &Budget) -> i64 {
    let fixed = instance.head_starts.iter().sum::<i64>()
        + instance.demands.iter().map(|demand| demand.dwell).sum::<i64>();
    let robots = 0..instance.robots() as u32;
    let direct = |robot: u32| instance.costs.get(instance.start(robot), instance.end(robot));
    let known =
        known.map_or_else(|| first_routes(instance, &[], &mut rng(0, 0)).flowtime(), Routes::flowtime);
    let travel = Forest::new(instance).ascend(known - fixed, work, budget);
    let flowtime = fixed + travel.max(robots.clone().map(direct).sum());
    if instance.objective == Objective::Flowtime {
        return flowtime;
    }
    let alone = |goal: Node, robot: u32| {
        let there_and_on =
            least(instance, goal, instance.start(robot)) + least(instance, goal, instance.end(robot));
        instance.head_starts[robot as usize] + there_and_on + instance.demands[goal as usize].dwell
    };
    let goals = (0..)
        .zip(&instance.demands)
        .filter_map(|(goal, demand)| demand.robots.iter().map(|&robot| alone(goal, robot)).min());
    let trips = robots.map(|robot| instance.head_starts[robot as usize] + direct(robot));
    goals.chain(trips).fold((flowtime as u64).div_ceil(instance.robots() as u64) as i64, i64::max)
}

/// Never above the true distance, even where the matrix holds an estimate.
fn least(instance: &Instance, goal: Node, node: Node) -> i64 {
    let reach = |node: Node| instance.costs.exact_within.get(node as usize).copied().unwrap_or(0);
    i64::from(instance.costs.row(goal)[node as usize].min(reach(goal).max(reach(node))))
}

struct Forest<'a> {
    instance: &'a Instance,
    /// The goals and the fixed ends.
    members: Vec<Node>,
    /// Between members.
    edges: Vec<Vec<(Node, i64)>>,
    /// From a member to a start. `ROOT` stands in for every edge that is not listed, at a cost below them
    /// all: a member that hangs from such an edge can hang from the root instead.
    anchors: Vec<Vec<(Node, i64)>>,
}

impl<'a> Forest<'a> {
    fn new(instance: &'a Instance) -> Self {
        let nodes = instance.costs.nodes;
        let (mut edges, mut anchors) = (vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
        let mut members: Vec<Node> = (0..instance.goals() as Node).collect();
        for robot in (0..instance.robots() as u32).filter(|&robot| instance.has_end[robot as usize]) {
            let (start, end) = (instance.start(robot), instance.end(robot));
            members.push(end);
            anchors[end as usize].push((start, SCALE * instance.costs.get(start, end)));
        }
        let all: Vec<Node> = (0..nodes as Node).collect();
        let complete = instance.goals() * nodes <= MOST_PAIRS;
        let mut unlisted_to_ends = i64::MAX;
        for goal in 0..instance.goals() as Node {
            let listed = if complete { &all } else { instance.neighbours.get(goal as usize) };
            for &node in listed {
                if node == goal
                    || instance.costs.row(goal)[node as usize] == APART
                    || !instance.can_meet(goal, node)
                {
                    continue;
                }
                let cost = SCALE * least(instance, goal, node);
                if !instance.is_goal(node) && !instance.is_end(node) {
                    anchors[goal as usize].push((node, cost));
                } else if !complete || node > goal {
                    edges[goal as usize].push((node, cost));
                    edges[node as usize].push((goal, cost));
                }
            }
            if !complete && let Some(&farthest) = listed.last() {
                let beyond = instance.costs.row(goal)[farthest as usize]
                    .min(instance.costs.exact_within[goal as usize]);
                anchors[goal as usize].push((ROOT, SCALE * i64::from(beyond)));
                unlisted_to_ends = unlisted_to_ends.min(SCALE * i64::from(beyond));
            }
        }
        if unlisted_to_ends < i64::MAX {
            for &end in &members[instance.goals()..] {
                anchors[end as usize].push((ROOT, unlisted_to_ends));
            }
        }
        for list in &mut edges {
            list.sort_unstable();
            list.dedup();
        }
        Self { instance, members, edges, anchors }
    }

    /// Subgradient steps with momentum, aimed at the `known` cost of travel. They slow down while the bound stalls.
    fn ascend(&self, known: i64, work: usize, budget: &Budget) -> i64 {
        let nodes = self.edges.len();
        let size = self.edges.iter().chain(&self.anchors).map(Vec::len).sum::<usize>() + 20 * nodes;
        let steps = (work / size).clamp(1, MOST_STEPS);
        let (mut prices, mut direction) = (vec![0; nodes], vec![0.0; nodes]);
        let (mut best, mut pace, mut idle) = (0, 1.0, 0);
        let rounded_up = |value: i64| (value + SCALE - 1) / SCALE;
        for _ in 0..steps {
            let (value, excess) = self.span(&prices);
            idle = if value > best { 0 } else { idle + 1 };
            best = best.max(value);
            if idle > steps / 40 {
                pace *= 0.7;
                idle = 0;
            }
            for node in 0..nodes {
                let pull = 0.7 * f64::from(excess[node]) + 0.3 * direction[node];
                direction[node] = if prices[node] == 0 { pull.max(0.0) } else { pull };
            }
            let norm: f64 = direction.iter().map(|pull| pull * pull).sum();
            if rounded_up(best) >= known || norm < 1e-9 || pace < 0.002 || budget.is_spent() {
                break;
            }
            let stride = (pace * (known * SCALE - value) as f64 / norm).min((SCALE << 16) as f64);
            for (price, pull) in prices.iter_mut().zip(&direction) {
                *price = (*price + (stride * pull).round() as i64).max(0);
            }
        }
        rounded_up(best)
    }

    /// Prim's algorithm. Returns the priced bound, and by how much each node is over its limit of edges.
    fn span(&self, prices: &[i64]) -> (i64, Vec<i32>) {
        let price = |node: Node| prices.get(node as usize).copied().unwrap_or(0);
        let mut excess: Vec<i32> =
            (0..prices.len() as Node).map(|node| if self.instance.is_goal(node) { -2 } else { -1 }).collect();
        let mut value: i64 =
            prices.iter().zip(&excess).map(|(price, &excess)| price * i64::from(excess)).sum();
        // For each member: its cheapest edge to the tree so far, and that edge's other end.
        let mut offers = vec![(i64::MAX, ROOT); prices.len()];
        for &member in &self.members {
            let anchors = self.anchors[member as usize]
                .iter()
                .map(|&(start, cost)| (cost + price(start) + price(member), start));
            offers[member as usize] = anchors.min().unwrap_or((i64::MAX, ROOT));
        }
        let mut open: BinaryHeap<_> =
            self.members.iter().map(|&member| Reverse((offers[member as usize].0, member))).collect();
        while let Some(Reverse((cost, member))) = open.pop() {
            let (offer, parent) = offers[member as usize];
            if cost != offer || cost == i64::MAX {
                continue;
            }
            offers[member as usize].0 = JOINED;
            value += cost;
            excess[member as usize] += 1;
            if parent != ROOT {
                excess[parent as usize] += 1;
            }
            let own = prices[member as usize];
            for &(next, cost) in &self.edges[member as usize] {
                let cost = cost + own + prices[next as usize];
                if cost < offers[next as usize].0 {
                    offers[next as usize] = (cost, member);
                    open.push(Reverse((cost, next)));
                }
            }
        }
        (value, excess)
    }
}
