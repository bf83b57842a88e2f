//! The planner's topics and services for the site: its doors, its speed mask, its zones and their status.

use super::Planner;
use super::config::Config;
use super::requests::next_request;
use crate::fleet::{Directive, Event, Status, ZoneState};
use crate::map::Floor;
use crate::model::{Place, Premises, Result, SpeedMask, SpeedScale, limits};
use crate::planner;
use crate::ros::convert;
use crate::ros::grids::{Arrival, Grids};
use crate::ros::shell::{BEST_EFFORT, Inbox, LATCHED, Outbox, RELIABLE, Shell};
use r2r::ServiceRequest;
use r2r::nav2_msgs::msg::CostmapFilterInfo;
use r2r::rmf_door_msgs::msg::{DoorRequest, DoorState};
use r2r::sa_recbs::msg::{BatteryStatus, Goal, SiteStatus, ZoneStatus};
use r2r::sa_recbs::srv::CommandZone;
use std::sync::Arc;

/// With the directive that it gives for a zone's name.
type ZoneService = (Inbox<ServiceRequest<CommandZone::Service>>, fn(String) -> Directive);

pub struct SiteTopics {
    status: Outbox<SiteStatus>,
    /// Without the header and the places.
    last_sent: Option<SiteStatus>,
    services: [ZoneService; 2],
    /// If the site has doors.
    doors: Option<(Inbox<DoorState>, Outbox<DoorRequest>)>,
    speed_filter: Option<SpeedFilter>,
    /// What in the site's file does not fit the map.
    misfit: Option<String>,
}

/// The topics of Nav2's speed filter. The first names the second.
struct SpeedFilter {
    topic: String,
    infos: Inbox<CostmapFilterInfo>,
    scale: Option<Result<SpeedScale>>,
    masks: Option<Grids>,
    has_come: bool,
}

impl SiteTopics {
    pub fn new(shell: &mut Shell, config: &Config) -> Result<Self> {
        let mut doors = None;
        if config.site.premises.zones.iter().any(|zone| zone.door.is_some()) {
            let states = shell.subscribe(&config.door_state_topic, BEST_EFFORT.keep_last(limits::ZONES))?;
            doors = Some((
                states,
                shell.advertise(&config.door_request_topic, RELIABLE.keep_last(limits::ZONES))?,
            ));
        }
        let topic = &config.speed_filter_info_topic;
        let infos = (!topic.is_empty()).then(|| shell.subscribe(topic, LATCHED)).transpose()?;
        Ok(Self {
            status: shell.advertise("site_status", LATCHED)?,
            last_sent: None,
            services: [
                (shell.serve("close_zone")?, Directive::CloseZone),
                (shell.serve("open_zone")?, Directive::OpenZone),
            ],
            doors,
            speed_filter: infos.map(|infos| SpeedFilter {
                topic: topic.clone(),
                infos,
                scale: None,
                masks: None,
                has_come: false,
            }),
            misfit: None,
        })
    }

    /// Without the speed mask that it is told to expect, the planner takes no map.
    pub fn is_complete(&self) -> bool {
        self.speed_filter.as_ref().is_none_or(|filter| filter.has_come)
    }

    pub fn trouble(&self) -> Option<String> {
        let of_filter = |filter: &SpeedFilter| match (&filter.scale, &filter.masks) {
            (Some(Err(error)), _) => {
                Some(format!("the speed filter on {:?} was refused: {error}", filter.topic))
            }
            (_, Some(masks)) => masks.refusal.clone().or_else(|| {
                (!filter.has_come).then(|| format!("nothing has come on {:?}", masks.feed.topic))
            }),
            (_, None) => Some(format!("nothing has come on {:?}", filter.topic)),
        };
        self.speed_filter.as_ref().and_then(of_filter).or_else(|| self.misfit.clone())
    }

    /// The fleet gets on without a charger or a place to park that has no room.
    pub fn check_on(&mut self, premises: &Premises, floor: &Floor) {
        let checks =
            premises.check_on(floor.source.frame).and_then(|()| planner::check_berths(premises, floor));
        self.misfit = checks.err().map(|error| format!("site_file: {error}"));
    }

