//! Expressions in the terms of C and Pascal. Numbers are decimal.
//!
//! One grammar serves both languages: `p->x` and `p^.x` mean the same in either.

use std::iter::Peekable;
use std::vec::IntoIter;

/// From the loosest to the tightest, as in C.
const OPERATORS: [&[&str]; 10] = [
    &["||", "or"],
    &["&&", "and"],
    &["|"],
    &["^", "xor"],
    &["&"],
    &["==", "!=", "<>", "="],
    &["<", "<=", ">", ">=", "in"],
    &["<<", ">>", "shl", "shr"],
    &["+", "-"],
    &["*", "/", "%", "div", "mod"],
];
/// Those of two characters come first.
const SIGNS: [&str; 30] = [
    "||", "&&", "==", "!=", "<>", "<=", ">=", "<<", ">>", "->", "|", "&", "^", "<", ">", "+", "-",
    "*", "/", "%", "!", "~", "(", ")", "[", "]", "=", ".", ",", "@",
];
/// This bounds how deep an expression gets.
const MAX_TOKENS: usize = 128;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Term {
    Integer(i64),
    Real(f64),
    Text(String),
    Name(String),
    Member(Box<Self>, String),
    Index(Box<[Self; 2]>),
    /// `*` follows a pointer, `&` makes one; also `-`, `!`, `~`, `not` and `sizeof`.
    Unary(&'static str, Box<Self>),
    Binary(&'static str, Box<[Self; 2]>),
    /// The name of a type, and whether the cast is to a pointer to it.
    Cast(String, bool, Box<Self>),
}

#[derive(Clone, Debug, PartialEq)]
enum Token {
    Value(Term),
    Word(String),
    Sign(&'static str),
}

fn number(word: &str) -> Option<Term> {
    let word = word.to_ascii_lowercase();
    let integer = word.trim_end_matches(['l', 'u']);
    let hex = integer.strip_prefix("0x").or(integer.strip_prefix('$'));
    let (digits, radix) = match hex.or(integer.strip_suffix('h')) {
        Some(digits) => (digits, 16),
        None => (integer.trim_start_matches('#'), 10),
    };
    let real = || word.parse().ok().map(Term::Real);
    i64::from_str_radix(digits, radix).ok().map(Term::Integer).or_else(real)
}

/// The text up to the closing quote, and what follows.
fn quoted(text: &str, quote: char) -> Result<(String, &str), String> {
    let (mut inner, mut characters) = (String::new(), text.chars());
    loop {
        let next = characters.next().ok_or("a quote is not closed")?;
        let rest = characters.as_str();
        let escaped = [('n', '\n'), ('r', '\r'), ('t', '\t'), ('0', '\0'), ('\\', '\\')];
        let escaped = escaped.into_iter().find(|(letter, _)| rest.starts_with(*letter));
        match (next, escaped) {
            ('\\', Some((_, meant))) => inner.extend(characters.next().and(Some(meant))),
            _ if next == quote && rest.starts_with(quote) => inner.extend(characters.next()),
            _ if next == quote => return Ok((inner, rest)),
            _ => inner.push(next),
        }
    }
}

fn tokens(mut text: &str) -> Result<Vec<Token>, String> {
    let mut tokens = Vec::new();
    while let Some(first) = text.trim_start().chars().next() {
        text = text.trim_start();
        let is_number = first.is_ascii_digit() || first == '#' || first == '$';
        let is_in_word =
            |next: char| next.is_alphanumeric() || "_$#".contains(next) || is_number && next == '.';
        let (token, rest) = if let Some(sign) = SIGNS.iter().find(|&sign| text.starts_with(sign)) {
            (Token::Sign(sign), &text[sign.len()..])
        } else if first == '"' || first == '\'' {
            let (inner, rest) = quoted(&text[1..], first)?;
            (Token::Value(Term::Text(inner)), rest)
        } else if is_in_word(first) {
            let (word, rest) = text.split_at(text.find(|it| !is_in_word(it)).unwrap_or(text.len()));
            match number(word).filter(|_| is_number) {
                Some(number) => (Token::Value(number), rest),
                None if first.is_ascii_digit() => return Err(format!("`{word}` is no number")),
                None => (Token::Word(word.to_owned()), rest),
            }
        } else {
            return Err(format!("`{first}` has no meaning here"));
        };
        if tokens.len() == MAX_TOKENS {
            return Err(format!("an expression may have {MAX_TOKENS} words and signs"));
        }
        tokens.push(token);
        text = rest;
    }
    Ok(tokens)
}

struct Parser(Peekable<IntoIter<Token>>);

impl Parser {
    fn take(&mut self, wanted: &[&'static str]) -> Option<&'static str> {
        let found = wanted.iter().find(|wanted| match self.0.peek() {
            Some(Token::Sign(sign)) => sign == *wanted,
            Some(Token::Word(word)) => word.eq_ignore_ascii_case(wanted),
            _ => false,
        });
        found.copied().inspect(|_| drop(self.0.next()))
    }

    fn expect(&mut self, sign: &'static str) -> Result<(), String> {
        self.take(&[sign]).map(drop).ok_or(format!("`{sign}` is missing"))
    }

    fn level(&mut self, level: usize) -> Result<Term, String> {
        let Some(operators) = OPERATORS.get(level) else { return self.unary() };
        let mut left = self.level(level + 1)?;
        while let Some(operator) = self.take(operators) {
            left = Term::Binary(operator, Box::new([left, self.level(level + 1)?]));
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Term, String> {
        if let Some((name, is_pointer)) = self.cast() {
            return Ok(Term::Cast(name, is_pointer, self.unary()?.into()));
        }
        match self.take(&["*", "&", "@", "-", "!", "~", "not", "sizeof"]) {
            Some("@") => Ok(Term::Unary("&", self.unary()?.into())),
            Some(operator) => Ok(Term::Unary(operator, self.unary()?.into())),
            None => self.postfix(),
        }
    }

    /// `(struct entry *)` or `(long)`, with an operand after it.
    fn cast(&mut self) -> Option<(String, bool)> {
        let mut ahead = Self(self.0.clone());
        ahead.take(&["("])?;
        ahead.take(&["struct", "union", "enum", "class"]);
        let mut words = Vec::new();
        while let Some(Token::Word(word)) = ahead.0.next_if(|next| matches!(next, Token::Word(_))) {
            words.extend((word != "far" && word != "near").then_some(word));
        }
        let is_pointer = ahead.take(&["*"]).is_some();
        ahead.take(&[")"])?;
        (!words.is_empty() && (is_pointer || ahead.is_at_operand())).then(|| {
            *self = ahead;
            (words.join(" "), is_pointer)
        })
    }

    fn is_at_operand(&mut self) -> bool {
        let is_operator = |word: &str| {
            OPERATORS.iter().copied().flatten().any(|known| known.eq_ignore_ascii_case(word))
        };
        match self.0.peek() {
            Some(Token::Word(word)) => !is_operator(word),
            Some(Token::Value(_) | Token::Sign("(")) => true,
            _ => false,
        }
    }

    fn postfix(&mut self) -> Result<Term, String> {
        let mut term = match self.0.next() {
            Some(Token::Value(value)) => value,
            Some(Token::Word(name)) => Term::Name(name),
            Some(Token::Sign("(")) => self.level(0).and_then(|t| self.expect(")").map(|()| t))?,
            Some(Token::Sign(sign)) => return Err(format!("a value was expected, not `{sign}`")),
            None => return Err("a value is missing".to_owned()),
        };
        loop {
            let mut ahead = Self(self.0.clone());
            let is_caret = ahead.take(&["^"]).is_some() && !ahead.is_at_operand();
            match self.take(if is_caret { &["^"] } else { &[".", "->", "["] }) {
                Some("^") => term = Term::Unary("*", term.into()),
                Some("[") => loop {
                    term = Term::Index(Box::new([term, self.level(0)?]));
                    if self.take(&[","]).is_none() {
                        break self.expect("]")?;
                    }
                },
                Some(_) => match self.0.next() {
                    Some(Token::Word(name)) => term = Term::Member(term.into(), name),
                    _ => return Err("the name of a member is missing".to_owned()),
                },
                None => return Ok(term),
            }
        }
    }
}

impl Term {
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut parser = Parser(tokens(text)?.into_iter().peekable());
        let term = parser.level(0)?;
        match parser.0.next() {
            None => Ok(term),
            Some(Token::Word(word)) => Err(format!("`{word}` was not expected")),
            Some(Token::Sign(sign)) => Err(format!("`{sign}` was not expected")),
            Some(Token::Value(_)) => Err("an operator is missing".to_owned()),
        }
    }

    /// Whether any name in it, but for those of members, passes `test`.
    pub fn any_name(&self, test: &dyn Fn(&str) -> bool) -> bool {
        match self {
            Self::Integer(_) | Self::Real(_) | Self::Text(_) => false,
            Self::Name(name) => test(name),
            Self::Member(inner, _) | Self::Unary(_, inner) | Self::Cast(_, _, inner) => {
                inner.any_name(test)
            }
            Self::Index(both) | Self::Binary(_, both) => both.iter().any(|it| it.any_name(test)),
        }
    }
}
