//! The planner's side of a running fleet: an event and the time go in, and commands come out.
//!
//! A shell passes on what it hears with [`Service::step`], sends [`Event::Tick`] many times a second, and carries
//! out whatever [`Service::poll`] gives it. It decides nothing.

mod actions;
mod assignment;
mod briefing;
mod closures;
mod desk;
mod dispatcher;
mod diverting;
mod docks;
mod energy;
mod events;
mod explanation;
mod fitting;
mod intake;
mod job_status;
mod lookout;
mod mission;
mod onward;
mod operator;
mod parking;
mod recovery;
mod reordering;
mod replanning;
mod speed_limits;
mod status;
mod supervision;
mod traffic;
mod vehicles;
mod zones;

use super::claims::{Claim, Claims};
use super::obstacles::Obstacles;
use super::robot::{Context, Duty, Robot};
use super::work::Work;
use super::{Clearance, Memory, Settings, Spec, Store, Time};
use crate::map::Floor;
use crate::model::Point;
use assignment::Assignment;
use desk::Desk;
use dispatcher::Dispatcher;
use docks::Berthing;
use energy::Gauge;
pub use events::{Answer, Command, Event, Refusal};
pub use explanation::without_commands;
pub use intake::Receipt;
pub use job_status::{JobState, JobStatus};
use mission::Mission;
pub use operator::Directive;
use recovery::Record;
pub use status::{Activity, GoalState, MissionState, RobotStatus, Status};
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
pub use zones::ZoneState;
use zones::Zones;

/// A clock that leaps further than this in one step was reset or has just begun.
const LONGEST_STEP: f64 = 1.0;
/// A step back of up to this much is jitter, which the clock will make up for.
const CLOCK_JITTER: f64 = 0.5;

/// One robot, and what the service keeps about it.
struct Member {
    robot: Robot,
    assignment: Assignment,
    record: Record,
    spec: Spec,
    gauge: Option<Gauge>,
    /// What it last said of its battery. Without a gauge, that is only shown.
    reported_level: Option<f64>,
    berthing: Berthing,
}

impl Member {
    fn new(robot: Robot) -> Self {
        Self {
            robot,
            assignment: Assignment::default(),
            record: Record::default(),
            spec: Spec::default(),
            gauge: None,
            reported_level: None,
            berthing: Berthing::default(),
        }
    }
}

pub struct Service {
    /// As they were given; and with the body that the floor is prepared for. Each robot has its own too.
    given: Settings,
    settings: Settings,
    floor: Option<Arc<Floor>>,
    /// A robot keeps its place for good, also when it is taken off the list.
    members: Vec<Member>,
    claims: Claims,
    zones: Zones,
    /// For each charger that has failed, when it is tried again.
    failed_chargers: BTreeMap<usize, f64>,
    obstacles: Obstacles,
    work: Work,
    mission: Mission,
    /// When the plan in force was handed out, and when its order was last held against the robots' progress.
    plan_began_at: f64,
    order_looked_at: f64,
    /// Of the plan in force, the next takes over none: a jam has shown that the robots are not where it took them to
    /// be, or the zones have changed.
    keeps_no_path: bool,
    dispatcher: Dispatcher,
    desk: Desk,
    commands: VecDeque<Command>,
    time: Time,
    /// Seconds on the robots' clock, but never stepping back or leaping.
    now: f64,
    last_clock: Option<f64>,
}

impl Service {
    pub fn new(settings: Settings) -> Self {
        Self {
            given: settings,
            settings,
            floor: None,
            members: Vec::new(),
            plan_began_at: 0.0,
            order_looked_at: 0.0,
            keeps_no_path: false,
            claims: Claims::default(),
            zones: Zones::default(),
            failed_chargers: BTreeMap::new(),
            obstacles: Obstacles::default(),
            work: Work::default(),
            mission: Mission::default(),
            dispatcher: Dispatcher::default(),
            desk: Desk::default(),
            commands: VecDeque::new(),
            time: Time::default(),
            now: 0.0,
            last_clock: None,
        }
    }

    /// A service that keeps its memory in `store`. If work is open, nobody moves until an operator resumes it.
    pub fn with_memory(settings: Settings, memory: Memory, store: Box<dyn Store>) -> Self {
        let mut mission = if memory.has_open_work() { Mission::restored() } else { Mission::default() };
        if memory.is_paused {
            mission.hold();
        }
        Self { mission, work: Work::new(memory, store), ..Self::new(settings) }
    }

