//! `id()`. No index leads to IDs, so they are gathered into a lookup table once for the statement.

use super::tables::NodeTable;
use super::{Domain, SqlNode, SqlNodes, axes, start};
use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::scalar::lookup::{look_up, pair_as_text};
use crate::translate::sql::*;
use crate::xpath::plan::{Axis, NodeTest, Step};

/// A table of the blank-separated words in `text`, which is a column of `source`. It may also hold
/// the empty string, which is no element's ID.
pub(crate) fn tokens(sql: &mut Builder, source: Join, text: Expr) -> Join {
    let (each, alias) = (sql.alias("word"), sql.alias("tokens"));
    let words = form(sql.dialect.split_at_spaces, [form(sql.dialect.blanks_as_spaces, [text])]);
    let from = vec![source, Join::new(FromItem::Function(words), &each)];
    Join::named(SqlQuery::fenced(Select::new(items([("value", column(&each, "value"))]), from)), &alias)
}

/// The elements of the `documents` whose ID is one of the [`tokens`].
pub(crate) fn elements(sql: &mut Builder, mut documents: SqlNodes, tokens: Join) -> SqlNodes {
    let wanted = pair_as_text(documents.node.doc.clone(), column(&tokens.alias, "value"));
    documents.from.insert(0, tokens);
    let roots = Domain::roots(documents.node.domain.as_ref());
    let ids = ids(sql, roots.document.as_deref());
    let owner = look_up(sql, wanted, "ids", ids, SqlType::Integer);
    let mut set = documents.go_to(sql, owner, Kinds::ELEMENT);
    set.node.domain = Domain::after_all(Some(&roots), &[Step::new(Axis::Descendant, NodeTest::WILDCARD)]);
    SqlNodes { distinct: false, single: false, flat: false, ..set }
}

/// For each document and ID, the number of the first element that has it.
fn ids(sql: &mut Builder, document: Option<&str>) -> Select {
    let start = start::documents(sql, document);
    let mut set = axes::nodes_on(sql, start, Axis::DescendantAttribute, &NodeTest::Any);
    let SqlNode { doc, order, parent, .. } = set.node.clone();
    let is_id = set.from.last().map(|attribute| sql.unindexed(column(&attribute.alias, "isid")));
    set.filter.extend(is_id.map(|is_id| is_id.equals(Expr::Integer(1))));
    let (mut join, row) = NodeTable::Value.join_row(sql, Kinds::ATTRIBUTE, [&doc, &order]);
    let text = column(&join.alias, "value");
    join.on.push(text.clone().compare("<>", word("''")));
    set.join(join, row);
    let id = pair_as_text(doc, text);
    let columns = items([("id", id.clone()), ("value", form("min({0})", [parent]))]);
    Select { group_by: vec![id], ..set.select(columns) }
}
