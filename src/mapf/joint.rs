//! A* over everything at once: where each robot is and which goals are served, by whom.
//!
//! Only tiny tasks fit, but for those it gives the true optimum over all assignments, or the proof that
//! there is no plan.

use super::work::{Spent, Work};
use super::{Path, Task};
use crate::map::{Field, Flood, Graph, Vertex};
use crate::model::{Budget, Objective};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// About 300 MB.
const MOST_STATES: usize = 2_000_000;
const MOST_ROBOTS: usize = 10;
const MOST_GOALS: usize = 64;

/// The value of the objective, then its tie-break.
type Cost = (u32, u32);

pub enum Verdict {
    /// Each robot's goals in order, and its path, which may end in needless waiting.
    Plan(Vec<Vec<usize>>, Vec<Path>),
    /// No plan beats the one given; without one, no plan exists.
    NothingBetter,
    Unknown,
}

/// Searches for the best plan whose key is below `to_beat`, or without that for any plan, looking at no more than `work` states.
pub fn search(
    graph: &Graph,
    task: &Task,
    objective: Objective,
    to_beat: Option<(i64, i64)>,
    work: u64,
    budget: &Budget,
) -> Verdict {
    let Some(space) = Space::new(graph, task, objective) else { return Verdict::Unknown };
    let to_beat = to_beat.map(|(first, second)| (first as u32, second as u32));
    budget
        .stage("exhaustive", || space.search(to_beat, &mut Work::new(work, budget)))
        .unwrap_or(Verdict::Unknown)
}

/// A run of bits in a packed state.
#[derive(Clone, Copy)]
struct Slot {
    shift: u32,
    mask: u128,
}

impl Slot {
    fn get(self, state: u128) -> u32 {
        (state >> self.shift & self.mask) as u32
    }

    fn set(self, state: u128, value: u32) -> u128 {
        state & !(self.mask << self.shift) | u128::from(value) << self.shift
    }
}

struct RobotSlots {
    at: Slot,
    /// The steps that its present service still takes.
    busy: Slot,
    /// A robot pays for every step until it retires, and never moves after.
    retired: Slot,
}

/// The best way to a state so far.
struct Arrival {
    cost: Cost,
    parent: u128,
    act: Act,
}

/// How a state was reached.
#[derive(Clone, Copy)]
enum Act {
    Step,
    Retire,
    Serve { robot: u8, goal: u8 },
}

struct Space<'a> {
    graph: &'a Graph,
    task: &'a Task,
    objective: Objective,
    robots: Vec<RobotSlots>,
    /// 0 while open; then 1, or the robot's number plus 1 if another goal comes after it.
    goals: Vec<Slot>,
    to_goals: Vec<Field>,
    to_ends: Vec<Option<Field>>,
}

impl<'a> Space<'a> {
    /// `None` if a state does not fit in 128 bits.
    fn new(graph: &'a Graph, task: &'a Task, objective: Objective) -> Option<Self> {
        if task.starts.len() > MOST_ROBOTS || task.goals.len() > MOST_GOALS {
            return None;
        }
        let mut bits = 0;
        let mut slot = |most: usize| {
            let width = usize::BITS - most.leading_zeros();
            bits += width;
            Slot { shift: bits - width, mask: (1 << width) - 1 }
        };
        let dwell = task.goals.iter().map(|goal| goal.dwell as usize).max().unwrap_or(0);
        let robots = task
            .starts
            .iter()
            .map(|_| RobotSlots { at: slot(graph.len() - 1), busy: slot(dwell), retired: slot(1) })
            .collect();
        let has_follower = |goal: usize| task.goals.iter().any(|other| other.after == Some(goal));
        let goals = (0..task.goals.len())
            .map(|goal| slot(if has_follower(goal) { task.starts.len() } else { 1 }))
            .collect();
        if bits > 127 {
            return None;
        }
        let mut flood = Flood::new(graph);
        let to_goals = task.goals.iter().map(|goal| Field::whole(graph, &mut flood, goal.vertex)).collect();
        let to_ends =
            task.ends.iter().map(|end| end.map(|end| Field::whole(graph, &mut flood, end))).collect();
        Some(Self { graph, task, objective, robots, goals, to_goals, to_ends })
    }

    /// Without a plan to beat, costs are ignored and the search heads for the states with the least left to do.
    fn search(&self, to_beat: Option<Cost>, work: &mut Work) -> Result<Verdict, Spent> {
        let start =
            self.robots.iter().zip(&self.task.starts).fold(0, |state, (robot, &at)| robot.at.set(state, at));
        let mut known =
            FxHashMap::from_iter([(start, Arrival { cost: (0, 0), parent: start, act: Act::Step })]);
        let mut open = BinaryHeap::from([(Reverse((0, 0)), (0, 0), start)]);
        let unserved = |state: u128| self.goals.iter().filter(|goal| goal.get(state) == 0).count() as u32;
        while let Some((_, cost, state)) = open.pop() {
            if known[&state].cost < cost {
                continue;
            }
            if unserved(state) == 0 && self.estimate(state) == Some((0, 0)) {
                return Ok(self.unwind(&known, state, start));
            }
            let working = self.robots.iter().filter(|robot| robot.retired.get(state) == 0).count() as u32;
            self.successors(state, &mut |next, act| {
                work.spend(1)?;
                let cost = match (act, to_beat) {
                    (Act::Retire, None) => return Ok(()),
                    (Act::Step, Some(_)) => self.add(cost, 1, working),
                    _ => cost,
                };
                if known.get(&next).is_none_or(|best| cost < best.cost)
                    && let Some((longest, sum)) = self.estimate(next)
                    && let rank =
                        if to_beat.is_some() { self.add(cost, longest, sum) } else { (unserved(next), sum) }
                    && to_beat.is_none_or(|to_beat| rank < to_beat)
                {
                    known.insert(next, Arrival { cost, parent: state, act });
                    open.push((Reverse(rank), cost, next));
                }
                if known.len() > MOST_STATES { Err(Spent) } else { Ok(()) }
            })?;
        }
        Ok(Verdict::NothingBetter)
    }

