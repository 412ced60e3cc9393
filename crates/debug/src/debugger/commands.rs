//! The table of commands, from which dispatch and help both come.

use super::{Debugger, Departure, Reply, no_arguments};
use crate::escape::printable;
use crate::fault;
use crate::value::Parser;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Shows,
    /// An empty line shows what follows.
    Pages,
    /// Sets up breakpoints or symbols.
    Arranges,
    Changes,
    Moves,
    /// Moves, and an empty line does so again.
    Steps,
}

pub(super) struct Command {
    pub names: &'static [&'static str],
    usage: &'static str,
    purpose: &'static str,
    pub kind: Kind,
    pub run: fn(&mut Debugger, &str) -> Reply,
}

macro_rules! commands {
    ($table:ident: $($kind:ident [$($name:literal)*] $usage:literal $purpose:literal => $run:expr;)*) => {
        static $table: &[Command] = &[$(Command {
            names: &[$($name),*],
            usage: $usage,
            purpose: $purpose,
            kind: Kind::$kind,
            run: $run,
        }),*];
    };
}

commands! {
    BASIC:
    Steps ["step" "s" "si" "stepi" "t"] "[COUNT]" "Run one instruction" => |d, a| d.step(a);
    Steps ["next" "n" "ni" "nexti" "p"] "[COUNT]" "Run one instruction and all that it calls"
        => |d, a| d.next(a);
    Moves ["finish" "fin"] "" "Run until this routine returns" => |d, a| d.finish(a);
    Steps ["continue" "c" "g" "go" "run" "until" "advance"] "[ADDRESS]"
        "Run until a breakpoint, or until ADDRESS" => |d, a| d.resume(a);
    Steps ["reverse-step" "rs" "rsi" "reverse-stepi"] "[COUNT]" "Go back one instruction"
        => |d, a| d.reverse_step(a);
    Moves ["reverse-finish" "rf"] "" "Go back to the call of this routine"
        => |d, a| d.reverse_finish(a);
    Steps ["reverse-continue" "rc"] "" "Go back to the last breakpoint or watchpoint"
        => |d, a| d.reverse_continue(a);
    Shows ["when"] "" "Show how many instructions have run" => |d, a| d.when(a);
    Moves ["goto"] "COUNT" "Go to where that many had run" => |d, a| d.goto(a);
    Arranges ["break" "b" "bp" "catch"] "PLACE [if CONDITION]"
        "Stop at ADDRESS, FILE:LINE, int N [AH], exception [N], dos CALL, open FILE, file NAME OFFSET, output TEXT, port N [LAST] or exec [NAME]"
        => |d, a| d.add_breakpoint(a, false);
    Arranges ["watch"] "RANGE [if CONDITION]" "Stop when memory is written"
        => |d, a| d.add_watchpoint(a, false, true);
    Arranges ["rwatch"] "RANGE [if CONDITION]" "Stop when memory is read"
        => |d, a| d.add_watchpoint(a, true, false);
    Arranges ["awatch"] "RANGE [if CONDITION]" "Stop when memory is read or written"
        => |d, a| d.add_watchpoint(a, true, true);
    Shows ["breakpoints" "bl" "watchpoints"] "" "List breakpoints" => |d, a| d.list_breakpoints(a);
    Arranges ["delete" "bc"] "[NUMBER...]" "Remove breakpoints" => |d, a| d.switch(a, None);
    Arranges ["disable" "bd"] "[NUMBER...]" "Switch breakpoints off" => |d, a| d.switch(a, Some(false));
    Arranges ["enable" "be"] "[NUMBER...]" "Switch them on" => |d, a| d.switch(a, Some(true));
    Shows ["registers" "r" "regs"] "[REGISTER]" "Show the registers" => |d, a| d.registers(a);
    Shows ["flags"] "" "Show each flag" => |d, a| d.flags(a);
    Shows ["fpu" "x87" "float"] "" "Show the coprocessor" => |d, a| d.fpu(a);
    Shows ["backtrace" "bt" "where" "k" "stack"] "[COUNT]" "Show the calls in progress" => |d, a| d.backtrace(a);
    Shows ["print" "?"] "EXPRESSION" "Show a value" => |d, a| d.print(a);
    Pages ["dump" "d" "db"] "[RANGE]" "Show memory" => |d, a| d.dump(a);
    Shows ["x"] "/[COUNT][x|d|u|c|s|i][b|h|w] ADDRESS" "Show memory as GDB does" => |d, a| d.examine(a);
    Pages ["disassemble" "u" "disas"] "[RANGE]" "Show code" => |d, a| d.disassemble(a);
    Shows ["search" "find"] "RANGE BYTES" "Find bytes and \"text\"" => |d, a| d.search(a);
    Changes ["set"] "TARGET = VALUE" "Change a register, a flag, [memory] or a variable" => |d, a| d.assign(a);
    Changes ["edit" "e" "eb"] "ADDRESS BYTES" "Write bytes and \"text\"" => |d, a| d.edit(a);
    Changes ["fill" "f"] "RANGE BYTES" "Fill memory" => |d, a| d.fill(a);
    Shows ["mcb" "memory"] "" "Show the chain of memory blocks" => |d, a| d.mcb_chain(a);
    Shows ["psp"] "[SEGMENT]" "Show a process" => |d, a| d.psp(a);
    Shows ["handles" "files"] "[SEGMENT]" "Show its handles and their SFT entries" => |d, a| d.handles(a);
    Shows ["devices"] "" "Show the device chain" => |d, a| d.devices(a);
    Shows ["vectors"] "[NUMBER [LAST]]" "Show the hooked interrupt vectors, or those given"
        => |d, a| d.vectors(a);
    Shows ["screen"] "" "Show the text on the screen" => |d, a| d.screen(a);
    Shows ["programs"] "" "Show the programs in memory" => |d, a| d.programs(a);
    Shows ["calls"] "" "Show the last DOS calls"
        => |d, a| no_arguments(a).map(|()| fault::calls(&d.timeline.run));
    Shows ["transfers"] "" "Show the last transfers of control"
        => |d, a| no_arguments(a).map(|()| fault::transfers(&d.timeline.run));
    Shows ["symbols"] "[PATTERN]" "List symbols" => |d, a| d.list_symbols(a);
    Arranges ["map"] "FILE [at SEGMENT]" "Read symbols from a host file: .MAP, .TDS, .EXE, or an export of Ghidra or IDA"
        => |d, a| d.read_symbols(a);
    Shows ["echo"] "TEXT" "Show TEXT" => |_, a| Ok(printable(a) + "\n");
    Shows ["help" "h"] "[COMMAND]" "Show this" => |_, a| help(a);
    Moves ["detach"] "" "Let the program run to its end" => |d, a| d.depart(a, Departure::Detach);
    Moves ["quit" "q" "exit" "kill"] "[CODE]" "End the run" => |d, a| d.quit(a);
}

