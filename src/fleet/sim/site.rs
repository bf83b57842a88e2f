//! A whole site: the service, and for each robot a link, a controller and a localiser, joined by a network.

use super::doors::SimDoor;
use super::vehicle::{Kit, Vehicle};
use super::world::{CHARGER_SLACK, World};
use crate::fleet::vda5050::Master;
use crate::fleet::{
    Answer, Command, Directive, DockOrder, Event, Fix, Memory, Order, Outcome, Receipt, Served, Service,
    Settings, Store, Time,
};
use crate::map::Floor;
use crate::model::{Body, Budget, Error, Job, Map, Options, Point, Premises, Problem, Result, Rng};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// In steps: how often an adapter repeats its report.
const REPORT_PERIOD: u64 = 2;

/// Something round that is on no map.
#[derive(Clone, Copy, Debug)]
pub struct Crate {
    pub at: Point,
    pub radius: f64,
}

#[derive(Default)]
pub struct Disk {
    memory: Memory,
    pub is_full: bool,
}

/// How long the service took, in real time.
#[derive(Clone, Debug, Default)]
pub struct Timings {
    pub ticks: Duration,
    /// Without those that are only for a better order.
    pub plans: Vec<Duration>,
    pub reorderings: Vec<Duration>,
}

pub struct Site {
    /// `None` while it is down.
    pub service: Option<Service>,
    /// For the robots that speak VDA 5050. It is started with the service.
    pub master: Option<Master>,
    pub world: World,
    pub vehicles: Vec<Vehicle>,
    pub crates: Vec<Crate>,
    pub doors: Vec<SimDoor>,
    pub premises: Arc<Premises>,
    /// The last that each robot has got. Nothing here carries them out.
    pub dock_orders: HashMap<usize, DockOrder>,
    pub floor: Arc<Floor>,
    pub kit: Kit,
    /// The simulated seconds that a plan takes.
    pub planning_time: f64,
    /// Added to the service's clock.
    pub clock_skew: f64,
    pub answers: Vec<(u64, Answer)>,
    /// The services that nobody has taken note of yet.
    pub services: Vec<Served>,
    /// What the service has logged, each with its time.
    pub log: Vec<(f64, String)>,
    pub timings: Timings,
    pub rng: Rng,
    pub settings: Settings,
    disk: Arc<Mutex<Disk>>,
    plans: Vec<(f64, Outcome)>,
    tickets: u64,
}

impl Store for Arc<Mutex<Disk>> {
    fn save(&mut self, memory: &Memory) -> Result<()> {
        let mut disk = self.lock().unwrap_or_else(PoisonError::into_inner);
        if disk.is_full {
            return Err(Error::invalid("the disk is full"));
        }
        disk.memory = memory.clone();
        Ok(())
    }
}

impl Site {
    /// Puts the problem's robots on its floor, and starts the service.
    pub fn new(problem: &Problem, mut world: World, settings: Settings, kit: Kit, rng: Rng) -> Result<Self> {
        let Map::Floor(map) = &problem.map else {
            return Err(Error::invalid(
                "simulated robots drive in metres, but this is a cell map; give a Nav2 map",
            ));
        };
        let least = Body {
            radius: Problem { body: settings.body, ..problem.clone() }.least_body().radius,
            ..settings.body
        };
        let floor = Arc::new(Floor::new(map.clone(), least, &Budget::of(Duration::MAX))?);
        world.charger_reach =
            world.charger_reach.max(kit.tuning.tolerance + settings.localisation_error + CHARGER_SLACK);
        let names: Vec<String> = problem.robots.iter().map(|robot| robot.name.clone()).collect();
        for (index, robot) in problem.robots.iter().enumerate() {
            if kit.tuning.cuts_corners && robot.vehicle.is_none() {
                world.cut_corners(index);
            }
        }
        let mut site = Self {
            service: None,
            master: None,
            world,
            vehicles: problem
                .robots
                .iter()
                .map(|robot| Vehicle::new(robot, kit, settings.pose_lag > 0.0))
                .collect(),
            crates: Vec::new(),
            doors: SimDoor::all_of(&problem.premises),
            premises: problem.premises.clone(),
            dock_orders: HashMap::new(),
            floor,
            kit,
            planning_time: 0.0,
            clock_skew: 0.0,
            answers: Vec::new(),
            services: Vec::new(),
            log: Vec::new(),
            timings: Timings::default(),
            rng,
            settings: Settings { mimes_actions: true, ..settings },
            disk: Arc::default(),
            plans: Vec::new(),
            tickets: 0,
        };
        site.start_service(names);
        Ok(site)
    }

    pub fn now(&self) -> f64 {
        self.world.time()
    }

    pub fn time(&self) -> Time {
        Time { clock: Duration::from_secs_f64(self.now() + self.clock_skew), uptime: self.now() }
    }

    pub fn number_of(&self, robot: &str) -> Option<usize> {
        self.vehicles.iter().position(|vehicle| vehicle.name == robot)
    }

    pub fn disk(&self) -> MutexGuard<'_, Disk> {
        self.disk.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts the service from what is on the disk, for the robots that are `listed`.
    pub fn start_service(&mut self, listed: Vec<String>) {
        let memory = self.disk().memory.clone();
        self.install(Service::with_memory(self.settings, memory, Box::new(self.disk.clone())), listed);
    }

