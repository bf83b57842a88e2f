//! Longer lines beside the roadmap's edges, so that a robot can head in some 24 directions from a vertex instead of 6.

use super::{Roadmap, Vertex, Walls};
use crate::model::Point;
use crate::model::geometry::{angle_between, distance, heading};
use std::sync::OnceLock;

/// In separations: on the lattice, this takes in the third ring of vertices but for its corners.
pub const LONGEST_LINE: f64 = 3.15;
/// In radians: a line this near to the heading of a shorter one adds nothing.
const SAME_HEADING: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub to: Vertex,
    pub length: f32,
    pub heading: f32,
    pub direction: [f32; 2],
}

/// The lines from each vertex of a floor. They are found when first asked for, and serve every request after that.
pub struct Sightlines(Vec<OnceLock<Box<[Line]>>>);

impl Line {
    pub(super) fn new(from: Point, (at, to): (Point, Vertex)) -> Self {
        Self {
            to,
            length: distance(from, at) as f32,
            heading: heading(from, at) as f32,
            direction: (at - from).normalize().cast().into(),
        }
    }
}

impl Sightlines {
    pub fn new(roadmap: &Roadmap) -> Self {
        Self(roadmap.places.iter().map(|_| OnceLock::new()).collect())
    }

    /// Empty for a vertex that is not the roadmap's.
    #[inline]
    pub fn of(&self, vertex: Vertex, roadmap: &Roadmap, walls: &Walls) -> &[Line] {
        let Some(lines) = self.0.get(vertex as usize) else { return &[] };
        lines.get_or_init(|| {
            lines_from(roadmap, vertex, |at, _| walls.is_clear(roadmap.at(vertex), at, walls.keep)).into()
        })
    }
}

/// A vertex's links on the roadmap, and then the nearest vertex that it sees in each further heading.
pub fn lines_from(roadmap: &Roadmap, vertex: Vertex, sees: impl Fn(Point, Vertex) -> bool) -> Vec<Line> {
    let from = roadmap.at(vertex);
    let links = roadmap.places[vertex as usize].links.iter();
    let mut lines: Vec<Line> = links.map(|link| Line::new(from, (roadmap.at(link.to), link.to))).collect();
    let others =
        roadmap.within(from, LONGEST_LINE * roadmap.separation).filter(|&(_, other)| other != vertex);
    let mut others: Vec<Line> = others.map(|other| Line::new(from, other)).collect();
    others.sort_unstable_by(|a, b| a.length.total_cmp(&b.length).then(a.to.cmp(&b.to)));
    for line in others {
        let is_new =
            lines.iter().all(|known| angle_between(known.heading.into(), line.heading.into()) > SAME_HEADING);
        if is_new && sees(roadmap.at(line.to), line.to) {
            lines.push(line);
        }
    }
    lines
}
