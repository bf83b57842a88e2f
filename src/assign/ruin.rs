//! Ruin and recreate by string removal (Christiaens and Vanden Berghe, "Slack induction by string removals").

use super::dice::roll;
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
/// Under a cap, one that at most so many may serve also looks at the end of each of their routes.
const MOST_ROUTE_ENDS: usize = 256;
/// Beyond this size, a family of linked goals is dear to move as one, so it moves seldom.
const SMALL_FAMILY: usize = 8;
/// One in this many places is overlooked, so that recreating is not always greedy.
const BLINK: u32 = 30;
/// One in this many goals that are linked by `after` is put in any place at all.
const WHIM: u32 = 24;

#[derive(Default)]
pub struct Ruin {
    journal: Journal,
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
            self.loose.sort_by_key(|&goal| instance.lineages[goal as usize].depth);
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
                let prev = routes.link(first).prev;
                first = if instance.is_goal(prev) { prev } else { first };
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
            self.remove_relatives(routes, rng);
        }
    }

    fn remove_relatives(&mut self, routes: &mut Routes, rng: &mut Rng) {
        let instance = routes.instance;
        let rarity = (1.0 / rng.random::<f32>()) as u32 as usize;
        for index in 0..self.journal.removed.len() {
            let (goal, _) = self.journal.removed[index];
            let family = instance.family(goal);
            if family.len().pow(2) > SMALL_FAMILY.pow(2) * rarity {
                continue;
            }
            for &relative in family {
                if routes.link(relative).owner != NOBODY {
                    self.journal.remove(routes, relative);
                }
            }
        }
    }
}

/// The node behind which a loose goal fits best. The goal that it comes after must be on a route.
pub fn best_place(routes: &Routes, goal: Node, rng: &mut Rng) -> Node {
    let instance = routes.instance;
    let demand = &instance.demands[goal as usize];
    let family = if instance.restricted { instance.family(goal) } else { &[] };
    let prices = routes.insertion_prices(goal);
    let is_whim = !family.is_empty() && rng.random_ratio(1, WHIM);
    let mut choice = Choice::new(rng.random(), is_whim);

    if let Some(owner) =
        family.iter().map(|&relative| routes.link(relative).owner).find(|&owner| owner != NOBODY)
    {
        let from = demand.after.unwrap_or(instance.start(owner));
        let places = routes.onward(from).take_while(|&node| !comes_after(routes, node, goal));
        choice.offer_all(places, &prices);
        return choice.node();
    }
    if let [_, delivery, ..] = *family {
        offer_for_pair(routes, goal, delivery, &mut choice);
    } else if !demand.pinned || demand.robots.len() > FEW_ROBOTS {
        let mut wanted = if routes.is_capped() { 2 * PLACES } else { PLACES };
        for &node in instance.neighbours.get(goal as usize) {
            let link = routes.link(node);
            if link.owner == NOBODY || !instance.allows(goal, link.owner) {
                continue;
            }
            // Nothing goes before a start or behind an end.
            let before = if instance.is_goal(node) || instance.is_end(node) { link.prev } else { node };
            let behind = if instance.is_end(node) { link.prev } else { node };
            choice.offer(behind, prices(behind));
            choice.offer(before, prices(before));
            wanted -= 1;
            if wanted == 0 {
                break;
            }
        }
        // Under a cap, a distant robot with time to spare can be the cheapest.
        if routes.is_capped() && demand.robots.len() <= MOST_ROUTE_ENDS {
            let lasts = demand.robots.iter().map(|&robot| routes.link(instance.end(robot)).prev);
            choice.offer_all(lasts, &prices);
        }
    }
    if choice.is_open() {
        let places = demand.robots.iter().flat_map(|&robot| routes.onward(instance.start(robot)));
        choice.offer_all(places, &prices);
    }
    choice.node()
}

/// Prices each place for a pick-up together with the best place for its delivery further on, on the routes
/// that pass near either.
fn offer_for_pair(routes: &Routes, pickup: Node, delivery: Node, choice: &mut Choice) {
    let (instance, costs) = (routes.instance, &routes.instance.costs);
    let near = [pickup, delivery]
        .into_iter()
        .flat_map(|goal| instance.neighbours.get(goal as usize).iter().take(2 * PLACES));
    let mut robots: Vec<u32> = near
        .map(|&node| routes.link(node).owner)
        .filter(|&owner| owner != NOBODY && instance.allows(pickup, owner))
        .collect();
    let anyone = &instance.demands[pickup as usize].robots;
    robots.push(anyone[choice.dice as usize % anyone.len()]);
    robots.sort_unstable();
    robots.dedup();
    let dwell = instance.demands[pickup as usize].dwell + instance.demands[delivery as usize].dwell;
    let (to_pickup, to_delivery, between) =
        (costs.row(pickup), costs.row(delivery), costs.get(pickup, delivery));
    for robot in robots {
        // From the end backwards. `later` is the least detour for the delivery further on.
        let (mut next, mut later) = (instance.end(robot), i64::MAX / 2);
        while next != instance.start(robot) {
            let node = routes.link(next).prev;
            let leg = i64::from(routes.link(node).leg);
            let via = |first: &[u16], last: &[u16]| {
                i64::from(first[node as usize]) + i64::from(last[next as usize]) - leg
            };
            let detour = (via(to_pickup, to_pickup) + later).min(via(to_pickup, to_delivery) + between);
            choice.offer(node, routes.price(robot, detour + dwell));
            later = later.min(via(to_delivery, to_delivery));
            next = node;
        }
    }
}

/// The cheapest place so far, kept without a branch: which place is cheaper cannot be predicted.
struct Choice {
    /// From the top: whether it is overlooked, its price in 26 bits, a tie-break in 4, and the node in 32.
    best: u64,
    /// Decides, for each node, the tie-break and whether it is overlooked.
    dice: u32,
    is_whim: bool,
}

impl Choice {
    fn new(dice: u32, is_whim: bool) -> Self {
        Self { best: u64::MAX, dice, is_whim }
    }

    /// Whether no place has been offered.
    fn is_open(&self) -> bool {
        self.best == u64::MAX
    }

    fn node(&self) -> Node {
        self.best as Node
    }

    #[inline(always)]
    fn offer_all(&mut self, nodes: impl Iterator<Item = Node>, price: &impl Fn(Node) -> i64) {
        // Over nested iterators, `for_each` makes tighter loops than `for`.
        nodes.for_each(|node| self.offer(node, price(node)));
    }

    #[inline(always)]
    fn offer(&mut self, node: Node, price: i64) {
        let roll = roll(self.dice, node);
        // A price can be negative, so it is raised first.
        let price = if self.is_whim { 0 } else { (price + (1 << 23)).clamp(0, (1 << 26) - 1) as u64 };
        let is_overlooked = roll > u32::MAX - u32::MAX / BLINK;
        self.best = self.best.min(
            u64::from(is_overlooked) << 62 | price << 36 | u64::from(roll >> 20 & 15) << 32 | u64::from(node),
        );
    }
}

/// Whether `node` is a goal whose chain of `after` leads to `goal`.
fn comes_after(routes: &Routes, node: Node, goal: Node) -> bool {
    let instance = routes.instance;
    instance.is_goal(node)
        && instance.lineages[node as usize].first == instance.lineages[goal as usize].first
        && instance.lineages[node as usize].depth > instance.lineages[goal as usize].depth
        && std::iter::successors(Some(node), |&later| instance.demands[later as usize].after)
            .any(|earlier| earlier == goal)
}
