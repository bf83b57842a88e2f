//! Conflict-based search (Sharon et al.): the least flowtime for a group of robots with given itineraries.
//!
//! Each improvement on the plain algorithm has a file of its own, and none changes the optimum.

mod astar;
mod bypass;
mod cardinal;
mod conflict;
mod constraint;
mod corridor;
mod mdd;
mod node;
mod pairwise;
mod rectangle;
mod target;
#[cfg(test)]
mod tests;

use super::traffic::Traffic;
use super::work::{Spent, Work};
use super::{Itinerary, Path, Stop};
use crate::map::{Field, Flood, Vertex};
use astar::{AStar, Aim};
use conflict::Conflict;
use constraint::{Constraint, Table};
use mdd::{Mdd, MddBuilder};
use node::{Node, Rules, Track};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

/// The search stalls once it has allocated about this much.
const MOST_BYTES: usize = 700 << 20;

/// Which improvements are on. Only tests turn any off, and a pair's search does without the heuristic.
#[derive(Clone, Copy, Debug)]
pub struct Reasoning {
    cardinal: bool,
    bypass: bool,
    pairwise: bool,
    target: bool,
    corridor: bool,
    rectangle: bool,
}

impl Reasoning {
    pub const ALL: Self =
        Self { cardinal: true, bypass: true, pairwise: true, target: true, corridor: true, rectangle: true };
}

pub enum Ending {
    /// In the order of the group.
    Solved(Vec<Path>),
    Impossible,
    /// Out of work, time or memory, with a lower bound on the group's flowtime.
    Stalled(u32),
}

pub struct Search<'a> {
    /// The robots outside the group, to be avoided where that costs nothing; and, during a run, `shown`.
    pub traffic: Traffic<'a>,
    itineraries: &'a [Itinerary],
    reasoning: Reasoning,
    /// The group's tracks that are in the traffic: those of the node in hand.
    shown: Vec<Rc<Track>>,
    astar: AStar,
    builder: MddBuilder,
    /// Solves pairs for the heuristic.
    pair: Option<Box<Search<'a>>>,
    /// What such a pair loses, by the ids of its rules; `None` if it has no solution.
    losses: FxHashMap<[u64; 2], Option<u32>>,
    /// To the mouths of corridors.
    fields: FxHashMap<Vertex, Arc<Field>>,
    rules_made: u64,
    /// Roughly what this run has allocated.
    bytes: usize,
}

impl<'a> Search<'a> {
    pub fn new(traffic: Traffic<'a>, itineraries: &'a [Itinerary], reasoning: Reasoning) -> Self {
        Self {
            traffic,
            itineraries,
            reasoning,
            shown: Vec::new(),
            astar: AStar::default(),
            builder: MddBuilder::default(),
            pair: None,
            losses: FxHashMap::default(),
            fields: FxHashMap::default(),
            rules_made: 0,
            bytes: 0,
        }
    }

    /// A robot's cheapest path, which among equals meets the fewest others.
    pub fn alone(&mut self, robot: usize, work: &mut Work) -> Result<Path, Spent> {
        self.astar
            .search(&self.traffic, &self.itineraries[robot], &Table::default(), Aim::Finish(robot), work)?
            .ok_or(Spent)
    }

    /// Solves a group that is not in the traffic, from a cheapest path for each of its robots.
    pub fn solve(&mut self, group: impl IntoIterator<Item = (usize, Path)>, work: &mut Work) -> Ending {
        let track =
            |(robot, path)| Rc::new(Track { robot, path, rules: self.extend(None, Vec::new()), heeded: 0 });
        let tracks = group.into_iter().map(track).collect();
        self.losses.clear();
        self.run(tracks, usize::MAX, work)
    }

    fn run(&mut self, tracks: Vec<Rc<Track>>, most_nodes: usize, work: &mut Work) -> Ending {
        let mut root =
            Node { tracks, conflicts: Vec::new(), settled: Rc::default(), bound: 0, informed: false };
        root.bound = root.cost();
        self.bytes = 0;
        self.shown = root.tracks.clone();
        for track in &self.shown {
            self.traffic.add(track.robot, &track.path);
        }
        for slot in 0..root.tracks.len() {
            self.find_conflicts(&mut root, slot, slot);
        }
        let mut bound = root.bound;
        let ending = self.best_first(root, &mut bound, most_nodes, work).unwrap_or(Ending::Stalled(bound));
        for track in self.shown.drain(..) {
            self.traffic.remove(track.robot, &track.path);
        }
        ending
    }

    fn best_first(
        &mut self,
        root: Node,
        bound: &mut u32,
        most_nodes: usize,
        work: &mut Work,
    ) -> Result<Ending, Spent> {
        let mut open = Open::default();
        open.push(root);
        let mut expanded = 0;
        while let Some(mut node) = open.pop() {
            *bound = node.bound;
            work.spend(node.tracks.len() + node.conflicts.len())?;
            if self.reasoning.pairwise && !node.informed {
                node.informed = true;
                let Some(more) = self.heuristic(&node, work)? else { continue };
                if node.cost() + more > node.bound {
                    node.bound = node.cost() + more;
                    open.push(node);
                    continue;
                }
            }
            let Some(conflict) = self.choose(&node, work)? else {
                return Ok(Ending::Solved(node.tracks.iter().map(|track| track.path.clone()).collect()));
            };
            expanded += 1;
            if expanded > most_nodes || self.bytes > MOST_BYTES {
                return Err(Spent);
            }
            for child in self.expand(&node, &conflict, work)? {
                open.push(child);
            }
        }
        Ok(Ending::Impossible)
    }

