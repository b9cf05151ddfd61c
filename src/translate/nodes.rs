//! Node-set expressions.

use super::domain::Domain;
use super::node::{Kinds, Node, Table};
use super::positions::Numbering;
use super::set::Set;
use super::sql::{Column, Compound, Expr, Join, Placement, Query, Select, form, phrase};
use super::translator::{Focus, Translator, Type};
use crate::xpath::plan::{Nodes, Text};
use crate::xpath::with_stack;

impl Translator<'_> {
    pub(super) fn nodes(&mut self, nodes: &Nodes, focus: &Focus) -> Set {
        with_stack(|| match nodes {
            Nodes::Context => match &focus.node {
                Some(node) => Set::outer(node),
                None if self.options.context.is_some() => self.callers_node(),
                None => self.documents(self.document),
            },
            Nodes::Root => self.root(focus),
            Nodes::Document(name) => self.document_named(name, focus),
            Nodes::Id(tokens) => self.id(tokens, focus),
            Nodes::Path { start, steps } => {
                let start = self.nodes(start, focus);
                self.steps(start, steps)
            }
            Nodes::Filter { input, predicates } => {
                let input = self.nodes(input, focus);
                self.predicates(input, predicates, Numbering::Whole { reverse: false })
            }
            Nodes::Union(operands) => {
                let sets: Vec<_> = operands.iter().map(|operand| self.nodes(operand, focus)).collect();
                let domain =
                    Domain::either(sets.iter().map(|set| (set.node.domain.as_ref(), set.node.kinds)));
                let mut union = self.union(sets, Compound::Union);
                union.node.domain = domain;
                union
            }
        })
    }

    /// The nodes of a domain.
    pub(super) fn domain(&mut self, domain: &Domain) -> Set {
        let start = self.documents(domain.document.as_deref());
        let nodes = self.steps(start, &domain.steps);
        self.distinct(nodes)
    }

    /// The document of that name, or all.
    pub(super) fn documents(&mut self, name: Option<&str>) -> Set {
        let (alias, node) = self.table_node(Table::Document, Kinds::DOCUMENT);
        let on = name.map(|name| Expr::column(&alias, "name").equals(self.data(name)));
        let node = Node { domain: Some(Domain::documents(name)), ..node };
        let from = vec![Table::Document.join(&alias, on.into_iter().collect())];
        Set { single: name.is_some(), flat: true, is_start: true, ..Set::of(from, node) }
    }

    pub(super) fn root(&mut self, focus: &Focus) -> Set {
        let mut set = match &focus.node {
            Some(node) if node.kinds == Kinds::DOCUMENT => return Set::outer(node),
            Some(node) => Set::outer(node),
            None if self.options.context.is_some() => self.callers_node(),
            None => return self.documents(self.document),
        };
        let (alias, node) = self.table_node(Table::Document, Kinds::DOCUMENT);
        let on = vec![node.doc.clone().equals(set.node.doc.clone())];
        let domain = Some(Domain::roots(set.node.domain.as_ref()));
        set.join(Table::Document.join(&alias, on), Node { domain, ..node });
        set
    }

    fn document_named(&mut self, name: &Text, focus: &Focus) -> Set {
        if let Text::Literal(name) = name {
            return self.documents(Some(name));
        }
        let per_row = focus.node.is_some() && !name.needs().is_constant();
        let name = self.text(name, focus);
        let (given, name) = self.given(name);
        let mut set = self.documents(None);
        let document = &mut set.from[0];
        document.on.push(Expr::column(&document.alias, "name").equals(name));
        set.from.insert(0, given);
        Set { single: true, is_start: false, per_row, ..set }
    }

    /// A table of one value. The caller's SQL is written only in such places, where none of our
    /// tables is in scope to capture the names in it.
    pub(super) fn given(&mut self, value: Expr) -> (Join, Expr) {
        let (alias, name) = (self.names.fresh("given"), self.names.fresh("x"));
        let row = Select::new(vec![Column::new(&name, value)], Vec::new(), Vec::new());
        let row = Query { fenced: self.is_postgres(), ..row.into() };
        (Join::derived(Placement::Inline, row, &alias), Expr::column(&alias, &name))
    }

    /// The node that the caller's SQL names, or nothing if no node has that number.
    fn callers_node(&mut self) -> Set {
        let (given, order) = self.given(self.cast(Expr::Context, Type::Integer));
        let (alias, document) = self.table_node(Table::Document, Kinds::DOCUMENT);
        let around = r#"(SELECT docID FROM document WHERE "order" <= {0} ORDER BY "order" DESC LIMIT 1)"#;
        let on = vec![document.doc.clone().equals(form(around, [order.clone()]))];
        let start = Set::of(vec![given, Table::Document.join(&alias, on)], document.clone());
        let mut set = self.open(start, order.clone(), None, Kinds::NUMBERED);
        set.filter =
            vec![phrase("({0} IS NOT NULL OR {1} = {2})", [set.node.parent.clone(), order, document.order])];
        self.seal(Set { single: true, flat: true, ..set })
    }
}
