//! How a robot would drive with the floor to itself.

use super::trip::Trip;
use super::way::{piece_length, turning_time};
use super::zoned_way;
use crate::map::{Flood, Network, Vertex, Zoning, batch_size, taut};
use crate::model::geometry::{angle_between, distance, heading, pieces, polyline_length, subdivide};
use crate::model::{Budget, Point};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// In separations: a robot on its rail can wait this often.
const RAIL_STEP: f64 = 2.0;

/// The quickest way to a stop, pulled taut.
pub struct Rail {
    /// From the stop before to this one. One point, if those are the same place.
    pub points: Vec<Point>,
    /// From each point to the stop, in seconds, without the turn at that point.
    pub left: Vec<f64>,
    /// From arriving at the stop, or from its release, to the robot's finish.
    pub onward: f64,
    /// The zones leave no way at all, so it must not be driven.
    pub is_barred: bool,
}

/// A trip without the other robots.
pub struct Solo {
    pub rails: Vec<Rail>,
    pub finish: f64,
}

type Corners = FxHashMap<[Vertex; 2], Arc<[Point]>>;

/// The quickest ways of one request's robots of one size, each found when it is first needed.
pub struct Rails<'a> {
    pub network: &'a Network<'a>,
    known: Mutex<Corners>,
}

impl<'a> Rails<'a> {
    pub fn new(network: &'a Network) -> Self {
        Self { network, known: Mutex::default() }
    }

    fn known(&self) -> MutexGuard<'_, Corners> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Finds those of these trips ahead of their use, on every thread. Returns false if the time ran out.
    pub fn prepare<'t>(&self, trips: impl Iterator<Item = &'t Trip>, budget: &Budget) -> bool {
        let mut legs: Vec<[Vertex; 2]> = trips.flat_map(Trip::legs).collect();
        legs.sort_unstable();
        legs.dedup();
        let graph = &self.network.layout.graph;
        let legs = legs.into_par_iter().with_min_len(batch_size(graph).div_ceil(4));
        let find = |flood: &mut Flood, leg| {
            if budget.is_spent() {
                return None;
            }
            self.corners(flood, leg);
            Some(())
        };
        legs.try_for_each_init(|| Flood::new(graph), find).is_some()
    }

    pub fn solo(&self, flood: &mut Flood, trip: &Trip) -> Solo {
        Solo::new(&self.network.zoning, trip, trip.legs().map(|leg| self.corners(flood, leg)))
    }

    /// In metres.
    pub fn length(&self, leg: [Vertex; 2]) -> f64 {
        let known = self.known().get(&leg).cloned();
        polyline_length(
            &known.unwrap_or_else(|| self.corners(&mut Flood::new(&self.network.layout.graph), leg)),
        )
    }

    fn corners(&self, flood: &mut Flood, leg: [Vertex; 2]) -> Arc<[Point]> {
        if let Some(known) = self.known().get(&leg) {
            return known.clone();
        }
        let mut corners = self.shortest(flood, leg);
        if !self.network.is_unzoned(&corners) {
            corners = zoned_way::corners(self.network, leg).unwrap_or(corners);
        }
        self.known().entry(leg).or_insert(corners.into()).clone()
    }

    /// Whatever the zones say.
    fn shortest(&self, flood: &mut Flood, leg: [Vertex; 2]) -> Vec<Point> {
        let (network, walls) = (self.network, self.network.walls());
        let [a, b] = leg.map(|vertex| network.at(vertex));
        if leg[0] == leg[1] {
            vec![a]
        } else if walls.can_drive((a, walls.room(a)), (b, walls.room(b))) {
            vec![a, b]
        } else {
            let vertices =
                flood.shortest_way(&network.layout.graph, leg[0], leg[1], |vertex| network.at(vertex));
            taut::pull(walls, &vertices.into_iter().map(|vertex| network.at(vertex)).collect::<Vec<_>>())
        }
    }
}

impl Rail {
    /// In seconds, for all of it.
    pub fn time(&self) -> f64 {
        self.left[0]
    }
}

impl Solo {
    /// Without the calls, and the turns at them.
    pub fn driving_time(&self) -> f64 {
        self.rails.iter().map(Rail::time).sum()
    }

    /// `ways` gives the corners of the way to each stop.
    fn new(zoning: &Zoning, trip: &Trip, ways: impl Iterator<Item = impl AsRef<[Point]>>) -> Self {
        let (body, (mut time, mut yaw)) = (trip.body(), trip.lead_in.ending());
        let mut rails = Vec::new();
        for (stop, corners) in trip.stops.iter().zip(ways) {
            let corners = corners.as_ref();
            let mut points = vec![corners[0]];
            for pair in corners.windows(2).filter(|pair| pair[0] != pair[1]) {
                for (to, _) in zoning.parts([pair[0], pair[1]], piece_length(body), body.max_speed) {
                    let from = points[points.len() - 1];
                    points.extend(subdivide(from, to, pieces(from, to, RAIL_STEP * body.separation())));
                }
            }
            let mut departures = Vec::new();
            for pair in points.windows(2) {
                let (course, length) = (heading(pair[0], pair[1]), distance(pair[0], pair[1]));
                time += yaw.map_or(0.0, |yaw| turning_time(body, angle_between(course, yaw), length));
                departures.push(time);
                time += length / zoning.speed([pair[0], pair[1]], body.max_speed);
                yaw = Some(course);
            }
            let left = departures.iter().map(|departure| time - departure).chain([0.0]).collect();
            let is_barred = !corners.windows(2).all(|pair| zoning.allows([pair[0], pair[1]]));
            rails.push(Rail { points, left, is_barred, onward: time.max(stop.call.terms.release) });
            time = stop.call.end(body, time, yaw);
            yaw = stop.call.yaw.or(yaw);
        }
        // Until now, `onward` has held the time from which it counts.
        for rail in &mut rails {
            rail.onward = time - rail.onward;
        }
        Self { rails, finish: time }
    }
}
