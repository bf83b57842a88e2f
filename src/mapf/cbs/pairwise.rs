//! The weighted dependency graph (Li et al., "Improved heuristics for multi-agent path finding with
//! conflict-based search"): solve each pair in conflict alone, then find the least that the robots must pay
//! between them to cover what every pair lost.

use super::node::{Node, Track};
use super::{Ending, Reasoning, Search};
use crate::mapf::traffic::Traffic;
use crate::mapf::work::{Spent, Work};
use std::rc::Rc;

/// A pair's own search stops here with the bound that it has reached.
const PAIR_NODES: usize = 24;
/// Beyond this many trials, a cover is bounded instead of solved.
const COVER_TRIALS: u32 = 3000;

/// Two slots, and how much they lose together.
type Dependency = (usize, usize, u32);

impl Search<'_> {
    /// A lower bound on the cost still to come. `None` if some pair has no solution.
    pub(super) fn heuristic(&mut self, node: &Node, work: &mut Work) -> Result<Option<u32>, Spent> {
        let ordered = |[a, b]: [usize; 2]| (a.min(b), a.max(b));
        let mut pairs: Vec<_> = node.conflicts.iter().map(|conflict| ordered(conflict.slots)).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let mut dependencies = Vec::new();
        for (a, b) in pairs {
            let Some(loss) = self.loss([&node.tracks[a], &node.tracks[b]], work)? else { return Ok(None) };
            if loss > 0 {
                dependencies.push((a, b, loss));
            }
        }
        Ok(Some(least_cover(dependencies)))
    }

    fn loss(&mut self, tracks: [&Rc<Track>; 2], work: &mut Work) -> Result<Option<u32>, Spent> {
        let key = tracks.map(|track| track.rules.id);
        if let Some(&known) = self.losses.get(&key) {
            return Ok(known);
        }
        let (graph, itineraries) = (self.traffic.graph, self.itineraries);
        let reasoning = Reasoning { pairwise: false, ..self.reasoning };
        let pair = self
            .pair
            .get_or_insert_with(|| Box::new(Search::new(Traffic::new(graph, []), itineraries, reasoning)));
        let alone: u32 = tracks.iter().map(|track| track.cost()).sum();
        let tracks = tracks.map(|track| {
            Rc::new(Track { path: track.path.clone(), rules: track.rules.clone(), heeded: 0, ..**track })
        });
        let loss = match pair.run(tracks.to_vec(), PAIR_NODES, work) {
            Ending::Solved(paths) => {
                Some(paths.iter().map(|path| path.len() as u32 - 1).sum::<u32>() - alone)
            }
            Ending::Stalled(bound) => Some(bound - alone),
            Ending::Impossible => None,
        };
        self.bytes += 64;
        work.spend(1)?;
        self.losses.insert(key, loss);
        Ok(loss)
    }
}

/// The least sum of payments such that each dependency's two robots pay its loss between them.
pub fn least_cover(mut dependencies: Vec<Dependency>) -> u32 {
    let mut total = 0;
    while let Some(&(first, ..)) = dependencies.first() {
        let (mut members, mut edges, mut index) = (vec![first], Vec::new(), 0);
        while let Some(&member) = members.get(index) {
            for (a, b, loss) in dependencies.extract_if(.., |&mut (a, b, _)| a == member || b == member) {
                let other = if a == member { b } else { a };
                let position = members.iter().position(|&known| known == other).unwrap_or(members.len());
                if position == members.len() {
                    members.push(other);
                }
                edges.push((index, position, loss));
            }
            index += 1;
        }
        let mut cover = Cover { edges, best: u32::MAX, trials: 0 };
        cover.branch(0, &vec![0; members.len()], 0);
        total +=
            if cover.trials > COVER_TRIALS { cover.bound(0, &vec![0; members.len()]) } else { cover.best };
    }
    total
}

/// Branch and bound over one connected set of robots. An edge names its earlier robot first.
struct Cover {
    edges: Vec<Dependency>,
    best: u32,
    trials: u32,
}

impl Cover {
    /// `owed` is the least that each robot from `next` on must pay, given the earlier ones' payments.
    fn branch(&mut self, next: usize, owed: &[u32], paid: u32) {
        self.trials += 1;
        if self.trials > COVER_TRIALS || paid + self.bound(next, owed) >= self.best {
            return;
        }
        if next == owed.len() {
            self.best = paid;
            return;
        }
        let own: Vec<Dependency> = self.edges.iter().copied().filter(|&(robot, ..)| robot == next).collect();
        let most =
            own.iter().map(|&(_, other, loss)| loss.saturating_sub(owed[other])).fold(owed[next], u32::max);
        for payment in (owed[next]..=most).rev() {
            let mut owed = owed.to_vec();
            for &(_, other, loss) in &own {
                owed[other] = owed[other].max(loss.saturating_sub(payment));
            }
            self.branch(next + 1, &owed, paid + payment);
        }
    }

    /// What is owed, plus the shortfall on a set of edges that share no robot.
    fn bound(&self, next: usize, owed: &[u32]) -> u32 {
        let mut matched = vec![false; owed.len()];
        let mut bound: u32 = owed[next..].iter().sum();
        for &(a, b, loss) in self.edges.iter().rev().take_while(|&&(robot, ..)| robot >= next) {
            if !matched[a] && !matched[b] && loss > owed[a] + owed[b] {
                bound += loss - owed[a] - owed[b];
                (matched[a], matched[b]) = (true, true);
            }
        }
        bound
    }
}
