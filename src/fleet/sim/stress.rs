//! One mission under seeded faults, audited after every step.

use super::audit::Audit;
use super::controller::Tuning;
use super::faults::{FAULTS, Fault, SITE_FAULTS, VEHICLE_FAULTS};
use super::floors::{make_vehicles, small_problem};
use super::localiser::AMCL_DISTANCE;
use super::mischief::Mischief;
use super::site::Site;
use super::sound::POSE_NOISE;
use super::vehicle::Kit;
use super::world::{STEPS_A_SECOND, World, charge_times};
use crate::fleet::{GoalState, Order, Settings};
use crate::model::{Body, Effort, Error, Job, Options, Place, Problem, Result, Rng, rng};
use rand::RngExt;
use rand::seq::IndexedRandom;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

/// In seconds: when the first order is given, and for how long faults strike on a small floor and on another.
const WARM_UP: f64 = 1.0;
const SMALL_STORM: f64 = 20.0;
const LARGE_STORM: f64 = 90.0;
/// In a long mission: the mean pause between two faults.
const FAULT_PAUSE: f64 = 30.0;
const HOUR: f64 = 3600.0;
/// After the faults, a fleet that serves no goal for this long, and the time to cross its floor, is deadlocked.
const DEADLOCK_TIME: f64 = 300.0;

/// How a mission went.
#[derive(Clone, Debug, Default)]
pub struct Trial {
    /// The promise that was broken, if any.
    pub failure: Option<String>,
    pub faults: usize,
    pub served: usize,
    pub plans: usize,
    pub least_distance: f64,
    /// In simulated seconds.
    pub duration: f64,
    /// What happened, each with its time.
    pub log: Vec<(f64, String)>,
}

/// How an hour of a long mission went.
#[derive(Clone, Debug, Default)]
pub struct Hour {
    /// Since the mission began.
    pub jobs_done: usize,
    pub jobs_cancelled: usize,
    pub jobs_failed: usize,
    pub jobs_open: usize,
    /// What each of its plans took, in real time.
    pub plans: Vec<Duration>,
    pub log: Vec<(f64, String)>,
}

/// A fault that is to come.
#[derive(Clone, Copy)]
struct Strike {
    at: f64,
    fault: Fault,
    robot: usize,
}

impl Strike {
    fn draw(span: Range<f64>, kinds: &[Fault], robots: usize, rng: &mut Rng) -> Option<Self> {
        Some(Self {
            at: rng.random_range(span),
            fault: *kinds.choose(rng)?,
            robot: rng.random_range(0..robots),
        })
    }
}

/// Draws the robots' controllers and localisation, with settings that cover their errors.
fn draw_fleet(given: Option<Body>, rng: &mut Rng) -> (Settings, Kit) {
    let lags = rng.random_bool(0.4);
    let is_stock = given.is_none() && rng.random_bool(0.3);
    let localisation_error = if given.is_none() && !is_stock && rng.random_bool(0.4) { 0.1 } else { 0.0 };
    let body = given.unwrap_or_default();
    let tracking_error = if is_stock { 0.3 } else { Body::DRIVING_MARGIN.max(body.safety_margin) };
    let safety_margin = tracking_error + localisation_error;
    let has_room = lags || is_stock || localisation_error > 0.0 || rng.random_bool(0.5);
    let room = if has_room { safety_margin + Body::PREFERRED_MARGIN - Body::DRIVING_MARGIN } else { 0.0 };
    let preferred_margin = room.max(body.preferred_margin);
    let settings = Settings {
        localisation_error,
        pose_lag: if lags { AMCL_DISTANCE } else { 0.0 },
        ..Settings::new(Body { safety_margin, preferred_margin, ..body })
    };
    let tuning = if is_stock { Tuning::STOCK } else { Tuning::TIGHT };
    let tells_profile = given.is_some() || rng.random_bool(0.7);
    (settings, Kit { tuning, tells_profile, has_costmap: rng.random_bool(0.5) })
}

/// With the faults of its zones, batteries and vehicles. Those of zones and batteries come twice, so that most such
/// missions draw one.
fn with_site_faults(possible: &[Fault], problem: &Problem) -> Vec<Fault> {
    let is_furnished = !problem.premises.zones.is_empty() || problem.has_batteries();
    let has_vehicles = problem.robots.iter().any(|robot| robot.vehicle.is_some());
    [
        possible,
        &SITE_FAULTS.repeat(if is_furnished { 2 } else { 0 }),
        &VEHICLE_FAULTS.repeat(usize::from(has_vehicles)),
    ]
    .concat()
}

