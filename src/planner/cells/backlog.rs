//! The jobs of a run on a cell map: which are known, which are open, and who is to do them.

use crate::assign::Costs;
use crate::assign::dispatch::{self, Carrier, Effort, Legs, Prices, Workload};
use crate::map::{Field, Flood, Graph, Vertex};
use crate::model::{Budget, Error, Job, Objective, Problem, Result, Rng};
use crate::planner::admission::Admitted;
use crate::planner::timed::{self, Scale};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// At most so many stops are dispatched at a time. The others wait until those are done.
const MOST_STOPS: usize = 2000;
/// The distances from their places share this many bytes.
const MEMORY: usize = 400 << 20;

pub struct Backlog<'a> {
    problem: &'a Problem,
    graph: &'a Graph,
    /// The stops of a chain that has begun are open only to its robot.
    pub admitted: Admitted,
    /// The chains that are not being dispatched yet, the last to be released first.
    coming: Vec<Vec<usize>>,
    /// The task's goals that are, sorted.
    open: Vec<usize>,
    /// For each goal, the first of its chain.
    firsts: Vec<usize>,
    fields: FxHashMap<Vertex, Arc<Field>>,
    flood: Flood,
}

impl<'a> Backlog<'a> {
    pub fn new(problem: &'a Problem, graph: &'a Graph, admitted: Admitted) -> Self {
        let errands = &admitted.task.goals;
        // Each round jumps twice as far back along `after`.
        let mut firsts: Vec<usize> =
            (0..errands.len()).map(|goal| errands[goal].after.unwrap_or(goal)).collect();
        while firsts.iter().any(|&first| firsts[first] != first) {
            firsts = firsts.iter().map(|&first| firsts[first]).collect();
        }
        let mut coming = vec![Vec::new(); errands.len()];
        for (goal, &first) in firsts.iter().enumerate() {
            coming[first].push(goal);
        }
        coming.retain(|chain| !chain.is_empty());
        coming.sort_by_key(|chain| std::cmp::Reverse((release(problem, &admitted, chain[0]), chain[0])));
        let (fields, flood) = (FxHashMap::default(), Flood::new(graph));
        Self { problem, graph, admitted, coming, open: Vec::new(), firsts, fields, flood }
    }

    pub fn is_empty(&self) -> bool {
        self.coming.is_empty() && self.open.is_empty()
    }

    pub fn open_stops(&self) -> usize {
        self.open.len()
    }

    pub fn vertex(&self, goal: usize) -> Vertex {
        self.admitted.task.goals[goal].vertex
    }

    pub fn release(&self, goal: usize) -> u32 {
        release(self.problem, &self.admitted, goal)
    }

    fn most_places(&self) -> usize {
        (MEMORY / 4 / self.graph.len()).clamp(20, MOST_STOPS)
    }

    /// Takes on the chains that are released by this time, as far as there is room. Returns their stops.
    pub fn learn(&mut self, until: u32) -> Vec<Vec<usize>> {
        let (problem, admitted) = (self.problem, &self.admitted);
        let is_released = |goal: usize| release(problem, admitted, goal) <= until;
        let mut learned = Vec::new();
        while self.open.len() < self.most_places()
            && let Some(chain) = self.coming.pop_if(|chain| is_released(chain[0]))
        {
            self.open.extend(&chain);
            learned.push(chain);
        }
        self.open.sort_unstable();
        learned
    }

    pub fn close(&mut self, goal: usize, robot: usize) {
        self.open.retain(|&other| other != goal);
        for &other in self.open.iter().filter(|&&other| self.firsts[other] == self.firsts[goal]) {
            self.admitted.task.goals[other].robots = [robot as u32].into();
        }
    }

    pub fn field(&mut self, target: Vertex) -> Arc<Field> {
        if self.fields.len() > 2 * self.most_places() {
            self.fields.retain(|_, field| Arc::strong_count(field) > 1);
        }
        let whole = || Arc::new(Field::whole(self.graph, &mut self.flood, target));
        self.fields.entry(target).or_insert_with(whole).clone()
    }

    /// New routes for robots on these vertices. The carriers' routes, and those returned, are in goals of the task.
    pub fn dispatch(
        &mut self,
        now: u32,
        mut robots: Vec<(Vertex, Carrier)>,
        objective: Objective,
        effort: Effort,
        rng: &mut Rng,
        budget: &Budget,
    ) -> Result<Vec<Vec<usize>>> {
        let scale = Scale { objective, now: now.into(), a_second: 1.0, patience: Job::PATIENCE };
        let (stops, places) = timed::stops(self.problem, &self.admitted, &self.open, scale);
        for goal in robots.iter_mut().flat_map(|(_, carrier)| &mut carrier.route) {
            *goal = self.open.partition_point(|other| other < goal);
        }
        let (starts, carriers): (Vec<Vertex>, Vec<Carrier>) = robots.into_iter().unzip();
        let costs =
            self.costs(&places, &starts, budget).ok_or_else(|| Error::timeout("measuring distances"))?;
        let prices = Prices { objective, changeover: 1, thrift: Prices::THRIFT, loyalty: 1 };
        let routes = dispatch::dispatch(
            &Workload::new(vec![Legs::two_way(costs)], stops, carriers, prices),
            effort,
            rng,
            budget,
        );
        let routes = routes.ok_or_else(|| Error::timeout("assigning the jobs"))?;
        Ok(routes.iter().map(|route| route.iter().map(|booking| self.open[booking.stop]).collect()).collect())
    }

    fn costs(&mut self, places: &[Vertex], starts: &[Vertex], budget: &Budget) -> Option<Costs> {
        let ends = self.admitted.task.ends.clone();
        // For each node. The starts change at every step, so they get none.
        let mut fields = Vec::new();
        for target in places.iter().copied().map(Some).chain(starts.iter().map(|_| None)).chain(ends) {
            fields.push(target.map(|target| self.field(target)));
            if target.is_some() && fields.len() % 16 == 0 && budget.uncancellable().is_spent() {
                return None;
            }
        }
        let vertices = [places, starts].concat();
        let cost = |from: usize, to: usize| match (vertices.get(to), &fields[from], &fields[to]) {
            (Some(&vertex), Some(field), _) => field.steps(self.graph, vertex),
            (_, _, Some(end)) => end.steps(self.graph, vertices[from]),
            _ => 0,
        };
        Costs::from_fn(places.len(), starts.len(), cost, &budget.uncancellable())
    }
}

/// The step at which a goal of the task is released.
fn release(problem: &Problem, admitted: &Admitted, goal: usize) -> u32 {
    problem.goals[admitted.goals[goal]].terms().release as u32
}
