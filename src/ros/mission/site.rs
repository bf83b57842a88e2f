//! `mission close` and `mission open`, and what the planner knows of its site.

use super::{PATIENCE, call, wait};
use crate::cli::terminal::print;
use crate::cli::words::printable;
use crate::fleet::Order;
use crate::io::mission_file;
use crate::model::{Error, Job, Place, Result};
use crate::ros::shell::{LATCHED, Shell};
use futures_util::{FutureExt, StreamExt};
use r2r::sa_recbs::msg::{SiteStatus, ZoneStatus};
use r2r::sa_recbs::srv::CommandZone;
use std::collections::BTreeMap;
use std::path::Path;

fn fetch(shell: &mut Shell) -> Result<SiteStatus> {
    let mut statuses = shell.node.subscribe::<SiteStatus>("site_status", LATCHED)?;
    wait(shell, PATIENCE, "site_status", statuses.next().map(|status| Ok(status.unwrap_or_default())))
}

/// Reads the work in a file. The planner is asked for its places only if the file's own do not suffice.
pub fn load_work(shell: &mut Shell, file: &Path) -> Result<(Order, Vec<Result<Job>>)> {
    let alone = mission_file::load(file, &BTreeMap::new());
    let lacks_a_place = match &alone {
        Ok((_, jobs)) => jobs.iter().any(|job| job.as_ref().is_err_and(Error::is_of_an_unknown_place)),
        Err(error) => error.is_of_an_unknown_place(),
    };
    if lacks_a_place { mission_file::load(file, &places(shell)?) } else { alone }
}

/// Those of the planner's `site_file`.
fn places(shell: &mut Shell) -> Result<BTreeMap<String, Place>> {
    let places = fetch(shell)?.places.into_iter();
    Ok(places
        .map(|goal| {
            (
                goal.name,
                Place {
                    yaw: goal.has_yaw.then_some(goal.yaw),
                    ..Place::new(goal.position.x, goal.position.y)
                },
            )
        })
        .collect())
}

/// A line for each battery, and for each charger that has failed and each zone that is not simply open.
pub fn lines(shell: &mut Shell) -> Result<Vec<String>> {
    let SiteStatus { zones, batteries, failed_chargers, .. } = fetch(shell)?;
    let batteries = batteries.into_iter().map(|battery| {
        let note = match battery.trouble {
            trouble if !trouble.is_empty() => format!("; {trouble}"),
            _ if battery.charging => ", and charges".into(),
            _ => String::new(),
        };
        format!("battery: {} has {:.0}%{note}", battery.robot, 100.0 * battery.level)
    });
    let chargers = failed_chargers
        .into_iter()
        .map(|name| format!("charger: {name} has failed; mend it and run `mission resume`"));
    let zones = zones.into_iter().filter_map(|ZoneStatus { name, state }| match state {
        state if state == ZoneStatus::CLOSED as u8 => {
            Some(format!("zone: {name} is closed; run `mission open {name}` to open it"))
        }
        state if state == ZoneStatus::OPENING as u8 => Some(format!("door: {name} has been asked to open")),
        state if state == ZoneStatus::STUCK as u8 => {
            Some(format!("door: {name} stays shut; check it and its adapter"))
        }
        _ => None,
    });
    Ok(batteries.chain(chargers).chain(zones).collect())
}

pub fn command(shell: &mut Shell, service: &str, zone: String) -> Result<()> {
    let response = call::<CommandZone::Service>(shell, service, &CommandZone::Request { zone }, |_| true)?;
    if response.success {
        print(&printable(&response.message))
    } else {
        Err(Error::invalid(printable(&response.message)))
    }
}
