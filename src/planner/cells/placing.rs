//! Finds the vertices of the starts, ends and goals on a cell map, and says why a place has none.

use crate::map::{Graph, NO_VERTEX, Vertex};
use crate::model::{CellMap, Error, Place, Problem, Result};
use crate::planner::admission::{Placed, Spot, same_end, unreachable_end};
use std::collections::HashMap;
use std::sync::Arc;

const WHY_APART: &str = ", because walls close it off";

/// `vertices` has an entry for each cell.
pub fn place(
    problem: &Problem,
    map: &CellMap,
    graph: &Graph,
    vertices: &[Vertex],
) -> Result<Placed<'static>> {
    let locate = |what: String, place: Place| locate(map, vertices, what, place);
    let (mut starts, mut ends, mut taken) = (Vec::new(), Vec::new(), HashMap::new());
    for robot in &problem.robots {
        let start = locate(format!("the start of robot {:?}", robot.name), robot.start)?;
        if let Some(other) = taken.insert(start, &robot.name) {
            return Err(Error::invalid(format!(
                "robots {other:?} and {:?} both start at {}; give each a cell of its own",
                robot.name, robot.start
            )));
        }
        starts.push(start);
        ends.push(
            robot.end.map(|end| locate(format!("the end of robot {:?}", robot.name), end)).transpose()?,
        );
    }
    let (regions, mut ended_on) = (graph.components(), HashMap::new());
    let mut residents: HashMap<Vertex, Vec<u32>> = HashMap::new();
    for (robot, (&start, &end)) in starts.iter().zip(&ends).enumerate() {
        residents.entry(regions[start as usize]).or_default().push(robot as u32);
        let Some(end) = end else { continue };
        if regions[start as usize] != regions[end as usize] {
            return Err(unreachable_end(problem, robot, WHY_APART));
        }
        if let Some(other) = ended_on.insert(end, robot) {
            return Err(same_end(problem, other, robot));
        }
    }
    let residents: HashMap<Vertex, Arc<[u32]>> =
        residents.into_iter().map(|(region, robots)| (region, robots.into())).collect();
    let goals = problem.goals.iter().map(|goal| {
        let vertex = locate(format!("goal {:?}", goal.name), goal.place)?;
        Ok(Spot {
            vertex,
            dwell: goal.dwell as u32,
            near: residents.get(&regions[vertex as usize]).cloned().unwrap_or_default(),
        })
    });
    Ok(Placed { starts, ends, goals: goals.collect(), why_apart: Box::new(|_, _| WHY_APART.into()) })
}

fn locate(map: &CellMap, vertices: &[Vertex], what: String, place: Place) -> Result<Vertex> {
    let cause = match map.index(place.at).map(|cell| vertices[cell]) {
        _ if place.at.iter().any(|value| value.fract() != 0.0) => "is between cells".to_string(),
        Some(NO_VERTEX) => "lies in a wall".to_string(),
        Some(vertex) => return Ok(vertex),
        None => format!("is off the map of {} x {} cells", map.width, map.height),
    };
    let remedy = map.nearest_free(place.at).map_or("the map has no free cell".into(), |at| {
        format!("the nearest free cell is {}", Place::from(at))
    });
    Err(Error::invalid(format!("{what} at {place} {cause}; {remedy}")))
}
