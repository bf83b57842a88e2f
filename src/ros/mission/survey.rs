//! Gathers the facts that `mission check` judges, from the planner and from each robot's Nav2.

use super::{PATIENCE, wait};
use crate::fleet::Profile;
use crate::map::Occupancy;
use crate::model::{Error, Result, Worded};
use crate::ros::convert;
use crate::ros::grids::Grids;
use crate::ros::nav2::settings::{self, Plugins, Remote};
use crate::ros::poses::{PoseConfig, PoseInput, Source};
use crate::ros::shell::{BEST_EFFORT, Inbox, LATCHED, Shell};
use crate::ros::transforms::Transforms;
use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use r2r::QosProfile;
use r2r::lifecycle_msgs::srv::GetState;
use r2r::sa_recbs::msg::{DriveStatus, MissionStatus};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

/// In seconds: how long every node gets to be found and to answer, and how long a sensor to send.
const LONGEST_SURVEY: f64 = 12.0;
const SHORTEST_SURVEY: f64 = 2.0;
const SENSOR_TIME: f64 = 3.0;

/// What the planner's parameters say.
pub struct Planner {
    pub robots: Vec<String>,
    /// For each robot.
    pub radii: HashMap<String, f64>,
    pub safety_margin: f64,
    pub preferred_margin: f64,
    pub uses_sim_time: bool,
    pub map_topic: String,
    pub poses: PoseConfig,
}

impl Planner {
    pub fn radius(&self, robot: &str) -> f64 {
        self.radii.get(robot).copied().unwrap_or(0.0)
    }
}

pub struct Server {
    pub profile: Profile,
    /// Of its controller plugin.
    pub class: String,
    pub lookahead: Option<f64>,
    pub goal_checker: String,
    pub uses_sim_time: Option<bool>,
}

/// A topic that one of Nav2's parameters names.
pub struct Input {
    pub parameter: String,
    /// In full.
    pub topic: String,
    pub is_alive: bool,
}

pub struct Costmap {
    pub radius: Option<f64>,
    pub sensors: Vec<Input>,
    pub uses_sim_time: Option<bool>,
}

/// `None` is what has not answered.
pub struct Robot {
    pub name: String,
    /// In full.
    pub namespace: String,
    pub has_adapter: bool,
    /// The label of the controller server's lifecycle state.
    pub state: Option<String>,
    pub server: Option<Server>,
    pub costmap: Option<Costmap>,
    /// What its collision monitor takes its footprint from.
    pub footprints: Vec<Input>,
    pub amcl_uses_sim_time: Option<bool>,
    pub map: Option<Arc<Occupancy>>,
    /// Why the planner would get no pose; empty if it gets one.
    pub pose_trouble: String,
    pub deviation: f64,
    /// How far its transforms' stamps are ahead of the planner's clock, in seconds.
    pub clock_offset: Option<f64>,
}

pub struct Survey {
    pub planner: Planner,
    pub map: Option<Arc<Occupancy>>,
    pub robots: Vec<Robot>,
}

/// An answer that may never come.
struct Asked<T> {
    question: Option<LocalBoxFuture<'static, Option<T>>>,
    answer: Option<T>,
}

impl<T> Asked<T> {
    fn new(question: impl Future<Output = Option<T>> + 'static) -> Self {
        Self { question: Some(question.boxed_local()), answer: None }
    }

    /// Returns whether it has come.
    fn poll(&mut self) -> bool {
        if let Some(answer) = self.question.as_mut().and_then(FutureExt::now_or_never) {
            self.question = None;
            self.answer = answer;
        }
        self.question.is_none()
    }
}

/// The questions to one robot, and its topics.
struct Inquiry {
    robot: Robot,
    state: Asked<String>,
    server: Asked<Server>,
    costmap: Asked<Costmap>,
    footprints: Asked<Vec<Input>>,
    amcl: Asked<bool>,
    reports: Inbox<DriveStatus>,
    map: Grids,
    poses: PoseInput,
}

fn input(parameter: String, topic: &str, namespace: &str) -> Input {
    let topic = if topic.starts_with('/') { topic.into() } else { format!("{namespace}/{topic}") };
    Input { parameter, topic, is_alive: false }
}

