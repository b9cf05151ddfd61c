//! From a `postgres://` URL to a connection, by libpq's rules.
//!
//! `settings` reads the URL and the variables, and `passfile` finds the password. Then `sslmode`
//! gives one or two *attempts*, each with or without TLS. The driver's own TLS cannot follow libpq:
//! it always trusts the system's roots, and refuses the certificates that PostgreSQL's manual makes.
//! Nor does it take a stream from outside. So `tls` makes the encrypted stream, `trust` judges the
//! server's certificate, and `relay` joins the driver to that stream.

mod passfile;
mod pem;
mod relay;
mod settings;
mod tls;
mod trust;

use std::io::{self, ErrorKind, Write};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, Connection, PgConnection};

use crate::postgres::ServerError;
use crate::{Error, Result};
use relay::Relay;
use settings::Settings;

/// An open connection.
pub(super) struct Link {
    pub connection: PgConnection,
    relay: Option<Relay>,
}

impl Link {
    /// Connects, and also returns the schema that the URL names.
    pub(super) async fn open(url: &str) -> Result<(Self, Option<String>)> {
        let settings = Settings::read(url)?;
        let options = driver_options(&settings)?;
        let error = match tokio::time::timeout(settings.timeout, Self::attempts(&settings, &options)).await {
            Ok(Ok(link)) => return Ok((link, settings.schema())),
            Ok(Err(error)) => error,
            Err(_) => sqlx::Error::Io(ErrorKind::TimedOut.into()),
        };
        let place = format!("{}, port {}", settings.host, settings.port);
        Err(Error::Postgres(ServerError::new(error, Some(place))))
    }

    /// Reports nothing, since the work is committed or has failed already.
    pub(super) async fn close(self) {
        let _ = self.connection.close().await;
        if let Some(relay) = self.relay {
            relay.finish().await;
        }
    }

    async fn attempts(settings: &Settings, options: &PgConnectOptions) -> sqlx::Result<Self> {
        let plain = async || Ok(Self { connection: options.connect().await?, relay: None });
        let encrypted = async || Self::encrypted(settings, options).await;
        match settings.sslmode {
            // A server never offers TLS on its socket.
            _ if settings.is_socket() => plain().await,
            PgSslMode::Disable => plain().await,
            PgSslMode::Allow => match plain().await {
                Err(first) if deserves_another_attempt(&first) => match encrypted().await {
                    Ok(link) => link.ok_or(first),
                    Err(second) => Err(more_telling(first, second)),
                },
                outcome => outcome,
            },
            PgSslMode::Prefer => match encrypted().await {
                Ok(Some(link)) => Ok(link),
                Ok(None) => plain().await,
                Err(first) if deserves_another_attempt(&first) => {
                    let has_tls_failed = matches!(first, sqlx::Error::Tls(_));
                    let link = plain().await.map_err(|second| more_telling(first, second))?;
                    if has_tls_failed {
                        let note =
                            "TLS failed, so the connection is not encrypted; sslmode=require shows why";
                        let _ = writeln!(io::stderr(), "note: {note}");
                    }
                    Ok(link)
                }
                Err(error) => Err(error),
            },
            PgSslMode::Require | PgSslMode::VerifyCa | PgSslMode::VerifyFull => {
                encrypted().await?.ok_or_else(|| tls::failure("the server does not offer it"))
            }
        }
    }

    /// `None` if the server offers no TLS.
    async fn encrypted(settings: &Settings, options: &PgConnectOptions) -> sqlx::Result<Option<Self>> {
        let Some(stream) = tls::open(settings).await? else { return Ok(None) };
        let (connection, relay) = Relay::connect(stream, options).await?;
        Ok(Some(Self { connection, relay: Some(relay) }))
    }
}

/// What the driver needs for a connection without TLS.
fn driver_options(settings: &Settings) -> Result<PgConnectOptions> {
    // Only a URL can give the driver `options` as they stand.
    let options = match settings.get("options") {
        Some(text) => {
            format!("postgres:///?options={}", utf8_percent_encode(text, NON_ALPHANUMERIC)).parse()?
        }
        None => PgConnectOptions::new_without_pgpass(),
    };
    let user = settings.get("user").unwrap_or(options.get_username()).to_owned();
    let database = settings.get("dbname").unwrap_or(&user);
    let password =
        settings.get("password").map(str::to_owned).or_else(|| passfile::password(settings, database, &user));
    let options = match settings.hostaddr {
        Some(address) => options.host(&address.to_string()).hostaddr(address),
        None => options.host(&settings.host),
    };
    Ok(options
        .port(settings.port)
        .username(&user)
        .database(database)
        .password(&password.unwrap_or_default())
        .application_name(settings.get("application_name").unwrap_or("twigsql"))
        .ssl_mode(PgSslMode::Disable)
        // PgBouncer refuses it at start-up, and each of our transactions sets it anyway.
        .extra_float_digits(None))
}

fn sqlstate(error: &sqlx::Error) -> Option<String> {
    Some(error.as_database_error()?.code()?.into_owned())
}

/// Whether TLS failed or the login was refused, which pg_hba.conf decides for each kind of
/// connection apart. PgBouncer has the one code 08P01 for every refusal.
fn deserves_another_attempt(error: &sqlx::Error) -> bool {
    matches!(error, sqlx::Error::Tls(_))
        || matches!(sqlstate(error).as_deref(), Some("28000" | "28P01" | "08P01"))
}

/// Chooses which of two attempts' errors to report. If pg_hba.conf merely does not admit the second kind of
/// connection, the first error says more.
fn more_telling(first: sqlx::Error, second: sqlx::Error) -> sqlx::Error {
    if matches!(sqlstate(&second).as_deref(), Some("28000" | "08P01")) { first } else { second }
}
