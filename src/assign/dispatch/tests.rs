use super::first::first_timetable;
use super::{Booking, Carrier, Effort, Legs, Prices, Stop, Workload, dispatch};
use crate::assign::Costs;
use crate::model::{Objective, Rng, rng};
use crate::testing::{ample, seeds};
use rand::RngExt;

const OBJECTIVES: [Objective; 3] = [Objective::Leadtime, Objective::Flowtime, Objective::Makespan];

/// What a random workload has beyond places and loads.
#[derive(Clone, Copy, Default)]
struct Extras {
    releases: bool,
    dues: bool,
    stations: bool,
}

fn workload(rng: &mut Rng, (robots, jobs): (usize, usize), objective: Objective, extras: Extras) -> Workload {
    let (mut stops, mut points) = (Vec::new(), Vec::new());
    let point = |rng: &mut Rng| [rng.random_range(0..30u32), rng.random_range(0..30)];
    points.extend([point(rng), point(rng)]);
    for _ in 0..jobs {
        let (count, load) = (if rng.random_bool(0.75) { 2 } else { 1 }, f64::from(rng.random_range(1..=2)));
        let allowed: Vec<u32> = if rng.random_bool(0.2) { vec![0] } else { (0..robots as u32).collect() };
        let release = if extras.releases { rng.random_range(0..80) } else { 0 };
        for index in 0..count {
            let is_last = index + 1 == count;
            points.push(point(rng));
            stops.push(Stop {
                place: if extras.stations && is_last {
                    rng.random_range(0..2)
                } else {
                    points.len() as u32 - 1
                },
                dwell: rng.random_range(1..12),
                release,
                due: (extras.dues && is_last && rng.random_bool(0.5))
                    .then(|| release + rng.random_range(20..90)),
                weight: if is_last && objective == Objective::Leadtime {
                    rng.random_range(1..4).into()
                } else {
                    0.0
                },
                load: if count == 1 {
                    0.0
                } else if is_last {
                    -load
                } else {
                    load
                },
                after: (index > 0).then(|| stops.len() - 1),
                robots: allowed.clone().into(),
            });
        }
    }
    let places = points.len();
    points.extend((0..robots).map(|_| point(rng)));
    let apart = |a: usize, b: usize| {
        points.get(b).map_or(0, |to| points[a][0].abs_diff(to[0]) + points[a][1].abs_diff(to[1]))
    };
    let carrier = |_| Carrier {
        ready: rng.random_range(0..5),
        capacity: rng.random_range(2..=3).into(),
        pace: [0.5, 1.0, 1.0, 2.0][rng.random_range(0..4)],
        ..Carrier::default()
    };
    let prices =
        Prices { objective, changeover: if extras.stations { 3 } else { 0 }, thrift: 0.01, loyalty: 0 };
    Workload::new(
        vec![Legs::two_way(Costs::from_fn(places, robots, apart, &ample()).unwrap())],
        stops,
        (0..robots).map(carrier).collect(),
        prices,
    )
}

fn solve(workload: &Workload, seed: u64) -> Vec<Vec<Booking>> {
    dispatch(workload, Effort { work: Some(400_000), share: 1.0 }, &mut rng(seed, 1), &ample()).unwrap()
}

/// The ends of a route's stops where no station is shared, or `None` if it breaks a rule.
fn ends(workload: &Workload, robot: usize, route: &[usize]) -> Option<Vec<i64>> {
    let carrier = &workload.carriers[robot];
    let (mut node, mut time, mut load, mut ends) =
        (workload.start(robot), carrier.ready, carrier.load, Vec::new());
    for (index, stop) in route.iter().map(|&stop| &workload.stops[stop]).enumerate() {
        (time, load) = (
            (time + workload.gait(robot).to_place(node, stop.place)).max(stop.release) + stop.dwell,
            load + stop.load,
        );
        let is_in_order = stop.after.is_none_or(|earlier| route[..index].contains(&earlier));
        (is_in_order && load <= carrier.capacity && stop.robots.contains(&(robot as u32))).then_some(())?;
        node = stop.place;
        ends.push(time);
    }
    Some(ends)
}

/// The lateness and the objective.
fn value(workload: &Workload, routes: &[Vec<usize>]) -> Option<(i64, i64)> {
    let (mut lateness, mut weighted, mut finishes) = (0, 0.0, Vec::new());
    for (robot, route) in routes.iter().enumerate() {
        let ends = ends(workload, robot, route)?;
        for (stop, &end) in route.iter().map(|&stop| &workload.stops[stop]).zip(&ends) {
            lateness += stop.due.map_or(0, |due| (end - due).max(0));
            weighted += stop.weight * end as f64;
        }
        finishes.push(ends.last().copied().unwrap_or(workload.carriers[robot].ready));
    }
    let objective = workload.prices.objective;
    Some((
        lateness,
        if objective == Objective::Leadtime { weighted as i64 } else { objective.key(finishes).0 },
    ))
}

