//! The `planner` node: topics and services round the supervisor.

mod config;
mod desk;
mod maps;
mod markers;
mod poses;
mod reports;
mod robot;
mod service;
mod task;
mod transforms;

use super::convert;
use super::parameters::Parameters;
use super::shell::{self, Every, Inbox, LATCHED, Outbox, RELIABLE, Shell};
use crate::fleet::{MissionState, Order, Supervisor};
use crate::io::{mission_file, problem_file};
use crate::model::{Error, Goal, Map, Place, Plan, Point, Result};
use config::{Config, Live};
use desk::{Desk, Ticket};
use maps::Maps;
use nalgebra::Isometry3;
use r2r::diagnostic_msgs::msg::DiagnosticArray;
use r2r::geometry_msgs::msg::{PointStamped, PoseStamped};
use r2r::sa_recbs::msg::MissionStatus;
use r2r::sa_recbs::srv::{GetProblem, PlanPaths};
use r2r::std_msgs::msg::Header;
use r2r::std_srvs::srv::Trigger;
use r2r::visualization_msgs::msg::MarkerArray;
use r2r::{QosProfile, ServiceRequest};
use robot::RobotLink;
use std::process::ExitCode;
use std::time::Duration;
use transforms::Transforms;

/// Deep enough that DDS holds a whole burst of requests until each gets its answer.
const SERVICE: QosProfile = QosProfile::services_default().keep_last(512);

/// In seconds: a map that has not come by then is worth a warning.
const MAP_PATIENCE: f64 = 5.0;

/// The plans that the markers show.
#[derive(Default)]
struct Shown {
    plan: Plan,
    preview: Option<Plan>,
}

struct Inputs {
    plan_paths: Inbox<ServiceRequest<PlanPaths::Service>>,
    stop: Inbox<ServiceRequest<Trigger::Service>>,
    resume: Inbox<ServiceRequest<Trigger::Service>>,
    last_problem: Inbox<ServiceRequest<GetProblem::Service>>,
    clicked_points: Inbox<PointStamped>,
    clicked_poses: Inbox<PoseStamped>,
}

struct Outputs {
    status: Outbox<MissionStatus>,
    markers: Outbox<MarkerArray>,
    diagnostics: Outbox<DiagnosticArray>,
    ticks: Every,
    reports: Every,
    checkups: Every,
    complaints: Every,
    /// For trying again after a failure.
    saves: Every,
    /// What was last published: the mission's state, the plan's id and the picture.
    last: (Option<(MissionState, u64)>, MarkerArray),
}

struct Planner {
    shell: Shell,
    parameters: Parameters,
    config: Config,
    live: Live,
    supervisor: Supervisor,
    maps: Maps,
    shared_tree: Option<Transforms>,
    /// In the supervisor's order. A removed robot keeps its topics, so that it is seen to halt.
    robots: Vec<RobotLink>,
    inputs: Inputs,
    outputs: Outputs,
    desk: Desk,
    shown: Shown,
    /// The goals for which the last request was refused, and why.
    refused: Vec<(Point, String)>,
    saved_revision: u64,
    save_failure: Option<String>,
}

/// Runs the `planner` node.
pub fn main() -> ExitCode {
    shell::run("planner", |shell| Planner::new(shell)?.run())
}

impl Planner {
    fn new(mut shell: Shell) -> Result<Self> {
        let parameters = Parameters::declare(&mut shell, config::DEFAULTS, config::check_live)?;
        let config = Config::read(&parameters)?;
        let mut supervisor = Supervisor::new(config.settings);
        if let Some(path) = &config.state_file {
            if path.exists() {
                supervisor.restore(mission_file::load_state(path, &config.options)?);
            }
            mission_file::save_state(path, supervisor.ledger())?;
        }
        let maps = Maps::new(&mut shell, &config)?;
        let shared_tree = config
            .poses
            .has_shared_tree()
            .then(|| Transforms::new(&mut shell, &config.poses.tf_topic))
            .transpose()?;
        let live = Live::read(&parameters)?;
        // Before the services, so that a client that has found those finds the robots' topics too.
        let robots = live
            .robots
            .iter()
            .map(|name| RobotLink::new(&mut shell, &config.poses, name))
            .collect::<Result<_>>()?;
        supervisor.set_robots(&live.robots);
        let outputs = Outputs {
            status: shell.advertise("mission_status", LATCHED)?,
            markers: shell.advertise("plan_markers", LATCHED)?,
            diagnostics: shell.advertise("/diagnostics", RELIABLE)?,
            ticks: Every::new(0.005),
            reports: Every::new(0.2),
            checkups: Every::new(1.0),
            complaints: Every::new(1.0),
            saves: Every::new(5.0),
            last: Default::default(),
        };
        let inputs = Inputs {
            clicked_points: shell.subscribe("clicked_point", RELIABLE.keep_last(10))?,
            clicked_poses: shell.subscribe("goal_pose", RELIABLE.keep_last(10))?,
            stop: Inbox::new(shell.node.create_service("stop", SERVICE)?),
            resume: Inbox::new(shell.node.create_service("resume", SERVICE)?),
            last_problem: Inbox::new(shell.node.create_service("last_problem", SERVICE)?),
            plan_paths: Inbox::new(shell.node.create_service("plan_paths", SERVICE)?),
        };
        let (desk, shown, refused, saved_revision, save_failure) = Default::default();
        Ok(Self {
            shell,
            parameters,
            config,
            live,
            supervisor,
            maps,
            shared_tree,
            robots,
            inputs,
            outputs,
            desk,
            shown,
            refused,
            saved_revision,
            save_failure,
        })
    }

