//! A table without a header. Its rows are x and y, perhaps after a name and before a yaw; where they could well be
//! something else, it is refused.

use super::columns::{Column, Field};
use super::numbers::is_number;
use super::rows::Row;
use crate::io::Warnings;
use crate::model::{Error, Result};
use std::collections::BTreeSet;

pub const HEADER: &str =
    "begin with a header such as name,x,y,yaw, and part the cells by commas, semicolons or tabs";

pub fn has_a_point(row: &Row) -> bool {
    row.cells().position(is_number).is_some_and(|x| is_number(row.cell(x + 1)))
}

/// `data` are the rows from the first that has a point on, and `titles` those above it.
pub fn columns(titles: &[Row], data: &[Row], warnings: &mut Warnings) -> Result<Vec<Column>> {
    let first = &data[0];
    let x = first.cells().position(is_number).unwrap_or_default();
    check_titles(titles, first, warnings)?;
    if first.width() > x + 3 || first.cells().take(x.saturating_sub(1)).any(|cell| !cell.is_empty()) {
        return Err(refusal(first, "it has more than a name, x, y and yaw"));
    }
    check_numbering(x, data, warnings)?;
    let name = x.checked_sub(1).map(|index| (index, Field::Name));
    let fields = name.into_iter().chain((x..).zip([Field::X, Field::Y, Field::Yaw]));
    Ok(fields.map(|(index, field)| Column::untitled(index, field)).collect())
}

fn refusal(row: &Row, cause: &str) -> Error {
    row.blame(Error::invalid(format!("{cause}; {HEADER}")))
}

/// A title is hard to tell from a first goal that is damaged, and from a header in other words.
fn check_titles(titles: &[Row], first: &Row, warnings: &mut Warnings) -> Result<()> {
    if let Some(row) = titles.iter().find(|row| row.cells().any(is_number)) {
        return Err(refusal(row, "it has a number, but no x and y"));
    }
    let Some(last) = titles.last() else { return Ok(()) };
    if last.width() >= first.width() {
        return Err(refusal(last, "it looks like a header, but has no x and y"));
    }
    warnings
        .push(format!("row {} is taken for a title, and the numbers below it for x, y and yaw", last.number));
    Ok(())
}

/// Programs number the columns, and people the rows.
fn check_numbering(x: usize, data: &[Row], warnings: &mut Warnings) -> Result<()> {
    let first = &data[0];
    let counts_columns = first.cells().skip(x).zip(["0", "1", "2"]).all(|(cell, number)| cell == number);
    if counts_columns && data[1..].iter().flat_map(Row::cells).any(|cell| cell.contains(['.', ','])) {
        return Err(refusal(first, "it may be a goal, or may number the columns"));
    }
    let numbers: Option<BTreeSet<usize>> = data.iter().map(|row| row.cell(x).parse().ok()).collect();
    let are_distinct = |numbers: &BTreeSet<usize>| numbers.len() == data.len() && numbers.len() > 1;
    let has_no_names = data.iter().all(|row| row.cells().take(x).all(str::is_empty));
    if let Some(numbers) = numbers.filter(are_distinct).filter(|_| has_no_names && first.width() == x + 3) {
        if numbers.len() > 2 && numbers.iter().all(|&number| number <= 2 * numbers.len()) {
            return Err(refusal(first, "its first column may be x, or may number the rows"));
        }
        warnings.push(
            "it has no header, so its columns are taken for x, y and yaw, not for a number, x and y".into(),
        );
    }
    Ok(())
}
