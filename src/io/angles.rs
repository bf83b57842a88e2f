//! Angles are radians, but people think in degrees.

use crate::model::{Place, limits};

/// The number in `90deg` or `90°`.
pub fn strip_degrees(text: &str) -> Option<&str> {
    let number = text.trim().trim_end_matches(|symbol: char| symbol.is_alphabetic() || symbol == '°');
    is_degrees(&text.trim()[number.len()..]).then_some(number.trim_end())
}

pub fn is_degrees(unit: &str) -> bool {
    ["deg", "degree", "degrees", "°"].contains(&unit.to_lowercase().as_str())
}

/// A warning about the places whose yaws were likely meant as degrees. Each comes with the words that name it.
pub fn doubt(places: impl IntoIterator<Item = (String, Place)>, remedy: &str) -> Option<String> {
    let yaws = places.into_iter().filter_map(|(what, place)| Some((what, place.yaw?)));
    let mut doubtful = yaws.filter(|(_, yaw)| yaw.is_finite() && !limits::HEADING.contains(yaw));
    let (what, yaw) = doubtful.next()?;
    let others = match doubtful.count() {
        0 => String::new(),
        count => format!(" (and {count} more)"),
    };
    Some(format!(
        "{what}{others} has a yaw of {yaw} radians, which is beyond a full turn; for degrees, {remedy}"
    ))
}
