//! Work that many context nodes share. In `//a[@n > count(../b)]` the count depends only on the
//! parent, and in `//a[@n > count(//b)]` only on the document. It is worked out once for each such
//! *anchor*, and looked up for each node.

use super::cost::are_costly;
use super::domain::Domain;
use super::node::Kinds;
use super::set::{Set, orders};
use super::sql::{Column, Compound, Expr, Join, Placement, Query, Select, Source, form, phrase, word};
use super::steps::REVISITED;
use super::translator::{Focus, Translator, Type};
use crate::xpath::plan::{Axis, NodeTest, Nodes, Predicate, Step, Window};

/// A node-set that is the same for all context nodes with one anchor.
pub(super) struct Anchored {
    /// The context node's anchor: its `docID`, or an ancestor's `"order"` or NULL.
    pub key: Expr,
    by_document: bool,
    /// All the anchors, and the key of each.
    pub anchors: Set,
    pub anchor_key: Expr,
    /// The node-set, from an anchor as the context node.
    pub rest: Nodes,
}

/// How many steps of `nodes` lead to its anchor, if sharing pays. A node that is itself reached
/// from many contexts is its own anchor.
pub(super) fn steps_to_anchor(nodes: &Nodes, focus: &Focus, reads_values: bool) -> Option<usize> {
    let node = focus.node.as_ref()?;
    let needs = nodes.needs();
    if needs.is_same_in_document() {
        return (needs.document && (reads_values || *nodes != Nodes::Root)).then_some(0);
    }
    let steps = if *nodes == Nodes::Context { &[] } else { relative_steps(nodes)? };
    let leads_to_one = |step: &&Step| {
        let takes_one =
            |predicate: &Predicate| matches!(predicate, Predicate::Window(Window { take: Some(1), .. }));
        step.axis == Axis::Parent || (step.axis.is_upward() && step.predicates.iter().any(takes_one))
    };
    let count = steps.iter().take_while(leads_to_one).count();
    let may_be_leaf =
        |step: &Step| step.axis == Axis::AncestorOrSelf && !matches!(step.test, NodeTest::Name(_));
    let is_revisited = node.revisits >= REVISITED && node.kinds.is_within(Kinds::PARENTS);
    let pays =
        (count > 0 || is_revisited) && node.domain.is_some() && are_costly(&steps[count..], reads_values);
    (pays && !steps[..count].iter().any(may_be_leaf)).then_some(count)
}

/// The steps of a path that starts at the context node.
pub(super) fn relative_steps(nodes: &Nodes) -> Option<&[Step]> {
    match nodes {
        Nodes::Path { start, steps } if **start == Nodes::Context => Some(steps),
        _ => None,
    }
}

pub(super) fn relative(steps: &[Step]) -> Nodes {
    if steps.is_empty() {
        Nodes::Context
    } else {
        Nodes::Path { start: Nodes::Context.into(), steps: steps.to_vec() }
    }
}

