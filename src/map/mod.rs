//! From cells and pixels to a graph, and the distances on it.

mod anchor;
mod attach;
mod buckets;
mod clearance;
mod field;
mod flood;
mod floor;
mod graph;
mod landmarks;
mod layout;
mod network;
mod occupancy;
mod padding;
mod regions;
mod roadmap;
mod sightlines;
pub mod solids;
mod sweeps;
pub mod taut;
mod walls;
mod zoning;

pub use anchor::{Anchor, required_gap};
pub use buckets::Buckets;
pub use field::{Field, Fields};
pub use flood::{Flood, UNREACHED};
pub use floor::Floor;
pub use graph::{Graph, Lists, NO_VERTEX, Vertex};
pub use layout::{Layout, Role};
pub use network::{Measure, Network, Sense};
pub use occupancy::{Occupancy, WallRule};
pub use regions::Regions;
pub use roadmap::Roadmap;
pub use sightlines::{LONGEST_LINE, Line};
pub use walls::Walls;
pub use zoning::Zoning;

/// How many floods are worth handing to another thread.
pub fn batch_size(graph: &Graph) -> usize {
    50_000 / graph.len().max(1) + 1
}

#[cfg(test)]
mod tests;
