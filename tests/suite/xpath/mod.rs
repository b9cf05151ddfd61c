//! All of XPath, on every engine that we have.

mod cliffs;
mod conformance;
pub mod engines;
mod limits;
#[cfg(feature = "cli")]
pub mod papers;
mod property;
mod rules;
#[cfg(feature = "cli")]
mod server;
mod statement;
