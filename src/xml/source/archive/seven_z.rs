//! 7z archives.
//!
//! Members are compressed together in *blocks*, and a block can be decoded only from its start. So a
//! block is decoded once, as far as the last member that is wanted from it.

use std::collections::BTreeMap;
use std::io::{self, BufReader, Read, Seek};
use std::path::Path;
use std::sync::atomic::AtomicU64;

use rustc_hash::FxHashMap;
use sevenz_rust2::{Archive, ArchiveEntry, BlockDecoder, Error, Password};

use super::{LastOpened, SharedFile, Stop, Visit, ambiguous, link, read_whole, tidy};
use crate::xml::event::Consumer;
use crate::xml::source::folder::Members;
use crate::xml::source::names::Names;
use crate::xml::source::unreadable;
use crate::xml::source::walk::{Counted, Walk};

/// The most that a decoder may allocate. 7-Zip's largest preset needs far less.
const MAX_MEMORY_KIB: usize = 2 << 20;

/// The length of the record that starts an archive.
const START_LEN: u64 = 32;

/// With more, the crate decodes ahead into memory.
const THREADS: u32 = 1;

impl<C: Consumer> Walk<'_, C> {
    pub(super) fn seven_z(&mut self, names: &Names, file: SharedFile, count_bytes: bool) -> Result<(), Stop> {
        let end = end_of_archive(&file)?;
        if file.len()? == START_LEN {
            // It has no files, and so no header.
            return Ok(());
        }
        let seven_z = SevenZ::open(file)?;
        self.after_archive(names, BufReader::new(seven_z.file.at(end)))?;

        // An empty file is in no block.
        let mut wanted: BTreeMap<Option<usize>, Vec<usize>> = BTreeMap::new();
        for (index, entry) in seven_z.files() {
            if self.choose_member(names, &tidy(&entry.name)) {
                wanted.entry(seven_z.block_of(index)).or_default().push(index);
            }
        }
        let (mut visit, uncounted) = (Visit::new(names, &seven_z), AtomicU64::new(0));
        let count = if count_bytes { self.bytes_read } else { &uncounted };
        for (block, indexes) in wanted {
            let (mut halt, mut visited) = (None, 0);
            let mut source = Counted { inner: seven_z.file.clone(), count };
            let decoded = seven_z.decode(block, &indexes, &mut source, |entry, reader| {
                let reader = if is_link(entry) { Err(link()) } else { Ok(reader) };
                halt = self.member(&mut visit, &tidy(&entry.name), reader).err();
                visited += 1;
                halt.is_none()
            });
            halt.map_or(Ok(()), Err)?;
            if let Err(error) = decoded {
                for &index in &indexes[visited..] {
                    let member = names.member(&tidy(&seven_z.archive.files[index].name));
                    self.fail(&member, unreadable(&member.source, &error))?;
                }
            }
        }
        Ok(())
    }
}

struct SevenZ {
    file: SharedFile,
    archive: Archive,
    /// The indexes of the files that have each path.
    by_path: FxHashMap<String, Vec<usize>>,
    last: LastOpened,
}

impl SevenZ {
    fn open(mut file: SharedFile) -> io::Result<Self> {
        let archive = Archive::read_with_memory_limit(&mut file, &Password::empty(), MAX_MEMORY_KIB);
        let mut seven_z = Self {
            file,
            archive: archive.map_err(io_error)?,
            by_path: FxHashMap::default(),
            last: LastOpened::default(),
        };
        let mut by_path: FxHashMap<_, Vec<_>> = FxHashMap::default();
        seven_z.files().for_each(|(index, entry)| by_path.entry(tidy(&entry.name)).or_default().push(index));
        seven_z.by_path = by_path;
        Ok(seven_z)
    }

    /// An anti-item records that a file was deleted.
    fn files(&self) -> impl Iterator<Item = (usize, &ArchiveEntry)> {
        self.archive.files.iter().enumerate().filter(|(_, entry)| !entry.is_directory && !entry.is_anti_item)
    }

    fn block_of(&self, index: usize) -> Option<usize> {
        self.archive.stream_map.file_block_index[index].filter(|_| self.archive.files[index].has_stream)
    }

