//! The status and the map as JSON. The comments on these types are the text of the OpenAPI description.

mod job;
mod map;
mod robot;
mod site;

pub use job::{JobView, JobWord};
pub use map::MapView;
pub use robot::RobotWord;
pub use site::ZoneWord;

use super::snapshot::Snapshot;
use crate::fleet::{GoalState, JobState, JobStatus, MissionState, without_commands};
use crate::model::Point;
use robot::RobotView;
use serde::Serialize;
use site::{GoalView, ObstacleView, ZoneView};
use utoipa::ToSchema;

/// A status in the stream has at most so many open jobs, jobs that have ended, and open goals.
const STREAMED_OPEN: usize = 300;
const STREAMED_ENDED: usize = 30;

/// `x` and `y` in metres, in the map's frame.
#[derive(Clone, Copy, Serialize, ToSchema)]
#[schema(as = Point)]
pub struct Xy([f64; 2]);

pub fn xy(at: Point) -> Xy {
    Xy([rounded(at.x), rounded(at.y)])
}

/// To millimetres or milliseconds. Adding zero turns -0 into 0.
pub fn rounded(value: f64) -> f64 {
    (value * 1000.0).round() / 1000.0 + 0.0
}

/// The name that a state has in JSON.
pub fn word(state: impl Serialize) -> String {
    serde_json::to_value(state).ok().and_then(|word| word.as_str().map(String::from)).unwrap_or_default()
}

/// `blocked`: work is left that no robot can do now.
#[derive(Clone, Copy, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = FleetState)]
pub enum FleetWord {
    Idle,
    Running,
    Blocked,
    Completed,
    Stopped,
    Paused,
}

impl FleetWord {
    pub const ALL: [Self; 6] =
        [Self::Idle, Self::Running, Self::Blocked, Self::Completed, Self::Stopped, Self::Paused];
}

impl From<MissionState> for FleetWord {
    fn from(state: MissionState) -> Self {
        match state {
            MissionState::Idle => Self::Idle,
            MissionState::Running => Self::Running,
            MissionState::Blocked => Self::Blocked,
            MissionState::Completed => Self::Completed,
            MissionState::Stopped => Self::Stopped,
            MissionState::Paused => Self::Paused,
        }
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Status)]
pub struct StatusView<'a> {
    /// Seconds on the robots' clock since the server began.
    time: f64,
    state: FleetWord,
    /// What is wrong, or empty.
    message: String,
    robots: Vec<RobotView<'a>>,
    /// The last 2,000 that have ended, oldest first, and then those that are open. In the stream: the last 30, and
    /// 300 open ones, of which those that wait come last.
    jobs: Vec<JobView<'a>>,
    /// How many of the jobs that are remembered are in each state.
    job_counts: JobCounts,
    /// Jobs an hour, by those that were done in the last hour. `null` if there are none.
    #[schema(required)]
    throughput: Option<f64>,
    /// Their mean time from release to end, weighted by priority, in seconds.
    #[schema(required)]
    leadtime: Option<f64>,
    /// The plain goals of a mission. In the stream: 300 of those that are open.
    goals: Vec<GoalView<'a>>,
    zones: Vec<ZoneView<'a>>,
    /// What has stopped a robot, and is on no map.
    obstacles: Vec<ObstacleView>,
    /// Those that are not used for now. Resuming the fleet has them tried again.
    failed_chargers: &'a [String],
    /// The `version` of `/api/map`; 0 while there is no map.
    map_version: u64,
}

#[derive(Serialize, ToSchema)]
struct JobCounts {
    waiting: usize,
    running: usize,
    blocked: usize,
    done: usize,
    cancelled: usize,
    failed: usize,
}

impl<'a> StatusView<'a> {
    pub fn whole(snapshot: &'a Snapshot) -> Self {
        Self::with(snapshot, snapshot.jobs.iter(), GoalView::all(&snapshot.status).collect())
    }

    pub fn streamed(snapshot: &'a Snapshot) -> Self {
        let (ended, open) = snapshot.jobs.split_at(snapshot.jobs.partition_point(|job| !job.state.is_open()));
        let mut open: Vec<&JobStatus> = open.iter().collect();
        open.sort_by_key(|job| (!job.awaits_confirmation, !job.is_on_board, job.state == JobState::Waiting));
        let jobs = ended[ended.len().saturating_sub(STREAMED_ENDED)..]
            .iter()
            .chain(open.into_iter().take(STREAMED_OPEN));
        let served = snapshot.status.goals.partition_point(|goal| goal.state == GoalState::Served);
        Self::with(snapshot, jobs, GoalView::all(&snapshot.status).skip(served).take(STREAMED_OPEN).collect())
    }

    fn with(
        snapshot: &'a Snapshot,
        jobs: impl Iterator<Item = &'a JobStatus>,
        goals: Vec<GoalView<'a>>,
    ) -> Self {
        let (status, performance) = (&snapshot.status, snapshot.performance());
        Self {
            time: rounded(snapshot.time),
            state: status.state.into(),
            message: without_commands(
                snapshot.trouble.as_ref().or(status.save_failure.as_ref()).unwrap_or(&status.message),
            ),
            robots: RobotView::all(snapshot),
            jobs: jobs.map(JobView::from).collect(),
            job_counts: JobCounts {
                waiting: snapshot.count(JobState::Waiting),
                running: snapshot.count(JobState::Running),
                blocked: snapshot.count(JobState::Blocked),
                done: snapshot.count(JobState::Done),
                cancelled: snapshot.count(JobState::Cancelled),
                failed: snapshot.count(JobState::Failed),
            },
            throughput: performance.map(|performance| rounded(performance.throughput)),
            leadtime: performance.map(|performance| rounded(performance.leadtime)),
            goals,
            zones: snapshot.zones.iter().map(ZoneView::from).collect(),
            obstacles: ObstacleView::all(status),
            failed_chargers: &snapshot.failed_chargers,
            map_version: snapshot.scenery.as_ref().map_or(0, |scenery| scenery.version),
        }
    }
}
