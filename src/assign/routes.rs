//! A set of routes, as linked lists whose costs are kept up to date.

use super::{Instance, Node};
use crate::model::Objective;

/// The owner of a goal that is on no route.
pub const NOBODY: u32 = u32::MAX;
/// What a unit of time beyond the cap costs, on top of itself.
const OVERTIME: i64 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Link {
    pub prev: Node,
    pub next: Node,
    pub owner: u32,
    /// The cost of going on to `next`.
    pub leg: u32,
}

#[derive(Clone)]
pub struct Routes<'a> {
    pub(super) instance: &'a Instance,
    links: Vec<Link>,
    times: Vec<i64>,
    /// Annealing minimises this: the flowtime, plus a penalty for each route that runs beyond `cap`.
    /// A cap just under the best makespan so far turns that objective into a sum over routes.
    energy: i64,
    cap: i64,
    overtime: i64,
}

impl<'a> Routes<'a> {
    /// Routes that hold no goal yet.
    pub fn empty(instance: &'a Instance) -> Self {
        let loose = Link { prev: 0, next: 0, owner: NOBODY, leg: 0 };
        let links = vec![loose; instance.costs.nodes];
        let mut routes = Self {
            instance,
            links,
            times: instance.head_starts.clone(),
            energy: 0,
            cap: 0,
            overtime: OVERTIME,
        };
        for robot in 0..instance.robots() as u32 {
            let (start, end) = (instance.start(robot), instance.end(robot));
            routes.links[start as usize].owner = robot;
            routes.links[end as usize].owner = robot;
            routes.times[robot as usize] += routes.join(start, end);
        }
        routes.set_cap(i64::MAX);
        routes
    }

    /// Like `clone_from`, without allocating.
    pub(super) fn copy_from(&mut self, other: &Self) {
        self.links.copy_from_slice(&other.links);
        self.times.copy_from_slice(&other.times);
        self.energy = other.energy;
        self.cap = other.cap;
        self.overtime = other.overtime;
    }

    /// Takes over one robot's route. The caller sees to it that each goal ends up on exactly one.
    pub(super) fn copy_route(&mut self, other: &Routes, robot: u32) {
        for node in other.onward(self.instance.start(robot)).chain([self.instance.end(robot)]) {
            self.links[node as usize] = other.link(node);
        }
        self.lengthen(robot, other.time(robot) - self.time(robot));
    }

    pub(super) fn time(&self, robot: u32) -> i64 {
        self.times[robot as usize]
    }

    #[inline]
    pub(super) fn link(&self, node: Node) -> Link {
        self.links[node as usize]
    }

    /// A robot's goals in order.
    pub fn route(&self, robot: u32) -> impl Iterator<Item = Node> {
        self.onward(self.instance.start(robot)).skip(1)
    }

    /// `node` and the goals after it: the nodes behind which a goal can be put.
    pub(super) fn onward(&self, node: Node) -> impl Iterator<Item = Node> {
        std::iter::successors(Some(node), |&node| {
            Some(self.link(node).next).filter(|&next| self.instance.is_goal(next))
        })
    }

    pub fn to_lists(&self) -> Vec<Vec<usize>> {
        (0..self.times.len() as u32)
            .map(|robot| self.route(robot).map(|goal| goal as usize).collect())
            .collect()
    }

    /// The value of the objective, then its tie-break.
    pub fn key(&self) -> (i64, i64) {
        if self.is_capped() || self.instance.objective != Objective::Flowtime {
            return self.instance.objective.key(self.times.iter().copied());
        }
        (self.energy, 0)
    }

    pub(super) fn flowtime(&self) -> i64 {
        self.times.iter().sum()
    }

    pub(super) fn energy(&self) -> i64 {
        self.energy
    }

    pub(super) fn is_capped(&self) -> bool {
        self.cap != i64::MAX
    }

    pub(super) fn set_cap(&mut self, cap: i64) {
        self.set_strict_cap(cap, 1);
    }

    /// A cap beyond which time costs `strictness` times the usual penalty.
    pub(super) fn set_strict_cap(&mut self, cap: i64, strictness: i64) {
        self.cap = cap;
        self.overtime = strictness * OVERTIME;
        self.energy = self.times.iter().map(|&time| self.weigh(time)).sum();
    }

