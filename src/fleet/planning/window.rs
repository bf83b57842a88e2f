//! Planning for work that never ends. A roster says who is to do all that is known; paths are planned only for the
//! first part of each route, as far as the battery lasts, and for robots without work to a charger or a place
//! where they wait.

use super::brief::left_out;
use super::{Forecast, Solve, Worker};
use crate::map::Floor;
use crate::model::geometry::distance;
use crate::model::{Budget, Goal, Objective, Options, Plan, Point, Premises, Problem, Result, Unserved};
use crate::planner::{self, Carryover, Roster, Stream};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// In seconds: a path that ends sooner than the first is planned anew, up to the first stop that ends after the second.
const WINDOW: std::ops::Range<f64> = 15.0..40.0;
/// Of the planning's time.
const ROSTER_SHARE: f64 = 0.4;
/// Below so many times its reserve, a robot is left in peace on its charger.
const RESCUE: f64 = 1.25;

pub struct Window<'a> {
    pub problem: &'a Problem,
    pub floor: &'a Arc<Floor>,
    pub carryover: &'a [Carryover],
    /// For each robot, its goals after those of its path.
    pub later: &'a [Vec<usize>],
    pub workers: &'a [Worker],
    pub stream: &'a Stream<'a>,
    pub options: &'a Options,
}

