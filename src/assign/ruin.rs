//! Ruin and recreate by string removal (Christiaens and Vanden Berghe, "Slack induction by string removals").

use super::routes::{Journal, NOBODY};
use super::{Node, Routes};
use crate::model::Rng;
use rand::RngExt;
use rand::seq::SliceRandom;

const MOST_STRINGS: usize = 4;
const LONGEST_STRING: usize = 7;
/// Among how many neighbours a goal looks for a place, not counting loose ones.
const PLACES: usize = 10;
/// A goal that so few robots may serve looks at every place on their routes.
const FEW_ROBOTS: usize = 2;
/// One in this many better places is overlooked, so that recreating is not always greedy.
const BLINK: u32 = 30;

#[derive(Default)]
pub struct Ruin {
    pub journal: Journal,
    ruined: Vec<u32>,
    loose: Vec<Node>,
}

impl Ruin {
    /// Removes strings of goals around `seed` and puts them back. Gives up, and restores the routes, as soon
    /// as their energy is above `ceiling`. Returns whether the change stands.
    pub fn attempt(&mut self, routes: &mut Routes, seed: Node, ceiling: i64, rng: &mut Rng) -> bool {
        self.journal.clear();
        self.remove_strings(routes, seed, rng);
        let instance = routes.instance;
        self.loose.clear();
        self.loose.extend(self.journal.removed.iter().map(|&(goal, _)| goal));
        match rng.random_range(0..4) {
            0 => self.loose.sort_unstable_by_key(|&goal| (instance.costs.get(seed, goal), goal)),
            1 => self.loose.sort_unstable_by_key(|&goal| (-instance.costs.get(seed, goal), goal)),
            _ => self.loose.shuffle(rng),
        }
        if instance.restricted {
            self.loose.sort_by_key(|&goal| instance.chains[goal as usize].1);
        }
        for &goal in &self.loose {
            let behind = best_place(routes, goal, rng);
            if routes.energy() + routes.insertion_price(goal, behind) > ceiling {
                self.journal.undo(routes);
                return false;
            }
            self.journal.insert(routes, goal, behind);
        }
        true
    }

    fn remove_strings(&mut self, routes: &mut Routes, seed: Node, rng: &mut Rng) {
        let instance = routes.instance;
        let strings = rng.random_range(1..=MOST_STRINGS);
        self.ruined.clear();
        for &goal in [seed].iter().chain(instance.neighbours.get(seed as usize)) {
            let owner = routes.link(goal).owner;
            // A long route passes the same place more than once, so it may lose several strings.
            if !instance.is_goal(goal) || owner == NOBODY || (self.ruined.contains(&owner) && rng.random()) {
                continue;
            }
            let length = rng.random_range(1..=LONGEST_STRING);
            let mut first = goal;
            for _ in 0..rng.random_range(0..length) {
                first = Some(routes.link(first).prev).filter(|&prev| instance.is_goal(prev)).unwrap_or(first);
            }
            for _ in 0..length {
                let next = routes.link(first).next;
                self.journal.remove(routes, first);
                first = next;
                if !instance.is_goal(first) {
                    break;
                }
            }
            self.ruined.push(owner);
            if self.ruined.len() == strings {
                break;
            }
        }
        // Linked goals can change robots only together.
        if instance.restricted && rng.random() {
            for index in 0..self.journal.removed.len() {
                for &relative in instance.family(self.journal.removed[index].0) {
                    if routes.link(relative).owner != NOBODY {
                        self.journal.remove(routes, relative);
                    }
                }
            }
        }
    }
}

/// The node behind which a loose goal fits best. The goal that it comes after must be on a route.
pub fn best_place(routes: &Routes, goal: Node, rng: &mut Rng) -> Node {
    let instance = routes.instance;
    let job = &instance.jobs[goal as usize];
    let family = if instance.restricted { instance.family(goal) } else { &[] };
    let mut best = (i64::MAX, NOBODY);
    // A pick-up's best place depends on where its delivery can go, which greed does not see.
    let blink = if family.is_empty() { BLINK } else { 4 };
    let mut consider = |best: &mut (i64, Node), node: Node| {
        let price = routes.insertion_price(goal, node);
        if price < best.0 && (best.1 == NOBODY || !rng.random_ratio(1, blink)) {
            *best = (price, node);
        }
    };

    if let Some(owner) =
        family.iter().map(|&relative| routes.link(relative).owner).find(|&owner| owner != NOBODY)
    {
        let from = job.after.unwrap_or(instance.start(owner));
        let places = routes.onward(from).take_while(|&node| !comes_after(routes, node, goal));
        places.for_each(|node| consider(&mut best, node));
        return best.1;
    }
    if !job.pinned || job.robots.len() > FEW_ROBOTS {
        let neighbours = instance.neighbours.get(goal as usize).iter().map(|&node| (node, routes.link(node)));
        let usable = neighbours.filter(|(_, link)| link.owner != NOBODY && instance.allows(goal, link.owner));
        for (node, link) in usable.take(if routes.is_capped() { 2 * PLACES } else { PLACES }) {
            if !instance.is_end(node) {
                consider(&mut best, node);
            }
            if instance.is_goal(node) || instance.is_end(node) {
                consider(&mut best, link.prev);
            }
        }
        // Under a cap, a distant robot with time to spare can be the cheapest.
        if routes.is_capped() && job.robots.len() <= 256 {
            job.robots.iter().for_each(|&robot| consider(&mut best, routes.link(instance.end(robot)).prev));
        }
    }
    if best.1 == NOBODY {
        let places = job.robots.iter().flat_map(|&robot| routes.onward(instance.start(robot)));
        places.for_each(|node| consider(&mut best, node));
    }
    best.1
}

/// Whether `node` is a goal whose chain of `after` leads to `goal`.
fn comes_after(routes: &Routes, node: Node, goal: Node) -> bool {
    let instance = routes.instance;
    instance.is_goal(node)
        && instance.chains[node as usize].0 == instance.chains[goal as usize].0
        && std::iter::successors(Some(node), |&later| instance.jobs[later as usize].after)
            .any(|earlier| earlier == goal)
}
