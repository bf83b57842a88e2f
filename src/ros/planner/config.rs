//! The planner's parameters, checked.

use super::specs;
use crate::fleet::Settings;
use crate::io::Warnings;
use crate::io::site_file::{self, SiteFile};
use crate::io::yaml::Value;
use crate::map::{WallRule, Zoning};
use crate::model::{
    Body, Effort, Error, Objective, Options, Result, Solver, Worded, check_names, check_ros_name, limits,
};
use crate::mqtt::Vehicles;
use crate::ros::parameters::{Parameters, none_live};
use crate::ros::poses::{PoseConfig, Source};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

pub const DEFAULTS: &str = include_str!("../../../config/planner.yaml");
pub const TIME_LIMIT: RangeInclusive<f64> = 0.001..=60.0;
const PERIOD: RangeInclusive<f64> = 0.05..=1e6;
/// Each takes several DDS endpoints.
const MOST_ROBOTS: usize = 500;

pub struct Config {
    pub settings: Settings,
    pub options: Options,
    /// For the plans while jobs are open.
    pub job_options: Options,
    pub map_topic: String,
    pub keepout_topic: String,
    pub costmap_topic: String,
    pub wall_rule: WallRule,
    pub poses: PoseConfig,
    pub state_file: Option<PathBuf>,
    pub site: SiteFile,
    pub battery_topic: String,
    pub speed_limit_topic: String,
    pub speed_filter_info_topic: String,
    pub door_state_topic: String,
    pub door_request_topic: String,
}

/// The parameters that can change while the node runs.
#[derive(Default)]
pub struct Live {
    pub robots: Vec<String>,
    pub accept_clicked_goals: bool,
    pub show_roadmap: bool,
    /// `None`: to suit the whole floor.
    pub text_size: Option<f64>,
}

pub fn check_live(name: &str, value: &Value) -> Result<()> {
    match name {
        "robots" => robots(value).map(drop),
        "accept_clicked_goals" | "show_roadmap" => Ok(()),
        "marker_text_size" => text_size(value).map(drop),
        _ => match specs::range_of(name) {
            Some(range) => limits::check_range("it", value.number()?, range),
            None => none_live(name, value),
        },
    }
}

fn robots(value: &Value) -> Result<Vec<String>> {
    let names = value.list(|_, name| name.text())?;
    limits::check_count("robots", names.len(), MOST_ROBOTS)?;
    check_names("robot", names.iter().map(String::as_str))?;
    names.iter().try_for_each(|name| check_ros_name(name))?;
    Ok(names)
}

fn text_size(value: &Value) -> Result<Option<f64>> {
    let size = value.number()?;
    limits::check_range("it", size, 0.0..=100.0)?;
    Ok((size > 0.0).then_some(size))
}

impl Live {
    /// Vehicles are on the list without being named there.
    pub fn with_vehicles(mut self, vehicles: Option<&Vehicles>) -> Self {
        for name in vehicles.into_iter().flat_map(|vehicles| vehicles.master.names()) {
            if !self.robots.contains(name) {
                self.robots.push(name.clone());
            }
        }
        self
    }

    pub fn read(parameters: &Parameters) -> Result<Self> {
        Ok(Self {
            robots: parameters.get("robots", robots)?,
            accept_clicked_goals: parameters.get("accept_clicked_goals", Value::flag)?,
            show_roadmap: parameters.get("show_roadmap", Value::flag)?,
            text_size: parameters.get("marker_text_size", text_size)?,
        })
    }
}

impl Config {
    pub fn has_speed_limits(&self) -> bool {
        Zoning::new(&self.site.premises, 0.0).has_speed_limits || !self.speed_filter_info_topic.is_empty()
    }