    /// Puts a new service in charge.
    pub fn install(&mut self, service: Service, listed: Vec<String>) {
        self.service = Some(service);
        // First all, so that each robot has the same number for the service as in the world.
        self.tell(Event::Robots(self.vehicles.iter().map(|vehicle| vehicle.name.clone()).collect()));
        self.tell(Event::Robots(listed));
        self.tell(Event::Floor(0, Some(self.floor.clone())));
        self.tell(Event::Premises(self.premises.clone()));
        for index in 0..self.vehicles.len() {
            let (now, vehicle) = (self.world.time(), &mut self.vehicles[index]);
            vehicle.poses.clear();
            if let Some(pose) = vehicle.localiser.latched() {
                vehicle.poses.send(pose, vehicle.connections.senses, now, &mut self.rng);
            }
            self.tell(Event::Spec(index, self.vehicles[index].spec));
            self.report_battery(index);
            if self.kit.tells_profile && self.vehicles[index].terminal.is_none() {
                self.tell(Event::Profile(index, self.kit.tuning.profile()));
            }
        }
        self.start_master();
    }

    pub fn kill_service(&mut self) {
        self.service = None;
        self.plans.clear();
    }

    pub fn tell(&mut self, event: Event) {
        let time = self.time();
        if let Some(service) = &mut self.service {
            service.step(event, time);
        }
    }

    pub fn direct(&mut self, directive: Directive) -> Result<String> {
        let time = self.time();
        self.service.as_mut().ok_or_else(|| Error::invalid("the service is down"))?.direct(directive, time)
    }

    /// Returns the ticket under which it is answered.
    pub fn order(&mut self, order: Order) -> u64 {
        self.tickets += 1;
        self.tell(Event::Order(self.tickets, order));
        self.tickets
    }

    /// `None` while the service is down.
    pub fn submit(&mut self, jobs: Vec<Job>, options: &Options) -> Option<Vec<Receipt>> {
        let time = self.time();
        Some(self.service.as_mut()?.submit(jobs, options, time))
    }

    pub fn set_floor(&mut self, floor: Arc<Floor>) {
        self.floor = floor.clone();
        self.tell(Event::Floor(0, Some(floor)));
    }

    /// Passes on to the service what has come from the robots.
    pub fn hear(&mut self) {
        let now = self.now();
        for index in 0..self.vehicles.len() {
            if self.vehicles[index].terminal.is_none() {
                self.sense(index);
            }
        }
        self.hear_vehicles();
        for door in 0..self.doors.len() {
            if let Some(is_open) = self.doors[door].step(now) {
                self.tell(Event::Door(self.doors[door].name.clone(), is_open));
            }
        }
        let began = Instant::now();
        for index in 0..self.vehicles.len() {
            let connections = self.vehicles[index].connections;
            while let Some(pose) = self.vehicles[index].poses.receive(connections.senses, now) {
                self.tell(Event::Pose(index, Fix { pose, deviation: 0.0 }));
            }
            while let Some(report) = self.vehicles[index].reports.receive(connections.link, now) {
                self.tell(Event::Report(index, report));
            }
        }
        self.timings.ticks += began.elapsed();
    }

    /// The service's half of a step: it hears, decides and speaks.
    pub fn think(&mut self) -> Result<()> {
        self.hear();
        let (now, began) = (self.now(), Instant::now());
        self.tell(Event::Tick);
        self.timings.ticks += began.elapsed();
        self.obey()?;
        while let Some(index) = self.plans.iter().position(|&(due, _)| due <= now) {
            let (_, outcome) = self.plans.remove(index);
            self.tell(Event::Planned(Box::new(outcome)));
            self.tell(Event::Tick);
            self.obey()?;
        }
        Ok(())
    }

    fn obey(&mut self) -> Result<()> {
        while let Some(command) = self.service.as_mut().and_then(Service::poll) {
            self.carry_out(command)?;
        }
        Ok(())
    }

    pub fn carry_out(&mut self, command: Command) -> Result<()> {
        let (now, time) = (self.now(), self.time());
        let command = match (&mut self.master, &mut self.service) {
            (Some(master), Some(service)) => master.obey(command, service, time),
            _ => Some(command),
        };
        let Some(command) = command else { return Ok(()) };
        match command {
            Command::Clear(index, clearance) => {
                let vehicle = &mut self.vehicles[index];
                vehicle.clearances.send(clearance, vehicle.connections.link, now, &mut self.rng);
            }
            Command::Plan(planning) => {
                let (began, may_reorder) = (Instant::now(), planning.brief.may_reorder);
                self.plans.push((now + self.planning_time, planning.run()));
                let timings =
                    if may_reorder { &mut self.timings.reorderings } else { &mut self.timings.plans };
                timings.push(began.elapsed());
            }
            Command::Answer(ticket, answer) => self.answers.push((ticket, answer)),
            Command::Dock(index, order) => {
                self.dock_orders.insert(index, order);
            }
            Command::Door(name, to_open) => SimDoor::ask(&mut self.doors, &name, to_open),
            Command::Refit(body) if body == self.floor.body => {}
            Command::Refit(body) => {
                let floor = Floor::new(self.floor.source.clone(), body, &Budget::of(Duration::MAX))?;
                self.set_floor(Arc::new(floor));
            }
            Command::Inform(text) | Command::Warn(text) => self.log.push((now, text)),
            Command::Served(served) => self.services.push(served),
            Command::Show(..) => {}
        }
        Ok(())
    }

    /// The robots' half of a step.
    pub fn drive(&mut self) {
        let (now, must_report) = (self.now(), self.world.steps().is_multiple_of(REPORT_PERIOD));
        self.speak_to_vehicles();
        for index in 0..self.vehicles.len() {
            if let Some(mut terminal) = self.vehicles[index].terminal.take() {
                self.step_vehicle(index, &mut terminal);
                self.vehicles[index].terminal = Some(terminal);
                continue;
            }
            self.vehicles[index].step_link(must_report, now, &mut self.rng);
            self.world.limit_speed(index, self.vehicles[index].speed_limit);
            self.step_controller(index);
        }
        self.world.step();
    }
}
