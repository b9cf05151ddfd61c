//! Tables. The server finds each cell's text, and this side gives it its type, as on SQLite.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use sqlx::postgres::PgRow;

use super::Reader;
use crate::backend::{Answers, sql};
use crate::model::{PathId, PathRow};
use crate::postgres::cursor::{get, kind, small, text};
use crate::postgres::query::Reading;
use crate::table::structure::Structure;
use crate::table::subtrees::SubtreeSink;
use crate::table::{RowStream, TableSource, Untyped};
use crate::translate::{Cells, ColumnPlan, NodeValue, table_to_sql};
use crate::xpath::Scalar;
use crate::xpath::plan::{Nodes, Predicate, Text, Window};
use crate::{
    Dialect, Error, NodeKind, Order, Query, QueryOptions, Result, Row, RunOptions, SqlOptions, Table,
    TableReport,
};

/// The nodes of so many rows are written as XML together.
const ROWS_PER_XML_FETCH: usize = 256;

/// The same column as untyped text. A plain column has its first two matches, to show if there are several.
fn untyped(column: &ColumnPlan) -> ColumnPlan {
    let cells = match column.cells.clone() {
        Cells::First(Nodes::Listed(nodes)) => Cells::All(Nodes::Listed(nodes.up_to(2.0))),
        Cells::Strings { items, is_array: false } => {
            Cells::Strings { items: items.up_to(2.0), is_array: true }
        }
        Cells::First(nodes) => {
            let two = Predicate::Window(Window { from_end: false, skip: 0, take: Some(2) });
            Cells::All(Nodes::Filter { input: nodes.into(), predicates: vec![two] })
        }
        Cells::Number(number) => Cells::Text(Text::FromNumber(number.into())),
        other => other,
    };
    let node_value = if is_xml(column) { NodeValue::Place } else { column.node_value.clone() };
    ColumnPlan { name: column.name.clone(), node_value, ..ColumnPlan::of_text(cells) }
}

fn is_xml(column: &ColumnPlan) -> bool {
    matches!(column.node_value, NodeValue::Xml)
}

fn array(json: &str) -> Result<Vec<Option<String>>> {
    serde_json::from_str(json).map_err(|error| Error::Damaged(error.to_string()))
}

/// Rows with their `"order"` and their [`untyped`] columns.
struct ServerRows<'a, 'c, I> {
    reader: &'a Reader<'c>,
    table: &'a Table,
    rows: I,
    /// The next rows, and the XML of each place in them.
    ahead: VecDeque<PgRow>,
    xml: FxHashMap<String, String>,
    report: TableReport,
}

impl<I: Iterator<Item = Result<PgRow>>> ServerRows<'_, '_, I> {
    fn next_row(&mut self) -> Result<Option<Row>> {
        if self.ahead.is_empty() {
            let xml_columns: Vec<usize> =
                (1..).zip(&self.table.plans).filter(|(_, column)| is_xml(column)).map(|(at, _)| at).collect();
            let rows = if xml_columns.is_empty() { 1 } else { ROWS_PER_XML_FETCH };
            self.ahead = self.rows.by_ref().take(rows).collect::<Result<_>>()?;
            let mut places = Vec::new();
            for (row, &at) in self.ahead.iter().flat_map(|row| xml_columns.iter().map(move |at| (row, at))) {
                places.extend(array(text(row, at)?)?.into_iter().flatten());
            }
            self.xml = self.reader.xml_of_places(places)?;
        }
        self.ahead.pop_front().map(|row| self.typed(&row)).transpose()
    }

    fn typed(&mut self, row: &PgRow) -> Result<Row> {
        let cells = self.table.plans.iter().zip(1..).map(|(column, place)| {
            let given = text(row, place)?;
            Ok(match column.cells {
                Cells::Text(_) => Untyped::Text(given),
                Cells::Number(_) => given.parse().map_or(Untyped::Text(given), Untyped::Number),
                Cells::First(_) | Cells::All(_) | Cells::Strings { .. } => {
                    let mut values = array(given)?;
                    for value in values.iter_mut().filter(|_| is_xml(column)) {
                        *value = value.as_ref().and_then(|place| self.xml.get(place)).cloned();
                    }
                    Untyped::Matches { has_more: values.len() > 1, values: values.into_iter() }
                }
            })
        });
        self.table.typed_row(Order(get(row, 0)?), cells, &mut self.report)
    }
}

impl<I: Iterator<Item = Result<PgRow>>> Iterator for ServerRows<'_, '_, I> {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_row().transpose()
    }
}

impl<I: Iterator<Item = Result<PgRow>>> RowStream for ServerRows<'_, '_, I> {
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

    fn scan_subtrees(&self, nodes: &Query, sink: &mut dyn SubtreeSink) -> Result<()> {
        self.send_subtrees(nodes, sink)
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
        let (ahead, xml, report) = Default::default();
        Ok(Box::new(ServerRows { reader: self, table, rows: self.fetch(cursor), ahead, xml, report }))
    }
}
