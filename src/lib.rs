//! A fleet planner: assigns goals to robots by simulated annealing and finds collision-free timed paths by
//! recurrent conflict-based search, after Bai, Wang, Kanellakis and Nikolakopoulos, "SA-reCBS: Multi-robot
//! task assignment with integrated reactive path generation".
//!
//! ```
//! use sa_recbs::{Goal, Map, Options, Planner, ProblemBuilder, Robot};
//!
//! // An empty hall of 10 m by 5 m, at 5 cm a pixel.
//! let map = Map::from_occupancy(200, 100, 0.05, [0.0, 0.0, 0.0], &[0; 200 * 100])?;
//! let problem = ProblemBuilder::new(&map)
//!     .safety_margin(0.08)
//!     .robot(Robot::new("a", [1.0, 1.0, 0.0]))
//!     .robot(Robot::new("b", [9.0, 4.0, 3.14]))
//!     .goal(Goal::new("shelf", [8.0, 1.0]).dwell(4.0))
//!     .build()?;
//! let plan = Planner::new().plan(&problem, &Options::for_problem(&problem))?;
//! assert_eq!(plan.robots[1].goals[0].goal, "shelf");
//! # Ok::<(), sa_recbs::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | make a problem from your own grid and poses | [`Map`], [`ProblemBuilder`] |
//! | read one from files | [`Problem::load`], [`Problem::with_goals`], [`Problem::load_scenario`] |
//! | plan once; again and again on one map | [`plan`]; [`Planner`] |
//! | cancel a search | [`Watch`] |
//! | drive a plan safely at any pace | [`RobotPlan::path`] and the passing order, [`Yield`] |
//! | save, check or draw it | [`Plan::save`], [`check`], [`Plan::to_svg`], [`Plan::to_html`] |

#![warn(missing_docs)]

mod assign;
mod cli;
mod fleet;
mod http;
mod io;
mod library;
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
pub use library::{Goal, Job, Map, Place, Planner, ProblemBuilder, Robot, Watch};
pub use model::{
    Charge, Effort, Error, ErrorKind, Objective, Options, Plan, Problem, RobotPlan, Solver, Stage, Unserved,
    Visit, Waypoint, Yield,
};
pub use planner::plan;
pub use verify::{check, check_trace};

/// So that the manual's program is compiled.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;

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