commands! {
    SOURCE:
    Pages ["list" "l"] "[PLACE[,LAST]]" "Show source at LINE, FILE:LINE or a function" => |d, a| d.list(a);
    Steps ["step-line" "sl"] "[COUNT]" "Run to the next line of source" => |d, a| d.step_line(a, false);
    Steps ["next-line" "nl"] "[COUNT]" "The same, but over calls" => |d, a| d.step_line(a, true);
    Steps ["reverse-step-line" "rsl"] "[COUNT]" "Go back one line" => |d, a| d.reverse_line(a, false);
    Steps ["reverse-next-line" "rnl"] "[COUNT]" "The same, but over calls" => |d, a| d.reverse_line(a, true);
    Shows ["locals" "args"] "" "Show the arguments and local variables" => |d, a| d.locals(a);
    Shows ["value"] "EXPRESSION" "Show a value in the terms of C or Pascal" => |d, a| d.value(a);
    Pages ["up"] "[COUNT]" "Look at the caller's frame" => |d, a| d.climb(a, true);
    Pages ["down"] "[COUNT]" "Look at the frame that it called" => |d, a| d.climb(a, false);
    Shows ["frame"] "[NUMBER]" "Show a frame, and look at it" => |d, a| d.select(a);
    Arranges ["directory"] "PATH" "Look for sources there too" => |d, a| d.add_directory(a);
}

commands! {
    FURTHER:
    Shows ["descriptors" "dl" "ldt"] "[SELECTOR [LAST]]" "Show the segments of protected mode"
        => |d, a| d.descriptors(a);
    Shows ["origin"] "RANGE | REGISTER | file NAME OFFSET" "Show where a value came from"
        => |d, a| d.origin(a);
    Arranges ["trace"] "[on KINDS | off]" "Show calls, ports or instructions as they happen"
        => |d, a| d.trace(a);
    Shows ["assert"] "EXPRESSION" "Fail unless it is true" => |d, a| d.assert(a);
    Changes ["tbreak"] "PLACE [if CONDITION]" "As break, for one stop" => |d, a| d.add_breakpoint(a, true);
    Arranges ["ignore"] "NUMBER COUNT" "Let a breakpoint pass COUNT times" => |d, a| d.ignore(a);
    Changes ["commands"] "[NUMBER] [COMMAND; ...]" "Run these, or the lines up to `end`, at a breakpoint"
        => |d, a| d.commands(a);
    Changes ["source"] "FILE" "Run the commands in a file" => |d, a| d.source(a);
    Shows ["save"] "FILE RANGE" "Write memory to a file" => |d, a| d.save(a);
    Arranges ["label"] "NAME [ADDRESS]" "Name an address, or remove the name" => |d, a| d.label(a);
    Shows ["labels"] "[FILE]" "List those names, or save them for `source`" => |d, a| d.labels(a);
}

