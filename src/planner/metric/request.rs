//! A problem at one margin with the goals that can be served, and its ways as a plan.

use super::access::Access;
use super::battery;
use super::units::Units;
use crate::map::{Floor, Graph, Layout, Network, Vertex};
use crate::model::{Body, Budget, Error, Goal, Options, Plan, Problem, Result};
use crate::planner::Carryover;
use crate::planner::admission::Admitted;
use crate::planner::routing::EarlierRoute;
use crate::planner::steps::Solution;
use crate::schedule::{self, Rails, Trip, Way};
use rustc_hash::FxHashSet;

/// Each robot's goals of the task, in order.
pub type RouteLists = Vec<Vec<usize>>;

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub problem: &'a Problem,
    pub admitted: &'a Admitted,
    /// Empty, or with an entry for each robot.
    pub carryover: &'a [Carryover],
    pub options: &'a Options,
    pub access: Access<'a>,
    /// For each size, the smallest first.
    pub rails: &'a [Rails<'a>],
    /// How many times its shortest ways a battery is expected to have to last for.
    pub caution: f64,
}

impl Request<'_> {
    /// This and the next four are of the smallest robots.
    pub fn network(&self) -> &Network<'_> {
        self.rails[0].network
    }

    pub fn floor(&self) -> &Floor {
        self.network().floor
    }

    pub fn body(&self) -> &Body {
        &self.network().body
    }

    pub fn layout(&self) -> &Layout {
        self.network().layout
    }

    /// The units of cost in a second of driving.
    pub fn units_a_second(&self) -> f64 {
        Units::new(self.floor()).a_second(self.body())
    }

    /// A goal of the task, as the problem gives it.
    pub fn goal(&self, goal: usize) -> &Goal {
        &self.problem.goals[self.admitted.goals[goal]]
    }

    /// Goals of the problem as goals of the task, without those that are left out.
    fn task_goals(&self, goals: &[usize]) -> impl Iterator<Item = usize> {
        goals.iter().filter_map(|goal| self.admitted.goals.binary_search(goal).ok())
    }

    /// Whether one table of distances, the same both ways, tells all that the robots take for their routes.
    pub fn is_uniform(&self) -> bool {
        let first = self.problem.body_of(0);
        self.problem.bodies().all(|body| body == first)
            && !self.network().zoning.is_directed
            && !self.problem.has_batteries()
    }

    /// Whether the solvers in steps, which know one size and neither zones nor berths, can drive its routes.
    pub fn suits_steps(&self) -> bool {
        let premises = &self.problem.premises;
        let has_lanes =
            self.network().zoning.is_directed || premises.zones.iter().any(|zone| zone.max_robots.is_some());
        self.rails.len() == 1 && !has_lanes && !self.problem.has_batteries() && premises.parking.is_empty()
    }

    /// Where a robot that may serve a goal of the task stops for it.
    pub fn vertex_of(&self, robot: usize, goal: usize) -> Vertex {
        self.access.ground(robot).goals[self.admitted.goals[goal]].unwrap_or_default()
    }

    /// Returns false if the time ran out.
    pub fn prepare_rails<'t>(&self, trips: impl Iterator<Item = &'t Trip> + Clone, budget: &Budget) -> bool {
        let prepare = |(size, rails): (usize, &Rails)| {
            rails.prepare(trips.clone().filter(|trip| trip.size == size), budget)
        };
        budget.stage("rails", || self.rails.iter().enumerate().all(prepare))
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
        if !self.is_assigned() {
            return None;
        }
        self.carryover.iter().map(|kept| Some(self.task_goals(kept.assigned.as_ref()?).collect())).collect()
    }

    /// Whether goals with a dwell share a place, so that robots may have to queue.
    pub fn has_stations(&self) -> bool {
        let mut places = FxHashSet::default();
        self.admitted.task.goals.iter().any(|errand| errand.dwell > 0 && !places.insert(errand.vertex))
    }

    /// Empty, or with an entry for each robot.
    pub fn earlier_routes(&self) -> Vec<EarlierRoute> {
        let route = |kept: &Carryover| EarlierRoute {
            goals: self.task_goals(&kept.route).collect(),
            committed: self.task_goals(&kept.route[..kept.committed]).count(),
        };
        self.carryover.iter().map(route).collect()
    }

    /// The way up to the robot's start in the task, which it has been cleared to drive.
    pub fn lead_in(&self, robot: usize) -> Way {
        let (yaw, start) = (self.problem.robots[robot].start.yaw, self.admitted.task.starts[robot]);
        let cleared = self.carryover.get(robot).map_or((0.0, &[][..]), |kept| (kept.pause, &kept.lead_in));
        let body = Body { safety_margin: self.body().safety_margin, ..self.problem.body_of(robot) };
        Way::lead_in(body, self.access.network(robot), yaw, cleared, start)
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
        budget.stage("timing", || schedule::settle(self.network(), &mut ways, budget))?;
        Some(ways.into_iter().map(Some).collect())
    }

    /// `None` if the time ran out, or a battery does not last for these ways.
    pub fn write(&self, mut ways: Vec<Way>, budget: &Budget) -> Option<Plan> {
        for (robot, way) in ways.iter_mut().enumerate() {
            let Some(battery) = self.problem.robots[robot].battery else { continue };
            let last = self.access.network(robot).vertex_near(way.last().at)?;
            let home = self.access.mileage(robot).exactly_home(last);
            if !battery::fit_spells(way, battery, home) {
                return None;
            }
        }
        let mut robots = budget.stage("timing", || schedule::write(self.network(), ways, budget))?;
        for (plan, robot) in robots.iter_mut().zip(&self.problem.robots) {
            plan.name.clone_from(&robot.name);
        }
        Some(Plan::new(robots, true))
    }
}
