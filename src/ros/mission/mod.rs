//! The `mission` command: an operator's way to a running planner.

mod check;
mod jobs;
mod site;
mod survey;
mod view;
mod watch;

use super::convert;
use super::shell::{self, Shell};
use crate::cli::args::{GoalArgs, one_of, seconds};
use crate::cli::terminal::{note, print};
use crate::cli::words::{printable, shortened};
use crate::fleet::Order;
use crate::io::{files, nav2, yaml};
use crate::model::{Error, ErrorKind, Objective, Place, Result, list_names};
use clap::{Args, Parser};
use futures_util::FutureExt;
use r2r::sa_recbs::msg::{Goal, RobotEnd};
use r2r::sa_recbs::srv::PlanPaths::{Request, Response};
use r2r::sa_recbs::srv::{CommandRobot, GetProblem, PlanPaths};
use r2r::std_srvs::srv::Trigger;
use r2r::{QosProfile, WrappedServiceTypeSupport};
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use watch::Ending;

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
  mission check examples/warehouse.yaml
  mission send examples/warehouse.yaml
  mission send examples/goals.yaml --append --no-watch
  mission send examples/jobs.yaml
  mission send --goals examples/goals.csv
  mission cancel j7
  mission close aisle_c
  mission save problem.yaml
  mission watch --ros-args -r __ns:=/site1

Exit codes: 0 done; 1 an internal error; 2 invalid, or `check` has found a fault; 3 unsolvable, stopped, replaced,
cancelled or blocked for good; 4 no answer in time, or the planner has restarted."
)]
enum Command {
    /// Look at the fleet before it moves, and name each mismatch with its remedy
    Check(Check),
    /// Send the goals, ends and jobs of a problem file, print the plan and watch the mission
    Send(Send),
    /// Watch the mission until it is over; Ctrl-C leaves it running
    Watch(Watch),
    /// Print the mission's state, each robot's claim with the reason why it stands, the obstacles, the batteries and the closed zones
    Status,
    /// List the jobs, each with its state, its robot and its end
    Jobs,
    /// Cancel a job. A load that is on board goes back to the job's first stop
    Cancel {
        job: String,
        /// You have taken the load off the robot
        #[arg(long)]
        unloaded: bool,
    },
    /// Let the robot go on that waits at this job's stop
    Confirm { job: String },
    /// End the mission, cancel every job that has no load on board, and halt the robots
    Stop,
    /// Halt one robot, or the fleet, and keep the work
    Pause { robot: Option<String> },
    /// Let a paused or stuck robot, the paused fleet or a restored mission go on
    Resume { robot: Option<String> },
    /// Free the floor of a lost robot. Do this only when it is gone, or stands and has no path left to drive
    Release { robot: String },
    /// Keep the robots out of a zone of the planner's site_file, and send out those that are in it
    Close { zone: String },
    /// Let them use a closed zone again
    Open { zone: String },
    /// Save the planner's last request as a problem file, with its map beside it
    Save { file: PathBuf },
    /// Save an RViz config that has the planner's whole floor in view
    View(View),
}

#[derive(Args)]
struct Check {
    /// A problem file, to check also whether its paths leave the robots room
    file: Option<PathBuf>,
    #[command(flatten)]
    goals: GoalArgs,
    /// The planner's node
    #[arg(long, value_name = "NAME", default_value = "planner")]
    planner: String,
}

#[derive(Args)]
struct Send {
    /// A problem file; only `goals`, `jobs`, `places` and the robots' `end` are used
    #[arg(required_unless_present = "goals")]
    file: Option<PathBuf>,
    #[command(flatten)]
    goals: GoalArgs,
    /// Keep the running mission's open goals
    #[arg(long)]
    append: bool,
    /// Print the plan, but command no robot
    #[arg(long)]
    preview: bool,
    /// For the goals [default: the planner's parameter]
    #[arg(long, value_parser = one_of(&[("flowtime", Objective::Flowtime), ("makespan", Objective::Makespan)]))]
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
    /// Give up when the mission has been blocked for this many real seconds [default: never]
    #[arg(long, value_name = "S", value_parser = seconds)]
    give_up: Option<Duration>,
}

#[derive(Args)]
struct View {
    #[arg(value_name = "FILE.rviz")]
    file: PathBuf,
    /// How long to wait for the planner to have a map; after that, the config is saved as it is shipped
    #[arg(long, value_name = "S", default_value = "10", value_parser = seconds)]
    wait: Duration,
}

/// Runs the `mission` command.
pub fn main() -> ExitCode {
    let command = Command::parse_from(std::env::args_os().take_while(|argument| argument != "--ros-args"));
    let bad_ending = Arc::new(OnceLock::new());
    let noted = bad_ending.clone();
    let code = shell::run("mission", move |mut shell| {
        if let Ending::Badly(word, why) = run(&mut shell, command)? {
            noted.get_or_init(|| format!("mission: {word}: {why}"));
        }
        Ok(())
    });
    let Some(words) = bad_ending.get() else { return code };
    note(words);
    ExitCode::from(3)
}

