//! The distance matrix.

mod measure;

use crate::map::{UNREACHED, Vertex};
use crate::model::Budget;
use rayon::prelude::*;

/// Goals come first, then each robot's start, then each robot's end.
pub type Node = u32;

/// Between places that cannot reach each other. Longer distances are cut to one less.
pub const APART: u16 = u16::MAX;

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
            for (node, cost) in legs {
                *cost = cost.saturating_add(extra(goal, node)).min(APART - 1);
            }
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
