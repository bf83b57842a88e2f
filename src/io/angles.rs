//! Angles are radians, but people think in degrees.

use crate::model::{Place, limits};

/// The number in `90deg` or `90°`.
pub fn strip_degrees(text: &str) -> Option<&str> {
    let number = text.trim().trim_end_matches(|symbol: char| symbol.is_alphabetic() || symbol == '°');
    is_degrees(&text.trim()[number.len()..]).then_some(number.trim_end())
}

pub fn is_degrees(unit: &str) -> bool {
    // The last is the ordinal sign, which many keyboards offer in its place.
    ["deg", "degree", "degrees", "°", "º"].contains(&unit.to_lowercase().as_str())
}

/// Beyond a full turn.
pub fn is_doubtful(yaw: f64) -> bool {
    yaw.is_finite() && !limits::HEADING.contains(&yaw)
}

/// A warning about the yaws that were likely meant as degrees. Each comes with the words for what has it.
pub fn doubt(yaws: impl IntoIterator<Item = (String, f64)>, remedy: &str) -> Option<String> {
    let mut doubtful = yaws.into_iter().filter(|(_, yaw)| is_doubtful(*yaw));
    let (what, yaw) = doubtful.next()?;
    let others = match doubtful.count() {
        0 => String::new(),
        count => format!(" (and {count} more)"),
    };
    Some(format!(
        "{what} has a yaw of {yaw} radians, which is beyond a full turn{others}; for degrees, {remedy}"
    ))
}

/// The same for the places of a YAML file.
pub fn doubt_in_yaml(places: impl IntoIterator<Item = (String, Place)>) -> Option<String> {
    doubt(places.into_iter().filter_map(|(what, place)| Some((what, place.yaw?))), "write it as in 90deg")
}
