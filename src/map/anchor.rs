//! The places where robots are parked, and how near two robots may come there.

use super::Vertex;
use crate::model::geometry::distance;
use crate::model::{Body, Point};
use rustc_hash::FxHashMap;

/// In metres: sites nearer than this are one vertex.
pub(super) const SAME: f64 = 1e-6;

pub(super) type Anchors = FxHashMap<Vertex, Anchor>;

/// A start or an end. Robots are parked there whatever the margin says, so two anchors may be nearer than the
/// separation; robots then leave and reach them without coming nearer still.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Anchor {
    at: Point,
    is_start: bool,
}

impl Anchor {
    pub(super) fn new(at: Point, is_start: bool) -> Self {
        Self { at, is_start }
    }

    pub fn is_start(self) -> bool {
        self.is_start
    }

    /// For a robot that comes back to its start: only one that has never left may overlap another.
    pub fn as_end(self) -> Self {
        Self { is_start: false, ..self }
    }
}

/// The distance that two robots keep, each on its way to or from an anchor or not.
#[inline]
pub fn required_gap(body: &Body, one: Option<Anchor>, other: Option<Anchor>) -> f64 {
    let tight = one.zip(other).and_then(|(one, other)| {
        let apart = distance(one.at, other.at);
        (apart >= 2.0 * body.radius - SAME || (one.is_start && other.is_start && apart > SAME))
            .then_some(apart)
    });
    tight.map_or(body.separation(), |apart| apart.min(body.separation())) - SAME
}
