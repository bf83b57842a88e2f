//! From routes of goals to trips: with the robots' ends or places to park, and their spells on a charger.

use super::battery;
use super::berths::Berths;
use super::charging::{self, Shortfall, Walker};
use super::request::{Request, RouteLists};
use crate::map::Vertex;
use crate::model::{Error, Result, Robot};
use crate::planner::admission::unreachable_end;
use crate::schedule::{Call, Stop, Trip, Turns};

impl Request<'_> {
    /// Where a battery does not last, the spells end there.
    pub fn trips(&self, routes: &RouteLists) -> Vec<Trip> {
        let mut trips = self.trips_without_spells(routes);
        self.add_spells(&mut trips);
        trips
    }

    /// The same for robots that are taking their turns on other trips, whose goals so far begin these routes.
    pub fn trips_from_now(&self, routes: &RouteLists, before: &[Trip], turns: &Turns) -> Vec<Trip> {
        let (mut trips, mut walkers) = (self.trips_without_spells(routes), Vec::new());
        for (robot, (trip, progress)) in trips.iter_mut().zip(turns.progress()).enumerate() {
            let done = &before[robot].stops[..progress.served];
            trip.stops.splice(..goals_among(done), done.iter().cloned());
            if let Some(battery) = self.problem.robots[robot].battery {
                let battery = battery::left_after(&turns.way_so_far(robot), battery);
                walkers.push(Walker { robot, done: done.len(), battery, time: progress.time });
            }
        }
        charging::add_spells(self, &mut trips, walkers);
        trips
    }

    /// Refuses routes that one-way zones cut, or that a battery does not last for.
    pub fn check(&self, routes: &RouteLists) -> Result<()> {
        if !self.network().zoning.is_directed && !self.problem.has_batteries() {
            return Ok(());
        }
        let mut trips = self.trips_without_spells(routes);
        for (robot, trip) in trips.iter().enumerate() {
            let regions = self.access.network(robot).regions();
            if let Some((stop, leg)) =
                trip.legs().enumerate().find(|&(_, [from, to])| !regions.leads(from, to))
            {
                let why = format!(" after its other goals{}", self.access.why_no_way(robot, leg));
                return Err(self.out_of_reach(robot, routes[robot].get(stop), &why));
            }
        }
        let Some(Shortfall { robot, stop }) = self.add_spells(&mut trips) else { return Ok(()) };
        let remedy = if self.problem.premises.chargers.is_empty() {
            "; list `chargers`"
        } else {
            ", and on to a charger; add one"
        };
        let goal = routes[robot].get(goals_among(&trips[robot].stops[..stop]));
        Err(self.out_of_reach(robot, goal, &format!(" with what is left in its battery{remedy}")))
    }

    /// Of a goal of the task, or else of the robot's end.
    fn out_of_reach(&self, robot: usize, goal: Option<&usize>, why: &str) -> Error {
        let Some(index) = goal.map(|&goal| self.admitted.goals[goal]) else {
            return unreachable_end(self.problem, robot, why);
        };
        let (goal, name) = (&self.problem.goals[index], &self.problem.robots[robot].name);
        let message =
            format!("goal {:?} at {} is out of reach: {name} cannot get there{why}", goal.name, goal.place);
        Error::unsolvable(message).curable_without(index)
    }

    fn add_spells(&self, trips: &mut [Trip]) -> Option<Shortfall> {
        let walker = |(robot, given): (usize, &Robot)| {
            Some(Walker { robot, done: 0, battery: given.battery?, time: 0.0 })
        };
        let walkers: Vec<Walker> = self.problem.robots.iter().enumerate().filter_map(walker).collect();
        charging::add_spells(self, trips, walkers)
    }

    fn trips_without_spells(&self, routes: &RouteLists) -> Vec<Trip> {
        let mut trips: Vec<Trip> =
            routes.iter().enumerate().map(|(robot, route)| self.trip(robot, route)).collect();
        if self.problem.premises.parking.is_empty() {
            return trips;
        }
        // Those that finish at a goal may be in somebody's way there.
        let mut homeless: Vec<usize> = (0..trips.len()).filter(|&robot| !trips[robot].has_end).collect();
        homeless.sort_by_key(|&robot| trips[robot].stops.is_empty());
        let seekers = homeless.into_iter().map(|robot| (robot, trips[robot].last_vertex())).collect();
        let mut berths = Berths::new(self);
        for (robot, berth) in berths.park(seekers) {
            let vertex = self.access.ground(robot).berths[berth].unwrap_or_default();
            trips[robot].stops.push(Stop { vertex, call: Call::pause(0.0, berths.place(berth).yaw) });
            trips[robot].has_end = true;
        }
        trips
    }

    fn trip(&self, robot: usize, route: &[usize]) -> Trip {
        let (given, task) = (&self.problem.robots[robot], &self.admitted.task);
        let goals = route.iter().map(|&index| {
            let goal = self.goal(index);
            let call = Call {
                goal: Some(goal.name.clone()),
                terms: goal.terms(),
                ..Call::pause(goal.dwell, goal.place.yaw)
            };
            Stop { vertex: self.vertex_of(robot, index), call }
        });
        let stay =
            |vertex: Vertex| Stop { vertex, call: Call::pause(0.0, given.end.and_then(|end| end.yaw)) };
        let (start, end) = (task.starts[robot], task.ends[robot].map(stay));
        Trip {
            lead_in: self.lead_in(robot),
            size: self.access.size_of(robot),
            start,
            has_end: end.is_some(),
            goes_first: self.carryover.get(robot).is_some_and(|kept| kept.goes_first),
            stops: goals.chain(end).collect(),
        }
    }
}

pub fn goals_among(stops: &[Stop]) -> usize {
    stops.iter().filter(|stop| stop.call.goal.is_some()).count()
}
