//! Places, goals and jobs as problem files and state files give them.

use super::files::excerpt;
use super::yaml::{self, Value};
use super::{Warnings, actions, angles};
use crate::model::{Error, Goal, Job, JobStop, Place, Polygon, Result, check_names, did_you_mean, limits};
use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::Arc;

pub const JOB_KEYS: [&str; 7] = ["name", "stops", "load", "release", "due", "priority", "robots"];

/// A file's `places`: names that stand for coordinates.
#[derive(Clone, Default)]
pub struct Places(pub BTreeMap<String, Place>);

/// The goals and the jobs of a file.
#[derive(Debug, Default)]
pub struct Work {
    pub goals: Vec<Goal>,
    /// Those of the goals that are called after their positions, for want of a name.
    pub unnamed_goals: Vec<usize>,
    /// Not yet validated; or why each cannot be read.
    pub jobs: Vec<Result<Job>>,
    /// Those of a table's jobs that are called after their positions.
    pub unnamed_jobs: Vec<usize>,
}

impl Work {
    /// The places whose yaws were likely meant as degrees, each with the words that name it.
    pub fn doubtful_places(&self) -> impl Iterator<Item = (String, Place)> {
        let goals = self.goals.iter().map(|goal| ("goal", &goal.name, goal.place));
        let jobs = self.jobs.iter().flatten();
        goals
            .chain(jobs.flat_map(|job| job.stops.iter().map(|stop| ("job", &job.name, stop.place))))
            .filter(|(.., place)| place.yaw.is_some_and(angles::is_doubtful))
            .map(|(kind, name, place)| (format!("{kind} {name:?}"), place))
    }

    /// If a yaw was likely meant as degrees.
    pub fn doubt(&self) -> Option<String> {
        angles::doubt_in_yaml(self.doubtful_places())
    }

    /// The goals, and then the stops of the jobs.
    pub fn into_goals(self, warnings: &mut Warnings) -> Result<Vec<Goal>> {
        let (mut goals, jobs) = (self.goals, self.jobs.into_iter().collect::<Result<Vec<Job>>>()?);
        check_names("job", jobs.iter().map(|job| job.name.as_str()))?;
        if let Some(job) = jobs.iter().find(|job| job.due.is_some_and(|due| due < job.release)) {
            warnings.push(format!(
                "job {:?} is due before its release; `due` counts from time 0, not from the release",
                job.name
            ));
        }
        for job in jobs {
            job.validate()?;
            goals.extend(Arc::new(job).goals());
        }
        Ok(goals)
    }
}

impl Places {
    pub fn of(file: &Value) -> Result<Self> {
        let read = |places: &Value| {
            let entries = places.entries()?;
            limits::check_count("places", entries.len(), limits::GOALS)?;
            check_names("place", entries.iter().map(|(name, _)| name.as_str()))?;
            let named = |(name, value): &(String, Value)| {
                let place = coordinates(value).and_then(|place| place.validate().map(|()| place));
                Ok((name.clone(), place.map_err(|error| error.within(name))?))
            };
            entries.iter().map(named).collect()
        };
        Ok(Self(file.optional("places", read)?.unwrap_or_default()))
    }

    /// These, and a file's own, which come first.
    pub fn with_those_of(&self, file: &Value) -> Result<Self> {
        Ok(Self(self.0.clone().into_iter().chain(Self::of(file)?.0).collect()))
    }

    /// Coordinates, or the name of a place.
    pub fn read(&self, value: &Value) -> Result<Place> {
        value.text().map_or_else(|_| coordinates(value), |name| self.named(&name))
    }

    pub fn named(&self, name: &str) -> Result<Place> {
        self.0.get(name).copied().ok_or_else(|| {
            let mut hint = did_you_mean(name, self.0.keys().map(String::as_str));
            if hint.is_empty() {
                hint = "; give [x, y], or list it under `places` in the problem or the site file".into();
            }
            Error::invalid(format!("unknown place {:?}{hint}", excerpt(name))).of_an_unknown_place()
        })
    }

    /// Each with the words that name it.
    pub fn described(&self) -> impl Iterator<Item = (String, Place)> {
        self.0.iter().map(|(name, &place)| (format!("place {name:?}"), place))
    }

    pub fn work(&self, file: &Value) -> Result<Work> {
        let goals = self.goals(file)?;
        let named = file.optional("goals", |goals| goals.list(|_, goal| Ok(goal.get("name").is_some())))?;
        let unnamed = (0..).zip(named.unwrap_or_default()).filter(|(_, is_named)| !is_named);
        Ok(Work {
            goals,
            unnamed_goals: unnamed.map(|(index, _)| index).collect(),
            jobs: self.jobs(file)?,
            ..Work::default()
        })
    }

    pub fn polygon(&self, corners: &Value) -> Result<Polygon> {
        Polygon::new(corners.list(|_, corner| Ok(self.read(corner)?.at))?)
    }

