//! Encodes x86-64. Most guest instructions keep their opcode, so one general routine does the work.

use crate::op::Width;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Size {
    Byte,
    Word,
    Dword,
    Qword,
}

impl Size {
    pub const fn of(bytes: u32) -> Self {
        match bytes {
            1 => Self::Byte,
            2 => Self::Word,
            4 => Self::Dword,
            _ => Self::Qword,
        }
    }
}

impl From<Width> for Size {
    fn from(width: Width) -> Self {
        Self::of(width.bytes())
    }
}

/// A register by its encoding, or an opcode extension. At byte size 4 to 7 are AH to BH,
/// which no instruction with a REX prefix can name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Host(pub u8);

impl Host {
    const NEEDS_REX: u8 = 0x10;

    pub const RAX: Self = Self(0);
    pub const RCX: Self = Self(1);
    pub const RDX: Self = Self(2);
    pub const RBX: Self = Self(3);
    pub const RSP: Self = Self(4);
    pub const RBP: Self = Self(5);
    pub const RSI: Self = Self(6);
    pub const RDI: Self = Self(7);

    /// The low part of this register: for a byte, SIL and not DH.
    pub const fn low(self, width: Width) -> Self {
        if matches!(width, Width::Byte) { Self(self.0 | Self::NEEDS_REX) } else { self }
    }
}

#[derive(Clone, Copy)]
pub struct Address {
    pub base: Option<Host>,
    /// A register, and how far it is shifted left.
    pub index: Option<(Host, u8)>,
    pub displacement: i32,
}

impl Address {
    pub const fn at(base: Host, displacement: i32) -> Self {
        Self { base: Some(base), index: None, displacement }
    }

    pub const fn sum(base: Host, index: Host, displacement: i32) -> Self {
        Self { base: Some(base), index: Some((index, 0)), displacement }
    }

    pub const fn plus(self, bytes: i32) -> Self {
        Self { displacement: self.displacement + bytes, ..self }
    }
}

#[derive(Clone, Copy)]
pub enum Operand {
    Register(Host),
    Memory(Address),
}

impl From<Host> for Operand {
    fn from(register: Host) -> Self {
        Self::Register(register)
    }
}

impl From<Address> for Operand {
    fn from(address: Address) -> Self {
        Self::Memory(address)
    }
}

/// Opcodes in their word form. The byte form is one less.
pub mod opcode {
    pub const TEST: u16 = 0x85;
    pub const EXCHANGE: u16 = 0x87;
    pub const STORE: u16 = 0x89;
    pub const LOAD: u16 = 0x8B;
    pub const SHIFT_BY_CL: u16 = 0xD3;
    /// TEST, NOT, NEG, MUL, IMUL, DIV and IDIV.
    pub const GROUP_3: u16 = 0xF7;
    /// INC, DEC, CALL and JMP.
    pub const GROUP_5: u16 = 0xFF;
    pub const MULTIPLY: u16 = 0x0FAF;
    pub const EXTEND_DWORD: u16 = 0x63;
    /// MOVUPS.
    pub const LOAD_VECTOR: u16 = 0x0F10;
    pub const STORE_VECTOR: u16 = 0x0F11;
    /// Plus the condition.
    pub const MOVE_IF: u16 = 0x0F40;
    /// BT. BTS, BTR and BTC follow at distances of eight.
    pub const BIT_BY_REGISTER: u16 = 0x0FA3;
    pub const BIT_BY_CONSTANT: u16 = 0x0FBA;
    /// BSR follows.
    pub const SCAN_FORWARD: u16 = 0x0FBC;
    /// By a constant. The forms with CL follow.
    pub const DOUBLE_SHIFT_LEFT: u16 = 0x0FA4;
    pub const DOUBLE_SHIFT_RIGHT: u16 = 0x0FAC;
}

/// Condition codes.
pub mod when {
    pub const BELOW: u8 = 2;
    pub const NOT_BELOW: u8 = 3;
    pub const EQUAL: u8 = 4;
    pub const NOT_EQUAL: u8 = 5;
    pub const ABOVE: u8 = 7;
    pub const LESS: u8 = 12;
    pub const NOT_LESS: u8 = 13;
    pub const GREATER: u8 = 15;
}

/// Where a 32-bit relative target ends, as an offset into the code memory.
#[derive(Clone, Copy, Default)]
pub struct Site(pub u32);

