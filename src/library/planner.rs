//! Planning again and again on one map, and cancelling a search.

use crate::map::Floor;
use crate::model::{self, Budget, Error, ErrorKind, Options, Plan, Problem, Result};
use crate::planner;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Plans as [`plan`](crate::plan) does, but keeps the metric map that it has prepared. Preparing often takes longer
/// than the plan.
///
/// It keeps one map, for one set of sizes, speeds and margins. Where the next problem's map differs in a few places,
/// only those are worked out again; the plan may then differ a little from that of a new planner. A clone shares what
/// is prepared so far, so give each thread one.
///
/// ```
/// use sa_recbs::{Goal, Map, Options, Planner, ProblemBuilder, Robot};
///
/// let map = Map::from_occupancy(200, 100, 0.05, [0.0; 3], &[0; 200 * 100])?;
/// let (mut planner, mut pose) = (Planner::new(), [1.0, 1.0, 0.0]);
/// for goal in [[9.0, 4.0], [2.0, 3.0]] {
///     let problem = ProblemBuilder::new(&map).robot(Robot::new("r1", pose)).goal(Goal::new("next", goal)).build()?;
///     let plan = planner.plan(&problem, &Options::default())?;
///     let last = plan.robots[0].path.last().expect("a path has its start at least");
///     assert_eq!([last.x, last.y], goal);
///     pose = [last.x, last.y, last.yaw];
/// }
/// # Ok::<(), sa_recbs::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Planner {
    floor: Option<Arc<Floor>>,
}

/// Another thread's hold on a search: it shows how far that has come, and cancels it. Clones are the same watch.
///
/// ```
/// use sa_recbs::{Effort, Options, Planner, Problem, Watch};
/// use std::time::Duration;
///
/// let problem = Problem::load("examples/warehouse.yaml")?;
/// let mut options = Options::default();
/// options.effort = Effort::Max;
/// options.time_limit = Duration::from_secs(3600);
/// let watch = Watch::new();
/// let outcome = std::thread::scope(|scope| {
///     scope.spawn(|| {
///         std::thread::sleep(Duration::from_millis(500));
///         watch.cancel();
///     });
///     Planner::new().plan_watched(&problem, &options, &watch)
/// });
/// match outcome {
///     Ok(plan) => println!("the best plan so far has a flowtime of {}", plan.flowtime),
///     Err(error) => assert!(watch.is_cancelled(), "{error}"),
/// }
/// # Ok::<(), sa_recbs::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Watch(Arc<model::Watch>);

impl Planner {
    /// It has no map yet. To prepare one ahead of the work, plan a problem without goals.
    pub fn new() -> Self {
        Self::default()
    }

    /// Every plan returned has passed [`check`](crate::check).
    ///
    /// # Errors
    /// If the problem is invalid or proven unsolvable, or if the time runs out first: see [`Error::kind`].
    pub fn plan(&mut self, problem: &Problem, options: &Options) -> Result<Plan> {
        self.plan_watched(problem, options, &Watch::new())
    }

    /// The same, under a watch. A search that is cancelled returns its best plan so far.
    ///
    /// # Errors
    /// Also with [`ErrorKind::Timeout`] if it is cancelled before it has one.
    pub fn plan_watched(&mut self, problem: &Problem, options: &Options, watch: &Watch) -> Result<Plan> {
        watch.0.forget_stages();
        let budget = Budget::new(options.time_limit, watch.0.clone());
        planner::plan_keeping(problem, &mut self.floor, options, &budget).map_err(|error| {
            if error.kind() == ErrorKind::Timeout && watch.is_cancelled() {
                return Error::new(ErrorKind::Timeout, "the search was cancelled before it had a plan");
            }
            error
        })
    }
}

impl fmt::Debug for Planner {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Planner").field("has_map", &self.floor.is_some()).finish()
    }
}

impl Watch {
    /// One that is not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Ends the search, and every later one under this watch.
    pub fn cancel(&self) {
        self.0.cancel.store(true, Ordering::Relaxed);
    }

    /// Whether it has been cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.0.cancel.load(Ordering::Relaxed)
    }

    /// The [stage](crate::Stage) that began last; empty before the first.
    pub fn stage(&self) -> &'static str {
        self.0.current()
    }
}

/// A watch that is cancelled once the flag is set, as by a signal handler.
impl From<Arc<AtomicBool>> for Watch {
    fn from(cancel: Arc<AtomicBool>) -> Self {
        Self(Arc::new(model::Watch::cancelled_by(cancel)))
    }
}
