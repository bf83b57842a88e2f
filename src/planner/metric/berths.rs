//! Which chargers and places to park are free for a robot to stay at.

use super::access::Access;
use super::request::Request;
use crate::map::{Flood, Graph, Measure, Sense, Vertex};
use crate::model::geometry::distance;
use crate::model::{Place, Point};
use rustc_hash::FxHashMap;
use std::borrow::Cow;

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
    /// choose first, and the others in their order. Returns the robots that got one, each with its berth.
    pub fn park(&mut self, mut robots: Vec<(usize, Vertex)>) -> Vec<(usize, usize)> {
        let (access, first) = (self.request.access, self.request.problem.premises.chargers.len());
        if first == self.places.len() {
            return Vec::new();
        }
        robots.sort_by_key(|&(robot, vertex)| !access.ground(robot).berths[first..].contains(&Some(vertex)));
        let mut sizes: Vec<Parking> =
            (0..access.grounds.len()).map(|size| Parking::new(access, size, first)).collect();
        let mut parked = Vec::new();
        for (robot, from) in robots {
            let nearest = sizes[access.size_of(robot)].nearest(from, |berth| self.is_free(berth, robot));
            if let Some(berth) = nearest {
                self.take(berth, robot);
                parked.push((robot, berth));
            }
        }
        parked
    }
}

/// The places to park, as the robots of one size get to them.
struct Parking<'a> {
    graph: Cow<'a, Graph>,
    flood: Flood,
    berth_at: FxHashMap<Vertex, usize>,
}

impl<'a> Parking<'a> {
    /// The berths before `first` are chargers.
    fn new(access: Access<'a>, size: usize, first: usize) -> Self {
        let graph = access.rails[size].network.graph(Sense::From, Measure::Time);
        let berths = access.grounds[size].berths.iter().enumerate().skip(first);
        let berth_at = berths.filter_map(|(berth, vertex)| Some(((*vertex)?, berth))).collect();
        Self { flood: Flood::new(&graph), graph, berth_at }
    }

    fn nearest(&mut self, from: Vertex, is_free: impl Fn(usize) -> bool) -> Option<usize> {
        let mut nearest = None;
        self.flood.by_length(&self.graph, from, |batch, _| {
            let mut berths = batch.iter().filter_map(|vertex| self.berth_at.get(vertex).copied());
            nearest = berths.find(|&berth| is_free(berth));
            nearest.is_none()
        });
        nearest
    }
}
