//! Corridor reasoning (Li et al., "Pairwise symmetry reasoning for multi-agent path finding search").
//!
//! Two robots meet head-on where there is no passing. One of them reaches its exit only after the other has
//! cleared the whole corridor, or by another way. Plain splits would delay it one step at a time.

use super::Search;
use super::astar::Aim;
use super::conflict::{Clash, Conflict};
use super::constraint::{Constraint, Table};
use super::node::Track;
use crate::map::{Graph, Vertex};
use crate::mapf::work::{Spent, Work};
use crate::mapf::{ANY_TIME, FOREVER, Itinerary};

pub fn branches(
    search: &mut Search,
    conflict: &Conflict,
    tracks: [&Track; 2],
    work: &mut Work,
) -> Result<Option<[Vec<Constraint>; 2]>, Spent> {
    let graph = search.traffic.graph;
    let corridor = match conflict.clash {
        Clash::Vertex(vertex) => through(graph, vertex),
        Clash::Swap(a, b) => through(graph, a).or_else(|| through(graph, b)),
        Clash::Sweep { .. } => None,
    };
    let Some(mut corridor) = corridor else { return Ok(None) };
    let length = corridor.len() - 1;
    let mouths = [corridor[0], corridor[length]];
    let exits = tracks
        .map(|track| track.path.iter().skip(conflict.time as usize).find(|vertex| mouths.contains(vertex)));
    let [Some(&exit), Some(&other_exit)] = exits else { return Ok(None) };
    if exit == other_exit {
        return Ok(None);
    }
    if exit == corridor[0] {
        corridor.reverse();
    }
    // Robots that both start inside, already past each other, need not take turns.
    let depths = tracks.map(|track| corridor[1..length].iter().position(|&vertex| vertex == track.path[0]));
    if matches!(depths, [Some(one), Some(other)] if one > other) {
        return Ok(None);
    }
    let last_moves = [[corridor[length - 1], exit], [corridor[1], other_exit]];
    let mut soonest = [0; 2];
    for side in 0..2 {
        let [_, vertex] = last_moves[side];
        let Some(time) = arrival(search, tracks[side], vertex, None, ANY_TIME, work)? else {
            return Ok(None);
        };
        soonest[side] = time;
    }
    let mut branches = [Vec::new(), Vec::new()];
    for side in 0..2 {
        let [inside, vertex] = last_moves[side];
        let cleared = soonest[1 - side] + length as u32;
        let around = arrival(search, tracks[side], vertex, Some(inside), cleared, work)?;
        let Some(to) = around.unwrap_or(cleared + 1).checked_sub(1) else { return Ok(None) };
        let constraint = Constraint::Vertex { vertex, from: 0, to };
        if !constraint.is_broken_by(graph, &tracks[side].path) {
            return Ok(None);
        }
        branches[side].push(constraint);
    }
    Ok(Some(branches))
}

/// The chain of vertices with two neighbours that holds `vertex`, with the vertex beyond it on either side.
fn through(graph: &Graph, vertex: Vertex) -> Option<Vec<Vertex>> {
    let &[left, right] = graph.neighbours(vertex) else { return None };
    let mut chain = vec![vertex];
    for first in [left, right] {
        chain.reverse();
        chain.push(first);
        while let &[a, b] = graph.neighbours(chain[chain.len() - 1]) {
            let next = if a == chain[chain.len() - 2] { b } else { a };
            if next == vertex {
                return None;
            }
            chain.push(next);
        }
    }
    (chain[0] != chain[chain.len() - 1]).then_some(chain)
}

/// The soonest that a robot's constraints let it be on `vertex`, not coming from `avoiding`.
fn arrival(
    search: &mut Search,
    track: &Track,
    vertex: Vertex,
    avoiding: Option<Vertex>,
    by: u32,
    work: &mut Work,
) -> Result<Option<u32>, Spent> {
    let trip = Itinerary::new(search.traffic.graph, track.path[0], Vec::new(), Some(search.stop_at(vertex)));
    let ban = avoiding.map(|origin| Constraint::Edge { origin, vertex, from: 0, to: FOREVER });
    let table = Table::new(track.rules.constraints().chain(ban));
    let path = search.astar.search(&search.traffic, &trip, &table, Aim::Arrive(by), work)?;
    Ok(path.map(|path| path.len() as u32 - 1))
}