    fn add(&self, (first, second): Cost, makespan: u32, flowtime: u32) -> Cost {
        if self.objective == Objective::Makespan {
            (first + makespan, second + flowtime)
        } else {
            (first + flowtime, 0)
        }
    }

    fn may_serve(&self, state: u128, robot: usize, goal: usize) -> bool {
        let errand = &self.task.goals[goal];
        let earlier = errand.after.map_or(0, |earlier| self.goals[earlier].get(state) as usize);
        self.robots[robot].retired.get(state) == 0
            && errand.robots.contains(&(robot as u32))
            && [0, robot + 1].contains(&earlier)
    }

    /// Lower bounds on the makespan and the flowtime still to come. `None` if a goal has nobody left.
    fn estimate(&self, state: u128) -> Option<(u32, u32)> {
        let home = |robot: usize, from: Vertex| {
            self.to_ends[robot].as_ref().map_or(0, |field| field.steps(self.graph, from))
        };
        let mut least = [0; MOST_ROBOTS];
        for (robot, slots) in self.robots.iter().enumerate() {
            least[robot] = slots.busy.get(state) + home(robot, slots.at.get(state));
        }
        let direct = least;
        let (mut longest, mut detour) = (0, 0);
        for (goal, errand) in
            self.task.goals.iter().enumerate().filter(|&(goal, _)| self.goals[goal].get(state) == 0)
        {
            let (mut soonest, mut cheapest, mut servers, mut last) = (u32::MAX, u32::MAX, 0, 0);
            for (robot, slots) in
                self.robots.iter().enumerate().filter(|&(robot, _)| self.may_serve(state, robot, goal))
            {
                let there = self.to_goals[goal].steps(self.graph, slots.at.get(state));
                let time = slots.busy.get(state) + there + errand.dwell + home(robot, errand.vertex);
                soonest = soonest.min(time);
                cheapest = cheapest.min(time.saturating_sub(direct[robot]));
                servers += 1;
                last = robot;
            }
            match servers {
                0 => return None,
                1 => least[last] = least[last].max(soonest),
                _ => {}
            }
            longest = longest.max(soonest);
            detour = detour.max(cheapest);
        }
        let sum = least.iter().sum::<u32>().max(direct.iter().sum::<u32>() + detour);
        Some((least.into_iter().fold(longest, u32::max), sum))
    }

    fn successors(
        &self,
        state: u128,
        visit: &mut dyn FnMut(u128, Act) -> Result<(), Spent>,
    ) -> Result<(), Spent> {
        for (robot, slots) in self.robots.iter().enumerate() {
            let at = slots.at.get(state);
            if slots.busy.get(state) > 0 || slots.retired.get(state) > 0 {
                continue;
            }
            if self.task.ends[robot].is_none_or(|end| end == at) {
                visit(slots.retired.set(state, 1), Act::Retire)?;
            }
            for (goal, (errand, slot)) in self.task.goals.iter().zip(&self.goals).enumerate() {
                let is_due = slot.get(state) == 0
                    && errand.after.is_none_or(|earlier| self.goals[earlier].get(state) > 0);
                if errand.vertex == at && is_due && self.may_serve(state, robot, goal) {
                    let served = slot.set(state, if slot.mask > 1 { robot as u32 + 1 } else { 1 });
                    visit(
                        slots.busy.set(served, errand.dwell),
                        Act::Serve { robot: robot as u8, goal: goal as u8 },
                    )?;
                }
            }
        }
        self.steps(state, state, 0, visit)
    }

    /// Every joint step that extends the steps of the robots before `robot`.
    fn steps(
        &self,
        before: u128,
        after: u128,
        robot: usize,
        visit: &mut dyn FnMut(u128, Act) -> Result<(), Spent>,
    ) -> Result<(), Spent> {
        let Some(slots) = self.robots.get(robot) else { return visit(after, Act::Step) };
        let (at, busy) = (slots.at.get(before), slots.busy.get(before));
        let is_free = busy == 0 && slots.retired.get(before) == 0;
        for to in self.graph.steps(at).filter(|&to| is_free || to == at) {
            if !self.robots[..robot]
                .iter()
                .any(|other| self.graph.clash([at, to], [other.at.get(before), other.at.get(after)]))
            {
                self.steps(
                    before,
                    slots.busy.set(slots.at.set(after, to), busy.saturating_sub(1)),
                    robot + 1,
                    visit,
                )?;
            }
        }
        Ok(())
    }

    fn unwind(&self, known: &FxHashMap<u128, Arrival>, last: u128, start: u128) -> Verdict {
        let chain: Vec<u128> = std::iter::successors(Some(last), |state| Some(known[state].parent))
            .take_while(|&state| state != start)
            .collect();
        let mut routes = vec![Vec::new(); self.robots.len()];
        let mut paths: Vec<Path> = self.task.starts.iter().map(|&start| vec![start]).collect();
        for state in chain.iter().rev() {
            match known[state].act {
                Act::Step => {
                    for (path, slots) in paths.iter_mut().zip(&self.robots) {
                        path.push(slots.at.get(*state));
                    }
                }
                Act::Serve { robot, goal } => routes[robot as usize].push(goal as usize),
                Act::Retire => {}
            }
        }
        Verdict::Plan(routes, paths)
    }
}
