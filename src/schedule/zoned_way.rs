//! The quickest way between two vertices where zones are in the way of the shortest.

use super::flow::Flow;
use super::guide::Guide;
use super::way::piece_length;
use crate::map::{Network, Vertex};
use crate::model::Point;
use crate::model::geometry::distance;

/// Along the network's lines, and straight across wherever that is allowed and no slower. `None` if there is no way.
pub fn corners(network: &Network, [from, to]: [Vertex; 2]) -> Option<Vec<Point>> {
    let (way, walls) = (Guide::cheapest_way(network, &Flow::default(), from, to)?, network.walls());
    let mut times = vec![0.0];
    for pair in way.windows(2) {
        times.push(times[times.len() - 1] + time(network, [pair[0], pair[1]]));
    }
    let rooms: Vec<f64> = way.iter().map(|&at| walls.room(at)).collect();
    let (mut corners, mut first) = (vec![way[0]], 0);
    while first + 1 < way.len() {
        let is_a_shortcut = |&last: &usize| {
            let line = [way[first], way[last]];
            network.zoning.allows(line)
                && walls.can_drive((line[0], rooms[first]), (line[1], rooms[last]))
                && time(network, line) <= times[last] - times[first] + 1e-9
        };
        first = (first + 2..way.len()).rev().find(is_a_shortcut).unwrap_or(first + 1);
        corners.push(way[first]);
    }
    Some(corners)
}

fn time(network: &Network, line: [Point; 2]) -> f64 {
    let (mut time, mut from) = (0.0, line[0]);
    for (to, speed) in network.zoning.parts(line, piece_length(&network.body), network.body.max_speed) {
        time += distance(from, to) / speed;
        from = to;
    }
    time
}
