//! Which chargers and places to park are free for a robot to stay at.

use super::request::Request;
use crate::map::{Flood, Measure, Sense, Vertex};
use crate::model::geometry::distance;
use crate::model::{Place, Point};
use rustc_hash::FxHashMap;

/// A berth is a charger or a place to park, and is numbered as in [`Premises::berths`](crate::model::Premises::berths).
pub struct Berths<'a> {
    request: &'a Request<'a>,
    places: Vec<Place>,
    /// Where robots are to stay, each with its robot.
    taken: Vec<(Point, usize)>,
}

impl<'a> Berths<'a> {
    /// The robots' own ends are taken.
    pub fn new(request: &'a Request) -> Self {
        let ends =
            request.access.sites.ends.iter().enumerate().filter_map(|(robot, end)| Some(((*end)?, robot)));
        Self {
            request,
            places: request.problem.premises.berths().map(|(_, place)| place).collect(),
            taken: ends.collect(),
        }
    }

    pub fn place(&self, berth: usize) -> Place {
        self.places[berth]
    }

    pub fn is_free(&self, berth: usize, robot: usize) -> bool {
        let (problem, at) = (self.request.problem, self.places[berth].at);
        let has_room = |&(theirs, other): &(Point, usize)| {
            other == robot
                || distance(at, theirs)
                    >= problem.body_of(robot).meeting(problem.body_of(other).radius).separation() - 1e-6
        };
        let is_closed = self.request.access.network(robot).zoning.around(at).any(|zone| zone.is_closed);
        self.request.access.ground(robot).berths[berth].is_some()
            && !is_closed
            && self.taken.iter().all(has_room)
    }

    pub fn take(&mut self, berth: usize, robot: usize) {
        self.taken.push((self.places[berth].at, robot));
    }

    /// Gives each of the robots, which are at these vertices, the nearest free place to park. Those that are on one
    /// choose first, and the others in their order.
    pub fn park(&mut self, mut robots: Vec<(usize, Vertex)>) -> Vec<(usize, usize)> {
        let (access, first) = (self.request.access, self.request.problem.premises.chargers.len());
        if first == self.places.len() {
            return Vec::new();
        }
        robots.sort_by_key(|&(robot, vertex)| !access.ground(robot).berths[first..].contains(&Some(vertex)));
        let of_size = |size: usize| {
            let graph = access.rails[size].network.graph(Sense::From, Measure::Time);
            let berths = access.grounds[size].berths.iter().enumerate().skip(first);
            (
                Flood::new(&graph),
                graph,
                berths.filter_map(|(berth, vertex)| Some(((*vertex)?, berth))).collect(),
            )
        };
        let mut sizes: Vec<(_, _, FxHashMap<Vertex, usize>)> =
            (0..access.grounds.len()).map(of_size).collect();
        let mut parked = Vec::new();
        for (robot, from) in robots {
            let ((flood, graph, berth_at), mut nearest) = (&mut sizes[access.size_of(robot)], None);
            flood.by_length(graph, from, |batch, _| {
                nearest = batch
                    .iter()
                    .filter_map(|vertex| berth_at.get(vertex).copied())
                    .find(|&berth| self.is_free(berth, robot));
                nearest.is_none()
            });
            if let Some(berth) = nearest {
                self.take(berth, robot);
                parked.push((robot, berth));
            }
        }
        parked
    }
}
