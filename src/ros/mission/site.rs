//! `mission close` and `mission open`, and what the planner knows of its site.

use super::{PATIENCE, call, wait};
use crate::cli::terminal::{print, with_warnings};
use crate::cli::words::printable;
use crate::fleet::Order;
use crate::io::goal_file::GoalFile;
use crate::io::mission_file;
use crate::io::work_lists::Places;
use crate::model::{Error, Job, Place, Result};
use crate::ros::shell::{LATCHED, Shell};
use futures_util::{FutureExt, StreamExt};
use r2r::sa_recbs::msg::{Goal, SiteStatus, ZoneStatus};
use r2r::sa_recbs::srv::CommandZone;
use std::path::Path;

fn fetch(shell: &mut Shell) -> Result<SiteStatus> {
    let mut statuses = shell.node.subscribe::<SiteStatus>("site_status", LATCHED)?;
    wait(shell, PATIENCE, "site_status", statuses.next().map(|status| Ok(status.unwrap_or_default())))
}

/// Reads the work in the files. The planner is asked for its places only if their own do not suffice.
pub fn load_work(
    shell: &mut Shell,
    problem: Option<&Path>,
    goals: Option<&GoalFile>,
) -> Result<(Order, Vec<Result<Job>>)> {
    with_warnings(|warnings| {
        let alone = mission_file::load(problem, goals, &Places::default(), warnings);
        let lacks_a_place = match &alone {
            Ok((_, jobs)) => jobs.iter().any(|job| job.as_ref().is_err_and(Error::is_of_an_unknown_place)),
            Err(error) => error.is_of_an_unknown_place(),
        };
        if !lacks_a_place {
            return alone;
        }
        warnings.clear();
        mission_file::load(problem, goals, &places(shell)?, warnings)
    })
}

/// Those of the planner's `site_file`.
fn places(shell: &mut Shell) -> Result<Places> {
    let named = |Goal { name, position, has_yaw, yaw, .. }: Goal| {
        (name, Place { yaw: has_yaw.then_some(yaw), ..Place::new(position.x, position.y) })
    };
    Ok(Places(fetch(shell)?.places.into_iter().map(named).collect()))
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
