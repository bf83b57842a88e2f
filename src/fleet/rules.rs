//! The rules that a test can take out, to show that the simulator notices. In the product they always hold.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// A link says that its robot stands only once the controller has answered a cancel.
    CancelIsConfirmed,
    /// A link that starts cancels whatever an earlier one left running.
    StartCancels,
    /// A robot may be as far from a lagging pose as that can lag.
    LagIsClaimed,
    /// A pose from before a halt is no progress on the way back.
    DepartureIsProven,
    /// A robot that is found on another's cleared stretch halts that one.
    IntruderHalts,
    /// A robot that stands beside its goal is sent there again.
    MissIsDrivenAgain,
    /// A dwell goes on through a change of plan.
    DwellOutlivesPlans,
    /// An operator's word frees a lost robot's floor.
    ReleaseFrees,
    /// A pose lags along both axes at once.
    LagIsDiagonal,
    /// Only driving shows that a source of poses is steady.
    SteadinessNeedsDriving,
    /// A goal is served only once that is saved.
    ServiceIsSaved,
    /// A vehicle's answer to a cancel counts only if no order can have come after that.
    CancelFollowsOrder,
}

#[cfg(test)]
thread_local! {
    pub static TAKEN_OUT: std::cell::Cell<Option<Rule>> = const { std::cell::Cell::new(None) };
}

impl Rule {
    #[cfg(not(test))]
    pub fn holds(self) -> bool {
        true
    }

    #[cfg(test)]
    pub fn holds(self) -> bool {
        TAKEN_OUT.get() != Some(self)
    }
}
