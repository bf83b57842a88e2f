//! The planner's services and clicked goals, as orders and directives; and their answers.

use super::Planner;
use super::plan_paths::{self, failure, refusal, success};
use crate::cli::summary;
use crate::fleet::{Answer, Directive, Event, MissionState, Order, Refusal};
use crate::io::problem_file;
use crate::model::{Error, Goal, Map, Objective, Place, Point, Problem, Result, Worded, limits};
use crate::ros::convert;
use crate::ros::shell::{Inbox, RELIABLE, Shell};
use nalgebra::Isometry3;
use r2r::ServiceRequest;
use r2r::geometry_msgs::msg::{PointStamped, PoseStamped};
use r2r::sa_recbs::srv::PlanPaths::Response;
use r2r::sa_recbs::srv::{CommandRobot, GetProblem, PlanPaths};
use r2r::std_srvs::srv::Trigger;
use std::collections::HashMap;

/// A refusal names at most so many robots that have sent no pose.
const MOST_UNSEEN: usize = 8;

/// With the directive that it gives for a robot's name.
type RobotService = (Inbox<ServiceRequest<CommandRobot::Service>>, fn(String) -> Directive);

/// An order that has not been answered.
struct Caller {
    /// `None` for a goal that was clicked.
    request: Option<ServiceRequest<PlanPaths::Service>>,
    is_preview: bool,
    objective: Objective,
    /// Where its goal lies, if it has only one.
    only_goal: Option<Point>,
}

pub struct Requests {
    plan_paths: Inbox<ServiceRequest<PlanPaths::Service>>,
    for_the_fleet: [(Inbox<ServiceRequest<Trigger::Service>>, Directive); 3],
    for_a_robot: [RobotService; 3],
    last_problem: Inbox<ServiceRequest<GetProblem::Service>>,
    clicked_points: Inbox<PointStamped>,
    clicked_poses: Inbox<PoseStamped>,
    callers: HashMap<u64, Caller>,
    last_ticket: u64,
}

impl Requests {
    pub fn new(shell: &mut Shell) -> Result<Self> {
        Ok(Self {
            for_the_fleet: [
                (shell.serve("stop")?, Directive::Stop),
                (shell.serve("pause")?, Directive::Pause),
                (shell.serve("resume")?, Directive::Resume),
            ],
            for_a_robot: [
                (shell.serve("pause_robot")?, Directive::PauseRobot),
                (shell.serve("resume_robot")?, Directive::ResumeRobot),
                (shell.serve("release_robot")?, Directive::Release),
            ],
            clicked_points: shell.subscribe("clicked_point", RELIABLE.keep_last(10))?,
            clicked_poses: shell.subscribe("goal_pose", RELIABLE.keep_last(10))?,
            last_problem: shell.serve("last_problem")?,
            plan_paths: shell.serve("plan_paths")?,
            callers: HashMap::new(),
            last_ticket: 0,
        })
    }
}

/// A request to any of these services, with what its service stands for.
pub fn next_request<T, D: Clone>(services: &mut [(Inbox<T>, D)]) -> Option<(T, D)> {
    services.iter_mut().find_map(|(inbox, meaning)| Some((inbox.next()?, meaning.clone())))
}

impl Planner {
    pub(super) fn take_requests(&mut self) {
        while let Some(request) = self.requests.plan_paths.next() {
            let order = self
                .to_map(&request.message.frame_id)
                .and_then(|to_map| plan_paths::order(&request.message, to_map, &self.config.options));
            match order {
                Ok(order) => self.submit(order, Some(request)),
                Err(error) => self.respond(request, failure(&error)),
            }
        }
        self.take_clicks();
        while let Some((request, directive)) = next_request(&mut self.requests.for_the_fleet) {
            let (success, message) = self.direct(directive);
            self.respond(request, Trigger::Response { success, message });
        }
        while let Some((request, directive)) = next_request(&mut self.requests.for_a_robot) {
            let (success, message) =
                self.direct(directive(request.message.robot.chars().take(limits::NAME_BYTES).collect()));
            self.respond(request, CommandRobot::Response { success, message });
        }
        while let Some(request) = self.requests.last_problem.next() {
            self.respond(request, self.last_problem());
        }
    }

    /// Returns whether it was done, and the words on that. What it leads to has been sent by then.
    pub(super) fn direct(&mut self, directive: Directive) -> (bool, String) {
        let done = self.service.direct(directive, self.time());
        self.obey();
        (done.is_ok(), done.unwrap_or_else(|error| error.to_string()))
    }

    fn submit(&mut self, order: Order, request: Option<ServiceRequest<PlanPaths::Service>>) {
        let only_goal = if let [goal] = &order.goals[..] { Some(goal.place.at) } else { None };
        let requests = &mut self.requests;
        requests.last_ticket += 1;
        requests.callers.insert(
            requests.last_ticket,
            Caller { request, is_preview: order.preview, objective: order.options.objective, only_goal },
        );
        self.service.step(Event::Order(self.requests.last_ticket, order), self.time());
    }

