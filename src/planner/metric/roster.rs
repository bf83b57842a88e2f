//! For a fleet whose work never ends: who is to do what and when, without any paths.

use super::request::Request;
use super::travel::Units;
use super::{dispatching, sites};
use crate::assign::dispatch;
use crate::map::{Floor, Network};
use crate::model::{Budget, Effort, GoalRule, Objective, Options, Point, Problem, Result, Unserved, rng};
use crate::planner::Carryover;
use crate::schedule::Rails;

/// The annealing's work for each stop, and the most; and how many times that it gets for a wholly new set of routes.
const WORK_A_STOP: u64 = 10_000;
const MOST_WORK: u64 = 3_000_000;
const AFRESH: u64 = 15;

/// What a roster needs beyond the problem.
pub struct Stream<'a> {
    /// In seconds: after this, a job counts ever more.
    pub patience: f64,
    /// The places of the latest jobs' stops.
    pub latest: &'a [Vec<Point>],
    /// For each robot, where it has been sent to wait since its last work.
    pub posts: Vec<Option<Point>>,
}

pub struct Roster {
    /// Each robot's goals in order, with the seconds until each is expected to end.
    pub routes: Vec<Vec<(usize, f64)>>,
    /// For each robot that has neither work nor a place to wait, such a place.
    pub new_posts: Vec<Option<Point>>,
    pub unserved: Vec<Unserved>,
}

pub fn roster(
    problem: &Problem,
    floor: &Floor,
    (rules, carryover, stream): (&[GoalRule], &[Carryover], &Stream),
    options: &Options,
    budget: &Budget,
) -> Result<Roster> {
    let (layout, admitted) =
        sites::locate(problem, floor, carryover)?.admit(problem, floor, rules, options, budget)?;
    let network = Network::new(floor, &layout);
    let request = Request { problem, admitted: &admitted, carryover, options, rails: &Rails::new(&network) };
    let earlier = request.earlier_routes();
    let (stops, known) =
        (admitted.goals.len() as u64, earlier.iter().map(|(route, _)| route.len() as u64).sum::<u64>());
    let is_afresh = 2 * known < stops;
    let work = (WORK_A_STOP * stops).min(MOST_WORK) * if is_afresh { AFRESH } else { 1 };
    let work = Some(if options.effort == Effort::Fast { work / 10 } else { work });
    let effort = dispatch::Effort { work, share: 0.8 };
    let mut rng = rng(options.seed, known);
    let bookings = dispatching::bookings(
        &dispatching::workload(&request, stream.patience, budget)?,
        effort,
        &mut rng,
        budget,
    )?;

    let a_second = Units::new(floor).a_second(&floor.body);
    let timed = |booking: &dispatch::Booking| (admitted.goals[booking.stop], booking.end as f64 / a_second);
    let routes: Vec<Vec<(usize, f64)>> =
        bookings.iter().map(|route| route.iter().map(timed).collect()).collect();
    let is_idle = |&robot: &usize| routes[robot].is_empty() && problem.robots[robot].end.is_none();
    let (seekers, posted): (Vec<usize>, Vec<usize>) =
        (0..routes.len()).filter(is_idle).partition(|&robot| stream.posts[robot].is_none());
    let mut new_posts = vec![None; routes.len()];
    if !seekers.is_empty() && !stream.latest.is_empty() && options.objective == Objective::Leadtime {
        let taken: Vec<Point> = posted.iter().filter_map(|&robot| stream.posts[robot]).collect();
        for (&robot, post) in
            seekers.iter().zip(dispatching::posts(&request, &seekers, &taken, stream.latest, &mut rng))
        {
            new_posts[robot] = post;
        }
    }
    Ok(Roster { routes, new_posts, unserved: admitted.unserved.clone() })
}
