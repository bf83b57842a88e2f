//! What a branch of the search forbids one robot.

use crate::map::{Graph, Vertex};
use crate::mapf::{FOREVER, position};

const FILTER_BITS: usize = 1024;

/// Ranges of time include both ends; a step's time is when it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constraint {
    /// Not on the vertex.
    Vertex { vertex: Vertex, from: u32, to: u32 },
    /// No move from `origin` to the vertex.
    Edge { origin: Vertex, vertex: Vertex, from: u32, to: u32 },
    /// No step whose sweep covers the vertex.
    Sweep { vertex: Vertex, from: u32, to: u32 },
    /// If it finishes on the vertex, it arrives there for the last time after `time`.
    Leave { vertex: Vertex, time: u32 },
    /// It finishes on the vertex by `time`.
    Settle { vertex: Vertex, time: u32 },
}

impl Constraint {
    pub fn at(vertex: Vertex, time: u32) -> Self {
        Self::Vertex { vertex, from: time, to: time }
    }

    /// What follows for every other robot from one that settles on `vertex` by `time`.
    pub fn keep_off(graph: &Graph, vertex: Vertex, time: u32) -> Self {
        match graph.is_grid() {
            true => Self::Vertex { vertex, from: time, to: FOREVER },
            false => Self::Sweep { vertex, from: time.max(1), to: FOREVER },
        }
    }

    pub fn is_broken_by(self, graph: &Graph, path: &[Vertex]) -> bool {
        let finish = path.len() as u32 - 1;
        let times = |from: u32, to: u32| from..=to.min(from.max(finish + 1));
        let step = |time: u32| [position(path, time.saturating_sub(1)), position(path, time)];
        match self {
            Self::Vertex { vertex, from, to } => times(from, to).any(|time| position(path, time) == vertex),
            Self::Edge { origin, vertex, from, to } => {
                times(from, to).any(|time| step(time) == [origin, vertex])
            }
            Self::Sweep { vertex, from, to } => {
                times(from, to).map(step).any(|[a, b]| graph.sweep(a, b).contains(&vertex))
            }
            Self::Leave { vertex, time } => path[finish as usize] == vertex && finish <= time,
            Self::Settle { vertex, time } => path[finish as usize] != vertex || finish > time,
        }
    }

    fn vertex(&self) -> Vertex {
        let (Self::Vertex { vertex, .. }
        | Self::Edge { vertex, .. }
        | Self::Sweep { vertex, .. }
        | Self::Leave { vertex, .. }
        | Self::Settle { vertex, .. }) = self;
        *vertex
    }
}

/// All of one robot's constraints, arranged for look-up.
#[derive(Clone, Default)]
pub struct Table {
    /// By vertex.
    sorted: Vec<Constraint>,
    /// A bit for each vertex modulo [`FILTER_BITS`], set if a constraint may name it.
    filter: [u64; FILTER_BITS / 64],
    /// After this time, nothing changes any more.
    pub horizon: u32,
    /// The vertex on which the robot must finish, and by when.
    pub settle: Option<(Vertex, u32)>,
}

impl Table {
    pub fn new(constraints: impl IntoIterator<Item = Constraint>) -> Self {
        let mut table = Self { sorted: constraints.into_iter().collect(), ..Self::default() };
        table.sorted.sort_unstable_by_key(Constraint::vertex);
        for constraint in &table.sorted {
            let bit = constraint.vertex() as usize % FILTER_BITS;
            table.filter[bit / 64] |= 1 << (bit % 64);
            let last_change = match *constraint {
                Constraint::Vertex { from, to, .. }
                | Constraint::Edge { from, to, .. }
                | Constraint::Sweep { from, to, .. } => {
                    if to == FOREVER {
                        from
                    } else {
                        to
                    }
                }
                Constraint::Leave { time, .. } => time,
                Constraint::Settle { vertex, time } => {
                    table.settle = Some((vertex, table.settle.map_or(time, |(_, other)| time.min(other))));
                    0
                }
            };
            table.horizon = table.horizon.max(last_change);
        }
        table
    }

    pub fn len(&self) -> usize {
        self.sorted.len()
    }

    #[inline]
    fn on(&self, vertex: Vertex) -> impl Iterator<Item = &Constraint> {
        let bit = vertex as usize % FILTER_BITS;
        let named = self.filter[bit / 64] >> (bit % 64) & 1 == 1;
        let first = if named {
            self.sorted.partition_point(|other| other.vertex() < vertex)
        } else {
            self.sorted.len()
        };
        self.sorted[first..].iter().take_while(move |constraint| constraint.vertex() == vertex)
    }

    /// Whether a step that ends at `time` is forbidden.
    #[inline]
    pub fn forbids(&self, graph: &Graph, origin: Vertex, vertex: Vertex, time: u32) -> bool {
        let direct = self.on(vertex).any(|constraint| match *constraint {
            Constraint::Vertex { from, to, .. } => (from..=to).contains(&time),
            Constraint::Edge { origin: banned, from, to, .. } => {
                banned == origin && (from..=to).contains(&time)
            }
            _ => false,
        });
        let swept = |constraint: &Constraint| match *constraint {
            Constraint::Sweep { from, to, .. } => (from..=to).contains(&time),
            _ => false,
        };
        direct || graph.sweep(origin, vertex).iter().any(|&covered| self.on(covered).any(swept))
    }

    /// The earliest time at which the robot may finish on a vertex; `FOREVER` for never.
    pub fn earliest_finish(&self, graph: &Graph, vertex: Vertex) -> u32 {
        if self.settle.is_some_and(|(required, _)| required != vertex) {
            return FOREVER;
        }
        let own = self.on(vertex).map(|constraint| match *constraint {
            Constraint::Vertex { to: time, .. } | Constraint::Leave { time, .. } => time.saturating_add(1),
            _ => 0,
        });
        let covered = graph.sweep(vertex, vertex).iter().flat_map(|&covered| self.on(covered));
        let swept =
            covered.map(|constraint| if let Constraint::Sweep { to, .. } = *constraint { to } else { 0 });
        own.chain(swept).max().unwrap_or(0)
    }
}