    pub(super) fn answer(&mut self, ticket: u64, answer: Answer) {
        let Some(caller) = self.requests.callers.remove(&ticket) else { return };
        let response = match answer {
            Answer::Planned { plan, id, begins, took } => {
                self.shown.refused = None;
                let mut response =
                    Response { planning_time: took, ..success(&plan, &self.maps.frame, begins, id) };
                if let Some(why) = summary::idle_fleet(&plan, caller.objective) {
                    response.message +=
                        &format!(" ({why}; choose the objective makespan, or send loads as jobs)");
                }
                if caller.is_preview {
                    self.shown.preview = Some(plan);
                } else if self.service.state() == MissionState::Paused {
                    response.message += " (the fleet is paused)";
                }
                response
            }
            Answer::Refused { why, took } => {
                let at = if let Refusal::Error(error) = &why {
                    error.goal_at_fault().or(caller.only_goal)
                } else {
                    None
                };
                // A client that starts with the planner is told to wait, which is no news to an operator.
                let is_early = matches!(why, Refusal::NoMap | Refusal::NoPose(_)) && caller.request.is_some();
                let response = Response { planning_time: took, ..self.explain(why) };
                self.shown.refused = at
                    .filter(|&at| Place::from(at).validate().is_ok())
                    .map(|at| (at, response.message.clone()));
                if !is_early {
                    self.complain(format!("refused a request: {}", response.message));
                }
                response
            }
        };
        if let Some(request) = caller.request {
            self.respond(request, response);
        }
    }

    fn explain(&self, why: Refusal) -> Response {
        match why {
            Refusal::Error(error) => failure(&error),
            Refusal::Busy(words) => refusal(Response::BUSY as u8, words),
            Refusal::Cancelled(words) => refusal(Response::CANCELLED as u8, words),
            Refusal::NoMap => refusal(
                Response::NO_MAP as u8,
                format!("no map yet: {}", self.map_trouble().unwrap_or_default()),
            ),
            Refusal::NoPose(names) => {
                let unseen = self.robots.iter().enumerate().filter(|(_, robot)| names.contains(&robot.name));
                let causes = unseen.map(|(index, robot)| {
                    let cause = if self.is_vehicle(index) {
                        self.service.describe(index)
                    } else {
                        robot.poses.trouble.clone()
                    };
                    format!("no pose from {}: {cause}", robot.name)
                });
                refusal(Response::NO_POSE as u8, causes.take(MOST_UNSEEN).collect::<Vec<_>>().join("; "))
            }
        }
    }

    /// Takes coordinates in `frame` to the map's frame.
    pub(super) fn to_map(&self, frame: &str) -> Result<Isometry3<f64>> {
        // Of several robots' own trees, each would have other frames under the same names.
        let own_tree = if let [only] = &self.robots[..] { only.poses.tree() } else { None };
        let transform =
            self.shared_tree.iter().chain(own_tree).find_map(|tree| tree.lookup(&self.maps.frame, frame));
        let same = ["", &self.maps.frame].contains(&convert::frame_name(frame)).then(Isometry3::identity);
        same.or(transform).ok_or_else(|| {
            Error::invalid(format!("the frame {frame:?} is unknown; give the goals in {:?}", self.maps.frame))
        })
    }

    fn take_clicks(&mut self) {
        while let Some(PointStamped { header, point }) = self.requests.clicked_points.next() {
            self.take_click(&header.frame_id, Isometry3::translation(point.x, point.y, point.z), false);
        }
        while let Some(PoseStamped { header, pose }) = self.requests.clicked_poses.next() {
            self.take_click(&header.frame_id, convert::pose_isometry(&pose), true);
        }
    }

    fn take_click(&mut self, frame: &str, clicked: Isometry3<f64>, has_yaw: bool) {
        if !self.live.accept_clicked_goals {
            self.complain("a clicked goal was ignored; set accept_clicked_goals to take it".into());
            return;
        }
        match self.to_map(frame) {
            Ok(to_map) => {
                let pose = convert::flatten(to_map * clicked);
                let place = Place { at: pose.at, yaw: has_yaw.then_some(pose.yaw) };
                let goals = vec![Goal { place, ..Goal::default() }];
                let options = self.config.options.clone();
                self.submit(Order { goals, append: true, options, ..Order::default() }, None);
            }
            Err(error) => self.complain(format!("a clicked goal was ignored: {error}")),
        }
    }

    fn last_problem(&self) -> GetProblem::Response {
        let Some((problem @ Problem { map: Map::Floor(map), .. }, options)) = self.service.last_problem()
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
}
