//! AUX and COM1 to COM4. They share the ports of INT 14h.

use std::ops::ControlFlow;

use rundos_pc::{Readiness, Stream};

use super::Device;
use crate::runtime::Dos;
use crate::{DosError, DosResult};

pub struct Serial(pub u8);

impl Device for Serial {
    fn read(&self, dos: &mut Dos, count: u16) -> DosResult<Vec<u8>> {
        dos.repeat(Vec::new(), |dos, bytes| {
            let (more, pending) = dos.once(|dos| {
                let mut more = Vec::new();
                while bytes.len() + more.len() < count.into() {
                    match dos.machine.pc.serial_read(self.0, dos.world.host()) {
                        Readiness::Ready(byte) => more.push(byte),
                        other => return Ok((more, other == Readiness::Pending)),
                    }
                }
                Ok((more, false))
            })?;
            bytes.extend(more);
            if !pending {
                return Ok(ControlFlow::Break(bytes.clone()));
            }
            dos.sleep_for_data(Stream::Serial(self.0)).map(ControlFlow::Continue)
        })
    }

    fn peek(&self, dos: &mut Dos) -> DosResult<Option<u8>> {
        match dos.machine.pc.serial_peek(self.0, dos.world.host()) {
            Readiness::Ready(byte) => Ok(Some(byte)),
            _ => Ok(None),
        }
    }

    fn write(&self, dos: &mut Dos, data: &[u8]) -> DosResult<usize> {
        let written = dos.machine.pc.serial_write(self.0, data, dos.world.host());
        Ok(written.or(Err(DosError::NotReady))?)
    }
}
