//! Robots on a floor: their stalls, their batteries, their noisy poses and their contacts.

use super::robot::SimRobot;
use crate::fleet::Stretch;
use crate::model::geometry::distance;
use crate::model::{Battery, Body, Charge, Charger, Point, Pose, Problem, Rng, rng};
use rand::RngExt;
use std::collections::HashSet;

/// The simulation's step, in seconds.
pub const STEP: f64 = 0.05;
pub const STEPS_A_SECOND: u64 = 20;
const STALL_SECONDS: std::ops::Range<f64> = 1.0..10.0;
/// In metres: a robot is charged this much further from a charger than it may stop.
pub const CHARGER_SLACK: f64 = 0.09;

struct Inhabitant {
    robot: SimRobot,
    body: Body,
    speed_limit: f64,
    battery: Option<Battery>,
    /// The charger that it stands on, and since when.
    charging: Option<(usize, f64)>,
    /// A vehicle charges only when it is told to.
    is_plugged: bool,
    /// Those that are over.
    spells: Vec<Charge>,
    stalled: bool,
    /// When it stalls or recovers next.
    change_at: f64,
    rng: Rng,
}

pub struct World {
    chargers: Vec<Charger>,
    /// A robot that stands this near to a charger is charged.
    pub charger_reach: f64,
    inhabitants: Vec<Inhabitant>,
    /// The share of time that each robot stands stalled.
    delays: f64,
    /// The standard deviation of a reported position, in metres.
    noise: f64,
    noise_rng: Rng,
    touching: HashSet<(usize, usize)>,
    steps: u64,
    /// How often two robots have come into contact.
    pub contacts: usize,
    /// Between any two robots' centres so far.
    pub least_distance: f64,
}

impl Inhabitant {
    /// For the step that begins at `time` and `from`.
    fn run_battery(&mut self, from: Point, chargers: &[Charger], reach: f64, time: f64) {
        let (Some(battery), at) = (self.battery, self.robot.pose.at) else { return };
        let is_under = |charger: &Charger| {
            distance(charger.dock.as_ref().map_or(charger.place.at, |dock| dock.pose.at), at) <= reach
        };
        let charger = if at == from && self.is_plugged { chargers.iter().position(is_under) } else { None };
        if let Some((left, t)) = self.charging.take_if(|(known, _)| Some(*known) != charger) {
            self.spells.push(Charge { charger: chargers[left].name.clone(), t, until: time });
        }
        self.charging = self.charging.or(charger.map(|charger| (charger, time)));
        let battery = battery.after_driving(distance(from, at)).after_charging(charger.map_or(0.0, |_| STEP));
        self.battery = Some(Battery { level: battery.level.max(0.0), ..battery });
    }
}

impl World {
    pub fn new(problem: &Problem, delays: f64, noise: f64, seed: u64) -> Self {
        let inhabitant = |(robot, number): (&crate::model::Robot, u64)| {
            let (body, battery) = (robot.build.on(problem.body), robot.battery);
            let robot = SimRobot::new(Pose { at: robot.start.at, yaw: robot.start.yaw.unwrap_or(0.0) });
            // It changes at once, to either state.
            let mut rng = rng(seed, number);
            Inhabitant {
                robot,
                body,
                speed_limit: f64::INFINITY,
                battery,
                charging: None,
                is_plugged: true,
                spells: Vec::new(),
                stalled: !rng.random_bool(delays),
                change_at: 0.0,
                rng,
            }
        };
        let inhabitants = problem.robots.iter().zip(2..).map(inhabitant).collect();

        let mut world = Self {
            chargers: problem.premises.chargers.clone(),
            charger_reach: problem.body.goal_tolerance + CHARGER_SLACK,
            inhabitants,
            delays,
            noise,
            noise_rng: rng(seed, 1),
            touching: HashSet::new(),
            steps: 0,
            contacts: 0,
            least_distance: f64::INFINITY,
        };
        // Robots that start in contact are not counted.
        world.count_contacts();
        world.contacts = 0;
        world
    }

