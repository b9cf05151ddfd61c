//! Opening a store's file, waiting for its lock, and what keeps a new file safe.
//!
//! A first load that fails removes its file. Another process must not then go on with the removed file,
//! or its load would vanish. So nobody waits for a lock while holding a file that may yet be removed:
//! each try opens it afresh. And a lock on the folder keeps a removal from coming between another
//! writer's opening of the file and its locking of it.

use std::fs::{File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::{Duration, SystemTime};

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::{Connection, ErrorCode, OpenFlags};

use crate::backend::address;
use crate::{Error, Result};

/// The size of a new file's pages.
pub(super) const PAGE_BYTES: usize = 16384;

const PAUSE: Duration = Duration::from_millis(10);
/// How many pauses to make before giving up on a lock. Together they take a minute.
const MOST_PAUSES: i32 = 6000;
/// The folder is locked only for moments, unless by some other program.
const MOST_PAUSES_FOR_FOLDER: i32 = 300;

/// What to do while another connection has the lock. It gets the number of its earlier calls for this lock,
/// and returns whether to try again.
pub(crate) type BusyHandler = fn(i32) -> bool;

/// Pauses for a hundredth of a second, and gives up after a minute.
pub(crate) fn wait_for_lock(pauses: i32) -> bool {
    sleep(PAUSE);
    pauses < MOST_PAUSES
}

fn patiently<T>(wait: BusyHandler, mut attempt: impl FnMut(bool) -> Result<T>) -> Result<T> {
    let mut pauses = 0;
    loop {
        match attempt(pauses > 0) {
            Err(Error::Busy) if wait(pauses) => pauses += 1,
            outcome => return outcome,
        }
    }
}

/// Opens an existing file. The second value is set if it has to be read without locks.
pub(super) fn existing(path: &Path, wait: BusyHandler) -> Result<(Connection, Option<Unlocked>)> {
    patiently(wait, |_| connect(path, false, wait))
}

/// A file in WAL mode, in a folder where we cannot create its log. SQLite reads it without locks, so
/// nothing keeps its owner from writing meanwhile.
pub(super) struct Unlocked {
    path: PathBuf,
    modified: SystemTime,
}

impl Unlocked {
    /// `None` unless the file holds the whole database.
    fn of(path: &Path) -> Option<Self> {
        let path = path.canonicalize().ok()?;
        let modified = path.metadata().and_then(|file| file.modified()).ok()?;
        ["-wal", "-journal"]
            .iter()
            .all(|suffix| !beside(&path, suffix).exists())
            .then_some(Self { path, modified })
    }

    fn connect(&self) -> rusqlite::Result<Connection> {
        by_uri(&self.path, "immutable=1", OpenFlags::SQLITE_OPEN_READ_ONLY)
    }

    pub(super) fn require_unchanged(&self) -> Result<()> {
        if Self::of(&self.path).is_some_and(|now| now.modified == self.modified) {
            return Ok(());
        }
        Err(Error::Io(io::Error::other(format!(
            "{}: another process wrote to it while it was read without locks, as its folder is read-only; \
             discard what was read, and try again",
            self.path.display()
        ))))
    }
}

/// A file that is open for writing.
pub(super) struct Claim {
    pub connection: Connection,
    /// The file holds nothing, and is locked.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub is_empty: bool,
    /// The file holds nothing, and is there only for this load or for one that failed.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    is_new: bool,
}

impl Claim {
    /// Opens or creates a file. An empty one stays locked until the claim ends or is shared.
    pub(super) fn take(path: &Path, wait: BusyHandler) -> Result<Self> {
        patiently(wait, |has_waited| {
            let _folder = lock_folder(path);
            let is_new = has_waited || !path.exists();
            let (connection, _) = connect(path, true, wait)?;
            let is_empty = lock_if_empty(&connection, wait)?;
            // Where the folder could not be locked, the file may have gone meanwhile.
            if !path.exists() {
                return Err(Error::Busy);
            }
            Ok(Self { connection, is_empty, is_new: is_new && is_empty })
        })
    }

    /// Lets other connections in.
    pub(super) fn share(self) -> Result<Connection> {
        self.connection.execute_batch("PRAGMA main.locking_mode = NORMAL")?;
        // The lock goes at the end of the next read.
        is_empty(&self.connection)?;
        Ok(self.connection)
    }

    /// Closes the file, and removes it if it is new. Nobody else has had it open since the claim.
    #[cfg(feature = "cli")]
    pub(super) fn abandon(self, path: &Path) {
        let Some(file) = path.canonicalize().ok().filter(|_| self.is_new) else { return };
        let _folder = lock_folder(path);
        let is_removed = std::fs::remove_file(&file).is_ok();
        drop(self.connection);
        // Windows removes a file only when nobody has it open.
        if cfg!(windows) && !is_removed {
            let _ = std::fs::remove_file(&file);
        }
    }
}

/// Leaves nothing of a write whose process has just ended, unless another has the file by now.
#[cfg(all(feature = "cli", unix))]
pub(crate) fn clear_up(path: &Path, was_new: bool) -> Result<()> {
    let folder = lock_folder(path);
    // To open the file is to roll its journal back.
    let (connection, _) = connect(path, false, wait_for_lock)?;
    if lock_if_empty(&connection, wait_for_lock)? {
        drop(folder);
        Claim { connection, is_empty: true, is_new: was_new }.abandon(path);
    } else if beside(path, "-journal").exists() {
        // A journal from before the file's first change is ignored, until the next write takes it over.
        connection.busy_timeout(Duration::ZERO)?;
        connection.execute_batch("BEGIN IMMEDIATE; PRAGMA user_version = 0; ROLLBACK")?;
    }
    Ok(())
}

/// Whether a file is an SQLite database. This opens it, so the process must have no connection to it yet.
#[cfg(feature = "cli")]
pub(crate) fn is_database(path: &Path) -> bool {
    let mut start = [0; 16];
    let mut has_header = || {
        File::open(path).and_then(|mut file| io::Read::read_exact(&mut file, &mut start)).is_ok()
            && &start == b"SQLite format 3\0"
    };
    // What is read from a pipe is gone. And during its first load a store has a journal, and no header yet.
    path.is_file() && (beside(path, "-journal").exists() || has_header())
}

/// The path of a database's journal or log.
pub(super) fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.canonicalize().unwrap_or_else(|_| path.to_owned()).into_os_string();
    name.push(suffix);
    name.into()
}

