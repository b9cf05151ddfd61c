//! A folder that the binding has listed itself, as it must when that is remote or is to be split.
//!
//! The reader treats a tar's members as it does a folder's files. So such a folder is shown to it as a tar,
//! and the rules for extensions, hidden files and globs stay in one place.

use std::io::{self, Cursor, Read};

use clap::Args;
use rustc_hash::FxHashSet;
use serde_json::json;

use crate::backend::SourceReader;
use crate::cli::load::ReadArgs;
use crate::cli::terminal::{self, tell_notes};
use crate::streaming::Reader;
use crate::{Error, Input, LoadOptions, ReadOptions, Result};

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
        // In an archive, a backslash would count as a slash.
        let paths: Vec<_> = paths.iter().map(|path| path.replace('\\', "%5C")).collect();
        let outcome = chosen(&self.folder, paths.clone(), self.read.options());
        let (chosen, notes) = if self.quiet { outcome.unwrap_or_default() } else { outcome? };
        tell_notes(notes.iter().filter(|_| !self.quiet));
        terminal::print(json!(paths.iter().map(|path| chosen.contains(path)).collect::<Vec<_>>()))
    }
}

/// Reads a tar of empty files. Each that is chosen fails, and the failure names it.
fn chosen(
    folder: &str,
    paths: Vec<String>,
    options: ReadOptions,
) -> Result<(FxHashSet<String>, Vec<String>)> {
    let tar = Headers { paths: paths.into_iter(), header: Cursor::default() };
    let input = Input::reader(folder, tar.chain(io::repeat(0).take(END_MARKER)));
    let options = LoadOptions::default().read(options.salvage(false)).keep_going(true);
    let reader = Reader::with_options([input], &options);
    reader.structure()?;
    let (report, prefix) = (reader.take_report(), format!("{}/", folder.trim_end_matches('/')));
    let path_of = |failure: Error| match &failure {
        Error::Xml(error) => error.source_name().strip_prefix(&prefix).map(str::to_owned).ok_or(failure),
        _ => Err(failure),
    };
    Ok((report.failures.into_iter().map(path_of).collect::<Result<_>>()?, report.notes))
}

/// A folder that holds only this file. An archive in a folder is opened by other rules than one that is named.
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

/// The headers of empty files, each made as it is read.
struct Headers {
    paths: std::vec::IntoIter<String>,
    header: Cursor<Vec<u8>>,
}

impl Read for Headers {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.header.position() == self.header.get_ref().len() as u64
            && let Some(path) = self.paths.next()
        {
            self.header = header(&path, 0)?;
        }
        self.header.read(buffer)
    }
}
