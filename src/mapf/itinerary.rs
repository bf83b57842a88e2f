//! One robot's errands, and how far a path has come with them.

use super::Path;
use crate::map::{Field, Graph, Vertex};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Stop {
    pub vertex: Vertex,
    pub dwell: u32,
    pub field: Arc<Field>,
}

/// The next stop, and for how many steps the robot has stood on it.
///
/// A service begins as soon as the robot is there and starts over if it leaves, so progress follows from
/// the path alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Progress {
    pub stop: u32,
    pub held: u32,
}

/// Stops to serve in order; then the robot rests at its end or, without one, wherever it is in nobody's way.
#[derive(Clone, Debug)]
pub struct Itinerary {
    pub start: Vertex,
    /// How much of the first stop's dwell is already done.
    pub held: u32,
    pub stops: Vec<Stop>,
    pub end: Option<Stop>,
    /// For each stop, the least steps from its service to the finish.
    tails: Vec<u32>,
}

impl Itinerary {
    pub fn new(graph: &Graph, start: Vertex, stops: Vec<Stop>, end: Option<Stop>) -> Self {
        let mut tails = vec![0; stops.len()];
        for index in (0..stops.len()).rev() {
            if let Some(next) = stops.get(index + 1).or(end.as_ref()) {
                let onward = tails.get(index + 1).copied().unwrap_or(0);
                tails[index] = next.field.steps(graph, stops[index].vertex) + next.dwell + onward;
            }
        }
        Self { start, held: 0, stops, end, tails }
    }

    /// The progress at the start.
    pub fn begin(&self) -> Progress {
        self.complete(Progress { stop: 0, held: self.held }, self.start)
    }

    /// The progress after a step.
    #[inline]
    pub fn advance(&self, progress: Progress, from: Vertex, to: Vertex) -> Progress {
        match self.stops.get(progress.stop as usize) {
            Some(stop) if stop.vertex == to => self.complete(
                Progress { stop: progress.stop, held: if from == to { progress.held + 1 } else { 0 } },
                to,
            ),
            _ => Progress { stop: progress.stop, held: 0 },
        }
    }

    fn complete(&self, mut progress: Progress, at: Vertex) -> Progress {
        while self
            .stops
            .get(progress.stop as usize)
            .is_some_and(|stop| stop.vertex == at && progress.held >= stop.dwell)
        {
            progress = Progress { stop: progress.stop + 1, held: 0 };
        }
        progress
    }

    /// Where the robot is heading, if anywhere.
    #[inline]
    pub fn target(&self, progress: Progress) -> Option<&Stop> {
        self.stops.get(progress.stop as usize).or(self.end.as_ref())
    }

    /// The least steps to the finish. Zero exactly where the robot may finish.
    #[inline]
    pub fn remaining(&self, graph: &Graph, at: Vertex, progress: Progress) -> u32 {
        let Some(target) = self.target(progress) else { return 0 };
        let tail = self.tails.get(progress.stop as usize).copied().unwrap_or(0);
        target.field.steps(graph, at) + target.dwell - progress.held + tail
    }

    /// A lower bound on the finish time, which is exact if no other robot is in the way.
    pub fn least_steps(&self, graph: &Graph) -> u32 {
        self.remaining(graph, self.start, self.begin())
    }

    /// A path that ignores the other robots. `None` if the fields are too partial to be followed downhill.
    pub fn downhill(&self, graph: &Graph) -> Option<Path> {
        let (mut path, mut progress) = (vec![self.start], self.begin());
        for left in (0..self.least_steps(graph)).rev() {
            let at = path[path.len() - 1];
            let mut steps = graph.steps(at).map(|next| (next, self.advance(progress, at, next)));
            let (next, after) = steps.find(|&(next, after)| self.remaining(graph, next, after) == left)?;
            path.push(next);
            progress = after;
        }
        Some(path)
    }

    /// The step at which each service ends, for as many as the path completes.
    pub fn service_ends(&self, path: &[Vertex]) -> Vec<u32> {
        let mut times = Vec::with_capacity(self.stops.len());
        let mut progress = self.begin();
        for time in 0..path.len() {
            if time > 0 {
                progress = self.advance(progress, path[time - 1], path[time]);
            }
            times.resize(progress.stop as usize, time as u32);
        }
        times
    }

    /// Cuts off the waiting that follows the last motion and the last service.
    pub fn trim(&self, path: &mut Path) {
        let served = self.service_ends(path).last().copied().unwrap_or(0);
        let moved = path.windows(2).rposition(|step| step[0] != step[1]).map_or(0, |index| index + 1);
        path.truncate(moved.max(served as usize) + 1);
    }
}
