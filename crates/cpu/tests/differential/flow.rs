//! The flows of an instruction cover all that it changes, and its copies are true.

use fastrand::Rng;
use rundos_cpu::flow::{Cell, Cells, Detail, Event, Mixing, Step, Trail};
use rundos_cpu::{Access, Cpu, Flag, Model, Segment, Stop, Watchpoint};

use crate::support::HashingBus;
use crate::{choose_world, restart, set_up};

fn value(cpu: &Cpu, cell: Cell) -> Option<u8> {
    match cell {
        // The vectors and the handlers are in ROM.
        Cell::Memory(address) => {
            Some(cpu.memory.read8(address)).filter(|_| (0x400..0xF_0000).contains(&address))
        }
        _ if Cells::FLAGS.iter().any(|flag| flag == cell) || cell.is_structural() => None,
        _ => cell.value(&cpu.regs),
    }
}

/// Runs one instruction, and says how many copied bytes it has checked.
fn check_step(cpu: &mut Cpu, bus: &mut HashingBus) -> usize {
    let (upcoming, mut copies) = (Step::upcoming(cpu), Vec::new());
    upcoming.flows(|flow| {
        for index in (0..flow.to.count).filter(|_| flow.mixing == Mixing::Copy) {
            let old = flow.sources(index).next().and_then(|from| value(cpu, from));
            copies.extend(old.map(|old| (flow.to.get(index), old)));
        }
    });
    let (is_repeating, stop) = (cpu.is_repeating(), cpu.run(bus, upcoming.count + 1));
    let stops: Vec<_> = std::iter::from_fn(|| cpu.take_debug_stop()).chain([stop]).collect();
    let Some(Event::Step(step)) = cpu.trail().unwrap().events().pop() else { return 0 };
    let (text, mut made) = (|| step.disassemble(cpu.model()).text, Vec::new());
    step.flows(|flow| made.extend(flow.to.iter()));
    if step.has_faulted() {
        return 0;
    }
    let written = stops.iter().filter_map(|stop| match stop {
        Stop::Watchpoint(hit) => Some(Cell::Memory(hit.address)),
        _ => None,
    });
    let registers = (0..Cell::REGISTERS).map(Cell::Register).filter(|cell| !cell.is_structural());
    let changed = registers.filter(|cell| cell.value(&step.registers) != cell.value(&cpu.regs));
    // What becomes of undefined flags is no data.
    let is_flag = |cell: &Cell| Cells::FLAGS.iter().any(|flag| flag == *cell);
    for cell in changed.filter(|cell| !is_flag(cell)).chain(written) {
        assert!(made.contains(&cell), "{} changes {cell:X?}, and makes only {made:X?}", text());
    }
    // Flows do not follow a word round the end of its segment, which only the oldest models allow.
    let is_exact = !is_repeating && cpu.model() >= Model::I286;
    let segments = |step: &Step| Segment::ALL.map(|it| step.registers.segment(it));
    // A run starts by emptying the segment registers that are not valid.
    let is_exact = is_exact && segments(&upcoming) == segments(&step);
    copies.retain(|(to, _)| is_exact && made.iter().filter(|&it| it == to).count() == 1);
    for &(to, old) in &copies {
        assert!(
            value(cpu, to).is_none_or(|new| new == old),
            "{} has not copied to {to:X?}",
            text()
        );
    }
    copies.len()
}

#[test]
fn flows_say_what_instructions_do() {
    let mut checked = 0;
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let world = choose_world(rng);
        let ((mut cpu, main), bus) = (set_up(rng, world), &mut HashingBus::default());
        cpu.stop_log();
        cpu.keep_trail(Trail::new(Detail::Steps));
        cpu.debug_mut().watchpoints.push(Watchpoint { range: 0..0x11_0000, access: Access::Write });
        for count in 0..1500 {
            if count % 50 == 0 || cpu.regs.flag(Flag::Trap) {
                cpu.regs = restart(rng, world, main);
            }
            checked += check_step(&mut cpu, bus);
        }
    }
    assert!(checked > 10_000, "{checked}");
}
