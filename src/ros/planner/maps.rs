//! Receives maps and keep-out masks, and prepares the newest off the spin thread.

use super::config::Config;
use super::task::Task;
use crate::map::{Floor, Occupancy, WallRule};
use crate::model::{Body, Budget, Error, Result};
use crate::ros::convert;
use crate::ros::shell::{Inbox, LATCHED, RELIABLE, Shell};
use r2r::nav_msgs::msg::OccupancyGrid;
use std::sync::Arc;
use std::time::Duration;

const PREPARATION_LIMIT: Duration = Duration::from_secs(60);

/// The newest grid of one topic, whether its publisher latches or not.
struct Layer {
    topic: String,
    inboxes: [Inbox<OccupancyGrid>; 2],
    latest: Option<(Arc<Occupancy>, String)>,
    /// Why the last message was refused.
    refusal: Option<String>,
}

impl Layer {
    fn new(shell: &mut Shell, topic: &str) -> Result<Self> {
        Ok(Self {
            topic: topic.into(),
            inboxes: [shell.subscribe(topic, LATCHED)?, shell.subscribe(topic, RELIABLE)?],
            latest: None,
            refusal: None,
        })
    }

    /// Returns whether a grid has come that differs from the one before.
    fn receive(&mut self) -> bool {
        let Some(message) = self.inboxes.iter_mut().flatten().last() else { return false };
        let frame = Some(convert::frame_name(&message.header.frame_id))
            .filter(|frame| !frame.is_empty())
            .unwrap_or("map")
            .to_string();
        let grid = convert::occupancy(message).map(|grid| (Arc::new(grid), frame));
        self.refusal =
            grid.as_ref().err().map(|error| format!("the grid on {:?} was refused: {error}", self.topic));
        let Some(grid) = grid.ok().filter(|grid| self.latest.as_ref() != Some(grid)) else { return false };
        self.latest = Some(grid);
        true
    }
}

pub struct Maps {
    map: Layer,
    keepout: Option<Layer>,
    rule: WallRule,
    body: Body,
    pub floor: Option<Arc<Floor>>,
    /// The floor's frame.
    pub frame: String,
    /// How many different grids have come, and how many of them are dealt with.
    pub received: u64,
    pub settled: u64,
    working: Option<(Task<Arc<Floor>>, u64, String)>,
    failure: Option<String>,
    /// The trouble that was last logged.
    logged: Option<String>,
}

impl Maps {
    pub fn new(shell: &mut Shell, config: &Config) -> Result<Self> {
        let keepout = (!config.keepout_topic.is_empty())
            .then(|| Layer::new(shell, &config.keepout_topic))
            .transpose()?;
        let (map, rule, body) =
            (Layer::new(shell, &config.map_topic)?, config.wall_rule, config.settings.body);
        Ok(Self {
            map,
            keepout,
            rule,
            body,
            floor: None,
            frame: "map".into(),
            received: 0,
            settled: 0,
            working: None,
            failure: None,
            logged: None,
        })
    }

    /// What is wrong with the newest map, or what is still missing.
    pub fn trouble(&self) -> Option<String> {
        let layers = || [&self.map].into_iter().chain(&self.keepout);
        let missing = || {
            layers()
                .find(|layer| layer.latest.is_none())
                .map(|layer| format!("nothing has come on {:?}", layer.topic))
        };
        layers().find_map(|layer| layer.refusal.clone()).or_else(missing).or_else(|| self.failure.clone())
    }

    /// The trouble, if it has changed since the last call.
    pub fn take_news(&mut self) -> Option<String> {
        let trouble = self.trouble();
        (std::mem::replace(&mut self.logged, trouble.clone()) != trouble).then_some(trouble)?
    }

    /// Returns a floor that has just become ready.
    pub fn poll(&mut self) -> Option<Arc<Floor>> {
        self.received += u64::from(self.map.receive() | self.keepout.as_mut().is_some_and(Layer::receive));
        let Some((task, number, frame)) = &mut self.working else {
            if self.settled < self.received && self.prepare().is_none() {
                self.settled = self.received;
            }
            return None;
        };
        let floor = task.result()?;
        self.failure = floor.as_ref().err().map(|error| format!("the map was refused: {error}"));
        self.settled = *number;
        if let Ok(floor) = &floor {
            (self.floor, self.frame) = (Some(floor.clone()), std::mem::take(frame));
        }
        self.working = None;
        floor.ok()
    }

    /// `None` while a layer is missing: without its mask, a map would let robots into keep-out zones.
    fn prepare(&mut self) -> Option<()> {
        let (map, frame) = self.map.latest.clone()?;
        let mask = match &self.keepout {
            Some(layer) => Some(layer.latest.clone()?),
            None => None,
        };
        let (rule, body, old, map_frame) = (self.rule, self.body, self.floor.clone(), frame.clone());
        let task = Task::spawn(move || {
            let mut walls = map.walls(rule, body.radius);
            if let Some((mask, frame)) = mask {
                if frame != map_frame {
                    return Err(Error::invalid(format!(
                        "the keep-out mask is in frame {frame:?} and the map in {map_frame:?}; use one frame"
                    )));
                }
                mask.keep_out(rule.lethal, &mut walls);
            }
            let budget = Budget::of(PREPARATION_LIMIT);
            match old {
                Some(old) => old.updated(Arc::new(walls), &budget),
                None => Floor::new(Arc::new(walls), body, &budget).map(Arc::new),
            }
        });
        self.working = Some((task, self.received, frame));
        Some(())
    }
}
