//! Plan files: JSON, format 1.

use super::files::{self, MEBIBYTE};
use super::problem_keys::check_format;
use crate::model::{Charge, Error, ErrorKind, Plan, Result, RobotPlan, Unserved, Visit, Waypoint, Yield};
use serde::{Deserialize, Serialize, Serializer};
use std::path::Path;

const FILE_BYTES: u64 = 256 * MEBIBYTE;

/// Written as an integer where it is one, and to the micrometre or microsecond otherwise.
#[derive(Clone, Copy, Deserialize)]
pub struct Number(pub f64);

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let whole = self.0 as i64;
        if whole as f64 == self.0 {
            serializer.serialize_i64(whole)
        } else {
            serializer.serialize_f64((self.0 * 1e6).round() / 1e6)
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Header {
    format: Option<Number>,
    status: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct File {
    format: Option<Number>,
    status: String,
    flowtime: Number,
    makespan: Number,
    #[serde(skip_serializing_if = "Option::is_none")]
    leadtime: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lateness: Option<Number>,
    lower_bound: Option<Number>,
    robots: Vec<RobotEntry>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    unserved: Vec<UnservedEntry>,
}

#[derive(Serialize, Deserialize)]
struct RobotEntry {
    name: String,
    #[serde(default)]
    goals: Vec<VisitEntry>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    charges: Vec<ChargeEntry>,
    path: Vec<PointEntry>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    yields: Vec<YieldEntry>,
}

#[derive(Serialize, Deserialize)]
struct VisitEntry {
    goal: String,
    t: Number,
}

#[derive(Serialize, Deserialize)]
struct ChargeEntry {
    charger: String,
    t: Number,
    until: Number,
}

#[derive(Serialize, Deserialize)]
struct PointEntry {
    t: Number,
    x: Number,
    y: Number,
    #[serde(skip_serializing_if = "Option::is_none")]
    yaw: Option<Number>,
}

#[derive(Serialize, Deserialize)]
struct YieldEntry {
    at: usize,
    robot: String,
    reaches: usize,
}

#[derive(Serialize, Deserialize)]
struct UnservedEntry {
    goal: String,
    #[serde(default)]
    reason: String,
}

impl From<&Charge> for ChargeEntry {
    fn from(spell: &Charge) -> Self {
        Self { charger: spell.charger.clone(), t: Number(spell.t), until: Number(spell.until) }
    }
}

impl From<&ChargeEntry> for Charge {
    fn from(spell: &ChargeEntry) -> Self {
        Self { charger: spell.charger.clone(), t: spell.t.0, until: spell.until.0 }
    }
}

impl Plan {
    /// Writes a plan file. One that is there is replaced whole or not at all.
    ///
    /// ```
    /// use sa_recbs::{Options, Plan, Problem};
    ///
    /// let problem = Problem::load("examples/rooms.yaml")?;
    /// let path = std::env::temp_dir().join(format!("plan-{}.json", std::process::id()));
    /// sa_recbs::plan(&problem, &Options::default())?.save(&path)?;
    /// sa_recbs::check(&problem, &Plan::load(&path)?)?;
    /// # std::fs::remove_file(path).unwrap();
    /// # Ok::<(), sa_recbs::Error>(())
    /// ```
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        files::write(path.as_ref(), self.to_json().as_bytes())
    }

    /// Reads a plan file. Pass the result to [`check`](crate::check) before trusting it.
    ///
    /// # Errors
    /// If it cannot be read, is no plan file of a known format, or records a failure.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        files::read_text(path.as_ref(), FILE_BYTES, Self::from_json)
    }

    /// The plan as the text of a plan file.
    pub fn to_json(&self) -> String {
        let robot = |robot: &RobotPlan| RobotEntry {
            name: robot.name.clone(),
            goals: robot
                .goals
                .iter()
                .map(|visit| VisitEntry { goal: visit.goal.clone(), t: Number(visit.t) })
                .collect(),
            charges: robot.charges.iter().map(ChargeEntry::from).collect(),
            path: (robot.path.iter())
                .map(|point| PointEntry {
                    t: Number(point.t),
                    x: Number(point.x),
                    y: Number(point.y),
                    yaw: self.metric.then_some(Number(point.yaw)),
                })
                .collect(),
            yields: (robot.yields.iter())
                .map(|wait| YieldEntry {
                    at: wait.at,
                    robot: self.robots.get(wait.robot).map(|other| other.name.clone()).unwrap_or_default(),
                    reaches: wait.reaches,
                })
                .collect(),
        };
        to_json(&File {
            format: Some(Number(1.0)),
            status: "solved".into(),
            flowtime: Number(self.flowtime),
            makespan: Number(self.makespan),
            leadtime: self.leadtime.map(Number),
            lateness: self.leadtime.map(|_| Number(self.lateness)),
            lower_bound: Some(Number(self.lower_bound)),
            robots: self.robots.iter().map(robot).collect(),
            unserved: self
                .unserved
                .iter()
                .map(|goal| UnservedEntry { goal: goal.goal.clone(), reason: goal.reason.clone() })
                .collect(),
        })
    }

    /// Reads the text of a plan file. Pass the result to [`check`](crate::check) before trusting it.
    ///
    /// # Errors
    /// If the text is no plan file of a known format, or records a failure.
    pub fn from_json(text: &str) -> Result<Self> {
        let malformed = |cause: serde_json::Error| {
            Error::invalid(format!("not a plan file: {cause}; write one with `sa_recbs plan --json`"))
        };
        let header: Header = serde_json::from_str(text).map_err(malformed)?;
        check_format(header.format.map(|format| format.0))?;
        if header.status != "solved" {
            return Err(Error::invalid(format!("it holds no plan: its status is {:?}", header.status)));
        }
        let file: File = serde_json::from_str(text).map_err(malformed)?;
        let numbers: std::collections::HashMap<&str, usize> =
            file.robots.iter().map(|robot| robot.name.as_str()).zip(0..).collect();
        let wait = |wait: &YieldEntry| match numbers.get(wait.robot.as_str()) {
            Some(&robot) => Ok(Yield { at: wait.at, robot, reaches: wait.reaches }),
            None => Err(Error::invalid(format!("`yields` names the unknown robot {:?}", wait.robot))),
        };
        let robot = |robot: &RobotEntry| {
            Ok(RobotPlan {
                name: robot.name.clone(),
                goals: robot
                    .goals
                    .iter()
                    .map(|visit| Visit { goal: visit.goal.clone(), t: visit.t.0 })
                    .collect(),
                path: robot
                    .path
                    .iter()
                    .map(|point| Waypoint {
                        t: point.t.0,
                        x: point.x.0,
                        y: point.y.0,
                        yaw: point.yaw.map_or(0.0, |yaw| yaw.0),
                    })
                    .collect(),
                charges: robot.charges.iter().map(Charge::from).collect(),
                finish: robot.path.last().map_or(0.0, |point| point.t.0),
                yields: robot.yields.iter().map(wait).collect::<Result<_>>()?,
            })
        };
        Ok(Self {
            robots: file.robots.iter().map(robot).collect::<Result<_>>()?,
            flowtime: file.flowtime.0,
            makespan: file.makespan.0,
            leadtime: file.leadtime.map(|leadtime| leadtime.0),
            lateness: file.lateness.map_or(0.0, |lateness| lateness.0),
            lower_bound: file.lower_bound.map_or(0.0, |bound| bound.0),
            metric: file.robots.iter().flat_map(|robot| &robot.path).any(|point| point.yaw.is_some()),
            unserved: file
                .unserved
                .into_iter()
                .map(|goal| Unserved { goal: goal.goal, reason: goal.reason, kind: ErrorKind::Unsolvable })
                .collect(),
            stages: Vec::new(),
        })
    }
}

pub fn status_word(kind: ErrorKind) -> &'static str {
    match kind {
        ErrorKind::Invalid => "invalid",
        ErrorKind::Unsolvable => "unsolvable",
        ErrorKind::Timeout => "timeout",
        ErrorKind::Internal => "error",
    }
}

pub fn failure_json(error: &Error) -> String {
    to_json(&Header {
        format: Some(Number(1.0)),
        status: status_word(error.kind()).into(),
        message: Some(error.to_string()),
    })
}

/// For types whose serialisation cannot fail: no map has keys other than text.
pub fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}
