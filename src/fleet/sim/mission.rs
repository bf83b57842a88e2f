//! A whole mission: the supervisor, simulated robots, and things that go wrong.

use super::World;
use super::audit;
use crate::fleet::member::Member;
use crate::fleet::{Job, MissionState, Order, Outcome, Refusal, Settings, Supervisor};
use crate::map::Floor;
use crate::model::geometry::{distance, wrap};
use crate::model::{
    Body, Budget, Error, FloorMap, Goal, Map, Options, Plan, Point, Problem, Result, Rng, RobotPlan, Visit,
    Waypoint, rng,
};
use rand::RngExt;
use rand::seq::IndexedRandom;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The simulated time that a replan takes.
const PLANNING_LATENCY: f64 = 0.2;
const POSE_NOISE: f64 = 0.005;
const OBSTACLE_RADIUS: f64 = 0.5;
/// A mission that stays blocked for this long is over.
const BLOCKED_FOR_GOOD: f64 = 30.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Scenario {
    /// The share of time that each robot stands stalled.
    pub delays: f64,
    /// Obstacles that appear on robots' paths.
    pub blocks: usize,
    /// Robots that stop for good; every second one also goes silent.
    pub breakdowns: usize,
    /// Goals that are held back and appended on the way.
    pub late_goals: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Summary {
    /// What the robots really did, with the goals that were left under `unserved`.
    pub trace: Plan,
    pub planned_makespan: f64,
    pub replans: u32,
    pub contacts: usize,
    pub least_distance: f64,
    /// Open goals that a working robot could have reached.
    pub forsaken: Vec<String>,
    /// The mission was running, but nobody moved any more.
    pub deadlocked: bool,
    pub mean_tick: Duration,
    pub replan_times: Vec<Duration>,
    pub map_update_times: Vec<Duration>,
}

enum Event {
    Block,
    Breakdown { silent: bool },
    Append(Goal),
}

struct Run<'a> {
    problem: &'a Problem,
    options: &'a Options,
    budget: &'a Budget,
    floor: Arc<Floor>,
    supervisor: Supervisor,
    world: World,
    rng: Rng,
    /// For each robot: `None` while it works, otherwise whether it is silent.
    broken: Vec<Option<bool>>,
    pending: Option<(f64, Outcome)>,
    summary: Summary,
}

/// Each plan gets the options' time limit; `budget` is for cancelling. `progress` is told the goals served.
pub fn simulate(
    problem: &Problem,
    options: &Options,
    scenario: Scenario,
    budget: &Budget,
    progress: &dyn Fn(usize),
) -> Result<Summary> {
    let Map::Floor(map) = &problem.map else {
        return Err(Error::invalid(
            "simulated robots drive in metres, but this is a cell map; give a Nav2 map",
        ));
    };
    // These robots do not track perfectly, so they need a margin like real ones.
    let safety_margin =
        if problem.body.safety_margin > 0.0 { problem.body.safety_margin } else { Body::DRIVING_MARGIN };
    let body = Body { safety_margin, ..problem.body };
    let floor = Arc::new(Floor::new(map.clone(), body, budget)?);
    let mut supervisor = Supervisor::new(Settings::new(body));
    supervisor.set_robots(&problem.robots.iter().map(|robot| robot.name.clone()).collect::<Vec<_>>());
    supervisor.set_floor(floor.clone());
    let world = World::new(problem, scenario.delays, POSE_NOISE, options.seed);
    let robots = problem
        .robots
        .iter()
        .map(|robot| RobotPlan { name: robot.name.clone(), ..RobotPlan::default() })
        .collect();
    let summary = Summary { trace: Plan::new(robots, true), ..Summary::default() };
    let broken = vec![None; problem.robots.len()];
    let mut run = Run {
        problem,
        options,
        budget,
        floor,
        supervisor,
        world,
        rng: rng(options.seed, 0),
        broken,
        pending: None,
        summary,
    };
    let events = run.begin(scenario)?;
    run.play(events, progress)?;
    run.finish()
}

