//! The bytes of a note of sound. Samples are only named: a replay has them in its memory.

use rundos_cpu::log::{Put, Reader};
use rundos_sound::{Batch, Encoding, Event, Format, Wave};

use super::notes::{index_in, one_of};

const ENCODINGS: [Encoding; 7] = [
    Encoding::Unsigned8,
    Encoding::Signed8,
    Encoding::Unsigned16,
    Encoding::Signed16,
    Encoding::Adpcm4,
    Encoding::Adpcm3,
    Encoding::Adpcm2,
];
/// Far above the bytes that DMA can play in one batch.
const MOST_SAMPLES: u64 = 4 << 20;

/// Each event has how long before the batch's end it came.
pub fn put<'a>(out: &'a mut Vec<u8>, batch: &Batch) -> &'a mut Vec<u8> {
    let out = out.count(batch.until).count(batch.events.len() as u64);
    batch.events.iter().fold(out, |out, &(time, event)| {
        let out = out.count(batch.until.saturating_sub(time));
        match event {
            Event::Speaker(Wave::Low) => out.u8(0),
            Event::Speaker(Wave::High) => out.u8(1),
            Event::Speaker(Wave::Square { period }) => out.u8(2).count(period.into()),
            Event::Speaker(Wave::Pulse { width }) => out.u8(3).count(width.into()),
            Event::Bell => out.u8(4),
            Event::Fm { register, value } => out.u8(5).u16(register).u8(value),
            Event::Direct(sample) => out.u8(6).u8(sample),
            Event::Format(Format { encoding, is_stereo, has_reference, picoseconds }) => {
                let out = out.u8(7).u8(index_in(&ENCODINGS, encoding));
                out.u8(is_stereo.into()).u8(has_reference.into()).u32(picoseconds)
            }
            Event::Samples { address, length, descends } => {
                out.u8(8).count(address.into()).count(length.into()).u8(descends.into())
            }
            Event::Volume { voice, fm } => out.u8(9).raw(&voice).raw(&fm),
            Event::Midi(byte) => out.u8(10).u8(byte),
        }
    })
}

fn event(input: &mut Reader) -> Option<Event> {
    let number = |input: &mut Reader| u32::try_from(input.count()?).ok();
    Some(match input.u8()? {
        0 => Event::Speaker(Wave::Low),
        1 => Event::Speaker(Wave::High),
        2 => Event::Speaker(Wave::Square { period: number(input)? }),
        3 => Event::Speaker(Wave::Pulse { width: number(input)? }),
        4 => Event::Bell,
        5 => Event::Fm { register: input.u16()?, value: input.u8()? },
        6 => Event::Direct(input.u8()?),
        7 => Event::Format(Format {
            encoding: one_of(&ENCODINGS, input)?,
            is_stereo: input.flag()?,
            has_reference: input.flag()?,
            picoseconds: input.u32()?,
        }),
        8 => Event::Samples {
            address: number(input)?,
            length: number(input)?,
            descends: input.flag()?,
        },
        9 => Event::Volume { voice: input.array()?, fm: input.array()? },
        10 => Event::Midi(input.u8()?),
        _ => return None,
    })
}

pub fn take(input: &mut Reader) -> Option<Batch> {
    let until = input.count()?;
    let events =
        (0..input.count()?).map(|_| Some((until.checked_sub(input.count()?)?, event(input)?)));
    let events: Vec<_> = events.collect::<Option<_>>()?;
    let bytes = events.iter().map(|(_, event)| match *event {
        Event::Samples { length, .. } => u64::from(length),
        _ => 0,
    });
    (bytes.sum::<u64>() <= MOST_SAMPLES).then_some(Batch { events, until })
}
