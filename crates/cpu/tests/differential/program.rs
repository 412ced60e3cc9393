//! Random programs that look enough like real ones to loop, call and return, and get hot.

use fastrand::Rng;
use rundos_cpu::Model;

use crate::protected;

pub const ORIGIN: u16 = 0x100;
/// Where the generated code keeps far pointers.
const POINTERS: u16 = 0xE000;

/// Where a program lies, and in which mode.
#[derive(Clone, Copy, Debug)]
pub struct World {
    pub model: Model,
    pub protected: bool,
    /// 32-bit code.
    pub big: bool,
    pub cs: u16,
    pub base: u32,
}

pub struct Generator<'a> {
    pub rng: &'a mut Rng,
    pub world: World,
    code: Vec<u8>,
    /// Offsets of instructions, and of the constants in them.
    starts: Vec<u16>,
    constants: Vec<u16>,
    /// Offsets of routines, and whether they return far.
    routines: Vec<(u16, bool)>,
    /// One instruction in this many is an unruly one.
    calm: u32,
    /// One in this many has the other operand size, and a third as many the other address size.
    plain: u32,
    calculates: bool,
}

/// A word that is often at some edge.
pub fn word(rng: &mut Rng) -> u16 {
    match rng.u8(..8) {
        0 => rng.u16(..4),
        1 => 0xFFFF - rng.u16(..6),
        2 => 0x7FFF + rng.u16(..2),
        3 => rng.u16(..40),
        _ => rng.u16(..),
    }
}

/// A segment that often meets the code, the device window, the ROM or the top of memory.
pub fn segment(rng: &mut Rng, world: World) -> u16 {
    let code = world.cs;
    match rng.u8(..12) {
        _ if world.protected => protected::selector(rng),
        0..4 => code,
        4 => code.wrapping_sub(rng.u16(..32)),
        5 => [0x9800, 0x9FFF, 0xA000, 0xE800, 0xF000, 0xF800, 0xFFFF][rng.usize(..7)],
        _ => rng.u16(0x3000..0x8000),
    }
}

impl<'a> Generator<'a> {
    /// Gives the code, and the offset of its main loop.
    pub fn program(rng: &'a mut Rng, world: World) -> (Vec<u8>, u16) {
        let calm = [8, 40, 300][rng.usize(..3)];
        let (code, starts, constants, routines) = Default::default();
        let (plain, calculates) = ([2, 5, 20][rng.usize(..3)], rng.u8(..3) == 0);
        let mut this =
            Self { rng, world, code, starts, constants, routines, calm, plain, calculates };
        for _ in 0..this.rng.u8(..5) {
            this.routine();
        }
        let main = this.here();
        for _ in 0..this.rng.u8(1..6) {
            this.body(2);
        }
        this.relative(0xE9, main);
        (this.code, main)
    }

    fn here(&self) -> u16 {
        ORIGIN + self.code.len() as u16
    }

