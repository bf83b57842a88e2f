//! Ways on a floor, in seconds and metres: from the robots' trips to paths with a passing order and times.
//!
//! A robot's way is a chain of short pieces. One invariant holds throughout: two robots whose pieces, or places of
//! rest, come too near are never on them at the same time. Every change is checked against it, and it is what makes
//! the order of passing free of cycles.

mod claim;
mod draft;
mod first;
mod flow;
mod guide;
mod headcounts;
mod improve;
mod lanes;
mod order;
mod rails;
mod repair;
mod reservations;
mod rows;
mod search;
mod site;
mod sweep;
#[cfg(test)]
mod tests;
mod trip;
mod turns;
mod way;
mod waypoints;
mod zoned_way;

pub use draft::Draft;
pub use first::{complete, slip_in};
pub use improve::Improver;
pub use rails::Rails;
pub use trip::{Stop, Trip};
pub use turns::Turns;
pub use way::{Call, Way};

use crate::map::Network;
use crate::model::{Budget, RobotPlan, Yield};
use rayon::prelude::*;
use way::Pace;

/// For each robot: its pace at each mark, and whom it lets go first.
pub struct Settled {
    paces: Vec<Vec<Pace>>,
    waits: Vec<Vec<Yield>>,
}

/// Cuts ways into pieces, and gives them the earliest times in seconds that keep the order of their present times.
/// `network` may be of any size. `None` if the time ran out.
pub fn settle(network: &Network, ways: &mut [Way], budget: &Budget) -> Option<Settled> {
    let paces_of = |way: &mut Way| {
        if way.old_waits.is_none() {
            way.cut_into_pieces();
        }
        way.paces(&network.zoning)
    };
    let paces: Vec<Vec<Pace>> = ways.par_iter_mut().with_min_len(16).map(paces_of).collect();
    let waits = order::derive(network, ways, budget)?;
    order::compact(ways, &paces, &waits);
    Some(Settled { paces, waits })
}

/// The robots' plans, without their names. `None` if the time ran out.
pub fn write(network: &Network, mut ways: Vec<Way>, budget: &Budget) -> Option<Vec<RobotPlan>> {
    let Settled { paces, waits } = settle(network, &mut ways, budget)?;
    Some(waypoints::write(&ways, &paces, &waits))
}
