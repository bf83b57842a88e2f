//! Every goal is served once, in its place, for its dwell, in order, by a robot that may and has room for its load.

use super::track::{Track, turn};
use super::{Leeway, SLACK, require};
use crate::model::{Error, Goal, Plan, Problem, Result, Robot, Visit, list_names};
use std::collections::{BTreeMap, HashSet};

/// The services of all robots, as far as they have been checked.
struct Tally<'a> {
    /// The goals that the plan has not named yet.
    waiting: BTreeMap<&'a str, &'a Goal>,
    /// Where there are jobs, only those count for the leadtime.
    has_jobs: bool,
    /// The sum of the weighted times from release to end, and that of the weights.
    weighted: f64,
    weights: f64,
}

/// Returns the time at which each robot's last service ends. The tracks are in the order of the problem's robots.
pub fn check(problem: &Problem, plan: &Plan, tracks: &[Track], leeway: Leeway) -> Result<Vec<f64>> {
    let waiting = problem.goals.iter().map(|goal| (goal.name.as_str(), goal)).collect();
    let mut tally = Tally { waiting, has_jobs: problem.has_jobs(), weighted: 0.0, weights: 0.0 };
    for unserved in &plan.unserved {
        tally.take(&unserved.goal)?;
    }
    let mut busy_until = Vec::new();
    for (robot, track) in problem.robots.iter().zip(tracks) {
        busy_until.push(check_robot(robot, track, &mut tally, problem.is_metric(), leeway)?);
    }
    require!(tally.waiting.is_empty(), "goals never served: {}", list_names(tally.waiting.into_keys()));
    let leadtime = tally.weighted / tally.weights.max(f64::MIN_POSITIVE);
    match plan.leadtime {
        Some(claimed) => {
            require!((claimed - leadtime).abs() <= 0.01, "leadtime is {leadtime}, not {claimed}");
        }
        None => {
            require!(!tally.has_jobs, "the plan lacks its `leadtime`, which is {leadtime}");
        }
    }
    Ok(busy_until)
}

/// Returns the time at which its last service ends.
fn check_robot(robot: &Robot, track: &Track, tally: &mut Tally, metric: bool, leeway: Leeway) -> Result<f64> {
    let (name, cargo) = (track.name, robot.cargo);
    let (mut free_at, mut load, mut served) = (0.0, cargo.load, HashSet::new());
    for Visit { goal: title, t: begin } in &track.plan.goals {
        let (goal, begin) = (tally.take(title)?, *begin);
        require!(
            goal.robots.is_empty() || goal.robots.iter().any(|robot| robot == name),
            "{name} may not serve {title:?}"
        );
        require!(
            goal.after.as_ref().is_none_or(|earlier| served.contains(earlier)),
            "{name} serves {title:?} without the goal that it comes after"
        );
        require!(begin.is_finite() && begin >= free_at - SLACK, "{name} begins {title:?} while still busy");
        let terms = goal.terms();
        require!(begin >= terms.release - SLACK, "{name} begins {title:?} before its release");
        load += terms.load;
        require!(
            terms.load <= 0.0 || load <= cargo.capacity + 1e-6,
            "{name} has {load} on board after {title:?}, and room for {}",
            cargo.capacity
        );
        free_at = begin + goal.dwell;
        if terms.weight > 0.0 && (goal.part.is_some() || !tally.has_jobs) {
            tally.weighted += terms.weight * (free_at - terms.release);
            tally.weights += terms.weight;
        }
        check_pose(goal, track, [begin, free_at], metric, leeway)?;
        served.insert(title);
    }
    Ok(free_at)
}

/// The robot is on the goal for all of its service.
fn check_pose(
    goal: &Goal,
    track: &Track,
    [begin, end]: [f64; 2],
    metric: bool,
    leeway: Leeway,
) -> Result<()> {
    let (name, title) = (track.name, &goal.name);
    let (first, last) = (track.count_until(begin), track.count_until(end));
    let between = track.path[first..last].iter().map(|point| (point.at(), point.yaw));
    for (at, yaw) in between.chain([track.pose(first, begin), track.pose(last, end)]) {
        let away = (at - goal.place.at).norm();
        require!(away <= leeway.position, "{name} is {away:.3} away from {title:?} while serving it");
        let faces = goal.place.yaw.is_none_or(|wanted| turn(yaw, wanted) <= leeway.yaw);
        require!(faces || !metric, "{name} does not have the yaw of {title:?} while serving it");
    }
    Ok(())
}

impl<'a> Tally<'a> {
    fn take(&mut self, name: &str) -> Result<&'a Goal> {
        self.waiting
            .remove(name)
            .ok_or_else(|| Error::invalid(format!("goal {name:?} is unknown or listed twice")))
    }
}
