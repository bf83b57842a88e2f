//! A node's parameters. Their names, types and defaults are those of its file in `config/`.

use super::shell::Shell;
use crate::io::yaml::{self, Value};
use crate::model::{Error, Result, did_you_mean, limits};
use indexmap::IndexMap;
use r2r::{Parameter, ParameterValue};
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Says whether a parameter may take a value while the node runs.
pub type LiveCheck = fn(&str, &Value) -> Result<()>;

struct Store {
    values: IndexMap<String, Value>,
    check: LiveCheck,
    /// Says of a name whether it is a number that has no default.
    is_optional: fn(&str) -> bool,
    changed: bool,
}

pub struct Parameters(Arc<Mutex<Store>>);

pub fn none_live(_: &str, _: &Value) -> Result<()> {
    Err(Error::invalid("it cannot change while the node runs; restart the node"))
}

impl Parameters {
    /// Takes over what the node was started with, and serves `ros2 param`.
    pub fn declare(shell: &mut Shell, config: &str, check: LiveCheck) -> Result<Self> {
        Self::declare_with(shell, config, check, |_| false)
    }

    /// The same with further numbers, which exist once they are given.
    pub fn declare_with(
        shell: &mut Shell,
        config: &str,
        check: LiveCheck,
        is_optional: fn(&str) -> bool,
    ) -> Result<Self> {
        let file = yaml::parse(config)?;
        let Some(Value::Map(defaults)) = file.get("/**").and_then(|node| node.get("ros__parameters")) else {
            return Err(Error::internal("the built-in parameter file has no parameters"));
        };
        let mut values: IndexMap<String, Value> = defaults.iter().cloned().collect();
        let given: IndexMap<String, ParameterValue> =
            super::arguments::parameters(&shell.node.fully_qualified_name()?)?.into_iter().collect();
        // r2r would put back those that it has matched itself.
        shell.node.params.lock().unwrap_or_else(PoisonError::into_inner).clear();
        for (name, value) in given {
            if is_optional(&name) {
                values.insert(name.clone(), Value::Number(0.0));
            }
            if let Some(default) = values.get_mut(&name) {
                *default =
                    conform(&value, default).map_err(|error| error.within(format!("parameter {name}")))?;
                continue;
            }
            // A file for `/**` may hold other nodes' parameters, so only a likely misspelling is refused.
            let unknown = format!(
                "unknown parameter {name:?}{}",
                did_you_mean(&name, values.keys().map(String::as_str))
            );
            if values.keys().any(|known| strsim::damerau_levenshtein(known, &name) <= 2) {
                return Err(Error::invalid(unknown));
            }
            shell.warn(&unknown);
        }
        let store = Arc::new(Mutex::new(Store { values, check, is_optional, changed: false }));
        let (services, _changes) = shell.node.make_derived_parameter_handler(store.clone())?;
        tokio::spawn(services);
        Ok(Self(store))
    }

    fn store(&self) -> MutexGuard<'_, Store> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether any has been set since the last call.
    pub fn take_change(&self) -> bool {
        std::mem::take(&mut self.store().changed)
    }

    pub fn get<T>(&self, name: &str, read: impl FnOnce(&Value) -> Result<T>) -> Result<T> {
        let value = self.store().values.get(name).cloned().unwrap_or(Value::Null);
        read(&value).map_err(|error| error.within(format!("parameter {name}")))
    }

    /// Gives an optional number a value, unless it has one.
    pub fn provide(&self, shell: &Shell, name: String, number: f64) {
        let value = to_ros(self.store().values.entry(name.clone()).or_insert(Value::Number(number)));
        shell.node.params.lock().unwrap_or_else(PoisonError::into_inner).insert(name, Parameter::new(value));
    }

    pub fn optional(&self, name: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        let is_given = self.store().values.contains_key(name);
        is_given.then(|| self.number(name, range)).transpose()
    }

    pub fn text(&self, name: &str) -> Result<String> {
        self.get(name, Value::text)
    }

    /// `None` for an empty text.
    pub fn given_text(&self, name: &str) -> Result<Option<String>> {
        Ok(Some(self.text(name)?).filter(|text| !text.is_empty()))
    }

    pub fn number(&self, name: &str, range: RangeInclusive<f64>) -> Result<f64> {
        let number = self.get(name, Value::number)?;
        limits::check_range(&format!("parameter {name}"), number, range).map(|()| number)
    }