    pub fn step(&mut self, event: Event, time: Time) {
        self.advance(time);
        match event {
            Event::Tick => self.tick(),
            Event::Robots(names) => self.set_robots(&names),
            Event::Pose(robot, fix) => self.observe(robot, fix),
            Event::Report(robot, report) => self.members[robot].robot.hear(report, self.now, time.uptime),
            Event::Profile(robot, profile) => self.take_profile(robot, profile),
            Event::Sighting(robot, sighting) => self.review(robot, sighting),
            Event::Spec(robot, spec) => self.take_spec(robot, spec),
            Event::Battery(robot, level) => self.read_battery(robot, level),
            Event::Dock(robot, report) => self.take_dock_report(robot, report),
            Event::Outage(robot, outage) => self.take_outage(robot, outage),
            Event::Action(robot, report) => self.take_action_report(robot, report),
            Event::ChargingFailed(robot, why) => self.take_charging_failure(robot, &why),
            Event::Premises(premises) => self.take_premises(premises),
            Event::Door(name, is_open) => self.see_door(&name, is_open),
            Event::FloorComing(number) => self.desk.expect_floor(number),
            Event::Floor(number, floor) => self.take_floor(number, floor),
            Event::Order(ticket, order) => self.receive_order(ticket, order),
            Event::Planned(outcome) => self.conclude(*outcome),
        }
    }

    pub fn poll(&mut self) -> Option<Command> {
        self.commands.pop_front()
    }

    fn advance(&mut self, time: Time) {
        let clock = time.clock.as_secs_f64();
        let step = clock - self.last_clock.unwrap_or(clock);
        if !(-CLOCK_JITTER..0.0).contains(&step) {
            self.now += step.clamp(0.0, LONGEST_STEP);
            self.last_clock = Some(clock);
        }
        self.time = time;
    }

    fn tick(&mut self) {
        self.work.tick(self.now);
        for index in 0..self.members.len() {
            self.check(index);
        }
        self.mind_the_doors();
        self.mind_the_batteries();
        // A plan that is being made counts on the open goals and on the stretches as they are.
        if !self.desk.is_planning() {
            // A robot that is found in a dock must not be cleared first.
            self.mind_the_docks();
            self.direct_traffic();
            self.recover();
            self.look_after_jobs();
            self.check_for_the_end();
            self.look_for_a_better_order();
            self.note_who_is_under_way();
        }
        self.dispatch();
        self.send_clearances();
    }

    fn send_clearances(&mut self) {
        for index in 0..self.members.len() {
            if let Some(clearance) = self.members[index].robot.send(self.time) {
                self.commands.push_back(Command::Clear(
                    index,
                    Clearance { speed_limit: self.speed_limit(index), ..clearance },
                ));
            }
            self.send_dock_order(index);
        }
    }

    /// A robot, and what its methods need.
    fn robot(&mut self, index: usize) -> (&mut Robot, Context<'_>) {
        let context = Context { claims: &mut self.claims, now: self.now };
        (&mut self.members[index].robot, context)
    }

    fn robots(&self) -> impl Iterator<Item = &Robot> + Clone {
        self.members.iter().map(|member| &member.robot)
    }

    fn listed(&self) -> impl Iterator<Item = &Robot> + Clone {
        self.robots().filter(|robot| robot.duty != Duty::Removed)
    }

    fn require_plan(&mut self, reason: String) {
        if self.mission.is_running() || self.desk.is_planning() {
            self.mission.require_plan(reason, self.now);
        }
    }

    /// Every robot that has been on the list, in the order of first appearance.
    pub fn robot_names(&self) -> impl Iterator<Item = &str> {
        self.robots().map(|robot| robot.name.as_str())
    }

    pub fn claim(&self, robot: usize) -> &Claim {
        self.claims.of(robot)
    }

    /// The point that lies this share of the way along the rest of a robot's path.
    pub fn point_ahead(&self, robot: usize, share: f64) -> Point {
        let course = self.members[robot].robot.course();
        course.point(course.progress + share * (course.length() - course.progress))
    }

    /// Seconds on the robots' clock since the service began.
    pub fn now(&self) -> f64 {
        self.now
    }

    pub fn floor(&self) -> Option<&Arc<Floor>> {
        self.floor.as_ref()
    }

    /// The rest of a robot's path in the plan in force.
    pub fn route(&self, robot: usize) -> Vec<Point> {
        let course = self.members[robot].robot.course();
        course.polyline(course.progress, course.length())
    }

    pub fn memory(&self) -> &Memory {
        self.work.memory()
    }
}
