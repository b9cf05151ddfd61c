//! The faults of a server and of the way to it, in plain words.

use std::fmt;
use std::io::ErrorKind;

use sqlx::error::DatabaseError;

use crate::Error;

/// A failure of the server, or of the connection to it. It never holds a password.
#[derive(Debug)]
pub struct ServerError {
    pub(super) error: sqlx::Error,
    /// The host and the port, if the connection was still being made.
    pub(super) connecting_to: Option<String>,
}

impl ServerError {
    /// The driver's own error.
    pub fn as_sqlx(&self) -> &sqlx::Error {
        &self.error
    }
}

impl std::error::Error for ServerError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&self.error)
    }
}

const LOST: &str = "whatever was not yet committed is undone, so run it again";

impl fmt::Display for ServerError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.connecting_to {
            return write!(
                formatter,
                "cannot connect to PostgreSQL at {place}: {}",
                why_not_connected(&self.error)
            );
        }
        match &self.error {
            sqlx::Error::Database(error) => write!(formatter, "PostgreSQL: {}", refusal(error.as_ref())),
            sqlx::Error::Io(error) if error.kind() == ErrorKind::UnexpectedEof => {
                write!(formatter, "the connection to PostgreSQL was lost; {LOST}")
            }
            sqlx::Error::Io(error) => {
                write!(formatter, "the connection to PostgreSQL was lost ({error}); {LOST}")
            }
            sqlx::Error::PoolTimedOut => formatter.write_str(
                "no connection to PostgreSQL came in time; the server is down, or the pool's are all in use",
            ),
            other => write!(formatter, "PostgreSQL: {other}"),
        }
    }
}

fn why_not_connected(error: &sqlx::Error) -> String {
    const RUNNING: &str = "check that the server is running and listens there";
    const TRUST: &str = "check sslmode, and sslrootcert if the server has a certificate of its own";
    match error {
        sqlx::Error::Database(error) => refusal(error.as_ref()),
        sqlx::Error::Tls(cause) => format!("TLS failed ({cause}); {TRUST}"),
        sqlx::Error::Io(cause) => match cause.kind() {
            ErrorKind::ConnectionRefused => format!("the connection was refused; {RUNNING}"),
            ErrorKind::TimedOut => format!("no answer came in time; {RUNNING}, or raise connect_timeout"),
            ErrorKind::InvalidData => format!("TLS failed ({cause}); {TRUST}"),
            ErrorKind::NotFound => format!("its socket or a certificate's file is missing; {RUNNING}"),
            _ => format!("{cause}; {RUNNING}"),
        },
        other => other.to_string(),
    }
}

/// The server's own words, and the way out that their SQLSTATE suggests.
fn refusal(error: &dyn DatabaseError) -> String {
    let way_out = match error.code().unwrap_or_default().as_ref() {
        "28P01" => "check the user, and the password in the URL, PGPASSWORD or ~/.pgpass",
        "28000" => "check the user, sslmode and the server's pg_hba.conf",
        "3D000" => "create it with createdb, or name another",
        "42501" => "ask the owner to GRANT the right, or connect as another user",
        "25006" => "connect to a server that takes writes",
        "57P01" | "57P02" => LOST,
        _ => return error.message().to_owned(),
    };
    format!("{}; {way_out}", error.message())
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        Self::Postgres(ServerError { error, connecting_to: None })
    }
}
