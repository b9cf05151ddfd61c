//! XPath text to tokens (XPath 1.0, section 3.7).

use super::error::{Span, XPathError};
use super::strings::is_blank;
use crate::wording::BIND_PREFIX;
use crate::xml::{is_name_char, is_name_start};

/// Whether a name or `*` is an operator depends on where it stands, so the parser decides that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    /// `local`, `prefix:local`, `prefix:*`, `*:local` or `*`.
    Name(&'a str),
    Variable(&'a str),
    Literal(&'a str),
    Number(f64),
    Symbol(&'static str),
    End,
}

/// Longer symbols come first, so that `//` is not read as two `/`.
const SYMBOLS: [&str; 20] = [
    "//", "::", "..", "!=", "<=", ">=", "/", ".", "(", ")", "[", "]", "@", ",", "|", "+", "-", "=", "<", ">",
];

/// Symbols of XPath 2 and later, recognised only to explain the error.
const LATER_SYMBOLS: [(&str, &str); 8] = [
    ("(:", "a comment"),
    ("||", "the operator ||"),
    ("<<", "the operator <<"),
    (">>", "the operator >>"),
    ("=>", "the operator =>"),
    (":=", "binding a variable"),
    ("Q{", "a name with its URI in braces"),
    ("?", "the operator ?"),
];

/// The tokens, of which the last is [`Token::End`].
pub(super) fn tokenize(text: &str) -> Result<Vec<(Token<'_>, Span)>, XPathError> {
    let mut tokens = Vec::new();
    let mut at = 0;
    loop {
        let rest = text[at..].trim_start_matches(is_blank);
        let start = text.len() - rest.len();
        let (token, length) = next_token(rest, start)?;
        at = start + length;
        tokens.push((token, start..at));
        if token == Token::End {
            return Ok(tokens);
        }
    }
}

fn next_token(rest: &str, start: usize) -> Result<(Token<'_>, usize), XPathError> {
    let span = |length: usize| start..start + length;
    let Some(first) = rest.chars().next() else { return Ok((Token::End, 0)) };
    if let Some((symbol, what)) = LATER_SYMBOLS.iter().find(|(symbol, _)| rest.starts_with(symbol)) {
        return Err(XPathError::later_version(span(symbol.len()), what));
    }
    if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) {
        return number(rest, start);
    }
    if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
        return Ok((Token::Symbol(symbol), symbol.len()));
    }
    match first {
        '\'' | '"' => literal(rest, first, start),
        '$' => match &rest[1..=name_length(&rest[1..], false)] {
            "" => Err(XPathError::new(span(1), "expected a variable's name after $")),
            name => Ok((Token::Variable(name), name.len() + 1)),
        },
        '!' => Err(XPathError::later_version(span(1), "the operator !").with_hint("negate with not(...)")),
        _ => match name_length(rest, true) {
            0 => Err(stray(first, span(first.len_utf8()))),
            length => Ok((Token::Name(&rest[..length]), length)),
        },
    }
}

/// Number ::= Digits ('.' Digits?)? | '.' Digits
fn number(rest: &str, start: usize) -> Result<(Token<'_>, usize), XPathError> {
    let digits = |from: usize| from + rest[from..].bytes().take_while(u8::is_ascii_digit).count();
    let whole = digits(0);
    let end = if rest[whole..].starts_with('.') { digits(whole + 1) } else { whole };
    if rest[end..].starts_with(['e', 'E']) {
        let from = end + 1 + usize::from(rest[end + 1..].starts_with(['+', '-']));
        let stop = digits(from);
        if stop > from {
            return Err(XPathError::later_version(start..start + stop, "a number with an exponent")
                .with_hint(format!("write number('{}')", &rest[..stop])));
        }
    }
    Ok((Token::Number(super::number::parse(&rest[..end])), end))
}

/// Literal ::= '"' [^"]* '"' | "'" [^']* "'"
fn literal(rest: &str, quote: char, start: usize) -> Result<(Token<'_>, usize), XPathError> {
    let Some((text, after)) = rest[1..].split_once(quote) else {
        return Err(XPathError::new(start..start + rest.len(), "this string never ends")
            .with_hint(format!("close it with {quote}")));
    };
    let length = text.len() + 2;
    if after.starts_with(quote) {
        return Err(XPathError::later_version(start + length - 1..start + length + 1, "a doubled quote")
            .with_hint("put the string in the other kind of quote, or join pieces with concat()"));
    }
    Ok((Token::Literal(text), length))
}

fn name_length(text: &str, wildcards: bool) -> usize {
    let part = |text: &str| match text.chars().next() {
        Some('*') if wildcards => 1,
        Some(first) if is_name_start(first) => text.find(|c| !is_name_char(c)).unwrap_or(text.len()),
        _ => 0,
    };
    let first = part(text);
    match text[first..].strip_prefix(':').map(part) {
        Some(second) if first > 0 && second > 0 => first + 1 + second,
        _ => first,
    }
}

fn stray(character: char, span: Span) -> XPathError {
    let error = XPathError::new(span, format!("unexpected character {character:?}"));
    match character {
        '&' => error.with_hint("XPath spells it: and"),
        '{' => error.with_hint(format!(
            "for {{URI}}name write p:name, with {}; maps and arrays are XPath 3",
            BIND_PREFIX.with("p")
        )),
        '%' => error.with_hint("XPath spells it: mod"),
        '\\' => error.with_hint("steps are separated by /"),
        '‘' | '’' | '“' | '”' | '`' => error.with_hint("a string takes plain quotes, ' or \""),
        _ => error,
    }
}
