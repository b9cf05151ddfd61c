//! `twigsql completions` and `man`

use std::io::Write;
use std::path::PathBuf;

use clap::{Args, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use super::{Cli, terminal};
use crate::{Error, Result};

/// Print a script that completes twigsql's arguments in a shell
#[derive(Args)]
#[command(after_help = "Example:
  twigsql completions bash > ~/.local/share/bash-completion/completions/twigsql")]
pub(super) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub(super) fn run(self) -> Result<()> {
        // The generator panics where it cannot write, as to a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "twigsql", &mut script);
        terminal::print(String::from_utf8_lossy(&script).trim_end())
    }
}

/// Print the manual page, or write a page for each command
#[derive(Args)]
#[command(after_help = "Examples:
  twigsql man | man -l -
  twigsql man ~/.local/share/man/man1")]
pub(super) struct Manual {
    /// Write all the pages to this folder
    folder: Option<PathBuf>,
}

impl Manual {
    pub(super) fn run(self) -> Result<()> {
        let command = Cli::command().disable_help_subcommand(true);
        let Some(folder) = self.folder else {
            let mut out = terminal::stdout();
            Man::new(command).render(&mut out)?;
            return Ok(out.flush()?);
        };
        let written =
            std::fs::create_dir_all(&folder).and_then(|()| clap_mangen::generate_to(command, &folder));
        written
            .map_err(|error| Error::InvalidOption(format!("cannot write to {}: {error}", folder.display())))
    }
}
