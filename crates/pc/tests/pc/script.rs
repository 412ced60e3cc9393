//! The key script language.

use rundos_pc::KeyItem::{self, AwaitText, Delay, Flush, Key, NoKey};
use rundos_pc::{KeyStack, parse_key_script};
use rundos_roms::CodePage;

#[test]
fn every_kind_of_word_parses() {
    let script = r#""a é" 13 @59 enter ALT-f Ctrl+C Shift-F3 Alt-[ /W18 0 ! Up[2] x ?"O k" 11520"#;
    let keys = |words: &[u16]| words.iter().copied().map(Key).collect::<Vec<_>>();
    let expected = [
        keys(&[0x1E61, 0x3920, 0x0082, 0x1C0D, 0x3B00, 0x1C0D, 0x2100, 0x2E03, 0x5600, 0x1A00]),
        vec![Delay(18), NoKey, Flush],
        keys(&[0x48E0, 0x48E0, 0x2D78]),
        vec![AwaitText("O k".into()), Key(0x2D00)],
    ];
    assert_eq!(parse_key_script(script, CodePage::Us437), Ok(expected.concat()));
}

#[test]
fn errors_point_at_the_bad_word() {
    for (script, column, word, reason) in [
        (r#""é" Entr Esc"#, 5, "Entr", "no key has this name"),
        (r#"Tab "abc"#, 5, "\"abc", "closing quote"),
        ("[3]", 1, "[3]", "must follow a key"),
        ("Tab [0]", 5, "[0]", "from 1 to 65535"),
        ("/Wx", 1, "/Wx", "delay"),
        ("@256", 1, "@256", "from 1 to 255"),
        ("70000", 1, "70000", "from 0 to 65535"),
        ("F13", 1, "F13", "no code"),
        ("Ctrl-1", 1, "Ctrl-1", "no code"),
        (r#""€""#, 1, "\"€\"", "code page 437"),
        ("Tab [60000]", 5, "[60000]", "longer than"),
    ] {
        let error = parse_key_script(script, CodePage::Us437).unwrap_err();
        assert_eq!((error.column, error.word.as_str()), (column, word));
        assert!(error.to_string().contains(reason), "{error}");
    }
}

#[test]
fn an_error_cannot_carry_an_escape_sequence() {
    let error = parse_key_script("\x1B]0;x\x07", CodePage::Us437).unwrap_err();
    assert!(!error.to_string().contains(char::is_control));
}

#[test]
fn a_full_stack_says_how_much_it_took() {
    let mut stack = KeyStack::default();
    assert_eq!(stack.push(&vec![NoKey; KeyStack::CAPACITY - 1]), KeyStack::CAPACITY - 1);
    assert_eq!(stack.push(&[NoKey, NoKey]), 1);
    assert_eq!(stack.replace(&[NoKey, NoKey]), 2);
}

#[test]
fn words_from_4dos_have_pauses() {
    let items = KeyItem::from_4dos_words(&[0x1E61, 0, 0xFFFF, 9, 0xFFFF]);
    assert_eq!(items, [Key(0x1E61), NoKey, Delay(9)]);
}
