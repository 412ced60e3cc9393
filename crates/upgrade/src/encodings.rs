//! The stored form of the configuration, and of what passes to or from the host.

use rundos_cpu::{CpuConfig, Engine, Model};
use rundos_dos::{Config, Driver, Services, Version};
use rundos_pc::{
    Action, HostEvent, KeyItem, Readiness, SeekOrigin, StopRequest, Stream, StreamError,
};
use rundos_release::Release;
use rundos_roms::CodePage;

use crate::wire::{Wire, wire_as, wire_enum, wire_struct};

wire_struct!(Config: cpu memory_kib version code_page start counted_clock mips terminals
    mirror_output keys drivers directory environment program tail;
    release = Release::FIRST, services = Services::default());
wire_as!(CpuConfig, (Model, bool), |cpu| (cpu.model, cpu.fpu), |(model, fpu)| {
    Some(CpuConfig { model, fpu, engine: Engine::fastest() })
});
wire_enum!(Model: 0 I8086, 1 I186, 2 I286, 3 I386, 4 I486, 5 I586);
wire_struct!(Version: major minor);
wire_as!(CodePage, u16, |page| page.number(), CodePage::from_number);
wire_struct!(Driver: name line image);
wire_enum!(KeyItem: 0 Key(word), 1 NoKey, 2 Delay(ticks), 3 Flush, 4 AwaitText(text),
    5 Chord { scan held });

/// Whether the command line could have given this configuration.
pub fn is_sound(config: &Config) -> bool {
    (32..=640).contains(&config.memory_kib)
        && config.mips.is_none_or(|mips| mips.is_finite() && mips > 0.0)
        && config.services.memory.extended_mib <= 1024
        && config.start < 1 << 62
}

wire_enum!(Action: 0 Spend(nanos), 1 Pace(cost), 2 TakeEvents, 3 Pump { idle }, 4 Interrupt, 5 Doze,
    6 Wake, 7 Report, 8 AskForKey, 9 AskForMoreKeys, 10 WatchRing, 11 EndInput, 12 EndHalt);

wire_enum!(Stream: 0 Input, 1 Output, 2 Error, 3 Serial(port), 4 Printer(port));
wire_enum!(Readiness<T>: 0 Ready(value), 1 Pending, 2 End);
wire_enum!(StreamError: 0 Closed, 1 Unattached, 2 Failed);
wire_enum!(SeekOrigin: 0 Start, 1 Current, 2 End);
wire_enum!(StopRequest: 0 TimedOut, 1 Interrupted, 2 Signal(number));
wire_enum!(HostEvent: 0 Typed(word), 1 Key { scan pressed character }, 2 Mouse { x y buttons },
    3 Stop(request));
