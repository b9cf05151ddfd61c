//! The store on a real server: `export TWIGSQL_TEST_POSTGRES=$(scripts/postgres start)`.

mod commands;
pub mod server;