    fn run(mut self) -> Result<()> {
        self.shell.info(&format!("ready for {} robots", self.live.robots.len()));
        while self.shell.spin(Duration::from_millis(if self.desk.is_busy() { 1 } else { 20 })) {
            self.receive()?;
            self.serve();
            // With many robots, messages come far more often than there is anything new to decide.
            if self.outputs.ticks.is_due(self.shell.uptime()) || self.desk.is_busy() {
                self.observe();
                self.collect();
                self.supervisor.tick(self.shell.now().as_secs_f64());
                self.save_state();
                self.publish();
                self.dispatch();
            }
        }
        // The state file keeps the open goals: this is no end of the mission.
        self.cancel(true, "the planner is shutting down");
        self.supervisor.stop();
        self.publish_stretches();
        self.shell.linger();
        Ok(())
    }

    fn header(&self) -> Header {
        convert::header(&self.maps.frame, self.shell.now())
    }

    /// A warning that could come in floods.
    fn complain(&mut self, text: String) {
        if self.outputs.complaints.is_due(self.shell.uptime()) {
            self.shell.warn(&text);
        }
    }

    fn receive(&mut self) -> Result<()> {
        if self.parameters.take_change() {
            let before = std::mem::replace(&mut self.live, Live::read(&self.parameters)?);
            // A robot that comes back may have nothing new to say: AMCL is silent while it stands.
            self.robots
                .iter_mut()
                .filter(|link| !before.robots.contains(&link.name))
                .for_each(|link| link.poses.refresh());
            for name in &self.live.robots {
                if self.robots.iter().all(|link| link.name != *name) {
                    self.robots.push(RobotLink::new(&mut self.shell, &self.config.poses, name)?);
                }
            }
            self.supervisor.set_robots(&self.live.robots);
        }
        let frame = self.maps.frame.clone();
        if let Some(floor) = self.maps.poll() {
            self.supervisor.set_floor(floor);
        }
        if self.maps.frame != frame {
            self.robots.iter_mut().for_each(|link| link.poses.refresh());
        }
        self.shared_tree.iter_mut().for_each(Transforms::receive);
        for link in &mut self.robots {
            link.poses.receive();
            while let Some(report) = link.report() {
                self.supervisor.report(&link.name, report);
            }
        }
        Ok(())
    }

    /// Poses wait for a map, which says in what frame they are wanted.
    fn observe(&mut self) {
        for link in self.robots.iter_mut().filter(|_| self.maps.floor.is_some()) {
            link.poses
                .take(self.shared_tree.as_ref(), &self.maps.frame)
                .inspect(|&pose| self.supervisor.observe(&link.name, pose));
        }
    }

    fn to_map(&self, frame: &str) -> Result<Isometry3<f64>> {
        let own_trees =
            self.robots.iter().filter_map(|link| link.poses.tree()).take(usize::from(self.robots.len() == 1));
        let transform =
            self.shared_tree.iter().chain(own_trees).find_map(|tree| tree.lookup(&self.maps.frame, frame));
        let same = ["", &self.maps.frame].contains(&convert::frame_name(frame)).then(Isometry3::identity);
        same.or(transform).ok_or_else(|| {
            Error::invalid(format!("the frame {frame:?} is unknown; give the goals in {:?}", self.maps.frame))
        })
    }

    fn ticket(&self, order: Order, caller: Option<ServiceRequest<PlanPaths::Service>>) -> Ticket {
        Ticket { order, caller, arrived_at: self.shell.uptime(), map: self.maps.received }
    }

