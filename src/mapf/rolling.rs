//! Paths on a grid for a fleet whose itineraries keep changing.
//!
//! Every robot always has a path that is free of conflicts for ever. A change takes a few of them out and plans them
//! again, and is taken back if that fails. Robots without work count for nothing, and so make way for all others.

use super::sipp::{Heed, Query, Sipp};
use super::traffic::Traffic;
use super::work::Work;
use super::{ANY_TIME, FOREVER, Failure, Itinerary, Path, Patience, find};
use crate::map::{Graph, Vertex};
use crate::model::{Budget, Rng};
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use std::collections::VecDeque;

/// How many robots a change may make way, beyond its group.
const MOST_EVICTIONS: usize = 12;
const LARGEST_GROUP: usize = 4;
/// In states expanded: for one change, on top of a few for each vertex.
const CHANGE_WORK: u64 = 20_000;
/// After so many steps without a way to its next stop, all robots are planned together for one.
const MOST_STEPS_STUCK: u32 = 3;
const PATIENCE: Patience = Patience { cbs: 20_000, fallback: 200, hurried: true };

/// What a robot is to do from now on.
pub struct Errands {
    pub itinerary: Itinerary,
    /// Whether its time counts.
    pub is_at_work: bool,
}

pub struct Rolling<'a> {
    traffic: Traffic<'a>,
    /// Has nobody in it.
    empty: Traffic<'a>,
    /// Each begins where its robot is now.
    paths: Vec<Path>,
    stuck_for: Vec<u32>,
    sipp: Sipp,
    rng: Rng,
}

/// A robot that a change has taken out, with the cost and the path that it had.
struct Taken {
    robot: usize,
    cost: u64,
    path: Path,
}

impl Errands {
    /// When a path has done all of them, if it does.
    fn finish(&self, path: &[Vertex]) -> Option<u32> {
        let (itinerary, ends) = (&self.itinerary, self.itinerary.service_ends(path));
        let is_home = itinerary.end.as_ref().is_none_or(|end| Some(&end.vertex) == path.last());
        let finish = ends.last().copied().unwrap_or(path.len() as u32 - 1);
        (ends.len() == itinerary.stops.len() && is_home).then_some(finish)
    }

    fn is_begun_by(&self, path: &[Vertex]) -> bool {
        self.finish(path).is_some() || !self.itinerary.service_ends(path).is_empty()
    }
}

impl<'a> Rolling<'a> {
    pub fn new(graph: &'a Graph, starts: &[Vertex], rng: Rng) -> Self {
        let paths: Vec<Path> = starts.iter().map(|&start| vec![start]).collect();
        let (mut traffic, empty) = (Traffic::new(graph, []), Traffic::new(graph, []));
        for (robot, path) in paths.iter().enumerate() {
            traffic.add(robot, path);
        }
        Self { traffic, empty, stuck_for: vec![0; paths.len()], paths, sipp: Sipp::default(), rng }
    }

    pub fn position(&self, robot: usize) -> Vertex {
        self.paths[robot][0]
    }

    /// Moves every robot one step along its path.
    pub fn step(&mut self) {
        for (robot, path) in self.paths.iter_mut().enumerate().filter(|(_, path)| path.len() > 1) {
            self.traffic.remove(robot, path);
            path.remove(0);
            self.traffic.add(robot, path);
        }
    }

    /// Makes the paths fit the errands, and tries so many changes for the better.
    pub fn adapt(&mut self, errands: &[Errands], tries: usize, budget: &Budget) -> Result<(), Failure> {
        let mut order: Vec<usize> = (0..errands.len()).collect();
        order.sort_by_key(|&robot| !errands[robot].is_at_work);
        for &robot in &order {
            let (own, path) = (&errands[robot], &self.paths[robot]);
            let has_no_errand = own.itinerary.stops.is_empty() && own.itinerary.end.is_none();
            if own.finish(path).is_none() || (has_no_errand && path.len() > 1) {
                self.change(errands, &[robot], false, budget);
            }
        }
        for &robot in &order {
            let has_a_way = errands[robot].is_begun_by(&self.paths[robot]) || !errands[robot].is_at_work;
            self.stuck_for[robot] = if has_a_way { 0 } else { self.stuck_for[robot] + 1 };
        }
        if let Some(stuck) = order
            .into_iter()
            .filter(|&robot| self.stuck_for[robot] > MOST_STEPS_STUCK)
            .max_by_key(|&robot| self.stuck_for[robot])
        {
            return self.untangle(errands, stuck, budget);
        }
        self.improve(errands, tries, budget);
        Ok(())
    }

    fn cost(&self, errands: &[Errands], robot: usize) -> u64 {
        let own = &errands[robot];
        if own.is_at_work { own.finish(&self.paths[robot]).unwrap_or(FOREVER).into() } else { 0 }
    }

