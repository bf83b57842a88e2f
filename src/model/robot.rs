//! One robot of a problem: where it is, how it is built, and its battery.

use super::{Body, Place, Result, Vehicle, limits};
use std::sync::Arc;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Robot {
    pub name: String,
    pub start: Place,
    pub end: Option<Place>,
    pub cargo: Cargo,
    pub build: Build,
    pub battery: Option<Battery>,
    /// If it speaks VDA 5050.
    pub vehicle: Option<Arc<Vehicle>>,
}

/// What a robot can carry, and what it has on board at its start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cargo {
    pub capacity: f64,
    pub load: f64,
}

impl Default for Cargo {
    fn default() -> Self {
        Self { capacity: 1.0, load: 0.0 }
    }
}

/// In what a robot differs from the usual body of its fleet.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Build {
    pub radius: Option<f64>,
    pub max_speed: Option<f64>,
    pub max_turn_rate: Option<f64>,
}

/// Levels are shares of a full charge. Driving and charging change them linearly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Battery {
    pub level: f64,
    /// The metres that empty it.
    pub range: f64,
    /// The seconds that fill it.
    pub charge_time: f64,
    pub reserve: f64,
}

impl Robot {
    /// Its start and its end, each with the words that name it.
    pub fn places(&self) -> impl Iterator<Item = (String, Place)> {
        let named = |what: &str, place: Place| (format!("the {what} of robot {:?}", self.name), place);
        [Some(named("start", self.start)), self.end.map(|end| named("end", end))].into_iter().flatten()
    }

    pub fn validate(&self, usual: Body) -> Result<()> {
        let checks = || {
            [Some(self.start), self.end].iter().flatten().try_for_each(Place::validate)?;
            self.build.on(usual).validate()?;
            limits::check_range("capacity", self.cargo.capacity, limits::LOAD)?;
            self.battery.map_or(Ok(()), |battery| battery.validate().map_err(|error| error.within("battery")))
        };
        checks().map_err(|error| error.within(format!("robot {:?}", self.name)))
    }
}

impl Build {
    pub fn on(self, usual: Body) -> Body {
        Body {
            radius: self.radius.unwrap_or(usual.radius),
            max_speed: self.max_speed.unwrap_or(usual.max_speed),
            max_turn_rate: self.max_turn_rate.unwrap_or(usual.max_turn_rate),
            ..usual
        }
    }

    /// What makes the usual body into this one.
    pub fn of(body: Body, usual: Body) -> Self {
        let own = |own: f64, usual: f64| (own != usual).then_some(own);
        Self {
            radius: own(body.radius, usual.radius),
            max_speed: own(body.max_speed, usual.max_speed),
            max_turn_rate: own(body.max_turn_rate, usual.max_turn_rate),
        }
    }
}

impl Battery {
    pub const USUAL_RESERVE: f64 = 0.1;

    pub fn validate(&self) -> Result<()> {
        limits::check_range("level", self.level, 0.0..=1.0)?;
        limits::check_range("range", self.range, limits::RANGE)?;
        limits::check_range("charge_time", self.charge_time, limits::CHARGE_TIME)?;
        limits::check_range("reserve", self.reserve, limits::RESERVE)
    }

    /// The metres that it has above its reserve; below zero once that is touched.
    pub fn spare(&self) -> f64 {
        (self.level - self.reserve) * self.range
    }

    /// The same when it is full.
    pub fn most_spare(&self) -> f64 {
        (1.0 - self.reserve) * self.range
    }

    /// The level at which it has so many metres to spare. It may be above 1.
    pub fn level_for(&self, metres: f64) -> f64 {
        self.reserve + metres / self.range
    }

    /// On a charger.
    pub fn seconds_to(&self, level: f64) -> f64 {
        (level.min(1.0) - self.level).max(0.0) * self.charge_time
    }

    pub fn after_driving(self, metres: f64) -> Self {
        Self { level: self.level - metres / self.range, ..self }
    }

    pub fn after_charging(self, seconds: f64) -> Self {
        Self { level: (self.level + seconds / self.charge_time).min(1.0), ..self }
    }
}
