//! One robot of the fleet: what its poses show, and whether it can be counted on.

use super::course::{Course, HAIR};
use super::{Settings, Stretch};
use crate::model::geometry::{distance, wrap};
use crate::model::{Point, Pose};

/// Less motion than this is noise.
const STIR: f64 = 0.04;
const STIR_YAW: f64 = 0.15;
/// How long a robot must not stir to count as standing.
const STANDING_TIME: f64 = 0.7;
/// A controller stops when its own pose is within tolerance; ours may differ by this much.
const ARRIVAL_SLACK: f64 = 0.05;
/// Nav2's default is 0.25.
const YAW_TOLERANCE: f64 = 0.3;
/// After this many, a source that was taken to lag counts as steady.
const STEADY_POSES: u32 = 10;

/// What a robot's adapter says.
#[derive(Clone, Debug, PartialEq)]
pub enum Report {
    Idle,
    Driving,
    /// The controller has stopped at this point.
    Arrived(Point),
    Failed(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Fit,
    /// These three keep their clearance, so that a recovery shows, and are obstacles over all of it.
    Stalled,
    Silent,
    Failed,
    /// Its clearance was withdrawn. It is an obstacle over all of it until it stands.
    Halting,
}

#[derive(Clone, Debug)]
pub struct Member {
    pub name: String,
    pub pose: Option<Pose>,
    pub course: Course,
    pub condition: Condition,
    /// Taken off the list. It gets no work, but is still in the way.
    pub removed: bool,
    /// The robot that limits its clearance.
    pub waits_for: Option<usize>,
    /// The pose lags, and the adapter says that the robot is at the end of its stretch.
    pub vouched_for: bool,
    /// Since when it has been kept from a short hop.
    pub checked_since: Option<f64>,
    report: Option<(Report, f64)>,
    seen_at: f64,
    /// When the condition last changed.
    since: f64,
    /// The last pose that differed from the one before, and its time.
    stirred: (Pose, f64),
    /// The distance along the course at the last headway or the last moment with nothing to do, and its time.
    headway: (f64, f64),
    /// The last moment with nothing to do.
    rested_at: f64,
    /// Since the last check, the pose has moved further than the robot can.
    jumped: bool,
    /// How often a pose has come although the robot had hardly moved, which a lagging source does not do.
    steady_poses: u32,
}

impl Member {
    pub fn new(name: String) -> Self {
        Self {
            name,
            pose: None,
            course: Course::default(),
            condition: Condition::Fit,
            removed: false,
            waits_for: None,
            vouched_for: false,
            checked_since: None,
            report: None,
            seen_at: 0.0,
            since: 0.0,
            stirred: (Pose::default(), f64::NEG_INFINITY),
            headway: (0.0, 0.0),
            rested_at: 0.0,
            jumped: false,
            steady_poses: 0,
        }
    }

    pub fn can_work(&self) -> bool {
        self.pose.is_some() && self.condition == Condition::Fit && !self.removed
    }

    /// Whether it is coming to a halt. One that is never seen to stand counts as an obstacle after a while.
    pub fn is_settling(&self, settings: &Settings, now: f64) -> bool {
        self.condition == Condition::Halting
            && self.pose.is_some()
            && !self.removed
            && now - self.since <= settings.stall_timeout
    }

    pub fn pose_age(&self, now: f64) -> Option<f64> {
        self.pose.map(|_| now - self.seen_at)
    }

    pub fn observe(&mut self, pose: Pose, settings: &Settings, now: f64) {
        match self.pose.replace(pose) {
            None => (self.course, self.stirred.0) = (Course::standing(pose.at), pose),
            Some(last) => {
                // Messages bunch up, so allow for a second more than their times show.
                let reach = settings.body.max_speed * (1.2 * (now - self.seen_at) + 1.0)
                    + settings.stray_distance
                    + settings.pose_lag;
                self.jumped |= distance(last.at, pose.at) > reach;
                let is_steady = now - self.seen_at < 0.5
                    && distance(last.at, pose.at) < STIR
                    && wrap(last.yaw - pose.yaw).abs() < 0.05;
                self.steady_poses = self.steady_poses.saturating_add(u32::from(is_steady));
            }
        }
        self.seen_at = now;
        if distance(self.stirred.0.at, pose.at) > STIR || wrap(self.stirred.0.yaw - pose.yaw).abs() > STIR_YAW
        {
            self.stirred = (pose, now);
        }
    }

    pub fn hear(&mut self, report: Report, now: f64) {
        self.report = Some((report, now));
    }

    /// What it may drive now.
    pub fn stretch(&self) -> Stretch {
        let course = &self.course;
        let yaw = course.due_halt().and_then(|halt| halt.yaw);
        if self.condition == Condition::Halting
            || self.pose.is_none()
            || (course.cleared - course.along < HAIR && yaw.is_none() && course.has_arrived())
        {
            return Stretch::default();
        }
        Stretch { points: course.polyline(course.along, course.cleared), yaw }
    }

    /// Everywhere that it may be, as polylines.
    pub fn whereabouts(&self) -> Vec<Vec<Point>> {
        let Some(pose) = self.pose else { return Vec::new() };
        vec![self.course.polyline(self.course.along, self.course.cleared), vec![pose.at]]
    }

    pub fn set_condition(&mut self, condition: Condition, now: f64) {
        (self.condition, self.since, self.waits_for) = (condition, now, None);
        (self.headway, self.rested_at) = ((self.course.along, now), now);
    }

    /// Takes over a course whose beginning is the old one's stretch from `offset` on.
    pub fn take_course(&mut self, mut course: Course, offset: f64) {
        course.along = (self.course.along - offset).clamp(0.0, course.cleared);
        course.progress = (self.course.progress - offset).clamp(0.0, course.cleared);
        self.headway.0 -= offset;
        self.course = course;
    }

