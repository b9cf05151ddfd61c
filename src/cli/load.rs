//! `twigsql load`

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::{Args, value_parser};
use indicatif::{HumanBytes, ProgressBar};

use super::terminal::{counted, tell};
use super::wrong_usage;
use crate::{Input, LoadOptions, LoadReport, Progress, ReadOptions, Result};

/// Load XML into a store, in one transaction
#[derive(Args)]
#[command(after_help = "Examples:
  twigsql load books.db books.xml
  twigsql load dump.db exports/ archive.tar.gz --keep-going
  twigsql load mail.db attachments/ --include '*.zip' --exclude 'draft-*'
  twigsql load orders.db orders/ --update
  zcat feed.xml.gz | twigsql load feeds.db - --name monday")]
pub(super) struct Load {
    /// The SQLite file, which is created if need be, or a postgres:// URL
    db: PathBuf,

    /// Files, folders and archives, or - for standard input
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,

    /// Swap a stored document for a new one of the same name
    #[arg(long)]
    replace: bool,

    /// Load only the documents that are new or have changed, and remove none. A file whose size and time
    /// are unchanged is not read
    #[arg(long, conflicts_with = "replace")]
    update: bool,

    /// The document's name, instead of its file's
    #[arg(long)]
    name: Option<String>,

    /// Store the good documents and list the bad ones, instead of storing none
    #[arg(long)]
    keep_going: bool,

    /// Number the nodes at least N apart, to leave room for inserts
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
    gap: u32,

    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Args)]
pub(super) struct ReadArgs {
    /// In a folder or an archive, read the files that match instead of those with an XML extension, and
    /// open archives that match, 3 deep. GLOB is a file's name or, with a slash, its path inside. Repeatable
    #[arg(help_heading = READING, long, value_name = "GLOB")]
    include: Vec<String>,

    /// In a folder or an archive, skip the files that match. Repeatable
    #[arg(help_heading = READING, long, value_name = "GLOB")]
    exclude: Vec<String>,

    /// Drop text nodes that are all white space
    #[arg(help_heading = READING, long)]
    strip_whitespace: bool,

    /// Read in this encoding, whatever the file declares
    #[arg(help_heading = READING, long, value_name = "NAME")]
    encoding: Option<String>,

    /// Read this DTD in full: entities, default attributes and IDs
    #[arg(help_heading = READING, long, value_name = "FILE")]
    dtd: Option<PathBuf>,

    /// Read external entities, from in or under the document's folder only
    #[arg(help_heading = READING, long)]
    external_entities: bool,

    /// Repair bad bytes, forbidden characters, a bare &, unknown entities, undeclared prefixes and a broken DTD
    #[arg(help_heading = READING, long, conflicts_with = "strict")]
    recover: bool,

    /// Keep what a cut-off file has, and close the elements that are open
    #[arg(help_heading = READING, long)]
    salvage: bool,

    /// Refuse even the harmless slips that otherwise get a warning
    #[arg(help_heading = READING, long)]
    strict: bool,

    /// How deep elements may nest [default: 4096]
    #[arg(help_heading = READING, long, value_name = "N")]
    max_depth: Option<usize>,
}

pub(super) const READING: &str = "Reading XML";

impl ReadArgs {
    pub(super) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default()
            .strip_whitespace(self.strip_whitespace)
            .external_entities(self.external_entities)
            .recover(self.recover)
            .salvage(self.salvage)
            .strict(self.strict);
        options = self.include.iter().fold(options, ReadOptions::include);
        options = self.exclude.iter().fold(options, ReadOptions::exclude);
        options = self.encoding.iter().fold(options, ReadOptions::encoding);
        options = self.dtd.iter().fold(options, ReadOptions::dtd);
        self.max_depth.into_iter().fold(options, ReadOptions::max_depth)
    }

    /// The flags that were given.
    pub(super) fn flags(&self) -> impl Iterator<Item = &'static str> {
        let Self {
            include,
            exclude,
            strip_whitespace,
            encoding,
            dtd,
            external_entities,
            recover,
            salvage,
            strict,
            max_depth,
        } = self;
        let flags = [
            ("--include", !include.is_empty()),
            ("--exclude", !exclude.is_empty()),
            ("--strip-whitespace", *strip_whitespace),
            ("--encoding", encoding.is_some()),
            ("--dtd", dtd.is_some()),
            ("--external-entities", *external_entities),
            ("--recover", *recover),
            ("--salvage", *salvage),
            ("--strict", *strict),
            ("--max-depth", max_depth.is_some()),
        ];
        flags.into_iter().filter_map(|(flag, is_given)| is_given.then_some(flag))
    }
}

