//! Turns the names in goals into indices.

use super::{Error, Goal, Result, did_you_mean, limits};
use std::collections::{HashMap, HashSet};

/// Who may serve a goal, and after which.
#[derive(Clone, Debug, Default)]
pub struct GoalRule {
    /// Sorted; `None` for anyone.
    pub robots: Option<Vec<u32>>,
    pub after: Option<usize>,
    /// How many goals its chain of `after` holds before it.
    pub depth: usize,
}

/// A robot's name must be able to stand in a topic's.
pub fn check_ros_name(name: &str) -> Result<()> {
    let is_token = |token: &str| {
        token.starts_with(|first: char| !first.is_ascii_digit())
            && token.chars().all(|symbol| symbol.is_ascii_alphanumeric() || symbol == '_')
    };
    if name.split('/').all(is_token) {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "{name:?} is no valid ROS name; use letters, digits and underscores, and begin with a letter"
    )))
}

/// Names must be unique, short and not empty.
pub fn check_names<'a>(kind: &str, names: impl IntoIterator<Item = &'a str>) -> Result<()> {
    let mut seen = HashSet::new();
    for (index, name) in names.into_iter().enumerate() {
        if name.is_empty() || name.len() > limits::NAME_BYTES {
            return Err(Error::invalid(format!(
                "the name of {kind} number {} has {} bytes; give it 1 to {}",
                index + 1,
                name.len(),
                limits::NAME_BYTES
            )));
        }
        if name.contains('\0') {
            return Err(Error::invalid(format!(
                "the name {name:?} holds a NUL, which ROS cannot carry; remove it"
            )));
        }
        if !seen.insert(name) {
            return Err(Error::invalid(format!("two {kind}s are named {name:?}; give each its own name")));
        }
    }
    Ok(())
}

pub fn resolve_rules(robots: &[&str], goals: &[Goal]) -> Result<Vec<GoalRule>> {
    let goal_names: Vec<&str> = goals.iter().map(|goal| goal.name.as_str()).collect();
    check_names("goal", goal_names.iter().copied())?;
    let (robot_index, goal_index) = (Index::new("robot", robots), Index::new("goal", &goal_names));
    let mut rules = Vec::with_capacity(goals.len());
    for goal in goals {
        goal.validate()?;
        let within =
            |error: Error| error.within(format!("goal {:?}", goal.name)).blaming_goal_at(Some(goal.place.at));
        let allowed = goal.robots.iter().map(|name| robot_index.find(name).map(|robot| robot as u32));
        let mut allowed = allowed.collect::<Result<Vec<u32>>>().map_err(within)?;
        allowed.sort_unstable();
        allowed.dedup();
        let after = goal.after.as_ref().map(|name| goal_index.find(name)).transpose().map_err(within)?;
        rules.push(GoalRule { robots: (!allowed.is_empty()).then_some(allowed), after, depth: 0 });
    }
    note_depths(&mut rules, goals)?;
    Ok(rules)
}

/// Refuses a cycle of `after`.
fn note_depths(rules: &mut [GoalRule], goals: &[Goal]) -> Result<()> {
    for goal in 0..goals.len() {
        let mut chain = Vec::new();
        let mut top = goal;
        while let (Some(earlier), 0) = (rules[top].after, rules[top].depth) {
            chain.push(top);
            top = earlier;
            if chain.len() > goals.len() {
                return Err(Error::invalid(format!(
                    "goal {:?} comes after itself: `after` forms a cycle; remove one link",
                    goals[top].name
                )));
            }
        }
        for (steps, &later) in chain.iter().rev().enumerate() {
            rules[later].depth = rules[top].depth + steps + 1;
        }
    }
    Ok(())
}

struct Index<'a> {
    kind: &'a str,
    names: &'a [&'a str],
    positions: HashMap<&'a str, usize>,
}

impl<'a> Index<'a> {
    fn new(kind: &'a str, names: &'a [&'a str]) -> Self {
        Self { kind, names, positions: names.iter().copied().zip(0..).collect() }
    }

    fn find(&self, name: &str) -> Result<usize> {
        self.positions.get(name).copied().ok_or_else(|| {
            let hint = did_you_mean(name, self.names.iter().copied());
            Error::invalid(format!("unknown {} {name:?}{hint}", self.kind))
        })
    }
}