    pub fn time(&self) -> f64 {
        self.steps as f64 * STEP
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Makes a robot follow its path as loosely as Nav2's stock controllers do.
    pub fn cut_corners(&mut self, robot: usize) {
        self.inhabitants[robot].robot.cuts_corners = true;
    }

    pub fn plug(&mut self, robot: usize, is_plugged: bool) {
        self.inhabitants[robot].is_plugged = is_plugged;
    }

    /// Puts a robot somewhere else.
    pub fn carry(&mut self, robot: usize, to: Point) {
        self.inhabitants[robot].robot.pose.at = to;
    }

    pub fn body(&self, robot: usize) -> Body {
        self.inhabitants[robot].body
    }

    pub fn battery(&self, robot: usize) -> Option<Battery> {
        self.inhabitants[robot].battery
    }

    /// A battery loses this share at once.
    pub fn drain(&mut self, robot: usize, share: f64) {
        if let Some(battery) = &mut self.inhabitants[robot].battery {
            battery.level = (battery.level - share).max(0.0);
        }
    }

    /// A robot's spells on a charger so far.
    pub fn spells(&self, robot: usize) -> Vec<Charge> {
        let Inhabitant { spells, charging, .. } = &self.inhabitants[robot];
        let last = charging.map(|(charger, t)| Charge {
            charger: self.chargers[charger].name.clone(),
            t,
            until: self.time(),
        });
        spells.iter().cloned().chain(last).collect()
    }

    pub fn limit_speed(&mut self, robot: usize, limit: Option<f64>) {
        self.inhabitants[robot].speed_limit = limit.unwrap_or(f64::INFINITY);
    }

    pub fn is_moving(&self, robot: usize) -> bool {
        self.inhabitants[robot].robot.is_moving()
    }

    pub fn pose(&self, robot: usize) -> Pose {
        self.inhabitants[robot].robot.pose
    }

    /// The pose as localisation would give it.
    pub fn sensed_pose(&mut self, robot: usize) -> Pose {
        let pose = self.pose(robot);
        // Three uniform draws make a bell with a standard deviation of one, and no far tails.
        let mut error = || self.noise * (0..3).map(|_| self.noise_rng.random_range(-1.0..1.0)).sum::<f64>();
        Pose::new(pose.at.x + error(), pose.at.y + error(), pose.yaw + error())
    }

    #[cfg(test)]
    pub fn is_stalled(&self, robot: usize) -> bool {
        self.inhabitants[robot].stalled
    }

    pub fn is_anyone_moving(&self) -> bool {
        self.inhabitants.iter().any(|inhabitant| inhabitant.robot.is_moving())
    }

    pub fn command(&mut self, robot: usize, stretch: Stretch) {
        self.inhabitants[robot].robot.command(stretch);
    }

    /// Stalls a robot until `time`, which may be infinite.
    pub fn break_down(&mut self, robot: usize, until: f64) {
        self.inhabitants[robot].stalled = true;
        self.inhabitants[robot].change_at = until;
    }

    pub fn step(&mut self) {
        let time = self.time();
        for inhabitant in &mut self.inhabitants {
            if inhabitant.change_at <= time {
                inhabitant.stalled = !inhabitant.stalled;
                let spell = inhabitant.rng.random_range(STALL_SECONDS);
                inhabitant.change_at =
                    time + if inhabitant.stalled { spell } else { spell * (1.0 - self.delays) / self.delays };
            }
            let from = inhabitant.robot.pose.at;
            let is_flat = inhabitant.battery.is_some_and(|battery| battery.level <= 0.0);
            inhabitant.robot.step(
                &inhabitant.body,
                inhabitant.speed_limit,
                STEP,
                inhabitant.stalled || is_flat,
            );
            inhabitant.run_battery(from, &self.chargers, self.charger_reach, time);
        }
        self.steps += 1;
        self.count_contacts();
    }

    fn count_contacts(&mut self) {
        for one in 0..self.inhabitants.len() {
            for other in 0..one {
                let apart = distance(self.pose(one).at, self.pose(other).at);
                self.least_distance = self.least_distance.min(apart);
                if apart < self.body(one).radius + self.body(other).radius - 1e-3 {
                    let is_new = self.touching.insert((one, other));
                    self.contacts += usize::from(is_new);
                } else if !self.touching.is_empty() {
                    self.touching.remove(&(one, other));
                }
            }
        }
    }
}

/// For each battery, the seconds that a whole charge takes.
pub fn charge_times(problem: &Problem) -> impl Iterator<Item = f64> {
    problem.robots.iter().filter_map(|robot| robot.battery).map(|battery| battery.charge_time)
}
