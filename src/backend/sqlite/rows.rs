//! The node tables read back as one sequence of rows in document order.

use rusqlite::{CachedStatement, Connection};

use crate::model::{NameId, NodeRow};
use crate::{Error, NodeKind, Order, Result};

/// How much of each row to read. Columns that are not read are zero.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Columns {
    /// What the XML text needs: `order`, `maxorder`, `name`, `prefix` and `value`.
    Content,
    All,
}

/// Calls `take` with each node and namespace declaration numbered `first..=last`.
pub(crate) fn scan(
    connection: &Connection,
    first: Order,
    last: Order,
    columns: Columns,
    take: impl FnMut(&NodeRow<'_>) -> Result<()>,
) -> Result<()> {
    RowScanner::new(connection, columns)?.scan(first, last, take)
}

/// Kept between scans of a few rows, since to find its statements again would double their cost.
pub(crate) struct RowScanner<'a> {
    statements: [CachedStatement<'a>; 4],
    columns: Columns,
}

impl<'a> RowScanner<'a> {
    pub(crate) fn new(connection: &'a Connection, columns: Columns) -> Result<Self> {
        macro_rules! select {
            ($table:literal, $content:literal, $more:literal) => {
                connection.prepare_cached(match columns {
                    Columns::Content => select!($table, $content),
                    Columns::All => select!($table, concat!($content, $more)),
                })?
            };
            ($table:literal, $columns:expr) => {
                concat!(
                    r#"SELECT "order", "#,
                    $columns,
                    " FROM main.",
                    $table,
                    r#" WHERE "order" BETWEEN ?1 AND ?2 ORDER BY 1"#
                )
            };
        }
        let statements = [
            select!(
                "element",
                "nameID, prefix, maxorder",
                ", parentorder, pathID, depth, parentmax, gdorder"
            ),
            select!("attribute", "nameID, prefix, isid", ", parentorder, pathID, depth, parentmax, gdorder"),
            select!("value", "nameID, value, kind", ", parentorder, pathID"),
            select!("twigsql_namespace", "prefix, uri", ""),
        ];
        Ok(Self { statements, columns })
    }

    /// As [`scan`].
    pub(crate) fn scan(
        &mut self,
        first: Order,
        last: Order,
        mut take: impl FnMut(&NodeRow<'_>) -> Result<()>,
    ) -> Result<()> {
        let columns = self.columns;
        let [elements, attributes, values, namespaces] =
            self.statements.each_mut().map(|statement| Cursor::start(statement.query((first, last))?));
        let (mut elements, mut attributes, mut values, mut namespaces) =
            (elements?, attributes?, values?, namespaces?);
        loop {
            let order = elements.order.min(attributes.order).min(values.order).min(namespaces.order);
            if let Some(element) = elements.at(order) {
                let row = NodeRow { maxorder: element.get(3)?, ..NodeRow::blank(NodeKind::Element, order) };
                take(&with_structure(row, element, columns)?)?;
                elements.advance()?;
            } else if let Some(namespace) = namespaces.at(order) {
                let (prefix, value) = (namespace.get_ref(1)?.as_str()?, namespace.get_ref(2)?.as_str()?);
                take(&NodeRow { prefix, value, ..NodeRow::blank(NodeKind::Namespace, order) })?;
                namespaces.advance()?;
            } else if let Some(value) = values.at(order) {
                let mut row =
                    NodeRow { value: value.get_ref(2)?.as_str()?, ..NodeRow::blank(value.get(3)?, order) };
                match (row.kind, attributes.at(order)) {
                    (NodeKind::Attribute, Some(attribute)) => {
                        take(&with_structure(
                            NodeRow { is_id: attribute.get(3)?, ..row },
                            attribute,
                            columns,
                        )?)?;
                        attributes.advance()?;
                    }
                    (NodeKind::Text | NodeKind::Comment | NodeKind::ProcessingInstruction, None) => {
                        if row.kind == NodeKind::ProcessingInstruction {
                            row.name = value.get::<_, NameId>(1)?;
                        }
                        if columns == Columns::All {
                            (row.parentorder, row.path) = (value.get(4)?, value.get(5)?);
                        }
                        take(&row)?;
                    }
                    _ => {
                        return Err(Error::Damaged(format!(
                            "value and attribute disagree on what node {order} is"
                        )));
                    }
                }
                values.advance()?;
            } else if attributes.at(order).is_some() {
                return Err(Error::Damaged(format!("attribute {order} has no row in value")));
            } else {
                return Ok(());
            }
        }
    }
}

fn with_structure<'a>(
    mut row: NodeRow<'a>,
    from: &'a rusqlite::Row<'_>,
    columns: Columns,
) -> Result<NodeRow<'a>> {
    (row.name, row.prefix) = (from.get(1)?, from.get_ref(2)?.as_str_or_null()?.unwrap_or_default());
    if columns == Columns::All {
        (row.parentorder, row.path) = (from.get(4)?, from.get(5)?);
        (row.depth, row.parentmax, row.gdorder) = (from.get(6)?, from.get(7)?, from.get(8)?);
    }
    Ok(row)
}

struct Cursor<'a> {
    rows: rusqlite::Rows<'a>,
    /// The current row's number, or the greatest of all after the last row.
    order: Order,
}

impl<'a> Cursor<'a> {
    fn start(rows: rusqlite::Rows<'a>) -> Result<Self> {
        let mut cursor = Self { rows, order: Order(0) };
        cursor.advance()?;
        Ok(cursor)
    }

    fn advance(&mut self) -> Result<()> {
        self.order = self.rows.next()?.map_or(Ok(Order(i64::MAX)), |row| row.get(0))?;
        Ok(())
    }

    fn at(&self, order: Order) -> Option<&rusqlite::Row<'a>> {
        fallible_streaming_iterator::FallibleStreamingIterator::get(&self.rows)
            .filter(|_| self.order == order)
    }
}
