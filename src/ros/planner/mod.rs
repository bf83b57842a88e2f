//! The `planner` node: topics and services round the fleet's service.

mod answers;
pub mod config;
mod diagnostics;
mod jobs;
mod lineup;
mod maps;
mod markers;
mod plan_paths;
mod reports;
mod requests;
mod robot;
mod site;
mod specs;
mod task;
mod vehicles;
mod web;

use super::convert;
use super::parameters::Parameters;
use super::shell::{self, Every, Shell};
use super::transforms::Transforms;
use crate::fleet::{Command, Directive, Event, Outcome, Service, Time};
use crate::http::Gateway;
use crate::io::state_file;
use crate::model::{Plan, Point, Result};
use crate::mqtt::Vehicles;
use answers::Answers;
use config::{Config, Live};
use jobs::JobTopics;
use maps::Maps;
use r2r::nav_msgs::msg::Path;
use r2r::std_msgs::msg::Header;
use reports::Reports;
use requests::Requests;
use robot::RobotTopics;
use site::SiteTopics;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;
use task::Task;

/// What the markers show besides the status.
#[derive(Default)]
struct Shown {
    plan: Arc<Plan>,
    preview: Option<Arc<Plan>>,
    /// The goal for which the last request was refused, and why.
    refused: Option<(Point, String)>,
}

struct Planner {
    shell: Shell,
    parameters: Parameters,
    config: Config,
    live: Live,
    service: Service,
    maps: Maps,
    shared_tree: Option<Transforms>,
    /// In the service's order. A removed robot keeps its topics, so that it is seen to halt.
    robots: Vec<RobotTopics>,
    requests: Requests,
    jobs: JobTopics,
    site: SiteTopics,
    reports: Reports,
    answers: Answers,
    gateway: Option<Gateway>,
    vehicles: Option<Vehicles>,
    plannings: Vec<Task<Outcome>>,
    shown: Shown,
    complaints: Every,
}

/// Runs the `planner` node.
pub fn main() -> ExitCode {
    shell::run("planner", |shell| Planner::new(shell)?.run())
}

/// It knows the robots and the site, and is still without a map.
fn start_service(
    shell: &Shell,
    config: &Config,
    live: &Live,
    vehicles: Option<&mut Vehicles>,
) -> Result<Service> {
    let mut service = state_file::start_service(
        config.state_file.as_deref(),
        config.settings,
        &config.options,
        &config.job_options,
    )?;
    let time = Time { clock: shell.now(), uptime: shell.uptime() };
    service.step(Event::Robots(live.robots.clone()), time);
    service.step(Event::Premises(Arc::new(config.site.premises.clone())), time);
    if let Some(vehicles) = vehicles {
        vehicles.master.enrol(&mut service, time);
    }
    Ok(service)
}

impl Planner {
    fn new(mut shell: Shell) -> Result<Self> {
        let is_of_a_robot = |name: &str| specs::range_of(name).is_some();
        let parameters =
            Parameters::declare_with(&mut shell, config::DEFAULTS, config::check_live, is_of_a_robot)?;
        let mut warnings = Vec::new();
        let config = Config::read(&parameters, &mut warnings)?;
        let mut vehicles = vehicles::start(&parameters, &config, &mut warnings)?;
        let live = Live::read(&parameters)?.with_vehicles(vehicles.as_ref());
        for warning in warnings {
            shell.warn(&warning);
        }
        for (robot, spec) in &config.site.robots {
            specs::provide(&parameters, &shell, robot, *spec);
        }

        let port = web::open_port(&parameters)?;
        let service = start_service(&shell, &config, &live, vehicles.as_mut())?;
        let maps = Maps::new(&mut shell, &config)?;
        let shared_tree = config
            .poses
            .has_shared_tree()
            .then(|| Transforms::new(&mut shell, &config.poses.tf_topic))
            .transpose()?;
        // Before the services, so that a client that has found those finds the robots' topics too.
        let robots = live
            .robots
            .iter()
            .map(|name| RobotTopics::new(&mut shell, &config, name))
            .collect::<Result<_>>()?;
        let gateway = port.map(|port| web::start(port, &shell, &service, &config)).transpose()?;
        let mut planner = Self {
            reports: Reports::new(&mut shell)?,
            jobs: JobTopics::new(&mut shell)?,
            site: SiteTopics::new(&mut shell, &config)?,
            requests: Requests::new(&mut shell)?,
            shell,
            parameters,
            config,
            live,
            service,
            maps,
            shared_tree,
            robots,
            gateway,
            vehicles,
            answers: Answers::new(),
            plannings: Vec::new(),
            shown: Shown::default(),
            complaints: Every::new(1.0),
        };
        planner.check_sizes(&[])?;
        if let Some(fault) = planner.take_specs()? {
            return Err(fault);
        }
        Ok(planner)
    }

    fn run(mut self) -> Result<()> {
        self.shell.info(&format!("ready for {} robots", self.live.robots.len()));
        let (mut ticks, mut discovery) = (Every::new(0.01), Every::new(0.1));
        // Neither HTTP nor MQTT ends the wait for messages.
        let longest_wait = if self.gateway.is_some() || self.vehicles.is_some() { 10 } else { 20 };
        while self.shell.spin(Duration::from_millis(if self.service.is_busy() { 1 } else { longest_wait })) {
            let began = self.shell.uptime();
            if discovery.is_due(began) {
                self.adapt_to_publishers()?;
                // In a large fleet that takes long, and gets at most a twentieth of this thread's time.
                discovery.postpone(began + 20.0 * (self.shell.uptime() - began));
            }
            self.receive()?;
            self.take_requests();
            self.take_job_requests();
            self.take_site_messages();
            self.respond_again();
            self.hear_vehicles();
            self.serve_the_web();
            // With many robots, messages come far more often than there is anything new to decide.
            if ticks.is_due(began) || self.service.is_busy() {
                self.tick();
                self.report();
            }
        }
        self.direct(Directive::ShutDown);
        self.see_vehicles_halted();
        self.shell.linger();
        Ok(())
    }

