//! Jobs on a cell map, step by step: the routes and the paths are improved before each step, and then it is taken.

use super::backlog::Backlog;
use crate::assign::Posts;
use crate::assign::dispatch::{self, Carrier};
use crate::map::{Graph, Vertex};
use crate::mapf::{Errands, Failure, Itinerary, Path, Rolling, Stop};
use crate::model::{
    Budget, Effort, Error, ErrorKind, Objective, Options, Problem, Result, Rng, limits, list_names, rng,
};
use crate::planner::admission::Admitted;
use rand::seq::IndexedRandom;
use std::collections::VecDeque;

/// A path is planned for at most so many stops, and for no more once they take so many steps.
const MOST_STOPS_AHEAD: usize = 4;
const STEPS_AHEAD: u32 = 20;
/// The annealing's work: for each open stop and step, and the most for a step.
const WORK_A_STOP: u64 = 8000;
const WORK_A_STEP: u64 = 600_000;
/// Without news, the search pauses one step for so many open stops.
const STOPS_A_STEP: u64 = 40;
/// A plan gets the work of so many steps at its start, and this part of the usual work from then on.
const HEAD_START: u64 = 100;
const PLAN_PART: u64 = 8;
/// The changes that are tried on the paths in a step.
const TRIES: usize = 24;
/// Of how many jobs the places are remembered.
const REMEMBERED: usize = 300;

/// What a run knows of the jobs that are not released yet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Foresight {
    /// All of them. The time limit is for the whole run.
    Whole,
    /// Nothing. The time limit is for each step.
    None,
}

/// What one robot has done: its vertex at each step, and its services.
#[derive(Clone, Default)]
pub struct Record {
    pub path: Path,
    pub services: Vec<Service>,
}

/// A goal of the task, and the step at which its service began.
#[derive(Clone, Copy)]
pub struct Service {
    pub goal: usize,
    pub began: u32,
}

#[derive(Clone, Default)]
struct Worker {
    route: Vec<usize>,
    load: f64,
    /// When the service of its first stop began.
    serving_since: Option<u32>,
    /// Where it waits while it has no work.
    post: Option<Vertex>,
    record: Record,
}

pub struct Run<'a> {
    problem: &'a Problem,
    graph: &'a Graph,
    options: &'a Options,
    foresight: Foresight,
    backlog: Backlog<'a>,
    workers: Vec<Worker>,
    paths: Rolling<'a>,
    /// The vertices of the latest jobs' stops.
    latest: VecDeque<Vec<Vertex>>,
    now: u32,
    dispatched_at: Option<u32>,
    /// The last step at which the fleet was seen not to be stuck: it served, learned of a job, or had only to wait.
    unstuck_at: u32,
    rng: Rng,
}

impl<'a> Run<'a> {
    pub fn new(
        problem: &'a Problem,
        graph: &'a Graph,
        admitted: Admitted,
        options: &'a Options,
        foresight: Foresight,
    ) -> Self {
        Self {
            problem,
            graph,
            options,
            foresight,
            workers: vec![Worker::default(); problem.robots.len()],
            paths: Rolling::new(graph, &admitted.task.starts, rng(options.seed, 1)),
            backlog: Backlog::new(problem, graph, admitted),
            latest: VecDeque::new(),
            now: 0,
            dispatched_at: None,
            unstuck_at: 0,
            rng: rng(options.seed, 0),
        }
    }

    /// Until every job is done and every robot is at its end. `progress` is told the goals served.
    pub fn play(mut self, budget: &Budget, progress: &dyn Fn(usize)) -> Result<Vec<Record>> {
        loop {
            let step_budget = if self.foresight == Foresight::None {
                budget.within(self.options.time_limit)
            } else {
                budget.clone()
            };
            for (robot, worker) in self.workers.iter_mut().enumerate() {
                worker.record.path.push(self.paths.position(robot));
            }
            self.serve();
            budget.stage("annealing", || self.dispatch(&step_budget))?;
            self.serve();
            if self.is_done() {
                return Ok(self.workers.into_iter().map(|worker| worker.record).collect());
            }
            if self.foresight == Foresight::None && self.options.objective == Objective::Leadtime {
                self.post_the_idle();
            }
            budget.stage("paths", || self.step(&step_budget.uncancellable()))?;
            self.check_progress(budget)?;
            progress(self.workers.iter().map(|worker| worker.record.services.len()).sum());
        }
    }

    fn is_done(&self) -> bool {
        let mut ends = self.backlog.admitted.task.ends.iter().enumerate();
        self.backlog.is_empty()
            && ends.all(|(robot, end)| end.is_none_or(|end| end == self.paths.position(robot)))
    }