impl Translator<'_> {
    pub(super) fn anchored(&mut self, nodes: &Nodes, focus: &Focus, reads_values: bool) -> Option<Anchored> {
        let (count, node) = (steps_to_anchor(nodes, focus, reads_values)?, focus.node.as_ref()?);
        if nodes.needs().is_same_in_document() {
            let anchors = self.domain(&Domain::roots(node.domain.as_ref()));
            let (key, anchor_key) = (node.doc.clone(), anchors.node.doc.clone());
            return Some(Anchored { key, by_document: true, anchors, anchor_key, rest: nodes.clone() });
        }
        let (up, rest) = relative_steps(nodes).unwrap_or_default().split_at(count);
        let next = |domain: Option<Domain>, step: &Step| {
            let kinds = if step.test == NodeTest::Any { Kinds::PARENTS } else { Kinds::ELEMENT };
            Domain::after(domain.as_ref(), step, kinds)
        };
        let anchors = self.domain(&up.iter().fold(node.domain.clone(), next)?);
        let key = if up.is_empty() {
            node.order.clone()
        } else if up == [Step::new(Axis::Parent, NodeTest::Any)] {
            node.parent.clone()
        } else {
            let anchor = self.steps(Set::outer(node), up);
            Expr::subquery(orders(anchor))
        };
        let anchor_key = anchors.node.order.clone();
        Some(Anchored { key, by_document: false, anchors, anchor_key, rest: relative(rest) })
    }

    /// One value of a node-set, which `summary` makes. `empty` is that value for no nodes.
    pub(super) fn summarize(
        &mut self,
        nodes: &Nodes,
        focus: &Focus,
        (reads_values, of, empty): (bool, Type, Expr),
        summary: impl FnOnce(&mut Self, &Nodes, &Focus) -> Expr,
    ) -> Expr {
        let Some(Anchored { key, by_document, anchors, anchor_key, rest }) =
            self.anchored(nodes, focus, reads_values)
        else {
            return summary(self, nodes, focus);
        };
        let value = summary(self, &rest, &Focus::on(&anchors.node));
        let table = anchors.select(vec![Column::new("id", anchor_key), Column::new("value", value)]);
        if by_document {
            return self.look_up(key, "per_document", table, of);
        }
        self.bind([key], |this, [key]| {
            let found = this.look_up(key.clone(), "per_ancestor", table, of);
            form("CASE WHEN {0} IS NULL THEN {1} ELSE {2} END", [key, empty, found])
        })
    }

    /// The `value` of the row of `table` with this `id`, or NULL. The table is made once.
    pub(super) fn look_up(&mut self, id: Expr, stem: &str, table: Select, of: Type) -> Expr {
        let alias = self.names.fresh(stem);
        let column = |name| Expr::column(&alias, name);
        if self.is_postgres() {
            // PostgreSQL cannot index a derived table, but it searches a jsonb object by halving.
            let map = form("jsonb_object_agg({0}, CAST({1} AS text))", [column("id"), column("value")]);
            let from = vec![Join::derived(Placement::Materialized, table, &alias)];
            let map = Expr::subquery(Select::new(vec![Column::unnamed(map)], from, Vec::new()));
            return self.cast(form("({0} ->> CAST({1} AS text))", [map, id]), of);
        }
        // SQLite indexes the table by itself if it expects many rows and many searches, and it
        // expects 25 rows of any json_each. The two sides must not differ in affinity.
        let mut many = |array| Join::new(Source::Function(word(array)), &self.names.fresh("many"));
        let no_rows =
            Select::new(vec![Column::unnamed(word("NULL, NULL"))], vec![many("json_each('[]')")], Vec::new());
        let table = Query::compound(Compound::UnionAll, vec![table, no_rows]);
        let from = vec![many("json_each('[0]')"), Join::derived(Placement::Materialized, table, &alias)];
        let filter = vec![column("id").equals(self.unindexed(id))];
        Expr::subquery(Select::new(vec![Column::unnamed(column("value"))], from, filter))
    }

    /// Whether `value` is in the one column of `table`, which is made once.
    pub(super) fn is_among(&mut self, value: Expr, stem: &str, table: Select) -> Expr {
        let alias = self.names.fresh(stem);
        let from = vec![Join::derived(Placement::Named, table, &alias)];
        let rows = Expr::subquery(Select::new(vec![Column::unnamed(word("*"))], from, Vec::new()));
        if self.is_postgres() {
            // PostgreSQL hashes a subquery only if it expects few rows, as it does of unnest. The
            // test for truth keeps it from planning a join instead.
            phrase("({0} IN (SELECT unnest(ARRAY{1}))) IS TRUE", [value, rows])
        } else {
            self.unindexed(value).compare("IN", rows)
        }
    }

    /// The same for a pair, and a table of two columns.
    pub(super) fn is_pair_among(&mut self, pair: [Expr; 2], mut table: Select, of: Type) -> Expr {
        if self.is_postgres() {
            let columns: Vec<_> = table.columns.drain(..).map(|column| column.expr).collect();
            table
                .columns
                .extend(columns.try_into().map(|pair| Column::new("pair", self.pair_as_text(pair, of))));
            return self.is_among(self.pair_as_text(pair, of), "pairs", table);
        }
        let alias = self.names.fresh("pairs");
        let from = vec![Join::derived(Placement::Named, table, &alias)];
        let rows = Expr::subquery(Select::new(vec![Column::unnamed(word("*"))], from, Vec::new()));
        let [key, value] = pair;
        // Where NULL must be told from false, SQLite scans the whole table after each miss.
        form("CASE WHEN (+{0}, +{1}) IN {2} THEN 1 ELSE 0 END", [key, value, rows])
    }

    /// Equal for equal pairs of a number and a value. Adding 0 makes the two zeros one.
    pub(super) fn pair_as_text(&self, [key, value]: [Expr; 2], of: Type) -> Expr {
        let value = if of == Type::Text { value } else { form("({0} + 0)", [self.cast(value, Type::Real)]) };
        form("({0} || ' ' || {1})", [key, value])
    }

    /// `EXISTS`, kept as a search for each row: as a join it could be planned badly. Newer versions
    /// of SQLite make a join of one that has no `LIMIT`, and then prefer an automatic index to its range.
    pub(super) fn any_row(&self, rows: Select) -> Expr {
        let (limit, fenced) = self.pick((Some(1), false), (None, true));
        form("EXISTS {0}", [Expr::subquery(Query { limit, fenced, ..rows.into() })])
    }

    /// Joins each row of the set with the string values of `nodes` from that row's node.
    pub(super) fn join_values(&mut self, set: &mut Set, nodes: &Nodes) -> Expr {
        let found = self.nodes(nodes, &Focus::on(&set.node));
        let found = self.distinct(found);
        let value = self.string_value(&found.node);
        let is_plain = |join: &Join| matches!(join.source, Source::Table(_));
        if found.from.iter().all(is_plain) {
            set.from.extend(found.from);
            set.filter.extend(found.filter);
            return value;
        }
        self.join_each(&mut set.from, found.select_one(value).into())
    }
}
