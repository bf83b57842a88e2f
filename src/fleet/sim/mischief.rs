//! Lets faults strike a site and puts them right again, and does what its operator would.

use super::agv::Ailment;
use super::audit::Audit;
use super::blows::{cancel_job, correct, drop_crate, glitch, localise, push_target, sag, stop};
use super::client::Client;
use super::faults::Fault::{self, *};
use super::faults::VEHICLE_FAULTS;
use super::network::Weather;
use super::site::Site;
use super::vehicle::Connections;
use crate::fleet::{Directive, Event, Order};
use crate::model::geometry::distance;
use crate::model::{Action, Body, Budget, ErrorKind, Goal, Job, JobStop, Objective, Options, Point, Problem};
use crate::planner;
use rand::RngExt;
use rand::seq::IndexedRandom;
use std::sync::Arc;
use std::time::Duration;

/// In seconds: how long the network must work for a robot that is pushed to be noticed, and the others halted.
const REACTION_TIME: f64 = 1.0;

const AILMENTS: [(Fault, Ailment); 4] = [
    (EmergencyStop, Ailment::EmergencyStop),
    (ManualMode, Ailment::Manual),
    (FatalError, Ailment::FatalError),
    (LostPosition, Ailment::LostPosition),
];

/// A fault that has begun, and is put right at `until`.
#[derive(Clone, Copy, Debug)]
struct Spell {
    fault: Fault,
    robot: usize,
    until: f64,
}

pub struct Mischief<'a> {
    problem: &'a Problem,
    /// The options and the ends of every order.
    template: Order,
    spells: Vec<Spell>,
    /// The robots that have been towed away for good.
    towed: Vec<usize>,
    /// A robot has been pushed, and the promise holds only if nothing else fails before this time.
    quiet_until: f64,
    goals_made: usize,
    /// How many faults have struck.
    pub strikes: usize,
    pub client: Client,
}

impl<'a> Mischief<'a> {
    pub fn new(problem: &'a Problem, template: Order) -> Self {
        let client = Client::new(Options { objective: Objective::Leadtime, ..template.options.clone() }, 0.0);
        Self {
            problem,
            template,
            spells: Vec::new(),
            towed: Vec::new(),
            quiet_until: 0.0,
            goals_made: 0,
            strikes: 0,
            client,
        }
    }

    pub fn is_over(&self) -> bool {
        self.spells.is_empty() && self.client.is_done()
    }

    fn lasts(&self, fault: Fault) -> bool {
        self.spells.iter().any(|spell| spell.fault == fault)
    }

    fn afflicts(&self, fault: Fault, robot: usize) -> bool {
        self.spells.iter().any(|spell| (spell.fault, spell.robot) == (fault, robot))
    }

    fn listed(&self) -> Vec<String> {
        let is_listed =
            |(robot, _): &(usize, _)| !self.towed.contains(robot) && !self.afflicts(Removal, *robot);
        self.problem
            .robots
            .iter()
            .enumerate()
            .filter(is_listed)
            .map(|(_, robot)| robot.name.clone())
            .collect()
    }

    fn can_strike(&self, fault: Fault, robot: usize, site: &Site, audit: &Audit) -> bool {
        match fault {
            PlannerCrash | FullDisk | FleetPause | Obstacle => !self.lasts(fault),
            Death => !self.lasts(Death) && self.towed.is_empty(),
            // A new mission forgets a robot that is off the list and is not heard.
            Removal if audit.awaits_answer() || self.listed().len() < 2 => false,
            Removal => site.service.as_ref().is_none_or(|service| service.claim(robot).spot.is_some()),
            Replace => !self.lasts(Removal),
            // The adapter could say that the robot stands, and its last poses be held back for much longer.
            RobotCut => !site.vehicles[robot].may_owe_a_pose(),
            _ if VEHICLE_FAULTS.contains(&fault) => site.vehicles[robot].terminal.is_some(),
            _ => true,
        }
    }

    /// Lets a fault begin, unless it makes no sense now or lies outside the bounds of the promise.
    pub fn strike(&mut self, fault: Fault, robot: usize, site: &mut Site, audit: &mut Audit) {
        let now = site.now();
        if now < self.quiet_until || self.towed.contains(&robot) || self.afflicts(Death, robot) {
            return;
        }
        let scale = if matches!(fault, JammedDoor | Closure) { 4.0 } else { 1.0 };
        let until = now + site.rng.random_range(1.0..12.0) * scale;
        if !self.can_strike(fault, robot, site, audit) {
            return;
        }
        let name = site.vehicles[robot].name.clone();
        let has_struck = match fault {
            PlannerCrash => {
                site.kill_service();
                audit.note_crash();
                true
            }
            HeldUp | Death => {
                site.world.break_down(robot, if fault == Death { f64::INFINITY } else { until });
                true
            }
            Correction => correct(robot, site, audit),
            Glitch => glitch(robot, site),
            Localising => localise(robot, site),
            Nudge => self.nudge(robot, site, audit),
            Obstacle => drop_crate(robot, site),
            Stop => stop(site, audit),
            Replace | Append => {
                self.send_goals(fault == Append, site, audit);
                true
            }
            Submit => {
                self.make_jobs(site);
                true
            }
            Cancel => cancel_job(site, audit),
            JammedDoor => !site.doors.is_empty(),
            Closure => {
                zone_of(robot, site).is_some_and(|zone| site.direct(Directive::CloseZone(zone)).is_ok())
            }
            Sag => sag(robot, site),
            RobotPause => site.direct(Directive::PauseRobot(name.clone())).is_ok(),
            FleetPause => site.direct(Directive::Pause).is_ok(),
            _ => true,
        };
        if !has_struck {
            return;
        }
        site.log.push((now, format!("fault: {fault:?}, {name}")));
        self.strikes += 1;
        if !fault.is_over_at_once() {
            let until = if fault == Stop { now + site.rng.random_range(0.0..4.0) } else { until };
            self.spells.push(Spell { fault, robot, until });
            self.apply(fault, site);
        }
    }

