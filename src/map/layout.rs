//! One request's graph: the roadmap, plus a vertex exactly at each start, end and goal.

use super::{Extents, Floor, Graph, Lists, Roadmap, Vertex, Walls};
use crate::model::geometry::{distance, distance_to_segment, heading};
use crate::model::{Body, Budget, Point};
use nalgebra::Vector2;
use rustc_hash::FxHashMap;
use std::f64::consts::{FRAC_PI_2, TAU};

/// Sites nearer than this are one vertex.
const SAME: f64 = 1e-6;
const MOST_LINKS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Start,
    End,
    Goal,
}

/// A start or an end. Robots are parked there whatever the margin says, so two anchors may be nearer than the
/// separation; robots then leave and reach them without coming nearer still.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Anchor {
    at: Point,
    is_start: bool,
}

impl Anchor {
    /// For a robot that comes back to its start: only one that has never left may overlap another.
    pub fn as_end(self) -> Self {
        Self { is_start: false, ..self }
    }
}

/// The distance that two robots keep, each on its way to or from an anchor or not.
#[inline]
pub fn required_gap(body: &Body, one: Option<Anchor>, other: Option<Anchor>) -> f64 {
    let tight = one.zip(other).and_then(|(one, other)| {
        let apart = distance(one.at, other.at);
        (apart >= 2.0 * body.radius - SAME || (one.is_start && other.is_start && apart > SAME))
            .then_some(apart)
    });
    tight.map_or(body.separation(), |apart| apart.min(body.separation())) - SAME
}

pub struct Layout {
    pub graph: Graph,
    pub roadmap: Roadmap,
    /// The vertex of each site.
    pub sites: Vec<Vertex>,
    anchors: FxHashMap<Vertex, Anchor>,
}

impl Layout {
    /// Starts must come before the other sites. `None` if the time ran out.
    pub fn new(floor: &Floor, sites: &[(Point, Role)], budget: &Budget) -> Option<Self> {
        let mut builder = Builder {
            walls: &floor.walls,
            body: &floor.body,
            roadmap: floor.roadmap.clone(),
            anchors: FxHashMap::default(),
        };
        let first = builder.roadmap.places.len() as Vertex;
        let sites = sites.iter().map(|&(at, role)| builder.add_site(at, role, first)).collect();
        for site in first..builder.roadmap.places.len() as Vertex {
            if budget.is_spent() {
                return None;
            }
            builder.attach(site, first);
        }
        Some(Self {
            graph: builder.graph(budget)?,
            roadmap: builder.roadmap,
            sites,
            anchors: builder.anchors,
        })
    }

    pub fn anchor(&self, vertex: Vertex) -> Option<Anchor> {
        self.anchors.get(&vertex).copied()
    }
}

struct Builder<'a> {
    walls: &'a Walls,
    body: &'a Body,
    roadmap: Roadmap,
    anchors: FxHashMap<Vertex, Anchor>,
}

