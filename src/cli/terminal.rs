//! Standard output and standard error. On a terminal, text cannot carry control sequences.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

use super::{binding, passwords};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

pub(super) type Out = BufWriter<Guarded<StdoutLock<'static>>>;

/// Buffered standard output, which the caller flushes.
pub(super) fn stdout() -> Out {
    let out = io::stdout().lock();
    BufWriter::with_capacity(1 << 16, Guarded { guards: out.is_terminal(), held_lead: false, out })
}

/// How many columns the terminal on standard output has.
pub(super) fn width() -> Option<usize> {
    terminal_size::terminal_size_of(io::stdout()).map(|(width, _)| width.0.into())
}

/// Emphasis, which only a terminal gets, and not when `NO_COLOR` is set.
#[derive(Clone, Copy)]
pub(super) struct Style {
    is_on: bool,
}

impl Style {
    pub(super) const PLAIN: Self = Self { is_on: false };

    pub(super) fn of_stdout() -> Self {
        let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        Self { is_on: io::stdout().is_terminal() && !is_refused }
    }

    pub(super) fn bold(self, text: &str) -> String {
        self.paint(1, text)
    }

    pub(super) fn dim(self, text: &str) -> String {
        self.paint(2, text)
    }

    fn paint(self, code: u8, text: &str) -> String {
        if self.is_on { format!("\x1b[{code}m{text}\x1b[0m") } else { text.to_owned() }
    }
}

/// Text on one line. Characters that control a terminal or reorder a line are spelled as escapes.
pub(super) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// The text in at most `width` columns, ending in an ellipsis if it was cut.
pub(super) fn shortened(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.to_owned();
    }
    let mut used = 0;
    let fits = |character: &char| {
        used += character.width().unwrap_or(0);
        used < width
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// The spaces that bring the text to `width` columns.
pub(super) fn padding(text: &str, width: usize) -> String {
    " ".repeat(width.saturating_sub(text.width()))
}

pub(super) fn print(line: impl Display) -> crate::Result<()> {
    let mut out = stdout();
    writeln!(out, "{line}")?;
    Ok(out.flush()?)
}

/// Writes a line to standard error. There is nowhere to report that this failed.
pub(super) fn tell(line: impl Display) {
    if binding::is_active() {
        return binding::send_message(line);
    }
    let _ = io::stderr().write_all(format!("{}\n", worded(line)).as_bytes());
}

/// Tells the error that ended the command.
pub(super) fn tell_failure(error: &crate::Error) {
    if binding::is_active() { binding::send_failure(error) } else { tell(format_args!("error: {error}")) }
}

/// A message in the command line's terms, without passwords or control characters.
pub(super) fn worded(message: impl Display) -> String {
    let text = passwords::hide(crate::wording::for_the_command(&message.to_string()), passwords::arguments());
    let mut shown = Guarded { guards: true, held_lead: false, out: Vec::new() };
    // It cannot fail, since the output is memory.
    let _ = shown.write_all(text.as_bytes());
    String::from_utf8_lossy(&shown.out).into_owned()
}

pub(super) fn tell_notes(notes: impl IntoIterator<Item = impl Display>) {
    notes.into_iter().for_each(|note| tell(format_args!("note: {note}")));
}

/// `1,234 nodes`, or `1 node`.
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", indicatif::HumanCount(count), if count == 1 { "" } else { "s" })
}

/// Shows each control character but tab and newline as an escape such as `\u{1b}`.
pub(super) struct Guarded<W> {
    out: W,
    pub guards: bool,
    /// The last byte may be the first of a two-byte control character.
    held_lead: bool,
}

impl<W: Write> Write for Guarded<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const C1_LEAD: u8 = 0xc2;
        if !self.guards {
            return self.out.write(bytes);
        }
        let mut shown = Vec::with_capacity(bytes.len());
        for &byte in bytes {
            match (std::mem::replace(&mut self.held_lead, byte == C1_LEAD), byte) {
                (_, C1_LEAD) => {}
                (true, 0xa0..) => shown.extend([C1_LEAD, byte]),
                (false, b'\t' | b'\n' | b' '..=b'~' | 0x80..) => shown.push(byte),
                _ => write!(shown, "\\u{{{byte:x}}}")?,
            }
        }
        self.out.write_all(&shown)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_spelled_out_even_across_writes() {
        let mut guarded = Guarded { out: Vec::new(), guards: true, held_lead: false };
        for byte in "a\u{1b}[2J\u{9b}£\r\t€\n".bytes() {
            guarded.write_all(&[byte]).unwrap();
        }
        assert_eq!(String::from_utf8(guarded.out).unwrap(), "a\\u{1b}[2J\\u{9b}£\\u{d}\t€\n");
    }
}
