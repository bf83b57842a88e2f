//! The newest grid of one topic, with the updates that a costmap sends in place of whole grids.

use super::convert;
use super::feed::{Feed, Quality};
use super::shell::{Inbox, RELIABLE, Shell};
use crate::map::Occupancy;
use crate::model::{Error, Result};
use r2r::map_msgs::msg::OccupancyGridUpdate;
use r2r::nav_msgs::msg::OccupancyGrid;
use std::sync::Arc;

pub struct Grids {
    pub feed: Feed<OccupancyGrid>,
    updates: Inbox<OccupancyGridUpdate>,
    /// With its frame.
    pub latest: Option<(Arc<Occupancy>, String)>,
    /// The stamp of the last whole grid, and the subscription that brought it.
    source: Option<(u64, Quality)>,
    /// Why the last message was refused.
    pub refusal: Option<String>,
}

/// What has come since the last look.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Arrival {
    Nothing,
    Repeat,
    Change,
}

impl Grids {
    pub fn new(shell: &mut Shell, topic: &str) -> Result<Self> {
        Ok(Self {
            feed: Feed::new(shell, topic, Quality::Reliable)?,
            updates: shell.subscribe(&format!("{topic}_updates"), RELIABLE.keep_last(50))?,
            latest: None,
            source: None,
            refusal: None,
        })
    }

    /// For a publisher that is known to latch.
    pub fn latched(shell: &mut Shell, topic: &str) -> Result<Self> {
        let mut grids = Self::new(shell, topic)?;
        grids.feed.ask_for(shell, Quality::Latched)?;
        Ok(grids)
    }

    pub fn receive(&mut self, uptime: f64) -> Arrival {
        let mut arrival = Arrival::Nothing;
        while let Some((message, quality)) = self.feed.next(uptime) {
            let stamp = convert::nanoseconds(&message.header.stamp);
            // A copy from the other subscription would undo the updates since.
            let is_copy = stamp > 0 && self.source.is_some_and(|(last, by)| by != quality && stamp == last);
            if !is_copy {
                self.source = Some((stamp, quality));
                let taken = self.take_grid(message);
                arrival = arrival.max(self.note(taken));
            }
        }
        while let Some(update) = self.updates.next() {
            let taken = self.take_update(&update);
            arrival = arrival.max(self.note(taken));
        }
        arrival
    }

    fn note(&mut self, taken: Result<Arrival>) -> Arrival {
        self.refusal = taken
            .as_ref()
            .err()
            .map(|error| format!("the grid on {:?} was refused: {error}", self.feed.topic));
        taken.unwrap_or(Arrival::Nothing)
    }

    fn take_grid(&mut self, message: OccupancyGrid) -> Result<Arrival> {
        let frame = Some(convert::frame_name(&message.header.frame_id)).filter(|frame| !frame.is_empty());
        let frame = frame.unwrap_or("map").to_string();
        let grid = Some((Arc::new(convert::occupancy(message)?), frame));
        if grid == self.latest {
            return Ok(Arrival::Repeat);
        }
        self.latest = grid;
        Ok(Arrival::Change)
    }

    fn take_update(&mut self, update: &OccupancyGridUpdate) -> Result<Arrival> {
        let Some((grid, _)) = &mut self.latest else { return Ok(Arrival::Nothing) };
        let corner = usize::try_from(update.x).ok().zip(usize::try_from(update.y).ok());
        let corner = corner.ok_or_else(|| Error::invalid("an update begins off the grid"))?;
        let size = (update.width as usize, update.height as usize);
        let has_changed = Arc::make_mut(grid).patch(corner, size, &update.data)?;
        Ok(if has_changed { Arrival::Change } else { Arrival::Repeat })
    }
}
