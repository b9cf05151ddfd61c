//! The SQL behind the cursors, and behind the algorithms called `sql`. Names and values are always
//! parameters.
//!
//! Every list is an index entry and then a look-up of the node's row, so that no algorithm has cheaper rows.

use super::scratch::ScratchTable;
use crate::backend::sql::table_of;
use crate::join::Axis;
use crate::join::twig::Twig;
use crate::papers::indexes::Tag;

const NODE: &str = r#"SELECT n.docID, n."order", n.maxorder, n.depth"#;

/// Conditions that the string value of the row `node` equals each of the parameters.
fn value_tests(node: &str, tag: Option<Tag>, parameters: impl Iterator<Item = usize>) -> String {
    let value = if tag.is_some_and(|tag| tag.is_attribute) {
        format!(r#"(SELECT value FROM main.value WHERE "order" = {node}."order")"#)
    } else {
        format!(
            r#"(SELECT coalesce(group_concat(value, ''), '') FROM (SELECT value FROM main.value
                WHERE "order" > {node}."order" AND "order" <= {node}.maxorder AND kind = 3
                ORDER BY "order"))"#
        )
    };
    parameters.map(|parameter| format!(" AND {value} = ?{parameter}")).collect()
}

/// For a [`RowCursor`](super::cursor::RowCursor) over a tag's nodes, or all elements, with `tests` value
/// tests.
pub(super) fn by_tag(tag: Option<Tag>, tests: usize) -> String {
    let (table, tests) = (table_of(tag), value_tests("n", tag, 3..3 + tests));
    let name = if tag.is_some() { "n.nameID = ?1 AND" } else { "" };
    format!(r#"{NODE} FROM main.{table} n WHERE {name} n."order" > ?2{tests} ORDER BY n."order""#)
}

/// The same over a path's nodes. Attributes have no index by path, so they are found from their elements.
pub(super) fn by_path(tag: Option<Tag>, tests: usize) -> String {
    let tests = value_tests("n", tag, 3..3 + tests);
    if tag.is_some_and(|tag| tag.is_attribute) {
        format!(
            r#"{NODE} FROM main.path p CROSS JOIN main.element e CROSS JOIN main.attribute n
               WHERE p.pathID = ?1 AND e.pathID = p.parentID AND n.nameID IN (SELECT p.nameID)
               AND n."order" BETWEEN e."order" AND e.maxorder AND +n.pathID = ?1 AND +n."order" > ?2{tests}
               ORDER BY e."order""#
        )
    } else {
        format!(
            r#"{NODE} FROM main.element n WHERE n.pathID = ?1 AND n."order" > ?2{tests} ORDER BY n."order""#
        )
    }
}

/// The same over a class of the F&B index.
pub(super) fn by_class(extents: &ScratchTable<'_>, tag: Option<Tag>, tests: usize) -> String {
    let (table, tests) = (table_of(tag), value_tests("n", tag, 3..3 + tests));
    format!(
        r#"{NODE} FROM {extents} x CROSS JOIN main.{table} n ON n."order" = x.node
           WHERE x.class = ?1 AND x.node > ?2{tests} ORDER BY x.node"#
    )
}

/// The same over a tag's nodes in breadth-first order.
pub(super) fn breadth_first(index: &ScratchTable<'_>, tag: Tag) -> String {
    format!(
        r#"{NODE} FROM {index} x CROSS JOIN main.{} n ON n."order" = x.node
           WHERE x.nameID = ?1 AND x.gdorder > ?2 ORDER BY x.docID, x.gdorder"#,
        table_of(Some(tag)),
    )
}

/// A structural join, whose parameters are the two names. The join order is fixed, and a name is tested with
/// `IN`, because the planner may otherwise build an automatic index that ignores the range.
pub(super) fn join(upper: Tag, lower: Tag, axis: Axis) -> String {
    let (upper, lower) = (table_of(Some(upper)), table_of(Some(lower)));
    match axis {
        Axis::Child => format!(
            r#"SELECT a."order", d."order" FROM main.{lower} d CROSS JOIN main.{upper} a ON a."order" = d.parentorder
               WHERE +a.nameID = ?1 AND d.nameID = ?2"#
        ),
        Axis::Descendant => format!(
            r#"SELECT a."order", d."order" FROM main.{upper} a CROSS JOIN main.{lower} d
               ON d."order" > a."order" AND d."order" <= a.maxorder
               WHERE a.nameID = ?1 AND d.nameID IN (SELECT ?2)"#
        ),
    }
}

/// A twig as a nest of range scans. Its parameters are, step by step, the name if there is one and the
/// values.
pub(super) fn twig(twig: &Twig<'_>) -> String {
    let (mut columns, mut tables, mut conditions) = (Vec::new(), Vec::new(), String::new());
    let mut parameters = 1..;
    for (index, (step, &tag)) in twig.steps.iter().zip(&twig.tags).enumerate() {
        let node = format!("n{index}");
        columns.push(format!(r#"{node}."order""#));
        tables.push(format!("main.{} {node}", table_of(tag)));
        if let Some(parameter) = tag.and_then(|_| parameters.next()) {
            conditions += &format!(" AND {node}.nameID IN (SELECT ?{parameter})");
        }
        if let Some(parent) = step.parent {
            conditions += &format!(
                r#" AND {node}."order" > +n{parent}."order" AND {node}."order" <= +n{parent}.maxorder"#
            );
        }
        if step.axis == Axis::Child {
            let depth = step.parent.map_or("0".to_owned(), |parent| format!("n{parent}.depth + 1"));
            conditions += &format!(" AND +{node}.depth = {depth}");
        }
        conditions += &value_tests(&node, tag, parameters.by_ref().take(step.values.len()));
    }
    format!("SELECT {} FROM {} WHERE 1{conditions}", columns.join(", "), tables.join(" CROSS JOIN "))
}
