//! The timetable from which the annealing starts.

use super::timetable::{Route, Timetable};
use super::workload::{Chain, Workload};
use crate::model::{Budget, Objective};

/// The carriers' routes as far as they still hold, with every other chain put where it fits best.
pub fn first_timetable<'a>(workload: &'a Workload, budget: &Budget) -> Option<Timetable<'a>> {
    let routes: Vec<Vec<u32>> =
        (0..workload.carriers.len()).map(|robot| lawful_part(workload, robot)).collect();
    let mut timetable = Timetable::new(workload, &routes);
    for robot in 0..routes.len() {
        if !timetable.has_room(robot) {
            timetable.change(robot, |entries| entries.truncate(1 + workload.carriers[robot].committed));
        }
    }
    let mut is_loose = vec![true; workload.chains.len()];
    for stop in timetable.routes.iter().flat_map(Route::stops) {
        if let Some(chain) = workload.chain_of[stop as usize] {
            is_loose[chain as usize] = false;
        }
    }
    let lengths = workload.chains.iter().map(|chain| length(workload, chain));
    let even_share = lengths.clone().sum::<i64>() / routes.len() as i64;
    timetable.yardstick = lengths.fold(even_share, i64::max).max(timetable.makespan()).max(1) as f64;
    let mut loose: Vec<_> = workload
        .chains
        .iter()
        .zip(is_loose)
        .filter(|(_, is_loose)| *is_loose)
        .map(|(chain, _)| chain)
        .collect();
    // The short ones first suit the leadtime, and the long ones first an even finish.
    let sign = if workload.prices.objective == Objective::Makespan { -1 } else { 1 };
    loose.sort_by_cached_key(|chain| {
        (!chain.is_loaded, workload.stops[chain.stops[0] as usize].release, sign * length(workload, chain))
    });
    for chain in loose {
        if budget.uncancellable().is_spent() {
            return None;
        }
        if let Some(insertion) = timetable.best_insertion(chain, f64::INFINITY, None) {
            timetable.insert(chain, insertion);
        }
    }
    Some(timetable)
}

/// The time from a chain's first stop to its last, for a robot of the first size.
fn length(workload: &Workload, chain: &Chain) -> i64 {
    let stop = |&stop: &u32| &workload.stops[stop as usize];
    let legs = chain
        .stops
        .windows(2)
        .map(|pair| workload.legs[0].from.get(stop(&pair[0]).place, stop(&pair[1]).place));
    legs.sum::<i64>() + chain.stops.iter().map(|number| stop(number).dwell).sum::<i64>()
}

/// A carrier's committed stops, and of its others the chains that are whole and that it may serve.
fn lawful_part(workload: &Workload, robot: usize) -> Vec<u32> {
    let carrier = &workload.carriers[robot];
    let (committed, others) = carrier.route.split_at(carrier.committed);
    let mut counts = rustc_hash::FxHashMap::default();
    for chain in others.iter().filter_map(|&stop| workload.chain_of[stop]) {
        *counts.entry(chain).or_insert(0) += 1;
    }
    let holds = |&&stop: &&usize| {
        workload.chain_of[stop].is_some_and(|number| {
            let chain = &workload.chains[number as usize];
            counts[&number] == chain.stops.len() && chain.allows(robot)
        })
    };
    committed.iter().chain(others.iter().filter(holds)).map(|&stop| stop as u32).collect()
}
