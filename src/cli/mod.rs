//! The command line: arguments, output formats and progress. No part of the library's API.
//!
//! Each command is a struct of its arguments with a method `run`, and reaches its store only through
//! `Backend`. A *source* is an argument that is a store or else XML.
//!
//! In `twigsql query books.xml //title`, `source` lends a reader of the XML to `query`, which has `output`
//! print the answer through `live` as it is found. Then `advice` adds any notes.

mod advice;
mod aligned;
mod binding;
mod completions;
mod convert;
mod documents;
mod edit;
mod files;
mod generate;
#[cfg(unix)]
mod interrupt;
mod join;
mod live;
mod load;
mod maintain;
mod outline;
mod output;
mod passwords;
mod paths;
mod query;
mod reproduce;
mod source;
mod stores;
mod table;
mod terminal;
mod twig;

use std::io;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::{Error, Result};

/// Load XML into SQLite tables, and query it with XPath or SQL.
#[derive(Parser)]
#[command(name = "twigsql", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "Examples:
  twigsql convert books.xml tables.db
  twigsql paths books.xml
  twigsql table books.xml //book
  twigsql query books.xml '//book[price < 10]/title'
  twigsql load books.db books.xml
  twigsql sql '//book/title' | sqlite3 books.db";

#[derive(Subcommand)]
enum Command {
    Load(load::Load),
    Query(query::QueryCommand),
    Sql(query::Sql),
    Explain(query::Explain),
    Paths(paths::Paths),
    Table(table::TableCommand),
    Convert(convert::ConvertCommand),
    Docs(documents::Docs),
    Export(documents::Export),
    Remove(documents::Remove),
    Edit(edit::Edit),
    Check(maintain::Check),
    Reindex(maintain::Reindex),
    Index(maintain::Index),
    Completions(completions::Completions),
    Man(completions::Manual),
    Join(join::Join),
    Twig(twig::Twig),
    Generate(generate::Generate),
    Reproduce(reproduce::Reproduce),
}

impl Command {
    fn run(self) -> Result<ExitCode> {
        match self {
            Self::Load(command) => return command.run(),
            Self::Query(command) => return command.source.answer(|| command.run()),
            Self::Sql(command) => command.run()?,
            Self::Explain(command) => return command.source.answer(|| command.run()),
            Self::Paths(command) => return command.source.answer(|| command.run()),
            Self::Table(command) => return command.source.answer(|| command.run()),
            Self::Convert(command) => return command.source.answer(|| command.run()),
            Self::Docs(command) => command.run()?,
            Self::Export(command) => command.run()?,
            Self::Remove(command) => command.run()?,
            Self::Edit(command) => command.run()?,
            Self::Check(command) => return command.run(),
            Self::Reindex(command) => command.run()?,
            Self::Index(command) => command.run()?,
            Self::Completions(command) => command.run()?,
            Self::Man(command) => command.run()?,
            Self::Join(command) => return command.source.answer(|| command.run()),
            Self::Twig(command) => return command.source.answer(|| command.run()),
            Self::Generate(command) => command.run()?,
            Self::Reproduce(command) => command.run()?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    interrupt::resume();
    let outcome =
        if binding::is_active() { parse::<binding::Cli>().run() } else { parse::<Cli>().command.run() };
    match outcome {
        Ok(status) => status,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            terminal::tell_failure(&error);
            ExitCode::FAILURE
        }
    }
}

fn parse<T: Parser>() -> T {
    T::try_parse().unwrap_or_else(|error| {
        // The message may repeat an argument, so it is made again from arguments without passwords.
        T::try_parse_from(passwords::masked(passwords::arguments())).err().unwrap_or(error).exit()
    })
}

/// Whether the program that reads our output has had enough, as `head` does. That is no failure.
fn is_closed_pipe(error: &Error) -> bool {
    matches!(error, Error::Io(error) if error.kind() == io::ErrorKind::BrokenPipe)
}

/// glibc gives freed memory back to the system, and then faults it in again for the next list of nodes,
/// unless it has seen a block of half that size freed. So it is shown one, which is never touched.
pub fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(16 << 20)));
}

/// Elsewhere, an interrupted write is rolled back by whoever next opens the store.
#[cfg(not(unix))]
mod interrupt {
    pub(super) fn guard(_store: &std::path::Path) {}
    pub(super) fn resume() {}
}

/// Ends the process as clap does for wrong usage.
fn wrong_usage(message: &str) -> ! {
    clap::Error::raw(clap::error::ErrorKind::ArgumentConflict, format!("{message}\n")).exit()
}
