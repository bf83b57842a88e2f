//! What the title of a column means.

use crate::io::angles::is_degrees;
use crate::model::did_you_mean;
use std::f64::consts::PI;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Field {
    Name,
    Place,
    X,
    Y,
    /// Poses often come with one. It means nothing on a floor.
    Z,
    Yaw,
    Dwell,
    Confirm,
    Action,
    Robots,
    After,
    Job,
    Load,
    Release,
    Due,
    Priority,
}

/// Where a row is a whole job, a column may be of one of its two stops.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    From,
    To,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub index: usize,
    pub title: String,
    pub end: Option<End>,
    pub field: Field,
    /// The metres, seconds or radians in its unit, if the title names one.
    pub unit: Option<f64>,
    /// Its title is not the field's own word, so it gives way to one that is.
    pub is_synonym: bool,
}

/// Each field's own word, and then its synonyms.
const WORDS: [(Field, &[&str]); 16] = [
    (Field::Name, &["name", "id", "label", "goal", "goalname", "goalid", "waypoint"]),
    (Field::Place, &["place", "at", "location", "station"]),
    (Field::X, &["x", "goalx"]),
    (Field::Y, &["y", "goaly"]),
    (Field::Z, &["z", "goalz"]),
    (Field::Yaw, &["yaw", "goalyaw", "theta", "heading", "angle"]),
    (Field::Dwell, &["dwell", "wait", "duration"]),
    (Field::Confirm, &["confirm"]),
    (Field::Action, &["action"]),
    (Field::Robots, &["robots", "robot", "robotname", "robotid", "assignedrobot"]),
    (Field::After, &["after"]),
    (Field::Job, &["job", "jobname", "jobid"]),
    (Field::Load, &["load"]),
    (Field::Release, &["release"]),
    (Field::Due, &["due", "deadline"]),
    (Field::Priority, &["priority"]),
];
/// They add nothing to a title, as in `pose.position.x`, `drop-off` or `dwell time`.
const FILLERS: [&str; 9] = ["pos", "pose", "position", "coord", "coordinate", "time", "field", "up", "off"];

impl Field {
    pub fn word(self) -> &'static str {
        WORDS.iter().find(|(field, _)| *field == self).map_or("", |(_, words)| words[0])
    }

    pub fn is_number(self) -> bool {
        use Field::*;
        matches!(self, X | Y | Z | Yaw | Dwell | Load | Release | Due | Priority)
    }

    fn is_of_a_stop(self) -> bool {
        use Field::*;
        matches!(self, Place | X | Y | Z | Yaw | Dwell | Confirm | Action)
    }

    fn unit(self, word: &str) -> Option<f64> {
        use Field::*;
        match (self, word) {
            (X | Y | Z, "m" | "metres" | "meters") => Some(1.0),
            (X | Y | Z, "cm") => Some(0.01),
            (X | Y | Z, "mm") => Some(0.001),
            (Yaw, "rad" | "radians") => Some(1.0),
            (Yaw, _) if is_degrees(word) => Some(PI / 180.0),
            (Dwell | Release | Due, "s" | "sec" | "seconds" | "steps") => Some(1.0),
            (Dwell | Release | Due, "min" | "minutes") => Some(60.0),
            (Dwell | Release | Due, "ms") => Some(0.001),
            (Dwell | Release | Due, "h" | "hours") => Some(3600.0),
            (Load, "kg") => Some(1.0),
            _ => None,
        }
    }
}

impl Column {
    /// Of a table without a header.
    pub fn untitled(index: usize, field: Field) -> Self {
        Self { index, title: field.word().into(), end: None, field, unit: None, is_synonym: false }
    }

    /// Whether its numbers could well be in the thousands.
    pub fn may_be_large(&self) -> bool {
        match self.field {
            Field::X | Field::Y | Field::Z => self.unit.is_some_and(|metres| metres < 1.0),
            field => field != Field::Yaw,
        }
    }

    /// A title is a field's word, perhaps after a stop's and before a unit. `None` if it is not.
    pub fn titled(index: usize, title: &str) -> Option<Self> {
        let mut words = words(title);
        let end = match words.first()?.as_str() {
            "from" | "pick" | "pickup" | "source" => Some(End::From),
            "to" | "drop" | "dropoff" | "delivery" | "destination" => Some(End::To),
            _ => None,
        };
        if end.is_some() {
            words.remove(0);
        }
        // A bare `pickup` is a place, but a `pickup time` is not.
        if words.is_empty() && !title.to_lowercase().contains("time") {
            words.push("place".into());
        }
        let column = |words: &[String], unit: Option<&String>| {
            let word = words.concat();
            let &(field, known) = WORDS.iter().find(|(_, known)| known.contains(&word.as_str()))?;
            let unit = match unit {
                Some(unit) => Some(field.unit(unit)?),
                None => None,
            };
            Some(Self { index, title: title.into(), end, field, unit, is_synonym: known[0] != word })
        };
        let (last, others) = words.split_last()?;
        let column = column(&words, None).or_else(|| column(others, Some(last)))?;
        (end.is_none() || column.field.is_of_a_stop()).then_some(column)
    }
}

/// For a title that means nothing. One of several words is no misspelling: the others may name a unit.
pub fn hint(title: &str) -> String {
    if words(title).len() > 1 {
        return String::new();
    }
    did_you_mean(title, WORDS.iter().map(|(_, words)| words[0]))
}

/// In lower case. They are parted by anything but letters, and by a capital after a small letter.
fn words(title: &str) -> Vec<String> {
    let (mut spaced, mut before) = (String::new(), ' ');
    for symbol in title.chars() {
        if symbol == '°' || (symbol.is_uppercase() && before.is_lowercase()) {
            spaced.push(' ');
        }
        spaced.extend(symbol.to_lowercase());
        before = symbol;
    }
    let words = spaced.split(|symbol: char| !symbol.is_alphanumeric() && symbol != '°');
    let mut words: Vec<String> =
        words.filter(|word| !word.is_empty() && !FILLERS.contains(word)).map(String::from).collect();
    // As in `x in mm`. At the end, it would be inches.
    if words.len() > 2 && words[words.len() - 2] == "in" {
        words.remove(words.len() - 2);
    }
    words
}