    /// Shows the files at `indexes`, which ascend, to `visit`, for as long as that returns true.
    fn decode(
        &self,
        block: Option<usize>,
        indexes: &[usize],
        source: &mut (impl Read + Seek),
        mut visit: impl FnMut(&ArchiveEntry, &mut dyn Read) -> bool,
    ) -> io::Result<()> {
        let Some(block) = block else {
            indexes.iter().all(|&index| visit(&self.archive.files[index], &mut io::empty()));
            return Ok(());
        };
        let password = Password::empty();
        let decoder = BlockDecoder::new_with_memory_limit(
            THREADS,
            MAX_MEMORY_KIB,
            block,
            &self.archive,
            &password,
            source,
        );
        let (mut next, mut wanted) = (self.archive.stream_map.block_first_file_index[block].., indexes);
        let decoded = decoder.for_each_entries(&mut |entry, reader| {
            if next.next().as_ref() != wanted.first() {
                return Ok(true);
            }
            wanted = &wanted[1..];
            Ok(visit(entry, &mut Member(reader)) && !wanted.is_empty())
        });
        match decoded.map_err(io_error)? {
            true => Err(io::Error::new(io::ErrorKind::InvalidData, "a file is missing from its block")),
            false => Ok(()),
        }
    }
}

impl Members for SevenZ {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read>> {
        self.last.open(path, |path| {
            let &[index] = &self.by_path.get(path).ok_or(io::ErrorKind::NotFound)?[..] else {
                return Err(ambiguous());
            };
            let mut bytes = Err(link());
            self.decode(self.block_of(index), &[index], &mut self.file.clone(), |entry, reader| {
                if !is_link(entry) {
                    bytes = read_whole(reader);
                }
                false
            })?;
            bytes
        })
    }
}

/// The header comes last. The record at the start has its distance from there, and its length.
fn end_of_archive(file: &SharedFile) -> io::Result<u64> {
    let mut fields = [[0; 8]; 2];
    file.at(12).read_exact(fields.as_flattened_mut())?;
    let end = fields.map(u64::from_le_bytes).into_iter().fold(START_LEN, u64::saturating_add);
    if end > file.len()? {
        let cause = "the 7z header is missing; an archive in volumes must be joined first";
        return Err(io::Error::new(io::ErrorKind::UnexpectedEof, cause));
    }
    Ok(end)
}

/// On Unix, the upper half of the attributes is the file's mode.
fn is_link(entry: &ArchiveEntry) -> bool {
    const HAS_MODE: u32 = 0x8000;
    entry.windows_attributes & HAS_MODE != 0 && (entry.windows_attributes >> 16) & 0o170_000 == 0o120_000
}

/// A member's bytes, with errors in the user's words.
struct Member<'a>(&'a mut dyn Read);

impl Read for Member<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| io_error(error.into()))
    }
}

fn io_error(error: Error) -> io::Error {
    let damaged = |cause: &str| io::Error::new(io::ErrorKind::InvalidData, cause);
    let unsupported = |cause: &str| io::Error::other(format!("{cause}; unpack it with 7z"));
    match error {
        Error::Io(error, _) => match error.downcast() {
            Ok(inner) => io_error(inner),
            // The file is whole, since its header comes last. So data that ends early is not to be salvaged.
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => damaged("a block ends too soon"),
            Err(error) => error,
        },
        Error::ChecksumVerificationFailed | Error::NextHeaderCrcMismatch => damaged("a checksum is wrong"),
        Error::PasswordRequired => unsupported("it is encrypted"),
        Error::UnsupportedCompressionMethod(method) if method.contains("AES") => {
            unsupported("it is encrypted")
        }
        Error::UnsupportedCompressionMethod(method) => {
            unsupported(&format!("the method {method} is not supported"))
        }
        Error::Unsupported(what) => unsupported(&what),
        Error::MaxMemLimited { .. } => {
            unsupported(&format!("it needs more than {} GiB of memory", MAX_MEMORY_KIB >> 20))
        }
        Error::Other(cause) => damaged(&cause),
        other => damaged(&other.to_string()),
    }
}
