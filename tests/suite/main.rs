//! The integration tests, in one binary because linking takes longer than running them.

#[cfg(feature = "cli")]
mod commands;
mod library;
mod papers;
mod reading;
mod schema;
mod support;
