//! Problem files.

use super::yaml::{self, Value};
use super::{Warnings, files, libmrp, movingai, nav2};
use crate::map::WallRule;
use crate::model::{Body, CellMap, Error, FloorMap, Goal, Map, Place, Problem, Result, Robot};
use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

const KEYS: [&str; 13] = [
    "format",
    "map",
    "grid",
    "robots",
    "goals",
    "robot_radius",
    "max_speed",
    "max_turn_rate",
    "goal_tolerance",
    "safety_margin",
    "preferred_margin",
    "unknown_is_free",
    "keepout",
];

impl Problem {
    /// Reads a problem file and the map that it names. libMultiRobotPlanning's MAPF files are read too.
    ///
    /// # Errors
    /// If a file cannot be read or is not valid.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        load(path.as_ref(), &mut Vec::new())
    }

    /// Reads the text of a problem file. The path of a map in it is relative to `folder`.
    ///
    /// # Errors
    /// If the text or the map is not valid.
    pub fn from_yaml(text: &str, folder: impl AsRef<Path>) -> Result<Self> {
        parse(text, folder.as_ref(), &mut Vec::new())
    }
}

pub fn load(path: &Path, warnings: &mut Warnings) -> Result<Problem> {
    files::read_text(path, yaml::FILE_BYTES, |text| {
        parse(text, path.parent().unwrap_or(Path::new("")), warnings)
    })
}

/// The walls of a problem file's metric map, without its keep-out zones. [`load`] gives the warnings.
pub fn load_walls(path: &Path) -> Result<FloorMap> {
    files::read_text(path, yaml::FILE_BYTES, |text| {
        let file = yaml::parse(text)?;
        match file.get("map") {
            Some(Value::Text(map)) if !is_movingai(Path::new(map)) => {
                walls(&file, &path.parent().unwrap_or(Path::new("")).join(map), &mut Vec::new())
            }
            _ => Err(Error::invalid("its map has cells, which have no size; give one with a Nav2 map")),
        }
    })
}

fn parse(text: &str, folder: &Path, warnings: &mut Warnings) -> Result<Problem> {
    let file = yaml::parse(text)?;
    let problem = if file.get("agents").is_some() && file.get("robots").is_none() {
        libmrp::read(&file)?
    } else {
        read(&file, folder, warnings)?
    };
    problem.validate()?;
    Ok(problem)
}

fn read(file: &Value, folder: &Path, warnings: &mut Warnings) -> Result<Problem> {
    check_keys(file)?;
    let usual = Body::default();
    let number =
        |key: &str, default: f64| file.optional(key, Value::number).map(|number| number.unwrap_or(default));
    let body = Body {
        radius: number("robot_radius", usual.radius)?,
        max_speed: number("max_speed", usual.max_speed)?,
        max_turn_rate: number("max_turn_rate", usual.max_turn_rate)?,
        goal_tolerance: number("goal_tolerance", usual.goal_tolerance)?,
        safety_margin: number("safety_margin", usual.safety_margin)?,
        preferred_margin: number("preferred_margin", usual.preferred_margin)?,
    };
    body.validate()?;
    let robots = file.required("robots", |robots| robots.list(|_, item| robot(item)))?;
    Ok(Problem { robots, goals: goals(file)?, map: map(file, folder, warnings)?, body })
}

pub(super) fn check_keys(file: &Value) -> Result<()> {
    check_format(file.optional("format", Value::number)?)?;
    file.only_keys(&KEYS)
}

pub(super) fn check_format(format: Option<f64>) -> Result<()> {
    match format {
        None | Some(1.0) => Ok(()),
        Some(other) => Err(Error::invalid(format!(
            "format {other} is not known to this release, which reads format 1; update sa_recbs"
        ))),
    }
}

fn map(file: &Value, folder: &Path, warnings: &mut Warnings) -> Result<Map> {
    let grid = file.optional("grid", |grid| match grid {
        Value::Text(block) => CellMap::from_rows(&block.split_whitespace().collect::<Vec<_>>()),
        rows => CellMap::from_rows(&rows.list(|_, row| row.text())?),
    })?;
    let path = |key: &str| file.optional(key, Value::text).map(|name| name.map(|name| folder.join(name)));
    let cells = match (grid, path("map")?) {
        (Some(grid), None) => grid,
        (None, Some(path)) if is_movingai(&path) => movingai::load_map(&path)?,
        (None, Some(map)) => {
            let mut walls = walls(file, &map, warnings)?;
            if let Some(mask) = path("keepout")? {
                nav2::load(&mask, warnings)?.keep_out(100, &mut walls);
            }
            return Ok(Map::Floor(Arc::new(walls)));
        }
        _ => return Err(Error::invalid("give exactly one of `map` (a file) and `grid` (rows of cells)")),
    };
    if file.get("keepout").is_some() {
        return Err(Error::invalid("`keepout` is for metric maps; draw the cells as walls instead"));
    }
    Ok(Map::Cells(Arc::new(cells)))
}

