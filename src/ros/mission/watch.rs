//! `mission watch` and `mission status`.

use super::jobs::{self, JobWatch};
use super::{PATIENCE, Watch, silence};
use crate::cli::terminal::print;
use crate::cli::words::printable;
use crate::model::geometry::polyline_length;
use crate::model::{Error, Point, Result, list_names};
use crate::ros::shell::{Inbox, LATCHED, Shell};
use r2r::sa_recbs::msg::{FleetStatus, GoalStatus, MissionStatus};
use std::collections::HashSet;
use std::time::Duration;

/// How a mission that was watched has ended.
pub enum Ending {
    /// It is complete, or the watching was interrupted.
    Well,
    /// A word for how, and a sentence.
    Badly(&'static str, String),
}

/// The next status of the plan `first_plan` or a later one; `None` on Ctrl-C.
fn next(
    shell: &mut Shell,
    statuses: &mut Inbox<FleetStatus>,
    first_plan: u64,
) -> Result<Option<FleetStatus>> {
    let (deadline, mut has_restarted) = (shell.uptime() + PATIENCE, false);
    while shell.spin(Duration::from_millis(50)) {
        for status in statuses.by_ref() {
            if status.mission.plan_id >= first_plan {
                return Ok(Some(status));
            }
            has_restarted = true;
        }
        if shell.uptime() > deadline {
            let restarted =
                Error::new(crate::ErrorKind::Timeout, "the planner has restarted; see `mission status`");
            return Err(if has_restarted { restarted } else { silence("fleet_status") });
        }
    }
    Ok(None)
}

fn subscribe(shell: &mut Shell) -> Result<Inbox<FleetStatus>> {
    shell.subscribe("fleet_status", LATCHED.keep_last(20))
}

fn served_goals(status: &MissionStatus) -> impl Iterator<Item = &GoalStatus> {
    status.goals.iter().filter(|goal| goal.state == GoalStatus::SERVED as u8)
}

fn tally(status: &MissionStatus) -> String {
    let done = served_goals(status).count();
    if status.state == MissionStatus::STOPPED as u8 {
        return format!("{done} goals were served, and the rest dropped");
    }
    format!("{done} of {} goals served, {} replans", status.goals.len(), status.replans)
}

/// Prints what happens until the mission is over. `own_plan` is the plan that the caller's goals got, if it sent any.
/// For a caller that has sent only jobs, it is over when those are.
pub fn watch(
    shell: &mut Shell,
    args: &Watch,
    own_plan: Option<u64>,
    own_jobs: HashSet<String>,
) -> Result<Ending> {
    let (sent, mut jobs) = (own_jobs.len(), JobWatch::new(shell, own_jobs)?);
    let follows_mission = sent == 0 || own_plan.is_some();
    let (mut statuses, first_plan) = (subscribe(shell)?, own_plan.unwrap_or(0));
    let (mut seen, mut served) =
        (MissionStatus { plan_id: first_plan, ..MissionStatus::default() }, HashSet::new());
    let (mut ran_at, mut began, mut elapsed) = (shell.uptime(), None, 0);
    while let Some(FleetStatus { mission: status, first_plan_id, .. }) =
        next(shell, &mut statuses, first_plan)?
    {
        if own_plan.is_some_and(|own| first_plan_id > own) {
            return Ok(Ending::Badly(
                "replaced",
                format!("another request took over, with {}", tally(&seen)),
            ));
        }
        // A planner that has just restarted may have no clock yet.
        elapsed = elapsed.max(status.header.stamp.sec - *began.get_or_insert(status.header.stamp.sec));
        if !follows_mission && seen.robots.is_empty() {
            // What earlier goals came to is no news for one who has sent only jobs.
            served = served_goals(&status).map(|goal| goal.name.clone()).collect();
        }
        for line in news(&seen, &status, &mut served).into_iter().chain(jobs.news()) {
            print(&format!("{elapsed:>5} s  {}", printable(&line)))?;
        }
        if jobs.are_forgotten {
            let words = "the planner has restarted and lost its jobs; set its state_file, and send again those not done";
            return Err(Error::new(crate::ErrorKind::Timeout, words));
        }
        if jobs.open.is_empty() && (!follows_mission || status.state == MissionStatus::COMPLETED as u8) {
            let has_goals = sent == 0 || (follows_mission && !status.goals.is_empty());
            return conclude(has_goals.then(|| tally(&status)), sent, &jobs.undone);
        }
        if status.state == MissionStatus::STOPPED as u8 && (follows_mission || jobs.blocked.is_some()) {
            return Ok(Ending::Badly("stopped", "an operator ended the mission".into()));
        }
        let is_blocked = follows_mission && status.state == MissionStatus::BLOCKED as u8;
        let why =
            is_blocked.then(|| format!("{}: {}", tally(&status), status.message)).or(jobs.blocked.clone());
        match why {
            None => ran_at = shell.uptime(),
            Some(why) if args.give_up.is_some_and(|limit| shell.uptime() - ran_at > limit.as_secs_f64()) => {
                return Ok(Ending::Badly("blocked", printable(&why)));
            }
            Some(_) => {}
        }
        seen = status;
    }
    Ok(Ending::Well)
}

/// Of the `sent` jobs, those that are `undone` have ended in another way.
fn conclude(goals: Option<String>, sent: usize, undone: &[String]) -> Result<Ending> {
    let done = format!("{} of {sent} jobs done", sent - undone.len());
    if !undone.is_empty() {
        let names = printable(&list_names(undone.iter().map(String::as_str)));
        return Ok(Ending::Badly("incomplete", format!("{done}; not done: {names}")));
    }
    let tallies: Vec<String> = goals.into_iter().chain((sent > 0).then_some(done)).collect();
    print(&format!("completed: {}", tallies.join("; ")))?;
    Ok(Ending::Well)
}

fn news(before: &MissionStatus, now: &MissionStatus, served: &mut HashSet<String>) -> Vec<String> {
    let mut lines: Vec<String> = served_goals(now)
        .filter(|goal| !served.contains(&goal.name))
        .map(|goal| format!("{} served {}", goal.robot, goal.name))
        .collect();
    *served = served_goals(now).map(|goal| goal.name.clone()).collect();
    if (now.replans, &now.replan_reason) != (before.replans, &before.replan_reason)
        && !now.replan_reason.is_empty()
    {
        lines.push(format!("new plan, because {}", now.replan_reason));
    }
    if now.message != before.message && !now.message.is_empty() {
        lines.push(now.message.clone());
    }
    if now.state == MissionStatus::IDLE as u8 && before.robots.is_empty() {
        lines.push("no mission yet".into());
    }
    lines
}

/// Prints the mission, each claim and each obstacle.
pub fn show(shell: &mut Shell) -> Result<()> {
    let mut statuses = subscribe(shell)?;
    let Some(FleetStatus { mission, claims, obstacles, .. }) = next(shell, &mut statuses, 0)? else {
        return Ok(());
    };
    // In the order of the message's constants.
    let states = ["idle", "running", "blocked", "completed", "stopped", "paused"];
    let jobs = jobs::tally(shell)?;
    let goals = (jobs.is_none() || !mission.goals.is_empty()).then(|| tally(&mission));
    let tallies: Vec<String> = goals.into_iter().chain(jobs).collect();
    let state = states.get(usize::from(mission.state)).unwrap_or(&"unknown");
    let mut lines = vec![format!("{state}: {}", tallies.join("; "))];
    lines.extend((!mission.message.is_empty()).then(|| format!("  {}", mission.message)));
    for claim in &claims {
        let length = polyline_length(&claim.path.iter().map(|at| Point::new(at.x, at.y)).collect::<Vec<_>>());
        let (x, y, radius) = (claim.position.x, claim.position.y, claim.radius);
        lines.push(format!(
            "claim: {radius:.2} m round ({x:.2}, {y:.2}) and {length:.1} m of path: {}",
            claim.reason
        ));
    }
    let unplaced = mission.robots.iter().filter(|robot| claims.iter().all(|claim| claim.robot != robot.name));
    lines.extend(unplaced.map(|robot| format!("no claim: {} has no pose", robot.name)));
    for (obstacle, at) in obstacles.iter().filter_map(|obstacle| Some((obstacle, obstacle.points.first()?))) {
        let how = if obstacle.seen { "seen by" } else { "guessed from the halt of" };
        lines.push(format!("obstacle: at ({:.2}, {:.2}), {how} {}", at.x, at.y, obstacle.found_by));
    }
    lines.extend(super::site::lines(shell)?);
    lines.iter().try_for_each(|line| print(&printable(line)))
}
