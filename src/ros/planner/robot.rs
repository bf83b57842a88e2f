//! The topics of one robot.

use super::config::Config;
use crate::fleet::{Clearance, DockOrder, Event, Sighting, Spec};
use crate::map::Occupancy;
use crate::model::{Point, Result};
use crate::ros::convert;
use crate::ros::grids::{Arrival, Grids};
use crate::ros::poses::PoseInput;
use crate::ros::shell::{BEST_EFFORT, Inbox, LATCHED, Outbox, RELIABLE, Shell};
use crate::ros::transforms::Transforms;
use nalgebra::Isometry2;
use r2r::nav_msgs::msg::Path;
use r2r::nav2_msgs::msg::SpeedLimit;
use r2r::sa_recbs::msg::{DockCommand, DockStatus, DriveStatus, LinkStatus};
use r2r::sensor_msgs::msg::BatteryState;
use std::time::Duration;

/// In metres: a costmap is believed only this near to its robot. Nav2's stock one marks up to 2.5.
const SIGHT: f64 = 2.0;
const MOST_SIGHTED: usize = 5000;
const LETHAL: i8 = 100;

pub struct RobotTopics {
    pub name: String,
    pub poses: PoseInput,
    pub timed_path: Outbox<Path>,
    cleared_path: Outbox<Path>,
    /// These three are there only if the site has a use for them.
    speed_limit: Option<Outbox<SpeedLimit>>,
    docking: Option<(Outbox<DockCommand>, Inbox<DockStatus>)>,
    battery: Option<Inbox<BatteryState>>,
    /// What is wrong with its battery's last message.
    pub battery_trouble: Option<String>,
    link_status: Inbox<LinkStatus>,
    drive_status: Inbox<DriveStatus>,
    costmap: Option<Grids>,
    has_new_costmap: bool,
    at: Option<Point>,
}

impl RobotTopics {
    pub fn new(shell: &mut Shell, config: &Config, name: &str) -> Result<Self> {
        let costmap = Some(config.costmap_topic.replace("{robot}", name)).filter(|topic| !topic.is_empty());
        let speed_limit = Some(config.speed_limit_topic.replace("{robot}", name))
            .filter(|topic| !topic.is_empty() && config.has_speed_limits());
        let mut docking = None;
        if config.site.premises.chargers.iter().any(|charger| charger.dock.is_some()) {
            docking = Some((
                shell.advertise(&format!("{name}/dock_command"), RELIABLE)?,
                shell.subscribe(&format!("{name}/dock_status"), BEST_EFFORT)?,
            ));
        }
        Ok(Self {
            name: name.into(),
            speed_limit: speed_limit.map(|topic| shell.advertise(&topic, RELIABLE)).transpose()?,
            docking,
            battery: None,
            battery_trouble: None,
            poses: PoseInput::new(shell, &config.poses, name)?,
            timed_path: shell.advertise(&format!("{name}/timed_path"), LATCHED)?,
            cleared_path: shell.advertise(&format!("{name}/cleared_path"), LATCHED)?,
            link_status: shell.subscribe(&format!("{name}/link_status"), BEST_EFFORT)?,
            drive_status: shell.subscribe(&format!("{name}/drive_status"), RELIABLE.keep_last(5))?,
            costmap: costmap.map(|topic| Grids::new(shell, &topic)).transpose()?,
            has_new_costmap: false,
            at: None,
        })
    }

    /// Listens to the battery of a robot that has got one.
    pub fn equip(&mut self, shell: &mut Shell, config: &Config, spec: &Spec) -> Result<()> {
        if spec.battery.is_some() && self.battery.is_none() && !config.battery_topic.is_empty() {
            self.battery =
                Some(shell.subscribe(&config.battery_topic.replace("{robot}", &self.name), BEST_EFFORT)?);
        }
        Ok(())
    }

