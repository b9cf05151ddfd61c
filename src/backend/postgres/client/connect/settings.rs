//! A `postgres://` URL and the `PG` variables, read as libpq reads them. No message here repeats a
//! value, since a slip in a URL can put a part of the password anywhere.

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use rustc_hash::FxHashMap;
use sqlx::postgres::PgSslMode;

use crate::xpath::nearest;
use crate::{Error, Result};

/// Each parameter, and the variable that stands in for it.
const PARAMETERS: [(&str, Option<&str>); 15] = [
    ("schema", None),
    ("sslmode", Some("PGSSLMODE")),
    ("sslrootcert", Some("PGSSLROOTCERT")),
    ("sslcert", Some("PGSSLCERT")),
    ("sslkey", Some("PGSSLKEY")),
    ("host", Some("PGHOST")),
    ("hostaddr", Some("PGHOSTADDR")),
    ("port", Some("PGPORT")),
    ("dbname", Some("PGDATABASE")),
    ("user", Some("PGUSER")),
    ("password", Some("PGPASSWORD")),
    ("passfile", Some("PGPASSFILE")),
    ("application_name", Some("PGAPPNAME")),
    // The driver reads PGOPTIONS itself, and puts it first.
    ("options", None),
    ("connect_timeout", Some("PGCONNECT_TIMEOUT")),
];

/// Variables that make libpq refuse some servers, each with the values that ask for no more than
/// we do anyway. To pass over another value would connect where psql does not.
const SAFEGUARDS: [(&str, &[&str]); 7] = [
    ("PGCHANNELBINDING", &["disable", "prefer"]),
    ("PGGSSENCMODE", &["disable", "prefer"]),
    ("PGREQUIREAUTH", &[]),
    ("PGREQUIREPEER", &[]),
    ("PGSSLCRL", &[]),
    ("PGSSLCRLDIR", &[]),
    ("PGSSLMINPROTOCOLVERSION", &["TLSv1", "TLSv1.1", "TLSv1.2"]),
];

/// Where Debian, Homebrew and PostgreSQL's own build keep the server's socket.
const SOCKET_FOLDERS: [&str; 3] = ["/var/run/postgresql", "/private/tmp", "/tmp"];
const DEFAULT_PORT: u16 = 5432;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
const ESCAPE: &str = "write any / ? & or @ in a password as %2F %3F %26 or %40";
const FORM: &str = "its form is postgres://USER:PASSWORD@HOST:PORT/DATABASE";

pub(super) struct Settings {
    /// A name, an address, or a socket's folder.
    pub host: String,
    pub hostaddr: Option<IpAddr>,
    pub port: u16,
    pub sslmode: PgSslMode,
    pub timeout: Duration,
    given: Given,
}

/// The parameters' values, each with the variable that it came from, if it did.
#[derive(Default)]
struct Given(FxHashMap<&'static str, (String, Option<&'static str>)>);

