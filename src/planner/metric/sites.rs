//! Where exactly the robots start and stop, and which of those places are refused.

use crate::map::{Buckets, Floor};
use crate::model::geometry::distance;
use crate::model::{Error, Place, Point, Premises, Problem, Result};
use crate::planner::Carryover;
use crate::planner::admission::same_end;
use nalgebra::Vector2;

/// In metres.
const ROUNDING: f64 = 2e-6;

pub struct Sites {
    /// For each robot, the number of its size.
    pub size_of: Vec<usize>,
    pub starts: Vec<Point>,
    pub ends: Vec<Option<Point>>,
    /// For each size: where it stops for each goal, and at each charger and then each place to park.
    pub goals: Vec<Vec<Result<Point>>>,
    pub berths: Vec<Vec<Option<Point>>>,
    /// For each goal, how many of the sizes have their margin to the walls there.
    pub roomy_sizes: Vec<usize>,
}

/// `floors` has one for each size, the smallest first.
pub fn locate(problem: &Problem, floors: &[&Floor], carryover: &[Carryover]) -> Result<Sites> {
    let size_of: Vec<usize> = problem
        .bodies()
        .map(|body| floors.partition_point(|floor| floor.body.radius < body.radius))
        .collect();
    let floor_of = |robot: usize| floors[size_of[robot]];
    let start = |robot: usize| {
        carryover
            .get(robot)
            .and_then(|kept| kept.lead_in.last().copied())
            .unwrap_or(problem.robots[robot].start.at)
    };
    let starts: Vec<Point> = (0..size_of.len()).map(start).collect();
    let largest = floors[floors.len() - 1];
    let mut parked: Buckets<usize> = Buckets::new(largest.walls.frame(), 8.0 * largest.body.separation());
    for (index, (robot, &at)) in problem.robots.iter().zip(&starts).enumerate() {
        let floor = floor_of(index);
        if !floor.can_start_at(at) {
            return Err(refusal(floor, format!("the start of robot {:?}", robot.name), at));
        }
        let is_too_near = |&&other: &&usize| {
            distance(at, starts[other])
                < floor.body.meeting(floor_of(other).body.radius).least_start_separation()
        };
        if let Some(&other) = parked.around(at, largest.body.separation()).find(is_too_near) {
            return Err(Error::invalid(format!(
                "robots {:?} and {:?} start on top of each other, {:.3} m apart at {}; check their poses and robot_radius",
                problem.robots[other].name,
                robot.name,
                distance(at, starts[other]),
                Place::from(at)
            )));
        }
        parked.at(at).push(index);
    }
    let stop = |floor: &Floor, what: String, at: Point| {
        // A robot that is already within the tolerance need not turn and shuffle a centimetre.
        let mut under_robot = parked.around(at, leeway(floor)).map(|&robot| starts[robot]);
        let under_robot = under_robot.find(|&start| {
            distance(at, start) <= leeway(floor).min(0.5 * floor.body.radius) && fits(floor, start)
        });
        under_robot.map_or_else(|| stopping_place(floor, what, at), Ok)
    };
    let ends = problem.robots.iter().enumerate().map(|(index, robot)| {
        let end =
            robot.end.map(|end| stop(floor_of(index), format!("the end of robot {:?}", robot.name), end.at));
        end.transpose().map_err(|error| error.blaming_end_of(index))
    });
    let goals = |floor: &&Floor| {
        problem.goals.iter().map(|goal| stop(floor, format!("goal {:?}", goal.name), goal.place.at)).collect()
    };
    let is_in_order =
        |berth: usize| problem.premises.chargers.get(berth).is_none_or(|charger| !charger.is_out_of_order);
    let berths = |floor: &&Floor| {
        problem
            .premises
            .berths()
            .enumerate()
            .map(|(berth, (what, place))| stop(floor, what, place.at).ok().filter(|_| is_in_order(berth)))
            .collect()
    };
    let (ends, goals, berths) = (
        ends.collect::<Result<_>>()?,
        floors.iter().map(goals).collect(),
        floors.iter().map(berths).collect(),
    );
    let has_its_margin = |floor: &Floor, at: Point| floor.walls.room(at) >= floor.walls.keep;
    let roomy_sizes = problem
        .goals
        .iter()
        .map(|goal| floors.partition_point(|floor| has_its_margin(floor, goal.place.at)))
        .collect();
    let sites = Sites { roomy_sizes, size_of, starts, ends, goals, berths };
    sites.check_ends(problem, largest).map(|()| sites)
}

/// Refuses chargers and places to park on which not even the smallest robot has room.
pub fn check_berths(premises: &Premises, smallest: &Floor) -> Result<()> {
    premises.berths().try_for_each(|(what, place)| stopping_place(smallest, what, place.at).map(drop))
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
    /// Only robots that stay where they start may end too near to each other.
    fn check_ends(&self, problem: &Problem, largest: &Floor) -> Result<()> {
        let mut taken: Buckets<(Point, usize)> =
            Buckets::new(largest.walls.frame(), 8.0 * largest.body.separation());
        for (robot, end) in self.ends.iter().enumerate().filter_map(|(robot, end)| Some((robot, (*end)?))) {
            let is_in_the_way = |&&(theirs, other): &&(Point, usize)| {
                let contact = problem.body_of(robot).radius + problem.body_of(other).radius;
                distance(end, theirs) < contact - ROUNDING
                    && (end, theirs) != (self.starts[robot], self.starts[other])
            };
            if let Some(&(_, other)) = taken.around(end, largest.body.separation()).find(is_in_the_way) {
                return Err(same_end(problem, other, robot));
            }
            taken.at(end).push((end, robot));
        }
        Ok(())
    }
}
