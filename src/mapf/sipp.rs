//! Safe-interval path planning (Phillips and Likhachev): one robot's path that meets nobody in the traffic.

use super::itinerary::Progress;
use super::traffic::{Span, Traffic};
use super::work::{Spent, Work};
use super::{FOREVER, Itinerary, Path};
use crate::map::{NO_VERTEX, Vertex};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const NONE: u32 = u32::MAX;
const MOST_STATES: usize = 8_000_000;

/// Whom the search keeps clear of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Heed {
    Everyone,
    /// Robots that have finished can be asked to make way.
    Moving,
}

pub struct Query<'a> {
    pub itinerary: &'a Itinerary,
    pub heed: Heed,
    /// The latest finish that is of any use.
    pub latest: u32,
    /// Decides between equally good paths.
    pub salt: u32,
}

impl Heed {
    #[inline]
    fn minds(self, span: &Span) -> bool {
        self == Self::Everyone || span.to != FOREVER
    }
}

/// A robot on a vertex during one safe interval.
#[derive(Clone, Copy)]
struct State {
    vertex: Vertex,
    stop: u32,
    arrival: u32,
    /// When its services here are done.
    ready: u32,
    /// The last safe step.
    until: u32,
    parent: u32,
    /// The previous state on the same vertex.
    sibling: u32,
    stale: bool,
}

#[derive(Default)]
pub struct Sipp {
    states: Vec<State>,
    /// The latest state on each vertex.
    heads: Vec<u32>,
    /// One queue for each stop. The search goes on from the farthest stop reached and comes back to an
    /// earlier one only at a dead end, so a delay late on a route does not reopen all that came before.
    open: Vec<BinaryHeap<Reverse<(u64, u32)>>>,
    farthest: usize,
    /// No finish is possible before this.
    earliest: u32,
}

impl Sipp {
    pub fn search(
        &mut self,
        traffic: &Traffic,
        query: &Query,
        work: &mut Work,
    ) -> Result<Option<Path>, Spent> {
        let (graph, itinerary) = (traffic.graph, query.itinerary);
        let heeded = |span: &&Span| query.heed.minds(span);
        self.reset(graph.len(), itinerary.stops.len());
        let end_holds = itinerary.end.iter().flat_map(|end| traffic.holds(end.vertex)).filter(heeded);
        self.earliest = end_holds.map(|span| span.to.saturating_add(1)).max().unwrap_or(0);
        let until = match traffic.holds(itinerary.start).iter().find(heeded) {
            Some(span) if span.from == 0 => return Ok(None),
            first => first.map_or(FOREVER, |span| span.from - 1),
        };
        let first = State {
            vertex: itinerary.start,
            stop: 0,
            arrival: 0,
            ready: 0,
            until,
            parent: NONE,
            sibling: NONE,
            stale: false,
        };
        self.offer(traffic, query, first);
        while let Some(index) = self.pop() {
            let state = self.states[index as usize];
            if state.stale {
                continue;
            }
            if state.until == FOREVER
                && itinerary.remaining(graph, state.vertex, Progress { stop: state.stop, held: 0 }) == 0
            {
                return Ok(Some(self.path_to(state)));
            }
            work.spend(1)?;
            if self.states.len() > MOST_STATES {
                return Err(Spent);
            }
            self.expand(traffic, query, index, state);
        }
        Ok(None)
    }

