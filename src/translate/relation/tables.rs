//! The store's node tables, and how their rows are found by key.

use super::row::SqlNode;
use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::sql::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NodeTable {
    Element,
    Attribute,
    /// The text of attributes, text nodes, comments and processing instructions.
    Value,
    Document,
}

impl NodeTable {
    fn name(self) -> &'static str {
        match self {
            Self::Element => "element",
            Self::Attribute => "attribute",
            Self::Value => "value",
            Self::Document => "document",
        }
    }

    pub(super) fn join(self, alias: &Ident, on: Vec<Expr>) -> Join {
        Join::table(self.name(), alias, on)
    }

    /// A new alias for the table, and its row as a node. `kinds` matters only for the table `value`.
    pub(super) fn row(self, sql: &mut Builder, kinds: Kinds) -> (Ident, SqlNode) {
        let alias = sql.alias(&self.name()[..1]);
        let (plain, null) = (|kinds| SqlNode::of_alias(sql, &alias, kinds), sql.null(SqlType::Integer));
        let node = match self {
            Self::Element => {
                SqlNode { parentmax: Some(column(&alias, "parentmax")), ..plain(Kinds::ELEMENT) }
            }
            Self::Attribute => plain(Kinds::ATTRIBUTE),
            Self::Value => SqlNode {
                name: name_of_value(&alias, kinds),
                value: Some(column(&alias, "value")),
                ..plain(kinds)
            },
            Self::Document => SqlNode { parent: null.clone(), name: null, ..plain(Kinds::DOCUMENT) },
        };
        (alias, node)
    }

    /// A join with the row that has this `docID` and `"order"`, and that row as a node.
    pub(super) fn join_row(self, sql: &mut Builder, kinds: Kinds, key: [&Expr; 2]) -> (Join, SqlNode) {
        let [doc, order] = key;
        let (alias, node) = self.row(sql, kinds);
        let mut on = in_document(sql, &alias, doc);
        on.push(node.order.clone().equals(order.clone()));
        (self.join(&alias, on), node)
    }

    /// One column of the row that has the number `order`, or NULL.
    pub(super) fn fetch(self, sql: &Builder, column: &'static str, doc: &Expr, order: &Expr) -> Expr {
        keyed_form(sql, sql.dialect.fetch, [word(column), word(self.name()), order.clone()], doc)
    }
}

/// An attribute's row of `value` has no name, but its path has.
fn name_of_value(alias: &Ident, kinds: Kinds) -> Expr {
    let column = |name| column(alias, name);
    let of_path = form("(SELECT nameID FROM path WHERE pathID = {0})", [column("pathID")]);
    match kinds {
        Kinds::ATTRIBUTE => of_path,
        _ if kinds.meets(Kinds::ATTRIBUTE) => {
            form("CASE WHEN {0} = 2 THEN {1} ELSE {2} END", [column("kind"), of_path, column("nameID")])
        }
        _ => column("nameID"),
    }
}

/// One column of a document's row.
pub(super) fn of_document(column: &'static str, doc: &Expr) -> Expr {
    form("(SELECT {0} FROM document WHERE docID = {1})", [word(column), doc.clone()])
}

/// Fills a template that reads a node table. The `docID` is its last argument, if the keys have one.
pub(super) fn keyed_form(sql: &Builder, template: Template, arguments: [Expr; 3], doc: &Expr) -> Expr {
    let doc = sql.dialect.keys_by_document.then(|| doc.clone());
    Expr::Form(template, arguments.into_iter().chain(doc).collect())
}

/// The conditions that a search in one document needs, beside those on `"order"`.
pub(super) fn in_document(sql: &Builder, alias: &Ident, doc: &Expr) -> Vec<Expr> {
    Vec::from_iter(sql.dialect.keys_by_document.then(|| column(alias, "docID").equals(doc.clone())))
}

/// The same for a search through all documents.
pub(super) fn in_any_document(sql: &Builder, node: &SqlNode) -> Vec<Expr> {
    Vec::from_iter(sql.dialect.whole_store_hint.map(|hint| phrase(hint, [node.order.clone()])))
}
