//! The steps from every vertex to one target: the heuristic of all path searches.

use super::{Flood, Graph, Vertex};
use crate::model::Budget;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

/// How far a partial field reaches beyond the robot's last stop, for detours.
const SLACK: u32 = 10;
/// All the fields of one request share this many bytes.
const MEMORY: usize = 400 << 20;
/// What a vertex costs in a partial field, against 2 bytes in a whole one.
const PARTIAL_BYTES: usize = 16;

/// Never above the true number of steps, and consistent. Exact wherever a robot is likely to be.
#[derive(Debug)]
pub enum Field {
    Whole(Vec<u16>),
    Partial { target: Vertex, radius: u32, steps: FxHashMap<Vertex, u32> },
}

impl Field {
    #[inline]
    pub fn steps(&self, graph: &Graph, from: Vertex) -> u32 {
        match self {
            Self::Whole(steps) => u32::from(steps[from as usize]),
            Self::Partial { target, radius, steps } => {
                steps.get(&from).copied().unwrap_or_else(|| graph.least_steps(from, *target).max(radius + 1))
            }
        }
    }

    /// A field that holds every vertex.
    pub fn whole(graph: &Graph, flood: &mut Flood, target: Vertex) -> Self {
        flood.by_steps(graph, target, |_, _| true);
        Self::from_full_flood(flood)
    }

    fn from_full_flood(flood: &Flood) -> Self {
        Self::Whole(flood.distances().iter().map(|&steps| steps.min(u32::from(u16::MAX)) as u16).collect())
    }

    /// A field that covers the sorted `origins` if it can in `bytes`; a whole one where that is about as cheap.
    fn covering(graph: &Graph, flood: &mut Flood, target: Vertex, origins: &[Vertex], bytes: usize) -> Self {
        let whole_fits = graph.len() * 2 <= bytes;
        let most = if whole_fits { graph.len() / 16 } else { bytes / PARTIAL_BYTES };
        let (mut seen, mut missing) = (0, origins.len());
        // In steps: how far the flood is to go once it has all origins, and where it was cut short.
        let (mut enough, mut radius) = (u32::MAX, None);
        flood.by_steps(graph, target, |level, steps| {
            seen += level.len();
            if whole_fits && (seen > most || !graph.is_grid()) {
                return true;
            }
            missing -= level.iter().filter(|vertex| origins.binary_search(vertex).is_ok()).count();
            if missing == 0 {
                enough = enough.min(steps + SLACK);
            }
            radius = (steps >= enough || seen > most).then_some(steps);
            radius.is_none()
        });
        if radius.is_none() && whole_fits {
            return Self::from_full_flood(flood);
        }
        let steps = flood.reached().iter().map(|&vertex| (vertex, flood.distance(vertex))).collect();
        Self::Partial { target, radius: radius.unwrap_or(u32::from(u16::MAX)), steps }
    }

    fn covers(&self, origins: &[Vertex]) -> bool {
        match self {
            Self::Whole(_) => true,
            Self::Partial { steps, .. } => origins.iter().all(|origin| steps.contains_key(origin)),
        }
    }
}

/// The fields of one request, kept from one assignment to the next.
#[derive(Default)]
pub struct Fields(FxHashMap<Vertex, Arc<Field>>);

impl Fields {
    /// Makes sure of a field for each leg, given as (from, to). Returns false if the time ran out.
    pub fn prepare(
        &mut self,
        graph: &Graph,
        legs: impl Iterator<Item = (Vertex, Vertex)>,
        budget: &Budget,
    ) -> bool {
        let mut wanted: BTreeMap<Vertex, Vec<Vertex>> = BTreeMap::new();
        for (from, to) in legs {
            wanted.entry(to).or_default().push(from);
        }
        let bytes = MEMORY / wanted.len().max(1);
        wanted.retain(|target, origins| !self.0.get(target).is_some_and(|field| field.covers(origins)));
        let mut wanted: Vec<_> = wanted.into_iter().collect();
        let made: Option<Vec<_>> = wanted
            .par_iter_mut()
            .with_min_len(super::batch_size(graph))
            .map_init(
                || Flood::new(graph),
                |flood, (target, origins)| {
                    origins.sort_unstable();
                    origins.dedup();
                    if budget.is_spent() {
                        return None;
                    }
                    Some((*target, Arc::new(Field::covering(graph, flood, *target, origins, bytes))))
                },
            )
            .collect();
        let Some(made) = made else { return false };
        self.0.extend(made);
        true
    }

    /// The field of a target that was prepared.
    pub fn get(&self, target: Vertex) -> Arc<Field> {
        self.0[&target].clone()
    }
}
