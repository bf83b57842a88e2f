//! A problem on one floor, and its routes as the trips and ways of the search in seconds.

use crate::map::{Floor, Graph, Layout, Vertex};
use crate::model::{Budget, Error, Options, Plan, Problem, Result};
use crate::planner::Carryover;
use crate::planner::admission::Admitted;
use crate::planner::solvers::Solution;
use crate::schedule::{self, Call, Rails, Stop, Trip, Way};
use rustc_hash::FxHashSet;

/// Each robot's goals of the task, in order.
pub type RouteLists = Vec<Vec<usize>>;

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

    pub fn graph_for_steps(&self, budget: &Budget) -> Result<Graph> {
        let graph = budget.stage("layout", || self.layout().graph_for_steps(self.floor(), budget));
        graph.ok_or_else(|| Error::timeout("laying out the places"))
    }

    /// Whether any robot has a path that it could keep.
    pub fn is_under_way(&self) -> bool {
        self.carryover.iter().any(|kept| kept.onward.is_some())
    }

    /// Whether a roster has settled who does what.
    pub fn is_assigned(&self) -> bool {
        self.carryover.iter().any(|kept| kept.assigned.is_some())
    }

    /// Those routes, in goals of the task.
    pub fn assigned_routes(&self) -> Option<RouteLists> {
        let renumbered = |goal: &usize| self.admitted.goals.binary_search(goal).ok();
        let route = |kept: &Carryover| Some(kept.assigned.as_ref()?.iter().filter_map(renumbered).collect());
        self.carryover.iter().map(route).collect::<Option<_>>().filter(|_| self.is_assigned())
    }

    /// Whether goals with a dwell share a place, so that robots may have to queue.
    pub fn has_stations(&self) -> bool {
        let mut places = FxHashSet::default();
        self.admitted.task.goals.iter().any(|errand| errand.dwell > 0 && !places.insert(errand.vertex))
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
            let call = Call {
                goal: Some(goal.name.clone()),
                dwell: goal.dwell,
                yaw: goal.place.yaw,
                terms: goal.terms(),
            };
            Stop { vertex: task.goals[index].vertex, call }
        });
        let stay =
            |vertex: Vertex| Stop { vertex, call: Call::pause(0.0, given.end.and_then(|end| end.yaw)) };
        let (start, end) = (task.starts[robot], task.ends[robot].map(stay));
        Trip {
            lead_in: self.lead_in(robot),
            start,
            has_end: end.is_some(),
            stops: goals.chain(end).collect(),
        }
    }

    pub fn lead_in(&self, robot: usize) -> Way {
        let (yaw, start) = (self.problem.robots[robot].start.yaw, self.admitted.task.starts[robot]);
        let cleared = self.carryover.get(robot).map_or((0.0, &[][..]), |kept| (kept.pause, &kept.lead_in));
        Way::lead_in(&self.floor().body, self.layout(), yaw, cleared, start)
    }

    /// Conflict-free steps as ways in seconds. `None` if the time ran out.
    pub fn ways_of_steps(
        &self,
        solution: &Solution,
        trips: &[Trip],
        budget: &Budget,
    ) -> Option<Vec<Option<Way>>> {
        debug_assert!(
            self.graph_for_steps(budget)
                .ok()
                .is_none_or(|graph| crate::mapf::are_conflict_free(&graph, &solution.found.paths))
        );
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
