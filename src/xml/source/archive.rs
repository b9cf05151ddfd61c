//! Zip and tar archives, read member by member and never unpacked to disk.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::atomic::Ordering;

use zip::ZipArchive;
use zip::result::ZipError;

use super::folder::{Folder, Members};
use super::format::{Format, Unpacked, unpack};
use super::listing::{is_xml, spelled, without_compression_suffix};
use super::unreadable;
use super::walk::{Halt, Names, Walk, no_xml};
use crate::xml::error::XmlError;
use crate::xml::event::Consumer;
use crate::xml::limits::MAX_VALUE;

/// How many bytes of a tar archive's DTD files are kept for the documents that may need them.
const KEPT_BYTES: u64 = 32 << 20;

/// One archive being visited.
struct Visit<'a> {
    names: Names<'a>,
    members: &'a dyn Members,
    found: bool,
    skipped: u64,
}

/// A fault of the archive itself, or a reason to end the whole walk.
type Outcome = Result<io::Result<()>, Halt>;

impl<C: Consumer> Walk<'_, C> {
    /// `path` is where the archive can be opened again.
    pub(super) fn archive(
        &mut self,
        names: Names<'_>,
        archive: Unpacked<'_>,
        path: Option<&Path>,
    ) -> Result<(), Halt> {
        let (zip, tar);
        let visit = |members| Visit { names, members, found: false, skipped: 0 };
        let (outcome, visit) = if archive.format == Format::Zip {
            let on_disk = path.filter(|_| !archive.was_compressed);
            zip = match Zip::open(on_disk, archive.reader) {
                Ok(zip) => zip,
                Err(error) => return self.fail(unreadable(names.source, &error)),
            };
            let mut visit = visit(&zip);
            (self.zip(&zip, &mut visit, on_disk.is_some()), visit)
        } else {
            tar = Tar { path, files: RefCell::default(), kept: Cell::new(0), is_listed: Cell::new(false) };
            let mut visit = visit(&tar);
            (self.tar(&tar, archive.reader, &mut visit), visit)
        };
        match outcome? {
            Err(error) => self.fail(unreadable(names.source, &error)),
            Ok(()) if visit.found => Ok(()),
            Ok(()) => self.fail(no_xml(names.source, "archive", visit.skipped)),
        }
    }

    fn zip(&mut self, zip: &Zip, visit: &mut Visit<'_>, count_bytes: bool) -> Outcome {
        let mut archive = zip.0.clone();
        for index in 0..archive.len() {
            let (name, size) = match archive.by_index_data(index) {
                Ok(entry) if entry.is_dir() => continue,
                Ok(entry) => (entry.name().map(String::from).map_err(zip_error), entry.compressed_size()),
                Err(error) => return Ok(Err(zip_error(error))),
            };
            let Ok(name) = name else { return Ok(name.map(drop)) };
            let counted = self.bytes_read.load(Ordering::Relaxed);
            self.member(visit, &name, archive.by_index(index).map_err(zip_error))?;
            if count_bytes {
                self.bytes_read.store(counted.saturating_add(size), Ordering::Relaxed);
            }
        }
        Ok(Ok(()))
    }

    fn tar(&mut self, tar: &Tar<'_>, reader: Box<dyn Read + '_>, visit: &mut Visit<'_>) -> Outcome {
        let mut halt = None;
        let read = tar.scan(reader, |name, member| {
            halt = self.member(visit, name, Ok(member)).err();
            halt.is_none()
        });
        halt.map_or(Ok(read), Err)
    }

    fn member(
        &mut self,
        visit: &mut Visit<'_>,
        name: &str,
        reader: io::Result<impl Read>,
    ) -> Result<(), Halt> {
        let inside = tidy(name);
        let document = format!("{}/{inside}", visit.names.document);
        if !is_xml(&inside) {
            visit.skipped += 1;
            self.consumer.skipped(&document);
            return Ok(());
        }
        visit.found = true;
        let source = format!("{}/{inside}", visit.names.source);
        let names = Names { source: &source, document: without_compression_suffix(&document) };
        match reader.and_then(|reader| unpack(Box::new(reader))) {
            Ok(Unpacked { format: Format::Plain, reader, .. }) => {
                let folder = Folder::of_member(visit.names.source, visit.members, &inside);
                self.documents(names, reader, Some(&folder), None)
            }
            Ok(_) => self
                .fail(XmlError::of(&source, "is an archive inside an archive").hint("unpack the outer one")),
            Err(error) => self.fail(unreadable(&source, &error)),
        }
    }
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

struct Zip(ZipArchive<SharedFile>, RefCell<Option<(PathBuf, Rc<[u8]>)>>);

impl Zip {
    /// A zip's directory is at its end, so one that comes as a stream is first copied, still packed.
    fn open(on_disk: Option<&Path>, mut stream: Box<dyn Read + '_>) -> io::Result<Self> {
        let file = match on_disk {
            Some(path) => File::open(path)?,
            None => {
                let mut copy = tempfile::tempfile()?;
                io::copy(&mut stream, &mut copy)?;
                copy
            }
        };
        let file = SharedFile { file: Rc::new(RefCell::new((BufReader::new(file), None))), offset: 0 };
        Ok(Self(ZipArchive::new(file).map_err(zip_error)?, RefCell::default()))
    }
}

