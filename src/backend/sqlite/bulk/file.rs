//! The new file, and what makes its load all or nothing.
//!
//! A rollback journal that holds no pages and gives the original size as 0 is written first. If the process
//! dies, any SQLite that opens the file plays that journal back, which leaves the file empty. To delete the
//! journal is to commit.

use std::cell::{Cell, RefCell};
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use crate::backend::sqlite::open::beside;
use crate::{Error, Result};

const JOURNAL_MAGIC: [u8; 8] = [0xd9, 0xd5, 0x05, 0xf9, 0x20, 0xa1, 0x63, 0xd7];
/// SQLite ignores a journal that is shorter than the device's sector.
const JOURNAL_SECTOR_BYTES: usize = 4096;
/// After so many bytes a sync starts in the background, so that the last one has little left to do.
const BYTES_PER_SYNC: usize = 16 << 20;

pub(super) struct NewFile {
    path: PathBuf,
    journal: PathBuf,
    /// Shared, not duplicated, because closing a duplicate would drop the lock.
    file: Arc<File>,
    unsynced_bytes: Cell<usize>,
    background_sync: RefCell<Option<JoinHandle<io::Result<()>>>>,
}

impl NewFile {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let path = path.canonicalize()?;
        let file = Arc::new(File::options().read(true).write(true).open(&path)?);
        let (unsynced_bytes, background_sync) = Default::default();
        Ok(Self { journal: beside(&path, "-journal"), path, file, unsynced_bytes, background_sync })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Must come before the first write to the file.
    pub(super) fn write_journal(&self, page_bytes: usize) -> Result<()> {
        let (pages_saved, checksum_seed, original_pages) = (0, 0, 0);
        let fields = [pages_saved, checksum_seed, original_pages, JOURNAL_SECTOR_BYTES, page_bytes];
        let mut header = JOURNAL_MAGIC.to_vec();
        header.extend(fields.iter().flat_map(|&field| (field as u32).to_be_bytes()));
        header.resize(JOURNAL_SECTOR_BYTES, 0);
        let write = || {
            let mut journal = File::create(&self.journal)?;
            // Whoever may write the store must be able to play it back. Some file systems have no modes.
            let _ = journal.set_permissions(self.file.metadata()?.permissions());
            journal.write_all(&header)?;
            journal.sync_all()
        };
        write().map_err(write_error)?;
        self.sync_folder();
        Ok(())
    }

    pub(super) fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        (&*self.file).seek(SeekFrom::Start(offset))?;
        Ok((&*self.file).read_exact(bytes)?)
    }

    pub(super) fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        (&*self.file).seek(SeekFrom::Start(offset))?;
        (&*self.file).write_all(bytes).map_err(write_error)?;
        self.unsynced_bytes.update(|unsynced| unsynced + bytes.len());
        let is_idle = self.background_sync.borrow().as_ref().is_none_or(JoinHandle::is_finished);
        if is_idle && self.unsynced_bytes.get() >= BYTES_PER_SYNC {
            self.wait_for_sync()?;
            self.unsynced_bytes.set(0);
            // Without a thread, the commit syncs it all.
            let file = Arc::clone(&self.file);
            self.background_sync.replace(thread::Builder::new().spawn(move || file.sync_data()).ok());
        }
        Ok(())
    }

    /// The system reports a failed write to one sync only, so each one's result counts.
    fn wait_for_sync(&self) -> Result<()> {
        let Some(sync) = self.background_sync.take() else { return Ok(()) };
        sync.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).map_err(write_error)
    }

    pub(super) fn commit(&self) -> Result<()> {
        self.wait_for_sync()?;
        self.file.sync_all().map_err(write_error)?;
        fs::remove_file(&self.journal)?;
        self.sync_folder();
        Ok(())
    }

    /// If this fails, the journal stays for whoever opens the file next.
    pub(super) fn roll_back(&self) {
        let _ = self.wait_for_sync();
        if self.file.set_len(0).and_then(|()| self.file.sync_all()).is_ok() {
            let _ = fs::remove_file(&self.journal);
        }
    }

    /// Like SQLite, this passes over a failure, because some file systems cannot sync a folder.
    fn sync_folder(&self) {
        let _ = self.path.parent().map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
    }
}

/// The error that SQLite gives for such a write, so that the user gets the same words and the same way out.
pub(super) fn write_error(error: io::Error) -> Error {
    use rusqlite::ffi;
    let code =
        if error.kind() == io::ErrorKind::StorageFull { ffi::SQLITE_FULL } else { ffi::SQLITE_IOERR_WRITE };
    rusqlite::Error::SqliteFailure(ffi::Error::new(code), Some(error.to_string())).into()
}
