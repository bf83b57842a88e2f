//! All the vehicles of a fleet, between the service and a broker.

use super::link::Link;
use super::outgoing::{Ids, Request};
use super::roster::{Content, Discard, Dropped, Letter, Roster};
use super::watch::{Need, Watch};
use crate::fleet::{Clearance, Command, DockReport, Docking, Event, Fix, Outage, Profile, Service, Time};
use crate::model::Vehicle;
use std::collections::HashMap;
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

/// In seconds: an operator is told of at most one dropped message of a kind, and one strange order, in this time.
const COMPLAINT_PAUSE: f64 = 60.0;
const KINDS: usize = Discard::WORDS.len();

pub struct Publication {
    pub topic: String,
    pub payload: Vec<u8>,
}

pub struct Master {
    members: Vec<Member>,
    ids: Ids,
    /// How many messages were dropped, for each kind of [`Discard`].
    pub discards: [u64; KINDS],
    complained_at: [f64; KINDS],
    strange_order_at: f64,
    /// Why the broker is out of reach.
    broker_trouble: Option<String>,
}

struct Member {
    name: String,
    vehicle: Arc<Vehicle>,
    /// Its number in the service, once it is enrolled.
    robot: Option<usize>,
    contact: Contact,
    is_said_to_be_offline: bool,
    /// Why its last state was dropped, if it was.
    garble: Option<String>,
    /// The last on each topic.
    header_ids: HashMap<&'static str, u32>,
}

enum Contact {
    /// No state has come yet.
    Sought(Watch),
    Made(Box<Link>),
}

impl Master {
    /// Each vehicle comes with the name of its robot.
    pub fn new(vehicles: Vec<(String, Arc<Vehicle>)>, began: SystemTime) -> Self {
        let member = |(name, vehicle)| Member {
            name,
            vehicle,
            robot: None,
            contact: Contact::Sought(Watch::new()),
            is_said_to_be_offline: false,
            garble: None,
            header_ids: HashMap::new(),
        };
        Self {
            members: vehicles.into_iter().map(member).collect(),
            ids: Ids::new(began.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis()),
            discards: [0; KINDS],
            complained_at: [f64::NEG_INFINITY; KINDS],
            strange_order_at: f64::NEG_INFINITY,
            broker_trouble: None,
        }
    }

    pub fn roster(&self) -> Roster {
        Roster::new(self.members.iter().map(|member| &member.vehicle))
    }

    /// Finds its vehicles among the service's robots, and says what they are.
    pub fn enrol(&mut self, service: &mut Service, time: Time) {
        for member in &mut self.members {
            member.robot = service.robot_names().position(|name| name == member.name);
            if let Some(robot) = member.robot {
                let deviation = Some(member.vehicle.deviation);
                let profile =
                    Profile { tolerance: deviation, node_deviation: deviation, ..Profile::default() };
                service.step(Event::Profile(robot, profile), time);
            }
        }
    }

    #[cfg(feature = "ros")]
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.members.iter().map(|member| &member.name)
    }

    pub fn has(&self, robot: usize) -> bool {
        self.members.iter().any(|member| member.robot == Some(robot))
    }

    /// What was sent while the broker was out of reach is lost, so every vehicle is asked anew.
    pub fn set_broker_trouble(&mut self, trouble: Option<String>) {
        self.broker_trouble = trouble;
        for member in &mut self.members {
            member.watch().doubt();
        }
    }

    pub fn broker_trouble(&self) -> Option<&String> {
        self.broker_trouble.as_ref()
    }

    /// Returns a warning for the operator, if one is due.
    pub fn hear(&mut self, Letter(letter): Letter, service: &mut Service, time: Time) -> Option<String> {
        match letter {
            Ok((number, content)) => {
                let has_strange_order = match &content {
                    Content::State(state) => state.has_route() && !self.ids.is_of_this_run(&state.order_id),
                    _ => false,
                };
                let member = &mut self.members[number];
                member.hear(content, service, time);
                (has_strange_order && may_complain(&mut self.strange_order_at, time)).then(|| {
                    format!(
                        "{} has an order of an earlier run or of a second master control; it is cancelled",
                        member.name
                    )
                })
            }
            Err(Dropped { discard, topic, why, state_of }) => {
                self.discards[discard as usize] += 1;
                if let Some(number) = state_of {
                    self.members[number].garble = Some(why.clone());
                }
                may_complain(&mut self.complained_at[discard as usize], time)
                    .then(|| format!("a message on {topic} is ignored: {why}"))
            }
        }
    }

    /// Carries out a command that is for a vehicle, and gives back any other.
    pub fn obey(&mut self, command: Command, service: &mut Service, time: Time) -> Option<Command> {
        match command {
            Command::Clear(robot, clearance) if self.has(robot) => self.clear(robot, clearance),
            Command::Dock(robot, order) if self.has(robot) => {
                let failure = (order.docking == Docking::In)
                    .then(|| "a VDA 5050 vehicle cannot use a Nav2 dock".into());
                service.step(Event::Dock(robot, DockReport { serial: order.serial, failure }), time);
            }
            other => return Some(other),
        }
        None
    }

    fn clear(&mut self, robot: usize, clearance: Clearance) {
        let member = self.members.iter_mut().find(|member| member.robot == Some(robot));
        if let Some(Member { contact: Contact::Made(link), .. }) = member {
            link.receive(clearance);
        }
    }

    /// Tells the service what the vehicles do, and returns what to send to them. `wall` is for the timestamps.
    pub fn tick(&mut self, service: &mut Service, time: Time, wall: SystemTime) -> Vec<Publication> {
        let mut publications = Vec::new();
        for member in &mut self.members {
            let Some(robot) = member.robot else { continue };
            let requests = match &mut member.contact {
                Contact::Sought(watch) => {
                    let is_due = watch.take_turn(Need::Answer, time.uptime);
                    is_due.then(|| Request::Instant("stateRequest", self.ids.next())).into_iter().collect()
                }
                Contact::Made(link) => link.poll(&service.demands(robot), &mut self.ids, time.uptime),
            };
            publications.extend(requests.iter().map(|request| member.publication(request, wall)));
            service
                .step(Event::Outage(robot, member.outage(self.broker_trouble.as_ref(), time.uptime)), time);
            member.report(robot, service, time);
        }
        publications
    }

    /// Whether no vehicle that is heard has anything left to drive.
    pub fn is_at_rest(&self, now: f64) -> bool {
        self.members.iter().all(|member| match &member.contact {
            Contact::Made(link) => link.is_free() || link.watch.is_silent(now),
            Contact::Sought(_) => true,
        })
    }
}

