//! A problem on one floor, and its routes as the trips and ways of the search in seconds.

use crate::map::{Floor, Layout, Vertex};
use crate::model::geometry::distance;
use crate::model::{Budget, Options, Plan, Problem};
use crate::planner::Carryover;
use crate::planner::admission::Admitted;
use crate::planner::solvers::Solution;
use crate::schedule::{self, Call, Mark, Rails, Stop, Trip, Way};

/// Each robot's goals of the task, in order.
pub type RouteLists = Vec<Vec<usize>>;

/// The times of the ways that are kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    /// Those of the old plan, where that is possible. It is the quicker.
    AsPlanned,
    /// The earliest from where the robots are, once those that get new ways have had the time to get away.
    Anew,
}

pub struct Request<'a> {
    pub problem: &'a Problem,
    pub admitted: &'a Admitted,
    /// Empty, or with an entry for each robot.
    pub carryover: &'a [Carryover],
    pub options: &'a Options,
    pub rails: &'a Rails<'a>,
}

impl Request<'_> {
    pub fn floor(&self) -> &Floor {
        self.rails.network.floor
    }

    pub fn layout(&self) -> &Layout {
        self.rails.network.layout
    }

    /// Whether any robot has a path that it could keep.
    pub fn is_under_way(&self) -> bool {
        self.carryover.iter().any(|kept| kept.onward.is_some())
    }

    /// Each robot's earlier route in goals of the task, and how many of those stay first.
    pub fn earlier_routes(&self) -> Vec<(Vec<usize>, usize)> {
        let renumbered = |goal: &usize| self.admitted.goals.binary_search(goal).ok();
        let route = |kept: &Carryover| {
            let committed = kept.route[..kept.committed].iter().filter_map(renumbered).count();
            (kept.route.iter().filter_map(renumbered).collect(), committed)
        };
        self.carryover.iter().map(route).collect()
    }

    pub fn trips(&self, routes: &RouteLists) -> Vec<Trip> {
        routes.iter().enumerate().map(|(robot, route)| self.trip(robot, route)).collect()
    }

    fn trip(&self, robot: usize, route: &[usize]) -> Trip {
        let (given, task) = (&self.problem.robots[robot], &self.admitted.task);
        let goals = route.iter().map(|&index| {
            let goal = &self.problem.goals[self.admitted.goals[index]];
            let call = Call { goal: Some(goal.name.clone()), dwell: goal.dwell, yaw: goal.place.yaw };
            Stop { vertex: task.goals[index].vertex, call }
        });
        let stay = |vertex: Vertex| Stop {
            vertex,
            call: Call { goal: None, dwell: 0.0, yaw: given.end.and_then(|end| end.yaw) },
        };
        let (start, end) = (task.starts[robot], task.ends[robot].map(stay));
        let (cleared, pause) =
            self.carryover.get(robot).map_or((&[][..], 0.0), |kept| (&kept.lead_in, kept.pause));
        let lead_in =
            Way::lead_in(&self.floor().body, self.layout(), given.start.yaw, (pause, cleared), start);
        Trip { lead_in, start, has_end: end.is_some(), stops: goals.chain(end).collect() }
    }

    /// The ways that go on as in the plan before, in their old order.
    /// `None` if the time ran out.
    pub fn kept_ways(
        &self,
        routes: &RouteLists,
        trips: &[Trip],
        timing: Timing,
        budget: &Budget,
    ) -> Option<Vec<Option<Way>>> {
        let kept: Vec<Option<Way>> =
            (0..trips.len()).map(|robot| self.kept_way(robot, &routes[robot], &trips[robot])).collect();
        if kept.iter().all(Option::is_none) {
            return Some(kept);
        }
        if let Some(now) = self.now_in_the_old_plan(&kept, trips).filter(|_| timing == Timing::AsPlanned) {
            return Some(kept.into_iter().map(|way| way.map(|way| way.sooner_by(now))).collect());
        }
        let body = &self.floor().body;
        let is_kept: Vec<bool> = kept.iter().map(Option::is_some).collect();
        let mut ways: Vec<Way> = kept
            .into_iter()
            .zip(trips)
            .map(|(way, trip)| way.unwrap_or_else(|| trip.lead_in.holding(body)))
            .collect();
        budget.stage("timing", || schedule::settle(self.floor(), &mut ways, budget))?;
        Some(ways.into_iter().zip(is_kept).map(|(way, is_kept)| is_kept.then_some(way)).collect())
    }

    /// The search needs the kept ways' times only for their order. So the old times will do, and save working out
    /// new ones, if all the other robots have their old places in that order to start from.
    fn now_in_the_old_plan(&self, kept: &[Option<Way>], trips: &[Trip]) -> Option<f64> {
        let (mut moving, mut latest) = (Vec::new(), f64::INFINITY);
        for ((carryover, way), trip) in self.carryover.iter().zip(kept).zip(trips) {
            let path = &carryover.onward.as_ref().filter(|_| !carryover.may_reorder)?.path;
            let own_now = path[0].t - trip.lead_in.last().arrive;
            if path.len() > 1 {
                moving.push(own_now);
                latest = if way.is_none() { latest.min(own_now) } else { latest };
            }
        }
        moving.sort_by(f64::total_cmp);
        Some(latest.min(*moving.get(moving.len() / 2)?))
    }

    /// With the old plan's times.
    fn kept_way(&self, robot: usize, route: &[usize], trip: &Trip) -> Option<Way> {
        let kept = self.carryover.get(robot)?;
        let has_same_goals =
            route.iter().map(|&goal| self.admitted.goals[goal]).eq(kept.route.iter().copied());
        let onward = kept.onward.as_ref().filter(|_| has_same_goals)?;
        let (mut way, mut calls) = (trip.lead_in.clone(), onward.visits.iter().zip(&trip.stops).peekable());
        for (index, waypoint) in onward.path.iter().enumerate() {
            if index > 0 && waypoint.at() != onward.path[index - 1].at() {
                way.marks.push(Mark { at: waypoint.at(), arrive: waypoint.t, ..Mark::default() });
            }
            let mark = way.marks.last_mut()?;
            mark.depart = waypoint.t;
            mark.calls.extend(
                std::iter::from_fn(|| calls.next_if(|(visit, _)| **visit == index))
                    .map(|(_, stop)| stop.call.clone()),
            );
        }
        let last = way.marks.last_mut()?;
        last.depart = f64::INFINITY;
        if let Some((end, given)) = trip.end().zip(self.problem.robots[robot].end) {
            if distance(last.at, given.at) > self.floor().body.goal_tolerance {
                return None;
            }
            last.anchor = last.anchor.or(self.layout().anchor(end));
            last.calls.push(trip.stops.last()?.call.clone());
        }
        Some(way)
    }

    /// Conflict-free steps as ways in seconds. `None` if the time ran out.
    pub fn ways_of_steps(
        &self,
        solution: &Solution,
        trips: &[Trip],
        budget: &Budget,
    ) -> Option<Vec<Option<Way>>> {
        debug_assert!(crate::mapf::are_conflict_free(&self.layout().graph, &solution.found.paths));
        let way = |(robot, trip): (usize, &Trip)| {
            let path = &solution.found.paths[robot];
            let steps =
                solution.itineraries[robot].service_ends(path).into_iter().chain([path.len() as u32 - 1]);
            trip.lead_in.with_steps(
                self.layout(),
                path,
                steps.zip(trip.stops.iter().map(|stop| stop.call.clone())).collect(),
            )
        };
        let mut ways: Vec<Way> = trips.iter().enumerate().map(way).collect();
        budget.stage("timing", || schedule::settle(self.floor(), &mut ways, budget))?;
        Some(ways.into_iter().map(Some).collect())
    }

    /// `None` if the time ran out.
    pub fn write(&self, ways: Vec<Way>, budget: &Budget) -> Option<Plan> {
        let mut robots = budget.stage("timing", || schedule::write(self.floor(), ways, budget))?;
        for (plan, robot) in robots.iter_mut().zip(&self.problem.robots) {
            plan.name.clone_from(&robot.name);
        }
        Some(Plan::new(robots, true))
    }
}
