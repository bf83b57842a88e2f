//! How a start, an end or a goal is joined to the roadmap.

use super::anchor::{Anchors, SAME};
use super::{Anchor, Roadmap, Vertex, Walls, required_gap};
use crate::model::geometry::{distance, distance_to_segment, heading};
use crate::model::{Body, Point};
use nalgebra::Vector2;
use std::f64::consts::{FRAC_PI_2, TAU};

const MOST_LINKS: usize = 8;
/// Of those, to other sites. Sites alone could form an island.
const MOST_LINKS_TO_SITES: usize = 2;
/// In separations: how far from a site an exit is looked for.
const EXIT_DISTANCES: [f64; 6] = [0.3, 0.6, 1.0, 1.9, 3.0, 5.0];

/// A roadmap with the sites on it, not yet joined.
pub struct Surroundings<'a> {
    pub walls: &'a Walls,
    pub body: &'a Body,
    pub roadmap: &'a Roadmap,
    pub anchors: &'a Anchors,
    pub first_site: Vertex,
}

pub struct Attachment {
    site: Vertex,
    links: Vec<Vertex>,
    /// A point on open floor, for a site whose links would disturb parked robots, or that has none.
    porch: Option<Point>,
}

/// Of a straight way from a site. The fewer parked robots it disturbs the better, and then the shorter.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    disturbed: usize,
    micrometres: u64,
}

impl Attachment {
    pub fn build(self, roadmap: &mut Roadmap, walls: &Walls, first_site: Vertex) {
        if let Some(at) = self.porch {
            let porch = roadmap.add(at, false);
            roadmap.link_through(self.site, &[], porch);
            let is_onward = |&(point, other): &(Point, Vertex)| {
                other < first_site && walls.is_clear(at, point, walls.keep)
            };
            let onward: Vec<(Point, Vertex)> =
                roadmap.within(at, roadmap.longest_edge()).filter(is_onward).collect();
            if onward.is_empty() {
                roadmap.bridge_from(walls, porch);
            }
            for (_, other) in onward {
                roadmap.link(porch, other, false);
            }
        }
        for other in self.links {
            roadmap.link(self.site, other, false);
        }
    }
}

impl Surroundings<'_> {
    fn anchor(&self, vertex: Vertex) -> Option<Anchor> {
        self.anchors.get(&vertex).copied()
    }

    /// Whether a site is too near a wall or a parked robot for others to drive through it.
    fn is_cramped(&self, site: Vertex) -> bool {
        let at = self.roadmap.at(site);
        let overlaps = |(_, other): (Point, Vertex)| {
            other != site && self.anchor(other).is_some_and(|anchor| anchor.is_start())
        };
        self.walls.room(at) < self.walls.keep
            || (self.anchor(site).is_some_and(|anchor| anchor.is_start())
                && self.roadmap.within(at, 2.0 * self.body.radius - SAME).any(overlaps))
    }

    pub fn attachment(&self, site: Vertex) -> Attachment {
        let (at, reach) = (self.roadmap.at(site), self.roadmap.longest_edge());
        let from = (at, self.walls.room(at));
        let is_dead_end = self.is_cramped(site);
        let parked: Vec<(Point, Option<Anchor>)> = (self.roadmap.within(at, reach + self.body.separation()))
            .filter(|&(_, other)| other != site && self.anchors.contains_key(&other))
            .map(|(point, other)| (point, self.anchor(other)))
            .collect();
        let own = self.anchor(site);
        let body = self.body;
        let rank = |to: Point| {
            let disturbs = |&&(point, anchor): &&(Point, Option<Anchor>)| {
                distance_to_segment(point, at, to) < required_gap(body, own, anchor)
                    || distance(point, to) < body.separation()
            };
            Rank {
                disturbed: parked.iter().filter(disturbs).count(),
                micrometres: (distance(at, to) * 1e6) as u64,
            }
        };

        let is_through = |other: Vertex| {
            other < self.first_site
                || (other != site && !self.anchors.contains_key(&other) && !self.is_cramped(other))
        };
        let mut nearby: Vec<(Point, Vertex)> =
            self.roadmap.within(at, reach).filter(|&(_, other)| is_through(other)).collect();
        nearby.sort_by_cached_key(|&(point, _)| rank(point));
        let visible =
            nearby.into_iter().filter(|&(point, _)| self.walls.can_drive(from, (point, self.walls.keep)));
        let (mut links, mut to_sites) = (Vec::new(), 0);
        for (point, other) in visible {
            to_sites += usize::from(other >= self.first_site);
            if other < self.first_site || (!is_dead_end && to_sites <= MOST_LINKS_TO_SITES) {
                links.push((point, other));
            }
            if links.len() == if is_dead_end { 1 } else { MOST_LINKS } {
                break;
            }
        }

        let to_roadmap = links.iter().find(|&&(_, other)| other < self.first_site);
        let disturbed = to_roadmap.map(|&(point, _)| rank(point).disturbed);
        let wants_exit = disturbed.is_none_or(|disturbed| disturbed > 0 && own.is_some());
        let exit = if wants_exit { self.best_exit(from, &parked, rank) } else { None };
        let porch = exit.filter(|&exit| disturbed.is_none_or(|disturbed| rank(exit).disturbed < disturbed));
        if porch.is_some() && is_dead_end {
            links.clear();
        }
        Attachment { site, links: links.into_iter().map(|(_, other)| other).collect(), porch }
    }

    /// A point on open floor that a robot can drive to in a straight line. Those tried lie all round, and square to
    /// each of its neighbours, which is the only way out of a tight row.
    fn best_exit(
        &self,
        from: (Point, f64),
        parked: &[(Point, Option<Anchor>)],
        rank: impl Fn(Point) -> Rank,
    ) -> Option<Point> {
        let ((at, _), walls) = (from, self.walls);
        let square = parked
            .iter()
            .flat_map(|&(point, _)| [FRAC_PI_2, -FRAC_PI_2].map(|turn| heading(at, point) + turn));
        let angles = square.chain((0..64).map(|step| f64::from(step) * TAU / 64.0));
        let directions: Vec<Vector2<f64>> =
            angles.map(|angle| Vector2::new(angle.cos(), angle.sin())).collect();
        let is_open = |point: Point| {
            let pixel =
                walls.frame().pixel(point).filter(|&(x, y)| walls.is_passable(x as isize, y as isize));
            pixel.is_some_and(|(x, y)| {
                walls.is_clear(point, walls.frame().to_world(x as f64, y as f64), walls.keep)
                    && walls.can_drive(from, (point, walls.keep))
            })
        };
        let mut best: Option<(usize, Point)> = None;
        for far in EXIT_DISTANCES {
            for point in directions.iter().map(|direction| at + direction * far * self.body.separation()) {
                let disturbed = rank(point).disturbed;
                if best.is_none_or(|(least, _)| disturbed < least) && is_open(point) {
                    if disturbed == 0 {
                        return Some(point);
                    }
                    best = Some((disturbed, point));
                }
            }
        }
        best.map(|(_, point)| point)
    }
}
