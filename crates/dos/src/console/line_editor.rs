//! Reading a line with DOS's editing keys, which copy from the line before: the template.

use std::ops::ControlFlow;

use rundos_cpu::FarPtr;

use super::characters::column_after;
use super::{BACKSPACE, CTRL_Z, Input, RUBOUT};
use crate::runtime::Dos;
use crate::tables::{Field, SftEntry, SftFlags};
use crate::{DosResult, OpenTarget};

const BELL: u8 = 0x07;
const PILCROW: u8 = 0x14;
const SECTION_SIGN: u8 = 0x15;
const ESCAPE: u8 = 0x1B;
/// The scan codes of the editing keys.
const F1: u8 = 0x3B;
const F2: u8 = 0x3C;
const F3: u8 = 0x3D;
const F4: u8 = 0x3E;
const F5: u8 = 0x3F;
const F6: u8 = 0x40;
const F7: u8 = 0x41;
const LEFT: u8 = 0x4B;
const RIGHT: u8 = 0x4D;
const INSERT: u8 = 0x52;
const DELETE: u8 = 0x53;
/// What a cooked read of CON takes at once, without the Enter.
const COOKED_LINE: usize = 127;

#[derive(Clone, Default)]
struct Editor {
    capacity: usize,
    start_column: u8,
    line: Vec<u8>,
    template: Vec<u8>,
    copied: usize,
    inserting: bool,
    keys_taken: u8,
}

/// How a character is echoed: a control code as ^ and its letter. Ctrl-T and Ctrl-U are left alone,
/// because European keyboards type the pilcrow and the section sign with them.
fn shown(byte: u8) -> Vec<u8> {
    match byte {
        b'\t' | PILCROW | SECTION_SIGN | b' '.. => vec![byte],
        _ => vec![b'^', byte + b'@'],
    }
}

/// Each method changes the line and returns what to echo.
impl Editor {
    fn column(&self) -> u8 {
        self.line.iter().flat_map(|&byte| shown(byte)).fold(self.start_column, column_after)
    }

    fn rest(&self) -> &[u8] {
        &self.template[self.copied..]
    }

    fn skip(&mut self, count: usize) -> Vec<u8> {
        self.copied += count.min(self.rest().len());
        Vec::new()
    }

    fn type_in(&mut self, byte: u8) -> Vec<u8> {
        if self.line.len() == self.capacity {
            return vec![BELL];
        }
        self.line.push(byte);
        self.skip(usize::from(!self.inserting));
        shown(byte)
    }

    fn copy(&mut self, count: usize) -> Vec<u8> {
        self.inserting = false;
        let count = count.min(self.rest().len()).min(self.capacity - self.line.len());
        let bytes = self.rest()[..count].to_vec();
        bytes.into_iter().flat_map(|byte| self.type_in(byte)).collect()
    }

    /// How far it is to the next `wanted` in the template, not counting the very next character.
    fn distance_to(&self, wanted: u8) -> usize {
        self.rest().iter().skip(1).position(|&byte| byte == wanted).map_or(0, |at| at + 1)
    }

    fn rub_out(&mut self) -> Vec<u8> {
        let column = self.column();
        self.line.pop();
        self.copied = self.copied.saturating_sub(usize::from(!self.inserting));
        [BACKSPACE, b' ', BACKSPACE].repeat(column.wrapping_sub(self.column()).into())
    }

    /// Gives up the line with a mark, and starts again under its first column.
    fn restart(&mut self, mark: u8) -> Vec<u8> {
        (self.copied, self.inserting) = (0, false);
        self.line.clear();
        [vec![mark, b'\r', b'\n'], vec![b' '; self.start_column.into()]].concat()
    }

    fn function_key(&mut self, scan: u8, argument: u8) -> Vec<u8> {
        match scan {
            F1 | RIGHT => self.copy(1),
            F2 => self.copy(self.distance_to(argument)),
            F3 => self.copy(usize::MAX),
            F4 => self.skip(self.distance_to(argument)),
            F5 => {
                self.template = self.line.clone();
                self.restart(b'@')
            }
            F6 => self.type_in(CTRL_Z),
            F7 => self.type_in(0),
            LEFT => self.rub_out(),
            DELETE => self.skip(1),
            INSERT => {
                self.inserting = !self.inserting;
                Vec::new()
            }
            _ => Vec::new(),
        }
    }
}

