//! The master control's side of VDA 5050, versions 2.0 and 2.1. Like the rest of the fleet it reads no clock and no
//! socket, so the simulator runs it too.
//!
//! An order's base is the robot's cleared stretch, and no order has a horizon. The link plans nothing and frees no
//! floor. Its one duty to safety is that it says that a vehicle stands only when that has nothing left to drive, and
//! no order can still be on its way.

mod base;
mod cancel;
mod deed;
mod incoming;
mod link;
mod master;
mod outgoing;
mod repeat;
mod roster;
mod route;
mod switches;
mod watch;

pub use master::{Master, Publication};
pub use roster::{Discard, Letter, Roster};
