//! The `sa_recbs` command.

pub mod args;
mod plan;
mod play;
mod report;
mod serve;
mod simulate;
mod stress;
pub mod summary;
mod sweep;
pub mod terminal;
pub mod words;
mod world;

use crate::io::plan_file;
use crate::model::Result;
use crate::{Error, ErrorKind, Plan, Problem};
use args::{CheckArgs, Cli, Command, GoalArgs};
use clap::{CommandFactory, Parser};
use std::path::Path;
use std::process::ExitCode;
use terminal::{note, print, with_warnings};

/// Runs the command that the arguments name.
pub fn main() -> ExitCode {
    let wants_json = std::env::args_os().any(|argument| argument == "--json");
    let outcome = match Cli::try_parse() {
        Ok(cli) => run(cli.command),
        Err(usage) if wants_json && usage.use_stderr() => {
            Err(Error::invalid(usage.to_string().trim_start_matches("error: ").trim_end()))
        }
        Err(usage) => usage.exit(),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    note(&format!("{}: {error}", plan_file::status_word(error.kind())));
    if wants_json {
        _ = print(&plan_file::failure_json(&error));
    }
    exit_code(&error)
}

pub fn exit_code(error: &Error) -> ExitCode {
    ExitCode::from(match error.kind() {
        ErrorKind::Internal => 1,
        ErrorKind::Invalid => 2,
        ErrorKind::Unsolvable => 3,
        ErrorKind::Timeout => 4,
    })
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::Plan(args) => plan::run(&args),
        Command::Check(args) => check(&args),
        Command::Simulate(args) => simulate::run(&args),
        Command::Serve(args) => serve::run(&args),
        Command::Stress(args) => stress::run(&args),
        Command::World(args) => world::run(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "sa_recbs", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    }
}

fn load_problem(path: &Path) -> Result<Problem> {
    with_warnings(|warnings| Problem::load_with_warnings(path, warnings))
}

/// With the work of `--goals`, if that is given.
fn with_goals(problem: Problem, args: &GoalArgs) -> Result<Problem> {
    match args.file() {
        Some(file) => with_warnings(|warnings| problem.with_goals(&file, warnings)),
        None => Ok(problem),
    }
}

fn check(args: &CheckArgs) -> Result<()> {
    let problem = with_goals(load_problem(&args.problem)?, &args.goals)?;
    let plan = Plan::load(&args.plan)?;
    let verdict =
        if args.trace { crate::check_trace(&problem, &plan) } else { crate::check(&problem, &plan) };
    verdict.map_err(|fault| fault.within(args.plan.display()))?;
    let partial =
        if plan.unserved.is_empty() { String::new() } else { format!(" unserved={}", plan.unserved.len()) };
    let leadtime = plan.leadtime.map_or(String::new(), |leadtime| format!(" leadtime={leadtime}"));
    print(&format!("ok flowtime={} makespan={}{leadtime}{partial}", plan.flowtime, plan.makespan))
}
