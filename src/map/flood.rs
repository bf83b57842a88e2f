//! Distances from one vertex, nearest first, with memory that is reused between searches.

use super::{Graph, Vertex};
use crate::model::Point;

pub const UNREACHED: u32 = u32::MAX;
/// In millimetres: what a metre of straight line is sure to cost, although the edges' lengths are rounded down.
const LEAST_A_METRE: f64 = 995.0;

pub struct Flood {
    distances: Vec<u32>,
    /// The first `reached` entries are the vertices that have a distance.
    order: Vec<Vertex>,
    reached: usize,
    buckets: Vec<Vec<(Vertex, u32)>>,
}

impl Flood {
    pub fn new(graph: &Graph) -> Self {
        let (distances, order) = (vec![UNREACHED; graph.len()], vec![0; graph.len() + 1]);
        Self { distances, order, reached: 0, buckets: Vec::new() }
    }

    #[inline]
    pub fn distance(&self, vertex: Vertex) -> u32 {
        self.distances[vertex as usize]
    }

    pub fn distances(&self) -> &[u32] {
        &self.distances
    }

    pub fn reached(&self) -> &[Vertex] {
        &self.order[..self.reached]
    }

    fn restart(&mut self, sources: &[Vertex]) {
        if self.reached * 8 > self.distances.len() {
            self.distances.fill(UNREACHED);
        } else {
            for &vertex in &self.order[..self.reached] {
                self.distances[vertex as usize] = UNREACHED;
            }
        }
        self.reached = 0;
        for &source in sources {
            if std::mem::replace(&mut self.distances[source as usize], 0) == UNREACHED {
                self.order[self.reached] = source;
                self.reached += 1;
            }
        }
    }

    /// Breadth-first search. `go_on` sees each whole level, with its distance, and may end the search there.
    pub fn by_steps(&mut self, graph: &Graph, source: Vertex, go_on: impl FnMut(&[Vertex], u32) -> bool) {
        self.by_steps_from_all(graph, &[source], go_on);
    }

    /// The same from the nearest of several sources.
    pub fn by_steps_from_all(
        &mut self,
        graph: &Graph,
        sources: &[Vertex],
        mut go_on: impl FnMut(&[Vertex], u32) -> bool,
    ) {
        self.restart(sources);
        let (mut level, mut steps) = (0..self.reached, 0);
        while !level.is_empty() && go_on(&self.order[level.clone()], steps) {
            steps += 1;
            let mut end = level.end;
            let (distances, order) = (&mut self.distances[..], &mut self.order[..]);
            for index in level.clone() {
                let vertex = order[index];
                let mut reach = |next: Vertex| {
                    if distances[next as usize] == UNREACHED {
                        distances[next as usize] = steps;
                        order[end] = next;
                        end += 1;
                    }
                };
                if graph.is_grid() {
                    let [up, left, right, down] = graph.four_around(vertex);
                    reach(up);
                    reach(left);
                    reach(right);
                    reach(down);
                } else {
                    for &next in graph.neighbours(vertex) {
                        reach(next);
                    }
                }
            }
            level = level.end..end;
        }
        self.reached = level.end;
    }

    /// Searches by edge length on a roadmap, by steps on a grid. `go_on` sees batches of vertices whose
    /// distances are final, with a distance that no vertex still to come is below.
    pub fn by_length(&mut self, graph: &Graph, source: Vertex, go_on: impl FnMut(&[Vertex], u32) -> bool) {
        if graph.is_grid() {
            self.by_steps(graph, source, go_on)
        } else {
            self.guided(graph, &[source], |_| 0, go_on)
        }
    }

    /// The same from the nearest of several sources, over the whole graph.
    pub fn by_length_from_all(&mut self, graph: &Graph, sources: &[Vertex]) {
        if graph.is_grid() {
            self.by_steps_from_all(graph, sources, |_, _| true)
        } else {
            self.guided(graph, sources, |_| 0, |_, _| true)
        }
    }

    /// A* on a roadmap, in the order of the distance plus a consistent `estimate` of what is left.
    fn guided(
        &mut self,
        graph: &Graph,
        sources: &[Vertex],
        estimate: impl Fn(Vertex) -> u32,
        mut go_on: impl FnMut(&[Vertex], u32) -> bool,
    ) {
        // Dial's buckets, as wide as a typical short edge. A shorter edge puts its end into the open bucket.
        let shift = graph
            .lengths(graph.len() as Vertex / 2)
            .iter()
            .max()
            .map_or(8, |&length| (length / 2).max(1).ilog2());
        self.restart(sources);
        self.buckets.resize(self.buckets.len().max(1), Vec::new());
        self.buckets[0].extend(sources.iter().map(|&source| (source, 0)));
        let (mut bucket, mut last, mut batch) = (0, 0, Vec::new());
        while bucket <= last {
            batch.clear();
            while let Some((vertex, distance)) = self.buckets[bucket].pop() {
                if distance > self.distance(vertex) {
                    continue;
                }
                batch.push(vertex);
                for (&next, &length) in graph.neighbours(vertex).iter().zip(graph.lengths(vertex)) {
                    let (known, through) = (self.distance(next), distance.saturating_add(length));
                    if through < known {
                        // Without a branch: the entry counts only if the vertex is new.
                        self.order[self.reached] = next;
                        self.reached += usize::from(known == UNREACHED);
                        self.distances[next as usize] = through;
                        let target = ((through.saturating_add(estimate(next)) >> shift) as usize).max(bucket);
                        last = last.max(target);
                        if target >= self.buckets.len() {
                            self.buckets.resize(target + 1, Vec::new());
                        }
                        self.buckets[target].push((next, through));
                    }
                }
            }
            if !go_on(&batch, (bucket as u32) << shift) {
                for waiting in &mut self.buckets[bucket..=last] {
                    waiting.clear();
                }
                return;
            }
            bucket += 1;
        }
    }

    /// A shortest way by length between two vertices of a roadmap that can reach each other.
    pub fn shortest_way(
        &mut self,
        graph: &Graph,
        from: Vertex,
        to: Vertex,
        at: impl Fn(Vertex) -> Point,
    ) -> Vec<Vertex> {
        let origin = at(from);
        self.guided(
            graph,
            &[to],
            |vertex| ((at(vertex) - origin).norm() * LEAST_A_METRE) as u32,
            |batch, _| !batch.contains(&from),
        );
        let mut way = vec![from];
        while let Some(&vertex) = way.last().filter(|&&vertex| vertex != to) {
            let edges = graph.neighbours(vertex).iter().zip(graph.lengths(vertex));
            match edges.min_by_key(|&(&next, &length)| self.distance(next).saturating_add(length)) {
                Some((&next, _)) if self.distance(next) < self.distance(vertex) => way.push(next),
                _ => break,
            }
        }
        way
    }
}
