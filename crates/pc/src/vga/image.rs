//! The VGA's state as bytes, for recordings. No byte ever changes its place or its meaning.

use rundos_cpu::log::{Put, Reader};
use rundos_roms::{CodePage, FontHeight};

use super::{Indexed, PLANE_BYTES, Vga};

impl<const N: usize> Indexed<N> {
    fn take(input: &mut Reader) -> Option<Self> {
        Some(Self { index: input.u8()?, values: input.array()? })
    }
}

impl Vga {
    /// Everything but the planes and the extensions.
    pub fn save_image(&self, out: &mut Vec<u8>) {
        out.u8(self.crtc.index).raw(&self.crtc.values);
        out.u8(self.sequencer.index).raw(&self.sequencer.values);
        out.u8(self.graphics.index).raw(&self.graphics.values);
        out.u8(self.attribute.index).raw(&self.attribute.values);
        out.u8(self.attribute_expects_data.into()).u8(self.attribute_shows_picture.into());
        out.u8(self.miscellaneous).u8(self.dac_mask).u32(self.latches);
        out.u16(self.dac_read_at as u16).u16(self.dac_write_at as u16);
        out.u16(self.code_page.number()).u8(self.resident_font.map_or(0, |font| font as u8));
        out.u8((!self.planes.is_empty()).into()).raw(self.dac.as_flattened());
    }

    pub fn load_image(&mut self, input: &mut Reader) -> Option<()> {
        use FontHeight::{Eight, Fourteen, Sixteen};
        (self.crtc, self.sequencer) = (Indexed::take(input)?, Indexed::take(input)?);
        (self.graphics, self.attribute) = (Indexed::take(input)?, Indexed::take(input)?);
        (self.attribute_expects_data, self.attribute_shows_picture) =
            (input.flag()?, input.flag()?);
        (self.miscellaneous, self.dac_mask, self.latches) =
            (input.u8()?, input.u8()?, input.u32()?);
        let components = self.dac.as_flattened().len();
        self.dac_read_at = usize::from(input.u16()?) % components;
        self.dac_write_at = usize::from(input.u16()?) % components;
        self.code_page = CodePage::from_number(input.u16()?)?;
        let rows = input.u8()?;
        self.resident_font = [Eight, Fourteen, Sixteen].into_iter().find(|&it| it as u8 == rows);
        self.planes.resize(if input.flag()? { PLANE_BYTES } else { 0 }, 0);
        let levels = input.0.split_off(..components)?;
        self.dac.as_flattened_mut().copy_from_slice(levels);
        self.revision += 1;
        Some(())
    }

    /// The runs of the planes that others than the processor have stored to since the last call.
    pub fn save_stores(&mut self, out: &mut Vec<u8>) {
        let stored = std::mem::take(&mut self.stored);
        let mut start = 0;
        for run in stored.chunk_by(bool::eq) {
            if run[0] {
                out.u16(start as u16).count(4 * run.len() as u64);
                out.extend(
                    self.planes[start..][..run.len()].iter().flat_map(|it| it.to_le_bytes()),
                );
            }
            start += run.len();
        }
    }

    pub fn load_stores(&mut self, input: &mut Reader) -> Option<()> {
        while !input.is_empty() {
            let (start, words) = (usize::from(input.u16()?), input.counted()?.as_chunks().0);
            let planes = self.planes.get_mut(start..start + words.len())?;
            planes.iter_mut().zip(words).for_each(|(to, from)| *to = u32::from_le_bytes(*from));
        }
        Some(())
    }
}
