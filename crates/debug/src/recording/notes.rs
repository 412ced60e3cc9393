//! What the log holds for the tools and the user, and its bytes. No number here ever changes its
//! meaning.

use std::borrow::Cow;

use rundos_cpu::log::{Put, Reader};
use rundos_cpu::{FarPtr, Registers};
use rundos_dos::calls::{Call, CallOutcome, CallSite};
use rundos_dos::tables::Psp;
use rundos_dos::{DosError, DpmiNotice, Exit, ExitKind, Location};
use rundos_fs::ShortName;
use rundos_pc::{Output, SeekOrigin, Stream};
use rundos_roms::CodePage;
use rundos_sound::Batch;

use super::sound;
use crate::debuggee::OpenFile;
use crate::escape::printable;
use crate::{Ending, StopCause};

const STREAMS: [Stream; 3] = [Stream::Input, Stream::Output, Stream::Error];
const ORIGINS: [SeekOrigin; 3] = [SeekOrigin::Start, SeekOrigin::Current, SeekOrigin::End];
const EXIT_KINDS: [ExitKind; 4] =
    [ExitKind::Normal, ExitKind::CtrlC, ExitKind::CriticalError, ExitKind::Resident];

/// Something that the machine did to the host, and that a replay does again.
pub(crate) enum Shown<'a> {
    Write(Stream, &'a [u8]),
    Seek(Stream, SeekOrigin, i64),
    Truncate(Stream),
    Signal(Output),
    Sound(Cow<'a, Batch>),
    Message(&'a str),
    /// Time has passed, and the screen is offered.
    Screen,
}

/// Something that the kernel knows outside guest memory, and that has changed.
pub(crate) enum Fact {
    CodePage(CodePage),
    ProtectedCaller(Option<Registers>),
    ClientEnd(u32),
    /// By its number in the system file table.
    OpenFile(u8, Option<OpenFile>),
}

/// A [`DpmiNotice`], whose values may have to be kept somewhere.
pub(crate) struct DpmiNote<'a> {
    notice: DpmiNotice<'a>,
    values: [Cow<'a, [(&'a str, u32)]>; 2],
}

impl<'a> DpmiNote<'a> {
    pub fn new(notice: DpmiNotice<'a>) -> Self {
        Self { notice, values: [notice.arguments.into(), notice.results.into()] }
    }

    pub fn notice(&self) -> DpmiNotice<'_> {
        DpmiNotice { arguments: &self.values[0], results: &self.values[1], ..self.notice }
    }
}

/// The first ten are the notices of [`rundos_dos::Observer`].
pub(crate) enum Note<'a> {
    CallEntered(CallSite),
    CallFinished(CallSite, CallOutcome),
    InterruptEntered(u8),
    InterruptFinished(u8),
    /// With its host path.
    PathResolved(Cow<'a, Location>, &'a str),
    FileRead(Cow<'a, Location>, usize),
    FileWritten(Cow<'a, Location>, usize),
    ProgramLoaded {
        location: Cow<'a, Location>,
        psp: Option<u16>,
        segment: u16,
    },
    ProcessEnded(u16, Exit),
    Dpmi(DpmiNote<'a>),
    Shown(Shown<'a>),
    Fact(Fact),
    /// For [`rundos_pc::ScreenReplica`].
    Video(&'a [u8]),
    Exited(Exit),
    Stopped(StopCause, Cow<'a, str>),
}

pub(super) fn index_in<T: PartialEq>(list: &[T], item: T) -> u8 {
    list.iter().position(|known| *known == item).unwrap_or_default() as u8
}

pub(super) fn one_of<T: Copy>(list: &[T], input: &mut Reader) -> Option<T> {
    list.get(usize::from(input.u8()?)).copied()
}

fn put_optional(out: &mut Vec<u8>, value: Option<u16>) -> &mut Vec<u8> {
    out.count(value.map_or(0, |value| u64::from(value) + 1))
}

fn optional(input: &mut Reader) -> Option<Option<u16>> {
    input.count()?.checked_sub(1).map(u16::try_from).transpose().ok()
}

fn text<'a>(input: &mut Reader<'a>) -> Option<&'a str> {
    str::from_utf8(input.counted()?).ok()
}

/// Text that is printed as it is.
fn word<'a>(input: &mut Reader<'a>) -> Option<&'a str> {
    text(input).filter(|word| !word.contains(char::is_control))
}

pub(super) fn put_location<'a>(out: &'a mut Vec<u8>, location: &Location) -> &'a mut Vec<u8> {
    let out = out.u8(location.drive).count(location.names.len() as u64);
    location.names.iter().fold(out, |out, name| out.raw(&name.0))
}

