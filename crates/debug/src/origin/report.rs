//! A slice as a short answer: its sources, and the chain that leads to the best of them.

use std::collections::{BTreeMap, HashMap};

use rundos_cpu::flow::{Cell, Cells};
use rundos_roms::CodePage;

use super::graph::{Act, Deed, Graph, Making, Rank};
use super::sweep::Stopped;
use crate::Debuggee;
use crate::escape::quoted;
use crate::timeline::Timeline;
use crate::traffic::{Buffer, Channel, Passage};

const MAX_ROWS: usize = 14;
const MAX_SOURCES: usize = 12;
/// Beside better sources, only so many constants are listed.
const MAX_CONSTANTS: usize = 3;
const SHOWN_BYTES: usize = 32;

/// An instruction or a call of the chain, at the last time that it took part.
struct Row<'a> {
    act: &'a Act,
    times: usize,
    /// It only moves the value, and is at neither end.
    is_copy: bool,
}

struct Report<'a> {
    graph: &'a Graph,
    ranks: Vec<Option<Rank>>,
    model: rundos_cpu::Model,
    page: CodePage,
}

pub(super) fn write(
    timeline: &mut Timeline,
    graph: &Graph,
    roots: &[usize],
    title: &str,
    stopped: Option<Stopped>,
) -> Result<String, String> {
    let (machine, earliest) = (&timeline.run.machine, timeline.earliest());
    let (ranks, model, page) = (graph.ranks(roots), machine.cpu().model(), machine.code_page());
    let report = Report { graph, ranks, model, page };
    let sources = report.sources();
    if sources.is_empty() && stopped.is_none() {
        return Err(format!("{title} has not been written since instruction {earliest}"));
    }
    let written: Vec<_> =
        roots.iter().filter_map(|&root| report.byte(root).filter(|(it, _)| it.is_write)).collect();
    let bytes: Vec<_> = written.iter().map(|(passage, at)| passage.data[*at]).collect();
    let mut text = match bytes.len() == roots.len() {
        true => format!("{title}, {}, comes from:\n", hex(&bytes)),
        false => format!("{title} comes from:\n"),
    };
    text.extend(sources.iter().map(|source| format!("  {source}\n")));
    text += &match stopped {
        Some(Stopped::Interrupted(count)) => format!("Interrupted, back at instruction {count}.\n"),
        Some(Stopped::TooBig(count)) => {
            format!("Too many values go into it, so nothing before instruction {count} is shown.\n")
        }
        None => String::new(),
    };
    let (rows, left_out) = shorten(report.rows(roots));
    if !rows.is_empty() {
        text += "By way of these, the latest first (`goto COUNT` leads to each):\n";
    }
    let width = rows.iter().map(|row| row.act.count.to_string().len()).max().unwrap_or(0);
    for (index, Row { act, times, .. }) in rows.iter().enumerate() {
        if left_out > 0 && index == MAX_ROWS / 2 {
            text += &format!("  {:>width$}  {left_out} more\n", "...");
        }
        let place = match timeline.run.symbols().has_any() {
            true => timeline.visit(act.count, |then| then.run.symbols().describe(act.at)),
            false => act.at.to_string(),
        };
        let times = if *times > 1 { format!("  ({times} times)") } else { String::new() };
        let line = format!("{:>width$}  {} {place}  {}", act.count, act.process, report.deed(act));
        text += &format!("  {}{times}\n", line.trim_end());
    }
    Ok(text)
}

/// Drops the copies if there are too many rows, and then the middle. Says how many rows that had.
fn shorten(mut rows: Vec<Row>) -> (Vec<Row>, usize) {
    if rows.len() > MAX_ROWS {
        rows.retain(|row| !row.is_copy);
    }
    // One row takes no more room than saying that it is left out.
    let excess = rows.len().checked_sub(MAX_ROWS).filter(|&excess| excess > 1).unwrap_or(0);
    if excess > 0 {
        rows.drain(MAX_ROWS / 2..MAX_ROWS / 2 + excess);
    }
    (rows, excess)
}

fn hex(bytes: &[u8]) -> String {
    let shown: Vec<_> = bytes.iter().take(8).map(|byte| format!("{byte:02X}")).collect();
    shown.join(" ") + if bytes.len() > 8 { " ..." } else { "" }
}

