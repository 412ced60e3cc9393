//! Random coprocessor instructions, in runs that mostly keep its stack in order.

use crate::program::Generator;

/// Where the generated code keeps a control word.
const CONTROL_WORD: u16 = 0xE010;

impl Generator<'_> {
    fn escape_with_memory(&mut self, choices: &[(u8, u8)]) {
        let (escape, field) = self.pick(choices);
        self.emit(&[escape]);
        self.operand(field, self.world.big);
    }

    pub fn calculation(&mut self) {
        if self.one_in(3) {
            self.emit(&[0x9B]);
        }
        self.escape_with_memory(&[
            (0xD9, 0),
            (0xDD, 0),
            (0xDB, 0),
            (0xDF, 0),
            (0xDF, 5),
            (0xDB, 5),
        ]);
        for _ in 0..self.rng.u8(..5) {
            self.escape();
        }
        self.escape_with_memory(&[
            (0xD9, 3),
            (0xDD, 3),
            (0xDB, 3),
            (0xDF, 3),
            (0xDF, 7),
            (0xDB, 7),
        ]);
    }

    fn escape(&mut self) {
        let (escape, field, low) = (0xD8 + self.rng.u8(..8), self.rng.u8(..8), self.rng.u8(..8));
        match self.rng.u8(..16) {
            0..4 => self.escape_with_memory(&[(escape & !1, field)]),
            4 => self.escape_with_memory(&[(escape, field)]),
            5..8 => self.emit(&[0xD9, 0xE8 + low, 0xDE, 0xC1 + 8 * field]),
            8 | 9 => self.emit(&[escape, 0xC0 + 8 * field + low]),
            10 => self.emit(&[0xD9, 0xE0 + 8 * (field & 3) + low]),
            11 => self.emit(&[0xDF, 0xE0, 0x9E]),
            12 => self.emit(&[0xDB, 0xE2 + u8::from(field == 0)]),
            13 => {
                let masks = [0x3F, 0x3F, 0x32, self.rng.u16(..0x40)];
                let word = self.rng.u16(..) & !0x3F | self.pick(&masks);
                self.emit(if self.world.big { &[0x66] } else { &[] });
                self.direct(&[0xC7], 0, CONTROL_WORD);
                self.emit(&word.to_le_bytes());
                self.direct(&[0xD9], 5, CONTROL_WORD);
            }
            _ => self.emit(&[0xD8, 0xC0 + 8 * field]),
        }
    }
}
