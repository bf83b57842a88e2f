//! How many robots are expected to pass each vertex, and which way. Driving against them or across them has a price.

use crate::map::{Line, Network, Vertex};
use crate::model::Point;
use crate::model::geometry::{pieces, subdivide};

/// The senses in which a line can be driven, as factors on its direction.
pub const FORWARDS: f32 = 1.0;
pub const BACKWARDS: f32 = -1.0;

#[derive(Clone, Copy, Default)]
struct Passers {
    count: f32,
    /// The sum of their directions.
    drift: [f32; 2],
}

#[derive(Default)]
pub struct Flow {
    /// Empty where there is no crowd.
    passers: Vec<Passers>,
    /// What one oncoming robot adds to a metre.
    price: f32,
    crowding: f64,
}

impl Flow {
    /// For a crowd whose ways are still to be added.
    pub fn new(network: &Network, price: f32, crowding: f64) -> Self {
        Self { passers: vec![Passers::default(); network.len()], price, crowding }
    }

    pub fn has_lanes(&self) -> bool {
        !self.passers.is_empty()
    }

    /// The lines that a robot may take on a leg. In a dense crowd, more than the main ones are not worth their time.
    #[inline]
    pub fn lines<'a>(
        &self,
        network: &'a Network,
        vertex: Vertex,
        leg: [Vertex; 2],
    ) -> impl Iterator<Item = &'a Line> + use<'a> {
        let lines = if self.crowding > 0.5 { network.main_lines(vertex, leg) } else { network.lines(vertex) };
        lines.into_iter().flatten()
    }

    /// From 0, for no crowd or a loose one, to 1.
    pub fn crowding(&self) -> f64 {
        self.crowding
    }

    pub fn passers(&self, vertex: Vertex) -> f64 {
        self.passers.get(vertex as usize).map_or(0.0, |passers| passers.count.into())
    }

    pub fn add(&mut self, network: &Network, way: &[Point]) {
        let roadmap = &network.layout.roadmap;
        for pair in way.windows(2).filter(|pair| pair[0] != pair[1]) {
            let (line, count) = (pair[1] - pair[0], pieces(pair[0], pair[1], roadmap.separation));
            // A robot that passes through a vertex is near it for two separations.
            let share = (line.norm() / count as f64 / (2.0 * roadmap.separation)) as f32;
            let direction = line.normalize().cast::<f32>();
            for at in subdivide(pair[0], pair[1], count) {
                for (_, vertex) in roadmap.within(at, roadmap.separation) {
                    let passers = &mut self.passers[vertex as usize];
                    passers.count += share;
                    passers.drift[0] += share * direction.x;
                    passers.drift[1] += share * direction.y;
                }
            }
        }
    }

    /// In metres: what driving a line from a vertex costs beyond its length, [`FORWARDS`] or [`BACKWARDS`].
    #[inline]
    pub fn toll(&self, from: Vertex, line: &Line, sense: f32) -> f32 {
        if !self.has_lanes() {
            return 0.0;
        }
        let against = |vertex: Vertex| {
            let Passers { count, drift } = self.passers[vertex as usize];
            count - sense * (drift[0] * line.direction[0] + drift[1] * line.direction[1])
        };
        (0.25 * self.price * line.length * (against(from) + against(line.to))).max(0.0)
    }
}