fn invalid(cause: impl std::fmt::Display) -> Error {
    Error::InvalidOption(format!("the PostgreSQL URL cannot be read: {cause}"))
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

impl Settings {
    pub(super) fn read(url: &str) -> Result<Self> {
        let mut given = Given::from_url(url)?;
        refuse_unsupported_variables(given.get("host").or(given.get("hostaddr")).is_some())?;
        for (key, name) in PARAMETERS {
            if let Some(value) = name.and_then(variable) {
                given.0.entry(key).or_insert((value, name));
            }
        }
        if ["host", "hostaddr", "port"].iter().filter_map(|key| given.get(key)).any(|list| list.contains(','))
        {
            return Err(Error::InvalidOption(
                "several hosts or ports are given, and the PostgreSQL driver takes only one; name the server to use"
                    .into(),
            ));
        }
        let port = given.parse("port", &format!("a number up to 65535; {FORM}"))?.unwrap_or(DEFAULT_PORT);
        let hostaddr: Option<IpAddr> = given.parse("hostaddr", "an IP address")?;
        let host = given.get("host").map(str::to_owned).or(hostaddr.map(|address| address.to_string()));
        let sslmode = given.parse("sslmode", "disable, allow, prefer, require, verify-ca or verify-full")?;
        let sslmode = match (given.get("sslrootcert"), sslmode) {
            (Some("system"), None | Some(PgSslMode::VerifyFull)) => PgSslMode::VerifyFull,
            (Some("system"), _) => {
                return Err(invalid(
                    "anyone can get a certificate that sslrootcert=system trusts; set sslmode=verify-full",
                ));
            }
            (_, None) if variable("PGREQUIRESSL").is_some_and(|value| value.starts_with('1')) => {
                PgSslMode::Require
            }
            _ => sslmode.unwrap_or_default(),
        };
        let timeout = match given.parse::<i64>("connect_timeout", "a number of seconds")? {
            None => DEFAULT_TIMEOUT,
            Some(..=0) => Duration::MAX,
            Some(seconds) => Duration::from_secs(seconds.unsigned_abs()),
        };
        Ok(Self { host: host.unwrap_or_else(|| default_host(port)), hostaddr, port, sslmode, timeout, given })
    }

    /// A parameter's value, unless it is empty.
    pub(super) fn get(&self, key: &str) -> Option<&str> {
        self.given.get(key)
    }

    /// An empty name is a mistake to report, and no request for the default schema.
    pub(super) fn schema(&self) -> Option<String> {
        self.given.0.get("schema").map(|(name, _)| name.clone())
    }

    pub(super) fn is_socket(&self) -> bool {
        self.hostaddr.is_none() && self.host.starts_with('/')
    }
}

/// One of libpq's files in the user's folder, by its names on Unix and on Windows, if it exists.
pub(super) fn users_file(on_unix: &str, on_windows: &str) -> Option<PathBuf> {
    let file = match cfg!(windows) {
        true => Path::new(&std::env::var_os("APPDATA")?).join("postgresql").join(on_windows),
        false => std::env::home_dir()?.join(on_unix),
    };
    file.exists().then_some(file)
}

fn default_host(port: u16) -> String {
    let has_socket = |folder: &&str| Path::new(folder).join(format!(".s.PGSQL.{port}")).exists();
    SOCKET_FOLDERS.into_iter().find(has_socket).unwrap_or("localhost").to_owned()
}

fn refuse_unsupported_variables(has_host: bool) -> Result<()> {
    if !has_host && variable("PGSERVICE").is_some() {
        return Err(Error::InvalidOption(
            "PGSERVICE is set, but service files are not supported; put the service's settings in the URL"
                .into(),
        ));
    }
    for (name, harmless) in SAFEGUARDS {
        if variable(name).is_some_and(|value| !harmless.contains(&value.as_str())) {
            return Err(Error::InvalidOption(format!(
                "{name} asks for a check of the server that the PostgreSQL driver cannot make; \
                 unset it, and use sslmode=verify-full to be sure of the server"
            )));
        }
    }
    Ok(())
}

impl Given {
    fn from_url(url: &str) -> Result<Self> {
        let rest = url.split_once("://").map_or("", |(_, rest)| rest);
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (authority, database) = rest.split_once('/').unwrap_or((rest, ""));
        // That is the end of a password, whose start would be taken for a host and a port.
        if database.contains('@') {
            return Err(invalid(ESCAPE));
        }
        let (credentials, server) = authority.rsplit_once('@').unwrap_or(("", authority));
        let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
        let (host, port) = match server.rsplit_once(':') {
            Some((host, port)) if !port.contains(']') => (host, port),
            _ => (server, ""),
        };
        let host = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host);
        let mut given = Self::default();
        let parts =
            [("user", user), ("password", password), ("host", host), ("port", port), ("dbname", database)];
        for (key, value) in parts.into_iter().filter(|(_, value)| !value.is_empty()) {
            given.set(key, value)?;
        }
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            match pair.split_once('=').ok_or_else(|| invalid(format!("a parameter has no =; {ESCAPE}")))? {
                // A plus is itself. But form encoders write one for a space, and before or after
                // a switch it can mean nothing else.
                ("options", value) => {
                    let value = value.replace("-c+", "-c ").replace("+-", " -");
                    let earlier = given.0.remove("options");
                    given.set("options", &value)?;
                    if let (Some((earlier, _)), Some((later, _))) = (earlier, given.0.get_mut("options")) {
                        *later = format!("{earlier} {later}");
                    }
                }
                // JDBC's spelling, which libpq takes too.
                ("ssl", "true") => given.set("sslmode", "require")?,
                (key, value) => given.set(key, value)?,
            }
        }
        Ok(given)
    }

    fn set(&mut self, key: &str, encoded: &str) -> Result<()> {
        let keys = PARAMETERS.map(|(key, _)| key);
        let Some(key) = keys.into_iter().find(|known| *known == key) else {
            return Err(invalid(match nearest(key, keys) {
                Some(near) => format!("a parameter is unknown; did you mean {near}?"),
                None => format!("a parameter is none of {}; {ESCAPE}", keys.join(", ")),
            }));
        };
        let value = percent_decode_str(encoded).decode_utf8().ok().filter(|value| !value.contains('\0'));
        let value =
            value.ok_or_else(|| invalid(format!("its {key} is not UTF-8, or has %00; write a % as %25")))?;
        self.0.insert(key, (value.into_owned(), None));
        Ok(())
    }

    fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(|(value, _)| value.as_str()).filter(|value| !value.is_empty())
    }

    fn parse<T: FromStr>(&self, key: &str, expected: &str) -> Result<Option<T>> {
        let refusal = |_| match self.0.get(key) {
            Some((_, Some(name))) => Error::InvalidOption(format!("{name} must be {expected}")),
            _ => invalid(format!("{key} must be {expected}")),
        };
        self.get(key).map(|value| value.parse().map_err(refusal)).transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first four are examples from libpq's manual, under "Connection URIs".
    #[test]
    fn a_url_is_split_as_libpq_splits_it() {
        for (url, expected) in [
            ("postgresql://[2001:db8::1234]/database", "dbname=database host=2001:db8::1234"),
            ("postgresql://%2Fvar%2Flib%2Fpostgresql/dbname", "dbname=dbname host=/var/lib/postgresql"),
            ("postgresql:///mydb?host=localhost&port=5433", "dbname=mydb host=localhost port=5433"),
            (
                "postgresql://user@localhost:5433?options=-c%20geqo%3Doff",
                "host=localhost options=-c geqo=off port=5433 user=user",
            ),
            ("postgres://me:a+b#c:d@:1", "password=a+b#c:d port=1 user=me"),
            ("postgres://[::1]:1?password=a+b%2B&ssl=true", "host=::1 password=a+b+ port=1 sslmode=require"),
            ("postgres://?options=-c+a%3D1+-c+b%3DGMT+3&options=-x", "options=-c a=1 -c b=GMT+3 -x"),
        ] {
            let given = Given::from_url(url).unwrap().0;
            let mut pairs: Vec<_> = given.iter().map(|(key, (value, _))| format!("{key}={value}")).collect();
            pairs.sort();
            assert_eq!(pairs.join(" "), expected);
        }
    }
}
