//! Simulated robots, networks and faults round the service and the links that ship.

mod audit;
mod blows;
mod client;
mod controller;
mod doors;
mod faults;
mod floors;
mod job_audit;
mod localiser;
mod mission;
mod network;
mod report;
mod robot;
mod site;
mod sizing;
mod stress;
mod trace;
mod vehicle;
mod world;
mod zone_audit;

pub use doors::SimDoor;
pub use mission::{Scenario, Summary, simulate};
pub use report::Report;
pub use sizing::with_fleet_of;
pub use stress::{Hour, Trial, endure, stress};
#[cfg(any(feature = "ros", test))]
pub use world::STEP;
pub use world::World;
#[cfg(test)]
pub use {
    controller::Tuning,
    faults::Fault,
    floors::small_problem,
    network::Weather,
    site::{Crate, Site},
    stress::stress_with,
    vehicle::{Connections, Kit},
};
