//! Reads a trail backwards, and trades each wanted value for those that made it.

use std::collections::BTreeMap;
use std::ops::Range;

use rundos_cpu::flow::{Cell, Cells, Event, Flow, Mixing, Outside, Step};
use rundos_cpu::{FarPtr, Registers};

use super::graph::{Act, Deed, Graph, Key, Making, Value};
use crate::pointer::Pointer;
use crate::symbols::Program;
use crate::traffic::{Buffer, Channel, Loading, News, Service};

/// For so many instructions, a register that the kernel or the DPMI host has set may turn out to
/// be one that it had saved.
const LONGEST_ABSENCE: u64 = 200_000;
/// Room for the frame of an interrupt, by which the two ends of an absence may differ.
const FRAME_ROOM: u32 = 16;
/// In the PSP: the two FCBs, and the tail.
const ARGUMENTS: Range<u32> = 0x5C..0x100;

/// A register that was set as the machine came back from another stack.
struct Restored {
    value: usize,
    cell: Cell,
    registers: Registers,
    act: usize,
}

/// What is known of the events that come later than the one in hand, up to the next instruction.
struct Later<'a> {
    registers: Registers,
    service: Option<&'a Service>,
    loading: Option<&'a Loading>,
    /// Those that were in memory at either end of the trail.
    programs: &'a [Program],
}

#[derive(Default)]
pub(super) struct Slice {
    graph: Graph,
    wanted: BTreeMap<Key, usize>,
    /// A bit for each register among the wanted.
    registers: u64,
    restored: Vec<Restored>,
    channels: Vec<Channel>,
}

fn in_memory(range: &Range<u32>) -> Range<Key> {
    Key::Cell(Cell::Memory(range.start))..Key::Cell(Cell::Memory(range.end))
}

fn offset(key: Key) -> u32 {
    match key {
        Key::Cell(Cell::Memory(offset)) | Key::Bank(_, offset) | Key::Stored(_, offset) => offset,
        Key::Cell(Cell::Register(number)) => number.into(),
    }
}

/// What DOS puts at `address` when it loads a program.
fn loaded_at(address: u32, Loading { program, environment }: &Loading) -> Option<Making> {
    let in_psp = address.wrapping_sub(FarPtr::new(program.psp, 0).linear());
    if program.image.contains(&address) {
        let origin = FarPtr::new(program.origin(), 0).linear();
        Some(Making::Image(program.name.clone(), address.wrapping_sub(origin)))
    } else if ARGUMENTS.contains(&in_psp) {
        Some(Making::CommandLine(in_psp))
    } else {
        environment.contains(&address).then(|| Making::Environment(address - environment.start))
    }
}

impl Slice {
    pub fn channel_number(&mut self, channel: &Channel) -> usize {
        self.channels.iter().position(|own| own == channel).unwrap_or_else(|| {
            self.channels.push(channel.clone());
            self.channels.len() - 1
        })
    }

    /// The value that is at `key` now.
    pub fn want(&mut self, key: Key) -> usize {
        let number = self.graph.values.len();
        if let Some(&known) = self.wanted.get(&key) {
            return known;
        }
        let (sources, index) = Default::default();
        self.graph.values.push(Value { making: Making::Unknown, act: None, sources, index });
        match key {
            Key::Cell(cell) if cell.is_structural() => self.settle(number, Making::State, None, []),
            _ => {
                self.wanted.insert(key, number);
                if let Key::Cell(Cell::Register(register)) = key {
                    self.registers |= 1 << register;
                }
            }
        }
        number
    }

    fn take(&mut self, key: Key) -> Option<usize> {
        if let Key::Cell(Cell::Register(register)) = key {
            self.registers &= !(1 << register);
        }
        self.wanted.remove(&key)
    }

    /// Each with its offset from the start of the range.
    fn take_all(&mut self, range: Range<Key>) -> Vec<(u32, usize)> {
        let start = offset(range.start);
        let taken = self.wanted.extract_if(range, |_, _| true);
        taken.map(|(key, value)| (offset(key) - start, value)).collect()
    }

    fn settle(
        &mut self,
        number: usize,
        making: Making,
        act: Option<usize>,
        sources: impl IntoIterator<Item = Key>,
    ) {
        self.graph.order.push(number);
        let sources = sources.into_iter().map(|key| self.want(key)).collect();
        self.graph.values[number] = Value { making, act, sources, index: Vec::new() };
    }

