//! What a site's planner wants to know of a run: how well the jobs went, and what robots and stations did.

use crate::model::{Goal, Place, Plan, Problem, RobotPlan};
use std::collections::BTreeMap;
use std::ops::Range;

/// A place counts as a station from so many services on, and from this share of all.
const LEAST_SERVICES: usize = 3;
const LEAST_SHARE: f64 = 0.02;

/// Times are in seconds, or steps on a cell map. The run counts from the first release to the end of its last job.
#[derive(Clone, Debug, Default)]
pub struct Report {
    /// Those that were done, which are all that the other figures count; and those that were not.
    pub jobs: usize,
    pub jobs_left: usize,
    pub last_job: f64,
    /// Jobs in 3,600 seconds or steps.
    pub throughput: f64,
    pub leadtime: f64,
    /// No more than 5% of the jobs took longer.
    pub leadtime_95: f64,
    pub late_jobs: usize,
    pub lateness: f64,
    pub robots: Shares,
    /// The busiest first.
    pub stations: Vec<Station>,
}

/// Of the robots' time. Turning counts as driving.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shares {
    pub driving_loaded: f64,
    pub driving_empty: f64,
    pub serving: f64,
    /// With a load on board: in a queue, or for another to pass.
    pub waiting_loaded: f64,
    /// Without one: the same, or for want of work.
    pub standing_empty: f64,
    /// On a charger. It is not counted in the two above.
    pub charging: f64,
}

#[derive(Clone, Debug)]
pub struct Station {
    pub place: Place,
    /// Among the problem's `places`.
    pub name: Option<String>,
    pub services: usize,
    /// The share of the time in which a robot is being served there.
    pub busy: f64,
}

impl Report {
    pub fn new(problem: &Problem, trace: &Plan) -> Self {
        let completions = trace.completions(problem);
        let all = if problem.has_jobs() { problem.jobs().count() } else { problem.goals.len() };
        let jobs_left = all - completions.len();
        let mut leadtimes: Vec<f64> = completions.iter().map(|(terms, end)| end - terms.release).collect();
        leadtimes.sort_by(f64::total_cmp);
        let Some(&leadtime_95) = leadtimes.get((95 * leadtimes.len()).div_ceil(100).wrapping_sub(1)) else {
            return Self { jobs_left, ..Self::default() };
        };
        let last_job = completions.iter().map(|&(_, end)| end).fold(0.0, f64::max);
        let first_release = completions.iter().map(|(terms, _)| terms.release).fold(f64::INFINITY, f64::min);
        let (services, whole) = (trace.services(problem), (last_job - first_release).max(1e-9));
        let mut robots = Shares::default();
        for (number, robot) in trace.robots.iter().enumerate() {
            let own =
                services.iter().filter(|(server, ..)| *server == number).map(|&(_, goal, end)| (goal, end));
            robots.add(robot, own, first_release..last_job, 1.0 / (whole * trace.robots.len() as f64));
        }
        Self {
            jobs: completions.len(),
            jobs_left,
            last_job,
            throughput: if last_job > first_release {
                3600.0 * completions.len() as f64 / (last_job - first_release)
            } else {
                0.0
            },
            leadtime: trace.leadtime.unwrap_or(0.0),
            leadtime_95,
            late_jobs: completions.iter().filter(|(terms, end)| *end > terms.due).count(),
            lateness: trace.lateness,
            robots,
            stations: stations(problem, services.iter().map(|&(_, goal, _)| goal), whole),
        }
    }
}

impl Shares {
    /// Adds one robot's time within `run`, of which a second counts as `weight`.
    fn add<'a>(
        &mut self,
        robot: &RobotPlan,
        services: impl Iterator<Item = (&'a Goal, f64)>,
        run: Range<f64>,
        weight: f64,
    ) {
        let moving = |from: f64, to: f64| {
            let first = robot.path.partition_point(|point| point.t <= from).saturating_sub(1);
            let pairs = robot.path[first..].windows(2).take_while(|pair| pair[0].t < to);
            let moves = pairs.filter(|pair| (pair[0].at(), pair[0].yaw) != (pair[1].at(), pair[1].yaw));
            moves.map(|pair| pair[1].t.min(to) - pair[0].t.max(from)).sum::<f64>()
        };
        let (mut time, mut load) = (run.start, 0.0);
        // The times between two services: from, to, and the load meanwhile.
        let mut legs = Vec::new();
        for (goal, end) in
            services.filter(|&(goal, end)| end - goal.dwell >= run.start - 1e-6 && end <= run.end)
        {
            legs.push((time, (end - goal.dwell).max(time), load));
            self.serving += weight * goal.dwell;
            (time, load) = (end, load + goal.terms().load);
        }
        for (from, to, load) in legs.into_iter().chain([(time, run.end, load)]) {
            let (driving, standing) = if load > 1e-6 {
                (&mut self.driving_loaded, &mut self.waiting_loaded)
            } else {
                (&mut self.driving_empty, &mut self.standing_empty)
            };
            *driving += weight * moving(from, to);
            let spells = robot.charges.iter().map(|spell| (spell.until.min(to) - spell.t.max(from)).max(0.0));
            let charging = spells.sum::<f64>().min(to - from - moving(from, to));
            self.charging += weight * charging;
            *standing += weight * (to - from - moving(from, to) - charging);
        }
    }
}

fn stations<'a>(problem: &Problem, goals: impl Iterator<Item = &'a Goal>, time: f64) -> Vec<Station> {
    let (mut by_place, mut count) = (BTreeMap::new(), 0.0);
    for goal in goals {
        let key = [goal.place.at.x, goal.place.at.y].map(f64::to_bits);
        let station =
            by_place.entry(key).or_insert(Station { place: goal.place, name: None, services: 0, busy: 0.0 });
        station.services += 1;
        station.busy += goal.dwell / time;
        count += 1.0;
    }
    let least = LEAST_SERVICES.max((LEAST_SHARE * count) as usize);
    let mut stations: Vec<Station> =
        by_place.into_values().filter(|station| station.services >= least).collect();
    for station in &mut stations {
        let named = problem.places.iter().find(|(_, place)| place.at == station.place.at);
        station.name = named.map(|(name, _)| name.clone());
    }
    stations.sort_by(|a, b| b.busy.total_cmp(&a.busy).then(b.services.cmp(&a.services)));
    stations
}