impl Members for Zip {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read>> {
        // Documents mostly ask for the DTD that the one before them asked for.
        let mut last = self.1.borrow_mut();
        let bytes = match &*last {
            Some((known, bytes)) if known == path => bytes.clone(),
            _ => read_whole(self.0.clone().by_name(&tidy(&path.to_string_lossy())).map_err(zip_error)?)?,
        };
        *last = Some((path.to_owned(), bytes.clone()));
        Ok(Box::new(Cursor::new(bytes)))
    }
}

fn zip_error(error: ZipError) -> io::Error {
    match error {
        ZipError::Io(error) => error,
        ZipError::FileNotFound => io::ErrorKind::NotFound.into(),
        ZipError::InvalidArchive(_) => io::Error::new(io::ErrorKind::InvalidData, error),
        _ => io::Error::other(format!("{error}; unpack it with unzip")),
    }
}

/// A file that several readers share, each at an offset of its own.
#[derive(Clone)]
struct SharedFile {
    /// With the offset that the file is known to be at.
    file: Rc<RefCell<(BufReader<File>, Option<u64>)>>,
    offset: u64,
}

impl Read for SharedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (file, at) = &mut *self.file.borrow_mut();
        if at.take() != Some(self.offset) {
            file.seek(SeekFrom::Start(self.offset))?;
        }
        let len = file.read(buffer)?;
        self.offset += len as u64;
        *at = Some(self.offset);
        Ok(len)
    }
}

impl Seek for SharedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let (base, distance) = match to {
            SeekFrom::Start(offset) => (offset, 0),
            SeekFrom::Current(distance) => (self.offset, distance),
            SeekFrom::End(distance) => (self.file.borrow().0.get_ref().metadata()?.len(), distance),
        };
        self.offset = base.checked_add_signed(distance).ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.offset)
    }
}

/// A tar archive has no directory. A file that a document needs is one that was kept on the way, or
/// is found by reading the archive again from `path`.
struct Tar<'a> {
    path: Option<&'a Path>,
    /// The files seen so far, with the bytes of those that were kept.
    files: RefCell<HashMap<String, Option<Rc<[u8]>>>>,
    kept: Cell<u64>,
    is_listed: Cell<bool>,
}

impl Tar<'_> {
    /// Shows each file to `visit`, for as long as that returns true.
    fn scan(&self, reader: impl Read, mut visit: impl FnMut(&str, &mut dyn Read) -> bool) -> io::Result<()> {
        let mut archive = tar::Archive::new(reader);
        for entry in archive.entries()? {
            let mut entry = entry?;
            let kind = entry.header().entry_type();
            // V7 marks a folder only by its name.
            if kind.is_dir() || entry.path_bytes().ends_with(b"/") || kind.is_pax_global_extensions() {
                continue;
            }
            let name = tidy(&spelled(&entry.path_bytes()));
            let go_on = if !kind.is_file() && !kind.is_gnu_sparse() {
                visit(&name, &mut Link)
            } else {
                let is_dtd =
                    [".dtd", ".ent", ".mod"].iter().any(|suffix| name.to_ascii_lowercase().ends_with(suffix));
                let is_new = !self.files.borrow().contains_key(&name);
                let mut bytes = None;
                if is_new && is_dtd && entry.size() <= KEPT_BYTES - self.kept.get() {
                    self.kept.set(self.kept.get() + entry.size());
                    bytes = Some(read_whole(&mut entry)?);
                }
                self.files.borrow_mut().entry(name.clone()).or_insert(bytes);
                visit(&name, &mut entry)
            };
            if !go_on {
                return Ok(());
            }
        }
        // Still to come are the second half of the end marker, and a compressed stream's checksum.
        match io::copy(&mut archive.into_inner(), &mut io::sink())? {
            0 => Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the archive has no end marker")),
            _ => Ok(()),
        }
    }

    fn scan_again(&self, visit: impl FnMut(&str, &mut dyn Read) -> bool) -> io::Result<()> {
        let path = self
            .path
            .ok_or_else(|| io::Error::other("a tar stream cannot be searched: load it from a file"))?;
        self.scan(unpack(Box::new(File::open(path)?))?.reader, visit)
    }
}

impl Members for Tar<'_> {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read>> {
        let wanted = tidy(&path.to_string_lossy());
        if !self.files.borrow().contains_key(&wanted) && !self.is_listed.get() {
            self.scan_again(|_, _| true)?;
            self.is_listed.set(true);
        }
        let kept = self.files.borrow().get(&wanted).ok_or(io::ErrorKind::NotFound)?.clone();
        let mut bytes = kept.map(Ok);
        if bytes.is_none() {
            self.scan_again(|name, member| {
                bytes = (name == wanted).then(|| read_whole(member));
                bytes.is_none()
            })?;
        }
        Ok(Box::new(Cursor::new(bytes.ok_or(io::ErrorKind::NotFound)??)))
    }
}

/// A member of a tar archive that has no bytes of its own.
struct Link;

impl Read for Link {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::other("it is a link, which is not followed inside an archive"))
    }
}
