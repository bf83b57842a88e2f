//! For a fleet whose work never ends: who is to do what and when, without any paths.

use super::request::{Request, RouteLists};
use super::stays::{Stay, Stays};
use super::{dispatching, posts};
use crate::assign::dispatch::{self, Booking};
use crate::model::{Budget, Effort, Objective, Point, Result, Rng, Unserved, rng};

/// The annealing's work for each stop, and the most; and how many times that it gets for a wholly new set of routes.
const WORK_A_STOP: u64 = 10_000;
const MOST_WORK: u64 = 3_000_000;
const AFRESH: u64 = 15;
/// A fast roster gets one in so many parts of that work.
const FAST_PARTS: u64 = 10;
/// The most of a round's time that the annealing takes.
const ANNEALING_SHARE: f64 = 0.8;
/// How often the work is shared out, if each time sends more robots to charge.
const MOST_ROUNDS: usize = 2;

/// What a roster needs beyond the problem.
pub struct Stream<'a> {
    /// In seconds: after this, a job counts ever more.
    pub patience: f64,
    /// The places of the latest jobs' stops.
    pub latest: &'a [Vec<Point>],
    /// For each robot, where it has been sent to wait since its last work.
    pub posts: Vec<Option<Point>>,
    pub stays: Vec<Stay>,
}

pub struct Roster {
    /// Each robot's goals in order, with the seconds until each is expected to end.
    pub routes: Vec<Vec<(usize, f64)>>,
    /// For each robot that has neither work nor a place to wait, such a place.
    pub new_posts: Vec<Option<Point>>,
    pub stays: Vec<Stay>,
    /// For each robot: for how many of those goals, and its end as one more, its battery lasts.
    pub affordable: Vec<usize>,
    pub unserved: Vec<Unserved>,
}

pub fn roster(request: &Request, stream: &Stream, budget: &Budget) -> Result<Roster> {
    let (problem, admitted) = (request.problem, request.admitted);
    let known = request.earlier_routes().iter().map(|route| route.goals.len() as u64).sum::<u64>();
    let mut rng = rng(request.options.seed, known);
    let mut stays = Stays::new(request, &stream.stays);
    let (mut bookings, mut routes) = (Vec::new(), RouteLists::new());
    for round in 1..=MOST_ROUNDS {
        let may_be_repeated = round < MOST_ROUNDS && problem.has_batteries();
        let budget = budget.share(if may_be_repeated { 0.5 } else { 1.0 });
        let workload = dispatching::workload(request, stream.patience, &stays.absences, &budget)?;
        bookings = dispatching::bookings(&workload, effort(request, known), &mut rng, &budget)?;
        routes = dispatching::routes_of(&bookings);
        if !stays.send_the_spent(&routes) {
            break;
        }
    }
    for (robot, route) in routes.iter().enumerate() {
        stays.aim(robot, route);
    }
    let is_idle = |&robot: &usize| {
        routes[robot].is_empty()
            && problem.robots[robot].end.is_none()
            && stays.stays[robot].charges_to.is_none()
    };
    let idle: Vec<usize> = (0..routes.len()).filter(is_idle).collect();
    stays.settle(&idle);
    let a_second = request.units_a_second();
    let timed = |booking: &Booking| (admitted.goals[booking.stop], booking.end as f64 / a_second);
    Ok(Roster {
        routes: bookings.iter().map(|route| route.iter().map(timed).collect()).collect(),
        new_posts: new_posts(request, stream, &stays, &idle, &mut rng),
        affordable: routes.iter().enumerate().map(|(robot, route)| stays.affordable(robot, route)).collect(),
        stays: stays.stays,
        unserved: admitted.unserved.clone(),
    })
}

/// If so many stops are `known` from the last roster.
fn effort(request: &Request, known: u64) -> dispatch::Effort {
    let stops = request.admitted.goals.len() as u64;
    let work = (WORK_A_STOP * stops).min(MOST_WORK) * if 2 * known < stops { AFRESH } else { 1 };
    dispatch::Effort {
        work: Some(if request.options.effort == Effort::Fast { work / FAST_PARTS } else { work }),
        share: ANNEALING_SHARE,
    }
}

fn new_posts(
    request: &Request,
    stream: &Stream,
    stays: &Stays,
    idle: &[usize],
    rng: &mut Rng,
) -> Vec<Option<Point>> {
    let mut new_posts = vec![None; stream.posts.len()];
    if stream.latest.is_empty() || request.options.objective != Objective::Leadtime {
        return new_posts;
    }
    let homeless = || idle.iter().copied().filter(|&robot| stays.stays[robot].berth.is_none());
    let mut taken: Vec<Point> = homeless().filter_map(|robot| stream.posts[robot]).collect();
    for size in 0..request.rails.len() {
        let is_seeking = |&robot: &usize| {
            request.access.size_of(robot) == size && stream.posts[robot].is_none() && stays.may_roam(robot)
        };
        let seekers: Vec<usize> = homeless().filter(is_seeking).collect();
        if seekers.is_empty() {
            continue;
        }
        for (&robot, post) in seekers.iter().zip(posts::choose(request, &seekers, &taken, stream.latest, rng))
        {
            new_posts[robot] = post;
            taken.extend(post);
        }
    }
    new_posts
}
