//! One robot's pose in the map's frame, from whichever source the parameters name.

use super::convert::{flatten, frame_name, nanoseconds, pose_isometry};
use super::feed::{Feed, Quality};
use super::shell::Shell;
use super::transforms::Transforms;
use crate::fleet::Fix;
use crate::model::{Result, Worded};
use r2r::geometry_msgs::msg::{PoseStamped, PoseWithCovariance, PoseWithCovarianceStamped};
use r2r::nav_msgs::msg::Odometry;
use r2r::std_msgs::msg::Header;

/// Where the variances of x and y are in a covariance, which has six rows of six.
const VARIANCES: [usize; 2] = [0, 7];
/// In nanoseconds: a stamp that is this far behind the last comes from a clock that was reset.
const CLOCK_RESET: u64 = 2_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    PoseWithCovariance,
    Pose,
    Odometry,
    Tf,
}

impl Worded for Source {
    const WORDS: &[(&str, Self)] = &[
        ("pose_with_covariance", Self::PoseWithCovariance),
        ("pose", Self::Pose),
        ("odometry", Self::Odometry),
        ("tf", Self::Tf),
    ];
}

pub struct PoseConfig {
    pub source: Source,
    pub topic: String,
    pub tf_topic: String,
    pub base_frame: String,
}

impl PoseConfig {
    pub fn has_shared_tree(&self) -> bool {
        !self.tf_topic.contains("{robot}")
    }

    pub fn base_frame(&self, robot: &str) -> String {
        match self.base_frame.as_str() {
            "" if self.has_shared_tree() => format!("{robot}/base_link"),
            "" => "base_link".into(),
            given => given.replace("{robot}", robot),
        }
    }
}

enum Messages {
    PoseWithCovariance(Feed<PoseWithCovarianceStamped>),
    Pose(Feed<PoseStamped>),
    Odometry(Feed<Odometry>),
}

pub struct PoseInput {
    /// With TF, they give only the covariance.
    messages: Option<Messages>,
    is_from_tf: bool,
    own_tree: Option<Transforms>,
    /// The newest pose and the subscription that brought it; with TF, the origin of the robot's frame.
    latest: Option<(PoseStamped, Quality)>,
    /// The newest standard deviation of the position, in metres.
    pub deviation: f64,
    /// `latest` has not been passed on yet.
    is_fresh: bool,
    /// With TF: the version of the robot's frame that was passed on last.
    version: Option<u64>,
    /// Why there is no pose.
    pub trouble: String,
}

impl Messages {
    /// A pose, its deviation, and the subscription that brought it.
    fn next(&mut self, uptime: f64) -> Option<(PoseStamped, f64, Quality)> {
        let split = |header: Header, given: PoseWithCovariance, quality| {
            let variance = VARIANCES
                .iter()
                .filter_map(|&index| given.covariance.get(index).copied())
                .fold(0.0, f64::max);
            (PoseStamped { header, pose: given.pose }, variance.sqrt(), quality)
        };
        match self {
            Self::PoseWithCovariance(feed) => {
                feed.next(uptime).map(|(message, by)| split(message.header, message.pose, by))
            }
            Self::Odometry(feed) => {
                feed.next(uptime).map(|(message, by)| split(message.header, message.pose, by))
            }
            Self::Pose(feed) => feed.next(uptime).map(|(message, by)| (message, 0.0, by)),
        }
    }
}

impl PoseInput {
    pub fn new(shell: &mut Shell, config: &PoseConfig, robot: &str) -> Result<Self> {
        let (topic, least) = (config.topic.replace("{robot}", robot), Quality::BestEffort);
        let is_from_tf = config.source == Source::Tf;
        let messages = match config.source {
            Source::Tf if !config.topic.contains("{robot}") => None,
            Source::PoseWithCovariance | Source::Tf => {
                Some(Messages::PoseWithCovariance(Feed::new(shell, &topic, least)?))
            }
            Source::Odometry => Some(Messages::Odometry(Feed::new(shell, &topic, least)?)),
            Source::Pose => Some(Messages::Pose(Feed::new(shell, &topic, least)?)),
        };
        let own_tree = (!config.has_shared_tree())
            .then(|| Transforms::new(shell, &config.tf_topic.replace("{robot}", robot)))
            .transpose()?;
        let mut origin = PoseStamped::default();
        origin.header.frame_id = config.base_frame(robot);
        Ok(Self {
            messages,
            is_from_tf,
            own_tree,
            latest: is_from_tf.then_some((origin, least)),
            deviation: 0.0,
            is_fresh: false,
            version: None,
            trouble: format!("nothing has come on {topic}"),
        })
    }

    /// Looks for new publishers.
    pub fn adapt(&mut self, shell: &mut Shell) -> Result<()> {
        match &mut self.messages {
            Some(Messages::PoseWithCovariance(feed)) => feed.adapt(shell),
            Some(Messages::Pose(feed)) => feed.adapt(shell),
            Some(Messages::Odometry(feed)) => feed.adapt(shell),
            None => Ok(()),
        }
    }

    pub fn receive(&mut self, uptime: f64) {
        if let Some(tree) = &mut self.own_tree {
            tree.receive();
        }
        while let Some((message, deviation, by)) =
            self.messages.as_mut().and_then(|messages| messages.next(uptime))
        {
            if self.is_from_tf {
                self.deviation = deviation;
            } else if !self.is_echo(&message, by) {
                self.deviation = deviation;
                self.latest = Some((message, by));
                self.is_fresh = true;
            }
        }
    }

    /// Another subscription brings the same messages, perhaps later.
    fn is_echo(&self, message: &PoseStamped, by: Quality) -> bool {
        let Some((latest, source)) = &self.latest else { return false };
        let behind = nanoseconds(&latest.header.stamp).saturating_sub(nanoseconds(&message.header.stamp));
        *source != by && (message == latest || (1..CLOCK_RESET).contains(&behind))
    }

    /// Has the newest pose passed on again.
    pub fn refresh(&mut self) {
        self.is_fresh = true;
        self.version = None;
    }

    pub fn tree(&self) -> Option<&Transforms> {
        self.own_tree.as_ref()
    }

    /// The pose, if there is a new one.
    pub fn take(&mut self, shared_tree: Option<&Transforms>, map_frame: &str) -> Option<Fix> {
        let tree = self.own_tree.as_ref().or(shared_tree)?;
        let (message, _) = self.latest.as_ref()?;
        let frame = &message.header.frame_id;
        let version = self.is_from_tf.then(|| tree.version(frame));
        if !self.is_fresh && version == self.version {
            return None;
        }
        let Some(transform) = tree.lookup(map_frame, frame) else {
            self.trouble = format!(
                "its frame {:?} is unknown: no transform leads from it to {map_frame:?}",
                frame_name(frame)
            );
            return None;
        };
        self.is_fresh = false;
        self.version = version;
        let pose = Some(flatten(transform * pose_isometry(&message.pose))).filter(|pose| pose.is_sane());
        self.trouble = if pose.is_some() { String::new() } else { "its pose holds NaN or infinity".into() };
        pose.map(|pose| Fix { pose, deviation: self.deviation })
    }
}
