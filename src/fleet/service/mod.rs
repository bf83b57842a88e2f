//! The planner's side of a running fleet: an event and the time go in, and commands come out.
//!
//! A shell passes on what it hears with [`Service::step`], sends [`Event::Tick`] many times a second, and carries
//! out whatever [`Service::poll`] gives it. It decides nothing.

mod actions;
mod briefing;
mod closures;
mod desk;
mod dispatcher;
mod docks;
mod energy;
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
mod status;
mod traffic;
mod vehicles;
mod zones;

pub use desk::{Answer, Refusal};
pub use explanation::without_commands;
pub use intake::Receipt;
pub use job_status::{JobState, JobStatus};
pub use operator::Directive;
pub use status::{Activity, GoalState, MissionState, RobotStatus, Status};
pub use zones::ZoneState;

use super::claims::{Claim, Claims};
use super::obstacles::Obstacles;
use super::robot::{Cause, Context, Duty, News, Robot, State};
use super::work::Work;
use super::{
    ActionReport, Clearance, DockOrder, DockReport, Fix, Memory, Order, Outage, Outcome, Planning, Profile,
    Report, Served, Settings, Sighting, Spec, Store,
};
use crate::map::Floor;
use crate::model::{Body, Plan, Point, Premises};
use desk::Desk;
use dispatcher::Dispatcher;
use docks::Berthing;
use energy::Gauge;
use mission::Mission;
use recovery::Record;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;
use traffic::Assignment;
use zones::Zones;

/// A clock that leaps further than this in one step was reset or has just begun.
const LONGEST_STEP: f64 = 1.0;
/// A step back of up to this much is jitter, which the clock will make up for.
const CLOCK_JITTER: f64 = 0.5;

#[derive(Clone, Copy, Debug, Default)]
pub struct Time {
    /// The robots' time, which a simulator may pause or reset.
    pub clock: Duration,
    /// Real seconds, for what concerns the network and waiting callers.
    pub uptime: f64,
}

/// A robot is named by its place in [`Service::robot_names`].
pub enum Event {
    Tick,
    /// The list of robots. One that leaves it is halted, and keeps its claim.
    Robots(Vec<String>),
    Pose(usize, Fix),
    Report(usize, Report),
    Profile(usize, Profile),
    Sighting(usize, Sighting),
    Spec(usize, Spec),
    /// The level that a robot's battery reports, from 0 to 1.
    Battery(usize, f64),
    Dock(usize, DockReport),
    /// A vehicle cannot work, or can again.
    Outage(usize, Option<Outage>),
    Action(usize, ActionReport),
    /// A vehicle cannot begin to charge where it stands, in its own words.
    ChargingFailed(usize, String),
    /// The site's chargers, parking and zones. Only its speed mask may differ from one to the next.
    Premises(Arc<Premises>),
    /// Whether the door of this name reports that it is open.
    Door(String, bool),
    /// The shell has begun to prepare the floor of this number. An order that comes now waits for it.
    FloorComing(u64),
    /// That floor is ready, or was refused.
    Floor(u64, Option<Arc<Floor>>),
    /// It is answered under this ticket.
    Order(u64, Order),
    Planned(Box<Outcome>),
}

