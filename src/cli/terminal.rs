//! Standard output and standard error. On a terminal, text cannot carry control sequences.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

pub(super) type Out = BufWriter<Guarded<StdoutLock<'static>>>;

/// Buffered standard output, which the caller flushes.
pub(super) fn stdout() -> Out {
    let out = io::stdout().lock();
    BufWriter::with_capacity(1 << 16, Guarded { guards: out.is_terminal(), held_lead: false, out })
}

pub(super) fn print(line: impl Display) -> crate::Result<()> {
    let mut out = stdout();
    writeln!(out, "{line}")?;
    Ok(out.flush()?)
}

/// Writes a line to standard error. There is nowhere to report that this failed.
pub(super) fn tell(line: impl Display) {
    let mut out = Guarded { guards: true, held_lead: false, out: io::stderr().lock() };
    let _ = out.write_all(format!("{line}\n").as_bytes());
}

/// `1,234 nodes`, or `1 node`.
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", indicatif::HumanCount(count), if count == 1 { "" } else { "s" })
}

/// Shows each control character but tab and newline as an escape such as `\u{1b}`.
pub(super) struct Guarded<W> {
    out: W,
    guards: bool,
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
