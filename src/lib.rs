//! A fleet planner: assigns goals to robots by simulated annealing and finds collision-free timed paths by
//! recurrent conflict-based search, after Bai, Wang, Kanellakis and Nikolakopoulos, "SA-reCBS: Multi-robot
//! task assignment with integrated reactive path generation".
//!
//! ```
//! use sa_recbs::{Options, Problem};
//!
//! let text = r#"
//! grid: [".....", "@@.@@"]
//! robots: [{name: a, start: [0, 0]}, {name: b, start: [2, 0]}]
//! goals: [{name: far, at: [4, 0], robots: [a]}]
//! "#;
//! let problem = Problem::from_yaml(text, ".")?;
//! let plan = sa_recbs::plan(&problem, &Options::default())?;
//! // Robot a drives four steps, and b takes one to make way.
//! assert_eq!(plan.flowtime, 5.0);
//! # Ok::<(), sa_recbs::Error>(())
//! ```

#![warn(missing_docs)]
// Parts of the core serve only the nodes. The build with `ros` is linted for dead code.
#![cfg_attr(not(feature = "ros"), allow(dead_code, unused_imports))]

mod assign;
mod cli;
mod fleet;
mod http;
mod io;
mod map;
mod mapf;
mod model;
mod mqtt;
mod planner;
#[cfg(feature = "ros")]
mod ros;
mod schedule;
#[cfg(test)]
mod testing;
mod verify;

pub use io::goal_file::GoalFile;
pub use model::{
    Charge, Effort, Error, ErrorKind, Objective, Options, Plan, Problem, RobotPlan, Solver, Unserved, Visit,
    Waypoint,
};
pub use planner::plan;
pub use verify::check;

/// The entry points of this package's own programs. They are no part of the library's interface.
#[doc(hidden)]
pub mod programs {
    pub use crate::cli::main as sa_recbs;
    #[cfg(feature = "ros")]
    pub use crate::ros::{
        fleet_sim::main as fleet_sim, mission::main as mission, nav2_adapter::main as nav2_adapter,
        planner::main as planner,
    };
}
