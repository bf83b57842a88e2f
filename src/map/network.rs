//! The roadmap with longer lines added, so that a robot can head in some 24 directions from a vertex instead of 6.

use super::{Floor, Layout, Roadmap, Vertex, Walls};
use crate::model::Point;
use crate::model::geometry::{angle_between, distance, heading};
use rayon::prelude::*;
use std::sync::OnceLock;

/// In separations: on the lattice, this takes in the third ring of vertices but for its corners.
pub const LONGEST_LINE: f64 = 3.15;
/// In radians: a line this near to the heading of a shorter one adds nothing.
const SAME_HEADING: f64 = 0.1;
/// In separations, the longest main line; and how many of those a vertex has on open floor, at least.
const MAIN_LINE: f64 = 2.1;
const LEAST_MAIN_LINES: usize = 5;

#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub to: Vertex,
    pub length: f32,
    pub heading: f32,
    pub direction: [f32; 2],
}

/// The lines from each vertex of a floor. They are found when first asked for, and serve every request after that.
pub struct Sightlines(Vec<OnceLock<Box<[Line]>>>);

/// One request's view of them: with its starts, ends and goals.
pub struct Network<'a> {
    pub floor: &'a Floor,
    pub layout: &'a Layout,
    /// For each vertex, its lines to and from those that the request has added.
    added: OnceLock<Vec<Vec<Line>>>,
    /// For each vertex that the request has added, its distance from the walls.
    rooms: Vec<f64>,
}

impl Line {
    fn new(from: Point, (at, to): (Point, Vertex)) -> Self {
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
}

/// A vertex's links on the roadmap, and then the nearest vertex that it sees in each further heading.
fn lines_from(roadmap: &Roadmap, vertex: Vertex, sees: impl Fn(Point, Vertex) -> bool) -> Vec<Line> {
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

impl<'a> Network<'a> {
    pub fn new(floor: &'a Floor, layout: &'a Layout) -> Self {
        let added = &layout.roadmap.places[floor.roadmap.places.len()..];
        let rooms = added.iter().map(|place| floor.walls.room(place.at)).collect();
        Self { floor, layout, added: OnceLock::new(), rooms }
    }

    pub fn len(&self) -> usize {
        self.layout.roadmap.places.len()
    }

    pub fn walls(&self) -> &Walls {
        &self.floor.walls
    }

    #[inline]
    pub fn at(&self, vertex: Vertex) -> Point {
        self.layout.roadmap.at(vertex)
    }

    fn room(&self, vertex: Vertex) -> f64 {
        let added = (vertex as usize).checked_sub(self.floor.roadmap.places.len());
        added.map_or(self.walls().keep, |index| self.rooms[index])
    }

    /// Whether a vertex is too near a wall for any robot that has no business there.
    #[inline]
    pub fn is_cramped(&self, vertex: Vertex) -> bool {
        self.room(vertex) < self.walls().keep
    }

    #[inline]
    pub fn lines(&self, vertex: Vertex) -> [&[Line]; 2] {
        let (roadmap, walls) = (&self.floor.roadmap, self.walls());
        let own = self.floor.sightlines.0.get(vertex as usize).map_or(&[][..], |lines| {
            lines.get_or_init(|| {
                lines_from(roadmap, vertex, |at, _| walls.is_clear(roadmap.at(vertex), at, walls.keep)).into()
            })
        });
        [own, &self.added.get_or_init(|| self.added_lines())[vertex as usize]]
    }

    /// On open floor away from a leg's `ends`, only the lines to the two nearest rings of the lattice.
    /// That is quicker to search, and loses no way.
    #[inline]
    pub fn main_lines(&self, vertex: Vertex, ends: [Vertex; 2]) -> [&[Line]; 2] {
        let ([own, added], separation) = (self.lines(vertex), self.layout.roadmap.separation);
        let short = own.iter().take_while(|line| line.length < (MAIN_LINE * separation) as f32).count();
        let is_away = |end: Vertex| {
            (self.at(end) - self.at(vertex)).norm_squared() > (1.2 * LONGEST_LINE * separation).powi(2)
        };
        if short >= LEAST_MAIN_LINES && ends.into_iter().all(is_away) {
            [&own[..short], &[]]
        } else {
            [own, added]
        }
    }

    /// Finds the lines of the request's own vertices ahead of their use.
    pub fn prepare_sites(&self) {
        self.added.get_or_init(|| self.added_lines());
    }

    /// Finds all the lines ahead of their use, on every thread.
    pub fn prepare(&self, is_in_time: impl Fn() -> bool + Sync) {
        self.prepare_sites();
        let vertices = (0..self.len() as Vertex).into_par_iter().with_min_len(256);
        vertices.all(|vertex| {
            self.lines(vertex);
            vertex % 256 != 0 || is_in_time()
        });
    }

    fn added_lines(&self) -> Vec<Vec<Line>> {
        let mut added = vec![Vec::new(); self.len()];
        for site in self.floor.roadmap.places.len() as Vertex..self.len() as Vertex {
            let from = (self.at(site), self.room(site));
            let sees =
                |at, other| !self.is_cramped(other) && self.walls().can_drive(from, (at, self.walls().keep));
            for line in lines_from(&self.layout.roadmap, site, sees) {
                if added[site as usize].iter().all(|known: &Line| known.to != line.to) {
                    added[site as usize].push(line);
                    added[line.to as usize].push(Line::new(self.at(line.to), (from.0, site)));
                }
            }
        }
        added
    }
}
