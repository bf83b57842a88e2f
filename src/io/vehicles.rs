//! A robot's `vda5050`, as files give it.

use super::work_lists::coordinates;
use super::yaml::{self, Value};
use crate::model::{Pose, Result, Vehicle, Worded};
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
            spelling: item.optional("spelling", Value::word)?.unwrap_or(usual.spelling),
            takes_updates: item.optional("order_updates", Value::flag)?.unwrap_or(usual.takes_updates),
            ..usual
        };
        vehicle.validate().map(|()| Arc::new(vehicle))
    })
}

/// The key and its value, after a comma.
pub fn to_yaml(vehicle: &Vehicle) -> String {
    let Vehicle { origin: Pose { at, yaw }, deviation, takes_updates, .. } = vehicle;
    let [interface, manufacturer, serial, version, map_id] =
        [&vehicle.interface, &vehicle.manufacturer, &vehicle.serial, &vehicle.version, &vehicle.map_id]
            .map(|text| yaml::quote(text));
    let spelling = vehicle.spelling.word();
    format!(
        ", vda5050: {{manufacturer: {manufacturer}, serial: {serial}, version: {version}, map_id: {map_id}, \
         origin: [{}, {}, {yaw}], deviation: {deviation}, spelling: {spelling}, order_updates: {takes_updates}, \
         interface: {interface}}}",
        at.x, at.y
    )
}
