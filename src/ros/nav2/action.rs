//! What the clients of Nav2's actions have in common.

use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use r2r::action_msgs::srv::CancelGoal;

/// The search for a server.
pub struct Discovery(Option<LocalBoxFuture<'static, ()>>);

impl Discovery {
    /// `found` is ready once the server is there.
    pub fn new(found: impl Future + 'static) -> Self {
        Self(Some(found.map(drop).boxed_local()))
    }

    pub fn is_found(&mut self) -> bool {
        if self.0.as_mut().is_some_and(|found| found.now_or_never().is_some()) {
            self.0 = None;
        }
        self.0.is_none()
    }
}

/// With no id and no time, a request cancels every goal.
pub fn cancel_all() -> CancelGoal::Request {
    CancelGoal::Request::default()
}

/// The answer to [`cancel_all`] lists the goals that were still running.
pub fn had_no_goal(answer: &CancelGoal::Response) -> bool {
    answer.goals_canceling.is_empty() && answer.return_code != CancelGoal::Response::ERROR_REJECTED as i8
}
