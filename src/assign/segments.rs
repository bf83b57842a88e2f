//! Moves of whole stretches of route, too long for ruin and recreate: reversal, tail exchange and hand-over.
//! Each makes a goal adjacent to one of its neighbours, and is priced in constant time for flowtime.

use super::routes::Journal;
use super::{Node, Routes};
use crate::model::Rng;
use rand::RngExt;

const NEAREST: usize = 8;

/// The goals strictly between two nodes of one route.
#[derive(Clone, Copy)]
struct Gap {
    before: Node,
    after: Node,
}

/// How some goals would stand in a gap. The lesser is the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    /// The cost of the legs that would tie them to its sides.
    ties: i64,
    is_reversed: bool,
}

#[derive(Default)]
pub struct Segments {
    journal: Journal,
    /// What has been lifted out of each of two gaps.
    goals: [Vec<Node>; 2],
}

impl Segments {
    /// Tries one random move at `goal`, and makes it if the energy stays within `ceiling`.
    pub fn attempt(&mut self, routes: &mut Routes, goal: Node, ceiling: i64, rng: &mut Rng) -> bool {
        let instance = routes.instance;
        let neighbours = instance.neighbours.get(goal as usize);
        // One draw decides the neighbour, the direction and the kind of move.
        let bits: u32 = rng.random();
        let Some(&other) = neighbours.get(bits as usize % NEAREST) else { return false };
        let (own, theirs) = (routes.link(goal), routes.link(other));
        let (start, end) = (instance.start(own.owner), instance.end(own.owner));
        let (forward, kind) = (bits >> 8 & 1 == 1, bits >> 9 & 3);
        if instance.is_end(other) {
            return false;
        }
        if own.owner == theirs.owner {
            return match kind {
                0 => self.reverse(routes, [own.prev, routes.link(end).prev], ceiling),
                1 => self.reverse(routes, [start, goal], ceiling),
                _ if forward || !instance.is_goal(other) => self.reverse(routes, [goal, other], ceiling),
                _ => self.reverse(routes, [own.prev, theirs.prev], ceiling),
            };
        }
        let given = if forward {
            Gap { before: own.prev, after: end }
        } else {
            Gap { before: start, after: own.next }
        };
        let taken = match kind {
            0 => Gap { before: other, after: theirs.next },
            1 if instance.is_goal(other) => Gap { before: instance.start(theirs.owner), after: other },
            _ => Gap { before: other, after: instance.end(theirs.owner) },
        };
        self.exchange(routes, [given, taken], ceiling)
    }

    /// Cuts one route behind both nodes and reverses the part between the cuts.
    fn reverse(&mut self, routes: &mut Routes, [a, b]: [Node; 2], ceiling: i64) -> bool {
        let (costs, one, other) = (&routes.instance.costs, routes.link(a), routes.link(b));
        if a == b || one.next == b || other.next == a {
            return false;
        }
        let extra = costs.get(a, b) + costs.get(one.next, other.next) - i64::from(one.leg + other.leg);
        let predicted = routes.energy() + routes.price(one.owner, extra);
        if predicted > ceiling {
            return false;
        }
        let (first, last) = if routes.onward(a).any(|node| node == b) { (a, b) } else { (b, a) };
        let gap = Gap { before: first, after: routes.link(last).next };
        self.journal.clear();
        self.lift(routes, gap, 0);
        self.drop_into(routes, gap, 0, true);
        self.settle(routes, [one.owner; 2], predicted)
    }

    /// Swaps the contents of gaps on two routes, each turned the cheaper way round.
    fn exchange(&mut self, routes: &mut Routes, gaps: [Gap; 2], ceiling: i64) -> bool {
        let owners = gaps.map(|gap| routes.link(gap.before).owner);
        let fits = [fit(routes, gaps[1], gaps[0]), fit(routes, gaps[0], gaps[1])];
        let mut extras = [0, 1].map(|side| fits[side].ties - ties(routes, gaps[side]));
        if routes.is_capped() {
            let shift = inner_time(routes, gaps[1]) - inner_time(routes, gaps[0]);
            extras = [extras[0] + shift, extras[1] - shift];
        }
        let predicted =
            routes.energy() + routes.price(owners[0], extras[0]) + routes.price(owners[1], extras[1]);
        if predicted > ceiling {
            return false;
        }
        self.journal.clear();
        self.lift(routes, gaps[0], 0);
        self.lift(routes, gaps[1], 1);
        self.drop_into(routes, gaps[0], 1, fits[0].is_reversed);
        self.drop_into(routes, gaps[1], 0, fits[1].is_reversed);
        self.settle(routes, owners, predicted)
    }

    fn lift(&mut self, routes: &mut Routes, gap: Gap, slot: usize) {
        self.goals[slot].clear();
        self.goals[slot].extend(contents(routes, gap));
        for &goal in &self.goals[slot] {
            self.journal.remove(routes, goal);
        }
    }

    fn drop_into(&mut self, routes: &mut Routes, gap: Gap, slot: usize, reversed: bool) {
        let mut behind = gap.before;
        for &goal in &self.goals[slot] {
            self.journal.insert(routes, goal, behind);
            behind = if reversed { behind } else { goal };
        }
    }

    fn settle(&mut self, routes: &mut Routes, owners: [u32; 2], predicted: i64) -> bool {
        debug_assert_eq!(routes.energy(), predicted);
        let lawful = owners.iter().all(|&robot| routes.is_lawful(robot));
        if !lawful {
            self.journal.undo(routes);
        }
        lawful
    }
}

fn contents(routes: &Routes, gap: Gap) -> impl Iterator<Item = Node> {
    routes.onward(gap.before).skip(1).take_while(move |&goal| goal != gap.after)
}

/// The first and the last goal in a gap.
fn extremes(routes: &Routes, gap: Gap) -> Option<(Node, Node)> {
    let first = routes.link(gap.before).next;
    (first != gap.after).then(|| (first, routes.link(gap.after).prev))
}

/// The cost of the legs that tie a gap's contents to its sides.
fn ties(routes: &Routes, gap: Gap) -> i64 {
    i64::from(
        routes.link(gap.before).leg + extremes(routes, gap).map_or(0, |(_, last)| routes.link(last).leg),
    )
}

/// Of the contents of `source` in `target`, turned the cheaper way round.
fn fit(routes: &Routes, source: Gap, target: Gap) -> Fit {
    let costs = &routes.instance.costs;
    let tied = |first: Node, last: Node, is_reversed: bool| Fit {
        ties: costs.get(target.before, first) + costs.get(last, target.after),
        is_reversed,
    };
    match extremes(routes, source) {
        Some((first, last)) => tied(first, last, false).min(tied(last, first, true)),
        None => Fit { ties: costs.get(target.before, target.after), is_reversed: false },
    }
}

fn inner_time(routes: &Routes, gap: Gap) -> i64 {
    let time = |goal: Node| {
        let link = routes.link(goal);
        routes.instance.demands[goal as usize].dwell
            + if link.next == gap.after { 0 } else { i64::from(link.leg) }
    };
    contents(routes, gap).map(time).sum()
}
