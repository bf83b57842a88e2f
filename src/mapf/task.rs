//! A problem in terms of a graph's vertices and steps.

use super::{Itinerary, Stop};
use crate::map::{Fields, Graph, Vertex};
use crate::model::Budget;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Errand {
    pub vertex: Vertex,
    /// The robots that may serve it and can reach it, sorted. The same for all goals linked by `after`.
    pub robots: Arc<[u32]>,
    /// Whether `robots` leaves out one that can reach it.
    pub pinned: bool,
    pub dwell: u32,
    pub after: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Task {
    pub starts: Vec<Vertex>,
    pub ends: Vec<Option<Vertex>>,
    pub goals: Vec<Errand>,
}

impl Task {
    /// The itineraries that follow from each robot's goals in order. `None` if the time ran out.
    pub fn itineraries(
        &self,
        graph: &Graph,
        routes: &[Vec<usize>],
        fields: &mut Fields,
        budget: &Budget,
    ) -> Option<Vec<Itinerary>> {
        let legs = routes.iter().enumerate().flat_map(|(robot, route)| {
            let targets = route.iter().map(|&goal| self.goals[goal].vertex).chain(self.ends[robot]);
            [self.starts[robot]].into_iter().chain(targets.clone()).zip(targets)
        });
        if !budget.stage("distances", || fields.prepare(graph, legs, budget)) {
            return None;
        }
        let stop = |vertex: Vertex, dwell: u32| Stop { vertex, dwell, field: fields.get(vertex) };
        let itineraries = routes.iter().enumerate().map(|(robot, route)| {
            let stops =
                route.iter().map(|&goal| stop(self.goals[goal].vertex, self.goals[goal].dwell)).collect();
            Itinerary::new(graph, self.starts[robot], stops, self.ends[robot].map(|end| stop(end, 0)))
        });
        Some(itineraries.collect())
    }

    /// The same task, in which each robot must serve exactly these goals in this order.
    pub fn with_routes(&self, routes: &[Vec<usize>]) -> Self {
        let mut task = self.clone();
        for (robot, route) in (0..).zip(routes) {
            for (index, &goal) in route.iter().enumerate() {
                let after = index.checked_sub(1).map(|before| route[before]);
                task.goals[goal] = Errand { robots: [robot].into(), pinned: true, after, ..task.goals[goal] };
            }
        }
        task
    }

    /// Whether there is only one assignment: each goal has one robot, and no robot has two.
    pub fn are_routes_forced(&self) -> bool {
        let mut busy = vec![false; self.starts.len()];
        for errand in &self.goals {
            match *errand.robots {
                [robot] if !busy[robot as usize] => busy[robot as usize] = true,
                _ => return false,
            }
        }
        true
    }

    /// Some of the robots, with the goals that no other may serve, and without dwell.
    /// If this has no plan, neither has the whole task.
    pub fn relaxed_to(&self, robots: &[usize]) -> Self {
        let renumber =
            |robot: &u32| robots.iter().position(|&kept| kept == *robot as usize).map(|index| index as u32);
        let kept: Vec<(usize, Arc<[u32]>)> = (self.goals.iter().enumerate())
            .filter_map(|(goal, errand)| {
                Some((goal, errand.robots.iter().map(renumber).collect::<Option<_>>()?))
            })
            .collect();
        let goals = kept.iter().map(|(goal, robots)| {
            let errand = &self.goals[*goal];
            let after =
                errand.after.and_then(|earlier| kept.binary_search_by_key(&earlier, |&(goal, _)| goal).ok());
            Errand { robots: robots.clone(), dwell: 0, after, ..*errand }
        });
        Self {
            starts: robots.iter().map(|&robot| self.starts[robot]).collect(),
            ends: robots.iter().map(|&robot| self.ends[robot]).collect(),
            goals: goals.collect(),
        }
    }
}
