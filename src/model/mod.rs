//! The words that every layer shares: problems, plans, options, budgets and errors.

mod body;
mod budget;
mod cells;
mod error;
mod floor;
pub mod geometry;
mod goal;
mod job;
pub mod limits;
mod options;
mod place;
mod plan;
mod polygon;
mod premises;
mod problem;
mod robot;
mod rules;
mod score;
mod vehicle;
mod worded;

pub use body::Body;
pub use budget::{Budget, Watch};
pub use cells::CellMap;
pub use error::{Error, ErrorKind, Result, did_you_mean, list_names};
pub use floor::{FloorMap, Frame};
pub use geometry::{Point, Pose};
pub use goal::{Goal, Terms};
pub use job::{Job, JobStop};
pub use options::{Effort, Objective, Options, Solver};
pub use place::Place;
pub use plan::{Charge, Plan, RobotPlan, Stage, Unserved, Visit, Waypoint, Yield};
pub use polygon::Polygon;
pub use premises::{Charger, Dock, Premises, SpeedMask, SpeedScale, Zone};
pub use problem::{Map, Problem};
pub use robot::{Battery, Build, Cargo, Robot};
pub use rules::{GoalRule, check_names, check_ros_name, resolve_rules};
pub use score::{Rank, Score};
pub use vehicle::{Action, Spelling, Vehicle};
pub use worded::Worded;

/// A generator whose stream is the same on every platform.
pub type Rng = rand::rngs::Xoshiro256PlusPlus;

/// Independent generator number `stream` of a seed.
pub fn rng(seed: u64, stream: u64) -> Rng {
    rand::SeedableRng::seed_from_u64(seed ^ stream.wrapping_mul(0xd1b5_4a32_d192_ed03))
}
