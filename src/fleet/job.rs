//! One piece of planning, which carries all that it needs and so can run on another thread.

use super::Ledger;
use crate::map::Floor;
use crate::model::{
    Budget, Error, ErrorKind, Goal, Map, Options, Plan, Point, Problem, Result, Robot, Unserved,
};
use crate::planner::{self, Carryover};
use std::collections::{HashMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// A robot that can be given work.
#[derive(Clone, Debug)]
pub struct Worker {
    pub member: usize,
    pub robot: Robot,
    pub lead_in: Vec<Point>,
    /// How far along its old course the lead-in begins.
    pub offset: f64,
    /// Its open goals in order, and how many of them stay first.
    pub route: Vec<String>,
    pub committed: usize,
}

#[derive(Clone, Debug)]
pub enum Purpose {
    /// Nobody is commanded.
    Preview,
    Order {
        append: bool,
    },
    Replan {
        reason: String,
        urgent: bool,
    },
}

pub struct Job {
    pub(super) purpose: Purpose,
    pub(super) floor: Arc<Floor>,
    pub(super) ledger: Ledger,
    pub(super) workers: Vec<Worker>,
    /// Polylines along which other robots may stand.
    pub(super) obstacles: Vec<Vec<Point>>,
    /// The open goals to leave out of a stopgap.
    pub(super) postponed: HashSet<String>,
    /// The goals that must be in the plan, and the robots whose ends must be.
    pub(super) essential_goals: HashSet<String>,
    pub(super) essential_ends: HashSet<String>,
    /// Whether a robot that cannot start fails the job, instead of being planned around.
    pub(super) needs_everyone: bool,
    pub(super) epoch: u64,
}

/// A job that has run.
pub struct Outcome {
    pub(super) job: Job,
    /// What the planner was last asked.
    pub problem: Option<Problem>,
    pub plan: Result<Plan>,
    /// Why some robot is not sent to its end.
    pub(super) lost_end: Option<String>,
}

impl Job {
    pub fn options(&self) -> &Options {
        &self.ledger.options
    }

    pub fn run(self, budget: &Budget) -> Outcome {
        self.run_with(
            |problem, floor, carryover, options| {
                planner::replan(problem, Some(floor), carryover, options, budget)
            },
            budget,
        )
    }

    /// A panic in `solve` fails this job and nothing else.
    pub(super) fn run_with(
        self,
        solve: impl Fn(&Problem, Arc<Floor>, &[Carryover], &Options) -> Result<Plan>,
        budget: &Budget,
    ) -> Outcome {
        let mut outcome = Outcome { job: self, problem: None, plan: Ok(Plan::default()), lost_end: None };
        outcome.plan =
            catch_unwind(AssertUnwindSafe(|| outcome.attempt(solve, budget))).unwrap_or_else(|panic| {
                let words = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                Err(Error::internal(format!("a solver panicked: {}", words.unwrap_or("no message"))))
            });
        outcome
    }

    /// The floor with the obstacles on it. A robot that has no room to start there becomes one of them.
    fn obstructed_floor(&mut self, budget: &Budget) -> Result<Arc<Floor>> {
        loop {
            let floor = self.floor.obstructed(
                self.obstacles.iter().map(|line| (&line[..], 0.5 * self.floor.body.separation())),
                budget,
            )?;
            let is_stuck = |worker: &mut Worker| {
                let start = worker.lead_in.last().copied().unwrap_or(worker.robot.start.at);
                !floor.can_start_at(start) && (!self.needs_everyone || self.floor.can_start_at(start))
            };
            let stuck: Vec<Worker> = self.workers.extract_if(.., is_stuck).collect();
            if stuck.is_empty() {
                return Ok(floor);
            }
            self.obstacles.extend(
                stuck.into_iter().map(|worker| [vec![worker.robot.start.at], worker.lead_in].concat()),
            );
        }
    }

    /// The open goals that some worker may serve, and why the others are left out.
    fn goals(&self) -> (Vec<Goal>, Vec<Unserved>) {
        let workers: HashSet<&String> = self.workers.iter().map(|worker| &worker.robot.name).collect();
        let (mut goals, mut unserved) = (Vec::new(), Vec::new());
        let mut leave = |goal: &Goal, why: &str| {
            unserved.push(Unserved {
                goal: goal.name.clone(),
                reason: format!("goal {:?} {why}", goal.name),
                kind: ErrorKind::Unsolvable,
            });
            goal.name.clone()
        };
        let mut left_out = HashSet::new();
        let open: HashSet<&String> = self.ledger.open.iter().map(|open| &open.goal.name).collect();
        for goal in &self.ledger.narrowed_goals() {
            let robots: Vec<String> =
                goal.robots.iter().filter(|robot| workers.contains(robot)).cloned().collect();
            if goal.after.as_ref().is_some_and(|earlier| !open.contains(earlier)) {
                left_out.insert(leave(
                    goal,
                    "comes after a goal that was served by a robot that may not serve it",
                ));
            } else if self.postponed.contains(&goal.name) {
                left_out
                    .insert(leave(goal, "waits its turn, because no plan was found for all goals at once"));
            } else if workers.is_empty() || (robots.is_empty() && !goal.robots.is_empty()) {
                left_out.insert(leave(goal, "has no robot now: all that may serve it are stalled, silent, failed, walled in or removed"));
            } else {
                goals.push(Goal { robots, ..goal.clone() });
            }
        }
        while !left_out.is_empty() {
            let followers = goals
                .extract_if(.., |goal| goal.after.as_ref().is_some_and(|earlier| left_out.contains(earlier)));
            left_out =
                followers.map(|goal| leave(&goal, "comes after a goal that cannot be served now")).collect();
        }
        (goals, unserved)
    }
}

impl Outcome {
    fn attempt(
        &mut self,
        solve: impl Fn(&Problem, Arc<Floor>, &[Carryover], &Options) -> Result<Plan>,
        budget: &Budget,
    ) -> Result<Plan> {
        let job = &mut self.job;
        let floor = job.obstructed_floor(budget)?;
        let (goals, unserved) = job.goals();
        let numbers: HashMap<&String, usize> = goals.iter().map(|goal| &goal.name).zip(0..).collect();
        let carryover = |worker: &Worker| {
            let numbered = |names: &[String]| {
                names.iter().filter_map(|name| numbers.get(name).copied()).collect::<Vec<_>>()
            };
            Carryover {
                lead_in: worker.lead_in.clone(),
                route: numbered(&worker.route),
                committed: numbered(&worker.route[..worker.committed]).len(),
            }
        };
        let carryover: Vec<Carryover> = job.workers.iter().map(carryover).collect();
        let robots = job.workers.iter().map(|worker| worker.robot.clone()).collect();
        let problem = self.problem.insert(Problem {
            map: Map::Floor(floor.source.clone()),
            body: floor.body,
            robots,
            goals,
        });
        let options = Options { allow_partial: true, ..job.options().clone() };
        let mut plan = loop {
            let plan = if problem.robots.is_empty() {
                Ok(Plan::new(Vec::new(), true))
            } else {
                solve(problem, floor.clone(), &carryover, &options)
            };
            match plan
                .as_ref()
                .err()
                .and_then(|error| Some((error, &mut problem.robots[error.end_at_fault()?])))
            {
                Some((error, robot)) if !job.essential_ends.contains(&robot.name) => {
                    (self.lost_end, robot.end) = (Some(error.to_string()), None)
                }
                _ => break plan?,
            }
        };
        plan.unserved.extend(unserved);
        match plan.unserved.iter().find(|unserved| job.essential_goals.contains(&unserved.goal)) {
            Some(Unserved { kind, reason, .. }) => Err(Error::new(*kind, reason)),
            None => Ok(plan),
        }
    }
}
