//! A whole mission on a sound network, with the delays and mishaps that the user asks for.

use super::audit;
use super::client::Client;
use super::network::Weather;
use super::site::Site;
use super::trace::Recorder;
use super::vehicle::Connections;
use super::world::charge_times;
use crate::fleet::{Answer, MissionState, Order, Refusal, Service};
use crate::model::geometry::distance;
use crate::model::{
    Budget, Error, ErrorKind, FloorMap, Goal, Job, Options, Place, Plan, Point, Problem, Result, Unserved,
};
use crate::planner;
use rand::RngExt;
use rand::seq::IndexedRandom;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The simulated time that a replan takes.
const PLANNING_LATENCY: f64 = 0.2;

const OBSTACLE_RADIUS: f64 = 0.5;

/// A mission that stays blocked for this long is over.
const BLOCKED_FOR_GOOD: f64 = 30.0;
/// One that runs while nobody moves for this long, beyond any dwell or charge, is deadlocked.
const DEADLOCK_TIME: f64 = 300.0;
const FIRST_TICKET: u64 = 1;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scenario {
    /// The share of time that each robot stands stalled.
    pub delays: f64,
    /// Obstacles that appear on robots' paths.
    pub blocks: usize,
    /// Robots that stop for good; every second one also goes silent.
    pub breakdowns: usize,
    /// Goals, or jobs without a release, that are held back and come on the way. Goals that are linked by `after` come together.
    pub late_goals: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Summary {
    /// What the robots really did, with the goals that were left under `unserved`.
    pub trace: Plan,
    pub planned_makespan: f64,
    pub planned_flowtime: f64,
    pub replans: u32,
    pub contacts: usize,
    /// How many of the scenario's breakdowns have found a robot under way. Each obstacle is a map update.
    pub breakdowns: usize,
    pub least_distance: f64,
    /// Open goals that a working robot could have reached.
    pub forsaken: Vec<String>,
    /// The robots that have not reached their ends.
    pub short_of_end: Vec<String>,
    /// Why the mission is blocked.
    pub message: String,
    /// The mission was running, but nobody moved any more.
    pub deadlocked: bool,
    pub mean_tick: Duration,
    pub replan_times: Vec<Duration>,
    pub reordering_times: Vec<Duration>,
    pub map_update_times: Vec<Duration>,
}

impl Summary {
    pub fn is_complete(&self) -> bool {
        self.trace.unserved.is_empty() && self.short_of_end.is_empty() && !self.deadlocked
    }
}

enum Mishap {
    Block,
    Breakdown { silent: bool },
    Append(Vec<Goal>),
    Submit(Job),
}

struct Run<'a> {
    problem: &'a Problem,
    options: &'a Options,
    budget: &'a Budget,
    site: Site,
    recorder: Recorder,
    client: Client,
    broken: Vec<usize>,
    /// Orders without an answer.
    asked: usize,
    summary: Summary,
}

/// Each plan gets the options' time limit; `budget` is for cancelling. `progress` is told the goals served.
pub fn simulate(
    problem: &Problem,
    options: &Options,
    scenario: Scenario,
    budget: &Budget,
    progress: &(dyn Fn(usize) + Sync),
) -> Result<Summary> {
    if !problem.is_metric() {
        return on_cells(problem, options, scenario, budget, progress);
    }
    let problem = &problem.without_docks();
    let mut site = Site::sound(problem, options, scenario.delays, budget)?;
    site.warm_up()?;
    let recorder = Recorder::new(problem, site.now());
    // An obstacle may come to lie on the stop of a job that is still to be sent.
    let client = Client::new(Options { allow_partial: true, ..options.clone() }, site.now());
    let mut run = Run {
        problem,
        options,
        budget,
        site,
        recorder,
        client,
        broken: Vec::new(),
        asked: 0,
        summary: Summary::default(),
    };
    let mishaps = run.begin(scenario)?;
    run.play(mishaps, progress)?;
    run.finish()
}

