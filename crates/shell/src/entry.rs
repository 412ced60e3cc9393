//! The ways into this crate that share one trap. Guest code says in BP which it wants.

use rundos_dos::DosResult;
use rundos_dos::resident::{Guest, SHELL_IMAGE};
use rundos_fs::ShortName;

use crate::dos::{Dos, into_flow};
use crate::{hooks, process, tools};

/// Neither is what EXEC leaves in BP, as COMMAND.COM has it.
const TOOL: [u8; 2] = *b"Tl";
const PARSER: [u8; 2] = *b"Ps";

const PUSH_BP: u8 = 0x55;
const MOV_AX: u8 = 0xB8;
const MOV_BP: u8 = 0xBD;

fn jump(way: [u8; 2], ax: u16) -> Vec<u8> {
    [&[MOV_BP][..], &way, &[MOV_AX], &ax.to_le_bytes(), &SHELL_IMAGE].concat()
}

/// The files of the shell's drive.
pub fn files() -> Vec<(ShortName, Vec<u8>)> {
    let images = (0..).map(|number| jump(TOOL, number));
    let all = file_names().zip([SHELL_IMAGE.to_vec()].into_iter().chain(images));
    all.filter_map(|(name, image)| Some((ShortName::parse(name)?, image))).collect()
}

pub fn file_names() -> impl Iterator<Item = &'static str> {
    ["COMMAND.COM"].into_iter().chain(tools::TOOLS.iter().map(|tool| tool.file))
}

/// A far routine that parses arguments, and may write to the given workspace.
pub fn parser_code(workspace: u16) -> Vec<u8> {
    [vec![PUSH_BP], jump(PARSER, workspace)].concat()
}

pub fn main(guest: &mut Guest) -> DosResult<()> {
    let registers = guest.registers();
    let result = match registers.bp().to_le_bytes() {
        PARSER => hooks::parse_argument(&mut Dos { guest, segment: registers.ax() }),
        TOOL => process::enter(guest).and_then(|mut dos| tools::run(&mut dos, registers.ax())),
        _ => process::enter(guest).and_then(|mut dos| process::run_shell(&mut dos)),
    };
    result.map_err(into_flow)
}
