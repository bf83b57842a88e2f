//! A first plan, or the proof that there is none.

use super::search::Search;
use super::settings::attempts;
use crate::assign::{self, Routes};
use crate::mapf::joint::{self, Verdict};
use crate::mapf::{self, Failure};
use crate::model::{Error, Objective, Result, Rng, rng};
use crate::planner::steps::{Case, Defeat, Solution};
use rand::RngExt;

/// Tries the best routes, then ever more different ones with ever more patience. Ever more seldom, it tries the dearer
/// means in between.
pub fn first_plan(search: &mut Search, best_routes: &Routes) -> Result<Solution, Defeat> {
    let (routing, settings) = (search.case.routing, search.settings);
    let mut routes = best_routes.clone();
    for attempt in 0u32.. {
        let scale = 1 << (attempt / settings.attempts_a_doubling).min(attempts::MOST_DOUBLINGS);
        let (mut suspects, is_impossible) = match search.drive(routing.task_routes(&routes), scale)? {
            Ok(solution) => return Ok(solution),
            Err(Failure::Impossible(robots)) => (vec![robots], true),
            Err(Failure::Stalled(suspects)) => (suspects, false),
        };
        if attempt == 0 || attempt.is_power_of_two() {
            if let Some(solution) = drive_home(search, routing.task_routes(&routes), scale)? {
                return Ok(solution);
            }
            if settings.tries_sidings
                && let Some(solution) = drive_by_sidings(search, routing.task_routes(&routes), scale)?
            {
                return Ok(solution);
            }
            if let Some(solution) = search_exhaustively(search, &suspects, scale)? {
                return Ok(solution);
            }
        }
        if is_impossible && settings.are_routes_forced {
            return Err(Defeat::Deadlock(suspects.swap_remove(0)));
        }
        if search.budget.is_spent() {
            break;
        }
        routes = other_routes(best_routes, &suspects, attempt, &mut search.rng);
    }
    Err(Error::timeout("searching for paths").into())
}

/// Routes that differ from the best, mostly around the goals of the robots that were stuck.
fn other_routes<'a>(best: &Routes<'a>, suspects: &[Vec<usize>], attempt: u32, rng: &mut Rng) -> Routes<'a> {
    let lists = best.to_lists();
    let mut focus: Vec<usize> =
        suspects.iter().flatten().flat_map(|&robot| lists[robot].iter().copied()).collect();
    if focus.is_empty() || (attempt + 1).is_multiple_of(attempts::ANYWHERE_EVERY) {
        focus = lists.concat();
    }
    let (cost, _) = best.key();
    let slack = draw_slack(cost, rng);
    assign::variation(best, &focus, slack, rng.random())
}

/// How much dearer other routes may be: from an eighth of the cost up to sixteen times it, each power of two as often.
fn draw_slack(cost: i64, rng: &mut Rng) -> i64 {
    let most = 16 * cost.max(4);
    let halvings: i32 = rng.random_range(0..8);
    most / (1 << halvings)
}

/// A robot without an end may rest where it shuts others in or out, as at the end of an aisle, and nothing leads
/// it away. So this sends those robots back to their starts, which the refinement spares them where it can.
fn drive_home(search: &mut Search, routes: Vec<Vec<usize>>, scale: u64) -> Result<Option<Solution>> {
    let Case { graph, task, options, .. } = search.case;
    let mut homeward = task.clone();
    let budget = search.budget.share(attempts::DETOUR_SHARE);
    for (robot, &start) in task.starts.iter().enumerate() {
        if !routes[robot].is_empty() && task.ends[robot].is_none() && !task.ends.contains(&Some(start)) {
            homeward.ends[robot] = Some(start);
        }
    }
    if homeward.ends == task.ends {
        return Ok(None);
    }
    let Ok(itineraries) = search.itineraries(&homeward, &routes, &budget) else { return Ok(None) };
    let patience = search.settings.patience(scale);
    match mapf::find(graph, &itineraries, patience, &mut rng(options.seed, scale), &budget) {
        Ok(found) => search.adopt(routes, found.paths).map(Some),
        Err(_) => Ok(None),
    }
}

fn drive_by_sidings(search: &mut Search, routes: Vec<Vec<usize>>, scale: u64) -> Result<Option<Solution>> {
    let Case { graph, task, .. } = search.case;
    let (patience, budget) = (search.settings.patience(scale), search.budget.share(attempts::DETOUR_SHARE));
    match mapf::by_way_of_sidings(graph, task, &routes, patience, &mut search.rng, &budget) {
        Some(paths) => search.adopt(routes, paths).map(Some),
        None => Ok(None),
    }
}

/// Looks for a deadlock among a few robots, and then for any plan of all. `None` if the work did not suffice to tell.
fn search_exhaustively(
    search: &mut Search,
    suspects: &[Vec<usize>],
    scale: u64,
) -> Result<Option<Solution>, Defeat> {
    let Case { graph, task, options, .. } = search.case;
    let work = search.settings.proof_work.saturating_mul(scale);
    if let Some(robots) = deadlock_among(search, suspects, work) {
        return Err(Defeat::Deadlock(robots));
    }
    let budget = search.budget.share(attempts::WHOLE_SHARE);
    match joint::search(graph, task, options.objective, None, work, &budget) {
        Verdict::Plan(routes, paths) => Ok(Some(search.adopt(routes, paths)?)),
        Verdict::NothingBetter => Err(Defeat::Deadlock((0..task.starts.len()).collect())),
        Verdict::Unknown => Ok(None),
    }
}

/// A few robots that would have no plan even with the map to themselves.
fn deadlock_among(search: &Search, suspects: &[Vec<usize>], work: u64) -> Option<Vec<usize>> {
    let Case { graph, task, .. } = search.case;
    let components = graph.components();
    let region = |robot: usize| components[task.starts[robot] as usize];
    let neighbours =
        |&robot: &usize| (0..task.starts.len()).filter(|&other| region(other) == region(robot)).collect();
    let neighbourhoods = suspects.iter().flatten().take(attempts::MOST_SUSPECTS).map(neighbours);
    let mut groups: Vec<Vec<usize>> = neighbourhoods.chain(suspects.iter().cloned()).collect();
    groups.retain(|group| attempts::GROUP_SIZES.contains(&group.len()));
    groups.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    groups.dedup();
    let work = work / groups.len().max(1) as u64;
    let budget = search.budget.share(attempts::GROUPS_SHARE);
    groups.into_iter().find(|group| {
        let verdict = joint::search(graph, &task.relaxed_to(group), Objective::Flowtime, None, work, &budget);
        matches!(verdict, Verdict::NothingBetter)
    })
}
