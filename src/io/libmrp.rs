//! The MAPF input and the schedule output of libMultiRobotPlanning.

use super::work_lists::coordinates as place;
use super::yaml::{self, Value};
use crate::model::{Body, CellMap, Error, Map, Plan, Problem, Result, Robot, limits};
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
    let agent = |index: usize, agent: &Value| {
        if agent.get("potentialGoals").is_some() {
            return Err(Error::invalid(
                "`potentialGoals` belongs to the task-assignment format, which is not read; give each agent one `goal`",
            ));
        }
        agent.only_keys(&["name", "start", "goal"])?;
        let name = agent.optional("name", Value::text)?.unwrap_or(format!("agent{index}"));
        let (start, end) = (agent.required("start", place)?, agent.required("goal", place)?);
        Ok(Robot { name, start, end: Some(end), ..Robot::default() })
    };
    let robots = file.required("agents", |agents| agents.list(agent))?;
    Ok(Problem::new(Map::Cells(Arc::new(map)), Body::default(), robots, Vec::new()))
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