pub enum Command {
    Clear(usize, Clearance),
    Dock(usize, DockOrder),
    /// Ask for the door of this name to be open, or give it back.
    Door(String, bool),
    /// Run this off the shell's thread, and bring back its outcome.
    Plan(Box<Planning>),
    Answer(u64, Answer),
    /// The robots now follow this plan, which begins at this time; or none.
    Show(Option<Arc<Plan>>, Duration),
    /// A goal, or a job's stop, has been served.
    Served(Served),
    /// Prepare the floor anew, for this body.
    Refit(Body),
    Inform(String),
    Warn(String),
}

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
        mission.is_paused = memory.is_paused;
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

    fn set_robots(&mut self, names: &[String]) {
        for name in names {
            if self.robots().all(|robot| robot.name != *name) {
                let mut robot = Robot::new(name.clone(), self.members.len(), self.given);
                if self.work.memory().under_way.contains(name) {
                    robot.expect_adapter();
                }
                self.members.push(Member {
                    robot,
                    assignment: Assignment::default(),
                    record: Record::default(),
                    spec: Spec::default(),
                    gauge: None,
                    reported_level: None,
                    berthing: Berthing::default(),
                });
                self.claims.add_robot(self.given.body.radius);
            }
        }
        for index in 0..self.members.len() {
            let name = &self.members[index].robot.name;
            let duty = match (names.contains(name), self.work.memory().paused.contains(name)) {
                (false, _) => Duty::Removed,
                (true, true) => Duty::Paused,
                (true, false) => Duty::On,
            };
            self.set_duty(index, duty, if duty == Duty::Removed { "was removed" } else { "was added" });
        }
    }

    fn set_duty(&mut self, index: usize, duty: Duty, news: &str) {
        let robot = &mut self.members[index].robot;
        if std::mem::replace(&mut robot.duty, duty) == duty {
            return;
        }
        if robot.is_located() {
            robot.stand_down(self.now);
            self.upset(index, news);
        } else if (duty, robot.state()) == (Duty::Removed, &State::Unseen) {
            let name = &robot.name;
            let words =
                format!("{name} was never seen and claims no floor; make sure that it is in nobody's way");
            self.commands.push_back(Command::Warn(words));
        }
    }

    fn observe(&mut self, index: usize, fix: Fix) {
        let robot = &self.members[index].robot;
        let is_new = !robot.is_located();
        if !fix.pose.is_sane() || (*robot.state() == State::Released && robot.duty == Duty::Removed) {
            return;
        }
        let was_under_way = is_new && self.work.memory().under_way.contains(&robot.name);
        let before = self.claims.of(index).spot.map(|spot| spot.at);
        let (robot, mut context) = self.robot(index);
        if let Some(news) = robot.observe(fix, was_under_way, &mut context) {
            self.take_news(index, news);
        }
        if is_new {
            self.upset(index, "joined");
        }
        if before != self.claims.of(index).spot.map(|spot| spot.at) {
            self.halt_the_endangered(index);
        }
    }

    fn check(&mut self, index: usize) {
        let is_obstructed = self.is_obstructed(index);
        let (robot, mut context) = self.robot(index);
        if let Some(news) = robot.check(is_obstructed, &mut context) {
            self.take_news(index, news);
        }
    }

    fn halt(&mut self, index: usize, cause: Cause) {
        if let Some(news) = self.members[index].robot.halt(cause, self.now) {
            self.take_news(index, news);
        }
    }

    fn take_news(&mut self, index: usize, news: News) {
        let member = &mut self.members[index];
        match (news, member.robot.state()) {
            // It is planned around already, and has only failed again to step aside.
            (News::Thwarted(_), _) if member.record.has_been_stuck_before() => {}
            (News::Halted(cause) | News::Thwarted(cause), _) => {
                self.learn_from(index, &cause);
                self.upset(index, &cause.to_string());
            }
            (News::Stands, State::Stuck(_)) => {
                member.record.note_setback(self.now);
                self.offer_plan(index, "stands");
            }
            (News::Stands, _) if !member.robot.can_work() => self.offer_plan(index, "stands"),
            (News::Stands, _) => {
                member.record.note_recovery();
                self.upset(index, "stands, and starts afresh");
            }
            (News::Misplaced, _) => self.upset(index, "stands beside its place"),
            (News::IsLoose, _) => self.commands.push_back(Command::Warn(format!(
                "the controller of {} stops short of goal_tolerance, so {} m counts as there",
                member.robot.name,
                Profile::STOCK_TOLERANCE
            ))),
            (News::Moved, _) => self.upset(index, "was moved"),
        }
    }

    /// Something has happened to a robot that the plan in force, or the one being made, does not allow for.
    fn upset(&mut self, index: usize, news: &str) {
        self.desk.disregard(index);
        self.require_plan(format!("{} {news}", self.members[index].robot.name));
    }

    fn require_plan(&mut self, reason: String) {
        if self.mission.is_running() || self.desk.is_planning() {
            self.mission.require_plan(reason, self.now);
        }
    }

    /// Something has happened to a robot that may open the way to work that is blocked.
    fn offer_plan(&mut self, index: usize, news: &str) {
        self.mission.offer_plan(format!("{} {news}", self.members[index].robot.name), self.now);
    }

    /// Keeps the list of the robots that a restarted service must not take at their pose's word.
    fn note_who_is_under_way(&mut self) {
        let (noted, is_running) = (&self.work.memory().under_way, self.mission.is_running());
        let is_under_way = |robot: &Robot| robot.has_adapter() && (is_running || !robot.stands_at_its_pose());
        let changed = self.robots().filter(|robot| is_under_way(robot) != noted.contains(&robot.name));
        let changed: Vec<String> = changed.map(|robot| robot.name.clone()).collect();
        if !changed.is_empty() {
            self.work.amend(self.now, |memory| {
                for name in changed {
                    if !memory.under_way.remove(&name) {
                        memory.under_way.insert(name);
                    }
                }
            });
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
