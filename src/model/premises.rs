//! What a site has beyond its walls: chargers, places to park, and zones with their rules.

use super::geometry::{angle_between, distance};
use super::{Error, Frame, Place, Point, Polygon, Pose, Result, check_names, limits};
use nalgebra::Vector2;
use std::sync::Arc;

/// In radians: where the headings of two one-way zones differ by more, no robot gets on in both.
const OPPOSED: f64 = 2.4;
/// In metres.
const SAME_PLACE: f64 = 0.02;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Premises {
    pub chargers: Vec<Charger>,
    pub parking: Vec<Place>,
    pub zones: Vec<Zone>,
    pub speed_mask: Option<Arc<SpeedMask>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Charger {
    pub name: String,
    /// Where a plan takes the robot. For a dock, that is its staging pose.
    pub place: Place,
    pub dock: Option<Dock>,
    /// A running fleet has found that it does not charge.
    pub is_out_of_order: bool,
}

/// An entry of Nav2's dock database.
#[derive(Clone, Debug, PartialEq)]
pub struct Dock {
    /// The name of its plugin.
    pub kind: String,
    pub pose: Pose,
}

/// It holds a robot whose centre is inside.
#[derive(Clone, Debug, PartialEq)]
pub struct Zone {
    pub name: String,
    pub polygon: Polygon,
    pub max_speed: Option<f64>,
    /// No robot moves against this direction.
    pub heading: Option<f64>,
    pub max_robots: Option<usize>,
    /// The seconds that it takes to open.
    pub door: Option<f64>,
    /// No robot enters it, and those inside leave.
    pub is_closed: bool,
}

/// Nav2's speed mask.
#[derive(Clone, Debug, PartialEq)]
pub struct SpeedMask {
    pub frame: Frame,
    pub cells: Vec<i8>,
    pub scale: SpeedScale,
}

/// From a cell of a speed mask to a limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SpeedScale {
    pub base: f64,
    pub multiplier: f64,
    /// Of a robot's own top speed; otherwise limits are in metres a second.
    pub is_percent: bool,
}

impl Dock {
    /// In metres along its yaw: Nav2's stock `staging_x_offset`.
    pub const STAGING_OFFSET: f64 = -0.7;

    pub fn staging(&self, offset: f64) -> Place {
        let Pose { at, yaw } = self.pose;
        Pose { at: at + Vector2::new(yaw.cos(), yaw.sin()) * offset, yaw }.into()
    }
}

impl SpeedScale {
    /// `kind` is the filter's type in Nav2.
    pub fn new(kind: f64, base: f64, multiplier: f64) -> Result<Self> {
        if kind != 1.0 && kind != 2.0 {
            return Err(Error::invalid(format!(
                "its type is {kind}; give 1 for per cent or 2 for metres a second"
            )));
        }
        limits::check_range("base", base, -1000.0..=1000.0)?;
        limits::check_range("multiplier", multiplier, -1000.0..=1000.0)?;
        Ok(Self { base, multiplier, is_percent: kind == 1.0 })
    }

    /// For a robot with this top speed. As in Nav2, a cell or a result of zero or less is no limit.
    pub fn speed(&self, cell: i8, max_speed: f64) -> f64 {
        let limit = (f64::from(cell) * self.multiplier + self.base)
            * if self.is_percent { 0.01 * max_speed } else { 1.0 };
        if cell > 0 && limit > 0.0 { limit.max(*limits::SPEED.start()).min(max_speed) } else { max_speed }
    }
}

impl SpeedMask {
    pub fn speed(&self, at: Point, max_speed: f64) -> f64 {
        let cell = self.frame.pixel(at).map_or(0, |(x, y)| self.cells[y * self.frame.width + x]);
        self.scale.speed(cell, max_speed)
    }
}

impl Zone {
    /// With no rule.
    pub fn new(name: String, polygon: Polygon) -> Self {
        Self { name, polygon, max_speed: None, heading: None, max_robots: None, door: None, is_closed: false }
    }

    pub fn is_fit_to_wait_in(&self) -> bool {
        self.heading.is_none() && self.max_robots.is_none() && self.door.is_none() && !self.is_closed
    }

    fn validate(&self) -> Result<()> {
        let rules = [
            ("max_speed", self.max_speed, limits::SPEED),
            ("heading", self.heading, limits::HEADING),
            ("max_robots", self.max_robots.map(|most| most as f64), 1.0..=limits::ROBOTS as f64),
            ("door", self.door, limits::DOOR),
        ];
        let check = |(key, value, range): (_, Option<f64>, _)| {
            value.map_or(Ok(()), |value| limits::check_range(key, value, range))
        };
        rules.into_iter().try_for_each(check).map_err(|error| error.within(format!("zone {:?}", self.name)))
    }

