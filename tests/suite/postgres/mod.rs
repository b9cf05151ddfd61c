//! The store on a real server: `export TWIGSQL_TEST_POSTGRES=$(scripts/postgres start)`.

mod commands;
mod faults;
mod library;
pub mod server;
mod tables;
