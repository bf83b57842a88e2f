//! For robots that must change their order in an aisle: all leave it for a hall first, and go back one at a time.

use super::{Path, Patience, Task, find};
use crate::map::{Fields, Flood, Graph, UNREACHED, Vertex};
use crate::model::{Budget, Rng};

/// In steps: how far a siding is from every other, and from every place that a robot needs. The first is taken with
/// which the most robots find one.
const SPACINGS: [u32; 3] = [2, 1, 0];

/// Conflict-free paths for these routes on a roadmap. `None` if no robot starts in an aisle, or that does not help.
pub fn by_way_of_sidings(
    graph: &Graph,
    task: &Task,
    routes: &[Vec<usize>],
    patience: Patience,
    rng: &mut Rng,
    budget: &Budget,
) -> Option<Vec<Path>> {
    let site = Site::new(graph, task);
    let count = |sidings: &Vec<Option<Vertex>>| sidings.iter().flatten().count();
    let choices: Vec<_> =
        SPACINGS.iter().map(|&spacing| site.sidings(&task.starts, spacing, budget)).collect::<Option<_>>()?;
    let sidings = choices.into_iter().rev().max_by_key(count).filter(|ends| count(ends) > 0)?;

    let mut paths: Vec<Path> = task.starts.iter().map(|&start| vec![start]).collect();
    let mut go_on = |ends: &[Option<Vertex>], routes: &[Vec<usize>]| {
        let starts = paths.iter().map(|path| path[path.len() - 1]).collect();
        let stage = Task { starts, ends: ends.to_vec(), goals: task.goals.clone() };
        let itineraries = stage.itineraries(graph, routes, &mut Fields::default(), budget)?;
        let onward = find(graph, &itineraries, patience, rng, budget).ok()?.paths;
        let all_are_there = paths.iter().map(Vec::len).max()?;
        for (path, onward) in paths.iter_mut().zip(onward) {
            path.resize(all_are_there, onward[0]);
            path.extend(&onward[1..]);
        }
        Some(())
    };
    let (no_goals, dockers) = (vec![Vec::new(); routes.len()], site.dockers(task));
    // Out of the aisles, then the goals, and then back in one by one.
    go_on(&sidings, &no_goals)?;
    let mut ends = task.ends.clone();
    for &robot in &dockers {
        ends[robot] = sidings[robot];
    }
    go_on(&ends, routes)?;
    for robot in dockers {
        ends[robot] = task.ends[robot];
        go_on(&ends, &no_goals)?;
    }
    Some(paths)
}

struct Site<'a> {
    graph: &'a Graph,
    /// Those that robots need.
    places: Vec<Vertex>,
    /// For each vertex, the way to the nearest in a hall: in steps, and its length.
    steps: Flood,
    depths: Flood,
}

impl<'a> Site<'a> {
    fn new(graph: &'a Graph, task: &Task) -> Self {
        let goals = task.goals.iter().map(|errand| &errand.vertex);
        let mut places: Vec<Vertex> =
            task.starts.iter().chain(task.ends.iter().flatten()).chain(goals).copied().collect();
        places.sort_unstable();
        places.dedup();
        let (mut steps, mut depths) = (Flood::new(graph), Flood::new(graph));
        steps.by_steps_from_all(graph, graph.halls(), |_, _| true);
        depths.by_length_from_all(graph, graph.halls());
        Self { graph, places, steps, depths }
    }

    fn is_in_an_aisle(&self, place: Vertex) -> bool {
        (2..UNREACHED).contains(&self.steps.distance(place))
    }

    /// The robots that end in an aisle, the deepest first.
    fn dockers(&self, task: &Task) -> Vec<usize> {
        let mut dockers: Vec<usize> = (0..task.ends.len())
            .filter(|&robot| task.ends[robot].is_some_and(|end| self.is_in_an_aisle(end)))
            .collect();
        dockers
            .sort_by_key(|&robot| std::cmp::Reverse(task.ends[robot].map(|end| self.depths.distance(end))));
        dockers
    }

    /// For each robot that starts in an aisle, the nearest vertex of its own in a hall. `None` if the time ran out.
    fn sidings(&self, starts: &[Vertex], spacing: u32, budget: &Budget) -> Option<Vec<Option<Vertex>>> {
        let (graph, mut flood) = (self.graph, Flood::new(self.graph));
        let mut is_free: Vec<bool> =
            (0..graph.len() as Vertex).map(|vertex| self.steps.distance(vertex) == 0).collect();
        let take = |flood: &mut Flood, is_free: &mut [bool], vertices: &[Vertex]| {
            flood.by_steps_from_all(graph, vertices, |_, steps| steps < spacing);
            for &near in flood.reached() {
                is_free[near as usize] = false;
            }
        };
        take(&mut flood, &mut is_free, &self.places);
        let mut sidings = vec![None; starts.len()];
        for (&start, siding) in
            starts.iter().zip(&mut sidings).filter(|(start, _)| self.is_in_an_aisle(**start))
        {
            if budget.is_spent() {
                return None;
            }
            flood.by_steps(graph, start, |level, _| {
                *siding = level.iter().copied().find(|&vertex| is_free[vertex as usize]);
                siding.is_none()
            });
            take(&mut flood, &mut is_free, siding.as_slice());
        }
        Some(sidings)
    }
}
