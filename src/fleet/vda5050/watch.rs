//! Where a vehicle is, whether it is alive, and when to ask it.
//!
//! A vehicle reports on events, and otherwise only every 30 s. So it is asked while its news is needed, and counts as
//! silent when it does not answer. Its `connection` topic is no proof either way: a last will can be 26 s late, and
//! stays after the vehicle is back.

use super::incoming::{Position, State, Visualization};
use crate::model::{Pose, Vehicle};

/// In seconds: how old a pose may get while the vehicle may be moving.
const POSE_PERIOD: f64 = 0.25;
/// How old a state may get while an answer is awaited, while something slow goes on, and at rest.
const ANSWER_PERIOD: f64 = 0.5;
const SLOW_PERIOD: f64 = 5.0;
const RESTING_PERIOD: f64 = 32.0;
/// A vehicle that leaves a question unanswered for this long is silent, and is then asked at the slower pace.
const SILENCE: f64 = 3.0;
const SILENT_PERIOD: f64 = 1.0;
/// A new order begins at a pose that is no older.
const FRESH: f64 = 1.0;

/// How much news is needed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Poses,
    Answer,
    Progress,
    Nothing,
}

/// When a vehicle was first and last asked, since its last state.
#[derive(Clone, Copy)]
struct Asked {
    first: f64,
    last: f64,
}

pub struct Watch {
    /// On the site's map, or why there is none.
    pose: Result<Pose, String>,
    has_new_pose: bool,
    pose_at: f64,
    state_at: f64,
    /// The last state's.
    timestamp: String,
    asked: Option<Asked>,
    is_in_doubt: bool,
}

impl Watch {
    pub fn new() -> Self {
        let never = f64::NEG_INFINITY;
        Self {
            pose: Err(String::new()),
            has_new_pose: false,
            pose_at: never,
            state_at: never,
            timestamp: String::new(),
            asked: None,
            is_in_doubt: false,
        }
    }

    pub fn hear_state(&mut self, state: &State, vehicle: &Vehicle, now: f64) {
        self.state_at = now;
        self.asked = None;
        self.is_in_doubt = false;
        self.timestamp.clone_from(&state.timestamp);
        match &state.agv_position {
            Some(position) => self.locate(position, vehicle, now),
            // It may give its position on the other topic alone.
            None if now - self.pose_at > SILENCE => self.pose = Err("it reports no position".into()),
            None => {}
        }
    }

    /// One that a state has overtaken is dropped.
    pub fn hear_visualization(&mut self, view: &Visualization, vehicle: &Vehicle, now: f64) {
        let is_old = view.timestamp.as_ref().is_some_and(|timestamp| *timestamp < self.timestamp);
        if let Some(position) = view.agv_position.as_ref().filter(|_| !is_old) {
            self.locate(position, vehicle, now);
        }
    }

    fn locate(&mut self, position: &Position, vehicle: &Vehicle, now: f64) {
        self.pose = position.on_site(vehicle);
        self.pose_at = now;
        self.has_new_pose = true;
    }

    /// Something may have happened to it, or to what it has sent.
    pub fn doubt(&mut self) {
        self.is_in_doubt = true;
    }

    pub fn take_pose(&mut self) -> Option<Pose> {
        let pose = *self.pose.as_ref().ok()?;
        std::mem::take(&mut self.has_new_pose).then_some(pose)
    }

    pub fn fresh_pose(&self, now: f64) -> Option<Pose> {
        self.pose.as_ref().ok().copied().filter(|_| now - self.pose_at.min(self.state_at) <= FRESH)
    }

    pub fn why_not_located(&self) -> Option<&String> {
        self.pose.as_ref().err()
    }

    pub fn is_silent(&self, now: f64) -> bool {
        self.asked.is_some_and(|asked| now - asked.first > SILENCE)
    }

    /// Returns whether to ask for a state now, and counts on that being done.
    pub fn take_turn(&mut self, need: Need, now: f64) -> bool {
        let is_due = match (self.asked, need) {
            (Some(asked), _) if self.is_silent(now) => now - asked.last >= SILENT_PERIOD,
            (Some(asked), _) => now - asked.last >= POSE_PERIOD,
            _ if self.is_in_doubt => true,
            (None, Need::Poses) if self.pose.is_err() => now - self.state_at >= SLOW_PERIOD,
            (None, Need::Poses) => {
                (now - self.pose_at >= POSE_PERIOD && now - self.state_at >= POSE_PERIOD)
                    || now - self.state_at >= FRESH
            }
            (None, Need::Answer) => now - self.state_at >= ANSWER_PERIOD,
            (None, Need::Progress) => now - self.state_at >= SLOW_PERIOD,
            (None, Need::Nothing) => now - self.state_at >= RESTING_PERIOD,
        };
        if is_due {
            self.asked = Some(Asked { first: self.asked.map_or(now, |asked| asked.first), last: now });
        }
        is_due
    }
}