    /// Ends the spells whose time has come.
    pub fn mend(&mut self, site: &mut Site, audit: &mut Audit) {
        let now = site.now();
        for spell in &self.spells {
            if spell.fault.excuses_a_robot() {
                audit.excuse(spell.robot, spell.fault == FullDisk, now);
            }
        }
        while let Some(index) = self.spells.iter().position(|spell| spell.until <= now) {
            let Spell { fault, robot, .. } = self.spells.swap_remove(index);
            site.log.push((now, format!("mended: {fault:?}, {}", site.vehicles[robot].name)));
            match fault {
                PlannerCrash => {
                    // It is launched with every robot that is on the floor.
                    self.spells.retain(|spell| spell.fault != Removal);
                    site.start_service(self.listed());
                }
                Obstacle => site.crates.clear(),
                Stop => self.send_goals(self.lasts(Removal), site, audit),
                Death => {
                    site.world.carry(robot, Point::new(-1e4, -1e4));
                    self.towed.push(robot);
                    audit.note_towed(robot);
                }
                _ => {}
            }
            self.apply(fault, site);
        }
    }

    /// Makes the site agree with the spells that last, after one for `changed` has begun or ended.
    fn apply(&self, changed: Fault, site: &mut Site) {
        site.disk().is_full = self.lasts(FullDisk);
        let doors = site.doors.len();
        for (number, door) in site.doors.iter_mut().enumerate() {
            door.is_jammed =
                self.spells.iter().any(|spell| spell.fault == JammedDoor && spell.robot % doors == number);
        }
        for (robot, vehicle) in site.vehicles.iter_mut().enumerate() {
            let has = |fault| self.afflicts(fault, robot);
            let is_dead = has(Death) || self.towed.contains(&robot);
            let weather = |is_cut: bool| match (is_cut || is_dead, has(BadNetwork)) {
                (true, _) => Weather::Cut,
                (false, true) => Weather::Bad,
                (false, false) => Weather::Fine,
            };
            vehicle.connections = Connections {
                link: weather(has(LinkCut)),
                controller: weather(has(ControllerCut) || has(RobotCut)),
                senses: weather(has(LinkCut) || has(RobotCut)),
            };
            if let Some(terminal) = &mut vehicle.terminal {
                terminal.ailment = AILMENTS
                    .into_iter()
                    .find(|&(fault, _)| has(fault))
                    .map_or(Ailment::None, |(_, ailment)| ailment);
                terminal.fails_actions = has(Fumble);
            }
            vehicle.switch_link(!has(AdapterCrash));
            vehicle.switch_controller((!has(ControllerCrash)).then_some(site.kit.tuning));
        }
        if matches!(changed, Removal | Death) {
            site.tell(Event::Robots(self.listed()));
        }
    }

    /// What an operator who watches the status does: resumes and opens what nobody holds, releases what is gone, and
    /// restarts a vehicle that cannot cancel.
    pub fn attend(&self, site: &mut Site) {
        if !self.lasts(FleetPause) {
            _ = site.direct(Directive::Resume);
        }
        let Some(service) = &site.service else { return };
        let is_due = |&robot: &usize| {
            let is_paused = service.memory().paused.contains(&site.vehicles[robot].name);
            (is_paused || service.has_failed_to_act(robot)) && !self.afflicts(RobotPause, robot)
        };
        let name = |robot: usize| site.vehicles[robot].name.clone();
        let resumes =
            (0..site.vehicles.len()).filter(is_due).map(|robot| Directive::ResumeRobot(name(robot)));
        let is_held = |zone: &String| {
            self.spells
                .iter()
                .any(|spell| spell.fault == Closure && zone_of(spell.robot, site).as_ref() == Some(zone))
        };
        let closed = service.memory().zones.iter().filter(|&(zone, &is_closed)| is_closed && !is_held(zone));
        let resumes = resumes.chain(closed.map(|(zone, _)| Directive::OpenZone(zone.clone())));
        let ghosts = self.towed.iter().filter(|&&robot| service.claim(robot).spot.is_some());
        let directives: Vec<_> =
            resumes.chain(ghosts.map(|&robot| Directive::Release(name(robot)))).collect();
        for (robot, vehicle) in site.vehicles.iter_mut().enumerate() {
            if let Some(terminal) = &mut vehicle.terminal
                && terminal.cancels_at_nodes
                && terminal.agv.is_some()
                && service.activity(robot).needs_attention()
                && service.demands(robot).is_endangered
            {
                terminal.switch(false);
                terminal.switch(true);
            }
        }
        for directive in directives {
            _ = site.direct(directive);
        }
    }

