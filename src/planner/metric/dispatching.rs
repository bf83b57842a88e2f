//! Routes on a floor where time counts.

use super::assignment::Candidate;
use super::charging::A_SPELL;
use super::request::{Request, RouteLists};
use super::trips::goals_among;
use super::{battery, travel};
use crate::assign::Sites;
use crate::assign::dispatch::{self, Booking, Carrier, Drain, Legs, Prices, Workload};
use crate::map::{Sense, Vertex};
use crate::model::{Battery, Body, Budget, Effort, Error, Options, Result, Rng, rng};
use crate::planner::routing::EarlierRoute;
use crate::planner::timed::{self, Scale};
use crate::schedule::{Turns, Way};
use rustc_hash::FxHashMap;

/// The annealing's work for a plan: for each stop, and the most; and the part of that for a fast one.
const WORK_A_STOP: u64 = 200_000;
const MOST_WORK: u64 = 60_000_000;
const FAST_SCALE: f64 = 0.02;
/// While the robots take turns: how often the open stops are assigned again, and that part of the work for each time.
const ROUNDS: usize = 30;
const ROUND_SCALE: f64 = 0.04;
/// The most of the time that all those take.
const ROUNDS_SHARE: f64 = 0.3;
/// In seconds: what a robot's turning from its next stop must gain.
const LOYALTY: f64 = 4.0;
/// The thrift where no more jobs are to be expected.
const LEAST_THRIFT: f64 = 0.01;
/// What a second of driving costs a robot whose battery is spent and cannot be charged.
const WITHOUT_A_CHARGER: f64 = 100.0;

/// A robot that does not begin its route at once, from where it is.
#[derive(Clone, Copy)]
pub struct Absence {
    pub vertex: Vertex,
    /// In seconds.
    pub until: f64,
    pub battery: Battery,
}

/// For one plan: no job grows more urgent with age, and no robot is away.
pub fn plain_workload(request: &Request, budget: &Budget) -> Result<Workload> {
    workload(request, f64::INFINITY, &[], budget)
}

/// The search starts from the robots' earlier routes, if there are any. `absences` is empty, or has an entry a robot.
pub fn workload(
    request: &Request,
    patience: f64,
    absences: &[Option<Absence>],
    budget: &Budget,
) -> Result<Workload> {
    let (routes, task, body) = (request.earlier_routes(), &request.admitted.task, request.body());
    let absence = |robot: usize| absences.get(robot).copied().flatten();
    let a_second = request.units_a_second();
    let goals: Vec<usize> = (0..task.goals.len()).collect();
    let (stops, places) = timed::stops(
        request.problem,
        request.admitted,
        &goals,
        Scale { objective: request.options.objective, now: 0.0, a_second, patience },
    );
    let starts: Vec<Vertex> = (0..task.starts.len())
        .map(|robot| absence(robot).map_or(task.starts[robot], |away| away.vertex))
        .collect();
    let legs = budget.stage("distances", || {
        (0..request.rails.len())
            .map(|size| legs(request, size, &places, &starts, budget))
            .collect::<Option<_>>()
    });
    let carrier = |robot: usize| {
        let given = &request.problem.robots[robot];
        let EarlierRoute { goals: route, committed } = routes.get(robot).cloned().unwrap_or_default();
        let ready = absence(robot).map_or_else(|| request.lead_in(robot).ending().0, |away| away.until);
        let battery = absence(robot).map(|away| away.battery).or(given.battery);
        Carrier {
            size: request.access.size_of(robot),
            pace: body.max_speed / request.problem.body_of(robot).max_speed,
            drain: battery.map(|battery| drain(request, robot, battery, starts[robot])),
            ready: (ready * a_second) as i64,
            capacity: given.cargo.capacity,
            load: given.cargo.load,
            route,
            committed: if absence(robot).is_some() { 0 } else { committed },
        }
    };
    let legs = legs.ok_or_else(|| Error::timeout("measuring distances"))?;
    Ok(Workload::new(legs, stops, (0..task.starts.len()).map(carrier).collect(), prices(request)))
}

fn prices(request: &Request) -> Prices {
    let (margin, a_second) = (request.body().safety_margin, request.units_a_second());
    // The one robot turns and drives off, and the next drives in.
    let changeover = |own: Body| 2.0 / own.max_turn_rate + 4.0 * (own.radius + margin) / own.max_speed;
    let robots = request.admitted.task.starts.len();
    let mean_changeover = request.problem.bodies().map(changeover).sum::<f64>() / robots as f64;
    let is_live = !request.carryover.is_empty();
    Prices {
        objective: request.options.objective,
        changeover: (mean_changeover * a_second) as i64,
        thrift: if is_live { Prices::THRIFT } else { LEAST_THRIFT },
        loyalty: if is_live { (LOYALTY * a_second) as i64 } else { 0 },
    }
}

