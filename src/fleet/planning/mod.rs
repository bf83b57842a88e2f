//! One piece of planning, which carries all that it needs and so can run on another thread.

mod brief;
mod hindrance;
mod window;

pub use brief::{Brief, Essentials, Worker};
pub use hindrance::Hindrance;
pub use window::Forecast;

use crate::map::Floor;
use crate::model::{
    Budget, Error, ErrorKind, Options, Place, Plan, Problem, Result, Unserved, Watch, limits,
};
use crate::planner::{self, Carryover, Stream};
use hindrance::Blame;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use window::Window;

pub struct Planning {
    pub id: u64,
    pub brief: Brief,
    /// For cancelling it.
    pub watch: Arc<Watch>,
}

/// A planning that has run.
pub struct Outcome {
    pub id: u64,
    /// Its workers and their ends are those of the plan.
    pub brief: Brief,
    /// What the planner was last asked.
    pub problem: Option<Problem>,
    pub plan: Result<Plan>,
    pub forecast: Forecast,
    /// Why some robot is not sent to its end.
    pub lost_end: Option<String>,
    /// The robots that have no room to start.
    pub walled_in: Vec<usize>,
}

/// The planner, or a test's stand-in for it.
pub trait Solve: Fn(&Problem, Arc<Floor>, &[Carryover], &Options, &Budget) -> Result<Plan> {}
impl<F: Fn(&Problem, Arc<Floor>, &[Carryover], &Options, &Budget) -> Result<Plan>> Solve for F {}

impl Planning {
    /// The time limit counts from now.
    pub fn run(self) -> Outcome {
        self.run_with(&|problem: &Problem,
                        floor,
                        carryover: &[Carryover],
                        options: &Options,
                        budget: &Budget| {
            planner::replan(problem, Some(floor), carryover, options, budget)
        })
    }

    /// A panic in `solve` fails this planning and nothing else.
    pub fn run_with(self, solve: &impl Solve) -> Outcome {
        let budget = Budget::new(self.brief.options.time_limit, self.watch);
        let has_obstacles = self.brief.hindrances.iter().any(|hindrance| !hindrance.is_robot);
        let mut spare = (has_obstacles && !self.brief.essentials.is_empty()).then(|| self.brief.clone());
        let outcome = Outcome::of(self.id, self.brief, solve, &budget);
        // An obstacle may have gone since it was seen, so none is a reason to refuse an order.
        match spare.take_if(|_| outcome.plan.is_err()) {
            Some(mut brief) => {
                brief.hindrances.retain(|hindrance| hindrance.is_robot);
                Outcome::of(self.id, brief, solve, &budget)
            }
            None => outcome,
        }
    }
}

