//! Zip archives.

use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashMap;
use zip::ZipArchive;
use zip::result::ZipError;

use super::{LastOpened, SharedFile, Stop, Visit, ambiguous, joined, named_twice, read_whole, tidy};
use crate::xml::event::Consumer;
use crate::xml::source::folder::Members;
use crate::xml::source::names::Names;
use crate::xml::source::walk::Walk;

impl<C: Consumer> Walk<'_, C> {
    pub(super) fn zip(&mut self, names: &Names, file: SharedFile, count_bytes: bool) -> Result<(), Stop> {
        let mut archive = ZipArchive::new(file.clone()).map_err(zip_error)?;
        // A zip is read from its end, so of two in a row the first looks like a mere prefix.
        if archive.offset() > 0 && read_array(&mut file.at(0))? == *b"PK\x03\x04" {
            return Err(joined().into());
        }
        let directory = Directory::read(&archive, &file)?;
        if let Some(end) = directory.end {
            self.after_archive(names, BufReader::new(file.at(end)))?;
        }
        let zip = Zip { archive: archive.clone(), directory, last: LastOpened::default() };
        let mut visit = Visit::new(names, &zip);
        for Record { path, index, .. } in &zip.directory.records {
            if !self.choose_member(names, path) {
                continue;
            }
            let Some(index) = *index else {
                let member = names.member(path);
                self.fail(&member, named_twice(&member))?;
                continue;
            };
            let size = archive.by_index_data(index).map_err(zip_error)?.compressed_size();
            let counted = self.bytes_read.load(Ordering::Relaxed);
            self.member(&mut visit, path, archive.by_index(index).map_err(zip_error))?;
            if count_bytes {
                self.bytes_read.store(counted.saturating_add(size), Ordering::Relaxed);
            }
        }
        Ok(())
    }
}

/// A file in the central directory.
struct Record {
    path: String,
    /// Its index in the `ZipArchive`, which keeps only the last of the files that share a name.
    index: Option<usize>,
    checksum: u32,
}

/// The central directory, with what the zip crate hides: repeated names, and where the archive ends.
struct Directory {
    records: Vec<Record>,
    /// The records that have each path.
    by_path: FxHashMap<String, Vec<usize>>,
    end: Option<u64>,
}

impl Directory {
    /// The layout of the records is in sections 4.3.12 to 4.3.16 of PKWARE's APPNOTE.
    fn read(archive: &ZipArchive<SharedFile>, file: &SharedFile) -> io::Result<Self> {
        let mut kept = FxHashMap::default();
        for index in 0..archive.len() {
            kept.insert(archive.by_index_data(index).map_err(zip_error)?.central_header_start(), index);
        }
        let mut directory = Self { records: Vec::new(), by_path: FxHashMap::default(), end: None };
        let mut offset = archive.central_directory_start();
        let mut reader = file.at(offset);
        while read_array(&mut reader)? == *b"PK\x01\x02" {
            let fixed: [u8; 42] = read_array(&mut reader)?;
            let length = |at: usize| usize::from(u16::from_le_bytes([fixed[at], fixed[at + 1]]));
            let mut variable = vec![0; length(24) + length(26) + length(28)];
            reader.read_exact(&mut variable)?;
            let (raw_name, index) = (&variable[..length(24)], kept.get(&offset).copied());
            offset += (4 + fixed.len() + variable.len()) as u64;

            let namesake = index.or_else(|| archive.index_for_name_raw(raw_name));
            let name = match namesake.and_then(|index| archive.name_for_index(index)) {
                Some(name) => name.map_err(zip_error)?,
                None => String::from_utf8_lossy(raw_name),
            };
            if !name.ends_with(['/', '\\']) {
                let checksum = u32::from_le_bytes([fixed[12], fixed[13], fixed[14], fixed[15]]);
                directory.by_path.entry(tidy(&name)).or_default().push(directory.records.len());
                directory.records.push(Record { path: tidy(&name), index, checksum });
            }
        }
        directory.end = end_after(file, offset)?;
        Ok(directory)
    }
}

/// The end of the archive whose closing records start at `offset`. `None` if they are of a rare kind.
fn end_after(file: &SharedFile, mut offset: u64) -> io::Result<Option<u64>> {
    loop {
        let mut reader = file.at(offset);
        let len = match &read_array(&mut reader)? {
            b"PK\x06\x06" => u64::from_le_bytes(read_array(&mut reader)?).saturating_add(12),
            b"PK\x06\x07" => 20,
            b"PK\x05\x06" => {
                let [.., low, high]: [u8; 18] = read_array(&mut reader)?;
                return Ok(Some(offset + 22 + u64::from(u16::from_le_bytes([low, high]))));
            }
            _ => return Ok(None),
        };
        offset = offset.saturating_add(len);
    }
}

fn read_array<const LEN: usize>(reader: &mut impl Read) -> io::Result<[u8; LEN]> {
    let mut bytes = [0; LEN];
    reader.read_exact(&mut bytes).map(|()| bytes)
}

struct Zip {
    archive: ZipArchive<SharedFile>,
    directory: Directory,
    last: LastOpened,
}

impl Members for Zip {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read>> {
        self.last.open(path, |path| {
            let positions = self.directory.by_path.get(path).ok_or(io::ErrorKind::NotFound)?;
            let records: Vec<_> = positions.iter().map(|&at| &self.directory.records[at]).collect();
            let are_same = records.iter().all(|record| record.checksum == records[0].checksum);
            let index =
                records.iter().find_map(|record| record.index).filter(|_| are_same).ok_or_else(ambiguous)?;
            read_whole(self.archive.clone().by_index(index).map_err(zip_error)?)
        })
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