impl Site {
    /// The bytes that send this jump to `target`, and where they go.
    pub fn aimed_at(self, target: u32) -> (u32, [u8; 4]) {
        (self.0 - 4, target.wrapping_sub(self.0).to_le_bytes())
    }
}

/// Builds code that will lie at offset `origin` of the code memory.
#[derive(Default)]
pub struct Assembler {
    pub origin: u32,
    pub code: Vec<u8>,
}

impl Assembler {
    pub fn here(&self) -> u32 {
        self.origin + self.code.len() as u32
    }

    #[inline]
    pub fn bytes<const N: usize>(&mut self, bytes: [u8; N]) {
        self.code.extend_from_slice(&bytes);
    }

    /// An instruction with a ModR/M byte, given by the opcode of its word form.
    #[inline]
    pub fn op(&mut self, size: Size, opcode: u16, reg: Host, operand: impl Into<Operand>) {
        self.encode(size, opcode - u16::from(size == Size::Byte), reg, operand.into());
    }

    fn encode(&mut self, size: Size, opcode: u16, Host(reg): Host, operand: Operand) {
        let (Host(base), Host(index)) = match operand {
            Operand::Register(register) => (register, Host::RSP),
            Operand::Memory(Address { base, index, .. }) => {
                (base.unwrap_or(Host::RBP), index.map_or(Host::RSP, |(index, _)| index))
            }
        };
        if size == Size::Word {
            self.code.push(0x66);
        }
        let rex = u8::from(size == Size::Qword) << 3
            | (reg & 8) >> 1
            | (index & 8) >> 2
            | (base & 8) >> 3;
        if rex != 0 || (reg | base) & Host::NEEDS_REX != 0 {
            self.code.push(0x40 | rex);
        }
        if opcode > 0xFF {
            self.code.push(0x0F);
        }
        let (opcode, reg, base) = (opcode as u8, (reg & 7) << 3, base & 7);
        let Operand::Memory(address) = operand else {
            return self.bytes([opcode, 0xC0 | reg | base]);
        };
        let (mode, displacement) = match address.displacement {
            _ if address.base.is_none() => (0x00, Some(Size::Dword)),
            0 if base != Host::RBP.0 => (0x00, None),
            -128..128 => (0x40, Some(Size::Byte)),
            _ => (0x80, Some(Size::Dword)),
        };
        if address.index.is_some() || address.base.is_none() || base == Host::RSP.0 {
            let scale = address.index.map_or(0, |(_, scale)| scale);
            self.bytes([opcode, mode | reg | 4, scale << 6 | (index & 7) << 3 | base]);
        } else {
            self.bytes([opcode, mode | reg | base]);
        }
        if let Some(size) = displacement {
            self.immediate(size, address.displacement as u32);
        }
    }

    #[inline]
    pub fn immediate(&mut self, size: Size, value: u32) {
        match size {
            Size::Byte => self.code.push(value as u8),
            Size::Word => self.bytes((value as u16).to_le_bytes()),
            Size::Dword | Size::Qword => self.bytes(value.to_le_bytes()),
        }
    }

    /// `reg = reg alu operand`, for the eight operations that have both directions.
    pub fn alu(&mut self, size: Size, alu: crate::op::Alu, reg: Host, operand: impl Into<Operand>) {
        self.op(size, alu as u16 * 8 + 3, reg, operand);
    }

    pub fn alu_immediate(
        &mut self,
        size: Size,
        alu: crate::op::Alu,
        operand: impl Into<Operand>,
        value: u32,
    ) {
        let signed = if size == Size::Word { (value as i16).into() } else { value as i32 };
        let (opcode, extension, immediate) = match alu {
            crate::op::Alu::Test => (opcode::GROUP_3, 0, size),
            _ if size != Size::Byte && i8::try_from(signed).is_ok() => {
                (0x83, alu as u8, Size::Byte)
            }
            _ => (0x81, alu as u8, size),
        };
        self.op(size, opcode, Host(extension), operand);
        self.immediate(immediate, value);
    }

    pub fn shift(
        &mut self,
        size: Size,
        shift: crate::op::Shift,
        operand: impl Into<Operand>,
        count: u32,
    ) {
        self.op(size, if count == 1 { 0xD1 } else { 0xC1 }, Host(shift as u8), operand);
        if count != 1 {
            self.code.push(count as u8);
        }
    }

