//! A topic that is heard whatever its publishers' quality of service.
//!
//! No one subscription suits all publishers, and one that does not match makes the publisher warn. So a feed begins
//! with one that asks little, and adds a stricter one when it finds a publisher that offers that.

use super::shell::{BEST_EFFORT, Inbox, LATCHED, RELIABLE, Shell};
use crate::model::Result;
use r2r::qos::{DurabilityPolicy, ReliabilityPolicy};
use r2r::{QosProfile, WrappedTypesupport};

/// In seconds: a feed that has been quiet for this long may be missing a latched message.
const QUIET: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quality {
    BestEffort,
    Reliable,
    Latched,
}

pub struct Feed<T> {
    pub topic: String,
    full_name: String,
    inboxes: Vec<(Quality, Inbox<T>)>,
    /// The best that a publisher has been seen to offer.
    offered: Option<Quality>,
    heard_at: f64,
}

impl Quality {
    fn profile(self) -> QosProfile {
        match self {
            Self::BestEffort => BEST_EFFORT,
            Self::Reliable => RELIABLE,
            Self::Latched => LATCHED,
        }
    }

    fn of(profile: &QosProfile) -> Self {
        match (&profile.reliability, &profile.durability) {
            (ReliabilityPolicy::BestEffort, _) => Self::BestEffort,
            (_, DurabilityPolicy::TransientLocal) => Self::Latched,
            _ => Self::Reliable,
        }
    }
}

impl<T: WrappedTypesupport + Send + 'static> Feed<T> {
    pub fn new(shell: &mut Shell, topic: &str, least: Quality) -> Result<Self> {
        let inboxes = vec![(least, shell.subscribe(topic, least.profile())?)];
        Ok(Self {
            topic: topic.into(),
            full_name: shell.resolve(topic),
            inboxes,
            offered: None,
            heard_at: f64::NEG_INFINITY,
        })
    }

    pub fn has_publisher(&self) -> bool {
        self.offered.is_some()
    }

    fn best(&self) -> Option<Quality> {
        self.inboxes.iter().map(|(quality, _)| *quality).max()
    }

    /// Subscribes with this quality, unless it has one as good.
    pub fn ask_for(&mut self, shell: &mut Shell, quality: Quality) -> Result<()> {
        if Some(quality) > self.best() {
            self.inboxes.push((quality, shell.subscribe(&self.topic, quality.profile())?));
        }
        Ok(())
    }

    /// Looks for publishers that offer more than it asks for.
    pub fn adapt(&mut self, shell: &mut Shell) -> Result<()> {
        if self.best() == Some(Quality::Latched)
            || (self.has_publisher() && shell.uptime() - self.heard_at < QUIET)
        {
            return Ok(());
        }
        let publishers = shell.node.get_publishers_info_by_topic(&self.full_name, false).unwrap_or_default();
        self.offered =
            publishers.iter().map(|publisher| Quality::of(&publisher.qos_profile)).max().max(self.offered);
        if let Some(offered) = self.offered {
            self.ask_for(shell, offered)?;
        }
        Ok(())
    }

    /// A message that has come, and the subscription that brought it. Another may bring the same.
    pub fn next(&mut self, uptime: f64) -> Option<(T, Quality)> {
        let next = self.inboxes.iter_mut().find_map(|(quality, inbox)| Some((inbox.next()?, *quality)))?;
        self.heard_at = uptime;
        Some(next)
    }
}
