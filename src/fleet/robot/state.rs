//! A robot's states. `docs/safety.md` draws them.

use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub enum State {
    /// No pose has come yet.
    Unseen,
    /// It has a pose, but may still be driving what an earlier planner cleared.
    Joining,
    /// It follows its course, or has none.
    Ready,
    /// Its clearance is withdrawn, and it is not yet known to stand.
    Halting(Cause),
    /// It stands, and gets no work until it has shown that it can drive.
    Stuck(Cause),
    /// It drives a short way of its own, to where there is more room.
    SteppingAside(Cause),
    /// An operator has said that it is gone. It claims nothing.
    Released,
}

/// Why a robot has left its course.
#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    /// It was stopped, paused or removed.
    Ordered,
    /// It has joined, but does not come to a stand.
    Unconfirmed,
    Strayed(f64),
    Relocalised,
    /// A wall or an obstacle has appeared on its stretch.
    Obstructed,
    /// This robot was found on its stretch.
    Endangered(String),
    Silent,
    Stalled,
    /// Something is in its way.
    Blocked(String),
    Failed(String),
    /// It would have to come nearer to this robot than its errors allow.
    Crowded(String),
}

#[derive(Clone, Debug)]
pub enum Change {
    Seen,
    Halt(Cause),
    /// It is known to stand, with nothing cleared.
    Stands,
    StepAside(Cause),
    /// It gets another chance without proof that it can drive.
    Pardon,
    Release,
}

/// Whether an operator lets a robot work. That says nothing of where it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duty {
    On,
    Paused,
    /// Taken off the list of robots.
    Removed,
}

impl State {
    /// The one transition function. A change that does not apply to a state leaves it as it is.
    pub fn after(&self, change: Change) -> Self {
        match (self, change) {
            (Self::Unseen | Self::Released, Change::Seen) => Self::Joining,
            (Self::Joining | Self::Ready | Self::SteppingAside(_), Change::Halt(cause)) => {
                Self::Halting(cause)
            }
            (Self::Halting(cause), Change::Stands) if cause.needs_proof() => Self::Stuck(cause.clone()),
            (Self::Joining | Self::Halting(_) | Self::SteppingAside(_), Change::Stands) => Self::Ready,
            (Self::Ready | Self::Stuck(_), Change::StepAside(cause)) => Self::SteppingAside(cause),
            (Self::Stuck(_), Change::Pardon) => Self::Ready,
            (_, Change::Release) => Self::Released,
            _ => self.clone(),
        }
    }

    pub fn cause(&self) -> Option<&Cause> {
        match self {
            Self::Halting(cause) | Self::Stuck(cause) | Self::SteppingAside(cause) => Some(cause),
            _ => None,
        }
    }
}

impl Cause {
    /// Whether a new plan alone would only run into the same trouble.
    fn needs_proof(&self) -> bool {
        matches!(self, Self::Stalled | Self::Blocked(_) | Self::Failed(_) | Self::Crowded(_))
    }
}

/// Completes a sentence that begins with the robot's name.
impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Ordered => write!(f, "was told to halt"),
            Self::Unconfirmed => write!(f, "may still be driving an earlier path"),
            Self::Strayed(off) => write!(f, "strayed {off:.2} m from its path"),
            Self::Relocalised => write!(f, "was relocalised"),
            Self::Obstructed => write!(f, "was halted for something on its path"),
            Self::Endangered(other) => write!(f, "was halted because {other} is in its way"),
            Self::Silent => write!(f, "went silent"),
            Self::Stalled => write!(f, "stalled"),
            Self::Blocked(why) => write!(f, "is blocked: {why}"),
            Self::Failed(why) => write!(f, "reported a failure: {why}"),
            Self::Crowded(other) => {
                write!(f, "is held, because it would pass nearer to {other} than tracking error allows")
            }
        }
    }
}
