//! What the search in seconds drives on: a request's layout, the floor's sightlines, and the zones.

use super::sightlines::{LONGEST_LINE, Line, lines_from};
use super::{Floor, Graph, Layout, Lists, Regions, Vertex, Walls, Zoning};
use crate::model::geometry::distance;
use crate::model::{Body, Point, Premises, Zone};
use rayon::prelude::*;
use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::OnceLock;

/// In separations, the longest main line; and how many of those a vertex has on open floor, at least.
const MAIN_LINE: f64 = 2.1;
const LEAST_MAIN_LINES: usize = 5;

/// One request's view of a floor, for its robots of one size: with their starts, ends and goals, and the zones.
pub struct Network<'a> {
    pub floor: &'a Floor,
    pub layout: &'a Layout,
    /// Of the fastest of those robots.
    pub body: Body,
    pub zoning: Zoning<'a>,
    regions: OnceLock<Regions>,
    /// For each vertex, its lines to and from those that the request has added.
    added: OnceLock<Vec<Vec<Line>>>,
    /// For each vertex that the request has added, its distance from the walls.
    rooms: Vec<f64>,
}

/// Whether a flood finds the ways from a vertex, or those to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sense {
    From,
    To,
}

/// Whether a way counts as longer where it is slow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    Length,
    Time,
}

/// The last step of a way that may break the zones' rules. The lesser is the better.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Trespass {
    broken: u32,
    steps: u32,
    vertex: Vertex,
    before: Vertex,
}

impl<'a> Network<'a> {
    pub fn new(floor: &'a Floor, layout: &'a Layout, fastest: Body, premises: &'a Premises) -> Self {
        let added = &layout.roadmap.places[floor.roadmap.places.len()..];
        let rooms = added.iter().map(|place| floor.walls.room(place.at)).collect();
        let body = Body { safety_margin: floor.body.safety_margin, ..fastest };
        let zoning = Zoning::new(premises, body.safety_margin);
        Self { floor, layout, body, zoning, regions: OnceLock::new(), added: OnceLock::new(), rooms }
    }

