//! What a node has: a string value and names.

use super::node::{Kinds, Node};
use super::set::Set;
use super::shared::{relative, relative_steps};
use super::sql::{Expr, Query, form, word};
use super::sweep::sweep_domain;
use super::translator::{Focus, Translator, Type};
use crate::xpath::plan::{Nodes, Predicate, Property, Window};

const FIRST: Window = Window { from_end: false, skip: 0, take: Some(1) };

impl Translator<'_> {
    /// A property of the first node, or the empty string.
    pub(super) fn property_of_first(&mut self, property: Property, nodes: &Nodes, focus: &Focus) -> Expr {
        let reads_values = property == Property::StringValue;
        self.summarize(nodes, focus, (reads_values, Type::Text, word("''")), |this, nodes, focus| {
            let set = this.first(nodes, focus);
            let value = this.property(property, &set.node);
            if set.is_outer() { value } else { Expr::subquery(set.select_one(value)).or_else(word("''")) }
        })
    }

    pub(super) fn first(&mut self, nodes: &Nodes, focus: &Focus) -> Set {
        if let (Some([step]), Some(node)) = (relative_steps(nodes), &focus.node)
            && sweep_domain(node, step.axis).is_some()
        {
            let mut step = step.clone();
            step.predicates.push(Predicate::Window(Window { from_end: step.axis.is_reverse(), ..FIRST }));
            return self.nodes(&relative(&[step]), focus);
        }
        let set = self.nodes(nodes, focus);
        if set.single { set } else { self.limit(set, FIRST, false) }
    }

    fn property(&mut self, property: Property, node: &Node) -> Expr {
        let of_name = |column| {
            form("coalesce((SELECT {0} FROM name WHERE nameID = {1}), '')", [word(column), node.name.clone()])
        };
        let local = if node.kinds.meets(Kinds::NAMESPACE) {
            node.prefix.clone().or_else(of_name("local"))
        } else {
            of_name("local")
        };
        match property {
            Property::StringValue => self.string_value(node),
            Property::LocalName => local,
            Property::NamespaceUri => of_name("uri"),
            Property::DocumentName => {
                form("(SELECT name FROM document WHERE docID = {0})", [node.doc.clone()])
            }
            Property::Name => {
                let tables = [(Kinds::ELEMENT, "element"), (Kinds::ATTRIBUTE, "attribute")];
                let prefixes = tables.into_iter().filter(|(kind, _)| node.kinds.meets(*kind));
                let prefixes = prefixes.map(|(_, table)| self.fetch("prefix", table, &node.doc, &node.order));
                let Some(prefix) = prefixes.reduce(Expr::or_else) else { return local };
                let name = form("(coalesce({0} || ':', '') || {1})", [prefix, of_name("local")]);
                if node.kinds.meets(Kinds::NAMESPACE) { node.prefix.clone().or_else(name) } else { name }
            }
        }
    }

    /// The nodes' string values. Both databases aggregate the rows of a sorted subquery in its order.
    pub(super) fn values_in_order(&mut self, nodes: &Nodes, focus: &Focus) -> Query {
        let set = self.nodes(nodes, focus);
        let set = self.distinct(set);
        // The sort keys must be the query's own columns, not those of the query around it.
        let set = if set.per_row { self.seal(set) } else { set };
        let (order_by, text) = (self.document_order(&set, false), self.string_value(&set.node));
        Query { order_by, ..set.select_one(text).into() }
    }

    pub(super) fn string_value(&mut self, node: &Node) -> Expr {
        if let Some(value) = &node.value {
            return value.clone();
        }
        let kinds = node.kinds - Kinds::NAMESPACE;
        if kinds.is_empty() {
            return self.namespace_uri(node);
        }
        let value = if kinds.is_within(Kinds::VALUES) {
            self.fetch("value", "value", &node.doc, &node.order)
        } else {
            // A leaf's range is its own row. An element has no row in the table value.
            let wanted = if kinds.is_within(Kinds::PARENTS) {
                word("kind = 3")
            } else {
                form(r#"(kind = 3 OR "order" = {0})"#, [node.order.clone()])
            };
            let (start, end) = (node.order.clone(), node.maxorder.clone());
            if self.is_postgres() {
                let joined = "coalesce((SELECT string_agg(value, '' ORDER BY \"order\") FROM value\n  \
                    WHERE docID = {3} AND \"order\" BETWEEN {0} AND {1} AND {2}), '')";
                form(joined, [start, end, wanted, node.doc.clone()])
            } else {
                // The only way to a range of numbers is the table itself, which is in their order.
                let joined = "coalesce((SELECT group_concat(value, '') FROM value\n  \
                    WHERE \"order\" BETWEEN {0} AND {1} AND +{2}), '')";
                form(joined, [start, end, wanted])
            }
        };
        if node.kinds.meets(Kinds::NAMESPACE) {
            return form(
                "CASE WHEN {0} IS NULL THEN {1} ELSE {2} END",
                [node.prefix.clone(), value, self.namespace_uri(node)],
            );
        }
        value
    }
}
