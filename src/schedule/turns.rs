//! Ways for long trips, found stop by stop in the order of time. With whole trips one after the other, the last robot
//! would get only the gaps that all others leave in an aisle or at a station, from the beginning to the end.

use super::draft::Draft;
use super::first::{complete, place_one};
use super::rails::Rails;
use super::trip::{Stop, Trip};
use super::way::Way;
use crate::map::Vertex;
use crate::model::{Budget, Rng};

/// Every robot has a way through the goals that it has been given, and stays out of the others' way behind those.
pub struct Turns<'a> {
    draft: Draft<'a>,
    progress: Vec<Progress>,
}

#[derive(Clone, Copy)]
pub struct Progress {
    /// Its goals and its spells on a charger.
    pub served: usize,
    /// When it is done with those, and where.
    pub time: f64,
    vertex: Vertex,
}

impl<'a> Turns<'a> {
    /// With ways to the first goal of each trip. `None` if there are none, or the time ran out.
    pub fn begin(rails: &'a [Rails], trips: &[Trip], rng: &mut Rng, budget: &Budget) -> Option<Self> {
        let first = |trip: &Trip| {
            let stops =
                trip.stops.first().filter(|stop| stop.call.is_service()).into_iter().cloned().collect();
            Trip { stops, has_end: false, ..trip.clone() }
        };
        let mut draft = Draft::new(rails, trips.iter().map(first).collect(), vec![None; trips.len()], budget);
        if !(0..2).any(|attempt| complete(&mut draft, attempt, rng, budget)) {
            return None;
        }
        let progress =
            trips.iter().map(|trip| Progress { served: 0, time: 0.0, vertex: trip.start }).collect();
        let mut turns = Self { draft, progress };
        for robot in 0..trips.len() {
            turns.fix(robot)?;
        }
        Some(turns)
    }

    pub fn progress(&self) -> &[Progress] {
        &self.progress
    }

    /// Up to the end of what it has served.
    pub fn way_so_far(&self, robot: usize) -> Way {
        self.draft.trip(robot).lead_in.after_services(self.progress[robot].served)
    }

    pub fn into_ways(self) -> Vec<Way> {
        self.draft.into_ways()
    }

    /// The robot that is done soonest, and its next stop. The ends come after all goals.
    pub fn next<'t>(&self, trips: &'t [Trip]) -> Option<(usize, &'t Stop)> {
        let on_their_way = self.draft.robots().filter(|&robot| !self.draft.trip(robot).has_end);
        let next = on_their_way
            .filter_map(|robot| Some((robot, trips[robot].stops.get(self.progress[robot].served)?)));
        let is_end = |stop: &Stop| !stop.call.is_service();
        let time = |robot: usize| self.progress[robot].time;
        next.min_by(|&(one, a), &(other, b)| {
            is_end(a).cmp(&is_end(b)).then(time(one).total_cmp(&time(other)))
        })
    }

    /// Gives a robot a way to its next stop. It sets off from its last goal, or else from where it has made way.
    pub fn take(&mut self, robot: usize, stop: &Stop, budget: &Budget) -> Option<()> {
        let (resting, Progress { served, vertex, .. }) =
            (self.draft.trip(robot).clone(), self.progress[robot]);
        let onward = Trip { stops: vec![stop.clone()], has_end: !stop.call.is_service(), ..resting };
        let direct = Trip { lead_in: onward.lead_in.after_services(served), start: vertex, ..onward.clone() };
        let changed =
            [direct, onward].into_iter().find_map(|trip| place_one(&mut self.draft, robot, trip, budget))?;
        for robot in changed {
            self.fix(robot)?;
        }
        Some(())
    }

    /// Makes a robot's way its lead-in, so that it keeps that way when it has to make way. One to an end stays open.
    fn fix(&mut self, robot: usize) -> Option<()> {
        let (trip, way) = (self.draft.trip(robot), self.draft.way(robot)?.clone());
        if trip.has_end {
            return Some(());
        }
        let (progress, network) = (&mut self.progress[robot], self.draft.network(robot));
        if let Some(stop) = trip.stops.first() {
            let served = progress.served + 1;
            *progress = Progress { served, time: way.after_services(served).done_at(), vertex: stop.vertex };
        }
        let rests_there = |&vertex: &Vertex| network.at(vertex) == way.last().at;
        let near = network.layout.roadmap.within(way.last().at, 1e-6).map(|(_, vertex)| vertex);
        let start = [progress.vertex].into_iter().chain(near).find(rests_there)?;
        self.draft.give_trip(
            robot,
            Trip {
                lead_in: way.clone(),
                size: trip.size,
                start,
                stops: Vec::new(),
                has_end: false,
                goes_first: false,
            },
            Some(way),
        );
        Some(())
    }
}
