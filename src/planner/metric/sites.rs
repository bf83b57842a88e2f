//! Where exactly the robots start and stop, and which of those places are refused.

use crate::map::{Buckets, Floor, Layout, Role};
use crate::model::geometry::distance;
use crate::model::{Budget, Error, GoalRule, Options, Place, Point, Problem, Result};
use crate::planner::Carryover;
use crate::planner::admission::{Admitted, Placed, admit};
use nalgebra::Vector2;

/// The steps only give an order, so a longer dwell need not be counted out.
const LONGEST_DWELL: f64 = 500.0;

pub struct Sites {
    starts: Vec<Point>,
    ends: Vec<Option<Point>>,
    goals: Vec<Result<Point>>,
}

pub fn locate(problem: &Problem, floor: &Floor, carryover: &[Carryover]) -> Result<Sites> {
    let body = &floor.body;
    let mut parked: Buckets<(Point, &str)> = Buckets::new(floor.walls.frame(), 8.0 * body.separation());
    let mut starts = Vec::new();
    for (index, robot) in problem.robots.iter().enumerate() {
        let at = carryover
            .get(index)
            .and_then(|carryover| carryover.lead_in.last().copied())
            .unwrap_or(robot.start.at);
        if !floor.can_start_at(at) {
            return Err(refusal(floor, format!("the start of robot {:?}", robot.name), at));
        }
        let too_near = body.least_start_separation();
        if let Some((there, other)) =
            parked.around(at, too_near).find(|(there, _)| distance(at, *there) < too_near)
        {
            return Err(Error::invalid(format!(
                "robots {other:?} and {:?} start on top of each other, {:.3} m apart at {}; check their poses and robot_radius",
                robot.name,
                distance(at, *there),
                Place::from(at)
            )));
        }
        parked.at(at).push((at, &robot.name));
        starts.push(at);
    }

    let leeway = leeway(floor);
    let stop = |what: String, at: Point| {
        // A robot that is already within the tolerance need not turn and shuffle a centimetre.
        let mut under_robot = parked.around(at, leeway).map(|&(start, _)| start);
        let under_robot = under_robot
            .find(|&start| distance(at, start) <= leeway.min(0.5 * body.radius) && fits(floor, start));
        under_robot.map_or_else(|| stopping_place(floor, what, at), Ok)
    };
    let ends = problem.robots.iter().enumerate().map(|(index, robot)| {
        let end = robot.end.map(|end| stop(format!("the end of robot {:?}", robot.name), end.at));
        end.transpose().map_err(|error| error.blaming_end_of(index))
    });
    let goals = problem.goals.iter().map(|goal| stop(format!("goal {:?}", goal.name), goal.place.at));
    Ok(Sites { starts, ends: ends.collect::<Result<_>>()?, goals: goals.collect() })
}

fn leeway(floor: &Floor) -> f64 {
    0.95 * floor.body.goal_tolerance
}

fn fits(floor: &Floor, at: Point) -> bool {
    floor.walls.frame().pixel(at).is_some() && floor.walls.room(at) >= floor.walls.touch - 1e-6
}

/// The point itself, or one within the tolerance of it at which a robot has room. The error is about `what`.
pub fn stopping_place(floor: &Floor, what: String, at: Point) -> Result<Point> {
    let nudged = [0.25, 0.5, 0.75, 1.0].into_iter().flat_map(|share| {
        (0..32)
            .map(move |step| f64::from(step) * std::f64::consts::TAU / 32.0)
            .map(move |angle| at + Vector2::new(angle.cos(), angle.sin()) * leeway(floor) * share)
    });
    [at].into_iter().chain(nudged).find(|&point| fits(floor, point)).ok_or_else(|| refusal(floor, what, at))
}

fn refusal(floor: &Floor, what: String, at: Point) -> Error {
    let cause = match floor.source.frame.pixel(at) {
        None => "is off the map".to_string(),
        Some((x, y)) if floor.source.is_blocked(x as isize, y as isize) => {
            "lies in a wall or in unknown space".to_string()
        }
        Some(_) => format!(
            "lies in a wall's margin: it is {:.3} m away, and robot_radius is {}",
            floor.walls.room(at),
            floor.body.radius
        ),
    };
    let remedy = match floor.walls.nearest_free(at) {
        Some(free) => format!("the nearest free point is {}", Place::from(free)),
        None => "the map has no room for a robot anywhere; check robot_radius and the map's resolution"
            .to_string(),
    };
    Error::invalid(format!("{what} at {} {cause}; {remedy}", Place::from(at)))
}

impl Sites {
    fn list(&self) -> Vec<(Point, Role)> {
        let starts = self.starts.iter().map(|&at| (at, Role::Start));
        let ends = self.ends.iter().flatten().map(|&at| (at, Role::End));
        starts.chain(ends).chain(self.goals.iter().flatten().map(|&at| (at, Role::Goal))).collect()
    }

    /// Their layout on a floor, and the goals that can be served there.
    pub fn admit(
        &self,
        problem: &Problem,
        floor: &Floor,
        rules: &[GoalRule],
        options: &Options,
        budget: &Budget,
    ) -> Result<(Layout, Admitted)> {
        let layout = budget.stage("layout", || Layout::new(floor, &self.list(), budget));
        let layout = layout.ok_or_else(|| Error::timeout("laying out the places"))?;
        let admitted = admit(problem, rules, self.on(problem, floor, &layout), options.allow_partial)?;
        Ok((layout, admitted))
    }

    /// `layout` must have been made from [`Self::list`].
    fn on<'a>(&self, problem: &Problem, floor: &Floor, layout: &'a Layout) -> Placed<'a> {
        let (body, mut taken) = (&problem.body, 0);
        let mut next = || {
            taken += 1;
            layout.sites[taken - 1]
        };
        let starts = self.starts.iter().map(|_| next()).collect();
        let ends: Vec<_> = self.ends.iter().map(|end| end.map(|_| next())).collect();
        let covered = ends
            .iter()
            .map(|end| end.map_or(Vec::new(), |end| layout.covered_from(&floor.body, end)))
            .collect();
        let steps = |dwell: f64| {
            (dwell * body.max_speed / (1.2 * layout.roadmap.separation)).round().min(LONGEST_DWELL) as u32
        };
        let goals = self
            .goals
            .iter()
            .zip(&problem.goals)
            .map(|(site, goal)| site.clone().map(|_| (next(), steps(goal.dwell))));
        let why_apart = format!(
            ", because every way is closed or too narrow for robot_radius {} with safety_margin {}; widen the door or lower those",
            body.radius, body.safety_margin
        );
        Placed { graph: &layout.graph, starts, ends, covered, goals: goals.collect(), why_apart }
    }
}
