//! Running a plan with real robots.
//!
//! [`Service`] is the planner's side and [`link::Link`] a Nav2 robot's; [`vda5050::Master`] speaks to vehicles.
//! None reads a clock, a file or a topic: events and the time go in, and commands come out. So the nodes and the
//! simulator run the same code.
//!
//! Safety is the business of [`claims`] alone. Everything else decides who asks it for floor, and when.

mod claims;
mod course;
mod jobs;
mod ledger;
pub mod link;
mod obstacles;
mod planning;
mod protocol;
mod robot;
mod rules;
mod service;
mod settings;
pub mod sim;
#[cfg(test)]
mod tests;
mod time;
pub mod vda5050;
mod work;

pub use jobs::{ClosedJob, Ending, JobBook, MOST_CLOSED, OpenJob};
pub use ledger::{Ledger, Open, Order, Served};
pub use planning::{Outcome, Planning};
pub use protocol::{
    ActionOrder, ActionReport, Clearance, Demands, DockOrder, DockReport, Docking, Drive, Fix, Outage, Pause,
    Profile, Report, Sighting, Stretch,
};
pub use service::{
    Activity, Answer, Command, Directive, Event, GoalState, JobState, JobStatus, MissionState, Receipt,
    Refusal, RobotStatus, Service, Status, ZoneState, without_commands,
};
pub use settings::{Settings, Spec};
pub use time::Time;
pub use work::{Memory, Store};