impl Dos<'_> {
    fn edit_line(
        &mut self,
        input: Input,
        echo: Option<SftEntry>,
        capacity: usize,
        template: Vec<u8>,
    ) -> DosResult<Vec<u8>> {
        let start_column = self.keep(|dos| dos.kernel().console.column)?;
        let editor = Editor { capacity, start_column, template, ..Editor::default() };
        let from_file = matches!(input, Input::Entry(entry)
            if matches!(self.target(entry), Ok(OpenTarget::File(..))));
        self.repeat(editor, |dos, editor| {
            let started = editor.keys_taken > 0;
            // A device, or a file that the echo extends, may never end the line.
            match editor.keys_taken.checked_add(1) {
                Some(count) => editor.keys_taken = count,
                None => dos.yield_to_machine()?,
            }
            let key = match dos.take_checked(input) {
                // The last line of a file or pipe needs no Enter.
                Err(flow) if flow.is_end_of_input() && !editor.line.is_empty() => b'\r',
                key => key?,
            };
            let text = match key {
                // The LF of the CR LF that ended the last line of a file.
                b'\n' if !started && (!from_file || dos.follows_return(input)?) => Vec::new(),
                b'\n' if !from_file => b"\r\n".to_vec(),
                b'\r' | b'\n' => {
                    dos.put_text(echo, b"\r")?;
                    return Ok(ControlFlow::Break(editor.line.clone()));
                }
                BACKSPACE | RUBOUT => editor.rub_out(),
                ESCAPE => editor.restart(b'\\'),
                // An extended key. F2 and F4 take the next key as the character to look for.
                0 => {
                    let scan = dos.take_byte(input)?;
                    let argument =
                        if matches!(scan, F2 | F4) { dos.take_checked(input)? } else { 1 };
                    if argument == 0 {
                        dos.take_byte(input)?;
                    }
                    editor.function_key(scan, argument)
                }
                byte => editor.type_in(byte),
            };
            dos.put_text(echo, &text).map(ControlFlow::Continue)
        })
    }

    /// Whether the byte that a file has just given came after a CR.
    fn follows_return(&mut self, input: Input) -> DosResult<bool> {
        let Input::Entry(entry) = input else { return Ok(true) };
        self.once(|dos| {
            let position = dos.get(entry.position());
            let (OpenTarget::File(location, file), Some(before)) =
                (dos.target(entry)?, position.checked_sub(2))
            else {
                return Ok(false);
            };
            let mut byte = [0];
            dos.on_drive(location.drive, false, |drive| drive.read(file, before, &mut byte))?;
            Ok(byte == [b'\r'])
        })
    }

    /// Function 0Ah. The buffer has its size, the length of the line, and the line with a CR.
    /// What it holds from the last call is the template.
    pub(crate) fn read_line(&mut self, buffer: FarPtr) -> DosResult<()> {
        let [size, length] = self.get(Field::at(buffer));
        let Some(capacity) = size.checked_sub(1) else { return Ok(()) };
        let mut template = self.read_bytes(buffer.plus(2), u16::from(length) + 1);
        if template.pop() != Some(b'\r') || length > capacity {
            template.clear();
        }
        let line = self.edit_line(
            self.standard_input(),
            self.standard_output(),
            capacity.into(),
            template,
        )?;
        self.write_bytes(buffer.plus(1), &[&[line.len() as u8], &line[..], b"\r"].concat());
        Ok(())
    }

    pub(super) fn has_cooked_input(&self) -> bool {
        !self.kernel().console.line.is_empty()
    }

    /// A cooked read of CON: a whole line is edited, then handed out with its CR LF.
    pub(crate) fn read_cooked(&mut self, input: Input, count: u16) -> DosResult<Vec<u8>> {
        let echo =
            if let Input::Entry(entry) = input { Some(entry) } else { self.standard_output() };
        if !self.has_cooked_input() {
            let line =
                self.edit_line(input, echo, COOKED_LINE, self.kernel().console.template.clone())?;
            self.put_text(echo, b"\n")?;
            if line.first() == Some(&CTRL_Z) {
                if let Input::Entry(entry) = input {
                    self.update(entry.flags(), |flags| flags - SftFlags::MORE_INPUT);
                }
                return Ok(Vec::new());
            }
            let console = &mut self.kernel_mut().console;
            console.line.extend(line.iter().chain(b"\r\n"));
            console.template = line;
        }
        let line = &mut self.kernel_mut().console.line;
        Ok(line.drain(..line.len().min(count.into())).collect())
    }
}
