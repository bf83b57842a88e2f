//! Problem files.

use super::goal_file::GoalFile;
use super::problem_keys::{self, ROBOT_KEYS};
use super::work_lists::{Places, goals_yaml, job_yaml, place_yaml};
use super::yaml::{self, Value};
use super::{Warnings, angles, files, image, libmrp, movingai, nav2, premises, vehicles};
use crate::fleet::Spec;
use crate::model::{
    Battery, Body, Build, Cargo, CellMap, Error, FloorMap, Job, Map, Problem, Result, Robot, Vehicle, limits,
};
use std::collections::HashSet;
use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

impl Problem {
    /// Reads a problem file and the map that it names. libMultiRobotPlanning's input files are read too.
    ///
    /// # Errors
    /// If a file cannot be read or is not valid.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with_warnings(path, &mut Vec::new())
    }

    /// The same. What was odd about the files, but could be made sense of, is added to `warnings`.
    ///
    /// # Errors
    /// If a file cannot be read or is not valid.
    pub fn load_with_warnings(path: impl AsRef<Path>, warnings: &mut Vec<String>) -> Result<Self> {
        let path = path.as_ref();
        if image::is_image(path) {
            return Err(Error::invalid(format!(
                "{} is an image; write a problem file that names the map's YAML file under `map`",
                path.display()
            )));
        }
        files::read_text(path, yaml::FILE_BYTES, |text| {
            parse(text, path.parent().unwrap_or(Path::new("")), warnings)
        })
    }

    /// Reads the text of a problem file. The path of a map in it is relative to `folder`.
    ///
    /// ```
    /// let text = r#"
    /// grid: [".....", "@@.@@"]
    /// robots: [{name: a, start: [0, 0]}, {name: b, start: [2, 0]}]
    /// goals: [{name: far, at: [4, 0], robots: [a]}]
    /// "#;
    /// let problem = sa_recbs::Problem::from_yaml(text, ".")?;
    /// // Robot a drives four steps, and b takes one to make way.
    /// assert_eq!(sa_recbs::plan(&problem, &Default::default())?.flowtime, 5.0);
    /// # Ok::<(), sa_recbs::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the text or the map is not valid.
    pub fn from_yaml(text: &str, folder: impl AsRef<Path>) -> Result<Self> {
        parse(text, folder.as_ref(), &mut Vec::new())
    }

    /// This problem with the goals and jobs of a file in place of its own. The file may name its `places`.
    /// What was odd about the file, but could be made sense of, is added to `warnings`.
    ///
    /// ```
    /// use sa_recbs::{GoalFile, Problem};
    ///
    /// let site = Problem::load("examples/warehouse.yaml")?;
    /// let problem = site.with_goals(&GoalFile::new("examples/goals.csv"), &mut Vec::new())?;
    /// # Ok::<(), sa_recbs::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the file cannot be read or is not valid. For a table, the message names the row.
    pub fn with_goals(&self, file: &GoalFile, warnings: &mut Vec<String>) -> Result<Self> {
        let work = file.load(&Places(self.places.clone()), warnings)?;
        let checked = work.into_goals(warnings).and_then(|goals| {
            let problem = Self { goals, ..self.clone() };
            problem.validate()?;
            Ok(problem)
        });
        checked.map_err(|error| error.within(file.path.display()))
    }
}

/// Of either kind.
pub fn load_map(path: &Path, warnings: &mut Warnings) -> Result<Map> {
    if is_movingai(path) {
        return Ok(Map::Cells(Arc::new(movingai::load_map(path)?)));
    }
    Ok(Map::Floor(Arc::new(nav2::load_walls(path, false, warnings)?)))
}

/// The walls of a problem file's metric map, without its keep-out zones. Loading the problem gives the warnings.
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
    problem_keys::check(file)?;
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
    let (places, usual) = (Places::of(file)?, capacity(file)?.unwrap_or(Cargo::default().capacity));
    let robots = file.required("robots", |robots| robots.list(|_, item| robot(item, &places, usual)))?;
    Vehicle::check_distinct(robots.iter().filter_map(|robot| robot.vehicle.as_deref()))?;
    let work = places.work(file)?;
    let (premises, map) = (premises::read(file, &places, folder, warnings)?, map(file, folder, warnings)?);
    if let Map::Floor(floor) = &map {
        premises.check_on(floor.frame)?;
    }
    let all = places.described().chain(robots.iter().flat_map(Robot::places)).chain(premises.berths());
    warnings.extend(angles::doubt_in_yaml(all.chain(work.doubtful_places())));
    let goals = work.into_goals(warnings)?;
    Ok(Problem { robots, goals, map, body, places: places.0, premises: Arc::new(premises) })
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
    nav2::load_walls(map, unknown_is_free, warnings)
}

