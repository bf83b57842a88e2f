//! The vehicles of `serve --mqtt`.

use super::first_work::{self, FirstWork};
use super::{Plant, start_service};
use crate::cli::args::ServeArgs;
use crate::cli::terminal::{note, with_warnings};
use crate::fleet::vda5050::Master;
use crate::fleet::{Command, Event, MissionState, Order, Service, Settings, Time};
use crate::map::Floor;
use crate::model::{Body, Budget, Error, FloorMap, Map, Problem, Result, Robot};
use crate::mqtt::{Broker, BrokerFiles, Vehicles};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

pub struct Depot {
    service: Service,
    vehicles: Vehicles,
    map: Arc<FloorMap>,
    /// With the problem's goals. It waits until every vehicle has said where it is.
    first_order: Option<Order>,
    notes: Vec<Command>,
    clock: Clock,
}

/// It begins at the time of day, and is not set back with that.
#[derive(Clone, Copy)]
struct Clock {
    began: Instant,
    since_epoch: Duration,
}

impl Clock {
    fn time(self) -> Time {
        let elapsed = self.began.elapsed();
        Time { clock: self.since_epoch + elapsed, uptime: elapsed.as_secs_f64() }
    }
}

pub fn start(args: &ServeArgs, url: &str, problem: &Problem) -> Result<Depot> {
    let in_problem = |error: Error| error.within(args.problem.display());
    let map = check_site(problem).map_err(in_problem)?;
    let sheet = |robot: &Robot| {
        let missing =
            || Error::invalid(format!("robot {:?} has no `vda5050`, which --mqtt needs; add it", robot.name));
        Ok((robot.name.clone(), robot.vehicle.clone().ok_or_else(missing)?))
    };
    let sheets = problem.robots.iter().map(sheet).collect::<Result<_>>().map_err(in_problem)?;
    let files =
        BrokerFiles { password: args.mqtt_password_file.as_deref(), authority: args.mqtt_ca_file.as_deref() };
    let broker = with_warnings(|warnings| Broker::read(url, args.mqtt_user.as_deref(), files, warnings))?;
    let (service, work) = start_service(args, problem, Settings::for_driving(problem.body))?;
    let clock =
        Clock { began: Instant::now(), since_epoch: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default() };
    let mut depot = Depot {
        service,
        vehicles: Vehicles::start(broker, sheets)?,
        map,
        first_order: None,
        notes: Vec::new(),
        clock,
    };
    depot.furnish(problem).and_then(|()| depot.take_work(work)).map_err(in_problem)?;
    if args.state.is_none() && !problem.goals.is_empty() {
        note(
            "warning: the file's work begins as soon as the vehicles report, and without --state at every start",
        );
    }
    Ok(depot)
}

fn check_site(problem: &Problem) -> Result<Arc<FloorMap>> {
    let Map::Floor(map) = &problem.map else {
        return Err(Error::invalid("vehicles drive in metres, but this is a cell map; give a Nav2 map"));
    };
    if let Some(door) = problem.premises.zones.iter().find(|zone| zone.door.is_some()) {
        return Err(Error::invalid(format!(
            "zone {:?} is a door, which only the ROS planner can open; use that, or leave out `door`",
            door.name
        )));
    }
    if problem.premises.chargers.iter().any(|charger| charger.dock.is_some()) {
        return Err(Error::invalid(
            "`docks` are for Nav2's docking server; list the vehicles' places under `chargers`",
        ));
    }
    Ok(map.clone())
}

impl Depot {
    fn furnish(&mut self, problem: &Problem) -> Result<()> {
        let (service, time) = (&mut self.service, self.clock.time());
        service.step(Event::Robots(problem.robots.iter().map(|robot| robot.name.clone()).collect()), time);
        service.step(Event::Premises(problem.premises.clone()), time);
        for (index, robot) in problem.robots.iter().enumerate() {
            service.step(Event::Spec(index, robot.into()), time);
        }
        self.vehicles.master.enrol(service, time);
        // Each robot may have asked for a floor, and only the last is needed.
        let bodies = std::iter::from_fn(|| service.poll())
            .filter_map(|command| if let Command::Refit(body) = command { Some(body) } else { None });
        let body = bodies.last().unwrap_or(Settings::for_driving(problem.body).body);
        crate::planner::check_berths(&problem.premises, &*self.refit(body)?)
    }

    /// A goal whose vehicle cannot work yet is kept for later.
    fn take_work(&mut self, mut work: FirstWork) -> Result<()> {
        let memory = self.service.memory();
        let is_new = !memory.has_had_work();
        // The goals wait for the vehicles, so an earlier run may have saved the jobs alone.
        let has_missed = |order: &Order| memory.ledger.given == 0 && !order.goals.is_empty();
        self.first_order = work.order.take().filter(|order| is_new || has_missed(order));
        if let Some(order) = &mut self.first_order {
            order.options.allow_partial = true;
        }
        if is_new { work.submit_jobs(&mut self.service, self.clock.time()) } else { Ok(()) }
    }

    fn refit(&mut self, body: Body) -> Result<Arc<Floor>> {
        let floor = Arc::new(Floor::new(self.map.clone(), body, &Budget::of(Duration::MAX))?);
        self.service.step(Event::Floor(0, Some(floor.clone())), self.clock.time());
        Ok(floor)
    }
}

impl Plant for Depot {
    fn service(&mut self) -> Result<&mut Service> {
        Ok(&mut self.service)
    }

    fn time(&self) -> Time {
        self.clock.time()
    }

    fn step(&mut self) -> Result<Vec<Command>> {
        let (service, time) = (&mut self.service, self.clock.time());
        let mut notes = std::mem::take(&mut self.notes);
        notes.extend(self.vehicles.hear(service, time));
        self.vehicles.speak(service, time);
        let can_begin = service.check_all_seen().is_ok() && service.state() != MissionState::Paused;
        if let Some(order) = self.first_order.take_if(|_| can_begin)
            && service.state() != MissionState::Stopped
        {
            service.step(Event::Order(0, order), time);
        }
        Ok(notes)
    }

    fn carry_out(&mut self, command: Command) -> Result<()> {
        let time = self.time();
        match self.vehicles.master.obey(command, &mut self.service, time) {
            Some(Command::Refit(body)) => self.refit(body).map(drop),
            Some(Command::Answer(_, answer)) => {
                let refusal = first_work::check(answer).err();
                self.notes.extend(refusal.map(|error| {
                    Command::Warn(format!("the problem's goals and ends were not taken: {error}"))
                }));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn master(&self) -> Option<&Master> {
        Some(&self.vehicles.master)
    }

    fn finish(&mut self) {
        self.vehicles.see_halted(&mut self.service, || self.clock.time());
    }
}
