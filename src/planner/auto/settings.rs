//! How much `auto` does of each thing that it tries.
//!
//! Work is counted, so that the result does not depend on the machine. A share is of the time that remains, and only
//! keeps one stage from starving the next. A `scale` multiplies the work of a stage that is tried again.

use crate::mapf::Patience;
use crate::model::Effort;
use crate::planner::steps::Case;

/// Annealing iterations for each goal: in the quick first chain, and in each chain of a normal round.
const QUICK_ITERATIONS: usize = 15;
const ROUND_ITERATIONS: usize = 100;
const LEAST_ROUND_ITERATIONS: usize = 1500;
const MOST_ROUND_ITERATIONS: usize = 250_000;
/// A problem with no more goals is worth a second round, for a second try at the exact optimum.
const FEW_GOALS: usize = 100;
/// The work for the lower bound: in a hurry, and otherwise the least and that for each goal.
const HURRIED_BOUND_WORK: usize = 150_000;
const LEAST_BOUND_WORK: usize = 3_000_000;
const BOUND_WORK_A_GOAL: usize = 2500;
/// For prioritised planning and LaCAM, as a multiple of the work of an easy run.
const FALLBACK_WORK: u64 = 20;
/// On a map with no more vertices, exhaustive search is the likeliest way to an answer, and gets so many times the work.
const TINY_MAP: usize = 100;
const TINY_MAP_SCALE: u64 = 16;
/// For each so many robots, the refinement of the best plan gets its work once more.
const ROBOTS_A_REFINEMENT: u64 = 50;

/// The chains of a round of annealing.
pub const CHAINS: u64 = 2;
/// The work of a refinement of the paths, and of an exhaustive search.
const LNS_WORK: u64 = 400_000;
pub const JOINT_WORK: u64 = 1_000_000;

/// The amounts that depend on the map, the task or the effort.
#[derive(Clone, Copy)]
pub struct Settings {
    /// Whether the first routes and the first paths will do.
    pub is_hurried: bool,
    pub polishes: bool,
    pub perseveres: bool,
    /// Whether there is only one assignment, so that what is proven of these routes is proven of the task.
    pub are_routes_forced: bool,
    /// Whether robots are led out to sidings if no paths are found. On a grid, LaCAM swaps them in an aisle by itself.
    pub tries_sidings: bool,
    /// Of annealing: the iterations of the quick chain, and the rounds after it with the iterations of their chains.
    pub quick_iterations: usize,
    pub rounds: usize,
    pub round_iterations: usize,
    pub bound_work: usize,
    cbs_work: u64,
    /// After so many attempts at a first plan, the work for each is doubled.
    pub attempts_a_doubling: u32,
    /// For an exhaustive search while there is no plan.
    pub proof_work: u64,
    /// For refining the paths of the best plan.
    pub polish_work: u64,
}

impl Settings {
    pub fn new(case: Case) -> Self {
        let Case { graph, task, routing, options } = case;
        let (goals, robots) = (routing.instance.goals(), task.starts.len() as u64);
        let is_hurried = options.effort == Effort::Fast;
        let are_routes_forced = task.are_routes_forced();
        Self {
            is_hurried,
            polishes: !is_hurried,
            perseveres: options.effort == Effort::Max,
            are_routes_forced,
            tries_sidings: !graph.is_grid(),
            quick_iterations: QUICK_ITERATIONS * goals,
            rounds: match options.effort {
                Effort::Normal if goals <= FEW_GOALS => 2,
                Effort::Normal => 1,
                // The most effort anneals later, in rounds that grow.
                Effort::Fast | Effort::Max => 0,
            },
            round_iterations: (ROUND_ITERATIONS * goals).clamp(LEAST_ROUND_ITERATIONS, MOST_ROUND_ITERATIONS),
            bound_work: if is_hurried {
                HURRIED_BOUND_WORK
            } else {
                LEAST_BOUND_WORK.max(BOUND_WORK_A_GOAL * goals)
            },
            // The steps on a roadmap are only a draft, so their exact optimum is worth less.
            cbs_work: match (graph.is_grid(), options.effort) {
                (true, Effort::Normal | Effort::Max) => 60_000,
                (true, Effort::Fast) | (false, Effort::Normal | Effort::Max) => 10_000,
                (false, Effort::Fast) => 1000,
            },
            // Other routes are a cheaper hope than more work, where there are any.
            attempts_a_doubling: if are_routes_forced { 1 } else { 8 },
            proof_work: if graph.len() <= TINY_MAP { TINY_MAP_SCALE * JOINT_WORK } else { JOINT_WORK },
            polish_work: LNS_WORK * (1 + robots / ROBOTS_A_REFINEMENT),
        }
    }

