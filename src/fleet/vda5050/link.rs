//! One vehicle: which order it is to have, and what it is known to do.

use super::base::{Base, Fate, is_same};
use super::cancel::Cancel;
use super::deed::Deed;
use super::incoming::State;
use super::outgoing::{Action, Ids, Request};
use super::route::{self, SAME};
use super::switches::{PauseSwitch, Switch};
use super::watch::{Need, Watch};
use crate::fleet::rules::Rule;
use crate::fleet::{ActionReport, Clearance, Demands, Drive, Outage, Pause, Report};
use crate::model::geometry::{angle_between, distance, polyline_length};
use crate::model::{Point, Pose, Vehicle};
use std::sync::Arc;

/// Every update makes a node. So one of fewer metres than this waits for so many seconds after the last.
const STRIDE: f64 = 1.0;
const UPDATE_PAUSE: f64 = 0.5;
/// In seconds: an order that is not confirmed by then is a failure, although it is still sent again.
const ANSWER_TIME: f64 = 3.0;
/// In seconds: after an order has come to nothing, the next waits this long.
const RETRY_PAUSE: f64 = 1.0;
/// In seconds: a vehicle that has not cancelled by then can do that only at a node, and may roll on to the next.
const CANCEL_TIME: f64 = 3.0;
/// In metres: a vehicle joins its stretch from twice its deviation and this much, which its claim holds.
const JOINING_SLACK: f64 = 0.1;
/// In radians: a vehicle that stands at the end of its stretch gets no order for a lesser turn.
const LEAST_TURN: f64 = 0.1;
/// In per cent: a vehicle that ends charging by itself is asked to go on only below this.
const NEARLY_FULL: f64 = 95.0;

enum Phase {
    /// It has nothing to drive, and no order is on its way.
    Free,
    Ordered(Base),
    Cancelling(Cancel),
}

pub struct Link {
    vehicle: Arc<Vehicle>,
    pub watch: Watch,
    state: State,
    phase: Phase,
    clearance: Clearance,
    /// The end of the stretch that it has driven.
    reached: Option<Pose>,
    /// Why the stretch is not being driven.
    failure: Option<String>,
    next_order_at: f64,
    /// Each is remembered until its stop is served, so that none is sent twice.
    deeds: Vec<Deed>,
    pause: PauseSwitch,
    charging: Switch,
}

impl Link {
    /// From a vehicle's first state. An earlier run may have left it driving, paused or in an action.
    pub fn new(vehicle: Arc<Vehicle>, state: State, demands: &Demands, now: f64) -> Self {
        let mut link = Self {
            vehicle,
            watch: Watch::new(),
            phase: Phase::Free,
            clearance: Clearance::default(),
            reached: None,
            failure: None,
            next_order_at: now,
            deeds: demands.begun_actions.iter().copied().map(Deed::inherited).collect(),
            pause: PauseSwitch::default(),
            charging: Switch::default(),
            state,
        };
        if link.state.is_paused() && (demands.pause.is_some() || Ids::is_ours(&link.state.order_id)) {
            link.pause.adopt(now);
        }
        link.follow(now);
        link
    }

    pub fn receive(&mut self, clearance: Clearance) {
        // After an order to stand, the same end is a new errand.
        if clearance.stretch.points.is_empty() {
            self.reached = None;
            self.failure = None;
        }
        self.clearance = clearance;
    }

    pub fn hear(&mut self, state: State, now: f64) {
        if self.watch.is_silent(now) {
            self.pause.ask_anew();
            self.charging.ask_anew();
        }
        self.state = state;
        self.follow(now);
    }

    fn follow(&mut self, now: f64) {
        self.watch.hear_state(&self.state, &self.vehicle, now);
        self.pause.follow(&self.state, now);
        for deed in &mut self.deeds {
            deed.follow(&self.state);
        }
        match &mut self.phase {
            Phase::Free if self.state.has_route() && Rule::StartCancels.holds() => self.cancel(now),
            Phase::Free => {}
            Phase::Ordered(base) => {
                let (fate, end) = (base.follow(&self.state), base.is_a_drive().then_some(base.end));
                self.take_fate(fate, end, now);
            }
            Phase::Cancelling(cancel) => {
                if cancel.is_done(&self.state) {
                    self.phase = Phase::Free;
                    self.fail_open_deeds("its order was cancelled");
                }
            }
        }
    }

    /// `end` is that of an order to drive.
    fn take_fate(&mut self, fate: Fate, end: Option<Pose>, now: f64) {
        let why = match fate {
            Fate::Open => return,
            Fate::Done => {
                self.phase = Phase::Free;
                self.reached = end;
                self.failure = None;
                return;
            }
            Fate::Dropped if end.is_none() => {
                self.phase = Phase::Free;
                return;
            }
            Fate::Refused(why) => format!("it refuses its order with {why}"),
            Fate::Lost | Fate::Dropped => "it has dropped its order".into(),
        };
        self.fail_open_deeds(&why);
        self.failure = end.map(|_| why);
        self.next_order_at = now + RETRY_PAUSE;
        // A copy of what it has refused may be on its way, and be taken.
        self.cancel(now);
    }

