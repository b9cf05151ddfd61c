//! Zip, 7z and tar archives, read member by member.
//!
//! A *member* is a file in an archive. Each format finds its members, asks `Walk::choose_member` which
//! are wanted, and hands those to `Walk::member`. It also implements `Members`, through which a document
//! opens its DTD.

mod seven_z;
mod shared_file;
mod tar;
mod zip;

use std::cell::RefCell;
use std::io::{self, BufRead, Cursor, Read, Write};
use std::path::Path;
use std::rc::Rc;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashSet;
use shared_file::SharedFile;

use super::folder::{Folder, Members};
use super::format::{Format, Unpacked, read_head};
use super::names::Names;
use super::streams::skip_padding;
use super::unreadable;
use super::walk::{Halt, Walk};
use crate::wording::{INCLUDE, SALVAGE};
use crate::xml::error::XmlError;
use crate::xml::event::Consumer;
use crate::xml::limits::{COPY_FACTOR, FREE_COPIES, MAX_ARCHIVE_DEPTH, MAX_VALUE};

/// One archive being visited.
struct Visit<'a> {
    names: &'a Names,
    members: &'a dyn Members,
    /// The paths of the members that have been read.
    paths: FxHashSet<String>,
}

impl<'a> Visit<'a> {
    fn new(names: &'a Names, members: &'a dyn Members) -> Self {
        Self { names, members, paths: FxHashSet::default() }
    }
}

/// A fault of the archive itself, or a reason to end the whole walk.
enum Stop {
    Fault(io::Error),
    Halt(Halt),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Fault(error)
    }
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Self {
        Self::Halt(halt)
    }
}

impl<C: Consumer> Walk<'_, C> {
    /// `path` is where the archive can be opened again.
    pub(super) fn archive(
        &mut self,
        names: &Names,
        archive: Unpacked<'_>,
        path: Option<&Path>,
    ) -> Result<(), Halt> {
        let (format, found) = (archive.format, self.found);
        self.archive_depth += 1;
        let outcome = match format {
            Format::Tar => self.tar(names, archive.reader, path),
            _ => self.archive_with_directory(names, archive, path),
        };
        self.archive_depth -= 1;
        let error = match outcome {
            Ok(()) => return Ok(()),
            Err(Stop::Halt(halt)) => return Err(halt),
            Err(Stop::Fault(error)) => error,
        };
        let fault = unreadable(&names.source, &error);
        // Only a tar can be read without its end.
        if format != Format::Tar || error.kind() != io::ErrorKind::UnexpectedEof || self.found == found {
            self.fail(names, fault)
        } else if self.load.options.salvage {
            self.load
                .warn(&XmlError::of(&names.source, "the archive is cut off; any later files are missing"));
            Ok(())
        } else {
            self.fail(names, fault.another_hint(&format!("{SALVAGE} keeps what it has")))
        }
    }

    /// A zip's or a 7z's directory is at its end, so one that comes as a stream is first copied, still packed.
    fn archive_with_directory(
        &mut self,
        names: &Names,
        mut archive: Unpacked<'_>,
        path: Option<&Path>,
    ) -> Result<(), Stop> {
        let on_disk = path.filter(|_| !archive.was_compressed);
        let file = match on_disk {
            Some(path) => SharedFile::new(self.load.options.store_files.open_other(path)?),
            None => self.copy(&mut archive.reader)?,
        };
        match archive.format {
            Format::Zip => self.zip(names, file, on_disk.is_some()),
            _ => self.seven_z(names, file, on_disk.is_some()),
        }
    }

    /// The rest of a stream, in a temporary file.
    fn copy(&mut self, stream: &mut dyn Read) -> io::Result<SharedFile> {
        let (mut copy, mut piece) = (tempfile::tempfile()?, Vec::new());
        while stream.take(1 << 20).read_to_end(&mut piece)? > 0 {
            self.count_copy(piece.len() as u64)?;
            copy.write_all(&piece)?;
            piece.clear();
        }
        Ok(SharedFile::new(copy))
    }

    /// Archives in archives, and hard links, multiply what compression makes of a small file.
    fn count_copy(&mut self, bytes: u64) -> io::Result<()> {
        self.bytes_copied = self.bytes_copied.saturating_add(bytes);
        let input = self.bytes_opened.max(self.bytes_read.load(Ordering::Relaxed));
        if self.bytes_copied <= FREE_COPIES.saturating_add(input.saturating_mul(COPY_FACTOR)) {
            return Ok(());
        }
        Err(io::Error::other(format!(
            "inner archives and hard links pass the limit of {} MiB plus {COPY_FACTOR} times the input's size; \
             if you trust the archive, unpack it first",
            FREE_COPIES >> 20
        )))
    }

    /// Whether to read the member at this path, which is tidy.
    fn choose_member(&mut self, archive: &Names, path: &str) -> bool {
        self.choose(&archive.member(path), archive.inside.is_some())
    }

    fn member(
        &mut self,
        visit: &mut Visit<'_>,
        path: &str,
        reader: io::Result<impl Read>,
    ) -> Result<(), Halt> {
        let names = visit.names.member(path);
        if !visit.paths.insert(path.to_owned()) {
            return self.fail(&names, named_twice(&names));
        }
        let refusal = match reader.and_then(|reader| self.unpack(&names, Box::new(reader))) {
            Ok(Unpacked { format: Format::Plain, reader, .. }) => {
                let folder = Folder::of_member(&visit.names.source, visit.members, path);
                return self.documents(&names, reader, Some(&folder), None);
            }
            Ok(_) if !self.selection.has_includes() => {
                XmlError::of(&names.source, "is an archive inside an archive")
                    .hint(format!("unpack the outer one, or match this one with {INCLUDE}"))
            }
            Ok(_) if self.archive_depth >= MAX_ARCHIVE_DEPTH => XmlError::of(
                &names.source,
                format!("archives are nested deeper than the limit of {MAX_ARCHIVE_DEPTH}"),
            )
            .hint("unpack the outer one"),
            Ok(inner) => return self.archive(&names, inner, None),
            Err(error) => unreadable(&names.source, &error),
        };
        self.fail(&names, refusal)
    }

    /// Checks what follows an archive's end, which the format's own tools pass over in silence.
    fn after_archive(&mut self, names: &Names, mut rest: impl BufRead) -> io::Result<()> {
        skip_padding(&mut rest)?;
        let head = read_head(&mut rest)?;
        if Format::of(&head) != Format::Plain || head.starts_with(b"<") {
            return Err(joined());
        }
        if !head.is_empty() {
            self.load
                .warn(&XmlError::of(&names.source, "the bytes after the end of the archive are ignored"));
        }
        // A compressed stream's checksum comes last.
        io::copy(&mut rest, &mut io::sink()).map(drop)
    }
}

