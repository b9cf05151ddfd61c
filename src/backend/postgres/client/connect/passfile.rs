//! libpq's password file, whose lines are `host:port:database:user:password`. The driver's reader
//! misses the lines for the default database and for a socket.

use std::fs;
use std::path::{Path, PathBuf};

use super::settings::{Settings, users_file};

/// The password of the first line that matches.
pub(super) fn password(settings: &Settings, database: &str, user: &str) -> Option<String> {
    let (host, port) = (settings.host.as_str(), settings.port.to_string());
    let alias = if settings.is_socket() { "localhost" } else { host };
    let wanted: [&[&str]; 4] = [&[host, alias], &[&port], &[database], &[user]];
    let files =
        settings.get("passfile").map(PathBuf::from).into_iter().chain(users_file(".pgpass", "pgpass.conf"));
    files.filter(|file| is_private(file)).find_map(|file| {
        let bytes = fs::read(file).ok()?;
        String::from_utf8_lossy(&bytes).lines().find_map(|line| password_in(line, wanted))
    })
}

/// libpq passes over a file that others can read.
fn is_private(file: &Path) -> bool {
    fs::metadata(file).is_ok_and(|metadata| {
        #[cfg(unix)]
        if std::os::unix::fs::MetadataExt::mode(&metadata) & 0o077 != 0 {
            return false;
        }
        metadata.is_file()
    })
}

fn password_in(mut line: &str, wanted: [&[&str]; 4]) -> Option<String> {
    if line.starts_with('#') {
        return None;
    }
    for values in wanted {
        let (value, rest) = field(line);
        if !line.starts_with("*:") && !values.contains(&value.as_str()) {
            return None;
        }
        line = rest?;
    }
    Some(field(line).0)
}

/// The first field without its escapes, and what follows its colon if it has one.
fn field(line: &str) -> (String, Option<&str>) {
    let (mut value, mut characters) = (String::new(), line.chars());
    while let Some(character) = characters.next() {
        match character {
            ':' => return (value, Some(characters.as_str())),
            '\\' => value.push(characters.next().unwrap_or('\\')),
            _ => value.push(character),
        }
    }
    (value, None)
}