commands! {
    SCRIPTING:
    Shows ["call"] "ADDRESS [far] [ARGUMENTS]" "Call a routine on a copy of the machine; AX=5 sets a register"
        => |d, a| d.call(a);
    Changes ["after"] "COMMAND" "Use dump, print, assert and the like on the copy that `call` left"
        => |d, a| d.after(a);
    Changes ["assemble" "a"] "[ADDRESS [INSTRUCTION; ...]]" "Write these, or the lines up to an empty one"
        => |d, a| d.assemble(a);
    Shows ["printf"] "\"FORMAT\", VALUE..." "Show values as C does" => |d, a| d.printf(a);
    Changes ["display"] "[EXPRESSION]" "Show a value at each stop" => |d, a| d.display(a);
    Changes ["undisplay"] "[NUMBER...]" "Stop showing it" => |d, a| d.undisplay(a);
    Changes ["if"] "CONDITION" "Run the lines up to `else` or `end` if it holds" => |d, a| d.branch(a, false);
    Changes ["while"] "CONDITION" "Run the lines up to `end` while it holds" => |d, a| d.branch(a, true);
    Changes ["loop_break"] "" "Leave a loop" => |d, a| d.leave_loop(a, true);
    Changes ["loop_continue"] "" "Go on with its next turn" => |d, a| d.leave_loop(a, false);
    Changes ["json"] "on|off" "Reply with one JSON object a line" => |d, a| d.switch_json(a);
}

pub(super) fn all() -> impl Iterator<Item = &'static Command> + Clone {
    BASIC.iter().chain(SOURCE).chain(FURTHER).chain(SCRIPTING)
}

const NOTATION: &str = "
Numbers are hexadecimal (#10 is decimal); COUNT and NUMBER are decimal.
An ADDRESS is SEGMENT:OFFSET, an offset, a symbol, *LINEAR, or . for CS:IP.
A RANGE is ADDRESS, ADDRESS LAST or ADDRESS L LENGTH.
Expressions have C's operators, registers, flags such as ZF, and [ADDRESS], byte [..], dword [..], far [..].
An expression that names a variable, calls a function or has a cast is one of C or Pascal, with decimal numbers.
So is any for `value` or `printf`. `set $name = VALUE` makes a variable of your own.
Ctrl-C stops a running program. An empty line repeats a step or goes on with a listing.
";

/// An abbreviation is tried on the basic commands alone first, so that no other takes it from them.
fn named(name: &str) -> Result<&'static Command, String> {
    let name = name.to_ascii_lowercase();
    let abbreviated = |commands: &mut dyn Iterator<Item = &'static Command>| {
        let mut longer = commands.filter(|command| command.names[0].starts_with(&name));
        longer.next().filter(|_| longer.next().is_none())
    };
    let exact = all().find(|command| command.names.contains(&name.as_str()));
    let older = || abbreviated(&mut BASIC.iter().chain(SOURCE).chain(FURTHER));
    let found = exact.or_else(|| abbreviated(&mut BASIC.iter())).or_else(older);
    let found = found.or_else(|| abbreviated(&mut all()));
    found.ok_or_else(|| {
        let names = all().map(|command| command.names[0]);
        match names.filter(|own| own.starts_with(&name)).collect::<Vec<_>>().split_last() {
            Some((last, others)) if !name.is_empty() => {
                format!("`{name}` could be {} or {last}", others.join(", "))
            }
            _ => format!("`{name}` is no command; `help` lists them"),
        }
    })
}

/// The command that a line starts with, and its arguments.
pub(super) fn find(line: &str) -> Result<(&'static Command, &str), String> {
    let split = |line| {
        let line: &str = str::trim(line);
        let is_in_name = |next: char| next.is_ascii_alphanumeric() || next == '-' || next == '_';
        let length = line.find(|next| !is_in_name(next)).unwrap_or(line.len());
        let length =
            if length == 0 { line.chars().next().map_or(0, char::len_utf8) } else { length };
        (&line[..length], line[length..].trim())
    };
    let (name, arguments) = split(line);
    // Where DEBUG and GDB give a letter different meanings, the arguments tell them apart.
    let has_one_argument = || Parser::new(arguments).is_ok_and(|it| it.token_count() < 2);
    let (name, arguments) = match name.to_ascii_lowercase().as_str() {
        "info" | "i" => match split(arguments) {
            ("b" | "break", rest) => ("breakpoints", rest),
            subject => subject,
        },
        "p" if !arguments.bytes().all(|byte| byte.is_ascii_digit()) => ("print", arguments),
        "?" if arguments.is_empty() => ("help", arguments),
        "s" if !has_one_argument() => ("search", arguments),
        "r" if !has_one_argument() => ("set", arguments),
        _ => (name, arguments),
    };
    Ok((named(name)?, arguments))
}

fn help(subject: &str) -> Reply {
    let entry = |command: &Command| {
        let Command { names, usage, purpose, .. } = command;
        let aliases =
            if names.len() > 1 { format!(" ({})", names[1..].join(", ")) } else { String::new() };
        format!("{:<30} {purpose}{aliases}\n", format!("{} {usage}", names[0]))
    };
    match subject {
        "" => Ok(all().map(entry).chain([NOTATION.to_owned()]).collect()),
        name => named(name).map(entry),
    }
}
