//! Whom a robot gets in the way of, on each vertex and edge of a layout.

use super::graph::Sweeps;
use super::{Floor, Graph, Layout, Vertex, required_gap};
use crate::model::geometry::{distance, distance_to_segment};
use crate::model::{Body, Budget, Point};

impl Layout {
    /// The graph as the solvers in steps need it. `None` if the time ran out.
    pub fn graph_for_steps(&self, floor: &Floor, budget: &Budget) -> Option<Graph> {
        let (body, hall) = (&floor.body, floor.walls.keep + 0.5 * floor.body.separation());
        let (places, reach) = (&self.roadmap.places, self.roadmap.longest_edge() + body.separation());
        // Only an unspaced vertex can stand in the way of a free edge.
        let mut intruders: Vec<Vec<(Point, Vertex)>> = vec![Vec::new(); places.len()];
        for (vertex, place) in (0..).zip(places).filter(|(_, place)| !place.spaced) {
            for (_, other) in self.roadmap.within(place.at, reach) {
                intruders[other as usize].push((place.at, vertex));
            }
        }
        let mut sweeps = Sweeps::default();
        for ((vertex, place), mut near) in (0..).zip(places).zip(intruders) {
            if vertex % 64 == 0 && budget.is_spent() {
                return None;
            }
            if !place.spaced || place.links.iter().any(|link| !link.free) {
                near = self.roadmap.within(place.at, reach).collect();
            }
            if floor.walls.room_up_to(place.at, hall) >= hall {
                sweeps.halls.push(vertex);
            }
            sweeps.standing.push(self.sweep(body, [vertex, vertex], &near));
            for link in &place.links {
                sweeps.driving.push(self.sweep(body, [vertex, link.to], &near));
            }
        }
        Some(self.graph.with_sweeps(sweeps))
    }

    /// A step's ends, and those of the `near` vertices that it comes too near to.
    fn sweep(
        &self,
        body: &Body,
        [from, to]: [Vertex; 2],
        near: &[(Point, Vertex)],
    ) -> impl Iterator<Item = Vertex> {
        let anchor = |vertex: Vertex| {
            if self.roadmap.places[vertex as usize].spaced { None } else { self.anchor(vertex) }
        };
        // No edge joins two anchors.
        let parked = anchor(from).or(anchor(to));
        let touches = move |&&(point, other): &&(Point, Vertex)| {
            let gap = distance_to_segment(point, self.roadmap.at(from), self.roadmap.at(to));
            let at_an_end = |end: Vertex| {
                distance(point, self.roadmap.at(end)) < required_gap(body, anchor(end), anchor(other))
            };
            other != from
                && other != to
                && gap < body.separation()
                && (gap < required_gap(body, parked, anchor(other)) || at_an_end(from) || at_an_end(to))
        };
        near.iter().filter(touches).map(|&(_, other)| other).chain([from]).chain((to != from).then_some(to))
    }
}
