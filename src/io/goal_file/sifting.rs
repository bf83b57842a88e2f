//! Which of a table's rows are data.

use super::layout::Layout;
use super::rows::{Row, rows};
use crate::io::Warnings;
use crate::model::{Error, Result, limits};

/// What spreadsheets call a row of sums, in some languages.
const TOTALS: [&str; 16] = [
    "total",
    "totals",
    "grand total",
    "sum",
    "summe",
    "gesamt",
    "ergebnis",
    "somme",
    "suma",
    "summa",
    "totale",
    "totaal",
    "итого",
    "合计",
    "合計",
    "합계",
];

/// The rows below the header, without comments and sums.
pub fn data(text: &str, layout: &Layout, warnings: &mut Warnings) -> Result<Vec<Row>> {
    let (mut data, mut comments) = (Vec::new(), Vec::new());
    for row in rows(text, layout.delimiter) {
        let row = row?;
        if row.number < layout.first_row {
            continue;
        }
        if is_comment(&row) {
            comments.extend((row.width() > 1).then_some(row.number));
            continue;
        }
        check_width(&row, layout).map_err(|error| row.blame(error))?;
        limits::check_count("rows", data.len() + 1, limits::GOALS)?;
        data.push(row);
    }
    if let Some(first) = comments.first() {
        warnings.push(format!("row {first} is skipped, as are all that begin with # and no digit"));
    }
    if let Some(sums) = data.pop_if(|row| is_of_sums(row)) {
        warnings.push(format!("row {} is taken for a row of sums, and skipped", sums.number));
    }
    if let Some(short) = data.iter().find(|row| layout.has_header && row.cell_count() < layout.width) {
        warnings.push(format!(
            "row {} has only {} of the {} cells, so its last are taken to be empty",
            short.number,
            short.cell_count(),
            layout.width
        ));
    }
    Ok(data)
}

/// `#12` is a name, and `#REF!` or `#N/A` a formula's error.
fn is_comment(row: &Row) -> bool {
    let Some(rest) = row.cell(0).strip_prefix('#') else { return false };
    let is_an_error = rest.ends_with(['!', '?']) && !rest.contains(' ') || ["N/A", "NV"].contains(&rest);
    !rest.starts_with(|first: char| first.is_ascii_digit()) && !is_an_error
}

fn is_of_sums(row: &Row) -> bool {
    let first = row.cells().find(|cell| !cell.is_empty()).unwrap_or_default();
    TOTALS.contains(&first.trim_end_matches(':').to_lowercase().as_str())
}

fn check_width(row: &Row, layout: &Layout) -> Result<()> {
    if row.cell_count() == 1 && layout.width > 1 && row.cell(0).contains([',', ';', '\t']) {
        let delimiter = char::from(layout.delimiter);
        return Err(Error::invalid(format!(
            "it is one cell; part its cells by {delimiter:?}, as the other rows do"
        )));
    }
    if row.width() <= layout.width {
        return Ok(());
    }
    let or_commas =
        if layout.delimiter == b',' { ", and put a number with a decimal comma in quotes" } else { "" };
    Err(Error::invalid(format!(
        "it has {} cells, but the table has {} columns; give each column a title{or_commas}",
        row.width(),
        layout.width
    )))
}
