//! Telling the address of a server from the name of a file.

use std::path::Path;

use crate::wording::USE_SERVER;
use crate::{Error, Result};

/// The keywords that a connection string of libpq's, or of ODBC's kind, is likely to start with.
const KEYWORDS: &[&str] = &[
    "application_name",
    "connect_timeout",
    "database",
    "dbname",
    "driver",
    "host",
    "hostaddr",
    "options",
    "passfile",
    "port",
    "server",
    "service",
    "sslmode",
    "user",
];

const PASSWORD_KEYWORDS: [&str; 2] = ["password", "pwd"];

/// Refuses the address of a server, without repeating it: it may hold a password.
pub(crate) fn require_file(place: &Path) -> Result<()> {
    if is_postgres_url(place) {
        return Err(Error::NeedsSqlite);
    }
    if is_connection_string(place) {
        return Err(Error::InvalidOption(format!(
            "a connection string cannot name a store; for a server {USE_SERVER}, and for a file put ./ before its name"
        )));
    }
    Ok(())
}

pub(crate) fn is_postgres_url(place: &Path) -> bool {
    let place = place.to_string_lossy().to_ascii_lowercase();
    place.starts_with("postgres://") || place.starts_with("postgresql://")
}

/// Whether `place` is a server's address in a form other than our URL, such as `host=x password=y`.
/// A file that exists is never one, nor is a new file in a folder that does, such as `user=7/a.db`.
pub(crate) fn is_connection_string(place: &Path) -> bool {
    let text = place.to_string_lossy().to_ascii_lowercase();
    let first_key = text.split_once('=').map_or("", |(key, _)| key.trim());
    // An XPath, given in the store's place by a slip, can test for a password too.
    let has_password = password_start(&text).is_some_and(|start| !text[..start].contains(['[', '(']));
    let has_scheme = text.split_once(':').is_some_and(|(scheme, _)| {
        matches!(scheme.split('+').next(), Some("postgres" | "postgresql" | "jdbc" | "pg"))
    });
    (KEYWORDS.contains(&first_key) || has_scheme || has_password)
        && !is_postgres_url(place)
        && !place.exists()
        && !place.parent().is_some_and(Path::is_dir)
}

/// Where the value of the first `password=` in `text` starts.
pub(crate) fn password_start(text: &str) -> Option<usize> {
    let text = text.to_ascii_lowercase();
    let is_password = |&at: &usize| PASSWORD_KEYWORDS.iter().any(|key| text[..at].trim_end().ends_with(key));
    text.match_indices('=').map(|(at, _)| at).find(is_password).map(|at| at + 1)
}
