//! Travel times on a floor, as the whole numbers that the assignment works with.

use crate::assign::{self, Costs, Sites};
use crate::map::{Floor, Layout};
use crate::model::geometry::{distance, heading, wrap};
use crate::model::{Budget, Objective, Point, Problem};
use crate::planner::Carryover;
use crate::planner::admission::Admitted;
use crate::planner::routing::Routing;

/// A way along the roadmap shrinks by about this much when it is pulled straight.
const ROADMAP_DETOUR: f64 = 1.1;
/// In radians: the turn that a robot makes at a typical stop.
const TYPICAL_TURN: f64 = 1.3;
/// How many of its nearest places each goal is checked against for a straight way.
const SIGHTINGS: usize = 24;
const BOUND_WORK: usize = 1_000_000;

pub struct Travel<'a> {
    problem: &'a Problem,
    floor: &'a Floor,
    layout: &'a Layout,
    admitted: &'a Admitted,
    /// In millimetres: small enough for fine distinctions, large enough for the longest way to fit 16 bits.
    unit: u32,
}

impl<'a> Travel<'a> {
    pub fn new(problem: &'a Problem, floor: &'a Floor, layout: &'a Layout, admitted: &'a Admitted) -> Self {
        let frame = floor.walls.frame();
        let perimeter = 2.0 * (frame.width + frame.height) as f64 * frame.resolution;
        Self { problem, floor, layout, admitted, unit: (perimeter * 1000.0 / 60_000.0).ceil() as u32 }
    }

    /// The units of cost in a metre.
    fn scale(&self) -> f64 {
        1000.0 / f64::from(self.unit)
    }

    fn dwells(&self, detour: f64) -> Vec<i64> {
        let cost = |&goal: &usize| {
            self.problem.goals[goal].dwell * self.floor.body.max_speed * self.scale() * detour
        };
        self.admitted.goals.iter().map(|goal| cost(goal) as i64).collect()
    }

    /// Costs along the roadmap, and straight across wherever two near places are in sight of each other.
    pub fn routing(&self, carryover: &[Carryover], objective: Objective, budget: &Budget) -> Option<Routing> {
        let walls = &self.floor.walls;
        let measure = |sites: &Sites, far_pairs_matter: bool| {
            let mut costs = Costs::measure(&self.layout.graph, sites, self.unit, far_pairs_matter, budget)?;
            let with_room = |vertex| Some(self.layout.roadmap.at(vertex)).map(|at| (at, walls.room(at)));
            let places: Vec<Option<(Point, f64)>> =
                sites.vertices().into_iter().map(|vertex| with_room(vertex?)).collect();
            costs.revise_nearest(SIGHTINGS, |goal, node| {
                let (from, to) = (places[goal]?, places[node]?);
                walls
                    .can_drive(from, to)
                    .then(|| (distance(from.0, to.0) * self.scale() * ROADMAP_DETOUR) as u32)
            });
            // Every leg begins with a turn. From rest it is known; any other is taken to be typical.
            let (body, robots) = (&self.floor.body, &self.problem.robots);
            let turning = |turn: f64| {
                (turn / body.max_turn_rate * body.max_speed * self.scale() * ROADMAP_DETOUR) as u16
            };
            let at_rest = |robot: usize| {
                sites.starts[robot] == self.admitted.task.starts[robot]
                    && carryover.get(robot).is_none_or(|kept| kept.lead_in.is_empty())
            };
            costs.add_to_legs(|goal, from| {
                let Some(robot) = from.checked_sub(sites.goals.len()) else { return turning(TYPICAL_TURN) };
                let (start, there) = (robots[robot].start, self.layout.roadmap.at(sites.goals[goal]));
                turning(
                    start
                        .yaw
                        .filter(|_| at_rest(robot))
                        .map_or(TYPICAL_TURN, |yaw| wrap(heading(start.at, there) - yaw).abs()),
                )
            });
            Some(costs)
        };
        let renumbered = |goal: &usize| self.admitted.goals.binary_search(goal).ok();
        let routes: Vec<(Vec<usize>, usize)> = (carryover.iter())
            .map(|kept| {
                (
                    kept.route.iter().filter_map(renumbered).collect(),
                    kept.route[..kept.committed].iter().filter_map(renumbered).count(),
                )
            })
            .collect();
        let dwells = self.dwells(ROADMAP_DETOUR);
        Routing::new(&self.admitted.task, &dwells, &routes, objective, measure)
    }

    /// In seconds: the bound for robots that drive in straight lines at full speed, through walls and each
    /// other, and turn in no time.
    pub fn lower_bound(&self, objective: Objective, budget: &Budget) -> f64 {
        let measure = |sites: &Sites, _| {
            let mut places: Vec<Option<Point>> =
                sites.vertices().into_iter().map(|vertex| Some(self.layout.roadmap.at(vertex?))).collect();
            // A robot with a lead-in starts before its vertex.
            places[sites.goals.len()..]
                .iter_mut()
                .zip(&self.problem.robots)
                .for_each(|(place, robot)| *place = Some(robot.start.at));
            let straight = |a: usize, b: usize| {
                places[a].zip(places[b]).map_or(0, |(a, b)| (distance(a, b) * self.scale()) as u32)
            };
            (!budget.is_spent()).then(|| Costs::from_fn(sites.goals.len(), sites.starts.len(), straight))
        };
        let Some(routing) = Routing::new(&self.admitted.task, &self.dwells(1.0), &[], objective, measure)
        else {
            return 0.0;
        };
        let bound = assign::lower_bound(&routing.instance, None, BOUND_WORK, budget);
        bound as f64 / self.scale() / self.floor.body.max_speed
    }
}
