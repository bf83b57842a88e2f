//! Where a robot can be at each step of all its cheapest paths (a multi-valued decision diagram).

use super::constraint::Table;
use crate::map::{Graph, Lists, Vertex};
use crate::mapf::Itinerary;
use crate::mapf::itinerary::Progress;
use crate::mapf::work::{Spent, Work};

const MOST_STATES: usize = 4_000_000;

/// It may hold a few vertices too many, which only makes the reasoning on it weaker.
pub struct Mdd {
    layers: Lists,
    cost: u32,
}

impl Mdd {
    pub fn layer(&self, time: u32) -> &[Vertex] {
        self.layers.get(time.min(self.cost) as usize)
    }

    /// Whether all cheapest paths are on one vertex at `time`.
    pub fn is_narrow(&self, time: u32) -> bool {
        let layer = self.layer(time);
        layer.iter().all(|&vertex| vertex == layer[0])
    }
}

/// Memory that is reused from one diagram to the next.
#[derive(Default)]
pub struct MddBuilder {
    states: Vec<(Vertex, Progress)>,
    edges: Vec<(u32, u32)>,
    /// For each vertex, the state that was last put on it.
    latest: Vec<u32>,
}

impl MddBuilder {
    pub fn build(
        &mut self,
        graph: &Graph,
        itinerary: &Itinerary,
        table: &Table,
        cost: u32,
        work: &mut Work,
    ) -> Result<Mdd, Spent> {
        self.latest.resize(graph.len(), 0);
        self.edges.clear();
        self.states.clear();
        self.states.push((itinerary.start, itinerary.begin()));
        // Where each layer begins among the states, and where the last ends.
        let mut bounds = vec![0, 1];
        for time in 1..=cost {
            let (previous, first) = (bounds[time as usize - 1], self.states.len());
            work.spend(first - previous)?;
            if first > MOST_STATES {
                return Err(Spent);
            }
            for source in previous..first {
                let (at, before) = self.states[source];
                for next in graph.steps(at) {
                    let progress = itinerary.advance(before, at, next);
                    let idle = next == at && progress.stop == before.stop;
                    if time + itinerary.remaining(graph, next, progress) <= cost
                        && !table.forbids(graph, at, next, time)
                        && (time < cost || (!idle && table.earliest_finish(graph, next) <= cost))
                    {
                        let target = self.state_in_layer(first, (next, progress));
                        self.edges.push((source as u32, target));
                    }
                }
            }
            bounds.push(self.states.len());
        }
        Ok(self.pruned(&bounds, cost))
    }

    /// The diagram of the states that lead on to the last layer.
    fn pruned(&self, bounds: &[usize], cost: u32) -> Mdd {
        let mut useful = vec![false; self.states.len()];
        useful[bounds[cost as usize]..].fill(true);
        for &(source, target) in self.edges.iter().rev() {
            useful[source as usize] |= useful[target as usize];
        }
        let mut layers = Lists::default();
        for layer in bounds.windows(2) {
            layers
                .push((layer[0]..layer[1]).filter(|&state| useful[state]).map(|state| self.states[state].0));
        }
        Mdd { layers, cost }
    }

    /// The index of a state in the layer that begins at `first`, to which it is added if it is new.
    fn state_in_layer(&mut self, first: usize, state: (Vertex, Progress)) -> u32 {
        let latest = self.latest[state.0 as usize] as usize;
        if let Some(&known) = self.states.get(latest).filter(|known| latest >= first && known.0 == state.0) {
            if known == state {
                return latest as u32;
            }
            if let Some(offset) = self.states[first..].iter().position(|&other| other == state) {
                return (first + offset) as u32;
            }
        }
        self.latest[state.0 as usize] = self.states.len() as u32;
        self.states.push(state);
        self.states.len() as u32 - 1
    }
}
