//! Simulated robots, networks and faults round the service and the links that ship.

mod audit;
mod controller;
mod faults;
mod floors;
mod localiser;
mod mission;
mod network;
mod robot;
mod site;
mod stress;
mod trace;
mod world;

pub use mission::{Scenario, Summary, simulate};
pub use stress::{Trial, stress};
#[cfg(any(feature = "ros", test))]
pub use world::STEP;
pub use world::World;
#[cfg(test)]
pub use {
    controller::Tuning,
    faults::Fault,
    network::Weather,
    site::{Connections, Crate, Kit, Site},
    stress::stress_with,
};
