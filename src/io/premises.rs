//! Chargers, docks, parking, zones and speed masks, as problem files give them.

use super::work_lists::{Places, coordinates, place_yaml, polygon_yaml};
use super::yaml::{self, Value};
use super::{Warnings, files, nav2};
use crate::model::{Charger, Dock, Error, Pose, Premises, Result, SpeedMask, SpeedScale, Zone, limits};
use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

/// In metres a second: hardly any robot indoors is faster.
const BRISK: f64 = 3.0;

/// The paths in `file` are relative to `folder`.
pub fn read(file: &Value, places: &Places, folder: &Path, warnings: &mut Warnings) -> Result<Premises> {
    let charger = |index: usize, item: &Value| {
        item.only_keys(&["name", "at"])?;
        let name = item.optional("name", Value::text)?.unwrap_or(format!("c{index}"));
        Ok(Charger {
            name,
            place: item.required("at", |at| places.read(at))?,
            dock: None,
            is_out_of_order: false,
        })
    };
    let mut chargers = file.optional("chargers", |chargers| chargers.list(charger))?.unwrap_or_default();
    chargers.extend(file.optional("docks", |docks| dock_database(docks, folder))?.into_iter().flatten());
    let premises = Premises {
        chargers,
        parking: file
            .optional("parking", |parking| parking.list(|_, at| places.read(at)))?
            .unwrap_or_default(),
        zones: file
            .optional("zones", |zones| zones.list(|index, item| zone(index, item, places)))?
            .unwrap_or_default(),
        speed_mask: file.optional("speed_mask", |mask| speed_mask(mask, folder, warnings))?.map(Arc::new),
    };
    premises.validate().map(|()| premises)
}

fn zone(index: usize, item: &Value, places: &Places) -> Result<Zone> {
    item.only_keys(&["name", "polygon", "max_speed", "heading", "max_robots", "door", "closed"])?;
    let count = |count: &Value| match count.number()? {
        whole if whole.fract() == 0.0 && whole >= 0.0 => Ok(whole as usize),
        other => Err(Error::invalid(format!("found {other}; give a whole number from 1 on"))),
    };
    Ok(Zone {
        name: item.optional("name", Value::text)?.unwrap_or(format!("z{index}")),
        polygon: item.required("polygon", |corners| places.polygon(corners))?,
        max_speed: item.optional("max_speed", Value::number)?,
        heading: item.optional("heading", Value::angle)?,
        max_robots: item.optional("max_robots", count)?,
        door: item.optional("door", Value::number)?,
        is_closed: item.optional("closed", Value::flag)?.unwrap_or(false),
    })
}

/// `given` is the path of Nav2's dock database, alone or with the staging offset.
fn dock_database(given: &Value, folder: &Path) -> Result<Vec<Charger>> {
    let (path, offset) = match given {
        Value::Map(_) => {
            given.only_keys(&["file", "staging_x_offset"])?;
            (given.required("file", Value::text)?, given.optional("staging_x_offset", Value::number)?)
        }
        path => (path.text()?, None),
    };
    let offset = offset.unwrap_or(Dock::STAGING_OFFSET);
    limits::check_range("staging_x_offset", offset, -10.0..=10.0)?;
    let charger = |(name, entry): &(String, Value)| {
        let dock = dock(entry).map_err(|error| error.within(name))?;
        Ok(Charger {
            name: name.clone(),
            place: dock.staging(offset),
            dock: Some(dock),
            is_out_of_order: false,
        })
    };
    files::read_text(&folder.join(path), yaml::FILE_BYTES, |text| {
        yaml::parse(text)?.required("docks", |docks| docks.entries()?.iter().map(charger).collect())
    })
}

fn dock(entry: &Value) -> Result<Dock> {
    entry.only_keys(&["type", "pose", "frame", "id"])?;
    if let Some(frame) =
        entry.optional("frame", Value::text)?.filter(|frame| frame.trim_start_matches('/') != "map")
    {
        return Err(Error::invalid(format!("its frame is {frame:?}; give its pose in the frame \"map\"")));
    }
    let place = entry.required("pose", coordinates)?;
    let yaw = place.yaw.ok_or_else(|| Error::invalid("pose: it has no yaw; give [x, y, yaw]"))?;
    Ok(Dock {
        kind: entry.optional("type", Value::text)?.unwrap_or_default(),
        pose: Pose { at: place.at, yaw },
    })
}

/// With the keys of Nav2's `costmap_filter_info_server`.
fn speed_mask(given: &Value, folder: &Path, warnings: &mut Warnings) -> Result<SpeedMask> {
    given.only_keys(&["map", "type", "base", "multiplier"])?;
    let number = |key: &str| given.optional(key, Value::number);
    let scale = SpeedScale::new(
        given.required("type", Value::number)?,
        number("base")?.unwrap_or(0.0),
        number("multiplier")?.unwrap_or(1.0),
    )?;
    let mask = nav2::load(&folder.join(given.required("map", Value::text)?), warnings)?;
    if mask.values.iter().all(|&cell| scale.speed(cell, BRISK) == BRISK) {
        warnings.push(format!(
            "the speed mask slows no robot below {BRISK} m/s; check its type, base and multiplier"
        ));
    }
    Ok(SpeedMask { frame: mask.frame, cells: mask.values, scale })
}

/// Without the speed mask. A dock becomes a charger at its staging pose.
pub fn to_yaml(Premises { chargers, parking, zones, .. }: &Premises) -> String {
    let charger = |charger: &Charger| {
        format!("{{name: {}, at: {}}}", yaml::quote(&charger.name), place_yaml(charger.place))
    };
    let lists: [(&str, Vec<String>); 3] = [
        ("chargers", chargers.iter().map(charger).collect()),
        ("parking", parking.iter().copied().map(place_yaml).collect()),
        ("zones", zones.iter().map(zone_yaml).collect()),
    ];
    let mut text = String::new();
    for (key, items) in lists.into_iter().filter(|(_, items)| !items.is_empty()) {
        _ = writeln!(text, "{key}:\n  - {}", items.join("\n  - "));
    }
    text
}

fn zone_yaml(zone: &Zone) -> String {
    let rules = yaml::given_numbers([
        ("max_speed", zone.max_speed),
        ("heading", zone.heading),
        ("max_robots", zone.max_robots.map(|most| most as f64)),
        ("door", zone.door),
    ]);
    let closed = if zone.is_closed { ", closed: true" } else { "" };
    format!("{{name: {}, polygon: {}{rules}{closed}}}", yaml::quote(&zone.name), polygon_yaml(&zone.polygon))
}
