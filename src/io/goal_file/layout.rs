//! Finds what parts a table's cells, where its data begin, and what each column holds.

use super::columns::{Column, End, Field, hint};
use super::numbers::is_number;
use super::rows::{Row, rows};
use crate::io::Warnings;
use crate::io::files::excerpt;
use crate::model::{Error, Result, limits};

/// In the order of preference. The comma comes last, because it may be for decimals.
const DELIMITERS: [u8; 3] = *b"\t;,";
const HEADER: &str =
    "begin with a header such as name,x,y,yaw, and part the cells by commas, semicolons or tabs";

pub struct Layout {
    pub delimiter: u8,
    /// The number of the first row that may hold data.
    pub first_row: usize,
    /// No row has more cells.
    pub width: usize,
    pub columns: Vec<Column>,
}

impl Layout {
    pub fn find(text: &str, warnings: &mut Warnings) -> Result<Self> {
        let tops = DELIMITERS.map(|delimiter| {
            let top = rows(text, delimiter).take(limits::TABLE_TOP).map_while(Result::ok);
            (delimiter, top.collect::<Vec<Row>>())
        });
        let candidates =
            tops.iter().flat_map(|(delimiter, top)| top.iter().map(move |row| (*delimiter, row)));
        // Of those with the most titles, the first.
        if let Some((delimiter, header)) = candidates.rev().max_by_key(|(_, row)| known_titles(row))
            && known_titles(header) > 0
        {
            return Self::of_header(delimiter, header, warnings).map_err(|error| header.blame(error));
        }
        let first_data =
            |(delimiter, top): &(u8, Vec<Row>)| Some((*delimiter, top.iter().position(has_a_point)?));
        let Some(((delimiter, first), top)) = tops.iter().find_map(|top| Some((first_data(top)?, &top.1)))
        else {
            return Err(Error::invalid(format!(
                "no row at its top has an x and a y, or their titles; {HEADER}"
            )));
        };
        let (titles, data) = top.split_at(first);
        check_titles(titles, warnings)?;
        Self::of_data(delimiter, data).map_err(|error| data[0].blame(error))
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
        let mut layout =
            Self { delimiter, first_row: header.number + 1, width: header.width(), columns: Vec::new() };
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
            &[(Some(End::From), "from_"), (Some(End::To), "to_")]
        } else {
            &[(None, "")]
        };
        for &(end, prefix) in stops {
            if has(end, Field::X) != has(end, Field::Y) || !(has(end, Field::X) || has(end, Field::Place)) {
                return Err(Error::invalid(format!(
                    "the header does not say where to go; give the columns {prefix}x and {prefix}y, or {prefix}place"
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

    /// Without a header, a row is x and y, perhaps after a name and before a yaw.
    fn of_data(delimiter: u8, data: &[Row]) -> Result<Self> {
        let x = data[0].cells().position(is_number).unwrap_or_default();
        let is_crowded =
            data[0].width() > x + 3 || data[0].cells().take(x.saturating_sub(1)).any(|cell| !cell.is_empty());
        if is_crowded {
            return Err(Error::invalid(format!("it has more than a name, x, y and yaw; {HEADER}")));
        }
        let counts_from =
            |first: usize| (first..).zip(data).all(|(count, row)| row.cell(x) == count.to_string());
        if x == 0 && data.len() > 2 && data[0].width() == 3 && (counts_from(0) || counts_from(1)) {
            return Err(Error::invalid(format!(
                "its first column may be x, or may number the rows; {HEADER}"
            )));
        }
        let numbers = (x..).zip([Field::X, Field::Y, Field::Yaw]);
        let fields = x.checked_sub(1).map(|index| (index, Field::Name)).into_iter().chain(numbers);
        let columns = fields.map(|(index, field)| Column::untitled(index, field)).collect();
        Ok(Self { delimiter, first_row: data[0].number, width: x + 3, columns })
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

fn has_a_point(row: &Row) -> bool {
    row.cells().position(is_number).is_some_and(|x| is_number(row.cell(x + 1)))
}

/// Above a table without a header, a title cannot be told from a first row that is damaged.
fn check_titles(titles: &[Row], warnings: &mut Warnings) -> Result<()> {
    if let Some(row) = titles.iter().find(|row| row.cells().any(is_number)) {
        return Err(
            row.blame(Error::invalid(format!("it has a number, but no x and y; mend it, or {HEADER}")))
        );
    }
    if let Some(last) = titles.last() {
        warnings.push(format!(
            "row {} is no header that is known, so it is skipped, and the numbers below it are x, y and yaw",
            last.number
        ));
    }
    Ok(())
}
