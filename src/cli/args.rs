//! The commands and their flags.

use crate::io::gazebo::Release;
use crate::io::goal_file::GoalFile;
use crate::model::{Effort, Objective, Options, Problem, Solver, Worded, limits};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Assigns goals to a fleet of robots and finds collision-free timed paths.
#[derive(Parser)]
#[command(
    name = "sa_recbs",
    version,
    after_help = "\
Examples:
  sa_recbs plan examples/warehouse.yaml --html plan.html
  sa_recbs plan examples/rooms.yaml --json > plan.json
  sa_recbs check examples/rooms.yaml plan.json

Exit codes: 0 solved, 2 invalid input, 3 proven unsolvable, 4 out of time, 1 internal error."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Plan a problem file or a Moving AI scenario
    #[command(after_help = "\
Examples:
  sa_recbs plan examples/warehouse.yaml --svg plan.svg
  sa_recbs plan examples/warehouse.yaml --objective makespan --effort max --time-limit 1
  sa_recbs plan examples/warehouse.yaml --goals examples/goals.csv
  sa_recbs plan --map den520d.map --scen den520d-random-1.scen --robots 500

Ctrl-C returns the best plan so far.")]
    Plan(PlanArgs),
    /// Check a plan file against its problem
    #[command(after_help = "Example:\n  sa_recbs check examples/rooms.yaml plan.json")]
    Check(CheckArgs),
    /// Run a mission with the planner's service and simulated robots, faster than real time
    #[command(after_help = "\
Examples:
  sa_recbs simulate examples/warehouse.yaml --delays 0.3 --html mission.html
  sa_recbs simulate examples/jobs.yaml --fleet 2-8 --plot fleet.svg
  sa_recbs simulate examples/warehouse.yaml --blocks 1 --breakdowns 1 --trace trace.json")]
    Simulate(SimulateArgs),
    /// Run a live fleet of simulated robots or VDA 5050 vehicles, with a console for the browser and an HTTP API
    #[command(after_help = "\
Examples:
  sa_recbs serve examples/warehouse.yaml
  sa_recbs serve examples/site.yaml --speed-up 5 --state fleet.yaml
  sa_recbs serve examples/jobs.yaml --listen 0.0.0.0:8080 --token-file token.txt

Without their files, the tokens are taken from SA_RECBS_TOKEN and SA_RECBS_WATCH_TOKEN.")]
    Serve(ServeArgs),
    /// Run missions under seeded faults, and check after every step that no promise is broken
    #[command(after_help = "\
Examples:
  sa_recbs stress --missions 200
  sa_recbs stress examples/warehouse.yaml --seed 7 --missions 1 --log
  sa_recbs stress examples/jobs.yaml --hours 24

Exits with 1 if a mission ends in contact or deadlock, or loses or doubles a goal or a job.")]
    Stress(StressArgs),
    /// Write a problem's map and robots as a world for Gazebo
    #[command(after_help = "\
Example:
  sa_recbs world examples/warehouse.yaml site && gz sim -r site/world.sdf

gazebo.launch.py does that for you, and starts Nav2 and the planner too.")]
    World(WorldArgs),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(sa_recbs completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct PlanArgs {
    /// A problem file, or an input file of libMultiRobotPlanning
    #[arg(value_name = "PROBLEM.yaml", required_unless_present_any = ["map", "scen"], conflicts_with_all = ["map", "scen", "robots"])]
    pub problem: Option<PathBuf>,
    /// A Moving AI map, instead of a problem file
    #[arg(long, value_name = "X.map", requires = "scen")]
    pub map: Option<PathBuf>,
    /// Its scenario
    #[arg(long, value_name = "X.scen", requires = "map")]
    pub scen: Option<PathBuf>,
    /// How many of the scenario's rows to plan [default: all]
    #[arg(long, value_name = "N")]
    pub robots: Option<usize>,
    #[command(flatten)]
    pub goals: GoalArgs,
    #[command(flatten)]
    pub search: SearchArgs,
    /// Print the plan, or the failure, as JSON instead of a summary
    #[arg(long)]
    pub json: bool,
    /// Draw the map, routes and goals
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
    /// Draw a metric map's roadmap in that picture too
    #[arg(long, requires = "svg")]
    pub roadmap: bool,
    /// Write a self-contained animation
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Write a cell plan in libMultiRobotPlanning's schedule format
    #[arg(long, value_name = "FILE")]
    pub schedule: Option<PathBuf>,
    /// Print each stage's seconds to standard error, as one line of JSON
    #[arg(long)]
    pub timings: bool,
}

#[derive(Args)]
pub struct SimulateArgs {
    /// A problem file. On a cell map the robots go step by step, and nothing goes wrong
    #[arg(value_name = "PROBLEM.yaml")]
    pub problem: PathBuf,
    #[command(flatten)]
    pub goals: GoalArgs,
    /// The share of time that each robot stands stalled, in random spells of 1 to 10 s
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = share, allow_negative_numbers = true)]
    pub delays: f64,
    /// Obstacles that appear on the robots' paths
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u16).range(..=1000))]
    pub blocks: u16,
    /// Robots that stop for good
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u16).range(..=1000))]
    pub breakdowns: u16,
    /// Goals, and then jobs without a release, that are held back and come during the mission
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub late_goals: u16,
    /// Run it with each of these numbers of robots, such as 2,4,8 or 5-20 or 10-50/10, and compare them
    #[arg(long, value_name = "SIZES", value_parser = sizes, conflicts_with_all = ["trace", "svg", "html"])]
    pub fleet: Option<Sizes>,
    /// Draw that comparison
    #[arg(long, value_name = "FILE.svg", requires = "fleet", value_parser = svg_file)]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub search: SearchArgs,
    /// Write what the robots really did, as a plan file
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Print the outcome as JSON instead of a summary
    #[arg(long)]
    pub json: bool,
    /// Draw what the robots did
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
    /// Write a self-contained animation of it
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
}

