//! The work that an operator sends from files.

use super::goal_file::GoalFile;
use super::problem_keys::{self, ROBOT_KEYS};
use super::work_lists::{Places, Work};
use super::yaml::{self, Value};
use super::{Warnings, angles, files};
use crate::fleet::Order;
use crate::model::{Job, Place, Result};
use std::collections::HashSet;
use std::path::Path;
use std::time::SystemTime;

/// The goals, the robots' ends and the jobs of a problem file; all else in it is ignored, and may be absent. The goals
/// and jobs of a goal file take the place of its own. A job in YAML that cannot be read sinks no other.
/// A name that the files do not give to a place may be one of the `site`'s.
pub fn load(
    problem: Option<&Path>,
    goals: Option<&GoalFile>,
    site: &Places,
    warnings: &mut Warnings,
) -> Result<(Order, Vec<Result<Job>>)> {
    let mut mission = match problem {
        Some(path) => files::read_text(path, yaml::FILE_BYTES, |text| read(text, site))?,
        None => Mission { places: site.clone(), ..Mission::default() },
    };
    let ends = mission.ends.iter().map(|(robot, end)| (format!("the end of robot {robot:?}"), *end));
    warnings.extend(angles::doubt_in_yaml(ends.chain(mission.work.doubtful_places())));
    if let Some(file) = goals {
        mission.work = file.load(&mission.places, warnings)?;
    }
    let Work { mut goals, unnamed_goals, mut jobs, unnamed_jobs } = mission.work;
    if !unnamed_jobs.is_empty() {
        warnings.push(
            "a job without a name is done again each time that it is sent; give the names in a column `job`"
                .into(),
        );
    }
    // A fleet knows a job by its name, so those of the next table must differ.
    let sending = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis();
    for index in unnamed_jobs {
        if let Ok(job) = &mut jobs[index] {
            job.name = format!("{}-{sending:x}", job.name);
        }
    }
    // The node names these, so that they do not clash with a running mission's; unless others refer to them.
    let referred: HashSet<String> = goals.iter().filter_map(|goal| goal.after.clone()).collect();
    for index in unnamed_goals {
        if !referred.contains(&goals[index].name) {
            goals[index].name.clear();
        }
    }
    Ok((Order { goals, ends: mission.ends, ..Order::default() }, jobs))
}

#[derive(Default)]
struct Mission {
    places: Places,
    ends: Vec<(String, Place)>,
    work: Work,
}

fn read(text: &str, site: &Places) -> Result<Mission> {
    let file = yaml::parse(text)?;
    problem_keys::check(&file)?;
    let places = site.with_those_of(&file)?;
    let end = |_, robot: &Value| {
        robot.only_keys(&ROBOT_KEYS)?;
        let name = robot.required("name", Value::text)?;
        Ok(robot.optional("end", |end| places.read(end))?.map(|end| (name, end)))
    };
    let ends = file.optional("robots", |robots| robots.list(end))?.into_iter().flatten().flatten().collect();
    Ok(Mission { ends, work: places.work(&file)?, places })
}
