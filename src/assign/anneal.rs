//! Simulated annealing over ruin-and-recreate and segment moves, in independent chains.

use super::clock::Clock;
use super::routes::NOBODY;
use super::ruin::{Ruin, best_place};
use super::segments::Segments;
use super::splice::splice;
use super::wave::Wave;
use super::{Instance, Node, Routes};
use crate::model::{Budget, Objective, Rng, rng};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rayon::prelude::*;

/// Temperatures, as shares of the mean leg.
const HOT: f64 = 0.25;
const COLD: f64 = 0.09;
/// Segment moves are far cheaper than a ruin, so an iteration holds several.
const SEGMENT_MOVES: usize = 6;
/// The mean number of iterations in one neighbourhood.
const STAY: u32 = 8;
/// A move begins at one of so many nearest neighbours of the focus.
const NEIGHBOURHOOD: usize = 16;
/// Up to so many goals, the routes are copied at every gain. For more that would take most of the time, so they are
/// spliced now and then instead, the more seldom the more goals there are.
const FEW_GOALS: usize = 256;
/// Iterations between two looks at the clock.
const BATCH: usize = 64;
/// For makespan: the share of a chain after which only the tie-break is improved.
const TIE_BREAK_FROM: f64 = 0.9;

#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    /// For each chain; `None` cools by the clock, over the whole budget.
    pub iterations: Option<usize>,
    pub chains: u64,
    pub seed: u64,
    /// A lower bound on the objective: for flowtime, a chain that reaches it stops.
    pub floor: i64,
}

/// Routes that keep what they can of `hints`, with every other goal inserted greedily.
pub fn first_routes<'a>(instance: &'a Instance, hints: &[Vec<usize>], rng: &mut Rng) -> Routes<'a> {
    let mut routes = Routes::empty(instance);
    for (robot, hint) in (0..).zip(hints) {
        let mut behind = instance.start(robot);
        for &goal in hint {
            let demand = &instance.demands[goal];
            let in_order = demand.after.is_none_or(|earlier| routes.link(earlier).owner == robot);
            if in_order && demand.robots.binary_search(&robot).is_ok() {
                routes.insert(goal as Node, behind);
                behind = goal as Node;
            }
        }
    }
    let from_start =
        |goal: Node| instance.costs.row(goal)[instance.goals()..][..instance.robots()].iter().min().copied();
    let mut loose: Vec<Node> =
        (0..instance.goals() as Node).filter(|&goal| routes.link(goal).owner == NOBODY).collect();
    loose.sort_by_cached_key(|&goal| (instance.lineages[goal as usize].depth, from_start(goal)));
    let fill = |mut routes: Routes<'a>, rng: &mut Rng| {
        for &goal in &loose {
            routes.insert(goal, best_place(&routes, goal, rng));
        }
        routes.set_cap(i64::MAX);
        routes
    };
    let cheapest = fill(routes.clone(), rng);
    if instance.objective == Objective::Flowtime {
        return cheapest;
    }
    let (_, tie_break) = cheapest.key();
    routes.set_cap(tie_break / instance.robots() as i64);
    std::cmp::min_by_key(cheapest, fill(routes, rng), Routes::key)
}

/// The best routes that the chains find, or `start` if none is strictly better.
///
/// The chains do not depend on each other or on the threads, and the first of equals wins.
pub fn anneal<'a>(start: &Routes<'a>, schedule: Schedule, budget: &Budget) -> Routes<'a> {
    let rounds = schedule.chains.div_ceil(rayon::current_num_threads() as u64);
    let found: Vec<Routes> = (0..schedule.chains)
        .into_par_iter()
        .map(|chain| {
            // With fewer threads than chains, an early chain leaves time for the later ones.
            let budget = budget.share(1.0 / (rounds - chain % rounds) as f64);
            Chain::new(start, rng(schedule.seed, chain)).cool(schedule, &budget)
        })
        .collect();
    let better = |mut best: Routes<'a>, other: Routes<'a>| match best.instance.objective {
        Objective::Flowtime | Objective::Leadtime => {
            splice(&mut best, &other);
            best
        }
        Objective::Makespan => std::cmp::min_by_key(best, other, Routes::key),
    };
    found.into_iter().reduce(better).unwrap_or_else(|| start.clone())
}

