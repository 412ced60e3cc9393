//! The key script language of `--keys` and the KEYSTACK device.

use rundos_roms::CodePage;

use super::{Key, KeyItem, KeyStack, Modifiers};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("at column {column} of the key script, `{}`: {reason}", word.chars().map(printable).collect::<String>())]
pub struct KeyScriptError {
    /// Counted in characters from 1.
    pub column: usize,
    pub word: String,
    pub reason: String,
}

fn printable(character: char) -> char {
    if character.is_control() { char::REPLACEMENT_CHARACTER } else { character }
}

const NAMES: [(&[&str], Key); 16] = [
    (&["enter", "return"], Key::Enter),
    (&["esc", "escape"], Key::Escape),
    (&["tab"], Key::Tab),
    (&["bksp", "backspace"], Key::Backspace),
    (&["space"], Key::Character(b' ')),
    (&["up"], Key::Up),
    (&["down"], Key::Down),
    (&["left"], Key::Left),
    (&["right"], Key::Right),
    (&["home"], Key::Home),
    (&["end"], Key::End),
    (&["pgup", "pageup"], Key::PageUp),
    (&["pgdn", "pagedown"], Key::PageDown),
    (&["ins", "insert"], Key::Insert),
    (&["del", "delete"], Key::Delete),
    (&["break"], Key::Break),
];

const PREFIXES: [(&str, Modifiers); 3] =
    [("shift", Modifiers::SHIFT), ("ctrl", Modifiers::CTRL), ("alt", Modifiers::ALT)];

/// Bytes from a program become a script through [`CodePage::decode_all`].
pub fn parse_key_script(script: &str, page: CodePage) -> Result<Vec<KeyItem>, KeyScriptError> {
    let mut items = Vec::new();
    let mut rest = script.trim_start();
    while !rest.is_empty() {
        let (word, after) = rest.split_at(word_length(rest));
        let parsed = parse_word(word, page, &mut items).and_then(|()| match items.len() {
            ..=KeyStack::CAPACITY => Ok(()),
            _ => Err(format!("the script is longer than the stack's {} keys", KeyStack::CAPACITY)),
        });
        parsed.map_err(|reason| KeyScriptError {
            column: script[..script.len() - rest.len()].chars().count() + 1,
            word: word.chars().take(60).collect(),
            reason,
        })?;
        rest = after.trim_start();
    }
    Ok(items)
}

/// A word ends after its closing quote, or before a blank, a quote or a repeat count.
fn word_length(text: &str) -> usize {
    if let Some(quoted) = text.strip_prefix('"').or_else(|| text.strip_prefix("?\"")) {
        return quoted.find('"').map_or(text.len(), |at| text.len() - quoted.len() + at + 1);
    }
    let ends = |&(at, character): &(usize, char)| {
        let names_a_key = text[..at].ends_with(['-', '+']);
        character.is_whitespace() || at > 0 && !names_a_key && matches!(character, '"' | '[')
    };
    text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)
}

fn strip_prefix_ignoring_case<'a>(word: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = word.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

fn number(digits: &str, what: &str, range: std::ops::RangeInclusive<u16>) -> Result<u16, String> {
    let value =
        digits.parse().ok().filter(|value| range.contains(value) && !digits.starts_with('+'));
    value
        .ok_or_else(|| format!("{what} must be a number from {} to {}", range.start(), range.end()))
}

fn encode(character: char, page: CodePage) -> Result<u8, String> {
    let missing = || format!("code page {} has no {character:?}; see --codepage", page.number());
    page.encode(character).ok_or_else(missing)
}

fn parse_word(word: &str, page: CodePage, items: &mut Vec<KeyItem>) -> Result<(), String> {
    const UNCLOSED: &str = "the closing quote is missing";
    if let Some(text) = word.strip_prefix('"') {
        for character in text.strip_suffix('"').ok_or(UNCLOSED)?.chars() {
            items.push(KeyItem::literal(encode(character, page)?));
        }
    } else if let Some(text) = word.strip_prefix("?\"") {
        items.push(KeyItem::AwaitText(text.strip_suffix('"').ok_or(UNCLOSED)?.to_owned()));
    } else if let Some(count) = word.strip_prefix('[') {
        let count = count.strip_suffix(']').ok_or("the closing bracket is missing")?;
        let count = number(count, "a repeat count", 1..=u16::MAX)?;
        let last = items.last().filter(|item| matches!(item, KeyItem::Key(_) | KeyItem::NoKey));
        let last = last.cloned().ok_or("a repeat count must follow a key")?;
        items.extend(std::iter::repeat_n(last, usize::from(count) - 1));
    } else {
        items.push(parse_item(word, page)?);
    }
    Ok(())
}

fn parse_item(word: &str, page: CodePage) -> Result<KeyItem, String> {
    if word == "!" {
        Ok(KeyItem::Flush)
    } else if let Some(ticks) = strip_prefix_ignoring_case(word, "/w") {
        number(ticks, "a delay in ticks", 0..=u16::MAX).map(KeyItem::Delay)
    } else if let Some(scan) = word.strip_prefix('@') {
        number(scan, "a scan code", 1..=255).map(|scan| KeyItem::Key(scan << 8))
    } else if word.starts_with(|first: char| first.is_ascii_digit()) {
        Ok(match number(word, "a key code", 0..=u16::MAX)? {
            0 => KeyItem::NoKey,
            code @ ..=0xFF => KeyItem::literal(code as u8),
            word => KeyItem::Key(word),
        })
    } else {
        parse_name(word, page).map(KeyItem::Key)
    }
}

fn parse_name(mut name: &str, page: CodePage) -> Result<u16, String> {
    let mut modifiers = Modifiers::empty();
    while let Some((rest, modifier)) = PREFIXES.iter().find_map(|&(prefix, modifier)| {
        Some((strip_prefix_ignoring_case(name, prefix)?.strip_prefix(['-', '+'])?, modifier))
    }) {
        name = rest;
        modifiers |= modifier;
    }
    let named =
        NAMES.iter().find(|(names, _)| names.iter().any(|known| known.eq_ignore_ascii_case(name)));
    let function = strip_prefix_ignoring_case(name, "f").and_then(|digits| digits.parse().ok());
    let key = match (named, function, name.parse::<char>()) {
        (Some(&(_, key)), ..) => key,
        (_, Some(number), _) => Key::Function(number),
        (.., Ok(character)) if character.is_alphabetic() || !modifiers.is_empty() => {
            Key::Character(encode(character, page)?)
        }
        _ => return Err("no key has this name; put text in double quotes".into()),
    };
    key.word(modifiers).ok_or_else(|| "the PC keyboard has no code for this key".into())
}
