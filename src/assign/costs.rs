//! The distance matrix.
//!
//! Good routes join near goals, so on a large problem only each goal's surroundings are searched. A far pair
//! gets the length of a way through a landmark, which is never too short.

use super::Node;
use crate::map::{Flood, Graph, UNREACHED, Vertex, batch_size};
use crate::model::Budget;
use rayon::prelude::*;

/// Between places that cannot reach each other. Longer distances are cut to one less.
pub const APART: u16 = u16::MAX;
/// How many sites a goal's own search finds, when it does not find all.
const SURROUNDINGS: usize = 64;
/// Up to this many vertex visits, every distance is exact.
const EXACT_WORK: usize = 6_000_000;

/// The vertices of the nodes: goals, then starts, then ends.
pub struct Sites<'a> {
    pub goals: &'a [Vertex],
    pub starts: &'a [Vertex],
    pub ends: &'a [Option<Vertex>],
}

impl Sites<'_> {
    /// `None` for the end of a robot that may finish anywhere.
    pub fn vertices(&self) -> Vec<Option<Vertex>> {
        self.goals
            .iter()
            .chain(self.starts)
            .map(|&vertex| Some(vertex))
            .chain(self.ends.iter().copied())
            .collect()
    }
}

/// A symmetric matrix with a row for each goal and a column for each node. Reaching an open end is free.
pub struct Costs {
    pub(super) goals: usize,
    pub(super) nodes: usize,
    matrix: Vec<u16>,
    /// From each robot's start straight to its end. Without goals, only a lower bound.
    direct: Vec<u16>,
    /// For each goal: its entries up to this value are exact, and no other distance from it is below it.
    pub(super) exact_within: Vec<u16>,
}

impl Costs {
    /// Exact costs from a function of two nodes. `None` if the time ran out.
    pub fn from_fn(
        goals: usize,
        robots: usize,
        cost: impl Fn(usize, usize) -> u32 + Sync,
        budget: &Budget,
    ) -> Option<Self> {
        let nodes = goals + 2 * robots;
        let mut matrix = vec![0; goals * nodes];
        matrix.par_chunks_mut(nodes).with_min_len(64).enumerate().try_for_each(|(goal, row)| {
            for (node, entry) in row.iter_mut().enumerate() {
                *entry = narrow(cost(goal, node), 1);
            }
            (!budget.is_spent()).then_some(())
        })?;
        let direct = (goals..goals + robots).map(|start| narrow(cost(start, start + robots), 1)).collect();
        Some(Self { goals, nodes, matrix, direct, exact_within: vec![APART; goals] })
    }

    /// Shortest distances on a graph, in multiples of `unit`. `None` if the time ran out.
    ///
    /// `far_pairs_matter` asks for exact distances as long as they can be had at all.
    pub fn measure(
        graph: &Graph,
        sites: &Sites,
        unit: u32,
        far_pairs_matter: bool,
        budget: &Budget,
    ) -> Option<Self> {
        let (goals, vertices) = (sites.goals.len(), sites.vertices());
        let nodes = vertices.len();
        let direct: Option<Vec<u16>> = (sites.starts.par_iter().zip(sites.ends))
            .with_min_len(batch_size(graph))
            .map_init(
                || Flood::new(graph),
                |flood, (&start, end)| {
                    let Some(end) = *end else { return Some(0) };
                    // With nothing to assign, the search for paths finds these distances anyway.
                    if goals == 0 {
                        return Some(narrow(graph.least_steps(start, end), unit));
                    }
                    flood.by_length(graph, start, |batch, _| !batch.contains(&end));
                    (!budget.is_spent()).then(|| narrow(flood.distance(end), unit))
                },
            )
            .collect();
        let matrix = vec![0; goals * nodes];
        let mut costs = Self { goals, nodes, matrix, direct: direct?, exact_within: vec![APART; goals] };
        let search = Search { graph, vertices: &vertices, unit, budget };
        let work = goals * graph.len() / if far_pairs_matter { 20 } else { 1 };
        if work <= EXACT_WORK || goals <= 3 * SURROUNDINGS {
            search.fill_exactly(sites.goals, &mut costs.matrix)?;
        } else {
            search.fill_through_landmarks(&mut costs)?;
            search.fill_surroundings(&mut costs)?;
        }
        Some(costs)
    }

    #[inline]
    pub(super) fn row(&self, goal: Node) -> &[u16] {
        &self.matrix[goal as usize * self.nodes..][..self.nodes]
    }

    /// Between two nodes. A start and an end must be the same robot's.
    #[inline]
    pub fn get(&self, a: Node, b: Node) -> i64 {
        let (low, high) = (a.min(b) as usize, a.max(b) as usize);
        i64::from(if low < self.goals {
            self.matrix[low * self.nodes + high]
        } else {
            self.direct[low - self.goals]
        })
    }

    /// Lets `better` replace the cost from each goal to its `count` nearest nodes.
    pub fn revise_nearest(&mut self, count: usize, better: impl Fn(usize, usize) -> Option<u32> + Sync) {
        let revisions = |goal: usize| {
            let mut nodes: Vec<(u16, usize)> = self
                .row(goal as Node)
                .iter()
                .copied()
                .zip(0..)
                .filter(|&(cost, _)| 0 < cost && cost < APART)
                .collect();
            if nodes.len() > count {
                nodes.select_nth_unstable(count);
            }
            nodes
                .into_iter()
                .take(count)
                .filter_map(|(_, node)| Some((goal, node, narrow(better(goal, node)?, 1))))
                .collect::<Vec<_>>()
        };
        let revisions: Vec<_> =
            (0..self.goals).into_par_iter().with_min_len(16).flat_map_iter(revisions).collect();
        for (goal, node, cost) in revisions {
            self.set(goal, node, cost);
        }
    }

