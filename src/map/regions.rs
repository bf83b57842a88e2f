//! Which vertices of a graph lead to which, also where edges go one way only.

use super::{Flood, Graph, NO_VERTEX, UNREACHED, Vertex};
use rustc_hash::FxHashMap;
use std::sync::{Mutex, PoisonError};

pub struct Regions {
    /// Vertices that lead to each other have the same label, which is one of them.
    labels: Vec<Vertex>,
    /// If it has one-way edges.
    graph: Option<Graph>,
    /// For some labels, whether each vertex can be reached from there.
    onward: Mutex<FxHashMap<Vertex, Vec<bool>>>,
}

impl Regions {
    pub fn two_way(graph: &Graph) -> Self {
        Self { labels: graph.components(), graph: None, onward: Mutex::default() }
    }

    /// Kosaraju's algorithm. `reversed` is the graph with every edge turned round.
    pub fn one_way(graph: Graph, reversed: &Graph) -> Self {
        let labels = reversed.labels_from(finishing_order(&graph).into_iter().rev());
        debug_assert!(!labels.contains(&NO_VERTEX));
        Self { labels, graph: Some(graph), onward: Mutex::default() }
    }

    pub fn label(&self, vertex: Vertex) -> Vertex {
        self.labels[vertex as usize]
    }

    pub fn leads(&self, from: Vertex, to: Vertex) -> bool {
        let label = self.label(from);
        let reached = |graph: &Graph| {
            let mut flood = Flood::new(graph);
            flood.by_steps(graph, label, |_, _| true);
            flood.distances().iter().map(|&steps| steps != UNREACHED).collect()
        };
        if label == self.label(to) {
            return true;
        }
        let Some(graph) = &self.graph else { return false };
        let mut onward = self.onward.lock().unwrap_or_else(PoisonError::into_inner);
        onward.entry(label).or_insert_with(|| reached(graph))[to as usize]
    }
}

/// The order in which a depth-first search is done with the vertices.
fn finishing_order(graph: &Graph) -> Vec<Vertex> {
    let (mut order, mut is_seen) = (Vec::with_capacity(graph.len()), vec![false; graph.len()]);
    let mut see = |vertex: Vertex| !std::mem::replace(&mut is_seen[vertex as usize], true);
    for root in 0..graph.len() as Vertex {
        if !see(root) {
            continue;
        }
        let mut stack = vec![(root, graph.neighbours(root).iter())];
        while let Some((vertex, rest)) = stack.last_mut() {
            match rest.next() {
                Some(&next) if see(next) => stack.push((next, graph.neighbours(next).iter())),
                Some(_) => {}
                None => {
                    order.push(*vertex);
                    stack.pop();
                }
            }
        }
    }
    order
}
