//! A node-set under construction: a join, and the node that each of its rows stands for.

use super::node::{Kinds, Node, Table};
use super::sql::{
    Column, Compound, Expr, Join, ORDER, Operator, Placement, Query, Select, Source, form, phrase, word,
};
use super::translator::Translator;

#[derive(Clone)]
pub(super) struct Set {
    /// Empty where the set is one node of a query around this one.
    pub from: Vec<Join>,
    pub filter: Vec<Expr>,
    pub node: Node,
    /// No node comes in two rows.
    pub distinct: bool,
    /// There is at most one row.
    pub single: bool,
    /// No node lies inside another.
    pub flat: bool,
    /// The set is worked out again for each row of a query around this one.
    pub per_row: bool,
    /// The set is one whole table of documents, or one of them by name.
    pub is_start: bool,
}

/// A join is closed at this size. SQLite takes 64 tables, and one step adds up to 20.
const MOST_TABLES: usize = 24;

impl Set {
    /// A node of a query around this one.
    pub(super) fn outer(node: &Node) -> Self {
        Self { single: true, flat: true, per_row: true, ..Self::of(Vec::new(), node.clone()) }
    }

    /// Distinct nodes.
    pub(super) fn of(from: Vec<Join>, node: Node) -> Self {
        let (single, flat, per_row, is_start) = (false, false, false, false);
        Self { from, filter: Vec::new(), node, distinct: true, single, flat, per_row, is_start }
    }

    pub(super) fn is_outer(&self) -> bool {
        self.from.is_empty() && self.filter.is_empty()
    }

    pub(super) fn keep(&mut self, condition: Expr) {
        self.filter.push(condition);
        self.is_start = false;
    }

    pub(super) fn keep_kinds(&mut self, kinds: Kinds) {
        if let Some(test) = self.node.kinds.test(&self.node.kind, kinds) {
            self.keep(test);
            self.node.narrow(kinds);
        }
    }

    /// Moves on to the rows of another table.
    pub(super) fn join(&mut self, join: Join, node: Node) {
        self.from.push(join);
        self.node = node;
        self.is_start = false;
    }

    pub(super) fn select(self, columns: Vec<Column>) -> Select {
        Select::new(columns, self.from, grouped(self.filter))
    }

    pub(super) fn select_one(self, expr: Expr) -> Select {
        self.select(vec![Column::unnamed(expr)])
    }

    /// Takes the rows out, as the columns of [`Node::columns`].
    pub(super) fn take_rows(&mut self) -> Select {
        let columns = self.node.columns(self.node.kinds);
        Select::new(columns, std::mem::take(&mut self.from), grouped(std::mem::take(&mut self.filter)))
    }
}

/// A long list of conditions counts against SQLite's limit on depth unless it is grouped.
fn grouped(filter: Vec<Expr>) -> Vec<Expr> {
    if filter.len() > 16 { vec![Expr::chain(Operator::And, filter)] } else { filter }
}