impl Builder<'_> {
    fn add_site(&mut self, at: Point, role: Role, first: Vertex) -> Vertex {
        let twin = self.roadmap.within(at, SAME).find(|&(_, other)| other >= first);
        let vertex = twin.map_or_else(|| self.roadmap.add(at, false), |(_, other)| other);
        if role != Role::Goal {
            self.anchors.entry(vertex).or_insert(Anchor { at, is_start: role == Role::Start });
        }
        vertex
    }

    fn anchor(&self, vertex: Vertex) -> Option<Anchor> {
        self.anchors.get(&vertex).copied()
    }

    /// Whether a site is too near a wall or a parked robot for others to drive through it.
    fn is_cramped(&self, site: Vertex) -> bool {
        let at = self.roadmap.at(site);
        let overlaps = |(_, other): (Point, Vertex)| {
            other != site && self.anchor(other).is_some_and(|anchor| anchor.is_start)
        };
        self.walls.room(at) < self.walls.keep
            || (self.anchor(site).is_some_and(|anchor| anchor.is_start)
                && self.roadmap.within(at, 2.0 * self.body.radius - SAME).any(overlaps))
    }

    fn attach(&mut self, site: Vertex, first_site: Vertex) {
        let (at, reach) = (self.roadmap.at(site), self.roadmap.longest_edge());
        let from = (at, self.walls.room(at));
        let is_dead_end = self.is_cramped(site);
        let parked: Vec<(Point, Option<Anchor>)> = (self.roadmap.within(at, reach + self.body.separation()))
            .filter(|&(_, other)| other != site && self.anchors.contains_key(&other))
            .map(|(point, other)| (point, self.anchor(other)))
            .collect();
        // The fewer parked robots a way disturbs the better, and then the shorter.
        let own = self.anchor(site);
        let body = self.body;
        let rank = |to: Point| {
            let disturbs = |&&(point, anchor): &&(Point, Option<Anchor>)| {
                distance_to_segment(point, at, to) < required_gap(body, own, anchor)
                    || distance(point, to) < body.separation()
            };
            (parked.iter().filter(disturbs).count(), (distance(at, to) * 1e6) as u64)
        };

        let is_through = |other: Vertex| {
            other < first_site
                || (other != site && !self.anchors.contains_key(&other) && !self.is_cramped(other))
        };
        let mut nearby: Vec<(Point, Vertex)> =
            self.roadmap.within(at, reach).filter(|&(_, other)| is_through(other)).collect();
        nearby.sort_by_cached_key(|&(point, _)| rank(point));
        let visible =
            nearby.into_iter().filter(|&(point, _)| self.walls.can_drive(from, (point, self.walls.keep)));
        let (mut links, mut to_sites) = (Vec::new(), 0);
        for (point, other) in visible {
            // Sites alone could form an island.
            to_sites += usize::from(other >= first_site);
            if other < first_site || (!is_dead_end && to_sites <= 2) {
                links.push((point, other));
            }
            if links.len() == if is_dead_end { 1 } else { MOST_LINKS } {
                break;
            }
        }

        let on_roadmap =
            links.iter().find(|&&(_, other)| other < first_site).map(|&(point, _)| rank(point).0);
        let wants_exit = on_roadmap.is_none_or(|disturbed| disturbed > 0 && own.is_some());
        if let Some(exit) =
            wants_exit.then(|| self.exits(from, &parked).min_by_key(|&exit| rank(exit))).flatten()
            && on_roadmap.is_none_or(|disturbed| rank(exit).0 < disturbed)
        {
            let porch = self.roadmap.add(exit, false);
            self.roadmap.link_through(site, &[], porch);
            let onward = self.roadmap.within(exit, reach).filter(|&(point, other)| {
                other < first_site && self.walls.is_clear(exit, point, self.walls.keep)
            });
            match onward.map(|(_, other)| other).collect::<Vec<_>>() {
                none if none.is_empty() => self.roadmap.bridge_from(self.walls, porch),
                onward => onward.into_iter().for_each(|other| self.roadmap.link(porch, other, false)),
            }
            if is_dead_end {
                links.clear();
            }
        }
        links.into_iter().for_each(|(_, other)| self.roadmap.link(site, other, false));
    }

    /// Points on open floor that a robot can drive to in a straight line: all round, and square to each of
    /// its neighbours, which is the only way out of a tight row.
    fn exits(&self, from: (Point, f64), parked: &[(Point, Option<Anchor>)]) -> impl Iterator<Item = Point> {
        let (at, separation) = (from.0, self.body.separation());
        let square = parked
            .iter()
            .flat_map(move |&(point, _)| [FRAC_PI_2, -FRAC_PI_2].map(|turn| heading(at, point) + turn));
        let angles = square.chain((0..64).map(|step| f64::from(step) * TAU / 64.0));
        let points = angles.flat_map(move |angle| {
            [0.3, 0.6, 1.0, 1.9, 3.0, 5.0]
                .map(|far| at + Vector2::new(angle.cos(), angle.sin()) * far * separation)
        });
        points.filter(move |&point| {
            let pixel = self
                .walls
                .frame()
                .pixel(point)
                .filter(|&(x, y)| self.walls.is_passable(x as isize, y as isize));
            pixel.is_some_and(|(x, y)| {
                self.walls.is_clear(point, self.walls.frame().to_world(x as f64, y as f64), self.walls.keep)
                    && self.walls.can_drive(from, (point, self.walls.keep))
            })
        })
    }

    fn graph(&self, budget: &Budget) -> Option<Graph> {
        let (places, separation) = (&self.roadmap.places, self.body.separation());
        let reach = self.roadmap.longest_edge() + separation;
        // Only an unspaced vertex can stand in the way of a free edge.
        let mut intruders: Vec<Vec<(Point, Vertex)>> = vec![Vec::new(); places.len()];
        for (vertex, place) in (0..).zip(places).filter(|(_, place)| !place.spaced) {
            self.roadmap
                .within(place.at, reach)
                .for_each(|(_, other)| intruders[other as usize].push((place.at, vertex)));
        }
        let (mut neighbours, mut extents) = (Lists::default(), Extents::default());
        for ((vertex, place), mut near) in (0..).zip(places).zip(intruders) {
            if vertex % 64 == 0 && budget.is_spent() {
                return None;
            }
            if !place.spaced || place.links.iter().any(|link| !link.free) {
                near = self.roadmap.within(place.at, reach).collect();
            }
            let anchor =
                |vertex: Vertex| if places[vertex as usize].spaced { None } else { self.anchor(vertex) };
            // No edge joins two anchors.
            let sweep = |to: Vertex| {
                let (end, parked) = (places[to as usize].at, anchor(vertex).or(anchor(to)));
                let touches = move |&&(point, other): &&(Point, Vertex)| {
                    let gap = distance_to_segment(point, place.at, end);
                    let at_an_end = |end: Vertex| {
                        distance(point, places[end as usize].at)
                            < required_gap(self.body, anchor(end), anchor(other))
                    };
                    other != vertex
                        && other != to
                        && gap < separation
                        && (gap < required_gap(self.body, parked, anchor(other))
                            || at_an_end(vertex)
                            || at_an_end(to))
                };
                near.iter()
                    .filter(touches)
                    .map(|&(_, other)| other)
                    .chain([vertex])
                    .chain((to != vertex).then_some(to))
            };
            extents.standing.push(sweep(vertex));
            for link in &place.links {
                extents.driving.push(sweep(link.to));
                extents
                    .lengths
                    .push(((distance(place.at, places[link.to as usize].at) * 1000.0) as u32).max(1));
            }
            neighbours.push(place.links.iter().map(|link| link.to));
        }
        Some(Graph::from_roadmap(neighbours, extents))
    }
}
