//! Standard output, which gets both the screen's text and what is written to a redirected handle 1.
//!
//! Some BASICs print everything both ways, so text that only repeats what came the other way is left
//! out. The copy is withheld until it proves to be one, and goes out after all if it does not.

use crate::{Host, Pc, Stream, StreamError};

/// How much of one way's text the other can still repeat.
const MEMORY: usize = 1024;
/// When the copy has kept up this often, the program prints everything twice.
const PROOF: u8 = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Route {
    #[default]
    Screen,
    Handle,
}

#[derive(Clone, Default)]
pub struct Echo {
    leader: Route,
    /// The leader's text that has not been repeated.
    ahead: Vec<u8>,
    withheld: Vec<u8>,
    agreements: u8,
}

impl Echo {
    fn is_proven(&self) -> bool {
        self.agreements >= PROOF
    }

    fn last_line_start(&self) -> usize {
        let before_end = &self.ahead[..self.ahead.len().saturating_sub(1)];
        before_end.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1)
    }

    fn lead(&mut self, text: &[u8]) {
        self.ahead.extend_from_slice(&text[text.len().saturating_sub(MEMORY)..]);
        if self.ahead.len() > 2 * MEMORY {
            self.ahead.drain(..self.last_line_start().max(MEMORY));
        }
    }

    /// Returns how many bytes of `text` repeat the leader's: all of them, or its last line.
    fn follow(&mut self, text: &[u8]) -> usize {
        let shared =
            |at: usize| self.ahead[at..].iter().zip(text).take_while(|(a, b)| a == b).count();
        let last_line = self.last_line_start();
        let is_free = self.agreements == 0 && self.withheld.is_empty();
        let start = if is_free && shared(last_line) > shared(0) { last_line } else { 0 };
        let count = shared(start);
        self.ahead.drain(..start + count);
        self.withheld.extend_from_slice(&text[..count]);
        self.agreements += u8::from(count == text.len() && self.ahead.is_empty());
        let lines = self.withheld.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
        if self.is_proven() {
            self.withheld.clear();
        } else if !self.withheld[..lines].trim_ascii().is_empty() {
            self.withheld.drain(..lines);
        }
        count
    }

    /// What to write in the place of `text`, if that differs.
    fn filter(&mut self, route: Route, text: &[u8]) -> Option<Vec<u8>> {
        if self.is_proven() {
            return (route == Route::Screen).then(Vec::new);
        }
        // A copy that lags, or has only white space, was chance.
        let keeps_up = self.ahead.is_empty() && !self.withheld.trim_ascii().is_empty();
        if route == self.leader && (self.withheld.is_empty() || keeps_up) {
            self.lead(text);
            return None;
        }
        let rest = if route == self.leader { text } else { &text[self.follow(text)..] };
        if rest.is_empty() {
            return Some(Vec::new());
        }
        let own = [&std::mem::take(self).withheld, rest].concat();
        self.leader = route;
        self.lead(&own);
        (own != text).then_some(own)
    }
}

impl Pc {
    /// Writes to a standard stream.
    pub fn write_output(
        &mut self,
        (stream, route): (Stream, Route),
        text: &[u8],
        host: &mut dyn Host,
    ) -> Result<usize, StreamError> {
        let filters = stream == Stream::Output && !text.is_empty();
        // GW-BASIC stores a character on the screen, writes it, and only then moves the cursor.
        if filters
            && route == Route::Handle
            && self.echo.withheld.is_empty()
            && matches!(text, &[byte] if self.usage.transcript.has_stored(byte))
        {
            self.echo.agreements = PROOF;
        }
        match filters.then(|| self.echo.filter(route, text)).flatten() {
            None => host.write(stream, text),
            Some(other) if other.is_empty() => Ok(text.len()),
            Some(other) => Ok(text.len().saturating_sub(other.len() - host.write(stream, &other)?)),
        }
    }

    /// A program has ended. What it has repeated only in part is its own text.
    pub fn end_output(&mut self, host: &mut dyn Host) -> Result<(), StreamError> {
        let Echo { ahead, withheld, .. } = std::mem::take(&mut self.echo);
        if withheld.is_empty() || ahead.is_empty() && withheld.trim_ascii().len() > 1 {
            return Ok(());
        }
        host.write(Stream::Output, &withheld).map(drop)
    }
}
