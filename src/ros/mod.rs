//! The ROS 2 programs. They only convert: all decisions are made in the core.

mod convert;
pub mod fleet_sim;
pub mod mission;
pub mod nav2_adapter;
mod parameters;
pub mod planner;
mod shell;