    fn serve(&mut self) {
        while let Some(caller) = self.inputs.plan_paths.next() {
            match self
                .to_map(&caller.message.frame_id)
                .and_then(|to_map| service::order(&caller.message, to_map, &self.config.options))
            {
                Ok(order) => self.accept(self.ticket(order, Some(caller))),
                Err(error) => {
                    self.answer(self.ticket(Order::default(), Some(caller)), service::failure(&error))
                }
            }
        }
        self.take_clicks();
        while let Some(caller) = self.inputs.stop.next() {
            self.cancel(false, "the fleet was stopped");
            self.supervisor.stop();
            self.publish_stretches();
            self.publish_timed_paths(|_| None);
            self.shown = Shown::default();
            self.save_state();
            _ = caller.respond(Trigger::Response { success: true, message: "stopped".into() });
        }
        for caller in self.inputs.resume.by_ref() {
            let outcome = self.supervisor.resume();
            _ = caller.respond(Trigger::Response {
                success: outcome.is_ok(),
                message: outcome.err().unwrap_or("resumed".into()),
            });
        }
        while let Some(caller) = self.inputs.last_problem.next() {
            _ = caller.respond(self.last_problem());
        }
    }

    fn take_clicks(&mut self) {
        let points = self.inputs.clicked_points.by_ref().map(|click| {
            (click.header, Isometry3::translation(click.point.x, click.point.y, click.point.z), false)
        });
        let poses = self
            .inputs
            .clicked_poses
            .by_ref()
            .map(|click| (click.header, convert::pose_isometry(&click.pose), true));
        for (header, clicked, has_yaw) in points.chain(poses).collect::<Vec<_>>() {
            match self.to_map(&header.frame_id).map(|to_map| convert::flatten(to_map * clicked)) {
                _ if !self.live.accept_clicked_goals => {
                    self.complain("a clicked goal was ignored; set accept_clicked_goals to take it".into())
                }
                Err(error) => self.complain(format!("a clicked goal was ignored: {error}")),
                Ok(pose) => {
                    let goals = vec![Goal {
                        place: Place { at: pose.at, yaw: has_yaw.then_some(pose.yaw) },
                        ..Goal::default()
                    }];
                    self.accept(self.ticket(
                        Order {
                            goals,
                            append: true,
                            options: self.config.options.clone(),
                            ..Order::default()
                        },
                        None,
                    ));
                }
            }
        }
    }

    fn last_problem(&self) -> GetProblem::Response {
        let Some((problem @ crate::model::Problem { map: Map::Floor(map), .. }, options)) =
            &self.desk.last_problem
        else {
            return GetProblem::Response {
                message: "no request has reached the planner yet".into(),
                ..Default::default()
            };
        };
        let flags = format!(
            "--solver {} --objective {} --effort {} --time-limit {} --seed {}{}",
            options.solver.word(),
            options.objective.word(),
            options.effort.word(),
            options.time_limit.as_secs_f64(),
            options.seed,
            if options.allow_partial { " --allow-partial" } else { "" }
        );
        GetProblem::Response {
            success: true,
            message: String::new(),
            problem: problem_file::to_yaml(problem),
            options: flags,
            map: convert::grid(self.header(), map),
        }
    }

    /// Runs before anything is published, so that no robot leaves a goal that a restart would serve again.
    fn save_state(&mut self) {
        let Some(path) = self.config.state_file.as_ref().filter(|_| {
            self.saved_revision != self.supervisor.revision()
                || (self.save_failure.is_some() && self.outputs.saves.is_due(self.shell.uptime()))
        }) else {
            return;
        };
        self.saved_revision = self.supervisor.revision();
        self.save_failure =
            mission_file::save_state(path, self.supervisor.ledger()).err().map(|error| error.to_string());
        self.save_failure.iter().for_each(|failure| self.shell.warn(failure));
    }

    fn publish_stretches(&mut self) {
        let (header, uptime) = (self.header(), self.shell.uptime());
        self.robots
            .iter_mut()
            .zip(self.supervisor.stretches())
            .for_each(|(link, (_, stretch))| link.clear(&stretch, &header, uptime));
    }

    fn publish(&mut self) {
        self.publish_stretches();
        let (began, state) =
            (self.shell.uptime(), Some((self.supervisor.state(), self.supervisor.plan_id())));
        if !self.outputs.reports.is_due(began) && state == self.outputs.last.0 {
            return;
        }
        let status = self.supervisor.status();
        self.outputs.status.send(&reports::mission_status(self.header(), &status));
        let markers = self.markers(&status);
        if markers != self.outputs.last.1 {
            self.outputs.markers.send(&markers);
        }
        self.outputs.last = (state, markers);
        if self.outputs.checkups.is_due(began) {
            self.outputs.diagnostics.send(&self.diagnostics(&status));
            if let Some(trouble) = (began > MAP_PATIENCE).then(|| self.maps.take_news()).flatten() {
                self.shell.warn(&trouble);
            }
        }
        // Reporting on a very large mission takes at most a tenth of this thread's time.
        self.outputs.reports.postpone(began + 10.0 * (self.shell.uptime() - began));
    }
}