/// Robots on cells keep to their steps, so nothing can go wrong.
fn on_cells(
    problem: &Problem,
    options: &Options,
    scenario: Scenario,
    budget: &Budget,
    progress: &(dyn Fn(usize) + Sync),
) -> Result<Summary> {
    if scenario != Scenario::default() {
        return Err(Error::invalid(
            "--delays, --blocks, --breakdowns and --late-goals need a metric map; on a cell map, give jobs a `release`",
        ));
    }
    Ok(Summary {
        trace: planner::run_on_cells(problem, options, budget, progress)?,
        least_distance: f64::INFINITY,
        ..Summary::default()
    })
}

/// Takes the last goals, each with all that `after` links it to, until so many are taken.
fn hold_back(goals: &mut Vec<Goal>, count: usize) -> Vec<Vec<Goal>> {
    let (mut held, fewest) = (Vec::new(), goals.len().saturating_sub(count));
    while goals.len() > fewest {
        let mut family: Vec<Goal> = goals.pop().into_iter().collect();
        let mut next = 0;
        while let Some(Goal { name, after, .. }) = family.get(next).cloned() {
            family.extend(goals.extract_if(.., |other| {
                other.after.as_ref() == Some(&name) || after.as_ref() == Some(&other.name)
            }));
            next += 1;
        }
        held.push(family);
    }
    held
}