impl Translator<'_> {
    /// Continues `set`, whose rows were taken, from a query that yields them.
    pub(super) fn resume(&mut self, set: Set, stem: &str, query: Query) -> Set {
        let alias = self.names.fresh(stem);
        let node = self.derived_node(&alias, set.node.kinds);
        let node = Node { domain: set.node.domain, revisits: set.node.revisits, ..node };
        Set { from: vec![Join::derived(Placement::Named, query, &alias)], node, is_start: false, ..set }
    }

    /// The same nodes as a derived table.
    pub(super) fn seal(&mut self, mut set: Set) -> Set {
        let rows = set.take_rows();
        self.resume(set, "nodes", Query::fenced(rows))
    }

    pub(super) fn distinct(&mut self, mut set: Set) -> Set {
        if set.distinct || set.single {
            return set;
        }
        set.node.order = self.sortable_order(&set);
        let rows = Select { distinct: true, ..set.take_rows() };
        self.resume(Set { distinct: true, ..set }, "nodes", rows.into())
    }

    /// The node's number, for sorting or for removing repeats.
    ///
    /// Where SQLite 3.40 sees that an index of ours could serve such a purpose, it no longer
    /// prefers that index to an automatic one, which would ignore the range of a join.
    pub(super) fn sortable_order(&self, set: &Set) -> Expr {
        let is_small = |join: &&Join| {
            matches!(
                join.source,
                Source::Table("name" | "path") | Source::Derived(Placement::Materialized, _)
            )
        };
        let order = set.node.order.clone();
        if set.from.iter().filter(|join| !is_small(join)).count() > 1 { self.unindexed(order) } else { order }
    }

    /// Readies a set for another step. Repeated nodes would multiply at every step.
    pub(super) fn before_step(&mut self, set: Set) -> Set {
        let set = self.distinct(set);
        if set.from.len() >= MOST_TABLES { self.seal(set) } else { set }
    }

    /// The nodes of all the sets, of which there is at least one.
    pub(super) fn union(&mut self, mut sets: Vec<Set>, compound: Compound) -> Set {
        while sets.len() > Query::MOST_TERMS {
            let most = sets.drain(..Query::MOST_TERMS).collect();
            sets.push(self.union(most, compound));
        }
        if sets.len() == 1 {
            return sets.remove(0);
        }
        let kinds = sets.iter().fold(sets[0].node.kinds, |kinds, set| kinds | set.node.kinds);
        let node = Node { kinds, domain: None, ..sets[0].node.clone() };
        let union = Set { per_row: sets.iter().any(|set| set.per_row), ..Set::of(Vec::new(), node) };
        let rows = |set: Set| {
            // A union compares all columns, so each must be the same however the node was reached.
            let mut columns = set.node.columns(kinds);
            if compound == Compound::Union
                && !set.node.kinds.is_within(Kinds::ELEMENT)
                && kinds.meets(Kinds::ELEMENT)
            {
                let path = columns.iter_mut().filter(|column| column.name.as_deref() == Some("pathID"));
                path.for_each(|column| column.expr = path_of_element(&set.node));
            }
            set.select(columns)
        };
        let query = Query::fenced(Query::compound(compound, sets.into_iter().map(rows).collect()));
        self.resume(union, "nodes", query)
    }

    /// Moves on to the node with the number `order`, which has one of `kinds`. Rows where `order`
    /// is NULL are dropped. Where `prefix` is not NULL, the node is that element's namespace node.
    pub(super) fn open(&mut self, mut set: Set, mut order: Expr, prefix: Option<Expr>, kinds: Kinds) -> Set {
        let doc = set.node.doc.clone();
        let row = |this: &mut Self, table, order: &Expr| {
            let (alias, node) = this.table_node(table, kinds & Kinds::VALUES);
            let mut on = this.in_document(&alias, &doc);
            on.push(node.order.clone().equals(order.clone()));
            (table.join(&alias, on), node)
        };
        if kinds == Kinds::ELEMENT || kinds.is_within(Kinds::VALUES) {
            let table = if kinds == Kinds::ELEMENT { Table::Element } else { Table::Value };
            let (join, node) = row(self, table, &order);
            set.join(join, node);
            return set;
        }
        if set.from.is_empty() || !order.is_simple() {
            order = self.join_value(&mut set, order);
        }
        set.keep(phrase("{0} IS NOT NULL", [order.clone()]));
        let (join, element) = row(self, Table::Element, &order);
        set.from.push(Join { left: true, ..join });
        let mut node =
            Node { kinds, doc: doc.clone(), order: order.clone(), parentmax: None, ..element.clone() };
        let mut other_kind = Expr::Integer(9);
        if kinds.meets(Kinds::VALUES) {
            let (join, value) = row(self, Table::Value, &order);
            other_kind = Expr::column(&join.alias, "kind").or_else(other_kind);
            set.from.push(Join { left: true, ..join });
            node.maxorder = node.maxorder.or_else(value.order);
            node.parent = node.parent.or_else(value.parent);
            node.name = node.name.or_else(value.name);
        }
        if kinds.meets(Kinds::DOCUMENT) {
            let end = form("(SELECT maxorder FROM document WHERE docID = {0})", [doc]);
            node.maxorder = node.maxorder.or_else(end);
        }
        node.path = node.path.or_else(Expr::Integer(0));
        node.kind = form("CASE WHEN {0} IS NULL THEN {1} ELSE 1 END", [element.order, other_kind]);
        if let Some(prefix) = prefix {
            let either = |namespace, other| {
                form("CASE WHEN {0} IS NULL THEN {1} ELSE {2} END", [prefix.clone(), other, namespace])
            };
            node.maxorder = either(order.clone(), node.maxorder);
            node.parent = either(order, node.parent);
            node.name = either(word("NULL"), node.name);
            node.kind = either(Expr::Integer(13), node.kind);
            node.prefix = prefix;
        }
        Set { node, ..set }
    }

    /// Gives each row of the set a column for `expr`.
    fn join_value(&mut self, set: &mut Set, expr: Expr) -> Expr {
        let alias = self.names.fresh("at");
        if set.from.is_empty() || self.is_postgres() {
            let placement = if set.from.is_empty() { Placement::Inline } else { Placement::Lateral };
            let row = Select::new(vec![Column::new("value", expr)], Vec::new(), Vec::new());
            set.from.push(Join::derived(
                placement,
                Query { fenced: self.is_postgres(), ..row.into() },
                &alias,
            ));
        } else {
            set.from.push(Join::new(Source::Function(form("json_each(json_array({0}))", [expr])), &alias));
        }
        Expr::column(&alias, "value")
    }

    /// Joins each row of `from` with the values that `rows` yields for it.
    ///
    /// SQLite has no `LATERAL`, but the argument of a table-valued function can read the tables
    /// before it. So the values go through a JSON array.
    pub(super) fn join_each(&mut self, from: &mut Vec<Join>, mut rows: Query) -> Expr {
        let alias = self.names.fresh("each");
        rows.selects.iter_mut().for_each(|select| select.columns[0].name = Some("value".into()));
        if self.is_postgres() {
            from.push(Join::derived(Placement::Lateral, Query::fenced(rows), &alias));
        } else {
            let inner = self.names.fresh("found");
            let array = form("json_group_array({0})", [Expr::column(&inner, "value")]);
            let source = Join::derived(Placement::Named, rows, &inner);
            let array = Expr::subquery(Select::new(vec![Column::unnamed(array)], vec![source], Vec::new()));
            from.push(Join::new(Source::Function(form("json_each({0})", [array])), &alias));
        }
        Expr::column(&alias, "value")
    }

    /// The union of `each` over the nodes of the set, where it cannot be written as one join.
    pub(super) fn for_each(&mut self, set: Set, each: impl FnOnce(&mut Self, Set) -> Set) -> Set {
        if set.is_outer() {
            return each(self, set);
        }
        let mut set = if set.from.is_empty() { self.seal(set) } else { set };
        let context = set.node.clone();
        let mut inner = each(self, Set::outer(&context));
        let (kinds, domain) = (inner.node.kinds, inner.node.domain.clone());
        (set.distinct, set.flat) = (set.single && inner.distinct, set.single && inner.flat);
        set.single &= inner.single;
        if self.is_postgres() {
            let alias = self.names.fresh("each");
            let join = Join::derived(Placement::Lateral, Query::fenced(inner.take_rows()), &alias);
            set.join(join, self.derived_node(&alias, kinds));
        } else if kinds.meets(Kinds::NAMESPACE) {
            // The only namespace node that can come is the context node, which -1 stands for.
            let code = form(
                "CASE WHEN {0} IS NULL THEN {1} ELSE -1 END",
                [inner.node.prefix.clone(), inner.node.order.clone()],
            );
            let code = self.join_each(&mut set.from, inner.select_one(code).into());
            let order = form("CASE WHEN {0} < 0 THEN {1} ELSE {0} END", [code.clone(), context.order]);
            let prefix = form("CASE WHEN {0} < 0 THEN {1} END", [code, context.prefix]);
            set = self.open(set, order, Some(prefix), kinds);
        } else {
            let order = if inner.single {
                Expr::subquery(orders(inner))
            } else {
                self.join_each(&mut set.from, orders(inner))
            };
            set = self.open(set, order, None, kinds);
        }
        (set.node.domain, set.node.revisits) = (domain, context.revisits);
        set
    }
}

fn path_of_element(node: &Node) -> Expr {
    if node.kinds.meets(Kinds::ELEMENT) {
        form("CASE WHEN {0} = 1 THEN {1} ELSE 0 END", [node.kind.clone(), node.path.clone()])
    } else {
        Expr::Integer(0)
    }
}

/// The query for the nodes' numbers alone.
pub(super) fn orders(mut set: Set) -> Query {
    if let ([join], []) = (set.from.as_mut_slice(), set.filter.as_slice())
        && let Source::Derived(Placement::Named, query) = &mut join.source
        && let [select] = query.selects.as_mut_slice()
        && matches!(&set.node.order, Expr::Column(alias, name) if *alias == join.alias && &**name == ORDER)
    {
        select.columns.retain(|column| column.name.as_deref() == Some(ORDER));
        return Query { fenced: false, ..std::mem::take(query) };
    }
    let order = set.node.order.clone();
    set.select_one(order).into()
}
