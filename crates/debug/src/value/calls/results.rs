//! Where each compiler leaves the result of a function.

use rundos_cpu::Cpu;
use rundos_symbols::{Format, Place, Reach, TypeId, TypeKind};

use super::routine::{Convention, Return, Routine};
use super::twin::Twin;
use crate::pointer::Pointer;
use crate::value::{Context, Outcome, Store, Value};

/// How a function is told where to put a result that no register holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Buffer {
    PushedFirst,
    PushedLast(Reach),
    InSi,
}

fn fpu_depth(cpu: &Cpu) -> usize {
    cpu.fpu().map_or(0, |fpu| (0..8).filter(|&index| !fpu.is_empty(index)).count())
}

/// Whether the coprocessor's last instruction was FSTP QWORD to a fixed address.
fn has_stored_double(cpu: &Cpu) -> bool {
    cpu.fpu().is_some_and(|fpu| fpu.last_operation().0 & 0x7FF == 0x51E)
}

impl Context<'_> {
    pub(super) fn buffer(&self, routine: &Routine, returns: TypeId) -> Option<Buffer> {
        let (ty, format) = (self.info.types.resolve(returns), self.info.format);
        let near = Some(Buffer::PushedLast(Reach::Near));
        let is_pascal = routine.convention == Convention::Pascal;
        match (&ty.kind, format) {
            (TypeKind::PascalString, _) => Some(Buffer::PushedFirst),
            (TypeKind::Float, Format::CodeView | Format::Watcom) if is_pascal => near,
            (TypeKind::Record { .. }, Format::Coff) => near,
            (TypeKind::Record { .. }, _) if matches!(ty.size, 1 | 2 | 4) => None,
            (TypeKind::Record { .. }, _) if self.returns_as_watcom(routine) => Some(Buffer::InSi),
            (TypeKind::Record { .. }, Format::Borland) if is_pascal => Some(Buffer::PushedFirst),
            (TypeKind::Record { .. }, Format::Borland) => {
                self.leaves_gap(routine).then_some(Buffer::PushedLast(Reach::Far))
            }
            (TypeKind::Record { .. }, _) if is_pascal => near,
            _ => None,
        }
    }

    /// It does so in 32-bit code even if the arguments are on the stack.
    fn returns_as_watcom(&self, routine: &Routine) -> bool {
        matches!(routine.convention, Convention::Watcom { .. })
            || routine.entry.is_wide && self.info.format == Format::Watcom
    }

    /// Whether there is room for a pointer below the arguments. Turbo C 2 has a static variable.
    fn leaves_gap(&self, routine: &Routine) -> bool {
        let mut next = if routine.returns_by == Return::Far { 6 } else { 4 };
        for parameter in routine.parameters.iter().flatten() {
            if let Place::Frame(offset) = parameter.place {
                return i64::from(offset) > next;
            }
            next += i64::from(self.info.types.resolve(parameter.ty).size.max(2));
        }
        true
    }

    /// The result as a variable in the twin that has just returned, in `room` unless it has a place.
    pub(super) fn result(
        &self,
        routine: &Routine,
        returns: TypeId,
        room: Pointer,
        twin: &mut Twin,
    ) -> Outcome<Value> {
        let (ty, registers) = (self.info.types.resolve(returns), twin.cpu().regs);
        let [ax, bx, cx, dx] = [registers.ax(), registers.bx(), registers.cx(), registers.dx()];
        let words = |words: &[u16]| words.iter().flat_map(|word| word.to_le_bytes()).collect();
        let pair: Vec<u8> = match routine.entry.is_wide {
            true => [registers.eax(), registers.edx()].map(u32::to_le_bytes).concat(),
            false => words(&[ax, dx]),
        };
        let is_watcom = self.returns_as_watcom(routine);
        let stored = |at| Ok(Value::Variable(returns, Store::Memory(at)));
        let has_pushed = fpu_depth(twin.cpu()) > fpu_depth(self.cpu());
        // Without a buffer, compilers return the address of a static variable.
        let is_far = self.usual_reach(routine) == Reach::Far && ty.kind != TypeKind::Float;
        let segment = if is_far { dx } else { twin.start.ds() };
        let own = Pointer::loaded(twin.cpu(), segment, registers.eax());
        let buffer = self.buffer(routine, returns);
        let buffer =
            buffer.filter(|&it| it != Buffer::PushedLast(Reach::Far) || own.offset == room.offset);
        let bytes = match (&ty.kind, buffer) {
            (TypeKind::Void, _) => return Ok(Value::Void),
            (TypeKind::Float, _)
                if let Some(fpu) = twin.cpu_mut().fpu_mut().filter(|_| has_pushed) =>
            {
                let value = fpu.register(0).to_f64();
                // The caller's pop, so that the next call finds the stack as it was.
                let status = fpu.status_word();
                fpu.set_tag_word(fpu.tag_word() | 3 << (2 * (status >> 11 & 7)));
                fpu.set_status_word(status & !0x3800 | status.wrapping_add(0x800) & 0x3800);
                self.image_of(returns, &Value::Real(value))?
            }
            (_, Some(_)) => return stored(room),
            (TypeKind::Real48, _) => words(&[ax, bx, dx]),
            (TypeKind::Float | TypeKind::Integer { .. }, _)
                if is_watcom && ty.size as usize > pair.len() =>
            {
                words(&[dx, cx, bx, ax])
            }
            (TypeKind::Float, _) if is_watcom => pair,
            (TypeKind::Float, _) if matches!(self.info.format, Format::Borland | Format::Coff) => {
                return Err("the result is in an emulated coprocessor".to_owned());
            }
            // Microsoft C 5 stores a `float` as a `double`.
            (TypeKind::Float, _) if has_stored_double(twin.cpu()) => {
                let bytes =
                    twin.cpu().memory.read_vec(own.linear(), 8).try_into().unwrap_or_default();
                self.image_of(returns, &Value::Real(f64::from_le_bytes(bytes)))?
            }
            (TypeKind::Float, _) => return stored(own),
            _ if ty.size as usize > pair.len() || ty.size == 3 => return stored(own),
            _ => pair,
        };
        twin.cpu_mut().memory.write(room.linear(), &bytes);
        stored(room)
    }
}
