//! What can be read from a node: its string value, its names and its identity.

use super::positions::document_order;
use super::tables::{NodeTable, keyed_form};
use super::{SqlNode, SqlNodes, namespaces};
use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::sql::{Expr, SqlQuery, SqlType, form, word};
use crate::xpath::plan::Property;

pub(crate) fn property(sql: &mut Builder, property: Property, node: &SqlNode) -> Expr {
    let of_name = |column| {
        form("coalesce((SELECT {0} FROM name WHERE nameID = {1}), '')", [word(column), node.name.clone()])
    };
    // A namespace node's name is its prefix.
    let or_prefix =
        |name| if node.kinds.meets(Kinds::NAMESPACE) { node.prefix.clone().or_else(name) } else { name };
    match property {
        Property::StringValue => string_value(sql, node),
        Property::LocalName => or_prefix(of_name("local")),
        Property::NamespaceUri => of_name("uri"),
        Property::DocumentName => form("(SELECT name FROM document WHERE docID = {0})", [node.doc.clone()]),
        Property::Name => {
            let tables = [(Kinds::ELEMENT, NodeTable::Element), (Kinds::ATTRIBUTE, NodeTable::Attribute)];
            let tables = tables.into_iter().filter(|(kind, _)| node.kinds.meets(*kind));
            let prefixes = tables.map(|(_, table)| table.fetch(sql, "prefix", &node.doc, &node.order));
            or_prefix(match prefixes.reduce(Expr::or_else) {
                Some(prefix) => form("(coalesce({0} || ':', '') || {1})", [prefix, of_name("local")]),
                None => of_name("local"),
            })
        }
    }
}

pub(crate) fn string_value(sql: &mut Builder, node: &SqlNode) -> Expr {
    if let Some(value) = &node.value {
        return value.clone();
    }
    let kinds = node.kinds - Kinds::NAMESPACE;
    if kinds.is_empty() {
        return namespaces::uri(sql, node);
    }
    let value = if kinds.is_within(Kinds::VALUES) {
        NodeTable::Value.fetch(sql, "value", &node.doc, &node.order)
    } else {
        // For an element or a document, the text nodes in its range. For any other node, its own row.
        let wanted = match kinds.is_within(Kinds::PARENTS) {
            true => word("kind = 3"),
            false => form(r#"(kind = 3 OR "order" = {0})"#, [node.order.clone()]),
        };
        let arguments = [node.order.clone(), node.maxorder.clone(), wanted];
        keyed_form(sql, sql.dialect.string_value, arguments, &node.doc)
    };
    if kinds == node.kinds { value } else { node.prefix.clone().if_null(value, namespaces::uri(sql, node)) }
}

/// The nodes' string values in document order. Both databases aggregate the rows of a sorted
/// subquery in that order.
pub(crate) fn values_in_order(sql: &mut Builder, set: SqlNodes) -> SqlQuery {
    let set = set.deduplicated(sql).with_own_columns(sql);
    let (order_by, text) = (document_order(sql, &set, false), string_value(sql, &set.node));
    SqlQuery { order_by, ..set.select_one(text).into() }
}

/// Text that no other node has: its number, and for a namespace node also its prefix.
pub(crate) fn identity(sql: &Builder, node: &SqlNode) -> Expr {
    let order = sql.cast(node.order.clone(), SqlType::Text);
    match node.kinds.meets(Kinds::NAMESPACE) {
        true => form("({0} || coalesce(':' || {1}, ''))", [order, node.prefix.clone()]),
        false => order,
    }
}
