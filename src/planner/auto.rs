//! The `auto` solver in steps: a first plan that always comes if one exists, then improvement for as long as asked.

use super::routing::Routing;
use super::solvers::{Defeat, Solution, itineraries};
use crate::assign::{self, Routes, Schedule};
use crate::map::{Fields, Graph};
use crate::mapf::joint::{self, Verdict};
use crate::mapf::{self, Failure, Found, Patience, Task};
use crate::model::{Budget, Effort, Error, Objective, Options, Rng, rng};
use rand::RngExt;
use std::time::{Duration, Instant};

/// Annealing iterations for each goal: in the quick first chain, and in each chain of a normal round.
const FIRST_ITERATIONS: usize = 15;
const ROUND_ITERATIONS: usize = 100;
const LEAST_ROUND_ITERATIONS: usize = 1500;
const MOST_ROUND_ITERATIONS: usize = 250_000;
const BOUND_WORK: usize = 3_000_000;
const CBS_WORK: u64 = 60_000;
const LNS_WORK: u64 = 400_000;
const JOINT_WORK: u64 = 1_000_000;
/// What checking and writing a plan takes, for each of its steps.
const STEP_TIME: Duration = Duration::from_nanos(500);

struct Search<'a> {
    graph: &'a Graph,
    task: &'a Task,
    routing: &'a Routing,
    options: &'a Options,
    budget: Budget,
    rng: Rng,
    fields: Fields,
    /// No routes cost less, conflicts aside.
    floor: i64,
    /// The plan in hand is known to be the best.
    proven: bool,
    /// How long the last search for paths took.
    path_time: Duration,
}

/// On a cell map.
pub fn solve(
    graph: &Graph,
    task: &Task,
    routing: &Routing,
    options: &Options,
    budget: &Budget,
) -> Result<Solution, Defeat> {
    let mut search = Search::new(graph, task, routing, options, budget);
    let mut routes = search.assign();
    let mut best = search.first_plan(&routes)?;
    if options.effort != Effort::Fast {
        search.budget = budget.keeping(STEP_TIME * best.found.key(Objective::Flowtime).0 as u32);
        search.polish(&routes, &mut best, 1);
    }
    if options.effort == Effort::Max {
        search.persevere(&mut routes, &mut best);
    }
    best.bound = search.bound(&best);
    Ok(best)
}

/// Any conflict-free steps, on a grid or a roadmap, or the proof that there are none.
pub fn first_steps(
    graph: &Graph,
    task: &Task,
    routing: &Routing,
    options: &Options,
    budget: &Budget,
) -> Result<Solution, Defeat> {
    let mut search = Search::new(graph, task, routing, options, budget);
    let mut routes = budget
        .stage("annealing", || assign::first_routes(&routing.instance, &routing.hints, &mut search.rng));
    routes = search.anneal(&routes, Some(FIRST_ITERATIONS * routing.instance.goals()), 1, &budget.share(0.2));
    search.first_plan(&routes)
}

impl<'a> Search<'a> {
    fn new(
        graph: &'a Graph,
        task: &'a Task,
        routing: &'a Routing,
        options: &'a Options,
        budget: &Budget,
    ) -> Self {
        let (rng, fields, budget) = (rng(options.seed, 0), Fields::default(), budget.clone());
        Self {
            graph,
            task,
            routing,
            options,
            budget,
            rng,
            fields,
            floor: 0,
            proven: false,
            path_time: Duration::ZERO,
        }
    }

    fn key(&self, solution: &Solution) -> (i64, i64) {
        solution.found.key(self.options.objective)
    }

    fn bound(&self, best: &Solution) -> i64 {
        match self.options.objective {
            _ if self.proven => self.key(best).0,
            Objective::Flowtime if self.task.are_routes_forced() => self.floor.max(best.found.bound as i64),
            Objective::Makespan if self.task.are_routes_forced() => best
                .itineraries
                .iter()
                .map(|itinerary| i64::from(itinerary.least_steps(self.graph)))
                .fold(self.floor, i64::max),
            _ => self.floor,
        }
    }

    /// Whether nothing is left to gain.
    fn is_done(&self, best: &Solution) -> bool {
        let comparable = self.options.objective == Objective::Flowtime;
        self.proven || (comparable && self.key(best).0 <= self.bound(best)) || self.budget.is_spent()
    }

