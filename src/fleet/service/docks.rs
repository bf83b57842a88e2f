//! Has a robot's docking server take it from a charger's staging pose into the dock, and out again when it has somewhere
//! to go. To the planner, the robot stands at the staging pose all the while.

use super::{Command, Service};
use crate::fleet::robot::{Cause, Duty};
use crate::fleet::{DockOrder, DockReport, Docking};
use crate::model::geometry::distance;
use crate::model::{Charger, Dock, Point, Polygon, Pose, Zone};
use nalgebra::{Rotation2, Vector2};

/// In real seconds, between two sendings of an order.
const HEARTBEAT: f64 = 0.25;
/// In metres: a robot that is found this near to a dock's pose is in the dock.
const IN_THE_DOCK: f64 = 0.2;
/// In metres: one that is seen this far outside its claim has been taken away.
const TAKEN_AWAY: f64 = 0.3;
/// In metres: the room that a staging pose keeps to the floor of its dock, beyond the margin.
const STAGING_SLACK: f64 = 0.05;
/// In seconds: an order that takes longer is given up.
const LONGEST_MANOEUVRE: f64 = 180.0;

#[derive(Clone, Debug, Default)]
pub struct Berthing {
    /// The charger whose dock has the robot, or is getting it.
    charger: Option<usize>,
    /// The server has docked it, and has had no order since. Nav2 undocks only a robot that it knows to be right in,
    /// and knows nothing after a restart.
    is_docked: bool,
    /// What the server is doing, and since when.
    order: Option<DockOrder>,
    ordered_at: f64,
    /// In real seconds.
    sent_at: f64,
}

impl Berthing {
    pub fn is_docked(&self) -> bool {
        self.is_docked
    }

    pub fn docking(&self) -> Option<Docking> {
        self.order.as_ref().map(|order| order.docking)
    }
}

impl Service {
    fn docks(&self) -> impl Iterator<Item = (usize, &Charger, &Dock)> {
        self.premises()
            .chargers
            .iter()
            .enumerate()
            .filter_map(|(index, charger)| Some((index, charger, charger.dock.as_ref()?)))
    }

