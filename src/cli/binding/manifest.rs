//! The inputs that a binding lists in a file, since there may be too many for a command line.
//!
//! Each input has five fields, each ended by a NUL:
//!
//! | Field | |
//! |---|---|
//! | path | a local path, or empty for the next of the streams on standard input |
//! | source | what messages call a stream or a member's folder |
//! | name | the document's or the member's folder's name, or empty for the one that it has anyway |
//! | member, size | empty, or the path and the size that the file has in a folder whose rules apply to it |
//!
//! Standard input is a series of chunks. Each has its stream's number and its length, as little-endian `u32`s,
//! and then its bytes. A chunk of length 0 ends the stream.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use super::folder;
use crate::{Error, Input, Result};

/// `None` unless a binding has listed them.
pub(in crate::cli) fn inputs() -> Result<Option<Vec<Input<'static>>>> {
    let Some(manifest) = std::env::var_os("TWIGSQL_INPUTS").filter(|_| super::is_active()) else {
        return Ok(None);
    };
    let bytes = std::fs::read(manifest)?;
    let fields: Vec<_> = bytes.split(|&byte| byte == 0).collect();
    let (chunk, mut streams) = (Arc::<Mutex<Chunk>>::default(), 0..);
    let input = |&[path, source, name, member, size]: &[&[u8]; 5]| {
        let [source, name, member, size] = [source, name, member, size].map(String::from_utf8_lossy);
        let mut reader = || -> Box<dyn Read + Send> {
            match path {
                [] => Box::new(Stream { number: streams.next().unwrap_or_default(), chunk: chunk.clone() }),
                path => Box::new(LazyFile { path: path_of(path), file: None }),
            }
        };
        let input = if !member.is_empty() {
            let size = size.parse().map_err(|_| Error::InvalidOption(format!("{member} has no size")))?;
            Input::reader(source, folder::with_one_member(&member, size, reader())?)
        } else if path.is_empty() {
            Input::reader(source, reader())
        } else {
            Input::path(path_of(path))
        };
        Ok(if name.is_empty() { input } else { input.named(name) })
    };
    fields.as_chunks().0.iter().map(input).collect::<Result<_>>().map(Some)
}

fn path_of(bytes: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(bytes).into_owned().into();
}

/// Opened in its turn, since there may be more inputs than file descriptors.
struct LazyFile {
    path: PathBuf,
    file: Option<File>,
}

impl Read for LazyFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.file {
            Some(file) => file.read(buffer),
            none => none.insert(File::open(&self.path)?).read(buffer),
        }
    }
}

/// The chunk that standard input is in.
#[derive(Default)]
struct Chunk {
    stream: u32,
    unread: u64,
    ends_stream: bool,
}

struct Stream {
    number: u32,
    chunk: Arc<Mutex<Chunk>>,
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Not `UnexpectedEof`, which would pass for a file that is cut off and can be salvaged.
        let broken = || io::Error::other("the program that sent it has gone");
        let (mut chunk, mut stdin) =
            (self.chunk.lock().unwrap_or_else(PoisonError::into_inner), io::stdin().lock());
        while chunk.stream < self.number || chunk.unread == 0 && !chunk.ends_stream {
            // An earlier stream may have been left at a fault.
            io::copy(&mut stdin.by_ref().take(chunk.unread), &mut io::sink())?;
            let mut header = [[0; 4]; 2];
            stdin.read_exact(header.as_flattened_mut()).map_err(|_| broken())?;
            let [stream, length] = header.map(u32::from_le_bytes);
            *chunk = Chunk { stream, unread: length.into(), ends_stream: length == 0 };
        }
        if chunk.ends_stream || buffer.is_empty() {
            return Ok(0);
        }
        let length = stdin.take(chunk.unread).read(buffer)?;
        chunk.unread -= length as u64;
        if length == 0 { Err(broken()) } else { Ok(length) }
    }
}
