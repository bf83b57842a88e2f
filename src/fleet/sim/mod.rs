//! Simulated robots, and whole missions with them.

mod audit;
mod mission;
mod robot;
mod world;

pub use mission::{Scenario, Summary, simulate};
#[cfg(any(feature = "ros", test))]
pub use world::STEP;
pub use world::World;
