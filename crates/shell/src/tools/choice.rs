//! CHOICE.

use std::ops::ControlFlow;

use crate::dos::{Dos, until};
use crate::failure::{Failure, Result};
use crate::syntax::{is_blank, number, split_unquoted, split_where};

const BELL: &str = "\x07";
const HUNDREDTHS_A_DAY: u32 = 24 * 60 * 60 * 100;

#[derive(Default)]
struct Question {
    keys: Vec<u8>,
    text: Vec<u8>,
    hides_keys: bool,
    minds_case: bool,
    /// A key, and the seconds after which it is chosen.
    default: Option<(u8, u8)>,
}

impl Question {
    fn parse(mut tail: &[u8]) -> Result<Self> {
        let mut question = Self { keys: b"YN".into(), ..Self::default() };
        while !tail.trim_ascii().is_empty() {
            let (text, rest) = split_unquoted(tail.trim_ascii_start(), |byte| byte == b'/');
            question.text.extend(text.iter().filter(|&&byte| byte != b'"'));
            let Some(rest) = rest.get(1..) else { break };
            let switch;
            (switch, tail) = split_where(rest, |byte| is_blank(byte) || byte == b'/');
            question.take_switch(switch)?;
        }
        Ok(question)
    }

    fn take_switch(&mut self, switch: &[u8]) -> Result<()> {
        let value = switch.get(1..).unwrap_or_default();
        match (
            switch.first().map(u8::to_ascii_uppercase),
            value.strip_prefix(b":").unwrap_or(value),
        ) {
            (Some(b'C'), keys @ [_, ..]) => self.keys = keys.to_vec(),
            (Some(b'N'), []) => self.hides_keys = true,
            (Some(b'S'), []) => self.minds_case = true,
            (Some(b'T'), [key, b',', digits @ ..]) if let Some(seconds) = number(digits) => {
                self.default = Some((*key, seconds));
            }
            _ => {
                return Err(Failure::Message(format!(
                    "Invalid switch - /{}",
                    switch.escape_ascii()
                )));
            }
        }
        Ok(())
    }

    fn cased(&self, dos: &mut Dos, keys: &[u8]) -> Result<Vec<u8>> {
        if self.minds_case { Ok(keys.to_vec()) } else { dos.upper(keys) }
    }

    fn place_of(&self, dos: &mut Dos, key: u8) -> Result<Option<usize>> {
        let key = self.cased(dos, &[key])?[0];
        Ok(self.cased(dos, &self.keys)?.iter().position(|&own| own == key))
    }
}

fn hundredths(dos: &mut Dos) -> Result<u32> {
    let now = dos.ask(0x2C00)?;
    let [hour, minute, second, rest] = [now.ch(), now.cl(), now.dh(), now.dl()].map(u32::from);
    Ok(((hour * 60 + minute) * 60 + second) * 100 + rest)
}

/// Whether a key is there before `seconds` have passed since `start`. Input that has ended has
/// none, which makes `CHOICE /T:Y,5 <NUL` a way to sleep.
fn key_comes(dos: &mut Dos, start: u32, seconds: u8, has_ended: bool) -> Result<bool> {
    const RELEASE_TIME_SLICE: u16 = 0x1680;
    dos.repeat((), |dos, ()| {
        if dos.ask(0x0B00)?.al() != 0 && !has_ended {
            return Ok(ControlFlow::Break(true));
        }
        dos.guest.interrupt(0x2F, dos.registers([RELEASE_TIME_SLICE, 0, 0, 0]))?;
        let passed = (hundredths(dos)? + HUNDREDTHS_A_DAY).wrapping_sub(start) % HUNDREDTHS_A_DAY;
        Ok(until(passed >= u32::from(seconds) * 100, false))
    })
}

pub fn choice(dos: &mut Dos, tail: &[u8]) -> Result<u8> {
    let question = Question::parse(tail)?;
    let mut default = None;
    if let Some((key, seconds)) = question.default {
        let place = question.place_of(dos, key)?.ok_or("The key of /T is not among the choices")?;
        default = Some((place, seconds));
    }
    let keys = question.cased(dos, &question.keys)?;
    let list = [b"[", &keys.chunks(1).collect::<Vec<_>>().join(&b',')[..], b"]?"].concat();
    dos.print([&question.text[..], if question.hides_keys { b"" } else { &list }].concat())?;
    let start = hundredths(dos)?;
    let place = dos.repeat(false, |dos, has_ended| {
        if let Some((place, seconds)) = default {
            if !key_comes(dos, start, seconds, *has_ended)? {
                return Ok(ControlFlow::Break(place));
            }
        } else if *has_ended {
            return dos.print_line("").and(Err("CHOICE has no input left".into()));
        }
        let key = dos.key()?;
        *has_ended = key.is_none();
        let Some(Ok(key)) = key.map(u8::try_from) else { return Ok(ControlFlow::Continue(())) };
        match question.place_of(dos, key)? {
            Some(place) => Ok(ControlFlow::Break(place)),
            None if key.is_ascii_whitespace() => Ok(ControlFlow::Continue(())),
            None => dos.print(BELL).map(ControlFlow::Continue),
        }
    })?;
    dos.print_line(&keys[place..=place]).and(Ok(place as u8 + 1))
}