    #[inline]
    fn weigh(&self, time: i64) -> i64 {
        time + self.overtime * (time.max(self.cap) - self.cap)
    }

    /// The change of energy if a route takes `extra` longer.
    #[inline]
    pub(super) fn price(&self, robot: u32, extra: i64) -> i64 {
        if !self.is_capped() {
            return extra;
        }
        let time = self.times[robot as usize];
        self.weigh(time + extra) - self.weigh(time)
    }

    /// The change of energy if a loose goal is put behind `node`.
    #[inline]
    pub(super) fn insertion_price(&self, goal: Node, node: Node) -> i64 {
        self.insertion_prices(goal)(node)
    }

    /// The same for many nodes, with what depends on the goal looked up once.
    #[inline(always)]
    pub(super) fn insertion_prices(&self, goal: Node) -> impl Fn(Node) -> i64 {
        let (row, dwell) = (self.instance.costs.row(goal), self.instance.demands[goal as usize].dwell);
        let links = &self.links[..row.len()];
        move |node| {
            let link = links[node as usize];
            let detour =
                i64::from(row[node as usize]) + i64::from(row[link.next as usize]) - i64::from(link.leg);
            self.price(link.owner, detour + dwell)
        }
    }

    /// Puts a loose goal behind `node`.
    pub(super) fn insert(&mut self, goal: Node, node: Node) {
        let Link { next, owner, leg, .. } = self.link(node);
        self.links[goal as usize].owner = owner;
        let detour = self.join(node, goal) + self.join(goal, next) - i64::from(leg);
        self.lengthen(owner, detour + self.instance.demands[goal as usize].dwell);
    }

    /// Takes a goal off its route, and returns the node that it was behind.
    pub(super) fn remove(&mut self, goal: Node) -> Node {
        let Link { prev, next, owner, leg } = self.link(goal);
        self.links[goal as usize].owner = NOBODY;
        let detour = i64::from(self.link(prev).leg + leg) - self.join(prev, next);
        self.lengthen(owner, -detour - self.instance.demands[goal as usize].dwell);
        prev
    }

    #[inline]
    fn join(&mut self, from: Node, to: Node) -> i64 {
        let cost = self.instance.costs.get(from, to);
        let link = &mut self.links[from as usize];
        link.next = to;
        link.leg = cost as u32;
        self.links[to as usize].prev = from;
        cost
    }

    #[inline]
    fn lengthen(&mut self, robot: u32, extra: i64) {
        self.energy += self.price(robot, extra);
        self.times[robot as usize] += extra;
    }

    /// Whether a route keeps every pin and every `after`.
    pub(super) fn is_lawful(&self, robot: u32) -> bool {
        if !self.instance.restricted {
            return true;
        }
        let mut served = rustc_hash::FxHashSet::default();
        self.route(robot).all(|goal| {
            let family = self.instance.family(goal);
            let in_order =
                self.instance.demands[goal as usize].after.is_none_or(|earlier| served.contains(&earlier));
            if !family.is_empty() {
                served.insert(goal);
            }
            in_order && self.instance.allows(goal, robot)
        })
    }
}

/// The removals and insertions of one move, so that it can be taken back.
#[derive(Default)]
pub(super) struct Journal {
    /// Each goal, with the node that it was behind.
    pub removed: Vec<(Node, Node)>,
    inserted: Vec<Node>,
}

impl Journal {
    pub fn clear(&mut self) {
        self.removed.clear();
        self.inserted.clear();
    }

    /// All removals of a move come before its insertions.
    pub fn remove(&mut self, routes: &mut Routes, goal: Node) {
        self.removed.push((goal, routes.remove(goal)));
    }

    pub fn insert(&mut self, routes: &mut Routes, goal: Node, behind: Node) {
        routes.insert(goal, behind);
        self.inserted.push(goal);
    }

    pub fn undo(&mut self, routes: &mut Routes) {
        while let Some(goal) = self.inserted.pop() {
            routes.remove(goal);
        }
        while let Some((goal, behind)) = self.removed.pop() {
            routes.insert(goal, behind);
        }
    }
}