    /// For a search for paths.
    pub fn patience(&self, scale: u64) -> Patience {
        Patience {
            cbs: self.cbs_work.saturating_mul(scale),
            fallback: FALLBACK_WORK.saturating_mul(scale),
            hurried: self.is_hurried,
        }
    }
}

/// For the routes to begin with.
pub mod assigning {
    /// For all of it; and of that, for the quick chain and for the lower bound.
    pub const SHARE: f64 = 0.6;
    pub const QUICK_SHARE: f64 = 0.3;
    pub const BOUND_SHARE: f64 = 0.15;
    /// For the quick chain, where any steps will do.
    pub const ROUGH_SHARE: f64 = 0.2;
}

/// For the attempts at a first plan.
pub mod attempts {
    use std::ops::RangeInclusive;

    pub const MOST_DOUBLINGS: u32 = 24;
    /// One in so many changes the routes anywhere, and not only those of the robots that were stuck.
    pub const ANYWHERE_EVERY: u32 = 4;
    /// For each way round a failure: by the robots' starts, and by sidings.
    pub const DETOUR_SHARE: f64 = 0.3;
    /// For the exhaustive search: of all the small groups, and of the whole task.
    pub const GROUPS_SHARE: f64 = 0.3;
    pub const WHOLE_SHARE: f64 = 0.5;
    /// In robots: the groups that are searched, and for how many suspects those of their region are such a group.
    pub const GROUP_SIZES: RangeInclusive<usize> = 2..=6;
    pub const MOST_SUSPECTS: usize = 200;
}

/// For winning back what conflicts cost.
pub mod polishing {
    use super::LNS_WORK;
    use std::time::Duration;

    /// What checking and writing a plan takes, for each of its steps.
    pub const STEP_TIME: Duration = Duration::from_nanos(500);
    /// As many other routes are tried as have so many steps and vertices together, but no more than this.
    pub const VARIATION_STEPS: u64 = 100_000;
    pub const MOST_VARIATIONS: u64 = 12;
    /// For refining the paths of other routes, before they are compared with the best.
    pub const RIVAL_WORK: u64 = LNS_WORK / 4;
    /// A task with fewer states is searched exhaustively, in this share of the time.
    pub const FEW_STATES: f64 = 1e8;
    pub const EXHAUSTIVE_SHARE: f64 = 0.9;
}

/// For the rounds of the most effort.
pub mod persevering {
    pub const MOST_ROUNDS: u32 = 11;
    /// How many times the work of the round before it each has.
    pub const GROWTH: u64 = 4;
    /// A round is the last unless the one before it would fit so often into the time that remains.
    pub const ROUNDS_IN_HAND: u32 = 25;
    /// What an iteration of annealing is expected to take, while no round has been timed.
    pub const NANOS_AN_ITERATION: usize = 2500;
    /// So much that only the clock ends the last round.
    pub const ENDLESS_SCALE: u64 = 1 << 20;
    /// The annealing leaves the time for so many searches for paths, and takes a share of the rest between these.
    pub const PATH_SEARCHES: u32 = 3;
    pub const LEAST_ANNEALING_SHARE: f64 = 0.2;
    pub const MOST_ANNEALING_SHARE: f64 = 0.96;
    /// With more robots, the same routes are not driven again with more patience.
    pub const MOST_ROBOTS_TO_RETRY: usize = 100;
}
