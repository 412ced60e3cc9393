//! The key script language of `--keys` and the KEYSTACK device.

use rundos_roms::CodePage;

use super::strokes::RIGHT_SHIFT;
use super::{GREY, Key, KeyItem, KeyStack, Modifiers, keystroke};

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

const NAMES: [(&[&str], Key); 25] = [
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
    (&["padstar"], Key::Other(0x37)),
    (&["padminus"], Key::Other(0x4A)),
    (&["padplus"], Key::Other(0x4E)),
    (&["paddot"], Key::Other(0x53)),
    (&["prtsc"], Key::Other(GREY | 0x37)),
    (&["capslock"], Key::Other(0x3A)),
    (&["numlock"], Key::Other(0x45)),
    (&["scrolllock"], Key::Other(0x46)),
    (&["sysrq"], Key::Other(0x54)),
];

/// With their bits in a chord.
const MODIFIERS: [(&str, u8); 5] = [
    ("shift", Modifiers::SHIFT.bits()),
    ("lshift", Modifiers::SHIFT.bits()),
    ("rshift", RIGHT_SHIFT),
    ("ctrl", Modifiers::CTRL.bits()),
    ("alt", Modifiers::ALT.bits()),
];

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

fn missing(character: char, page: CodePage) -> String {
    format!("code page {} has no {character:?}; see --codepage", page.number())
}

fn encode(character: char, page: CodePage) -> Result<u8, String> {
    page.encode(character).ok_or_else(|| missing(character, page))
}

fn parse_word(word: &str, page: CodePage, items: &mut Vec<KeyItem>) -> Result<(), String> {
    const UNCLOSED: &str = "the closing quote is missing";
    if let Some(text) = word.strip_prefix('"') {
        for character in text.strip_suffix('"').ok_or(UNCLOSED)?.chars() {
            let bytes = page.spell(character).ok_or_else(|| missing(character, page))?;
            items.extend(bytes.into_iter().map(KeyItem::literal));
        }
    } else if let Some(text) = word.strip_prefix("?\"") {
        items.push(KeyItem::AwaitText(text.strip_suffix('"').ok_or(UNCLOSED)?.to_owned()));
    } else if let Some(count) = word.strip_prefix('[') {
        let count = count.strip_suffix(']').ok_or("the closing bracket is missing")?;
        let count = number(count, "a repeat count", 1..=u16::MAX)?;
        let last = items.last().filter(|item| {
            matches!(item, KeyItem::Key(_) | KeyItem::Chord { .. } | KeyItem::NoKey)
        });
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
    } else if word.eq_ignore_ascii_case("NextDisk") {
        Ok(KeyItem::NextDisk)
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
        parse_name(word, page)
    }
}

fn parse_name(mut name: &str, page: CodePage) -> Result<KeyItem, String> {
    let mut held = 0;
    while let Some((rest, bit)) = MODIFIERS.iter().find_map(|&(modifier, bit)| {
        let rest = strip_prefix_ignoring_case(name, modifier)?;
        Some((if rest.is_empty() { None } else { Some(rest.strip_prefix(['-', '+'])?) }, bit))
    }) {
        held |= bit;
        let Some(rest) = rest else { return Ok(KeyItem::Chord { scan: 0, held }) };
        name = rest;
    }
    let named =
        NAMES.iter().find(|(names, _)| names.iter().any(|known| known.eq_ignore_ascii_case(name)));
    let numbered = [("f", Key::Function as fn(u8) -> Key), ("pad", Key::Pad)]
        .into_iter()
        .find_map(|(prefix, key)| strip_prefix_ignoring_case(name, prefix)?.parse().ok().map(key));
    let key = match (named, numbered, name.parse::<char>()) {
        (Some(&(_, key)), ..) | (_, Some(key), _) => key,
        (.., Ok(character)) if character.is_alphabetic() || held != 0 => {
            Key::Character(encode(character, page)?)
        }
        _ => return Err("no key has this name; put text in double quotes".into()),
    };
    item_for(key, held).ok_or_else(|| "the PC keyboard has no code for this key".into())
}

/// The BIOS's word if that says all, and otherwise a chord.
fn item_for(key: Key, held: u8) -> Option<KeyItem> {
    let modifiers = Modifiers::from_bits_truncate(held);
    let chord = key.scan().map(|scan| KeyItem::Chord { scan, held });
    match (key.word(modifiers), key) {
        _ if held.count_ones() > 1 || held == RIGHT_SHIFT => chord,
        (Some(word), _) if held == 0 || chord.is_none() => Some(KeyItem::Key(word)),
        (Some(word), _) if keystroke(word) == key.scan().zip(Some(modifiers)) => {
            Some(KeyItem::Key(word))
        }
        (None, Key::Character(_) | Key::Break) => None,
        _ => chord,
    }
}
