//! What one robot has to do.

use super::sweep::Span;
use super::way::{Call, Way};
use crate::map::Vertex;
use crate::model::Body;

/// A goal, a charger, or the robot's end.
#[derive(Clone, Debug, PartialEq)]
pub struct Stop {
    pub vertex: Vertex,
    pub call: Call,
}

#[derive(Clone, Debug)]
pub struct Trip {
    /// What it has been cleared for, or what is planned already. The last mark is where the planning begins.
    pub lead_in: Way,
    /// The number of the robot's size, whose network the vertices are of.
    pub size: usize,
    pub start: Vertex,
    pub stops: Vec<Stop>,
    /// Whether it must stay at its last stop. Otherwise it rests wherever it is in nobody's way.
    pub has_end: bool,
    /// It can afford no detour for the sake of others.
    pub goes_first: bool,
}

impl Trip {
    pub fn body(&self) -> &Body {
        &self.lead_in.body
    }

    /// The vertices between which it drives to each stop.
    pub fn legs(&self) -> impl Iterator<Item = [Vertex; 2]> {
        let stops = self.stops.iter().map(|stop| stop.vertex);
        [self.start].into_iter().chain(stops.clone()).zip(stops).map(Into::into)
    }

    /// If its lead-in is more than it has been cleared for: when the robot comes to the end of that.
    pub fn resumes_at(&self) -> Option<f64> {
        let (way, start) = (&self.lead_in, self.lead_in.last());
        (way.marks.len() > way.committed + 1 || !start.calls.is_empty()).then_some(start.arrive)
    }

    /// Whether another robot, which takes up its start in this span, has been there before it.
    pub fn comes_after(&self, other: Span) -> bool {
        // The middle of the span decides.
        self.resumes_at().is_some_and(|arrival| other.from + other.to < 2.0 * arrival)
    }

    pub fn end(&self) -> Option<Vertex> {
        self.stops.last().filter(|_| self.has_end).map(|stop| stop.vertex)
    }

    pub fn last_vertex(&self) -> Vertex {
        self.stops.last().map_or(self.start, |stop| stop.vertex)
    }

    /// Whether it has nowhere to go.
    pub fn is_idle(&self) -> bool {
        self.stops.iter().all(|stop| stop.vertex == self.start)
    }
}