impl Run<'_> {
    /// Starts the mission, and returns what will happen, last first.
    fn begin(&mut self, scenario: Scenario) -> Result<Vec<(f64, Event)>> {
        let mut goals = self.problem.goals.clone();
        let mut events: Vec<Event> = (0..scenario.blocks).map(|_| Event::Block).collect();
        events.extend((0..scenario.breakdowns).map(|number| Event::Breakdown { silent: number % 2 == 1 }));
        for _ in 0..scenario.late_goals.min(goals.len()) {
            let last_in_line = goals.iter().rposition(|goal| {
                goal.after.is_none() && !goals.iter().any(|other| other.after.as_ref() == Some(&goal.name))
            });
            events.extend(last_in_line.map(|index| Event::Append(goals.remove(index))));
        }
        for (index, robot) in self.problem.robots.iter().enumerate() {
            self.supervisor.observe(&robot.name, self.world.pose(index));
        }
        let ends =
            self.problem.robots.iter().filter_map(|robot| Some((robot.name.clone(), robot.end?))).collect();
        let job = self.order(Order { goals, ends, options: self.options.clone(), ..Order::default() })?;
        let outcome = job.run(&self.budget.limited(self.options.time_limit));
        self.supervisor.conclude(&outcome);
        self.summary.planned_makespan = outcome.plan?.makespan;
        let span = 0.7 * self.summary.planned_makespan / (1.0 - scenario.delays) + 1.0;
        let mut events: Vec<(f64, Event)> =
            events.into_iter().map(|event| (self.rng.random_range(0.0..span), event)).collect();
        events.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(events)
    }

    fn order(&mut self, order: Order) -> Result<Job> {
        self.supervisor.take_order(&order).map_err(|refusal| match refusal {
            Refusal::Error(error) => error,
            other => Error::internal(format!("{other:?}")),
        })
    }

    fn play(&mut self, mut events: Vec<(f64, Event)>, progress: &dyn Fn(usize)) -> Result<()> {
        let longest_dwell = self.problem.goals.iter().map(|goal| goal.dwell).fold(0.0, f64::max);
        let (mut moved_at, mut ran_at, mut ticking) = (0.0, 0.0, Duration::ZERO);
        for tick in 1u32.. {
            let time = self.world.time();
            for (index, robot) in
                self.problem.robots.iter().enumerate().filter(|&(index, _)| self.broken[index] != Some(true))
            {
                self.supervisor.observe(&robot.name, self.world.sensed_pose(index));
            }
            if let Some((_, outcome)) = self.pending.take_if(|(ready, _)| *ready <= time) {
                self.supervisor.conclude(&outcome);
            }
            let (began, revision) = (Instant::now(), self.supervisor.revision);
            self.supervisor.tick(time);
            self.supervisor
                .stretches()
                .enumerate()
                .for_each(|(robot, (_, stretch))| self.world.command(robot, stretch));
            ticking += began.elapsed();
            self.summary.mean_tick = ticking / tick;
            self.record(self.supervisor.revision != revision, progress);
            if self.pending.is_none() {
                self.think(events.pop_if(|(due, _)| *due <= time).map(|(_, event)| event))?;
            }

            let state = self.supervisor.state();
            (moved_at, ran_at) = (
                if self.world.is_anyone_moving() { time } else { moved_at },
                if state == MissionState::Running { time } else { ran_at },
            );
            self.summary.deadlocked =
                state == MissionState::Running && time - moved_at > 300.0 + longest_dwell;
            let is_over = state == MissionState::Completed
                || time - ran_at.min(moved_at) > BLOCKED_FOR_GOOD && state == MissionState::Blocked;
            if self.summary.deadlocked
                || (is_over && events.is_empty() && self.pending.is_none() && time > moved_at)
            {
                break;
            }
            if self.budget.is_spent() {
                return Err(Error::timeout("the simulation was cut short"));
            }
            self.world.step();
        }
        Ok(())
    }

    /// Lets an event happen, and starts the planning that is due.
    fn think(&mut self, event: Option<Event>) -> Result<()> {
        let mut job = None;
        match event {
            Some(Event::Block) => self.block()?,
            Some(Event::Breakdown { silent }) => {
                let working: Vec<usize> =
                    (0..self.broken.len()).filter(|&robot| self.broken[robot].is_none()).collect();
                let busy: Vec<usize> = working
                    .iter()
                    .copied()
                    .filter(|&robot| !self.supervisor.members[robot].course.is_finished())
                    .collect();
                if let Some(&robot) = busy.choose(&mut self.rng).filter(|_| working.len() > 1) {
                    self.world.break_down(robot, f64::INFINITY);
                    self.broken[robot] = Some(silent);
                }
            }
            Some(Event::Append(goal)) => {
                let ends =
                    self.problem.robots.iter().filter(|_| self.supervisor.state() == MissionState::Completed);
                let ends = ends.filter_map(|robot| Some((robot.name.clone(), robot.end?))).collect();
                let options = Options { allow_partial: true, ..self.options.clone() };
                job = Some(self.order(Order {
                    goals: vec![goal],
                    ends,
                    append: true,
                    preview: false,
                    options,
                })?);
            }
            None => {}
        }
        if let Some(job) = job.or_else(|| self.supervisor.take_replan()) {
            let began = Instant::now();
            self.pending = Some((
                self.world.time() + PLANNING_LATENCY,
                job.run(&self.budget.limited(self.options.time_limit)),
            ));
            self.summary.replan_times.push(began.elapsed());
        }
        Ok(())
    }

    /// Drops an obstacle somewhere on a robot's way, but on no robot.
    fn block(&mut self) -> Result<()> {
        let body = self.floor.body;
        let braking = OBSTACLE_RADIUS + body.separation() + body.max_speed;
        let spot = (0..50).find_map(|_| {
            let course = &self.supervisor.members.choose(&mut self.rng)?.course;
            let spot =
                course.point(self.rng.random_range(course.progress..=course.length().max(course.progress)));
            (0..self.broken.len())
                .all(|robot| distance(self.world.pose(robot).at, spot) > braking)
                .then_some(spot)
        });
        let Some(spot) = spot else { return Ok(()) };
        let mut map = FloorMap::clone(&self.floor.source);
        map.block_near(spot, spot, OBSTACLE_RADIUS);
        let began = Instant::now();
        self.floor = self.floor.updated(Arc::new(map), self.budget)?;
        self.summary.map_update_times.push(began.elapsed());
        self.supervisor.set_floor(self.floor.clone());
        Ok(())
    }

    fn record(&mut self, ledger_changed: bool, progress: &dyn Fn(usize)) {
        let time = self.world.time();
        for (index, robot) in self.summary.trace.robots.iter_mut().enumerate() {
            let pose = self.world.pose(index);
            extend(&mut robot.path, Waypoint::new(time, pose.at, pose.yaw));
        }
        if ledger_changed {
            for served in &self.supervisor.ledger().served {
                let robot = self.summary.trace.robots.iter_mut().find(|robot| robot.name == served.robot);
                if let Some(robot) =
                    robot.filter(|robot| robot.goals.iter().all(|visit| visit.goal != served.name))
                {
                    robot.goals.push(Visit { goal: served.name.clone(), t: served.at });
                }
            }
            progress(self.summary.trace.robots.iter().map(|robot| robot.goals.len()).sum());
        }
    }

    fn finish(mut self) -> Result<Summary> {
        let mut robots = std::mem::take(&mut self.summary.trace.robots);
        let dwell = |name: &String| {
            self.problem.goals.iter().find(|goal| goal.name == *name).map_or(0.0, |goal| goal.dwell)
        };
        for robot in &mut robots {
            let moved =
                robot.path.windows(2).rposition(|pair| Waypoint { t: pair[0].t, ..pair[1] } != pair[0]);
            robot.path.truncate(moved.map_or(1, |index| index + 2));
            robot.finish = robot
                .goals
                .last()
                .map_or(0.0, |visit| visit.t + dwell(&visit.goal))
                .max(robot.path[robot.path.len() - 1].t);
        }
        self.summary.trace = Plan::new(robots, true);
        let ledger = self.supervisor.ledger();
        let is_served = |goal: &&Goal| {
            self.summary
                .trace
                .robots
                .iter()
                .flat_map(|robot| &robot.goals)
                .any(|visit| visit.goal == goal.name)
        };
        let unserved = self.problem.goals.iter().filter(|goal| !is_served(goal)).map(|goal| {
            let reason = ledger
                .open
                .iter()
                .find(|open| open.goal.name == goal.name)
                .and_then(|open| open.robot.clone().err());
            let reason = reason
                .or(self.supervisor.trouble.clone())
                .unwrap_or_else(|| format!("goal {:?} was not reached", goal.name));
            crate::model::Unserved {
                goal: goal.name.clone(),
                reason,
                kind: crate::model::ErrorKind::Unsolvable,
            }
        });
        self.summary.trace.unserved = unserved.collect();
        if !ledger.open.is_empty() {
            let members = || self.supervisor.members.iter().zip(&self.broken);
            let wrecks: Vec<Vec<Point>> = members()
                .filter(|(_, broken)| broken.is_some())
                .flat_map(|(member, _)| Member::whereabouts(member))
                .collect();
            let working: Vec<(&str, Point)> = members()
                .filter(|(_, broken)| broken.is_none())
                .filter_map(|(member, _)| Some((member.name.as_str(), member.pose?.at)))
                .collect();
            self.summary.forsaken = audit::forsaken(
                &*self.floor.obstructed(
                    wrecks.iter().map(|line| (&line[..], 0.5 * self.floor.body.separation())),
                    self.budget,
                )?,
                ledger,
                &working,
            );
        }
        Ok(Summary {
            replans: self.supervisor.plan_id as u32 - 1,
            contacts: self.world.contacts,
            least_distance: self.world.least_distance,
            ..self.summary
        })
    }
}

/// Adds a waypoint, in place of the last one if the robot has kept its speed and its rate of turn.
fn extend(path: &mut Vec<Waypoint>, next: Waypoint) {
    if let [.., before, last] = path[..] {
        let share = (last.t - before.t) / (next.t - before.t);
        let stands = |a: Waypoint, b: Waypoint| Waypoint { t: a.t, ..b } == a;
        let on_line = distance(before.at() + (next.at() - before.at()) * share, last.at()) < 1e-5;
        let on_turn = (wrap(next.yaw - before.yaw) * share - wrap(last.yaw - before.yaw)).abs() < 1e-3;
        if on_line && on_turn && stands(before, last) == stands(last, next) {
            path.pop();
        }
    }
    path.push(next);
}
