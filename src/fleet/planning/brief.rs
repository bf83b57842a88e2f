//! What a planning is told, and the problem that this makes.

use super::forecast::Forecast;
use super::hindrance::{Blame, Hindrance};
use crate::fleet::Ledger;
use crate::map::{Floor, Walls};
use crate::model::{
    Body, Build, Error, ErrorKind, Goal, Map, Options, Place, Plan, Point, Premises, Problem, Result, Robot,
    Solver, Unserved,
};
use crate::planner::{Carryover, Onward, Stay, Stream};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// A robot that can be given work.
#[derive(Clone, Debug)]
pub struct Worker {
    pub index: usize,
    pub robot: Robot,
    pub lead_in: Vec<Point>,
    /// In seconds: how long it is expected to stand before it drives that.
    pub pause: f64,
    /// How far along its old course the lead-in begins.
    pub offset: Option<f64>,
    /// Its open goals in order, and how many of them stay first.
    pub route: Vec<String>,
    pub committed: usize,
    /// Its goals after those, for which it has no path yet.
    pub later: Vec<String>,
    /// Where it has been sent to wait since its last work.
    pub post: Option<Point>,
    pub stay: Stay,
    /// Where it is to stand for that stay: at its berth, or where it is if it comes no nearer.
    pub berth: Option<Place>,
    /// The rest of its path, if nothing has happened to it.
    pub onward: Option<Arc<Onward>>,
    /// The goal whose dwell is running, and the seconds that are left of it.
    pub serving: Option<(String, f64)>,
}

/// What a plan must hold, or be refused.
#[derive(Clone, Debug, Default)]
pub struct Essentials {
    pub goals: HashSet<String>,
    /// The robots whose ends must be in it.
    pub ends: HashSet<String>,
    /// Whether a robot that cannot start fails the planning, instead of being planned around.
    pub everyone: bool,
}

/// What is to be planned.
#[derive(Clone)]
pub struct Brief {
    pub floor: Arc<Floor>,
    /// The body from which the workers' builds differ.
    pub usual: Body,
    pub premises: Arc<Premises>,
    /// Among its open goals are the stops of the jobs that are to be planned.
    pub ledger: Ledger,
    pub options: Options,
    /// The places of the latest jobs' stops. They are given where time counts, and the plan is to come from a roster.
    pub latest_jobs: Option<Vec<Vec<Point>>>,
    pub job_patience: f64,
    pub workers: Vec<Worker>,
    pub hindrances: Vec<Hindrance>,
    /// For each robot that cannot work, a sentence that says why.
    pub excuses: HashMap<String, String>,
    /// The open goals to leave out of a stopgap.
    pub postponed: HashSet<String>,
    pub essentials: Essentials,
    /// Whether it is for a better order, and so may change any robot's path.
    pub may_reorder: bool,
}

impl Essentials {
    pub(super) fn is_empty(&self) -> bool {
        self.goals.is_empty() && self.ends.is_empty()
    }
}

impl Brief {
    pub(super) fn problem(&self, floor: &Floor, goals: Vec<Goal>) -> Problem {
        let mut robots: Vec<Robot> = self.workers.iter().map(|worker| worker.robot.clone()).collect();
        let mut body = Body { preferred_margin: floor.body.preferred_margin, ..self.usual };
        // The paper's method knows one body, so it gets the largest and the fastest.
        if self.options.solver == Solver::Paper {
            let most = |value: fn(Body) -> f64| {
                robots.iter().map(|robot| value(robot.build.on(body))).fold(0.0, f64::max)
            };
            body = Body { radius: most(|own| own.radius), max_speed: most(|own| own.max_speed), ..body };
            for robot in &mut robots {
                robot.build = Build::default();
            }
        }
        Problem {
            premises: self.premises.clone(),
            ..Problem::new(Map::Floor(floor.source.clone()), body, robots, goals)
        }
    }

