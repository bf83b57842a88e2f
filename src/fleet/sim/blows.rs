//! What single faults do to a site. Each returns whether it has struck.

use super::audit::Audit;
use super::site::{Crate, Site};
use crate::fleet::{Directive, Event, Fix};
use crate::model::geometry::distance;
use crate::model::{Point, Pose};
use nalgebra::{Rotation2, Vector2};
use rand::RngExt;
use rand::seq::IndexedRandom;

const CRATE_RADIUS: f64 = 0.25;
const LONGEST_PUSH: f64 = 2.5;

pub fn cancel_job(site: &mut Site, audit: &mut Audit) -> bool {
    let open: Vec<&String> = audit.jobs.open_jobs().collect();
    let Some(job) = open.choose(&mut site.rng).map(|&job| job.clone()) else { return false };
    let is_cancelled = site.direct(Directive::CancelJob { job: job.clone(), is_unloaded: false }).is_ok();
    if is_cancelled {
        audit.note_cancel(&job, site.now());
    }
    is_cancelled
}

pub fn stop(site: &mut Site, audit: &mut Audit) -> bool {
    let has_stopped = site.direct(Directive::Stop).is_ok();
    if has_stopped {
        audit.note_stop();
    }
    has_stopped
}

/// Onto the nearest end of what another robot is cleared for, if one is near; else a short way anywhere.
pub fn push_target(robot: usize, site: &mut Site) -> Point {
    let from = site.world.pose(robot).at;
    let others = (0..site.vehicles.len()).filter(|&other| other != robot);
    let ends = others.filter_map(|other| site.service.as_ref()?.claim(other).trail.last().copied());
    match ends.min_by(|&a, &b| distance(a, from).total_cmp(&distance(b, from))) {
        Some(end) if distance(end, from) < LONGEST_PUSH => end + random_direction(site) * 0.2,
        _ => from + random_direction(site) * site.rng.random_range(0.1..0.8),
    }
}

fn random_direction(site: &mut Site) -> Vector2<f64> {
    Rotation2::new(site.rng.random_range(0.0..std::f64::consts::TAU)) * Vector2::x()
}

/// Localisation jumps, to another error within its bound.
pub fn correct(robot: usize, site: &mut Site, audit: &Audit) -> bool {
    let error = random_direction(site) * audit.localisation_bound();
    site.vehicles[robot].set_localisation_error(error);
    error != Vector2::zeros()
}

pub fn glitch(robot: usize, site: &mut Site) -> bool {
    let pose = site.world.pose(robot);
    let pose = Pose { at: pose.at + random_direction(site) * 3.0, ..pose };
    // A source that is silent while the robot stands would never take it back.
    let is_steady = site.vehicles[robot].localiser.latched().is_none() && site.vehicles[robot].is_healthy();
    if is_steady {
        site.tell(Event::Pose(robot, Fix { pose, deviation: 0.0 }));
    }
    is_steady
}

pub fn localise(robot: usize, site: &mut Site) -> bool {
    let stands =
        !site.vehicles[robot].has_goal() && !site.world.is_moving(robot) && site.vehicles[robot].is_healthy();
    if !stands {
        return false;
    }
    for _ in 0..12 {
        let sensed = site.world.sensed_pose(robot);
        let pose = site.vehicles[robot].localiser.publish(sensed);
        site.tell(Event::Pose(robot, Fix { pose, deviation: 0.0 }));
    }
    true
}

/// Puts a crate at the end of what a robot is cleared for, if that is on no robot.
pub fn drop_crate(robot: usize, site: &mut Site) -> bool {
    let Some(&at) = site.service.as_ref().and_then(|service| service.claim(robot).trail.last()) else {
        return false;
    };
    let is_free = (0..site.vehicles.len()).all(|robot| distance(site.world.pose(robot).at, at) > 1.0);
    if is_free {
        site.crates.push(Crate { at, radius: CRATE_RADIUS });
    }
    is_free
}

/// By half its reserve, and only while it has not touched that.
pub fn sag(robot: usize, site: &mut Site) -> bool {
    let Some(battery) = site.world.battery(robot).filter(|battery| battery.spare() > 0.0) else {
        return false;
    };
    site.world.drain(robot, 0.5 * battery.reserve);
    true
}
