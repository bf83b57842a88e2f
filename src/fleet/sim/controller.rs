//! A path controller with the habits of Nav2's controller server.

use crate::fleet::course::Course;
use crate::fleet::link::{Command, Reply};
use crate::fleet::{Drive, Profile, Stretch};
use crate::model::geometry::{distance, wrap};
use crate::model::{Point, Pose};

/// How far along its path it looks for a collision, and how many seconds it puts up with one.
const LOOKOUT: f64 = 0.3;
const FAILURE_TOLERANCE: f64 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    pub tolerance: f64,
    pub yaw_tolerance: f64,
    /// It gives up on a robot that does not move this far in this time.
    pub progress: (f64, f64),
    pub cuts_corners: bool,
}

impl Tuning {
    pub const STOCK: Self = Self {
        tolerance: Profile::STOCK_TOLERANCE,
        yaw_tolerance: 0.25,
        progress: (0.5, 10.0),
        cuts_corners: true,
    };
    /// As `config/nav2_controller.yaml` sets it.
    pub const TIGHT: Self =
        Self { tolerance: 0.04, yaw_tolerance: 0.2, progress: (0.1, 15.0), cuts_corners: false };

    pub fn profile(&self) -> Profile {
        Profile {
            tolerance: Some(self.tolerance),
            yaw_tolerance: Some(self.yaw_tolerance),
            ..Profile::default()
        }
    }
}

struct Goal {
    id: u64,
    path: Course,
    yaw: f64,
    /// It has been within the tolerance, and from then on only turns.
    is_turning: bool,
    blocked_since: Option<f64>,
}

pub struct Controller {
    tuning: Tuning,
    goal: Option<Goal>,
    /// Where the progress checker last saw the robot get on, and when. A new goal does not reset it.
    baseline: Option<(Pose, f64)>,
    /// What the wheels were told is out of date.
    pub is_steering_stale: bool,
    pub replies: Vec<(u64, Reply)>,
}

impl Controller {
    pub fn new(tuning: Tuning) -> Self {
        Self { tuning, goal: None, baseline: None, is_steering_stale: true, replies: Vec::new() }
    }

    pub fn has_goal(&self) -> bool {
        self.goal.is_some()
    }

    pub fn take(&mut self, command: Command) {
        if let Some(old) = self.goal.take() {
            self.replies.push((old.id, Reply::Dropped));
        }
        self.is_steering_stale = true;
        match command {
            Command::Follow { id, leg } => {
                let mut path = Course::along(&leg.points);
                path.cleared = path.length();
                self.goal = Some(Goal {
                    id,
                    path,
                    yaw: leg.yaw.unwrap_or(0.0),
                    is_turning: false,
                    blocked_since: None,
                });
                self.replies.push((id, Reply::Accepted));
            }
            Command::Cancel { id } => {
                self.baseline = None;
                self.replies.push((id, Reply::Cancelled));
            }
        }
    }

    /// `would_hit` says whether the robot would touch something at a point. Points are as the robot believes them.
    pub fn step(&mut self, pose: Pose, would_hit: impl Fn(Point) -> bool, now: f64) {
        let Some(goal) = &mut self.goal else { return };
        let path = &mut goal.path;
        path.along = path.nearest(pose.at).along;
        // The goal checker looks at the last pose alone, so a path that comes back is done at once.
        let is_turning =
            goal.is_turning || distance(pose.at, path.point(path.cleared)) <= self.tuning.tolerance;
        let is_blocked = !is_turning && would_hit(path.point(path.along + LOOKOUT));
        self.is_steering_stale |= (is_turning, is_blocked) != (goal.is_turning, goal.blocked_since.is_some());
        goal.is_turning = is_turning;
        goal.blocked_since = is_blocked.then(|| goal.blocked_since.unwrap_or(now));

        let (radius, allowance) = self.tuning.progress;
        let has_not_moved = |&(from, _): &(Pose, f64)| distance(from.at, pose.at) <= radius;
        let (from, moved_at) = self.baseline.filter(has_not_moved).unwrap_or((pose, now));
        self.baseline = Some((from, moved_at));
        let verdict = if is_turning && wrap(goal.yaw - pose.yaw).abs() <= self.tuning.yaw_tolerance {
            Reply::Succeeded
        } else if goal.blocked_since.is_some_and(|since| now - since > FAILURE_TOLERANCE) {
            Reply::GaveUp(Drive::Blocked("its controller sees a collision ahead".into()))
        } else if now - moved_at > allowance {
            Reply::GaveUp(Drive::Blocked("its controller makes no progress".into()))
        } else {
            return;
        };
        self.replies.push((goal.id, verdict));
        self.goal = None;
        self.baseline = None;
        self.is_steering_stale = true;
    }

    /// What the wheels should drive.
    pub fn steering(&self) -> Stretch {
        match &self.goal {
            Some(goal) if goal.is_turning => Stretch { points: Vec::new(), yaw: Some(goal.yaw) },
            Some(Goal { path, blocked_since: None, .. }) => {
                Stretch { points: path.polyline(path.along, path.cleared), yaw: None }
            }
            _ => Stretch::default(),
        }
    }
}
