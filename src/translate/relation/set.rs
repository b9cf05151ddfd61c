//! A node-set under construction: a join, and the node that each of its rows stands for.

use std::mem::take;

use super::row::{SqlContext, SqlNode};
use super::tables::NodeTable;
use crate::NodeKind;
use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::sql::*;

/// The `FROM` and `WHERE` of a query that has a row for each node, and what is known of those nodes.
#[derive(Clone)]
pub(crate) struct SqlNodes {
    /// Empty where the set is one node of a query around this one.
    pub from: Vec<Join>,
    pub filter: Vec<Expr>,
    pub node: SqlNode,
    /// No node comes in two rows.
    pub distinct: bool,
    /// There is at most one row.
    pub single: bool,
    /// No node lies inside another.
    pub flat: bool,
    /// The set is evaluated again for each row of a query around this one.
    pub correlated: bool,
    /// The set is all documents, or one of them by name, with no step or filter applied yet.
    pub is_start: bool,
}

/// A join of this size becomes a derived table. SQLite takes 64 tables, and one step adds up to 20.
pub(super) const MOST_TABLES: usize = 24;

impl SqlNodes {
    /// One node of a query around this one.
    pub(crate) fn outer(node: &SqlNode) -> Self {
        Self { single: true, flat: true, correlated: true, ..Self::of(Vec::new(), node.clone()) }
    }

    /// Distinct nodes, of which nothing else is known.
    pub(crate) fn of(from: Vec<Join>, node: SqlNode) -> Self {
        let (single, flat, correlated, is_start) = (false, false, false, false);
        Self { from, filter: Vec::new(), node, distinct: true, single, flat, correlated, is_start }
    }

    pub(crate) fn is_outer(&self) -> bool {
        self.from.is_empty() && self.filter.is_empty()
    }

    /// The context for an expression that is evaluated for each row.
    pub(crate) fn context(&self) -> SqlContext {
        SqlContext::on(&self.node)
    }

    pub(crate) fn keep(&mut self, condition: Expr) {
        self.filter.push(condition);
        self.is_start = false;
    }

    pub(crate) fn keep_kinds(&mut self, kinds: Kinds) {
        if let Some(test) = self.node.has_kind(kinds) {
            self.keep(test);
            self.node.narrow(kinds);
        }
    }

    /// Joins another table, whose row becomes the set's node.
    pub(crate) fn join(&mut self, join: Join, node: SqlNode) {
        self.from.push(join);
        self.node = node;
        self.is_start = false;
    }

    pub(crate) fn select(self, columns: Vec<SelectItem>) -> Select {
        Select { filter: grouped(self.filter), ..Select::new(columns, self.from) }
    }

    pub(crate) fn select_one(self, expr: Expr) -> Select {
        Select { filter: grouped(self.filter), ..Select::one(expr, self.from) }
    }

    /// A scalar subquery: `expr` must be an aggregate, unless the set has at most one row.
    pub(crate) fn scalar(self, expr: Expr) -> Expr {
        Expr::subquery(self.select_one(expr))
    }

    pub(crate) fn exists(self, sql: &Builder) -> Expr {
        sql.exists(self.select_one(Expr::Integer(1)))
    }

    /// The query for the nodes' numbers alone. If the set only reads a derived table, that table's
    /// own query serves.
    pub(crate) fn orders(mut self) -> SqlQuery {
        if let ([join], []) = (self.from.as_mut_slice(), self.filter.as_slice())
            && let FromItem::Derived(Placement::Named, query) = &mut join.source
            && let [select] = query.selects.as_mut_slice()
            && matches!(&self.node.order, Expr::Column(alias, name) if *alias == join.alias && &**name == ORDER)
        {
            select.columns.retain(|column| column.name.as_deref() == Some(ORDER));
            return SqlQuery { fenced: false, ..take(query) };
        }
        let order = self.node.order.clone();
        self.select_one(order).into()
    }

