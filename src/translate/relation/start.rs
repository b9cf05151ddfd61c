//! The sets that a path can start from: documents, and the caller's context node.

use super::tables::NodeTable;
use super::{Domain, SqlNode, SqlNodes};
use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::sql::{Expr, SqlType, column, form, phrase};

/// The document of that name, or all documents.
pub(crate) fn documents(sql: &mut Builder, name: Option<&str>) -> SqlNodes {
    let (alias, node) = NodeTable::Document.row(sql, Kinds::DOCUMENT);
    let on = Vec::from_iter(name.map(|name| column(&alias, "name").equals(sql.data(name))));
    let node = SqlNode { domain: Some(Domain::documents(name)), ..node };
    let set = SqlNodes::of(vec![NodeTable::Document.join(&alias, on)], node);
    SqlNodes { single: name.is_some(), flat: true, is_start: true, ..set }
}

/// The document whose name is computed when the statement runs.
pub(crate) fn document_named(sql: &mut Builder, name: Expr) -> SqlNodes {
    let (given, name) = sql.given(name);
    let mut set = documents(sql, None);
    let document = &mut set.from[0];
    document.on.push(column(&document.alias, "name").equals(name));
    set.from.insert(0, given);
    SqlNodes { single: true, is_start: false, ..set }
}

/// `/`: the document node of each node of the set.
pub(crate) fn root(sql: &mut Builder, mut set: SqlNodes) -> SqlNodes {
    if set.node.kinds != Kinds::DOCUMENT {
        let (alias, node) = NodeTable::Document.row(sql, Kinds::DOCUMENT);
        let on = vec![node.doc.clone().equals(set.node.doc.clone())];
        let domain = Some(Domain::roots(set.node.domain.as_ref()));
        set.join(NodeTable::Document.join(&alias, on), SqlNode { domain, ..node });
    }
    set
}

/// The node whose number the caller's SQL gives, or nothing if no node has that number.
pub(crate) fn callers_node(sql: &mut Builder) -> SqlNodes {
    let (given, order) = sql.given(sql.cast(Expr::Context, SqlType::Integer));
    let (alias, document) = NodeTable::Document.row(sql, Kinds::DOCUMENT);
    let around = r#"(SELECT docID FROM document WHERE "order" <= {0} ORDER BY "order" DESC LIMIT 1)"#;
    let on = vec![document.doc.clone().equals(form(around, [order.clone()]))];
    let start = SqlNodes::of(vec![given, NodeTable::Document.join(&alias, on)], document.clone());
    let set = start.go_to(sql, order.clone(), Kinds::NUMBERED);
    // A number that was found in no table must be the document node's own.
    let is_node = phrase("({0} IS NOT NULL OR {1} = {2})", [set.node.parent.clone(), order, document.order]);
    SqlNodes { filter: vec![is_node], single: true, flat: true, ..set }.fenced(sql)
}
