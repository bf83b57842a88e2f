//! Rectangle reasoning (Li et al., "Symmetry-breaking constraints for grid-based multi-agent path finding").
//!
//! Two robots cross open floor in step, one from side to side and one from bottom to top, and all their
//! shortest ways meet. One of them is late at its far side. Plain splits would try every meeting place.

use super::Search;
use super::conflict::{Clash, Conflict, Reason, Split};
use super::constraint::Constraint;
use super::mdd::Mdd;
use super::node::Track;
use crate::map::{Graph, Vertex};

type Cell = [i32; 2];

/// Open floor that two robots cross in step. The greater makes the better split.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rectangle {
    cardinal: u8,
    area: i32,
    /// Which of the two goes from side to side.
    across: usize,
    near: Cell,
    far: Cell,
}

pub fn split(search: &Search, conflict: &Conflict, tracks: [&Track; 2], mdds: [&Mdd; 2]) -> Option<Split> {
    let (graph, time) = (search.traffic.graph, conflict.time);
    let Clash::Vertex(meeting) = conflict.clash else { return None };
    // With stops still to serve, a place and a time do not say how a robot came there.
    if tracks.iter().any(|track| track.cost() <= time || !search.itineraries[track.robot].stops.is_empty()) {
        return None;
    }
    let centre = graph.cell(meeting);
    let came_from = tracks.map(|track| graph.cell(track.path[time as usize - 1]));
    let direction = [0, 1].map(|axis| 2 * centre[axis] - came_from[0][axis] - came_from[1][axis]);
    if direction.iter().any(|step| step.abs() != 1) {
        return None;
    }
    let view = View { graph, centre, direction, time };
    // For each robot: its gates before the meeting, and those after.
    let gates = [0, 1].map(|side| [-1, 1].map(|way| view.gates(&tracks[side].path, mdds[side], way)));
    let mut best = None;
    for across in 0..2 {
        let up = 1 - across;
        for (&left, &bottom) in pairs(&gates[across][0], &gates[up][0]) {
            if left[0] > bottom[0] || left[1] < bottom[1] || left == bottom {
                continue;
            }
            let near = [bottom[0], left[1]];
            for (&right, &top) in pairs(&gates[across][1], &gates[up][1]) {
                let far = [right[0].min(top[0]), right[1].min(top[1])];
                let cardinal = u8::from(right[1] == far[1]) + u8::from(top[0] == far[0]);
                let area = (far[0] - near[0] + 1) * (far[1] - near[1] + 1);
                best = best.max(Some(Rectangle { cardinal, area, across, near, far }));
            }
        }
    }
    let Rectangle { cardinal, across, near, far, .. } = best.filter(|best| best.area > 1)?;
    let branches = [0, 1].map(|side| match side == across {
        true => view.barrier(mdds[side], (near[1]..=far[1]).map(|y| [far[0], y])),
        false => view.barrier(mdds[side], (near[0]..=far[0]).map(|x| [x, far[1]])),
    });
    let blocked = |side: usize| {
        branches[side].iter().any(|constraint| constraint.is_broken_by(graph, &tracks[side].path))
    };
    (blocked(0) && blocked(1)).then_some(Split { branches, reason: Reason::Rectangle, cardinal })
}

fn pairs<'a>(ones: &'a [Cell], others: &'a [Cell]) -> impl Iterator<Item = (&'a Cell, &'a Cell)> {
    ones.iter().flat_map(move |one| others.iter().map(move |other| (one, other)))
}

/// Coordinates in which the robots meet at the origin and both move towards greater x and y.
struct View<'a> {
    graph: &'a Graph,
    centre: Cell,
    direction: Cell,
    time: u32,
}

impl View<'_> {
    fn cell(&self, vertex: Vertex) -> Cell {
        let cell = self.graph.cell(vertex);
        [0, 1].map(|axis| (cell[axis] - self.centre[axis]) * self.direction[axis])
    }

    /// When a robot that keeps in step is on a cell.
    fn time_at(&self, [x, y]: Cell) -> i32 {
        self.time as i32 + x + y
    }

    /// The nearest and the farthest cell that all cheapest paths pass, back or on from the meeting for as
    /// long as this path keeps in step.
    fn gates(&self, path: &[Vertex], mdd: &Mdd, way: i32) -> Vec<Cell> {
        let times = (0..).map(|steps| self.time as i32 + way * steps);
        let cells = times.map_while(|time| {
            Some(self.cell(*path.get(time as usize)?)).filter(|&cell| self.time_at(cell) == time)
        });
        let mut gates: Vec<Cell> = cells.filter(|&cell| mdd.is_narrow(self.time_at(cell) as u32)).collect();
        if gates.len() > 2 {
            gates.drain(1..gates.len() - 1);
        }
        gates
    }

    /// Only cells of the diagram are barred: a robot on one of those in time has passed its gate.
    fn barrier(&self, mdd: &Mdd, cells: impl Iterator<Item = Cell>) -> Vec<Constraint> {
        let barred = cells.filter_map(|cell| {
            let time = u32::try_from(self.time_at(cell)).ok()?;
            mdd.layer(time)
                .iter()
                .find(|&&vertex| self.cell(vertex) == cell)
                .map(|&vertex| Constraint::at(vertex, time))
        });
        barred.collect()
    }
}
