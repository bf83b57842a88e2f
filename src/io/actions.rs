//! A stop's `action` and its `parameters`, as files and messages give them.

use super::files::excerpt;
use super::yaml::{self, Value};
use crate::model::{Action, Error, Result, limits};
use serde_json::Value as Json;
use std::sync::Arc;

/// Of one item of `stops`.
pub fn read(stop: &Value) -> Result<Option<Arc<Action>>> {
    match (stop.optional("action", Value::text)?, stop.optional("parameters", |all| entries(all, 0))?) {
        (Some(kind), parameters) => {
            Ok(Some(Arc::new(Action { kind, parameters: parameters.unwrap_or_default() })))
        }
        (None, Some(_)) => Err(Error::invalid("it has `parameters`, but `action` is missing; add it")),
        (None, None) => Ok(None),
    }
}

/// `parameters` is a JSON object, or empty.
#[cfg(feature = "ros")]
pub fn from_json(kind: &str, parameters: &str) -> Result<Action> {
    let read = || entries(&yaml::parse_json(parameters.as_bytes())?, 0);
    let parameters = if parameters.is_empty() {
        Vec::new()
    } else {
        read().map_err(|error| error.within("parameters"))?
    };
    Ok(Action { kind: kind.into(), parameters })
}

#[cfg(any(test, feature = "ros"))]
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
        Ok((key.clone(), json(value, depth).map_err(|error| error.within(excerpt(key)))?))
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
pub fn to_yaml(Action { kind, parameters }: &Action) -> String {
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
