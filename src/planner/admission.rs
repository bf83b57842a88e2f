//! Decides which goals can be served and by whom, and gives the quick proofs that there is no plan.

use crate::map::Vertex;
use crate::mapf::{Errand, Task};
use crate::model::{Error, ErrorKind, Goal, GoalRule, Problem, Result, Terms, Unserved, list_names};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A problem's places on a graph.
pub struct Placed<'a> {
    pub starts: Vec<Vertex>,
    pub ends: Vec<Option<Vertex>>,
    /// For each goal; or why it has none.
    pub goals: Vec<Result<Spot>>,
    pub why_apart: Box<WhyApart<'a>>,
}

/// Why none of some robots is near a goal. It completes "can get there".
type WhyApart<'a> = dyn Fn(usize, &[u32]) -> String + 'a;

#[derive(Clone)]
pub struct Spot {
    pub vertex: Vertex,
    /// In steps.
    pub dwell: u32,
    /// The robots that can get there, in order.
    pub near: Arc<[u32]>,
}

#[derive(Clone)]
pub struct Admitted {
    pub task: Task,
    /// For each goal of the task, its index in the problem.
    pub goals: Vec<usize>,
    pub unserved: Vec<Unserved>,
}

/// Goals that are linked by `after` form a chain, and share one set of robots.
struct Chains {
    /// For each goal, the first of its chain. `None` if it is left out, or has not been looked at yet.
    firsts: Vec<Option<usize>>,
    /// For each first goal, the robots that can serve all of its chain so far.
    servers: Vec<Option<Arc<[u32]>>>,
}

pub fn admit(problem: &Problem, rules: &[GoalRule], placed: Placed, allow_partial: bool) -> Result<Admitted> {
    let mut order: Vec<usize> = (0..rules.len()).collect();
    order.sort_by_key(|&goal| rules[goal].depth);
    let mut chains = Chains { firsts: vec![None; rules.len()], servers: vec![None; rules.len()] };
    let mut unserved = Vec::new();
    for goal in order {
        let outcome = able_robots(problem, &rules[goal], &placed, goal)
            .and_then(|able| chains.add(problem, &placed, goal, rules[goal].after, able));
        match outcome {
            Ok(()) => {}
            Err(error) if allow_partial => {
                let name = problem.goals[goal].name.clone();
                unserved.push(Unserved { goal: name, reason: error.to_string(), kind: error.kind() });
            }
            Err(error) => return Err(error),
        }
    }
    leave_out_broken_jobs(problem, rules, &mut chains.firsts, &mut unserved);

    let goals: Vec<usize> = (0..rules.len()).filter(|&goal| chains.firsts[goal].is_some()).collect();
    let errand = |&goal: &usize| {
        let spot = placed.goals[goal].as_ref().ok()?;
        let robots = chains.servers[chains.firsts[goal]?].clone()?;
        let after = rules[goal].after.and_then(|earlier| goals.binary_search(&earlier).ok());
        Some(Errand {
            vertex: spot.vertex,
            pinned: robots.len() < spot.near.len(),
            robots,
            dwell: spot.dwell,
            after,
        })
    };
    let errands = goals.iter().filter_map(errand).collect();
    Ok(Admitted { task: Task { starts: placed.starts, ends: placed.ends, goals: errands }, goals, unserved })
}

/// Those that may serve a goal, can get there and can carry its load. It fails if there are none.
fn able_robots(problem: &Problem, rule: &GoalRule, placed: &Placed, goal: usize) -> Result<Arc<[u32]>> {
    let Spot { near, .. } = placed.goals[goal].clone()?;
    let able = match &rule.robots {
        Some(allowed) => common(allowed, &near),
        None => near,
    };
    if !able.is_empty() {
        return strong_enough(problem, &problem.goals[goal], able);
    }
    let Goal { name, place, robots, .. } = &problem.goals[goal];
    let who = match &robots[..] {
        [] => "no robot".to_string(),
        names => format!("none of its robots ({})", list_names(names.iter().map(String::as_str))),
    };
    let allowed = rule.robots.clone().unwrap_or_else(|| (0..problem.robots.len() as u32).collect());
    let why = (placed.why_apart)(goal, &allowed);
    Err(Error::unsolvable(format!("goal {name:?} at {place} is unreachable: {who} can get there{why}")))
}

