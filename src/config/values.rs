//! From the values of a file to the words of a command line.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap::{Arg, ValueHint};
use toml::Spanned;
use toml::de::DeValue;

use super::file::File;
use super::setting::{Setting, assigns_path, is_repeatable};
use crate::Error;

pub const BACKSLASH_HINT: &str = "; write a DOS path in single quotes, as in 'C:\\BIN'";

type Value<'t> = Spanned<DeValue<'t>>;

/// A number keeps its spelling, since the version 3.30 is not 3.3 to every option.
fn text(file: &File, value: &Value) -> Result<String, Error> {
    let failure = |cause: &str| file.error(value.span().start, cause);
    match value.get_ref() {
        DeValue::String(text) if text.contains(char::is_control) => {
            Err(failure(&format!("the value has a control character{BACKSLASH_HINT}")))
        }
        DeValue::String(text) => Ok(text.to_string()),
        DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix())
            .map(|number| number.to_string())
            .map_err(|_| failure("the number is too big")),
        DeValue::Float(number) => Ok(number.as_str().into()),
        DeValue::Datetime(time) => Ok(time.to_string()),
        other => Err(failure(&format!(
            "a string or a number is needed here, not this {}",
            other.type_str()
        ))),
    }
}

/// The items of an array or table, or the one value, each with its place. An entry of a table
/// gives `NAME=VALUE`, or just `NAME` if it is `true`.
fn items(file: &File, value: &Value) -> Result<Vec<(usize, String)>, Error> {
    let item = |value: &Value| Ok((value.span().start, text(file, value)?));
    let mut items = match value.get_ref() {
        DeValue::Array(array) => array.iter().map(item).collect::<Result<Vec<_>, Error>>()?,
        DeValue::Table(table) => {
            let entries = table.iter().map(|(name, value)| match value.get_ref() {
                DeValue::Boolean(true) => Ok((value.span().start, name.to_string())),
                _ => item(value).map(|(at, text)| (at, format!("{name}={text}"))),
            });
            entries.collect::<Result<_, _>>()?
        }
        _ => vec![item(value)?],
    };
    items.sort();
    Ok(items)
}

fn from_directory(directory: &Path, path: &str) -> OsString {
    let home = path.strip_prefix("~/").zip(std::env::home_dir());
    match (home, path) {
        (Some((rest, home)), _) => home.join(rest).into(),
        // Standard output, and what the option itself will refuse.
        (None, "-" | "") => path.into(),
        (None, _) => directory.join(path).into(),
    }
}

/// Makes the host path in a value start at the file. The option's definition says where it is.
fn anchored(option: &Arg, value: &str, directory: &Path) -> OsString {
    let names = option.get_value_names().unwrap_or_default();
    let starts_with_path = option.get_value_hint() == ValueHint::AnyPath
        || names.iter().any(|name| name.contains("FILE"));
    match value.split_once('=').filter(|_| assigns_path(option)) {
        Some((name, path)) => {
            [OsStr::new(name), "=".as_ref(), &from_directory(directory, path)].into_iter().collect()
        }
        None if starts_with_path => from_directory(directory, value),
        None => value.into(),
    }
}

/// What `key = value` means.
pub fn settings(
    file: &File,
    option: &Arg,
    key: &str,
    value: &Value,
) -> Result<Vec<Setting>, Error> {
    let start = value.span().start;
    let setting = |at, value, words| Setting {
        id: option.get_id().clone(),
        value,
        words,
        origin: Some(file.place(at)),
        directory: Some(file.directory.clone()),
    };
    if !option.get_action().takes_values() {
        let is_on = value.get_ref().as_bool();
        let is_on = is_on.ok_or_else(|| file.error(start, format!("'{key}' is true or false")))?;
        return Ok(vec![setting(
            start,
            None,
            Vec::from_iter(is_on.then(|| format!("--{key}").into())),
        )]);
    }
    if (value.get_ref().is_array() || value.get_ref().is_table()) && !is_repeatable(option) {
        return Err(file.error(start, format!("'{key}' takes one value")));
    }
    let each = items(file, value)?.into_iter().map(|(at, text)| {
        let value = anchored(option, &text, &file.directory);
        let word = [format!("--{key}=").as_ref(), value.as_os_str()].into_iter().collect();
        setting(at, Some(value), vec![word])
    });
    Ok(each.collect())
}

/// Whether a bare name is that of a program in `directory`.
fn lies_in(directory: &Path, name: &str) -> bool {
    let extensions: &[&str] = if name.contains('.') { &[""] } else { &[".com", ".exe", ".bat"] };
    let mut entries = directory.read_dir().into_iter().flatten().flatten();
    entries.any(|entry| {
        extensions
            .iter()
            .any(|extension| entry.file_name().eq_ignore_ascii_case(format!("{name}{extension}")))
    })
}

/// The program's name, and any arguments. A name that is no host path is left to the DOS PATH.
pub fn program(file: &File, value: &Value) -> Result<Vec<OsString>, Error> {
    let mut words = items(file, value)?.into_iter().map(|(_, word)| word);
    let name = words.next().filter(|name| !name.is_empty() && !value.get_ref().is_table());
    let name = name.ok_or_else(|| file.error(value.span().start, "'program' needs a name"))?;
    let is_host_path = name.contains('/') || lies_in(&file.directory, &name);
    let name = if is_host_path { from_directory(&file.directory, &name) } else { name.into() };
    Ok([name].into_iter().chain(words.map(OsString::from)).collect())
}
