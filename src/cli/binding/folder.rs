//! A folder that the binding has listed itself, as it must when that is remote or is to be split.

use std::io::{self, Cursor, Read};

use clap::Args;
use serde_json::json;

use crate::Result;
use crate::cli::load::ReadArgs;
use crate::cli::terminal::{self, tell_notes};
use crate::xml::choose_files;

const BLOCK: u64 = 512;
const END_MARKER: u64 = 2 * BLOCK;

/// For a JSON array of paths in a folder, on standard input, print whether each is read
#[derive(Args)]
pub(in crate::cli) struct Choose {
    /// What notes call the folder
    folder: String,

    /// Give no notes, and do not fail if no file is chosen
    #[arg(long)]
    quiet: bool,

    #[command(flatten)]
    read: ReadArgs,
}

impl Choose {
    pub(super) fn run(&self) -> Result<()> {
        let paths: Vec<String> = serde_json::from_reader(io::stdin().lock()).map_err(io::Error::other)?;
        let (chosen, notes) = match choose_files(&self.folder, &paths, &self.read.options()) {
            Err(_) if self.quiet => (vec![false; paths.len()], Vec::new()),
            outcome => outcome?,
        };
        tell_notes(notes.iter().filter(|_| !self.quiet));
        terminal::print(json!(chosen))
    }
}

/// A tar of only this file, which is read as a folder of it would be. An archive in a folder is opened by other
/// rules than one that is named.
pub(super) fn with_one_member(
    path: &str,
    size: u64,
    content: Box<dyn Read + Send>,
) -> io::Result<impl Read + Send + use<>> {
    let end = io::repeat(0).take(size.next_multiple_of(BLOCK) - size + END_MARKER);
    Ok(header(path, size)?.chain(content.take(size)).chain(end))
}

fn header(path: &str, size: u64) -> io::Result<Cursor<Vec<u8>>> {
    let (mut tar, mut header) = (tar::Builder::new(Vec::new()), tar::Header::new_gnu());
    header.set_size(size);
    tar.append_data(&mut header, path, io::empty())?;
    Ok(Cursor::new(std::mem::take(tar.get_mut())))
}
