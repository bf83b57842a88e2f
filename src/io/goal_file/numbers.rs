//! Numbers as spreadsheets write them, with a decimal point or a decimal comma.

use crate::io::angles::strip_degrees;
use crate::io::files::excerpt;
use crate::model::{Error, Result};

/// The marks that a table is seen to use for decimals. They tell whether `1,200` is 1.2.
#[derive(Clone, Copy)]
pub struct Marks {
    point: bool,
    comma: bool,
    /// A spreadsheet parts cells by commas where the point is for decimals, and by semicolons where the comma is.
    delimiter: u8,
}

impl Marks {
    /// `cells` are those that should hold numbers.
    pub fn new<'a>(cells: impl Iterator<Item = &'a str>, delimiter: u8) -> Self {
        let mut marks = Self { point: false, comma: false, delimiter };
        for cell in cells.filter(|cell| is_number(cell) && !may_be_thousands(cell)) {
            marks.point |= cell.contains('.');
            marks.comma |= cell.contains(',');
        }
        marks
    }

    /// `may_be_large` is for a column whose values could well be in the thousands, such as millimetres.
    pub fn number(self, cell: &str, may_be_large: bool) -> Result<f64> {
        let is_decimal = if cell.contains(',') {
            !self.point && (self.comma || self.delimiter == b';')
        } else {
            !self.comma && (self.point || self.delimiter == b',' || !may_be_large)
        };
        let remedy = match parse(cell) {
            Some(number) if is_decimal || !may_be_thousands(cell) => return Ok(number),
            Some(_) => {
                "its mark may be for decimals or for thousands; add a 0 for decimals, or leave the mark out"
            }
            None if cell.contains(':') => "give a number; a time is in seconds from the start",
            None if cell.contains(['.', ',']) => "give a number, with no unit and no mark for thousands",
            None => "give a number",
        };
        Err(Error::invalid(format!("found {:?}; {remedy}", excerpt(cell))))
    }
}

/// Also with the sign for degrees.
pub fn is_number(cell: &str) -> bool {
    parse(strip_degrees(cell).unwrap_or(cell)).is_some()
}

fn parse(cell: &str) -> Option<f64> {
    cell.replace(',', ".").replace('\u{2212}', "-").parse().ok().filter(|number: &f64| number.is_finite())
}

fn may_be_thousands(cell: &str) -> bool {
    let Some((before, after)) = cell.trim_start_matches(['-', '+', '\u{2212}']).split_once(['.', ',']) else {
        return false;
    };
    let are_digits = before.chars().chain(after.chars()).all(|symbol| symbol.is_ascii_digit());
    are_digits && (1..=3).contains(&before.len()) && !before.starts_with('0') && after.len() == 3
}
