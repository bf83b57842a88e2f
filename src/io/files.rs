//! The one place that reads and writes files.

use super::Warnings;
use crate::model::{Error, Result};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;

pub const MEBIBYTE: u64 = 1 << 20;

/// Reads a file and parses it; an error names the file.
pub fn read<T>(path: &Path, limit: u64, parse: impl FnOnce(Vec<u8>) -> Result<T>) -> Result<T> {
    bytes(path, limit).and_then(parse).map_err(|error| error.within(path.display()))
}

/// The same for text, in any of the encodings that [`decode`] knows.
pub fn read_text<T>(path: &Path, limit: u64, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    read(path, limit, |bytes| parse(&decode(bytes)?))
}

/// The same for a parser that has warnings, which name the file too.
pub fn read_noting<T>(
    path: &Path,
    limit: u64,
    warnings: &mut Warnings,
    parse: impl FnOnce(Vec<u8>, &mut Warnings) -> Result<T>,
) -> Result<T> {
    let mut notes = Warnings::new();
    let parsed = read(path, limit, |bytes| parse(bytes, &mut notes));
    warnings.extend(notes.into_iter().map(|note| format!("{}: {note}", path.display())));
    parsed
}

fn bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let unreadable =
        |cause: std::io::Error| Error::invalid(format!("cannot read it: {cause}; check the path"));
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    let mut bytes = Vec::new();
    if size <= limit {
        bytes.reserve(size as usize);
        // A pipe or a device has no size to go by.
        file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    }
    if size.max(bytes.len() as u64) > limit {
        return Err(Error::invalid(format!(
            "the file is over the limit of {} MiB; use a smaller one",
            limit / MEBIBYTE
        )));
    }
    Ok(bytes)
}

/// UTF-8 or UTF-16, with or without a byte-order mark, to text with plain line feeds.
pub fn decode(bytes: Vec<u8>) -> Result<String> {
    if let Some(encoding) = utf16(&bytes) {
        return decode_as(encoding, &bytes)
            .map_err(|_| Error::invalid("it begins like UTF-16 but is not; save it as UTF-8"));
    }
    let text = String::from_utf8(bytes).or_else(|error| without_foreign_comments(error.as_bytes()))?;
    Ok(tidied(&text))
}

/// The same from a given encoding, unless a byte-order mark names another.
pub fn decode_as(encoding: &'static Encoding, bytes: &[u8]) -> Result<String> {
    let (text, used, is_damaged) = encoding.decode(bytes);
    let text = tidied(&text);
    match (1..).zip(text.lines()).find(|(_, line)| is_damaged && line.contains(char::REPLACEMENT_CHARACTER)) {
        Some((number, _)) => {
            Err(Error::invalid(format!("line {number} is not {}; save it as UTF-8", used.name())))
        }
        None => Ok(text),
    }
}

/// Whether it is UTF-8, or begins as Unicode does.
pub fn is_unicode(bytes: &[u8]) -> bool {
    Encoding::for_bom(bytes).is_some() || utf16(bytes).is_some() || str::from_utf8(bytes).is_ok()
}

fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

fn tidied(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// As much of a file's text as a message may show.
pub fn excerpt(text: &str) -> String {
    text.chars().take(60).collect()
}

/// An old code page is ambiguous in a name, but does no harm in a comment.
fn without_foreign_comments(bytes: &[u8]) -> Result<String> {
    let line = |(number, line): (usize, &[u8])| match str::from_utf8(line) {
        Ok(text) => Ok(text.to_string()),
        Err(error) => {
            let readable = String::from_utf8_lossy(&line[..error.valid_up_to()]);
            let code = if readable.starts_with('#') {
                Some("")
            } else {
                readable.split_once(" #").map(|(code, _)| code)
            };
            let unquoted =
                |code: &&str| ['"', '\''].iter().all(|&quote| code.matches(quote).count().is_multiple_of(2));
            code.filter(unquoted).map(|code| format!("{code}\n")).ok_or_else(|| {
                Error::invalid(format!(
                    "line {number} is not UTF-8, and the file does not say what it is; save it as UTF-8"
                ))
            })
        }
    };
    (1..).zip(bytes.split_inclusive(|&byte| byte == b'\n')).map(line).collect()
}

/// Makes a folder and those above it, unless they are there.
pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|cause| {
        Error::invalid(format!("{}: cannot make this folder: {cause}; check the path", path.display()))
    })
}

/// It holds until it is dropped, or its process ends in any way.
pub struct Lock {
    _file: Option<File>,
}

/// Keeps every other process from locking the same path. A file that is replaced would lose its lock, so that is on
/// a hidden one beside it. Where the folder or its file system allows none, it goes without.
pub fn lock(path: &Path) -> Result<Lock> {
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let name = target.file_name().unwrap_or_default().to_string_lossy();
    let file = File::create(target.with_file_name(format!(".{name}.lock"))).ok();
    if let Some(Err(fs::TryLockError::WouldBlock)) = file.as_ref().map(File::try_lock) {
        return Err(Error::invalid(format!(
            "{}: another process is using it; end that, or give each its own file",
            path.display()
        )));
    }
    Ok(Lock { _file: file })
}

/// Replaces a file whole or not at all.
pub fn write(path: &Path, contents: &[u8]) -> Result<()> {
    let replace = || {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return fs::write(path, contents);
        }
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let draft = target.with_file_name(format!(".sa_recbs-{}.part", std::process::id()));
        // One that a killed process of the same id left behind.
        _ = fs::remove_file(&draft);
        let mut file = File::create_new(&draft)?;
        let written = file
            .write_all(contents)
            .and_then(|()| existing.map_or(Ok(()), |old| file.set_permissions(old.permissions())));
        written
            .and_then(|()| file.sync_all())
            .and_then(|()| fs::rename(&draft, &target))
            .inspect_err(|_| _ = fs::remove_file(&draft))
    };
    replace().map_err(|cause| {
        Error::invalid(format!(
            "{}: cannot write it: {cause}; check the folder and its permissions",
            path.display()
        ))
    })
}
