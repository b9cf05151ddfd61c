//! `table` for documents that are split among processes. `crate::table::survey` explains the rounds.

use std::io::Write;
use std::path::PathBuf;

use clap::{Args, ValueEnum};

use crate::backend::{Place, StoreReader};
use crate::cli::files::FormatName;
use crate::cli::table::{TableCommand, warn_of_several_matches, write_rows};
use crate::cli::terminal::{self, Style, tell_notes};
use crate::output::RowWriter;
use crate::streaming::require_local;
use crate::table::survey::{Partition, Survey};
use crate::table::{RowStream, TableRequest};
use crate::{Error, QueryOptions, Result, Table};

#[derive(Clone, Copy, ValueEnum)]
enum Step {
    /// Read no documents. Print a line with the merged survey, and then, unless that leaves something open,
    /// the table's columns as an Arrow stream with no rows
    Plan,
    /// Print the source's answers to what the survey leaves open
    Survey,
    /// Print the source's rows, as an Arrow stream
    Rows,
}

/// One step of `table` on one partition
#[derive(Args)]
pub(in crate::cli) struct PartitionCommand {
    #[arg(long, value_enum)]
    step: Step,

    /// A file with a survey on each line, which are merged in their order
    #[arg(long)]
    surveys: PathBuf,

    #[command(flatten)]
    pub table: TableCommand,
}

impl PartitionCommand {
    pub(super) fn run(&self) -> Result<()> {
        let (rows, columns) = self.table.rows_and_columns()?;
        let request = TableRequest { rows, columns: &columns, options: &self.table.options() };
        require_local(request)?;
        let mut survey = Survey::default();
        for line in std::fs::read_to_string(&self.surveys)?.lines() {
            survey.merge(Survey::from_json(line)?)?;
        }
        let source = &self.table.source;
        let is_store = Place::of_existing(&source.path)?.is_some();
        match self.step {
            Step::Plan => plan(&survey, request),
            Step::Survey if is_store => {
                terminal::print(source.read(|store| answer_from_store(store, &survey, request))?.to_json())
            }
            Step::Survey => terminal::print(
                source.read_xml(|reader, _| reader.answer_survey(&survey, request))?.to_json(),
            ),
            Step::Rows => {
                let incomplete = || Error::InvalidOption("the survey needs another round".into());
                let mut table = survey.table(request)?.ok_or_else(incomplete)?;
                // They were told once, with the plan.
                table.notes.clear();
                if is_store {
                    return source
                        .read(|store| write(&table, &mut *store.rows(&table)?, &mut terminal::stdout()));
                }
                source.read_xml(|reader, out| {
                    write(&table, &mut reader.rows_of(table.clone(), request.options.infers_types)?, out)
                })
            }
        }
    }
}

fn plan(survey: &Survey, request: TableRequest<'_>) -> Result<()> {
    let table = survey.table(request)?;
    terminal::print(survey.to_json())?;
    let (Some(table), Some(format)) = (table, FormatName::Arrow.format(false)?) else { return Ok(()) };
    tell_notes(table.notes());
    RowWriter::new(terminal::stdout(), format, table.columns())?.finish().map(drop)
}

fn answer_from_store(store: &dyn StoreReader, survey: &Survey, request: TableRequest<'_>) -> Result<Survey> {
    let (structure, options) = (store.structure()?, QueryOptions::default());
    let has_root_default_namespace = structure.declared.iter().any(|(prefix, _)| prefix.is_empty())
        && store.any_selects(
            &store.compile("/*", &options)?,
            &["namespace::*[not(name())]".into()],
            &options,
        )?[0];
    survey.answer(request, &Partition { structure, has_root_default_namespace, nodes: Some(store) })
}

fn write(table: &Table, rows: &mut dyn RowStream, out: &mut impl Write) -> Result<()> {
    write_rows(table, rows, FormatName::Arrow.format(false)?, (None, Style::PLAIN), out)?;
    warn_of_several_matches(table, &rows.report());
    Ok(())
}
