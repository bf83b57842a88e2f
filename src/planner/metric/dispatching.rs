//! Routes on a floor where time counts.

use super::assignment::Candidate;
use super::request::{Request, RouteLists};
use super::travel::{self, Units};
use crate::assign::dispatch::{self, Booking, Carrier, Effort, Prices, Workload};
use crate::assign::{Posts, Sites};
use crate::map::{Flood, Vertex};
use crate::model::geometry::distance;
use crate::model::{self, Budget, Error, Options, Point, Result, Rng, rng};
use crate::planner::timed::{self, Scale};
use crate::schedule::{Turns, Way};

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
/// In steps along the roadmap: how far a post is from every stop, and from every other robot that waits.
const POST_SPACING: u32 = 2;

/// The search starts from the robots' earlier routes, if there are any.
pub fn workload(request: &Request, patience: f64, budget: &Budget) -> Result<Workload> {
    let routes = request.earlier_routes();
    let (task, body) = (&request.admitted.task, &request.floor().body);
    let a_second = Units::new(request.floor()).a_second(body);
    let goals: Vec<usize> = (0..task.goals.len()).collect();
    let (stops, places) = timed::stops(
        request.problem,
        request.admitted,
        &goals,
        Scale { objective: request.options.objective, now: 0.0, a_second, patience },
    );
    let sites = Sites { goals: &places, starts: &task.starts, ends: &task.ends };
    let costs = budget.stage("distances", || travel::costs(request, &sites, true, budget));
    let carrier = |robot: usize| {
        let (cargo, (route, committed)) =
            (request.problem.robots[robot].cargo, routes.get(robot).cloned().unwrap_or_default());
        let ready = (request.lead_in(robot).ending(body).0 * a_second) as i64;
        Carrier { ready, capacity: cargo.capacity, load: cargo.load, route, committed }
    };
    // The one robot turns and drives off, and the next drives in.
    let changeover = 2.0 / body.max_turn_rate + 2.0 * body.separation() / body.max_speed;
    let is_live = !request.carryover.is_empty();
    let prices = Prices {
        objective: request.options.objective,
        changeover: (changeover * a_second) as i64,
        thrift: if is_live { Prices::THRIFT } else { 0.01 },
        loyalty: if is_live { (LOYALTY * a_second) as i64 } else { 0 },
    };
    let costs = costs.ok_or_else(|| Error::timeout("measuring distances"))?;
    Ok(Workload::new(costs, stops, (0..task.starts.len()).map(carrier).collect(), prices))
}

pub fn bookings(
    workload: &Workload,
    effort: Effort,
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
    let bookings = bookings(workload, Effort { work: Some(work as u64), share: 1.0 }, rng, budget)?;
    Ok(bookings.iter().map(|route| route.iter().map(|booking| booking.stop).collect()).collect())
}

pub fn candidate(
    request: &Request,
    workload: &Workload,
    effort: model::Effort,
    budget: &Budget,
) -> Result<Candidate> {
    let Options { objective, seed, .. } = *request.options;
    let scale = if effort == model::Effort::Fast { FAST_SCALE } else { 1.0 };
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
    let a_second = Units::new(request.floor()).a_second(&request.floor().body);
    let (mut workload, mut trips) = (workload(request, f64::INFINITY, budget).ok()?, request.trips(&plan));
    let mut turns = budget.stage("intervals", || Turns::begin(request.rails, &trips, rng, budget))?;
    let stops = request.admitted.goals.len();
    let period = stops.div_ceil(ROUNDS).max(2);
    while let Some((robot, stop)) = turns.next(&trips) {
        budget.stage("intervals", || turns.take(robot, stop, budget))?;
        let left = stops - turns.progress().iter().map(|progress| progress.served).sum::<usize>();
        if left > 0 && left.is_multiple_of(period) {
            let progress =
                turns.progress().iter().map(|progress| (progress.served, (progress.time * a_second) as i64));
            workload = workload.resumed(&plan, progress);
            let budget = budget.share(ROUNDS_SHARE / (left / period) as f64);
            plan = routes(request, &workload, ROUND_SCALE, rng, &budget).unwrap_or(plan);
            trips = request.trips(&plan);
        }
    }
    Some((plan, turns.into_ways()))
}

/// A place to wait for each of the `seekers`, near to where jobs begin. Other robots wait at the points `taken`.
pub fn posts(
    request: &Request,
    seekers: &[usize],
    taken: &[Point],
    latest: &[Vec<Point>],
    rng: &mut Rng,
) -> Vec<Option<Point>> {
    let (graph, roadmap) = (&request.layout().graph, &request.layout().roadmap);
    let vertex = |&at: &Point| {
        let near = roadmap.within(at, roadmap.longest_edge());
        near.min_by(|a, b| distance(a.0, at).total_cmp(&distance(b.0, at))).map(|(_, vertex)| vertex)
    };
    let demand: Vec<Vertex> = latest.iter().filter_map(|stops| vertex(stops.first()?)).collect();
    let taken: Vec<Vertex> = taken.iter().filter_map(vertex).collect();
    let stops = request.admitted.task.goals.iter().map(|errand| errand.vertex);
    let ends = request.admitted.task.ends.iter().flatten().copied();
    let mut needed: Vec<Vertex> = stops.chain(ends).chain(taken.iter().copied()).collect();
    let mut all: Vec<Vertex> = latest.iter().flatten().filter_map(vertex).collect();
    all.sort_unstable();
    needed.extend(all.chunk_by(|a, b| a == b).filter(|uses| uses.len() > 1).map(|uses| uses[0]));
    let (mut posts, mut near) = (Posts::new(graph, &demand), Flood::new(graph));
    posts.note_all(&taken);
    let post = |&robot: &usize| {
        near.by_steps_from_all(graph, &needed, |_, steps| steps < POST_SPACING);
        let is_fit = |vertex: Vertex| {
            near.distance(vertex) > POST_SPACING
                && roadmap.places[vertex as usize].spaced
                && graph.can_be_passed(vertex)
        };
        let post = posts.choose(request.admitted.task.starts[robot], is_fit, rng)?;
        needed.push(post);
        Some(roadmap.at(post))
    };
    seekers.iter().map(post).collect()
}
