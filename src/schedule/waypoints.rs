//! Writes timed ways as waypoints, with as few as the passing order needs.

use super::way::{Pace, Way};
use crate::model::geometry::wrap;
use crate::model::{Charge, RobotPlan, Visit, Waypoint, Yield};
use rayon::prelude::*;

/// Shorter turns and waits get no waypoint of their own.
const MOMENT: f64 = 1e-5;

/// The numbers of the waypoints at which a robot reaches a mark, and leaves it.
#[derive(Clone, Copy, Default)]
struct Numbers {
    reaches: usize,
    leaves: usize,
}

pub fn write(ways: &[Way], paces: &[Vec<Pace>], waits: &[Vec<Yield>]) -> Vec<RobotPlan> {
    // The marks that the passing order names.
    let mut named: Vec<Vec<bool>> = ways.iter().map(|way| vec![false; way.marks.len()]).collect();
    for (robot, waits) in waits.iter().enumerate() {
        for wait in waits {
            named[robot][wait.at] = true;
            named[wait.robot][wait.reaches] = true;
        }
    }
    let (mut plans, numbers): (Vec<_>, Vec<_>) = (ways, paces, &named)
        .into_par_iter()
        .with_min_len(16)
        .map(|(way, paces, named)| write_one(way, paces, named))
        .unzip();
    let yields_of = |robot: usize| {
        let renumber = |wait: &Yield| Yield {
            at: numbers[robot][wait.at].leaves,
            robot: wait.robot,
            reaches: numbers[wait.robot][wait.reaches].reaches,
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

/// Whether a robot drives through a mark without a change of speed or yaw, so that it needs no waypoint.
fn cruises(way: &Way, paces: &[Pace], index: usize) -> bool {
    if index == 0 || index + 1 == way.marks.len() {
        return false;
    }
    let (mark, before, pace, after) =
        (&way.marks[index], &paces[index - 1], &paces[index], &paces[index + 1]);
    let is_same_yaw = |yaw: f64| wrap(yaw - pace.yaw_in).abs() < 1e-9;
    let is_a_drive = |pace: &Pace| pace.drive > 1e-3;
    mark.depart - mark.arrive < 1e-9
        && mark.calls.is_empty()
        && before.speed == pace.speed
        && is_same_yaw(before.yaw_out)
        && is_same_yaw(after.yaw_in)
        && is_a_drive(before)
        && is_a_drive(pace)
}

/// Also returns the numbers for each mark. They hold for those that are `named`.
fn write_one(way: &Way, paces: &[Pace], named: &[bool]) -> (RobotPlan, Vec<Numbers>) {
    let (mut plan, mut numbers) = (RobotPlan::default(), Vec::with_capacity(way.marks.len()));
    plan.path.reserve(way.marks.len());
    let mut served_until = 0.0;
    for (index, (mark, pace)) in way.marks.iter().zip(paces).enumerate() {
        if !named[index] && cruises(way, paces, index) {
            numbers.push(Numbers::default());
            continue;
        }
        let mut now = Waypoint::new(mark.arrive, mark.at, pace.yaw_in);
        let reaches = plan.path.len();
        plan.path.push(now);
        // Turns to a yaw, and then waits.
        let mut stay = |path: &mut Vec<Waypoint>, yaw: f64, wait: f64| {
            for time in [wrap(yaw - now.yaw).abs() / way.body.max_turn_rate, wait] {
                if time > MOMENT {
                    now.t += time;
                    now.yaw = yaw;
                    path.push(now);
                }
            }
            now
        };
        let mut yaw = pace.yaw_in;
        for call in &mark.calls {
            yaw = call.yaw.unwrap_or(yaw);
            let turned = stay(&mut plan.path, yaw, 0.0).t;
            let t = stay(&mut plan.path, yaw, call.terms.release - turned).t;
            let until = stay(&mut plan.path, yaw, call.dwell).t;
            if let Some(goal) = &call.goal {
                plan.goals.push(Visit { goal: goal.clone(), t });
                served_until = until;
            }
            if let Some(charger) = &call.charger
                && until > t
            {
                plan.charges.push(Charge { charger: charger.clone(), t, until });
            }
        }
        let ready = stay(&mut plan.path, pace.yaw_out, 0.0).t;
        if index + 1 == way.marks.len() {
            plan.finish =
                if plan.charges.is_empty() { ready } else { served_until.max(last_motion(&plan.path)) };
        } else {
            stay(&mut plan.path, pace.yaw_out, mark.depart - ready);
        }
        numbers.push(Numbers { reaches, leaves: plan.path.len() - 1 });
    }
    (plan, numbers)
}

fn last_motion(path: &[Waypoint]) -> f64 {
    path.windows(2)
        .rfind(|pair| Waypoint { t: pair[0].t, ..pair[1] } != pair[0])
        .map_or(0.0, |pair| pair[1].t)
}