/// Puts each further stop into every place of every route.
fn least_value(workload: &Workload, routes: &mut Vec<Vec<usize>>, stop: usize) -> Option<(i64, i64)> {
    if stop == workload.stops.len() {
        return value(workload, routes);
    }
    let mut least = None;
    for robot in 0..routes.len() {
        let after = workload.stops[stop]
            .after
            .map(|earlier| routes[robot].iter().position(|&other| other == earlier));
        for index in
            after.map_or(0, |position| position.map_or(usize::MAX, |index| index + 1))..=routes[robot].len()
        {
            routes[robot].insert(index, stop);
            least = least.into_iter().chain(least_value(workload, routes, stop + 1)).min();
            routes[robot].remove(index);
        }
    }
    least
}

fn stops_of(bookings: &[Vec<Booking>]) -> Vec<Vec<usize>> {
    bookings.iter().map(|route| route.iter().map(|booking| booking.stop).collect()).collect()
}

#[test]
fn small_workloads_get_the_optimum_of_exhaustive_search() {
    let (cases, mut misses) = (seeds(150), 0);
    for seed in cases.clone() {
        let extras = Extras { releases: seed % 2 == 0, dues: seed % 5 < 2, stations: false };
        let workload = workload(&mut rng(seed, 0), (2, 4), OBJECTIVES[seed as usize % 3], extras);
        let (found, least) = (
            value(&workload, &stops_of(&solve(&workload, seed))).unwrap(),
            least_value(&workload, &mut vec![Vec::new(); 2], 0).unwrap(),
        );
        assert!(
            found >= least && found.0 <= least.0 + 5 && found.1 <= least.1 + least.1 / 8,
            "seed {seed}: {found:?} for {least:?}"
        );
        misses += u64::from(found > least);
    }
    assert!(misses <= cases.end / 20, "{misses} misses");
}

#[test]
fn every_stop_is_booked_once_lawfully_and_no_two_robots_share_a_station() {
    for seed in seeds(40) {
        let extras = Extras { releases: seed % 2 == 0, dues: true, stations: true };
        let workload = workload(&mut rng(seed, 0), (5, 25), OBJECTIVES[seed as usize % 3], extras);
        let bookings = solve(&workload, seed);
        let mut all = stops_of(&bookings).concat();
        all.sort_unstable();
        assert!(all.into_iter().eq(0..workload.stops.len()), "seed {seed}");
        let mut slots = Vec::new();
        for (robot, (route, booked)) in stops_of(&bookings).iter().zip(&bookings).enumerate() {
            for (booking, soonest) in booked.iter().zip(ends(&workload, robot, route).unwrap()) {
                let stop = &workload.stops[booking.stop];
                assert!(booking.end >= soonest, "seed {seed}");
                slots.push((
                    stop.place,
                    booking.end - stop.dwell,
                    booking.end + workload.prices.changeover,
                    robot,
                ));
            }
        }
        slots.sort_unstable();
        assert!(
            slots
                .windows(2)
                .all(|pair| pair[0].0 != pair[1].0 || pair[0].3 == pair[1].3 || pair[0].2 <= pair[1].1),
            "seed {seed}"
        );
    }
}

#[test]
fn the_price_of_an_insertion_is_its_true_change_also_with_releases() {
    for seed in seeds(60) {
        let extras = Extras { releases: seed % 4 > 0, ..Extras::default() };
        let workload = workload(&mut rng(seed, 0), (3, 15), OBJECTIVES[seed as usize % 3], extras);
        let mut timetable = first_timetable(&workload, &ample()).unwrap();
        for (number, chain) in workload.chains.iter().enumerate() {
            timetable.change(timetable.owners[number], |entries| {
                entries.retain(|entry| !chain.stops.contains(&entry.stop))
            });
            let insertion = timetable.best_insertion(chain, f64::INFINITY, None).unwrap();
            let before = timetable.energy(&timetable.routes[insertion.robot()]);
            timetable.insert(chain, insertion);
            let change = timetable.energy(&timetable.routes[insertion.robot()]) - before;
            assert!((change - insertion.price).abs() < 1e-6, "seed {seed}: {change} for {}", insertion.price);
        }
    }
}
