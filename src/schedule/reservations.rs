//! Which piece of floor each robot takes up, and when.

use super::way::{Mark, Way};
use crate::map::{Anchor, Buckets, Floor, required_gap};
use crate::model::geometry::{distance, segments_within};
use crate::model::{Body, Point};

/// Times that only touch do not overlap.
pub const INSTANT: f64 = 1e-7;

/// A robot on a piece, or standing on a mark.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    centre: Point,
    /// Half the length, plus half the separation.
    radius: f64,
    pub from: f64,
    pub to: f64,
    pub robot: u32,
    /// The mark that it stands on or leaves.
    pub mark: u32,
    pub moving: bool,
    segment: [Point; 2],
    anchor: Option<Anchor>,
}

impl Claim {
    pub fn standing(body: &Body, robot: usize, index: usize, mark: &Mark) -> Self {
        Self {
            centre: mark.at,
            radius: 0.5 * body.separation(),
            from: mark.arrive,
            to: mark.depart,
            robot: robot as u32,
            mark: index as u32,
            moving: false,
            segment: [mark.at; 2],
            anchor: mark.anchor.or(mark.approach),
        }
    }

    pub fn driving(body: &Body, robot: usize, index: usize, mark: &Mark, next: &Mark) -> Self {
        Self {
            centre: nalgebra::center(&mark.at, &next.at),
            radius: 0.5 * (body.separation() + distance(mark.at, next.at)),
            from: mark.depart,
            to: next.arrive,
            moving: true,
            segment: [mark.at, next.at],
            anchor: mark.approach,
            ..Self::standing(body, robot, index, mark)
        }
    }

    /// Whether two robots' claims are too near to be held at once.
    #[inline]
    pub fn touches(&self, other: &Self, body: &Body) -> bool {
        self.robot != other.robot
            && (self.centre - other.centre).norm_squared() < (self.radius + other.radius).powi(2)
            && segments_within(
                self.segment,
                other.segment,
                required_gap(body, self.anchor, other.anchor) - 1e-7,
            )
    }
}

/// The claims of a run of marks.
pub fn claims<'a>(body: &'a Body, robot: usize, marks: &'a [Mark]) -> impl Iterator<Item = Claim> {
    marks.iter().enumerate().flat_map(move |(index, mark)| {
        let standing = (mark.depart > mark.arrive).then(|| Claim::standing(body, robot, index, mark));
        standing
            .into_iter()
            .chain(marks.get(index + 1).map(|next| Claim::driving(body, robot, index, mark, next)))
    })
}

pub struct Reservations {
    pub body: Body,
    buckets: Buckets<Claim>,
}

impl Reservations {
    pub fn new(floor: &Floor, ways: &[Way]) -> Self {
        let mut reservations = Self {
            body: floor.body,
            buckets: Buckets::new(floor.walls.frame(), 2.0 * floor.body.separation()),
        };
        ways.iter().enumerate().for_each(|(robot, way)| reservations.add(robot, way));
        reservations
    }

    pub fn add(&mut self, robot: usize, way: &Way) {
        for claim in claims(&self.body, robot, &way.marks) {
            // A robot may already be anywhere on what it was cleared for, so nobody gets there before it.
            let from = if (claim.mark as usize) < way.committed { f64::NEG_INFINITY } else { claim.from };
            self.buckets.at(claim.centre).push(Claim { from, ..claim });
        }
    }

    pub fn remove(&mut self, robot: usize, way: &Way) {
        claims(&self.body, robot, &way.marks)
            .for_each(|claim| self.buckets.at(claim.centre).retain(|other| other.robot != claim.robot));
    }

    /// Every claim that may touch this one, at any time. No piece is longer than twice the separation.
    #[inline]
    pub fn around(&self, claim: &Claim) -> impl Iterator<Item = &Claim> {
        self.buckets.around(claim.centre, claim.radius + 1.5 * self.body.separation())
    }

    /// Whether a robot can drive these marks at their times. The stays on the first and the last are not checked.
    pub fn admits(&self, robot: usize, marks: &[Mark]) -> bool {
        let inner = |claim: &Claim| claim.moving || (claim.mark > 0 && claim.mark as usize + 1 < marks.len());
        claims(&self.body, robot, marks).filter(inner).all(|claim| {
            let at_once = |other: &&Claim| other.from < claim.to - INSTANT && claim.from < other.to - INSTANT;
            !self.around(&claim).filter(at_once).any(|other| claim.touches(other, &self.body))
        })
    }
}