    fn fail_open_deeds(&mut self, why: &str) {
        for deed in &mut self.deeds {
            deed.fail(why.into());
        }
    }

    fn open_deed(&self) -> Option<u64> {
        self.deeds.iter().find(|deed| deed.is_open()).map(|deed| deed.id)
    }

    fn cancel(&mut self, now: f64) {
        let order_sent_at = match &self.phase {
            Phase::Cancelling(_) => return,
            Phase::Ordered(base) => base.sending.sent_at,
            Phase::Free => None,
        };
        self.phase = Phase::Cancelling(Cancel::new(order_sent_at, now));
    }

    /// Where its stretch ends; `None` if it is to stand.
    fn end(&self) -> Option<Pose> {
        let stretch = &self.clearance.stretch;
        Some(Pose { at: *stretch.points.last()?, yaw: stretch.yaw? })
    }

    /// The end of its stretch, unless it has been there.
    fn errand(&self) -> Option<Pose> {
        self.end().filter(|&end| self.reached.is_none_or(|reached| !is_same(reached, end)))
    }

    /// What to send now.
    pub fn poll(&mut self, demands: &Demands, ids: &mut Ids, now: f64) -> Vec<Request> {
        self.deeds.retain(|deed| deed.is_open() || demands.begun_actions.contains(&deed.id));
        if self.open_deed().is_some_and(|id| demands.is_stopped || !demands.begun_actions.contains(&id)) {
            self.cancel(now);
        }
        let is_new = |id: u64| self.deeds.iter().all(|deed| deed.id != id);
        let has_work =
            self.errand().is_some() || demands.action.as_ref().is_some_and(|order| is_new(order.id));
        let is_held = demands.pause.is_some()
            || self.why_unfit().is_some()
            || self.state.is_obstructed()
            || self.watch.is_silent(now);
        match &mut self.phase {
            Phase::Cancelling(cancel) if is_held => cancel.excused_at = now,
            Phase::Free if has_work => self.begin_order(demands, ids, now),
            Phase::Ordered(base) if base.is_a_drive() => self.keep_to_the_stretch(demands, now),
            _ => {}
        }
        // A cancel alone may let it drive on to the next node, so the pause goes first.
        let pause = self.set_pause(demands, ids, now);
        let main = match &mut self.phase {
            Phase::Free => None,
            Phase::Ordered(base) => base.due(now).map(Request::Order),
            // A cancel may lift a pause, and that of somebody at the vehicle is to stay.
            Phase::Cancelling(_) if self.pause.is_foreign(&self.state) => None,
            Phase::Cancelling(cancel) => cancel.due(ids, now),
        };
        let charging = self.charging.ask(self.charging_action(demands, has_work), &self.state, ids, now);
        let question = self
            .watch
            .take_turn(self.need(demands, has_work), now)
            .then(|| Request::Instant("stateRequest", ids.next()));
        [pause, main, charging, question].into_iter().flatten().collect()
    }

    fn takes_orders(&self) -> bool {
        self.why_unfit().is_none() && !self.state.is_paused() && !self.state.is_obstructed()
    }

    fn begin_order(&mut self, demands: &Demands, ids: &mut Ids, now: f64) {
        let is_ready = self.takes_orders()
            && !self.state.driving
            && self.open_deed().is_none()
            && now >= self.next_order_at;
        let Some(pose) = self.watch.fresh_pose(now) else { return };
        let Some(end) = self.errand() else {
            if let Some(order) = demands.action.as_ref().filter(|_| is_ready && !self.is_charging()) {
                let deed = Deed::new(order.id);
                let action = Action::of_stop(&order.action, deed.action_id());
                self.deeds.push(deed);
                self.phase = Phase::Ordered(Base::new(ids.next(), pose, Some(action), &self.vehicle, now));
            }
            return;
        };
        let (mut line, off) = route::rest_from(&self.clearance.stretch.points, pose.at);
        if off + polyline_length(&line) <= self.vehicle.deviation
            && angle_between(pose.yaw, end.yaw) < LEAST_TURN
        {
            self.reached = Some(end);
        } else if off > 2.0 * self.vehicle.deviation + JOINING_SLACK {
            self.failure = Some(format!(
                "it stands {off:.2} m beside its path; if it stops so loosely, raise its deviation"
            ));
        } else if is_ready && !self.is_charging() {
            // From within its deviation it goes straight on to the next corner.
            if off <= self.vehicle.deviation && line.len() > 1 {
                line[0] = pose.at;
            } else {
                line.insert(0, pose.at);
            }
            let mut base = Base::new(ids.next(), pose, None, &self.vehicle, now);
            base.release(&route::edges(&line, demands), end.yaw, &self.vehicle);
            self.phase = Phase::Ordered(base);
            self.reached = None;
        }
    }

