//! The integration tests, in one binary because linking takes longer than running them.

#[cfg(feature = "cli")]
mod commands;
mod converting;
mod editing;
#[cfg(all(feature = "cli", unix))]
mod hints;
mod layers;
mod library;
mod mending;
mod papers;
#[cfg(feature = "cli")]
mod postgres;
mod reading;
mod schema;
mod stages;
mod storing;
#[cfg(feature = "cli")]
mod streaming;
mod support;
mod tables;
mod text_search;
mod work;
mod workers;
mod xpath;
