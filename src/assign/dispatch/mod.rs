//! The assignment where time counts: when each job ends, what is on board, what is late, and who waits at a station.
//!
//! Its unit of work is a chain of stops for one robot. A job is such a chain, and so are a lone goal and goals that
//! are linked by `after`.

mod anneal;
mod first;
mod insertion;
mod legs;
mod stations;
#[cfg(test)]
mod tests;
mod timetable;
mod workload;

pub use anneal::{Effort, dispatch};
pub use legs::Legs;
pub use timetable::Booking;
pub use workload::{Carrier, Drain, Prices, Stop, Workload};