    fn time(&self) -> Time {
        Time { clock: self.shell.now(), uptime: self.shell.uptime() }
    }

    fn header(&self) -> Header {
        convert::header(&self.maps.frame, self.shell.now())
    }

    /// A warning that could come in floods.
    fn complain(&mut self, text: String) {
        if self.complaints.is_due(self.shell.uptime()) {
            self.shell.warn(&text);
        }
    }

    fn adapt_to_publishers(&mut self) -> Result<()> {
        self.maps.adapt(&mut self.shell)?;
        self.robots.iter_mut().try_for_each(|robot| robot.poses.adapt(&mut self.shell))
    }

    /// Empties every inbox.
    fn receive(&mut self) -> Result<()> {
        let time = self.time();
        if self.parameters.take_change() {
            self.take_parameters()?;
        }
        let frame = self.maps.frame.clone();
        if self.site.is_complete() {
            self.maps.poll(time.uptime, |event| {
                if let Event::Floor(_, Some(floor)) = &event {
                    self.site.check_on(&self.config.site.premises, floor);
                }
                self.service.step(event, time);
            });
        }
        if let Some(tree) = &mut self.shared_tree {
            tree.receive();
        }
        for (index, robot) in self.robots.iter_mut().enumerate() {
            if self.maps.frame != frame {
                robot.poses.refresh();
            }
            let had_trouble = robot.battery_trouble.is_some();
            // What ROS says under a vehicle's name is not the vehicle's word.
            let is_vehicle = self.vehicles.as_ref().is_some_and(|vehicles| vehicles.master.has(index));
            robot.receive(index, time.uptime, |event| {
                if !is_vehicle {
                    self.service.step(event, time)
                }
            });
            if let Some(trouble) = &robot.battery_trouble
                && !had_trouble
                && self.complaints.is_due(time.uptime)
            {
                self.shell.warn(&format!("{}: {trouble}", robot.name));
            }
        }
        Ok(())
    }

    /// What is wrong with the map or the site, or is still missing.
    fn map_trouble(&self) -> Option<String> {
        if self.site.is_complete() {
            self.maps.trouble().or_else(|| self.site.trouble())
        } else {
            self.site.trouble()
        }
    }

    fn tick(&mut self) {
        let time = self.time();
        // Poses wait for a map, which says in what frame they are wanted.
        if self.maps.floor.is_some() {
            self.observe_robots(time);
        }
        self.take_plans(time);
        self.service.step(Event::Tick, time);
        if let Some(gateway) = &mut self.gateway {
            gateway.count_tick(self.vehicles.as_ref().map(|vehicles| &vehicles.master));
        }
        self.obey();
        self.speak_to_vehicles();
    }

    fn observe_robots(&mut self, time: Time) {
        for (index, robot) in self.robots.iter_mut().enumerate() {
            if self.vehicles.as_ref().is_none_or(|vehicles| !vehicles.master.has(index)) {
                robot.observe(index, self.shared_tree.as_ref(), &self.maps.frame, |event| {
                    self.service.step(event, time)
                });
            }
        }
    }

    /// Hands the service the outcomes of the plannings that have ended.
    fn take_plans(&mut self, time: Time) {
        self.plannings.retain_mut(|planning| {
            let Some(outcome) = planning.result() else { return true };
            // A planning catches its own panics, so it always has an outcome.
            if let Ok(outcome) = outcome {
                self.service.step(Event::Planned(Box::new(outcome)), time);
            }
            false
        });
    }

    fn obey(&mut self) {
        while let Some(command) = self.service.poll() {
            let time = self.time();
            let command = match &mut self.vehicles {
                Some(vehicles) => vehicles.master.obey(command, &mut self.service, time),
                None => Some(command),
            };
            if let Some(command) = command {
                self.carry_out(command);
            }
        }
    }

    fn carry_out(&mut self, command: Command) {
        match command {
            Command::Clear(robot, clearance) => self.robots[robot].clear(&self.maps.frame, &clearance),
            Command::Dock(robot, order) => self.robots[robot].dock(&self.maps.frame, &order),
            Command::Door(name, to_open) => self.site.ask_door(&self.shell, name, to_open),
            Command::Plan(planning) => self.plannings.push(Task::spawn(move || Ok(planning.run()))),
            Command::Answer(ticket, answer) => self.answer(ticket, answer),
            Command::Show(plan, begins) => self.show(plan.unwrap_or_default(), begins),
            Command::Served(_) => {}
            Command::Refit(body) => self.maps.refit(body),
            Command::Inform(text) => self.pass_on(text, false),
            Command::Warn(text) => self.pass_on(text, true),
        }
    }

    /// A robot without a path gets an empty one.
    fn show(&mut self, plan: Arc<Plan>, begins: Duration) {
        for robot in &self.robots {
            let path = match plan.robots.iter().find(|part| part.name == robot.name) {
                Some(part) => plan_paths::timed_path(part, &self.maps.frame, begins),
                None => Path { header: self.header(), poses: Vec::new() },
            };
            robot.timed_path.send(&path);
        }
        self.shown.plan = plan;
        self.shown.preview = None;
    }
}