    /// Refuses more of `places` inside it than it may hold. `what` they are is in the plural.
    pub fn check_room(&self, what: &str, places: impl Iterator<Item = Point>) -> Result<()> {
        let Some(most) = self.max_robots else { return Ok(()) };
        match places.filter(|&at| self.polygon.contains(at)).count() {
            count if count > most => Err(Error::invalid(format!(
                "{count} {what} lie in zone {:?}, whose max_robots is {most}; move some out, or raise that",
                self.name
            ))),
            _ => Ok(()),
        }
    }
}

impl Premises {
    pub fn validate(&self) -> Result<()> {
        limits::check_count("chargers", self.chargers.len(), limits::CHARGERS)?;
        limits::check_count("places to park", self.parking.len(), limits::ROBOTS)?;
        limits::check_count("zones", self.zones.len(), limits::ZONES)?;
        check_names("charger", self.chargers.iter().map(|charger| charger.name.as_str()))?;
        check_names("zone", self.zones.iter().map(|zone| zone.name.as_str()))?;
        for (index, zone) in self.zones.iter().enumerate() {
            zone.validate()?;
            zone.check_room("places to park", self.parking.iter().map(|place| place.at))?;
            self.zones[..index].iter().try_for_each(|earlier| check_headings(earlier, zone))?;
        }
        let berths: Vec<(String, Place)> = self.berths().collect();
        for (index, (what, place)) in berths.iter().enumerate() {
            place.validate().map_err(|error| error.within(what))?;
            if let Some(door) =
                self.zones.iter().find(|zone| zone.door.is_some() && zone.polygon.contains(place.at))
            {
                return Err(Error::invalid(format!(
                    "{what} at {place} lies in the door {:?}; move it out",
                    door.name
                )));
            }
            let mut chargers = berths[..index.min(self.chargers.len())].iter();
            if let Some((other, _)) = chargers.find(|(_, theirs)| distance(theirs.at, place.at) < SAME_PLACE)
            {
                return Err(Error::invalid(format!(
                    "{what} and {other} are both at {place}; give each a place of its own"
                )));
            }
        }
        Ok(())
    }

    /// Why no work is done at a place, not even by a robot that is there already, if it lies in a closed zone.
    pub fn closure_at(&self, place: Place) -> Option<String> {
        let zone = self
            .zones
            .iter()
            .find(|zone| zone.is_closed && zone.door.is_none() && zone.polygon.contains(place.at))?;
        Some(format!("at {place} cannot be served, because zone {:?} is closed; open it", zone.name))
    }

    /// The chargers and then the places to park, each with the words that name it.
    pub fn berths(&self) -> impl Iterator<Item = (String, Place)> {
        let chargers = self.chargers.iter().map(|charger| {
            let what = if charger.dock.is_some() { "the staging pose of dock" } else { "charger" };
            (format!("{what} {:?}", charger.name), charger.place)
        });
        chargers.chain(
            (1..).zip(&self.parking).map(|(number, &place)| (format!("parking place {number}"), place)),
        )
    }

    /// Refuses a zone that has nothing to do with a map.
    pub fn check_on(&self, frame: Frame) -> Result<()> {
        let [low, high] = frame.bounds([-0.5, -0.5], [frame.width as f64 - 0.5, frame.height as f64 - 0.5]);
        let is_off = |zone: &&Zone| {
            let [from, to] = zone.polygon.bounds();
            to.x < low.x || to.y < low.y || from.x > high.x || from.y > high.y
        };
        self.zones.iter().find(is_off).map_or(Ok(()), |zone| {
            Err(Error::invalid(format!(
                "zone {:?} is off the map, which reaches from {} to {}; give its corners in metres in the map's frame",
                zone.name,
                Place::from(low),
                Place::from(high)
            )))
        })
    }
}

fn check_headings(one: &Zone, other: &Zone) -> Result<()> {
    let are_opposed = one.heading.zip(other.heading).is_some_and(|(a, b)| angle_between(a, b) > OPPOSED);
    if are_opposed && one.polygon.overlaps(&other.polygon) {
        return Err(Error::invalid(format!(
            "the one-way zones {:?} and {:?} overlap, and their headings are opposed; draw them side by side",
            one.name, other.name
        )));
    }
    Ok(())
}