    /// Moves the join into a query with the columns of [`SqlNode::columns`]. The caller adds to that
    /// query, and passes it to [`Self::resume`].
    pub(crate) fn take_rows(&mut self) -> Select {
        let filter = grouped(take(&mut self.filter));
        Select { filter, ..Select::new(self.node.columns(self.node.kinds), take(&mut self.from)) }
    }

    /// Continues a set whose rows were taken, from a derived table that yields them.
    pub(crate) fn resume(self, sql: &mut Builder, stem: &str, query: SqlQuery) -> Self {
        let alias = sql.alias(stem);
        let node = SqlNode::of_alias(sql, &alias, self.node.kinds);
        let node = SqlNode { domain: self.node.domain, revisits: self.node.revisits, ..node };
        Self { from: vec![Join::named(query, &alias)], node, is_start: false, ..self }
    }

    /// The same nodes, read from a fenced derived table.
    pub(crate) fn fenced(mut self, sql: &mut Builder) -> Self {
        let rows = self.take_rows();
        self.resume(sql, "nodes", SqlQuery::fenced(rows))
    }

    /// The same nodes, ready to be sorted or numbered. The keys for that must be the query's own
    /// columns, not those of a query around it.
    pub(crate) fn with_own_columns(self, sql: &mut Builder) -> Self {
        if self.correlated { self.fenced(sql) } else { self }
    }

    pub(crate) fn deduplicated(mut self, sql: &mut Builder) -> Self {
        if self.distinct || self.single {
            return self;
        }
        self.node.order = self.sortable_order(sql);
        let rows = Select { distinct: true, ..self.take_rows() };
        Self { distinct: true, ..self }.resume(sql, "nodes", rows.into())
    }

    /// The node's number, for sorting or for removing duplicates.
    ///
    /// In a join it is hidden from the planner. Where SQLite 3.40 sees that an index of ours could
    /// serve such a purpose, it no longer prefers that index to an automatic one, which would ignore
    /// the range of the join.
    pub(crate) fn sortable_order(&self, sql: &Builder) -> Expr {
        use FromItem::{Derived, Table};
        let is_large = |join: &&Join| {
            !matches!(join.source, Table("name" | "path") | Derived(Placement::Materialized, _))
        };
        let order = self.node.order.clone();
        if self.from.iter().filter(is_large).count() > 1 { sql.unindexed(order) } else { order }
    }

    /// Readies the set for another step. Duplicates would multiply at every step.
    pub(crate) fn before_step(self, sql: &mut Builder) -> Self {
        let set = self.deduplicated(sql);
        if set.from.len() >= MOST_TABLES { set.fenced(sql) } else { set }
    }

    /// The nodes of all the sets, of which there is at least one, or what another compound makes of two.
    pub(crate) fn union(sql: &mut Builder, mut sets: Vec<Self>, compound: Compound) -> Self {
        while sets.len() > SqlQuery::MOST_TERMS {
            let most = sets.drain(..SqlQuery::MOST_TERMS).collect();
            sets.push(Self::union(sql, most, compound));
        }
        if sets.len() == 1 {
            return sets.remove(0);
        }
        let kinds = sets.iter().fold(sets[0].node.kinds, |kinds, set| kinds | set.node.kinds);
        let node = SqlNode { kinds, domain: None, ..sets[0].node.clone() };
        let union = Self { correlated: sets.iter().any(|set| set.correlated), ..Self::of(Vec::new(), node) };
        let rows = |mut set: Self| {
            // UNION compares all columns, so each must be the same however the node was reached.
            if compound != Compound::UnionAll && kinds.meets(Kinds::ELEMENT) {
                set.node.path = path_if_element(&set.node);
            }
            let columns = set.node.columns(kinds);
            set.select(columns)
        };
        let query = SqlQuery::compound(compound, sets.into_iter().map(rows).collect());
        union.resume(sql, "nodes", SqlQuery::fenced(query))
    }