    /// Closed zones that keep the paths away from robots in their docks, and leave the staging poses free.
    pub(super) fn floor_of_the_docks(&self) -> impl Iterator<Item = Zone> {
        let body = self.settings.body;
        let widest = self.robots().map(|robot| robot.settings.body.separation()).fold(0.0, f64::max);
        self.docks().filter_map(move |(_, charger, dock)| {
            let free = distance(charger.place.at, dock.pose.at)
                - body.safety_margin.max(body.preferred_margin)
                - STAGING_SLACK;
            let corner = |[x, y]: [f64; 2]| {
                dock.pose.at + Rotation2::new(dock.pose.yaw) * Vector2::new(x * free.min(widest), y * widest)
            };
            let polygon =
                Polygon::new([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(corner).into())
                    .ok()
                    .filter(|_| free > 0.0)?;
            Some(Zone { is_closed: true, ..Zone::new(format!("the dock {}", charger.name), polygon) })
        })
    }

    pub(super) fn mind_the_docks(&mut self) {
        if self.docks().next().is_none() {
            return;
        }
        for index in 0..self.members.len() {
            let member = &self.members[index];
            let Some((pose, _)) = member.robot.last_pose() else {
                self.members[index].berthing = Berthing::default();
                continue;
            };
            let may_move = self.mission.lets_robots_move()
                && member.robot.can_work()
                && member.robot.is_known_to_stand();
            let must_dock =
                |charger| !member.berthing.is_docked && !self.failed_chargers.contains_key(&charger);
            match (member.berthing.charger, member.berthing.docking()) {
                (None, _) if member.robot.is_known_to_stand() => self.berth_if_due(index, pose.at, may_move),
                (Some(_), None) if self.claims.of(index).gap(pose.at) > TAKEN_AWAY => self.leave_dock(index),
                (Some(charger), None) if may_move && must_dock(charger) => {
                    self.order_docking(index, Docking::In)
                }
                (Some(_), None) if may_move && self.has_somewhere_to_go(index) => {
                    self.order_docking(index, Docking::Out)
                }
                _ => {}
            }
        }
    }

    fn has_somewhere_to_go(&self, index: usize) -> bool {
        let member = &self.members[index];
        let course = member.robot.course();
        course.plan.is_some()
            && !course.is_finished()
            && (course.length() > member.robot.tolerance() || !member.assignment.route().is_empty())
    }

    /// Gives a robot the dock that it was sent to, or is found in, as after a restart. It stays there until it has
    /// somewhere to go.
    fn berth_if_due(&mut self, index: usize, at: Point, may_move: bool) {
        let found_in = self.docks().find(|(_, _, dock)| distance(dock.pose.at, at) < IN_THE_DOCK);
        let sent_to = self.charger_under(index).filter(|charger| {
            may_move
                && self.members[index].robot.course().is_finished()
                && !self.failed_chargers.contains_key(charger)
        });
        let Some((number, charger, dock)) =
            found_in.or_else(|| self.docks().find(|&(number, ..)| Some(number) == sent_to))
        else {
            return;
        };
        let staging = Pose { at: charger.place.at, yaw: dock.pose.yaw };
        let (dock, is_inside) = (dock.pose.at, found_in.is_some());
        let (robot, mut context) = self.robot(index);
        if robot.lend(staging, dock, &mut context) {
            self.members[index].berthing.charger = Some(number);
            if is_inside {
                self.upset(index, "is in a dock");
            }
        }
    }

    fn order_docking(&mut self, index: usize, docking: Docking) {
        let berthing = &mut self.members[index].berthing;
        let dock = berthing.charger.and_then(|charger| self.zones.premises().chargers[charger].dock.clone());
        let last = berthing.order.as_ref().map_or(0, |order| order.serial);
        let serial = last.max(self.time.clock.as_nanos() as u64) + 1;
        berthing.order = dock.map(|dock| DockOrder { serial, docking, dock });
        berthing.is_docked = false;
        berthing.ordered_at = self.now;
        berthing.sent_at = f64::NEG_INFINITY;
    }

    pub(super) fn send_dock_order(&mut self, index: usize) {
        let member = &self.members[index];
        let Some(order) = &member.berthing.order else { return };
        let is_too_long = self.now - member.berthing.ordered_at > LONGEST_MANOEUVRE;
        if order.docking != Docking::Halt
            && (is_too_long || !self.mission.lets_robots_move() || member.robot.duty != Duty::On)
        {
            if let Some(charger) = member.berthing.charger
                && is_too_long
            {
                self.give_up_charger(charger, "docking takes too long; check that the robot's adapter runs");
            }
            self.order_docking(index, Docking::Halt);
        }
        let berthing = &mut self.members[index].berthing;
        if let Some(order) = &berthing.order
            && self.time.uptime - berthing.sent_at >= HEARTBEAT
        {
            self.commands.push_back(Command::Dock(index, order.clone()));
            berthing.sent_at = self.time.uptime;
        }
    }

    pub(super) fn take_dock_report(&mut self, index: usize, DockReport { serial, failure }: DockReport) {
        let berthing = &mut self.members[index].berthing;
        let Some(order) = berthing.order.take_if(|order| order.serial == serial) else { return };
        let Some(charger) = berthing.charger else { return };
        let is_in_the_dock = self.members[index]
            .robot
            .last_pose()
            .is_some_and(|(pose, _)| distance(pose.at, order.dock.pose.at) < IN_THE_DOCK);
        match (order.docking, failure) {
            (Docking::In, None) => self.members[index].berthing.is_docked = true,
            (Docking::In, Some(why)) => {
                self.leave_dock(index);
                self.give_up_charger(
                    charger,
                    &format!("{} could not dock: {why}", self.members[index].robot.name),
                );
            }
            (Docking::Out, Some(why)) if is_in_the_dock => {
                self.halt(index, Cause::Failed(format!("it could not undock: {why}")))
            }
            (Docking::Halt, _) if is_in_the_dock && !self.failed_chargers.contains_key(&charger) => {}
            (Docking::Out | Docking::Halt, _) => self.leave_dock(index),
        }
    }

    fn leave_dock(&mut self, index: usize) {
        self.members[index].berthing = Berthing::default();
        let (robot, mut context) = self.robot(index);
        if robot.take_back(&mut context).is_some() {
            self.upset(index, "has left its dock");
        }
    }
}
