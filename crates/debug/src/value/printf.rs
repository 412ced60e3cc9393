//! C's `printf`, over the values of expressions.

use super::tokens::unescaped;
use super::{Context, Notation, Outcome, Parser, Value};

/// Of a field, and of a string that ends in NUL.
const MAX_WIDTH: usize = 0x1_0000;

/// What stands between `%` and the letter.
struct Field<'a> {
    flags: &'a str,
    width: usize,
    precision: Option<usize>,
    length: &'a str,
}

fn take<'a>(text: &mut &'a str, characters: &str) -> &'a str {
    let taken;
    (taken, *text) = text.split_at(text.find(|it| !characters.contains(it)).unwrap_or(text.len()));
    taken
}

fn take_count(text: &mut &str) -> Outcome<usize> {
    let count = format!("0{}", take(text, "0123456789")).parse().ok();
    count.filter(|&count| count < MAX_WIDTH).ok_or(format!("a field is narrower than {MAX_WIDTH}"))
}

fn scientific(value: f64, precision: usize) -> (String, i32) {
    let text = format!("{value:.precision$e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (digits.to_owned(), exponent.parse().unwrap_or(0))
}

/// Without its sign.
fn real(value: f64, letter: char, precision: usize) -> String {
    let with_exponent = |digits: &str, exponent: i32| format!("{digits}e{exponent:+03}");
    let trimmed = |digits: String| match digits.contains('.') {
        true => digits.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => digits,
    };
    let significant = precision.max(1) as i32;
    match (letter, scientific(value, if letter == 'g' { precision.max(1) - 1 } else { precision }))
    {
        _ if !value.is_finite() => value.to_string().to_lowercase(),
        ('f', _) => format!("{value:.precision$}"),
        ('e', (digits, exponent)) => with_exponent(&digits, exponent),
        (_, (_, exponent)) if (-4..significant).contains(&exponent) => {
            trimmed(format!("{value:.0$}", (significant - 1 - exponent) as usize))
        }
        (_, (digits, exponent)) => with_exponent(&trimmed(digits), exponent),
    }
}

impl Field<'_> {
    fn sign(&self, is_negative: bool) -> &'static str {
        let asked = ["+", " "].into_iter().find(|sign| self.flags.contains(sign));
        if is_negative { "-" } else { asked.unwrap_or_default() }
    }

    fn pad(&self, prefix: &str, body: &str, takes_zeros: bool) -> String {
        let room = self.width.saturating_sub(prefix.len() + body.chars().count());
        match (self.flags.contains('-'), self.flags.contains('0') && takes_zeros) {
            (true, _) => format!("{prefix}{body}{}", " ".repeat(room)),
            (_, true) => format!("{prefix}{}{body}", "0".repeat(room)),
            _ => format!("{}{prefix}{body}", " ".repeat(room)),
        }
    }
}

