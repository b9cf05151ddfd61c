//! Tables. The server finds each cell's text, and this side gives it its type, as on SQLite.

use rustc_hash::FxHashSet;
use sqlx::postgres::PgRow;

use super::{Reader, Relation, Renaming};
use crate::ids::PathId;
use crate::postgres::copy::{Field, Tuples};
use crate::postgres::cursor::{get, kind, small, text};
use crate::postgres::query::Reading;
use crate::postgres::session::{quoted, statement};
use crate::table::infer::Inference;
use crate::translate::{Cells, ColumnPlan, table_to_sql};
use crate::xpath::plan::{Nodes, Predicate, Text, Window};
use crate::{
    Cell, Column, ColumnType, Dialect, Error, NodeKind, Order, Query, QueryOptions, Result, RunOptions,
    SaveOptions, SqlOptions, Table, TableReport, Value,
};

/// How much of a new table's rows is sent at once.
const BATCH_BYTES: usize = 1 << 20;
const MOST_COLUMNS: usize = 1600;

/// A long value moves out of its row, but leaves 18 bytes there, and a row must fit in a page.
fn explain_width(error: Error, name: &str, table: &Table) -> Error {
    const PROGRAM_LIMIT_EXCEEDED: &str = "54000";
    let Error::Postgres(server) = &error else { return error };
    match server.as_sqlx().as_database_error() {
        Some(refusal) if refusal.code().as_deref() == Some(PROGRAM_LIMIT_EXCEEDED) => {
            Error::InvalidOption(format!(
                "PostgreSQL cannot store a row of {name:?}, which has {} columns ({}); \
             use --view in place of --into, or name the columns that you want, as in title=title",
                table.columns().len(),
                refusal.message()
            ))
        }
        _ => error,
    }
}

/// The same column as untyped text. A plain column has its first two matches, to show if there are several.
fn untyped(column: &ColumnPlan) -> ColumnPlan {
    let cells = match column.cells.clone() {
        Cells::First(nodes) => {
            let two = Predicate::Window(Window { from_end: false, skip: 0, take: Some(2) });
            Cells::All(Nodes::Filter { input: nodes.into(), predicates: vec![two] })
        }
        Cells::Number(number) => Cells::Text(Text::FromNumber(number.into())),
        other => other,
    };
    ColumnPlan { name: column.name.clone(), cells, of: ColumnType::Text }
}

/// Takes a row's `"order"` and its [`untyped`] columns.
fn typed(row: &PgRow, table: &Table, report: &mut TableReport) -> Result<Vec<Cell>> {
    let (number, order) = (report.rows + 1, Order(get(row, 0)?));
    let cells = table.plans.iter().zip(1..).map(|(column, place)| {
        let given = text(row, place)?;
        let misfit = |value: &str| column.misfit(number, order, value);
        let cell = |value: &str| Cell::from_text(value, column.of).ok_or_else(|| misfit(value));
        let matches =
            || serde_json::from_str::<Vec<String>>(given).map_err(|error| Error::Damaged(error.to_string()));
        match column.cells {
            Cells::Text(_) => cell(given),
            Cells::Number(_) => given
                .parse()
                .ok()
                .and_then(|number| Cell::from_number(number, column.of))
                .ok_or_else(|| misfit(given)),
            Cells::All(_) => {
                matches()?.iter().map(|value| cell(value)).collect::<Result<_>>().map(Cell::Array)
            }
            Cells::First(_) => {
                let matches = matches()?;
                if matches.len() > 1 && !report.several_matches.contains(&column.name) {
                    report.several_matches.push(column.name.clone());
                }
                matches.first().map_or(Ok(Cell::Null), |first| cell(first))
            }
        }
    });
    cells.collect::<Result<_>>().inspect(|_| report.rows = number)
}