    pub fn read(parameters: &Parameters, warnings: &mut Warnings) -> Result<Self> {
        let poses = poses(parameters)?;
        let options = options(parameters)?;
        let wall_rule = WallRule {
            unknown_is_free: parameters.get("unknown_is_free", Value::flag)?,
            lethal: parameters.number("lethal_cost", 1.0..=100.0)? as i8,
            inscribed: parameters.number("inscribed_cost", 1.0..=100.0)? as i8,
        };
        let site = parameters.get("site_file", |path| match path.text()? {
            none if none.is_empty() => Ok(SiteFile::default()),
            path => site_file::load(path.as_ref(), warnings),
        })?;
        let speed_filter_info_topic = parameters.text("speed_filter_info_topic")?;
        if site.premises.speed_mask.is_some() && !speed_filter_info_topic.is_empty() {
            return Err(Error::invalid(
                "both site_file and speed_filter_info_topic give a speed mask; leave one out",
            ));
        }
        Ok(Self {
            site,
            speed_filter_info_topic,
            battery_topic: parameters.text("battery_topic")?,
            speed_limit_topic: parameters.text("speed_limit_topic")?,
            door_state_topic: parameters.text("door_state_topic")?,
            door_request_topic: parameters.text("door_request_topic")?,
            settings: settings(parameters, poses.source)?,
            job_options: Options {
                solver: Solver::Auto,
                objective: parameters.word("job_objective", Objective::from_word)?,
                ..options.clone()
            },
            options,
            map_topic: parameters.text("map_topic")?,
            keepout_topic: parameters.text("keepout_topic")?,
            costmap_topic: parameters.text("costmap_topic")?,
            wall_rule,
            poses,
            state_file: parameters.given_text("state_file")?.map(PathBuf::from),
        })
    }
}

fn poses(parameters: &Parameters) -> Result<PoseConfig> {
    let poses = PoseConfig {
        source: parameters.word("pose_source", Source::from_word)?,
        topic: parameters.text("pose_topic")?,
        tf_topic: parameters.text("tf_topic")?,
        base_frame: parameters.text("base_frame")?,
    };
    let per_robot = if poses.source == Source::Tf {
        // A blank stands in for a name, to see whether the name gets into the frame.
        poses.base_frame(" ").contains(' ') || poses.tf_topic.contains("{robot}")
    } else {
        poses.topic.contains("{robot}")
    };
    if !per_robot && Live::read(parameters)?.robots.len() > 1 {
        return Err(Error::invalid(
            "all robots would have the same pose; put {robot} into parameter pose_topic, tf_topic or base_frame",
        ));
    }
    Ok(poses)
}

fn options(parameters: &Parameters) -> Result<Options> {
    Ok(Options {
        solver: parameters.word("solver", |word| {
            Solver::from_word(word)
                .ok()
                .filter(|&solver| solver != Solver::Optimal)
                .ok_or(format!("{word:?} is none of auto, paper"))
        })?,
        objective: parameters.word("objective", Objective::from_word)?,
        effort: parameters.word("effort", Effort::from_word)?,
        time_limit: Duration::from_secs_f64(parameters.number("time_limit", TIME_LIMIT)?),
        threads: parameters.number("threads", 0.0..=1024.0)? as usize,
        ..Options::default()
    })
}

fn settings(parameters: &Parameters, source: Source) -> Result<Settings> {
    let body = Body {
        radius: parameters.number("robot_radius", limits::RADIUS)?,
        max_speed: parameters.number("max_speed", limits::SPEED)?,
        max_turn_rate: parameters.number("max_turn_rate", limits::SPEED)?,
        goal_tolerance: parameters.number("goal_tolerance", limits::MARGIN)?,
        safety_margin: parameters.number("safety_margin", limits::MARGIN)?,
        preferred_margin: parameters.number("preferred_margin", limits::MARGIN)?,
    };
    // A negative one is chosen to suit the source.
    let pose_lag = match parameters.number("pose_lag", -1e6..=10.0)? {
        given @ 0.0.. => given,
        _ if source == Source::PoseWithCovariance => 0.25,
        _ => 0.0,
    };
    Ok(Settings {
        body,
        localisation_error: parameters.number("localisation_error", 0.0..=body.safety_margin)?,
        horizon_time: parameters.number("clearance_horizon", PERIOD)?,
        stray_distance: parameters.number("stray_distance", body.goal_tolerance + 0.08..=100.0)?,
        stall_timeout: parameters.number("stall_timeout", PERIOD)?,
        obstacle_patience: parameters.number("obstacle_patience", PERIOD)?,
        obstacle_memory: parameters.number("obstacle_memory", PERIOD)?,
        pose_timeout: parameters.number("pose_timeout", PERIOD)?,
        pose_lag,
        retry_period: parameters.number("retry_period", PERIOD)?,
        goal_patience: parameters.number("goal_patience", 0.0..=1e9)?,
        job_patience: parameters.number("job_patience", 1.0..=1e9)?,
        capacity: parameters.number("capacity", limits::LOAD)?,
        mimes_actions: false,
    })
}
