//! What a site says of a vehicle that speaks VDA 5050, and the actions that it carries out at stops.

use super::{Error, Pose, Result, Worded, limits};
use serde_json::Value;
use std::collections::HashSet;

#[derive(Clone, Debug, PartialEq)]
pub struct Vehicle {
    /// The first level of its topics.
    pub interface: String,
    pub manufacturer: String,
    pub serial: String,
    pub version: String,
    pub map_id: String,
    /// Of its map, on the site's.
    pub origin: Pose,
    /// In metres: how far from a node it may count as there.
    pub deviation: f64,
    pub spelling: Spelling,
    /// It takes updates of an order while it drives.
    pub takes_updates: bool,
}

/// Three keys were renamed after version 2.0.0 was tagged, and vehicles read either name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    Both,
    Old,
    New,
}

/// What a vehicle does at a stop, such as `pick`.
#[derive(Clone, Debug, PartialEq)]
pub struct Action {
    pub kind: String,
    pub parameters: Vec<(String, Value)>,
}

impl Worded for Spelling {
    const WORDS: &[(&str, Self)] = &[("both", Self::Both), ("old", Self::Old), ("new", Self::New)];
}

impl Vehicle {
    pub fn new(manufacturer: String, serial: String, version: String) -> Self {
        Self {
            interface: "uagv".into(),
            manufacturer,
            serial,
            version,
            map_id: "map".into(),
            origin: Pose::default(),
            deviation: 0.05,
            spelling: Spelling::Both,
            takes_updates: true,
        }
    }

    /// What its topics begin with.
    pub fn topic(&self) -> String {
        format!("{}/v2/{}/{}", self.interface, self.manufacturer, self.serial)
    }

    pub fn is_spoken(version: &str) -> bool {
        let patch = version.strip_prefix("2.0.").or(version.strip_prefix("2.1."));
        patch.is_some_and(|patch| patch.parse::<u8>().is_ok())
    }

    pub fn validate(&self) -> Result<()> {
        for (key, level) in
            [("interface", &self.interface), ("manufacturer", &self.manufacturer), ("serial", &self.serial)]
        {
            check_word(key, level)?;
            if level.contains(['/', '+', '#', '$']) {
                return Err(Error::invalid(format!(
                    "{key} is {level:?}, but it is one level of a topic; leave out / + # and $"
                )));
            }
        }
        check_word("map_id", &self.map_id)?;
        if !Self::is_spoken(&self.version) {
            return Err(Error::invalid(
                "version: give 2.0.0 or 2.1.0, as the vehicle's own messages have it; only 2.0 and 2.1 are spoken",
            ));
        }
        if !self.origin.is_sane() {
            return Err(Error::invalid("origin: give [x, y, yaw] in metres and radians"));
        }
        limits::check_range("the yaw of origin", self.origin.yaw, limits::HEADING)?;
        limits::check_range("deviation", self.deviation, limits::DEVIATION)
    }

    /// Two robots on one topic would be one vehicle with two sets of orders.
    pub fn check_distinct<'a>(vehicles: impl IntoIterator<Item = &'a Self>) -> Result<()> {
        let mut topics = HashSet::new();
        match vehicles.into_iter().find(|vehicle| !topics.insert(vehicle.topic())) {
            Some(twin) => Err(Error::invalid(format!(
                "two robots are the vehicle {}; give each its own serial",
                twin.topic()
            ))),
            None => Ok(()),
        }
    }
}

impl Action {
    pub fn validate(&self) -> Result<()> {
        check_word("action", &self.kind)?;
        self.parameters.iter().try_for_each(|(key, _)| check_word("a parameter's name", key))?;
        let bytes = self.parameters.iter().map(|(key, value)| key.len() + value.to_string().len()).sum();
        limits::check_count("bytes of parameters", bytes, limits::PARAMETER_BYTES)
    }
}

fn check_word(what: &str, word: &str) -> Result<()> {
    if word.trim().is_empty() || word.len() > limits::NAME_BYTES || word.contains(char::is_control) {
        return Err(Error::invalid(format!(
            "{what}: give text of 1 to {} bytes, on one line",
            limits::NAME_BYTES
        )));
    }
    Ok(())
}
