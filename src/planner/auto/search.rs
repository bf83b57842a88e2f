//! The means that all stages of `auto` share: annealing for routes, and paths for those.

use super::settings::{CHAINS, Settings, assigning};
use crate::assign::{self, Routes, Schedule};
use crate::map::Fields;
use crate::mapf::{self, Failure, Found, Itinerary, Path, Task};
use crate::model::{Budget, Result, Rng, rng};
use crate::planner::steps::{self, Case, Solution};
use rand::RngExt;
use std::time::{Duration, Instant};

pub struct Search<'a> {
    pub case: Case<'a>,
    pub settings: Settings,
    pub budget: Budget,
    pub rng: Rng,
    fields: Fields,
    floor: i64,
    path_time: Duration,
}

impl<'a> Search<'a> {
    pub fn new(case: Case<'a>, settings: Settings, budget: &Budget) -> Self {
        Self {
            case,
            settings,
            budget: budget.clone(),
            rng: rng(case.options.seed, 0),
            fields: Fields::default(),
            floor: 0,
            path_time: Duration::ZERO,
        }
    }

    /// No routes cost less, conflicts aside. It is zero before [`Self::assign`].
    pub fn floor(&self) -> i64 {
        self.floor
    }

    /// How long the last [`Self::drive`] took.
    pub fn path_time(&self) -> Duration {
        self.path_time
    }

    /// The routes to begin with. The floor is found on the way, so that the annealing can stop at it.
    pub fn assign(&mut self) -> Routes<'a> {
        let (instance, settings) = (&self.case.routing.instance, self.settings);
        let budget = self.budget.share(assigning::SHARE);
        let mut routes = self.greedy_routes();
        if !settings.is_hurried {
            routes = self.anneal_quickly(&routes, &budget.share(assigning::QUICK_SHARE));
        }
        self.floor = budget.stage("bound", || {
            let budget = budget.share(assigning::BOUND_SHARE);
            assign::lower_bound(instance, Some(&routes), settings.bound_work, &budget)
        });
        for _ in 0..settings.rounds {
            routes = self.anneal(&routes, Some(settings.round_iterations), CHAINS, &budget);
        }
        routes
    }

    /// Where any steps will do.
    pub fn assign_roughly(&mut self) -> Routes<'a> {
        let routes = self.greedy_routes();
        self.anneal_quickly(&routes, &self.budget.share(assigning::ROUGH_SHARE))
    }

    fn greedy_routes(&mut self) -> Routes<'a> {
        let routing = self.case.routing;
        self.budget
            .stage("annealing", || assign::first_routes(&routing.instance, &routing.hints, &mut self.rng))
    }

    fn anneal_quickly(&mut self, routes: &Routes<'a>, budget: &Budget) -> Routes<'a> {
        self.anneal(routes, Some(self.settings.quick_iterations), 1, budget)
    }

    /// Without `iterations`, it takes the whole budget.
    pub fn anneal(
        &mut self,
        routes: &Routes<'a>,
        iterations: Option<usize>,
        chains: u64,
        budget: &Budget,
    ) -> Routes<'a> {
        let schedule = Schedule { iterations, chains, seed: self.rng.random(), floor: self.floor };
        budget.stage("annealing", || assign::anneal(routes, schedule, budget))
    }

    /// Searches for the paths of routes in goals of the task. A [`Failure`] is of these routes; an error ends the search.
    pub fn drive(&mut self, routes: Vec<Vec<usize>>, scale: u64) -> Result<Result<Solution, Failure>> {
        let Case { graph, task, .. } = self.case;
        let began = Instant::now();
        let itineraries = steps::itineraries(graph, task, &routes, &mut self.fields, &self.budget)?;
        let found =
            mapf::find(graph, &itineraries, self.settings.patience(scale), &mut self.rng, &self.budget);
        self.path_time = began.elapsed();
        Ok(found.map(|found| Solution { routes, itineraries, found, bound: 0 }))
    }

    /// For a changed task on the same graph.
    pub fn itineraries(
        &mut self,
        task: &Task,
        routes: &[Vec<usize>],
        budget: &Budget,
    ) -> Result<Vec<Itinerary>> {
        steps::itineraries(self.case.graph, task, routes, &mut self.fields, budget)
    }

    /// Takes over paths that were found in another way.
    pub fn adopt(&mut self, routes: Vec<Vec<usize>>, mut paths: Vec<Path>) -> Result<Solution> {
        let Case { graph, task, .. } = self.case;
        let itineraries = steps::itineraries(graph, task, &routes, &mut self.fields, &self.budget)?;
        for (itinerary, path) in itineraries.iter().zip(&mut paths) {
            itinerary.trim(path);
        }
        Ok(Solution { routes, itineraries, found: Found { paths, bound: 0 }, bound: 0 })
    }

    /// Improves the paths. Without `work`, it takes the whole budget.
    pub fn refine(&mut self, solution: &mut Solution, work: Option<u64>) {
        let Case { graph, options, .. } = self.case;
        let Solution { itineraries, found, .. } = solution;
        mapf::refine(graph, itineraries, found, options.objective, work, &mut self.rng, &self.budget);
    }
}
