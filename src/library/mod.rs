//! What other Rust programs build on. Its types wrap the model's, which can then change freely.

mod builder;
mod map;
mod parts;
mod pictures;
mod planner;
#[cfg(test)]
mod tests;

pub use builder::ProblemBuilder;
pub use map::Map;
pub use parts::{Goal, Job, Place, Robot};
pub use planner::{Planner, Watch};