    fn check_progress(&self, budget: &Budget) -> Result<()> {
        limits::check_count(
            "waypoints in one plan",
            self.now as usize * self.workers.len(),
            limits::WAYPOINTS,
        )?;
        // A plan that is interrupted is finished without more search.
        if budget.uncancellable().is_spent() || (budget.is_cancelled() && self.foresight == Foresight::None) {
            return Err(Error::timeout(&format!("at step {}", self.now)));
        }
        if (self.now - self.unstuck_at) as usize > 1000 + 4 * self.graph.len() {
            return Err(self.stuck(&[]));
        }
        Ok(())
    }

    fn stuck(&self, robots: &[usize]) -> Error {
        let names = list_names(robots.iter().map(|&robot| self.problem.robots[robot].name.as_str()));
        let who = if robots.is_empty() { "the robots".into() } else { format!("robots {names}") };
        Error::new(
            ErrorKind::Timeout,
            format!(
                "no plan and no proof: at step {}, {who} find no way past each other; make room to pass, or use fewer",
                self.now
            ),
        )
    }

    /// Begins and ends the services of the robots that stand on their next stops.
    fn serve(&mut self) {
        for (robot, worker) in self.workers.iter_mut().enumerate() {
            while let Some(&goal) = worker.route.first() {
                let is_there = self.paths.position(robot) == self.backlog.vertex(goal);
                if !is_there || self.now < self.backlog.release(goal) {
                    worker.serving_since = None;
                    break;
                }
                let began = *worker.serving_since.get_or_insert(self.now);
                let given = &self.problem.goals[self.backlog.admitted.goals[goal]];
                self.unstuck_at = self.now;
                if f64::from(self.now - began) < given.dwell {
                    break;
                }
                worker.load += given.terms().load;
                worker.route.remove(0);
                worker.record.services.push(Service { goal, began });
                worker.serving_since = None;
                self.backlog.close(goal, robot);
            }
        }
    }

    fn dispatch(&mut self, budget: &Budget) -> Result<()> {
        let ahead =
            if self.foresight == Foresight::Whole { 100 + 8 * self.graph.len().isqrt() as u32 } else { 0 };
        let learned = self.backlog.learn(self.now + ahead);
        self.latest.extend(
            learned.iter().map(|chain| chain.iter().map(|&goal| self.backlog.vertex(goal)).collect()),
        );
        self.latest.drain(..self.latest.len().saturating_sub(REMEMBERED));
        let (stops, passed) =
            (self.backlog.open_stops() as u64, self.dispatched_at.map(|at| u64::from(self.now - at)));
        if stops == 0 || !learned.is_empty() {
            self.unstuck_at = self.unstuck_at.max(self.now);
        }
        // A large backlog gains more from a long search now and then than from many short ones.
        let period = (1 + stops / STOPS_A_STEP).max(if ahead > 0 { 5 } else { 2 });
        if stops == 0 || (passed.is_some_and(|passed| passed < period) && learned.is_empty()) {
            return Ok(());
        }
        let effort = self.effort(stops, passed.map(|passed| passed.min(period)));
        let robots =
            (0..self.workers.len()).map(|robot| (self.paths.position(robot), self.carrier(robot))).collect();
        let routes =
            self.backlog.dispatch(self.now, robots, self.options.objective, effort, &mut self.rng, budget)?;
        for (worker, route) in self.workers.iter_mut().zip(routes) {
            worker.post = worker.post.filter(|_| route.is_empty());
            worker.route = route;
        }
        self.dispatched_at = Some(self.now);
        Ok(())
    }

    /// For a search over so many open stops, which has the work of so many `steps`; `None` for the first search.
    fn effort(&self, stops: u64, steps: Option<u64>) -> dispatch::Effort {
        let usual = (WORK_A_STOP * stops).min(WORK_A_STEP);
        let (work, share) = match (self.foresight, steps) {
            (Foresight::None, _) => (steps.unwrap_or(1) * usual, 0.5),
            (Foresight::Whole, None) => (HEAD_START * usual, 0.5),
            (Foresight::Whole, Some(steps)) => (steps * usual / PLAN_PART, 0.01),
        };
        let work = match self.options.effort {
            Effort::Fast => Some(work / 20),
            Effort::Normal => Some(work),
            // A plan's first search goes by the clock.
            Effort::Max if self.foresight == Foresight::Whole && steps.is_none() => None,
            Effort::Max => Some(4 * work),
        };
        dispatch::Effort { work, share }
    }