    fn send_goals(&mut self, append: bool, site: &mut Site, audit: &mut Audit) {
        let listed = self.listed();
        let count = if append { 1 } else { self.problem.robots.len() };
        let mut goals: Vec<Goal> = self.problem.goals.sample(&mut site.rng, count).cloned().collect();
        for goal in &mut goals {
            self.goals_made += 1;
            let robot = listed.choose(&mut site.rng).filter(|_| site.rng.random_bool(0.7));
            goal.name = format!("n{}", self.goals_made);
            goal.after = None;
            goal.part = None;
            goal.robots = robot.into_iter().cloned().collect();
            if self.is_for_too_large_a_robot(goal, site) {
                goal.robots.clear();
            }
        }
        let mut order = Order { goals, append, ..self.template.clone() };
        order.ends.retain(|(robot, _)| !append && listed.contains(robot));
        audit.send(order, site);
    }

    /// Such a goal would rightly stay open, and read as a deadlock.
    fn is_for_too_large_a_robot(&self, goal: &Goal, site: &Site) -> bool {
        if goal.robots.is_empty() || self.problem.sizes().len() == 1 {
            return false;
        }
        let mut alone = Problem { goals: vec![goal.clone()], ..self.problem.clone() };
        for robot in &mut alone.robots {
            robot.battery = None;
        }
        let verdict =
            planner::check_servable(&alone, &site.floor, &Options::default(), &Budget::of(Duration::MAX));
        verdict.is_err_and(|error| error.kind() == ErrorKind::Unsolvable)
    }

    /// A few, between the places of the problem's goals.
    fn make_jobs(&mut self, site: &mut Site) {
        for _ in 0..site.rng.random_range(1..=3) {
            let count = *[1, 2, 2, 2, 3].choose(&mut site.rng).unwrap_or(&2);
            let goals: Vec<&Goal> = self.problem.goals.sample(&mut site.rng, count).collect();
            let has_actions = site.master.is_some() && site.rng.random_bool(0.5);
            let pick = Arc::new(Action { kind: "pick".into(), parameters: Vec::new() });
            let stop = |goal: &Goal| JobStop {
                place: goal.place,
                dwell: goal.dwell,
                confirm: site.rng.random_bool(0.2),
                action: (has_actions && site.rng.random_bool(0.7)).then(|| pick.clone()),
            };
            let stops: Vec<JobStop> = goals.into_iter().map(stop).collect();
            self.goals_made += 1;
            let job = Job {
                name: format!("n{}", self.goals_made),
                stops,
                release: site.now(),
                load: *[0.5, 1.0].choose(&mut site.rng).unwrap_or(&1.0),
                ..Job::default()
            };
            self.client.add(vec![job]);
        }
    }

    /// Pushes a robot that stands, but to no place that another robot reaches before it can be halted.
    fn nudge(&mut self, robot: usize, site: &mut Site, audit: &mut Audit) -> bool {
        let body = Body { safety_margin: site.floor.body.safety_margin, ..site.world.body(robot) };
        let now = site.now();
        let is_watched = site.service.is_some() && site.vehicles.iter().all(|vehicle| vehicle.is_healthy());
        if !is_watched
            || !audit.has_been_calm(now)
            || site.vehicles[robot].has_goal()
            || site.world.is_moving(robot)
        {
            return false;
        }
        let to = push_target(robot, site);
        let is_safe = |other: usize| {
            let way = if site.vehicles[other].has_goal() {
                REACTION_TIME * site.world.body(other).max_speed
            } else {
                0.0
            };
            other == robot
                || distance(to, site.world.pose(other).at)
                    > body.meeting(site.world.body(other).radius).separation() + way
        };
        let is_free = site.floor.walls.room_up_to(to, body.separation()) >= 0.5 * body.separation()
            && site.floor.walls.is_clear(site.world.pose(robot).at, to, body.radius)
            && site.crates.iter().all(|thing| distance(to, thing.at) > thing.radius + body.separation());
        if !is_free || !(0..site.vehicles.len()).all(is_safe) {
            return false;
        }
        site.world.carry(robot, to);
        site.vehicles[robot].localiser.refresh();
        self.quiet_until = now + REACTION_TIME;
        audit.note_push(robot, now);
        true
    }
}

/// The zone that a fault with this robot's number is about.
fn zone_of(robot: usize, site: &Site) -> Option<String> {
    Some(site.premises.zones[robot.checked_rem(site.premises.zones.len())?].name.clone())
}
