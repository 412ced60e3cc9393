//! MIDI's bytes, put together as channel messages.

#[derive(Default)]
pub struct Parser {
    /// The running status. There is none in and after a system message.
    status: Option<u8>,
    first: Option<u8>,
}

impl Parser {
    /// The status and both data bytes, once a message is whole.
    pub fn take(&mut self, byte: u8) -> Option<[u8; 3]> {
        match byte {
            // Real-time messages may come anywhere.
            0xF8.. => None,
            0x80.. => {
                *self = Self { status: (byte < 0xF0).then_some(byte), first: None };
                None
            }
            _ => match (self.status?, self.first.take()) {
                (status @ 0xC0..0xE0, _) => Some([status, byte, 0]),
                (status, Some(first)) => Some([status, first, byte]),
                (_, None) => {
                    self.first = Some(byte);
                    None
                }
            },
        }
    }
}
