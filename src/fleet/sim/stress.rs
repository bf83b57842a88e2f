//! One mission under seeded faults, audited after every step.

use super::audit::Audit;
use super::controller::Tuning;
use super::faults::{FAULTS, Fault, Mischief};
use super::floors::small_problem;
use super::localiser::AMCL_DISTANCE;
use super::mission::POSE_NOISE;
use super::site::{Kit, Site};
use super::world::World;
use crate::fleet::{GoalState, Order, Settings};
use crate::model::{Body, Effort, Options, Place, Problem, Result, Rng, rng};
use rand::RngExt;
use rand::seq::IndexedRandom;

/// In seconds: when the first order is given, and for how long faults strike on a small floor and on another.
const WARM_UP: f64 = 1.0;
const SMALL_STORM: f64 = 20.0;
const LARGE_STORM: f64 = 90.0;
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
    (
        settings,
        Kit {
            tuning,
            tells_profile: given.is_some() || rng.random_bool(0.7),
            has_costmap: rng.random_bool(0.5),
        },
    )
}

/// When which fault strikes whom, last first. Each mission draws from a few kinds, so that those meet often.
fn draw_faults(possible: &[Fault], storm: f64, robots: usize, rng: &mut Rng) -> Vec<(f64, Fault, usize)> {
    let count = rng.random_range(2..=8);
    let kinds: Vec<Fault> = possible.sample(rng, count).copied().collect();
    let strikes = (rng.random_range(0.2..0.7) * storm) as usize;
    let mut strike =
        || Some((rng.random_range(0.0..storm), *kinds.choose(rng)?, rng.random_range(0..robots)));
    let mut faults: Vec<_> = (0..strikes).filter_map(|_| strike()).collect();
    // A goal that outlives its adapter is a danger only while the robot is held up, so that often comes with a crash.
    let crashes = faults.iter().filter(|(_, fault, _)| *fault == Fault::AdapterCrash).step_by(2);
    faults.extend(crashes.map(|&(time, _, robot)| (time, Fault::HeldUp, robot)).collect::<Vec<_>>());
    faults.sort_by(|a, b| b.0.total_cmp(&a.0));
    faults
}

/// Runs the mission of this seed, on the given problem or else on a small random one.
pub fn stress(given: Option<&Problem>, seed: u64) -> Result<Trial> {
    stress_with(&FAULTS, given, seed)
}

pub fn stress_with(possible: &[Fault], given: Option<&Problem>, seed: u64) -> Result<Trial> {
    let mut rng = rng(seed, 0);
    let (settings, kit) = draw_fleet(given.map(|problem| problem.body), &mut rng);
    let problem = match given {
        Some(problem) => Problem { body: settings.body, ..problem.clone() },
        None => small_problem(settings.body, &mut rng)?,
    };
    let robots = problem.robots.len();
    let mut faults =
        draw_faults(possible, if given.is_some() { LARGE_STORM } else { SMALL_STORM }, robots, &mut rng);
    let mut site = Site::new(&problem, World::new(&problem, 0.0, POSE_NOISE, seed), settings, kit, rng)?;
    site.planning_time = site.rng.random_range(0.0..0.5);
    site.log.push((0.0, format!("{kit:?}, {settings:?}")));

    let options =
        Options { seed, effort: Effort::Fast, threads: 1, allow_partial: true, ..Options::default() };
    let ends = problem.robots.iter().filter_map(|robot| Some((robot.name.clone(), robot.end?))).collect();
    let template = Order { ends, options, ..Order::default() };
    let mut first = Some(Order { goals: problem.goals.clone(), ..template.clone() });
    let mut mischief = Mischief::new(&problem, template);
    let mut audit = Audit::new(settings, kit.tuning.tolerance, robots);
    let frame = site.floor.source.frame;
    let patience = DEADLOCK_TIME
        + 4.0 * (frame.width + frame.height) as f64 * frame.resolution / settings.body.max_speed;
    let (mut trial, mut progress_at) = (Trial::default(), 0.0);
    trial.failure = loop {
        let now = site.now();
        if let Some(order) = first.take_if(|_| now >= WARM_UP) {
            audit.send(order, &mut site);
        }
        while let Some((_, fault, robot)) = faults.pop_if(|(due, ..)| *due <= now) {
            mischief.strike(fault, robot, &mut site, &mut audit);
        }
        mischief.mend(&mut site, &mut audit);
        site.think()?;
        if let Err(failure) = audit.check(&mut site) {
            break Some(failure);
        }
        let is_calm = first.is_none() && faults.is_empty() && mischief.is_over();
        if std::mem::replace(&mut trial.served, audit.goals_served()) < trial.served || !is_calm {
            progress_at = now;
        }
        if site.world.steps().is_multiple_of(20) {
            mischief.attend(&mut site);
            if is_calm && audit.is_all_done(&site) {
                break None;
            }
            if now - progress_at > patience {
                break Some(deadlock(&site));
            }
        }
        site.drive();
    };
    Ok(Trial {
        faults: site.log.iter().filter(|(_, line)| line.starts_with("fault")).count(),
        plans: site.timings.plans.len(),
        least_distance: site.world.least_distance,
        duration: site.now(),
        log: site.log,
        ..trial
    })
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
    lines.join("; ")
}
