//! The steps that a search has yet to try, and in which order.
//!
//! Two things keep a search in a crowd from trying every place at every time. A robot whose end or station is taken until late
//! gains nothing by arriving sooner, so of all steps that are in time for that, the nearest to the end comes first.
//! And in each slice of time only a beam of moves is tried, and beyond those only the ones that get further.

use super::{Step, Terms};
use crate::model::Body;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// In seconds: how much later than its stops allow a robot may finish, for each unit of haste.
const LATENESS: f64 = 25.0;
/// Or this share of its time, if that is more.
const LATE_SHARE: f64 = 0.06;
/// What a second counts that a robot has to spare, but cannot spend where it is.
const HOMELESSNESS: f64 = 0.1;
/// In seconds: a move is beyond the beam if it is this much behind the best of its slice.
const BEAM_DEPTH: f64 = 2.0;
/// In seconds: a robot that has waited for its last stop, and has no end, may take so long to find a place to rest.
const PARKING_TIME: f64 = 25.0;
const SLICES: usize = 512;

/// Where a step leads. All is in seconds.
#[derive(Clone, Copy)]
pub struct Prospect {
    pub time: f64,
    /// How long before its release the robot would reach its next stop.
    pub early: f64,
    /// How long the robot can stay there, as far as is known.
    pub until: f64,
    /// The time that the rest of the trip takes, and the tolls expected on it.
    pub left: f64,
    pub ahead: f64,
    /// What the way so far has cost beyond its time: by its shape, and to other robots.
    pub blemishes: f64,
    pub tolls: f64,
}

#[derive(Clone, Copy, Default)]
struct Slice {
    number: u64,
    moves: u32,
    nearest: f64,
}

pub struct Frontier {
    haste: f64,
    deadline: f64,
    beam: u32,
    /// Those who take up its stops keep the robot from finishing before this.
    soonest_finish: f64,
    parking_time: f64,
    /// Each with the state that it begins from.
    steps: Vec<(u32, Step)>,
    open: BinaryHeap<Reverse<(u64, u32)>>,
    slices: Vec<Slice>,
    slice_time: f64,
}

impl Prospect {
    fn distance(&self) -> f64 {
        self.left + self.ahead + self.tolls
    }
}

impl Frontier {
    pub fn new(body: &Body, terms: &Terms, soonest_finish: f64, has_end: bool) -> Self {
        Self {
            haste: terms.haste,
            deadline: terms.deadline,
            beam: terms.beam,
            soonest_finish,
            parking_time: if has_end || soonest_finish == 0.0 { 0.0 } else { PARKING_TIME },
            steps: Vec::new(),
            open: BinaryHeap::new(),
            slices: vec![Slice::default(); SLICES],
            slice_time: 2.0 * body.separation() / body.max_speed,
        }
    }

    fn good_enough(&self) -> f64 {
        self.soonest_finish + ((self.haste - 1.0) * LATENESS).max(LATE_SHARE * self.soonest_finish)
    }

    /// A narrow beam may miss a good way, so it is not allowed a bad one.
    pub fn narrow(&mut self, beam: u32) {
        self.beam = beam;
        self.deadline = self.deadline.min(self.good_enough() + self.parking_time);
    }

    #[inline]
    pub fn push(&mut self, from: u32, step: Step, prospect: Prospect) {
        let Prospect { until, left, ahead, blemishes, tolls, .. } = prospect;
        let time = prospect.time + prospect.early;
        let due = if left == 0.0 { time - self.parking_time } else { time };
        if (time + left).max(self.soonest_finish) > self.deadline {
            return;
        }
        let estimate = (due + self.haste * (left + ahead) + blemishes + tolls).max(self.good_enough());
        let distance = prospect.distance() + HOMELESSNESS * (self.soonest_finish - left - until).max(0.0);
        // The bits of floats that are not negative sort as the floats do.
        let key = u64::from((estimate as f32).to_bits()) << 32 | u64::from((distance as f32).to_bits());
        self.open.push(Reverse((key, self.steps.len() as u32)));
        self.steps.push((from, step));
    }

    pub fn pop(&mut self) -> Option<(u32, Step)> {
        self.open.pop().map(|Reverse((_, index))| self.steps[index as usize])
    }

    #[inline]
    pub fn is_beyond_the_beam(&self, prospect: &Prospect) -> bool {
        let number = (prospect.time / self.slice_time) as u64;
        let slice = self.slices[number as usize % SLICES];
        slice.number == number && slice.moves >= self.beam && prospect.distance() > slice.nearest + BEAM_DEPTH
    }

    /// Counts a move that is being tried.
    pub fn count(&mut self, prospect: &Prospect) {
        let number = (prospect.time / self.slice_time) as u64;
        let slice = &mut self.slices[number as usize % SLICES];
        if slice.number != number || slice.moves == 0 {
            *slice = Slice { number, moves: 0, nearest: f64::INFINITY };
        }
        slice.moves += 1;
        slice.nearest = slice.nearest.min(prospect.distance());
    }
}
