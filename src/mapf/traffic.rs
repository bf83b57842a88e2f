//! Who is where, and when: the reservation table.

use super::FOREVER;
use crate::map::{Graph, NO_VERTEX, Vertex};

/// Stands for every robot at step 0, whether or not its path is in the table.
const STARTER: u32 = u32::MAX;

/// A robot's hold on a vertex, both times included.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub from: u32,
    pub to: u32,
    pub robot: u32,
    /// Where it goes afterwards.
    pub next: Vertex,
}

pub struct Traffic<'a> {
    pub graph: &'a Graph,
    /// For each vertex, by start time: who stands on it.
    stays: Vec<Vec<Span>>,
    /// The same for whose sweep covers it. Empty on a grid.
    shadows: Vec<Vec<Span>>,
}

impl<'a> Traffic<'a> {
    pub fn new(graph: &'a Graph, starts: impl IntoIterator<Item = Vertex>) -> Self {
        let mut traffic = Self { graph, stays: vec![Vec::new(); graph.len()], shadows: Vec::new() };
        if !graph.is_grid() {
            traffic.shadows = traffic.stays.clone();
            for start in starts {
                traffic.stays[start as usize].push(Span { from: 0, to: 0, robot: STARTER, next: NO_VERTEX });
            }
        }
        traffic
    }

    pub fn add(&mut self, robot: usize, path: &[Vertex]) {
        let insert = |spans: &mut Vec<Span>, span: Span| {
            spans.insert(spans.partition_point(|other| other.from <= span.from), span)
        };
        for (vertex, span) in stays(robot as u32, path) {
            insert(&mut self.stays[vertex as usize], span);
            let mut shade = |sweep: &[Vertex], from: u32, to: u32| {
                for &covered in sweep {
                    let spans = &mut self.shadows[covered as usize];
                    match spans.iter_mut().rfind(|other| other.robot == span.robot && other.to >= from) {
                        Some(earlier) if to != FOREVER => earlier.to = to,
                        _ => insert(spans, Span { from, to, robot: span.robot, next: NO_VERTEX }),
                    }
                }
            };
            if span.from < span.to {
                shade(self.graph.sweep(vertex, vertex), span.from, span.to);
            }
            if span.to != FOREVER {
                shade(self.graph.sweep(vertex, span.next), span.to, span.to + 1);
            }
        }
    }

    pub fn remove(&mut self, robot: usize, path: &[Vertex]) {
        for (vertex, span) in stays(robot as u32, path) {
            self.stays[vertex as usize].retain(|other| other.robot != span.robot);
            // A move's sweep holds the standing sweep of its ends.
            for &covered in self.graph.sweep(vertex, span.next) {
                self.shadows[covered as usize].retain(|other| other.robot != span.robot);
            }
        }
    }

    #[inline]
    pub fn stays(&self, vertex: Vertex) -> &[Span] {
        &self.stays[vertex as usize]
    }

    /// The times at which no other robot may stand on a vertex, by start time. They may overlap.
    #[inline]
    pub fn holds(&self, vertex: Vertex) -> &[Span] {
        self.shadows.get(vertex as usize).unwrap_or(&self.stays[vertex as usize])
    }

    /// Calls `meet` with each robot that a step ending at `time` runs into; perhaps more than once.
    #[inline]
    pub fn meetings(&self, from: Vertex, to: Vertex, time: u32, mut meet: impl FnMut(usize)) {
        for span in self.holds(to).iter().take_while(|span| span.from <= time) {
            if span.to >= time || (span.next == from && span.to + 1 == time) {
                meet(span.robot as usize);
            }
        }
        for &covered in self.graph.sweep(from, to) {
            for span in self.stays(covered).iter().take_while(|span| span.from <= time) {
                if span.to >= time - 1 && span.robot != STARTER {
                    meet(span.robot as usize);
                }
            }
        }
    }

    /// The same for resting on a vertex after `time`.
    pub fn visitors(&self, vertex: Vertex, time: u32) -> impl Iterator<Item = usize> {
        self.holds(vertex).iter().filter(move |span| span.to > time).map(|span| span.robot as usize)
    }

    /// The other robots that a path runs into, sorted.
    pub fn opponents(&self, robot: usize, path: &[Vertex]) -> Vec<usize> {
        let mut found: Vec<usize> = self.visitors(path[path.len() - 1], path.len() as u32 - 1).collect();
        // Each step is checked at its end, which leaves whoever sweeps the start in their own first step.
        found.extend(
            self.holds(path[0]).iter().take_while(|span| span.from == 0).map(|span| span.robot as usize),
        );
        for (time, step) in (1..).zip(path.windows(2)) {
            self.meetings(step[0], step[1], time, |other| {
                if other != robot {
                    found.push(other);
                }
            });
        }
        found.retain(|&other| other != robot);
        found.sort_unstable();
        found.dedup();
        found
    }
}

fn stays(robot: u32, path: &[Vertex]) -> impl Iterator<Item = (Vertex, Span)> {
    let mut time = 0;
    path.chunk_by(|a, b| a == b).map(move |run| {
        let from = time;
        time += run.len() as u32;
        let next = path.get(time as usize).copied();
        (
            run[0],
            Span { from, to: next.map_or(FOREVER, |_| time - 1), robot, next: next.unwrap_or(NO_VERTEX) },
        )
    })
}