#[derive(Args)]
pub struct ServeArgs {
    /// A problem file with a metric map. Its goals and jobs are the fleet's first work
    #[arg(value_name = "PROBLEM.yaml")]
    pub problem: PathBuf,
    /// Any but a loopback address needs a token. Port 0 takes a free one
    #[arg(long, value_name = "ADDRESS:PORT", default_value = "127.0.0.1:8080")]
    pub listen: String,
    /// Simulated seconds in a real one
    #[arg(long, value_name = "N", default_value_t = 1.0, allow_negative_numbers = true)]
    pub speed_up: f64,
    /// Command VDA 5050 vehicles through this broker, in place of simulated robots. mqtts:// has TLS
    #[arg(long, value_name = "mqtt://HOST:PORT", conflicts_with = "speed_up")]
    pub mqtt: Option<String>,
    /// For the broker [default: $SA_RECBS_MQTT_USER]
    #[arg(long, value_name = "NAME", requires = "mqtt")]
    pub mqtt_user: Option<String>,
    /// Holds that user's password [default: $SA_RECBS_MQTT_PASSWORD]
    #[arg(long, value_name = "FILE", requires = "mqtt")]
    pub mqtt_password_file: Option<PathBuf>,
    /// Holds the authority of the broker's certificate, as PEM [default: the system's]
    #[arg(long, value_name = "FILE", requires = "mqtt")]
    pub mqtt_ca_file: Option<PathBuf>,
    /// Keep the work in this file, and after a restart go on from it
    #[arg(long, value_name = "FILE")]
    pub state: Option<PathBuf>,
    /// Holds the token that may command the fleet
    #[arg(long, value_name = "FILE")]
    pub token_file: Option<PathBuf>,
    /// Holds a token that may only watch
    #[arg(long, value_name = "FILE")]
    pub watch_token_file: Option<PathBuf>,
    /// A name under which clients reach this server, as through a proxy. It may be given several times
    #[arg(long, value_name = "NAME")]
    pub host: Vec<String>,
    #[command(flatten)]
    pub search: SearchArgs,
}

#[derive(Args)]
pub struct StressArgs {
    /// A problem file with a metric map [default: a small random floor for each mission]
    #[arg(value_name = "PROBLEM.yaml")]
    pub problem: Option<PathBuf>,
    /// How many missions to run, each with the next seed
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u64).range(1..=100_000_000))]
    pub missions: u64,
    /// Run one mission instead, that repeats the problem's stream of jobs for this many hours
    #[arg(long, value_name = "N", requires = "problem", conflicts_with = "missions", value_parser = clap::value_parser!(u32).range(1..=1000))]
    pub hours: Option<u32>,
    /// The first mission's seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Print each fault and each replan
    #[arg(long)]
    pub log: bool,
}

#[derive(Args)]
pub struct WorldArgs {
    /// A problem file with a metric map
    #[arg(value_name = "PROBLEM.yaml")]
    pub problem: PathBuf,
    /// Gets world.sdf, with its walls, map and problem file; all their names begin with `world`
    pub folder: PathBuf,
    /// The release of Gazebo
    #[arg(long, value_name = "RELEASE", default_value = "harmonic")]
    pub gazebo: Release,
    /// Publish each robot's true pose in the frame `map` as its odometry
    #[arg(long)]
    pub true_poses: bool,
    /// The most simulated seconds in a real one
    #[arg(long, value_name = "N", default_value_t = 1.0, allow_negative_numbers = true)]
    pub real_time_factor: f64,
}

