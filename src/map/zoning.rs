//! What the zones of a site mean for a straight line that a robot is to drive.

use crate::model::geometry::{pieces, subdivide};
use crate::model::{Point, Premises, Zone};
use nalgebra::Vector2;

/// The share of a line that may go against a one-way zone: enough for one that crosses it squarely.
const SQUARE: f64 = 0.005;

#[derive(Clone, Copy)]
pub struct Zoning<'a> {
    pub premises: &'a Premises,
    /// In metres: a robot keeps this far from a zone that it may not enter.
    pub margin: f64,
    pub has_speed_limits: bool,
    /// Whether some lines may be driven one way only.
    pub is_directed: bool,
}

impl<'a> Zoning<'a> {
    pub fn new(premises: &'a Premises, margin: f64) -> Self {
        let zones = || premises.zones.iter();
        Self {
            premises,
            margin,
            has_speed_limits: premises.speed_mask.is_some() || zones().any(|zone| zone.max_speed.is_some()),
            is_directed: zones().any(|zone| zone.heading.is_some() || zone.is_closed),
        }
    }

    /// Whether the best way between two places can be another than the shortest.
    #[inline]
    pub fn shapes_routes(&self) -> bool {
        self.has_speed_limits || self.is_directed
    }

    /// The lowest limit anywhere on a line, for a robot with this top speed.
    #[inline]
    pub fn speed(&self, line: [Point; 2], max_speed: f64) -> f64 {
        if self.has_speed_limits { self.lowest_limit(line, max_speed) } else { max_speed }
    }

    fn lowest_limit(&self, line: [Point; 2], max_speed: f64) -> f64 {
        let limits = self
            .premises
            .zones
            .iter()
            .filter_map(|zone| zone.max_speed.filter(|_| zone.polygon.is_within(line, 0.0)));
        let speed = limits.fold(max_speed, f64::min);
        let Some(mask) = &self.premises.speed_mask else { return speed };
        let [from, to] = line;
        let points =
            [from].into_iter().chain(subdivide(from, to, pieces(from, to, 0.5 * mask.frame.resolution)));
        points.map(|at| mask.speed(at, max_speed)).fold(speed, f64::min)
    }

    /// The ends of the parts into which the speed limits cut a line, each with its speed. They are exact to a `piece`.
    pub fn parts(&self, [from, to]: [Point; 2], piece: f64, max_speed: f64) -> Vec<(Point, f64)> {
        let count = if self.speed([from, to], max_speed) < max_speed { pieces(from, to, piece) } else { 1 };
        let (mut parts, mut before): (Vec<(Point, f64)>, _) = (Vec::new(), from);
        for at in subdivide(from, to, count) {
            let speed = self.speed([before, at], max_speed);
            parts.pop_if(|(_, known)| *known == speed);
            parts.push((at, speed));
            before = at;
        }
        parts
    }

    #[inline]
    pub fn allows(&self, line: [Point; 2]) -> bool {
        !self.is_directed || self.barrier(line).is_none()
    }

    /// A zone that forbids driving a line from its first end to its second.
    pub fn barrier(&self, line: [Point; 2]) -> Option<&'a Zone> {
        self.premises.zones.iter().find(|zone| {
            (zone.is_closed && zone.polygon.is_entered(line, self.margin)) || is_against(zone, line)
        })
    }

    /// Whether a line goes against no one-way zone.
    pub fn keeps_to_the_lanes(&self, line: [Point; 2]) -> bool {
        !self.premises.zones.iter().any(|zone| is_against(zone, line))
    }

    /// When the doors on a line can be open, for a robot that begins at `start`.
    pub fn opens_at(&self, line: [Point; 2], start: Point) -> f64 {
        let is_in_the_way = |zone: &Zone| zone.polygon.is_within(line, 0.0) && !zone.polygon.contains(start);
        let doors = self.premises.zones.iter().filter_map(|zone| zone.door.filter(|_| is_in_the_way(zone)));
        doors.fold(f64::NEG_INFINITY, f64::max)
    }

    /// The zones that a robot at a point is in, or nearly.
    pub fn around(&self, at: Point) -> impl Iterator<Item = &'a Zone> + use<'a> {
        let margin = self.margin;
        self.premises.zones.iter().filter(move |zone| zone.polygon.is_within([at; 2], margin))
    }
}

fn is_against(zone: &Zone, line: [Point; 2]) -> bool {
    let course = line[1] - line[0];
    let opposes =
        |heading: f64| course.dot(&Vector2::new(heading.cos(), heading.sin())) < -SQUARE * course.norm();
    zone.heading.is_some_and(|heading| zone.polygon.is_within(line, 0.0) && opposes(heading))
}
