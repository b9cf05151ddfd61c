//! Output that appears whole or not at all.
//!
//! It is written in a hidden folder beside its place, and then moved there. The folder's name follows from the
//! output's, and it is locked while in use. So what a killed process leaves is found, and removed, by the next.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use crate::wording::REPLACE_OUTPUT;
use crate::{Error, Result};

const SUFFIX: &str = ".twigsql-partial";
/// With the suffix, this stays under the 255 bytes that file systems allow.
const MOST_NAME_BYTES: usize = 200;

/// To drop it removes all that has not been published.
pub(crate) struct Staging {
    folder: PathBuf,
    /// `None` only while it is dropped.
    lock: Option<File>,
}

impl Staging {
    /// For a new file or folder at `place`, or for files in the folder that is there.
    pub(crate) fn new(place: &Path) -> Result<Self> {
        Self::remove_abandoned(place);
        let folder = folder_for(place);
        fs::create_dir(&folder).map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => Error::InvalidOption(format!(
                "another process is writing {}; wait for it, or if there is none, remove {}",
                place.display(),
                folder.display()
            )),
            _ => cannot_write(place, error),
        })?;
        let mut staging = Self { folder, lock: None };
        let lock = staging.lock.insert(File::create(staging.folder.join("lock"))?);
        // Some file systems have no locks.
        let _ = lock.lock();
        Ok(staging)
    }

    /// Fails unless there is a folder to put `place` in.
    pub(crate) fn require_folder(place: &Path) -> Result<()> {
        let folder = folder_for(place);
        folder.parent().unwrap_or(place).read_dir().map(drop).map_err(|error| cannot_write(place, error))
    }

    pub(crate) fn remove_abandoned(place: &Path) {
        let folder = folder_for(place);
        let is_abandoned = |lock: File| !matches!(lock.try_lock(), Err(TryLockError::WouldBlock));
        if File::open(folder.join("lock")).is_ok_and(is_abandoned) {
            let _ = fs::remove_dir_all(folder);
        }
    }

    /// Where to write the file or the folder.
    pub(crate) fn path(&self) -> PathBuf {
        self.folder.join("output")
    }

    /// Moves a finished file to its place.
    pub(crate) fn publish_file(staged: &Path, place: &Path, replace: bool) -> Result<()> {
        // Unlike a rename, a link fails if the name has been taken meanwhile. Not every file system has links.
        if fs::hard_link(staged, place).is_ok() {
            return Ok(());
        }
        Self::require_free(place, replace)?;
        // What a symbolic link points to is replaced, and who may read it stays the same.
        let place = place.canonicalize().unwrap_or_else(|_| place.to_owned());
        if let Ok(old) = place.metadata() {
            fs::set_permissions(staged, old.permissions())?;
        }
        fs::rename(staged, &place).map_err(|error| cannot_write(&place, error))
    }

    /// Fails if a file cannot be put at `place`.
    pub(crate) fn require_free(place: &Path, replace: bool) -> Result<()> {
        let refuse = |why: &str| Err(Error::InvalidOption(format!("{} {why}", place.display())));
        match place.metadata() {
            Ok(old) if old.is_dir() => refuse("is a folder; name a file"),
            Ok(old) if !old.is_file() => refuse("is not a regular file; choose another name"),
            _ if replace || place.symlink_metadata().is_err() => Ok(()),
            _ => refuse(&format!("already exists; use {REPLACE_OUTPUT} to overwrite it")),
        }
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        // Windows removes a file only when nobody has it open.
        self.lock.take_if(|_| cfg!(windows));
        let _ = fs::remove_dir_all(&self.folder);
    }
}

/// It is on the same file system as `place`, so that a move is a rename.
fn folder_for(place: &Path) -> PathBuf {
    let place = place.canonicalize().unwrap_or_else(|_| Path::new(".").join(place));
    if place.is_dir() {
        return place.join(SUFFIX);
    }
    let name = place.file_name().unwrap_or_default().to_string_lossy();
    place.with_file_name(format!(".{}{SUFFIX}", &name[..name.floor_char_boundary(MOST_NAME_BYTES)]))
}

fn cannot_write(place: &Path, error: io::Error) -> Error {
    let message = format!(
        "cannot write {}: {error}; check that its folder exists, and its permissions",
        place.display()
    );
    io::Error::new(error.kind(), message).into()
}
