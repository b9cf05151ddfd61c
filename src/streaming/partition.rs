//! XML as one partition of a table whose documents are split among processes.

use super::pass::Pass;
use super::reader::Reader;
use super::rows::{Rows, retain};
use crate::table::survey::{Partition, Survey};
use crate::table::{TableRequest, TableSource};
use crate::{Result, Table};

impl Reader {
    /// Reads all of the input, and answers what the survey leaves open.
    pub(crate) fn answer_survey(&self, survey: &Survey, request: TableRequest<'_>) -> Result<Survey> {
        let answer = |nodes: Option<&dyn TableSource>| {
            let has_root_default_namespace =
                self.0.catalog().declarations.iter().any(|found| found.prefix.is_empty() && found.is_on_root);
            survey.answer(
                request,
                &Partition { structure: self.0.structure()?, has_root_default_namespace, nodes },
            )
        };
        // With columns of its own, a first round asks only for the paths.
        let needs_nodes = request.columns.is_empty() || request.options.pivot.is_some() || survey.has_paths();
        let Some((rows, options)) = survey.bound(request)?.filter(|_| needs_nodes) else {
            return Pass::structure(&self.0, false).and_then(|_| answer(None));
        };
        let (engine, _matches) =
            retain(&self.0, TableRequest { rows: Some(&rows), options: &options, ..request })?;
        answer(Some(&engine))
    }

    /// The rows of a table that was compiled elsewhere.
    pub(crate) fn rows_of(&self, table: Table, infers_types: bool) -> Result<Rows> {
        Rows::of_compiled(&self.0, table, infers_types)
    }
}