fn joined() -> io::Error {
    io::Error::other(
        "it is several archives or files in a row; load the files that were joined, as separate inputs",
    )
}

fn named_twice(names: &Names) -> XmlError {
    XmlError::of(&names.source, "the archive has several files of this name")
        .hint("unpack them under different names, and load those")
}

/// The error for a DTD or an entity whose name does not tell which member is meant.
fn ambiguous() -> io::Error {
    io::Error::other("the archive has several files of this name")
}

fn link() -> io::Error {
    io::Error::other("it is a link, which is not followed inside an archive")
}

/// A member's path with plain slashes, and without a leading `/` or `./`.
fn tidy(name: &str) -> String {
    name.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).collect::<Vec<_>>().join("/")
}

/// A DTD or an entity from an archive is held in memory while the document is read.
fn read_whole(member: impl Read) -> io::Result<Rc<[u8]>> {
    let mut bytes = Vec::new();
    if member.take(MAX_VALUE as u64 + 1).read_to_end(&mut bytes)? > MAX_VALUE {
        return Err(io::Error::other("it is too large to read from an archive"));
    }
    Ok(bytes.into())
}

/// The member that was opened last. Documents mostly ask for the DTD that the one before them asked for.
#[derive(Default)]
struct LastOpened(RefCell<Option<(String, Rc<[u8]>)>>);

impl LastOpened {
    fn open(
        &self,
        path: &Path,
        read: impl FnOnce(&str) -> io::Result<Rc<[u8]>>,
    ) -> io::Result<Box<dyn Read>> {
        let (path, mut last) = (tidy(&path.to_string_lossy()), self.0.borrow_mut());
        let bytes = match &*last {
            Some((known, bytes)) if *known == path => bytes.clone(),
            _ => read(&path)?,
        };
        *last = Some((path, bytes.clone()));
        Ok(Box::new(Cursor::new(bytes)))
    }
}