    /// Makes the robot stand where it is.
    pub fn withdraw(&mut self, now: f64) {
        self.course.halts.clear();
        self.course.cut_at_cleared();
        self.set_condition(Condition::Halting, now);
    }

    /// Whether the pose shows the robot at the end of its stretch, facing as it should.
    pub fn is_in_place(&self, settings: &Settings) -> bool {
        let Some(pose) = self.pose else { return false };
        let lag = if self.vouched_for { settings.pose_lag } else { 0.0 };
        let faces = self
            .course
            .due_halt()
            .and_then(|halt| halt.yaw)
            .is_none_or(|yaw| wrap(yaw - pose.yaw).abs() <= YAW_TOLERANCE + lag);
        self.course.has_arrived()
            && faces
            && distance(pose.at, self.course.point(self.course.cleared))
                <= settings.body.goal_tolerance + 1.5 * ARRIVAL_SLACK + lag
    }

    /// Follows the pose along the course. Returns what has happened, if it calls for a new plan.
    /// `may_rejoin` is false while a plan is being made that counts on the robot's stretch.
    pub fn check(&mut self, settings: &Settings, now: f64, may_rejoin: bool) -> Option<String> {
        let pose = self.pose?;
        let jumped = std::mem::take(&mut self.jumped);
        if self.condition == Condition::Halting {
            if !may_rejoin || !self.has_halted(settings, now) {
                return None;
            }
            (self.course, self.vouched_for) = (Course::standing(pose.at), false);
            self.set_condition(Condition::Fit, now);
            return Some("stands, and starts afresh".into());
        }
        let (foot, off) = self.course.nearest(pose.at);
        // A lagging pose may still be behind a halt that the robot has reached.
        if jumped || off > settings.stray_distance + if self.vouched_for { settings.pose_lag } else { 0.0 } {
            self.withdraw(now);
            return Some(if jumped {
                "was relocalised".into()
            } else {
                format!("strayed {off:.2} m from its path")
            });
        }
        self.advance(pose, foot, settings, now);

        let is_serving = self.course.due_halt().is_some_and(|halt| halt.goal.is_some());
        let has_work =
            !self.course.has_arrived() || (self.course.due_halt().is_some() && !self.is_in_place(settings));
        let gains = self.course.along > self.headway.0 + STIR;
        if !has_work {
            // A dwell counts only while the robot is heard of.
            let rested_at = if is_serving { self.rested_at } else { now };
            (self.headway, self.rested_at) = ((self.course.along, now), rested_at);
        } else if gains {
            self.headway = (self.course.along, now);
        }
        let failure = self.report.as_ref().and_then(|(report, at)| {
            if let Report::Failed(why) = report { Some(why).filter(|_| *at >= self.since) } else { None }
        });
        let silent = now - self.heard_at(settings, now).max(self.rested_at) > settings.pose_timeout;
        let stalled = now - self.headway.1
            > settings.stall_timeout + std::f64::consts::PI / settings.body.max_turn_rate;
        let (condition, news) = match (self.condition, failure) {
            (Condition::Fit, _) if silent => (Condition::Silent, "went silent".to_string()),
            (Condition::Fit, Some(why)) if has_work => {
                (Condition::Failed, format!("reported a failure: {why}"))
            }
            (Condition::Fit, _) if stalled => (Condition::Stalled, "stalled".to_string()),
            (Condition::Silent, _) if self.heard_at(settings, now) > self.since => {
                (Condition::Fit, "is heard again".to_string())
            }
            (Condition::Stalled | Condition::Failed, _)
                if (gains && !matches!(self.report, Some((Report::Failed(_), _)))) || !has_work =>
            {
                (Condition::Fit, "recovered".to_string())
            }
            _ => return None,
        };
        self.set_condition(condition, now);
        Some(news)
    }

    fn advance(&mut self, pose: Pose, foot: f64, settings: &Settings, now: f64) {
        let course = &mut self.course;
        let (end, tolerance) = (course.point(course.cleared), settings.body.goal_tolerance.max(0.01));
        let (away, left) = (distance(pose.at, end), course.cleared - foot);
        let vouched = matches!(self.report, Some((Report::Arrived(at), _)) if distance(at, end) < 1e-3)
            && settings.pose_lag > 0.0;
        let slack = match (vouched, now - self.stirred.1 >= STANDING_TIME) {
            (true, _) => ARRIVAL_SLACK + settings.pose_lag,
            (false, true) => ARRIVAL_SLACK,
            (false, false) => 0.0,
        };
        let arrived = away.max(left) <= tolerance + slack;
        self.vouched_for = (vouched && arrived) || (self.vouched_for && foot <= course.progress);
        // Beside the end is not at the end: the stretch stays open, so that the robot goes on to it.
        course.along = if arrived { foot } else { foot.min(course.cleared - 0.01).max(course.along) };
        course.progress = course.progress.max(if arrived { course.cleared } else { course.along });
    }

    /// With a lagging pose, silence says nothing; only an adapter's silence does.
    fn heard_at(&self, settings: &Settings, now: f64) -> f64 {
        match &self.report {
            _ if settings.pose_lag == 0.0 || self.steady_poses >= STEADY_POSES => self.seen_at,
            Some((_, at)) => self.seen_at.max(*at),
            None => now,
        }
    }

    fn has_halted(&self, settings: &Settings, now: f64) -> bool {
        let calm_from = self.stirred.1.max(self.since) + STANDING_TIME;
        // Behind an adapter that has died, the controller may still hold its last path.
        let is_released =
            self.report.as_ref().is_none_or(|(report, at)| *report != Report::Driving && *at > self.since);
        self.heard_at(settings, now) >= calm_from && is_released
    }
}
