//! From a first plan to a better one, and to the proof that it is the best.

use super::search::Search;
use super::settings::{CHAINS, JOINT_WORK, persevering, polishing};
use crate::assign::{self, Routes};
use crate::mapf::joint::{self, Verdict};
use crate::model::Objective;
use crate::planner::steps::{Case, Solution};
use rand::RngExt;
use std::time::{Duration, Instant};

pub struct Improvement<'a> {
    search: Search<'a>,
    /// The cheapest routes, conflicts aside. The best plan may have others.
    routes: Routes<'a>,
    best: Solution,
    /// It is known that no plan is better.
    is_proven: bool,
}

impl<'a> Improvement<'a> {
    pub fn new(search: Search<'a>, routes: Routes<'a>, first: Solution) -> Self {
        Self { search, routes, best: first, is_proven: false }
    }

    pub fn into_best(self) -> Solution {
        Solution { bound: self.bound(), ..self.best }
    }

    /// Takes what checking and writing the plan will need off the budget.
    pub fn keep_time_to_hand_over(&mut self) {
        self.search.budget = self.search.budget.keeping(polishing::STEP_TIME * self.flowtime() as u32);
    }

    /// Wins back what conflicts cost, with `scale` times the normal work: by better paths, by other routes
    /// that are nearly as short, and for a tiny task by exhaustive search.
    pub fn polish(&mut self, scale: u64) {
        if self.is_done() {
            return;
        }
        self.search.refine(&mut self.best, Some(scale * self.search.settings.polish_work));
        if !self.search.settings.are_routes_forced {
            self.vary_the_routes(scale);
        }
        if self.states() < polishing::FEW_STATES * scale as f64 && !self.is_done() {
            self.search_exhaustively(scale);
        }
    }

    /// Rounds of growing counted work, so that a proof comes at the same point on every machine; and when the
    /// next round would not fit, one that is paced by the clock.
    pub fn persevere(&mut self) {
        let nanos = persevering::NANOS_AN_ITERATION * self.search.settings.quick_iterations;
        let mut round_time = Duration::from_nanos(nanos as u64);
        for round in 1..=persevering::MOST_ROUNDS {
            if self.is_done() {
                return;
            }
            let began = Instant::now();
            let scale = persevering::GROWTH.pow(round);
            let is_last = persevering::ROUNDS_IN_HAND * round_time > self.search.budget.remaining();
            if self.can_routes_gain() {
                self.anneal_again(scale, is_last);
            } else if self.can_patience_gain() && !is_last {
                self.consider(self.task_routes(&self.routes), scale);
            }
            if is_last {
                self.polish(persevering::ENDLESS_SCALE);
                break;
            }
            self.polish(scale);
            round_time = began.elapsed();
        }
        if !self.is_done() {
            self.search.refine(&mut self.best, None);
        }
    }

    /// Tries routes that cost more than the cheapest and less than the best plan, since they may have fewer conflicts.
    fn vary_the_routes(&mut self, scale: u64) {
        let lists = self.routes.to_lists();
        let steps = self.flowtime() as u64 + self.search.case.graph.len() as u64;
        let variations = scale * (polishing::VARIATION_STEPS / steps).min(polishing::MOST_VARIATIONS);
        for _ in 0..variations {
            let is_out_of_time = self.search.budget.remaining() < 2 * self.search.path_time();
            if self.key() <= self.routes.key() || is_out_of_time || self.is_done() {
                break;
            }
            let delayed = (0..lists.len()).filter(|&robot| self.is_delayed(robot));
            let mut focus: Vec<usize> = delayed.flat_map(|robot| lists[robot].iter().copied()).collect();
            if focus.is_empty() || self.search.rng.random() {
                focus = lists.concat();
            }
            let loss = self.loss();
            let slack = self.search.rng.random_range(0..loss.max(1));
            let other = assign::variation(&self.routes, &focus, slack, self.search.rng.random());
            if other.key() < self.key() {
                let routes = self.task_routes(&other);
                if routes != self.best.routes {
                    self.consider(routes, 1);
                }
            }
        }
    }

    fn search_exhaustively(&mut self, scale: u64) {
        let Case { graph, task, options, .. } = self.search.case;
        let budget = self.search.budget.share(polishing::EXHAUSTIVE_SHARE);
        match joint::search(graph, task, options.objective, Some(self.key()), JOINT_WORK * scale, &budget) {
            Verdict::Plan(routes, paths) => {
                if let Ok(solution) = self.search.adopt(routes, paths) {
                    self.best = solution;
                    self.is_proven = true;
                }
            }
            Verdict::NothingBetter => self.is_proven = true,
            Verdict::Unknown => {}
        }
    }

