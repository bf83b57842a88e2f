//! What a shell tells the service, and what it is told to do.

use crate::fleet::{
    ActionReport, Clearance, DockOrder, DockReport, Fix, Order, Outage, Outcome, Planning, Profile, Report,
    Served, Sighting, Spec,
};
use crate::map::Floor;
use crate::model::{Body, Error, Plan, Premises};
use std::sync::Arc;
use std::time::Duration;

/// A robot is named by its place in [`super::Service::robot_names`].
pub enum Event {
    Tick,
    /// The list of robots. One that leaves it is halted, and keeps its claim.
    Robots(Vec<String>),
    Pose(usize, Fix),
    Report(usize, Report),
    Profile(usize, Profile),
    Sighting(usize, Sighting),
    Spec(usize, Spec),
    /// The level that a robot's battery reports, from 0 to 1.
    Battery(usize, f64),
    Dock(usize, DockReport),
    /// A vehicle cannot work, or can again.
    Outage(usize, Option<Outage>),
    Action(usize, ActionReport),
    /// A vehicle cannot begin to charge where it stands, in its own words.
    ChargingFailed(usize, String),
    /// The site's chargers, parking and zones. Only its speed mask may differ from one to the next.
    Premises(Arc<Premises>),
    /// Whether the door of this name reports that it is open.
    Door(String, bool),
    /// The shell has begun to prepare the floor of this number. An order that comes now waits for it.
    #[cfg_attr(not(feature = "ros"), expect(dead_code, reason = "only the node gets new maps"))]
    FloorComing(u64),
    /// That floor is ready, or was refused.
    Floor(u64, Option<Arc<Floor>>),
    /// It is answered under this ticket.
    Order(u64, Order),
    Planned(Box<Outcome>),
}

pub enum Command {
    Clear(usize, Clearance),
    Dock(usize, DockOrder),
    /// Ask for the door of this name to be open, or give it back.
    Door(String, bool),
    /// Run this off the shell's thread, and bring back its outcome.
    Plan(Box<Planning>),
    Answer(u64, Answer),
    /// The robots now follow this plan, which begins at this time; or none.
    #[cfg_attr(not(feature = "ros"), expect(dead_code, reason = "only the node shows plans"))]
    Show(Option<Arc<Plan>>, Duration),
    /// A goal, or a job's stop, has been served.
    Served(Served),
    /// Prepare the floor anew, for this body.
    Refit(Body),
    Inform(String),
    Warn(String),
}

#[derive(Debug)]
pub enum Answer {
    /// The id is 0 for a preview.
    #[cfg_attr(not(feature = "ros"), expect(dead_code, reason = "only the node tells the id and the times"))]
    Planned { plan: Arc<Plan>, id: u64, begins: Duration, took: f64 },
    #[cfg_attr(not(feature = "ros"), expect(dead_code, reason = "only the node tells the time"))]
    Refused { why: Refusal, took: f64 },
}

/// Why an order was not carried out. It has changed nothing.
#[derive(Clone, Debug)]
pub enum Refusal {
    NoMap,
    #[cfg_attr(not(feature = "ros"), expect(dead_code, reason = "only the node names the robots"))]
    NoPose(Vec<String>),
    Busy(String),
    Cancelled(String),
    Error(Error),
}
