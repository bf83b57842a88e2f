//! Algorithm 2 of the paper: plan every robot to its next goal, keep the paths up to the first service, and
//! repeat from there.
//!
//! Where the pseudocode and the text differ, this follows the text: a finished robot stays finished, and
//! its path is cut like any other, because it may have to step aside. A robot that has served a round's goal
//! is free to leave it, so two robots can have the same next goal.

use super::{Failure, Itinerary, Path, least_flowtime, position};
use crate::map::Graph;
use crate::model::Budget;

pub fn recurrent_cbs(
    graph: &Graph,
    itineraries: &[Itinerary],
    budget: &Budget,
) -> Result<Vec<Path>, Failure> {
    let mut paths: Vec<Path> = itineraries.iter().map(|itinerary| vec![itinerary.start]).collect();
    let mut progress: Vec<_> = itineraries.iter().map(Itinerary::begin).collect();
    loop {
        let legs = itineraries.iter().zip(&paths).zip(&progress).map(|((itinerary, path), progress)| {
            let next = itinerary.stops.get(progress.stop as usize).cloned();
            let end = itinerary.end.clone().filter(|_| next.is_none());
            let mut leg = Itinerary::new(graph, path[path.len() - 1], next.into_iter().collect(), end);
            leg.held = progress.held;
            leg
        });
        let legs: Vec<Itinerary> = legs.collect();
        // One round's dead end proves nothing about the whole problem.
        let round = least_flowtime(graph, &legs, budget).map_err(|_| Failure::Stalled(Vec::new()))?;
        let first_service =
            legs.iter().zip(&round).filter_map(|(leg, path)| leg.service_ends(path).first().copied()).min();
        let kept = first_service.unwrap_or(round.iter().map(|path| path.len() as u32 - 1).max().unwrap_or(0));
        for (robot, leg) in round.iter().enumerate() {
            for time in 1..=kept {
                progress[robot] =
                    itineraries[robot].advance(progress[robot], position(leg, time - 1), position(leg, time));
                paths[robot].push(position(leg, time));
            }
        }
        if first_service.is_none() {
            for (itinerary, path) in itineraries.iter().zip(&mut paths) {
                itinerary.trim(path);
            }
            return Ok(paths);
        }
    }
}
