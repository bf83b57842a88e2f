//! The planner's VDA 5050 vehicles.

use super::Planner;
use super::config::Config;
use crate::fleet::Time;
use crate::io::Warnings;
use crate::model::{Error, Result, check_ros_name};
use crate::mqtt::{Broker, BrokerFiles, Vehicles};
use crate::ros::parameters::Parameters;
use std::path::Path;

/// `None` if the parameters name no broker.
pub fn start(parameters: &Parameters, config: &Config, warnings: &mut Warnings) -> Result<Option<Vehicles>> {
    let user = parameters.given_text("mqtt_user")?;
    let password = parameters.given_text("mqtt_password_file")?;
    let authority = parameters.given_text("mqtt_ca_file")?;
    let vehicles = &config.site.vehicles;
    let Some(url) = parameters.given_text("mqtt")? else {
        if user.or(password).or(authority).is_some() {
            return Err(Error::invalid(
                "a user or a file for the broker is given, but parameter mqtt is empty; set it to mqtt://HOST:PORT",
            ));
        }
        if let Some((name, _)) = vehicles.first() {
            warnings.push(format!(
                "site_file says that {name} speaks VDA 5050, but parameter mqtt names no broker"
            ));
        }
        return Ok(None);
    };
    if vehicles.is_empty() {
        return Err(Error::invalid(
            "parameter mqtt is set, but no robot of site_file has `vda5050`; add one",
        ));
    }
    vehicles.iter().try_for_each(|(name, _)| check_ros_name(name))?;
    let margin = config.settings.body.safety_margin;
    if let Some(wanted) = config.site.safety_margin.filter(|&wanted| wanted > margin) {
        warnings.push(format!(
            "the vehicles get a safety_margin of {margin}: site_file's of {wanted} is not used, so set the parameter"
        ));
    }
    let files = BrokerFiles {
        password: password.as_deref().map(Path::new),
        authority: authority.as_deref().map(Path::new),
    };
    let started = Broker::read(&url, user.as_deref(), files, warnings)
        .and_then(|broker| Vehicles::start(broker, vehicles.clone()));
    started.map(Some).map_err(|error| error.within("parameter mqtt"))
}

impl Planner {
    pub(super) fn is_vehicle(&self, robot: usize) -> bool {
        self.vehicles.as_ref().is_some_and(|vehicles| vehicles.master.has(robot))
    }

    pub(super) fn hear_vehicles(&mut self) {
        let time = self.time();
        let Some(vehicles) = &mut self.vehicles else { return };
        for note in vehicles.hear(&mut self.service, time) {
            self.carry_out(note);
        }
    }

    pub(super) fn speak_to_vehicles(&mut self) {
        let time = self.time();
        if let Some(vehicles) = &mut self.vehicles {
            vehicles.speak(&mut self.service, time);
        }
    }

    /// For after the service was shut down.
    pub(super) fn see_vehicles_halted(&mut self) {
        if let Some(vehicles) = &mut self.vehicles {
            vehicles.see_halted(&mut self.service, || Time {
                clock: self.shell.now(),
                uptime: self.shell.uptime(),
            });
        }
    }

    pub(super) fn broker_trouble(&self) -> Option<String> {
        self.vehicles.as_ref()?.master.broker_trouble().cloned()
    }
}
