//! How the jobs of a simulated run went, for a person and as JSON.

use super::words::{percent, shortened, time};
use crate::fleet::sim::Report;
use crate::io::plan_file::Number;
use crate::model::Plan;
use serde::Serialize;

const MOST_STATIONS: usize = 6;

#[derive(Serialize)]
pub struct Figures {
    jobs: usize,
    jobs_left: usize,
    last_job: Number,
    throughput: Number,
    leadtime: Number,
    leadtime_95: Number,
    late_jobs: usize,
    lateness: Number,
    robot_time: RobotTime,
    stations: Vec<Station>,
}

#[derive(Serialize)]
struct RobotTime {
    driving_loaded: Number,
    driving_empty: Number,
    serving: Number,
    waiting_loaded: Number,
    standing_empty: Number,
    charging: Number,
}

#[derive(Serialize)]
struct Station {
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    at: [Number; 2],
    services: usize,
    busy: Number,
}

impl From<&Report> for Figures {
    fn from(report: &Report) -> Self {
        let stations = report.stations.iter().map(|station| Station {
            name: station.name.clone(),
            at: [station.place.at.x, station.place.at.y].map(Number),
            services: station.services,
            busy: Number(station.busy),
        });
        Self {
            jobs: report.jobs,
            jobs_left: report.jobs_left,
            last_job: Number(report.last_job),
            throughput: Number(report.throughput),
            leadtime: Number(report.leadtime),
            leadtime_95: Number(report.leadtime_95),
            late_jobs: report.late_jobs,
            lateness: Number(report.lateness),
            robot_time: RobotTime {
                driving_loaded: Number(report.robots.driving_loaded),
                driving_empty: Number(report.robots.driving_empty),
                serving: Number(report.robots.serving),
                waiting_loaded: Number(report.robots.waiting_loaded),
                standing_empty: Number(report.robots.standing_empty),
                charging: Number(report.robots.charging),
            },
            stations: stations.collect(),
        }
    }
}

/// What a throughput counts.
pub fn rate(is_metric: bool) -> &'static str {
    if is_metric { "jobs an hour" } else { "jobs in 3,600 steps" }
}

pub fn lines(trace: &Plan, report: &Report) -> Vec<String> {
    let robots = report.robots;
    let mut lines = vec![
        format!(
            "  throughput      {:.1} {}: {} of {} done after {}",
            report.throughput,
            rate(trace.metric),
            report.jobs,
            report.jobs + report.jobs_left,
            time(trace, report.last_job)
        ),
        format!(
            "  leadtime        {} in the mean; 95% within {}",
            time(trace, report.leadtime),
            time(trace, report.leadtime_95)
        ),
        format!(
            "  late            {} of those done, by {} in all",
            report.late_jobs,
            time(trace, report.lateness)
        ),
        format!(
            "  robots drive    {} loaded and {} empty",
            percent(robots.driving_loaded),
            percent(robots.driving_empty)
        ),
        format!(
            "  robots stand    {} serving, {} waiting with a load, {} without one",
            percent(robots.serving),
            percent(robots.waiting_loaded),
            percent(robots.standing_empty)
        ),
    ];
    let spells: usize = trace.robots.iter().map(|robot| robot.charges.len()).sum();
    if spells > 0 {
        lines.push(format!(
            "  robots charge   {} of the time; spells on a charger: {spells}",
            percent(robots.charging)
        ));
    }
    for station in report.stations.iter().take(MOST_STATIONS) {
        lines.push(format!(
            "  station         {}: {} services, busy {}",
            station.name.as_deref().map_or(station.place.to_string(), |name| shortened(name, 30)),
            station.services,
            percent(station.busy)
        ));
    }
    lines
}