    /// Extends the base to the end of the stretch, or cancels one that is no part of it.
    fn keep_to_the_stretch(&mut self, demands: &Demands, now: f64) {
        let (end, may_update) = (self.end(), self.vehicle.takes_updates && self.takes_orders());
        let Phase::Ordered(base) = &mut self.phase else { return };
        let onward = end.map(|end| (end, route::rest_from(&self.clearance.stretch.points, base.end.at)));
        let Some((end, (line, _))) = onward.filter(|(_, (_, off))| *off < SAME) else {
            // The stretch is trimmed to the pose, which may have passed a base that is about to end.
            let is_behind = |&first: &Point| distance(first, base.end.at) <= self.vehicle.deviation;
            if !self.clearance.stretch.points.first().is_some_and(is_behind) {
                self.cancel(now);
            }
            return;
        };
        let is_due = polyline_length(&line) >= STRIDE || now - base.sending.since >= UPDATE_PAUSE;
        if base.is_confirmed {
            self.failure = None;
            if may_update && is_due && !is_same(base.end, end) {
                base.begin_update(now);
                base.release(&route::edges(&line, demands), end.yaw, &self.vehicle);
            }
        } else if now - base.sending.since > ANSWER_TIME {
            self.failure = Some(
                "it does not take its order; check its log, and that the broker lets orders through".into(),
            );
        }
    }

    fn set_pause(&mut self, demands: &Demands, ids: &mut Ids, now: f64) -> Option<Request> {
        if demands.pause == Some(Pause::Robot) && self.pause.is_foreign(&self.state) {
            self.pause.adopt(now);
        }
        let is_halting = match &self.phase {
            Phase::Cancelling(cancel) if self.end().is_none() && self.state.has_route() => {
                demands.is_endangered || now - cancel.sending.since < CANCEL_TIME
            }
            _ => false,
        };
        let is_wanted = is_halting || (demands.pause.is_some() && self.state.impediment().is_none());
        self.pause.set(is_wanted, &self.state, ids, now)
    }

    fn is_charging(&self) -> bool {
        self.state.battery_state.charging
    }

    /// A vehicle refuses orders while it charges.
    fn charging_action(&self, demands: &Demands, has_work: bool) -> Option<&'static str> {
        let wants_charge = demands.is_at_a_charger && self.state.battery_state.battery_charge < NEARLY_FULL;
        match (has_work, self.is_charging()) {
            _ if !self.is_free() || !self.takes_orders() => None,
            (true, true) => Some("stopCharging"),
            (false, false) if wants_charge => Some("startCharging"),
            _ => None,
        }
    }

    fn need(&self, demands: &Demands, has_work: bool) -> Need {
        let is_switching = self.pause.is_asking() || self.charging.is_asking();
        if demands.is_watched {
            Need::Poses
        } else if has_work || !self.is_free() {
            Need::Answer
        } else if is_switching
            || self.open_deed().is_some()
            || self.is_charging()
            || self.why_unfit().is_some()
        {
            Need::Progress
        } else {
            Need::Nothing
        }
    }

    pub fn is_free(&self) -> bool {
        matches!(self.phase, Phase::Free)
    }

    pub fn report(&self) -> Report {
        let has_nothing_to_drive = match &self.phase {
            Phase::Free => true,
            Phase::Ordered(base) => !base.is_a_drive(),
            Phase::Cancelling(_) => !Rule::CancelIsConfirmed.holds(),
        };
        let stands = has_nothing_to_drive && !self.state.driving;
        let drive = match (self.end(), self.errand(), &self.failure) {
            (None, ..) if stands => Drive::Idle,
            (Some(end), None, _) if stands => Drive::Arrived(end.at),
            (_, Some(_), _) if self.state.is_obstructed() => {
                Drive::Blocked("something is in its protective field".into())
            }
            (_, Some(_), Some(why)) => Drive::Failed(why.clone()),
            _ => Drive::Driving,
        };
        Report { drive, heard: Some(self.clearance.serial) }
    }

    pub fn action_reports(&self) -> impl Iterator<Item = ActionReport> {
        self.deeds.iter().filter_map(Deed::report)
    }

    pub fn charging_failure(&self, now: f64) -> Option<String> {
        self.charging.failure("startCharging", &self.state, now).filter(|_| !self.is_charging())
    }

    pub fn outage(&self, now: f64) -> Option<Outage> {
        let is_stubborn = matches!(&self.phase, Phase::Cancelling(cancel) if cancel.is_overdue(now));
        let stubborn = is_stubborn
            .then(|| "it does not cancel its order; switch it to MANUAL and back, or restart it".into());
        let may_be_gone = self.state.is_on_another_map(&self.vehicle);
        self.why_unfit().or(stubborn).map(|why| Outage { is_silence: false, may_be_gone, why })
    }

    fn why_unfit(&self) -> Option<String> {
        let paused = || {
            "somebody has paused it on the vehicle; end that there, or pause and resume this robot"
                .to_string()
        };
        self.state
            .impediment()
            .or_else(|| self.state.wrong_version(&self.vehicle))
            .or_else(|| self.watch.why_not_located().cloned())
            .or_else(|| self.pause.is_foreign(&self.state).then(paused))
    }
}
