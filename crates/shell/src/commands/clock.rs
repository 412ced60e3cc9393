//! DATE and TIME.

use rundos_dos::{ClockStyle, DateOrder};

use crate::dos::{Dos, until};
use crate::editor::read_answer;
use crate::failure::Result;
use crate::syntax::{number, skip_delimiters, split_where};

const WEEKDAYS: [&str; 7] = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];

pub(super) fn two_digits(number: u16) -> String {
    format!("{number:02}")
}

pub fn date_text(dos: &mut Dos) -> Result<String> {
    let now = dos.ask(0x2A00)?;
    let weekday = WEEKDAYS[usize::from(now.al()) % WEEKDAYS.len()];
    let [year, month, day] = [now.cx(), now.dh().into(), now.dl().into()].map(two_digits);
    Ok(format!("{weekday} {}", dos.clock_style()?.date([&year, &month, &day])))
}

pub fn time_text(dos: &mut Dos) -> Result<String> {
    let now = dos.ask(0x2C00)?;
    let ClockStyle { time_separator: colon, point, .. } = dos.clock_style()?;
    Ok(format!("{:2}{colon}{:02}{colon}{:02}{point}{:02}", now.ch(), now.cl(), now.dh(), now.dl()))
}

fn fields(text: &[u8], separators: &[u8]) -> Option<Vec<u16>> {
    text.trim_ascii().split(|byte| separators.contains(byte)).map(number).collect()
}

fn pair(high: u16, low: u16) -> Option<u16> {
    Some(u16::from_be_bytes([high.try_into().ok()?, low.try_into().ok()?]))
}

/// The registers that set the date.
pub fn parse_date(text: &[u8], order: DateOrder) -> Option<[u16; 4]> {
    let (year, month, day) = match (order, &fields(text, b"-/.")?[..]) {
        (_, &[year @ (1980..), month, day])
        | (DateOrder::Mdy, &[month, day, year])
        | (DateOrder::Dmy, &[day, month, year])
        | (DateOrder::Ymd, &[year, month, day]) => (year, month, day),
        _ => return None,
    };
    let year = match year {
        ..80 => year + 2000,
        80..100 => year + 1900,
        _ => year,
    };
    Some([0x2B00, 0, year, pair(month, day)?])
}

/// The registers that set the time.
fn parse_time(text: &[u8]) -> Option<[u16; 4]> {
    let (digits, half) = split_where(text, |byte| byte.is_ascii_alphabetic());
    let mut fields = fields(digits, b":.,").filter(|fields| fields.len() <= 4)?;
    fields.resize(4, 0);
    let hour = match (&half.to_ascii_uppercase()[..], fields[0]) {
        (b"", hour) => hour,
        (b"A" | b"AM", hour @ 1..=12) => hour % 12,
        (b"P" | b"PM", hour @ 1..=12) => hour % 12 + 12,
        _ => return None,
    };
    Some([0x2D00, 0, pair(hour, fields[1])?, pair(fields[2], fields[3])?])
}

struct Setting<'a> {
    noun: &'static str,
    form: &'a str,
    current: fn(&mut Dos) -> Result<String>,
    parse: &'a dyn Fn(&[u8]) -> Option<[u16; 4]>,
}

impl Setting<'_> {
    fn apply(&self, dos: &mut Dos, text: &[u8]) -> Result<bool> {
        (self.parse)(text.trim_ascii()).map_or(Ok(false), |call| Ok(dos.call(call)?.al() == 0))
    }

    fn run(&self, dos: &mut Dos, text: &[u8]) -> Result<()> {
        let (Self { noun, form, .. }, text) = (self, skip_delimiters(text));
        let invalid = format!("Invalid {noun}");
        if !text.is_empty() {
            return if self.apply(dos, text)? { Ok(()) } else { Err(invalid.as_str().into()) };
        }
        let current = (self.current)(dos)?;
        dos.print_line(format!("Current {noun} is {current}"))?;
        dos.repeat((), |dos, ()| {
            dos.print(format!("Enter new {noun}{form}: "))?;
            let Some(answer) = read_answer(dos)? else {
                return dos.print_line("").and(Ok(until(true, ())));
            };
            let done = answer.trim_ascii().is_empty() || self.apply(dos, &answer)?;
            if !done {
                dos.complain(&invalid)?;
            }
            Ok(until(done, ()))
        })
    }
}

pub fn date(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let style = dos.clock_style()?;
    let form = &format!(" ({})", style.date(["yy", "mm", "dd"]));
    Setting { noun: "date", form, current: date_text, parse: &|text| parse_date(text, style.order) }
        .run(dos, text)
}

pub fn time(dos: &mut Dos, text: &[u8]) -> Result<()> {
    Setting { noun: "time", form: "", current: time_text, parse: &parse_time }.run(dos, text)
}