fn capacity(item: &Value) -> Result<Option<f64>> {
    let capacity = item.optional("capacity", Value::number)?;
    limits::check_range("capacity", capacity.unwrap_or(0.0), limits::LOAD).map(|()| capacity)
}

fn robot(item: &Value, places: &Places, usual_capacity: f64) -> Result<Robot> {
    item.only_keys(&ROBOT_KEYS)?;
    let Spec { build, capacity, battery } = spec(item)?;
    Ok(Robot {
        name: item.required("name", Value::text)?,
        start: item.required("start", |start| places.read(start))?,
        end: item.optional("end", |end| places.read(end))?,
        cargo: Cargo { capacity: capacity.unwrap_or(usual_capacity), load: 0.0 },
        build,
        battery,
        vehicle: vehicles::read(item)?,
    })
}

pub(super) fn spec(robot: &Value) -> Result<Spec> {
    let number = |key: &str| robot.optional(key, Value::number);
    let build = Build {
        radius: number("robot_radius")?,
        max_speed: number("max_speed")?,
        max_turn_rate: number("max_turn_rate")?,
    };
    build.on(Body::USUAL).validate()?;
    Ok(Spec { build, capacity: capacity(robot)?, battery: robot.optional("battery", battery)? })
}

fn battery(item: &Value) -> Result<Battery> {
    item.only_keys(&["level", "range", "charge_time", "reserve"])?;
    let battery = Battery {
        level: item.optional("level", Value::number)?.unwrap_or(1.0),
        range: item.required("range", Value::number)?,
        charge_time: item.required("charge_time", Value::number)?,
        reserve: item.optional("reserve", Value::number)?.unwrap_or(Battery::USUAL_RESERVE),
    };
    battery.validate().map(|()| battery)
}

fn robot_yaml(robot: &Robot, has_jobs: bool) -> String {
    let end = robot.end.map_or(String::new(), |end| format!(", end: {}", place_yaml(end)));
    let own = yaml::given_numbers([
        ("capacity", has_jobs.then_some(robot.cargo.capacity)),
        ("robot_radius", robot.build.radius),
        ("max_speed", robot.build.max_speed),
        ("max_turn_rate", robot.build.max_turn_rate),
    ]);
    let battery = robot.battery.map_or(String::new(), |Battery { level, range, charge_time, reserve }| {
        format!(
            ", battery: {{level: {level}, range: {range}, charge_time: {charge_time}, reserve: {reserve}}}"
        )
    });
    let vehicle = robot.vehicle.as_deref().map(vehicles::to_yaml).unwrap_or_default();
    format!(
        "  - {{name: {}, start: {}{end}{own}{battery}{vehicle}}}\n",
        yaml::quote(&robot.name),
        place_yaml(robot.start)
    )
}

/// A problem as the text of a file, without the line that names its map. A job that lacks some of its stops becomes
/// plain goals.
pub fn to_yaml(problem: &Problem) -> String {
    let Body { radius, max_speed, max_turn_rate, goal_tolerance, safety_margin, preferred_margin } =
        problem.body;
    let mut text = format!(
        "format: 1\nrobot_radius: {radius:?}\nmax_speed: {max_speed:?}\nmax_turn_rate: {max_turn_rate:?}\n\
         goal_tolerance: {goal_tolerance:?}\nsafety_margin: {safety_margin:?}\n\
         preferred_margin: {preferred_margin:?}\nrobots:\n"
    );
    let has_jobs = problem.has_jobs();
    text.extend(problem.robots.iter().map(|robot| robot_yaml(robot, has_jobs)));
    text += &premises::to_yaml(&problem.premises);
    let names: HashSet<&String> = problem.goals.iter().map(|goal| &goal.name).collect();
    let is_whole = |job: &Arc<Job>| (0..job.stops.len()).all(|index| names.contains(&job.stop_name(index)));
    text += &goals_yaml(problem.goals.iter().filter(|goal| !goal.job().is_some_and(is_whole)));
    for (index, job) in problem.jobs().filter(|job| is_whole(job)).enumerate() {
        _ = writeln!(text, "{}  - {{{}}}", if index == 0 { "jobs:\n" } else { "" }, job_yaml(job));
    }
    text
}
