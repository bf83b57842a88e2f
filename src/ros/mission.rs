//! The `mission` command: an operator's way to a running planner.

use super::convert;
use super::shell::{self, Inbox, LATCHED, Shell};
use crate::cli::args::{one_of, seconds};
use crate::cli::summary::{printable, shortened};
use crate::cli::terminal::print;
use crate::io::{files, mission_file, nav2, yaml};
use crate::model::{Error, ErrorKind, Objective, Place, Result, list_names};
use clap::{Args, Parser};
use futures::FutureExt;
use r2r::sa_recbs::msg::{Goal, GoalStatus, MissionStatus, RobotEnd};
use r2r::sa_recbs::srv::PlanPaths::{Request, Response};
use r2r::sa_recbs::srv::{GetProblem, PlanPaths};
use r2r::std_srvs::srv::Trigger;
use r2r::{QosProfile, WrappedServiceTypeSupport};
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

/// In seconds: how long to wait for the planner, and for it to get its map and poses.
const PATIENCE: f64 = 15.0;
/// No request is planned for longer, even behind another.
const LONGEST_ANSWER: f64 = 130.0;

/// Commands and watches a running sa_recbs planner.
#[derive(Parser)]
#[command(
    name = "mission",
    version,
    after_help = "\
Examples:
  mission send examples/warehouse.yaml
  mission send examples/goals.yaml --append --no-watch
  mission save problem.yaml
  mission watch --ros-args -r __ns:=/site1

Exit codes: 0 done, 2 invalid, 3 unsolvable, stopped or blocked for good, 4 no answer in time."
)]
enum Command {
    /// Send the goals and ends of a problem file, print the plan and watch the mission
    Send(Send),
    /// Watch the mission until it is over; Ctrl-C leaves it running
    Watch(Watch),
    /// End the mission and halt the robots
    Stop,
    /// Let a mission that was restored from the state file go on
    Resume,
    /// Save the planner's last request as a problem file, with its map beside it
    Save { file: PathBuf },
}

#[derive(Args)]
struct Send {
    /// A problem file; only `goals` and the robots' `end` are used
    file: PathBuf,
    /// Keep the running mission's open goals
    #[arg(long)]
    append: bool,
    /// Print the plan, but command no robot
    #[arg(long)]
    preview: bool,
    /// [default: the planner's parameter]
    #[arg(long, value_parser = one_of(Objective::WORDS, Objective::from_word))]
    objective: Option<Objective>,
    /// Plan the goals that can be served, and list the rest
    #[arg(long)]
    allow_partial: bool,
    /// Return as soon as the plan is printed
    #[arg(long)]
    no_watch: bool,
    #[command(flatten)]
    watch: Watch,
}

#[derive(Args)]
struct Watch {
    /// Give up when the mission has been blocked for this many seconds [default: never]
    #[arg(long, value_name = "S", value_parser = seconds)]
    give_up: Option<Duration>,
}

/// Runs the `mission` command.
pub fn main() -> ExitCode {
    let command = Command::parse_from(std::env::args_os().take_while(|argument| argument != "--ros-args"));
    shell::run("mission", move |mut shell| match command {
        Command::Send(args) => send(&mut shell, &args),
        Command::Watch(args) => watch(&mut shell, &args, 0),
        Command::Stop => trigger(&mut shell, "stop"),
        Command::Resume => trigger(&mut shell, "resume"),
        Command::Save { file } => save(&mut shell, &file),
    })
}

fn silence(what: &str) -> Error {
    Error::new(
        ErrorKind::Timeout,
        format!(
            "no answer from {what}; check that the planner runs, with the same ROS_DOMAIN_ID and namespace"
        ),
    )
}

fn wait<T>(
    shell: &mut Shell,
    limit: f64,
    what: &str,
    future: impl Future<Output = r2r::Result<T>>,
) -> Result<T> {
    let (mut future, deadline) = (std::pin::pin!(future), shell.uptime() + limit);
    while shell.spin(Duration::from_millis(20)) && shell.uptime() < deadline {
        if let Some(result) = (&mut future).now_or_never() {
            return Ok(result?);
        }
    }
    Err(silence(what))
}

/// Asks until the answer `is_final`, or patience ends.
fn call<T: WrappedServiceTypeSupport + 'static>(
    shell: &mut Shell,
    service: &str,
    request: &T::Request,
    is_final: impl Fn(&T::Response) -> bool,
) -> Result<T::Response> {
    let client = shell.node.create_client::<T>(service, QosProfile::services_default())?;
    wait(shell, PATIENCE, service, r2r::Node::is_available(&client)?)?;
    let deadline = shell.uptime() + PATIENCE;
    loop {
        let response = wait(shell, LONGEST_ANSWER, service, client.request(request)?)?;
        if is_final(&response) || shell.uptime() > deadline {
            return Ok(response);
        }
        shell.linger();
    }
}