impl Run<'_> {
    fn service(&self) -> Result<&Service> {
        self.site.service.as_ref().ok_or_else(|| Error::internal("the simulated service is down"))
    }

    fn ends(&self) -> Vec<(String, Place)> {
        self.problem.robots.iter().filter_map(|robot| Some((robot.name.clone(), robot.end?))).collect()
    }

    /// Starts the mission, and returns what will happen, last first.
    fn begin(&mut self, scenario: Scenario) -> Result<Vec<(f64, Mishap)>> {
        let mut goals: Vec<Goal> =
            self.problem.goals.iter().filter(|goal| goal.part.is_none()).cloned().collect();
        let (mut jobs, later): (Vec<Job>, Vec<Job>) =
            self.problem.jobs().map(|job| Job::clone(job)).partition(|job| job.release == 0.0);
        let mut mishaps: Vec<Mishap> = (0..scenario.blocks).map(|_| Mishap::Block).collect();
        mishaps.extend((0..scenario.breakdowns).map(|number| Mishap::Breakdown { silent: number % 2 == 1 }));
        let late_jobs = scenario.late_goals.saturating_sub(goals.len()).min(jobs.len());
        mishaps.extend(hold_back(&mut goals, scenario.late_goals).into_iter().map(Mishap::Append));
        mishaps.extend(jobs.drain(jobs.len() - late_jobs..).map(Mishap::Submit));
        let last_release = later.iter().map(|job| job.release).fold(0.0, f64::max);
        let first_release =
            self.problem.goals.iter().map(|goal| goal.terms().release).reduce(f64::min).unwrap_or(0.0);
        self.client.add([jobs, later].concat());
        self.client.step(&mut self.site)?;
        self.order(Order { goals, ends: self.ends(), options: self.options.clone(), ..Order::default() });
        self.site.think()?;
        if let Some(plan) =
            self.take_answers()?.filter(|_| !self.problem.has_jobs() && !self.problem.has_batteries())
        {
            self.summary.planned_makespan = plan.makespan;
            self.summary.planned_flowtime = plan.flowtime;
        }
        let ends = self.service()?.jobs().into_iter().filter_map(|job| job.end);
        let expected = ends.fold(self.summary.planned_makespan.max(last_release), f64::max);
        self.site.planning_time = PLANNING_LATENCY;
        // The mishaps come in the first part of the time that the work is expected to take.
        let now = self.site.now() + first_release;
        let span = 0.7 * (expected - first_release).max(0.0) / (1.0 - scenario.delays) + 1.0;
        let mut mishaps: Vec<(f64, Mishap)> =
            mishaps.into_iter().map(|mishap| (now + self.site.rng.random_range(0.0..span), mishap)).collect();
        mishaps.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(mishaps)
    }

    fn order(&mut self, order: Order) {
        self.site.order(order);
        self.asked += 1;
    }

    /// The last plan that an order has got. The refusal of the first order ends the simulation; a late goal that
    /// is refused is left unserved.
    fn take_answers(&mut self) -> Result<Option<Arc<Plan>>> {
        let mut last = None;
        for (ticket, answer) in self.site.answers.drain(..) {
            self.asked -= 1;
            match answer {
                Answer::Planned { plan, .. } => last = Some(plan),
                Answer::Refused { why: Refusal::Error(error), .. } if ticket == FIRST_TICKET => {
                    return Err(error);
                }
                Answer::Refused { why: Refusal::Error(_), .. } => {}
                Answer::Refused { why, .. } => return Err(Error::internal(format!("{why:?}"))),
            }
        }
        Ok(last)
    }

    fn play(&mut self, mut mishaps: Vec<(f64, Mishap)>, progress: &dyn Fn(usize)) -> Result<()> {
        let longest_dwell = self.problem.goals.iter().map(|goal| goal.dwell).fold(0.0, f64::max);
        let longest_dwell = charge_times(self.problem).fold(longest_dwell, f64::max);
        let (mut moved_at, mut ran_at, mut stood_at) = (0.0, 0.0, 0.0);
        loop {
            let now = self.site.now();
            if self.recorder.record(&mut self.site) {
                progress(self.recorder.served());
            }
            let state = self.service()?.state();
            if self.site.world.is_anyone_moving() {
                moved_at = now;
            }
            if state == MissionState::Running {
                ran_at = now;
            } else {
                stood_at = now;
            }
            self.summary.deadlocked = state == MissionState::Running
                && now - f64::max(moved_at, stood_at) > DEADLOCK_TIME + longest_dwell;
            let is_over =
                (state == MissionState::Completed || now - ran_at > BLOCKED_FOR_GOOD) && now > moved_at;
            // Where the robots go to wait after the last job is of no interest, unless the site says where.
            let is_done = self.problem.has_jobs()
                && self.recorder.served() == self.problem.goals.len()
                && self.ends().is_empty()
                && self.problem.premises.parking.is_empty();
            let has_all_come = mishaps.is_empty() && self.asked == 0 && self.client.is_done();
            if self.summary.deadlocked || is_done || (is_over && has_all_come) {
                return Ok(());
            }
            if self.budget.is_spent() {
                return Err(Error::timeout("the simulation was cut short"));
            }
            // In a lull of a stream, nobody is under way for a fault to happen to.
            let is_lull = !self.client.is_done() && now > moved_at;
            let must_wait =
                |mishap: &Mishap| is_lull && matches!(mishap, Mishap::Block | Mishap::Breakdown { .. });
            if let Some((_, mishap)) =
                mishaps.pop_if(|(due, mishap)| *due <= now && self.asked == 0 && !must_wait(mishap))
            {
                self.suffer(mishap)?;
                ran_at = now;
            }
            self.site.drive();
            if self.client.step(&mut self.site)? {
                self.client.accepted.clear();
                ran_at = now;
            }
            self.site.think()?;
            self.take_answers()?;
        }
    }

    fn suffer(&mut self, mishap: Mishap) -> Result<()> {
        match mishap {
            Mishap::Block => self.block()?,
            Mishap::Breakdown { silent } => self.break_down(silent)?,
            Mishap::Submit(job) => self.client.add(vec![job]),
            Mishap::Append(goals) => {
                let ends =
                    if self.service()?.state() == MissionState::Completed { self.ends() } else { Vec::new() };
                let options = Options { allow_partial: true, ..self.options.clone() };
                self.order(Order { goals, ends, append: true, preview: false, options });
            }
        }
        Ok(())
    }

    /// A robot that is under way stops for good, unless it is the last that works.
    fn break_down(&mut self, silent: bool) -> Result<()> {
        let robots = self.service()?.status().robots.into_iter().filter(|robot| robot.driven < robot.length);
        let busy: Vec<usize> =
            robots.map(|robot| robot.index).filter(|robot| !self.broken.contains(robot)).collect();
        let spares_one = self.broken.len() + 1 < self.problem.robots.len();
        if let Some(&robot) = busy.choose(&mut self.site.rng).filter(|_| spares_one) {
            self.site.world.break_down(robot, f64::INFINITY);
            self.broken.push(robot);
            if silent {
                self.site.vehicles[robot].connections =
                    Connections { link: Weather::Cut, senses: Weather::Cut, ..Connections::default() };
            }
        }
        Ok(())
    }

    /// Drops an obstacle somewhere on a robot's way, but on no robot.
    fn block(&mut self) -> Result<()> {
        let (count, margin) = (self.problem.robots.len(), self.site.floor.body.safety_margin);
        let braking = OBSTACLE_RADIUS
            + self
                .problem
                .bodies()
                .map(|body| 2.0 * (body.radius + margin) + body.max_speed)
                .fold(0.0, f64::max);
        let draws: Vec<(usize, f64)> = (0..50)
            .map(|_| (self.site.rng.random_range(0..count), self.site.rng.random_range(0.0..=1.0)))
            .collect();
        let service = self.service()?;
        let mut spots = draws.into_iter().map(|(robot, share)| service.point_ahead(robot, share));
        let is_clear =
            |&spot: &Point| (0..count).all(|robot| distance(self.site.world.pose(robot).at, spot) > braking);
        let Some(spot) = spots.find(is_clear) else { return Ok(()) };
        let mut map = FloorMap::clone(&self.site.floor.source);
        map.block_near(spot, spot, OBSTACLE_RADIUS);
        let began = Instant::now();
        let floor = self.site.floor.updated(Arc::new(map), self.budget)?;
        self.summary.map_update_times.push(began.elapsed());
        self.site.set_floor(floor);
        Ok(())
    }

    fn finish(self) -> Result<Summary> {
        let (service, world) = (self.service()?, &self.site.world);
        let (status, ledger) = (service.status(), &service.memory().ledger);
        let mut trace = self.recorder.trace(self.problem, world);
        let served: HashSet<&String> =
            trace.robots.iter().flat_map(|robot| &robot.goals).map(|visit| &visit.goal).collect();
        let troubles: HashMap<String, String> = service
            .jobs()
            .into_iter()
            .map(|job| (job.job.name.clone(), job.message))
            .chain(self.client.refusals.clone())
            .collect();
        let unserved = self.problem.goals.iter().filter(|goal| !served.contains(&goal.name)).map(|goal| {
            let reason = match goal.job() {
                Some(job) => troubles.get(&job.name).filter(|why| !why.is_empty()).cloned(),
                None => ledger.find(&goal.name).and_then(|open| open.robot.clone().err()),
            };
            let reason = reason.unwrap_or_else(|| format!("goal {:?} was not reached", goal.name));
            Unserved { goal: goal.name.clone(), reason, kind: ErrorKind::Unsolvable }
        });
        trace.unserved = unserved.collect();
        trace.note_leadtime(self.problem, self.options.objective);
        let is_short = |(index, robot): (usize, &crate::model::Robot)| {
            let is_far = robot.end.is_some_and(|end| {
                distance(world.pose(index).at, end.at) > self.problem.body.goal_tolerance + 0.1
            });
            (is_far || service.is_short_of_its_end(index)).then(|| robot.name.clone())
        };
        Ok(Summary {
            trace,
            forsaken: if ledger.open.is_empty() && service.memory().jobs.open.is_empty() {
                Vec::new()
            } else {
                self.forsaken()?
            },
            short_of_end: self.problem.robots.iter().enumerate().filter_map(is_short).collect(),
            message: status.message,
            replans: status.history.plan_id as u32 - 1 - status.history.routine,
            contacts: world.contacts,
            breakdowns: self.broken.len(),
            least_distance: world.least_distance,
            mean_tick: self.site.timings.ticks / world.steps() as u32,
            reordering_times: self.site.timings.reorderings.clone(),
            replan_times: self.site.timings.plans[1..].to_vec(),
            ..self.summary.clone()
        })
    }

    fn forsaken(&self) -> Result<Vec<String>> {
        let (service, world) = (self.service()?, &self.site.world);
        let wreck =
            |&robot: &usize| [vec![world.pose(robot).at], service.claim(robot).trail.clone()].concat();
        let wrecks: Vec<Vec<Point>> = self.broken.iter().map(wreck).collect();
        let radius = 0.5 * self.site.floor.body.separation();
        let floor = self.site.floor.obstructed(wrecks.iter().map(|line| (&line[..], radius)), self.budget)?;
        let working =
            self.problem.robots.iter().enumerate().filter(|(index, _)| !self.broken.contains(index));
        let working: Vec<(&str, Point)> =
            working.map(|(index, robot)| (robot.name.as_str(), world.pose(index).at)).collect();
        Ok(audit::forsaken(&floor, service.memory(), &working))
    }
}
