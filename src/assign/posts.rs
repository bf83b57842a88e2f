//! Where robots without work wait: near to where jobs have lately begun, spread out, and in nobody's way.

use crate::map::{Flood, Graph, UNREACHED, Vertex};
use crate::model::Rng;
use rand::seq::IndexedRandom;

/// How many places are weighed for one robot.
const CANDIDATES: usize = 6;
/// What the way to a post counts, against the mean way from the nearest post to a job.
const TRAVEL_PRICE: f64 = 0.03;

pub struct Posts<'a> {
    graph: &'a Graph,
    /// Where jobs have lately begun; a place stands once for each.
    demand: &'a [Vertex],
    /// For each of those, the distance of the nearest post so far.
    nearest: Vec<u32>,
    flood: Flood,
}

impl<'a> Posts<'a> {
    pub fn new(graph: &'a Graph, demand: &'a [Vertex]) -> Self {
        Self { graph, demand, nearest: vec![UNREACHED; demand.len()], flood: Flood::new(graph) }
    }

    /// Notes the posts of other robots.
    pub fn note_all(&mut self, posts: &[Vertex]) {
        self.flood.by_length_from_all(self.graph, posts);
        for (nearest, &place) in self.nearest.iter_mut().zip(self.demand) {
            *nearest = self.flood.distance(place).min(*nearest);
        }
    }

    /// The vertex that `is_fit`, and that shortens the way to the next job most. It lies beside `from`, unless one
    /// elsewhere is worth the way.
    pub fn choose(&mut self, from: Vertex, is_fit: impl Fn(Vertex) -> bool, rng: &mut Rng) -> Option<Vertex> {
        let places: Vec<(Vertex, u32)> =
            self.demand.iter().copied().zip(self.nearest.iter().copied()).collect();
        let ill_served = (0..CANDIDATES)
            .filter_map(|_| places.choose_weighted(rng, |&(_, away)| f64::from(away) + 1.0).ok());
        let mut best: Option<(f64, Vertex)> = None;
        for place in [from].into_iter().chain(ill_served.map(|&(place, _)| place)) {
            let mut fit = None;
            self.flood.by_steps(self.graph, place, |level, _| {
                fit = level.iter().copied().find(|&vertex| is_fit(vertex));
                fit.is_none()
            });
            let Some(post) = fit else { continue };
            self.flood.by_length(self.graph, post, |_, _| true);
            let ways = places.iter().map(|&(place, away)| away.min(self.flood.distance(place)));
            let mean =
                ways.filter(|&way| way != UNREACHED).map(f64::from).sum::<f64>() / places.len().max(1) as f64;
            let price = mean + TRAVEL_PRICE * f64::from(self.flood.distance(from));
            if self.flood.distance(from) != UNREACHED && best.is_none_or(|(least, _)| price < least) {
                best = Some((price, post));
            }
        }
        let (_, post) = best?;
        self.note_all(&[post]);
        Some(post)
    }
}