    /// Drives the routes if they have become cheaper. The last round anneals by the clock, on all threads.
    fn anneal_again(&mut self, scale: u64, is_last: bool) {
        // Leave time for the paths, and more of it the more the conflicts cost.
        let (loss, gap) = (self.loss(), self.gap());
        let share = (1.0 - loss as f64 / (loss + gap + 1) as f64)
            .clamp(persevering::LEAST_ANNEALING_SHARE, persevering::MOST_ANNEALING_SHARE);
        let for_paths = persevering::PATH_SEARCHES * self.search.path_time();
        let budget = self.search.budget.keeping(for_paths).share(share);
        let annealed = if is_last {
            self.search.anneal(&self.routes, None, rayon::current_num_threads() as u64, &budget)
        } else {
            let iterations = self.search.settings.quick_iterations * scale as usize / CHAINS as usize;
            self.search.anneal(&self.routes, Some(iterations), CHAINS, &budget)
        };
        if annealed.key() < self.routes.key() {
            self.routes = annealed;
            self.consider(self.task_routes(&self.routes), 1);
        }
    }

    /// Finds paths for routes, and keeps the result if it is the best so far.
    fn consider(&mut self, routes: Vec<Vec<usize>>, scale: u64) {
        let Ok(Ok(mut rival)) = self.search.drive(routes, scale) else { return };
        self.search.refine(&mut rival, Some(polishing::RIVAL_WORK));
        // Where the routes are the same, the bound on either's paths holds for both.
        let shared_bound = if self.search.settings.are_routes_forced {
            self.best.found.bound.max(rival.found.bound)
        } else {
            0
        };
        if rival.found.key(self.objective()) < self.key() {
            self.best = rival;
        }
        self.best.found.bound = self.best.found.bound.max(shared_bound);
    }

    /// Whether nothing is left to gain, or no time.
    fn is_done(&self) -> bool {
        // A makespan at its bound may still gain in the tie-break.
        let is_at_the_bound = self.objective() == Objective::Flowtime && self.cost() <= self.bound();
        self.is_proven || is_at_the_bound || self.search.budget.is_spent()
    }

    fn can_routes_gain(&self) -> bool {
        self.search.case.routing.instance.goals() > 0
            && (self.gap() > 0 || self.objective() == Objective::Makespan)
    }

    /// Whether a longer search may find better paths for the same routes.
    fn can_patience_gain(&self) -> bool {
        self.search.case.task.starts.len() <= persevering::MOST_ROBOTS_TO_RETRY
            && self.flowtime() as u64 > self.best.found.bound
    }

    /// No plan costs less.
    fn bound(&self) -> i64 {
        if self.is_proven {
            return self.cost();
        }
        let (floor, are_routes_forced) = (self.search.floor(), self.search.settings.are_routes_forced);
        match self.objective() {
            Objective::Flowtime if are_routes_forced => floor.max(self.best.found.bound as i64),
            Objective::Makespan if are_routes_forced => {
                let robots = 0..self.best.itineraries.len();
                robots.map(|robot| i64::from(self.least_steps(robot))).fold(floor, i64::max)
            }
            _ => floor,
        }
    }

    /// How much more the best plan costs than the cheapest routes would without conflicts.
    fn loss(&self) -> i64 {
        let (cheapest, _) = self.routes.key();
        (self.cost() - cheapest).max(0)
    }

    /// How much cheaper routes might yet become.
    fn gap(&self) -> i64 {
        let (cheapest, _) = self.routes.key();
        cheapest - self.search.floor()
    }

    /// Roughly, of the exhaustive search: where each robot is, and which goals are served.
    fn states(&self) -> f64 {
        let Case { graph, task, .. } = self.search.case;
        (graph.len() as f64).powi(task.starts.len() as i32) * 2f64.powi(task.goals.len() as i32)
    }

    fn is_delayed(&self, robot: usize) -> bool {
        self.best.found.paths[robot].len() as u32 > self.least_steps(robot) + 1
    }

    fn least_steps(&self, robot: usize) -> u32 {
        self.best.itineraries[robot].least_steps(self.search.case.graph)
    }

    /// Of the best plan: its cost by the objective, and then the tie-break.
    fn key(&self) -> (i64, i64) {
        self.best.found.key(self.objective())
    }

    fn cost(&self) -> i64 {
        self.key().0
    }

    fn flowtime(&self) -> i64 {
        self.best.found.key(Objective::Flowtime).0
    }

    fn objective(&self) -> Objective {
        self.search.case.options.objective
    }

    fn task_routes(&self, routes: &Routes) -> Vec<Vec<usize>> {
        self.search.case.routing.task_routes(routes)
    }
}