fn run(shell: &mut Shell, command: Command) -> Result<Ending> {
    match command {
        Command::Send(args) => return send(shell, &args),
        Command::Watch(args) => return watch::watch(shell, &args, None, HashSet::new()),
        Command::Jobs => jobs::list(shell),
        Command::Cancel { job, unloaded } => jobs::command(shell, "cancel_job", job, unloaded),
        Command::Confirm { job } => jobs::command(shell, "confirm_job", job, false),
        Command::Check(args) => check::check(shell, &args),
        Command::Status => watch::show(shell),
        Command::Stop => direct(shell, "stop", None),
        Command::Pause { robot } => direct(shell, "pause", robot),
        Command::Resume { robot } => direct(shell, "resume", robot),
        Command::Release { robot } => direct(shell, "release", Some(robot)),
        Command::Close { zone } => site::command(shell, "close_zone", zone),
        Command::Open { zone } => site::command(shell, "open_zone", zone),
        Command::Save { file } => save(shell, &file),
        Command::View(args) => view::save(shell, &args),
    }?;
    Ok(Ending::Well)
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

/// The request for an order's goals and ends.
fn request(order: Order) -> Result<Request> {
    let names = order.goals.iter().flat_map(|goal| goal.robots.iter().chain(&goal.after).chain([&goal.name]));
    if let Some(name) =
        names.chain(order.ends.iter().map(|(robot, _)| robot)).find(|name| name.contains('\0'))
    {
        return Err(Error::invalid(format!(
            "the name {name:?} holds a NUL, which ROS cannot carry; remove it"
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
    Ok(Request { goals: goals.collect(), ends: ends.collect(), ..Request::default() })
}

/// Fails unless there is a plan.
fn plan(shell: &mut Shell, request: &Request) -> Result<Response> {
    let not_yet = [Response::NO_MAP as u8, Response::NO_POSE as u8, Response::BUSY as u8];
    let response = call::<PlanPaths::Service>(shell, "plan_paths", request, |response| {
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
    Ok(response)
}

fn send(shell: &mut Shell, args: &Send) -> Result<Ending> {
    let (order, jobs) = site::load_work(shell, args.file.as_deref(), args.goals.file().as_ref())?;
    if !jobs.is_empty() && args.preview {
        return Err(Error::invalid("jobs cannot be previewed; try them with `sa_recbs simulate`"));
    }
    if !jobs.is_empty() && order.goals.is_empty() && args.objective.is_some() {
        return Err(Error::invalid(
            "--objective is for goals; for jobs, set the planner's parameter job_objective",
        ));
    }
    let has_order = jobs.is_empty() || !order.goals.is_empty() || !order.ends.is_empty();
    // Ends that come with jobs alone are no reason to drop the goals that are open.
    let append = args.append || (!jobs.is_empty() && order.goals.is_empty());
    let unsent = |error: Error| if jobs.is_empty() { error } else { error.within("no job was sent") };
    let plan_id = has_order.then(|| send_order(shell, args, order, append)).transpose().map_err(unsent)?;
    let sent = if jobs.is_empty() { jobs::Sent::default() } else { jobs::send(shell, &jobs)? };
    let is_watched = !args.preview && !args.no_watch && (has_order || !sent.names.is_empty());
    let ending =
        if is_watched { watch::watch(shell, &args.watch, plan_id, sent.names)? } else { Ending::Well };
    match sent.refused {
        0 => Ok(ending),
        count => Err(Error::invalid(format!("{count} of {} jobs were refused", jobs.len()))),
    }
}

/// Prints the plan, and returns its id.
fn send_order(shell: &mut Shell, args: &Send, order: Order, append: bool) -> Result<u64> {
    let objective = match args.objective {
        Some(Objective::Flowtime) => Request::OBJECTIVE_FLOWTIME as u8,
        Some(Objective::Makespan) => Request::OBJECTIVE_MAKESPAN as u8,
        _ => Request::OBJECTIVE_DEFAULT as u8,
    };
    let Send { preview, allow_partial, .. } = *args;
    let response = plan(shell, &Request { objective, append, preview, allow_partial, ..request(order)? })?;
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
    Ok(response.plan_id)
}

/// Calls the service of this name for the fleet, or the one for a robot.
fn direct(shell: &mut Shell, service: &str, robot: Option<String>) -> Result<()> {
    let (success, message) = match robot {
        Some(robot) => {
            let request = CommandRobot::Request { robot };
            let response =
                call::<CommandRobot::Service>(shell, &format!("{service}_robot"), &request, |_| true)?;
            (response.success, response.message)
        }
        None => {
            let response = call::<Trigger::Service>(shell, service, &Trigger::Request::default(), |_| true)?;
            (response.success, response.message)
        }
    };
    if success { print(&printable(&message)) } else { Err(Error::invalid(printable(&message))) }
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