/// Cuts sorted items into runs whose offsets follow each other, each with its `offset 1Ah L4`.
fn runs<T>(items: &[(u32, T)]) -> impl Iterator<Item = (String, &[(u32, T)])> {
    items.chunk_by(|a, b| a.0.checked_add(1) == Some(b.0)).map(|run| {
        let length = if run.len() > 1 { format!(" L{:X}", run.len()) } else { String::new() };
        (format!("offset {:X}h{length}", run[0].0), run)
    })
}

impl<'a> Report<'a> {
    fn byte(&self, value: usize) -> Option<(&'a Passage, usize)> {
        match self.graph.values[value].making {
            Making::Moved(at) => Some((self.graph.act_of(value)?.passage()?, at)),
            Making::Kept => self.byte(*self.graph.values[value].sources.first()?),
            _ => None,
        }
    }

    fn text(&self, bytes: &[u8]) -> String {
        let shown = &bytes[..bytes.len().min(SHOWN_BYTES)];
        match shown.iter().all(|byte| (b' '..=b'~').contains(byte) || b"\r\n\t".contains(byte)) {
            true if shown.len() < bytes.len() => quoted(&self.page.decode_all(shown)) + "...",
            true => quoted(&self.page.decode_all(shown)),
            false => hex(bytes),
        }
    }

    fn sources(&self) -> Vec<String> {
        // Offsets are gathered under the name of what they are in.
        let mut placed =
            BTreeMap::<(Rank, String), BTreeMap<u32, Option<(&Passage, usize)>>>::new();
        let mut typed = BTreeMap::<String, BTreeMap<(u64, usize), u8>>::new();
        let mut lines = Vec::<(Rank, String)>::new();
        let mut is_said = std::collections::HashSet::new();
        for &value in self.graph.order.iter().filter(|&&it| self.ranks[it].is_some()) {
            let (rank, act) = (self.graph.own_rank(value), self.graph.act_of(value));
            let mut place = |name: String, offset: u32, byte| {
                placed.entry((rank, name)).or_default().insert(offset, byte);
            };
            match (&self.graph.values[value].making, self.byte(value)) {
                _ if !self.graph.is_source(value) => {}
                (_, Some((passage, _))) if passage.is_write => {}
                (_, Some((passage @ Passage { position: Some(start), .. }, at))) => {
                    let offset = start.wrapping_add(at as u32);
                    place(passage.channel.name(self.page), offset, Some((passage, at)));
                }
                (_, Some((passage, at))) => {
                    let name = match &passage.channel {
                        channel if channel.is_console() => "the keyboard".to_owned(),
                        channel => channel.name(self.page),
                    };
                    let count = act.map_or(0, |act| act.count);
                    typed.entry(name).or_default().insert((count, at), passage.data[at]);
                }
                (Making::Image(name, offset), _) => {
                    place(format!("the image of {name}"), *offset, None)
                }
                (Making::CommandLine(offset), _) => {
                    place("the command line, in the PSP at".to_owned(), *offset, None)
                }
                (Making::Environment(offset), _) => {
                    place("the environment".to_owned(), *offset, None)
                }
                (Making::Older(Cell::Memory(address)), _) => {
                    place("memory that had not been written, at linear".to_owned(), *address, None);
                }
                (making, _)
                    if is_said.insert((std::mem::discriminant(making), act.map(|act| act.at))) =>
                {
                    lines.push((rank, self.source(making, act)));
                }
                _ => {}
            }
        }
        let mut all = Vec::new();
        for ((rank, name), bytes) in placed {
            for (offsets, run) in runs(&bytes.into_iter().collect::<Vec<_>>()) {
                all.push((rank, format!("{name} {offsets}{}", self.contents(run))));
            }
        }
        for (name, bytes) in typed {
            all.push((
                Rank::Input,
                format!("{name}: {}", self.text(&bytes.into_values().collect::<Vec<_>>())),
            ));
        }
        all.extend(lines);
        all.sort_by_key(|(rank, _)| std::cmp::Reverse(*rank));
        let better = all.iter().filter(|(rank, _)| *rank > Rank::Constant).count();
        let shown =
            if better > 0 { (better + MAX_CONSTANTS).min(MAX_SOURCES) } else { MAX_SOURCES };
        let kind = if shown >= better { "constants" } else { "sources" };
        let more = (all.len() > shown).then(|| format!("more {kind}: {}", all.len() - shown));
        all.into_iter().take(shown).map(|(_, line)| line).chain(more).collect()
    }

