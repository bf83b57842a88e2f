//! A problem from a program's own data.

use super::map::Map;
use super::parts::{Goal, Job, Robot};
use crate::io::work_lists::Work;
use crate::model::{self, Body, Problem, Result};

/// Puts a [`Problem`] together. Clone one that has the settings, to make a problem for each new set of poses and goals.
///
/// The sizes, speeds and margins are for metric maps, and have the defaults of a problem file.
///
/// ```
/// use sa_recbs::{Goal, Map, Options, ProblemBuilder, Robot};
///
/// let map = Map::from_cells(5, 1, &[true; 5])?;
/// let problem = ProblemBuilder::new(&map)
///     .robot(Robot::new("a", [0.0, 0.0]))
///     .goal(Goal::new("far", [4.0, 0.0]).dwell(2.0))
///     .build()?;
/// assert_eq!(sa_recbs::plan(&problem, &Options::default())?.makespan, 6.0);
/// # Ok::<(), sa_recbs::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ProblemBuilder {
    problem: Problem,
    jobs: Vec<model::Job>,
}

impl ProblemBuilder {
    /// With no robots and no work.
    pub fn new(map: &Map) -> Self {
        Self {
            problem: Problem::new(map.0.clone(), Body::default(), Vec::new(), Vec::new()),
            jobs: Vec::new(),
        }
    }

    /// With the map, sizes, margins, chargers, parking and zones of another problem, but none of its robots and none
    /// of its work. A capacity is a robot's own, so give it to each [`Robot`].
    ///
    /// ```
    /// use sa_recbs::{Job, Options, Problem, ProblemBuilder, Robot};
    ///
    /// let site = Problem::load("examples/site.yaml")?;
    /// let problem = ProblemBuilder::on_site(&site)
    ///     .robot(Robot::new("r1", [1.0, 1.2, 0.0]).battery(0.12, 500.0, 600.0))
    ///     .job(Job::new("parcel").stop([5.6, 3.6], 2.0).stop([19.2, 4.6], 3.0))
    ///     .build()?;
    /// let plan = sa_recbs::plan(&problem, &Options::for_problem(&problem))?;
    /// assert!(!plan.robots[0].charges.is_empty());
    /// # Ok::<(), sa_recbs::Error>(())
    /// ```
    pub fn on_site(site: &Problem) -> Self {
        Self { problem: Problem { robots: Vec::new(), goals: Vec::new(), ..site.clone() }, jobs: Vec::new() }
    }

    /// Adds a robot. A plan lists the robots in this order.
    pub fn robot(mut self, robot: Robot) -> Self {
        self.problem.robots.push(robot.0);
        self
    }

    /// Adds a goal.
    pub fn goal(mut self, goal: Goal) -> Self {
        self.problem.goals.push(goal.0);
        self
    }

    /// Adds a job.
    pub fn job(mut self, job: Job) -> Self {
        self.jobs.push(job.0);
        self
    }

    /// In metres, of a robot that has none of its own; 0.22 by default.
    pub fn robot_radius(mut self, radius: f64) -> Self {
        self.problem.body.radius = radius;
        self
    }

    /// In metres a second; 0.5 by default.
    pub fn max_speed(mut self, speed: f64) -> Self {
        self.problem.body.max_speed = speed;
        self
    }

    /// In radians a second; 1 by default.
    pub fn max_turn_rate(mut self, rate: f64) -> Self {
        self.problem.body.max_turn_rate = rate;
        self
    }

    /// How far from a goal that is too near a wall a robot may stop; 0.05 m by default.
    pub fn goal_tolerance(mut self, metres: f64) -> Self {
        self.problem.body.goal_tolerance = metres;
        self
    }

    /// Added to the radius: once towards walls, twice between robots. It is 0 by default; real robots need 0.08 or more.
    pub fn safety_margin(mut self, metres: f64) -> Self {
        self.problem.body.safety_margin = metres;
        self
    }

    /// Takes the place of the safety margin wherever there is room for it.
    pub fn preferred_margin(mut self, metres: f64) -> Self {
        self.problem.body.preferred_margin = metres;
        self
    }

    /// The problem. Whether its places are free is found when it is planned.
    ///
    /// # Errors
    /// If there is no robot, a name is unknown or stands twice, or a number is beyond its limit.
    pub fn build(self) -> Result<Problem> {
        let Self { mut problem, jobs } = self;
        let work = Work { goals: problem.goals, jobs: jobs.into_iter().map(Ok).collect(), ..Work::default() };
        problem.goals = work.into_goals(&mut Vec::new())?;
        problem.validate()?;
        Ok(problem)
    }
}