#[derive(Args)]
pub struct GoalArgs {
    /// Take the goals or jobs from a table or from Nav2's waypoints, in place of the problem's own
    #[arg(long, value_name = "FILE")]
    goals: Option<PathBuf>,
    /// The yaws in that table are degrees
    #[arg(long, requires = "goals")]
    degrees: bool,
    /// Its code page, if it is not Unicode [default: windows-1252, with a warning]
    #[arg(long, value_name = "NAME", requires = "goals")]
    encoding: Option<String>,
}

#[derive(Args)]
pub struct SearchArgs {
    /// auto escalates until it has an answer; paper is the published method; optimal proves the least flowtime
    #[arg(long, default_value = "auto", value_parser = one_of(Solver::WORDS))]
    solver: Solver,
    /// The sum of the robots' finish times; the last of them; or the mean time that a job takes from its release
    /// [default: leadtime with jobs, else flowtime]
    #[arg(long, value_parser = one_of(Objective::WORDS))]
    objective: Option<Objective>,
    /// The first valid plan; a counted amount of work; or until the time limit or a proof
    #[arg(long, default_value = "normal", value_parser = one_of(Effort::WORDS))]
    effort: Effort,
    /// Seconds from start to exit (for `simulate` and `serve`, for each plan); the best valid plan so far is returned
    #[arg(long, value_name = "S", default_value = "5", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Duration,
    /// One seed gives one result, unless the time limit cuts the search
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Plan the goals that can be served, and list the rest
    #[arg(long)]
    allow_partial: bool,
}

#[derive(Args)]
pub struct CheckArgs {
    #[arg(value_name = "PROBLEM.yaml")]
    pub problem: PathBuf,
    #[arg(value_name = "PLAN.json")]
    pub plan: PathBuf,
    #[command(flatten)]
    pub goals: GoalArgs,
    /// The file holds what robots really drove: speeds and goals get some leeway, walls and separation none
    #[arg(long)]
    pub trace: bool,
}

impl GoalArgs {
    /// For a message: the files that hold a problem and its goals.
    pub fn files_with(&self, problem: &Path) -> String {
        match &self.goals {
            Some(goals) => format!("{} with {}", problem.display(), goals.display()),
            None => problem.display().to_string(),
        }
    }

    pub fn file(&self) -> Option<GoalFile> {
        Some(GoalFile { path: self.goals.clone()?, degrees: self.degrees, encoding: self.encoding.clone() })
    }
}

impl SearchArgs {
    /// For a live fleet, which may get jobs although its problem has none.
    pub fn job_options(&self, problem: &Problem) -> Options {
        Options {
            solver: Solver::Auto,
            objective: self.objective.unwrap_or(Objective::Leadtime),
            ..self.options(problem)
        }
    }

    pub fn options(&self, problem: &Problem) -> Options {
        let Self { solver, objective, effort, time_limit, seed, threads, allow_partial } = *self;
        let objective = objective.unwrap_or(Options::for_problem(problem).objective);
        Options { solver, objective, effort, time_limit, seed, threads: threads.unwrap_or(0), allow_partial }
    }
}

pub fn one_of<T: Worded + Send + Sync>(
    words: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(words.iter().map(|&(word, _)| word)).try_map(|word| T::from_word(&word))
}

fn svg_file(text: &str) -> Result<PathBuf, String> {
    let is_svg = text.to_lowercase().ends_with(".svg");
    is_svg.then(|| text.into()).ok_or_else(|| "the plot is an SVG picture; end its name with .svg".into())
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse::<f64>().ok().filter(|seconds| seconds.is_finite() && *seconds > 0.0);
    seconds
        .map(|seconds| Duration::from_secs_f64(seconds.min(1e9)))
        .ok_or("give a number of seconds above zero")
}

/// Numbers of robots, sorted.
#[derive(Clone)]
pub struct Sizes(pub Vec<usize>);

fn sizes(text: &str) -> Result<Sizes, String> {
    const MOST_SIZES: usize = 100;
    let range = |part: &str| {
        let (span, step) = part.split_once('/').unwrap_or((part, "1"));
        let (first, last) = span.split_once('-').unwrap_or((span, span));
        let number =
            |text: &str| text.trim().parse().ok().filter(|number| (1..=limits::ROBOTS).contains(number));
        let (first, last) = (number(first)?, number(last)?);
        (first <= last).then_some((first..=last).step_by(number(step)?))
    };
    let ranges: Option<Vec<_>> = text.split(',').map(range).collect();
    let sizes: std::collections::BTreeSet<usize> = ranges.into_iter().flatten().flatten().collect();
    if sizes.is_empty() || sizes.len() > MOST_SIZES {
        return Err(format!(
            "give up to {MOST_SIZES} numbers from 1 to {}, as in 2,4,8 or 5-20 or 10-50/10",
            limits::ROBOTS
        ));
    }
    Ok(Sizes(sizes.into_iter().collect()))
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..=0.95).contains(share)).ok_or("give a share from 0 to 0.95")
}
