//! Checks a finished plan against its problem. It shares no logic with the solvers: only the model.

mod batteries;
mod cells;
mod metric;
mod services;
#[cfg(test)]
mod tests;
mod track;
mod zones;

use crate::model::{Error, Map, Plan, Problem, Result, Robot, RobotPlan};
use rayon::prelude::*;
use std::collections::HashMap;
use track::Track;

/// For rounding in a plan file, in metres, seconds and radians.
const SLACK: f64 = 1e-3;

macro_rules! require {
    ($condition:expr, $($reason:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(crate::model::Error::invalid(format!($($reason)+)));
        }
    };
}
use require;

/// How closely the robots must keep to their limits. Walls and separation are always strict.
#[derive(Clone, Copy)]
struct Leeway {
    speed: f64,
    position: f64,
    yaw: f64,
    /// Between a robot's yaw and its line of travel.
    slip: f64,
    /// In metres: how deep in a zone its rules begin.
    depth: f64,
    /// The share of a robot's motion that may go against a one-way zone.
    drift: f64,
    /// Of a full battery.
    level: f64,
}

impl Leeway {
    const OF_A_PLAN: Self =
        Self { speed: 1.0, position: 0.0, yaw: 0.1, slip: 0.35, depth: 0.005, drift: 0.01, level: SLACK };
    const OF_A_TRACE: Self = Self {
        speed: 1.2,
        position: 0.1,
        yaw: 0.35,
        slip: std::f64::consts::FRAC_PI_2,
        depth: 0.15,
        drift: 0.5,
        level: 0.02,
    };
}

/// Checks that a plan is valid for a problem: starts, ends, motion, walls, separation at every instant,
/// zones, batteries, services, loads and totals. The times must keep the passing order that the plan has; that it
/// lacks no wait is not checked.
///
/// # Errors
/// With the first rule that the plan breaks.
pub fn check(problem: &Problem, plan: &Plan) -> Result<()> {
    check_with(problem, plan, Leeway::OF_A_PLAN)
}

/// The same for what robots really drove, with the room that a controller needs.
///
/// # Errors
/// With the first rule that the robots broke.
pub fn check_trace(problem: &Problem, trace: &Plan) -> Result<()> {
    check_with(problem, trace, Leeway::OF_A_TRACE)
}

fn check_with(problem: &Problem, plan: &Plan, mut leeway: Leeway) -> Result<()> {
    problem.validate()?;
    let metric = problem.is_metric();
    let by_name: HashMap<&str, &RobotPlan> =
        plan.robots.iter().map(|robot| (robot.name.as_str(), robot)).collect();
    require!(
        plan.robots.len() == problem.robots.len(),
        "the plan has {} robots, the problem {}",
        plan.robots.len(),
        problem.robots.len()
    );
    leeway.position = if metric { leeway.position + problem.body.goal_tolerance + SLACK } else { 0.0 };
    let mut tracks = Vec::new();
    for robot in &problem.robots {
        let name = robot.name.as_str();
        let given =
            by_name.get(name).ok_or_else(|| Error::invalid(format!("the plan has no robot {name:?}")))?;
        let track = Track::new(given, robot.build.on(problem.body))?;
        check_start_and_end(robot, &track, metric, leeway)?;
        tracks.push(track);
    }
    match &problem.map {
        Map::Cells(map) => cells::check(map, &tracks)?,
        Map::Floor(map) => {
            metric::check(map, &tracks, leeway)?;
            zones::check(&problem.premises, &tracks, leeway)?;
            batteries::check(problem, &tracks, leeway)?;
        }
    }
    let busy_until = services::check(problem, plan, &tracks, leeway)?;
    let finishes = || tracks.iter().zip(&busy_until).map(|(track, &busy)| track.last_motion().max(busy));
    let slack = if metric { 0.01 * tracks.len() as f64 } else { 0.0 };
    for (total, claimed, real) in [
        ("flowtime", plan.flowtime, finishes().sum::<f64>()),
        ("makespan", plan.makespan, finishes().fold(0.0, f64::max)),
    ] {
        require!((claimed - real).abs() <= slack, "{total} is {real}, not {claimed}");
    }
    check_passing_order(plan)
}

/// Makes the checks on every thread, but reports the first failure in their order.
fn check_each<T: Sync>(items: &[T], check: impl Fn(&T) -> Result<()> + Sync + Send) -> Result<()> {
    items.par_iter().map(check).find_first(Result::is_err).unwrap_or(Ok(()))
}

fn check_start_and_end(robot: &Robot, track: &Track, metric: bool, leeway: Leeway) -> Result<()> {
    let name = &robot.name;
    let (first, last) = (track.first(), track.last());
    let faces = |yaw: f64, wanted: Option<f64>, within: f64| {
        !metric || wanted.is_none_or(|wanted| track::turn(yaw, wanted) <= within)
    };
    require!(
        first.t == 0.0 && (first.at() - robot.start.at).norm() <= 2.0 * SLACK,
        "{name} does not begin at its start"
    );
    require!(faces(first.yaw, robot.start.yaw, 0.01), "{name} does not begin with its start's yaw");
    if let Some(end) = robot.end {
        require!((last.at() - end.at).norm() <= leeway.position, "{name} does not finish at its end");
        require!(faces(last.yaw, end.yaw, leeway.yaw), "{name} does not finish with its end's yaw");
    }
    Ok(())
}

/// If the times keep the order, it has no cycle.
fn check_passing_order(plan: &Plan) -> Result<()> {
    for robot in &plan.robots {
        for wait in &robot.yields {
            let other = plan.robots.get(wait.robot);
            let reached = other.and_then(|other| other.path.get(wait.reaches));
            let Some(((other, reached), leaves)) = other.zip(reached).zip(robot.path.get(wait.at)) else {
                return Err(Error::invalid(format!(
                    "{}'s passing order names a waypoint that does not exist",
                    robot.name
                )));
            };
            require!(
                reached.t <= leaves.t + SLACK,
                "{} leaves its waypoint {} before {} has passed",
                robot.name,
                wait.at,
                other.name
            );
        }
    }
    Ok(())
}