    /// Offers the first arrival in each safe interval of each neighbour.
    #[inline(always)]
    fn expand(&mut self, traffic: &Traffic, query: &Query, index: u32, state: State) {
        let graph = traffic.graph;
        let heeded = |span: &&Span| query.heed.minds(span);
        let latest_arrival = state.until.saturating_add(1).min(query.latest);
        for &vertex in graph.neighbours(state.vertex) {
            let sweep = graph.sweep(state.vertex, vertex);
            let mut arrival = state.ready + 1;
            let beyond = Span { from: FOREVER, to: FOREVER, robot: 0, next: NO_VERTEX };
            for span in traffic.holds(vertex).iter().filter(heeded).chain([&beyond]) {
                if arrival > latest_arrival {
                    break;
                }
                if span.from > arrival {
                    let until = if span.from == FOREVER { FOREVER } else { span.from - 1 };
                    let arrival = clear_of(traffic, state.vertex, sweep, arrival, heeded);
                    if arrival <= until.min(latest_arrival) {
                        self.offer(
                            traffic,
                            query,
                            State { vertex, arrival, ready: arrival, until, parent: index, ..state },
                        );
                    }
                }
                // Whoever comes our way from there must be off the edge too.
                let head_on = span.next == state.vertex && span.to >= state.ready;
                arrival = arrival.max(span.to.saturating_add(1 + u32::from(head_on)));
            }
        }
    }

    fn reset(&mut self, vertices: usize, stops: usize) {
        self.heads.resize(vertices, NONE);
        for state in self.states.drain(..) {
            self.heads[state.vertex as usize] = NONE;
        }
        for queue in &mut self.open {
            queue.clear();
        }
        self.open.resize_with(self.open.len().max(stops + 1), BinaryHeap::new);
        self.farthest = 0;
    }

    fn pop(&mut self) -> Option<u32> {
        loop {
            if let Some(Reverse((_, index))) = self.open[self.farthest].pop() {
                return Some(index);
            }
            self.farthest = self.farthest.checked_sub(1)?;
        }
    }

    #[inline]
    fn offer(&mut self, traffic: &Traffic, query: &Query, mut state: State) {
        while let Some(stop) = query.itinerary.stops.get(state.stop as usize) {
            if stop.vertex != state.vertex || state.ready + stop.dwell > state.until {
                break;
            }
            state.stop += 1;
            state.ready += stop.dwell;
        }
        state.sibling = self.heads[state.vertex as usize];
        let mut other = state.sibling;
        while let Some(known) = self.states.get_mut(other as usize) {
            if known.until == state.until && known.stop == state.stop {
                if known.ready <= state.ready {
                    return;
                }
                known.stale = true;
                break;
            }
            other = known.sibling;
        }
        let left =
            query.itinerary.remaining(traffic.graph, state.vertex, Progress { stop: state.stop, held: 0 });
        let finish = (state.ready + left).max(self.earliest);
        if finish > query.latest {
            return;
        }
        let on_last_leg = state.stop as usize == query.itinerary.stops.len();
        let cost = if on_last_leg { finish } else { state.ready + left };
        // Cheapest first, then nearest to the finish, then by eight bits of a Fibonacci hash.
        let whim = (state.vertex ^ query.salt).wrapping_mul(0x9e37_79b1) >> 24;
        let key = u64::from(cost) << 32 | u64::from(left.min(0xff_ffff) << 8 | whim);
        self.heads[state.vertex as usize] = self.states.len() as u32;
        self.open[state.stop as usize].push(Reverse((key, self.states.len() as u32)));
        self.farthest = self.farthest.max(state.stop as usize);
        self.states.push(state);
    }

    fn path_to(&self, last: State) -> Path {
        let mut path = vec![last.vertex; last.ready as usize + 1];
        let mut state = last;
        while let Some(&parent) = self.states.get(state.parent as usize) {
            path[parent.arrival as usize..state.arrival as usize].fill(parent.vertex);
            state = parent;
        }
        path
    }
}

/// The first time from `arrival` on at which a step can end without finding a robot on its sweep.
#[inline]
fn clear_of(
    traffic: &Traffic,
    origin: Vertex,
    sweep: &[Vertex],
    mut arrival: u32,
    heeded: impl Fn(&&Span) -> bool + Copy,
) -> u32 {
    loop {
        let stays =
            sweep.iter().filter(|&&covered| covered != origin).flat_map(|&covered| traffic.stays(covered));
        let blocking = stays.filter(heeded).filter(|span| span.from <= arrival && span.to >= arrival - 1);
        match blocking.map(|span| span.to).max() {
            None => return arrival,
            Some(FOREVER) => return FOREVER,
            Some(gone) => arrival = gone + 2,
        }
    }
}
