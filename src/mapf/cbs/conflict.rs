//! Conflicts between two paths, and the plain way to split on one.

use super::constraint::Constraint;
use crate::map::{Graph, Vertex};
use crate::mapf::position;
use std::cell::OnceCell;

/// Paths that run together conflict at every step; the first few say enough.
const MOST_PER_PAIR: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clash {
    /// Both are on the vertex.
    Vertex(Vertex),
    /// The first moves from one vertex to the other, the second the opposite way.
    Swap(Vertex, Vertex),
    /// The first one's step sweeps the vertex, on which the second stands at `when`.
    Sweep { vertex: Vertex, when: u32 },
}

pub struct Conflict {
    /// Indices into the node's tracks: a robot's slot is its place in the group.
    pub slots: [usize; 2],
    /// When the step ends.
    pub time: u32,
    pub clash: Clash,
    pub split: OnceCell<Split>,
}

/// Why a split was chosen; among equally cardinal ones, the later kind goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Plain,
    Rectangle,
    Corridor,
    Target,
}

/// Constraints for each of a conflict's two robots, such that every solution keeps at least one of the sets.
pub struct Split {
    pub branches: [Vec<Constraint>; 2],
    pub reason: Reason,
    /// In how many branches the cost is sure to rise.
    pub cardinal: u8,
}

impl Conflict {
    pub fn between(
        graph: &Graph,
        slots: [usize; 2],
        [one, other]: [&[Vertex]; 2],
    ) -> impl Iterator<Item = Self> {
        let at_step = move |time: u32| {
            let [a, b, c, d] = [(one, time - 1), (one, time), (other, time - 1), (other, time)]
                .map(|(path, t)| position(path, t));
            let swept = |sweep: &[Vertex], before: Vertex, after: Vertex| {
                let (vertex, when) =
                    [(after, time), (before, time - 1)].into_iter().find(|(at, _)| sweep.contains(at))?;
                Some(Clash::Sweep { vertex, when })
            };
            let (slots, clash) = if !graph.is_grid() {
                let forward = swept(graph.sweep(a, b), c, d).map(|clash| (slots, clash));
                forward
                    .or_else(|| swept(graph.sweep(c, d), a, b).map(|clash| ([slots[1], slots[0]], clash)))?
            } else if b == d {
                (slots, Clash::Vertex(b))
            } else {
                (a == d && b == c).then_some((slots, Clash::Swap(a, b)))?
            };
            Some(Self { slots, time, clash, split: OnceCell::new() })
        };
        (1..one.len().max(other.len()) as u32).filter_map(at_step).take(MOST_PER_PAIR)
    }

    pub fn plain_branches(&self) -> [Vec<Constraint>; 2] {
        let (from, to) = (self.time, self.time);
        let constraints = match self.clash {
            Clash::Vertex(vertex) => [Constraint::at(vertex, self.time); 2],
            Clash::Swap(a, b) => {
                [(a, b), (b, a)].map(|(origin, vertex)| Constraint::Edge { origin, vertex, from, to })
            }
            Clash::Sweep { vertex, when } => {
                [Constraint::Sweep { vertex, from, to }, Constraint::at(vertex, when)]
            }
        };
        constraints.map(|constraint| vec![constraint])
    }
}