    pub fn word<T>(&self, name: &str, parse: fn(&str) -> Result<T, String>) -> Result<T> {
        self.get(name, |word| parse(&word.text()?.to_lowercase()).map_err(Error::invalid))
    }
}

/// A value as the same type as `model`: 1 will do for 1.0, and one name for a list.
fn conform(value: &ParameterValue, model: &Value) -> Result<Value> {
    let value = match value {
        ParameterValue::Bool(flag) => Value::Flag(*flag),
        ParameterValue::Integer(whole) => Value::Whole(*whole),
        ParameterValue::Double(number) => Value::Number(*number),
        ParameterValue::String(text) => Value::Text(text.clone()),
        ParameterValue::IntegerArray(wholes) => {
            Value::List(wholes.iter().copied().map(Value::Whole).collect())
        }
        ParameterValue::DoubleArray(numbers) => {
            Value::List(numbers.iter().copied().map(Value::Number).collect())
        }
        ParameterValue::StringArray(texts) => Value::List(texts.iter().cloned().map(Value::Text).collect()),
        ParameterValue::BoolArray(flags) => Value::List(flags.iter().copied().map(Value::Flag).collect()),
        ParameterValue::NotSet | ParameterValue::ByteArray(_) => Value::Null,
    };
    convert(&value, model)
}

fn convert(value: &Value, model: &Value) -> Result<Value> {
    match (model, value) {
        (Value::Flag(_), _) => value.flag().map(Value::Flag),
        (Value::Number(_), _) => value.number().map(Value::Number),
        (Value::Whole(_), _) => match value.number()? {
            number if number.fract() == 0.0 => Ok(Value::Whole(number as i64)),
            number => Err(Error::invalid(format!("found {number}; give a whole number"))),
        },
        (Value::List(_), Value::Text(_)) => Ok(Value::List(vec![value.clone()])),
        (Value::List(items), _) => {
            value.list(|_, item| convert(item, items.first().unwrap_or(&Value::Null))).map(Value::List)
        }
        _ => value.text().map(Value::Text),
    }
}

fn to_ros(value: &Value) -> ParameterValue {
    match value {
        Value::Flag(flag) => ParameterValue::Bool(*flag),
        Value::Whole(whole) => ParameterValue::Integer(*whole),
        Value::Number(number) => ParameterValue::Double(*number),
        Value::Text(text) => ParameterValue::String(text.clone()),
        Value::List(items) if matches!(items.first(), Some(Value::Number(_))) => {
            ParameterValue::DoubleArray(value.numbers().unwrap_or_default())
        }
        _ => ParameterValue::StringArray(value.list(|_, item| item.text()).unwrap_or_default()),
    }
}

impl Store {
    /// The value in the parameter's own type, if it may be set.
    fn admit(&self, name: &str, value: &ParameterValue) -> Result<Value> {
        let present = match self.values.get(name) {
            Some(present) => present,
            // No value equals this, so each is checked.
            None if (self.is_optional)(name) => &Value::Number(f64::NAN),
            None => {
                let hint = did_you_mean(name, self.values.keys().map(String::as_str));
                return Err(Error::invalid(format!("unknown parameter{hint}")));
            }
        };
        let value = conform(value, present)?;
        if value != *present {
            (self.check)(name, &value)?;
        }
        Ok(value)
    }
}

fn refusal(name: &str, error: &Error) -> r2r::Error {
    r2r::Error::ParameterValueConv { name: name.into(), msg: error.to_string() }
}

impl r2r::RosParams for Store {
    fn register_parameters(
        &mut self,
        _: &str,
        _: Option<Parameter>,
        all: &mut IndexMap<String, Parameter>,
    ) -> r2r::Result<()> {
        all.extend(self.values.iter().map(|(name, value)| (name.clone(), Parameter::new(to_ros(value)))));
        Ok(())
    }

    fn get_parameter(&mut self, name: &str) -> r2r::Result<ParameterValue> {
        self.values
            .get(name)
            .map(to_ros)
            .ok_or_else(|| r2r::Error::InvalidParameterName { name: name.into() })
    }

    fn set_parameter(&mut self, name: &str, value: &ParameterValue) -> r2r::Result<()> {
        let value = self.admit(name, value).map_err(|error| refusal(name, &error))?;
        self.values.insert(name.into(), value);
        self.changed = true;
        Ok(())
    }

    fn check_parameter(&self, name: &str, value: &ParameterValue) -> r2r::Result<()> {
        self.admit(name, value).map(drop).map_err(|error| refusal(name, &error))
    }
}
