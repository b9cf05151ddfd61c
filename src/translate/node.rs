//! A node as SQL expressions, and where they come from.

use super::domain::Domain;
use super::sql::{Column, Expr, Join, Name, ORDER, Operator, form, word};
use super::translator::{Translator, Type};
pub(super) use crate::model::Kinds;

impl Kinds {
    /// The DOM's code, if there is only one kind.
    fn code(self) -> Option<Expr> {
        self.codes().next().filter(|_| self.len() == 1).map(Expr::Integer)
    }

    /// The condition that `kind`, which is one of these, is one of `wanted`.
    pub(super) fn test(self, kind: &Expr, wanted: Self) -> Option<Expr> {
        let (kept, dropped) = (self & wanted, self - wanted);
        let each = |kinds: Self, symbol| {
            kinds.codes().map(|code| kind.clone().compare(symbol, Expr::Integer(code))).collect()
        };
        match (kept.len(), dropped.len()) {
            (_, 0) => None,
            (0, _) => Some(word("FALSE")),
            (few, many) if few <= many => Some(Expr::chain(Operator::Or, each(kept, "="))),
            _ => Some(Expr::chain(Operator::And, each(dropped, "<>"))),
        }
    }
}

/// A node of any kind. Only the expressions that are used reach the statement.
#[derive(Clone, Debug)]
pub(super) struct Node {
    pub kinds: Kinds,
    pub doc: Expr,
    /// For a namespace node, its element's number.
    pub order: Expr,
    /// Equal to `order` for a node that can have no children.
    pub maxorder: Expr,
    /// NULL for a document node.
    pub parent: Expr,
    /// Meaningful for an element, and 0 for a document node.
    pub path: Expr,
    pub name: Expr,
    pub kind: Expr,
    /// NULL except for a namespace node.
    pub prefix: Expr,
    /// These two are set where they are at hand without a search.
    pub parentmax: Option<Expr>,
    pub value: Option<Expr>,
    /// A set that holds the node, if one is known.
    pub domain: Option<Domain>,
    /// How many of the steps to here may have reached the same node from several contexts.
    pub revisits: u8,
}

impl Node {
    /// The columns of a derived table of nodes of the given kinds.
    pub(super) fn columns(&self, kinds: Kinds) -> Vec<Column> {
        let mut columns = vec![
            Column::optional("docID", self.doc.clone()),
            Column::new(ORDER, self.order.clone()),
            Column::optional("maxorder", self.maxorder.clone()),
            Column::optional("parentorder", self.parent.clone()),
            Column::optional("pathID", self.path.clone()),
            Column::optional("nameID", self.name.clone()),
            Column::optional("kind", self.kind.clone()),
        ];
        if kinds.meets(Kinds::NAMESPACE) {
            columns.push(Column::new("prefix", self.prefix.clone()));
        }
        columns
    }

    /// Records that the node has been tested for its kind.
    pub(super) fn narrow(&mut self, kinds: Kinds) {
        if self.kinds.meets(kinds) {
            self.kinds = self.kinds & kinds;
            self.kind = self.kinds.code().unwrap_or_else(|| self.kind.clone());
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Table {
    Element,
    Attribute,
    Value,
    Document,
}

impl Table {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Element => "element",
            Self::Attribute => "attribute",
            Self::Value => "value",
            Self::Document => "document",
        }
    }

    pub(super) fn join(self, alias: &Name, on: Vec<Expr>) -> Join {
        Join::table(self.name(), alias, on)
    }
}

impl Translator<'_> {
    /// A row of a table made from [`Node::columns`].
    pub(super) fn derived_node(&self, alias: &Name, kinds: Kinds) -> Node {
        let column = |name| Expr::column(alias, name);
        Node {
            kinds,
            doc: column("docID"),
            order: column(ORDER),
            maxorder: column(if kinds.meets(Kinds::PARENTS) { "maxorder" } else { ORDER }),
            parent: column("parentorder"),
            path: if kinds.meets(Kinds::ELEMENT) { column("pathID") } else { Expr::Integer(0) },
            name: column("nameID"),
            kind: kinds.code().unwrap_or_else(|| column("kind")),
            prefix: if kinds.meets(Kinds::NAMESPACE) { column("prefix") } else { self.null(Type::Text) },
            parentmax: None,
            value: None,
            domain: None,
            revisits: 0,
        }
    }

    /// A new alias for a table, and its row as a node. `kinds` matters for the table `value`.
    pub(super) fn table_node(&mut self, table: Table, kinds: Kinds) -> (Name, Node) {
        let alias = self.names.fresh(&table.name()[..1]);
        let column = |name| Expr::column(&alias, name);
        let plain = |kinds| self.derived_node(&alias, kinds);
        let node = match table {
            Table::Element => Node { parentmax: Some(column("parentmax")), ..plain(Kinds::ELEMENT) },
            Table::Attribute => plain(Kinds::ATTRIBUTE),
            Table::Value => {
                Node { name: name_of_value(&alias, kinds), value: Some(column("value")), ..plain(kinds) }
            }
            Table::Document => Node {
                parent: self.null(Type::Integer),
                name: self.null(Type::Integer),
                ..plain(Kinds::DOCUMENT)
            },
        };
        (alias, node)
    }
}

/// An attribute's name is not in its row of `value`, but its path has it.
fn name_of_value(alias: &Name, kinds: Kinds) -> Expr {
    let column = |name| Expr::column(alias, name);
    let of_path = form("(SELECT nameID FROM path WHERE pathID = {0})", [column("pathID")]);
    match kinds {
        Kinds::ATTRIBUTE => of_path,
        _ if kinds.meets(Kinds::ATTRIBUTE) => {
            form("CASE WHEN {0} = 2 THEN {1} ELSE {2} END", [column("kind"), of_path, column("nameID")])
        }
        _ => column("nameID"),
    }
}
