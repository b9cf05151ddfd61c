//! Where SQLite calls in. All the unsafe code is here, and every call that does work is guarded.

use std::borrow::Cow;
use std::ffi::{CStr, c_char, c_int};
use std::sync::Arc;

use rusqlite::functions::FunctionFlags;
use rusqlite::vtab::{Context, Filters, IndexInfo, Module, VTab, VTabConnection, VTabCursor};
use rusqlite::{Connection, Error, Result, ffi};

use crate::cursor::{self, Scan};
use crate::functions::FUNCTIONS;
use crate::guard::guarded;
use crate::session::{KEEPER, Session};

/// The entry point that SQLite derives from the file name `libtwigsql`.
///
/// # Safety
///
/// Only SQLite may call this, with an open connection and its own routines.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqlite3_twigsql_init(
    db: *mut ffi::sqlite3,
    message: *mut *mut c_char,
    routines: *mut ffi::sqlite3_api_routines,
) -> c_int {
    // SAFETY: the arguments are SQLite's, and `register` only registers.
    unsafe { Connection::extension_init2(db, message, routines, |host| guarded(|| Ok(register(&host)?))) }
}

/// Returns true, which keeps the library loaded: a thread's locals may outlive the connection.
fn register(host: &Connection) -> Result<bool> {
    const MODULE: Module<'_, Table> = Module::eponymous_only_module();
    // SAFETY: the handle is not owned, and is used only in calls that its connection makes.
    let session = Arc::new(Confined(Session::new(unsafe { Connection::from_handle(host.handle()) }?)));
    host.create_module("xpath", &MODULE, Some(session.clone()))?;
    host.create_module(KEEPER, &MODULE, Some(session.clone()))?;
    for (name, arguments, function) in FUNCTIONS {
        let session = session.clone();
        host.create_scalar_function(name, arguments, FunctionFlags::SQLITE_UTF8, move |context| {
            guarded(|| function(&session.0, context))
        })?;
    }
    guarded(|| library::register_functions(host))?;
    Ok(true)
}

/// A session that only its own connection's calls can reach.
struct Confined(Session);

// SAFETY: SQLite makes one call at a time on a connection, under its mutex or its host's promise.
unsafe impl Send for Confined {}
// SAFETY: as above.
unsafe impl Sync for Confined {}

#[repr(C)]
struct Table {
    base: ffi::sqlite3_vtab,
    session: Arc<Confined>,
}

// SAFETY: the struct is `repr(C)` and starts with `sqlite3_vtab`.
unsafe impl<'table> VTab<'table> for Table {
    type Aux = Arc<Confined>;
    type Cursor = Cursor;

    fn connect(
        _: &mut VTabConnection,
        session: Option<&Self::Aux>,
        _module: &[u8],
        _database: &[u8],
        _table: &[u8],
        _arguments: &[&[u8]],
    ) -> Result<(Cow<'static, CStr>, Self)> {
        let session = session.cloned().ok_or_else(|| Error::ModuleError("xpath() has no session".into()))?;
        Ok((cursor::SCHEMA.into(), Self { base: ffi::sqlite3_vtab::default(), session }))
    }

    fn best_index(&self, info: &mut IndexInfo) -> Result<bool> {
        guarded(|| Ok(cursor::plan(info)))
    }

    fn open(&'table mut self) -> Result<Cursor> {
        let session = self.session.clone();
        Ok(Cursor { base: ffi::sqlite3_vtab_cursor::default(), scan: Scan::default(), session })
    }
}

impl Drop for Table {
    fn drop(&mut self) {
        // A disconnection cannot report a failure.
        let _ = guarded(|| {
            self.session.0.close();
            Ok(())
        });
    }
}

#[repr(C)]
struct Cursor {
    base: ffi::sqlite3_vtab_cursor,
    scan: Scan,
    session: Arc<Confined>,
}

// SAFETY: the struct is `repr(C)` and starts with `sqlite3_vtab_cursor`.
unsafe impl VTabCursor for Cursor {
    fn filter(&mut self, is_sorted: c_int, _: Option<&str>, arguments: &Filters<'_>) -> Result<()> {
        guarded(|| self.scan.start(&self.session.0, &arguments.iter().collect::<Vec<_>>(), is_sorted != 0))
    }

    fn next(&mut self) -> Result<()> {
        guarded(|| self.scan.advance())
    }

    fn eof(&self) -> bool {
        self.scan.has_ended()
    }

    fn column(&self, result: &mut Context, column: c_int) -> Result<()> {
        guarded(|| Ok(result.set_result(&self.scan.column(column)?)?))
    }

    fn rowid(&self) -> Result<i64> {
        Ok(self.scan.rowid())
    }
}

impl Drop for Cursor {
    fn drop(&mut self) {
        let _ = guarded(|| {
            self.scan = Scan::default();
            Ok(())
        });
    }
}
