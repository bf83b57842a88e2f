//! A table's text as rows of cells.

use crate::model::{Error, Result};
use csv::{ReaderBuilder, StringRecord};

pub struct Row {
    /// The line on which it begins.
    pub number: usize,
    cells: StringRecord,
}

impl Row {
    /// Empty beyond the last. A blank before a quote hides that from the parser.
    pub fn cell(&self, index: usize) -> &str {
        let cell = self.cells.get(index).unwrap_or("").trim();
        cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
    }

    /// Up to the last cell that holds something.
    pub fn width(&self) -> usize {
        (0..self.cells.len()).rposition(|index| !self.cell(index).is_empty()).map_or(0, |last| last + 1)
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|index| self.cell(index))
    }

    /// With the empty ones at its end.
    pub fn cell_count(&self) -> usize {
        self.cells.len()
    }

    /// A cell may have several lines, but after a stray quote it runs on to the next quote or to the end of the file.
    fn has_swallowed_others(&self, source: &[u8], delimiter: u8) -> bool {
        let count = |bytes: &[u8], wanted: u8| bytes.iter().filter(|&&byte| byte == wanted).count();
        let is_unclosed = !count(source, b'"').is_multiple_of(2);
        let holds_a_row = |cell: &str| count(cell.as_bytes(), delimiter) >= self.cells.len().max(2) - 1;
        self.cells.iter().any(|cell| cell.contains('\n') && (is_unclosed || holds_a_row(cell)))
    }

    pub fn blame(&self, error: Error) -> Error {
        error.within(format!("row {}", self.number))
    }
}

/// Those that are not empty. The lines of `text` end in line feeds.
pub fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Result<Row>> {
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let mut next_row = move || {
        let (before, mut cells) = (reader.position().clone(), StringRecord::new());
        if !reader.read_record(&mut cells).map_err(|cause| Error::invalid(format!("bad table: {cause}")))? {
            return Ok(None);
        }
        let source = &text.as_bytes()[before.byte() as usize..reader.position().byte() as usize];
        let blank_lines = source.iter().take_while(|&&byte| byte == b'\n').count();
        let row = Row { number: before.line() as usize + blank_lines, cells };
        if row.has_swallowed_others(source, delimiter) {
            return Err(
                row.blame(Error::invalid("a quote opens, and takes in the rows below; add or remove one"))
            );
        }
        Ok(Some(row))
    };
    std::iter::from_fn(move || next_row().transpose())
        .filter(|row| !matches!(row, Ok(row) if row.width() == 0))
}
