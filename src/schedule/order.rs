//! The passing order, and the earliest times that keep it (after Hönig et al., "MAPF-POST" and the action
//! dependency graph).

use super::reservations::{Claim, Reservations};
use super::way::Way;
use crate::model::{Body, Yield};
use rayon::prelude::*;

/// For each robot, by mark: whom it lets go first. Of two pieces that touch, the earlier goes first.
///
/// A wait that an earlier wait for the same robot already implies is left out.
pub fn derive(reservations: &Reservations, ways: &[Way]) -> Vec<Vec<Yield>> {
    let body = &reservations.body;
    let waits = ways.par_iter().enumerate().map(|(robot, way)| {
        let (mut waits, mut awaited) = (Vec::<Yield>::new(), vec![0; ways.len()]);
        for (at, pair) in way.marks.windows(2).enumerate().skip(way.committed) {
            let (own, first) = (Claim::driving(body, robot, at, &pair[0], &pair[1]), waits.len());
            for other in reservations.around(&own).filter(|other| other.moving) {
                let (robot, reaches) = (other.robot as usize, other.mark as usize + 1);
                if other.from < own.from && reaches > awaited[robot] && own.touches(other, body) {
                    awaited[robot] = reaches;
                    match waits[first..].iter_mut().find(|wait| wait.robot == robot) {
                        Some(wait) => wait.reaches = reaches,
                        None => waits.push(Yield { at, robot, reaches }),
                    }
                }
            }
        }
        waits
    });
    waits.collect()
}

/// Gives every mark the earliest time in seconds that the robot's pace and the order allow.
pub fn compact(body: &Body, ways: &mut [Way], waits: &[Vec<Yield>]) {
    let paces: Vec<_> = ways.iter().map(|way| way.paces(body)).collect();
    // The present times already keep the order, so they sort it topologically.
    let mut pieces: Vec<(bool, f64, usize, usize)> = Vec::new();
    for (robot, way) in ways.iter_mut().enumerate() {
        let departures = way.marks.iter().enumerate().take(way.marks.len() - 1);
        pieces.extend(departures.map(|(index, mark)| (index >= way.committed, mark.depart, robot, index)));
        way.marks[0].arrive = 0.0;
    }
    pieces.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let mut pending: Vec<_> = waits.iter().map(|waits| waits.iter().peekable()).collect();
    for (_, _, robot, index) in pieces {
        let due = std::iter::from_fn(|| pending[robot].next_if(|wait| wait.at == index));
        let ready = ways[robot].marks[index].arrive + paces[robot][index].stay;
        let depart = due.map(|wait| ways[wait.robot].marks[wait.reaches].arrive).fold(ready, f64::max);
        ways[robot].marks[index].depart = depart;
        ways[robot].marks[index + 1].arrive = depart + paces[robot][index].drive;
    }
}