/// `places` are vertices of the smallest size. A node that is none for this size stands at one of its robots' starts.
fn legs(
    request: &Request,
    size: usize,
    places: &[Vertex],
    starts: &[Vertex],
    budget: &Budget,
) -> Option<Legs> {
    let (ground, task) = (&request.access.grounds[size], &request.admitted.task);
    let anywhere = ground.starts.iter().flatten().next().copied()?;
    let own: FxHashMap<Vertex, Vertex> = task
        .goals
        .iter()
        .zip(&request.admitted.goals)
        .filter_map(|(errand, &goal)| Some((errand.vertex, ground.goals[goal]?)))
        .collect();
    let goals: Vec<Vertex> = places.iter().map(|place| own.get(place).copied().unwrap_or(anywhere)).collect();
    let starts: Vec<Vertex> =
        starts.iter().zip(&ground.starts).map(|(&start, own)| own.map_or(anywhere, |_| start)).collect();
    let costs = |sense: Sense| {
        travel::costs(
            request,
            size,
            sense,
            &Sites { goals: &goals, starts: &starts, ends: &ground.ends },
            true,
            budget,
        )
    };
    let to = if request.network().zoning.is_directed { Some(costs(Sense::To)?) } else { None };
    Some(Legs { from: costs(Sense::From)?, to })
}

/// For a robot at a vertex.
fn drain(request: &Request, robot: usize, battery: Battery, at: Vertex) -> Drain {
    let (mileage, speed) = (request.access.mileage(robot), request.problem.body_of(robot).max_speed);
    let a_metre = battery.charge_time / battery.range + A_SPELL / battery.most_spare();
    let range = (battery.spare() - mileage.home(at)) / speed * request.units_a_second();
    Drain {
        range: range.max(0.0) as i64,
        price: if mileage.can_recharge(battery, at) { speed * a_metre } else { WITHOUT_A_CHARGER },
    }
}

pub fn bookings(
    workload: &Workload,
    effort: dispatch::Effort,
    rng: &mut Rng,
    budget: &Budget,
) -> Result<Vec<Vec<Booking>>> {
    let bookings = budget.stage("annealing", || dispatch::dispatch(workload, effort, rng, budget));
    bookings.ok_or_else(|| Error::timeout("assigning the jobs"))
}

/// With `scale` times the normal work.
pub fn routes(
    request: &Request,
    workload: &Workload,
    scale: f64,
    rng: &mut Rng,
    budget: &Budget,
) -> Result<RouteLists> {
    let work = (WORK_A_STOP * request.admitted.goals.len() as u64).min(MOST_WORK) as f64 * scale;
    let bookings = bookings(workload, dispatch::Effort { work: Some(work as u64), share: 1.0 }, rng, budget)?;
    Ok(routes_of(&bookings))
}

pub fn routes_of(bookings: &[Vec<Booking>]) -> RouteLists {
    bookings.iter().map(|route| route.iter().map(|booking| booking.stop).collect()).collect()
}

pub fn candidate(
    request: &Request,
    workload: &Workload,
    effort: Effort,
    budget: &Budget,
) -> Result<Candidate> {
    let Options { objective, seed, .. } = *request.options;
    let scale = if effort == Effort::Fast { FAST_SCALE } else { 1.0 };
    Ok(Candidate { routes: routes(request, workload, scale, &mut rng(seed, 0), budget)?, objective, effort })
}

/// Routes with their ways, which are found stop by stop. In between, the stops that are left are assigned again, by
/// the times that the robots have really taken. `None` if a robot is shut in, or the time ran out.
pub fn in_turns(
    request: &Request,
    mut plan: RouteLists,
    rng: &mut Rng,
    budget: &Budget,
) -> Option<(RouteLists, Vec<Way>)> {
    let a_second = request.units_a_second();
    let mut workload = plain_workload(request, budget).ok()?;
    let mut trips = request.trips(&plan);
    let mut turns = budget.stage("intervals", || Turns::begin(request.rails, &trips, rng, budget))?;
    let stops = request.admitted.goals.len();
    let period = stops.div_ceil(ROUNDS).max(2);
    while let Some((robot, stop)) = turns.next(&trips) {
        budget.stage("intervals", || turns.take(robot, stop, budget))?;
        let served = |robot: usize| &trips[robot].stops[..turns.progress()[robot].served];
        let left = stops - (0..trips.len()).map(|robot| goals_among(served(robot))).sum::<usize>();
        if stop.call.goal.is_some() && left > 0 && left.is_multiple_of(period) {
            let progress = |robot: usize| {
                let at = served(robot).last().map_or(trips[robot].start, |stop| stop.vertex);
                let drain = |battery| {
                    drain(request, robot, battery::left_after(&turns.way_so_far(robot), battery), at)
                };
                (
                    goals_among(served(robot)),
                    (turns.progress()[robot].time * a_second) as i64,
                    request.problem.robots[robot].battery.map(drain),
                )
            };
            workload = workload.resumed(&plan, (0..trips.len()).map(progress));
            let budget = budget.share(ROUNDS_SHARE / (left / period) as f64);
            plan = routes(request, &workload, ROUND_SCALE, rng, &budget).unwrap_or(plan);
            trips = request.trips_from_now(&plan, &trips, &turns);
        }
    }
    Some((plan, turns.into_ways()))
}
