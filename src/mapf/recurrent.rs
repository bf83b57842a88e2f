//! Recurrent CBS as `auto` and `optimal` run it: each round replans only the robots that still meet.
//!
//! A robot's search covers all its remaining goals at once, so a round never has to be cut at an arrival.
//! Groups that are each solved at their least flowtime and do not meet are optimal together (Standley's
//! independence detection).

use super::cbs::{Ending, Reasoning, Search};
use super::traffic::Traffic;
use super::work::{Spent, Work};
use super::{Itinerary, Path};
use crate::map::Graph;
use crate::model::Budget;
use std::collections::BTreeMap;

pub struct Rounds<'a> {
    search: Search<'a>,
    /// All of them are in the search's traffic.
    pub paths: Vec<Path>,
    /// Each robot's cheapest path alone.
    alone: Vec<Path>,
    /// Union-find over the robots.
    leaders: Vec<usize>,
    /// For each leader, a lower bound on its group's flowtime.
    bounds: Vec<u32>,
    /// The groups on which CBS stalled. Their paths may meet others.
    pub stuck: Vec<Vec<usize>>,
}

/// A group for which no paths exist.
pub struct Impossible(pub Vec<usize>);

impl<'a> Rounds<'a> {
    /// Every robot on a cheapest path of its own.
    pub fn new(graph: &'a Graph, itineraries: &'a [Itinerary], budget: &Budget) -> Result<Self, Spent> {
        let mut search = Search::new(
            Traffic::new(graph, itineraries.iter().map(|it| it.start)),
            itineraries,
            Reasoning::ALL,
        );
        let mut work = Work::new(u64::MAX, budget);
        let mut paths = Vec::new();
        for (robot, itinerary) in itineraries.iter().enumerate() {
            let path = itinerary.downhill(graph).map_or_else(|| search.alone(robot, &mut work), Ok)?;
            work.spend(path.len())?;
            search.traffic.add(robot, &path);
            paths.push(path);
        }
        let bounds = paths.iter().map(|path| path.len() as u32 - 1).collect();
        Ok(Self {
            search,
            alone: paths.clone(),
            leaders: (0..paths.len()).collect(),
            paths,
            bounds,
            stuck: Vec::new(),
        })
    }

    pub fn opponents(&self, robot: usize) -> Vec<usize> {
        self.search.traffic.opponents(robot, &self.paths[robot])
    }

    /// No conflict-free paths for these itineraries have a lower flowtime.
    pub fn bound(&self) -> u64 {
        (0..self.paths.len())
            .filter(|&robot| self.leaders[robot] == robot)
            .map(|robot| u64::from(self.bounds[robot]))
            .sum()
    }

    pub fn into_parts(self) -> (Traffic<'a>, Vec<Path>) {
        (self.search.traffic, self.paths)
    }

    /// Runs until no two groups meet, except those that stalled. One group may take `group_work`, and all
    /// together a few times that.
    pub fn run(&mut self, group_work: u64, budget: &Budget) -> Result<(), Impossible> {
        let robots = self.paths.len();
        let mut work_left = group_work.saturating_mul(3 + robots as u64 / 50);
        self.dodge(&mut Work::new(work_left, budget));
        let mut unchecked: Vec<usize> = (0..robots).collect();
        while !unchecked.is_empty() {
            for group in self.merge(std::mem::take(&mut unchecked)) {
                let mut work = Work::new(group_work.min(work_left), budget);
                for &robot in &group {
                    self.search.traffic.remove(robot, &self.paths[robot]);
                }
                let ending = self
                    .search
                    .solve(group.iter().map(|&robot| (robot, self.alone[robot].clone())), &mut work);
                work_left = work_left.saturating_sub(work.done());
                let leader = self.leader(group[0]);
                match ending {
                    Ending::Impossible => return Err(Impossible(group)),
                    Ending::Stalled(bound) => {
                        self.bounds[leader] = self.bounds[leader].max(bound);
                        self.stuck.push(group.clone());
                    }
                    Ending::Solved(paths) => {
                        self.bounds[leader] = paths.iter().map(|path| path.len() as u32 - 1).sum();
                        for (&robot, path) in group.iter().zip(paths) {
                            self.paths[robot] = path;
                        }
                        unchecked.extend(&group);
                    }
                }
                for &robot in &group {
                    self.search.traffic.add(robot, &self.paths[robot]);
                    if self.paths[robot].len() == self.alone[robot].len() {
                        self.alone[robot].clone_from(&self.paths[robot]);
                    }
                }
            }
        }
        Ok(())
    }

    /// Moves each robot that meets another to an equally cheap path with fewer meetings.
    fn dodge(&mut self, work: &mut Work) {
        for robot in 0..self.paths.len() {
            if !self.opponents(robot).is_empty() {
                let Ok(path) = self.search.alone(robot, work) else { return };
                self.search.traffic.remove(robot, &self.paths[robot]);
                self.search.traffic.add(robot, &path);
                self.alone[robot].clone_from(&path);
                self.paths[robot] = path;
            }
        }
    }

    /// Joins the groups that meet, and returns those that grew.
    fn merge(&mut self, unchecked: Vec<usize>) -> Vec<Vec<usize>> {
        let mut is_stuck = vec![false; self.paths.len()];
        for &robot in self.stuck.iter().flatten() {
            is_stuck[robot] = true;
        }
        let mut grown = Vec::new();
        for robot in unchecked {
            for other in self.opponents(robot).into_iter().filter(|&other| !is_stuck[other]) {
                let (one, other) = (self.leader(robot), self.leader(other));
                if one != other {
                    self.leaders[other] = one;
                    self.bounds[one] += self.bounds[other];
                    grown.push(one);
                }
            }
        }
        let mut groups: BTreeMap<usize, Vec<usize>> =
            grown.into_iter().map(|robot| (self.leader(robot), Vec::new())).collect();
        for robot in 0..self.paths.len() {
            if let Some(group) = groups.get_mut(&self.leader(robot)) {
                group.push(robot);
            }
        }
        let mut groups: Vec<Vec<usize>> = groups.into_values().collect();
        groups.sort_by_key(Vec::len);
        groups
    }

    fn leader(&mut self, mut robot: usize) -> usize {
        while self.leaders[robot] != robot {
            self.leaders[robot] = self.leaders[self.leaders[robot]];
            robot = self.leaders[robot];
        }
        robot
    }
}