/// When which fault strikes whom, last first. Each mission draws from a few kinds, so that those meet often.
fn draw_faults(possible: &[Fault], storm: f64, robots: usize, rng: &mut Rng) -> Vec<Strike> {
    let count = rng.random_range(2..=8);
    let kinds: Vec<Fault> = possible.sample(rng, count).copied().collect();
    let strikes = (rng.random_range(0.2..0.7) * storm) as usize;
    let mut faults: Vec<Strike> =
        (0..strikes).filter_map(|_| Strike::draw(0.0..storm, &kinds, robots, rng)).collect();
    // A goal that outlives its adapter is a danger only while the robot is held up, so that often comes with a crash.
    let crashes = faults.iter().filter(|strike| strike.fault == Fault::AdapterCrash).step_by(2);
    faults.extend(crashes.map(|&crash| Strike { fault: Fault::HeldUp, ..crash }).collect::<Vec<_>>());
    faults.sort_by(|a, b| b.at.total_cmp(&a.at));
    faults
}

/// Runs the mission of this seed, on the given problem or else on a small random one. Every third of those is furnished,
/// and every fifth has vehicles.
pub fn stress(given: Option<&Problem>, seed: u64) -> Result<Trial> {
    stress_with(FAULTS, given, seed)
}

pub fn stress_with(possible: &[Fault], given: Option<&Problem>, seed: u64) -> Result<Trial> {
    let mut rng = rng(seed, 0);
    let (settings, kit) = draw_fleet(given.map(|problem| problem.body), &mut rng);
    let problem = match given {
        Some(problem) => Problem { body: settings.body, ..problem.without_docks() },
        None if seed % 5 == 1 => {
            make_vehicles(small_problem(settings.body, seed.is_multiple_of(3), &mut rng)?, &mut rng)
        }
        None => small_problem(settings.body, seed.is_multiple_of(3), &mut rng)?,
    };
    let storm = if given.is_some() { LARGE_STORM } else { SMALL_STORM };
    let faults = draw_faults(&with_site_faults(possible, &problem), storm, problem.robots.len(), &mut rng);
    let mut ordeal = Ordeal::new(&problem, settings, kit, seed, rng)?;
    ordeal.faults = faults;
    ordeal.mischief.client.add(problem.jobs().map(|job| job.later_by(WARM_UP)).collect());
    ordeal.play(f64::INFINITY)?;
    Ok(ordeal.finish())
}

/// Runs the problem's jobs again and again for so many hours, under faults of every kind, and then until they are done.
pub fn endure(
    given: &Problem,
    seed: u64,
    hours: u32,
    mut tell: impl FnMut(Hour) -> Result<()>,
) -> Result<Trial> {
    let (mut rng, jobs) = (rng(seed, 0), given.jobs().collect::<Vec<_>>());
    let last_release = jobs.iter().map(|job| job.release).fold(0.0, f64::max);
    if last_release < 1.0 {
        return Err(Error::invalid("it has no stream of jobs to repeat; give it jobs with a `release`"));
    }
    let (settings, kit) = draw_fleet(Some(given.body), &mut rng);
    // The time after which the stream begins again.
    let round = last_release * (1.0 + 1.0 / jobs.len() as f64);
    let problem = Problem { body: settings.body, ..given.without_docks() };
    let possible = with_site_faults(FAULTS, &problem);
    let mut ordeal = Ordeal::new(&problem, settings, kit, seed, rng)?;
    for hour in 0..hours {
        let span = HOUR * f64::from(hour)..HOUR * f64::from(hour + 1);
        for number in (span.start / round) as u64..=(span.end / round) as u64 {
            let again = |job: &&Arc<Job>| Job {
                name: format!("{}.{number}", job.name),
                ..job.later_by(WARM_UP + number as f64 * round)
            };
            ordeal
                .mischief
                .client
                .add(jobs.iter().map(again).filter(|job| span.contains(&(job.release - WARM_UP))).collect());
        }
        let rng = &mut ordeal.site.rng;
        let mut strike = || Strike::draw(span.clone(), &possible, problem.robots.len(), rng);
        ordeal.faults = (0..(HOUR / FAULT_PAUSE) as usize).filter_map(|_| strike()).collect();
        ordeal.faults.sort_by(|a, b| b.at.total_cmp(&a.at));
        ordeal.play(if hour + 1 < hours { span.end } else { f64::INFINITY })?;
        tell(ordeal.take_hour())?;
        if ordeal.trial.failure.is_some() {
            break;
        }
    }
    Ok(ordeal.finish())
}

struct Ordeal<'a> {
    site: Site,
    mischief: Mischief<'a>,
    audit: Audit,
    /// The order with the problem's goals and ends, until it is sent.
    first: Option<Order>,
    /// Last first.
    faults: Vec<Strike>,
    trial: Trial,
    /// When a goal was last served, or a fault held.
    progress_at: f64,
    /// For how long after that the fleet is not taken to be deadlocked.
    patience: f64,
}

