//! A table's rows as goals or jobs.

use super::columns::{Column, End, Field};
use super::layout::Layout;
use super::numbers::Marks;
use super::rows::Row;
use super::sifting;
use crate::io::Warnings;
use crate::io::angles::{self, strip_degrees};
use crate::io::work_lists::{Places, Work};
use crate::io::yaml::Value;
use crate::model::{Action, Error, Goal, Job, JobStop, Place, Result, check_names};
use std::collections::HashMap;
use std::sync::Arc;

struct Table<'a> {
    layout: Layout,
    marks: Marks,
    places: &'a Places,
    degrees: bool,
}

pub fn read(text: &str, places: &Places, degrees: bool, warnings: &mut Warnings) -> Result<Work> {
    let layout = Layout::find(text, warnings)?;
    let rows = sifting::data(text, &layout, warnings)?;
    let numeric = || layout.columns.iter().filter(|column| column.field.is_number());
    let cells = rows.iter().flat_map(|row| numeric().map(|column| row.cell(column.index)));
    let table = Table { marks: Marks::new(cells, layout.delimiter), layout, places, degrees };
    let work = if table.layout.has_jobs() { table.jobs(&rows)? } else { table.goals(&rows)? };
    warnings.extend(table.doubt(&rows));
    Ok(work)
}

impl Table<'_> {
    fn goals(&self, rows: &[Row]) -> Result<Work> {
        let (mut work, mut names) = (Work::default(), Names::default());
        for (index, row) in rows.iter().enumerate() {
            let goal = self.goal(index, row).map_err(|error| row.blame(error))?;
            names.add("goal", &goal.name, row)?;
            if self.text(row, Field::Name).is_none() {
                work.unnamed_goals.push(index);
            }
            work.goals.push(goal);
        }
        Ok(work)
    }

    fn goal(&self, index: usize, row: &Row) -> Result<Goal> {
        let JobStop { place, dwell, .. } = self.stop(row, None)?;
        let goal = Goal {
            name: self.text(row, Field::Name).unwrap_or(format!("g{index}")),
            place,
            dwell,
            robots: self.robots(row),
            after: self.text(row, Field::After),
            ..Goal::default()
        };
        goal.validate()?;
        Ok(goal)
    }

    /// A row is a whole job, unless a column `job` makes it a stop of one.
    fn jobs(&self, rows: &[Row]) -> Result<Work> {
        let are_stops = !self.layout.has_ends() && self.layout.column(None, Field::Job).is_some();
        let groups = if are_stops { self.by_job(rows)? } else { rows.iter().map(|row| vec![row]).collect() };
        let (mut work, mut names) = (Work::default(), Names::default());
        for (index, rows) in groups.iter().enumerate() {
            let job = self.job(index, rows)?;
            names.add("job", &job.name, rows[0])?;
            if self.job_name(rows[0]).is_none() {
                work.unnamed_jobs.push(index);
            }
            work.jobs.push(Ok(job));
        }
        Ok(work)
    }

    fn by_job<'r>(&self, rows: &'r [Row]) -> Result<Vec<Vec<&'r Row>>> {
        let (mut groups, mut numbers): (Vec<Vec<&Row>>, _) = (Vec::new(), HashMap::new());
        for row in rows {
            let Some(job) = self.text(row, Field::Job) else {
                return Err(row.blame(Error::invalid("it names no job; give each stop the name of its job")));
            };
            let number = *numbers.entry(job).or_insert(groups.len());
            if number == groups.len() {
                groups.push(Vec::new());
            }
            groups[number].push(row);
        }
        Ok(groups)
    }

    fn job(&self, index: usize, rows: &[&Row]) -> Result<Job> {
        let ends: &[Option<End>] =
            if self.layout.has_ends() { &[Some(End::From), Some(End::To)] } else { &[None] };
        let mut stops = Vec::new();
        for row in rows {
            for &end in ends {
                stops.push(self.stop(row, end).map_err(|error| row.blame(error))?);
            }
        }
        let (usual, number) =
            (Job::default(), |field| agreed(rows, field, |row| self.number(row, None, field)));
        let robots = |row: &Row| Ok(Some(self.robots(row)).filter(|names| !names.is_empty()));
        let job = Job {
            name: self.job_name(rows[0]).unwrap_or(format!("j{index}")),
            stops,
            load: number(Field::Load)?.unwrap_or(usual.load),
            release: number(Field::Release)?.unwrap_or(usual.release),
            due: number(Field::Due)?,
            priority: number(Field::Priority)?.unwrap_or(usual.priority),
            robots: agreed(rows, Field::Robots, robots)?.unwrap_or_default(),
        };
        job.validate().map_err(|error| rows[0].blame(error))?;
        Ok(job)
    }

    fn job_name(&self, row: &Row) -> Option<String> {
        self.text(row, Field::Job).or_else(|| self.text(row, Field::Name))
    }

    fn stop(&self, row: &Row, end: Option<End>) -> Result<JobStop> {
        let confirm = self.cell(row, end, Field::Confirm).map(|(column, cell)| {
            Value::Text(cell.into()).flag().map_err(|error| error.within(&column.title))
        });
        let action = self.cell(row, end, Field::Action);
        let stop = JobStop {
            place: self.place(row, end)?,
            dwell: self.number(row, end, Field::Dwell)?.unwrap_or(0.0),
            confirm: confirm.transpose()?.unwrap_or(false),
            action: action.map(|(_, kind)| Arc::new(Action { kind: kind.into(), parameters: Vec::new() })),
        };
        stop.validate()?;
        Ok(stop)
    }

    /// Beside coordinates, the name of a place is only their label.
    fn place(&self, row: &Row, end: Option<End>) -> Result<Place> {
        let (x, y) = (self.number(row, end, Field::X)?, self.number(row, end, Field::Y)?);
        let place = match (x, y, self.cell(row, end, Field::Place)) {
            (Some(x), Some(y), _) => Place::new(x, y),
            (None, None, Some((_, name))) => self.places.named(name)?,
            _ => {
                let needed = [if x.is_none() { Field::X } else { Field::Y }, Field::Place];
                let empty = needed.into_iter().find_map(|field| self.layout.column(end, field));
                let title = empty.map_or("", |column| &column.title);
                return Err(Error::invalid(format!("{title} is empty; fill it in, or remove the row")));
            }
        };
        Ok(Place { yaw: self.number(row, end, Field::Yaw)?.or(place.yaw), ..place })
    }

    fn robots(&self, row: &Row) -> Vec<String> {
        let cell = self.text(row, Field::Robots).unwrap_or_default();
        let names: Vec<&str> = if cell.contains([',', ';', '|']) {
            cell.split([',', ';', '|']).collect()
        } else {
            cell.split_whitespace().collect()
        };
        names.into_iter().map(str::trim).filter(|name| !name.is_empty()).map(String::from).collect()
    }

    /// `None` if it is empty or absent. A column that names no stop holds for both.
    fn cell<'r>(&self, row: &'r Row, end: Option<End>, field: Field) -> Option<(&Column, &'r str)> {
        let columns = [end, None].into_iter().filter_map(|end| self.layout.column(end, field));
        columns.map(|column| (column, row.cell(column.index))).find(|(_, cell)| !cell.is_empty())
    }

    fn text(&self, row: &Row, field: Field) -> Option<String> {
        self.cell(row, None, field).map(|(_, cell)| cell.into())
    }

    /// In metres, seconds or radians.
    fn number(&self, row: &Row, end: Option<End>, field: Field) -> Result<Option<f64>> {
        let Some((column, cell)) = self.cell(row, end, field) else { return Ok(None) };
        let number = |cell: &str| {
            self.marks.number(cell, column.may_be_large()).map_err(|error| error.within(&column.title))
        };
        Ok(Some(match (field, strip_degrees(cell), column.unit) {
            (Field::Yaw, Some(degrees), _) => number(degrees)?.to_radians(),
            (Field::Yaw, None, None) if self.degrees => number(cell)?.to_radians(),
            (_, _, unit) => number(cell)? * unit.unwrap_or(1.0),
        }))
    }

    /// If the yaws are likely not in the unit that was meant.
    fn doubt(&self, rows: &[Row]) -> Option<String> {
        let is_bare_yaw =
            |column: &&Column| column.field == Field::Yaw && column.unit.is_none_or(|unit| unit == 1.0);
        let columns = || self.layout.columns.iter().filter(is_bare_yaw);
        if self.degrees && columns().any(|column| column.unit.is_some()) {
            return Some("--degrees is ignored, since the header says that the yaws are radians".into());
        }
        let yaws = rows.iter().flat_map(|row| {
            columns().filter_map(move |column| {
                let is_bare = strip_degrees(row.cell(column.index)).is_none() && !self.degrees;
                let yaw = self.number(row, column.end, Field::Yaw).ok()?.filter(|_| is_bare)?;
                Some((format!("row {}", row.number), yaw))
            })
        });
        angles::doubt(yaws, "give --degrees, or call the column yaw_deg")
    }
}

