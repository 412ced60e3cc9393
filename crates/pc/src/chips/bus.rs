//! The bus: which device gets an access, and whose deadline is next.

use super::dma::Dma;
use super::{Chips, Device, OPEN_BUS, Wires};
use crate::{Host, Pc};

/// Makes [`Chips`] with a field for each device. Calls to them are static, so a port costs no look-up.
macro_rules! devices {
    ($($name:ident: $device:ty,)*) => {
        #[derive(Clone)]
        pub struct Chips {
            pub clock: Clock,
            pub pics: pic::Pics,
            dma: dma::Dma,
            pub sound: Track,
            $(pub $name: $device,)*
            /// The A20 gate, as the ports see it.
            pub a20: bool,
            pub reset_requested: bool,
            /// The machine time at which the current slice ends.
            pub slice_ends: u64,
            /// Whether a device with a state of its own was used, which an idle program would not do.
            pub used: bool,
            pub timing: cost::Timing,
            /// Whether the run loop must look at what a port access changed.
            pub needs_attention: bool,
            pub port_log: Option<Vec<PortAccess>>,
        }

        impl Chips {
            pub fn new(config: &PcConfig) -> Self {
                Self {
                    clock: Clock::new(config),
                    pics: Default::default(),
                    dma: Default::default(),
                    sound: Default::default(),
                    $($name: Device::power_on(config),)*
                    a20: false,
                    reset_requested: false,
                    slice_ends: 0,
                    used: false,
                    timing: Default::default(),
                    needs_attention: false,
                    port_log: None,
                }
            }

            #[inline(always)]
            fn visit(&mut self, now: u64, count: u64, host: &mut dyn Host, visit: &mut impl bus::Visit) {
                let mut wires = Wires {
                    now,
                    count,
                    host,
                    clock: &mut self.clock,
                    pics: &mut self.pics,
                    dma: &mut self.dma,
                    sound: &mut self.sound,
                    a20: &mut self.a20,
                    reset_requested: &mut self.reset_requested,
                    needs_attention: &mut self.needs_attention,
                };
                $(visit.device(&mut self.$name, &mut wires);)*
            }

            /// The first deadline of the devices that have an interrupt which is `wanted`, or of the sound.
            pub fn next_deadline(&self, now: u64, wanted: impl Fn(u8) -> bool) -> Option<u64> {
                let deadline = |irqs: &[u8], due: Option<u64>| due.filter(|_| irqs.iter().any(|&irq| wanted(irq)));
                let devices = [$(deadline(<$device>::IRQS, self.$name.deadline(now))),*];
                devices.into_iter().flatten().chain(self.sound.deadline()).min()
            }

            /// Whether an interrupt that is `heard` may come with no further access.
            pub fn may_interrupt(&self, now: u64, heard: impl Fn(u8) -> bool) -> bool {
                $(self.$name.is_armed(now) && <$device>::IRQS.iter().any(|&irq| heard(irq)))||*
            }
        }
    };
}

/// Something that is done to each device in turn.
pub(super) trait Visit {
    fn device<D: Device>(&mut self, device: &mut D, wires: &mut Wires);
}

struct Read {
    port: u16,
    value: u8,
}

impl Visit for Read {
    #[inline(always)]
    fn device<D: Device>(&mut self, device: &mut D, wires: &mut Wires) {
        if D::decodes(self.port) {
            self.value &= device.read(self.port, wires);
        }
    }
}

struct Write {
    port: u16,
    value: u8,
}

impl Visit for Write {
    #[inline(always)]
    fn device<D: Device>(&mut self, device: &mut D, wires: &mut Wires) {
        if D::decodes(self.port) {
            let before = device.deadline(wires.now);
            device.write(self.port, self.value, wires);
            *wires.needs_attention |= device.deadline(wires.now) != before;
        }
    }
}

#[derive(PartialEq)]
enum Advance {
    All,
    DmaUsers,
}

impl Visit for Advance {
    #[inline(always)]
    fn device<D: Device>(&mut self, device: &mut D, wires: &mut Wires) {
        if *self == Self::All || !D::DMA_CHANNELS.is_empty() {
            let before = device.deadline(wires.now);
            device.advance(wires);
            if *self == Self::DmaUsers {
                wires.settle_dma();
            }
            *wires.needs_attention |= device.deadline(wires.now) != before;
        }
    }
}

fn is_pic(port: u16) -> bool {
    matches!(port, 0x20 | 0x21 | 0xA0 | 0xA1)
}

impl Chips {
    pub(super) fn read(&mut self, port: u16, count: u64, host: &mut dyn Host) -> u8 {
        let now = self.clock.at(count);
        self.charge_read(port, now, count);
        if is_pic(port) {
            return self.pics.read(port);
        }
        if Dma::decodes(port) {
            self.visit(now, count, host, &mut Advance::DmaUsers);
            return self.dma.read(port);
        }
        let mut read = Read { port, value: OPEN_BUS };
        self.visit(now, count, host, &mut read);
        read.value
    }

    #[inline(never)]
    pub(super) fn write(&mut self, port: u16, value: u8, count: u64, host: &mut dyn Host) {
        let now = self.clock.at(count);
        self.charge_write(port, now, count);
        if is_pic(port) {
            self.pics.write(port, value);
            self.needs_attention |= self.pics.has_request();
        } else if Dma::decodes(port) {
            self.visit(now, count, host, &mut Advance::DmaUsers);
            self.dma.write(port, value);
            self.visit(now, count, host, &mut Advance::DmaUsers);
        } else {
            self.visit(now, count, host, &mut Write { port, value });
        }
    }
}

impl Pc {
    /// Brings each device up to the present: raises the interrupts that are due, and does the DMA.
    pub(crate) fn advance_chips(&mut self, host: &mut dyn Host) {
        let (now, count) = (self.now(), self.cpu.instructions());
        let was_needed = self.chips.needs_attention;
        self.chips.visit(now, count, host, &mut Advance::All);
        self.chips.needs_attention = was_needed;
        self.settle_chips(host);
    }

    /// Does what devices could not while the processor ran. It follows a run that needed attention.
    pub(crate) fn settle_chips(&mut self, host: &mut dyn Host) {
        self.chips.dma.finish_writes(&mut self.cpu.memory);
        self.play_sound_if_due(host);
    }
}
