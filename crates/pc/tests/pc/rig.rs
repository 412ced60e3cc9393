//! A PC with no DOS, and a host whose clock moves only when it is used.

use std::collections::VecDeque;
use std::process::Command;

use rundos_cpu::{Cpu, CpuConfig, FarPtr};
use rundos_pc::*;
use rundos_roms::CodePage;
use rundos_sound::{Batch, Event as Sound};

pub const MILLISECOND: u64 = 1_000_000;
pub const SECOND: u64 = 1_000 * MILLISECOND;
pub const PROGRAM: FarPtr = FarPtr::new(0x1000, 0x100);

const EXIT: u16 = 0x100;
const REPORT: u16 = 0x101;
/// INT 20h ends the program, and INT 21h reports AX to the test.
const ROM: [u8; 9] = [0xFE, 0xF8, 0, 1, 0xFE, 0xF8, 1, 1, 0xCF];

const MACROS: &str = "
org 100h
%macro report 1
    push ax
    mov ax, %1
    int 21h
    pop ax
%endmacro
%macro bios 2-5 0, 0, 0
    mov ax, %2
    mov bx, %3
    mov cx, %4
    mov dx, %5
    int %1
%endmacro
%macro hook 2
    push ds
    push 0
    pop ds
    push dword [%1 * 4]
    pop dword [cs:old]
    mov word [%1 * 4], %2
    mov [%1 * 4 + 2], cs
    pop ds
%endmacro
%macro outb 2
    mov al, %2
    out %1, al
%endmacro
";

#[derive(Default)]
pub struct FakeHost {
    pub time: u64,
    /// The time that passes with each look at the clock.
    pub call_cost: u64,
    pub slept: u64,
    /// With the times at which they come.
    pub events: VecDeque<(u64, HostEvent)>,
    pub has_keyboard: bool,
    pub controller: Option<Controller>,
    pub input: VecDeque<u8>,
    pub input_stays_open: bool,
    pub output: Vec<u8>,
    pub port_output: Vec<(Stream, u8)>,
    pub sounds: Vec<(u64, Sound)>,
    /// The bytes that DMA has played.
    pub samples: Vec<u8>,
    pub batches: Vec<Batch>,
}

impl Host for FakeHost {
    fn elapsed(&mut self) -> u64 {
        self.time += self.call_cost;
        self.time
    }

    fn poll_event(&mut self) -> Option<HostEvent> {
        let now = self.time;
        self.events.pop_front_if(|&mut (due, _)| due <= now).map(|(_, event)| event)
    }

    fn has_keyboard(&mut self) -> bool {
        self.has_keyboard
    }

    fn wait(&mut self, nanos: u64, _: Option<Stream>) {
        let nanos =
            self.events.front().map_or(nanos, |&(due, _)| nanos.min(due.saturating_sub(self.time)));
        self.time += nanos;
        self.slept += nanos;
    }

    fn read(&mut self, stream: Stream, buffer: &mut [u8]) -> Readiness<usize> {
        match self.peek(stream) {
            Readiness::Ready(_) => {
                Readiness::Ready(std::io::Read::read(&mut self.input, buffer).unwrap())
            }
            Readiness::Pending => Readiness::Pending,
            Readiness::End => Readiness::End,
        }
    }

    fn peek(&mut self, _: Stream) -> Readiness<u8> {
        let dry = if self.input_stays_open { Readiness::Pending } else { Readiness::End };
        self.input.front().copied().map_or(dry, Readiness::Ready)
    }

    fn write(&mut self, stream: Stream, data: &[u8]) -> Result<usize, StreamError> {
        match stream {
            Stream::Output => self.output.extend(data),
            Stream::Printer(1) => return Err(StreamError::Unattached),
            _ => self.port_output.extend(data.iter().map(|&byte| (stream, byte))),
        }
        Ok(data.len())
    }

    fn seek(&mut self, _: Stream, _: SeekOrigin, _: i64) -> Option<u64> {
        None
    }

    fn truncate(&mut self, _: Stream) {}

