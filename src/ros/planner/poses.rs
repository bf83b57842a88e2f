//! One robot's pose in the map's frame, from whichever source the parameters name.

use super::transforms::Transforms;
use crate::model::{Pose, Result};
use crate::ros::convert::{flatten, frame_name, pose_isometry};
use crate::ros::shell::{BEST_EFFORT, LATCHED, RELIABLE, Shell};
use r2r::WrappedTypesupport;
use r2r::geometry_msgs::msg::{PoseStamped, PoseWithCovarianceStamped};
use r2r::nav_msgs::msg::Odometry;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    PoseWithCovariance,
    Pose,
    Odometry,
    Tf,
}

impl Source {
    pub fn from_word(word: &str) -> Result<Self, String> {
        match word {
            "pose_with_covariance" => Ok(Self::PoseWithCovariance),
            "pose" => Ok(Self::Pose),
            "odometry" => Ok(Self::Odometry),
            "tf" => Ok(Self::Tf),
            _ => Err(format!("{word:?} is none of pose_with_covariance, pose, odometry, tf")),
        }
    }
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

type Feed = Box<dyn Iterator<Item = PoseStamped> + Send>;

pub struct PoseInput {
    /// One for each quality of service, since a subscription hears only publishers that match its own.
    feeds: Vec<Feed>,
    own_tree: Option<Transforms>,
    /// The newest pose and the feed that brought it; with TF, the origin of the robot's frame.
    latest: Option<(PoseStamped, usize)>,
    /// `latest` has not been passed on yet.
    is_fresh: bool,
    /// With TF: the version of the robot's frame that was passed on last.
    version: Option<u64>,
    /// Why there is no pose.
    pub trouble: String,
}

fn feeds<T: WrappedTypesupport + Send + 'static>(
    shell: &mut Shell,
    topic: &str,
    pose: fn(T) -> PoseStamped,
) -> Result<Vec<Feed>> {
    [BEST_EFFORT, RELIABLE, LATCHED]
        .into_iter()
        .map(|qos| Ok(Box::new(shell.subscribe(topic, qos)?.map(pose)) as Feed))
        .collect()
}

impl PoseInput {
    pub fn new(shell: &mut Shell, config: &PoseConfig, robot: &str) -> Result<Self> {
        let topic = config.topic.replace("{robot}", robot);
        let feeds = match config.source {
            Source::PoseWithCovariance => feeds(shell, &topic, |message: PoseWithCovarianceStamped| {
                PoseStamped { header: message.header, pose: message.pose.pose }
            })?,
            Source::Odometry => feeds(shell, &topic, |message: Odometry| PoseStamped {
                header: message.header,
                pose: message.pose.pose,
            })?,
            Source::Pose => feeds(shell, &topic, |message: PoseStamped| message)?,
            Source::Tf => Vec::new(),
        };
        let own_tree = (!config.has_shared_tree())
            .then(|| Transforms::new(shell, &config.tf_topic.replace("{robot}", robot)))
            .transpose()?;
        let mut origin = PoseStamped::default();
        origin.header.frame_id = config.base_frame(robot);
        let latest = feeds.is_empty().then_some((origin, 0));
        Ok(Self {
            feeds,
            own_tree,
            latest,
            is_fresh: false,
            version: None,
            trouble: format!("nothing has come on {topic}"),
        })
    }

    pub fn receive(&mut self) {
        self.own_tree.iter_mut().for_each(Transforms::receive);
        for (feed, messages) in self.feeds.iter_mut().enumerate() {
            for message in messages {
                let seconds = |message: &PoseStamped| {
                    f64::from(message.header.stamp.sec) + 1e-9 * f64::from(message.header.stamp.nanosec)
                };
                // Another feed brings the same messages, perhaps later. A long step back is a clock's reset.
                let is_echo = self.latest.as_ref().is_some_and(|(latest, source)| {
                    let behind = seconds(latest) - seconds(&message);
                    *source != feed && (message == *latest || (0.0 < behind && behind < 2.0))
                });
                if !is_echo {
                    (self.latest, self.is_fresh) = (Some((message, feed)), true);
                }
            }
        }
    }

    /// Has the newest pose passed on again.
    pub fn refresh(&mut self) {
        (self.is_fresh, self.version) = (true, None);
    }

    pub fn tree(&self) -> Option<&Transforms> {
        self.own_tree.as_ref()
    }

    /// The pose, if there is a new one.
    pub fn take(&mut self, shared_tree: Option<&Transforms>, map_frame: &str) -> Option<Pose> {
        let (tree, (message, _)) = (self.own_tree.as_ref().or(shared_tree)?, self.latest.as_ref()?);
        let frame = &message.header.frame_id;
        let version = self.feeds.is_empty().then(|| tree.version(frame));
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
        (self.is_fresh, self.version) = (false, version);
        let pose = Some(flatten(transform * pose_isometry(&message.pose))).filter(|pose| pose.is_sane());
        self.trouble = if pose.is_some() { String::new() } else { "its pose holds NaN or infinity".into() };
        pose
    }
}