pub(super) fn input(path: &Path) -> Input<'static> {
    if path == Path::new("-") { Input::stdin() } else { Input::path(path) }
}

impl Load {
    pub(super) fn run(self) -> Result<ExitCode> {
        if self.name.is_some() && self.inputs.len() > 1 {
            wrong_usage("--name takes one input, and there are several");
        }
        let inputs =
            self.inputs.iter().map(|path| self.name.iter().fold(input(path), Input::named)).collect();
        let options = LoadOptions::default()
            .read(self.read.options())
            .gap(self.gap)
            .replace(self.replace)
            .update(self.update)
            .keep_going(self.keep_going);
        let started = Instant::now();
        let ((), report) = load_showing_progress(inputs, options, |inputs, options| {
            Ok(((), super::stores::load(&self.db, inputs, options)?))
        })?;
        tell(summary(&report, self.read.options().has_globs(), started.elapsed()));
        Ok(if report.failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }
}

/// Also tells the notes, the warnings and the failures.
pub(super) fn load_showing_progress<T>(
    inputs: Vec<Input<'static>>,
    options: LoadOptions,
    load: impl FnOnce(Vec<Input<'static>>, &LoadOptions) -> Result<(T, LoadReport)>,
) -> Result<(T, LoadReport)> {
    // It draws only on a terminal.
    let spinner = ProgressBar::new_spinner();
    let options = if spinner.is_hidden() {
        options
    } else {
        let size = size_of_inputs(&inputs, &options.read);
        let spinner = spinner.clone();
        spinner.enable_steady_tick(Duration::from_millis(120));
        options.on_progress(move |progress| spinner.set_message(describe(progress, size)))
    };
    let loaded = load(inputs, &options);
    spinner.finish_and_clear();
    let (store, report) = loaded?;
    tell_of_reading(&report);
    Ok((store, report))
}

pub(super) fn tell_of_reading(report: &LoadReport) {
    report.notes.iter().for_each(|note| tell(format_args!("note: {note}")));
    report.warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
    report.failures.iter().for_each(|failure| tell(format_args!("error: {failure}")));
}

pub(super) fn size_of_inputs(inputs: &[Input<'_>], options: &ReadOptions) -> Option<u64> {
    // A folder's size is that of its XML files, which globs may not choose.
    if options.has_globs() { None } else { inputs.iter().map(Input::size_hint).sum() }
}

fn describe(progress: Progress, size: Option<u64>) -> String {
    let of = size.map(|size| format!(" of {}", HumanBytes(size))).unwrap_or_default();
    let indexing = if progress.indexing { ", indexing" } else { "" };
    format!(
        "read {}{of}, wrote {}{indexing}",
        HumanBytes(progress.bytes_read),
        counted(progress.nodes, "node")
    )
}

fn summary(report: &LoadReport, has_globs: bool, time: Duration) -> String {
    let mut line = format!(
        "loaded {}: {}, {}, {} in all, in {:.2} s",
        counted(report.documents, "document"),
        counted(report.elements, "element"),
        counted(report.attributes, "attribute"),
        counted(report.nodes, "node"),
        time.as_secs_f64()
    );
    for (count, verb, noun) in [
        (report.replaced, "replaced", "document"),
        (report.unchanged, "kept", "unchanged document"),
        (report.skipped, "skipped", if has_globs { "file" } else { "non-XML file" }),
        (report.failures.len() as u64, "could not load", "document"),
    ] {
        if count > 0 {
            line += &format!("; {verb} {}", counted(count, noun));
        }
    }
    line
}
