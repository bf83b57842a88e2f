//! Where exactly the robots start and stop, and which of those places are refused.

use crate::map::{Buckets, Floor};
use crate::model::geometry::{distance, to_the_millimetre};
use crate::model::{Error, Goal, Place, Point, Premises, Problem, Result, Robot};
use crate::planner::Carryover;
use crate::planner::admission::same_end;
use nalgebra::Vector2;

/// In metres.
const ROUNDING: f64 = 2e-6;
const IF_UNKNOWN: &str = "if its floor is unknown space, set unknown_is_free or raise the map's free_thresh";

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

/// Where the robots begin their new ways.
struct Starts {
    points: Vec<Point>,
    /// The robots' numbers, by those points.
    robots: Buckets<usize>,
}

/// `floors` has one for each size, the smallest first.
pub fn locate(problem: &Problem, floors: &[&Floor], carryover: &[Carryover]) -> Result<Sites> {
    let size_of: Vec<usize> = problem
        .bodies()
        .map(|body| floors.partition_point(|floor| floor.body.radius < body.radius))
        .collect();
    let own_floors: Vec<&Floor> = size_of.iter().map(|&size| floors[size]).collect();
    let largest = floors[floors.len() - 1];
    let starts = Starts::new(problem, carryover, &own_floors, largest)?;

    let end = |(index, robot): (usize, &Robot)| {
        let Some(end) = robot.end else { return Ok(None) };
        let stop = starts.stop(own_floors[index], format!("the end of robot {:?}", robot.name), end.at);
        stop.map(Some).map_err(|error| error.blaming_end_of(index))
    };
    let goals = |floor: &&Floor| {
        let stop = |goal: &Goal| starts.stop(floor, format!("goal {:?}", goal.name), goal.place.at);
        problem.goals.iter().map(stop).collect()
    };
    let is_in_order =
        |berth: usize| problem.premises.chargers.get(berth).is_none_or(|charger| !charger.is_out_of_order);
    let berths = |floor: &&Floor| {
        let berths = problem.premises.berths().enumerate();
        berths
            .map(|(berth, (what, place))| {
                starts.stop(floor, what, place.at).ok().filter(|_| is_in_order(berth))
            })
            .collect()
    };
    let roomy_sizes =
        |goal: &Goal| floors.partition_point(|floor| floor.walls.room(goal.place.at) >= floor.walls.keep);
    let sites = Sites {
        ends: problem.robots.iter().enumerate().map(end).collect::<Result<_>>()?,
        goals: floors.iter().map(goals).collect(),
        berths: floors.iter().map(berths).collect(),
        roomy_sizes: problem.goals.iter().map(roomy_sizes).collect(),
        starts: starts.points,
        size_of,
    };
    sites.check_ends(problem, largest)?;
    Ok(sites)
}

impl Starts {
    /// `floors` has one for each robot.
    fn new(problem: &Problem, carryover: &[Carryover], floors: &[&Floor], largest: &Floor) -> Result<Self> {
        let mut points: Vec<Point> = Vec::new();
        let mut robots: Buckets<usize> = Buckets::new(largest.walls.frame(), 8.0 * largest.body.separation());
        for (index, (robot, floor)) in problem.robots.iter().zip(floors).enumerate() {
            let at =
                carryover.get(index).and_then(|kept| kept.lead_in.last().copied()).unwrap_or(robot.start.at);
            if !floor.can_start_at(at) {
                return Err(refusal(floor, format!("the start of robot {:?}", robot.name), at));
            }
            let is_too_near = |&&other: &&usize| {
                distance(at, points[other])
                    < floor.body.meeting(floors[other].body.radius).least_start_separation()
            };
            if let Some(&other) = robots.around(at, largest.body.separation()).find(is_too_near) {
                return Err(Error::invalid(format!(
                    "robots {:?} and {:?} start on top of each other, {:.3} m apart at {}; check their poses and robot_radius",
                    problem.robots[other].name,
                    robot.name,
                    distance(at, points[other]),
                    Place::from(at)
                )));
            }
            robots.at(at).push(index);
            points.push(at);
        }
        Ok(Self { points, robots })
    }

    /// The [`stopping_place`], unless a robot is within the tolerance already: that need not turn and shuffle a
    /// centimetre.
    fn stop(&self, floor: &Floor, what: String, at: Point) -> Result<Point> {
        let mut near = self.robots.around(at, leeway(floor)).map(|&robot| self.points[robot]);
        let under_robot = near.find(|&start| {
            distance(at, start) <= leeway(floor).min(0.5 * floor.body.radius) && fits(floor, start)
        });
        under_robot.map_or_else(|| stopping_place(floor, what, at), Ok)
    }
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
        None if floor.source.free_span().is_none() => {
            format!("the map has no free pixel; check its negate and mode; {IF_UNKNOWN}")
        }
        None => format!(
            "the map has no room for a robot anywhere; check robot_radius and the map's resolution; {IF_UNKNOWN}"
        ),
    };
    Error::invalid(format!("{what} at {} {cause}; {remedy}", Place::from(at)))
}

impl Sites {
    /// Only robots that stay where they start may end too near to each other.
    fn check_ends(&self, problem: &Problem, largest: &Floor) -> Result<()> {
        let mut taken: Buckets<(Point, usize)> =
            Buckets::new(largest.walls.frame(), 8.0 * largest.body.separation());
        for (robot, end) in self.ends.iter().enumerate().filter_map(|(robot, end)| Some((robot, (*end)?))) {
            let contact = |other: usize| problem.body_of(robot).radius + problem.body_of(other).radius;
            let is_in_the_way = |&&(theirs, other): &&(Point, usize)| {
                distance(end, theirs) < contact(other) - ROUNDING
                    && (end, theirs) != (self.starts[robot], self.starts[other])
            };
            if let Some(&(theirs, other)) = taken.around(end, largest.body.separation()).find(is_in_the_way) {
                let apart = distance(end, theirs);
                if apart < ROUNDING {
                    return Err(same_end(problem, other, robot));
                }
                let error = Error::unsolvable(format!(
                    "the ends of robots {:?} and {:?}, at {} and {}, are {} m apart, but their radii need {} m; \
                     move one of them",
                    problem.robots[other].name,
                    problem.robots[robot].name,
                    Place::from(theirs),
                    Place::from(end),
                    to_the_millimetre(apart),
                    to_the_millimetre(contact(other))
                ));
                return Err(error.blaming_end_of(robot));
            }
            taken.at(end).push((end, robot));
        }
        Ok(())
    }
}