async fn read_planner(node: Remote) -> Option<Planner> {
    let (robots, usual, mut radii) =
        (node.names("robots").await, node.number("robot_radius").await?, HashMap::new());
    for robot in &robots {
        radii.insert(robot.clone(), node.number(&format!("{robot}.robot_radius")).await.unwrap_or(usual));
    }
    Some(Planner {
        robots,
        radii,
        safety_margin: node.number("safety_margin").await?,
        preferred_margin: node.number("preferred_margin").await?,
        uses_sim_time: node.flag("use_sim_time").await?,
        map_topic: node.text("map_topic").await?,
        poses: PoseConfig {
            source: Source::from_word(&node.text("pose_source").await?.to_lowercase()).ok()?,
            topic: node.text("pose_topic").await?,
            tf_topic: node.text("tf_topic").await?,
            base_frame: node.text("base_frame").await?,
        },
    })
}

async fn read_server(node: Remote) -> Option<Server> {
    let controller = node.plugin("controller_plugins", "").await.unwrap_or_default();
    let is_scaled =
        node.flag(&format!("{controller}.use_velocity_scaled_lookahead_dist")).await == Some(true);
    let lookahead = if is_scaled { "max_lookahead_dist" } else { "lookahead_dist" };
    Some(Server {
        profile: settings::read_controller(&node, &Plugins::default()).await,
        class: node.text(&format!("{controller}.plugin")).await.unwrap_or_default(),
        lookahead: node.number(&format!("{controller}.{lookahead}")).await,
        goal_checker: node.plugin("goal_checker_plugins", "").await.unwrap_or_default(),
        uses_sim_time: node.flag("use_sim_time").await,
    })
}

async fn read_costmap(node: Remote, namespace: String) -> Option<Costmap> {
    let mut sensors = Vec::new();
    for layer in node.names("plugins").await {
        if node.flag(&format!("{layer}.enabled")).await == Some(false) {
            continue;
        }
        for source in node.names(&format!("{layer}.observation_sources")).await {
            let parameter = format!("{layer}.{source}.topic");
            let topic = node.text(&parameter).await.unwrap_or(source);
            sensors.push(input(parameter, &topic, &namespace));
        }
    }
    Some(Costmap {
        radius: settings::read_radius(&node).await,
        sensors,
        uses_sim_time: node.flag("use_sim_time").await,
    })
}

async fn read_footprints(node: Remote, namespace: String) -> Option<Vec<Input>> {
    let mut footprints = Vec::new();
    for polygon in node.names("polygons").await {
        let parameter = format!("{polygon}.footprint_topic");
        let topic = node.text(&parameter).await.filter(|topic| !topic.is_empty());
        footprints.extend(topic.map(|topic| input(parameter, &topic, &namespace)));
    }
    Some(footprints)
}

impl Inquiry {
    fn new(shell: &mut Shell, planner: &Planner, name: &str) -> Result<Self> {
        let namespace = shell.resolve(name);
        let lifecycle = shell.client::<GetState::Service>(
            &format!("{name}/controller_server/get_state"),
            QosProfile::services_default(),
        )?;
        let mut node = |node: &str| Remote::new(shell, &format!("{name}/{node}"));
        let amcl = node("amcl")?;
        Ok(Self {
            state: Asked::new(async move {
                r2r::Node::is_available(&lifecycle).ok()?.await.ok()?;
                Some(lifecycle.request(&GetState::Request::default()).ok()?.await.ok()?.current_state.label)
            }),
            server: Asked::new(read_server(node("controller_server")?)),
            costmap: Asked::new(read_costmap(
                node("local_costmap/local_costmap")?,
                format!("{namespace}/local_costmap"),
            )),
            footprints: Asked::new(read_footprints(node("collision_monitor")?, namespace.clone())),
            amcl: Asked::new(async move { amcl.flag("use_sim_time").await }),
            reports: shell.subscribe(&format!("{name}/drive_status"), BEST_EFFORT)?,
            map: Grids::latched(shell, &format!("{name}/map"))?,
            poses: PoseInput::new(shell, &planner.poses, name)?,
            robot: Robot {
                name: name.into(),
                namespace,
                has_adapter: false,
                state: None,
                server: None,
                costmap: None,
                footprints: Vec::new(),
                amcl_uses_sim_time: None,
                map: None,
                pose_trouble: String::new(),
                deviation: 0.0,
                clock_offset: None,
            },
        })
    }