/// What the rows of one job say of the whole. Any of them may say it, but no two differently.
fn agreed<T: PartialEq>(
    rows: &[&Row],
    field: Field,
    read: impl Fn(&Row) -> Result<Option<T>>,
) -> Result<Option<T>> {
    let mut first: Option<(usize, T)> = None;
    for row in rows {
        let Some(value) = read(row).map_err(|error| row.blame(error))? else { continue };
        match &first {
            Some((number, known)) if *known != value => {
                let cause = format!("{} differs from that in row {number}, of the same job", field.word());
                return Err(row.blame(Error::invalid(format!("{cause}; give it once"))));
            }
            Some(_) => {}
            None => first = Some((row.number, value)),
        }
    }
    Ok(first.map(|(_, value)| value))
}

/// The names so far, each with its row.
#[derive(Default)]
struct Names(HashMap<String, usize>);

impl Names {
    fn add(&mut self, kind: &str, name: &str, row: &Row) -> Result<()> {
        check_names(kind, [name]).map_err(|error| row.blame(error))?;
        match self.0.insert(name.into(), row.number) {
            Some(earlier) => Err(row.blame(Error::invalid(format!(
                "the {kind} of row {earlier} is named {name:?} too; give each its own name"
            )))),
            None => Ok(()),
        }
    }
}
