//! For robots that must change their order in an aisle: all leave it for open floor first, and begin from there.

use super::{Path, Patience, Task, find};
use crate::map::{Fields, Flood, Graph, Vertex};
use crate::model::{Budget, Rng};

/// In steps: how far a siding is from every other, and from every place that a robot needs.
const SPACING: u32 = 2;

/// Conflict-free paths for these routes on a roadmap. `None` if no robot starts in an aisle, or that does not help.
pub fn by_way_of_sidings(
    graph: &Graph,
    task: &Task,
    routes: &[Vec<usize>],
    patience: Patience,
    rng: &mut Rng,
    budget: &Budget,
) -> Option<Vec<Path>> {
    let ends = Some(sidings(graph, task, budget)?).filter(|ends| ends.iter().any(Option::is_some))?;
    let mut paths_for = |task: &Task, routes: &[Vec<usize>]| {
        let itineraries = task.itineraries(graph, routes, &mut Fields::default(), budget)?;
        find(graph, &itineraries, patience, rng, budget).ok().map(|found| found.paths)
    };
    let leaving = Task { starts: task.starts.clone(), ends, goals: Vec::new() };
    let mut paths = paths_for(&leaving, &vec![Vec::new(); routes.len()])?;
    let starts: Vec<Vertex> = paths.iter().map(|path| path[path.len() - 1]).collect();
    let onward = paths_for(&Task { starts, ..task.clone() }, routes)?;
    let all_are_out = paths.iter().map(Vec::len).max()?;
    for (path, onward) in paths.iter_mut().zip(onward) {
        path.resize(all_are_out, onward[0]);
        path.extend(&onward[1..]);
    }
    Some(paths)
}

/// For each robot that starts in an aisle, the nearest vertex of its own that all others can drive round.
/// `None` if the time ran out.
fn sidings(graph: &Graph, task: &Task, budget: &Budget) -> Option<Vec<Option<Vertex>>> {
    let is_open = |vertex: Vertex| graph.is_in_the_open(vertex);
    let (mut flood, mut is_taken) = (Flood::new(graph), vec![false; graph.len()]);
    let take = |flood: &mut Flood, is_taken: &mut [bool], vertex: Vertex| {
        flood.by_steps(graph, vertex, |_, steps| steps < SPACING);
        for &near in flood.reached() {
            is_taken[near as usize] = true;
        }
    };
    let goals = task.goals.iter().map(|errand| &errand.vertex);
    for &place in task.starts.iter().chain(task.ends.iter().flatten()).chain(goals) {
        take(&mut flood, &mut is_taken, place);
    }
    let mut sidings = vec![None; task.starts.len()];
    for (&start, siding) in task.starts.iter().zip(&mut sidings) {
        if budget.is_spent() {
            return None;
        }
        if graph.steps(start).any(is_open) {
            continue;
        }
        flood.by_steps(graph, start, |level, _| {
            *siding = level.iter().copied().find(|&vertex| !is_taken[vertex as usize] && is_open(vertex));
            siding.is_none()
        });
        if let Some(siding) = *siding {
            take(&mut flood, &mut is_taken, siding);
        }
    }
    Some(sidings)
}
