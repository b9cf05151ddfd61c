//! Errors from the server or the connection, in plain words.

use std::fmt;
use std::io::ErrorKind;

use sqlx::error::DatabaseError;

use crate::Error;

/// A failure of the server, or of the connection to it. It never holds a password.
#[derive(Debug)]
pub struct ServerError {
    error: sqlx::Error,
    /// The host and the port, if the connection was still being made.
    connecting_to: Option<String>,
}

/// libpq uses such a password as it stands, and the driver cannot.
const UNUSABLE_PASSWORD: &str = "the driver cannot log in with a password that SASLprep (RFC 4013) refuses, such as \
    one with an emoji or a control character; set another with psql's \\password";

impl ServerError {
    pub(super) fn new(error: sqlx::Error, connecting_to: Option<String>) -> Self {
        let error = match error {
            // The driver's message quotes a character of the password.
            sqlx::Error::Configuration(cause) if cause.to_string().contains("saslprep password") => {
                sqlx::Error::Configuration(UNUSABLE_PASSWORD.into())
            }
            other => other,
        };
        Self { error, connecting_to }
    }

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
            sqlx::Error::Configuration(cause) => write!(formatter, "PostgreSQL: {cause}"),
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
            ErrorKind::NotFound => format!("its socket is missing; {RUNNING}"),
            _ => format!("{cause}; {RUNNING}"),
        },
        sqlx::Error::Configuration(cause) => cause.to_string(),
        sqlx::Error::Protocol(cause) if cause.contains("authentication") => {
            format!(
                "{cause}; the driver has no GSSAPI, SSPI or OAuth, so log in with a password or a certificate"
            )
        }
        other => other.to_string(),
    }
}

/// The server's own words, and the way out that their SQLSTATE suggests.
fn refusal(error: &dyn DatabaseError) -> String {
    let says = |words| error.message().contains(words);
    let way_out = match error.code().unwrap_or_default().as_ref() {
        "28P01" => {
            "check the user, and the password in the URL, PGPASSWORD or ~/.pgpass (which needs mode 0600)"
        }
        "28000" => "check the user, sslmode and the server's pg_hba.conf",
        "3D000" => "create it with createdb, or name another",
        "42501" => "ask the owner to GRANT the right, or connect as another user",
        "25006" => "connect to a server that takes writes",
        "42704" if says("und-x-icu") => {
            "lower-case() and upper-case() need it, and this server was built without ICU; in the store's schema, \
             run CREATE COLLATION \"und-x-icu\" (locale = 'C.UTF-8')"
        }
        "08P01" if says("extra_float_digits") => {
            "make the pool with `PgConnectOptions::extra_float_digits(None)`"
        }
        "08P01" if says("startup parameter") && says("options") => {
            "PgBouncer does not pass them on, so leave out ?options= and PGOPTIONS, and name a schema with ?schema=NAME"
        }
        "57P01" | "57P02" => LOST,
        _ => return error.message().to_owned(),
    };
    format!("{}; {way_out}", error.message())
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        let raised =
            error.as_database_error().and_then(|error| crate::xpath::failure::raised_in(error.message()));
        raised.unwrap_or_else(|| Self::Postgres(ServerError::new(error, None)))
    }
}
