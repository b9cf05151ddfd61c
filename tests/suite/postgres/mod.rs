//! The store on a real server: `export TWIGSQL_TEST_POSTGRES=$(scripts/postgres start)`.

#[cfg(unix)]
mod cluster;
mod commands;
mod converting;
mod databases;
mod faults;
mod library;
#[cfg(unix)]
mod logins;
pub mod server;
mod tables;
#[cfg(unix)]
mod tls;
