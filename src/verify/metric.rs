//! Motion, walls and separation on a metric map, exactly and at every instant.
//!
//! A robot that starts slightly too near a wall or another robot may stay that near, but no nearer, until it
//! has once been clear.

use super::track::{Track, turn};
use super::{Leeway, SLACK, check_each, require};
use crate::model::{Body, FloorMap, Point, Result, Waypoint};
use nalgebra::Vector2;
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use std::f64::consts::FRAC_PI_2;

/// The time is cut into slices of this many seconds, or longer ones so that there are no more than so many.
const SLICE: f64 = 3.0;
const MOST_SLICES: f64 = 256.0;
/// So many waypoints in a row are first checked for walls all at once.
const STRETCH: usize = 8;

pub fn check(map: &FloorMap, tracks: &[Track], leeway: Leeway) -> Result<()> {
    check_each(tracks, |track| {
        check_motion(track, &track.body, leeway)?;
        check_walls(track, map, &track.body)
    })?;
    let largest = tracks.iter().map(|track| track.body.radius).fold(0.0, f64::max);
    check_each(&near_pairs(tracks, 2.0 * largest), |&(one, other)| {
        check_separation(&tracks[one], &tracks[other])
    })
}

/// The lowest and the highest coordinates of some points.
#[derive(Clone, Copy)]
struct Bounds {
    low: Point,
    high: Point,
}

fn box_round(first: Point, others: impl Iterator<Item = Point>) -> Bounds {
    let grow = |Bounds { low, high }, point: Point| Bounds { low: low.inf(&point), high: high.sup(&point) };
    others.fold(Bounds { low: first, high: first }, grow)
}

/// All the pairs of robots that ever come nearer than `gap`, and some more: those whose boxes do in a slice of time.
fn near_pairs(tracks: &[Track], gap: f64) -> Vec<(usize, usize)> {
    let end = tracks.iter().map(|track| track.last().t).fold(0.0, f64::max);
    let slice = SLICE.max(end / MOST_SLICES);
    let count = (end / slice) as usize + 1;
    let boxes_of = |track: &Track| {
        let (mut passed, mut from) = (1, track.first().at());
        let next_box = |number: usize| {
            let (time, rest) = (number as f64 * slice, &track.path[passed..]);
            let within = &rest[..rest.iter().take_while(|point| point.t <= time).count()];
            passed += within.len();
            let (first, last) = (from, track.place(passed, time));
            from = last;
            box_round(first, within.iter().map(Waypoint::at).chain([last]))
        };
        (1..=count).map(next_box).collect()
    };
    let all: Vec<Vec<Bounds>> = tracks.par_iter().with_min_len(16).map(boxes_of).collect();
    let pairs_in = |mut pairs: FxHashSet<(usize, usize)>, number: usize| {
        let mut boxes: Vec<(Bounds, usize)> = all.iter().map(|boxes| boxes[number]).zip(0..).collect();
        boxes.sort_unstable_by(|(a, _), (b, _)| a.low.x.total_cmp(&b.low.x));
        for (index, &(own, one)) in boxes.iter().enumerate() {
            let beside = boxes[index + 1..].iter().take_while(|(next, _)| next.low.x < own.high.x + gap);
            let near =
                beside.filter(|(next, _)| next.low.y < own.high.y + gap && own.low.y < next.high.y + gap);
            pairs.extend(near.map(|&(_, other)| (one.min(other), one.max(other))));
        }
        pairs
    };
    let slices = (0..count).into_par_iter().with_min_len(16);
    let mut pairs: Vec<(usize, usize)> = slices.fold(FxHashSet::default, pairs_in).flatten_iter().collect();
    pairs.sort_unstable();
    pairs.dedup();
    pairs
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
        let course = step.y.atan2(step.x);
        let slips = |yaw: f64| (turn(yaw, course) - FRAC_PI_2).abs() < FRAC_PI_2 - leeway.slip;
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

/// Whether the box round some waypoints has no wall within `radius`.
fn is_in_the_open(map: &FloorMap, stretch: &[Waypoint], radius: f64) -> bool {
    let pixel = |point: &Waypoint| map.frame.to_pixels(point.at());
    let Bounds { low, high } = box_round(pixel(&stretch[0]), stretch[1..].iter().map(pixel));
    let reach = (radius / map.frame.resolution) as isize + 1;
    let ([left, bottom], [right, top]) =
        ([low.x, low.y].map(|at| at as isize - reach), [high.x, high.y].map(|at| at as isize + reach + 1));
    !(bottom..=top).any(|y| map.any_blocked(y, left, right))
}

fn check_walls(track: &Track, map: &FloorMap, body: &Body) -> Result<()> {
    let gap = |from: Point, to: Point| wall_gap(map, from, to, body.radius);
    let mut need = gap(track.first().at(), track.first().at());
    require!(need >= body.least_start_clearance() - SLACK, "{} starts {need:.3} m from a wall", track.name);
    let stretches = (0..track.path.len())
        .step_by(STRETCH)
        .map(|first| &track.path[first..track.path.len().min(first + STRETCH + 1)]);
    let starts_clear = need >= body.radius - SLACK;
    let doubtful = stretches.filter(|stretch| !(starts_clear && is_in_the_open(map, stretch, body.radius)));
    for pair in doubtful.flat_map(|stretch| stretch.windows(2)).filter(|pair| pair[0].at() != pair[1].at()) {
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

fn check_separation(one: &Track, other: &Track) -> Result<()> {
    let body = one.body.meeting(other.body.radius);
    let mut offset = one.first().at() - other.first().at();
    let mut need = offset.norm().min(2.0 * body.radius);
    require!(
        need >= body.least_start_separation() - SLACK,
        "{} and {} start {need:.3} m apart",
        one.name,
        other.name
    );
    // How many waypoints of each lie at or before now.
    let (mut counts, mut now) = ([1, 1], 0.0);
    loop {
        // Robots that are far apart cannot meet for a while.
        let safe_for = (offset.norm() - 2.0 * body.radius) / (one.top_speed + other.top_speed);
        if safe_for > 1.0 {
            now = (now + safe_for).min(one.last().t.max(other.last().t));
            counts = [one, other].map(|track| track.count_until(now));
            offset = one.place(counts[0], now) - other.place(counts[1], now);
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
        let next = one.place(counts[0], time) - other.place(counts[1], time);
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
