//! YAML as a small tree with forgiving scalars. The only module that touches `serde_yaml`.

use super::angles;
use super::files::{MEBIBYTE, excerpt};
use crate::model::{Error, Result, Worded, did_you_mean, limits};
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use std::cell::Cell;
use std::fmt;

pub const FILE_BYTES: u64 = 8 * MEBIBYTE;
const MOST_NESTING: usize = 32;
/// With aliases expanded.
const MOST_VALUES: usize = 600_000;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Null,
    Flag(bool),
    Whole(i64),
    Number(f64),
    Text(String),
    List(Vec<Value>),
    Map(Vec<(String, Value)>),
}

pub fn parse(text: &str) -> Result<Value> {
    check_shape(text)?;
    // Editors leave tabs on blank lines and at line ends, where YAML does not always allow them.
    let text: String = text.lines().flat_map(|line| [line.trim_end(), "\n"]).collect();
    let allowance = Cell::new((MOST_VALUES, 2 * FILE_BYTES as usize));
    let value =
        Builder { allowance: &allowance, depth: 0 }.deserialize(serde_yaml::Deserializer::from_str(&text));
    value.map_err(|cause| {
        let cause: String = cause.to_string().chars().take(400).collect();
        let hint = match text.lines().any(|line| line.trim_start_matches(' ').starts_with('\t')) {
            true => "; indent with spaces, not tabs",
            false if text.contains('\u{a0}') => "; replace the no-break spaces with plain ones",
            false => "",
        };
        Error::invalid(format!("bad YAML: {cause}{hint}"))
    })
}

/// JSON, with the same limits.
pub fn parse_json(text: &[u8]) -> Result<Value> {
    let allowance = Cell::new((MOST_VALUES, 2 * FILE_BYTES as usize));
    let mut reader =
        serde_json::Deserializer::from_slice(text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text));
    let value = Builder { allowance: &allowance, depth: 0 }.deserialize(&mut reader);
    value.and_then(|value| reader.end().map(|()| value)).map_err(|cause| {
        Error::invalid(format!("bad JSON: {}", cause.to_string().chars().take(400).collect::<String>()))
    })
}

/// Refuses text in flow style, without aliases, that [`parse`] might find too large.
pub fn check_size(text: &str) -> Result<()> {
    limits::check_count("bytes", text.len(), FILE_BYTES as usize)?;
    // One of these comes before each key and each value.
    limits::check_count("values", text.bytes().filter(|byte| b",:[{\n".contains(byte)).count(), MOST_VALUES)
}

/// Refuses at once what would make the parser itself slow or large.
fn check_shape(text: &str) -> Result<()> {
    let separators = text.bytes().filter(|byte| b",\n:-[{".contains(byte)).count();
    limits::check_count("items of YAML", separators, 2 * MOST_VALUES)?;
    let mut depth = 0usize;
    for line in text.lines().filter(|line| !line.trim_start().starts_with('#')) {
        let (mut quote, mut previous) = (None, ' ');
        for symbol in line.chars() {
            match (quote, symbol) {
                (None, '"' | '\'') if " [{,".contains(previous) => quote = Some(symbol),
                (None, '#') if previous == ' ' => break,
                (None, '[' | '{') => depth += 1,
                (None, ']' | '}') => depth = depth.saturating_sub(1),
                (Some(open), _) if symbol == open && previous != '\\' => quote = None,
                _ => {}
            }
            limits::check_count("levels of YAML nesting", depth, MOST_NESTING)?;
            previous = symbol;
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct Builder<'a> {
    /// The values and the bytes of text that may still be made.
    allowance: &'a Cell<(usize, usize)>,
    depth: usize,
}

impl Builder<'_> {
    fn spend<E: de::Error>(self, bytes: usize) -> Result<(), E> {
        let (values, text) = self.allowance.get();
        let left = values.checked_sub(1).zip(text.checked_sub(bytes));
        left.map(|left| self.allowance.set(left)).ok_or_else(|| {
            E::custom(format!(
                "with its aliases expanded it is over the limit of {MOST_VALUES} values or 16 MiB of text"
            ))
        })
    }
}

impl<'de> DeserializeSeed<'de> for Builder<'_> {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        if self.depth > MOST_NESTING {
            return Err(de::Error::custom(format!("nesting is over the limit of {MOST_NESTING} levels")));
        }
        self.spend(0)?;
        deserializer.deserialize_any(Self { depth: self.depth + 1, ..self })
    }
}