impl Window<'_> {
    pub fn plan(&self, solve: &impl Solve, budget: &Budget) -> Result<(Plan, Forecast)> {
        let whole = |(kept, later): (&Carryover, &Vec<usize>)| Carryover {
            route: [&kept.route[..], later].concat(),
            ..kept.clone()
        };
        let whole: Vec<Carryover> = self.carryover.iter().zip(self.later).map(whole).collect();
        let mut roster = planner::roster(
            self.problem,
            self.floor,
            &whole,
            self.stream,
            self.options,
            &budget.share(ROSTER_SHARE),
        )?;
        let cuts: Vec<usize> = (0..whole.len())
            .map(|robot| {
                self.cut(robot, &roster.routes[robot])
                    .min(roster.affordable[robot])
                    .min(self.before_a_rescue(robot, &roster))
            })
            .collect();
        let (mut problem, carryover) = self.first_part(&roster, &cuts);
        let options = Options { objective: Objective::Flowtime, ..self.options.clone() };
        let mut plan = loop {
            let error = match solve(&problem, self.floor.clone(), &carryover, &options, budget) {
                Ok(plan) => break plan,
                Err(error) => error,
            };
            // A robot that cannot get to its berth goes without one.
            let Some(robot) = error.end_at_fault().filter(|&robot| roster.stays[robot].berth.is_some())
            else {
                return Err(error);
            };
            roster.stays[robot].berth = None;
            problem.robots[robot].end = None;
        };

        for (robot, &cut) in plan.robots.iter_mut().zip(&cuts) {
            robot.goals.truncate(cut);
        }
        let mut ends = self.expected_ends(&plan, &roster);
        // Only a goal of a route counts as unserved, and not a post. It is no longer expected to end.
        plan.unserved.retain(|unserved| ends.remove(&unserved.goal).is_some());
        plan.unserved.extend(self.without_energy(&roster));
        plan.unserved.extend(roster.unserved);
        plan.unserved.extend(self.without_room(&ends, &plan.unserved));
        let names = |route: &[(usize, f64)]| {
            route.iter().map(|&(goal, _)| self.problem.goals[goal].name.clone()).collect()
        };
        let forecast = Forecast {
            later: roster.routes.iter().zip(cuts).map(|(route, cut)| names(&route[cut..])).collect(),
            new_posts: roster.new_posts,
            stays: roster.stays,
            last_places: problem.robots.iter().map(|robot| robot.end).collect(),
            ends,
        };
        Ok((plan, forecast))
    }

    /// The seconds until each goal of the roster ends. The paths know of traffic, and the roster does not, so the delay
    /// at the last goal of a path is added to those that follow.
    fn expected_ends(&self, plan: &Plan, roster: &Roster) -> HashMap<String, f64> {
        let mut ends = HashMap::new();
        for (robot, route) in plan.robots.iter().zip(&roster.routes) {
            let mut delay = 0.0;
            for (index, &(goal, end)) in route.iter().enumerate() {
                let goal = &self.problem.goals[goal];
                if let Some(visit) = robot.goals.get(index) {
                    delay = visit.t + goal.dwell - end;
                }
                ends.insert(goal.name.clone(), end + delay);
            }
        }
        ends
    }

    /// How many goals of its route a robot gets a path for.
    fn cut(&self, robot: usize, route: &[(usize, f64)]) -> usize {
        if !self.problem.has_jobs() {
            return route.len();
        }
        let planned = &self.carryover[robot].route;
        let begins_as_planned = route.iter().map(|(goal, _)| goal).take(planned.len()).eq(planned);
        if begins_as_planned && !planned.is_empty() && route[planned.len() - 1].1 >= WINDOW.start {
            return planned.len();
        }
        route.iter().position(|&(_, end)| end >= WINDOW.end).map_or(route.len(), |last| last + 1)
    }

    /// How many goals of its route come before one for which a robot that is nearly flat would have to leave its charger.
    fn before_a_rescue(&self, robot: usize, roster: &Roster) -> usize {
        let (problem, route) = (self.problem, &roster.routes[robot]);
        let charger_of = |other: usize| {
            let (battery, stay) = (problem.robots[other].battery?, roster.stays[other]);
            let is_rescued =
                other != robot && stay.charges_to.is_some() && battery.level < RESCUE * battery.reserve;
            let (_, place) = stay.berth.filter(|_| is_rescued)?;
            let body = problem.body_of(robot).meeting(problem.body_of(other).radius);
            Some((place.at, 2.0 * (body.radius + body.safety_margin.max(body.preferred_margin))))
        };
        let chargers: Vec<(Point, f64)> = (0..problem.robots.len()).filter_map(charger_of).collect();
        let is_too_near = |&(goal, _): &(usize, f64)| {
            let goal = &problem.goals[goal];
            let is_being_served =
                self.workers[robot].serving.as_ref().is_some_and(|(name, _)| *name == goal.name);
            !is_being_served && chargers.iter().any(|&(at, room)| distance(at, goal.place.at) < room)
        };
        route.iter().position(is_too_near).unwrap_or(route.len())
    }

    /// The problem of the paths. A robot that has more to do is not sent to its end yet.
    fn first_part(&self, roster: &Roster, cuts: &[usize]) -> (Problem, Vec<Carryover>) {
        let mut robots = self.problem.robots.clone();
        let mut carryover = self.carryover.to_vec();
        let mut goals = Vec::new();
        let taken: HashSet<&String> = self.problem.goals.iter().map(|goal| &goal.name).collect();
        let mut spare_names =
            (0..).map(|number| format!("post {number}")).filter(|name| !taken.contains(name));
        for (index, (robot, kept)) in robots.iter_mut().zip(&mut carryover).enumerate() {
            let (route, first) = (&roster.routes[index], goals.len());
            let own = route[..cuts[index]].iter().map(|&(goal, _)| self.problem.goals[goal].clone());
            let post = roster.new_posts[index].map(|at| Goal {
                name: spare_names.next().unwrap_or_default(),
                place: at.into(),
                ..Goal::default()
            });
            goals.extend(own.chain(post).map(|goal| Goal { robots: vec![robot.name.clone()], ..goal }));
            let (berth, was) = (roster.stays[index].berth, &self.workers[index]);
            let has_the_same_berth = berth == was.stay.berth;
            let end =
                robot.end.filter(|_| cuts[index] == route.len() && roster.affordable[index] > route.len());
            let berth = if has_the_same_berth { was.berth } else { berth.map(|(_, place)| place) };
            robot.end = berth.or(end);
            robot.battery = None;
            let assigned: Vec<usize> = (first..goals.len()).collect();
            let is_as_before = route[..cuts[index]].iter().map(|(goal, _)| goal).eq(&kept.route);
            kept.route = if is_as_before { assigned[..cuts[index]].to_vec() } else { Vec::new() };
            kept.onward = kept.onward.take().filter(|_| is_as_before && has_the_same_berth);
            kept.committed = 0;
            kept.assigned = Some(assigned);
        }
        let premises = Arc::new(Premises {
            chargers: Vec::new(),
            parking: Vec::new(),
            ..Premises::clone(&self.problem.premises)
        });
        (
            Problem { premises, ..Problem::new(self.problem.map.clone(), self.problem.body, robots, goals) },
            carryover,
        )
    }

    /// The goals of the robots that can neither set off for them nor charge.
    fn without_energy(&self, roster: &Roster) -> Vec<Unserved> {
        let stranded = (0..roster.routes.len())
            .filter(|&robot| roster.affordable[robot] == 0 && roster.stays[robot].charges_to.is_none());
        let goals =
            stranded.flat_map(|robot| roster.routes[robot].iter().map(move |&(goal, _)| (robot, goal)));
        let unserved = |(robot, goal): (usize, usize)| {
            let name = &self.problem.robots[robot].name;
            let why =
                format!("has no robot now: the battery of {name} is too low, and it has no charger to go to");
            left_out(&self.problem.goals[goal], &why)
        };
        goals.map(unserved).collect()
    }

    /// The goals that are neither on a route nor left out for another reason.
    fn without_room(&self, ends: &HashMap<String, f64>, unserved: &[Unserved]) -> Vec<Unserved> {
        let known: HashSet<&String> = unserved.iter().map(|unserved| &unserved.goal).collect();
        let left = self
            .problem
            .goals
            .iter()
            .filter(|goal| !ends.contains_key(&goal.name) && !known.contains(&goal.name));
        let why = "has no robot now: all that may serve it are full of loads that they cannot deliver";
        left.map(|goal| left_out(goal, why)).collect()
    }
}
