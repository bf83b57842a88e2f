//! A task as a routing problem. Goals that a replan keeps first in line are left out of it.

use crate::assign::{Costs, Demand, Instance, Routes, Sites};
use crate::map::Vertex;
use crate::mapf::Task;
use crate::model::Objective;

/// A robot's route in the plan before.
#[derive(Clone, Default)]
pub struct EarlierRoute {
    /// Of the task, in order.
    pub goals: Vec<usize>,
    /// How many of them stay first.
    pub committed: usize,
}

pub struct Routing {
    pub instance: Instance,
    /// For each goal of the instance, its index in the task.
    open: Vec<usize>,
    /// For each robot, the goals of the task that come before its route.
    fixed: Vec<Vec<usize>>,
    /// Earlier routes, in goals of the instance.
    pub hints: Vec<Vec<usize>>,
}

impl Routing {
    /// `kept` is empty, or has an entry a robot. `measure` is told whether far pairs matter, and gives `None` if the
    /// time runs out.
    pub fn new(
        task: &Task,
        dwells: &[i64],
        kept: &[EarlierRoute],
        objective: Objective,
        measure: impl FnOnce(&Sites, bool) -> Option<Costs>,
    ) -> Option<Self> {
        let Commitments { fixed, owners } = Commitments::new(task, kept);
        let open: Vec<usize> = (0..task.goals.len()).filter(|&goal| owners[goal].is_none()).collect();
        let renumber = |goal: usize| open.binary_search(&goal).ok();
        let any_fixed = open.len() < owners.len();
        let demand = |&goal: &usize| {
            let errand = &task.goals[goal];
            // What comes after a fixed goal falls to the same robot.
            let mut chain = std::iter::successors(errand.after.filter(|_| any_fixed), |&earlier| {
                task.goals[earlier].after
            });
            let heir = chain.find_map(|earlier| owners[earlier]);
            Demand {
                robots: heir.map_or_else(|| errand.robots.clone(), |robot| [robot].into()),
                pinned: errand.pinned || heir.is_some(),
                dwell: dwells[goal],
                after: errand.after.and_then(renumber).map(|earlier| earlier as u32),
            }
        };
        let demands: Vec<Demand> = open.iter().map(demand).collect();
        let goals: Vec<Vertex> = open.iter().map(|&goal| task.goals[goal].vertex).collect();
        let last_fixed = |(fixed, &start): (&Vec<usize>, &Vertex)| {
            fixed.last().map_or(start, |&goal| task.goals[goal].vertex)
        };
        let starts: Vec<Vertex> = fixed.iter().zip(&task.starts).map(last_fixed).collect();
        let far_pairs_matter = demands.iter().any(|demand| demand.pinned || demand.after.is_some())
            || task.ends.iter().any(Option::is_some);
        let costs = measure(&Sites { goals: &goals, starts: &starts, ends: &task.ends }, far_pairs_matter)?;
        let head_starts = fixed.iter().map(|fixed| fixed.iter().map(|&goal| dwells[goal]).sum()).collect();
        let instance = Instance::new(
            costs,
            demands,
            task.ends.iter().map(Option::is_some).collect(),
            head_starts,
            objective,
        );
        let hints =
            kept.iter().map(|route| route.goals.iter().copied().filter_map(renumber).collect()).collect();
        Some(Self { instance, open, fixed, hints })
    }

    /// Routes in goals of the task, as goals of the instance.
    pub fn hints_of(&self, routes: &[Vec<usize>]) -> Vec<Vec<usize>> {
        routes
            .iter()
            .map(|route| route.iter().filter_map(|goal| self.open.binary_search(goal).ok()).collect())
            .collect()
    }

    /// Each robot's goals of the task, in order.
    pub fn task_routes(&self, routes: &Routes) -> Vec<Vec<usize>> {
        let whole = |(fixed, route): (&Vec<usize>, Vec<usize>)| {
            fixed.iter().copied().chain(route.into_iter().map(|goal| self.open[goal])).collect()
        };
        self.fixed.iter().zip(routes.to_lists()).map(whole).collect()
    }
}

/// The goals that stay first in line: those that their robot may still serve, after what they come after.
struct Commitments {
    /// For each robot, in order.
    fixed: Vec<Vec<usize>>,
    /// For each goal of the task, its robot if it is one of them.
    owners: Vec<Option<u32>>,
}

impl Commitments {
    fn new(task: &Task, kept: &[EarlierRoute]) -> Self {
        let mut fixed = vec![Vec::new(); task.starts.len()];
        let mut owners = vec![None; task.goals.len()];
        for (robot, route) in (0..).zip(kept) {
            for &goal in &route.goals[..route.committed] {
                let errand = &task.goals[goal];
                if errand.robots.contains(&robot)
                    && errand.after.is_none_or(|earlier| owners[earlier] == Some(robot))
                {
                    owners[goal] = Some(robot);
                    fixed[robot as usize].push(goal);
                }
            }
        }
        Self { fixed, owners }
    }
}
