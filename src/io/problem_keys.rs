//! The keys of a problem file. Every reader of such a file refuses the others.

use super::yaml::Value;
use crate::model::{Error, Result};

const KEYS: [&str; 21] = [
    "format",
    "map",
    "grid",
    "robots",
    "goals",
    "jobs",
    "places",
    "capacity",
    "robot_radius",
    "max_speed",
    "max_turn_rate",
    "goal_tolerance",
    "safety_margin",
    "preferred_margin",
    "unknown_is_free",
    "keepout",
    "chargers",
    "docks",
    "parking",
    "zones",
    "speed_mask",
];
pub const ROBOT_KEYS: [&str; 9] =
    ["name", "start", "end", "capacity", "robot_radius", "max_speed", "max_turn_rate", "battery", "vda5050"];

pub fn check(file: &Value) -> Result<()> {
    check_format(file.optional("format", Value::number)?)?;
    if file.get("image").is_some() && file.get("resolution").is_some() {
        return Err(Error::invalid("this is a map; write a problem file that names it under `map`"));
    }
    if matches!(file, Value::Text(_)) || file.get("waypoints").is_some() {
        return Err(Error::invalid("this is no problem file; give a table or waypoints with --goals"));
    }
    file.only_keys(&KEYS)
}

pub fn check_format(format: Option<f64>) -> Result<()> {
    match format {
        None | Some(1.0) => Ok(()),
        Some(other) => Err(Error::invalid(format!(
            "format {other} is not known to this release, which reads format 1; update sa_recbs"
        ))),
    }
}
