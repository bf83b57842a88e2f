//! What one simulated robot runs: its link, its controller and its localiser, with the channels between them.
//! One that speaks VDA 5050 has a terminal in place of the first two.

use super::agv::Ailment;
use super::controller::{Controller, Tuning};
use super::localiser::Localiser;
use super::network::{Channel, Delivery, Weather};
use super::terminal::Terminal;
use crate::fleet::link::{self, Link, Reply, Timeouts};
use crate::fleet::{Clearance, Report, Spec};
use crate::model::{Pose, Rng, Robot};
use nalgebra::Vector2;

/// As `config/nav2_adapter.yaml` sets them.
const TIMEOUTS: Timeouts = Timeouts { silence: 2.0, retry: 0.5, answer: 10.0 };

/// What every robot is fitted with.
#[derive(Clone, Copy, Debug)]
pub struct Kit {
    pub tuning: Tuning,
    /// The controller's parameters can be read.
    pub tells_profile: bool,
    pub has_costmap: bool,
}

/// The weather on each of a robot's three connections.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Connections {
    /// Between the service and the link.
    pub link: Weather,
    /// Between the link and the controller.
    pub controller: Weather,
    /// From the robot's poses and costmap to the service.
    pub senses: Weather,
}

pub struct Vehicle {
    pub name: String,
    pub spec: Spec,
    /// From the newest clearance.
    pub speed_limit: Option<f64>,
    newest_serial: u64,
    /// `None` while it is down.
    link: Option<Link>,
    pub controller: Option<Controller>,
    pub localiser: Localiser,
    pub terminal: Option<Terminal>,
    pub connections: Connections,
    reported: Option<Report>,
    pub clearances: Channel<Clearance>,
    pub reports: Channel<Report>,
    pub poses: Channel<Pose>,
    pub goals: Channel<link::Command>,
    pub cancels: Channel<link::Command>,
    pub replies: Channel<(u64, Reply)>,
}

impl Vehicle {
    pub fn new(robot: &Robot, kit: Kit, lags: bool) -> Self {
        // DDS repairs a lost request or reply at its next heartbeat, which can take seconds.
        let action = Delivery::Reliable { repair: 3.0, reconnect: 0.0 };
        let latched = Delivery::Reliable { repair: 0.2, reconnect: 3.0 };
        Self {
            name: robot.name.clone(),
            spec: robot.into(),
            speed_limit: None,
            newest_serial: 0,
            link: Some(Link::new(TIMEOUTS)),
            controller: Some(Controller::new(kit.tuning)),
            localiser: Localiser::new(lags && robot.vehicle.is_none()),
            terminal: robot.vehicle.clone().map(Terminal::new),
            connections: Connections::default(),
            reported: None,
            clearances: Channel::new(Delivery::Unordered),
            reports: Channel::new(Delivery::Unordered),
            poses: Channel::new(if lags { latched } else { Delivery::Newest }),
            goals: Channel::new(action),
            cancels: Channel::new(action),
            replies: Channel::new(action),
        }
    }

    /// Kills the link or starts it anew. Whatever it has told the controller goes on.
    pub fn switch_link(&mut self, is_on: bool) {
        if is_on != self.link.is_some() {
            self.link = is_on.then(|| Link::new(TIMEOUTS));
            self.forget_requests();
        }
    }

    /// Kills the controller or starts it anew. It forgets its goal, and says nothing of it.
    pub fn switch_controller(&mut self, tuning: Option<Tuning>) {
        if let Some(terminal) = &mut self.terminal {
            terminal.switch(tuning.is_some());
        }
        if tuning.is_some() != self.controller.is_some() {
            self.controller = tuning.map(Controller::new);
            self.forget_requests();
        }
    }

    pub fn forget_requests(&mut self) {
        self.goals.clear();
        self.cancels.clear();
        self.replies.clear();
    }

    pub fn has_goal(&self) -> bool {
        let agv = self.terminal.as_ref().and_then(|terminal| terminal.agv.as_ref());
        self.controller.as_ref().is_some_and(Controller::has_goal) || agv.is_some_and(|agv| agv.has_route())
    }

    /// To a vehicle, the link is the broker.
    pub fn weather_of_states(&self) -> Weather {
        if self.link.is_some() { self.connections.senses } else { Weather::Cut }
    }

    pub fn weather_of_orders(&self) -> Weather {
        if self.link.is_some() && self.connections.link != Weather::Cut {
            self.connections.controller
        } else {
            Weather::Cut
        }
    }

    pub fn is_healthy(&self) -> bool {
        let is_lost =
            self.terminal.as_ref().is_some_and(|terminal| terminal.ailment == Ailment::LostPosition);
        self.link.is_some()
            && self.controller.is_some()
            && self.connections == Connections::default()
            && !is_lost
    }

    /// Whether a lagging pose that it has sent may be overdue, which the service cannot tell from a stand.
    pub fn may_owe_a_pose(&self) -> bool {
        self.localiser.latched().is_some() && !(self.is_healthy() && self.poses.is_empty())
    }

    pub fn set_localisation_error(&mut self, error: Vector2<f64>) {
        self.localiser.error = error;
        self.localiser.refresh();
        if let Some(agv) = self.terminal.as_mut().and_then(|terminal| terminal.agv.as_mut()) {
            agv.relocalise();
        }
        if let Some(controller) = &mut self.controller {
            controller.is_steering_stale = true;
        }
    }

    pub fn step_link(&mut self, must_report: bool, now: f64, rng: &mut Rng) {
        let Connections { link: uplink, controller: downlink, .. } = self.connections;
        let Some(link) = &mut self.link else { return self.clearances.clear() };
        while let Some(clearance) = self.clearances.receive(uplink, now) {
            if clearance.serial > self.newest_serial {
                self.newest_serial = clearance.serial;
                self.speed_limit = clearance.speed_limit;
            }
            link.receive(clearance, now);
        }
        while let Some((id, reply)) = self.replies.receive(downlink, now) {
            link.hear(id, reply, now);
        }
        match link.poll(now) {
            Some(goal @ link::Command::Follow { .. }) => self.goals.send(goal, downlink, now, rng),
            Some(cancel) => self.cancels.send(cancel, downlink, now, rng),
            None => {}
        }
        let report = link.report();
        if must_report || self.reported.as_ref() != Some(&report) {
            self.reported = Some(report.clone());
            self.reports.send(report, uplink, now, rng);
        }
    }
}
