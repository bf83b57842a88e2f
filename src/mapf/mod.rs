//! Conflict-free paths, step by step, for robots whose itineraries are given.

mod cbs;
mod escalation;
mod itinerary;
pub mod joint;
mod lacam;
mod lns;
mod pibt;
mod prioritised;
mod published;
mod recurrent;
mod rolling;
mod sidings;
mod sipp;
mod task;
mod traffic;
mod work;

pub use escalation::{Found, Patience, find, refine};
pub use itinerary::{Itinerary, Stop};
pub use published::recurrent_cbs as as_published;
pub use rolling::{Errands, Rolling};
pub use sidings::by_way_of_sidings;
pub use task::{Errand, Task};

use crate::map::{Graph, Vertex};
use crate::model::Budget;
use recurrent::{Impossible, Rounds};

/// A robot's vertex at each step up to its finish. It rests on the last one.
pub type Path = Vec<Vertex>;

const FOREVER: u32 = u32::MAX;
/// A deadline that only `FOREVER` misses.
const ANY_TIME: u32 = FOREVER - 1;

fn position(path: &[Vertex], time: u32) -> Vertex {
    path[(time as usize).min(path.len() - 1)]
}

#[derive(Debug)]
pub enum Failure {
    /// It is proven that these robots cannot follow their itineraries.
    Impossible(Vec<usize>),
    /// The work, the time or the memory ran out. These groups of robots are the likely cause.
    Stalled(Vec<Vec<usize>>),
}

/// The paths of least flowtime, by recurrent CBS alone.
pub fn least_flowtime(
    graph: &Graph,
    itineraries: &[Itinerary],
    budget: &Budget,
) -> Result<Vec<Path>, Failure> {
    let mut rounds = Rounds::new(graph, itineraries, budget).map_err(|_| Failure::Stalled(Vec::new()))?;
    rounds.run(u64::MAX, budget).map_err(|Impossible(group)| Failure::Impossible(group))?;
    if rounds.stuck.is_empty() { Ok(rounds.paths) } else { Err(Failure::Stalled(rounds.stuck)) }
}

/// By comparing every pair at every step, for assertions.
pub fn are_conflict_free(graph: &Graph, paths: &[Path]) -> bool {
    let step = |path: &Path, time: u32| [position(path, time - 1), position(path, time)];
    let clash = |one: &Path, other: &Path| {
        (1..=one.len().max(other.len()) as u32).any(|time| graph.clash(step(one, time), step(other, time)))
    };
    !paths.iter().enumerate().any(|(index, one)| paths[..index].iter().any(|other| clash(one, other)))
}