    fn improve(&mut self, errands: &[Errands], tries: usize, budget: &Budget) {
        let graph = self.traffic.graph;
        // As in the cost, the way from the last stop to the end does not count.
        let least = |robot: usize| {
            let itinerary = &errands[robot].itinerary;
            let last_leg = itinerary.stops.last().zip(itinerary.end.as_ref());
            let onward = last_leg.map_or(0, |(last, end)| end.field.steps(graph, last.vertex));
            u64::from(itinerary.least_steps(graph) - onward)
        };
        let mut late: Vec<usize> =
            (0..errands.len()).filter(|&robot| self.cost(errands, robot) > least(robot)).collect();
        late.shuffle(&mut self.rng);
        for &robot in late.iter().cycle().take(tries.min(2 * late.len())) {
            let query = Query {
                itinerary: &errands[robot].itinerary,
                heed: Heed::Everyone,
                latest: ANY_TIME,
                salt: self.rng.random(),
            };
            if self.cost(errands, robot) <= least(robot) {
                continue;
            }
            let Ok(Some(ideal)) = self.sipp.search(&self.empty, &query, &mut Work::new(u64::MAX, budget))
            else {
                return;
            };
            let mut group = vec![robot];
            let size = self.rng.random_range(1..LARGEST_GROUP);
            group.extend(self.traffic.opponents(robot, &ideal).sample(&mut self.rng, size));
            group.sort_by_key(|&member| !errands[member].is_at_work);
            self.change(errands, &group, true, budget);
        }
    }

    /// Plans a group anew, and those who rest in its way. With `must_gain`, that is kept only if it costs no more.
    fn change(&mut self, errands: &[Errands], group: &[usize], must_gain: bool, budget: &Budget) {
        let mut work = Work::new(CHANGE_WORK + 8 * self.traffic.graph.len() as u64, budget);
        let mut before: Vec<Taken> = Vec::new();
        let mut queue = VecDeque::new();
        for &robot in group.iter().rev() {
            self.take_out(errands, robot, &mut before, &mut queue);
        }
        for searches in 0..group.len() + MOST_EVICTIONS {
            let Some(&robot) = queue.front() else { break };
            // One that has been made to give way does not make the next do so, unless it must.
            let goes_first = errands[robot].is_at_work && searches < group.len();
            let heeds = if goes_first { &[Heed::Moving][..] } else { &[Heed::Everyone, Heed::Moving] };
            let (itinerary, salt) = (&errands[robot].itinerary, self.rng.random());
            let search = |&heed: &Heed| {
                self.sipp
                    .search(&self.traffic, &Query { itinerary, heed, latest: ANY_TIME, salt }, &mut work)
                    .ok()?
            };
            let Some(path) = heeds.iter().find_map(search) else { break };
            queue.pop_front();
            let mut evicted = VecDeque::new();
            for other in self.traffic.opponents(robot, &path) {
                self.take_out(errands, other, &mut before, &mut evicted);
            }
            queue.extend(evicted);
            self.traffic.add(robot, &path);
            self.paths[robot] = path;
        }
        let old_cost: u64 = before.iter().map(|taken| taken.cost).sum();
        let new_cost = || before.iter().map(|taken| self.cost(errands, taken.robot)).sum::<u64>();
        if queue.is_empty() && (!must_gain || new_cost() <= old_cost) {
            return;
        }
        for Taken { robot, path, .. } in before {
            if !queue.contains(&robot) {
                self.traffic.remove(robot, &self.paths[robot]);
            }
            self.traffic.add(robot, &path);
            self.paths[robot] = path;
        }
    }

    fn take_out(
        &mut self,
        errands: &[Errands],
        robot: usize,
        before: &mut Vec<Taken>,
        queue: &mut VecDeque<usize>,
    ) {
        if before.iter().all(|taken| taken.robot != robot) {
            before.push(Taken { robot, cost: self.cost(errands, robot), path: self.paths[robot].clone() });
        }
        self.traffic.remove(robot, &self.paths[robot]);
        queue.push_front(robot);
    }

    /// Plans all robots together, each for its next stop; or failing that, for that of the one that is stuck.
    fn untangle(&mut self, errands: &[Errands], stuck: usize, budget: &Budget) -> Result<(), Failure> {
        let graph = self.traffic.graph;
        let mut search = |takes_part: &dyn Fn(usize) -> bool| {
            let first_errand = |(robot, Errands { itinerary, is_at_work }): (usize, &Errands)| {
                let count = usize::from(*is_at_work && takes_part(robot));
                let end = itinerary.end.clone().filter(|_| count > 0 && itinerary.stops.is_empty());
                Itinerary::new(
                    graph,
                    itinerary.start,
                    itinerary.stops.iter().take(count).cloned().collect(),
                    end,
                )
            };
            let itineraries: Vec<Itinerary> = errands.iter().enumerate().map(first_errand).collect();
            find(graph, &itineraries, PATIENCE, &mut self.rng, budget)
        };
        let found = search(&|_| true).or_else(|_| search(&|robot| robot == stuck))?;
        for (robot, path) in found.paths.into_iter().enumerate() {
            self.traffic.remove(robot, &self.paths[robot]);
            self.traffic.add(robot, &path);
            self.paths[robot] = path;
        }
        self.stuck_for.fill(0);
        Ok(())
    }
}