    /// Adds `extra(goal, node)` to the cost of driving to a goal from another or from a start. It must be symmetric.
    pub fn add_to_legs(&mut self, extra: impl Fn(usize, usize) -> u16) {
        for (goal, row) in self.matrix.chunks_mut(self.nodes).enumerate() {
            let legs = row[..self.goals + self.direct.len()]
                .iter_mut()
                .enumerate()
                .filter(|(_, cost)| (1..APART).contains(*cost));
            legs.for_each(|(node, cost)| *cost = cost.saturating_add(extra(goal, node)).min(APART - 1));
        }
    }

    fn set(&mut self, goal: usize, node: usize, cost: u16) {
        self.matrix[goal * self.nodes + node] = cost;
        if node < self.goals {
            self.matrix[node * self.nodes + goal] = cost;
        }
    }
}

fn narrow(distance: u32, unit: u32) -> u16 {
    if distance == UNREACHED { APART } else { (distance / unit).min(u32::from(APART) - 1) as u16 }
}

struct Search<'a> {
    graph: &'a Graph,
    vertices: &'a [Option<Vertex>],
    unit: u32,
    budget: &'a Budget,
}

impl Search<'_> {
    fn fill_exactly(&self, sources: &[Vertex], rows: &mut [u16]) -> Option<()> {
        let rows = rows.par_chunks_mut(self.vertices.len()).zip(sources).with_min_len(batch_size(self.graph));
        rows.try_for_each_init(
            || Flood::new(self.graph),
            |flood, (row, &source)| self.fill_row(flood, source, row),
        )
    }

    fn fill_row(&self, flood: &mut Flood, source: Vertex, row: &mut [u16]) -> Option<()> {
        flood.by_length(self.graph, source, |_, _| true);
        for (entry, vertex) in row.iter_mut().zip(self.vertices) {
            *entry = vertex.map_or(0, |vertex| narrow(flood.distance(vertex), self.unit));
        }
        (!self.budget.is_spent()).then_some(())
    }

    /// Landmarks are goals, each the farthest from those before it, so every room with a goal gets one.
    fn fill_through_landmarks(&self, costs: &mut Costs) -> Option<()> {
        let mut flood = Flood::new(self.graph);
        let mut landmarks: Vec<Vec<u16>> = Vec::new();
        let mut nearest = vec![(APART, 0); costs.nodes];
        loop {
            let farthest = (0..costs.goals).max_by_key(|&goal| nearest[goal].0)?;
            if landmarks.len() >= costs.goals.isqrt() && nearest[farthest].0 < APART {
                break;
            }
            let mut row = vec![0; costs.nodes];
            self.fill_row(&mut flood, self.vertices[farthest]?, &mut row)?;
            nearest.iter_mut().zip(&row).for_each(|(best, &cost)| *best = (cost, landmarks.len()).min(*best));
            landmarks.push(row);
        }
        let sum = |a: u16, b: u16| if a.max(b) == APART { APART } else { a.saturating_add(b).min(APART - 1) };
        costs.matrix.par_chunks_mut(costs.nodes).enumerate().try_for_each(|(goal, row)| {
            let (offset, own) = nearest[goal];
            let to_landmarks: Vec<u16> = landmarks.iter().map(|landmark| landmark[goal]).collect();
            for ((entry, &onward), &(last_leg, other)) in row.iter_mut().zip(&landmarks[own]).zip(&nearest) {
                *entry = sum(offset, onward).min(sum(to_landmarks[other], last_leg));
            }
            let open_ends =
                row.iter_mut().zip(self.vertices).skip(costs.goals).filter(|(_, at)| at.is_none());
            open_ends.for_each(|(entry, _)| *entry = 0);
            (!self.budget.is_spent()).then_some(())
        })
    }

    fn fill_surroundings(&self, costs: &mut Costs) -> Option<()> {
        const NONE: u32 = u32::MAX;
        let (mut first, mut next) = (vec![NONE; self.graph.len()], vec![NONE; costs.nodes]);
        for (node, vertex) in self.vertices.iter().enumerate() {
            if let Some(vertex) = vertex {
                next[node] = std::mem::replace(&mut first[*vertex as usize], node as u32);
            }
        }
        let search = |flood: &mut Flood, source: &Option<Vertex>| {
            let (mut found, mut within) = (Vec::new(), APART);
            flood.by_length(self.graph, (*source)?, |batch, distance| {
                for &vertex in batch {
                    let mut node = first[vertex as usize];
                    while node != NONE && found.len() < 4 * SURROUNDINGS {
                        found.push((node, vertex));
                        node = next[node as usize];
                    }
                }
                if found.len() >= SURROUNDINGS {
                    within = narrow(distance, self.unit);
                }
                within == APART
            });
            let costs = found.iter().map(|&(node, vertex)| (node, narrow(flood.distance(vertex), self.unit)));
            (!self.budget.is_spent()).then(|| (costs.collect::<Vec<_>>(), within))
        };
        let found: Option<Vec<_>> =
            self.vertices[..costs.goals].par_iter().map_init(|| Flood::new(self.graph), search).collect();
        for (goal, (near, within)) in found?.into_iter().enumerate() {
            costs.exact_within[goal] = within;
            for (node, cost) in near {
                costs.set(goal, node as usize, cost.min(costs.row(goal as Node)[node as usize]));
            }
        }
        Some(())
    }
}
