//! Reading another node's parameters, and what those of Nav2's controller server and local costmap mean.

use crate::fleet::Profile;
use crate::io::yaml::{self, Value};
use crate::model::{Result, limits};
use crate::ros::shell::Shell;
use r2r::rcl_interfaces::srv::GetParameters;
use r2r::{Client, QosProfile};

/// The parameter with the top speed, for Pure Pursuit, MPPI, DWB and the graceful controller.
const SPEEDS: [&str; 4] = ["desired_linear_vel", "vx_max", "max_vel_x", "v_linear_max"];

/// Another node's parameters. A question to a node that is not there is never answered.
pub struct Remote(Client<GetParameters::Service>);

impl Remote {
    pub fn new(shell: &mut Shell, node: &str) -> Result<Self> {
        shell.client(&format!("{node}/get_parameters"), QosProfile::parameters()).map(Self)
    }

    /// One at a time, because a node answers nothing if one of several is not declared.
    pub async fn get(&self, name: &str) -> Option<Value> {
        r2r::Node::is_available(&self.0).ok()?.await.ok()?;
        let answer = self.0.request(&GetParameters::Request { names: vec![name.into()] }).ok()?.await.ok()?;
        let value = answer.values.into_iter().next()?;
        // The numbers of rcl_interfaces/ParameterType.
        match value.type_ {
            1 => Some(Value::Flag(value.bool_value)),
            2 => Some(Value::Whole(value.integer_value)),
            3 => Some(Value::Number(value.double_value)),
            4 => Some(Value::Text(value.string_value)),
            9 => Some(Value::List(value.string_array_value.into_iter().map(Value::Text).collect())),
            _ => None,
        }
    }

    pub async fn number(&self, name: &str) -> Option<f64> {
        self.get(name).await?.number().ok().filter(|number| number.is_finite())
    }

    pub async fn flag(&self, name: &str) -> Option<bool> {
        self.get(name).await?.flag().ok()
    }

    pub async fn text(&self, name: &str) -> Option<String> {
        self.get(name).await?.text().ok()
    }

    /// A list of names, or names with blanks between.
    pub async fn names(&self, name: &str) -> Vec<String> {
        match self.get(name).await {
            Some(Value::Text(names)) => names.split_whitespace().map(String::from).collect(),
            Some(list) => list.list(|_, name| name.text()).unwrap_or_default(),
            None => Vec::new(),
        }
    }

    /// The plugin with this id, or if that is empty the first in a list.
    pub async fn plugin(&self, list: &str, id: &str) -> Option<String> {
        if id.is_empty() { self.names(list).await.into_iter().next() } else { Some(id.into()) }
    }
}

/// The controller and the goal checker that drive a robot; empty for the server's only one.
#[derive(Clone, Debug, Default)]
pub struct Plugins {
    pub controller: String,
    pub goal_checker: String,
}

/// The tolerances and the speed of a controller server.
pub async fn read_controller(server: &Remote, plugins: &Plugins) -> Profile {
    let mut profile = Profile::default();
    if let Some(checker) = server.plugin("goal_checker_plugins", &plugins.goal_checker).await {
        profile.tolerance = server.number(&format!("{checker}.xy_goal_tolerance")).await;
        profile.yaw_tolerance = server.number(&format!("{checker}.yaw_goal_tolerance")).await;
    }
    if let Some(controller) = server.plugin("controller_plugins", &plugins.controller).await {
        for name in SPEEDS {
            profile.speed = server.number(&format!("{controller}.{name}")).await;
            if profile.speed.is_some() {
                break;
            }
        }
    }
    profile
}

/// The circle round a costmap's footprint, which counts instead of its `robot_radius` if it has one.
pub async fn read_radius(costmap: &Remote) -> Option<f64> {
    let corners = costmap.text("footprint").await.and_then(|text| yaml::parse(&text).ok());
    let corners =
        corners.and_then(|corners| corners.list(|_, corner| corner.numbers()).ok()).unwrap_or_default();
    let reaches = corners.iter().map(|corner| corner.iter().fold(0.0, |sum: f64, part| sum.hypot(*part)));
    match reaches.reduce(f64::max) {
        Some(radius) => Some(radius).filter(|radius| limits::RADIUS.contains(radius)),
        None => costmap.number("robot_radius").await,
    }
}
