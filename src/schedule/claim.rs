//! Who takes up a piece of floor, and how firmly.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Claim {
    Firm,
    /// The robot was cleared for it under an earlier plan, and may be anywhere on it already.
    Cleared,
    /// The robot has finished, or is expected to. Another may drive through it, at a price.
    Rest(Toll),
}

/// What it costs the fleet if a robot cannot rest where it would.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Toll {
    /// In seconds.
    pub fixed: f64,
    /// For a robot that must come back: its finish time, after which every second counts too.
    pub since: Option<f64>,
    /// Those that only make way keep off it: the robot would not move at all otherwise, or it has work and has
    /// given way once already.
    pub is_spared: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Holder {
    pub robot: usize,
    pub claim: Claim,
}

impl Toll {
    /// What depends on the time counts for no more than `most`.
    pub fn at(self, time: f64, most: f64) -> f64 {
        self.fixed + self.since.map_or(0.0, |since| (time - since).clamp(0.0, most))
    }
}