fn location<'a>(input: &mut Reader) -> Option<Cow<'a, Location>> {
    let (drive, depth) = (input.u8()?, input.count().filter(|&depth| depth <= 256)?);
    let names = (0..depth).map(|_| input.array().map(ShortName)).collect::<Option<_>>()?;
    Some(Cow::Owned(Location { drive, names }))
}

fn put_exit(out: &mut Vec<u8>, exit: Exit) -> &mut Vec<u8> {
    out.u8(exit.code).u8(index_in(&EXIT_KINDS, exit.kind))
}

fn exit(input: &mut Reader) -> Option<Exit> {
    Some(Exit { code: input.u8()?, kind: one_of(&EXIT_KINDS, input)? })
}

/// The call is found again by its registers: there was none, the usual one, or that of function 5D00h.
fn put_site<'a>(out: &'a mut Vec<u8>, site: &CallSite, now: &Registers) -> &'a mut Vec<u8> {
    let is_usual = |call| Call::find(site.registers.ax()).is_some_and(|it| std::ptr::eq(it, call));
    out.u8(site.call.map_or(0, |call| if is_usual(call) { 1 } else { 2 }));
    out.registers(&site.registers, now).u32(site.caller.to_u32()).u16(site.process.0)
}

fn site(input: &mut Reader, now: &Registers) -> Option<CallSite> {
    let find = one_of::<fn(u16) -> _>(&[|_| None, Call::find, Call::find_for_server], input)?;
    let registers = input.registers(now)?;
    let (caller, process) = (FarPtr::from_u32(input.u32()?), Psp(input.u16()?));
    Some(CallSite { call: find(registers.ax()), registers, caller, process })
}

fn put_dpmi<'a>(out: &'a mut Vec<u8>, notice: &DpmiNotice) -> &'a mut Vec<u8> {
    out.counted(notice.name.as_bytes()).u16(notice.caller.0).u32(notice.caller.1);
    put_optional(put_optional(out, notice.function), notice.error);
    [notice.arguments, notice.results].into_iter().fold(out, |out, values| {
        let out = out.u8(values.len() as u8);
        values.iter().fold(out, |out, (name, value)| out.counted(name.as_bytes()).u32(*value))
    })
}

fn dpmi<'a>(input: &mut Reader<'a>) -> Option<DpmiNote<'a>> {
    let (name, caller) = (word(input)?, (input.u16()?, input.u32()?));
    let (function, error) = (optional(input)?, optional(input)?);
    let mut values = || -> Option<Cow<'a, [_]>> {
        (0..input.u8()?).map(|_| Some((word(input)?, input.u32()?))).collect()
    };
    let notice = DpmiNotice { name, function, caller, arguments: &[], results: &[], error };
    Some(DpmiNote { notice, values: [values()?, values()?] })
}

impl<'a> Note<'a> {
    /// `None` for an ending that is not the run's own.
    pub fn of_ending(ending: &'a Ending) -> Option<Self> {
        match ending {
            Ending::Exited(exit) => Some(Self::Exited(*exit)),
            Ending::Stopped(cause, message) => Some(Self::Stopped(*cause, message.into())),
            Ending::Replay(..) | Ending::Abandoned => None,
        }
    }

    /// Registers are stored as their difference from the processor's, which are `now`.
    #[inline(always)]
    pub(super) fn put(&self, now: &Registers, out: &mut Vec<u8>) {
        let stream = |stream: &Stream| index_in(&STREAMS, *stream);
        match self {
            Self::CallEntered(site) => put_site(out.u8(1), site, now),
            Self::CallFinished(site, outcome) => {
                put_site(out.u8(2), site, now);
                match outcome {
                    CallOutcome::Returned(registers) => out.u8(0).registers(registers, now),
                    CallOutcome::Failed(error) => out.u8(1).u16(error.code()),
                    CallOutcome::Left => out.u8(2),
                    CallOutcome::Interrupted => out.u8(3),
                }
            }
            Self::InterruptEntered(vector) => out.u8(3).u8(*vector),
            Self::InterruptFinished(vector) => out.u8(4).u8(*vector),
            Self::PathResolved(at, host) => put_location(out.u8(5), at).counted(host.as_bytes()),
            Self::FileRead(at, count) => put_location(out.u8(6), at).u32(*count as u32),
            Self::FileWritten(at, count) => put_location(out.u8(7), at).u32(*count as u32),
            Self::ProgramLoaded { location, psp, segment } => {
                put_optional(put_location(out.u8(8), location), *psp).u16(*segment)
            }
            Self::ProcessEnded(psp, exit) => put_exit(out.u8(9).u16(*psp), *exit),
            Self::Dpmi(note) => put_dpmi(out.u8(10), &note.notice()),
            Self::Shown(Shown::Write(to, bytes)) => out.u8(16).u8(stream(to)).counted(bytes),
            Self::Shown(Shown::Seek(to, origin, offset)) => {
                out.u8(17).u8(stream(to)).u8(index_in(&ORIGINS, *origin)).count(*offset as u64)
            }
            Self::Shown(Shown::Truncate(to)) => out.u8(18).u8(stream(to)),
            Self::Shown(Shown::Signal(Output::CodePage(page))) => out.u8(19).u16(page.number()),
            Self::Shown(Shown::Sound(batch)) => sound::put(out.u8(28), batch),
            Self::Shown(Shown::Signal(Output::AwaitsInput)) => out,
            Self::Shown(Shown::Message(message)) => out.u8(21).counted(message.as_bytes()),
            Self::Shown(Shown::Screen) => out.u8(22),
            Self::Video(bytes) => out.u8(23).counted(bytes),
            Self::Fact(Fact::CodePage(page)) => out.u8(32).u16(page.number()),
            Self::Fact(Fact::ProtectedCaller(None)) => out.u8(33),
            Self::Fact(Fact::ProtectedCaller(Some(caller))) => out.u8(34).registers(caller, now),
            Self::Fact(Fact::ClientEnd(end)) => out.u8(35).u32(*end),
            Self::Fact(Fact::OpenFile(number, file)) => match file {
                None => out.u8(36).u8(*number),
                Some(OpenFile::File(at)) => put_location(out.u8(37).u8(*number), at),
                Some(OpenFile::Stream(of)) => out.u8(38).u8(*number).u8(stream(of)),
            },
            Self::Exited(exit) => put_exit(out.u8(48), *exit),
            Self::Stopped(cause, message) => {
                let cause = serde_json::to_vec(cause).expect("it is plain data");
                out.u8(49).counted(&cause).counted(message.as_bytes())
            }
        };
    }

