//! A fleet's saved state. It is of format 2 if it holds jobs, zones or a pause of the whole fleet, and else of format
//! 1, which every release reads.

use super::files;
use super::work_lists::{JOB_KEYS, Places, coordinates, goals_yaml, job_yaml, place_yaml, polygon_yaml};
use super::yaml::{self, Value};
use crate::fleet::{ClosedJob, JobBook, Ledger, Memory, Open, OpenJob, Served, Service, Settings, Store};
use crate::model::{Error, Goal, Job, Objective, Options, Polygon, Result, Worded, check_names, limits};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const KEYS: [&str; 14] = [
    "format",
    "objective",
    "given",
    "goals",
    "ends",
    "served",
    "fleet_paused",
    "paused",
    "under_way",
    "jobs",
    "ended",
    "closed_zones",
    "opened_zones",
    "closed_areas",
];

struct StateFile {
    path: PathBuf,
    _lock: files::Lock,
}

impl Store for StateFile {
    fn save(&mut self, memory: &Memory) -> Result<()> {
        save(&self.path, memory)
    }
}

/// A service that keeps its memory in this file, or with none forgets it. The file is made if it is not there.
pub fn start_service(
    path: Option<&Path>,
    settings: Settings,
    options: &Options,
    job_options: &Options,
) -> Result<Service> {
    let Some(path) = path else { return Ok(Service::new(settings)) };
    let store = StateFile { path: path.to_owned(), _lock: files::lock(path)? };
    let memory = if path.exists() { load(path, options, job_options)? } else { Memory::default() };
    save(path, &memory)?;
    Ok(Service::with_memory(settings, memory, Box::new(store)))
}

/// A state that could not be read again is not written.
pub fn save(
    path: &Path,
    Memory { ledger, is_paused, paused, under_way, jobs, zones, areas }: &Memory,
) -> Result<()> {
    let has_jobs = !jobs.open.is_empty() || !jobs.closed.is_empty();
    let has_zones = !zones.is_empty() || !areas.is_empty();
    let format = if has_jobs || has_zones || *is_paused || ledger.options.objective == Objective::Leadtime {
        2
    } else {
        1
    };
    let mut text = format!(
        "format: {format}\nobjective: {}\ngiven: {}\n",
        ledger.options.objective.word(),
        ledger.given
    );
    if *is_paused {
        text += "fleet_paused: true\n";
    }
    text += &goals_yaml(ledger.open.iter().map(|open| &open.goal));
    text += "ends:\n";
    for (robot, end) in &ledger.ends {
        _ = writeln!(text, "  - {{robot: {}, at: {}}}", yaml::quote(robot), place_yaml(*end));
    }
    text += "served:\n";
    for Served { name, place, robot, .. } in &ledger.served {
        let (name, at, robot) = (yaml::quote(name), place_yaml(*place), yaml::quote(robot));
        _ = writeln!(text, "  - {{name: {name}, at: {at}, robot: {robot}}}");
    }
    let [closed, opened] = [true, false]
        .map(|is_closed| zones.keys().filter(|&name| zones[name] == is_closed).cloned().collect());
    let lists: [(&str, &BTreeSet<String>); 4] =
        [("paused", paused), ("under_way", under_way), ("closed_zones", &closed), ("opened_zones", &opened)];
    for (key, names) in lists.into_iter().filter(|(_, names)| !names.is_empty()) {
        _ = writeln!(
            text,
            "{key}: [{}]",
            names.iter().map(|name| yaml::quote(name)).collect::<Vec<_>>().join(", ")
        );
    }
    if !areas.is_empty() {
        text += "closed_areas:\n";
    }
    for (name, area) in areas {
        _ = writeln!(text, "  - {{name: {}, polygon: {}}}", yaml::quote(name), polygon_yaml(area));
    }
    if has_jobs {
        text += &jobs_yaml(jobs);
    }
    yaml::check_size(&text).map_err(|error| error.within(path.display()))?;
    files::write(path, text.as_bytes())
}

/// Times count from the moment of saving.
fn jobs_yaml(book: &JobBook) -> String {
    let keys = |job: &Job| job_yaml(&job.later_by(-book.clock));
    let mut text = "jobs:\n".to_string();
    for OpenJob { job, served, carrier, is_returning, action_id, .. } in &book.open {
        let progress = |robot: &String| {
            let action = action_id.map_or(String::new(), |id| format!(", action_id: \"{id}\""));
            format!(", robot: {}, served: {served}, returning: {is_returning}{action}", yaml::quote(robot))
        };
        _ = writeln!(text, "  - {{{}{}}}", keys(job), carrier.as_ref().map(progress).unwrap_or_default());
    }
    text += "ended:\n";
    for ClosedJob { job, ending, robot, at, note } in book.closed.iter().map(AsRef::as_ref) {
        let word = ending.word();
        let (robot, note) = (yaml::quote(robot), yaml::quote(note));
        _ = writeln!(
            text,
            "  - {{{}, state: {word}, robot: {robot}, end: {:.3}, note: {note}}}",
            keys(job),
            at - book.clock
        );
    }
    text
}

