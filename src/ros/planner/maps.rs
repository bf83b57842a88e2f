//! Receives maps and keep-out masks, and prepares the newest off the spin thread.

use super::config::Config;
use super::task::Task;
use crate::fleet::Event;
use crate::map::{Floor, WallRule};
use crate::model::{Body, Budget, Error, Point, Result};
use crate::ros::feed::Quality;
use crate::ros::grids::{Arrival, Grids};
use crate::ros::shell::Shell;
use std::sync::Arc;
use std::time::Duration;

const PREPARATION_LIMIT: Duration = Duration::from_secs(60);
/// In seconds: a map's publisher that has not been found by then is taken to latch, as Nav2's do.
const DISCOVERY_TIME: f64 = 10.0;

pub struct Maps {
    map: Grids,
    keepout: Option<Grids>,
    rule: WallRule,
    body: Body,
    pub floor: Option<Arc<Floor>>,
    /// The lower left and upper right corners of its free part.
    pub bounds: Option<[Point; 2]>,
    /// The floor's frame.
    pub frame: String,
    /// How many different grids have come, and how many of them are dealt with.
    pub received: u64,
    settled: u64,
    /// The body has changed since the last grid.
    must_refit: bool,
    working: Option<Preparation>,
    failure: Option<String>,
}

/// A floor that is being made.
struct Preparation {
    task: Task<Arc<Floor>>,
    /// How many grids had come when it began.
    number: u64,
    frame: String,
}

impl Maps {
    pub fn new(shell: &mut Shell, config: &Config) -> Result<Self> {
        let keepout = (!config.keepout_topic.is_empty())
            .then(|| Grids::new(shell, &config.keepout_topic))
            .transpose()?;
        Ok(Self {
            map: Grids::new(shell, &config.map_topic)?,
            keepout,
            rule: config.wall_rule,
            body: config.settings.body,
            floor: None,
            bounds: None,
            frame: "map".into(),
            received: 0,
            settled: 0,
            must_refit: false,
            working: None,
            failure: None,
        })
    }

    /// What is wrong with the newest map, or what is still missing.
    pub fn trouble(&self) -> Option<String> {
        let layers = || [&self.map].into_iter().chain(&self.keepout);
        let missing = || {
            layers()
                .find(|layer| layer.latest.is_none())
                .map(|layer| format!("nothing has come on {:?}", layer.feed.topic))
        };
        layers().find_map(|layer| layer.refusal.clone()).or_else(missing).or_else(|| self.failure.clone())
    }

    /// Looks for new publishers.
    pub fn adapt(&mut self, shell: &mut Shell) -> Result<()> {
        for layer in [&mut self.map].into_iter().chain(&mut self.keepout) {
            layer.feed.adapt(shell)?;
            if !layer.feed.has_publisher() && shell.uptime() > DISCOVERY_TIME {
                layer.feed.ask_for(shell, Quality::Latched)?;
            }
        }
        Ok(())
    }

    pub fn refit(&mut self, body: Body) {
        self.body = body;
        self.must_refit = true;
    }

    /// Tells of the floors that are coming, and of those that are ready.
    pub fn poll(&mut self, uptime: f64, mut tell: impl FnMut(Event)) {
        let mut is_new = std::mem::take(&mut self.must_refit);
        for layer in [&mut self.map].into_iter().chain(&mut self.keepout) {
            is_new |= layer.receive(uptime) == Arrival::Change;
        }
        if is_new {
            self.received += 1;
            tell(Event::FloorComing(self.received));
        }
        let Some(Preparation { task, number, frame }) = &mut self.working else {
            if self.settled < self.received {
                self.working = self.prepare();
                if self.working.is_none() {
                    self.settled = self.received;
                    tell(Event::Floor(self.settled, None));
                }
            }
            return;
        };
        let Some(floor) = task.result() else { return };
        self.failure = floor.as_ref().err().map(|error| format!("the map was refused: {error}"));
        self.settled = *number;
        if let Ok(floor) = &floor {
            self.floor = Some(floor.clone());
            self.frame = std::mem::take(frame);
            self.bounds = Some(floor.source.floor_bounds());
        }
        self.working = None;
        tell(Event::Floor(self.settled, floor.ok()));
    }

    /// `None` while a layer is missing: without its mask, a map would let robots into keep-out zones.
    fn prepare(&self) -> Option<Preparation> {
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
            match old.filter(|old| old.body == body) {
                Some(old) => old.updated(Arc::new(walls), &budget),
                None => Floor::new(Arc::new(walls), body, &budget).map(Arc::new),
            }
        });
        Some(Preparation { task, number: self.received, frame })
    }
}