/// The files of a connection's main and attached databases.
pub(super) fn database_files(connection: &Connection) -> Result<Vec<PathBuf>> {
    let mut statement = connection.prepare("PRAGMA database_list")?;
    let files = statement.query_and_then([], |row| {
        let name = row.get_ref("file")?.as_bytes()?;
        #[cfg(unix)]
        let name = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name);
        #[cfg(not(unix))]
        let name = String::from_utf8_lossy(name).into_owned();
        Ok(PathBuf::from(name))
    })?;
    files.collect()
}

fn lock_folder(path: &Path) -> Option<File> {
    let file = path.canonicalize().unwrap_or_else(|_| Path::new(".").join(path));
    let folder = File::open(file.parent()?).ok()?;
    for _ in 0..MOST_PAUSES_FOR_FOLDER {
        match folder.try_lock() {
            Err(TryLockError::WouldBlock) => sleep(PAUSE),
            locked => return locked.ok().map(|()| folder),
        }
    }
    None
}

fn is_empty(connection: &Connection) -> Result<bool> {
    Ok(connection.query_row("PRAGMA main.page_count", [], |row| row.get::<_, i64>(0))? == 0)
}

/// Does not wait.
fn lock_if_empty(connection: &Connection, wait: BusyHandler) -> Result<bool> {
    connection.busy_handler(None)?;
    let mut is_locked = is_empty(connection)?;
    if is_locked {
        // In this mode the lock outlasts its transaction. The file may have been filled just before it.
        connection.execute_batch("PRAGMA main.locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; ROLLBACK")?;
        is_locked = is_empty(connection)?;
    }
    connection.busy_handler(Some(wait))?;
    Ok(is_locked)
}

/// Fails at once if the file is locked.
fn connect(path: &Path, create: bool, wait: BusyHandler) -> Result<(Connection, Option<Unlocked>)> {
    address::require_file(path)?;
    let not_a_store =
        |reason: &str| Error::NotAStore { place: path.display().to_string(), reason: reason.into() };
    if path.is_dir() {
        return Err(not_a_store("it is a folder"));
    }
    if !create && !path.try_exists().unwrap_or(true) {
        return Err(Error::StoreMissing(path.to_owned()));
    }
    // SQLite falls back to reading where it cannot write.
    let mut flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    flags.set(OpenFlags::SQLITE_OPEN_CREATE, create);
    // The leading ./ keeps SQLite from reading the name as a URI or as :memory:.
    let opened = Connection::open_with_flags(Path::new(".").join(path), flags)
        .and_then(|connection| configure(connection, wait));
    let error = match opened {
        Ok(connection) => return Ok((connection, None)),
        Err(error) => error,
    };
    let code = error.sqlite_error_code();
    if let Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly) = code
        && let Some(unlocked) = Unlocked::of(path)
        && let Ok(connection) = unlocked.connect()
    {
        return Ok((connection, Some(unlocked)));
    }
    Err(match code {
        Some(ErrorCode::NotADatabase) => not_a_store("it is not an SQLite database"),
        Some(ErrorCode::CannotOpen) => Error::Io(io::Error::other(format!(
            "{}: cannot be opened; check that its folder exists, and the permissions of both",
            path.display()
        ))),
        _ => error.into(),
    })
}

/// A second connection to a file that this process has locked.
pub(super) fn without_locks(path: &Path) -> rusqlite::Result<Connection> {
    by_uri(path, "nolock=1", OpenFlags::SQLITE_OPEN_READ_WRITE)
}

/// A second connection, for reading, to the file of another's main database. It never waits for a lock, as the
/// writer that it would wait for may be waiting for the first.
pub(super) fn second_reader(first: &Connection) -> Option<Connection> {
    let path = database_files(first).ok()?.into_iter().next().filter(|path| path.is_file())?;
    let second = by_uri(&path, "cache=private", OpenFlags::SQLITE_OPEN_READ_ONLY).ok()?;
    second.busy_handler(None).ok().map(|()| second)
}

fn by_uri(path: &Path, parameter: &str, access: OpenFlags) -> rusqlite::Result<Connection> {
    let name = percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
    let flags = access | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    configure(Connection::open_with_flags(format!("file:{name}?{parameter}"), flags)?, wait_for_lock)
}

/// A database that no other connection can open: in memory, or with the empty name in a temporary file.
pub(super) fn nameless(name: &str) -> rusqlite::Result<Connection> {
    configure(Connection::open(name)?, wait_for_lock)
}

fn configure(connection: Connection, wait: BusyHandler) -> rusqlite::Result<Connection> {
    connection.busy_handler(None)?;
    connection.set_prepared_statement_cache_capacity(128);
    // The page size takes effect only in a new file. To set the cache's size, SQLite reads the file.
    connection.execute_batch(&format!("PRAGMA page_size = {PAGE_BYTES}; PRAGMA cache_size = -65536"))?;
    connection.busy_handler(Some(wait))?;
    Ok(connection)
}
