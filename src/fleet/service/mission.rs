//! The mission as a whole: whether it runs, how good the plan in force is, and whether another is wanted.

/// After this many failures in a row, a stopgap plans only some of the goals.
const FAILURES_BEFORE_STOPGAP: usize = 2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    #[default]
    Idle,
    Running,
    Completed,
    Stopped,
    /// Taken from the state file, and waiting to be resumed.
    Restored,
}

/// How much of the work the plan in force covers.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Cover {
    #[default]
    Whole,
    /// The rest cannot be done now, for this reason.
    Partial(String),
    /// Only a part was planned, because all was too much. Another plan must follow.
    Stopgap(String),
    /// The replans since have come to nothing.
    Failing { attempts: usize, why: String },
}

/// Why a new plan is wanted.
#[derive(Clone, Debug)]
pub struct Need {
    pub reason: String,
    pub urgency: Urgency,
    pub due: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    /// The plan in force is whole and holds, but a late robot is in the way of others.
    BetterOrder,
    /// It leaves work undone, which a new one may not.
    Chance,
    /// It holds, but the jobs have changed or have got on.
    Work,
    /// It does not hold any more.
    Must,
}

impl Need {
    pub fn is_urgent(&self) -> bool {
        self.urgency == Urgency::Must
    }
}

/// What a new plan is to the mission.
pub enum Occasion {
    NewMission,
    Addition,
    Replan(String),
    /// For a better order, or for the jobs. Nothing has gone wrong, so it is not counted.
    Routine,
}

/// The plans so far.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct History {
    pub plan_id: u64,
    /// The plan with which the present goals replaced all earlier ones.
    pub first_plan_id: u64,
    pub replans: u32,
    pub replan_reason: String,
    /// How many of all plans were routine. They are no replans.
    pub routine: u32,
}

impl History {
    fn count_replan(&mut self, reason: String) {
        self.replans += 1;
        self.replan_reason = reason;
    }

    fn count_anew(&mut self, reason: &str) {
        self.replans = 0;
        self.replan_reason = reason.into();
    }
}

#[derive(Default)]
pub struct Mission {
    /// Nobody may move: an operator has paused the fleet, or the service is shutting down. Only the pause is saved, and
    /// passed on to vehicles.
    is_held: bool,
    phase: Phase,
    cover: Cover,
    need: Option<Need>,
    history: History,
}

impl Mission {
    pub fn restored() -> Self {
        Self { phase: Phase::Restored, ..Self::default() }
    }

    pub fn is_held(&self) -> bool {
        self.is_held
    }

    pub fn phase(&self) -> Phase {
        self.phase
    }

    pub fn is_running(&self) -> bool {
        self.phase == Phase::Running
    }

    /// Whether a robot may be moved for its own sake, as to step aside.
    pub fn lets_robots_move(&self) -> bool {
        matches!(self.phase, Phase::Running | Phase::Completed) && !self.is_held
    }

    pub fn cover(&self) -> &Cover {
        &self.cover
    }

    pub fn need(&self) -> Option<&Need> {
        self.need.as_ref()
    }

    pub fn history(&self) -> &History {
        &self.history
    }

    pub fn trouble(&self) -> Option<&str> {
        match &self.cover {
            Cover::Whole => None,
            Cover::Partial(why) | Cover::Stopgap(why) | Cover::Failing { why, .. } => Some(why),
        }
    }

    /// Replans in a row that came to nothing.
    pub fn failures(&self) -> usize {
        if let Cover::Failing { attempts, .. } = self.cover { attempts } else { 0 }
    }

    /// How many stopgaps have been tried, if the next replan is to be one.
    pub fn stopgap_turn(&self) -> Option<usize> {
        self.failures().checked_sub(FAILURES_BEFORE_STOPGAP)
    }

    /// The first reason that is waiting stays the one that is told.
    pub fn require_plan(&mut self, reason: String, now: f64) {
        if !self.need.as_ref().is_some_and(|need| need.is_urgent() && need.due <= now) {
            self.need = Some(Need { reason, urgency: Urgency::Must, due: now });
        }
    }

    /// Asks for a plan from `due` on, if the one in force leaves work undone.
    pub fn offer_plan(&mut self, reason: String, due: f64) {
        if self.cover != Cover::Whole {
            self.wish_for(Need { reason, urgency: Urgency::Chance, due });
        }
    }

    /// Unless another plan is wanted already.
    pub fn wish_for(&mut self, need: Need) {
        self.need.get_or_insert(need);
    }

    /// In place of a less urgent wish. While plans fail, their pauses hold.
    pub fn ask_for(&mut self, need: Need) {
        if self.need.as_ref().is_none_or(|known| known.urgency < need.urgency && self.failures() == 0) {
            self.need = Some(need);
        }
    }

    /// For jobs, which need no order. A restored mission waits for an operator.
    pub fn begin(&mut self) {
        if !matches!(self.phase, Phase::Running | Phase::Restored) {
            self.phase = Phase::Running;
            self.history.count_anew("");
        }
    }

    pub fn take_need(&mut self) -> Option<Need> {
        self.need.take()
    }

    /// An order has been refused. What came up meanwhile matters only to a mission that runs.
    pub fn note_refusal(&mut self) {
        if !self.is_running() {
            self.need = None;
        }
    }

    /// A replan has come to nothing.
    pub fn fail(&mut self, need: Need, why: String, now: f64, retry_period: f64) {
        let attempts = self.failures() + 1;
        let due = if attempts <= FAILURES_BEFORE_STOPGAP { now } else { now + retry_period };
        self.cover = Cover::Failing { attempts, why };
        let urgency = self.need.as_ref().map_or(need.urgency, |newer| newer.urgency.max(need.urgency));
        self.need = Some(Need { urgency, due, ..need });
    }

    /// A new plan is in force. Returns its id.
    pub fn adopt(&mut self, occasion: Occasion, cover: Cover) -> u64 {
        let was_running = self.is_running();
        let history = &mut self.history;
        history.plan_id += 1;
        match occasion {
            Occasion::Replan(reason) => history.count_replan(reason),
            Occasion::Routine => history.routine += 1,
            Occasion::Addition if was_running => history.count_replan("goals were appended".into()),
            Occasion::Addition => history.count_anew(""),
            Occasion::NewMission => {
                history.first_plan_id = history.plan_id;
                history.count_anew(if was_running { "a new request replaced the mission" } else { "" });
            }
        }
        self.phase = Phase::Running;
        self.cover = cover;
        history.plan_id
    }

    pub fn hold(&mut self) {
        self.is_held = true;
    }

    pub fn resume(&mut self) {
        self.is_held = false;
        if self.phase == Phase::Restored {
            self.phase = Phase::Running;
        }
    }

    pub fn complete(&mut self) {
        self.phase = Phase::Completed;
        self.cover = Cover::Whole;
    }

    pub fn stop(&mut self) {
        *self = Self { phase: Phase::Stopped, history: self.history.clone(), ..Self::default() };
    }
}