impl<'de> Visitor<'de> for Builder<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("plain YAML without tags")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(Value::Flag(flag))
    }

    fn visit_i64<E>(self, whole: i64) -> Result<Value, E> {
        Ok(Value::Whole(whole))
    }

    fn visit_u64<E>(self, whole: u64) -> Result<Value, E> {
        Ok(i64::try_from(whole).map_or(Value::Number(whole as f64), Value::Whole))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(Value::Number(number))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Value, E> {
        self.spend(text.len()).map(|()| Value::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| items.next_element_seed(self).transpose())
            .collect::<Result<_, _>>()
            .map(Value::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let (mut entries, mut merged) = (Vec::new(), Vec::new());
        let mut keys = std::collections::HashSet::new();
        while let Some(key) = items.next_key::<String>()? {
            self.spend(key.len())?;
            match items.next_value_seed(self)? {
                Value::Map(defaults) if key == "<<" => merged = defaults,
                value if keys.insert(key.clone()) => entries.push((key, value)),
                _ => return Err(de::Error::custom(format!("the key {key:?} stands twice"))),
            }
        }
        entries.extend(merged.into_iter().filter(|(key, _)| !keys.contains(key)));
        Ok(Value::Map(entries))
    }
}

impl Value {
    fn mismatch(&self, wanted: &str) -> Error {
        let found = match self {
            Self::Null => "nothing".to_string(),
            Self::Flag(flag) => flag.to_string(),
            Self::Whole(whole) => whole.to_string(),
            Self::Number(number) => format!("{number:?}"),
            Self::Text(text) => format!("{:?}", text.chars().take(40).collect::<String>()),
            Self::List(items) => format!("a list of {}", items.len()),
            Self::Map(_) => "keys and values".to_string(),
        };
        Error::invalid(format!("found {found}; give {wanted}"))
    }

    /// Also from an integer or from quotes. It may be NaN or infinite.
    pub fn number(&self) -> Result<f64> {
        match self {
            Self::Whole(whole) => Ok(*whole as f64),
            Self::Number(number) => Ok(*number),
            Self::Text(text) => {
                text.trim().parse().map_err(|_| self.mismatch("a number, with a point for decimals"))
            }
            _ => Err(self.mismatch("a number")),
        }
    }

    /// In radians. It may be given in degrees, as `90deg` or `90°`.
    pub fn angle(&self) -> Result<f64> {
        let Self::Text(text) = self else { return self.number() };
        let angle = match angles::strip_degrees(text) {
            Some(degrees) => degrees.parse().map(f64::to_radians),
            None => text.trim().parse(),
        };
        angle.map_err(|_| {
            self.mismatch("a number of radians with a point for decimals, or degrees as in 90deg")
        })
    }

    pub fn flag(&self) -> Result<bool> {
        match self {
            Self::Flag(flag) => Ok(*flag),
            Self::Text(text) if ["true", "yes", "on"].contains(&text.trim().to_lowercase().as_str()) => {
                Ok(true)
            }
            Self::Text(text) if ["false", "no", "off"].contains(&text.trim().to_lowercase().as_str()) => {
                Ok(false)
            }
            _ => self
                .number()
                .ok()
                .filter(|&number| number == 0.0 || number == 1.0)
                .map(|number| number == 1.0)
                .ok_or_else(|| self.mismatch("true or false, or 1 or 0")),
        }
    }

    /// Also from an integer. `1.10` would come out as `1.1`, so it needs quotes.
    pub fn text(&self) -> Result<String> {
        match self {
            Self::Text(text) => Ok(text.clone()),
            Self::Whole(whole) => Ok(whole.to_string()),
            _ => Err(self.mismatch("text, in quotes if need be")),
        }
    }

    pub fn word<T: Worded>(&self) -> Result<T> {
        T::from_word(&excerpt(&self.text()?)).map_err(Error::invalid)
    }

    /// Reads each item of a list. An error says which.
    pub fn list<T>(&self, read: impl FnMut(usize, &Self) -> Result<T>) -> Result<Vec<T>> {
        self.each(read)?.collect()
    }

    /// The same, with a result for each item.
    pub fn each<T>(
        &self,
        mut read: impl FnMut(usize, &Self) -> Result<T>,
    ) -> Result<impl Iterator<Item = Result<T>>> {
        let Self::List(items) = self else { return Err(self.mismatch("a list")) };
        let named = |index: usize, item: &Self| match item.get("name").map(Self::text) {
            Some(Ok(name)) if name.len() <= limits::NAME_BYTES => format!("{name:?}"),
            _ => format!("item {}", index + 1),
        };
        let items = items.iter().enumerate();
        Ok(items
            .map(move |(index, item)| read(index, item).map_err(|error| error.within(named(index, item)))))
    }

    pub fn numbers(&self) -> Result<Vec<f64>> {
        self.list(|_, item| item.number())
    }

    /// Those of a mapping.
    pub fn entries(&self) -> Result<&[(String, Self)]> {
        let Self::Map(entries) = self else { return Err(self.mismatch("keys and values")) };
        Ok(entries)
    }

    pub fn keys(&self) -> Result<impl Iterator<Item = &str>> {
        Ok(self.entries()?.iter().map(|(key, _)| key.as_str()))
    }

    /// Refuses a mapping with any other key.
    pub fn only_keys(&self, known: &[&str]) -> Result<()> {
        let Some(key) = self.keys()?.find(|key| !known.contains(key)) else { return Ok(()) };
        let hint = Some(did_you_mean(key, known.iter().copied())).filter(|hint| !hint.is_empty());
        Err(Error::invalid(format!(
            "unknown key {:?}{}",
            excerpt(key),
            hint.unwrap_or(format!("; the keys here are {}", known.join(", ")))
        )))
    }

    /// A key without a value counts as absent.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Self::Map(entries) = self else { return None };
        entries.iter().find(|(name, value)| name == key && *value != Self::Null).map(|(_, value)| value)
    }

    pub fn optional<T>(&self, key: &str, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose().map_err(|error| error.within(key))
    }

    pub fn required<T>(&self, key: &str, read: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        self.optional(key, read)?.ok_or_else(|| Error::invalid(format!("`{key}` is missing; add it")))
    }
}

/// Any text as a YAML scalar.
pub fn quote(text: &str) -> String {
    let escaped = text.chars().map(|symbol| match symbol {
        '"' | '\\' => format!("\\{symbol}"),
        _ if symbol.is_control() || "\u{2028}\u{2029}\u{feff}\u{fffe}\u{ffff}".contains(symbol) => {
            format!("\\u{:04x}", symbol as u32)
        }
        _ => symbol.to_string(),
    });
    format!("\"{}\"", escaped.collect::<String>())
}

/// `, key: value` for each value that is there.
pub fn given_numbers<'a>(entries: impl IntoIterator<Item = (&'a str, Option<f64>)>) -> String {
    entries.into_iter().filter_map(|(key, value)| Some(format!(", {key}: {}", value?))).collect()
}