    pub fn size(&self) -> usize {
        self.graph.values.len()
    }

    pub fn is_done(&self) -> bool {
        self.wanted.is_empty() && self.restored.is_empty()
    }

    /// Whether any instruction may matter, and not only one that writes [`Self::wanted_memory`].
    pub fn needs_each_step(&self) -> bool {
        self.registers != 0 || !self.restored.is_empty()
    }

    pub fn wanted_memory(&self) -> Vec<Range<u32>> {
        let mut ranges = Vec::<Range<u32>>::new();
        for address in self.wanted.range(in_memory(&(0..u32::MAX))).map(|(key, _)| offset(*key)) {
            match ranges.last_mut().filter(|last| last.end == address) {
                Some(last) => last.end += 1,
                None => ranges.push(address..address + 1),
            }
        }
        ranges
    }

    fn stored(&self, channel: &Channel, offsets: Range<u32>) -> Option<Range<Key>> {
        let number = self.channels.iter().position(|own| own == channel)?;
        Some(Key::Stored(number, offsets.start)..Key::Stored(number, offsets.end))
    }

    fn written_by(&self, news: &News) -> Option<Range<Key>> {
        match news {
            News::Renamed(_, to) => self.stored(&Channel::File(to.clone()), 0..u32::MAX),
            _ => news
                .passage()
                .filter(|it| it.is_write)
                .and_then(|it| self.stored(&it.channel, it.extent())),
        }
    }

    /// Whether an event makes something that is wanted.
    pub fn is_touched_by(&self, event: &Outside, news: &[News]) -> bool {
        let range = match event {
            Outside::Write(range, _) | Outside::BankIn(range, _) => Some(in_memory(range)),
            Outside::Copy(from, to) => {
                Some(in_memory(&(*to..to.saturating_add(from.len() as u32))))
            }
            Outside::BankOut(_, bank) => Some(Key::Bank(*bank, 0)..Key::Bank(*bank, u32::MAX)),
            Outside::Mark(number) => self.written_by(&news[*number]),
            Outside::Turn { .. } | Outside::Interrupt(_) => None,
        };
        range.is_some_and(|range| self.wanted.range(range).next().is_some())
    }

    /// `registers` are those after the last event.
    pub fn read(
        &mut self,
        events: &[Event],
        news: &[News],
        registers: Registers,
        programs: &[Program],
    ) {
        let mut later = Later { registers, service: None, loading: None, programs };
        for event in events.iter().rev() {
            match event {
                Event::Step(step) => {
                    self.undo_step(step, &later);
                    later =
                        Later { registers: step.registers, service: None, loading: None, programs };
                }
                Event::Outside(count, event) => self.undo_outside(*count, event, news, &mut later),
            }
        }
        if let Some(Event::Step(Step { count, .. }) | Event::Outside(count, _)) = events.first() {
            self.give_up_restored(count + LONGEST_ABSENCE);
        }
    }

    #[inline]
    fn wants_any(&self, cells: Cells) -> bool {
        match cells.first {
            Cell::Register(first) => self.registers >> first & ((1 << cells.count) - 1) != 0,
            Cell::Memory(first) => {
                let range = first..first.saturating_add(cells.count.into());
                self.wanted.range(in_memory(&range)).next().is_some()
            }
        }
    }

    fn add_act(&mut self, count: u64, at: Pointer, deed: Deed, later: &Later) -> usize {
        let running = later.programs.iter().filter(|it| it.loaded_at <= count && !it.is_overlay);
        let own = running.clone().filter(|it| it.extent.contains(&at.linear()));
        let process = own.max_by_key(|it| it.loaded_at).or(running.max_by_key(|it| it.loaded_at));
        let process = process.map_or_else(|| "rundos".to_owned(), |program| program.name.clone());
        let act = self.graph.acts.push_mut(Act { count, process, at, deed, reads_program: false });
        if let Some(Channel::File(file)) = act.passage().map(|passage| &passage.channel) {
            let is_overlay = matches!(file.name().extension(), b"OVR" | b"OVL");
            let is_own = |it: &Program| {
                it.location == *file
                    || is_overlay && it.location.name().base() == file.name().base()
            };
            act.reads_program = later.programs.iter().any(is_own);
        }
        self.graph.acts.len() - 1
    }

