//! The ROS 2 programs. They only convert: all decisions are made in the core.

mod arguments;
mod convert;
mod feed;
pub mod fleet_sim;
mod grids;
pub mod mission;
mod nav2;
pub mod nav2_adapter;
mod parameters;
pub mod planner;
mod poses;
mod shell;
mod transforms;
mod view;
