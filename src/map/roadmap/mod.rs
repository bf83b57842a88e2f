//! A graph over a floor on which robots can be planned like pebbles.
//!
//! Nearly all vertices are *spaced*: robots on two of them never touch. Nearly all edges are *free*: a robot
//! that drives one touches nobody on another spaced vertex. Wherever that loses a passage, a bridge is added
//! regardless, and the request's graph records whom it gets in the way of.

mod bridges;
mod placement;

use super::clearance::Window;
use super::{Buckets, Vertex, Walls};
use crate::model::geometry::{distance, distance_to_segment, pieces, subdivide};
use crate::model::{Budget, Point};

#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub to: Vertex,
    pub free: bool,
}

#[derive(Clone, Debug)]
pub struct Place {
    pub at: Point,
    pub spaced: bool,
    pub links: Vec<Link>,
}

#[derive(Clone)]
pub struct Roadmap {
    pub places: Vec<Place>,
    /// The distance between two robots' centres.
    pub separation: f64,
    index: Buckets<(Point, Vertex)>,
}

impl Roadmap {
    /// `None` if the time ran out.
    pub fn new(walls: &Walls, separation: f64, budget: &Budget) -> Option<Self> {
        let mut roadmap =
            Self { places: Vec::new(), separation, index: Buckets::new(walls.frame(), 2.0 * separation) };
        roadmap.fill(walls, &Window::whole(&walls.map), budget)?;
        Some(roadmap)
    }

    /// Under twice the separation, so that two edges cannot cross without one passing near an end of the other.
    pub fn longest_edge(&self) -> f64 {
        1.98 * self.separation
    }

    /// In pixels: how far from a changed pixel the roadmap is laid anew.
    pub(super) fn patch_margin(&self, walls: &Walls) -> usize {
        self.pixels(walls, walls.keep + self.longest_edge())
    }

    fn pixels(&self, walls: &Walls, metres: f64) -> usize {
        (metres / walls.frame().resolution) as usize + 2
    }

    /// Lays the roadmap anew around windows in which the walls have changed.
    pub(super) fn patch(&mut self, walls: &Walls, changes: &[Window], budget: &Budget) -> Option<()> {
        let windows: Vec<Window> =
            changes.iter().map(|change| change.grown(self.patch_margin(walls), &walls.map)).collect();
        let mut numbers = vec![None; self.places.len()];
        self.index = Buckets::new(walls.frame(), 2.0 * self.separation);
        for (old, place) in std::mem::take(&mut self.places).into_iter().enumerate() {
            if !windows.iter().any(|window| holds(window, walls, place.at)) {
                numbers[old] = Some(self.push(place));
            }
        }
        for place in &mut self.places {
            place.links.retain_mut(|link| {
                let Some(to) = numbers[link.to as usize] else { return false };
                link.to = to;
                true
            });
        }
        windows.iter().try_for_each(|window| self.fill(walls, window, budget))
    }

    fn fill(&mut self, walls: &Walls, window: &Window, budget: &Budget) -> Option<()> {
        placement::place(self, walls, window, budget)?;
        // A new vertex can stand in the way of an old edge nearby.
        let nearby = window.grown(self.pixels(walls, self.longest_edge() + self.separation), &walls.map);
        self.link_free(walls, &self.spaced_in(walls, &nearby), budget)?;
        // Beyond this, no old way round leads through a vertex that was removed.
        let affected =
            nearby.grown(self.pixels(walls, bridges::MOST_HOPS as f64 * self.separation), &walls.map);
        bridges::connect(self, walls, &affected, budget)
    }

    fn spaced_in(&self, walls: &Walls, window: &Window) -> Vec<Vertex> {
        (0..)
            .zip(&self.places)
            .filter(|(_, place)| place.spaced && holds(window, walls, place.at))
            .map(|(vertex, _)| vertex)
            .collect()
    }

    fn link_free(&mut self, walls: &Walls, vertices: &[Vertex], budget: &Budget) -> Option<()> {
        for &vertex in vertices {
            let free: Vec<Link> =
                self.places[vertex as usize].links.extract_if(.., |link| link.free).collect();
            for link in free {
                self.places[link.to as usize].links.retain(|back| back.to != vertex);
            }
        }
        let mut near = Vec::new();
        for &vertex in vertices {
            if vertex % 1024 == 0 && budget.is_spent() {
                return None;
            }
            let at = self.at(vertex);
            near.clear();
            let others = self.within(at, self.longest_edge() + self.separation);
            near.extend(others.filter(|&(_, other)| other != vertex && self.places[other as usize].spaced));
            near.sort_unstable_by(|a, b| (a.0 - at).norm_squared().total_cmp(&(b.0 - at).norm_squared()));
            let longest = self.longest_edge();
            for &(there, other) in near.iter().take_while(|&&(there, _)| distance(at, there) <= longest) {
                let had_its_turn = other < vertex && vertices.binary_search(&other).is_ok();
                let in_the_way = |&(point, third): &(Point, Vertex)| {
                    third != other && distance_to_segment(point, at, there) < self.separation
                };
                if !had_its_turn && !near.iter().any(in_the_way) && walls.is_clear(at, there, walls.keep) {
                    self.link(vertex, other, true);
                }
            }
        }
        Some(())
    }

    pub fn at(&self, vertex: Vertex) -> Point {
        self.places[vertex as usize].at
    }

    /// Each edge once, by its ends.
    pub fn edges(&self) -> impl Iterator<Item = [Point; 2]> {
        (0..).zip(&self.places).flat_map(move |(vertex, place): (Vertex, _)| {
            let onward = place.links.iter().filter(move |link| link.to > vertex);
            onward.map(move |link| [place.at, self.at(link.to)])
        })
    }

    /// The vertices nearer than `radius` to a point.
    pub fn within(&self, point: Point, radius: f64) -> impl Iterator<Item = (Point, Vertex)> {
        self.index
            .around(point, radius)
            .copied()
            .filter(move |(at, _)| (at - point).norm_squared() < radius * radius)
    }

    pub fn add(&mut self, at: Point, spaced: bool) -> Vertex {
        self.push(Place { at, spaced, links: Vec::new() })
    }

    fn push(&mut self, place: Place) -> Vertex {
        let vertex = self.places.len() as Vertex;
        self.index.at(place.at).push((place.at, vertex));
        self.places.push(place);
        vertex
    }

    pub fn link(&mut self, a: Vertex, b: Vertex, free: bool) {
        if a != b && !self.places[a as usize].links.iter().any(|link| link.to == b) {
            self.places[a as usize].links.push(Link { to: b, free });
            self.places[b as usize].links.push(Link { to: a, free });
        }
    }

    /// Joins two vertices by way of `corners`, with as many new vertices as short edges need.
    pub fn link_through(&mut self, from: Vertex, corners: &[Point], to: Vertex) {
        let (mut previous, end) = (from, self.at(to));
        for &corner in corners.iter().chain([&end]) {
            let start = self.at(previous);
            for point in subdivide(start, corner, pieces(start, corner, self.longest_edge())) {
                let next = if point == end {
                    to
                } else if point == start {
                    previous
                } else {
                    self.add(point, false)
                };
                self.link(previous, next, false);
                previous = next;
            }
        }
    }
}

fn holds(window: &Window, walls: &Walls, at: Point) -> bool {
    walls.frame().pixel(at).is_some_and(|pixel| window.contains(pixel))
}
