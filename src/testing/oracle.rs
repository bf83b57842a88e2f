//! The best plan of a tiny cell problem by plain Dijkstra over everything. It shares no code with the solvers.

use crate::model::{CellMap, Map, Objective, Place, Problem};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

type Cell = (i32, i32);

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct State {
    /// For each robot: where it is, the steps that its service still takes, and whether it has stopped for good.
    cells: Vec<Cell>,
    busy: Vec<u32>,
    finished: Vec<bool>,
    /// For each goal, who has served it.
    servers: Vec<Option<usize>>,
}

/// The least flowtime and 0, or the least makespan and the least flowtime with it. `None` if there is no plan.
pub fn optimum(problem: &Problem, objective: Objective) -> Option<(u32, u32)> {
    let Map::Cells(map) = &problem.map else { unreachable!() };
    let start = State {
        cells: problem.robots.iter().map(|robot| cell(robot.start)).collect(),
        busy: vec![0; problem.robots.len()],
        finished: vec![false; problem.robots.len()],
        servers: vec![None; problem.goals.len()],
    };
    let (mut open, mut closed) = (BinaryHeap::from([Reverse(((0, 0), start))]), HashSet::new());
    while let Some(Reverse((cost, state))) = open.pop() {
        if !closed.insert(state.clone()) {
            continue;
        }
        let working = state.finished.iter().filter(|finished| !**finished).count() as u32;
        if working == 0 && state.servers.iter().all(Option::is_some) {
            return Some(cost);
        }
        for next in state.after_a_decision(problem) {
            open.push(Reverse((cost, next)));
        }
        let (value, tie_break) = cost;
        let cost = if objective == Objective::Makespan {
            (value + 1, tie_break + working)
        } else {
            (value + working, 0)
        };
        for next in state.after_a_step(map).filter(|next| !closed.contains(next)) {
            open.push(Reverse((cost, next)));
        }
    }
    None
}

impl State {
    fn is_ready(&self, robot: usize) -> bool {
        !self.finished[robot] && self.busy[robot] == 0
    }

    /// One robot finishes, or begins a service. Neither takes time.
    fn after_a_decision(&self, problem: &Problem) -> Vec<Self> {
        let mut states = Vec::new();
        for (index, robot) in problem.robots.iter().enumerate().filter(|&(index, _)| self.is_ready(index)) {
            if robot.end.is_none_or(|end| cell(end) == self.cells[index]) {
                let mut next = self.clone();
                next.finished[index] = true;
                states.push(next);
            }
            for (number, goal) in problem.goals.iter().enumerate() {
                let earlier = problem.goals.iter().position(|other| goal.after.as_ref() == Some(&other.name));
                let may = (goal.robots.is_empty() || goal.robots.contains(&robot.name))
                    && earlier.is_none_or(|earlier| self.servers[earlier] == Some(index));
                if may && self.servers[number].is_none() && cell(goal.place) == self.cells[index] {
                    let mut next = self.clone();
                    next.servers[number] = Some(index);
                    next.busy[index] = goal.dwell as u32;
                    states.push(next);
                }
            }
        }
        states
    }

    /// All robots wait or move at once, and no two share a cell or swap.
    fn after_a_step(&self, map: &CellMap) -> impl Iterator<Item = Self> {
        let mut moves: Vec<Vec<Cell>> = vec![Vec::new()];
        for (index, &(x, y)) in self.cells.iter().enumerate() {
            let around = [(x, y), (x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)];
            let options = if self.is_ready(index) { &around[..] } else { &around[..1] };
            let fits = |taken: &[Cell], to: Cell| {
                let mut others = taken.iter().zip(&self.cells);
                is_free(map, to) && others.all(|(&next, &now)| next != to && (next, now) != ((x, y), to))
            };
            moves = moves
                .iter()
                .flat_map(|taken| {
                    options.iter().filter(|&&to| fits(taken, to)).map(|&to| [&taken[..], &[to]].concat())
                })
                .collect();
        }
        moves.into_iter().map(|cells| Self {
            cells,
            busy: self.busy.iter().map(|busy| busy.saturating_sub(1)).collect(),
            ..self.clone()
        })
    }
}

fn cell(place: Place) -> Cell {
    (place.at.x as i32, place.at.y as i32)
}

fn is_free(map: &CellMap, (x, y): Cell) -> bool {
    (0..map.width as i32).contains(&x)
        && (0..map.height as i32).contains(&y)
        && map.free[y as usize * map.width + x as usize]
}