    pub fn move_immediate(&mut self, size: Size, operand: impl Into<Operand>, value: u32) {
        match operand.into() {
            Operand::Register(Host(reg @ 0..8)) if size == Size::Dword => {
                self.code.push(0xB8 + reg)
            }
            operand => self.op(size, 0xC7, Host(0), operand),
        }
        self.immediate(size, value);
    }

    /// Loads all 32 bits of `reg` from an operand of any width.
    pub fn extend(&mut self, reg: Host, from: Width, signed: bool, operand: impl Into<Operand>) {
        let extend = if signed { 0x0FBE } else { 0x0FB6 };
        let opcode = match from {
            Width::Byte => extend,
            Width::Word => extend + 1,
            Width::Dword => opcode::LOAD,
        };
        self.op(Size::Dword, opcode, reg, operand);
    }

    pub fn lea(&mut self, size: Size, reg: Host, address: Address) {
        self.op(size, 0x8D, reg, address);
    }

    /// Copies a bit of `operand` to the carry flag.
    pub fn bit_test(&mut self, operand: impl Into<Operand>, bit: u8) {
        self.op(Size::Dword, opcode::BIT_BY_CONSTANT, Host(4), operand);
        self.code.push(bit);
    }

    pub fn set_if(&mut self, condition: u8, operand: impl Into<Operand>) {
        self.encode(Size::Byte, 0x0F90 + u16::from(condition), Host(0), operand.into());
    }

    fn short_form(&mut self, opcode: u8, Host(reg): Host) {
        if reg >= 8 {
            self.code.push(0x41);
        }
        self.code.push(opcode + (reg & 7));
    }

    /// For one of the first eight registers.
    pub fn move_wide(&mut self, Host(reg): Host, value: u64) {
        self.bytes([0x48, 0xB8 + reg]);
        self.bytes(value.to_le_bytes());
    }

    pub fn swap_bytes(&mut self, Host(reg): Host) {
        if reg >= 8 {
            self.code.push(0x41);
        }
        self.bytes([0x0F, 0xC8 + (reg & 7)]);
    }

    /// Ends an instruction with a relative target.
    pub fn displacement(&mut self) -> Site {
        self.bytes([0; 4]);
        Site(self.here())
    }

    pub fn push(&mut self, reg: Host) {
        self.short_form(0x50, reg);
    }

    pub fn pop(&mut self, reg: Host) {
        self.short_form(0x58, reg);
    }

    pub fn push_immediate(&mut self, value: u32) {
        self.code.push(0x68);
        self.immediate(Size::Dword, value);
    }

    /// Puts what LAHF gives in the second byte of `reg`, and OF in the first. PUSHF is far slower.
    pub fn read_flags(&mut self, reg: Host) {
        const OVERFLOW: u8 = 0;
        self.op(Size::Dword, opcode::LOAD, reg, Host::RAX);
        self.code.push(0x9F);
        self.set_if(OVERFLOW, Host::RAX);
        self.short_form(0x90, reg);
    }

    pub fn jump(&mut self) -> Site {
        self.bytes([0xE9, 0, 0, 0, 0]);
        Site(self.here())
    }

    pub fn call(&mut self) -> Site {
        self.bytes([0xE8, 0, 0, 0, 0]);
        Site(self.here())
    }

    pub fn jump_if(&mut self, condition: u8) -> Site {
        self.bytes([0x0F, 0x80 + condition, 0, 0, 0, 0]);
        Site(self.here())
    }

    pub fn jump_to(&mut self, target: u32) {
        let site = self.jump();
        self.aim(site, target);
    }

    pub fn call_indirect(&mut self, operand: impl Into<Operand>) {
        self.op(Size::Dword, opcode::GROUP_5, Host(2), operand);
    }

    pub fn jump_indirect(&mut self, operand: impl Into<Operand>) {
        self.op(Size::Dword, opcode::GROUP_5, Host(4), operand);
    }

    pub fn ret(&mut self, release: u8) {
        if release == 0 { self.code.push(0xC3) } else { self.bytes([0xC2, release, 0]) }
    }

    pub fn aim(&mut self, site: Site, target: u32) {
        let (at, bytes) = site.aimed_at(target);
        self.code[(at - self.origin) as usize..][..4].copy_from_slice(&bytes);
    }

    /// Makes a jump lead to the next instruction.
    pub fn land(&mut self, site: Site) {
        self.aim(site, self.here());
    }
}