    /// Returns whether all has come that a robot must have. Not every robot has AMCL or a collision monitor.
    fn poll(&mut self, shell: &mut Shell, tree: Option<&Transforms>, frame: &str) -> Result<bool> {
        self.robot.has_adapter |= self.reports.by_ref().count() > 0;
        self.map.receive(shell.uptime());
        self.poses.adapt(shell)?;
        self.poses.receive(shell.uptime());
        self.poses.take(tree, frame);
        self.footprints.poll();
        self.amcl.poll();
        let answers = [self.state.poll(), self.server.poll(), self.costmap.poll()];
        Ok(answers == [true; 3] && self.robot.has_adapter && self.poses.trouble.is_empty())
    }

    fn finish(self, tree: Option<&Transforms>, planner_time: Option<u64>) -> Robot {
        let stamp = self.poses.tree().or(tree).and_then(|tree| tree.last_stamp).filter(|&stamp| stamp > 0);
        Robot {
            state: self.state.answer,
            server: self.server.answer,
            costmap: self.costmap.answer,
            footprints: self.footprints.answer.unwrap_or_default(),
            amcl_uses_sim_time: self.amcl.answer,
            map: self.map.latest.map(|(grid, _)| grid),
            deviation: self.poses.deviation,
            clock_offset: stamp.zip(planner_time).map(|(stamp, now)| (stamp as f64 - now as f64) * 1e-9),
            pose_trouble: self.poses.trouble,
            ..self.robot
        }
    }
}

pub fn survey(shell: &mut Shell, planner_node: &str) -> Result<Survey> {
    let node = Remote::new(shell, planner_node)?;
    let planner = wait(shell, PATIENCE, planner_node, read_planner(node).map(Ok))?;
    let planner = planner
        .ok_or_else(|| Error::invalid(format!("the node {planner_node:?} is no planner of this release")))?;
    let mut map = Grids::latched(shell, &planner.map_topic)?;
    let mut tree = planner
        .poses
        .has_shared_tree()
        .then(|| Transforms::new(shell, &planner.poses.tf_topic))
        .transpose()?;
    let mut statuses: Inbox<MissionStatus> = shell.subscribe("mission_status", LATCHED)?;
    let mut inquiries =
        planner.robots.iter().map(|name| Inquiry::new(shell, &planner, name)).collect::<Result<Vec<_>>>()?;
    let (mut began, mut planner_time) = (shell.uptime(), None);
    let deadline = began + LONGEST_SURVEY + 0.1 * inquiries.len() as f64;
    while shell.spin(Duration::from_millis(10))
        && shell.uptime() < deadline
        && shell.uptime() < began + SHORTEST_SURVEY
    {
        map.receive(shell.uptime());
        planner_time = statuses
            .by_ref()
            .last()
            .map(|status| convert::nanoseconds(&status.header.stamp))
            .or(planner_time);
        if let Some(tree) = &mut tree {
            tree.receive();
        }
        let mut is_whole = map.latest.is_some();
        for inquiry in &mut inquiries {
            is_whole &=
                inquiry.poll(shell, tree.as_ref(), map.latest.as_ref().map_or("map", |(_, frame)| frame))?;
        }
        // What is optional gets a while longer, from when the rest has come.
        if !is_whole {
            began = shell.uptime();
        }
    }
    let mut robots: Vec<Robot> =
        inquiries.into_iter().map(|inquiry| inquiry.finish(tree.as_ref(), planner_time)).collect();
    listen(shell, &mut robots)?;
    Ok(Survey { planner, map: map.latest.map(|(grid, _)| grid), robots })
}

/// Finds out on which of Nav2's inputs anything comes.
fn listen(shell: &mut Shell, robots: &mut [Robot]) -> Result<()> {
    let mut listeners = Vec::new();
    for Robot { costmap, footprints, .. } in robots {
        for input in costmap.iter_mut().flat_map(|costmap| &mut costmap.sensors).chain(footprints) {
            let publishers = shell.node.get_publishers_info_by_topic(&input.topic, false).unwrap_or_default();
            match publishers
                .first()
                .map(|first| shell.node.subscribe_raw(&input.topic, &first.topic_type, BEST_EFFORT))
            {
                Some(Ok(messages)) => listeners.push((input, Inbox::new(messages))),
                // It is published in a type that this program cannot read.
                Some(Err(_)) => input.is_alive = true,
                None => {}
            }
        }
    }
    let deadline = shell.uptime() + SENSOR_TIME;
    while !listeners.is_empty() && shell.spin(Duration::from_millis(10)) && shell.uptime() < deadline {
        listeners.retain_mut(|(input, messages)| {
            input.is_alive = messages.next().is_some();
            !input.is_alive
        });
    }
    Ok(())
}
