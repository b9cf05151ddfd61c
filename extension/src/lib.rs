//! A loadable SQLite extension that answers XPath over the store in the host's own connection.

mod cursor;
#[expect(unsafe_code, reason = "SQLite enters here")]
mod entry;
mod functions;
mod guard;
mod session;