    /// The layout's graph as the zones leave it.
    pub fn graph(&self, sense: Sense, measure: Measure) -> Cow<'a, Graph> {
        let is_timed = measure == Measure::Time && self.zoning.has_speed_limits;
        if !self.zoning.is_directed && !is_timed {
            return Cow::Borrowed(&self.layout.graph);
        }
        let (mut neighbours, mut lengths, max_speed) = (Lists::default(), Vec::new(), self.body.max_speed);
        let added = self.added();
        for vertex in 0..self.len() as Vertex {
            let line = |other: Vertex| {
                if sense == Sense::From { [vertex, other] } else { [other, vertex] }.map(|end| self.at(end))
            };
            // A site beside a wall has one link, but needs one line to come by and another to go by.
            let to_sites = added[vertex as usize].iter().map(|line| line.to);
            let others = self
                .layout
                .graph
                .neighbours(vertex)
                .iter()
                .copied()
                .chain(to_sites)
                .chain(self.beside_zones(vertex));
            let others: Vec<Vertex> = others.filter(|&other| self.zoning.allows(line(other))).collect();
            for [from, to] in others.iter().map(|&other| line(other)) {
                let slowness =
                    if is_timed { max_speed / self.zoning.speed([from, to], max_speed) } else { 1.0 };
                lengths.push(((1000.0 * slowness * distance(from, to)) as u32).max(1));
            }
            neighbours.push(others);
        }
        Cow::Owned(Graph::from_roadmap(neighbours, lengths))
    }

    /// A one-way or closed zone can take away all of a vertex's few links. So near those, its main lines count too.
    fn beside_zones(&self, vertex: Vertex) -> Vec<Vertex> {
        let reach = MAIN_LINE * self.layout.roadmap.separation;
        let is_near = |vertex: Vertex| {
            let (at, mut zones) = (self.at(vertex), self.zoning.premises.zones.iter());
            zones.any(|zone| {
                (zone.heading.is_some() || zone.is_closed)
                    && zone.polygon.is_within([at; 2], reach)
                    && zone.polygon.to_edge(at) < reach
            })
        };
        if !is_near(vertex) {
            return Vec::new();
        }
        let main = |vertex: Vertex| {
            let [own, _] = self.lines(vertex);
            own.iter().take_while(|line| line.length < reach as f32).map(|line| line.to)
        };
        let links = self.layout.graph.neighbours(vertex);
        let is_mutual = |other: Vertex| is_near(other) && main(other).any(|back| back == vertex);
        main(vertex).filter(|&other| !links.contains(&other) && is_mutual(other)).collect()
    }

    /// Whether the zones neither forbid nor slow any of a way.
    pub fn is_unzoned(&self, corners: &[Point]) -> bool {
        let (zoning, max_speed) = (&self.zoning, self.body.max_speed);
        let is_free = |line: [Point; 2]| zoning.allows(line) && zoning.speed(line, max_speed) == max_speed;
        corners.windows(2).all(|pair| is_free([pair[0], pair[1]]))
    }

    pub fn regions(&self) -> &Regions {
        let graph = |sense: Sense| self.graph(sense, Measure::Length);
        self.regions.get_or_init(|| match self.zoning.is_directed {
            true => Regions::one_way(graph(Sense::From).into_owned(), &graph(Sense::To)),
            false => Regions::two_way(&self.layout.graph),
        })
    }

    /// The first zone on the shortest of the ways between two vertices that break the fewest rules, if it breaks any.
    pub fn barrier(&self, [from, to]: [Vertex; 2]) -> Option<&'a Zone> {
        let regions = self.regions();
        // For each vertex that has been reached: the first zone on the way there, if any.
        let mut firsts: Vec<Option<Option<&Zone>>> = vec![None; self.len()];
        let mut open =
            BinaryHeap::from([Reverse(Trespass { broken: 0, steps: 0, vertex: from, before: from })]);
        let between = |a: Vertex, b: Vertex| {
            let is_linked = regions.label(a) == regions.label(b);
            if is_linked { None } else { self.zoning.barrier([self.at(a), self.at(b)]) }
        };
        while let Some(Reverse(Trespass { broken, steps, vertex, before })) = open.pop() {
            if firsts[vertex as usize].is_some() {
                continue;
            }
            let first = firsts[before as usize].flatten().or_else(|| between(before, vertex));
            if vertex == to {
                return first;
            }
            firsts[vertex as usize] = Some(first);
            for &next in self.layout.graph.neighbours(vertex) {
                let broken = broken + u32::from(between(vertex, next).is_some());
                open.push(Reverse(Trespass { broken, steps: steps + 1, vertex: next, before: vertex }));
            }
        }
        None
    }

    /// The vertex at a point, or else the nearest within an edge's length.
    pub fn vertex_near(&self, at: Point) -> Option<Vertex> {
        let near = self.layout.roadmap.within(at, self.layout.roadmap.longest_edge());
        near.min_by(|a, b| distance(a.0, at).total_cmp(&distance(b.0, at))).map(|(_, vertex)| vertex)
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

    /// The floor's own lines from a vertex, and those that the request has added.
    #[inline]
    pub fn lines(&self, vertex: Vertex) -> [&[Line]; 2] {
        let own = self.floor.sightlines.of(vertex, &self.floor.roadmap, self.walls());
        [own, &self.added()[vertex as usize]]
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
        self.added();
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

    #[inline]
    fn added(&self) -> &[Vec<Line>] {
        self.added.get_or_init(|| self.find_added_lines())
    }

    fn find_added_lines(&self) -> Vec<Vec<Line>> {
        let mut added = vec![Vec::new(); self.len()];
        for site in self.floor.roadmap.places.len() as Vertex..self.len() as Vertex {
            let from = (self.at(site), self.room(site));
            let sees =
                |at, other| !self.is_cramped(other) && self.walls().can_drive(from, (at, self.walls().keep));
            for line in lines_from(&self.layout.roadmap, site, sees) {
                if added[site as usize].iter().all(|known: &Line| known.to != line.to) {
                    added[site as usize].push(line);
                    added[line.to as usize].push(Line::new(self.at(line.to), (self.at(site), site)));
                }
            }
        }
        added
    }
}
