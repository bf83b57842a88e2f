//! One piece of planning, which carries all that it needs and so can run on another thread.

mod brief;
mod forecast;
mod hindrance;
mod window;

pub use brief::{Brief, Essentials, Worker};
pub use forecast::Forecast;
pub use hindrance::Hindrance;

use crate::map::Floor;
use crate::model::{Budget, Error, Options, Plan, Problem, Result, Watch, limits};
use crate::planner::{self, Carryover};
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
        fn replan(
            problem: &Problem,
            floor: Arc<Floor>,
            carryover: &[Carryover],
            options: &Options,
            budget: &Budget,
        ) -> Result<Plan> {
            planner::replan(problem, Some(floor), carryover, options, budget)
        }
        self.run_with(&replan)
    }

    /// A panic in `solve` fails this planning and nothing else.
    pub fn run_with(self, solve: &impl Solve) -> Outcome {
        let budget = Budget::new(self.brief.options.time_limit, self.watch);
        let has_obstacles = self.brief.hindrances.iter().any(|hindrance| !hindrance.is_robot);
        let spare = (has_obstacles && !self.brief.essentials.is_empty()).then(|| self.brief.clone());
        let outcome = Outcome::of(self.id, self.brief, solve, &budget);
        // An obstacle may have gone since it was seen, so none is a reason to refuse an order.
        match spare {
            Some(mut brief) if outcome.plan.is_err() => {
                brief.hindrances.retain(|hindrance| hindrance.is_robot);
                Outcome::of(self.id, brief, solve, &budget)
            }
            _ => outcome,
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

    /// Plans, and again without each end that is at fault and not essential.
    fn attempt(&mut self, solve: &impl Solve, budget: &Budget) -> Result<Plan> {
        let floor = self.obstructed_floor(budget)?;
        let brief = &self.brief;
        let blame = Blame::new(&brief.floor, &floor, &brief.hindrances);
        let (goals, left_out) = brief.goals(&blame);
        let (carryover, later) = brief.carryover(&goals);
        let problem = self.problem.insert(brief.problem(&floor, goals));
        let options = Options { allow_partial: true, ..brief.options.clone() };
        let plan_for = |problem: &Problem| {
            blame.check_ends(problem)?;
            if problem.robots.is_empty() {
                return Ok((Plan::new(Vec::new(), true), Forecast::default()));
            }
            let Some(stream) = &brief.stream() else {
                return Ok((
                    solve(problem, floor.clone(), &carryover, &options, budget)?,
                    Forecast::default(),
                ));
            };
            let window = Window {
                problem,
                floor: &floor,
                carryover: &carryover,
                later: &later,
                workers: &brief.workers,
                stream,
                options: &options,
            };
            window.plan(solve, budget)
        };
        let (mut plan, forecast) = loop {
            let error = match plan_for(problem) {
                Ok(planned) => break planned,
                Err(error) => error,
            };
            let Some(index) = error.end_at_fault() else { return Err(error) };
            let robot = &mut problem.robots[index];
            let error = blame.explain_end(robot, error);
            if brief.essentials.ends.contains(&robot.name) {
                return Err(error);
            }
            self.lost_end = Some(error.to_string());
            robot.end = None;
        };
        blame.explain(problem, &mut plan.unserved);
        plan.unserved.extend(left_out);
        self.brief.update_workers(problem, &forecast);
        self.forecast = forecast;
        self.brief.check_essential_goals(&plan)?;
        Ok(plan)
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