    #[inline]
    fn undo_step(&mut self, step: &Step, later: &Later) {
        let mut flows = Vec::new();
        step.flows(|flow| {
            if self.wants_any(flow.to) {
                flows.push(flow);
            }
        });
        if !flows.is_empty() {
            self.undo_flows(step, &flows, later);
        }
    }

    fn undo_flows(&mut self, step: &Step, flows: &[Flow], later: &Later) {
        let mut made = Vec::new();
        for flow in flows {
            let results = (0..flow.to.count).map(|index| (index, Key::Cell(flow.to.get(index))));
            made.extend(results.filter_map(|(index, key)| Some((flow, index, self.take(key)?))));
        }
        let deed = Deed::Instruction(Box::new(step.clone()), flows[0].to, later.registers);
        let act = Some(self.add_act(step.count, Pointer::of_step(step), deed, later));
        for (flow, index, value) in made {
            let making = match flow.mixing {
                Mixing::Port(port) => Making::Port(port),
                Mixing::State => Making::State,
                _ if flow.sources(index).next().is_none() => Making::Constant,
                Mixing::Copy => Making::Copied,
                _ => Making::Computed,
            };
            self.settle(value, making, act, flow.sources(index).map(Key::Cell));
            let is_operand = |cell| step.operands().any(|own| own.iter().any(|own| own == cell));
            if let Some(cells) = step.table_index().filter(|_| flow.sources(index).any(is_operand))
            {
                self.graph.values[value].index =
                    cells.iter().map(|it| self.want(Key::Cell(it))).collect();
            }
        }
    }

    /// The service in progress, or else `otherwise`.
    fn outside_act(&mut self, count: u64, otherwise: &'static str, later: &Later) -> usize {
        let Some(service) = later.service else {
            let at = Pointer::real(later.registers.cs(), later.registers.eip());
            return self.add_act(count, at, Deed::Other(otherwise), later);
        };
        let last = self.graph.acts.last();
        if last.is_some_and(|last| last.count == count && last.at == service.caller) {
            return self.graph.acts.len() - 1;
        }
        self.add_act(count, service.caller, Deed::Service(service.clone()), later)
    }

