//! A robot's path as a function of time.

use super::require;
use crate::model::{Body, Point, Result, RobotPlan, Waypoint, limits};
use std::f64::consts::{PI, TAU};

/// Not empty, finite, and in the order of time.
pub struct Track<'a> {
    pub plan: &'a RobotPlan,
    pub name: &'a str,
    pub path: &'a [Waypoint],
    pub top_speed: f64,
    pub body: Body,
}

/// The angle between two yaws, the short way round.
pub fn turn(from: f64, to: f64) -> f64 {
    signed_turn(from, to).abs()
}

fn signed_turn(from: f64, to: f64) -> f64 {
    let turn = to - from;
    if turn.abs() < PI { turn } else { (turn + PI).rem_euclid(TAU) - PI }
}

impl<'a> Track<'a> {
    pub fn new(plan: &'a RobotPlan, body: Body) -> Result<Self> {
        let (name, path) = (plan.name.as_str(), &plan.path[..]);
        let is_sane = |point: &Waypoint| {
            point.t.is_finite()
                && [point.x, point.y, point.yaw].iter().all(|value| value.abs() <= limits::COORDINATE)
        };
        require!(!path.is_empty() && path.iter().all(is_sane), "{name} has an empty or non-finite path");
        require!(path.windows(2).all(|pair| pair[0].t < pair[1].t), "{name}: times do not increase");
        let speeds =
            path.windows(2).map(|pair| (pair[1].at() - pair[0].at()).norm() / (pair[1].t - pair[0].t));
        Ok(Self { plan, name, path, body, top_speed: speeds.fold(0.0, f64::max) })
    }

    pub fn first(&self) -> Waypoint {
        self.path[0]
    }

    pub fn last(&self) -> Waypoint {
        self.path[self.path.len() - 1]
    }

    /// How many waypoints lie at or before `time`.
    pub fn count_until(&self, time: f64) -> usize {
        self.path.partition_point(|point| point.t <= time)
    }

    /// The pose at `time`, given `count_until(time)`.
    pub fn pose(&self, count: usize, time: f64) -> (Point, f64) {
        let from = self.path[count.saturating_sub(1)];
        let Some(to) = self.path.get(count).filter(|_| count > 0) else { return (from.at(), from.yaw) };
        let share = (time - from.t) / (to.t - from.t);
        (from.at() + (to.at() - from.at()) * share, from.yaw + signed_turn(from.yaw, to.yaw) * share)
    }

    /// The same without the yaw.
    pub fn place(&self, count: usize, time: f64) -> Point {
        let (at, _) = self.pose(count, time);
        at
    }

    /// Its places from one time to another.
    pub fn places(&self, from: f64, to: f64) -> impl Iterator<Item = Point> {
        let (first, last) = (self.count_until(from), self.count_until(to));
        let between = self.path[first..last.max(first)].iter().map(Waypoint::at);
        [self.place(first, from)].into_iter().chain(between).chain([self.place(last, to)])
    }

    pub fn last_motion(&self) -> f64 {
        self.path
            .windows(2)
            .rfind(|pair| (pair[0].at(), pair[0].yaw) != (pair[1].at(), pair[1].yaw))
            .map_or(0.0, |pair| pair[1].t)
    }
}
