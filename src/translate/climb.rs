//! The axes that follow `parentorder` upwards. A range test for ancestors would read half of the
//! candidates for each context node.

use super::node::{Kinds, Node};
use super::set::Set;
use super::sql::{
    Column, Compound, Expr, Join, Name, ORDER, Placement, Query, Select, SortKey, Source, form, phrase, word,
};
use super::translator::{Translator, Type};
use crate::xpath::plan::{NameTest, NodeTest};

impl Translator<'_> {
    pub(super) fn parents(&mut self, set: Set, test: &NodeTest) -> Set {
        let under_elements = set.node.kinds.is_within(Kinds::ATTRIBUTE | Kinds::TEXT | Kinds::NAMESPACE);
        let kinds = if *test == NodeTest::Any && !under_elements { Kinds::PARENTS } else { Kinds::ELEMENT };
        let parent = set.node.parent.clone();
        let mut set = self.open(set, parent, None, kinds);
        self.keep_matching(&mut set, test);
        Set { distinct: set.single, flat: set.single, ..set }
    }

    pub(super) fn ancestors(&mut self, set: Set, test: &NodeTest) -> Set {
        let first = set.node.parent.clone();
        self.matching_from(set, first, test)
    }

    pub(super) fn ancestors_or_selves(&mut self, mut set: Set, test: &NodeTest) -> Set {
        let node = set.node.clone();
        match test {
            _ if node.kinds.is_within(Kinds::PARENTS) => self.matching_from(set, node.order, test),
            NodeTest::Name(_) => {
                let first =
                    form("CASE WHEN {0} = 1 THEN {1} ELSE {2} END", [node.kind, node.order, node.parent]);
                self.matching_from(set, first, test)
            }
            NodeTest::Any => self.climb_from_leaves(set),
            _ => {
                self.keep_matching(&mut set, test);
                set
            }
        }
    }

    fn matching_from(&mut self, set: Set, first: Expr, test: &NodeTest) -> Set {
        let (set, order) = self.climb(set, first);
        let mut set =
            self.open(set, order, None, if *test == NodeTest::Any { Kinds::PARENTS } else { Kinds::ELEMENT });
        self.keep_matching(&mut set, test);
        set
    }

    /// The numbers from `first` up to the document's, for each row of the set. No number comes
    /// twice, so nodes with a common ancestor share the rest of the climb.
    fn climb(&mut self, set: Set, first: Expr) -> (Set, Expr) {
        let alias = self.names.fresh("ancestors");
        let reached = self.derived_node(&alias, Kinds::PARENTS);
        let itself = Set::of(vec![Join::new(Source::Common(alias.clone()), &alias)], reached.clone());
        let above = self.open(itself, reached.order.clone(), None, Kinds::ELEMENT);
        let row = |doc, order| vec![Column::new("docID", doc), Column::new(ORDER, order)];
        let (start, next) =
            (row(set.node.doc.clone(), first), row(reached.doc.clone(), above.node.parent.clone()));
        let (per_row, compound) =
            (set.per_row, if set.single { Compound::UnionAll } else { Compound::Union });
        let query = Query::compound(compound, vec![set.select(start), above.select(next)]);
        let order = reached.order.clone();
        (Set { per_row, ..Set::of(vec![Join::derived(Placement::Recursive, query, &alias)], reached) }, order)
    }

    /// `ancestor-or-self::node()`, where the first node need not be an element.
    fn climb_from_leaves(&mut self, set: Set) -> Set {
        let alias = self.names.fresh("ancestors");
        let (node, per_row) = (set.node.clone(), set.per_row);
        let kinds = node.kinds | Kinds::PARENTS;
        let reached = self.derived_node(&alias, Kinds::ALL);
        let row = |doc, order, parent, prefix| {
            let prefix = if self.is_postgres() { form(r#"{0} COLLATE "C""#, [prefix]) } else { prefix };
            let columns = [("docID", doc), (ORDER, order), ("parentorder", parent), ("prefix", prefix)];
            Vec::from(columns.map(|(name, expr)| Column::new(name, expr)))
        };
        let grandparent = self.fetch("parentorder", "element", &reached.doc, &reached.parent);
        let next = Select::new(
            row(reached.doc.clone(), reached.parent.clone(), grandparent, self.null(Type::Text)),
            vec![Join::new(Source::Common(alias.clone()), &alias)],
            vec![phrase("{0} IS NOT NULL", [reached.parent.clone()])],
        );
        let start = set.select(row(node.doc, node.order, node.parent, node.prefix));
        let from = vec![Join::derived(
            Placement::Recursive,
            Query::compound(Compound::Union, vec![start, next]),
            &alias,
        )];
        let prefix = kinds.meets(Kinds::NAMESPACE).then(|| reached.prefix.clone());
        self.open(Set { per_row, ..Set::of(from, reached.clone()) }, reached.order, prefix, kinds)
    }

    pub(super) fn namespaces(&mut self, mut set: Set, test: &NodeTest) -> Set {
        set.keep_kinds(Kinds::ELEMENT);
        if set.from.is_empty() {
            set = self.seal(set);
        }
        let element = set.node.clone();
        let (declarations, declared) = self.declarations(&element);
        let xml = Select::new(vec![Column::unnamed(word("'xml'"))], Vec::new(), Vec::new());
        let prefixes = vec![declarations.select_one(Expr::column(&declared, "prefix")), xml];
        let prefix = self.join_each(&mut set.from, Query::compound(Compound::Union, prefixes));
        set.node = Node {
            kinds: Kinds::NAMESPACE,
            maxorder: element.order.clone(),
            parent: element.order.clone(),
            path: Expr::Integer(0),
            name: self.null(Type::Integer),
            kind: Expr::Integer(13),
            prefix: prefix.clone(),
            parentmax: None,
            value: None,
            ..element
        };
        match test {
            NodeTest::Any => {}
            NodeTest::Name(NameTest { uri, local }) if uri.as_deref().unwrap_or_default().is_empty() => {
                let named = local.as_ref().map(|local| prefix.equals(self.data(local)));
                set.filter.extend(named);
            }
            _ => set.keep(word("FALSE")),
        }
        // xmlns="" ends the default namespace.
        let uri = self.namespace_uri(&set.node);
        set.keep(uri.compare("<>", word("''")));
        self.seal(Set { single: false, flat: true, ..set })
    }

    /// The URI that a namespace node stands for.
    pub(super) fn namespace_uri(&mut self, node: &Node) -> Expr {
        let (mut declarations, declared) = self.declarations(node);
        declarations.keep(Expr::column(&declared, "prefix").equals(node.prefix.clone()));
        let order_by = vec![SortKey { expr: Expr::column(&declared, ORDER), descending: true }];
        let nearest = Query {
            order_by,
            limit: Some(1),
            ..declarations.select_one(Expr::column(&declared, "uri")).into()
        };
        // Only the prefix xml is in scope with no declaration.
        Expr::subquery(nearest).or_else(word("'http://www.w3.org/XML/1998/namespace'"))
    }

    /// The declarations on an element and its ancestors, and their alias.
    fn declarations(&mut self, element: &Node) -> (Set, Name) {
        let (mut set, order) = self.climb(Set::outer(element), element.order.clone());
        let alias = self.names.fresh("declared");
        let mut on = self.in_document(&alias, &set.node.doc);
        on.push(Expr::column(&alias, ORDER).equals(order));
        set.from.push(Join::table("twigsql_namespace", &alias, on));
        (set, alias)
    }
}
