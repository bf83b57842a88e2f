//! Whether a mission left a goal that could still have been served, judged by a flood fill of the pixels.

use crate::fleet::Ledger;
use crate::map::Floor;
use crate::model::{Body, Point};

/// The room beyond its radius and margin with which the planner promises to get a robot through.
const PROMISED_ROOM: f64 = 0.1;

/// The open goals that one of `robots`, given by name and position, may serve and can reach on `floor`.
pub fn forsaken(floor: &Floor, ledger: &Ledger, robots: &[(&str, Point)]) -> Vec<String> {
    let Body { radius, safety_margin, .. } = floor.body;
    let regions = floor.walls.regions(radius + safety_margin + PROMISED_ROOM);
    let frame = floor.walls.frame();
    let region =
        |at: Point| frame.pixel(at).map(|(x, y)| regions[y * frame.width + x]).filter(|&region| region > 0);
    let goals = ledger.narrowed_goals();
    let goals = goals.iter().filter(|goal| goal.after.is_none() && region(goal.place.at).is_some());
    let within_reach = goals.filter(|goal| {
        let may_serve = |name: &str| goal.robots.is_empty() || goal.robots.iter().any(|robot| robot == name);
        robots.iter().any(|&(name, at)| may_serve(name) && region(at) == region(goal.place.at))
    });
    within_reach.map(|goal| goal.name.clone()).collect()
}