impl<'a> Ordeal<'a> {
    fn new(problem: &'a Problem, settings: Settings, kit: Kit, seed: u64, rng: Rng) -> Result<Self> {
        let mut site = Site::new(problem, World::new(problem, 0.0, POSE_NOISE, seed), settings, kit, rng)?;
        site.planning_time = site.rng.random_range(0.0..0.5);
        for terminal in site.vehicles.iter_mut().filter_map(|vehicle| vehicle.terminal.as_mut()) {
            terminal.cancels_at_nodes = site.rng.random_bool(0.3);
        }
        site.log.push((0.0, format!("{kit:?}, {settings:?}")));
        let options =
            Options { seed, effort: Effort::Fast, threads: 1, allow_partial: true, ..Options::default() };
        let ends = problem.robots.iter().filter_map(|robot| Some((robot.name.clone(), robot.end?))).collect();
        let template = Order { ends, options, ..Order::default() };
        let goals = problem.goals.iter().filter(|goal| goal.part.is_none()).cloned().collect();
        let frame = site.floor.source.frame;
        let slowest = problem.bodies().map(|body| body.max_speed).fold(f64::INFINITY, f64::min);
        let crossings = 4.0 * (frame.width + frame.height) as f64 * frame.resolution / slowest;
        let charges: f64 = charge_times(problem).sum();
        Ok(Self {
            first: Some(Order { goals, ..template.clone() }),
            mischief: Mischief::new(problem, template),
            audit: Audit::new(settings, kit.tuning.tolerance, problem.robots.len()),
            faults: Vec::new(),
            trial: Trial::default(),
            progress_at: 0.0,
            patience: DEADLOCK_TIME + crossings + charges,
            site,
        })
    }

    /// Up to a time; with no limit, until all is done. A failure ends it.
    fn play(&mut self, until: f64) -> Result<()> {
        while self.site.now() < until && self.trial.failure.is_none() {
            let (now, site, audit) = (self.site.now(), &mut self.site, &mut self.audit);
            if let Some(order) = self.first.take_if(|_| now >= WARM_UP) {
                audit.send(order, site);
            }
            while let Some(Strike { fault, robot, .. }) = self.faults.pop_if(|strike| strike.at <= now) {
                self.mischief.strike(fault, robot, site, audit);
            }
            self.mischief.mend(site, audit);
            self.mischief.client.step(site)?;
            for job in self.mischief.client.accepted.drain(..) {
                audit.note_accepted(job);
            }
            site.think()?;
            self.trial.failure = audit.check(site).err();
            let is_calm = self.first.is_none() && self.faults.is_empty() && self.mischief.is_over();
            if audit.goals_served() > self.trial.served || !is_calm {
                self.progress_at = now;
            }
            self.trial.served = audit.goals_served();
            if site.world.steps().is_multiple_of(STEPS_A_SECOND) && self.trial.failure.is_none() {
                self.mischief.attend(site);
                if is_calm && until == f64::INFINITY && audit.is_all_done(site) {
                    break;
                }
                self.trial.failure = (now - self.progress_at > self.patience && !audit.is_all_done(site))
                    .then(|| deadlock(site));
            }
            site.drive();
        }
        Ok(())
    }

    /// Takes the log and the timings, so that those do not grow either.
    fn take_hour(&mut self) -> Hour {
        let (jobs, timings) = (&self.audit.jobs, std::mem::take(&mut self.site.timings));
        self.trial.faults = self.mischief.strikes;
        self.trial.plans += timings.plans.len();
        Hour {
            jobs_done: jobs.done,
            jobs_cancelled: jobs.cancelled,
            jobs_failed: jobs.failed,
            jobs_open: jobs.open_jobs().count(),
            plans: timings.plans,
            log: std::mem::take(&mut self.site.log),
        }
    }

    fn finish(mut self) -> Trial {
        let log = self.take_hour().log;
        Trial { least_distance: self.site.world.least_distance, duration: self.site.now(), log, ..self.trial }
    }
}

fn deadlock(site: &Site) -> String {
    let Some(service) = &site.service else { return "the service is down".into() };
    let status = service.status();
    let mut lines = vec![format!("work that can be done is left, and the mission is {:?}", status.state)];
    for robot in &status.robots {
        let end = service
            .memory()
            .ledger
            .ends
            .get(&robot.name)
            .map_or(String::new(), |end| format!(", ends at {end}"));
        lines.push(format!(
            "{}, is at {}{end}",
            robot.description,
            Place::from(site.world.pose(robot.index))
        ));
    }
    for goal in status.goals.iter().filter(|goal| goal.state != GoalState::Served) {
        lines.push(format!("{} is {:?}: {}{}", goal.name, goal.state, goal.robot, goal.reason));
    }
    for job in service.jobs().iter().filter(|job| job.state.is_open()).take(20) {
        lines.push(format!("{} is {:?}: {} {}", job.job.name, job.state, job.robot, job.message));
    }
    lines.join("; ")
}
