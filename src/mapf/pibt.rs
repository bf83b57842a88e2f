//! One joint step by priority inheritance with backtracking (Okumura et al., "PIBT"), with the swap of
//! Okumura's "Improving LaCAM for scalable eventually optimal multi-agent pathfinding".

use super::Itinerary;
use super::itinerary::Progress;
use crate::map::{Graph, NO_VERTEX, Vertex};
use crate::model::Rng;
use rand::RngExt;

const NOBODY: usize = usize::MAX;
/// Pushes nest no deeper, which bounds the stack.
const DEEPEST_PUSH: usize = 400;

/// Where a robot is, and how far it has come.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct State {
    pub at: Vertex,
    pub progress: Progress,
}

/// For each robot.
pub type Configuration = [State];

pub struct Pibt<'a> {
    graph: &'a Graph,
    itineraries: &'a [Itinerary],
    now: Vec<State>,
    next: Vec<Vertex>,
    /// For each vertex: who is on it, and who will be.
    occupant: Vec<usize>,
    claimant: Vec<usize>,
    /// On a roadmap: the vertices that decided steps sweep.
    swept: Vec<bool>,
    pub rng: Rng,
}

impl<'a> Pibt<'a> {
    pub fn new(graph: &'a Graph, itineraries: &'a [Itinerary], rng: Rng) -> Self {
        let (occupant, claimant, swept) =
            (vec![NOBODY; graph.len()], vec![NOBODY; graph.len()], vec![false; graph.len()]);
        Self { graph, itineraries, now: Vec::new(), next: Vec::new(), occupant, claimant, swept, rng }
    }

    /// The next configuration, in which the `forced` robots make the given steps and the others decide in
    /// `order`. `None` if that leads to a conflict.
    pub fn step(
        &mut self,
        from: &Configuration,
        order: &[u32],
        forced: &[(usize, Vertex)],
    ) -> Option<Vec<State>> {
        self.now.clear();
        self.now.extend(from);
        self.next.clear();
        self.next.resize(from.len(), NO_VERTEX);
        for (robot, state) in from.iter().enumerate() {
            self.occupant[state.at as usize] = robot;
        }
        let valid = forced.iter().all(|&(robot, to)| self.force(robot, to))
            && order
                .iter()
                .all(|&robot| self.next[robot as usize] != NO_VERTEX || self.decide(robot as usize));
        for (&State { at, .. }, &to) in from.iter().zip(&self.next) {
            self.occupant[at as usize] = NOBODY;
            if to != NO_VERTEX {
                self.claimant[to as usize] = NOBODY;
                for &covered in self.graph.sweep(at, to) {
                    self.swept[covered as usize] = false;
                }
            }
        }
        let steps = self.itineraries.iter().zip(from).zip(&self.next);
        let advanced = steps.map(|((itinerary, state), &to)| State {
            at: to,
            progress: itinerary.advance(state.progress, state.at, to),
        });
        valid.then(|| advanced.collect())
    }

    fn force(&mut self, robot: usize, to: Vertex) -> bool {
        let allowed = self.is_open(robot, to) && self.blockers(robot, to).next().is_none();
        if allowed {
            self.commit(robot, to);
        }
        allowed
    }

    fn decide(&mut self, robot: usize) -> bool {
        if self.graph.is_grid() {
            return self.push_on_grid(robot, 0);
        }
        self.push_on_roadmap(robot, &[], 0);
        true
    }

    /// Whether a step is compatible with those decided so far.
    fn is_open(&self, robot: usize, to: Vertex) -> bool {
        let at = self.now[robot].at;
        let other = self.occupant[to as usize];
        self.claimant[to as usize] == NOBODY
            && !self.swept[to as usize]
            && (other == NOBODY || self.next[other] != at)
            && self.graph.sweep(at, to).iter().all(|&covered| self.claimant[covered as usize] == NOBODY)
    }

    /// The other robots that now stand on a step's sweep.
    fn blockers(&self, robot: usize, to: Vertex) -> impl Iterator<Item = usize> {
        let covered =
            self.graph.sweep(self.now[robot].at, to).iter().map(|&covered| self.occupant[covered as usize]);
        covered.filter(move |&other| other != NOBODY && other != robot)
    }

    fn commit(&mut self, robot: usize, to: Vertex) {
        self.next[robot] = to;
        self.claimant[to as usize] = robot;
        for &covered in self.graph.sweep(self.now[robot].at, to) {
            self.swept[covered as usize] = true;
        }
    }

    /// The steps from a vertex to a robot's target; `None` if it has none.
    fn steps(&self, robot: usize, from: Vertex) -> Option<u32> {
        self.itineraries[robot]
            .target(self.now[robot].progress)
            .map(|target| target.field.steps(self.graph, from))
    }

    /// Lower is better: nearer to the target, or at rest for a robot without one; then vacant; then by chance.
    fn rank(&mut self, robot: usize, to: Vertex) -> u64 {
        let steps = self.steps(robot, to).unwrap_or(u32::from(to != self.now[robot].at));
        let taken = ![NOBODY, robot].contains(&self.occupant[to as usize]);
        u64::from(steps) << 17 | u64::from(taken) << 16 | u64::from(self.rng.random::<u16>())
    }