    /// Moves on from each row to the node with the number `order`, which has one of `kinds`. Rows
    /// where `order` is NULL are dropped.
    ///
    /// If the kinds lie in several tables, each gets a left join. A number that is in none of them
    /// is the document node's.
    pub(crate) fn go_to(mut self, sql: &mut Builder, mut order: Expr, kinds: Kinds) -> Self {
        let doc = self.node.doc.clone();
        if kinds == Kinds::ELEMENT || kinds.is_within(Kinds::VALUES) {
            let table = if kinds == Kinds::ELEMENT { NodeTable::Element } else { NodeTable::Value };
            let (join, node) = table.join_row(sql, kinds, [&doc, &order]);
            self.join(join, node);
            return self;
        }
        if self.from.is_empty() || !order.is_simple() {
            // A left join needs a table on its left, and `order` is used several times.
            let alias = sql.alias("at");
            self.from.push(match self.from.is_empty() {
                true => sql.single_row(items([("value", order)]), &alias),
                false => (sql.dialect.join_value)(order, &alias),
            });
            order = column(&alias, "value");
        }
        self.keep(order.clone().not_null());
        let (join, element) = NodeTable::Element.join_row(sql, Kinds::ELEMENT, [&doc, &order]);
        self.from.push(Join { left: true, ..join });
        let mut node = SqlNode { kinds, doc: doc.clone(), order: order.clone(), parentmax: None, ..element };
        let mut other_kind = Expr::Integer(NodeKind::Document as i64);
        if kinds.meets(Kinds::VALUES) {
            let (join, value) = NodeTable::Value.join_row(sql, kinds & Kinds::VALUES, [&doc, &order]);
            other_kind = column(&join.alias, "kind").or_else(other_kind);
            self.from.push(Join { left: true, ..join });
            node.maxorder = node.maxorder.or_else(value.order);
            node.parent = node.parent.or_else(value.parent);
            node.name = node.name.or_else(value.name);
        }
        if kinds.meets(Kinds::DOCUMENT) {
            node.maxorder =
                node.maxorder.or_else(form("(SELECT maxorder FROM document WHERE docID = {0})", [doc]));
        }
        node.path = node.path.or_else(Expr::Integer(0));
        node.kind = form("CASE WHEN {0} IS NULL THEN {1} ELSE 1 END", [element.order, other_kind]);
        Self { node, ..self }
    }

    /// After [`Self::go_to`]: in the rows where `prefix` is not NULL, the node is the element's
    /// namespace node for that prefix instead of the element.
    pub(crate) fn or_namespace(mut self, prefix: Expr) -> Self {
        let (node, either) =
            (&mut self.node, |other: &Expr, namespace| prefix.clone().if_null(other.clone(), namespace));
        node.maxorder = either(&node.maxorder, node.order.clone());
        node.parent = either(&node.parent, node.order.clone());
        node.name = either(&node.name, word("NULL"));
        node.kind = either(&node.kind, Expr::Integer(NodeKind::Namespace as i64));
        node.prefix = prefix;
        self
    }
}

/// A long list of conditions counts against SQLite's limit on depth unless it is grouped.
pub(super) fn grouped(filter: Vec<Expr>) -> Vec<Expr> {
    if filter.len() > 16 { vec![Expr::chain(Operator::And, filter)] } else { filter }
}

/// The node's `pathID` if it is an element, else 0.
pub(super) fn path_if_element(node: &SqlNode) -> Expr {
    match node.kinds {
        kinds if kinds.is_within(Kinds::ELEMENT) => node.path.clone(),
        kinds if !kinds.meets(Kinds::ELEMENT) => Expr::Integer(0),
        _ => form("CASE WHEN {0} = 1 THEN {1} ELSE 0 END", [node.kind.clone(), node.path.clone()]),
    }
}