impl Context<'_> {
    /// `"FORMAT", VALUE...`.
    pub fn printf(&self, text: &str) -> Outcome<String> {
        let quoted = text.strip_prefix('"').ok_or("give a format in double quotes")?;
        let mut is_escaped = false;
        let end = quoted.find(|next| {
            let is_end = next == '"' && !is_escaped;
            is_escaped = next == '\\' && !is_escaped;
            is_end
        });
        let (format, rest) = quoted.split_at(end.ok_or("a quote is not closed")?);
        let (format, mut parser) =
            (unescaped(&format.replace("\\\"", "\"")), Parser::new(&rest[1..])?);
        let (mut shown, mut format) = (String::new(), format.as_str());
        while let Some((plain, mut rest)) = format.split_once('%') {
            let (flags, width) = (take(&mut rest, "-+ #0"), take_count(&mut rest)?);
            let has_precision = !take(&mut rest, ".").is_empty();
            let precision = Some(take_count(&mut rest)?).filter(|_| has_precision);
            let field = Field { flags, width, precision, length: take(&mut rest, "hlLFN") };
            let letter = rest.chars().next().ok_or("the format ends within a conversion")?;
            shown += plain;
            format = &rest[letter.len_utf8()..];
            if letter == '%' {
                shown.push(letter);
                continue;
            }
            parser.take(&[","]).ok_or(format!("the value for `%{letter}` is missing"))?;
            let value = self.evaluate(&parser.expression()?, Notation::Source)?;
            shown += &self.convert(&field, letter, &value)?;
        }
        match parser.is_empty() {
            true => Ok(shown + format),
            false => Err("there are more values than the format has conversions".to_owned()),
        }
    }

    fn convert(&self, field: &Field, letter: char, value: &Value) -> Outcome<String> {
        let cased = |text: String| if letter.is_uppercase() { text.to_uppercase() } else { text };
        let digits = |text: String| format!("{text:0>0$}", field.precision.unwrap_or(0));
        let whole = |prefix, text| field.pad(prefix, &digits(text), field.precision.is_none());
        let alternate = |prefix| if field.flags.contains('#') { prefix } else { "" };
        Ok(match (letter.to_ascii_lowercase(), self.scalar(value.clone())?) {
            ('d' | 'i', value) => {
                let number = self.integer(value)?;
                let number = if field.length == "h" { (number as i16).into() } else { number };
                whole(field.sign(number < 0), number.unsigned_abs().to_string())
            }
            ('u', _) => whole("", self.unsigned(field, value)?.to_string()),
            ('o', _) => whole(alternate("0"), format!("{:o}", self.unsigned(field, value)?)),
            ('x', _) => {
                cased(whole(alternate("0x"), format!("{:x}", self.unsigned(field, value)?)))
            }
            (style @ ('f' | 'e' | 'g'), value) => {
                let number = match value {
                    Value::Real(number) => number,
                    other => self.integer(other)? as f64,
                };
                let text = real(number.abs(), style, field.precision.unwrap_or(6));
                cased(field.pad(field.sign(number < 0.0), &text, true))
            }
            ('c', value) => {
                field.pad("", &self.page().decode_all(&[self.integer(value)? as u8]), false)
            }
            ('p', value) => field.pad("", &self.data_at(value)?.to_string(), false),
            ('s', Value::Text(text)) => {
                let text: String =
                    text.chars().take(field.precision.unwrap_or(MAX_WIDTH)).collect();
                field.pad("", &text, false)
            }
            ('s', value) => {
                let (at, limit) = (self.data_at(value)?, field.precision.unwrap_or(MAX_WIDTH));
                let bytes = (0..limit as u32)
                    .map(|index| self.cpu().memory.read8(at.onward(index).linear()));
                let bytes: Vec<_> = bytes.take_while(|&byte| byte != 0).collect();
                let is_null = at == Default::default();
                field.pad(
                    "",
                    &if is_null { "(null)".into() } else { self.page().decode_all(&bytes) },
                    false,
                )
            }
            _ => return Err(format!("`%{letter}` is no conversion")),
        })
    }

    /// A negative number has the bits of its variable, or else of an `int` if it fits one.
    fn unsigned(&self, field: &Field, value: &Value) -> Outcome<u64> {
        let number = self.integer(value.clone())?;
        let size = match (field.length, value) {
            ("hh", _) => 1,
            ("h", _) => 2,
            _ if number >= 0 || number < i32::MIN.into() || field.length == "ll" => 8,
            ("l", _) => 4,
            (_, &Value::Variable(ty, _)) => self.info.types.resolve(ty).size.clamp(2, 8),
            _ if number < i16::MIN.into() => 4,
            _ => self.pc().word_size(),
        };
        Ok(number as u64 & u64::MAX >> (64 - 8 * size))
    }

    /// A number is an offset in DS.
    fn data_at(&self, value: Value) -> Outcome<crate::pointer::Pointer> {
        let data = self.pc().beside(self.cpu(), self.registers(Notation::Source).ds(), 0);
        self.locate(value, data)
    }
}
