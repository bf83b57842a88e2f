//! The latest transforms of one TF tree. The planner only ever asks where something is now.

use crate::model::Result;
use crate::ros::convert::{frame_name, isometry, nanoseconds};
use crate::ros::shell::{BEST_EFFORT, Inbox, LATCHED, Shell};
use nalgebra::Isometry3;
use r2r::tf2_msgs::msg::TFMessage;
use std::collections::HashMap;

const MOST_FRAMES: usize = 20_000;
/// Ends the walk in a tree that has a cycle.
const DEEPEST: usize = 64;

struct Link {
    parent: String,
    transform: Isometry3<f64>,
    /// The number of the message that brought it; `None` if it is static.
    message: Option<u64>,
}

pub struct Transforms {
    moving: Inbox<TFMessage>,
    fixed: Inbox<TFMessage>,
    /// By the child frame.
    links: HashMap<String, Link>,
    messages: u64,
    /// Of the last transform that moves, in nanoseconds.
    pub last_stamp: Option<u64>,
}

impl Transforms {
    pub fn new(shell: &mut Shell, topic: &str) -> Result<Self> {
        Ok(Self {
            moving: shell.subscribe(topic, BEST_EFFORT.keep_last(200))?,
            fixed: shell.subscribe(&format!("{topic}_static"), LATCHED.keep_last(200))?,
            links: HashMap::new(),
            messages: 0,
            last_stamp: None,
        })
    }

    pub fn receive(&mut self) {
        for (inbox, is_static) in [(&mut self.moving, false), (&mut self.fixed, true)] {
            for stamped in inbox.flat_map(|message| message.transforms) {
                self.messages += 1;
                if !is_static {
                    self.last_stamp = Some(nanoseconds(&stamped.header.stamp));
                }
                let (child, shift) = (frame_name(&stamped.child_frame_id), &stamped.transform.translation);
                if self.links.len() < MOST_FRAMES || self.links.contains_key(child) {
                    let transform = isometry([shift.x, shift.y, shift.z], &stamped.transform.rotation);
                    let link = Link {
                        parent: frame_name(&stamped.header.frame_id).into(),
                        transform,
                        message: (!is_static).then_some(self.messages),
                    };
                    self.links.insert(child.into(), link);
                }
            }
        }
    }

    fn chain<'a>(&'a self, frame: &str) -> impl Iterator<Item = &'a Link> {
        std::iter::successors(self.links.get(frame), |link| self.links.get(&link.parent)).take(DEEPEST)
    }

    /// Takes coordinates in `frame` to `target`. An empty frame is the target.
    pub fn lookup(&self, target: &str, frame: &str) -> Option<Isometry3<f64>> {
        let frame = frame_name(frame);
        if frame == target || frame.is_empty() {
            return Some(Isometry3::identity());
        }
        let to_root = |frame| {
            self.chain(frame).fold((frame, Isometry3::identity()), |(_, below), link| {
                (link.parent.as_str(), link.transform * below)
            })
        };
        let ((root, up), (other_root, down)) = (to_root(frame), to_root(target));
        (root == other_root).then(|| down.inverse() * up)
    }

    /// Changes whenever the moving link nearest to a frame is published, as a robot's odometry is.
    pub fn version(&self, frame: &str) -> u64 {
        self.chain(frame_name(frame)).find_map(|link| link.message).unwrap_or(0)
    }
}
