//! The low level: A* in space and time, for one robot under constraints.

use super::constraint::Table;
use crate::map::Vertex;
use crate::mapf::itinerary::Progress;
use crate::mapf::traffic::Traffic;
use crate::mapf::work::{Spent, Work};
use crate::mapf::{ANY_TIME, Itinerary, Path};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;

/// About 400 MB.
const MOST_STATES: usize = 4_000_000;

#[derive(Clone, Copy)]
struct State {
    vertex: Vertex,
    progress: Progress,
    time: u32,
    meetings: u32,
    parent: u32,
    /// The path ends here.
    last: bool,
    /// A better state has taken its place.
    stale: bool,
}

/// What to look for.
#[derive(Clone, Copy)]
pub enum Aim {
    /// The earliest finish, meeting the fewest other robots in the traffic. Holds the robot's own number.
    Finish(usize),
    /// The earliest arrival by this time, with no need to stay.
    Arrive(u32),
}

/// All that stays the same during one search.
struct Query<'a> {
    traffic: &'a Traffic<'a>,
    itinerary: &'a Itinerary,
    table: &'a Table,
    aim: Aim,
    /// No path ends before the one time, and none may end after the other.
    earliest: u32,
    latest: u32,
}

impl<'a> Query<'a> {
    fn new(traffic: &'a Traffic, itinerary: &'a Itinerary, table: &'a Table, aim: Aim) -> Self {
        let (earliest, latest) = match aim {
            Aim::Arrive(by) => (0, by),
            Aim::Finish(_) => {
                let last =
                    table.settle.map(|(vertex, _)| vertex).or(itinerary.end.as_ref().map(|end| end.vertex));
                let earliest = last.map_or(0, |last| table.earliest_finish(traffic.graph, last));
                (earliest, table.settle.map_or(ANY_TIME, |(_, by)| by))
            }
        };
        Self { traffic, itinerary, table, aim, earliest, latest }
    }
}

#[derive(Default)]
pub struct AStar {
    states: Vec<State>,
    /// Keys, each with the complement of its state's number, so that the newest of equals comes first.
    open: BinaryHeap<Reverse<(u64, u32)>>,
    seen: FxHashMap<(Vertex, u32, Progress), u32>,
}

impl AStar {
    pub fn search(
        &mut self,
        traffic: &Traffic,
        itinerary: &Itinerary,
        table: &Table,
        aim: Aim,
        work: &mut Work,
    ) -> Result<Option<Path>, Spent> {
        let (graph, query) = (traffic.graph, Query::new(traffic, itinerary, table, aim));
        self.reset();
        if !table.forbids(graph, itinerary.start, itinerary.start, 0) {
            let (vertex, progress) = (itinerary.start, itinerary.begin());
            let first =
                State { vertex, progress, time: 0, meetings: 0, parent: 0, last: false, stale: false };
            self.offer(&query, first, true);
        }
        while let Some(Reverse((_, complement))) = self.open.pop() {
            let parent = !complement;
            let state = self.states[parent as usize];
            if state.last {
                return Ok(Some(self.path_to(state)));
            }
            if state.stale {
                continue;
            }
            work.spend(1)?;
            if self.states.len() > MOST_STATES {
                return Err(Spent);
            }
            let time = state.time + 1;
            for vertex in
                graph.steps(state.vertex).filter(|&next| !table.forbids(graph, state.vertex, next, time))
            {
                let progress = itinerary.advance(state.progress, state.vertex, vertex);
                let mut meetings = state.meetings;
                if let Aim::Finish(robot) = aim {
                    traffic
                        .meetings(state.vertex, vertex, time, |other| meetings += u32::from(other != robot));
                }
                let active = vertex != state.vertex || progress.stop != state.progress.stop;
                self.offer(&query, State { vertex, progress, time, meetings, parent, ..state }, active);
            }
        }
        Ok(None)
    }

    /// `active` says that the robot has moved or ended a service. Waiting changes no finish time, so it ends no path.
    #[inline]
    fn offer(&mut self, query: &Query, state: State, active: bool) {
        let (traffic, table) = (query.traffic, query.table);
        let left = query.itinerary.remaining(traffic.graph, state.vertex, state.progress);
        let cost = (state.time + left).max(query.earliest);
        if cost > query.latest {
            return;
        }
        if left == 0 && active {
            match query.aim {
                Aim::Arrive(_) => self.push(State { last: true, ..state }, cost, 0),
                Aim::Finish(robot) if table.earliest_finish(traffic.graph, state.vertex) <= state.time => {
                    let later = traffic.visitors(state.vertex, state.time).filter(|&other| other != robot);
                    let meetings = state.meetings + later.count() as u32;
                    self.push(State { last: true, meetings, ..state }, cost, 0);
                }
                Aim::Finish(_) => {}
            }
        }
        if self.is_best(state, table.horizon) {
            self.push(state, cost, left + 1);
        }
    }

    fn reset(&mut self) {
        // Clearing costs as much as the capacity, which one hard search can blow up.
        if self.seen.capacity() > 16 * self.seen.len() + 4096 {
            self.seen = FxHashMap::default();
        }
        self.seen.clear();
        self.states.clear();
        self.open.clear();
    }

    /// Records a state that is about to be pushed, unless one as good is known.
    #[inline]
    fn is_best(&mut self, state: State, horizon: u32) -> bool {
        let index = self.states.len() as u32;
        match self.seen.entry((state.vertex, state.time.min(horizon + 1), state.progress)) {
            Entry::Vacant(entry) => {
                entry.insert(index);
            }
            Entry::Occupied(mut entry) => {
                let known = &mut self.states[*entry.get() as usize];
                if (known.time, known.meetings) <= (state.time, state.meetings) {
                    return false;
                }
                known.stale = true;
                entry.insert(index);
            }
        }
        true
    }

    /// Cheapest first, then fewest meetings, then nearest to the finish, then newest.
    #[inline]
    fn push(&mut self, state: State, cost: u32, left: u32) {
        let key = u64::from(cost) << 32
            | u64::from(state.meetings.min(0xfff)) << 20
            | u64::from(left.min(0xf_ffff));
        self.open.push(Reverse((key, !(self.states.len() as u32))));
        self.states.push(state);
    }

    fn path_to(&self, last: State) -> Path {
        let back = std::iter::successors(Some(last), |state| {
            (state.time > 0).then(|| self.states[state.parent as usize])
        });
        let mut path: Path = back.map(|state| state.vertex).collect();
        path.reverse();
        path
    }
}
