//! Lets one robot change its place in the passing order.
//!
//! Steps are only a rough clock, so an order that comes from them can make a robot wait for one that is still
//! far off. With everybody else's times fixed, a safe-interval search along the robot's way finds its earliest
//! times; it also tries the way that the robot would take if it were alone.

use super::reservations::{Claim, INSTANT, Reservations};
use super::straighten::{corners, is_gain};
use super::way::{Way, lay};
use crate::model::{Body, Point};

/// In seconds.
const WORTHWHILE: f64 = 0.05;

/// Returns whether the way or its times changed.
pub fn improve(
    body: &Body,
    reservations: &mut Reservations,
    robot: usize,
    way: &mut Way,
    ideals: &[Vec<Point>],
) -> bool {
    let finish = |way: &Way| way.marks[way.marks.len() - 1].arrive;
    let crooked: Vec<usize> = (way.legs().zip(ideals).enumerate())
        .filter(|(_, (leg, ideal))| is_gain(&corners(&way.marks[leg.first..=leg.last]), ideal))
        .map(|(index, _)| index)
        .collect();
    let mut best: Option<Way> = None;
    let mut attempt = |straight: &[usize]| {
        let current = best.as_ref().unwrap_or(way);
        let found = retime(
            body,
            reservations,
            robot,
            with_ideals(body, current, ideals, straight),
            finish(current) - WORTHWHILE,
        );
        found.map(|found| best = Some(found)).is_some()
    };
    if !attempt(&crooked) && !crooked.is_empty() {
        attempt(&[]);
        if (2..=8).contains(&crooked.len()) {
            crooked.iter().for_each(|&leg| _ = attempt(&[leg]));
        }
    }
    let Some(best) = best else { return false };
    reservations.remove(robot, way);
    *way = best;
    reservations.add(robot, way);
    true
}

fn with_ideals(body: &Body, way: &Way, ideals: &[Vec<Point>], straight: &[usize]) -> Way {
    let mut marks = way.marks[..=way.committed].to_vec();
    for (index, leg) in way.legs().enumerate() {
        marks.pop();
        match straight.contains(&index) {
            true => marks.extend(lay(body, &way.marks[leg.first], &ideals[index], &way.marks[leg.last])),
            false => marks.extend_from_slice(&way.marks[leg.first..=leg.last]),
        }
    }
    Way { marks, ..*way }
}

/// An arrival on a mark during one of its safe intervals.
#[derive(Clone, Copy)]
struct State {
    arrive: f64,
    until: f64,
    /// The state on the mark before.
    parent: usize,
}

/// The way with its earliest times, if it reaches its last mark by `deadline`.
fn retime(
    body: &Body,
    reservations: &Reservations,
    robot: usize,
    mut way: Way,
    deadline: f64,
) -> Option<Way> {
    let (paces, first, last) = (way.paces(body), way.committed, way.marks.len() - 1);
    let mut left: f64 = paces[first..last].iter().map(|pace| pace.stay + pace.drive).sum();
    let arrive = way.marks[first].arrive;
    if first == last || arrive + left > deadline {
        return None;
    }
    let busy = |claim: Claim, from: f64, to: f64| {
        let relevant =
            reservations.around(&claim).filter(|other| other.to > from + INSTANT && other.from < to);
        let mut spans: Vec<(f64, f64)> =
            relevant.filter(|other| claim.touches(other, body)).map(|other| (other.from, other.to)).collect();
        spans.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        spans
    };
    let standing = |index: usize| Claim::standing(body, robot, index, &way.marks[index]);
    let until = busy(standing(first), arrive, f64::INFINITY).first().map_or(f64::INFINITY, |span| span.0);
    let mut layers = vec![vec![State { arrive, until, parent: 0 }]];
    for index in first..last {
        let (pace, here) = (paces[index], &layers[index - first]);
        left -= pace.stay + pace.drive;
        let (soonest, latest) = (here.first()?.arrive, deadline - left);
        let on_piece = busy(
            Claim::driving(body, robot, index, &way.marks[index], &way.marks[index + 1]),
            soonest,
            latest,
        );
        let horizon = if index + 1 == last { f64::INFINITY } else { latest + paces[index + 1].stay };
        let (mut free_from, mut next) = (soonest, Vec::new());
        for (until, again) in
            busy(standing(index + 1), soonest, horizon).into_iter().chain([(f64::INFINITY, f64::INFINITY)])
        {
            let entry =
                here.iter().enumerate().find_map(|(parent, state)| {
                    let mut depart = (state.arrive + pace.stay).max(free_from - pace.drive);
                    for &(from, to) in &on_piece {
                        if from < depart + pace.drive - INSTANT && depart < to - INSTANT {
                            depart = to;
                        }
                    }
                    let arrive = depart + pace.drive;
                    (depart <= state.until + INSTANT && arrive <= until.min(latest) + INSTANT)
                        .then_some(State { arrive, until, parent })
                });
            next.extend(entry);
            free_from = free_from.max(again);
        }
        layers.push(next);
    }
    let mut state = *layers[last - first].last().filter(|state| state.until == f64::INFINITY)?;
    for index in (first..last).rev() {
        way.marks[index + 1].arrive = state.arrive;
        way.marks[index].depart = state.arrive - paces[index].drive;
        state = layers[index - first][state.parent];
    }
    Some(way)
}
