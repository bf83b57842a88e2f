//! Motion, walls and separation on a metric map, exactly and at every instant.
//!
//! A robot that starts slightly too near a wall or another robot may stay that near, but no nearer, until it
//! has once been clear.

use super::track::{Track, turn};
use super::{Leeway, SLACK, require};
use crate::model::{Body, FloorMap, Point, Result};
use nalgebra::Vector2;
use rayon::prelude::*;

pub fn check(map: &FloorMap, body: &Body, tracks: &[Track], leeway: Leeway) -> Result<()> {
    let corners = |track: &Track| {
        track.path.iter().fold((track.first().at(), track.first().at()), |(low, high), point| {
            (low.inf(&point.at()), high.sup(&point.at()))
        })
    };
    let boxes: Vec<(Point, Point)> = tracks.iter().map(corners).collect();
    let check_one = |(index, one): (usize, &Track)| {
        check_motion(one, body, leeway)?;
        check_walls(one, map, body)?;
        let is_near = |(_, (low, high)): &(&Track, &(Point, Point))| {
            (boxes[index].0 - high).sup(&(low - boxes[index].1)).max() < 2.0 * body.radius
        };
        tracks
            .iter()
            .zip(&boxes)
            .take(index)
            .filter(is_near)
            .try_for_each(|(other, _)| check_separation(other, one, body))
    };
    tracks.par_iter().enumerate().map(check_one).find_first(Result::is_err).unwrap_or(Ok(()))
}

fn check_motion(track: &Track, body: &Body, leeway: Leeway) -> Result<()> {
    for pair in track.path.windows(2) {
        let (name, when) = (track.name, pair[0].t);
        let (step, time) = (pair[1].at() - pair[0].at(), (pair[1].t - when + SLACK) * leeway.speed);
        require!(step.norm() <= body.max_speed * time + SLACK, "{name} drives too fast at {when:.2} s");
        require!(
            turn(pair[0].yaw, pair[1].yaw) <= body.max_turn_rate * time + SLACK,
            "{name} turns too fast at {when:.2} s"
        );
        let slips = |yaw: f64| (yaw - step.y.atan2(step.x)).sin().abs() > leeway.slip.sin();
        require!(
            step.norm() <= SLACK || !(slips(pair[0].yaw) || slips(pair[1].yaw)),
            "{name} drives sideways at {when:.2} s"
        );
    }
    Ok(())
}

/// The least length of `offset + drift * share` for a share from 0 to 1.
fn closest(offset: Vector2<f64>, drift: Vector2<f64>) -> f64 {
    (offset + drift * (-offset.dot(&drift) / drift.norm_squared().max(1e-18)).clamp(0.0, 1.0)).norm()
}

/// The distance from a segment to the nearest blocked pixel's centre, or `limit` if that is less.
/// Zero if it runs through a blocked pixel.
fn wall_gap(map: &FloorMap, from: Point, to: Point, limit: f64) -> f64 {
    let resolution = map.frame.resolution;
    let (from, to, mut gap) = (map.frame.to_pixels(from), map.frame.to_pixels(to), limit / resolution);
    let reach = gap.max(0.5);
    let parts = ((to - from).norm() / reach).ceil().max(1.0);
    for part in 0..parts as usize {
        let [a, b] = [part, part + 1].map(|end| from + (to - from) * (end as f64 / parts));
        if map.is_blocked(b.x.round() as isize, b.y.round() as isize) {
            return 0.0;
        }
        let (left, right) = ((a.x.min(b.x) - reach).floor() as isize, (a.x.max(b.x) + reach).ceil() as isize);
        let rows = (a.y.min(b.y) - reach).floor() as isize..=(a.y.max(b.y) + reach).ceil() as isize;
        for y in rows.filter(|&y| map.any_blocked(y, left, right)) {
            let walls = (left..=right).filter(|&x| map.is_blocked(x, y));
            gap = walls.map(|x| closest(a - Point::new(x as f64, y as f64), b - a)).fold(gap, f64::min);
        }
    }
    gap * resolution
}

fn check_walls(track: &Track, map: &FloorMap, body: &Body) -> Result<()> {
    let gap = |from: Point, to: Point| wall_gap(map, from, to, body.radius);
    let mut need = gap(track.first().at(), track.first().at());
    require!(need >= body.least_start_clearance() - SLACK, "{} starts {need:.3} m from a wall", track.name);
    for pair in track.path.windows(2).filter(|pair| pair[0].at() != pair[1].at()) {
        let least = gap(pair[0].at(), pair[1].at());
        require!(
            least >= need - SLACK,
            "{} passes {least:.3} m from a wall after {:.2} s",
            track.name,
            pair[0].t
        );
        if need < body.radius - SLACK && gap(pair[1].at(), pair[1].at()) >= body.radius - SLACK {
            need = body.radius;
        }
    }
    Ok(())
}

fn check_separation(one: &Track, other: &Track, body: &Body) -> Result<()> {
    let mut offset = one.first().at() - other.first().at();
    let mut need = offset.norm().min(2.0 * body.radius);
    require!(
        need >= body.least_start_separation() - SLACK,
        "{} and {} start {need:.3} m apart",
        one.name,
        other.name
    );
    let (mut counts, mut now) = ([1, 1], 0.0);
    loop {
        // Robots that are far apart cannot meet for a while.
        let safe_for = (offset.norm() - 2.0 * body.radius) / (one.top_speed + other.top_speed);
        if safe_for > 1.0 {
            now = (now + safe_for).min(one.last().t.max(other.last().t));
            counts = [one, other].map(|track| track.count_until(now));
            offset = one.pose(counts[0], now).0 - other.pose(counts[1], now).0;
            if counts != [one.path.len(), other.path.len()] {
                continue;
            }
        }
        let upcoming = [(one, counts[0]), (other, counts[1])]
            .map(|(track, count)| track.path.get(count).map_or(f64::INFINITY, |point| point.t));
        let time = upcoming[0].min(upcoming[1]);
        if time == f64::INFINITY {
            return Ok(());
        }
        let next = one.pose(counts[0], time).0 - other.pose(counts[1], time).0;
        let gap = closest(offset, next - offset);
        require!(
            gap >= need - SLACK,
            "{} and {} come within {gap:.3} m before {time:.2} s",
            one.name,
            other.name
        );
        if next.norm() >= 2.0 * body.radius {
            need = 2.0 * body.radius;
        }
        (offset, now) = (next, time);
        counts = [0, 1].map(|side| counts[side] + usize::from(upcoming[side] == time));
    }
}
