//! How many robots are expected to pass each vertex, and which way. Driving against them or across them has a price,
//! so a crowd sorts itself into lanes (after Chen et al., "Traffic flow optimisation for lifelong MAPF").

use super::guide::Guide;
use super::rails::Solo;
use super::trip::Trip;
use crate::map::{Line, Network, Vertex};
use crate::model::geometry::{pieces, subdivide};
use crate::model::{Budget, Point};
use rayon::prelude::*;

/// A fleet is a crowd from this many robots on, and from this many ways past the average vertex; a dense one at those.
const LEAST_ROBOTS: usize = 24;
const CROWD: std::ops::Range<f64> = 4.5..12.0;
/// In seconds, in a loose and in a dense crowd: divided by the time of a trip, what an oncoming robot adds to a metre.
const PRICES: [f64; 2] = [4.0, 15.0];
/// So many ways are found at once, on the same flow.
const BATCH: usize = 8;

#[derive(Clone, Copy, Default)]
struct Passers {
    count: f32,
    /// The sum of their directions.
    drift: [f32; 2],
}

#[derive(Default)]
pub struct Flow {
    /// Empty where there is no crowd.
    passers: Vec<Passers>,
    /// What one oncoming robot adds to a metre.
    price: f32,
    crowding: f64,
}

impl Flow {
    /// Sends the robots across the floor one after the other, each by the cheapest way that those before it leave.
    pub fn of(network: &Network, robots: &[(&Trip, &Solo)], budget: &Budget) -> Self {
        let (body, time) = (&network.body, robots.iter().map(|(_, solo)| solo.driving_time()).sum::<f64>());
        // A vertex stands for about a square separation, and a way is near those in a band of two.
        let passers = 2.0 * time * body.max_speed / body.separation() / network.len() as f64;
        let legs: Vec<[Vertex; 2]> =
            robots.iter().flat_map(|(trip, _)| trip.legs()).filter(|[from, to]| from != to).collect();
        // The robots of a long mission pass the same places too, but at other times.
        let passers = passers * robots.len() as f64 / legs.len().max(robots.len()) as f64;
        if robots.len() < LEAST_ROBOTS || passers < CROWD.start {
            return Self::default();
        }
        let crowding = ((passers - CROWD.start) / (CROWD.end - CROWD.start)).min(1.0);
        let price = (PRICES[0] + crowding * (PRICES[1] - PRICES[0])) * robots.len() as f64 / time;
        let mut flow =
            Self { passers: vec![Passers::default(); network.len()], price: price as f32, crowding };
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

    pub fn has_lanes(&self) -> bool {
        !self.passers.is_empty()
    }

    /// The lines that a robot may take on a leg. In a dense crowd, more than the main ones are not worth their time.
    #[inline]
    pub fn lines<'a>(
        &self,
        network: &'a Network,
        vertex: Vertex,
        leg: [Vertex; 2],
    ) -> impl Iterator<Item = &'a Line> + use<'a> {
        if self.crowding > 0.5 { network.main_lines(vertex, leg) } else { network.lines(vertex) }
            .into_iter()
            .flatten()
    }

    /// From 0, for no crowd or a loose one, to 1.
    pub fn crowding(&self) -> f64 {
        self.crowding
    }

    pub fn passers(&self, vertex: Vertex) -> f64 {
        self.passers.get(vertex as usize).map_or(0.0, |passers| passers.count.into())
    }

    fn add(&mut self, network: &Network, way: &[Point]) {
        let roadmap = &network.layout.roadmap;
        for pair in way.windows(2).filter(|pair| pair[0] != pair[1]) {
            let (line, count) = (pair[1] - pair[0], pieces(pair[0], pair[1], roadmap.separation));
            // A robot that passes through a vertex is near it for two separations.
            let share = (line.norm() / count as f64 / (2.0 * roadmap.separation)) as f32;
            let direction = line.normalize().cast::<f32>();
            for at in subdivide(pair[0], pair[1], count) {
                for (_, vertex) in roadmap.within(at, roadmap.separation) {
                    let Passers { count, drift } = &mut self.passers[vertex as usize];
                    (*count, *drift) =
                        (*count + share, [drift[0] + share * direction.x, drift[1] + share * direction.y]);
                }
            }
        }
    }

    /// In metres: what driving a line from a vertex costs beyond its length. `sense` is -1 for driving it backwards.
    #[inline]
    pub fn toll(&self, from: Vertex, line: &Line, sense: f32) -> f32 {
        if !self.has_lanes() {
            return 0.0;
        }
        let against = |vertex: Vertex| {
            let Passers { count, drift } = self.passers[vertex as usize];
            count - sense * (drift[0] * line.direction[0] + drift[1] * line.direction[1])
        };
        (0.25 * self.price * line.length * (against(from) + against(line.to))).max(0.0)
    }
}
