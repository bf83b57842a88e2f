//! Driving drains a battery, and only a listed spell on a charger fills it. It never falls below its reserve, except
//! on the way to a charger before any work.

use super::track::Track;
use super::{Leeway, SLACK, require};
use crate::model::geometry::{distance, polyline_length};
use crate::model::{Battery, Charge, Charger, Error, Problem, Result};

pub fn check(problem: &Problem, tracks: &[Track], leeway: Leeway) -> Result<()> {
    for (robot, track) in problem.robots.iter().zip(tracks) {
        match robot.battery {
            Some(battery) => check_one(battery, &problem.premises.chargers, track, leeway)?,
            None => {
                require!(track.plan.charges.is_empty(), "{} charges, but has no `battery`", track.name);
            }
        }
    }
    Ok(())
}

fn check_one(mut battery: Battery, chargers: &[Charger], track: &Track, leeway: Leeway) -> Result<()> {
    let (name, least, mut since) = (track.name, battery.reserve.min(battery.level), 0.0);
    let driven = |from: f64, to: f64| polyline_length(&track.places(from, to).collect::<Vec<_>>());
    let first_service = track.plan.goals.first().map_or(f64::INFINITY, |visit| visit.t);
    for (index, Charge { charger, t, until }) in track.plan.charges.iter().enumerate() {
        require!(
            since - SLACK <= *t && t <= until && until.is_finite(),
            "{name}'s charges overlap or run backwards"
        );
        battery = battery.after_driving(driven(since, *t));
        let least = if index == 0 && *t <= first_service { 0.0 } else { least };
        require!(
            battery.level >= least - leeway.level,
            "{name}'s battery falls to {:.3} before {t:.2} s",
            battery.level
        );
        let unknown = || Error::invalid(format!("{name} charges at the unknown charger {charger:?}"));
        let place = chargers.iter().find(|known| known.name == *charger).ok_or_else(unknown)?.place;
        let away = track.places(*t, *until).map(|at| distance(at, place.at)).fold(0.0, f64::max);
        require!(away <= leeway.position, "{name} charges {away:.3} away from {charger:?}");
        battery = battery.after_charging(until - t);
        since = *until;
    }
    let last_trip = driven(since, track.last().t.max(since));
    battery = battery.after_driving(last_trip);
    require!(battery.level >= least - leeway.level, "{name}'s battery falls to {:.3}", battery.level);
    // No way to a charger is shorter than the straight line. A robot that cannot reach any stays where it is.
    let ways = chargers.iter().map(|charger| distance(track.last().at(), charger.place.at) - leeway.position);
    let home = ways.reduce(f64::min).unwrap_or(0.0);
    require!(
        last_trip == 0.0 || battery.after_driving(home).level >= least - leeway.level,
        "{name} ends with its battery at {:.3}, which is too little to reach a charger",
        battery.level
    );
    Ok(())
}