impl Chains {
    /// Begins a chain with a goal, or leaves its chain only the robots that are `able` to serve this goal too.
    /// If none is left, it fails and changes nothing.
    fn add(
        &mut self,
        problem: &Problem,
        placed: &Placed,
        goal: usize,
        after: Option<usize>,
        able: Arc<[u32]>,
    ) -> Result<()> {
        let Some(earlier) = after else {
            self.firsts[goal] = Some(goal);
            self.servers[goal] = Some(able);
            return Ok(());
        };
        let Goal { name, place, .. } = &problem.goals[goal];
        let linked = |cause: &str| {
            Error::unsolvable(format!("goal {name:?} comes after {:?}, {cause}", problem.goals[earlier].name))
        };
        let first = self.firsts[earlier].ok_or_else(|| linked("which cannot be served"))?;
        let begun_by = self.servers[first].as_deref().unwrap_or_default();
        let able = common(&able, begun_by);
        if able.is_empty() {
            let Some(job) = problem.goals[goal].job() else {
                return Err(linked("but no one robot may serve and can reach them all"));
            };
            return Err(Error::unsolvable(format!(
                "job {:?} fits no robot: none that can begin it ({}) can get to {name:?} at {place}{}",
                job.name,
                list_names(begun_by.iter().map(|&robot| problem.robots[robot as usize].name.as_str())),
                (placed.why_apart)(goal, begun_by)
            )));
        }
        self.firsts[goal] = Some(first);
        self.servers[first] = Some(able);
        Ok(())
    }
}

/// Those of the robots that have the capacity for the load that a goal puts on board.
fn strong_enough(problem: &Problem, goal: &Goal, robots: Arc<[u32]>) -> Result<Arc<[u32]>> {
    let (load, Some(job)) = (goal.terms().load, goal.job()) else { return Ok(robots) };
    let capacity = |robot: &u32| problem.robots[*robot as usize].cargo.capacity;
    let most = robots.iter().map(capacity).fold(0.0, f64::max);
    if load > most + Terms::LOAD_SLACK {
        return Err(Error::unsolvable(format!(
            "job {:?} has a load of {load}, but the robots that may do it carry {most} at most; split it or raise `capacity`",
            job.name
        )));
    }
    Ok(robots.iter().copied().filter(|robot| load <= capacity(robot) + Terms::LOAD_SLACK).collect())
}

/// No load is picked up that cannot be delivered. `firsts` is `None` for the goals that are left out.
fn leave_out_broken_jobs(
    problem: &Problem,
    rules: &[GoalRule],
    firsts: &mut [Option<usize>],
    unserved: &mut Vec<Unserved>,
) {
    let left_out: FxHashMap<String, &Unserved> =
        unserved.iter().map(|left| (left.goal.clone(), left)).collect();
    let mut causes: FxHashMap<&String, &Unserved> = FxHashMap::default();
    for goal in &problem.goals {
        if let Some((job, cause)) = goal.job().zip(left_out.get(&goal.name)) {
            causes.entry(&job.name).or_insert(cause);
        }
    }
    if causes.is_empty() {
        return;
    }
    let mut order: Vec<usize> = (0..rules.len()).filter(|&goal| firsts[goal].is_some()).collect();
    order.sort_by_key(|&goal| rules[goal].depth);
    let mut more = Vec::new();
    for index in order {
        let goal = &problem.goals[index];
        let (reason, kind) = match goal.job().and_then(|job| causes.get(&job.name)) {
            Some(cause) => (cause.reason.clone(), cause.kind),
            None if rules[index].after.is_some_and(|earlier| firsts[earlier].is_none()) => {
                (format!("goal {:?} comes after one that cannot be served", goal.name), ErrorKind::Unsolvable)
            }
            None => continue,
        };
        firsts[index] = None;
        more.push(Unserved { goal: goal.name.clone(), reason, kind });
    }
    unserved.extend(more);
}

fn common(robots: &[u32], sorted: &[u32]) -> Arc<[u32]> {
    robots.iter().copied().filter(|robot| sorted.binary_search(robot).is_ok()).collect()
}

/// `why` completes "it cannot get there".
pub fn unreachable_end(problem: &Problem, robot: usize, why: &str) -> Error {
    let (name, place) = (&problem.robots[robot].name, problem.robots[robot].end.unwrap_or_default());
    Error::unsolvable(format!(
        "the end of robot {name:?} at {place} is unreachable: it cannot get there{why}"
    ))
    .blaming_end_of(robot)
}

pub fn same_end(problem: &Problem, other: usize, robot: usize) -> Error {
    let (first, second) = (&problem.robots[other].name, &problem.robots[robot].name);
    let place = problem.robots[robot].end.unwrap_or_default();
    Error::unsolvable(format!(
        "robots {first:?} and {second:?} have the same end, at {place}; give each a place of its own"
    ))
    .blaming_end_of(robot)
}