    /// The limit goes first, since it holds for all of the path.
    pub fn clear(&self, frame: &str, clearance: &Clearance) {
        let header = convert::header(frame, Duration::from_nanos(clearance.serial));
        if let Some(limits) = &self.speed_limit {
            limits.send(&SpeedLimit {
                header: header.clone(),
                percentage: false,
                speed_limit: clearance.speed_limit.unwrap_or(0.0),
            });
        }
        self.cleared_path.send(&convert::stretch_path(header, &clearance.stretch));
    }

    pub fn dock(&self, frame: &str, order: &DockOrder) {
        if let Some((commands, _)) = &self.docking {
            commands.send(&convert::dock_command(frame, order));
        }
    }

    /// Empties the inboxes, and passes on what the adapter says. `index` is the robot's number in the service.
    pub fn receive(&mut self, index: usize, uptime: f64, mut tell: impl FnMut(Event)) {
        self.poses.receive(uptime);
        self.has_new_costmap |=
            self.costmap.as_mut().is_some_and(|costmap| costmap.receive(uptime) != Arrival::Nothing);
        for status in self.link_status.by_ref() {
            tell(Event::Profile(index, convert::profile(&status)));
            tell(Event::Report(index, convert::link_report(&status)));
        }
        for status in self.drive_status.by_ref() {
            tell(Event::Report(index, convert::drive_report(status)));
        }
        for status in self.docking.iter_mut().flat_map(|(_, statuses)| statuses) {
            tell(Event::Dock(index, convert::dock_report(&status)));
        }
        for state in self.battery.iter_mut().flatten() {
            let level = convert::battery_level(&state);
            let trouble = "its battery's percentage is not from 0 to 1, so its level is reckoned";
            self.battery_trouble = level.is_none().then(|| trouble.into());
            if let Some(level) = level {
                tell(Event::Battery(index, level));
            }
        }
    }

    /// Passes on a new pose and a new costmap, in the map's frame.
    pub fn observe(
        &mut self,
        index: usize,
        shared_tree: Option<&Transforms>,
        map_frame: &str,
        mut tell: impl FnMut(Event),
    ) {
        if let Some(fix) = self.poses.take(shared_tree, map_frame) {
            self.at = Some(fix.pose.at);
            tell(Event::Pose(index, fix));
        }
        if std::mem::take(&mut self.has_new_costmap)
            && let Some((grid, frame)) = self.costmap.as_ref().and_then(|costmap| costmap.latest.as_ref())
            && let Some(to_map) =
                self.poses.tree().or(shared_tree).and_then(|tree| tree.lookup(map_frame, frame))
            && let Some(at) = self.at
        {
            tell(Event::Sighting(index, sighting(grid, convert::flatten(to_map).isometry(), at)));
        }
    }
}

/// What a costmap shows round a robot at `from`.
fn sighting(grid: &Occupancy, to_map: Isometry2<f64>, from: Point) -> Sighting {
    let frame = grid.frame;
    let centre = frame.to_pixels(to_map.inverse_transform_point(&from));
    let to_edge =
        centre.x.min(centre.y).min(frame.width as f64 - centre.x).min(frame.height as f64 - centre.y);
    let reach = SIGHT / frame.resolution;
    let span = |middle: f64, size: usize| (middle - reach) as usize..((middle + reach) as usize).min(size);
    let pixels = span(centre.y, frame.height).flat_map(|y| span(centre.x, frame.width).map(move |x| (x, y)));
    let lethal = pixels.filter(|&(x, y)| grid.values[y * frame.width + x] == LETHAL);
    let occupied: Vec<Point> =
        lethal.map(|(x, y)| to_map * frame.to_world(x as f64, y as f64)).take(MOST_SIGHTED).collect();
    // A list that was cut short shows nothing to be gone.
    let range =
        if occupied.len() < MOST_SIGHTED { (to_edge - 2.0).min(reach) * frame.resolution } else { 0.0 };
    Sighting { from, range, occupied }
}
