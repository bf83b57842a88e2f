//! A robot's `vda5050` and a stop's `action`, as files give them.

use super::work_lists::coordinates;
use super::yaml::{self, Value};
use crate::model::{Action, Error, Pose, Result, Spelling, Vehicle, limits};
use serde_json::Value as Json;
use std::sync::Arc;

const KEYS: [&str; 9] = [
    "manufacturer",
    "serial",
    "version",
    "map_id",
    "origin",
    "deviation",
    "spelling",
    "order_updates",
    "interface",
];

/// Of one item of `robots`.
pub fn read(robot: &Value) -> Result<Option<Arc<Vehicle>>> {
    robot.optional("vda5050", |item| {
        item.only_keys(&KEYS)?;
        // `2.0` is a number, and gets the message of any other wrong version.
        let version = item.required("version", |version| Ok(version.text().unwrap_or_default()))?;
        let usual = Vehicle::new(
            item.required("manufacturer", Value::text)?,
            item.required("serial", Value::text)?,
            version,
        );
        let origin = item.optional("origin", coordinates)?;
        let vehicle = Vehicle {
            interface: item.optional("interface", Value::text)?.unwrap_or(usual.interface),
            map_id: item.optional("map_id", Value::text)?.unwrap_or(usual.map_id),
            origin: origin.map_or(usual.origin, |place| Pose { at: place.at, yaw: place.yaw.unwrap_or(0.0) }),
            deviation: item.optional("deviation", Value::number)?.unwrap_or(usual.deviation),
            spelling: item.optional("spelling", spelling)?.unwrap_or(usual.spelling),
            takes_updates: item.optional("order_updates", Value::flag)?.unwrap_or(usual.takes_updates),
            ..usual
        };
        vehicle.validate().map(|()| Arc::new(vehicle))
    })
}

fn spelling(value: &Value) -> Result<Spelling> {
    let given = value.text()?;
    let known = Spelling::WORDS.into_iter().find(|(word, _)| *word == given);
    known.map(|(_, spelling)| spelling).ok_or_else(|| Error::invalid("give both, old or new"))
}

/// The key and its value, after a comma.
pub fn to_yaml(vehicle: &Vehicle) -> String {
    let Vehicle { origin: Pose { at, yaw }, deviation, takes_updates, .. } = vehicle;
    let [interface, manufacturer, serial, version, map_id] =
        [&vehicle.interface, &vehicle.manufacturer, &vehicle.serial, &vehicle.version, &vehicle.map_id]
            .map(|text| yaml::quote(text));
    let spelling = Spelling::WORDS
        .into_iter()
        .find(|(_, known)| *known == vehicle.spelling)
        .map_or("", |(word, _)| word);
    format!(
        ", vda5050: {{manufacturer: {manufacturer}, serial: {serial}, version: {version}, map_id: {map_id}, \
         origin: [{}, {}, {yaw}], deviation: {deviation}, spelling: {spelling}, order_updates: {takes_updates}, \
         interface: {interface}}}",
        at.x, at.y
    )
}

/// Of one item of `stops`.
pub fn action(stop: &Value) -> Result<Option<Arc<Action>>> {
    match (stop.optional("action", Value::text)?, stop.optional("parameters", |all| entries(all, 0))?) {
        (Some(kind), parameters) => {
            Ok(Some(Arc::new(Action { kind, parameters: parameters.unwrap_or_default() })))
        }
        (None, Some(_)) => Err(Error::invalid("it has `parameters`, but `action` is missing; add it")),
        (None, None) => Ok(None),
    }
}

/// `parameters` is a JSON object, or empty.
pub fn action_of_json(kind: &str, parameters: &str) -> Result<Action> {
    let read = || entries(&yaml::parse_json(parameters.as_bytes())?, 0);
    let parameters = if parameters.is_empty() {
        Vec::new()
    } else {
        read().map_err(|error| error.within("parameters"))?
    };
    Ok(Action { kind: kind.into(), parameters })
}

pub fn parameters_json(action: &Action) -> String {
    let entries: Vec<String> = action
        .parameters
        .iter()
        .map(|(key, value)| format!("{}:{value}", Json::from(key.as_str())))
        .collect();
    format!("{{{}}}", entries.join(","))
}

fn entries(map: &Value, depth: usize) -> Result<Vec<(String, Json)>> {
    let entry = |(key, value): &(String, Value)| {
        let name: String = key.chars().take(60).collect();
        Ok((key.clone(), json(value, depth).map_err(|error| error.within(name))?))
    };
    map.entries()?.iter().map(entry).collect()
}

fn json(value: &Value, depth: usize) -> Result<Json> {
    limits::check_count("levels of nesting", depth, limits::PARAMETER_NESTING)?;
    Ok(match value {
        Value::Flag(flag) => Json::from(*flag),
        Value::Whole(whole) => Json::from(*whole),
        Value::Number(number) if number.is_finite() => Json::from(*number),
        Value::Text(text) => Json::from(text.as_str()),
        Value::List(_) => Json::Array(value.list(|_, item| json(item, depth + 1))?),
        Value::Map(_) => Json::Object(entries(value, depth + 1)?.into_iter().collect()),
        Value::Null | Value::Number(_) => {
            return Err(Error::invalid(
                "give text, a finite number, true, false, a list or a map, or leave it out",
            ));
        }
    })
}

/// The keys and their values, after a comma.
pub fn action_yaml(Action { kind, parameters }: &Action) -> String {
    let entries = entries_yaml(parameters.iter().map(|(key, value)| (key, value)));
    format!(", action: {}, parameters: {entries}", yaml::quote(kind))
}

fn entries_yaml<'a>(entries: impl Iterator<Item = (&'a String, &'a Json)>) -> String {
    let entries: Vec<String> =
        entries.map(|(key, value)| format!("{}: {}", yaml::quote(key), json_yaml(value))).collect();
    format!("{{{}}}", entries.join(", "))
}

fn json_yaml(value: &Json) -> String {
    match value {
        Json::String(text) => yaml::quote(text),
        Json::Array(items) => format!("[{}]", items.iter().map(json_yaml).collect::<Vec<_>>().join(", ")),
        Json::Object(entries) => entries_yaml(entries.iter()),
        plain => plain.to_string(),
    }
}
