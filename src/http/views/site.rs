//! Zones, obstacles and plain goals as JSON.

use super::{Xy, xy};
use crate::fleet::{GoalState, Status, ZoneState, without_commands};
use crate::http::snapshot::ZoneNow;
use crate::io::picture::ZoneLook;
use crate::model::Zone;
use serde::Serialize;
use utoipa::ToSchema;

/// Of one obstacle.
const MOST_POINTS: usize = 30;

/// The last three are of doors: nobody needs it; it has been asked for; it does not open.
#[derive(Clone, Copy, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ZoneState)]
pub enum ZoneWord {
    Open,
    Closed,
    Shut,
    Opening,
    Stuck,
}

impl From<ZoneState> for ZoneWord {
    fn from(state: ZoneState) -> Self {
        match state {
            ZoneState::Open => Self::Open,
            ZoneState::Closed => Self::Closed,
            ZoneState::Shut => Self::Shut,
            ZoneState::Opening => Self::Opening,
            ZoneState::Stuck => Self::Stuck,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = GoalState)]
enum GoalWord {
    Assigned,
    Serving,
    Served,
    Blocked,
}

impl From<GoalState> for GoalWord {
    fn from(state: GoalState) -> Self {
        match state {
            GoalState::Assigned => Self::Assigned,
            GoalState::Serving => Self::Serving,
            GoalState::Served => Self::Served,
            GoalState::Blocked => Self::Blocked,
        }
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Zone)]
pub struct ZoneView<'a> {
    name: &'a str,
    state: ZoneWord,
    /// It is an area that an operator has drawn, and is forgotten when it is opened.
    drawn: bool,
    polygon: Vec<Xy>,
    /// For drawing it: its name and its rules, their colour, a point inside, and a one-way zone's arrow.
    caption: String,
    colour: &'static str,
    middle: Xy,
    arrow: Vec<[Xy; 2]>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Goal)]
pub struct GoalView<'a> {
    name: &'a str,
    state: GoalWord,
    at: Xy,
    #[schema(required)]
    robot: Option<&'a str>,
    /// Why it is blocked, or empty.
    message: String,
}

/// All within `radius` of one of its points.
#[derive(Serialize, ToSchema)]
#[schema(as = Obstacle)]
pub struct ObstacleView {
    /// At most 30, spread over it.
    points: Vec<Xy>,
    radius: f64,
}

impl<'a> From<&'a ZoneNow> for ZoneView<'a> {
    fn from(ZoneNow { zone, state, is_area }: &'a ZoneNow) -> Self {
        let is_closed = matches!(state, ZoneState::Closed | ZoneState::Stuck);
        let ZoneLook { colour, caption, middle, arrow } = ZoneLook::of(&Zone { is_closed, ..zone.clone() });
        Self {
            name: &zone.name,
            state: (*state).into(),
            drawn: *is_area,
            polygon: zone.polygon.corners().iter().copied().map(xy).collect(),
            caption,
            colour,
            middle: xy(middle),
            arrow: arrow.into_iter().map(|ends| ends.map(xy)).collect(),
        }
    }
}

impl<'a> GoalView<'a> {
    /// Those that are served come first.
    pub fn all(status: &'a Status) -> impl Iterator<Item = Self> {
        status.goals.iter().map(|goal| Self {
            name: &goal.name,
            state: goal.state.into(),
            at: xy(goal.at),
            robot: Some(goal.robot.as_str()).filter(|robot| !robot.is_empty()),
            message: without_commands(&goal.reason),
        })
    }
}

impl ObstacleView {
    pub fn all(status: &Status) -> Vec<Self> {
        let views = status.obstacles.iter().map(|obstacle| Self {
            points: obstacle
                .points
                .iter()
                .step_by(obstacle.points.len() / MOST_POINTS + 1)
                .copied()
                .map(xy)
                .collect(),
            radius: obstacle.radius,
        });
        views.collect()
    }
}
