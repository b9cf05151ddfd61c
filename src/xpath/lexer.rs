//! XPath text to tokens (XPath 3.1, appendix A.2).

use super::error::{Span, XPathError};
use super::strings::{is_blank, words};
use crate::xml::{is_name_char, is_name_start};

/// Whether a name or `*` is an operator depends on where it stands, so the parser decides that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    /// `local`, `prefix:local`, `prefix:*`, `*:local`, `*`, `Q{uri}local` or `Q{uri}*`.
    Name(&'a str),
    Variable(&'a str),
    /// With its quotes. [`unquoted`] gives its value.
    Literal(&'a str),
    Number(f64),
    Symbol(&'static str),
    End,
}

/// Longer symbols come first, so that `//` is not read as two `/`.
const SYMBOLS: [&str; 25] = [
    "//", "::", "..", "!=", "<=", ">=", "<<", ">>", "||", ":=", "/", ".", "(", ")", "[", "]", "@", ",", "|",
    "+", "-", "=", "<", ">", "!",
];

/// Symbols that are recognised only to explain the error.
const UNSUPPORTED_SYMBOLS: [(&str, &str); 3] = [
    ("=>", "the operator =>; write f(a) for a => f()"),
    ("?", "the operator ?, which is for maps, arrays and function items"),
    ("#", "function items"),
];

/// The tokens, of which the last is [`Token::End`].
pub(super) fn tokenize(text: &str) -> Result<Vec<(Token<'_>, Span)>, XPathError> {
    let mut tokens = Vec::new();
    let mut at = 0;
    loop {
        let mut rest = text[at..].trim_start_matches(is_blank);
        while rest.starts_with("(:") {
            rest = after_comment(rest, text.len() - rest.len())?.trim_start_matches(is_blank);
        }
        let start = text.len() - rest.len();
        if let Some(what) =
            tokens.last().filter(|_| rest.starts_with('{')).and_then(|(last, _)| opened_by_brace(last))
        {
            return Err(XPathError::unsupported(start..start + 1, what));
        }
        let (token, length) = next_token(rest, start)?;
        at = start + length;
        tokens.push((token, start..at));
        if token == Token::End {
            return Ok(tokens);
        }
    }
}

/// What a `{` after this token starts.
fn opened_by_brace(before: &Token<'_>) -> Option<&'static str> {
    match before {
        Token::Name("map") => Some("maps"),
        Token::Name("array") => Some("arrays"),
        Token::Symbol(")") => Some("function items"),
        _ => None,
    }
}

/// Comment ::= '(:' (CommentContents | Comment)* ':)'
fn after_comment(text: &str, start: usize) -> Result<&str, XPathError> {
    let (mut at, mut depth) = (0, 0);
    while let Some(pair) = text.as_bytes().get(at..at + 2) {
        (at, depth) = match pair {
            b"(:" => (at + 2, depth + 1),
            b":)" if depth == 1 => return Ok(&text[at + 2..]),
            b":)" => (at + 2, depth - 1),
            _ => (at + 1, depth),
        };
    }
    Err(XPathError::new(start..start + text.len(), "this comment never ends").with_hint("close it with :)"))
}

fn next_token(rest: &str, start: usize) -> Result<(Token<'_>, usize), XPathError> {
    let span = |length: usize| start..start + length;
    let Some(first) = rest.chars().next() else { return Ok((Token::End, 0)) };
    // Comparing the first byte spares most calls of `memcmp`.
    let is_next = |symbol: &str| symbol.bytes().next() == rest.bytes().next() && rest.starts_with(symbol);
    if let Some((symbol, what)) = UNSUPPORTED_SYMBOLS.iter().find(|(symbol, _)| is_next(symbol)) {
        return Err(XPathError::unsupported(span(symbol.len()), what));
    }
    if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) {
        return Ok(number(rest));
    }
    if let Some(symbol) = SYMBOLS.iter().find(|symbol| is_next(symbol)) {
        return Ok((Token::Symbol(symbol), symbol.len()));
    }
    match first {
        '\'' | '"' => literal(rest, first, start),
        '$' => match &rest[1..=name_length(&rest[1..], false)] {
            "" => Err(XPathError::new(span(1), "expected a variable's name after $")),
            name => Ok((Token::Variable(name), name.len() + 1)),
        },
        'Q' if rest.starts_with("Q{") => {
            let local = rest.find('}').map(|brace| (brace + 1, part_length(&rest[brace + 1..], true)));
            match local {
                Some((at, length @ 1..)) => Ok((Token::Name(&rest[..at + length]), at + length)),
                _ => Err(XPathError::new(span(2), "expected a URI, } and a name after Q{")),
            }
        }
        _ => match name_length(rest, true) {
            0 => Err(stray(first, span(first.len_utf8()))),
            length => Ok((Token::Name(&rest[..length]), length)),
        },
    }
}

/// Number ::= (Digits ('.' Digits?)? | '.' Digits) ([eE] [+-]? Digits)?
fn number(rest: &str) -> (Token<'_>, usize) {
    let digits = |from: usize| from + rest[from..].bytes().take_while(u8::is_ascii_digit).count();
    let whole = digits(0);
    let mut end = if rest[whole..].starts_with('.') { digits(whole + 1) } else { whole };
    if rest[end..].starts_with(['e', 'E']) {
        let from = end + 1 + usize::from(rest[end + 1..].starts_with(['+', '-']));
        end = Some(digits(from)).filter(|&stop| stop > from).unwrap_or(end);
    }
    (Token::Number(super::number::parse(&rest[..end])), end)
}

/// Literal ::= '"' ('""' | [^"])* '"' | "'" ("''" | [^'])* "'"
fn literal(rest: &str, quote: char, start: usize) -> Result<(Token<'_>, usize), XPathError> {
    let mut length = 0;
    while rest[length..].starts_with(quote) {
        let Some(inside) = rest[length + 1..].find(quote) else {
            return Err(XPathError::new(start..start + rest.len(), "this string never ends")
                .with_hint(format!("close it with {quote}")));
        };
        length += inside + 2;
    }
    Ok((Token::Literal(&rest[..length]), length))
}

/// The value of a [`Token::Literal`].
pub(super) fn unquoted(literal: &str) -> String {
    let quote = &literal[..1];
    literal[1..literal.len() - 1].replace(&quote.repeat(2), quote)
}

/// The URI and the local part of `Q{uri}local`.
pub(super) fn braced(name: &str) -> Option<(String, &str)> {
    let (uri, local) = name.strip_prefix("Q{")?.split_once('}')?;
    Some((words(uri).collect::<Vec<_>>().join(" "), local))
}

/// The length of the prefix or local name that `text` starts with.
fn part_length(text: &str, wildcards: bool) -> usize {
    match text.chars().next() {
        Some('*') if wildcards => 1,
        Some(first) if is_name_start(first) => text.find(|c| !is_name_char(c)).unwrap_or(text.len()),
        _ => 0,
    }
}

fn name_length(text: &str, wildcards: bool) -> usize {
    let first = part_length(text, wildcards);
    match text[first..].strip_prefix(':').map(|rest| part_length(rest, wildcards)) {
        Some(second) if first > 0 && second > 0 => first + 1 + second,
        _ => first,
    }
}

fn stray(character: char, span: Span) -> XPathError {
    let error = XPathError::new(span, format!("unexpected character {character:?}"));
    match character {
        '&' => error.with_hint("XPath spells it: and"),
        '{' => error.with_hint("write {URI}name as Q{URI}name"),
        '%' => error.with_hint("XPath spells it: mod"),
        '\\' => error.with_hint("steps are separated by /"),
        '‘' | '’' | '“' | '”' | '`' => error.with_hint("a string takes plain quotes, ' or \""),
        _ => error,
    }
}
