//! One node, as the SQL expressions for its columns.

use super::domain::Domain;
use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::sql::*;

/// The highest [`SqlNode::revisits`]. A node with this many is expected to be reached again and
/// again, so costly work on it is hoisted.
pub(crate) const REVISITED: u8 = 2;

/// A node of any kind. Only the expressions that are used reach the statement.
#[derive(Clone, Debug)]
pub(crate) struct SqlNode {
    /// The kinds that the node can have, as known at translation time.
    pub kinds: Kinds,
    pub doc: Expr,
    /// For a namespace node, its element's number.
    pub order: Expr,
    /// Equal to `order` for a node that can have no children.
    pub maxorder: Expr,
    /// The parent's number. NULL for a document node.
    pub parent: Expr,
    /// The `pathID`. Meaningful for an element, and 0 for a document node.
    pub path: Expr,
    /// The `nameID`.
    pub name: Expr,
    /// The DOM's code for the node's kind.
    pub kind: Expr,
    /// NULL except for a namespace node.
    pub prefix: Expr,
    /// The parent's `maxorder`, if the row has it without another search.
    pub parentmax: Option<Expr>,
    /// The string value, if the row has it without another search.
    pub value: Option<Expr>,
    /// A set that is known to hold the node.
    pub domain: Option<Domain>,
    /// How many of the steps to here may have reached the same node from several context nodes.
    pub revisits: u8,
}

impl SqlNode {
    /// A row of a table that has the columns of [`Self::columns`].
    pub(crate) fn of_alias(sql: &Builder, alias: &Ident, kinds: Kinds) -> Self {
        let column = |name| column(alias, name);
        Self {
            kinds,
            doc: column("docID"),
            order: column(ORDER),
            maxorder: column(if kinds.meets(Kinds::PARENTS) { "maxorder" } else { ORDER }),
            parent: column("parentorder"),
            path: if kinds.meets(Kinds::ELEMENT) { column("pathID") } else { Expr::Integer(0) },
            name: column("nameID"),
            kind: only_code(kinds).unwrap_or_else(|| column("kind")),
            prefix: if kinds.meets(Kinds::NAMESPACE) { column("prefix") } else { sql.null(SqlType::Text) },
            parentmax: None,
            value: None,
            domain: None,
            revisits: 0,
        }
    }

    /// The columns of a derived table of nodes of the given kinds.
    pub(crate) fn columns(&self, kinds: Kinds) -> Vec<SelectItem> {
        let mut columns = vec![
            SelectItem::optional("docID", self.doc.clone()),
            SelectItem::new(ORDER, self.order.clone()),
            SelectItem::optional("maxorder", self.maxorder.clone()),
            SelectItem::optional("parentorder", self.parent.clone()),
            SelectItem::optional("pathID", self.path.clone()),
            SelectItem::optional("nameID", self.name.clone()),
            SelectItem::optional("kind", self.kind.clone()),
        ];
        columns.extend(kinds.meets(Kinds::NAMESPACE).then(|| SelectItem::new("prefix", self.prefix.clone())));
        columns
    }

    /// Records that the node has passed a test for these kinds.
    pub(crate) fn narrow(&mut self, kinds: Kinds) {
        if self.kinds.meets(kinds) {
            self.kinds = self.kinds & kinds;
            self.kind = only_code(self.kinds).unwrap_or_else(|| self.kind.clone());
        }
    }

    /// The condition that the node has one of the `wanted` kinds, or `None` if it always has.
    pub(crate) fn has_kind(&self, wanted: Kinds) -> Option<Expr> {
        kind_condition(&self.kind, self.kinds, wanted)
    }

    /// The conditions that the node lies strictly inside `outer`.
    pub(crate) fn is_inside(&self, outer: &Self) -> [Expr; 2] {
        [(">", &outer.order), ("<=", &outer.maxorder)]
            .map(|(symbol, bound)| self.order.clone().compare(symbol, bound.clone()))
    }
}

/// The DOM's code, if there is only one kind.
fn only_code(kinds: Kinds) -> Option<Expr> {
    kinds.codes().next().filter(|_| kinds.len() == 1).map(Expr::Integer)
}

/// The shortest condition that `kind`, which is one of `possible`, is one of `wanted`. `None` if it always is.
pub(super) fn kind_condition(kind: &Expr, possible: Kinds, wanted: Kinds) -> Option<Expr> {
    let (kept, dropped) = (possible & wanted, possible - wanted);
    let each = |kinds: Kinds, symbol| {
        kinds.codes().map(|code| kind.clone().compare(symbol, Expr::Integer(code))).collect()
    };
    match (kept.len(), dropped.len()) {
        (_, 0) => None,
        (0, _) => Some(word("FALSE")),
        (few, many) if few <= many => Some(Expr::chain(Operator::Or, each(kept, "="))),
        _ => Some(Expr::chain(Operator::And, each(dropped, "<>"))),
    }
}

/// XPath's evaluation context, in SQL: the context node, `position()` and `last()`.
#[derive(Clone)]
pub(crate) struct SqlContext {
    /// `None` outside all predicates, where the context is the set that the query starts from.
    pub node: Option<SqlNode>,
    pub position: Expr,
    pub size: Expr,
    /// The expression is evaluated again and again although `node` is `None`, as it is inside a loop.
    pub is_repeated: bool,
}

impl SqlContext {
    pub(crate) const START: Self =
        Self { node: None, position: Expr::Integer(1), size: Expr::Integer(1), is_repeated: false };

    pub(crate) fn on(node: &SqlNode) -> Self {
        Self { node: Some(node.clone()), ..Self::START }
    }
}