    fn undo_outside<'a>(
        &mut self,
        count: u64,
        event: &Outside,
        news: &'a [News],
        later: &mut Later<'a>,
    ) {
        let memory = |start: u32| move |at| Key::Cell(Cell::Memory(start.wrapping_add(at)));
        match *event {
            Outside::Mark(number) => match &news[number] {
                News::Served(service) => {
                    later.service = Some(service);
                    self.undo_service(count, &news[number], service, later);
                }
                News::Loaded(loading, _) => later.loading = Some(loading),
                renamed @ News::Renamed(from, _) => {
                    let (range, from) = (self.written_by(renamed), Channel::File(from.clone()));
                    let number = self.channel_number(&from);
                    range
                        .into_iter()
                        .for_each(|range| self.keep(range, |at| Key::Stored(number, at)));
                }
            },
            Outside::Turn { registers, .. } => {
                self.undo_turn(count, &registers, later);
                later.registers = registers;
            }
            Outside::Write(ref range, _) => {
                for (at, value) in self.take_all(in_memory(range)) {
                    let loaded = later.loading.and_then(|it| loaded_at(range.start + at, it));
                    let act = loaded
                        .is_none()
                        .then(|| self.outside_act(count, "DOS, the BIOS or a chip", later));
                    self.settle(value, loaded.unwrap_or(Making::Given), act, []);
                }
            }
            Outside::Copy(ref from, to) => {
                for (at, value) in
                    self.take_all(in_memory(&(to..to.saturating_add(from.len() as u32))))
                {
                    let act = self.outside_act(count, "a copy by the DPMI host", later);
                    self.settle(value, Making::Copied, Some(act), [memory(from.start)(at)]);
                }
            }
            Outside::BankIn(ref range, bank) => {
                self.keep(in_memory(range), |at| Key::Bank(bank, at))
            }
            Outside::BankOut(ref range, bank) => {
                self.keep(Key::Bank(bank, 0)..Key::Bank(bank, u32::MAX), memory(range.start));
            }
            Outside::Interrupt(Some(frame)) => {
                let flags = frame + 4;
                self.keep(in_memory(&(flags..flags + 2)), |at| {
                    Key::Cell(Cells::FLAGS.get(at as u8))
                });
                for (_, value) in self.take_all(in_memory(&(frame..flags))) {
                    self.settle(value, Making::State, None, []);
                }
            }
            Outside::Interrupt(None) => {}
        }
    }

    /// What is in `range` was at `earlier` before.
    fn keep(&mut self, range: Range<Key>, earlier: impl Fn(u32) -> Key) {
        for (at, value) in self.take_all(range) {
            self.settle(value, Making::Kept, None, [earlier(at)]);
        }
    }

    fn undo_service(&mut self, count: u64, news: &News, service: &Service, later: &Later) {
        if let Some(passage) = &service.passage {
            let length = passage.data.len() as u32;
            let in_buffer = |at: u32| match passage.buffer {
                Buffer::Memory(start) => Key::Cell(Cell::Memory(start + at)),
                Buffer::Register(cells) => Key::Cell(cells.get(at as u8)),
            };
            let made = match passage.buffer {
                _ if passage.is_write => {
                    self.written_by(news).map(|it| self.take_all(it)).unwrap_or_default()
                }
                Buffer::Memory(start) => self.take_all(in_memory(&(start..start + length))),
                Buffer::Register(_) => {
                    (0..length).filter_map(|at| Some((at, self.take(in_buffer(at))?))).collect()
                }
            };
            for (at, value) in made {
                let position = passage.position.filter(|_| passage.is_own_data);
                let source = match position {
                    Some(start) => Some(Key::Stored(
                        self.channel_number(&passage.channel),
                        start.wrapping_add(at),
                    )),
                    None => passage.is_write.then(|| in_buffer(at)),
                };
                let act = self.outside_act(count, "", later);
                self.settle(value, Making::Moved(at as usize), Some(act), source);
            }
        }
        for cell in service.results.iter().flat_map(|cells| cells.iter()) {
            if let Some(value) = self.take(Key::Cell(cell)) {
                let act = self.outside_act(count, "", later);
                self.settle(value, Making::Given, Some(act), []);
            }
        }
    }

    /// The rest of the machine has changed the registers from `before`.
    fn undo_turn(&mut self, count: u64, before: &Registers, later: &Later) {
        let after = later.registers;
        let has_switched = before.ss_esp() != after.ss_esp();
        for cell in (0..Cell::REGISTERS).map(Cell::Register) {
            if cell.value(before) != cell.value(&after)
                && let Some(value) = self.take(Key::Cell(cell))
            {
                let act = self.outside_act(count, "DOS, the BIOS or the DPMI host", later);
                match has_switched && later.loading.is_none() {
                    true => self.restored.push(Restored { value, cell, registers: after, act }),
                    false => self.settle(value, Making::Given, Some(act), []),
                }
            }
        }
        let acts = &self.graph.acts;
        let has_left = |it: &mut Restored| {
            has_switched
                && acts[it.act].count > count
                && it.registers.ss() == before.ss()
                && it.registers.esp().abs_diff(before.esp()) <= FRAME_ROOM
        };
        for Restored { value, cell, registers, act } in
            self.restored.extract_if(.., has_left).collect::<Vec<_>>()
        {
            match cell.value(before) == cell.value(&registers) {
                true => self.settle(value, Making::Kept, None, [Key::Cell(cell)]),
                false => self.settle(value, Making::Given, Some(act), []),
            }
        }
    }

    fn give_up_restored(&mut self, later_than: u64) {
        let is_old = |it: &mut Restored| self.graph.acts[it.act].count >= later_than;
        for Restored { value, act, .. } in self.restored.extract_if(.., is_old).collect::<Vec<_>>()
        {
            self.settle(value, Making::Given, Some(act), []);
        }
    }

    /// The slice has come to the start of the history, when these programs were in memory.
    pub fn reach_start(&mut self, programs: &[Loading]) {
        for (key, value) in std::mem::take(&mut self.wanted) {
            let Key::Cell(cell) = key else { continue };
            let loaded = match cell {
                Cell::Memory(address) => {
                    programs.iter().rev().find_map(|it| loaded_at(address, it))
                }
                Cell::Register(_) => None,
            };
            self.settle(value, loaded.unwrap_or(Making::Older(cell)), None, []);
        }
    }

    pub fn finish(mut self) -> Graph {
        self.give_up_restored(0);
        self.graph
    }
}
