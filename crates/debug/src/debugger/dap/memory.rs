//! Memory and disassembly. A reference is a linear address.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use rundos_cpu::Cpu;
use serde_json::{Value, json};

use super::{Adapter, Answer, text};
use crate::debugger::memory::hex;
use crate::pointer::{Pointer, memory_end};
use crate::value::number;
use crate::{Debuggee, listing};

const MAX_READ: u64 = 1 << 20;
const MAX_INSTRUCTIONS: i64 = 10_000;
/// Few instructions are longer.
const USUAL_LENGTH: u32 = 6;

pub(super) fn reference(linear: u32) -> String {
    format!("0x{linear:08X}")
}

/// A reference plus the request's `offset`.
pub(super) fn address(arguments: &Value, key: &str) -> Result<i64, String> {
    let given = text(arguments, key)?;
    let base = if given.starts_with("0x") { number(given) } else { given.parse().ok() };
    let base = base.ok_or_else(|| format!("`{given}` is no linear address"))?;
    Ok(base.saturating_add(arguments["offset"].as_i64().unwrap_or(0)))
}

fn following(cpu: &Cpu, at: Pointer) -> Pointer {
    at.onward(at.disassemble(cpu).0.length.max(1).into())
}

/// Up to `count` instructions that lead to `end`, from the furthest start that does.
fn preceding(cpu: &Cpu, end: Pointer, count: usize) -> Vec<Pointer> {
    let reach = (count as u32 * USUAL_LENGTH + 32).min(end.offset);
    let leading = |distance| {
        let start = end.with_offset(end.offset - distance);
        let all = std::iter::successors(Some(start), |&at| Some(following(cpu, at)));
        let run: Vec<_> = all.take_while(|at| at.linear() < end.linear()).collect();
        run.last().is_some_and(|&last| following(cpu, last).linear() == end.linear()).then_some(run)
    };
    // Data may lie just before, and then no start leads there. Single bytes stand in.
    let bytes =
        || (1..=reach).rev().map(|distance| end.with_offset(end.offset - distance)).collect();
    let mut run = (1..=reach).rev().take(16).find_map(leading).unwrap_or_else(bytes);
    run.split_off(run.len().saturating_sub(count))
}

impl Adapter<'_> {
    pub(super) fn code_reference(&mut self, at: Pointer) -> String {
        self.code_segments.retain(|known| !known.is_in_segment_of(at));
        self.code_segments.push(at);
        reference(at.linear())
    }

    /// In the segment of the nearest frame that has been shown.
    fn code_at(&self, linear: u32) -> Pointer {
        let within = |known: &Pointer| {
            let at = known.with_offset(linear.wrapping_sub(known.base));
            (at.linear() == linear).then_some((known.linear().abs_diff(linear), at))
        };
        let pc = self.debugger.timeline.run.pc();
        let nearest =
            self.code_segments.iter().chain([&pc]).filter_map(within).min_by_key(|it| it.0);
        nearest.map_or_else(|| Pointer::from_linear(linear), |(_, at)| at)
    }

    fn linear(&self, arguments: &Value) -> Result<u32, String> {
        let (linear, cpu) =
            (address(arguments, "memoryReference")?, self.debugger.timeline.run.machine.cpu());
        let inside = u32::try_from(linear).ok().filter(|&linear| linear < memory_end(cpu));
        inside.ok_or_else(|| "that is beyond the memory that the program can reach".to_owned())
    }

    pub(super) fn read_memory(&mut self, arguments: &Value) -> Answer {
        let start = address(arguments, "memoryReference")?;
        let (cpu, count) =
            (self.debugger.timeline.run.machine.cpu(), arguments["count"].as_u64().unwrap_or(0));
        let Ok(start) = self.linear(arguments) else {
            return Ok(json!({"address": start.to_string(), "unreadableBytes": count}));
        };
        let length = count.min(MAX_READ).min((memory_end(cpu) - start).into());
        let data = BASE64_STANDARD.encode(cpu.memory.read_vec(start, length as usize));
        Ok(json!({"address": reference(start), "data": data}))
    }

    pub(super) fn write_memory(&mut self, arguments: &Value) -> Answer {
        let bytes =
            BASE64_STANDARD.decode(text(arguments, "data")?).map_err(|it| it.to_string())?;
        self.debugger.write(Pointer::from_linear(self.linear(arguments)?), &bytes)?;
        Ok(json!({"bytesWritten": bytes.len()}))
    }

    pub(super) fn disassemble(&mut self, arguments: &Value) -> Answer {
        let (start, cpu) =
            (self.code_at(self.linear(arguments)?), self.debugger.timeline.run.machine.cpu());
        let [skip, count] = ["instructionOffset", "instructionCount"]
            .map(|key| arguments[key].as_i64().unwrap_or(0));
        if !(-MAX_INSTRUCTIONS..=MAX_INSTRUCTIONS).contains(&skip)
            || !(0..=MAX_INSTRUCTIONS).contains(&count)
        {
            return Err(format!("a request may reach {MAX_INSTRUCTIONS} instructions"));
        }
        let wanted_before = (-skip).max(0) as usize;
        let before = preceding(cpu, start, wanted_before);
        // The editor counts on as many as it asked for, also before the segment starts.
        let first = before.first().unwrap_or(&start).linear();
        let missing = (1..=(wanted_before - before.len()) as u32)
            .rev()
            .map(|it| Err(first.saturating_sub(it)));
        let onward = std::iter::successors(Some(start), |&at| Some(following(cpu, at)));
        let known = before.into_iter().chain(onward.skip(skip.max(0) as usize)).map(Ok);
        let all: Vec<_> = missing.chain(known).take(count as usize).collect();
        let each = all.into_iter().map(|place| match place {
            Ok(at) => self.instruction(at),
            Err(linear) => json!({"address": reference(linear), "instruction": "", "presentationHint": "invalid"}),
        });
        Ok(json!({"instructions": each.collect::<Value>()}))
    }

    fn instruction(&mut self, at: Pointer) -> Value {
        let run = &self.debugger.timeline.run;
        let (cpu, symbols) = (run.machine.cpu(), run.symbols());
        let (code, target) = at.disassemble(cpu);
        let name = listing::operand_name(cpu, symbols, at, &code.text, target);
        let mut shown = json!({
            "address": reference(at.linear()),
            "instructionBytes": hex(&cpu.memory.read_vec(at.linear(), code.length.max(1).into())),
            "instruction": code.text + &name.map(|name| format!(" <{name}>")).unwrap_or_default(),
        });
        if let Some((label, 0)) = symbols.nearest_code(at) {
            shown["symbol"] = label.into();
        }
        if let Some((source, line)) =
            symbols.locate(at.linear()).and_then(|site| self.source(&site))
        {
            (shown["location"], shown["line"]) = (source, line.into());
        }
        shown
    }
}
