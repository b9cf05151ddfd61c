//! The namespace axis. Its nodes are not stored: each is an element and a prefix that is declared
//! on that element or on an ancestor.

use super::ancestors::ancestor_cte;
use super::tables::in_document;
use super::{SqlNode, SqlNodes};
use crate::NodeKind;
use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::sql::*;
use crate::xpath::plan::{NameTest, NodeTest};

/// The namespace nodes of the set's elements that pass the test.
pub(super) fn in_scope(sql: &mut Builder, mut set: SqlNodes, test: &NodeTest) -> SqlNodes {
    set.keep_kinds(Kinds::ELEMENT);
    if set.from.is_empty() {
        set = set.fenced(sql);
    }
    let element = set.node.clone();
    let (declarations, declared) = declarations(sql, &element);
    let prefixes =
        vec![declarations.select_one(column(&declared, "prefix")), Select::one(word("'xml'"), Vec::new())];
    let prefix = sql.join_each(&mut set.from, SqlQuery::compound(Compound::Union, prefixes));
    set.node = SqlNode {
        kinds: Kinds::NAMESPACE,
        maxorder: element.order.clone(),
        parent: element.order.clone(),
        path: Expr::Integer(0),
        name: sql.null(SqlType::Integer),
        kind: Expr::Integer(NodeKind::Namespace as i64),
        prefix: prefix.clone(),
        parentmax: None,
        value: None,
        ..element
    };
    match test {
        NodeTest::Any => {}
        NodeTest::Name(NameTest { uri, local }) if uri.as_deref().unwrap_or_default().is_empty() => {
            set.filter.extend(local.as_ref().map(|local| prefix.equals(sql.data(local))));
        }
        _ => set.keep(word("FALSE")),
    }
    // The declaration xmlns="" ends the default namespace, and makes no node.
    set.keep(uri(sql, &set.node).compare("<>", word("''")));
    SqlNodes { single: false, flat: true, ..set }.fenced(sql)
}

/// The URI of a namespace node, from the nearest declaration of its prefix.
pub(super) fn uri(sql: &mut Builder, node: &SqlNode) -> Expr {
    let (mut declarations, declared) = declarations(sql, node);
    declarations.keep(column(&declared, "prefix").equals(node.prefix.clone()));
    let nearest =
        SqlQuery::first(declarations.select_one(column(&declared, "uri")), column(&declared, ORDER), true);
    // Only the prefix xml is in scope with no declaration.
    Expr::subquery(nearest).or_else(word("'http://www.w3.org/XML/1998/namespace'"))
}

/// The declarations on an element and its ancestors, and their alias.
fn declarations(sql: &mut Builder, element: &SqlNode) -> (SqlNodes, Ident) {
    let mut set = ancestor_cte(sql, SqlNodes::outer(element), element.order.clone());
    let alias = sql.alias("declared");
    let mut on = in_document(sql, &alias, &set.node.doc);
    on.push(column(&alias, ORDER).equals(set.node.order.clone()));
    set.from.push(Join::table("twigsql_namespace", &alias, on));
    (set, alias)
}
