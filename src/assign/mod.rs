//! Who serves which goal, and in what order, with conflicts between robots ignored.

mod anneal;
mod bound;
mod clock;
mod costs;
mod dice;
pub mod dispatch;
mod greedy;
mod instance;
mod posts;
mod routes;
mod ruin;
mod segments;
mod splice;
mod threshold;
mod wave;

pub use anneal::{Schedule, anneal, first_routes, variation};
pub use bound::lower_bound;
pub use costs::{Costs, Node, Sites};
pub use instance::{Demand, Instance};
pub use posts::Posts;
pub use routes::Routes;

use crate::model::{Budget, Rng};

/// The paper's assignment: parallel greedy insertion, then threshold accepting. `None` if time ran out.
pub fn as_published<'a>(instance: &'a Instance, rng: &mut Rng, budget: &Budget) -> Option<Routes<'a>> {
    Some(threshold::improve(greedy::parallel_insertion(instance, budget)?, rng, budget))
}

#[cfg(test)]
mod tests;
