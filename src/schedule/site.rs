//! What one robot's way is searched among.

use super::flow::Flow;
use super::reservations::Reservations;
use crate::map::Network;

/// A robot's floor, and the other robots on it.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub robot: usize,
    pub network: &'a Network<'a>,
    pub flow: &'a Flow,
    pub reservations: &'a Reservations<'a>,
}
