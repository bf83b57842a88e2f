//! Whether a fleet is a crowd, and where that will drive. Each way pays for going against those before it, so a
//! crowd sorts itself into lanes (after Chen et al., "Traffic flow optimisation for lifelong MAPF").

use super::flow::Flow;
use super::guide::Guide;
use super::rails::Solo;
use super::trip::Trip;
use crate::map::{Network, Vertex};
use crate::model::Budget;
use rayon::prelude::*;

/// A fleet is a crowd from this many robots on, and from this many ways past the average vertex; a dense one at those.
const LEAST_ROBOTS: usize = 24;
const CROWD: std::ops::Range<f64> = 4.5..12.0;
/// In seconds, in a loose and in a dense crowd: divided by the time of a trip, what an oncoming robot adds to a metre.
const LOOSE_PRICE: f64 = 4.0;
const DENSE_PRICE: f64 = 15.0;
/// So many ways are found at once, on the same flow.
const BATCH: usize = 8;

/// Sends the robots across the floor one after the other, each by the cheapest way that those before it leave.
pub fn lay(network: &Network, robots: &[(&Trip, &Solo)], budget: &Budget) -> Flow {
    let (body, time) = (&network.body, robots.iter().map(|(_, solo)| solo.driving_time()).sum::<f64>());
    // A vertex stands for about a square separation, and a way is near those in a band of two.
    let passers = 2.0 * time * body.max_speed / body.separation() / network.len() as f64;
    let legs: Vec<[Vertex; 2]> =
        robots.iter().flat_map(|(trip, _)| trip.legs()).filter(|[from, to]| from != to).collect();
    // The robots of a long mission pass the same places too, but at other times.
    let passers = passers * robots.len() as f64 / legs.len().max(robots.len()) as f64;
    if robots.len() < LEAST_ROBOTS || passers < CROWD.start {
        return Flow::default();
    }
    let crowding = ((passers - CROWD.start) / (CROWD.end - CROWD.start)).min(1.0);
    let price = (LOOSE_PRICE + crowding * (DENSE_PRICE - LOOSE_PRICE)) * robots.len() as f64 / time;
    let mut flow = Flow::new(network, price as f32, crowding);
    budget.stage("lanes", || {
        network.prepare(|| !budget.is_spent());
        for batch in legs.chunks(BATCH).take_while(|_| !budget.is_spent()) {
            let way = |&[from, to]: &[Vertex; 2]| Guide::cheapest_way(network, &flow, from, to);
            for way in batch.par_iter().filter_map(way).collect::<Vec<_>>() {
                flow.add(network, &way);
            }
        }
    });
    flow
}
