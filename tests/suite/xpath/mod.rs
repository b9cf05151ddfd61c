//! All of XPath, on every engine that we have.

mod cliffs;
#[cfg(feature = "cli")]
mod commands;
mod conformance;
pub mod engines;
mod limits;
mod lookups;
#[cfg(feature = "cli")]
pub mod papers;
mod property;
mod qt3;
mod rules;
mod sequences;
#[cfg(feature = "cli")]
mod server;
mod statement;