/// Of the goals' options only the objective is saved; the rest come from `options`. The jobs get `job_options`.
pub fn load(path: &Path, options: &Options, job_options: &Options) -> Result<Memory> {
    files::read_text(path, yaml::FILE_BYTES, |text| {
        let file = yaml::parse(text)?;
        let format = file.required("format", Value::number)?;
        if format != 1.0 && format != 2.0 {
            return Err(Error::invalid(format!(
                "format {format} is not known to this release, which reads formats 1 and 2; update sa_recbs"
            )));
        }
        file.only_keys(&KEYS)?;
        let names = |key: &str| -> Result<BTreeSet<String>> {
            let names = file.optional(key, |names| names.list(|_, name| name.text()))?.unwrap_or_default();
            limits::check_count("names", names.len(), limits::ROBOTS).map_err(|error| error.within(key))?;
            Ok(names.into_iter().collect())
        };
        let jobs = JobBook {
            open: file.optional("jobs", |jobs| jobs.list(open_job))?.unwrap_or_default(),
            closed: file.optional("ended", |jobs| jobs.list(closed_job))?.unwrap_or_default().into(),
            options: job_options.clone(),
            clock: 0.0,
        };
        let all = jobs.open.iter().map(|open| &open.job).chain(jobs.closed.iter().map(|closed| &closed.job));
        check_names("job", all.map(|job| job.name.as_str()))?;
        let closed = names("closed_zones")?.into_iter().map(|name| (name, true));
        Ok(Memory {
            zones: names("opened_zones")?.into_iter().map(|name| (name, false)).chain(closed).collect(),
            areas: file.optional("closed_areas", areas)?.unwrap_or_default(),
            ledger: ledger(&file, options)?,
            is_paused: file.optional("fleet_paused", Value::flag)?.unwrap_or(false),
            paused: names("paused")?,
            under_way: names("under_way")?,
            jobs,
        })
    })
}

fn areas(list: &Value) -> Result<BTreeMap<String, Polygon>> {
    let areas = list.list(|_, item| {
        item.only_keys(&["name", "polygon"])?;
        Ok((
            item.required("name", Value::text)?,
            item.required("polygon", |corners| Places::default().polygon(corners))?,
        ))
    })?;
    limits::check_count("areas", areas.len(), limits::AREAS)?;
    check_names("area", areas.iter().map(|(name, _)| name.as_str()))?;
    Ok(areas.into_iter().collect())
}

fn ledger(file: &Value, options: &Options) -> Result<Ledger> {
    let objective = file.required("objective", Value::word)?;
    let end = |_, end: &Value| Ok((end.required("robot", Value::text)?, end.required("at", coordinates)?));
    let served = |_, goal: &Value| {
        let (name, robot) = (goal.required("name", Value::text)?, goal.required("robot", Value::text)?);
        Ok(Served { name, place: goal.required("at", coordinates)?, robot, at: 0.0 })
    };
    let goals = Places::default().goals(file)?;
    check_names("goal", goals.iter().map(|goal| goal.name.as_str()))?;
    goals.iter().try_for_each(Goal::validate)?;
    Ok(Ledger {
        open: goals.into_iter().map(|goal| Open::new(goal, 0.0)).collect(),
        served: file.optional("served", |goals| goals.list(served))?.unwrap_or_default().into(),
        ends: file.optional("ends", |ends| ends.list(end))?.into_iter().flatten().collect(),
        options: Options { objective, ..options.clone() },
        given: file.required("given", Value::number)?.min(1e15) as usize,
    })
}

fn job(index: usize, item: &Value, more_keys: &[&str]) -> Result<Job> {
    item.only_keys(&[&JOB_KEYS, more_keys].concat())?;
    let job = Places::default().job(index, item)?;
    // Its times may lie in the past.
    Job { release: 0.0, due: None, ..job.clone() }.validate()?;
    [job.release, job.due.unwrap_or(0.0)].into_iter().try_for_each(time)?;
    Ok(job)
}

fn time(seconds: f64) -> Result<()> {
    limits::check_range("a time", seconds, -1e12..=1e12)
}

fn open_job(index: usize, item: &Value) -> Result<OpenJob> {
    let mut open = OpenJob::new(job(index, item, &["robot", "served", "returning", "action_id"])?);
    open.carrier = item.optional("robot", Value::text)?;
    open.action_id = item
        .optional("action_id", |id| id.text()?.parse().map_err(|_| Error::invalid("give a whole number")))?;
    let served = item.optional("served", Value::number)?.unwrap_or(0.0);
    limits::check_range("served", served, 0.0..=(open.job.stops.len() - 1) as f64)?;
    open.served = served as usize;
    open.is_returning = item.optional("returning", Value::flag)?.unwrap_or(false);
    if open.carrier.is_none() && (open.served > 0 || open.is_returning) {
        return Err(Error::invalid("it has begun, but `robot` is missing; name the one that has its load"));
    }
    Ok(open)
}

fn closed_job(index: usize, item: &Value) -> Result<Arc<ClosedJob>> {
    Ok(Arc::new(ClosedJob {
        job: Arc::new(job(index, item, &["state", "robot", "end", "note"])?),
        ending: item.required("state", Value::word)?,
        robot: item.optional("robot", Value::text)?.unwrap_or_default(),
        at: item.required("end", |end| end.number().and_then(|end| time(end).map(|()| end)))?,
        note: item.optional("note", Value::text)?.unwrap_or_default(),
    }))
}