    /// What a roster must know, if the plan is to come from one.
    pub(super) fn stream(&self) -> Option<Stream<'_>> {
        Some(Stream {
            latest: self.latest_jobs.as_ref()?,
            patience: self.job_patience,
            posts: self.workers.iter().map(|worker| worker.post).collect(),
            stays: self.workers.iter().map(|worker| worker.stay).collect(),
        })
    }

    /// Gives the workers what the plan for `problem` leaves them with.
    pub(super) fn update_workers(&mut self, problem: &Problem, forecast: &Forecast) {
        for (index, (worker, planned)) in self.workers.iter_mut().zip(&problem.robots).enumerate() {
            worker.later = forecast.later.get(index).cloned().unwrap_or_default();
            worker.stay = forecast.stays.get(index).copied().unwrap_or_default();
            worker.robot.end = forecast.last_places.get(index).copied().unwrap_or(planned.end);
        }
    }

    pub(super) fn check_essential_goals(&self, plan: &Plan) -> Result<()> {
        let missing = plan.unserved.iter().find(|unserved| self.essentials.goals.contains(&unserved.goal));
        let Some(Unserved { kind, reason, goal }) = missing else { return Ok(()) };
        let place = self.ledger.find(goal).map(|open| open.goal.place.at);
        Err(Error::new(*kind, reason).blaming_goal_at(place))
    }

    fn walls_for(&self, worker: &Worker) -> Arc<Walls> {
        self.floor.sized_if_ready(worker.robot.build.on(self.usual).radius).walls.clone()
    }

    /// Also returns each worker's later goals.
    pub(super) fn carryover(&self, goals: &[Goal]) -> (Vec<Carryover>, Vec<Vec<usize>>) {
        let numbers: HashMap<&String, usize> = goals.iter().map(|goal| &goal.name).zip(0..).collect();
        let numbered =
            |names: &[String]| names.iter().filter_map(|name| numbers.get(name).copied()).collect::<Vec<_>>();
        let is_unhindered = |onward: &Onward, keep: f64| {
            let is_clear = |hindrance: &Hindrance| {
                onward.path.windows(2).all(|pair| hindrance.is_clear_of([pair[0].at(), pair[1].at()], keep))
            };
            self.hindrances.iter().all(is_clear)
        };
        let carryover = |worker: &Worker| Carryover {
            onward: worker.onward.clone().filter(|onward| {
                numbered(&worker.route).len() == worker.route.len()
                    && is_unhindered(onward, self.walls_for(worker).keep)
            }),
            may_reorder: self.may_reorder,
            goes_first: worker.robot.battery.is_some_and(|battery| battery.spare() < 0.0),
            assigned: None,
            lead_in: worker.lead_in.clone(),
            pause: worker.pause,
            route: numbered(&worker.route),
            committed: numbered(&worker.route[..worker.committed]).len(),
        };
        self.workers.iter().map(|worker| (carryover(worker), numbered(&worker.later))).unzip()
    }

    /// The open goals that some worker may serve, and why the others are left out.
    ///
    /// The planner refuses goals in closed zones too, but not those that are on a route already. Here only a goal whose
    /// dwell is running is spared.
    pub(super) fn goals(&self, blame: &Blame) -> (Vec<Goal>, Vec<Unserved>) {
        let workers: HashSet<&String> = self.workers.iter().map(|worker| &worker.robot.name).collect();
        let open: HashSet<&String> = self.ledger.open.iter().map(|open| &open.goal.name).collect();
        let plain = self.ledger.open.iter().filter(|open| open.goal.part.is_none());
        let plain: HashSet<&String> = plain.map(|open| &open.goal.name).collect();
        let (mut goals, mut unserved) = (Vec::new(), Vec::new());

        for goal in self.ledger.narrowed_goals() {
            let robots: Vec<String> =
                goal.robots.iter().filter(|robot| workers.contains(robot)).cloned().collect();
            if goal.part.is_some() && plain.contains(&goal.name) {
                unserved.push(left_out(
                    &goal,
                    "is the name of both a goal and a job's stop; give the goal another",
                ));
            } else if let Some(goal) = self.as_being_served(&goal) {
                goals.push(goal);
            } else if goal.after.as_ref().is_some_and(|earlier| !open.contains(earlier)) {
                unserved.push(left_out(
                    &goal,
                    "comes after a goal that was served by a robot that may not serve it",
                ));
            } else if self.postponed.contains(&goal.name) {
                unserved
                    .push(left_out(&goal, "waits its turn, because no plan was found for all goals at once"));
            } else if workers.is_empty() || (robots.is_empty() && !goal.robots.is_empty()) {
                unserved.push(left_out(&goal, &format!("has no robot now: {}", self.excuse(&goal))));
            } else if let Some(why) =
                self.premises.closure_at(goal.place).or_else(|| blame.covered(goal.place.at))
            {
                unserved.push(left_out(&goal, &why));
            } else {
                goals.push(Goal { robots, ..goal });
            }
        }
        leave_out_followers(&mut goals, &mut unserved);
        self.leave_out_broken_jobs(&mut goals, &mut unserved);
        (goals, unserved)
    }

    /// No load is picked up that cannot be delivered now.
    fn leave_out_broken_jobs(&self, goals: &mut Vec<Goal>, unserved: &mut Vec<Unserved>) {
        let reasons: HashMap<&String, &Unserved> =
            unserved.iter().rev().map(|left| (&left.goal, left)).collect();
        let stops = self.ledger.open.iter().rev().filter(|open| !self.postponed.contains(&open.goal.name));
        let causes: HashMap<&String, &Unserved> =
            stops.filter_map(|open| Some((&open.goal.job()?.name, *reasons.get(&open.goal.name)?))).collect();
        let cause = |goal: &Goal| {
            causes.get(&goal.part.as_ref().filter(|part| !part.is_under_way)?.job.name).copied()
        };
        let broken = goals.extract_if(.., |goal| cause(goal).is_some());
        let more: Vec<Unserved> = broken
            .filter_map(|goal| Some(Unserved { goal: goal.name.clone(), ..cause(&goal)?.clone() }))
            .collect();
        unserved.extend(more);
    }

    /// A goal whose dwell is running is planned where its robot stands, for the rest of that dwell.
    fn as_being_served(&self, goal: &Goal) -> Option<Goal> {
        self.workers.iter().find_map(|worker| {
            let (_, dwell) = worker.serving.as_ref().filter(|(name, _)| *name == goal.name)?;
            let (at, walls) = (worker.robot.start.at, self.walls_for(worker));
            let fits = walls.room(at) >= walls.touch;
            let place = if fits { Place::from(at) } else { goal.place };
            Some(Goal { place, dwell: *dwell, robots: vec![worker.robot.name.clone()], ..goal.clone() })
        })
    }

    /// Why none of a goal's robots can work.
    fn excuse(&self, goal: &Goal) -> String {
        let may_serve = |(name, _): &(&String, &String)| goal.robots.is_empty() || goal.robots.contains(name);
        let first = self.excuses.iter().filter(may_serve).min();
        first.map_or("those that may serve it are not on the list".into(), |(_, excuse)| excuse.clone())
    }
}

/// `why` completes a sentence that begins with the goal's name.
pub(super) fn left_out(goal: &Goal, why: &str) -> Unserved {
    Unserved {
        goal: goal.name.clone(),
        reason: format!("goal {:?} {why}", goal.name),
        kind: ErrorKind::Unsolvable,
    }
}

/// Leaves out the goals that come after one that is left out, and so on.
fn leave_out_followers(goals: &mut Vec<Goal>, unserved: &mut Vec<Unserved>) {
    let mut next = 0;
    while next < unserved.len() {
        let names: HashSet<String> = unserved[next..].iter().map(|left| left.goal.clone()).collect();
        next = unserved.len();
        let followers =
            goals.extract_if(.., |goal| goal.after.as_ref().is_some_and(|earlier| names.contains(earlier)));
        unserved
            .extend(followers.map(|goal| left_out(&goal, "comes after a goal that cannot be served now")));
    }
}
