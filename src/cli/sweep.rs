//! `sa_recbs simulate --fleet`: the same work with fleets of several sizes.

use super::args::SimulateArgs;
use super::play::{play, verify_trace};
use super::report::{Figures, rate};
use super::summary;
use super::terminal::print;
use super::words::percent;
use crate::fleet::sim::{Report, with_fleet_of};
use crate::io::chart::{self, Axis, Panel};
use crate::io::files;
use crate::io::plan_file::to_json;
use crate::model::{Budget, Objective, Problem, Result};
use serde::Serialize;

const HEADER: &str = "robots  jobs done  throughput  leadtime  95% within  last job  late jobs  waiting loaded  standing empty  busiest station";

#[derive(Serialize)]
struct Sweep {
    format: u32,
    fleets: Vec<Fleet>,
}

#[derive(Serialize)]
struct Fleet {
    robots: usize,
    status: &'static str,
    #[serde(flatten)]
    figures: Figures,
}

pub fn run(args: &SimulateArgs, problem: &Problem, sizes: &[usize], budget: &Budget) -> Result<()> {
    let sized = |&size: &usize| {
        with_fleet_of(problem, size, budget).map_err(|error| error.within(args.problem.display()))
    };
    let problems: Vec<Problem> = sizes.iter().map(sized).collect::<Result<_>>()?;
    let (unit, rate) = (unit(problem.is_metric()), rate(problem.is_metric()));
    let (mut reports, mut fleets, mut partial, mut idleness) = (Vec::new(), Vec::new(), Vec::new(), None);
    for problem in &problems {
        let robots = problem.robots.len();
        let mut result =
            play(args, problem, budget).map_err(|error| error.within(format!("with {robots} robots")))?;
        verify_trace(problem, &result)?;
        result.trace.note_leadtime(problem, Objective::Leadtime);
        let report = Report::new(problem, &result.trace);
        if !args.json && reports.is_empty() {
            print(&format!("times in {unit}; throughput in {rate}\n{HEADER}"))?;
        }
        if !args.json {
            print(&format!(
                "{}{}",
                row(robots, &report),
                if result.is_complete() { "" } else { "  work is left" }
            ))?;
            idleness = summary::idle_note(&result.trace, args.search.options(problem).objective).or(idleness);
        }
        fleets.push(Fleet {
            robots,
            status: if result.is_complete() { "solved" } else { "partial" },
            figures: Figures::from(&report),
        });
        reports.push(report);
        if !result.is_complete() {
            partial.push(robots);
        }
    }
    if let Some(path) = &args.plot {
        files::write(path, plot(&reports, sizes, partial, problem.is_metric()).as_bytes())?;
    }
    if args.json {
        print(&to_json(&Sweep { format: 1, fleets }))
    } else {
        idleness.map_or(Ok(()), |note| print(&note))
    }
}

/// `partial` has the sizes that have left work.
fn plot(reports: &[Report], sizes: &[usize], partial: Vec<usize>, is_metric: bool) -> String {
    let (unit, rate) = (unit(is_metric), rate(is_metric));
    let series = |name, value: fn(&Report) -> f64| (name, reports.iter().map(value).collect());
    let panels = [
        Panel {
            title: format!("Leadtime, {unit}"),
            series: vec![
                series("mean", |report| report.leadtime),
                series("95th percentile", |report| report.leadtime_95),
            ],
        },
        Panel {
            title: format!("Throughput, {rate}"),
            series: vec![series("throughput", |report| report.throughput)],
        },
    ];
    let axis = Axis { name: "robots", numbers: sizes, doubtful: partial, doubt: "work is left" };
    chart::draw(&axis, &panels)
}

fn unit(is_metric: bool) -> &'static str {
    if is_metric { "seconds" } else { "steps" }
}

fn row(robots: usize, report: &Report) -> String {
    let Report { jobs, throughput, leadtime, leadtime_95, last_job, late_jobs, .. } = *report;
    let [loaded, empty] = [report.robots.waiting_loaded, report.robots.standing_empty].map(percent);
    let busiest = report.stations.first().map_or("-".into(), |station| percent(station.busy));
    format!(
        "{robots:>6}  {jobs:>9}  {throughput:>10.1}  {leadtime:>8.1}  {leadtime_95:>10.1}  {last_job:>8.1}  {late_jobs:>9}  {loaded:>14}  {empty:>14}  {busiest:>15}"
    )
}