    fn carrier(&self, robot: usize) -> Carrier {
        let worker = &self.workers[robot];
        Carrier {
            // The dwell counts from when it began.
            ready: worker.serving_since.map_or(0, |began| i64::from(began) - i64::from(self.now)),
            capacity: self.problem.robots[robot].cargo.capacity,
            load: worker.load,
            route: worker.route.clone(),
            committed: usize::from(worker.serving_since.is_some()),
            ..Carrier::default()
        }
    }

    /// Gives a post to each idle robot that has none, and lets one of the others look for a better one.
    fn post_the_idle(&mut self) {
        let ends = &self.backlog.admitted.task.ends;
        let idle: Vec<usize> = (0..ends.len())
            .filter(|&robot| ends[robot].is_none() && self.workers[robot].route.is_empty())
            .collect();
        let restless = idle.choose(&mut self.rng).copied().filter(|_| self.backlog.open_stops() > 0);
        let (seekers, others): (Vec<usize>, Vec<usize>) = idle
            .into_iter()
            .partition(|&robot| self.workers[robot].post.is_none() || Some(robot) == restless);
        if seekers.is_empty() || self.latest.is_empty() {
            return;
        }
        let demand: Vec<Vertex> = self.latest.iter().map(|stops| stops[0]).collect();
        let mut uses = rustc_hash::FxHashMap::default();
        for &vertex in self.latest.iter().flatten() {
            *uses.entry(vertex).or_insert(0) += 1;
        }
        let is_station =
            |vertex: Vertex| uses.get(&vertex).is_some_and(|&count| count > 2 + demand.len() / 50);
        let mut taken: Vec<Vertex> = others.iter().filter_map(|&robot| self.workers[robot].post).collect();
        let mut posts = Posts::new(self.graph, &demand);
        posts.note_all(&taken);
        for robot in seekers {
            let from = self.workers[robot].post.unwrap_or(self.paths.position(robot));
            let is_fit = |vertex: Vertex| {
                self.graph.can_be_passed(vertex)
                    && !self.graph.steps(vertex).any(is_station)
                    && !taken.contains(&vertex)
            };
            let post = posts.choose(from, is_fit, &mut self.rng).unwrap_or(from);
            self.workers[robot].post = Some(post);
            taken.push(post);
        }
    }

    fn step(&mut self, budget: &Budget) -> Result<()> {
        let errands: Vec<Errands> = (0..self.workers.len()).map(|robot| self.errands(robot)).collect();
        let tries = if self.options.effort == Effort::Fast { 0 } else { TRIES };
        self.paths.adapt(&errands, tries, budget).map_err(|failure| match failure {
            _ if budget.is_spent() => Error::timeout("searching for paths"),
            Failure::Impossible(robots) => self.stuck(&robots),
            Failure::Stalled(groups) => self.stuck(groups.first().map_or(&[], |robots| robots)),
        })?;
        self.paths.step();
        self.now += 1;
        Ok(())
    }

    /// A robot's next stops. At one that it would reach before the release it only waits, and gives way meanwhile.
    fn errands(&mut self, robot: usize) -> Errands {
        let (worker, start) = (&self.workers[robot], self.paths.position(robot));
        let (mut stops, mut time, mut at, mut post) = (Vec::new(), self.now, start, worker.post);
        for &goal in worker.route.iter().take(MOST_STOPS_AHEAD) {
            let vertex = self.backlog.vertex(goal);
            let field = self.backlog.field(vertex);
            let done = worker.serving_since.filter(|_| stops.is_empty()).map_or(0, |began| self.now - began);
            let arrival = time + field.steps(self.graph, at);
            let dwell = self.backlog.admitted.task.goals[goal].dwell - done;
            if arrival < self.backlog.release(goal) {
                post = Some(vertex);
                self.unstuck_at = self.now;
                break;
            }
            stops.push(Stop { vertex, dwell, field });
            time = arrival + dwell;
            at = vertex;
            if time >= self.now + STEPS_AHEAD {
                break;
            }
        }
        let end = self.backlog.admitted.task.ends[robot].filter(|_| worker.route.is_empty());
        let is_at_work = !stops.is_empty() || end.is_some_and(|_| self.backlog.open_stops() == 0);
        let mut visit = |vertex: Vertex| Stop { vertex, dwell: 0, field: self.backlog.field(vertex) };
        if stops.is_empty() && !is_at_work {
            stops.extend(end.or(post).map(&mut visit));
        }
        let end = end.filter(|_| is_at_work).map(visit);
        Errands { itinerary: Itinerary::new(self.graph, start, stops, end), is_at_work }
    }
}
