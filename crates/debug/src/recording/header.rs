//! The first frame: who made the recording, and on what processor.

use rundos_cpu::log::REVISION;
use rundos_cpu::{CpuConfig, Engine, Model};
use rundos_dos::Machine;
use rundos_dos::tables::SystemMap;
use rundos_roms::CodePage;
use serde::{Deserialize, Serialize};

use super::RecordingError;
use super::container::{Frame, FrameKind, PREAMBLE_SIZE};
use crate::escape::printable;

const MODELS: [Model; 6] =
    [Model::I8086, Model::I186, Model::I286, Model::I386, Model::I486, Model::I586];

/// It is stored as JSON. A reader passes over keys that it does not know.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    producer: String,
    processor: u32,
    model: String,
    fpu: bool,
    code_page: u16,
    /// A DOS path.
    pub program: String,
    pub(crate) tail: String,
    pub(crate) has_drivers: bool,
    /// The drive with the programs that come with COMMAND.COM.
    pub(crate) shell_drive: u8,
    pub(crate) map: SystemMap,
}

impl Header {
    pub(crate) fn of(machine: &Machine) -> Self {
        let config = machine.config();
        Self {
            producer: concat!("rundos ", env!("CARGO_PKG_VERSION")).into(),
            processor: REVISION,
            model: config.cpu.model.to_string(),
            fpu: config.cpu.fpu,
            code_page: config.code_page.number(),
            program: config.code_page.decode_all(&config.program),
            tail: config.code_page.decode_all(&config.tail),
            has_drivers: !config.drivers.is_empty(),
            shell_drive: config.services.files.shell_drive.unwrap_or(b'Z' - b'A'),
            map: machine.system_map(),
        }
    }

    fn model(&self) -> Option<Model> {
        MODELS.into_iter().find(|model| model.to_string() == self.model)
    }

    pub(super) fn cpu(&self, engine: Engine) -> CpuConfig {
        CpuConfig { model: self.model().unwrap_or_default(), fpu: self.fpu, engine }
    }

    /// The one at the start.
    pub fn code_page(&self) -> CodePage {
        CodePage::from_number(self.code_page).unwrap_or_default()
    }

    pub(super) fn to_frame(&self) -> Frame {
        Frame::pack(FrameKind::Header, &serde_json::to_vec(self).expect("it is plain data"))
    }

    pub(super) fn read(frame: &Frame) -> Result<Self, RecordingError> {
        let json = frame.unpack().filter(|_| frame.kind == FrameKind::Header);
        let header = json.and_then(|json| serde_json::from_slice::<Self>(&json).ok());
        let header = header.ok_or(RecordingError::Damaged(PREAMBLE_SIZE as u64))?;
        let is_known = header.processor == REVISION
            && header.model().is_some()
            && CodePage::from_number(header.code_page).is_some();
        match is_known {
            true => Ok(Self { program: printable(&header.program), ..header }),
            false => Err(RecordingError::NewerMachine(printable(&header.producer))),
        }
    }
}
