//! The console and the HTTP API: a thin shell on the fleet's service.
//!
//! The server has a thread of its own. The fleet's thread meets it only in the [`Gateway`], where it takes calls and
//! leaves snapshots, and so it never waits for a client.

mod access;
mod board;
mod commands;
mod connections;
mod console;
mod counters;
mod events;
mod failure;
mod gateway;
mod guard;
mod journal;
mod limits;
mod log;
mod metrics;
mod queries;
mod reading;
mod routes;
mod scenery;
mod schemas;
mod snapshot;
#[cfg(test)]
mod tests;
mod views;

pub use access::Access;
pub use connections::Port;
pub use gateway::Gateway;
