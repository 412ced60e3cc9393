//! The mouse driver's state in a program's buffer: functions 16h and 17h.

use super::{Handler, Mouse};

/// Stands for the edge of the screen.
const NO_LIMIT: i16 = i16::MIN;

impl Handler {
    fn words(&mut self) -> [&mut u16; 3] {
        [&mut self.events, &mut self.address.segment, &mut self.address.offset]
    }
}

impl Mouse {
    /// Shows each word of the state in turn to `visit`, which may change it.
    pub(super) fn visit_state(&mut self, mut visit: impl FnMut(&mut u16)) {
        visit(&mut self.hidden);
        self.handler.words().into_iter().for_each(&mut visit);
        self.pointer.text_masks.iter_mut().for_each(&mut visit);
        let mut signed = |value: i16| {
            let mut word = value.cast_unsigned();
            visit(&mut word);
            word.cast_signed()
        };
        for axis in &mut self.axes {
            axis.position = signed(axis.position);
            axis.low = signed(axis.low);
            axis.high = Some(signed(axis.high.unwrap_or(NO_LIMIT))).filter(|&to| to != NO_LIMIT);
            axis.mickeys_per_8_pixels = signed(axis.mickeys_per_8_pixels);
        }
        let (x, y) = self.pointer.hot_spot;
        self.pointer.hot_spot = (signed(x as i16).into(), signed(y as i16).into());
        self.pointer.graphics_masks.as_flattened_mut().iter_mut().for_each(&mut visit);
        self.alternates.iter_mut().flat_map(Handler::words).for_each(&mut visit);
        self.sensitivity.iter_mut().chain([&mut self.page]).for_each(&mut visit);
    }
}
