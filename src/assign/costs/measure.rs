//! Fills the matrix with the distances on a graph.
//!
//! Good routes join near goals, so on a large problem only each goal's surroundings are searched. A far pair
//! gets the length of a way through a landmark, which is never too short.

use super::{APART, Costs, Node, Sites, narrow};
use crate::map::{Flood, Graph, Vertex, batch_size};
use crate::model::Budget;
use rayon::prelude::*;

/// How many sites a goal's own search finds, when it does not find all.
const SURROUNDINGS: usize = 64;
/// Up to this many vertex visits, every distance is exact.
const EXACT_WORK: usize = 6_000_000;
/// Where far pairs matter, up to this many times as many.
const FAR_PAIRS_FACTOR: usize = 20;

impl Costs {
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
        let work = goals * graph.len() / if far_pairs_matter { FAR_PAIRS_FACTOR } else { 1 };
        if work <= EXACT_WORK || goals <= 3 * SURROUNDINGS {
            search.fill_exactly(sites.goals, &mut costs.matrix)?;
        } else {
            search.fill_through_landmarks(&mut costs)?;
            search.fill_surroundings(&mut costs)?;
        }
        Some(costs)
    }
}

/// A node's nearest landmark.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Nearest {
    cost: u16,
    landmark: usize,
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
        let mut nearest = vec![Nearest { cost: APART, landmark: 0 }; costs.nodes];
        loop {
            let farthest = (0..costs.goals).max_by_key(|&goal| nearest[goal].cost)?;
            if landmarks.len() >= costs.goals.isqrt() && nearest[farthest].cost < APART {
                break;
            }
            let mut row = vec![0; costs.nodes];
            self.fill_row(&mut flood, self.vertices[farthest]?, &mut row)?;
            for (best, &cost) in nearest.iter_mut().zip(&row) {
                *best = Nearest { cost, landmark: landmarks.len() }.min(*best);
            }
            landmarks.push(row);
        }
        let sum = |a: u16, b: u16| if a.max(b) == APART { APART } else { a.saturating_add(b).min(APART - 1) };
        costs.matrix.par_chunks_mut(costs.nodes).enumerate().try_for_each(|(goal, row)| {
            let own = nearest[goal];
            let to_landmarks: Vec<u16> = landmarks.iter().map(|landmark| landmark[goal]).collect();
            for ((entry, &onward), other) in row.iter_mut().zip(&landmarks[own.landmark]).zip(&nearest) {
                *entry = sum(own.cost, onward).min(sum(to_landmarks[other.landmark], other.cost));
            }
            let open_ends =
                row.iter_mut().zip(self.vertices).skip(costs.goals).filter(|(_, at)| at.is_none());
            for (entry, _) in open_ends {
                *entry = 0;
            }
            (!self.budget.is_spent()).then_some(())
        })
    }

    fn fill_surroundings(&self, costs: &mut Costs) -> Option<()> {
        const NONE: u32 = u32::MAX;
        // The nodes on each vertex, as linked lists.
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
