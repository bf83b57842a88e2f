//! The work that an operator sends from a problem file.

use super::files;
use super::problem_file::{ROBOT_KEYS, check_keys};
use super::work_lists::Places;
use super::yaml::{self, Value};
use crate::fleet::Order;
use crate::model::{Job, Place, Result};
use std::collections::BTreeMap;
use std::path::Path;

/// The goals, the robots' ends and the jobs of a problem file. All else in it is ignored, and may be absent. A job
/// that cannot be read sinks no other.
/// A name that the file does not give to a place may be one of the `site`'s.
pub fn load(path: &Path, site: &BTreeMap<String, Place>) -> Result<(Order, Vec<Result<Job>>)> {
    files::read_text(path, yaml::FILE_BYTES, |text| {
        let file = yaml::parse(text)?;
        check_keys(&file)?;
        let places = Places(site.clone().into_iter().chain(Places::of(&file)?.0).collect());
        let end = |_, robot: &Value| {
            robot.only_keys(&ROBOT_KEYS)?;
            let name = robot.required("name", Value::text)?;
            Ok(robot.optional("end", |end| places.read(end))?.map(|end| (name, end)))
        };
        let ends =
            file.optional("robots", |robots| robots.list(end))?.into_iter().flatten().flatten().collect();
        let mut goals = places.goals(&file)?;
        // The node names these, so that they do not clash with a running mission's; unless others refer to them.
        let named = file
            .optional("goals", |goals| goals.list(|_, goal| Ok(goal.get("name").is_some())))?
            .unwrap_or_default();
        let referred: std::collections::HashSet<String> =
            goals.iter().filter_map(|goal| goal.after.clone()).collect();
        goals
            .iter_mut()
            .zip(named)
            .filter(|(goal, named)| !named && !referred.contains(&goal.name))
            .for_each(|(goal, _)| goal.name.clear());
        Ok((Order { goals, ends, ..Order::default() }, places.jobs(&file)?))
    })
}
