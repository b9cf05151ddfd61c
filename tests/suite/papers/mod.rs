//! The papers' joins, generators and experiments.

#[cfg(feature = "cli")]
mod cli;
mod forest;
#[cfg(feature = "experiment")]
mod generators;
mod joins;
mod twigs;