/// Returns whether to complain now, and counts on that being done.
fn may_complain(complained_at: &mut f64, time: Time) -> bool {
    let may = time.uptime - *complained_at >= COMPLAINT_PAUSE;
    if may {
        *complained_at = time.uptime;
    }
    may
}

impl Member {
    fn watch(&mut self) -> &mut Watch {
        match &mut self.contact {
            Contact::Sought(watch) => watch,
            Contact::Made(link) => &mut link.watch,
        }
    }

    fn hear(&mut self, content: Content, service: &mut Service, time: Time) {
        let (Some(robot), now) = (self.robot, time.uptime) else { return };
        match (content, &mut self.contact) {
            (Content::Connection { is_online }, _) => {
                self.is_said_to_be_offline = !is_online;
                self.garble = None;
                self.watch().doubt();
            }
            (Content::Visualization(view), Contact::Made(link)) => {
                link.watch.hear_visualization(&view, &self.vehicle, now)
            }
            // Without a state, nobody knows what it may still drive.
            (Content::Visualization(_), Contact::Sought(_)) => {}
            (Content::State(state), contact) => {
                let level = state.battery_state.battery_charge / 100.0;
                if (0.0..=1.0).contains(&level) {
                    service.step(Event::Battery(robot, level), time);
                }
                self.is_said_to_be_offline = false;
                self.garble = None;
                match contact {
                    Contact::Made(link) => link.hear(*state, now),
                    Contact::Sought(_) => {
                        let link = Link::new(self.vehicle.clone(), *state, &service.demands(robot), now);
                        *contact = Contact::Made(Box::new(link));
                    }
                }
            }
        }
        // The report goes first: a robot of which there is none counts as standing when its poses do.
        self.report(robot, service, time);
        if let Some(pose) = self.watch().take_pose() {
            service.step(Event::Pose(robot, Fix { pose, deviation: 0.0 }), time);
        }
    }

    fn report(&self, robot: usize, service: &mut Service, time: Time) {
        if let Contact::Made(link) = &self.contact
            && !link.watch.is_silent(time.uptime)
        {
            service.step(Event::Report(robot, link.report()), time);
            for report in link.action_reports() {
                service.step(Event::Action(robot, report), time);
            }
            if let Some(why) = link.charging_failure(time.uptime) {
                service.step(Event::ChargingFailed(robot, why), time);
            }
        }
    }

    fn outage(&self, broker_trouble: Option<&String>, now: f64) -> Option<Outage> {
        let (why, may_be_gone) = match (&self.contact, &self.garble) {
            (Contact::Made(link), _) if !link.watch.is_silent(now) => return link.outage(now),
            (Contact::Sought(watch), _) if !watch.is_silent(now) => return None,
            _ if broker_trouble.is_some() => ("the broker is out of reach".into(), false),
            (_, Some(why)) => (format!("its states are ignored: {why}"), false),
            _ if self.is_said_to_be_offline => ("it has left the broker".into(), true),
            (Contact::Made(_), None) => ("it does not answer".into(), true),
            (Contact::Sought(_), None) => {
                (format!("no state has come on {}/state", self.vehicle.topic()), true)
            }
        };
        Some(Outage { is_silence: true, may_be_gone, why })
    }

    fn publication(&mut self, request: &Request, wall: SystemTime) -> Publication {
        let header_id =
            self.header_ids.entry(request.topic()).and_modify(|id| *id = id.wrapping_add(1)).or_default();
        Publication {
            topic: format!("{}/{}", self.vehicle.topic(), request.topic()),
            payload: request.to_json(&self.vehicle, *header_id, wall),
        }
    }
}
