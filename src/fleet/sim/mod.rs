//! Simulated robots, networks and faults round the service and the links that ship.

mod agv;
mod agv_route;
mod audit;
mod blows;
mod broker;
mod client;
mod controller;
mod doors;
mod faults;
mod floors;
mod job_audit;
mod localiser;
mod mischief;
mod mission;
mod network;
mod onboard;
mod report;
mod robot;
mod site;
mod sizing;
mod sound;
mod stress;
mod terminal;
mod trace;
mod vehicle;
mod world;
mod zone_audit;

#[cfg(feature = "ros")]
pub use doors::SimDoor;
pub use mission::{Scenario, Summary, simulate};
pub use report::Report;
pub use site::Site;
pub use sizing::with_fleet_of;
pub use stress::{Hour, Trial, endure, stress};
pub use world::STEP;
#[cfg(any(test, feature = "ros"))]
pub use world::World;
#[cfg(test)]
pub use {
    agv::Ailment,
    controller::Tuning,
    faults::Fault,
    floors::small_problem,
    network::Weather,
    site::Crate,
    stress::stress_with,
    terminal::Terminal,
    vehicle::{Connections, Kit},
};
