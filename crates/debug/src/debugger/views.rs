//! Commands that show what DOS keeps.

use rundos_cpu::FarPtr;
use rundos_dos::tables::{DeviceAttributes, Field, Mcb, Psp, SftFlags, read_until};
use rundos_pc::ROM_SEGMENT;

use super::{Debugger, Reply, no_arguments, or_else};
use crate::escape::{self, printable, quoted_path};
use crate::symbols::dos_path;
use crate::trace::dos::{open_mode, open_name};
use crate::{Debuggee, OpenFile};

const MAX_VARIABLES: usize = 256;

impl Debugger<'_> {
    fn machine(&self) -> &dyn Debuggee {
        &self.timeline.run.machine
    }

    fn process_name(&self, psp: Psp) -> String {
        self.timeline.run.symbols().process_name(self.machine(), psp)
    }

    pub(super) fn segment(&self, text: &str) -> Result<u16, String> {
        let tokens = &mut crate::value::Parser::new(text)?;
        let segment = self.small_argument(tokens)?;
        tokens.expect_end().map(|()| segment)
    }

    fn process(&self, text: &str) -> Result<Psp, String> {
        if text.is_empty() { Ok(self.machine().current_psp()) } else { self.segment(text).map(Psp) }
    }

    pub(super) fn mcb_chain(&mut self, arguments: &str) -> Reply {
        no_arguments(arguments)?;
        let memory = self.machine().memory();
        let mut text = "MCB   Kind  Owner  Paragraphs    Bytes  Use\n".to_owned();
        for mcb in Mcb(self.machine().map().list_of_lists().first_mcb().get(memory)).chain(memory) {
            let (kind, owner, size) =
                (mcb.kind().get(memory), mcb.owner().get(memory), mcb.size().get(memory));
            if !mcb.is_valid(memory) {
                let bytes = super::memory::hex(&memory.read_vec(mcb.address().linear(), 5));
                return Ok(text + &format!("{:04X}  damaged: it starts with {bytes}\n", mcb.0));
            }
            let name = self.process_name(Psp(owner));
            let purpose = match owner {
                Mcb::FREE => "free".to_owned(),
                Mcb::SYSTEM => "DOS".to_owned(),
                _ if owner == mcb.block() => format!("{name} program"),
                _ if Psp(owner).environment().get(memory) == mcb.block() => {
                    format!("{name} environment")
                }
                _ => format!("{name} data"),
            };
            let (kind, bytes) = (char::from(kind), u32::from(size) * 16);
            text += &format!(
                "{:04X}  {kind}     {owner:04X}   {size:04X}        {bytes:>7}  {purpose}\n",
                mcb.0
            );
        }
        Ok(text)
    }

    pub(super) fn psp(&mut self, segment: &str) -> Reply {
        let (psp, memory, page) =
            (self.process(segment)?, self.machine().memory(), self.machine().code_page());
        let (parent, environment) = (psp.parent().get(memory), psp.environment().get(memory));
        let tail = psp.tail().get(memory);
        let tail = page.decode_all(&tail[1..=usize::from(tail[0]).min(127)]);
        let vector =
            |index: u16| memory.read_far(psp.saved_vectors().address().plus(4 * index).linear());
        let mut text = format!(
            "PSP {:04X}, {}\nParent       {parent:04X}, {}\nMemory top   {:04X}\nTail         {}\n\
             Handles      {} at {}\nINT 22h-24h  {} {} {}\nEnvironment  {environment:04X}\n",
            psp.0,
            self.process_name(psp),
            self.process_name(Psp(parent)),
            psp.memory_top().get(memory),
            quoted_path(&tail),
            psp.handle_count().get(memory),
            psp.handles().get(memory),
            vector(0),
            vector(1),
            vector(2),
        );
        let mut at = FarPtr::new(environment, 0);
        for _ in (0..MAX_VARIABLES).filter(|_| environment != 0) {
            let variable = read_until(memory, at, 0, 0x1000);
            if variable.is_empty() {
                break;
            }
            text += &format!("  {}\n", escape::name(&variable, page));
            at = at.plus(variable.len() as u16 + 1);
        }
        Ok(text)
    }

    pub(super) fn handles(&mut self, segment: &str) -> Reply {
        let (psp, machine) = (self.process(segment)?, self.machine());
        let memory = machine.memory();
        let mut text = "Handle  SFT  Refs    Position        Size  Mode        Name\n".to_owned();
        for handle in 0..psp.handle_count().get(memory) {
            let Some(entry) = machine.handle_entry(psp, handle) else { continue };
            let name = match machine.open_file(entry) {
                Some(OpenFile::File(at)) => printable(&dos_path(&at, machine.code_page())),
                Some(OpenFile::Stream(stream)) => format!("the host's {stream:?}").to_lowercase(),
                _ if entry.flags().get(memory).contains(SftFlags::RAW) => {
                    open_name(machine, entry) + " (raw)"
                }
                _ => open_name(machine, entry),
            };
            text += &format!(
                "{handle:>6}  {:>3}  {:>4}  {:>10}  {:>10}  {:<10}  {name}\n",
                entry.number,
                entry.references().get(memory),
                entry.position().get(memory),
                entry.size().get(memory),
                open_mode(entry.mode().get(memory)),
            );
        }
        Ok(text)
    }

    pub(super) fn devices(&mut self, arguments: &str) -> Reply {
        no_arguments(arguments)?;
        let (memory, page) = (self.machine().memory(), self.machine().code_page());
        let rows = self.machine().map().list_of_lists().nul().and_following(memory).map(|header| {
            let (attributes, name) = (header.attributes().get(memory), header.name().get(memory));
            let name = match attributes.contains(DeviceAttributes::CHARACTER) {
                true => escape::name(&name, page),
                false => format!("{} drives", name[0]),
            };
            let [strategy, interrupt] =
                [header.strategy(), header.interrupt()].map(|f| f.get(memory));
            format!(
                "{}  {:04X}        {strategy:04X}      {interrupt:04X}       {name}\n",
                header.0,
                attributes.bits()
            )
        });
        Ok("Header     Attributes  Strategy  Interrupt  Name\n".to_owned()
            + &rows.collect::<String>())
    }

    pub(super) fn vectors(&mut self, text: &str) -> Reply {
        let (first, last) = if text.is_empty() { (0, Some(0xFF)) } else { self.one_or_two(text)? };
        let symbols = self.timeline.run.symbols();
        let rows = (first..=last.unwrap_or(first)).filter_map(|vector: u8| {
            let handler = Field::vector(vector).get(self.machine().memory());
            let program = symbols.program_at(handler.linear());
            // Vectors 30h and 31h hold a far jump, not addresses.
            let is_plain =
                matches!(handler.segment, 0 | 0xC000 | ROM_SEGMENT) || vector & 0xFE == 0x30;
            let owner = program.map(|program| format!(" in {}", program.name)).unwrap_or_default();
            (!is_plain || !text.is_empty())
                .then(|| format!("{vector:02X}h  {}{owner}\n", symbols.describe(handler)))
        });
        Ok(or_else(rows.collect(), "No vector is hooked."))
    }

    pub(super) fn screen(&mut self, arguments: &str) -> Reply {
        no_arguments(arguments)?;
        Ok(or_else(self.machine().screen().text(), "The screen is blank."))
    }
}
