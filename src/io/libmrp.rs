//! The input and the schedule output of libMultiRobotPlanning.

use super::work_lists::coordinates as place;
use super::yaml::{self, Value};
use crate::model::{Body, CellMap, Error, Map, Place, Plan, Problem, Result, Robot, limits};
use std::collections::HashSet;
use std::fmt::Write;
use std::sync::Arc;

pub(super) fn read(file: &Value) -> Result<Problem> {
    let map = file.required("map", |map| {
        let [width, height] = map.required("dimensions", Value::numbers)?[..] else {
            return Err(Error::invalid("dimensions: give [width, height]"));
        };
        let (width, height) = (width as usize, height as usize);
        limits::check_cells(width, height)?;
        let mut cells = CellMap { width, height, free: vec![true; width * height] };
        let obstacles =
            map.optional("obstacles", |obstacles| obstacles.list(|_, obstacle| place(obstacle)))?;
        // Its generators list obstacles beyond the edge, which block nothing.
        let blocked: Vec<usize> =
            obstacles.iter().flatten().filter_map(|obstacle| cells.index(obstacle.at)).collect();
        for cell in blocked {
            cells.free[cell] = false;
        }
        Ok(cells)
    })?;
    let mut taken = HashSet::new();
    let agent = |index: usize, agent: &Value| {
        agent.only_keys(&["name", "start", "goal", "potentialGoals"])?;
        let name = agent.optional("name", Value::text)?.unwrap_or(format!("agent{index}"));
        Ok(Robot {
            name,
            start: agent.required("start", place)?,
            end: end(agent, &mut taken)?,
            ..Robot::default()
        })
    };
    let robots = file.required("agents", |agents| agents.list(agent))?;
    Ok(Problem::new(Map::Cells(Arc::new(map)), Body::default(), robots, Vec::new()))
}

/// `taken` holds the potential goals of the agents before it.
fn end(agent: &Value, taken: &mut HashSet<String>) -> Result<Option<Place>> {
    match agent.optional("potentialGoals", |goals| goals.list(|_, goal| place(goal)))?.as_deref() {
        None => agent.required("goal", place).map(Some),
        Some(_) if agent.get("goal").is_some() => {
            Err(Error::invalid("give `goal` or `potentialGoals`, not both"))
        }
        Some([]) => Ok(None),
        Some([goal]) if taken.insert(goal.to_string()) => Ok(Some(*goal)),
        Some([goal]) => Err(another_problem(format!("two agents have {goal} in their `potentialGoals`"))),
        Some(goals) => Err(another_problem(format!("it has a choice of {} `potentialGoals`", goals.len()))),
    }
}

/// The task-assignment format is our problem only where it leaves nothing to assign.
fn another_problem(cause: String) -> Error {
    Error::invalid(format!(
        "{cause}, which is another problem than ours: there an agent takes at most one goal and stays on it, and \
         spare goals are left out; here every goal is served, and a robot may serve several. Give each agent one \
         goal of its own, or write a problem file with `goals`"
    ))
}

/// A cell plan in the form that its visualiser reads.
pub fn schedule(plan: &Plan) -> String {
    let mut text =
        format!("statistics:\n  cost: {}\n  makespan: {}\nschedule:\n", plan.flowtime, plan.makespan);
    for robot in &plan.robots {
        _ = writeln!(text, "  {}:", yaml::quote(&robot.name));
        for point in &robot.path {
            _ = writeln!(text, "    - x: {}\n      y: {}\n      t: {}", point.x, point.y, point.t);
        }
    }
    text
}
