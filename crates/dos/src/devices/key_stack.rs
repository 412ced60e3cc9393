//! KEYSTACK: what is written here is read later as typed keys.

use rundos_pc::{KeyItem, parse_key_script};

use super::Device;
use crate::DosResult;
use crate::runtime::Dos;

pub struct KeyStack;

impl Device for KeyStack {
    /// Function 40h: each byte is a key.
    fn write(&self, dos: &mut Dos, data: &[u8]) -> DosResult<usize> {
        let items: Vec<KeyItem> = data.iter().copied().map(KeyItem::literal).collect();
        Ok(dos.machine.pc.key_stack_mut().push(&items))
    }

    fn can_write(&self, dos: &mut Dos) -> bool {
        dos.machine.pc.key_stack().room() > 0
    }

    /// Function 4402h succeeds, and has nothing to tell.
    fn read_control(&self, _: &mut Dos, _: u16) -> DosResult<Vec<u8>> {
        Ok(Vec::new())
    }

    /// Function 4403h. A script is taken whole or not at all, since a count could not say where to go on.
    fn write_control(&self, dos: &mut Dos, data: &[u8]) -> DosResult<usize> {
        let page = dos.machine.code_page();
        let script =
            data.strip_suffix(&[0]).map(|text| parse_key_script(&page.decode_all(text), page));
        match script {
            Some(Ok(items)) if items.len() <= dos.machine.pc.key_stack().room() => {
                dos.machine.pc.key_stack_mut().push(&items);
                Ok(data.len())
            }
            Some(Ok(_)) => Ok(0),
            _ => self.write(dos, data),
        }
    }

    /// KEYSTACK.DOC is a likely name for a file.
    fn takes_any_extension(&self, name: &[u8]) -> bool {
        name != b"KEYSTACK"
    }
}