impl Outcome {
    fn of(id: u64, brief: Brief, solve: &impl Solve, budget: &Budget) -> Self {
        let mut outcome = Self {
            id,
            brief,
            problem: None,
            plan: Ok(Plan::default()),
            forecast: Forecast::default(),
            lost_end: None,
            walled_in: Vec::new(),
        };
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

    fn attempt(&mut self, solve: &impl Solve, budget: &Budget) -> Result<Plan> {
        let floor = self.obstructed_floor(budget)?;
        let brief = &self.brief;
        let blame = Blame::new(&brief.floor, &floor, &brief.hindrances);
        let (goals, left_out) = brief.goals(&blame);
        let (carryover, later) = brief.carryover(&goals);
        let problem = self.problem.insert(brief.problem(&floor, goals));
        let options = Options { allow_partial: true, ..brief.options.clone() };
        let mut plan = loop {
            let planned = blame.check_ends(problem).and_then(|()| match &brief.latest_jobs {
                _ if problem.robots.is_empty() => Ok((Plan::new(Vec::new(), true), Forecast::default())),
                Some(latest) => {
                    let stream = &Stream {
                        patience: brief.job_patience,
                        latest,
                        posts: brief.workers.iter().map(|worker| worker.post).collect(),
                        stays: brief.workers.iter().map(|worker| worker.stay).collect(),
                    };
                    Window {
                        problem,
                        floor: &floor,
                        carryover: &carryover,
                        later: &later,
                        workers: &brief.workers,
                        stream,
                        options: &options,
                    }
                    .plan(solve, budget)
                }
                None => {
                    Ok((solve(problem, floor.clone(), &carryover, &options, budget)?, Forecast::default()))
                }
            });
            let error = match planned {
                Ok((plan, forecast)) => {
                    self.forecast = forecast;
                    break plan;
                }
                Err(error) => error,
            };
            let Some(index) = error.end_at_fault() else { return Err(error) };
            let robot = &mut problem.robots[index];
            let cut_off = |end: Place| {
                blame.cut_off(end.at, [robot.start.at]).filter(|_| error.kind() == ErrorKind::Unsolvable)
            };
            let stays = |end: &Place| end.at == robot.start.at;
            let covered = robot.end.filter(stays).and_then(|end| blame.covered(end.at));
            let error = match covered.or_else(|| robot.end.and_then(cut_off)) {
                Some(why) => Error::unsolvable(format!("the end of robot {:?} {why}", robot.name)),
                None => error,
            };
            if brief.essentials.ends.contains(&robot.name) {
                return Err(error);
            }
            (self.lost_end, robot.end) = (Some(error.to_string()), None);
        };
        let ends: Vec<Option<Place>> = problem.robots.iter().map(|robot| robot.end).collect();
        blame.explain(problem, &mut plan.unserved);
        plan.unserved.extend(left_out);
        let brief = &mut self.brief;
        for (index, (worker, end)) in brief.workers.iter_mut().zip(ends).enumerate() {
            worker.later = self.forecast.later.get(index).cloned().unwrap_or_default();
            worker.stay = self.forecast.stays.get(index).copied().unwrap_or_default();
            worker.robot.end = self.forecast.last_places.get(index).copied().unwrap_or(end);
        }
        match plan.unserved.iter().find(|unserved| brief.essentials.goals.contains(&unserved.goal)) {
            Some(Unserved { kind, reason, goal }) => {
                let place = brief.ledger.find(goal).map(|open| open.goal.place.at);
                Err(Error::new(*kind, reason).blaming_goal_at(place))
            }
            None => Ok(plan),
        }
    }

    /// The floor with the hindrances on it. A robot that has no room to start there becomes one of them.
    fn obstructed_floor(&mut self, budget: &Budget) -> Result<Arc<Floor>> {
        let brief = &mut self.brief;
        let radius = |worker: &Worker| worker.robot.build.on(brief.usual).radius;
        let mut sizes: Vec<f64> = brief.workers.iter().map(radius).collect();
        sizes.sort_by(f64::total_cmp);
        sizes.dedup();
        limits::check_count("different values of robot_radius", sizes.len(), limits::SIZES)?;
        for size in sizes {
            brief.floor.sized(size, budget)?;
        }
        loop {
            let floor =
                brief.floor.obstructed(brief.hindrances.iter().flat_map(Hindrance::shapes), budget)?;
            let is_walled_in = |worker: &mut Worker| {
                let start = worker.lead_in.last().copied().unwrap_or(worker.robot.start.at);
                let has_room = |floor: &Arc<Floor>| floor.sized_if_ready(radius(worker)).can_start_at(start);
                !has_room(&floor) && (!brief.essentials.everyone || has_room(&brief.floor))
            };
            let walled_in: Vec<Worker> = brief.workers.extract_if(.., is_walled_in).collect();
            if walled_in.is_empty() {
                return Ok(floor);
            }
            let given = brief.hindrances.len();
            for Worker { index, robot, lead_in, .. } in walled_in {
                let gap = |hindrance: &&Hindrance| hindrance.gap(robot.start.at);
                let nearest = brief.hindrances[..given].iter().min_by(|a, b| gap(a).total_cmp(&gap(b)));
                let separation = robot.build.on(brief.usual).separation();
                let beside = nearest.filter(|nearest| gap(nearest) < separation);
                let beside = beside.map_or(String::new(), |nearest| format!(" beside {}", nearest.what));
                let excuse = format!("{} has no room to set off{beside}", robot.name);
                brief.hindrances.push(Hindrance {
                    what: format!("the claim of {} ({excuse})", robot.name),
                    is_robot: true,
                    shapes: vec![([vec![robot.start.at], lead_in].concat(), 0.5 * separation)],
                });
                brief.excuses.insert(robot.name, excuse);
                self.walled_in.push(index);
            }
        }
    }
}
