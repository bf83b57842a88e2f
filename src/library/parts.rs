//! Robots, goals and jobs, as a program gives them.

use crate::model::{self, Battery, JobStop};

/// `[x, y]`, or `[x, y, yaw]`: metres and radians on a metric map, a column and a row on cells.
#[derive(Clone, Copy, Debug)]
pub struct Place(model::Place);

/// A robot of a [`ProblemBuilder`](crate::ProblemBuilder).
///
/// ```
/// let tug = sa_recbs::Robot::new("tug", [3.0, 2.0, 1.57]).end([3.0, 2.0]).radius(0.45).capacity(4.0);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Robot(pub(super) model::Robot);

/// A place that one robot is to serve, once.
///
/// ```
/// let goal = sa_recbs::Goal::new("drop", [18.0, 9.0]).dwell(4.0).after("pick").robots(["r1", "r2"]);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Goal(pub(super) model::Goal);

/// A load that one robot takes from stop to stop. In a plan, its stops are the goals `NAME/1`, `NAME/2` and so on.
///
/// ```
/// let job = sa_recbs::Job::new("parcel").stop([5.6, 3.6], 5.0).stop([19.2, 4.6], 8.0).due(300.0);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Job(pub(super) model::Job);

impl From<[f64; 2]> for Place {
    fn from([x, y]: [f64; 2]) -> Self {
        Self(model::Place::new(x, y))
    }
}

impl From<[f64; 3]> for Place {
    fn from([x, y, yaw]: [f64; 3]) -> Self {
        Self(model::Pose::new(x, y, yaw).into())
    }
}

impl Robot {
    /// One of the fleet's usual build, which rests wherever its work ends.
    pub fn new(name: impl Into<String>, start: impl Into<Place>) -> Self {
        Self(model::Robot { name: name.into(), start: start.into().0, ..model::Robot::default() })
    }

    /// Where it finishes.
    pub fn end(mut self, end: impl Into<Place>) -> Self {
        self.0.end = Some(end.into().0);
        self
    }

    /// The most load that it carries; 1 by default.
    pub fn capacity(mut self, capacity: f64) -> Self {
        self.0.cargo.capacity = capacity;
        self
    }

    /// Its own radius, in metres.
    pub fn radius(mut self, radius: f64) -> Self {
        self.0.build.radius = Some(radius);
        self
    }

    /// Its own top speed, in metres a second.
    pub fn max_speed(mut self, speed: f64) -> Self {
        self.0.build.max_speed = Some(speed);
        self
    }

    /// Its own rate of turning, in radians a second.
    pub fn max_turn_rate(mut self, rate: f64) -> Self {
        self.0.build.max_turn_rate = Some(rate);
        self
    }

    /// A battery at a `level` from 0 to 1, which `range` metres empty and `charge_time` seconds fill. It keeps a
    /// reserve of a tenth. The chargers are those of [the site](crate::ProblemBuilder::on_site).
    pub fn battery(mut self, level: f64, range: f64, charge_time: f64) -> Self {
        self.0.battery = Some(Battery { level, range, charge_time, reserve: Battery::USUAL_RESERVE });
        self
    }
}

impl Goal {
    /// One that any robot may serve, in no time.
    pub fn new(name: impl Into<String>, at: impl Into<Place>) -> Self {
        Self(model::Goal { name: name.into(), place: at.into().0, ..model::Goal::default() })
    }

    /// The seconds or steps that its service takes.
    pub fn dwell(mut self, dwell: f64) -> Self {
        self.0.dwell = dwell;
        self
    }

    /// Only these robots may serve it. With no names, any may.
    pub fn robots(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.0.robots = names.into_iter().map(Into::into).collect();
        self
    }

    /// The one goal that the same robot serves earlier.
    pub fn after(mut self, goal: impl Into<String>) -> Self {
        self.0.after = Some(goal.into());
        self
    }
}

impl Job {
    /// It needs at least one [`stop`](Self::stop).
    pub fn new(name: impl Into<String>) -> Self {
        Self(model::Job { name: name.into(), ..model::Job::default() })
    }

    /// Adds its next stop, whose service takes `dwell` seconds or steps.
    pub fn stop(mut self, at: impl Into<Place>, dwell: f64) -> Self {
        self.0.stops.push(JobStop { place: at.into().0, dwell, ..JobStop::default() });
        self
    }

    /// What is on board from its first stop to its last; 1 by default.
    pub fn load(mut self, load: f64) -> Self {
        self.0.load = load;
        self
    }

    /// Its first service begins no earlier.
    pub fn release(mut self, time: f64) -> Self {
        self.0.release = time;
        self
    }

    /// When it should have ended. The least summed lateness comes before the objective.
    pub fn due(mut self, time: f64) -> Self {
        self.0.due = Some(time);
        self
    }

    /// Its weight in the leadtime; 1 by default.
    pub fn priority(mut self, priority: f64) -> Self {
        self.0.priority = priority;
        self
    }

    /// Only these robots may do it. With no names, any may.
    pub fn robots(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.0.robots = names.into_iter().map(Into::into).collect();
        self
    }
}