/// Other routes, at most `slack` dearer, from a short walk that changes them around the goals in `focus`.
pub fn variation<'a>(routes: &Routes<'a>, focus: &[usize], slack: i64, seed: u64) -> Routes<'a> {
    let mut chain = Chain::new(routes, rng(seed, 0));
    if routes.instance.objective == Objective::Makespan {
        let (makespan, _) = routes.key();
        chain.current.set_cap(makespan + slack);
    }
    let ceiling = chain.current.energy().saturating_add(slack);
    for _ in 0..chain.rng.random_range(1..=40) {
        let Some(&goal) = focus.choose(&mut chain.rng) else { break };
        chain.ruin.attempt(&mut chain.current, goal as Node, ceiling, &mut chain.rng);
        for _ in 0..SEGMENT_MOVES {
            chain.segments.attempt(&mut chain.current, goal as Node, ceiling, &mut chain.rng);
        }
    }
    chain.current.set_cap(i64::MAX);
    chain.current
}

struct Chain<'a> {
    current: Routes<'a>,
    best: Routes<'a>,
    best_key: (i64, i64),
    ruin: Ruin,
    segments: Segments,
    rng: Rng,
    focus: Node,
}

impl<'a> Chain<'a> {
    fn new(start: &Routes<'a>, rng: Rng) -> Self {
        let (ruin, segments) = (Ruin::default(), Segments::default());
        Self {
            current: start.clone(),
            best: start.clone(),
            best_key: start.key(),
            ruin,
            segments,
            rng,
            focus: 0,
        }
    }

    /// Of the objective, without its tie-break.
    fn best_value(&self) -> i64 {
        let (value, _) = self.best_key;
        value
    }

    fn cool(mut self, schedule: Schedule, budget: &Budget) -> Routes<'a> {
        let instance = self.current.instance;
        let goals = instance.goals() as Node;
        let legs = (0..goals).map(|goal| f64::from(self.current.link(self.current.link(goal).prev).leg));
        let mean_leg = (legs.sum::<f64>() / f64::from(goals)).max(1.0);
        let clock = Clock::start(budget);
        // A small problem has few, deep valleys, and the iterations to spare for climbing between them.
        let hot = HOT * (1.0 + 20.0 / f64::from(goals));
        let mut breaking_ties = false;
        let mut wave = Wave::first(instance.goals());
        for batch in 0.. {
            let progress = clock
                .progress(schedule.iterations.map(|iterations| (batch * BATCH) as f64 / iterations as f64));
            let proven = instance.objective == Objective::Flowtime && self.best_value() <= schedule.floor;
            if goals == 0 || proven || progress >= 1.0 || budget.is_spent() {
                break;
            }
            let (mut hot, mut cooled) = (hot, progress);
            if instance.objective == Objective::Makespan {
                if !breaking_ties && (progress >= TIE_BREAK_FROM || self.best_value() <= schedule.floor) {
                    breaking_ties = true;
                    self.current.copy_from(&self.best);
                }
                let mut cap = self.best_value();
                if !breaking_ties {
                    cooled = wave.advance(BATCH, progress / TIE_BREAK_FROM, &mut self.rng);
                    hot *= wave.heat;
                    cap -= 1 + (cap as f64 * wave.squeeze * (1.0 - cooled)) as i64;
                }
                self.current.set_strict_cap(cap, wave.strictness);
            }
            let temperature = mean_leg * hot * (COLD / hot).powf(cooled);
            for _ in 0..BATCH {
                self.iterate(temperature);
            }
            if instance.objective == Objective::Flowtime && batch % (goals as usize / FEW_GOALS + 1) == 0 {
                splice(&mut self.best, &self.current);
                self.best_key = self.best.key();
            }
        }
        if instance.objective == Objective::Flowtime {
            splice(&mut self.best, &self.current);
        }
        self.best.set_cap(i64::MAX);
        self.best
    }

    fn iterate(&mut self, temperature: f64) {
        let instance = self.current.instance;
        let leeway = (-temperature * f64::from((1.0 - self.rng.random::<f32>()).ln())) as i64;
        // Moves stay in one neighbourhood for a while, so that its rows of the matrix stay in the cache.
        if self.rng.random_ratio(1, STAY) {
            self.focus = self.rng.random_range(0..instance.goals() as Node);
        }
        for step in 0..=SEGMENT_MOVES {
            let near =
                instance.neighbours.get(self.focus as usize).get(self.rng.random_range(0..NEIGHBOURHOOD));
            let goal = near.copied().filter(|&node| instance.is_goal(node)).unwrap_or(self.focus);
            let ceiling = self.current.energy() + leeway;
            let changed = match step {
                0 => self.ruin.attempt(&mut self.current, goal, ceiling, &mut self.rng),
                _ => self.segments.attempt(&mut self.current, goal, ceiling, &mut self.rng),
            };
            if changed
                && (instance.goals() <= FEW_GOALS || self.current.is_capped())
                && self.current.key() < self.best_key
            {
                self.best.copy_from(&self.current);
                self.best_key = self.best.key();
            }
        }
    }
}
