//! A battery along a finished way: what is left of it, and how long its spells on a charger must be.

use crate::model::Battery;
use crate::model::geometry::distance;
use crate::schedule::{Call, Way};

/// Of a level.
const ROUNDING: f64 = 1e-5;

/// A call at a charger.
struct Spell<'a> {
    call: &'a mut Call,
    /// From the way's start.
    metres: f64,
    /// On the way to such a spell, a robot may use its reserve.
    is_before_work: bool,
}

/// What is left at the end of a way.
pub fn left_after(way: &Way, mut battery: Battery) -> Battery {
    let mut before = way.marks[0].at;
    for mark in &way.marks {
        let charging = mark.calls.iter().filter(|call| call.charger.is_some()).map(|call| call.dwell).sum();
        battery = battery.after_driving(distance(before, mark.at)).after_charging(charging);
        before = mark.at;
    }
    battery
}

/// Makes each spell as long as the metres that are really driven need. The passing order then keeps the others away for
/// that long. Returns whether the battery lasts, also for the `home` metres from the way's end to a charger.
pub fn fit_spells(way: &mut Way, mut battery: Battery, home: f64) -> bool {
    let (least, whole) = (battery.reserve.min(battery.level), way.length());
    let spells = spells(way);
    let nexts: Vec<f64> = spells.iter().skip(1).map(|spell| spell.metres).chain([whole + home]).collect();
    let mut driven = 0.0;
    for (Spell { call, metres, is_before_work }, next) in spells.into_iter().zip(nexts) {
        battery = battery.after_driving(metres - driven);
        driven = metres;
        let least_here = if is_before_work { 0.0 } else { least };
        if battery.level < least_here - ROUNDING {
            return false;
        }
        let wanted = battery.after_charging(call.dwell).level.min(battery.level_for(whole + home - metres));
        call.dwell = battery.seconds_to(wanted.max(battery.level_for(next - metres)) + ROUNDING);
        battery = battery.after_charging(call.dwell);
    }
    whole == 0.0 || battery.after_driving(whole + home - driven).level >= least - ROUNDING
}

fn spells(way: &mut Way) -> Vec<Spell<'_>> {
    let mut spells = Vec::new();
    let (mut before, mut metres) = (way.marks[0].at, 0.0);
    let mut is_before_work = true;
    for mark in &mut way.marks {
        metres += distance(before, mark.at);
        before = mark.at;
        for call in mark.calls.iter_mut().filter(|call| call.is_service()) {
            if call.charger.is_some() {
                spells.push(Spell { call, metres, is_before_work });
            }
            is_before_work = false;
        }
    }
    spells
}
