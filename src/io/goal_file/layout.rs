//! Finds what parts a table's cells, where its data begin, and what each column holds.

use super::columns::{Column, End, Field, hint};
use super::headless::{self, HEADER, has_a_point};
use super::numbers::is_number;
use super::rows::{Row, rows};
use crate::io::Warnings;
use crate::io::files::excerpt;
use crate::model::{Error, Result, limits};

/// In the order of preference. The comma comes last, because it may be for decimals.
const DELIMITERS: [u8; 3] = *b"\t;,";

pub struct Layout {
    pub delimiter: u8,
    /// The number of the first row that may hold data.
    pub first_row: usize,
    /// No row has more cells.
    pub width: usize,
    pub has_header: bool,
    pub columns: Vec<Column>,
}

/// The first rows of a table, as one delimiter parts them.
struct Top {
    delimiter: u8,
    rows: Vec<Row>,
}

impl Top {
    fn of(text: &str, delimiter: u8) -> Self {
        Self {
            delimiter,
            rows: rows(text, delimiter).take(limits::TABLE_TOP).map_while(Result::ok).collect(),
        }
    }
}

impl Layout {
    pub fn find(text: &str, warnings: &mut Warnings) -> Result<Self> {
        let tops = DELIMITERS.map(|delimiter| Top::of(text, delimiter));
        let rows = tops
            .iter()
            .flat_map(|top| top.rows.iter().enumerate().map(move |(index, row)| (top, index, row)));
        // Of those with the most titles, the first.
        if let Some((top, index, header)) = rows.rev().max_by_key(|(_, _, row)| known_titles(row))
            && known_titles(header) > 0
        {
            check_above_header(&top.rows[..index], header, warnings)?;
            return Self::of_header(top.delimiter, header, warnings).map_err(|error| header.blame(error));
        }
        let Some((top, first)) =
            tops.iter().find_map(|top| Some((top, top.rows.iter().position(has_a_point)?)))
        else {
            return Err(Error::invalid(format!(
                "no row at its top has an x and a y, or their titles; {HEADER}"
            )));
        };
        let (titles, data) = top.rows.split_at(first);
        let columns = headless::columns(titles, data, warnings)?;
        let width = columns.iter().map(|column| column.index + 1).max().unwrap_or_default();
        Ok(Self { delimiter: top.delimiter, first_row: data[0].number, width, has_header: false, columns })
    }

    pub fn column(&self, end: Option<End>, field: Field) -> Option<&Column> {
        self.columns.iter().find(|column| column.end == end && column.field == field)
    }

    /// Whether each row has two stops.
    pub fn has_ends(&self) -> bool {
        self.columns.iter().any(|column| column.end.is_some())
    }

    pub fn has_jobs(&self) -> bool {
        use Field::*;
        let is_of_a_job = |field| matches!(field, Job | Load | Release | Due | Priority | Confirm | Action);
        self.has_ends() || self.columns.iter().any(|column| is_of_a_job(column.field))
    }

    fn of_header(delimiter: u8, header: &Row, warnings: &mut Warnings) -> Result<Self> {
        limits::check_count("columns", header.width(), limits::TABLE_COLUMNS)?;
        let mut layout = Self {
            delimiter,
            first_row: header.number + 1,
            width: header.width(),
            has_header: true,
            columns: Vec::new(),
        };
        let mut columns: Vec<Column> =
            header.cells().enumerate().filter_map(|(index, title)| Column::titled(index, title)).collect();
        columns.sort_by_key(|column| column.is_synonym);
        for column in columns {
            match layout.column(column.end, column.field) {
                None => layout.columns.push(column),
                Some(other) if column.is_synonym && !other.is_synonym => {}
                Some(other) => {
                    return Err(Error::invalid(format!(
                        "the columns {:?} and {:?} mean the same; rename or remove one",
                        excerpt(&other.title),
                        excerpt(&column.title)
                    )));
                }
            }
        }
        for (index, title) in header.cells().enumerate() {
            if !title.is_empty() && layout.columns.iter().all(|column| column.index != index) {
                warnings.push(format!("the column {:?} is ignored{}", excerpt(title), hint(title)));
            }
        }
        layout.check()?;
        Ok(layout)
    }

    fn check(&self) -> Result<()> {
        let has = |end: Option<End>, field: Field| self.column(end, field).is_some();
        let stops: &[(Option<End>, &str)] = if self.has_ends() {
            &[(Some(End::From), "from, or from_x and from_y"), (Some(End::To), "to, or to_x and to_y")]
        } else {
            &[(None, "x and y, or place")]
        };
        for &(end, titles) in stops {
            if has(end, Field::X) != has(end, Field::Y) || !(has(end, Field::X) || has(end, Field::Place)) {
                return Err(Error::invalid(format!(
                    "a place is missing from the header; give the columns {titles}"
                )));
            }
        }
        let of_one_place = [Field::Place, Field::X, Field::Y, Field::Yaw];
        if let Some(field) = of_one_place.into_iter().find(|&field| self.has_ends() && has(None, field)) {
            let word = field.word();
            return Err(Error::invalid(format!(
                "{word} may be of either stop; call it from_{word} or to_{word}"
            )));
        }
        if self.has_jobs() && has(None, Field::After) {
            return Err(Error::invalid(
                "`after` is for goals, but other columns make these rows jobs; remove it",
            ));
        }
        Ok(())
    }
}

/// Zero for a row that cannot be the header. A title above it may well be one of the words, as in `Job`.
fn known_titles(row: &Row) -> usize {
    if row.cells().any(is_number) {
        return 0;
    }
    let columns: Vec<Column> = row.cells().filter_map(|title| Column::titled(0, title)).collect();
    match &columns[..] {
        [only] if only.field != Field::Place || only.title.ends_with(':') => 0,
        _ => columns.len(),
    }
}

/// Sorting a sheet can move its header down among the goals.
fn check_above_header(above: &[Row], header: &Row, warnings: &mut Warnings) -> Result<()> {
    if let Some(row) = above.iter().find(|row| has_a_point(row)) {
        let cause = format!("it has an x and a y, but the header is in row {}", header.number);
        return Err(row.blame(Error::invalid(format!("{cause}; move it below that, or remove it"))));
    }
    if let Some(row) = above.iter().find(|row| row.width() == header.width() && row.width() > 1) {
        warnings.push(format!(
            "row {} is skipped, as are all above the header in row {}",
            row.number, header.number
        ));
    }
    Ok(())
}
