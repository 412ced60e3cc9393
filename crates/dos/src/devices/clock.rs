//! CLOCK$: the date and time as a six-byte record.

use super::Device;
use crate::DosResult;
use crate::runtime::Dos;
use crate::system::time::Moment;

pub struct Clock;

impl Device for Clock {
    fn read(&self, dos: &mut Dos, count: u16) -> DosResult<Vec<u8>> {
        Ok(dos.hardware_clock().0.into_iter().take(count.into()).collect())
    }

    /// Less than a whole record sets nothing.
    fn write(&self, dos: &mut Dos, data: &[u8]) -> DosResult<usize> {
        let Some(&record) = data.first_chunk() else { return Ok(0) };
        dos.machine.pc.set_local_time(Moment(record).nanoseconds());
        Ok(record.len())
    }
}
