//! One request's graph: the roadmap, plus a vertex exactly at each start, end and goal.

use super::attach::{Attachment, Surroundings};
use super::{Floor, Graph, Lists, Roadmap, Vertex};
use crate::model::geometry::distance;
use crate::model::{Body, Budget, Point};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// Sites nearer than this are one vertex.
pub(super) const SAME: f64 = 1e-6;

pub(super) type Anchors = FxHashMap<Vertex, Anchor>;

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
    pub fn is_start(self) -> bool {
        self.is_start
    }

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
    /// For distances. The solvers in steps need [`Self::graph_for_steps`].
    pub graph: Graph,
    pub roadmap: Roadmap,
    /// The vertex of each site.
    pub sites: Vec<Vertex>,
    anchors: Anchors,
}

impl Layout {
    /// Starts must come before the other sites. `None` if the time ran out.
    pub fn new(floor: &Floor, sites: &[(Point, Role)], budget: &Budget) -> Option<Self> {
        let (mut roadmap, mut anchors) = (floor.roadmap.clone(), Anchors::default());
        let first_site = roadmap.places.len() as Vertex;
        let mut vertices = Vec::new();
        for &(at, role) in sites {
            let twin = roadmap.within(at, SAME).find(|&(_, other)| other >= first_site);
            let vertex = twin.map_or_else(|| roadmap.add(at, false), |(_, other)| other);
            if role != Role::Goal {
                anchors.entry(vertex).or_insert(Anchor { at, is_start: role == Role::Start });
            }
            vertices.push(vertex);
        }
        let around = Surroundings {
            walls: &floor.walls,
            body: &floor.body,
            roadmap: &roadmap,
            anchors: &anchors,
            first_site,
        };
        let added = (first_site..roadmap.places.len() as Vertex).into_par_iter().with_min_len(32);
        let attachments: Vec<Attachment> =
            added.map(|site| (!budget.is_spent()).then(|| around.attachment(site))).collect::<Option<_>>()?;
        for attachment in attachments {
            if budget.is_spent() {
                return None;
            }
            attachment.build(&mut roadmap, &floor.walls, first_site);
        }
        Some(Self { graph: graph_of(&roadmap), roadmap, sites: vertices, anchors })
    }

    pub fn anchor(&self, vertex: Vertex) -> Option<Anchor> {
        self.anchors.get(&vertex).copied()
    }
}

fn graph_of(roadmap: &Roadmap) -> Graph {
    let (mut neighbours, mut lengths) = (Lists::default(), Vec::new());
    for place in &roadmap.places {
        neighbours.push(place.links.iter().map(|link| link.to));
        let millimetres = |to: Vertex| ((distance(place.at, roadmap.at(to)) * 1000.0) as u32).max(1);
        lengths.extend(place.links.iter().map(|link| millimetres(link.to)));
    }
    Graph::from_roadmap(neighbours, lengths)
}