    pub fn one_in(&mut self, count: u32) -> bool {
        self.rng.u32(..count) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    pub fn emit(&mut self, bytes: &[u8]) {
        self.code.extend(bytes);
    }

    /// Bytes in an offset or an operand that has no prefix.
    fn natural(&self) -> u16 {
        if self.world.big { 4 } else { 2 }
    }

    fn emit_word(&mut self, opcode: &[u8], value: impl Into<u32>) {
        self.emit(opcode);
        self.emit(&value.into().to_le_bytes()[..self.natural().into()]);
    }

    /// An instruction with an operand at a fixed offset.
    pub fn direct(&mut self, opcode: &[u8], field: u8, offset: u16) {
        self.emit(opcode);
        self.emit_word(&[field << 3 | if self.world.big { 5 } else { 6 }], offset);
    }

    fn relative(&mut self, opcode: u8, target: u16) {
        let next = self.here() + 1 + self.natural();
        self.emit_word(&[opcode], u32::from(target).wrapping_sub(next.into()));
    }

    /// Sometimes emits the prefix for the other size, and says whether the size is then 32 bits.
    fn size_prefix(&mut self, prefix: u8, rarity: u32) -> bool {
        let other = self.world.model >= Model::I386 && self.one_in(rarity);
        self.emit(&[prefix][..other.into()]);
        other != self.world.big
    }

    fn constant(&mut self, bytes: usize) {
        self.constants.push(self.here());
        let high = if self.rng.bool() { word(self.rng) } else { 0 };
        let value = u32::from(word(self.rng)) | u32::from(high) << 16;
        self.emit(&value.to_le_bytes()[..bytes]);
    }

    /// A register that is seldom SP.
    fn register(&mut self) -> u8 {
        if self.one_in(self.calm) { 4 } else { self.pick(&[0, 0, 1, 2, 3, 5, 6, 7]) }
    }

    pub fn operand(&mut self, reg: u8, wide_address: bool) {
        let (mode, rm) = match self.rng.u8(..8) {
            0..3 => (3, self.register()),
            3 => (1, 6 - u8::from(wide_address)),
            4 => (0, 6 - u8::from(wide_address)),
            5 if wide_address => (self.rng.u8(..2), 4),
            _ => (self.rng.u8(..3), self.rng.u8(..8)),
        };
        self.emit(&[mode << 6 | reg << 3 | rm]);
        let mut base = rm;
        if wide_address && mode != 3 && rm == 4 {
            let index = if self.rng.bool() { 0x24 } else { self.rng.u8(..) };
            self.emit(&[index]);
            base = index & 7;
        }
        match (mode, base, wide_address) {
            (1, ..) => self.constant(1),
            (0, 6, false) | (2, _, false) => self.constant(2),
            (0, 5, true) | (2, _, true) => {
                self.constant(2);
                self.emit(&[0, 0]);
            }
            _ => {}
        }
    }

    fn routine(&mut self) {
        let (start, far, framed) = (self.here(), self.rng.bool(), self.rng.bool());
        let later = self.world.model > Model::I8086;
        let prefix: &[u8] =
            if self.world.model >= Model::I386 && self.one_in(self.plain) { &[0x66] } else { &[] };
        let room = self.rng.u8(..4) * 4;
        if framed && later && self.rng.bool() {
            let level = self.pick(&[0, 0, 2]);
            self.emit(&[prefix, &[0xC8, room, 0, level]].concat());
        } else if framed {
            self.emit(
                &[prefix, &[0x55], prefix, &[0x89, 0xE5], prefix, &[0x83, 0xEC, room]].concat(),
            );
        }
        self.body(1);
        match self.rng.u8(..3) {
            _ if !framed => {}
            0 if later => self.emit(&[prefix, &[0xC9]].concat()),
            1 => self.emit(&[prefix, &[0x89, 0xEC], prefix, &[0x5D]].concat()),
            _ => self.emit(&[prefix, &[0x83, 0xC4, room], prefix, &[0x5D]].concat()),
        }
        match (far, self.rng.u8(..6)) {
            (false, 0) => self.emit(&[0x59, 0xFF, 0xE1]),
            (true, 0) => {
                self.direct(&[0x8F], 0, POINTERS);
                self.direct(&[0x8F], 0, POINTERS + self.natural());
                self.direct(&[0xFF], 5, POINTERS);
            }
            (_, 1) => self.emit(&[0xC2 + 8 * u8::from(far), 2, 0]),
            _ => self.emit(&[0xC3 + 8 * u8::from(far)]),
        }
        self.routines.push((start, far));
    }

    /// Calls with the other operand size, and leaves the routine in the middle of the code.
    fn odd_call(&mut self) {
        let (far, size) = (self.rng.bool(), usize::from(6 - self.natural()));
        self.emit(&[0x66, 0x0E][..2 * usize::from(far)]);
        self.emit(&[0x66, 0xE8, 2, 0, 0, 0][..2 + size]);
        self.emit(&[0xEB, 2, 0x66, 0xC3 + 8 * u8::from(far)]);
    }

    fn call(&mut self) {
        if self.world.model >= Model::I386 && self.one_in(2 * self.plain) {
            return self.odd_call();
        }
        let Some((target, far)) = self.rng.choice(&self.routines).copied() else { return };
        match (far, self.rng.u8(..3)) {
            (false, 0) => {
                self.emit_word(&[0xBB], target);
                self.emit(&[0xFF, 0xD3]);
            }
            (false, _) => self.relative(0xE8, target),
            (true, 0) => {
                self.emit(&[0x0E]);
                self.relative(0xE8, target);
            }
            (true, 1) => {
                let pointer = POINTERS + 8;
                self.direct(&[0xC7], 0, pointer);
                self.emit_word(&[], target);
                self.direct(&[0x8C], 1, pointer + self.natural());
                self.direct(&[0xFF], 3, pointer);
            }
            // The same routine under another CS.
            (true, _) => {
                let shift = self.rng.u16(..2);
                self.constants.push(self.here() + 1);
                self.emit_word(&[0x9A], target - 16 * shift);
                let step = if self.world.protected {
                    protected::SHIFTED_CODE - protected::CODE
                } else {
                    1
                };
                self.emit(&self.world.cs.wrapping_add(step * shift).to_le_bytes());
            }
        }
    }

    fn body(&mut self, depth: u8) {
        for _ in 0..self.rng.u8(1..9) {
            self.starts.push(self.here());
            match self.rng.u8(..20) {
                0..3 if depth > 0 => self.skip(depth),
                3 if depth > 0 => self.repeat(depth),
                4 if depth > 0 => {
                    let (first, second) = (self.register(), self.register());
                    let [push, pop] =
                        if self.one_in(5) { [0x60, 0x61] } else { [0x50 + first, 0x58 + second] };
                    let other_size = self.size_prefix(0x66, self.plain) != self.world.big;
                    self.emit(&[push]);
                    self.body(depth - 1);
                    self.emit(&[0x66, pop][usize::from(!other_size)..]);
                }
                5 => self.call(),
                6..12 if self.calculates => self.calculation(),
                _ if self.one_in(self.calm) => self.unruly(),
                _ => self.instruction(),
            }
        }
    }

    fn skip(&mut self, depth: u8) {
        let condition = 0x70 + self.rng.u8(..16);
        let opcode =
            self.pick(&[condition, condition, condition, condition, 0xE0, 0xE1, 0xE3, 0xEB]);
        self.size_prefix(0x66, 5 * self.plain);
        self.size_prefix(0x67, self.plain);
        self.emit(&[opcode, 0]);
        let after = self.code.len();
        self.body(depth - 1);
        self.code[after - 1] = i8::try_from(self.code.len() - after).unwrap_or(0) as u8;
    }

    fn repeat(&mut self, depth: u8) {
        let (count, opcode) = (self.rng.u16(1..9), self.pick(&[0xE0, 0xE1, 0xE2, 0xE2]));
        self.emit_word(&[0xB9], count);
        let start = self.code.len();
        self.emit(&[0x51]);
        self.body(depth - 1);
        self.emit(&[0x59]);
        let back = i8::try_from(start as isize - self.code.len() as isize - 2).unwrap_or(0);
        self.emit(&[opcode, back as u8]);
    }

    /// Changes code, the stack, segments or the flow of control with no regard for sense.
    fn unruly(&mut self) {
        let (any, constant) = (self.rng.u8(..), self.rng.choice(&self.constants).copied());
        let start = self.rng.choice(&self.starts).copied().unwrap_or(ORIGIN);
        // In protected mode GS starts as an alias of CS.
        let code = if self.world.protected && any > 20 { 0x65 } else { 0x2E };
        match self.rng.u8(..12) {
            0..4 => {
                let opcode = self.pick(&[0x88, 0x89, 0x89, 0x01]);
                self.direct(&[code, opcode], 0, constant.unwrap_or(start));
            }
            4 => self.direct(&[code, 0x30], 0, start),
            5 => {
                self.direct(&[code, 0x88], 0, self.here() + 3 + self.natural() + u16::from(any & 3))
            }
            6 => self.relative(0xE9, start),
            7 => self.emit(&[0xCD, any]),
            8 => self.emit(&[0x50, 0x9D]),
            9 => {
                let (value, register) =
                    (segment(self.rng, self.world), self.pick(&[0xC0, 0xD0, 0xD8]));
                self.emit_word(&[0xB8], value);
                self.emit(&[0x8E, register]);
            }
            _ => {
                let more = self.rng.u32(..).to_le_bytes();
                self.emit(&[any]);
                self.emit(&more[..usize::from(any & 3)]);
            }
        }
    }

    fn instruction(&mut self) {
        let modern = self.world.model >= Model::I386;
        let overrides = [0x26, 0x2E, 0x36, 0x3E, 0x64, 0x65];
        let prefix = self.pick(&overrides[..if modern { 6 } else { 4 }]);
        if self.one_in(6) {
            self.emit(&[prefix]);
        }
        let (wide, wide_address) =
            (self.size_prefix(0x66, self.plain), self.size_prefix(0x67, 3 * self.plain));
        let natural = wide == self.world.big;
        let (group, word_form) = (self.rng.u8(..8), self.rng.u8(..2));
        let full = if wide { 4 } else { 2 };
        let size = if word_form == 0 { 1 } else { full };
        let reg = if word_form == 0 { group } else { self.register() };
        let (direction, later) = (2 * self.rng.u8(..2), self.world.model > Model::I8086);
        // The opcode, the ModR/M byte's middle field, and the length of the immediate.
        let (opcode, field, immediate) = match self.rng.u8(..28) {
            0..4 => (group * 8 + direction + word_form, Some(reg), 0),
            4 => (0x80 + word_form, Some(group), size),
            5 => (0x83, Some(group), 1),
            6..9 => (0x88 + direction + word_form, Some(reg), 0),
            9 => (0x84 + direction + word_form, Some(reg), 0),
            10 => (0xB0 + 8 * word_form + reg, None, size),
            11 => (0xC6 + word_form, Some(0), size),
            12 => (0x40 + 4 * direction + self.register(), None, 0),
            13 => (0xFE + word_form, Some(group & 1), 0),
            14 | 15 => (0xD0 + direction + word_form, Some(group), 0),
            16 if later => (0xC0 + word_form, Some(group), 1),
            17 => (0xF6 + word_form, Some(group), if group < 2 { size } else { 0 }),
            18 => (
                self.pick(&[0x8D, 0x8D, 0x8D, 0xC4, 0xC5, 0x63, 0xD9, 0xDF]),
                Some(self.register()),
                0,
            ),
            19 if self.world.protected && self.rng.bool() => return self.load_selector(),
            19 => (self.pick(&[0x8C, 0x8C, 0x8E]), Some(self.pick(&[0, 3])), 0),
            20 => (self.pick(&[0xA4, 0xA6, 0xAA, 0xAC, 0xAE]) + word_form, None, 0),
            21 => return self.repeated_text(word_form),
            22 if later && self.rng.bool() => (0x69, Some(self.register()), full),
            22 => {
                self.emit(&[0xFF]);
                self.operand(6, wide_address);
                self.emit(if natural { &[] } else { &[0x66] });
                (0x8F, Some(0), 0)
            }
            23 | 24 if modern => return self.two_byte_instruction(wide_address),
            25 if natural => {
                let pairs = [[0x1E, 0x07], [0x06, 0x1F], [0x9C, 0x9D], [0x9C, 0x58], [0x99, 0x90]];
                let pair = self.pick(&pairs);
                return self.emit(&pair);
            }
            26 => return self.emit(&[0x99, 0xF7, 0xF8 + (group & 1) + direction]),
            _ => {
                let moves =
                    [0x90, 0x91, 0x96, 0x98, 0x99, 0x9E, 0x9F, 0xD6, 0xD7, 0xEC, 0xED, 0xEF];
                let flags =
                    [0x27, 0x2F, 0x37, 0x3F, 0xF5, 0xF8, 0xF9, 0xFA, 0xFB, 0xFC, 0xFC, 0xFD];
                (self.pick([moves, flags].as_flattened()), None, 0)
            }
        };
        self.emit(&[opcode]);
        if let Some(field) = field {
            self.operand(field, wide_address);
        }
        if immediate > 0 {
            self.constant(immediate);
        }
    }

    fn repeated_text(&mut self, word_form: u8) {
        let (count, repeat) = (self.pick(&[3_u16, 9, 70, 200]), self.pick(&[0xF2, 0xF3]));
        let opcode = self.pick(&[0xA4, 0xA4, 0xA6, 0xAA, 0xAC, 0xAE]) + word_form;
        // The NOP takes any prefixes. DI is sometimes close to SI, for moves that overlap.
        self.emit(&[0x90]);
        if self.one_in(3) {
            let distance = self.rng.i8(-5..6) as u8;
            self.emit(&[0x8D, if self.world.big { 0x7E } else { 0x7C }, distance]);
        }
        self.emit_word(&[0xB9], count);
        self.size_prefix(0x66, self.plain);
        self.size_prefix(0x67, 3 * self.plain);
        self.emit(&[repeat, opcode]);
    }

    /// By MOV, POP, or LES and its kin.
    fn load_selector(&mut self) {
        let (selector, register) = (protected::selector(self.rng), self.pick(&[0, 0, 3, 4]));
        self.emit_word(&[0x90, 0xB8], selector);
        match self.rng.u8(..3) {
            0 => self.emit(&[0x8E, 0xC0 | register << 3]),
            1 => self.emit(&[0x50, if register == 0 { 0x07 } else { 0x1F }]),
            _ => {
                self.direct(&[0x89], 0, POINTERS + self.natural());
                self.direct(&[0xC4 + (register & 1)], 6, POINTERS);
            }
        }
    }

    fn two_byte_instruction(&mut self, wide_address: bool) {
        let set = 0x90 + self.rng.u8(..16);
        let common = [set, set, 0xAF, 0xB6, 0xB7, 0xBE, 0xBF, 0xB6, 0xBA, 0xBA];
        let bits = [0xA3, 0xAB, 0xB3, 0xBB, 0xA4, 0xA5, 0xAC, 0xAD, 0xBC, 0xBD];
        let rare = [0xB2, 0xB4, 0xB5, 0x00, 0x02, 0x03, 0xB1, 0xC1, 0xC7, 0xC8];
        let opcode = self.pick([common, common, bits, bits, rare].as_flattened());
        let reg = if opcode == 0xBA { self.rng.u8(4..8) } else { self.register() };
        if opcode == 0xC8 {
            return self.emit(&[0x0F, opcode + reg]);
        }
        self.emit(&[0x0F, opcode]);
        self.operand(reg, wide_address);
        if matches!(opcode, 0xA4 | 0xAC | 0xBA) {
            self.constant(1);
        }
    }
}