    #[inline]
    pub(super) fn take(now: &Registers, input: &mut Reader<'a>) -> Option<Self> {
        let output = |input: &mut Reader| one_of(&STREAMS, input).filter(|&it| it != Stream::Input);
        let page = |input: &mut Reader| CodePage::from_number(input.u16()?);
        let open = |number, file| Self::Fact(Fact::OpenFile(number, file));
        Some(match input.u8()? {
            1 => Self::CallEntered(site(input, now)?),
            2 => Self::CallFinished(
                site(input, now)?,
                match input.u8()? {
                    0 => CallOutcome::Returned(input.registers(now)?),
                    1 => CallOutcome::Failed(
                        DosError::from_code(input.u16()?).unwrap_or(DosError::GeneralFailure),
                    ),
                    2 => CallOutcome::Left,
                    3 => CallOutcome::Interrupted,
                    _ => return None,
                },
            ),
            3 => Self::InterruptEntered(input.u8()?),
            4 => Self::InterruptFinished(input.u8()?),
            5 => Self::PathResolved(location(input)?, text(input)?),
            6 => Self::FileRead(location(input)?, input.u32()? as usize),
            7 => Self::FileWritten(location(input)?, input.u32()? as usize),
            8 => Self::ProgramLoaded {
                location: location(input)?,
                psp: optional(input)?,
                segment: input.u16()?,
            },
            9 => Self::ProcessEnded(input.u16()?, exit(input)?),
            10 => Self::Dpmi(dpmi(input)?),
            16 => Self::Shown(Shown::Write(output(input)?, input.counted()?)),
            17 => Self::Shown(Shown::Seek(
                output(input)?,
                one_of(&ORIGINS, input)?,
                input.count()? as i64,
            )),
            18 => Self::Shown(Shown::Truncate(output(input)?)),
            19 => Self::Shown(Shown::Signal(Output::CodePage(page(input)?))),
            // A tone of the speaker. With no time to it, there is nothing to play.
            20 => input.u32().map(|_| Self::Shown(Shown::Sound(Cow::default())))?,
            21 => Self::Shown(Shown::Message(text(input)?)),
            22 => Self::Shown(Shown::Screen),
            23 => Self::Video(input.counted()?),
            28 => Self::Shown(Shown::Sound(Cow::Owned(sound::take(input)?))),
            32 => Self::Fact(Fact::CodePage(page(input)?)),
            33 => Self::Fact(Fact::ProtectedCaller(None)),
            34 => Self::Fact(Fact::ProtectedCaller(Some(input.registers(now)?))),
            35 => Self::Fact(Fact::ClientEnd(input.u32()?)),
            36 => open(input.u8()?, None),
            37 => open(input.u8()?, Some(OpenFile::File(location(input)?.into_owned()))),
            38 => open(input.u8()?, Some(OpenFile::Stream(one_of(&STREAMS, input)?))),
            48 => Self::Exited(exit(input)?),
            49 => Self::Stopped(
                serde_json::from_slice(input.counted()?).ok()?,
                printable(text(input)?).into(),
            ),
            _ => return None,
        })
    }
}
