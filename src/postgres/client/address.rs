//! A `postgres://` URL, and the connection that it leads to. No message here repeats the URL.

use std::io::ErrorKind;
use std::str::FromStr;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, PgConnection};

use crate::postgres::ServerError;
use crate::xpath::nearest;
use crate::{Error, Result};

/// The driver passes over any other, so a slip in `schema` or `sslmode` would go unnoticed.
const PARAMETERS: [&str; 14] = [
    "schema",
    "sslmode",
    "sslrootcert",
    "sslcert",
    "sslkey",
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "application_name",
    "options",
    "connect_timeout",
];

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
const ESCAPE: &str = "write any / ? # or @ in a password as %2F %3F %23 or %40";

pub(super) struct Address {
    options: PgConnectOptions,
    pub schema: Option<String>,
    timeout: Duration,
}

fn invalid(cause: impl std::fmt::Display) -> Error {
    Error::InvalidOption(format!("the PostgreSQL URL cannot be read: {cause}"))
}

/// The driver passes over a variable that it cannot read.
fn variable<T: FromStr>(name: &str, expected: &str) -> Result<Option<T>> {
    let value = std::env::var(name).ok().filter(|value| !value.is_empty());
    let parse =
        |value: String| value.parse().map_err(|_| Error::InvalidOption(format!("{name} must be {expected}")));
    value.map(parse).transpose()
}

impl Address {
    pub(super) fn parse(url: &str) -> Result<Self> {
        let (before, query) = url.split_once('?').unwrap_or((url, ""));
        // Either is the end of a password, whose start would be taken for a host and a port.
        if url.contains('#') || before.splitn(4, '/').nth(3).is_some_and(|database| database.contains('@')) {
            return Err(invalid(ESCAPE));
        }
        variable::<u16>("PGPORT", "a port number")?;
        variable::<PgSslMode>("PGSSLMODE", "disable, allow, prefer, require, verify-ca or verify-full")?;
        let (mut schema, mut seconds) = (None, variable::<u64>("PGCONNECT_TIMEOUT", "a number of seconds")?);
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
            let value =
                percent_decode_str(value).decode_utf8().map_err(|_| invalid("a parameter is not UTF-8"))?;
            match key {
                "schema" => schema = Some(value.into_owned()),
                "connect_timeout" => {
                    seconds = Some(
                        value.parse().map_err(|_| invalid("connect_timeout must be a number of seconds"))?,
                    )
                }
                _ if PARAMETERS.contains(&key) => {}
                _ => {
                    return Err(invalid(match nearest(key, PARAMETERS) {
                        Some(near) => format!("a parameter is unknown; did you mean {near}?"),
                        None => format!("a parameter is none of {}; {ESCAPE}", PARAMETERS.join(", ")),
                    }));
                }
            }
        }
        let mut options = PgConnectOptions::from_str(url).map_err(|error| match error {
            sqlx::Error::Configuration(cause) => {
                invalid(format!("{cause}; its form is postgres://USER:PASSWORD@HOST:PORT/DATABASE"))
            }
            other => invalid(other),
        })?;
        if options.get_application_name().is_none() {
            options = options.application_name("twigsql");
        }
        // As in libpq, 0 is for ever.
        let timeout = seconds.map_or(DEFAULT_TIMEOUT, |seconds| match seconds {
            0 => Duration::MAX,
            _ => Duration::from_secs(seconds),
        });
        Ok(Self { options, schema, timeout })
    }

    pub(super) async fn connect(&self) -> Result<PgConnection> {
        let error = match tokio::time::timeout(self.timeout, self.options.connect()).await {
            Ok(Ok(connection)) => return Ok(connection),
            Ok(Err(error)) => error,
            Err(_) => sqlx::Error::Io(ErrorKind::TimedOut.into()),
        };
        let host = self
            .options
            .get_socket()
            .map_or(self.options.get_host().into(), |folder| folder.to_string_lossy());
        let place = format!("{host}, port {}", self.options.get_port());
        Err(Error::Postgres(ServerError { error, connecting_to: Some(place) }))
    }
}