impl Reader<'_> {
    /// As [`Store::table`](crate::Store::table). If it is to be saved, the inferred columns that need
    /// other names get them.
    pub(crate) fn table(
        &self,
        rows: &str,
        columns: &[Column],
        options: &QueryOptions,
        saved_as: Option<Relation>,
    ) -> Result<(Table, Vec<Renaming>)> {
        let rows = self.compile(rows, options)?;
        if let Some(name) = rows.document() {
            self.wait(async |session| session.span(name).await)?;
        }
        if columns.is_empty() {
            return self.infer_table(&rows, saved_as);
        }
        saved_as.map_or(Ok(()), |relation| relation.require_names(columns))?;
        let compile = |column: &Column| Ok((column.clone(), self.compile(column.xpath(), options)?));
        let columns = columns.iter().map(compile).collect::<Result<Vec<_>>>()?;
        Ok((Table::from_queries(rows, columns)?, Vec::new()))
    }

    /// Each distinct path and kind of the nodes.
    fn paths_of(&self, nodes: &Query) -> Result<Vec<(PathId, NodeKind)>> {
        let found = self.rows(self.select(nodes, &RunOptions::default(), Reading::Paths)?);
        found.map(|row| row.and_then(|row| Ok((PathId(small(&row, 0)?), kind(&row, 1)?)))).collect()
    }

    fn infer_table(&self, rows: &Query, saved_as: Option<Relation>) -> Result<(Table, Vec<Renaming>)> {
        let (found, mut structure) = (self.paths_of(rows)?, self.structure()?);
        structure.narrow(&found, self.count(rows, &RunOptions::default())?.unsigned_abs(), || {
            let mut paths = FxHashSet::default();
            for step in ["*", "@*"] {
                let below = Query::with_options(&format!("({})//{step}", rows.as_str()), rows.options())?;
                paths.extend(self.paths_of(&below)?.into_iter().map(|(path, _)| path));
            }
            Ok(paths)
        })?;
        let mut inference = Inference::new(&structure, rows.clone(), &found)?;
        let options = inference.options();
        while let Some(questions) = inference.questions() {
            let answer = |question: &String| {
                let query =
                    Query::with_options(&format!("boolean(({})[{question}])", rows.as_str()), &options)?;
                Ok(matches!(self.scalar(&query, &RunOptions::default())?, Some(Value::Boolean(true))))
            };
            inference.answer(&questions.iter().map(answer).collect::<Result<Vec<_>>>()?);
        }
        let table = inference.finish()?;
        let renamings = saved_as.map(|relation| relation.renamings(table.columns())).unwrap_or_default();
        if renamings.is_empty() {
            return Ok((table, renamings));
        }
        let columns = table.columns().iter().map(|column| {
            let renaming = renamings.iter().find(|renaming| renaming.old == column.name());
            let column = renaming.map_or(column, |renaming| &renaming.new);
            Ok((column.clone(), Query::with_options(column.xpath(), &options)?))
        });
        Ok((Table::from_queries(rows.clone(), columns.collect::<Result<_>>()?)?, renamings))
    }

    /// Each row's cells. `report` follows them as they are taken.
    pub(crate) fn cells(
        &self,
        table: &Table,
        report: &mut TableReport,
    ) -> Result<impl Iterator<Item = Result<Vec<Cell>>>> {
        let columns: Vec<_> = table.plans.iter().map(untyped).collect();
        let options = SqlOptions::default().dialect(Dialect::Postgres).bound(true).node_details(true);
        let translated = table_to_sql(&table.row_plan, &columns, table.rows.document(), &options)?;
        let cursor =
            self.wait(async |session| session.declare_with(translated.sql(), translated.parameters()).await)?;
        Ok(self.rows(cursor).map(|row| typed(&row?, table, report)))
    }

    pub(crate) fn save_table(&self, name: &str, table: &Table, options: &SaveOptions) -> Result<TableReport> {
        let target = self.create(name, table, options, table.table_sql(name, Dialect::Postgres)?)?;
        let send = |tuples| {
            let sent = self.wait(async |session| session.copy_tuples(&target, tuples, false).await);
            sent.map_err(|error| explain_width(error, name, table))
        };
        let (mut report, mut tuples) = (TableReport::default(), Tuples::default());
        for cells in self.cells(table, &mut report)? {
            let cells = cells?;
            // The binary form of jsonb is a version byte and the text.
            let arrays: Vec<_> =
                cells.iter().map(|cell| cell.as_array().map(|_| format!("\x01{cell}"))).collect();
            let fields = cells.iter().zip(&arrays).map(|(cell, array)| match cell {
                Cell::Text(text) => Field::Text(text),
                Cell::Integer(number) => Field::Big(*number),
                Cell::Real(number) => Field::Big(number.to_bits().cast_signed()),
                Cell::Null | Cell::Array(_) => array.as_deref().map_or(Field::Null, Field::Text),
            });
            tuples.push(&fields.collect::<Vec<_>>());
            if tuples.bytes() >= BATCH_BYTES {
                send(std::mem::take(&mut tuples))?;
            }
        }
        send(tuples)?;
        self.run(format!("ANALYZE {target}"))?;
        Ok(report)
    }

    /// The present rows are computed once, so that a misfit shows now.
    pub(crate) fn save_view(&self, name: &str, table: &Table, options: &SaveOptions) -> Result<TableReport> {
        self.create(name, table, options, table.view_sql(name, Dialect::Postgres)?)?;
        let mut report = TableReport::default();
        self.cells(table, &mut report)?.try_for_each(|row| row.map(drop))?;
        Ok(report)
    }

    /// Makes way for a table or view, creates it, and returns its name for use in SQL.
    fn create(&self, name: &str, table: &Table, options: &SaveOptions, create: String) -> Result<String> {
        if table.columns().len() > MOST_COLUMNS {
            return Err(Error::InvalidOption(format!(
                "a table or view in PostgreSQL has at most {MOST_COLUMNS} columns; split these among several"
            )));
        }
        let sql = "SELECT format('%I.%I', nspname, $1), relkind::text FROM pg_namespace n
                   LEFT JOIN pg_class c ON c.relnamespace = n.oid AND relname = $1::name WHERE nspname = current_schema()";
        quoted(name)?;
        let row = self.wait(async |session| session.one(statement(sql).bind(name)).await)?;
        let target = text(&row, 0)?;
        let old = match text(&row, 1)? {
            "" => None,
            "r" | "p" => Some("TABLE"),
            "v" => Some("VIEW"),
            _ => {
                let message = format!(
                    "something that is neither a table nor a view is named {name:?}; choose another name"
                );
                return Err(Error::InvalidOption(message));
            }
        };
        match old {
            Some(_) if !options.replace => return Err(Error::TableExists(name.to_owned())),
            Some(kind) => drop(self.run(format!("DROP {kind} {target}"))?),
            None => {}
        }
        self.run(create)?;
        Ok(target.to_owned())
    }
}
