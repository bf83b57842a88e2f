//! The parameters of single robots, such as `tug.robot_radius`. They may be set at any time, also for a robot that is
//! still to join.

use crate::fleet::Spec;
use crate::model::{Battery, Build, Error, Result, limits};
use crate::ros::parameters::Parameters;
use crate::ros::shell::Shell;
use std::ops::RangeInclusive;

const KEYS: [(&str, RangeInclusive<f64>); 8] = [
    ("robot_radius", limits::RADIUS),
    ("max_speed", limits::SPEED),
    ("max_turn_rate", limits::SPEED),
    ("capacity", limits::LOAD),
    ("battery.level", 0.0..=1.0),
    ("battery.range", limits::RANGE),
    ("battery.charge_time", limits::CHARGE_TIME),
    ("battery.reserve", limits::RESERVE),
];

/// Of the parameter with this name, if it is one of a robot's.
pub fn range_of(name: &str) -> Option<RangeInclusive<f64>> {
    let (_, key) = name.split_once('.')?;
    KEYS.into_iter().find(|(known, _)| *known == key).map(|(_, range)| range)
}

/// What a site's file says of a robot holds where no parameter does.
pub fn provide(parameters: &Parameters, shell: &Shell, robot: &str, Spec { build, capacity, battery }: Spec) {
    let of_battery = |value: fn(Battery) -> f64| battery.map(value);
    let values = [
        build.radius,
        build.max_speed,
        build.max_turn_rate,
        capacity,
        of_battery(|battery| battery.level),
        of_battery(|battery| battery.range),
        of_battery(|battery| battery.charge_time),
        of_battery(|battery| battery.reserve),
    ];
    for ((key, _), value) in KEYS.into_iter().zip(values) {
        if let Some(value) = value {
            parameters.provide(shell, format!("{robot}.{key}"), value);
        }
    }
}

/// Also says what is wrong with a battery that is given in part, and so is left out.
pub fn read(parameters: &Parameters, robot: &str) -> Result<(Spec, Option<Error>)> {
    let [radius, max_speed, max_turn_rate, capacity, level, range, charge_time, reserve] =
        KEYS.map(|(key, range)| parameters.optional(&format!("{robot}.{key}"), range));
    let (level, range, charge_time, reserve) = (level?, range?, charge_time?, reserve?);
    let battery = range.zip(charge_time).map(|(range, charge_time)| Battery {
        level: level.unwrap_or(1.0),
        range,
        charge_time,
        reserve: reserve.unwrap_or(Battery::USUAL_RESERVE),
    });
    let is_partial = battery.is_none() && level.or(range).or(charge_time).or(reserve).is_some();
    let fault = is_partial.then(|| {
        Error::invalid(format!(
            "the battery of {robot} needs both parameters {robot}.battery.range and {robot}.battery.charge_time"
        ))
    });
    let build = Build { radius: radius?, max_speed: max_speed?, max_turn_rate: max_turn_rate? };
    Ok((Spec { build, capacity: capacity?, battery }, fault))
}
