//! Which robots there are, and how each is built. The parameters can change both while the node runs.

use super::config::Live;
use super::robot::RobotTopics;
use super::{Planner, specs};
use crate::fleet::Event;
use crate::model::{Error, Result};

impl Planner {
    /// For after a parameter was set.
    pub(super) fn take_parameters(&mut self) -> Result<()> {
        let live = Live::read(&self.parameters)?.with_vehicles(self.vehicles.as_ref());
        let before = std::mem::replace(&mut self.live, live);
        for name in self.live.robots.iter().filter(|name| !before.robots.contains(name)) {
            match self.robots.iter_mut().find(|robot| robot.name == *name) {
                // A robot that comes back may have nothing new to say: AMCL is silent while it stands.
                Some(robot) => robot.poses.refresh(),
                None => self.robots.push(RobotTopics::new(&mut self.shell, &self.config, name)?),
            }
        }
        self.service.step(Event::Robots(self.live.robots.clone()), self.time());
        self.check_sizes(&before.robots)?;
        // A battery that is given in part is no reason to end: the rest may be set next.
        if let Some(fault) = self.take_specs()? {
            self.complain(fault.to_string());
        }
        Ok(())
    }

    /// Warns of a doubtful size, for the robots that have joined those that were `known`.
    pub(super) fn check_sizes(&self, known: &[String]) -> Result<()> {
        for name in self.live.robots.iter().filter(|name| !known.contains(name)) {
            let (spec, _) = specs::read(&self.parameters, name)?;
            if spec.build.radius.is_none()
                && let Some(doubt) = self.config.site.doubt(name, self.config.settings.body.radius)
            {
                self.shell.warn(&doubt);
            }
        }
        Ok(())
    }

    /// Returns what is wrong with a robot's parameters, if anything is.
    pub(super) fn take_specs(&mut self) -> Result<Option<Error>> {
        let time = self.time();
        let mut first_fault = None;
        for (index, robot) in self.robots.iter_mut().enumerate() {
            let (spec, fault) = specs::read(&self.parameters, &robot.name)?;
            robot.equip(&mut self.shell, &self.config, &spec)?;
            self.service.step(Event::Spec(index, spec), time);
            first_fault = first_fault.or(fault);
        }
        Ok(first_fault)
    }
}