    fn push_on_grid(&mut self, robot: usize, depth: usize) -> bool {
        let at = self.now[robot].at;
        let (mut ranked, mut count) = ([(0, at); 5], 0);
        for to in self.graph.steps(at) {
            ranked[count] = (self.rank(robot, to), to);
            count += 1;
        }
        let ranked = &mut ranked[..count];
        ranked.sort_unstable();
        let (_, wanted) = ranked[0];
        let partner = self.swap_partner(robot, wanted);
        if partner.is_some() {
            ranked.reverse();
        }
        for (index, &(_, to)) in ranked.iter().enumerate() {
            let other = self.occupant[to as usize];
            let must_push = other != NOBODY && other != robot && self.next[other] == NO_VERTEX;
            if !self.is_open(robot, to) || (must_push && depth >= DEEPEST_PUSH) {
                continue;
            }
            self.commit(robot, to);
            if must_push && !self.push_on_grid(other, depth + 1) {
                continue;
            }
            if let Some(partner) = partner.filter(|&partner| index == 0 && self.next[partner] == NO_VERTEX) {
                self.force(partner, at);
            }
            return true;
        }
        self.commit(robot, at);
        false
    }

    /// The robot that this one should draw back to a junction, because they must change places.
    fn swap_partner(&self, robot: usize, wanted: Vertex) -> Option<usize> {
        let at = self.now[robot].at;
        if wanted == at {
            return None;
        }
        let ahead = Some(self.occupant[wanted as usize])
            .filter(|&other| other != NOBODY && self.next[other] == NO_VERTEX);
        let beside = self
            .graph
            .neighbours(at)
            .iter()
            .filter(|&&vertex| vertex != wanted)
            .map(|&vertex| self.occupant[vertex as usize]);
        let partner = ahead.filter(|&other| self.must_swap(robot, other, at, wanted));
        let partner = partner.or_else(|| {
            beside.filter(|&other| other != NOBODY).find(|&other| self.must_swap(other, robot, at, wanted))
        });
        partner.filter(|_| self.leads_to_junction(wanted, at))
    }

    /// Whether pushing `pushed` along the passage from `behind` through `ahead` leaves it on the wrong side.
    fn must_swap(&self, pusher: usize, pushed: usize, mut behind: Vertex, mut ahead: Vertex) -> bool {
        let advances = |behind, ahead| self.steps(pusher, ahead) < self.steps(pusher, behind);
        let mut dead_end = false;
        while !dead_end && advances(behind, ahead) {
            match self.ways_on(behind, ahead) {
                (0, _) => dead_end = true,
                (1, next) => (behind, ahead) = (ahead, next),
                _ => return false,
            }
        }
        let wants_out =
            self.steps(pushed, behind).map_or(dead_end, |steps| Some(steps) < self.steps(pushed, ahead));
        wants_out && (dead_end || self.steps(pusher, behind) == Some(0))
    }

    fn leads_to_junction(&self, origin: Vertex, mut ahead: Vertex) -> bool {
        let mut behind = origin;
        while ahead != origin {
            match self.ways_on(behind, ahead) {
                (1, next) => (behind, ahead) = (ahead, next),
                (ways, _) => return ways > 1,
            }
        }
        false
    }

    /// How many ways lead on from `ahead`, and one of them. A nook with its owner in it is no way.
    fn ways_on(&self, behind: Vertex, ahead: Vertex) -> (usize, Vertex) {
        let is_home = |vertex: Vertex| {
            let robot = self.occupant[vertex as usize];
            self.graph.neighbours(vertex).len() == 1
                && robot != NOBODY
                && self.steps(robot, vertex) == Some(0)
        };
        let ways = self.graph.neighbours(ahead).iter().filter(|&&next| next != behind && !is_home(next));
        ways.fold((0, ahead), |(count, _), &next| (count + 1, next))
    }

    /// On a roadmap nobody follows within a step, so a robot waits while those in its way move off.
    /// Returns whether this one is leaving, now or once its own way is clear.
    fn push_on_roadmap(&mut self, robot: usize, wanted: &[Vertex], depth: usize) -> bool {
        let (graph, at) = (self.graph, self.now[robot].at);
        let mut ranked: Vec<_> =
            graph.steps(at).map(|to| ((wanted.contains(&to), self.rank(robot, to)), to)).collect();
        ranked.sort_unstable();
        // Marked as decided, so that nobody pushes it back. Waiting is always possible.
        self.next[robot] = at;
        let mut leaving = false;
        for (_, to) in ranked {
            if to == at && wanted.is_empty() {
                break;
            }
            if to == at
                || graph.sweep(at, to).iter().any(|&covered| self.claimant[covered as usize] != NOBODY)
            {
                continue;
            }
            let blockers: Vec<usize> = self.blockers(robot, to).collect();
            if blockers.is_empty() && !self.swept[to as usize] {
                self.commit(robot, to);
                return true;
            }
            leaving = blockers.into_iter().all(|other| match self.next[other] {
                NO_VERTEX => {
                    depth < DEEPEST_PUSH && self.push_on_roadmap(other, graph.sweep(at, to), depth + 1)
                }
                decided => decided != self.now[other].at,
            });
            if leaving {
                break;
            }
        }
        self.commit(robot, at);
        leaving
    }
}
