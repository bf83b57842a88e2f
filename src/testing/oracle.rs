//! The best plan of a tiny cell problem by plain Dijkstra over everything. It shares no code with the solvers.

use crate::model::{Map, Objective, Place, Problem};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct State {
    cells: Vec<(i32, i32)>,
    busy: Vec<u32>,
    finished: Vec<bool>,
    servers: Vec<Option<usize>>,
}

/// The least flowtime and 0, or the least makespan and the least flowtime with it. `None` if there is no plan.
pub fn optimum(problem: &Problem, objective: Objective) -> Option<(u32, u32)> {
    let Map::Cells(map) = &problem.map else { unreachable!() };
    let cell = |place: Place| (place.at.x as i32, place.at.y as i32);
    let is_free = |(x, y): (i32, i32)| {
        x >= 0
            && y >= 0
            && x < map.width as i32
            && y < map.height as i32
            && map.free[y as usize * map.width + x as usize]
    };
    let robots = problem.robots.len();
    let cells = problem.robots.iter().map(|robot| cell(robot.start)).collect();
    let start = State {
        cells,
        busy: vec![0; robots],
        finished: vec![false; robots],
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
        let is_ready = |robot: usize| !state.finished[robot] && state.busy[robot] == 0;
        for (index, robot) in problem.robots.iter().enumerate().filter(|&(index, _)| is_ready(index)) {
            if robot.end.is_none_or(|end| cell(end) == state.cells[index]) {
                let mut next = state.clone();
                next.finished[index] = true;
                open.push(Reverse((cost, next)));
            }
            for (number, goal) in problem.goals.iter().enumerate() {
                let earlier = problem.goals.iter().position(|other| goal.after.as_ref() == Some(&other.name));
                let may = (goal.robots.is_empty() || goal.robots.contains(&robot.name))
                    && earlier.is_none_or(|earlier| state.servers[earlier] == Some(index));
                if may && state.servers[number].is_none() && cell(goal.place) == state.cells[index] {
                    let mut next = state.clone();
                    (next.servers[number], next.busy[index]) = (Some(index), goal.dwell as u32);
                    open.push(Reverse((cost, next)));
                }
            }
        }
        let mut moves: Vec<Vec<(i32, i32)>> = vec![Vec::new()];
        for (index, &(x, y)) in state.cells.iter().enumerate() {
            let options = &[(x, y), (x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]
                [..if is_ready(index) { 5 } else { 1 }];
            let fits = |taken: &[(i32, i32)], to| {
                is_free(to)
                    && taken
                        .iter()
                        .zip(&state.cells)
                        .all(|(&next, &now)| next != to && (next, now) != ((x, y), to))
            };
            moves = moves
                .iter()
                .flat_map(|taken| {
                    options.iter().filter(|&&to| fits(taken, to)).map(|&to| [&taken[..], &[to]].concat())
                })
                .collect();
        }
        let cost = if objective == Objective::Makespan {
            (cost.0 + 1, cost.1 + working)
        } else {
            (cost.0 + working, 0)
        };
        for cells in moves {
            let next = State {
                cells,
                busy: state.busy.iter().map(|busy| busy.saturating_sub(1)).collect(),
                ..state.clone()
            };
            if !closed.contains(&next) {
                open.push(Reverse((cost, next)));
            }
        }
    }
    None
}
