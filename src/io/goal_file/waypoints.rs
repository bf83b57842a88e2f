//! The waypoints that Nav2's RViz panel saves.

use crate::io::files::excerpt;
use crate::io::yaml::Value;
use crate::model::{Error, Goal, Place, Result};

pub fn read(waypoints: &Value) -> Result<Vec<Goal>> {
    let goal = |(name, waypoint): &(String, Value)| {
        let place = place(waypoint).map_err(|error| error.within(excerpt(name)))?;
        Ok(Goal { name: name.clone(), place, ..Goal::default() })
    };
    let Value::Map(entries) = waypoints else {
        return Err(Error::invalid(
            "Nav2's panel saves each under its name, with `pose` and `orientation`; list others as `goals`",
        ));
    };
    entries.iter().map(goal).collect()
}

fn place(waypoint: &Value) -> Result<Place> {
    waypoint.only_keys(&["pose", "orientation"])?;
    let yaw = waypoint.optional("orientation", yaw)?;
    let place = match waypoint.required("pose", Value::numbers)?[..] {
        [_, _, z] if z != 0.0 && yaw.is_none() => {
            return Err(Error::invalid("pose: its third number is z, not a yaw; give an `orientation`"));
        }
        [x, y] | [x, y, _] => Place { yaw, ..Place::new(x, y) },
        _ => return Err(Error::invalid("pose: give [x, y, z]")),
    };
    place.validate()?;
    Ok(place)
}

fn yaw(orientation: &Value) -> Result<f64> {
    match orientation.numbers()?[..] {
        // A robot on a floor turns round z alone. With w last, a turn would read as a tilt.
        [w, x, y, z] if x.hypot(y) < 0.1 * w.hypot(z) => Ok((2.0 * w * z).atan2(w * w - z * z)),
        _ => Err(Error::invalid("it is no turn on the floor; give [w, x, y, z], with w first")),
    }
}
