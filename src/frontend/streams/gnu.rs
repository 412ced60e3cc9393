//! `--gnu-errors`: the diagnostics of DOS tools in the form that editors and CI read.

use std::fmt;

struct Diagnostic<'l> {
    file: &'l str,
    line: u32,
    column: Option<u32>,
    severity: &'static str,
    /// The tool's own number for it.
    code: Option<&'l str>,
    text: &'l str,
}

impl fmt::Display for Diagnostic<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:", self.file, self.line)?;
        self.column.iter().filter(|&&column| column > 0).try_for_each(|at| write!(f, "{at}:"))?;
        write!(f, " {}: {}", self.severity, self.text)?;
        self.code.iter().try_for_each(|code| write!(f, " [{code}]"))
    }
}

/// The severity that `text` begins with, in any decoration, and the rest.
fn split_severity(text: &str) -> Option<(&'static str, &str)> {
    const WORDS: [(&str, &str); 5] = [
        ("fatal error", "error"),
        ("fatal", "error"),
        ("error", "error"),
        ("warning", "warning"),
        ("note", "note"),
    ];
    let text = text.trim_start_matches([' ', '*']);
    WORDS.into_iter().find_map(|(word, severity)| {
        let (start, rest) = text.split_at_checked(word.len())?;
        (start.eq_ignore_ascii_case(word) && rest.starts_with([' ', '*', '!', ':']))
            .then(|| (severity, rest.trim_start_matches([' ', '*', '!', ':'])))
    })
}

/// A code such as `C2065` or `3` before `end`, and the rest.
fn split_code(text: &str, end: char) -> (Option<&str>, &str) {
    let is_code = |code: &str| {
        let digits = code.trim_start_matches(|c: char| c.is_ascii_uppercase());
        !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
    };
    match text.split_once(end).filter(|(code, _)| is_code(code.trim_end())) {
        Some((code, rest)) => (Some(code.trim_end()), rest.trim_start()),
        None => (None, text),
    }
}

/// `FILE(LINE)` or `FILE(LINE,COLUMN)`, and the rest. A directory may have brackets in its name.
fn split_place(text: &str) -> Option<(&str, u32, Option<u32>, &str)> {
    const LONGEST: usize = 24;
    text.match_indices('(').find_map(|(at, _)| {
        let inside = &text[at + 1..];
        let end = inside.bytes().take(LONGEST).position(|byte| byte == b')')?;
        let (mut numbers, rest) =
            (inside[..end].splitn(2, ',').map(str::parse), &inside[end + 1..]);
        let (line, column) = (numbers.next()?.ok()?, numbers.next().transpose().ok()?);
        let file = text[..at].trim_end();
        (is_file(file) && rest.starts_with([' ', ':'])).then_some((file, line, column, rest))
    })
}

/// Whether the text ends in an extension, and is no indented source or comment.
fn is_file(text: &str) -> bool {
    let extension = text.bytes().rev().take_while(u8::is_ascii_alphanumeric).count();
    extension > 0
        && text[..text.len() - extension].ends_with('.')
        && !text.starts_with([' ', '\t', ';', '#'])
}

/// Borland's: `Error FILE LINE: text`, and TASM's `**Error** FILE(LINE) text`.
fn severity_first(whole: &str) -> Option<Diagnostic<'_>> {
    let (severity, rest) = split_severity(whole).filter(|_| !whole.starts_with(' '))?;
    let (code, rest) = split_code(rest, ' ');
    let bare_number = || {
        let (place, text) = rest.split_once(": ")?;
        let (file, line) = place.rsplit_once(' ').filter(|(file, _)| is_file(file))?;
        Some((file, line.parse().ok()?, None, text))
    };
    let (file, line, column, text) = bare_number().or_else(|| split_place(rest))?;
    let text = text.trim_start_matches([' ', ':']);
    Some(Diagnostic { file, line, column, severity, code, text })
}

/// Microsoft's, Watcom's and Turbo Pascal's: `FILE(LINE): error CODE: text`.
fn place_first(whole: &str) -> Option<Diagnostic<'_>> {
    let (file, line, column, rest) = split_place(whole)?;
    let rest = rest.trim_start().strip_prefix(':')?.trim_start();
    let unranked = || rest.split(':').next()?.ends_with(" error").then_some(("error", rest));
    let (severity, rest) = split_severity(rest).or_else(unranked)?;
    let (code, text) = split_code(rest, ':');
    let within = text.strip_prefix("col(").and_then(|rest| rest.split_once(") "));
    let (column, text) = within.map_or((column, text), |(at, text)| (at.parse().ok(), text));
    Some(Diagnostic { file, line, column, severity, code, text })
}

/// The line in GNU's form, if it is a diagnostic.
pub fn rewritten(line: &str) -> Option<String> {
    // What stands before a carriage return is a progress report, which a screen would overwrite.
    let shown = line.strip_suffix('\n')?.trim_end().rsplit('\r').next()?;
    severity_first(shown).or_else(|| place_first(shown)).map(|found| format!("{found}\n"))
}
