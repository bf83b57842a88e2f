//! Prioritised planning with eviction: each robot goes around those planned before it, and one that cannot
//! pushes through and sends whomever it meets back into the queue.

use super::sipp::{Heed, Query, Sipp};
use super::traffic::Traffic;
use super::work::{Spent, Work};
use super::{ANY_TIME, Itinerary, Path};
use crate::model::Rng;
use rand::RngExt;
use std::collections::VecDeque;

/// Plans the robots in `queue`, whose `paths` are cheapest ones and not in the traffic, around the others.
pub fn complete(
    traffic: &mut Traffic,
    itineraries: &[Itinerary],
    paths: &mut [Path],
    mut queue: Vec<usize>,
    rng: &mut Rng,
    work: &mut Work,
) -> Result<(), Spent> {
    // Short trips first: a robot that would be crossed at its end has to wait for the last passer-by.
    queue.sort_by_key(|&robot| paths[robot].len());
    let mut evictions_left = 2 * queue.len() + 20;
    let mut queue = VecDeque::from(queue);
    let mut sipp = Sipp::default();
    while let Some(robot) = queue.pop_front() {
        let itinerary = &itineraries[robot];
        let mut query = Query { itinerary, heed: Heed::Everyone, latest: ANY_TIME, salt: rng.random() };
        paths[robot] = match sipp.search(traffic, &query, work)? {
            Some(path) => path,
            None => {
                query.heed = Heed::Moving;
                let path = sipp
                    .search(traffic, &query, work)?
                    .or_else(|| itinerary.downhill(traffic.graph))
                    .ok_or(Spent)?;
                for other in traffic.opponents(robot, &path) {
                    evictions_left = evictions_left.checked_sub(1).ok_or(Spent)?;
                    traffic.remove(other, &paths[other]);
                    queue.push_front(other);
                }
                path
            }
        };
        traffic.add(robot, &paths[robot]);
    }
    Ok(())
}
