//! Keeps the passwords of URLs and connection strings on the command line out of every message.

use std::ops::Range;
use std::path::Path;

use crate::backend::address::{is_connection_string, password_start};

const MASK: &str = "***";
/// The store comes after the program and the command, and perhaps some flags.
const FIRST_STORE_ARGUMENT: usize = 2;

/// Where `argument` has a password: after `://user:`, or as a parameter. A URL may be malformed, so
/// in doubt this takes in too much.
fn places(argument: &str) -> Vec<Range<usize>> {
    let start = argument.find("://").map(|scheme| scheme + 3);
    let colon = start.and_then(|start| Some(start + argument[start..].find(':')? + 1));
    let in_front = colon.zip(argument.rfind('@')).map(|(start, end)| start..end);
    let parameter = password_start(argument).map(|start| start..argument.len());
    match (in_front.filter(|place| !place.is_empty()), parameter.filter(|place| !place.is_empty())) {
        (Some(first), Some(second)) if second.start <= first.end => {
            std::iter::once(first.start.min(second.start)..second.end).collect()
        }
        (first, second) => first.into_iter().chain(second).collect(),
    }
}

/// Whether `argument` is a URL or a connection string, or a flag with such a value. An XPath may
/// hold a URL too, but as data, and a lone `password=...` may be a column or a variable.
fn is_address(argument: &str) -> bool {
    let scheme = argument.split_once("://").map(|(scheme, _)| scheme);
    let first_key = argument.split('=').next().unwrap_or_default();
    scheme.is_some_and(|scheme| !scheme.contains(['\'', '"']))
        || argument.matches('=').count() > 1
            && !first_key.contains(['/', '@'])
            && is_connection_string(argument.as_ref())
}

/// Each argument, and whether a password in it is to be masked.
fn marked(arguments: impl Iterator<Item = String>) -> impl Iterator<Item = (String, bool)> {
    // Without quotes, a connection string in the store's place goes on in the arguments after it.
    let (mut is_unquoted, mut has_store) = (false, false);
    arguments.enumerate().map(move |(index, argument)| {
        is_unquoted |= !has_store && is_connection_string(argument.as_ref());
        has_store |= index >= FIRST_STORE_ARGUMENT
            && (argument == "-" || argument.contains("://") || Path::new(&argument).exists());
        let is_secret = is_unquoted || is_address(&argument);
        (argument, is_secret)
    })
}

pub(super) fn masked(arguments: impl Iterator<Item = String>) -> impl Iterator<Item = String> {
    marked(arguments).map(|(mut argument, is_secret)| {
        for place in places(&argument).into_iter().rev().filter(|_| is_secret) {
            argument.replace_range(place, MASK);
        }
        argument
    })
}

/// The process's arguments, the program's name included.
pub(super) fn arguments() -> impl Iterator<Item = String> {
    std::env::args_os().map(|argument| argument.to_string_lossy().into_owned())
}

/// Masks the passwords of `arguments` in `message`, where they may be escaped or cut short.
pub(super) fn hide(mut message: String, arguments: impl Iterator<Item = String>) -> String {
    for (argument, _) in marked(arguments).filter(|(_, is_secret)| *is_secret) {
        let escaped = format!("{argument:?}");
        let spellings = [escaped.trim_matches('"'), &argument];
        let passwords: Vec<_> = spellings
            .iter()
            .flat_map(|spelling| {
                places(spelling).into_iter().map(|place| (lead(&spelling[..place.start]), &spelling[place]))
            })
            .collect();
        for (lead, _) in &passwords {
            message = hide_after(&message, lead, &passwords);
        }
    }
    message
}

/// The end of the text before a password: `//user:` or `password=`.
fn lead(before: &str) -> &str {
    let start = if before.ends_with('=') { before.rfind(['p', 'P']) } else { before.rfind("//") };
    &before[start.unwrap_or(0)..]
}

/// Masks the longest match, since an escaped spelling shares its start with the plain one.
fn hide_after(message: &str, lead: &str, passwords: &[(&str, &str)]) -> String {
    let mut pieces = message.split(lead);
    let mut hidden = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let shared = |(_, password): &(&str, &str)| -> usize {
            let same = piece.chars().zip(password.chars()).take_while(|(shown, secret)| shown == secret);
            same.map(|(shown, _)| shown.len_utf8()).sum()
        };
        let length = passwords.iter().filter(|(before, _)| *before == lead).map(shared).max().unwrap_or(0);
        hidden.extend([lead, if length > 0 { MASK } else { "" }, &piece[length..]]);
    }
    hidden
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passwords_are_masked_wherever_an_address_has_them() {
        for (argument, expected) in [
            ("postgres://me:secret@host/db", "postgres://me:***@host/db"),
            ("postgres://me:se/c@r?et@host:1/db", "postgres://me:***@host:1/db"),
            ("postgres://host/db?schema=s&password=se&cret", "postgres://host/db?schema=s&password=***"),
            ("postgres://host:1/db?password=se@cret", "postgres://host:***"),
            ("postgres://me:one@host/db?password=two", "postgres://me:***@host/db?password=***"),
            ("--db=postgress://me:secret@host", "--db=postgress://me:***@host"),
            ("postgres://me@host:1/db", "postgres://me@host:1/db"),
            ("host=x password = 'se cret'", "host=x password =***"),
            ("Server=x;Pwd=secret", "Server=x;Pwd=***"),
            ("v=b[@pwd='1']", "v=b[@pwd='1']"),
            ("//a[@href = 'http://host:80/']/@id", "//a[@href = 'http://host:80/']/@id"),
        ] {
            assert_eq!(masked([argument.into()].into_iter()).collect::<String>(), expected);
            assert_eq!(
                hide(format!("at {argument}."), [argument.into()].into_iter()),
                format!("at {expected}.")
            );
        }
    }

    #[test]
    fn an_unquoted_connection_string_is_masked_after_flags_but_a_column_is_not() {
        let mask = |line: &str| masked(line.split(' ').map(String::from)).collect::<Vec<_>>().join(" ");
        assert_eq!(
            mask("t query --format csv host=x password=secret //a"),
            "t query --format csv host=x password=*** //a"
        );
        assert_eq!(mask("t table - //a host=h password=p"), "t table - //a host=h password=p");
    }

    #[test]
    fn a_password_that_is_escaped_or_cut_short_is_masked_too() {
        let url = r#"postgres://me:se"cret@host"#;
        let hidden = |message: String| hide(message, [url.into()].into_iter());
        assert_eq!(hidden(format!("{url:?}")), r#""postgres://me:***@host""#);
        assert_eq!(hidden(format!("{}...", &url[..19])), "postgres://me:***...");
    }
}
