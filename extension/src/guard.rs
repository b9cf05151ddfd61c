//! Every failure, a panic included, as an SQL error.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rusqlite::ffi;
use rusqlite::types::ValueRef;

use library::{Error, Order, Result};

pub(crate) fn guarded<T>(call: impl FnOnce() -> Result<T>) -> rusqlite::Result<T> {
    let (code, message) = match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => return Ok(value),
        // Keeps its code, by which the host tells an interrupt or a full disk.
        Ok(Err(Error::Sqlite(error))) => return Err(error),
        Ok(Err(error @ Error::Busy)) => (ffi::SQLITE_BUSY, error.to_string()),
        Ok(Err(error)) => (ffi::SQLITE_ERROR, describe(&error)),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no cause given");
            (ffi::SQLITE_ERROR, format!("a bug in twigsql: {cause}"))
        }
    };
    // A NUL would end the message early.
    Err(rusqlite::Error::SqliteFailure(ffi::Error::new(code), Some(message.replace('\0', "\\0"))))
}

/// The library's messages name its methods, but whoever writes SQL mends a store with the command.
fn describe(error: &Error) -> String {
    let message = error.to_string();
    match error {
        Error::NotAStore { .. } => message.replace("`Store::create`", "`twigsql load`"),
        Error::Stale | Error::Damaged(_) => message.replace("`Store::", "`twigsql "),
        _ => message,
    }
}

/// `None` for NULL.
pub(crate) fn xpath_argument(value: ValueRef<'_>) -> Result<Option<&str>> {
    value.as_str_or_null().map_err(|_| Error::InvalidOption("an XPath must be text, in UTF-8".into()))
}

/// `None` for NULL.
pub(crate) fn order_argument(value: ValueRef<'_>) -> Result<Option<Order>> {
    let order = value.as_i64_or_null().map_err(|_| {
        Error::InvalidOption("a node is given by an integer: its column \"order\", in double quotes".into())
    })?;
    Ok(order.map(Order))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error() {
        let error = guarded::<()>(|| panic!("row {}", std::hint::black_box(7))).unwrap_err();
        assert_eq!(error.to_string(), "a bug in twigsql: row 7");
    }
}
