//! Writes timed ways as waypoints, with as few as the passing order needs.

use super::way::{Pace, Way};
use crate::model::geometry::wrap;
use crate::model::{Charge, RobotPlan, Visit, Waypoint, Yield};
use rayon::prelude::*;

/// Shorter turns and waits get no waypoint of their own.
const MOMENT: f64 = 1e-5;

pub fn write(ways: &[Way], paces: &[Vec<Pace>], waits: &[Vec<Yield>]) -> Vec<RobotPlan> {
    let mut named: Vec<Vec<bool>> = ways.iter().map(|way| vec![false; way.marks.len()]).collect();
    for (robot, wait) in
        waits.iter().enumerate().flat_map(|(robot, waits)| waits.iter().map(move |wait| (robot, wait)))
    {
        (named[robot][wait.at], named[wait.robot][wait.reaches]) = (true, true);
    }
    let (mut plans, indices): (Vec<_>, Vec<_>) = (ways, paces, &named)
        .into_par_iter()
        .with_min_len(16)
        .map(|(way, paces, named)| write_one(way, paces, named))
        .unzip();
    let yields_of = |robot: usize| {
        let renumber = |wait: &Yield| Yield {
            at: indices[robot][wait.at][1],
            robot: wait.robot,
            reaches: indices[wait.robot][wait.reaches][0],
        };
        waits[robot].iter().map(renumber).collect()
    };
    plans
        .par_iter_mut()
        .enumerate()
        .with_min_len(16)
        .for_each(|(robot, plan)| plan.yields = yields_of(robot));
    plans
}

/// Also returns, for each mark, the waypoints at which the robot reaches and leaves it.
fn write_one(way: &Way, paces: &[Pace], named: &[bool]) -> (RobotPlan, Vec<[usize; 2]>) {
    let (mut plan, mut indices) = (RobotPlan::default(), Vec::with_capacity(way.marks.len()));
    plan.path.reserve(way.marks.len());
    let mut served_until = 0.0;
    for (index, (mark, pace)) in way.marks.iter().zip(paces).enumerate() {
        let is_last = index + 1 == way.marks.len();
        let same_yaw = |other: usize| wrap(paces[other].yaws[1] - pace.yaws[0]).abs() < 1e-9;
        let cruises = index > 0
            && !is_last
            && mark.depart - mark.arrive < 1e-9
            && mark.calls.is_empty()
            && paces[index - 1].speed == pace.speed
            && same_yaw(index - 1)
            && wrap(paces[index + 1].yaws[0] - pace.yaws[0]).abs() < 1e-9;
        let at_full_speed = |index: usize| paces[index].drive > 1e-3;
        if cruises && !named[index] && at_full_speed(index - 1) && at_full_speed(index) {
            indices.push([0; 2]);
            continue;
        }
        let mut now = Waypoint::new(mark.arrive, mark.at, pace.yaws[0]);
        let reached = plan.path.len();
        plan.path.push(now);
        let mut stay = |path: &mut Vec<Waypoint>, yaw: f64, wait: f64| {
            for (time, yaw) in [(wrap(yaw - now.yaw).abs() / way.body.max_turn_rate, yaw), (wait, yaw)] {
                if time > MOMENT {
                    (now.t, now.yaw) = (now.t + time, yaw);
                    path.push(now);
                }
            }
            now
        };
        let mut yaw = pace.yaws[0];
        for call in &mark.calls {
            yaw = call.yaw.unwrap_or(yaw);
            let turned = stay(&mut plan.path, yaw, 0.0).t;
            let t = stay(&mut plan.path, yaw, call.terms.release - turned).t;
            plan.goals.extend(call.goal.clone().map(|goal| Visit { goal, t }));
            let until = stay(&mut plan.path, yaw, call.dwell).t;
            if call.goal.is_some() {
                served_until = until;
            }
            plan.charges.extend(call.charger.clone().filter(|_| until > t).map(|charger| Charge {
                charger,
                t,
                until,
            }));
        }
        let ready = stay(&mut plan.path, pace.yaws[1], 0.0).t;
        if is_last {
            plan.finish =
                if plan.charges.is_empty() { ready } else { served_until.max(last_motion(&plan.path)) };
        } else {
            stay(&mut plan.path, pace.yaws[1], mark.depart - ready);
        }
        indices.push([reached, plan.path.len() - 1]);
    }
    (plan, indices)
}

fn last_motion(path: &[Waypoint]) -> f64 {
    path.windows(2)
        .rfind(|pair| Waypoint { t: pair[0].t, ..pair[1] } != pair[0])
        .map_or(0.0, |pair| pair[1].t)
}
