//! Results for a person, on one screen.

use super::report;
use super::words::{printable, shortened, time};
use crate::fleet::sim::{Report, Summary};
use crate::model::{Objective, Plan, Problem, RobotPlan, Worded, list_names};
use std::time::Duration;

const MOST_ROWS: usize = 10;
const REMEDY: &str = "use --objective makespan or leadtime, or give loads as `jobs`";

pub fn plan(plan: &Plan, objective: Objective, took: Duration) -> String {
    let goals: usize = plan.robots.iter().map(|robot| robot.goals.len()).sum();
    let value = plan.value(objective);
    let gap = match value - plan.lower_bound {
        gap if gap < 1e-6 => "gap 0%: optimal".to_string(),
        gap => format!(
            "gap {:.1}%{}",
            100.0 * gap / value,
            if plan.metric { "; the bound ignores traffic and most turns" } else { "" }
        ),
    };
    let stages: Vec<&str> = plan.stages.iter().map(|stage| stage.name).collect();
    let mut lines = vec![
        format!(
            "solved: {} robots, {goals} goals in {:.1} ms",
            plan.robots.len(),
            took.as_secs_f64() * 1000.0
        ),
        format!("  flowtime     {}", time(plan, plan.flowtime)),
        format!("  makespan     {}", time(plan, plan.makespan)),
        format!("  lower bound  {} of {} ({gap})", time(plan, plan.lower_bound), objective.word()),
        format!("  stages       {}", stages.join(", ")),
    ];
    if let Some(leadtime) = plan.leadtime {
        let late = if plan.lateness > 0.0 {
            format!(" (late by {} in all)", time(plan, plan.lateness))
        } else {
            String::new()
        };
        lines.insert(1, format!("  leadtime     {}{late}", time(plan, leadtime)));
    }
    for robot in plan.robots.iter().take(MOST_ROWS) {
        let goals = list_names(calls(robot).iter().map(String::as_str));
        lines.push(
            format!(
                "  {:<12} {:>10}  {}",
                shortened(&robot.name, 12),
                time(plan, robot.finish),
                shortened(&goals, 52)
            )
            .trim_end()
            .into(),
        );
    }
    lines.extend(more(plan.robots.len(), MOST_ROWS, "robots"));
    lines.extend(unserved(plan));
    lines.extend(idle_note(plan, objective));
    lines.join("\n")
}

/// A robot's goals and spells on a charger, in order.
fn calls(robot: &RobotPlan) -> Vec<String> {
    let spells = robot
        .charges
        .iter()
        .map(|spell| (spell.t, format!("{:.0} s on {}", spell.until - spell.t, spell.charger)));
    let mut calls: Vec<_> =
        robot.goals.iter().map(|visit| (visit.t, visit.goal.clone())).chain(spells).collect();
    calls.sort_by(|a, b| a.0.total_cmp(&b.0));
    calls.into_iter().map(|(_, words)| words).collect()
}

/// What to say if the flowtime gives much work to few robots, and none to most.
pub fn idle_fleet(plan: &Plan, objective: Objective) -> Option<String> {
    let goals: usize = plan.robots.iter().map(|robot| robot.goals.len()).sum();
    let (count, idle) =
        (plan.robots.len(), plan.robots.iter().filter(|robot| robot.goals.is_empty()).count());
    (objective == Objective::Flowtime && 2 * idle > count && goals >= count)
        .then(|| format!("{idle} of {count} robots stay idle, since that gives the least flowtime"))
}

pub fn idle_note(plan: &Plan, objective: Objective) -> Option<String> {
    idle_fleet(plan, objective).map(|why| format!("  note: {why}; {REMEDY}"))
}

pub fn mission(problem: &Problem, objective: Objective, result: &Summary) -> String {
    let trace = &result.trace;
    let served: usize = trace.robots.iter().map(|robot| robot.goals.len()).sum();
    let first_planned = |planned: f64| {
        if planned > 0.0 { format!(" (first planned: {})", time(trace, planned)) } else { String::new() }
    };
    let outcome = if result.deadlocked {
        "deadlocked"
    } else if result.is_complete() {
        "completed"
    } else {
        "blocked"
    };
    let mut lines = vec![
        format!(
            "{outcome}: {} robots served {served} of {} goals",
            trace.robots.len(),
            served + trace.unserved.len()
        ),
        format!(
            "  flowtime        {}{}",
            time(trace, trace.flowtime),
            first_planned(result.planned_flowtime)
        ),
        format!(
            "  makespan        {}{}",
            time(trace, trace.makespan),
            first_planned(result.planned_makespan)
        ),
    ];
    if trace.leadtime.is_some() {
        lines.extend(report::lines(trace, &Report::new(problem, trace)));
    }
    if trace.metric {
        lines.push(format!("  replans         {}", result.replans));
        lines.push(format!("  contacts        {}", result.contacts));
    }
    lines.extend(
        result
            .least_distance
            .is_finite()
            .then(|| format!("  least distance  {:.3} m between centres", result.least_distance)),
    );
    lines.extend(unserved(trace));
    if !result.short_of_end.is_empty() {
        let names = list_names(result.short_of_end.iter().map(String::as_str));
        lines.push(format!("  short of their ends: {}", printable(&names)));
        lines.extend(trace.unserved.is_empty().then(|| format!("  because {}", printable(&result.message))));
    }
    lines.extend(idle_note(trace, objective));
    lines.join("\n")
}

fn unserved(plan: &Plan) -> impl Iterator<Item = String> {
    // The stops of a job share its reason.
    let kinds: Vec<_> = plan.unserved.chunk_by(|a, b| a.reason == b.reason).take(3).collect();
    let rest = more(plan.unserved.len(), kinds.iter().map(|goals| goals.len()).sum(), "unserved goals");
    kinds.into_iter().map(|goals| format!("  unserved: {}", printable(&goals[0].reason))).chain(rest)
}

fn more(count: usize, shown: usize, what: &str) -> Option<String> {
    (count > shown).then(|| format!("  and {} more {what}; --json lists them all", count - shown))
}
