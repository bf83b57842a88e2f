//! Files that hold only work: a table of goals or jobs, Nav2's waypoints, or the lists of a problem file.

mod columns;
mod headless;
mod layout;
mod numbers;
mod rows;
mod sifting;
mod table;
mod waypoints;

use super::work_lists::{Places, Work};
use super::{Warnings, files, problem_keys, yaml};
use crate::model::{Error, Result};
use encoding_rs::{Encoding, WINDOWS_1252};
use std::path::PathBuf;

/// How the workbooks of spreadsheet programs begin: as a ZIP archive, or as Excel's older container.
const WORKBOOKS: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];

/// A file of goals or jobs, and how to read it: a table as a spreadsheet saves it, the waypoints that Nav2's RViz
/// panel saves, or YAML with `goals` or `jobs`. See [`Problem::with_goals`](crate::Problem::with_goals).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GoalFile {
    /// Where it is.
    pub path: PathBuf,
    /// A table's yaws are degrees.
    pub degrees: bool,
    /// The code page of a file that is not Unicode, such as `windows-1251`. Without it, a table is taken for
    /// `windows-1252`, with a warning.
    pub encoding: Option<String>,
}

impl GoalFile {
    /// With yaws in radians, unless the file says otherwise.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), degrees: false, encoding: None }
    }

    /// `places` are the names that it may use beside its own.
    pub(crate) fn load(&self, places: &Places, warnings: &mut Warnings) -> Result<Work> {
        files::read_noting(&self.path, yaml::FILE_BYTES, warnings, |bytes, notes| {
            let text = self.decode(bytes, notes)?;
            let work = if self.is_yaml(&text) {
                self.read_yaml(&text, places, notes)?
            } else {
                table::read(&text, places, self.degrees, notes)?
            };
            if work.goals.is_empty() && work.jobs.is_empty() {
                return Err(Error::invalid("it holds no goals and no jobs; check that it was saved whole"));
            }
            Ok(work)
        })
    }

    fn decode(&self, bytes: Vec<u8>, warnings: &mut Warnings) -> Result<String> {
        if WORKBOOKS.iter().any(|mark| bytes.starts_with(mark)) {
            return Err(Error::invalid("it is a workbook, not text; save its sheet as CSV"));
        }
        if let Some(label) = &self.encoding {
            return files::decode_as(code_page(label)?, &bytes);
        }
        if files::is_unicode(&bytes) {
            return files::decode(bytes);
        }
        let text = files::decode_as(WINDOWS_1252, &bytes)?;
        if self.is_yaml(&text) {
            return files::decode(bytes);
        }
        if let Some((number, row)) = (1..).zip(text.lines()).find(|(_, row)| !row.is_ascii()) {
            warnings.push(format!(
                "it is not UTF-8, so it is read as windows-1252, and row {number} as {:?}; if that is wrong, \
                 give --encoding or save it as UTF-8",
                files::excerpt(row)
            ));
        }
        Ok(text)
    }

    fn is_yaml(&self, text: &str) -> bool {
        let extension = self.path.extension().unwrap_or_default().to_ascii_lowercase();
        let named = |known: &[&str]| known.iter().any(|known| extension == *known);
        let opens_a_list =
            |line: &str| ["waypoints:", "goals:", "jobs:"].iter().any(|key| line.starts_with(key));
        named(&["yaml", "yml", "json"]) || (!named(&["csv", "tsv"]) && text.lines().any(opens_a_list))
    }

    fn read_yaml(&self, text: &str, places: &Places, warnings: &mut Warnings) -> Result<Work> {
        if self.degrees {
            return Err(Error::invalid("--degrees is for tables; in YAML, write a yaw as 90deg"));
        }
        let file = yaml::parse(text)?;
        if file.keys()?.any(|key| key == "waypoints") {
            return Ok(Work {
                goals: file.optional("waypoints", waypoints::read)?.unwrap_or_default(),
                ..Work::default()
            });
        }
        problem_keys::check(&file)?;
        let work = places.with_those_of(&file)?.work(&file)?;
        warnings.extend(work.doubt());
        Ok(work)
    }
}

fn code_page(label: &str) -> Result<&'static Encoding> {
    // Windows knows these by number, and the web by other names.
    let known = match label.to_lowercase().as_str() {
        "cp874" => "windows-874",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        _ => label,
    };
    Encoding::for_label_no_replacement(known.as_bytes()).ok_or_else(|| {
        Error::invalid(format!(
            "the encoding {:?} is unknown; give one such as windows-1251, shift_jis or gbk",
            files::excerpt(label)
        ))
    })
}
