//! Target reasoning (Li et al., "Pairwise symmetry reasoning for multi-agent path finding search").
//!
//! A robot runs into one that has finished. Either the latter finishes later or elsewhere, or it stays there
//! for good and everybody else keeps off. Plain splits would try each moment of passing in turn.

use super::conflict::{Clash, Conflict};
use super::constraint::Constraint;
use super::node::Track;
use crate::mapf::Itinerary;

pub fn branches(
    conflict: &Conflict,
    tracks: [&Track; 2],
    itineraries: &[Itinerary],
) -> Option<[Vec<Constraint>; 2]> {
    let (vertex, time, sides) = match conflict.clash {
        Clash::Vertex(vertex) => (vertex, conflict.time, 0..2),
        Clash::Sweep { vertex, when } => (vertex, when, 1..2),
        Clash::Swap(..) => return None,
    };
    let resting = sides.into_iter().find(|&side| tracks[side].cost() <= time)?;
    // With a dwell there, finishing later does not imply arriving later.
    if itineraries[tracks[resting].robot].stops.iter().any(|stop| stop.vertex == vertex && stop.dwell > 0) {
        return None;
    }
    let mut branches = [vec![Constraint::Settle { vertex, time }], vec![Constraint::Leave { vertex, time }]];
    // The resting robot is the one to leave.
    branches.swap(1, resting);
    Some(branches)
}