fn send(shell: &mut Shell, args: &Send) -> Result<()> {
    let order = mission_file::load_order(&args.file)?;
    let names = order.goals.iter().flat_map(|goal| goal.robots.iter().chain(&goal.after).chain([&goal.name]));
    if let Some(name) =
        names.chain(order.ends.iter().map(|(robot, _)| robot)).find(|name| name.contains('\0'))
    {
        return Err(Error::invalid(format!(
            "{}: the name {name:?} holds a NUL, which ROS cannot carry; remove it",
            args.file.display()
        )));
    }
    let fields = |place: Place| (convert::point(place.at), place.yaw.is_some(), place.yaw.unwrap_or(0.0));
    let goals = order.goals.into_iter().map(|goal| {
        let (position, has_yaw, yaw) = fields(goal.place);
        Goal {
            name: goal.name,
            position,
            robots: goal.robots,
            dwell: goal.dwell,
            has_yaw,
            yaw,
            after: goal.after.unwrap_or_default(),
        }
    });
    let ends = order.ends.into_iter().map(|(robot, end)| {
        let (position, has_yaw, yaw) = fields(end);
        RobotEnd { robot, position, has_yaw, yaw }
    });
    let objective = match args.objective {
        None => Request::OBJECTIVE_DEFAULT as u8,
        Some(Objective::Flowtime) => Request::OBJECTIVE_FLOWTIME as u8,
        Some(Objective::Makespan) => Request::OBJECTIVE_MAKESPAN as u8,
    };
    let Send { append, preview, allow_partial, .. } = *args;
    let request = Request {
        goals: goals.collect(),
        ends: ends.collect(),
        objective,
        append,
        preview,
        allow_partial,
        ..Request::default()
    };
    let not_yet = [Response::NO_MAP as u8, Response::NO_POSE as u8, Response::BUSY as u8];
    let response = call::<PlanPaths::Service>(shell, "plan_paths", &request, |response| {
        !not_yet.contains(&response.status)
    })?;
    if !response.success {
        let kinds = [
            (Response::INVALID as u8, ErrorKind::Invalid),
            (Response::UNSOLVABLE as u8, ErrorKind::Unsolvable),
            (Response::INTERNAL_ERROR as u8, ErrorKind::Internal),
        ];
        let kind = kinds
            .iter()
            .find(|(status, _)| *status == response.status)
            .map_or(ErrorKind::Timeout, |&(_, kind)| kind);
        return Err(Error::new(kind, printable(&response.message)));
    }
    print(&format!(
        "{} in {:.0} ms: flowtime {:.1} s, makespan {:.1} s",
        printable(&response.message),
        1000.0 * response.planning_time,
        response.flowtime,
        response.makespan
    ))?;
    for path in &response.paths {
        let goals = shortened(&list_names(path.goals.iter().map(String::as_str)), 54);
        print(
            format!("  {:<12} {:>7.1} s  {goals}", shortened(&path.robot, 12), path.finish_time).trim_end(),
        )?;
    }
    if preview || args.no_watch { Ok(()) } else { watch(shell, &args.watch, response.plan_id) }
}

/// Prints what happens from the plan `first_plan` on, until the mission is over.
fn watch(shell: &mut Shell, args: &Watch, first_plan: u64) -> Result<()> {
    let mut statuses: Inbox<MissionStatus> = shell.subscribe("mission_status", LATCHED.keep_last(20))?;
    let (mut seen, mut served) =
        (MissionStatus { plan_id: first_plan, ..MissionStatus::default() }, HashSet::new());
    let (mut heard_at, mut ran_at, mut began) = (shell.uptime(), shell.uptime(), None);
    while shell.spin(Duration::from_millis(50)) {
        let Some(status) = statuses.find(|status| status.plan_id >= first_plan) else {
            if shell.uptime() - heard_at > PATIENCE {
                return Err(silence("mission_status"));
            }
            continue;
        };
        heard_at = shell.uptime();
        let elapsed = status.header.stamp.sec - *began.get_or_insert(status.header.stamp.sec);
        let say = |text: String| print(&format!("{:>5} s  {}", elapsed, printable(&text)));
        news(&seen, &status, &mut served).into_iter().try_for_each(say)?;
        let done = status.goals.iter().filter(|goal| goal.state == GoalStatus::SERVED as u8).count();
        let tally = format!("{done} of {} goals served, {} replans", status.goals.len(), status.replans);
        if status.state == MissionStatus::COMPLETED as u8 {
            return print(&format!("completed: {tally}"));
        }
        if status.state == MissionStatus::STOPPED as u8 {
            return Err(Error::unsolvable("the mission was stopped"));
        }
        if status.state != MissionStatus::BLOCKED as u8 {
            ran_at = heard_at;
        } else if args.give_up.is_some_and(|limit| heard_at - ran_at > limit.as_secs_f64()) {
            return Err(Error::unsolvable(format!(
                "the mission is blocked, with {tally}: {}",
                printable(&status.message)
            )));
        }
        seen = status;
    }
    Ok(())
}

fn news(before: &MissionStatus, now: &MissionStatus, served: &mut HashSet<String>) -> Vec<String> {
    let done = || now.goals.iter().filter(|goal| goal.state == GoalStatus::SERVED as u8);
    let mut lines: Vec<String> = done()
        .filter(|goal| !served.contains(&goal.name))
        .map(|goal| format!("{} served {}", goal.robot, goal.name))
        .collect();
    *served = done().map(|goal| goal.name.clone()).collect();
    if now.plan_id != before.plan_id && !now.replan_reason.is_empty() {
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

fn trigger(shell: &mut Shell, service: &str) -> Result<()> {
    let response = call::<Trigger::Service>(shell, service, &Trigger::Request::default(), |_| true)?;
    if response.success { print(&response.message) } else { Err(Error::invalid(response.message)) }
}

fn save(shell: &mut Shell, file: &Path) -> Result<()> {
    let response =
        call::<GetProblem::Service>(shell, "last_problem", &GetProblem::Request::default(), |_| true)?;
    if !response.success {
        return Err(Error::invalid(response.message));
    }
    let map = format!("{}.map.yaml", file.file_stem().unwrap_or_default().to_string_lossy());
    nav2::save(&file.with_file_name(&map), &convert::occupancy(response.map)?)?;
    let command =
        format!("sa_recbs plan {} {}", printable(&file.to_string_lossy()), printable(&response.options));
    files::write(file, format!("# {command}\nmap: {}\n{}", yaml::quote(&map), response.problem).as_bytes())?;
    print(&format!("saved; to plan it again, run: {command}"))
}