    fn present(&mut self, _: &Screen<'_>) {}

    fn play(&mut self, batch: &Batch, cpu: &Cpu) {
        self.batches.push(batch.clone());
        for &(time, sound) in &batch.events {
            match sound {
                Sound::Samples { address, length, .. } => {
                    self.samples.extend(cpu.memory.read_vec(address, length as usize))
                }
                _ => self.sounds.push((time, sound)),
            }
        }
    }

    fn signal(&mut self, _: Output) {}
    fn controller(&mut self) -> Option<Controller> {
        self.controller
    }

    fn notice(&mut self, _: &str) {}
}

pub fn config() -> PcConfig {
    PcConfig {
        extended_mib: 16,
        cpu: CpuConfig::default(),
        memory_kib: 640,
        code_page: CodePage::Us437,
        // 1980-02-01 13:42:00
        start: (31 * 86_400 + 13 * 3600 + 42 * 60) * SECOND,
        counted_clock: true,
        mips: None,
        floppies: 2,
        hard_disks: 1,
        has_sound_cards: true,
    }
}

pub fn real_clock() -> PcConfig {
    PcConfig { counted_clock: false, ..config() }
}

pub struct Rig {
    pub pc: Pc,
    pub host: FakeHost,
    pub reports: Vec<u16>,
}

impl Rig {
    pub fn bare(config: &PcConfig) -> Self {
        let mut pc = Pc::new(config, &ROM);
        pc.cpu.memory.write_far(0x20 * 4, FarPtr::new(ROM_SEGMENT, DOS_ROM_OFFSET));
        pc.cpu.memory.write_far(0x21 * 4, FarPtr::new(ROM_SEGMENT, DOS_ROM_OFFSET + 4));
        let regs = &mut pc.cpu.regs;
        regs.set_cs_ip(PROGRAM);
        regs.set_ss_sp(FarPtr::new(PROGRAM.segment, 0xFFFE));
        regs.set_ds(PROGRAM.segment);
        regs.set_es(PROGRAM.segment);
        regs.set_flags(0x0202);
        Self {
            pc,
            host: FakeHost { call_cost: MILLISECOND / 10, ..FakeHost::default() },
            reports: Vec::new(),
        }
    }

    /// Loads NASM source whose lines may also be parted by `|`.
    pub fn with(config: &PcConfig, source: &str) -> Self {
        let directory = tempfile::tempdir().unwrap();
        let source = format!("{MACROS}{}\nint 20h\nold: dd 0\n", source.replace('|', "\n"));
        std::fs::write(directory.path().join("test.asm"), source).unwrap();
        assert!(
            Command::new("nasm")
                .arg("test.asm")
                .current_dir(&directory)
                .status()
                .unwrap()
                .success()
        );
        let mut rig = Self::bare(config);
        rig.pc
            .cpu
            .memory
            .write(PROGRAM.linear(), &std::fs::read(directory.path().join("test")).unwrap());
        rig
    }

    pub fn new(source: &str) -> Self {
        Self::with(&config(), source)
    }

    pub fn keys(mut self, script: &str) -> Self {
        self.pc.key_stack_mut().push(&parse_key_script(script, CodePage::Us437).unwrap());
        self
    }

    pub fn input(mut self, bytes: &[u8]) -> Self {
        self.host.input.extend(bytes);
        self
    }

    /// Adds events from a user, who comes at a time.
    pub fn user(mut self, time: u64, events: impl IntoIterator<Item = HostEvent>) -> Self {
        self.host.has_keyboard = true;
        self.host.events.extend(events.into_iter().map(|event| (time, event)));
        self
    }

    /// Runs for some instructions. `None` if the program is still going.
    pub fn run_for(&mut self, instructions: u64) -> Option<Result<(), Fault>> {
        let until = self.pc.cpu.instructions() + instructions;
        loop {
            let outcome = match self.pc.run(&mut self.host, until) {
                Event::Budget => return None,
                Event::Slice | Event::Cpu(_) | Event::Interrupt(_) => Ok(()),
                Event::Trap(EXIT) => return Some(Ok(())),
                Event::Trap(REPORT) => {
                    self.reports.push(self.pc.cpu.regs.ax());
                    self.pc.note_work();
                    Ok(())
                }
                Event::Trap(id) => self.pc.bios_trap(id, &mut self.host),
                Event::Fault(fault) => Err(fault),
            };
            if outcome.is_err() {
                return Some(outcome);
            }
        }
    }

    pub fn try_run(&mut self) -> Result<(), Fault> {
        self.run_for(200_000_000).expect("the program ends")
    }

    pub fn run(mut self) -> Self {
        self.try_run().unwrap();
        self.pc.finish_sound(&mut self.host);
        self
    }

    /// Machine time since power-on.
    pub fn uptime(&mut self) -> u64 {
        self.pc.local_time(&mut self.host) - config().start
    }
}
