//! One request's graph: the roadmap, plus a vertex exactly at each start, end and goal.

use super::anchor::{Anchor, Anchors, SAME};
use super::attach::{Attachment, Surroundings};
use super::{Floor, Graph, Lists, Roadmap, Vertex};
use crate::model::geometry::distance;
use crate::model::{Budget, Point};
use rayon::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Start,
    End,
    Goal,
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
            let vertex = match twin {
                Some((_, other)) => other,
                None => roadmap.add(at, false),
            };
            if role != Role::Goal {
                anchors.entry(vertex).or_insert(Anchor::new(at, role == Role::Start));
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
