//! Planning for work that never ends. A roster says who is to do all that is known; paths are planned only for the
//! first part of each route, and for robots without work to a place where they wait.

use super::Solve;
use crate::map::Floor;
use crate::model::{Budget, ErrorKind, Goal, Objective, Options, Plan, Point, Problem, Result, Unserved};
use crate::planner::{self, Carryover, Roster, Stream};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// In seconds: a path that ends sooner than the first is planned anew, up to the first stop that ends after the second.
const WINDOW: std::ops::Range<f64> = 15.0..40.0;
const ROSTER_SHARE: f64 = 0.4;

/// What is expected of the work beyond the plan.
#[derive(Clone, Debug, Default)]
pub struct Forecast {
    /// For each robot: its goals after those of its path, and where it is sent to wait.
    pub later: Vec<Vec<String>>,
    pub new_posts: Vec<Option<Point>>,
    /// The seconds until each goal is expected to end.
    pub ends: HashMap<String, f64>,
}

pub struct Window<'a> {
    pub problem: &'a Problem,
    pub floor: &'a Arc<Floor>,
    pub carryover: &'a [Carryover],
    /// For each robot, its goals after those of its path.
    pub later: &'a [Vec<usize>],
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
        let roster = planner::roster(
            self.problem,
            self.floor,
            &whole,
            self.stream,
            self.options,
            &budget.share(ROSTER_SHARE),
        )?;
        let cuts: Vec<usize> = (0..whole.len()).map(|robot| self.cut(robot, &roster.routes[robot])).collect();
        let (problem, carryover) = self.first_part(&roster, &cuts);
        let options = Options { objective: Objective::Flowtime, ..self.options.clone() };
        let mut plan = solve(&problem, self.floor.clone(), &carryover, &options, budget)?;

        let name = |goal: usize| self.problem.goals[goal].name.clone();
        let mut ends: HashMap<String, f64> = HashMap::new();
        for ((robot, route), &cut) in plan.robots.iter_mut().zip(&roster.routes).zip(&cuts) {
            robot.goals.truncate(cut);
            // The paths know of traffic, and the roster does not.
            let mut delay = 0.0;
            for (index, &(goal, end)) in route.iter().enumerate() {
                delay = robot
                    .goals
                    .get(index)
                    .map_or(delay, |visit| visit.t + self.problem.goals[goal].dwell - end);
                ends.insert(name(goal), end + delay);
            }
        }
        plan.unserved.retain(|unserved| ends.remove(&unserved.goal).is_some());
        plan.unserved.extend(roster.unserved);
        plan.unserved.extend(self.without_room(&ends, &plan.unserved));
        let later = roster
            .routes
            .iter()
            .zip(cuts)
            .map(|(route, cut)| route[cut..].iter().map(|&(goal, _)| name(goal)).collect());
        Ok((plan, Forecast { later: later.collect(), new_posts: roster.new_posts, ends }))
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

    /// The problem of the paths. A robot that has more to do is not sent to its end yet.
    fn first_part(&self, roster: &Roster, cuts: &[usize]) -> (Problem, Vec<Carryover>) {
        let (mut robots, mut goals, mut carryover) =
            (self.problem.robots.clone(), Vec::new(), self.carryover.to_vec());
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
            robot.end = robot.end.filter(|_| cuts[index] == route.len());
            let assigned: Vec<usize> = (first..goals.len()).collect();
            let is_as_before = route[..cuts[index]].iter().map(|(goal, _)| goal).eq(&kept.route);
            kept.route = if is_as_before { assigned[..cuts[index]].to_vec() } else { Vec::new() };
            kept.onward = kept.onward.take().filter(|_| is_as_before);
            (kept.committed, kept.assigned) = (0, Some(assigned));
        }
        (Problem::new(self.problem.map.clone(), self.problem.body, robots, goals), carryover)
    }

    /// The goals that are neither on a route nor left out for another reason.
    fn without_room(&self, ends: &HashMap<String, f64>, unserved: &[Unserved]) -> Vec<Unserved> {
        let known: HashSet<&String> = unserved.iter().map(|unserved| &unserved.goal).collect();
        let left = self
            .problem
            .goals
            .iter()
            .filter(|goal| !ends.contains_key(&goal.name) && !known.contains(&goal.name));
        let unserved = |goal: &Goal| Unserved {
            goal: goal.name.clone(),
            reason: format!(
                "goal {:?} has no robot now: all that may serve it are full of loads that they cannot deliver",
                goal.name
            ),
            kind: ErrorKind::Unsolvable,
        };
        left.map(unserved).collect()
    }
}