    fn anneal(
        &mut self,
        routes: &Routes<'a>,
        iterations: Option<usize>,
        chains: u64,
        budget: &Budget,
    ) -> Routes<'a> {
        let schedule = Schedule { iterations, chains, seed: self.rng.random(), floor: self.floor };
        budget.stage("annealing", || assign::anneal(routes, schedule, budget))
    }

    fn assign(&mut self) -> Routes<'a> {
        let (instance, budget, effort) =
            (&self.routing.instance, self.budget.share(0.6), self.options.effort);
        let mut routes =
            budget.stage("annealing", || assign::first_routes(instance, &self.routing.hints, &mut self.rng));
        if effort != Effort::Fast {
            routes = self.anneal(&routes, Some(FIRST_ITERATIONS * instance.goals()), 1, &budget.share(0.3));
        }
        let work =
            if effort == Effort::Fast { BOUND_WORK / 20 } else { BOUND_WORK.max(2500 * instance.goals()) };
        self.floor =
            budget.stage("bound", || assign::lower_bound(instance, Some(&routes), work, &budget.share(0.15)));
        if effort == Effort::Normal {
            let iterations =
                (ROUND_ITERATIONS * instance.goals()).clamp(LEAST_ROUND_ITERATIONS, MOST_ROUND_ITERATIONS);
            // A short problem is worth a second try at the exact optimum.
            let rounds = if instance.goals() <= 100 { 2 } else { 1 };
            for _ in 0..rounds {
                routes = self.anneal(&routes, Some(iterations), 2, &budget);
            }
        }
        routes
    }

    fn patience(&self, scale: u64) -> Patience {
        let hurried = self.options.effort == Effort::Fast;
        // The steps on a roadmap are only a draft, so their exact optimum is worth less.
        let cbs = match (hurried, self.graph.is_grid()) {
            (false, true) => CBS_WORK,
            (true, false) => CBS_WORK / 60,
            _ => CBS_WORK / 6,
        };
        Patience { cbs: cbs.saturating_mul(scale), fallback: scale.saturating_mul(20), hurried }
    }

    fn drive(
        &mut self,
        routes: Vec<Vec<usize>>,
        scale: u64,
        budget: &Budget,
    ) -> Result<Result<Solution, Failure>, Error> {
        let began = Instant::now();
        let itineraries = itineraries(self.graph, self.task, &routes, &mut self.fields, budget)?;
        let found = mapf::find(self.graph, &itineraries, self.patience(scale), &mut self.rng, budget);
        self.path_time = began.elapsed();
        Ok(found.map(|found| Solution { routes, itineraries, found, bound: 0 }))
    }

    /// Tries the best routes, then ever more different ones with ever more patience, and looks for a proof
    /// of failure in between.
    fn first_plan(&mut self, best_routes: &Routes<'a>) -> Result<Solution, Defeat> {
        let (budget, everyone) = (self.budget.clone(), (0..self.task.starts.len()).collect::<Vec<_>>());
        let mut routes = best_routes.clone();
        for attempt in 0u32.. {
            let scale = 1 << (attempt / if self.task.are_routes_forced() { 1 } else { 8 }).min(24);
            let (mut suspects, impossible) =
                match self.drive(self.routing.task_routes(&routes), scale, &budget)? {
                    Ok(solution) => return Ok(solution),
                    Err(Failure::Impossible(robots)) => (vec![robots], true),
                    Err(Failure::Stalled(suspects)) => (suspects, false),
                };
            if attempt == 0 || attempt.is_power_of_two() {
                if let Some(solution) = self.drive_home(self.routing.task_routes(&routes), scale)? {
                    return Ok(solution);
                }
                if let Some(solution) = self.drive_out_first(self.routing.task_routes(&routes), scale)? {
                    return Ok(solution);
                }
                // On a tiny map this is the likeliest way to an answer.
                let work = JOINT_WORK.saturating_mul(scale * if self.graph.len() <= 100 { 16 } else { 1 });
                if let Some(robots) = self.deadlock_among(&suspects, work) {
                    return Err(Defeat::Deadlock(robots));
                }
                match joint::search(
                    self.graph,
                    self.task,
                    self.options.objective,
                    None,
                    work,
                    &budget.share(0.5),
                ) {
                    Verdict::Plan(routes, paths) => return Ok(self.adopt(routes, paths)?),
                    Verdict::NothingBetter => return Err(Defeat::Deadlock(everyone)),
                    Verdict::Unknown => {}
                }
            }
            if impossible && self.task.are_routes_forced() {
                return Err(Defeat::Deadlock(suspects.swap_remove(0)));
            }
            if budget.is_spent() {
                break;
            }
            let lists = best_routes.to_lists();
            let mut focus: Vec<usize> =
                suspects.iter().flatten().flat_map(|&robot| lists[robot].iter().copied()).collect();
            if focus.is_empty() || attempt % 4 == 3 {
                focus = lists.concat();
            }
            // From an eighth of the routes' cost up to sixteen times it.
            let slack = 16 * best_routes.key().0.max(4) / (1 << self.rng.random_range(0..8));
            routes = assign::variation(best_routes, &focus, slack, self.rng.random());
        }
        Err(Error::timeout("searching for paths").into())
    }

    /// A robot without an end may rest where it shuts others in or out, as at the end of an aisle, and nothing leads
    /// it away. So this sends those robots back to their starts, which the refinement spares them where it can.
    fn drive_home(&mut self, routes: Vec<Vec<usize>>, scale: u64) -> Result<Option<Solution>, Error> {
        let (mut homeward, budget) = (self.task.clone(), self.budget.share(0.3));
        for (robot, &start) in
            self.task.starts.iter().enumerate().filter(|&(robot, _)| !routes[robot].is_empty())
        {
            if homeward.ends[robot].is_none() && !self.task.ends.contains(&Some(start)) {
                homeward.ends[robot] = Some(start);
            }
        }
        if homeward.ends == self.task.ends {
            return Ok(None);
        }
        let Ok(itineraries) = itineraries(self.graph, &homeward, &routes, &mut self.fields, &budget) else {
            return Ok(None);
        };
        let found = mapf::find(
            self.graph,
            &itineraries,
            self.patience(scale),
            &mut rng(self.options.seed, scale),
            &budget,
        );
        found.ok().map(|found| self.adopt(routes, found.paths)).transpose()
    }

    /// On a grid, LaCAM swaps robots in an aisle by itself.
    fn drive_out_first(&mut self, routes: Vec<Vec<usize>>, scale: u64) -> Result<Option<Solution>, Error> {
        if self.graph.is_grid() {
            return Ok(None);
        }
        let (patience, budget) = (self.patience(scale), self.budget.share(0.3));
        let paths = mapf::by_way_of_sidings(self.graph, self.task, &routes, patience, &mut self.rng, &budget);
        paths.map(|paths| self.adopt(routes, paths)).transpose()
    }

    /// A few robots that would have no plan even with the map to themselves.
    fn deadlock_among(&self, suspects: &[Vec<usize>], work: u64) -> Option<Vec<usize>> {
        let components = self.graph.components();
        let region = |robot: usize| components[self.task.starts[robot] as usize];
        let neighbours = |&robot: &usize| {
            (0..self.task.starts.len()).filter(|&other| region(other) == region(robot)).collect()
        };
        let mut groups: Vec<Vec<usize>> =
            suspects.iter().flatten().take(200).map(neighbours).chain(suspects.iter().cloned()).collect();
        groups.retain(|group| (2..=6).contains(&group.len()));
        groups.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        groups.dedup();
        let (work, budget) = (work / groups.len().max(1) as u64, self.budget.share(0.3));
        groups.into_iter().find(|group| {
            let relaxed = self.task.relaxed_to(group);
            matches!(
                joint::search(self.graph, &relaxed, Objective::Flowtime, None, work, &budget),
                Verdict::NothingBetter
            )
        })
    }

    /// Takes over paths that were found in another way.
    fn adopt(&mut self, routes: Vec<Vec<usize>>, mut paths: Vec<mapf::Path>) -> Result<Solution, Error> {
        let itineraries = itineraries(self.graph, self.task, &routes, &mut self.fields, &self.budget)?;
        itineraries.iter().zip(&mut paths).for_each(|(itinerary, path)| itinerary.trim(path));
        Ok(Solution { routes, itineraries, found: Found { paths, bound: 0 }, bound: 0 })
    }

    fn refine(&mut self, solution: &mut Solution, work: Option<u64>) {
        mapf::refine(
            self.graph,
            &solution.itineraries,
            &mut solution.found,
            self.options.objective,
            work,
            &mut self.rng,
            &self.budget,
        );
    }

    /// Finds paths for routes, and keeps the result if it is the best so far.
    fn consider(&mut self, routes: &Routes, best: &mut Solution, scale: u64) {
        let Ok(Ok(mut solution)) = self.drive(self.routing.task_routes(routes), scale, &self.budget.clone())
        else {
            return;
        };
        self.refine(&mut solution, Some(LNS_WORK / 4));
        let bound =
            if self.task.are_routes_forced() { best.found.bound.max(solution.found.bound) } else { 0 };
        if self.key(&solution) < self.key(best) {
            *best = solution;
        }
        best.found.bound = best.found.bound.max(bound);
    }

    /// Wins back what conflicts cost, with `scale` times the normal work: by better paths, by other routes
    /// that are nearly as short, and for a tiny task by exhaustive search.
    fn polish(&mut self, routes: &Routes, best: &mut Solution, scale: u64) {
        if self.is_done(best) {
            return;
        }
        let crowd = 1 + self.task.starts.len() as u64 / 50;
        self.refine(best, Some(scale * LNS_WORK * crowd));
        let lists = routes.to_lists();
        let steps = best.found.key(Objective::Flowtime).0 as u64 + self.graph.len() as u64;
        for _ in 0..if self.task.are_routes_forced() { 0 } else { scale * (100_000 / steps).min(12) } {
            if self.key(best) <= routes.key()
                || self.budget.remaining() < 2 * self.path_time
                || self.is_done(best)
            {
                break;
            }
            let delayed = |&robot: &usize| {
                best.found.paths[robot].len() as u32 > best.itineraries[robot].least_steps(self.graph) + 1
            };
            let mut focus: Vec<usize> =
                (0..lists.len()).filter(delayed).flat_map(|robot| lists[robot].iter().copied()).collect();
            if focus.is_empty() || self.rng.random() {
                focus = lists.concat();
            }
            let slack = self.rng.random_range(0..(self.key(best).0 - routes.key().0).max(1));
            let other = assign::variation(routes, &focus, slack, self.rng.random());
            if other.key() < self.key(best) && self.routing.task_routes(&other) != best.routes {
                self.consider(&other, best, 1);
            }
        }
        let states = (self.graph.len() as f64).powi(self.task.starts.len() as i32)
            * 2f64.powi(self.task.goals.len() as i32);
        if states < 1e8 * scale as f64 && !self.is_done(best) {
            match joint::search(
                self.graph,
                self.task,
                self.options.objective,
                Some(self.key(best)),
                JOINT_WORK * scale,
                &self.budget.share(0.9),
            ) {
                Verdict::Plan(routes, paths) => self
                    .adopt(routes, paths)
                    .into_iter()
                    .for_each(|solution| (*best, self.proven) = (solution, true)),
                Verdict::NothingBetter => self.proven = true,
                Verdict::Unknown => {}
            }
        }
    }

    /// Rounds of growing counted work, so that a proof comes at the same point on every machine; and when the
    /// next round would not fit, one that is paced by the clock.
    fn persevere(&mut self, routes: &mut Routes<'a>, best: &mut Solution) {
        let goals = self.routing.instance.goals();
        let mut last_round = Duration::from_nanos((2500 * FIRST_ITERATIONS * goals) as u64);
        for scale in (1..12).map(|round| 4u64.pow(round)) {
            if self.is_done(best) {
                return;
            }
            let (began, is_last) = (Instant::now(), 25 * last_round > self.budget.remaining());
            let routes_can_gain =
                goals > 0 && (routes.key().0 > self.floor || self.options.objective == Objective::Makespan);
            if routes_can_gain {
                // Leave time for the paths, and more of it the more the conflicts cost.
                let (loss, gap) = ((self.key(best).0 - routes.key().0).max(0), routes.key().0 - self.floor);
                let share = 1.0 - loss as f64 / (loss + gap + 1) as f64;
                let budget = self.budget.keeping(3 * self.path_time).share(share.clamp(0.2, 0.96));
                let better = match is_last {
                    true => self.anneal(routes, None, rayon::current_num_threads() as u64, &budget),
                    false => {
                        self.anneal(routes, Some(FIRST_ITERATIONS * goals * scale as usize / 2), 2, &budget)
                    }
                };
                if better.key() < routes.key() {
                    *routes = better;
                    self.consider(routes, best, 1);
                }
            } else if self.task.starts.len() <= 100
                && best.found.key(Objective::Flowtime).0 as u64 > best.found.bound
                && !is_last
            {
                self.consider(routes, best, scale);
            }
            self.polish(routes, best, if is_last { 1 << 20 } else { scale });
            if is_last {
                break;
            }
            last_round = began.elapsed();
        }
        if !self.is_done(best) {
            self.refine(best, None);
        }
    }
}