fn is_movingai(map: &Path) -> bool {
    map.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("map"))
}

fn walls(file: &Value, map: &Path, warnings: &mut Warnings) -> Result<FloorMap> {
    let unknown_is_free = file.optional("unknown_is_free", Value::flag)?.unwrap_or(false);
    // A file's shades between free and occupied are not known to be safe.
    Ok(nav2::load(map, warnings)?.walls(WallRule { unknown_is_free, lethal: 1, inscribed: 1 }, 0.0))
}

pub(super) fn place(value: &Value) -> Result<Place> {
    match value.numbers()?[..] {
        [x, y] => Ok(Place::new(x, y)),
        [x, y, yaw] => Ok(Place { yaw: Some(yaw), ..Place::new(x, y) }),
        ref other => {
            Err(Error::invalid(format!("found {} numbers; give [x, y] or [x, y, yaw]", other.len())))
        }
    }
}

fn robot(item: &Value) -> Result<Robot> {
    item.only_keys(&["name", "start", "end"])?;
    Ok(Robot {
        name: item.required("name", Value::text)?,
        start: item.required("start", place)?,
        end: item.optional("end", place)?,
    })
}

/// The goals of a file. One without a name is called after its position in the list.
pub(super) fn goals(file: &Value) -> Result<Vec<Goal>> {
    let goal = |index: usize, item: &Value| {
        item.only_keys(&["name", "at", "robots", "dwell", "after"])?;
        let robots = item.optional("robots", |robots| match robots {
            Value::List(names) if names.is_empty() => Err(Error::invalid(
                "an empty list could mean nobody or anybody; name robots, or leave it out",
            )),
            Value::List(_) => robots.list(|_, name| name.text()),
            one => Ok(vec![one.text()?]),
        })?;
        Ok(Goal {
            name: item.optional("name", Value::text)?.unwrap_or(format!("g{index}")),
            place: item.required("at", place)?,
            robots: robots.unwrap_or_default(),
            dwell: item.optional("dwell", Value::number)?.unwrap_or(0.0),
            after: item.optional("after", Value::text)?,
        })
    };
    Ok(file.optional("goals", |goals| goals.list(goal))?.unwrap_or_default())
}

/// A problem as the text of a file, without the line that names its map.
pub fn to_yaml(problem: &Problem) -> String {
    let Body { radius, max_speed, max_turn_rate, goal_tolerance, safety_margin, preferred_margin } =
        problem.body;
    let mut text = format!(
        "format: 1\nrobot_radius: {radius:?}\nmax_speed: {max_speed:?}\nmax_turn_rate: {max_turn_rate:?}\n\
         goal_tolerance: {goal_tolerance:?}\nsafety_margin: {safety_margin:?}\n\
         preferred_margin: {preferred_margin:?}\nrobots:\n"
    );
    for robot in &problem.robots {
        let end = robot.end.map_or(String::new(), |end| format!(", end: {}", place_yaml(end)));
        _ = writeln!(
            text,
            "  - {{name: {}, start: {}{end}}}",
            yaml::quote(&robot.name),
            place_yaml(robot.start)
        );
    }
    text + &goals_yaml(&problem.goals)
}

pub(super) fn goals_yaml<'a>(goals: impl IntoIterator<Item = &'a Goal>) -> String {
    let mut text = "goals:\n".to_string();
    for goal in goals {
        _ = write!(
            text,
            "  - {{name: {}, at: {}, dwell: {}",
            yaml::quote(&goal.name),
            place_yaml(goal.place),
            goal.dwell
        );
        if !goal.robots.is_empty() {
            _ = write!(
                text,
                ", robots: [{}]",
                goal.robots.iter().map(|robot| yaml::quote(robot)).collect::<Vec<_>>().join(", ")
            );
        }
        text += &goal
            .after
            .as_ref()
            .map_or("}\n".into(), |earlier| format!(", after: {}}}\n", yaml::quote(earlier)));
    }
    text
}

pub(super) fn place_yaml(place: Place) -> String {
    format!("[{}, {}{}]", place.at.x, place.at.y, place.yaw.map_or(String::new(), |yaw| format!(", {yaw}")))
}
