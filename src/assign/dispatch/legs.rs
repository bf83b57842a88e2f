//! How long each robot takes from one node to another.

use crate::assign::{Costs, Node};

/// A pace is counted in parts of 2 to the power of this.
const PRECISION: u32 = 12;

/// The costs for the robots of one size.
pub struct Legs {
    /// Each place's row has the costs from it.
    pub from: Costs,
    /// The same for the costs to it, where those differ.
    pub to: Option<Costs>,
}

/// Those costs at one robot's pace.
#[derive(Clone, Copy)]
pub struct Gait<'a> {
    from: &'a Costs,
    to: &'a Costs,
    pace: i64,
}

impl Legs {
    pub fn two_way(costs: Costs) -> Self {
        Self { from: costs, to: None }
    }

    #[inline]
    pub fn at(&self, pace: f64) -> Gait<'_> {
        Gait {
            from: &self.from,
            to: self.to.as_ref().unwrap_or(&self.from),
            pace: (pace * f64::from(1 << PRECISION)) as i64,
        }
    }
}

impl Gait<'_> {
    #[inline]
    fn time(self, cost: i64) -> i64 {
        (cost * self.pace) >> PRECISION
    }

    #[inline]
    pub fn to_place(self, from: Node, place: Node) -> i64 {
        self.time(self.to.row(place)[from as usize].into())
    }

    #[inline]
    pub fn leaving(self, place: Node, to: Node) -> i64 {
        self.time(self.from.row(place)[to as usize].into())
    }

    /// From a place or the robot's start.
    #[inline]
    pub fn to_end(self, from: Node, end: Node) -> i64 {
        self.time(self.from.get(from, end))
    }
}
