//! The user's own command line, with its XPaths corrected, as a shell takes it.

use clap::{Command, CommandFactory};

use crate::cli::{Cli, passwords};

/// `xpaths` has each XPath of the command, in order, as given and as corrected.
pub(super) fn command(xpaths: &[(String, String)], flag: Option<&str>) -> String {
    let mut arguments: Vec<String> = passwords::masked(passwords::arguments()).skip(1).collect();
    let mut xpaths = xpaths.iter().peekable();
    for index in operands_after_source(&arguments) {
        let argument = &mut arguments[index];
        // A column's XPath can follow a name and an `=`.
        let head_of = |xpath: &str| {
            let head = argument.strip_suffix(xpath)?;
            (head.find('=').map_or(0, |at| at + 1) == head.len()).then(|| head.to_owned())
        };
        if let Some((head, corrected)) =
            xpaths.peek().and_then(|(given, corrected)| Some((head_of(given)?, corrected)))
        {
            *argument = head + corrected;
            xpaths.next();
        }
    }
    arguments.splice(1..1, flag.map(String::from));
    format!("twigsql {}", arguments.iter().map(|argument| shell_word(argument)).collect::<Vec<_>>().join(" "))
}

/// The indexes of the arguments that follow the store, and are no subcommand, flag or flag's value.
fn operands_after_source(arguments: &[String]) -> Vec<usize> {
    let cli = Cli::command();
    let (mut command, mut operands, mut takes_flags) = (&cli, Vec::new(), true);
    let mut arguments = arguments.iter().enumerate();
    while let Some((index, argument)) = arguments.next() {
        if argument == "--" && takes_flags {
            takes_flags = false;
        } else if let Some(values) = values_after_flag(command, argument).filter(|_| takes_flags) {
            arguments.by_ref().take(values).for_each(drop);
        } else if let Some(subcommand) = command.find_subcommand(argument) {
            command = subcommand;
        } else {
            operands.push(index);
        }
    }
    operands.into_iter().skip(1).collect()
}

/// How many of the next arguments are its values. `None` if the argument is no flag.
fn values_after_flag(command: &Command, argument: &str) -> Option<usize> {
    let is_named = |flag: &&clap::Arg| {
        flag.get_long().is_some_and(|long| argument.strip_prefix("--") == Some(long))
            || flag.get_short().is_some_and(|short| argument == format!("-{short}"))
    };
    match command.get_arguments().find(is_named) {
        Some(flag) => Some(
            flag.get_num_args().map_or(flag.get_action().takes_values().into(), |values| values.min_values()),
        ),
        // A flag with its value attached, or one of a parent command.
        None => (argument.starts_with("--") || argument.starts_with("-N")).then_some(0),
    }
}

pub(in crate::cli) fn shell_word(word: &str) -> String {
    let is_plain = |character: char| character.is_ascii_alphanumeric() || "-_./:=".contains(character);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.to_owned()
    } else if word.contains('\'') && !word.contains(['"', '$', '`', '\\', '!']) {
        format!("\"{word}\"")
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
