//! What the service and a robot say to each other.

use crate::map::Zoning;
use crate::model::{Action, Dock, Point, Pose};
use std::sync::Arc;

/// What a robot may drive now, at any pace. It is empty if the robot must stand.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stretch {
    pub points: Vec<Point>,
    /// The yaw to end with, if any matters.
    pub yaw: Option<f64>,
}

/// A stretch on its way to a robot.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Clearance {
    /// Grows with every message: the time in nanoseconds, or one more than the last.
    pub serial: u64,
    pub stretch: Stretch,
    /// The lowest on the stretch, if that is below the robot's own speed.
    pub speed_limit: Option<f64>,
}

/// What a robot's controller does.
#[derive(Clone, Debug, PartialEq)]
pub enum Drive {
    /// It is known to have no goal.
    Idle,
    /// It has a goal, or may have one.
    Driving,
    /// It has stopped, as near to this point as it cares to come.
    Arrived(Point),
    /// It gave up because it could not get on.
    Blocked(String),
    /// It gave up for another reason, or does not answer.
    Failed(String),
}

/// What a robot's adapter says.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub drive: Drive,
    /// The serial of the clearance that this is about; `None` from an adapter that does not say.
    pub heard: Option<u64>,
}

/// A pose in the map's frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fix {
    pub pose: Pose,
    /// The standard deviation of its position, in metres; 0 if the source does not say.
    pub deviation: f64,
}

/// What a controller tells of itself.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Profile {
    /// How far from a path's end it reports success.
    pub tolerance: Option<f64>,
    pub yaw_tolerance: Option<f64>,
    /// Of the circle round its footprint.
    pub radius: Option<f64>,
    pub speed: Option<f64>,
    /// Of a VDA 5050 vehicle: how far from the corners of its path it may pass them.
    pub node_deviation: Option<f64>,
}

impl Profile {
    /// The tolerance of Nav2's stock goal checker.
    pub const STOCK_TOLERANCE: f64 = 0.25;
}

/// What a robot's sensors show round it, in the map's frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sighting {
    pub from: Point,
    /// How far it reaches in every direction.
    pub range: f64,
    pub occupied: Vec<Point>,
}

/// What a robot's docking server is to do. It is repeated under one serial until it is answered.
#[derive(Clone, Debug, PartialEq)]
pub struct DockOrder {
    pub serial: u64,
    pub docking: Docking,
    pub dock: Dock,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Docking {
    In,
    Out,
    /// Give up either.
    Halt,
}

/// The server has stopped driving the robot.
#[derive(Clone, Debug, PartialEq)]
pub struct DockReport {
    pub serial: u64,
    /// Why it has not done as it was told.
    pub failure: Option<String>,
}

/// Why a robot says that it cannot work.
#[derive(Clone, Debug, PartialEq)]
pub struct Outage {
    /// Nothing is heard of it.
    pub is_silence: bool,
    /// It may have left the floor, so that an operator could release its claim.
    pub may_be_gone: bool,
    pub why: String,
}

/// What a vehicle is to do besides driving its stretch.
pub struct Demands<'a> {
    pub zoning: Zoning<'a>,
    pub max_speed: f64,
    pub pause: Option<Pause>,
    /// Another robot was found on what it was cleared for.
    pub is_endangered: bool,
    /// It is not known to stand, so its poses are needed.
    pub is_watched: bool,
    pub is_at_a_charger: bool,
    /// To be begun now, unless it has been.
    pub action: Option<ActionOrder>,
    /// The ids of all that it may have been told to begin, for stops that are not served yet. A new plan can put
    /// another stop in between.
    pub begun_actions: Vec<u64>,
    /// Not even those may go on.
    pub is_stopped: bool,
}

/// What an operator has paused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    Fleet,
    Robot,
}

#[derive(Clone, Debug)]
pub struct ActionOrder {
    pub id: u64,
    pub action: Arc<Action>,
    /// What it is expected to take.
    pub seconds: f64,
}

/// An action has ended.
#[derive(Clone, Debug, PartialEq)]
pub struct ActionReport {
    pub id: u64,
    pub failure: Option<String>,
}
