//! The guarantee that no passage is lost.
//!
//! Every passable pixel is given to the spaced vertex that a flood reaches it from first. Wherever two such
//! regions touch and the roadmap has no short way between their vertices, the pixels' own way is added.

use super::Roadmap;
use crate::map::clearance::Window;
use crate::map::{NO_VERTEX, Vertex, Walls, taut};
use crate::model::{Budget, Point};
use rustc_hash::FxHashSet;
use std::collections::VecDeque;

/// A way round through at most this many spaced vertices makes a bridge needless.
pub const MOST_HOPS: usize = 4;

/// The owner of a pixel that is not passable. One that no flood has reached yet has `NO_VERTEX`.
const SHUT: Vertex = NO_VERTEX - 1;
const STEPS: [(isize, isize); 8] = [(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)];
/// In place of a step, for a pixel at which a flood begins.
const SOURCE: u8 = u8::MAX;

pub fn connect(roadmap: &mut Roadmap, walls: &Walls, window: &Window, budget: &Budget) -> Option<()> {
    let mut regions = PixelRegions::new(walls, window);
    let seeds: Vec<(Point, Vertex)> =
        roadmap.spaced_in(walls, window).into_iter().map(|vertex| (roadmap.at(vertex), vertex)).collect();
    for [one, other] in regions.flood(&seeds, budget)? {
        let (from, to) = (regions.owners[one], regions.owners[other]);
        if !roadmap.are_close(from, to) {
            let mut way = regions.way_back(one);
            way.push(roadmap.at(from));
            way.reverse();
            way.extend(regions.way_back(other));
            way.push(roadmap.at(to));
            let way = taut::shortcut(walls, &way);
            roadmap.link_through(from, &way[1..way.len() - 1], to);
            if budget.is_spent() {
                return None;
            }
        }
    }
    Some(())
}

impl Roadmap {
    fn are_close(&self, from: Vertex, to: Vertex) -> bool {
        let (mut seen, mut open) = (vec![from], VecDeque::from([(from, 0)]));
        while let Some((vertex, hops)) = open.pop_front() {
            for link in self.places[vertex as usize].links.iter().filter(|_| hops < MOST_HOPS) {
                if link.to == to {
                    return true;
                }
                if !seen.contains(&link.to) {
                    seen.push(link.to);
                    open.push_back((link.to, hops + usize::from(self.places[link.to as usize].spaced)));
                }
            }
        }
        false
    }

    /// Joins a vertex that stands on a passable pixel to the spaced vertex whose region that is.
    pub fn bridge_from(&mut self, walls: &Walls, vertex: Vertex) {
        let Some((x, y)) = walls.frame().pixel(self.at(vertex)) else { return };
        let window = Window { xs: x..x + 1, ys: y..y + 1 }
            .grown(self.pixels(walls, 4.0 * self.separation), &walls.map);
        let mut regions = PixelRegions::new(walls, &window);
        let spaced = self
            .within(self.at(vertex), 4.0 * self.separation)
            .filter(|&(_, other)| self.places[other as usize].spaced);
        let unlimited = Budget::of(std::time::Duration::MAX);
        regions.flood(&spaced.collect::<Vec<_>>(), &unlimited);
        let own = regions.index((x, y));
        if regions.owners[own] < SHUT {
            let owner = regions.owners[own];
            let way = taut::shortcut(
                walls,
                &[vec![self.at(vertex)], regions.way_back(own), vec![self.at(owner)]].concat(),
            );
            self.link_through(vertex, &way[1..way.len() - 1], owner);
        }
    }
}

/// The pixels of a window, inside a shut border.
struct PixelRegions<'a> {
    walls: &'a Walls,
    window: &'a Window,
    width: usize,
    owners: Vec<Vertex>,
    /// The step by which the flood came.
    steps: Vec<u8>,
}

impl<'a> PixelRegions<'a> {
    fn new(walls: &'a Walls, window: &'a Window) -> Self {
        let width = window.xs.len() + 2;
        let mut owners = vec![SHUT; width * (window.ys.len() + 2)];
        for (y, row) in window.ys.clone().zip(owners.chunks_mut(width).skip(1)) {
            for (owner, &squared) in row[1..].iter_mut().zip(&walls.squared_row(y)[window.xs.clone()]) {
                *owner = if squared >= walls.least_passable() { NO_VERTEX } else { SHUT };
            }
        }
        Self { walls, window, width, steps: vec![SOURCE; owners.len()], owners }
    }

    fn index(&self, (x, y): (usize, usize)) -> usize {
        (y - self.window.ys.start + 1) * self.width + x - self.window.xs.start + 1
    }

    fn offset(&self, step: u8) -> isize {
        let (x, y) = STEPS[step as usize];
        y * self.width as isize + x
    }

    /// Returns, for each two regions that touch, the pixels where they first did.
    fn flood(&mut self, seeds: &[(Point, Vertex)], budget: &Budget) -> Option<Vec<[usize; 2]>> {
        let mut level = Vec::new();
        for &(at, vertex) in seeds {
            let index =
                self.index(self.walls.frame().pixel(at).filter(|&pixel| self.window.contains(pixel))?);
            if self.owners[index] == NO_VERTEX {
                self.owners[index] = vertex;
                level.push(index as u32);
            }
        }
        let offsets = [0, 1, 2, 3, 4, 5, 6, 7].map(|step| self.offset(step));
        let (mut pairs, mut contacts, mut next) = (FxHashSet::default(), Vec::new(), Vec::new());
        // The same two regions touch many times in a row, and this saves looking them up.
        let mut latest = (0, 0);
        while !level.is_empty() {
            for index in level.drain(..).map(|index| index as usize) {
                let own = self.owners[index];
                for (step, offset) in (0..).zip(offsets) {
                    let neighbour = index.wrapping_add_signed(offset);
                    match self.owners[neighbour] {
                        NO_VERTEX => {
                            self.owners[neighbour] = own;
                            self.steps[neighbour] = step;
                            next.push(neighbour as u32);
                        }
                        other if other < own && (own, other) != latest => {
                            latest = (own, other);
                            if pairs.insert(latest) {
                                contacts.push([index, neighbour]);
                            }
                        }
                        _ => {}
                    }
                }
            }
            std::mem::swap(&mut level, &mut next);
            if budget.is_spent() {
                return None;
            }
        }
        Some(contacts)
    }

    /// The pixel centres from a pixel back to its region's source.
    fn way_back(&self, index: usize) -> Vec<Point> {
        let back = |&index: &usize| {
            (self.steps[index] != SOURCE).then(|| index.wrapping_add_signed(-self.offset(self.steps[index])))
        };
        let centre = |index: usize| {
            let (x, y) = (
                index % self.width + self.window.xs.start - 1,
                index / self.width + self.window.ys.start - 1,
            );
            self.walls.frame().to_world(x as f64, y as f64)
        };
        std::iter::successors(Some(index), back).map(centre).collect()
    }
}
