//! A disc that moves along a straight line, and the times at which another would meet it.

use crate::map::Anchor;
use crate::model::{Body, Point};
use nalgebra::Vector2;

/// A straight line at a steady pace; or a place, if it has no length.
#[derive(Clone, Copy, Debug)]
pub struct Stroke {
    pub from: Point,
    direction: Vector2<f64>,
    pub length: f64,
    /// In seconds a metre.
    pub pace: f64,
    /// Of the robot.
    pub radius: f64,
    /// The anchor that it leads to or from, or stands on.
    pub anchor: Option<Anchor>,
}

/// From one time to another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub from: f64,
    pub to: f64,
}

impl Span {
    pub const ALWAYS: Self = Self { from: f64::NEG_INFINITY, to: f64::INFINITY };
}

impl Stroke {
    pub fn new(body: &Body, [from, to]: [Point; 2], speed: f64, anchor: Option<Anchor>) -> Self {
        let length = (to - from).norm();
        let direction = if length > 0.0 { (to - from) / length } else { Vector2::x() };
        Self { from, direction, length, pace: 1.0 / speed, radius: body.radius, anchor }
    }

    pub fn standing(body: &Body, at: Point, anchor: Option<Anchor>) -> Self {
        Self::new(body, [at; 2], 1.0, anchor)
    }

    pub fn point(&self, along: f64) -> Point {
        self.from + self.direction * along
    }

    pub fn ends(&self) -> [Point; 2] {
        [self.from, self.point(self.length)]
    }

    pub fn middle(&self) -> Point {
        self.point(0.5 * self.length)
    }

    pub fn duration(&self) -> f64 {
        self.length * self.pace
    }

    /// From how far along it to how far a point is within `gap`.
    #[inline]
    fn chord(&self, point: Point, gap: f64) -> Option<[f64; 2]> {
        let offset = point - self.from;
        let squared = gap * gap - offset.perp(&self.direction).powi(2);
        if squared <= 0.0 {
            return None;
        }
        let (along, half) = (offset.dot(&self.direction), squared.sqrt());
        let [first, last] = [(along - half).max(0.0), (along + half).min(self.length)];
        (first <= last).then_some([first, last])
    }

    /// Whether all of another stroke lies to one side of this one's line, by more than `gap`.
    #[inline]
    fn is_wide_of(&self, other: &Self, gap: f64) -> bool {
        let first = self.direction.perp(&(other.from - self.from));
        let last = first + other.length * self.direction.perp(&other.direction);
        first.min(last) >= gap || first.max(last) <= -gap
    }

    /// How much later than `other` this stroke must not begin, or the two come nearer than `gap`.
    ///
    /// The pairs of places that are too near form an ellipse, cut by the strokes' ends. The delay that makes a pair
    /// simultaneous is linear in them, so its extremes lie on those cuts or at two tangents.
    #[inline(always)]
    pub fn forbidden_delays(&self, other: &Self, gap: f64) -> Option<Span> {
        if self.length == 0.0 {
            let [first, last] = other.chord(self.from, gap)?;
            return Some(Span { from: first * other.pace, to: last * other.pace });
        }
        if self.is_wide_of(other, gap) || other.is_wide_of(self, gap) {
            return None;
        }
        let mut delays = Span { from: f64::INFINITY, to: f64::NEG_INFINITY };
        let mut include = |own: f64, theirs: f64| {
            let delay = theirs * other.pace - own * self.pace;
            delays = Span { from: delays.from.min(delay), to: delays.to.max(delay) };
        };
        for theirs in [0.0, other.length] {
            for own in self.chord(other.point(theirs), gap).into_iter().flatten() {
                include(own, theirs);
            }
        }
        for own in [0.0, self.length] {
            for theirs in other.chord(self.point(own), gap).into_iter().flatten() {
                include(own, theirs);
            }
        }
        let crossing = self.direction.perp(&other.direction);
        if other.length > 0.0 && crossing.abs() > 1e-9 {
            let drift = (self.direction * other.pace - other.direction * self.pace).normalize();
            for side in [gap, -gap] {
                let shift = Vector2::new(-drift.y, drift.x) * side - (self.from - other.from);
                let [own, theirs] = [other.direction, self.direction].map(|way| shift.perp(&way) / crossing);
                if (0.0..=self.length).contains(&own) && (0.0..=other.length).contains(&theirs) {
                    include(own, theirs);
                }
            }
        }
        (delays.from <= delays.to).then_some(delays)
    }
}
