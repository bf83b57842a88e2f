//! Missions in files: the goals that an operator sends, and the node's saved state.

use super::files;
use super::problem_file::{check_format, check_keys, goals, goals_yaml, place, place_yaml};
use super::yaml::{self, Value};
use crate::fleet::{Ledger, Memory, Open, Order, Served, Store};
use crate::model::{Error, Goal, Objective, Options, Result, check_names, limits};
use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};

/// The goals and the robots' ends of a problem file. All else in it is ignored, and may be absent.
pub fn load_order(path: &Path) -> Result<Order> {
    files::read_text(path, yaml::FILE_BYTES, |text| {
        let file = yaml::parse(text)?;
        check_keys(&file)?;
        let end = |_, robot: &Value| {
            robot.only_keys(&["name", "start", "end"])?;
            let name = robot.required("name", Value::text)?;
            Ok(robot.optional("end", place)?.map(|end| (name, end)))
        };
        let ends =
            file.optional("robots", |robots| robots.list(end))?.into_iter().flatten().flatten().collect();
        let mut goals = goals(&file)?;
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
        Ok(Order { goals, ends, ..Order::default() })
    })
}

/// A state file.
impl Store for PathBuf {
    fn save(&mut self, memory: &Memory) -> Result<()> {
        save_state(self, memory)
    }
}

pub fn save_state(path: &Path, Memory { ledger, paused, under_way }: &Memory) -> Result<()> {
    let mut text =
        format!("format: 1\nobjective: {}\ngiven: {}\n", ledger.options.objective.word(), ledger.given);
    text += &goals_yaml(ledger.open.iter().map(|open| &open.goal));
    text += "ends:\n";
    for (robot, end) in &ledger.ends {
        _ = writeln!(text, "  - {{robot: {}, at: {}}}", yaml::quote(robot), place_yaml(*end));
    }
    text += "served:\n";
    for Served { name, place, robot, .. } in &ledger.served {
        _ = writeln!(
            text,
            "  - {{name: {}, at: {}, robot: {}}}",
            yaml::quote(name),
            place_yaml(*place),
            yaml::quote(robot)
        );
    }
    for (key, names) in
        [("paused", paused), ("under_way", under_way)].into_iter().filter(|(_, names)| !names.is_empty())
    {
        _ = writeln!(
            text,
            "{key}: [{}]",
            names.iter().map(|name| yaml::quote(name)).collect::<Vec<_>>().join(", ")
        );
    }
    files::write(path, text.as_bytes())
}

/// Only the objective is saved of the options; the rest come from `options`.
pub fn load_state(path: &Path, options: &Options) -> Result<Memory> {
    files::read_text(path, yaml::FILE_BYTES, |text| {
        let file = yaml::parse(text)?;
        check_format(Some(file.required("format", Value::number)?))?;
        file.only_keys(&["format", "objective", "given", "goals", "ends", "served", "paused", "under_way"])?;
        let objective =
            file.required("objective", |word| Objective::from_word(&word.text()?).map_err(Error::invalid))?;
        let end = |_, end: &Value| Ok((end.required("robot", Value::text)?, end.required("at", place)?));
        let served = |_, goal: &Value| {
            let (name, robot) = (goal.required("name", Value::text)?, goal.required("robot", Value::text)?);
            Ok(Served { name, place: goal.required("at", place)?, robot, at: 0.0 })
        };
        let goals = goals(&file)?;
        check_names("goal", goals.iter().map(|goal| goal.name.as_str()))?;
        goals.iter().try_for_each(Goal::validate)?;
        let names = |key: &str| -> Result<BTreeSet<String>> {
            let names = file.optional(key, |names| names.list(|_, name| name.text()))?.unwrap_or_default();
            limits::check_count("robots", names.len(), limits::ROBOTS).map_err(|error| error.within(key))?;
            Ok(names.into_iter().collect())
        };
        let ledger = Ledger {
            open: goals.into_iter().map(|goal| Open::new(goal, 0.0)).collect(),
            served: file.optional("served", |goals| goals.list(served))?.unwrap_or_default().into(),
            ends: file.optional("ends", |ends| ends.list(end))?.into_iter().flatten().collect(),
            options: Options { objective, ..options.clone() },
            given: file.required("given", Value::number)?.min(1e15) as usize,
        };
        Ok(Memory { ledger, paused: names("paused")?, under_way: names("under_way")? })
    })
}