    pub fn ask_door(&self, shell: &Shell, door_name: String, to_open: bool) {
        if let Some((_, requests)) = &self.doors {
            requests.send(&DoorRequest {
                request_time: convert::stamp(shell.now()),
                requester_id: shell.node.fully_qualified_name().unwrap_or_default(),
                door_name,
                requested_mode: convert::door_mode(to_open),
            });
        }
    }
}

impl SpeedFilter {
    /// The mask, if it is new.
    fn receive(&mut self, shell: &mut Shell) -> Option<SpeedMask> {
        let earlier_scale = self.usable_scale();
        if let Some(info) = self.infos.by_ref().last() {
            self.scale = Some(self.take_info(shell, &info));
        }
        let scale = self.usable_scale();
        let masks = self.masks.as_mut()?;
        let has_new_grid = masks.receive(shell.uptime()) == Arrival::Change;
        if !has_new_grid && scale == earlier_scale {
            return None;
        }
        let (grid, _) = masks.latest.as_ref()?;
        let scale = scale?;
        self.has_come = true;
        Some(SpeedMask { frame: grid.frame, cells: grid.values.clone(), scale })
    }

    /// Listens to the topic that it names, and returns its scale.
    fn take_info(&mut self, shell: &mut Shell, info: &CostmapFilterInfo) -> Result<SpeedScale> {
        let topic = &info.filter_mask_topic;
        self.masks = Some(match self.masks.take().filter(|masks| masks.feed.topic == *topic) {
            Some(known) => known,
            None => Grids::latched(shell, topic)?,
        });
        SpeedScale::new(info.type_.into(), info.base.into(), info.multiplier.into())
    }

    fn usable_scale(&self) -> Option<SpeedScale> {
        self.scale.as_ref()?.as_ref().ok().copied()
    }
}

impl Planner {
    pub(super) fn take_site_messages(&mut self) {
        let time = self.time();
        for state in self.site.doors.iter_mut().flat_map(|(states, _)| states) {
            self.service.step(Event::Door(state.door_name, convert::is_open(&state.current_mode)), time);
        }
        if let Some(mask) = self.site.speed_filter.as_mut().and_then(|filter| filter.receive(&mut self.shell))
        {
            let premises = Premises { speed_mask: Some(Arc::new(mask)), ..self.config.site.premises.clone() };
            self.service.step(Event::Premises(Arc::new(premises)), time);
        }
        while let Some((request, directive)) = next_request(&mut self.site.services) {
            let (success, message) =
                self.direct(directive(request.message.zone.chars().take(limits::NAME_BYTES).collect()));
            self.respond(request, CommandZone::Response { success, message });
        }
    }

    pub(super) fn report_site(&mut self, status: &Status) {
        let zones = self.service.premises().zones.iter().zip(&status.zones).map(|(zone, state)| ZoneStatus {
            name: zone.name.clone(),
            state: match state {
                ZoneState::Open => ZoneStatus::OPEN as u8,
                ZoneState::Closed => ZoneStatus::CLOSED as u8,
                ZoneState::Shut => ZoneStatus::SHUT as u8,
                ZoneState::Opening => ZoneStatus::OPENING as u8,
                ZoneState::Stuck => ZoneStatus::STUCK as u8,
            },
        });
        let batteries = status.robots.iter().filter_map(|robot| {
            Some(BatteryStatus {
                robot: robot.name.clone(),
                level: robot.battery?,
                charging: robot.is_charging,
                trouble: self.robots[robot.index].battery_trouble.clone().unwrap_or_default(),
            })
        });
        let chargers = &self.service.premises().chargers;
        let news = SiteStatus {
            zones: zones.collect(),
            batteries: batteries.collect(),
            failed_chargers: status
                .failed_chargers
                .iter()
                .map(|&charger| chargers[charger].name.clone())
                .collect(),
            ..SiteStatus::default()
        };
        if self.site.last_sent.as_ref() == Some(&news) {
            return;
        }
        let place = |(name, place): (&String, &Place)| Goal {
            name: name.clone(),
            position: convert::point(place.at),
            has_yaw: place.yaw.is_some(),
            yaw: place.yaw.unwrap_or(0.0),
            ..Goal::default()
        };
        let places = self.config.site.places.iter().map(place).collect();
        self.site.status.send(&SiteStatus { header: self.header(), places, ..news.clone() });
        self.site.last_sent = Some(news);
    }
}
