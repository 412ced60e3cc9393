//! How COMMAND.COM sees the arguments in a command tail. The first two become the default FCBs.

const SWITCH: u8 = b'/';

fn is_delimiter(byte: u8) -> bool {
    b" \t,;=".contains(&byte)
}

/// A switch is the one character after its slash, so `/abc` is `a` and `bc`.
pub fn arguments(mut tail: &[u8]) -> Vec<&[u8]> {
    let mut found = Vec::new();
    while let Some(start) = tail.iter().position(|&byte| !is_delimiter(byte)) {
        tail = &tail[start..];
        let length = if tail[0] == SWITCH {
            tail = tail[1..].trim_ascii_start();
            tail.len().min(1)
        } else {
            tail.iter().take_while(|&&byte| !is_delimiter(byte) && byte != SWITCH).count()
        };
        let (argument, rest) = tail.split_at(length);
        found.extend((length > 0).then_some(argument));
        tail = rest;
    }
    found
}