    /// The goals of a file. One without a name is called after its position in the list.
    pub fn goals(&self, file: &Value) -> Result<Vec<Goal>> {
        let goal = |index: usize, item: &Value| {
            item.only_keys(&["name", "at", "robots", "dwell", "after"])?;
            Ok(Goal {
                name: item.optional("name", Value::text)?.unwrap_or(format!("g{index}")),
                place: item.required("at", |at| self.read(at))?,
                robots: robots(item)?,
                dwell: item.optional("dwell", Value::number)?.unwrap_or(0.0),
                after: item.optional("after", Value::text)?,
                part: None,
                age: 0.0,
            })
        };
        Ok(file.optional("goals", |goals| goals.list(goal))?.unwrap_or_default())
    }

    /// The jobs of a file, not yet validated, or why each cannot be read. One without a name is called after its
    /// position in the list.
    pub fn jobs(&self, file: &Value) -> Result<Vec<Result<Job>>> {
        let job = |index: usize, item: &Value| item.only_keys(&JOB_KEYS).and_then(|()| self.job(index, item));
        let named = |job: Result<Job>| job.map_err(|error| error.within("jobs"));
        Ok(file.optional("jobs", |jobs| Ok(jobs.each(job)?.map(named).collect()))?.unwrap_or_default())
    }

    pub fn job(&self, index: usize, item: &Value) -> Result<Job> {
        let stop = |_, stop: &Value| {
            if stop.entries().is_err() {
                return Err(Error::invalid("give a stop as {at: PLACE}"));
            }
            stop.only_keys(&["at", "dwell", "confirm", "action", "parameters"])?;
            Ok(JobStop {
                place: stop.required("at", |at| self.read(at))?,
                dwell: stop.optional("dwell", Value::number)?.unwrap_or(0.0),
                confirm: stop.optional("confirm", Value::flag)?.unwrap_or(false),
                action: actions::read(stop)?,
            })
        };
        let (usual, number) = (Job::default(), |key: &str| item.optional(key, Value::number));
        Ok(Job {
            name: item.optional("name", Value::text)?.unwrap_or(format!("j{index}")),
            stops: item.required("stops", |stops| stops.list(stop))?,
            load: number("load")?.unwrap_or(usual.load),
            release: number("release")?.unwrap_or(usual.release),
            due: number("due")?,
            priority: number("priority")?.unwrap_or(usual.priority),
            robots: robots(item)?,
        })
    }
}

pub fn coordinates(value: &Value) -> Result<Place> {
    let number = |index: usize, item: &Value| if index == 2 { item.angle() } else { item.number() };
    match value.list(number)?[..] {
        [x, y] => Ok(Place::new(x, y)),
        [x, y, yaw] => Ok(Place { yaw: Some(yaw), ..Place::new(x, y) }),
        ref other => {
            Err(Error::invalid(format!("found {} numbers; give [x, y] or [x, y, yaw]", other.len())))
        }
    }
}

fn robots(item: &Value) -> Result<Vec<String>> {
    let robots = item.optional("robots", |robots| match robots {
        Value::List(names) if names.is_empty() => {
            Err(Error::invalid("an empty list could mean nobody or anybody; name robots, or leave it out"))
        }
        Value::List(_) => robots.list(|_, name| name.text()),
        one => Ok(vec![one.text()?]),
    })?;
    Ok(robots.unwrap_or_default())
}

pub fn goals_yaml<'a>(goals: impl IntoIterator<Item = &'a Goal>) -> String {
    let mut text = "goals:\n".to_string();
    for goal in goals {
        let (name, at, robots) = (yaml::quote(&goal.name), place_yaml(goal.place), robots_yaml(&goal.robots));
        let after =
            goal.after.as_ref().map_or(String::new(), |earlier| format!(", after: {}", yaml::quote(earlier)));
        _ = writeln!(text, "  - {{name: {name}, at: {at}, dwell: {}{robots}{after}}}", goal.dwell);
    }
    text
}

/// Its keys and values, without the braces round them.
pub fn job_yaml(job: &Job) -> String {
    let stop = |stop: &JobStop| {
        let confirm = if stop.confirm { ", confirm: true" } else { "" };
        let action = stop.action.as_deref().map(actions::to_yaml).unwrap_or_default();
        format!("{{at: {}, dwell: {}{confirm}{action}}}", place_yaml(stop.place), stop.dwell)
    };
    format!(
        "name: {}, stops: [{}], load: {}, release: {}, priority: {}{}{}",
        yaml::quote(&job.name),
        job.stops.iter().map(stop).collect::<Vec<_>>().join(", "),
        job.load,
        job.release,
        job.priority,
        job.due.map_or(String::new(), |due| format!(", due: {due}")),
        robots_yaml(&job.robots)
    )
}

fn robots_yaml(robots: &[String]) -> String {
    let names: Vec<String> = robots.iter().map(|robot| yaml::quote(robot)).collect();
    if names.is_empty() { String::new() } else { format!(", robots: [{}]", names.join(", ")) }
}

pub fn place_yaml(place: Place) -> String {
    format!("[{}, {}{}]", place.at.x, place.at.y, place.yaw.map_or(String::new(), |yaw| format!(", {yaw}")))
}

pub fn polygon_yaml(polygon: &Polygon) -> String {
    let corners: Vec<String> = polygon.corners().iter().map(|&at| place_yaml(at.into())).collect();
    format!("[{}]", corners.join(", "))
}
