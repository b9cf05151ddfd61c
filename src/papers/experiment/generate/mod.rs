//! Generators of the papers' kinds of data. Each streams, and a seed fixes its bytes.

mod grammar;
mod segments;
mod treebank;
mod words;
mod xmark;

use std::io::{self, BufWriter, Write};

pub use segments::Segments;
pub use treebank::Treebank;
pub use xmark::Xmark;

/// Past this, counts would no longer be exact in a float, and no disk would hold the output.
const MAX_FACTOR: f64 = 1e6;

fn check(holds: bool, message: impl FnOnce() -> String) -> io::Result<()> {
    if holds { Ok(()) } else { Err(io::Error::new(io::ErrorKind::InvalidInput, message())) }
}

fn check_factor(factor: f64) -> io::Result<()> {
    check(factor > 0.0 && factor <= MAX_FACTOR, || {
        format!("the factor must be above 0 and at most {MAX_FACTOR}, not {factor}; 1 is the paper's size")
    })
}

/// Starts a document on a buffer over `out`.
fn begin<W: Write>(out: W) -> io::Result<BufWriter<W>> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    out.write_all(b"<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n")?;
    Ok(out)
}
