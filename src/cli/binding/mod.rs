//! The command as the child process of the Python package. This protocol is private, and may change in any release.
//!
//! With `TWIGSQL_BINDING` set, the command differs in three ways:
//!
//! - Standard error has a JSON *record* on each line, which `records` writes.
//! - `TWIGSQL_INPUTS` may name a *manifest*: any number of files and streams that stand in for the source `-`.
//! - It has the further subcommands below.

mod folder;
mod manifest;
mod partition;
mod records;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use serde_json::{Map, Value as Json};

pub(super) use manifest::inputs;
pub(super) use records::{send_failure, send_message, send_report, send_schema};

use super::terminal;
use crate::Result;

pub(super) fn is_active() -> bool {
    std::env::var_os("TWIGSQL_BINDING").is_some()
}

#[derive(Parser)]
#[command(name = "twigsql")]
pub(super) enum Cli {
    /// Print each command's flags, and how many values each takes
    Flags,
    Choose(folder::Choose),
    Partition(partition::PartitionCommand),
    #[command(flatten)]
    Public(super::Command),
}

impl Cli {
    pub(super) fn run(self) -> Result<ExitCode> {
        self.run_command().inspect(|_| records::send_end())
    }

    fn run_command(self) -> Result<ExitCode> {
        match self {
            Self::Flags => terminal::print(flags())?,
            Self::Choose(command) => command.run()?,
            Self::Partition(command) => return command.table.source.answer(|| command.run()),
            Self::Public(command) => return command.run(),
        }
        Ok(ExitCode::SUCCESS)
    }
}

fn flags() -> Json {
    let mut cli = super::Cli::command();
    cli.build();
    let flags_of = |command: &clap::Command| {
        let shown = command.get_arguments().filter(|flag| !flag.is_hide_set() && flag.get_id() != "help");
        let flags = shown
            .filter_map(|flag| Some((flag.get_long()?.to_owned(), flag.get_num_args()?.min_values().into())));
        (command.get_name().to_owned(), Json::Object(flags.collect::<Map<_, _>>()))
    };
    Json::Object(cli.get_subcommands().map(flags_of).collect())
}
