//! The order in which `auto` tries the path solvers: from the best paths to the surest answer.

use super::lns::Lns;
use super::recurrent::{Impossible, Rounds};
use super::traffic::Traffic;
use super::work::Work;
use super::{Failure, Itinerary, Path, lacam, prioritised};
use crate::map::Graph;
use crate::model::{Budget, Objective, Rng, rng};
use rand::RngExt;

/// With more robots than this in conflict, and most of the fleet among them, CBS is not tried.
const CROWD: usize = 100;
/// The same on a roadmap, where conflicts are longer and the steps only a draft.
const ROADMAP_CROWD: usize = 16;

/// The counted work that each stage may do.
#[derive(Clone, Copy, Debug)]
pub struct Patience {
    /// For one group of robots in CBS.
    pub cbs: u64,
    /// For prioritised planning and for LaCAM, as a multiple of the work of an easy run.
    pub fallback: u64,
    /// Whether the first paths will do.
    pub hurried: bool,
}

/// Conflict-free paths.
#[derive(Clone, Debug)]
pub struct Found {
    pub paths: Vec<Path>,
    /// No paths for the same itineraries have a lower flowtime.
    pub bound: u64,
}

impl Found {
    pub fn key(&self, objective: Objective) -> (i64, i64) {
        objective.key(self.paths.iter().map(|path| path.len() as i64 - 1))
    }
}

/// By CBS; and where that stalls or has no chance, by prioritised planning and by LaCAM.
pub fn find(
    graph: &Graph,
    itineraries: &[Itinerary],
    patience: Patience,
    random: &mut Rng,
    budget: &Budget,
) -> Result<Found, Failure> {
    let mut rounds = budget
        .stage("cbs", || Rounds::new(graph, itineraries, budget))
        .map_err(|_| Failure::Stalled(Vec::new()))?;
    let crowded = is_crowded(graph, &rounds);
    if !crowded {
        let ran = budget.stage("cbs", || rounds.run(patience.cbs, &budget.share(0.4)));
        ran.map_err(|Impossible(group)| Failure::Impossible(group))?;
        if rounds.stuck.is_empty() {
            return Ok(Found { bound: rounds.bound(), paths: rounds.paths });
        }
    }
    fall_back(graph, itineraries, rounds, crowded, patience, random, budget)
}

/// Plans the groups on which CBS has stalled, around the others; or else the whole fleet anew.
fn fall_back(
    graph: &Graph,
    itineraries: &[Itinerary],
    mut rounds: Rounds,
    crowded: bool,
    patience: Patience,
    random: &mut Rng,
    budget: &Budget,
) -> Result<Found, Failure> {
    let robots = itineraries.len();
    let (bound, mut suspects) = (rounds.bound(), std::mem::take(&mut rounds.stuck));
    let queue: Vec<usize> = if crowded { (0..robots).collect() } else { suspects.concat() };
    let (mut traffic, mut paths) = rounds.into_parts();
    let longest = paths.iter().map(Vec::len).max().unwrap_or(0);
    let seed = random.random();
    let all_at_once = |budget: &Budget| {
        let easy = (robots * (longest + 100)) as u64 + 20_000;
        let mut work = Work::new(easy.saturating_mul(patience.fallback), budget);
        budget.stage("lacam", || lacam::search(graph, itineraries, rng(seed, 0), &mut work))
    };
    let mut one_by_one = |budget: &Budget| {
        let easy = (queue.len() * graph.len()) as u64 + bound;
        let mut work = Work::new(easy.saturating_mul(patience.fallback), budget);
        budget.stage("prioritised", || {
            for &robot in &queue {
                traffic.remove(robot, &paths[robot]);
            }
            prioritised::complete(&mut traffic, itineraries, &mut paths, queue.clone(), random, &mut work)
                .ok()?;
            Some(std::mem::take(&mut paths))
        })
    };
    let outcome = if crowded && graph.is_grid() {
        // In a crowd on a grid, LaCAM is by far the quicker, and prioritised planning the better where it succeeds.
        match all_at_once(&budget.share(0.7)) {
            Ok(paths) if patience.hurried => Ok(paths),
            Ok(paths) => Ok(one_by_one(&budget.share(0.7))
                .filter(|other| steps(other) <= steps(&paths))
                .unwrap_or(paths)),
            Err(stalled @ Failure::Stalled(_)) => one_by_one(budget).ok_or(stalled),
            impossible => impossible,
        }
    } else {
        one_by_one(&budget.share(0.5)).map_or_else(|| all_at_once(budget), Ok)
    };
    match outcome {
        Ok(paths) => Ok(Found { paths, bound }),
        Err(Failure::Stalled(unfinished)) => {
            suspects.extend(unfinished);
            Err(Failure::Stalled(suspects))
        }
        Err(impossible) => Err(impossible),
    }
}

/// Whether so many robots meet on their own cheapest paths that CBS has no chance.
fn is_crowded(graph: &Graph, rounds: &Rounds) -> bool {
    let robots = rounds.paths.len();
    let many = if graph.is_grid() { CROWD.max(robots * 3 / 4) } else { ROADMAP_CROWD.max(robots / 2) };
    let mut in_conflict = (0..robots).filter(|&robot| !rounds.opponents(robot).is_empty());
    robots > many && in_conflict.nth(many).is_some()
}

fn steps(paths: &[Path]) -> usize {
    paths.iter().map(Vec::len).sum()
}

/// Improves paths by large-neighbourhood search, for `work` units or, with `None`, until the budget is spent.
pub fn refine(
    graph: &Graph,
    itineraries: &[Itinerary],
    found: &mut Found,
    objective: Objective,
    work: Option<u64>,
    rng: &mut Rng,
    budget: &Budget,
) {
    let least = itineraries.iter().map(|itinerary| i64::from(itinerary.least_steps(graph)));
    let (ideal, ideal_flowtime) = Objective::Makespan.key(least);
    let (makespan, flowtime) = found.key(Objective::Makespan);
    let bound = if objective == Objective::Makespan && makespan > ideal {
        ideal_flowtime as u64
    } else {
        found.bound
    };
    if flowtime as u64 <= bound || budget.is_spent() {
        return;
    }
    budget.stage("lns", || {
        let mut traffic = Traffic::new(graph, itineraries.iter().map(|itinerary| itinerary.start));
        for (robot, path) in found.paths.iter().enumerate() {
            traffic.add(robot, path);
        }
        let patience = work.map_or(usize::MAX, |_| 50 + 2 * itineraries.len());
        let mut work = Work::new(work.unwrap_or(u64::MAX), budget);
        Lns::new(traffic, itineraries, &mut found.paths, objective, rng).refine(bound, patience, &mut work);
    });
}
