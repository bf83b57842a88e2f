//! What simulated robots really did, as a plan.

use super::site::Site;
use super::world::World;
use crate::model::geometry::{distance, wrap};
use crate::model::{Charge, Plan, Problem, RobotPlan, Visit, Waypoint};

pub struct Recorder {
    robots: Vec<RobotPlan>,
    served: usize,
    /// The site's time at which the trace begins.
    start: f64,
}

impl Recorder {
    pub fn new(problem: &Problem, start: f64) -> Self {
        let robots =
            problem.robots.iter().map(|robot| RobotPlan { name: robot.name.clone(), ..RobotPlan::default() });
        Self { robots: robots.collect(), served: 0, start }
    }

    pub fn served(&self) -> usize {
        self.served
    }

    /// Returns whether a goal has been served since the last call.
    pub fn record(&mut self, site: &mut Site) -> bool {
        for (index, robot) in self.robots.iter_mut().enumerate() {
            let pose = site.world.pose(index);
            extend(&mut robot.path, Waypoint::new(site.now() - self.start, pose.at, pose.yaw));
        }
        let before = self.served;
        for served in site.services.drain(..) {
            self.served += 1;
            if let Some(robot) = self.robots.iter_mut().find(|robot| robot.name == served.robot) {
                robot.goals.push(Visit { goal: served.name, t: (served.at - self.start).max(0.0) });
            }
        }
        self.served > before
    }

    pub fn trace(&self, problem: &Problem, world: &World) -> Plan {
        let dwell = |name: &String| {
            problem.goals.iter().find(|goal| goal.name == *name).map_or(0.0, |goal| goal.dwell)
        };
        let mut robots = self.robots.clone();
        for (index, robot) in robots.iter_mut().enumerate() {
            let in_the_trace = |spell: Charge| Charge {
                t: (spell.t - self.start).max(0.0),
                until: spell.until - self.start,
                ..spell
            };
            robot.charges = world
                .spells(index)
                .into_iter()
                .map(in_the_trace)
                .filter(|spell| spell.until > spell.t)
                .collect();
            let moved =
                robot.path.windows(2).rposition(|pair| Waypoint { t: pair[0].t, ..pair[1] } != pair[0]);
            robot.path.truncate(moved.map_or(1, |index| index + 2));
            let served_until = robot.goals.last().map_or(0.0, |visit| visit.t + dwell(&visit.goal));
            robot.finish = served_until.max(robot.path[robot.path.len() - 1].t);
        }
        Plan::new(robots, true)
    }
}

/// Adds a waypoint, in place of the last one if the robot has kept its speed and its rate of turn.
fn extend(path: &mut Vec<Waypoint>, next: Waypoint) {
    if let [.., before, last] = path[..] {
        let share = (last.t - before.t) / (next.t - before.t);
        let stands = |a: Waypoint, b: Waypoint| Waypoint { t: a.t, ..b } == a;
        let on_line = distance(before.at() + (next.at() - before.at()) * share, last.at()) < 1e-5;
        let on_turn = (wrap(next.yaw - before.yaw) * share - wrap(last.yaw - before.yaw)).abs() < 1e-3;
        if on_line && on_turn && stands(before, last) == stands(last, next) {
            path.pop();
        }
    }
    path.push(next);
}