    fn expand(&mut self, node: &Node, conflict: &Conflict, work: &mut Work) -> Result<Vec<Node>, Spent> {
        let mut children = Vec::new();
        for (side, constraints) in
            conflict.split.get().iter().flat_map(|split| split.branches.iter().enumerate())
        {
            self.show(node);
            let Some(child) =
                self.child(node, conflict.slots[side], conflict.slots[1 - side], constraints, work)?
            else {
                continue;
            };
            if self.reasoning.bypass
                && let Some(improved) = bypass::adopt(node, &child)
            {
                return Ok(vec![improved]);
            }
            self.bytes += 8 * (child.tracks.len() + child.conflicts.len()) + 200;
            children.push(child);
        }
        Ok(children)
    }

    /// The node in which `slot` gives way to `other`, if there still are paths.
    fn child(
        &mut self,
        parent: &Node,
        slot: usize,
        other: usize,
        constraints: &[Constraint],
        work: &mut Work,
    ) -> Result<Option<Node>, Spent> {
        let graph = self.traffic.graph;
        let mut child = Node { informed: false, ..parent.clone() };
        if let &[settle @ Constraint::Settle { vertex, time }] = constraints {
            let keep_off = Constraint::keep_off(graph, vertex, time);
            Rc::make_mut(&mut child.settled).push((other, keep_off));
            let track = &parent.tracks[other];
            let rules = self.extend(Some(&track.rules), vec![settle]);
            child.tracks[other] = Rc::new(Track { path: track.path.clone(), rules, ..**track });
            for slot in (0..parent.tracks.len()).filter(|&slot| slot != other) {
                if keep_off.is_broken_by(graph, &parent.tracks[slot].path)
                    && !self.replan(&mut child, slot, &[], work)?
                {
                    return Ok(None);
                }
            }
        } else if !self.replan(&mut child, slot, constraints, work)? {
            return Ok(None);
        }
        child.bound = child.bound.max(child.cost());
        Ok(Some(child))
    }

    fn replan(
        &mut self,
        node: &mut Node,
        slot: usize,
        constraints: &[Constraint],
        work: &mut Work,
    ) -> Result<bool, Spent> {
        let old = node.tracks[slot].clone();
        let implied = node.settled[old.heeded..]
            .iter()
            .filter(|(settler, _)| *settler != slot)
            .map(|&(_, keep_off)| keep_off);
        let rules = self.extend(Some(&old.rules), implied.chain(constraints.iter().copied()).collect());
        let (robot, itinerary) = (old.robot, &self.itineraries[old.robot]);
        let table = rules.table();
        work.spend(table.len() / 8)?;
        let Some(path) = self.astar.search(&self.traffic, itinerary, &table, Aim::Finish(robot), work)?
        else {
            return Ok(false);
        };
        // With the diagram and the conflicts that it will get.
        self.bytes += 40 * path.len() + 400;
        node.tracks[slot] = Rc::new(Track { robot, path, rules, heeded: node.settled.len() });
        node.conflicts.retain(|conflict| !conflict.slots.contains(&slot));
        self.show(node);
        self.find_conflicts(node, slot, usize::MAX);
        Ok(true)
    }

    /// Adds the conflicts of `slot` with the slots below `limit`. The node must be shown.
    fn find_conflicts(&self, node: &mut Node, slot: usize, limit: usize) {
        let track = &node.tracks[slot];
        for opponent in self.traffic.opponents(track.robot, &track.path) {
            if let Some(other) = node.tracks.iter().take(limit).position(|track| track.robot == opponent) {
                let paths = [&track.path[..], &node.tracks[other].path];
                node.conflicts
                    .extend(Conflict::between(self.traffic.graph, [slot, other], paths).map(Rc::new));
            }
        }
    }

    /// Makes the traffic hold this node's paths.
    fn show(&mut self, node: &Node) {
        for (shown, track) in
            self.shown.iter_mut().zip(&node.tracks).filter(|(shown, track)| !Rc::ptr_eq(shown, track))
        {
            if shown.path != track.path {
                self.traffic.remove(shown.robot, &shown.path);
                self.traffic.add(track.robot, &track.path);
            }
            *shown = track.clone();
        }
    }

    fn extend(&mut self, parent: Option<&Rc<Rules>>, added: Vec<Constraint>) -> Rc<Rules> {
        self.rules_made += 1;
        Rc::new(Rules { id: self.rules_made, added, parent: parent.cloned(), mdd: Default::default() })
    }

    fn mdd<'t>(&mut self, track: &'t Track, work: &mut Work) -> Result<&'t Mdd, Spent> {
        if let Some(mdd) = track.rules.mdd.get() {
            return Ok(mdd);
        }
        let mdd = self.builder.build(
            self.traffic.graph,
            &self.itineraries[track.robot],
            &track.rules.table(),
            track.cost(),
            work,
        )?;
        Ok(track.rules.mdd.get_or_init(|| mdd))
    }

    fn stop_at(&mut self, vertex: Vertex) -> Stop {
        let graph = self.traffic.graph;
        if self.fields.len() * graph.len() > MOST_BYTES / 16 {
            self.fields.clear();
        }
        let field = self
            .fields
            .entry(vertex)
            .or_insert_with(|| Arc::new(Field::whole(graph, &mut Flood::new(graph), vertex)));
        Stop { vertex, dwell: 0, field: field.clone() }
    }
}

/// The leaves of the tree: least bound first, then fewest conflicts, then newest.
#[derive(Default)]
struct Open(BTreeMap<(u32, usize), Vec<Node>>);

impl Open {
    fn push(&mut self, node: Node) {
        self.0.entry((node.bound, node.conflicts.len())).or_default().push(node);
    }

    fn pop(&mut self) -> Option<Node> {
        let mut first = self.0.first_entry()?;
        if first.get().len() == 1 { first.remove().pop() } else { first.get_mut().pop() }
    }
}
