//! Values and names, as a terminal shows them.

use crate::model::Plan;

/// A value of time with its unit.
pub fn time(plan: &Plan, value: f64) -> String {
    if plan.metric { format!("{value:.1} s") } else { format!("{} steps", (100.0 * value).round() / 100.0) }
}

/// Control characters in a name could command the terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|symbol| if symbol.is_control() { '?' } else { symbol }).collect()
}

pub fn shortened(text: &str, most: usize) -> String {
    let text = printable(text);
    if text.chars().count() <= most {
        text
    } else {
        text.chars().take(most - 3).chain("...".chars()).collect()
    }
}

pub fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share.max(0.0) + 0.0)
}
