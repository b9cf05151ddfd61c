//! Keeping the reader away from the files of SQLite databases.
//!
//! On Unix, closing any descriptor of a file drops all the locks that the process holds on it. Another
//! process then takes a running write for a crashed one and rolls it back, which corrupts the database.
//! See section 2.2 of SQLite's "How To Corrupt An SQLite Database File".

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

/// What SQLite appends to a database's name for the files that it keeps beside it.
const SUFFIXES: [&str; 3] = ["-journal", "-wal", "-shm"];

/// The files of the databases that a load writes to. They are recognised without being opened.
#[derive(Clone, Debug, Default)]
pub(crate) struct StoreFiles(Vec<Identity>);

impl StoreFiles {
    pub(crate) fn of(databases: &[PathBuf]) -> Self {
        let files = databases.iter().flat_map(|database| {
            [""].into_iter().chain(SUFFIXES).map(move |suffix| {
                let mut name = database.clone().into_os_string();
                name.push(suffix);
                PathBuf::from(name)
            })
        });
        Self(files.filter_map(|file| identity(&file)).collect())
    }

    /// Whether `path` leads to one of them, under any name or through any link.
    pub(super) fn contains(&self, path: &Path) -> bool {
        let is_listed = |path: &Path| identity(path).is_some_and(|found| self.0.contains(&found));
        // A journal comes and goes, so it is known by the database that it is named after.
        !self.0.is_empty() && (is_listed(path) || database_of(path).is_some_and(|owner| is_listed(&owner)))
    }

    /// Opens a file to read it, unless it is a database.
    pub(super) fn open_other(&self, path: &Path) -> io::Result<File> {
        if self.contains(path) {
            return Err(io::Error::other("it is part of the store that is being written"));
        }
        refuse_database(File::open(path)?, path)
    }
}

/// The database that a journal, a log or a log's index is named after.
fn database_of(path: &Path) -> Option<PathBuf> {
    let name = path.file_name()?.to_str()?;
    SUFFIXES.iter().find_map(|suffix| name.strip_suffix(suffix)).map(|stem| path.with_file_name(stem))
}

#[cfg(unix)]
type Identity = (u64, u64);

#[cfg(unix)]
fn identity(path: &Path) -> Option<Identity> {
    use std::os::unix::fs::MetadataExt;
    path.metadata().ok().map(|file| (file.dev(), file.ino()))
}

/// A program that uses the library may hold locks on other databases too. Such a file is known only
/// once it is open, so its descriptor is never closed.
#[cfg(unix)]
fn refuse_database(file: File, path: &Path) -> io::Result<File> {
    use std::os::unix::fs::FileExt;
    let mut start = [0; 16];
    let has_header = file.read_exact_at(&mut start, 0).is_ok() && &start == b"SQLite format 3\0";
    let is_log_index = path.as_os_str().as_encoded_bytes().ends_with(b"-shm")
        && database_of(path).is_some_and(|d| d.exists());
    if !has_header && !is_log_index {
        return Ok(file);
    }
    let own = identity(path);
    let descriptors = std::fs::read_dir("/dev/fd")
        .map(|all| all.flatten().filter(|descriptor| identity(&descriptor.path()) == own).count());
    if !matches!(descriptors, Ok(1)) {
        std::mem::forget(file);
    }
    Err(io::Error::other("it is an SQLite database, not XML"))
}

#[cfg(not(unix))]
type Identity = PathBuf;

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<Identity> {
    path.canonicalize().ok()
}

/// Here a lock belongs to the descriptor that took it.
#[cfg(not(unix))]
fn refuse_database(file: File, _: &Path) -> io::Result<File> {
    Ok(file)
}
