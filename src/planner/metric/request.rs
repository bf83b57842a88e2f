//! A problem at one margin with the goals that can be served, and its ways as a plan.

use super::access::Access;
use super::charging;
use crate::map::{Floor, Graph, Layout, Network, Vertex};
use crate::model::{Body, Budget, Error, Options, Plan, Problem, Result};
use crate::planner::Carryover;
use crate::planner::admission::Admitted;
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
    /// This and the next three are of the smallest robots.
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
            let home = self.access.mileages[self.access.size_of(robot)].exactly_home(last);
            charging::fit_spells(way, battery, home).then_some(())?;
        }
        let mut robots = budget.stage("timing", || schedule::write(self.network(), ways, budget))?;
        for (plan, robot) in robots.iter_mut().zip(&self.problem.robots) {
            plan.name.clone_from(&robot.name);
        }
        Some(Plan::new(robots, true))
    }
}
