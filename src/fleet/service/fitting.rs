//! Fits what is planned for to what the site and the controllers say of each robot.

use super::energy::Gauge;
use super::{Command, Service};
use crate::fleet::{Profile, Spec};
use crate::map::Floor;
use crate::model::Body;
use std::sync::Arc;

impl Service {
    pub(super) fn take_profile(&mut self, index: usize, profile: Profile) {
        let robot = &mut self.members[index].robot;
        let before = robot.settings.body;
        if std::mem::replace(&mut robot.profile, profile) == profile {
            return;
        }
        let old_margin = self.settings.body.preferred_margin;
        self.fit(index);
        let (robot, margin) = (&self.members[index].robot, self.settings.body.preferred_margin);
        if !robot.is_vehicle() && (robot.settings.body != before || margin != old_margin) {
            let Body { radius, max_speed, .. } = robot.settings.body;
            self.commands.push_back(Command::Inform(format!(
                "fitted to the controller of {}: robot_radius {radius:.2}, max_speed {max_speed:.2}, preferred_margin {margin:.2}",
                robot.name
            )));
        }
    }

    /// A battery keeps the level that is known of it.
    pub(super) fn take_spec(&mut self, index: usize, spec: Spec) {
        let member = &mut self.members[index];
        if std::mem::replace(&mut member.spec, spec) == spec {
            return;
        }
        member.gauge = spec.battery.map(|battery| Gauge::new(battery, member.gauge.take()));
        self.fit(index);
        if self.members[index].robot.is_located() {
            self.upset(index, "has new parameters");
        }
    }

    /// The floor is prepared for the smallest robot, and those for the others are made from it.
    fn fit(&mut self, index: usize) {
        let member = &mut self.members[index];
        let radius = member.robot.settings.body.radius;
        member.robot.settings = self.given.of_robot(member.spec.build, member.robot.profile);
        self.claims.set_radius(index, member.robot.settings.body.radius);
        if member.robot.settings.body.radius > radius && member.robot.course().plan.is_some() {
            member.robot.leave_plan();
            self.upset(index, "is larger than was planned for");
        }
        let body = Body {
            radius: self
                .listed()
                .map(|robot| robot.settings.body.radius)
                .reduce(f64::min)
                .unwrap_or(self.given.body.radius),
            preferred_margin: self.given.preferred_margin(self.listed().map(|robot| robot.profile)),
            ..self.given.body
        };
        if std::mem::replace(&mut self.settings.body, body) != body {
            self.commands.push_back(Command::Refit(body));
        }
    }

    pub(super) fn body(&self, index: usize) -> Body {
        self.members[index].robot.settings.body
    }

    /// For a robot's size, once a plan has been made for that; until then, for the smallest.
    pub(super) fn floor_of(&self, index: usize) -> Option<Arc<Floor>> {
        Some(self.floor.as_ref()?.sized_if_ready(self.body(index).radius))
    }

    /// How near one robot is cleared to another that stands.
    pub(super) fn spacing(&self, index: usize, other: usize) -> f64 {
        let robot = &self.members[index].robot;
        robot.settings.spacing(self.body(other).radius, robot.error())
    }
}
