//! From metres and seconds to the whole numbers that the assignment works with.

use crate::map::Floor;
use crate::model::Body;

/// A way along the roadmap shrinks by about this much when it is pulled straight.
pub const ROADMAP_DETOUR: f64 = 1.1;
/// The units in a way round the whole map, at most.
const LONGEST_WAY: f64 = 60_000.0;

/// A unit of cost, in millimetres: small enough for fine distinctions, large enough for the longest way to fit 16 bits.
#[derive(Clone, Copy)]
pub struct Units(u32);

impl Units {
    pub fn new(floor: &Floor) -> Self {
        let frame = floor.walls.frame();
        let perimeter = 2.0 * (frame.width + frame.height) as f64 * frame.resolution;
        Self((perimeter * 1000.0 / LONGEST_WAY).ceil() as u32)
    }

    pub fn millimetres(self) -> u32 {
        self.0
    }

    pub fn a_metre(self) -> f64 {
        1000.0 / f64::from(self.0)
    }

    /// Of driving along the roadmap.
    pub fn a_second(self, body: &Body) -> f64 {
        body.max_speed * self.a_metre() * ROADMAP_DETOUR
    }
}
