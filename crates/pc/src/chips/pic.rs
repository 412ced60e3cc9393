//! The two 8259 interrupt controllers of an AT.

const CASCADE: u8 = 2;

#[derive(Clone, Copy, Default)]
struct Pic {
    requests: u8,
    in_service: u8,
    mask: u8,
    first_vector: u8,
    /// Bit n: initialisation word n is still to come.
    words_expected: u8,
    ends_automatically: bool,
    reads_in_service: bool,
    special_mask: bool,
}

impl Pic {
    /// The line among `requests` that may interrupt now.
    fn winner(&self, requests: u8) -> Option<u8> {
        let blocking =
            if self.special_mask { self.in_service & !self.mask } else { self.in_service };
        let line = (requests & !self.mask).trailing_zeros();
        (line < blocking.trailing_zeros()).then_some(line as u8)
    }

    fn accept(&mut self, line: u8) -> u8 {
        self.requests &= !(1 << line);
        self.in_service |= u8::from(!self.ends_automatically) << line;
        self.first_vector | line
    }

    fn command(&mut self, value: u8) {
        if value & 0x10 != 0 {
            let words_expected = 1 << 2 | (!value & 2) << 2 | (value & 1) << 4;
            *self = Self { first_vector: self.first_vector, words_expected, ..Self::default() };
        } else if value & 0x08 != 0 {
            if value & 0x02 != 0 {
                self.reads_in_service = value & 0x01 != 0;
            }
            if value & 0x40 != 0 {
                self.special_mask = value & 0x20 != 0;
            }
        } else if value & 0x60 == 0x60 {
            self.in_service &= !(1 << (value & 7));
        } else if value & 0x20 != 0 {
            self.in_service &= self.in_service.wrapping_sub(1);
        }
    }

    fn data(&mut self, value: u8) {
        match self.words_expected.trailing_zeros() {
            2 => self.first_vector = value & 0xF8,
            3 => {}
            4 => self.ends_automatically = value & 2 != 0,
            _ => self.mask = value,
        }
        self.words_expected &= self.words_expected.wrapping_sub(1);
    }
}

#[derive(Clone)]
pub struct Pics([Pic; 2]);

impl Default for Pics {
    fn default() -> Self {
        let pic = |first_vector, mask| Pic { first_vector, mask, ..Pic::default() };
        Self([pic(0x08, 0xB8), pic(0x70, 0x8C)])
    }
}

impl Pics {
    pub fn raise(&mut self, irq: u8) {
        self.0[usize::from(irq / 8)].requests |= 1 << (irq % 8);
    }

    /// Withdraws a request that the processor has not taken yet.
    pub fn lower(&mut self, irq: u8) {
        self.0[usize::from(irq / 8)].requests &= !(1 << (irq % 8));
    }

    /// Masks and ends an interrupt that nothing handles, as an AT's BIOS does.
    pub fn dismiss(&mut self, irq: u8) {
        let pic = &mut self.0[usize::from(irq / 8)];
        pic.mask |= 1 << (irq % 8);
        pic.in_service &= !(1 << (irq % 8));
    }

    pub fn is_masked(&self, irq: u8) -> bool {
        self.0[usize::from(irq / 8)].mask >> (irq % 8) & 1 != 0
    }

    pub fn is_requested(&self, irq: u8) -> bool {
        self.0[usize::from(irq / 8)].requests >> (irq % 8) & 1 != 0
    }

    pub fn is_in_service(&self, irq: u8) -> bool {
        self.0[usize::from(irq / 8)].in_service >> (irq % 8) & 1 != 0
    }

    /// The winning lines of the first controller and, if that is the cascade, of the second.
    fn winners(&self, requests: [u8; 2]) -> Option<(u8, Option<u8>)> {
        let second = self.0[1].winner(requests[1]);
        let first = self.0[0].winner(requests[0] | u8::from(second.is_some()) << CASCADE)?;
        Some((first, second.filter(|_| first == CASCADE)))
    }

    /// Whether a request on this line would reach the processor.
    pub fn would_pass(&self, irq: u8) -> bool {
        self.winners((1u16 << irq).to_le_bytes()).is_some()
    }

    pub fn has_request(&self) -> bool {
        let requests = [self.0[0].requests, self.0[1].requests];
        requests != [0, 0] && self.winners(requests).is_some()
    }

    /// Gives the processor the vector of the most urgent request.
    pub fn acknowledge(&mut self) -> Option<u8> {
        let (first, second) = self.winners([self.0[0].requests, self.0[1].requests])?;
        let vector = self.0[0].accept(first);
        Some(second.map_or(vector, |line| self.0[1].accept(line)))
    }

    pub fn read(&self, port: u16) -> u8 {
        let pic = &self.0[usize::from(port >> 7 & 1)];
        match (port & 1, pic.reads_in_service) {
            (0, true) => pic.in_service,
            (0, false) => pic.requests,
            _ => pic.mask,
        }
    }

    pub fn write(&mut self, port: u16, value: u8) {
        let pic = &mut self.0[usize::from(port >> 7 & 1)];
        if port & 1 == 0 { pic.command(value) } else { pic.data(value) }
    }
}
