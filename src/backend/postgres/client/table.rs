//! Tables. The server finds each cell's text, and this side gives it its type, as on SQLite.

use sqlx::postgres::PgRow;

use super::Reader;
use crate::backend::{Answers, sql};
use crate::model::{PathId, PathRow};
use crate::postgres::cursor::{get, kind, small, text};
use crate::postgres::query::Reading;
use crate::table::structure::Structure;
use crate::table::{RowStream, TableSource, Untyped};
use crate::translate::{Cells, ColumnPlan, table_to_sql};
use crate::xpath::Scalar;
use crate::xpath::plan::{Nodes, Predicate, Text, Window};
use crate::{
    ColumnType, Dialect, Error, NodeKind, Order, Query, QueryOptions, Result, Row, RunOptions, SqlOptions,
    Table, TableReport,
};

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

/// Rows with their `"order"` and their [`untyped`] columns.
struct ServerRows<'a, I> {
    table: &'a Table,
    rows: I,
    report: TableReport,
}

impl<I> ServerRows<'_, I> {
    fn typed(&mut self, row: &PgRow) -> Result<Row> {
        let cells = self.table.plans.iter().zip(1..).map(|(column, place)| {
            let given = text(row, place)?;
            Ok(match column.cells {
                Cells::Text(_) => Untyped::Text(given),
                Cells::Number(_) => given.parse().map_or(Untyped::Text(given), Untyped::Number),
                Cells::First(_) | Cells::All(_) => {
                    let values: Vec<String> =
                        serde_json::from_str(given).map_err(|error| Error::Damaged(error.to_string()))?;
                    Untyped::Matches { has_more: values.len() > 1, values: values.into_iter() }
                }
            })
        });
        self.table.typed_row(Order(get(row, 0)?), cells, &mut self.report)
    }
}

impl<I: Iterator<Item = Result<PgRow>>> Iterator for ServerRows<'_, I> {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.rows.next()?.and_then(|row| self.typed(&row)))
    }
}

impl<I: Iterator<Item = Result<PgRow>>> RowStream for ServerRows<'_, I> {
    fn report(&self) -> TableReport {
        self.report.clone()
    }
}

impl TableSource for Reader<'_> {
    fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query> {
        self.wait(async |session| session.compile(xpath, options).await)
    }

    fn structure(&self) -> Result<Structure> {
        let path = |row| {
            let (id, parent, count) =
                (PathId(small(row, 0)?), PathId(small(row, 1)?), get::<i64>(row, 3)?.max(0) as u64);
            Ok(PathRow { id, parent, kind: kind(row, 2)?, count, uri: get(row, 4)?, local: get(row, 5)? })
        };
        let pair = |row| Ok((get(row, 0)?, get(row, 1)?));
        let (paths, declared) = (self.run(sql::PATHS)?, self.run(sql::DECLARED_PREFIXES)?);
        Structure::new(
            paths.iter().map(path).collect::<Result<_>>()?,
            declared.iter().map(pair).collect::<Result<_>>()?,
        )
    }

    fn paths_of(&self, nodes: &Query) -> Result<Vec<((PathId, NodeKind), u64)>> {
        let path =
            |row: PgRow| Ok(((PathId(small(&row, 0)?), kind(&row, 1)?), get::<i64>(&row, 2)?.unsigned_abs()));
        self.fetch(self.select(nodes, &RunOptions::default(), Reading::Paths)?)
            .map(|row| path(row?))
            .collect()
    }

    fn any_selects(&self, rows: &Query, xpaths: &[String], options: &QueryOptions) -> Result<Vec<bool>> {
        let answer = |xpath: &String| {
            let query = Query::with_options(&format!("boolean(({rows})[{xpath}])"), options)?;
            Ok(matches!(self.scalar(&query, &RunOptions::default())?, Some(Scalar::Boolean(true))))
        };
        xpaths.iter().map(answer).collect()
    }

    fn rows<'a>(&'a self, table: &'a Table) -> Result<Box<dyn RowStream + 'a>> {
        if let Some(name) = table.rows.document() {
            self.wait(async |session| session.document_range(name).await)?;
        }
        let columns: Vec<_> = table.plans.iter().map(untyped).collect();
        let options = SqlOptions::default().dialect(Dialect::Postgres).bound(true).node_details(true);
        let translated = table_to_sql(&table.row_plan, &columns, table.rows.document(), &options)?;
        let cursor =
            self.wait(async |session| session.declare_with(translated.sql(), translated.parameters()).await)?;
        Ok(Box::new(ServerRows { table, rows: self.fetch(cursor), report: TableReport::default() }))
    }
}
