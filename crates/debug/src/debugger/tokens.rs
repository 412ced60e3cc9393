//! A command's arguments, cut into words, signs and quoted text.

use std::collections::VecDeque;
use std::fmt;

/// Those of two characters come first.
const SIGNS: [&str; 26] = [
    "||", "&&", "==", "!=", "<=", ">=", "<<", ">>", "|", "&", "^", "<", ">", ":", "+", "-", "*",
    "/", "%", "!", "~", "(", ")", "[", "]", "=",
];
/// This also bounds how deep a chain of operators gets.
const MAX_TOKENS: usize = 512;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Word(String),
    Sign(&'static str),
    Text(String),
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Word(word) => write!(f, "`{word}`"),
            Self::Sign(sign) => write!(f, "`{sign}`"),
            Self::Text(text) => write!(f, "\"{text}\""),
        }
    }
}

pub(crate) struct Tokens(VecDeque<Token>);

fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || "_$@?.#".contains(character)
}

impl Tokens {
    /// Commas separate as blanks do.
    pub fn new(mut text: &str) -> Result<Self, String> {
        let mut tokens = VecDeque::new();
        loop {
            text = text.trim_start_matches(|next: char| next.is_whitespace() || next == ',');
            let Some(first) = text.chars().next() else { return Ok(Self(tokens)) };
            let (token, rest) = if let Some(sign) =
                SIGNS.iter().find(|&sign| text.starts_with(sign))
            {
                (Token::Sign(sign), &text[sign.len()..])
            } else if first == '"' || first == '\'' {
                let (inner, rest) = text[1..].split_once(first).ok_or("a quote is not closed")?;
                (Token::Text(inner.to_owned()), rest)
            } else if is_word_character(first) {
                let length = text.find(|next| !is_word_character(next)).unwrap_or(text.len());
                (Token::Word(text[..length].to_owned()), &text[length..])
            } else {
                return Err(format!("`{first}` has no meaning here"));
            };
            if tokens.len() == MAX_TOKENS {
                return Err(format!("a command may have {MAX_TOKENS} words and signs"));
            }
            tokens.push_back(token);
            text = rest;
        }
    }

    pub fn peek(&self) -> Option<&Token> {
        self.0.front()
    }

    pub fn next(&mut self) -> Option<Token> {
        self.0.pop_front()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn take_sign(&mut self, wanted: &[&str]) -> Option<&'static str> {
        match self.peek() {
            Some(&Token::Sign(sign)) if wanted.contains(&sign) => self.next().and(Some(sign)),
            _ => None,
        }
    }

    /// Takes the next token if it is a word that `read` makes something of.
    pub fn take_word<T>(&mut self, read: impl FnOnce(&str) -> Option<T>) -> Option<T> {
        let Some(Token::Word(word)) = self.peek() else { return None };
        read(word).inspect(|_| drop(self.0.pop_front()))
    }

    pub fn expect_end(&self) -> Result<(), String> {
        self.peek().map_or(Ok(()), |extra| Err(format!("{extra} was not expected")))
    }
}
