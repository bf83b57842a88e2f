//! Every goal is served once, in its place, for its dwell, in order, by a robot that may and has room for its load.

use super::track::{Track, turn};
use super::{Leeway, SLACK, require};
use crate::model::{Error, Goal, Plan, Problem, Result, Visit, list_names};
use std::collections::{BTreeMap, HashSet};

/// Returns the time at which each robot's last service ends.
pub fn check(problem: &Problem, plan: &Plan, tracks: &[Track], leeway: Leeway) -> Result<Vec<f64>> {
    let mut waiting: BTreeMap<&str, &Goal> =
        problem.goals.iter().map(|goal| (goal.name.as_str(), goal)).collect();
    let mut take = |name: &str| {
        waiting
            .remove(name)
            .ok_or_else(|| Error::invalid(format!("goal {name:?} is unknown or listed twice")))
    };
    plan.unserved.iter().try_for_each(|unserved| take(&unserved.goal).map(drop))?;
    let (mut busy_until, mut weighted, mut weights, has_jobs) = (Vec::new(), 0.0, 0.0, problem.has_jobs());
    for track in tracks {
        let (name, mut free_at, mut served) = (track.name, 0.0, HashSet::new());
        let cargo = problem
            .robots
            .iter()
            .find(|robot| robot.name == name)
            .map(|robot| robot.cargo)
            .unwrap_or_default();
        let mut load = cargo.load;
        for Visit { goal: title, t: begin } in &track.plan.goals {
            let (goal, begin) = (take(title)?, *begin);
            require!(
                goal.robots.is_empty() || goal.robots.iter().any(|robot| robot == name),
                "{name} may not serve {title:?}"
            );
            require!(
                goal.after.as_ref().is_none_or(|earlier| served.contains(earlier)),
                "{name} serves {title:?} without the goal that it comes after"
            );
            require!(
                begin.is_finite() && begin >= free_at - SLACK,
                "{name} begins {title:?} while still busy"
            );
            let terms = goal.terms();
            require!(begin >= terms.release - SLACK, "{name} begins {title:?} before its release");
            load += terms.load;
            require!(
                terms.load <= 0.0 || load <= cargo.capacity + 1e-6,
                "{name} has {load} on board after {title:?}, and room for {}",
                cargo.capacity
            );
            free_at = begin + goal.dwell;
            if terms.weight > 0.0 && (goal.part.is_some() || !has_jobs) {
                weighted += terms.weight * (free_at - terms.release);
                weights += terms.weight;
            }
            let (first, last) = (track.count_until(begin), track.count_until(free_at));
            let between = track.path[first..last].iter().map(|point| (point.at(), point.yaw));
            for (at, yaw) in between.chain([track.pose(first, begin), track.pose(last, free_at)]) {
                let away = (at - goal.place.at).norm();
                require!(away <= leeway.position, "{name} is {away:.3} away from {title:?} while serving it");
                let faces = goal.place.yaw.is_none_or(|wanted| turn(yaw, wanted) <= leeway.yaw);
                require!(
                    faces || !problem.is_metric(),
                    "{name} does not have the yaw of {title:?} while serving it"
                );
            }
            served.insert(title);
        }
        busy_until.push(free_at);
    }
    require!(waiting.is_empty(), "goals never served: {}", list_names(waiting.into_keys()));
    let leadtime = weighted / f64::max(weights, f64::MIN_POSITIVE);
    match plan.leadtime {
        Some(claimed) => {
            require!((claimed - leadtime).abs() <= 0.01, "leadtime is {leadtime}, not {claimed}");
        }
        None => {
            require!(!has_jobs, "the plan lacks its `leadtime`, which is {leadtime}");
        }
    }
    Ok(busy_until)
}