    /// `, line 3: "1234"`.
    fn contents(&self, run: &[(u32, Option<(&Passage, usize)>)]) -> String {
        let Some((passage, first)) = run[0].1 else { return String::new() };
        let bytes: Vec<_> =
            run.iter().filter_map(|(_, byte)| byte.map(|(it, at)| it.data[at])).collect();
        let ends = passage.data[..first].iter().filter(|&&byte| byte == b'\n').count();
        let line = passage.line.filter(|_| !passage.data.contains(&0));
        let line = line.map(|line| format!(", line {}", line as usize + ends));
        format!("{}: {}", line.unwrap_or_default(), self.text(&bytes))
    }

    fn source(&self, making: &Making, act: Option<&Act>) -> String {
        let Some(act) = act else {
            return match making {
                Making::Older(_) => "a register as it was when the history began".to_owned(),
                _ => "the stack pointer or a code address".to_owned(),
            };
        };
        let (deed, count) = (self.name(act), act.count);
        match (making, &act.deed) {
            (Making::Constant, _) => format!("a constant: {deed}, at {count}"),
            (Making::Port(port), _) => format!("port {port:X}h: {deed}, at {count}"),
            (Making::Given, Deed::Service(_)) => format!("the result of {deed}, at {count}"),
            (Making::Given, _) => format!("{deed}, at {count}"),
            _ => format!("the processor's own state: {deed}, at {count}"),
        }
    }

    fn rows(&self, roots: &[usize]) -> Vec<Row<'a>> {
        let graph = self.graph;
        let best = roots.iter().map(|&root| self.ranks[root]).max().flatten();
        let (mut rows, mut numbers, mut last) = (Vec::<Row>::new(), HashMap::new(), None);
        for &number in graph.order.iter().filter(|&&it| self.ranks[it] == best) {
            let (value, Some(act)) = (&graph.values[number], graph.act_of(number)) else {
                continue;
            };
            // The first store and the last load are the ends.
            let has_rank = |&it: &usize| self.ranks[it] == best;
            let is_copy = value.making == Making::Copied
                && value.sources.iter().any(has_rank)
                && !value.sources.iter().any(|&it| graph.is_source(it))
                && rows.iter().any(|row| matches!(row.act.deed, Deed::Instruction(..)));
            let function = if let Deed::Service(service) = &act.deed { &*service.name } else { "" };
            let row = *numbers.entry((&act.process, act.at, function)).or_insert_with(|| {
                rows.push(Row { act, times: 0, is_copy });
                rows.len() - 1
            });
            rows[row].times += usize::from(std::mem::replace(&mut last, value.act) != value.act);
            rows[row].is_copy &= is_copy;
        }
        rows.sort_by_key(|row| std::cmp::Reverse(row.act.count));
        rows
    }

    fn name(&self, act: &Act) -> String {
        match &act.deed {
            Deed::Instruction(step, ..) => step.disassemble(self.model).text,
            Deed::Service(service) => service.name.clone(),
            Deed::Other(text) => (*text).to_owned(),
        }
    }

    /// With its result.
    fn deed(&self, act: &Act) -> String {
        let name = self.name(act);
        let result = match (&act.deed, act.passage()) {
            (Deed::Instruction(_, Cells { first: Cell::Memory(address), .. }, _), _) => {
                format!("to *{address:05X}")
            }
            (Deed::Instruction(_, cells, after), _) => {
                cells.register_name().map_or_else(String::new, |(name, cells)| {
                    let bytes: Vec<_> = cells.iter().filter_map(|cell| cell.value(after)).collect();
                    bytes.iter().rev().fold(name + "=", |text, byte| text + &format!("{byte:02X}"))
                })
            }
            (_, Some(passage @ Passage { buffer: Buffer::Memory(address), .. })) => {
                let (link, length) =
                    (if passage.is_write { "from" } else { "to" }, passage.data.len());
                let position =
                    passage.position.map(|it| format!(" offset {it:X}h")).unwrap_or_default();
                let name = match &passage.channel {
                    Channel::File(location) => {
                        crate::escape::name(&location.name().dotted(), self.page)
                    }
                    channel => channel.name(self.page),
                };
                format!("{name}{position} L{length:X} {link} *{address:05X}")
            }
            (_, Some(passage)) => self.text(&passage.data[..1]),
            _ => String::new(),
        };
        format!("{name:<24}  {result}")
    }
}
