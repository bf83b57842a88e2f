//! A differential-drive robot with acceleration limits, and a controller that follows a stretch closely.

use crate::fleet::Stretch;
use crate::model::geometry::{distance, heading, project, wrap};
use crate::model::{Body, Point, Pose};
use nalgebra::Vector2;

/// From rest to full speed, and to the full rate of turn, in seconds. Near Nav2's TurtleBot settings.
const SPEED_UP_TIME: f64 = 0.2;
const SPIN_UP_TIME: f64 = 0.3;
/// The robot stops and turns on the spot for a sharper corner.
const SHARP: f64 = 0.31;
const ARRIVED: f64 = 0.008;
/// It sets off once it faces its way this closely.
const ALIGNED: f64 = 0.2;
/// Pure Pursuit's stock lookahead, and the angle from which it turns on the spot.
const LOOSE_LOOKAHEAD: f64 = 0.6;
const LOOSELY_ALIGNED: f64 = 0.785;

#[derive(Clone, Debug)]
pub struct SimRobot {
    pub pose: Pose,
    /// It stops at no corner, and steers for a point far ahead.
    pub cuts_corners: bool,
    speed: f64,
    spin: f64,
    /// What is left to drive; the robot is on its first segment.
    stretch: Stretch,
    is_turning: bool,
}

impl SimRobot {
    pub fn new(pose: Pose) -> Self {
        Self {
            pose,
            cuts_corners: false,
            speed: 0.0,
            spin: 0.0,
            stretch: Stretch::default(),
            is_turning: false,
        }
    }

    pub fn command(&mut self, stretch: Stretch) {
        self.stretch = stretch;
    }

    pub fn is_moving(&self) -> bool {
        self.speed != 0.0 || self.spin != 0.0
    }

    /// A stalled robot brakes, whatever it was told.
    pub fn step(&mut self, body: &Body, speed_limit: f64, time: f64, stalled: bool) {
        let (accelerate, spin_up) = (body.max_speed / SPEED_UP_TIME, body.max_turn_rate / SPIN_UP_TIME);
        let (ahead, turn) = if stalled { (0.0, 0.0) } else { self.aim(body) };
        // The fastest rate from which the rest can still be braked away, in steps of this length.
        let rate = |rest: f64, brake: f64, most: f64| {
            let lag = 0.5 * brake * time;
            ((lag * lag + 2.0 * brake * rest.abs()).sqrt() - lag)
                .min(most)
                .min(rest.abs() / time)
                .copysign(rest)
        };
        let approach = |now: f64, wanted: f64, most: f64| {
            if (wanted - now).abs() <= most { wanted } else { now + most.copysign(wanted - now) }
        };
        self.speed = approach(
            self.speed,
            rate(ahead, 0.9 * accelerate, body.max_speed.min(speed_limit)),
            accelerate * time,
        );
        self.spin = approach(self.spin, rate(turn, 0.9 * spin_up, body.max_turn_rate), spin_up * time);
        if self.is_moving() {
            let course = self.pose.yaw + 0.5 * self.spin * time;
            self.pose = Pose {
                at: self.pose.at + Vector2::new(course.cos(), course.sin()) * self.speed * time,
                yaw: wrap(self.pose.yaw + self.spin * time),
            };
        }
    }

    /// How far the robot may drive before it has to stop, and by how much it should turn.
    fn aim(&mut self, body: &Body) -> (f64, f64) {
        let (at, points) = (self.pose.at, &mut self.stretch.points);
        let is_past = |points: &[Point]| {
            (points[1] - at).dot(&(points[1] - points[0])) <= ARRIVED * distance(points[0], points[1])
        };
        while points.len() > 2 && is_past(points) {
            points.remove(0);
        }
        let turn = self.stretch.yaw.map(|yaw| wrap(yaw - self.pose.yaw)).filter(|turn| turn.abs() > 0.01);
        let Some(&end) = points.last() else { return (0.0, turn.unwrap_or(0.0)) };
        if points.len() <= 2 {
            let has_no_way_left = points.len() == 1 || is_past(points);
            let near_enough = if has_no_way_left { 0.7 * body.goal_tolerance.max(0.02) } else { ARRIVED };
            if distance(at, end) <= near_enough {
                return (0.0, turn.unwrap_or(0.0));
            }
        }
        let bends = |three: &[Point]| {
            !self.cuts_corners && (three[2] - three[1]).angle(&(three[1] - three[0])) > SHARP
        };
        let run = &points[..points.windows(3).position(bends).map_or(points.len(), |index| index + 2)];
        let foot = run.get(1).map_or(end, |&next| run[0] + (next - run[0]) * project(at, run[0], next));
        let close = (0.5 * body.max_speed / body.max_turn_rate).clamp(0.05, 0.3);
        let look_ahead = if self.cuts_corners { LOOSE_LOOKAHEAD } else { close };
        let (mut carrot, mut from, mut ahead) = (foot, foot, 0.0);
        for &point in &run[1..] {
            let length = distance(from, point);
            if ahead < look_ahead && length > 0.0 {
                carrot = from + (point - from) * ((look_ahead - ahead) / length).clamp(0.0, 1.0);
            }
            (from, ahead) = (point, ahead + length);
        }
        let turn = wrap(heading(at, carrot) - self.pose.yaw);
        let aligned = match (self.cuts_corners, self.is_turning) {
            (true, _) => LOOSELY_ALIGNED,
            (false, true) => ALIGNED,
            (false, false) => 1.2 * SHARP,
        };
        self.is_turning = turn.abs() > aligned;
        (if self.is_turning { 0.0 } else { f64::max(ahead, distance(at, carrot)) }, turn)
    }
}
