//! The routing problem: open routes from fixed starts, some with fixed ends.

use super::costs::{APART, Costs, Node};
use crate::map::Lists;
use crate::model::Objective;
use rayon::prelude::*;
use std::sync::Arc;

const NEIGHBOURS: usize = 40;

/// One goal, as the assignment sees it.
#[derive(Clone, Debug)]
pub struct Demand {
    /// The robots that may serve it and can reach it, sorted. The same for all goals linked by `after`.
    pub robots: Arc<[u32]>,
    /// Whether `robots` leaves out one that can reach it.
    pub pinned: bool,
    pub dwell: i64,
    pub after: Option<Node>,
}

/// Where a goal is in its chain of `after`.
#[derive(Clone, Copy)]
pub(super) struct Lineage {
    pub first: Node,
    /// How many goals come before it.
    pub depth: u32,
}

pub struct Instance {
    pub costs: Costs,
    pub demands: Vec<Demand>,
    pub objective: Objective,
    /// What each robot has to do before its route begins.
    pub(super) head_starts: Vec<i64>,
    pub(super) has_end: Vec<bool>,
    /// For each goal, the nearest nodes that can share a route with it, nearest first.
    pub(super) neighbours: Lists,
    /// For each goal.
    pub(super) lineages: Vec<Lineage>,
    /// For the first goal of a chain, all the goals linked to it, itself too. Empty for any other goal.
    families: Vec<Vec<Node>>,
    /// Whether any goal is pinned or linked.
    pub(super) restricted: bool,
}

impl Instance {
    pub fn new(
        costs: Costs,
        demands: Vec<Demand>,
        has_end: Vec<bool>,
        head_starts: Vec<i64>,
        objective: Objective,
    ) -> Self {
        let (lineages, families) = trace_families(&demands);
        let restricted = demands.iter().any(|demand| demand.pinned || demand.after.is_some());
        let neighbours = Lists::default();
        let mut instance = Self {
            costs,
            demands,
            objective,
            head_starts,
            has_end,
            neighbours,
            lineages,
            families,
            restricted,
        };
        let goals = (0..instance.goals() as Node).into_par_iter().with_min_len(128);
        let lists: Vec<Vec<Node>> = goals.map(|goal| instance.nearest(goal)).collect();
        for list in lists {
            instance.neighbours.push(list);
        }
        instance
    }

    fn nearest(&self, goal: Node) -> Vec<Node> {
        let mut found: Vec<(u16, Node)> = Vec::with_capacity(4 * NEIGHBOURS);
        let mut limit = APART;
        for (node, &cost) in (0..).zip(self.costs.row(goal)) {
            if cost < limit && node != goal && self.can_meet(goal, node) {
                found.push((cost, node));
                if found.len() == 4 * NEIGHBOURS {
                    let (_, &mut (first_dropped, _), _) = found.select_nth_unstable(NEIGHBOURS);
                    limit = first_dropped;
                    found.truncate(NEIGHBOURS);
                }
            }
        }
        found.sort_unstable();
        found.into_iter().take(NEIGHBOURS).map(|(_, node)| node).collect()
    }

    /// Whether a goal can be on one route with a node that it can reach. An open end is no place.
    pub(super) fn can_meet(&self, goal: Node, node: Node) -> bool {
        match (node as usize).checked_sub(self.goals()) {
            None if !self.restricted => true,
            None => {
                let (one, other) = (&self.demands[goal as usize], &self.demands[node as usize]);
                !one.pinned
                    || !other.pinned
                    || one.robots.iter().any(|robot| other.robots.binary_search(robot).is_ok())
            }
            Some(robot) if robot < self.robots() => self.allows(goal, robot as u32),
            Some(end) => self.has_end[end - self.robots()] && self.allows(goal, (end - self.robots()) as u32),
        }
    }

    /// Whether a robot that can reach the goal may serve it.
    #[inline]
    pub(super) fn allows(&self, goal: Node, robot: u32) -> bool {
        !self.restricted || {
            let demand = &self.demands[goal as usize];
            !demand.pinned || demand.robots.binary_search(&robot).is_ok()
        }
    }

    /// The goals linked to this one by `after`, itself too, earlier ones first. Empty if there are none.
    pub(super) fn family(&self, goal: Node) -> &[Node] {
        &self.families[self.lineages[goal as usize].first as usize]
    }

    pub fn goals(&self) -> usize {
        self.demands.len()
    }

    pub fn robots(&self) -> usize {
        self.has_end.len()
    }

    #[inline]
    pub(super) fn is_goal(&self, node: Node) -> bool {
        (node as usize) < self.goals()
    }

    #[inline]
    pub(super) fn is_end(&self, node: Node) -> bool {
        node as usize >= self.goals() + self.robots()
    }

    pub(super) fn start(&self, robot: u32) -> Node {
        self.goals() as Node + robot
    }

    pub(super) fn end(&self, robot: u32) -> Node {
        (self.goals() + self.robots()) as Node + robot
    }
}

/// An instance's `lineages` and `families`.
fn trace_families(demands: &[Demand]) -> (Vec<Lineage>, Vec<Vec<Node>>) {
    let mut lineages: Vec<Lineage> =
        (0..demands.len() as Node).map(|goal| Lineage { first: goal, depth: 0 }).collect();
    let mut later = vec![Vec::new(); demands.len()];
    for (goal, demand) in demands.iter().enumerate() {
        if let Some(earlier) = demand.after {
            later[earlier as usize].push(goal as Node);
        }
    }
    let mut families = vec![Vec::new(); demands.len()];
    for root in (0..demands.len()).filter(|&goal| demands[goal].after.is_none() && !later[goal].is_empty()) {
        let (mut family, mut index) = (vec![root as Node], 0);
        while let Some(&goal) = family.get(index) {
            for &next in &later[goal as usize] {
                lineages[next as usize] =
                    Lineage { first: root as Node, depth: lineages[goal as usize].depth + 1 };
                family.push(next);
            }
            index += 1;
        }
        families[root] = family;
    }
    (lineages, families)
}
