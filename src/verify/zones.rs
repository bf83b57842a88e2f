//! The rules of the zones and of the speed mask. A zone holds a robot whose centre is inside.

use super::track::Track;
use super::{Leeway, SLACK, check_each, require};
use crate::model::geometry::pieces;
use crate::model::{Point, Premises, Result, SpeedMask, Waypoint, Zone};
use nalgebra::Vector2;

/// In metres: how finely a path is looked at.
const STEP: f64 = 0.02;
/// In metres: how far in all a robot may drive against a zone's heading.
const MOST_AGAINST: f64 = 0.05;

/// A short stretch of a path.
struct Step {
    times: [f64; 2],
    middle: Point,
    motion: Vector2<f64>,
}

pub fn check(premises: &Premises, tracks: &[Track], leeway: Leeway) -> Result<()> {
    let check_zone = |zone: &Zone| {
        let stays =
            tracks.iter().map(|track| check_stays(zone, track, leeway)).collect::<Result<Vec<_>>>()?;
        check_crowd(zone, tracks, &stays)
    };
    check_each(&premises.zones, check_zone)?;
    let Some(mask) = &premises.speed_mask else { return Ok(()) };
    check_each(tracks, |track| check_mask(mask, track, leeway))
}

fn steps(pair: &[Waypoint]) -> impl Iterator<Item = Step> {
    let (from, to) = (pair[0], pair[1]);
    let count = pieces(from.at(), to.at(), STEP);
    let motion = (to.at() - from.at()) / count as f64;
    let time = move |index: usize| {
        if index == count { to.t } else { from.t + (to.t - from.t) * index as f64 / count as f64 }
    };
    (0..count).map(move |index| Step {
        times: [time(index), time(index + 1)],
        middle: from.at() + motion * (index as f64 + 0.5),
        motion,
    })
}

impl Step {
    fn is_faster(&self, limit: f64, leeway: Leeway) -> bool {
        self.motion.norm() > limit * leeway.speed * (self.times[1] - self.times[0] + SLACK) + 0.1 * SLACK
    }
}

/// Checks one robot by itself, and returns from when to when it is in the zone.
fn check_stays(zone: &Zone, track: &Track, leeway: Leeway) -> Result<Vec<[f64; 2]>> {
    let (name, title, polygon) = (track.name, &zone.name, &zone.polygon);
    let holds = |at: Point| polygon.contains(at) && polygon.to_edge(at) >= leeway.depth;
    let starts_inside = polygon.gap(track.first().at()) <= leeway.depth;
    let (mut stays, mut against) = (Vec::new(), 0.0);
    if holds(track.first().at()) {
        stays.push([0.0; 2]);
    }
    let near = track.path.windows(2).filter(|pair| polygon.is_within([pair[0].at(), pair[1].at()], 0.0));
    for step in near.flat_map(steps).filter(|step| holds(step.middle)) {
        let [from, to] = step.times;
        let is_too_fast = zone.max_speed.is_some_and(|limit| step.is_faster(limit, leeway));
        require!(!is_too_fast, "{name} drives too fast in zone {title:?} at {from:.2} s");
        require!(starts_inside || !zone.is_closed, "{name} enters the closed zone {title:?} at {from:.2} s");
        require!(
            starts_inside || zone.door.is_none_or(|opens| to >= opens - SLACK),
            "{name} is in the door {title:?} at {from:.2} s, before that can be open"
        );
        if let Some(heading) = zone.heading {
            let along = step.motion.dot(&Vector2::new(heading.cos(), heading.sin()));
            against += (-along - leeway.drift * step.motion.norm()).max(0.0);
            require!(
                against <= MOST_AGAINST,
                "{name} drives against the one-way zone {title:?} at {from:.2} s"
            );
        }
        match stays.last_mut() {
            Some([_, until]) if *until >= from => *until = to,
            _ => stays.push(step.times),
        }
    }
    if holds(track.last().at()) {
        stays.push([track.last().t, f64::INFINITY]);
    }
    Ok(stays)
}

/// Robots that start in a zone may be too many, but none enters while it is full.
fn check_crowd(zone: &Zone, tracks: &[Track], stays: &[Vec<[f64; 2]>]) -> Result<()> {
    let Some(most) = zone.max_robots else { return Ok(()) };
    for (robot, own) in stays.iter().enumerate() {
        let starts_at_it = zone.polygon.gap(tracks[robot].first().at()) <= STEP;
        for (index, &[enters, _]) in own.iter().enumerate() {
            if index.checked_sub(1).map_or(starts_at_it, |before| own[before][1] >= enters) {
                continue;
            }
            let is_inside =
                |theirs: &[[f64; 2]]| theirs.iter().any(|&[from, to]| from <= enters && enters + SLACK < to);
            let others =
                stays.iter().enumerate().filter(|&(other, theirs)| other != robot && is_inside(theirs));
            require!(
                others.count() < most,
                "{} enters zone {:?} at {enters:.2} s, when it has its max_robots of {most}",
                tracks[robot].name,
                zone.name
            );
        }
    }
    Ok(())
}

/// A limit holds where it also does a little to every side.
fn check_mask(mask: &SpeedMask, track: &Track, leeway: Leeway) -> Result<()> {
    let aside = leeway.depth.max(0.5 * mask.frame.resolution);
    let sides = [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0), (0.0, 0.0)]
        .map(|(x, y)| mask.frame.origin.rotation * Vector2::new(x, y) * aside);
    for step in track.path.windows(2).flat_map(steps) {
        let exceeds = |side: &Vector2<f64>| {
            step.is_faster(mask.speed(step.middle + side, track.body.max_speed), leeway)
        };
        require!(
            !sides.iter().all(exceeds),
            "{} drives faster than the speed mask allows at {:.2} s",
            track.name,
            step.times[0]
        );
    }
    Ok(())
}
