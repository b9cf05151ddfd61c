//! A sequence under construction: a join with a row for each item, and the keys that put those rows in order.
//!
//! A loop is a join of its input with its body. Where the body cannot be more tables of the same join, it is a
//! `LATERAL` subquery or, without those, is *packed* into an array that a table-valued function unpacks.

use std::mem::take;

use super::positions::document_order;
use super::set::{MOST_TABLES, grouped, path_if_element};
use super::{Domain, SqlNode, SqlNodes};
use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::sql::*;

#[derive(Clone)]
pub(crate) enum Item {
    Node(Box<SqlNode>),
    /// Text, or a real.
    Value(Expr, SqlType),
}

pub(crate) struct SqlItems {
    pub from: Vec<Join>,
    pub filter: Vec<Expr>,
    pub item: Item,
    pub order: Vec<SortKey>,
    /// There is at most one row.
    pub single: bool,
    /// No node comes in two rows.
    pub distinct: bool,
}

pub(crate) fn ascending(expr: Expr) -> SortKey {
    SortKey { expr, descending: false }
}

impl Item {
    /// An item that can stand for any of these, of which there is at least one. Only its type means anything.
    pub(crate) fn either<'a>(mut items: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let nodes =
            items.clone().filter_map(|item| if let Self::Node(node) = item { Some(node) } else { None });
        match items.next().cloned() {
            Some(Self::Node(mut first)) => {
                first.kinds = nodes.clone().fold(first.kinds, |kinds, node| kinds | node.kinds);
                first.domain = Domain::either(nodes.map(|node| (node.domain.as_ref(), node.kinds)));
                Self::Node(first)
            }
            first => first.unwrap_or_else(|| unreachable!("there is an item")),
        }
    }

    /// Its columns in a derived table of items such as `like`.
    fn columns(self, like: &Self) -> Vec<SelectItem> {
        match (self, like) {
            // Duplicates are found by all columns, so each must be the same however the node was reached.
            (Self::Node(node), Self::Node(like)) => {
                SqlNode { path: path_if_element(&node), ..*node }.columns(like.kinds)
            }
            (item, _) => items([("value", item.value())]),
        }
    }

    /// An item of the same type, in a row of such a table.
    fn in_table(&self, sql: &Builder, alias: &Ident) -> Self {
        match self {
            Self::Node(node) => Self::Node(
                SqlNode { domain: node.domain.clone(), ..SqlNode::of_alias(sql, alias, node.kinds) }.into(),
            ),
            Self::Value(_, of) => Self::Value(column(alias, "value"), *of),
        }
    }

    /// The value, or for a node the JSON array of its columns.
    pub(crate) fn encoded(self, sql: &Builder) -> Expr {
        let Self::Node(node) = self else { return self.value() };
        let path = path_if_element(&node);
        let SqlNode { doc, order, maxorder, parent, name, kind, prefix, .. } = *node;
        form(sql.dialect.pack_node, [doc, order, maxorder, parent, path, name, kind, prefix])
    }

    fn decoded(&self, sql: &Builder, element: Expr) -> Self {
        let node = match self {
            Self::Node(node) => node,
            Self::Value(_, SqlType::Real) => {
                return Self::Value(form(sql.dialect.unpack_real, [element]), SqlType::Real);
            }
            Self::Value(_, of) => return Self::Value(element, *of),
        };
        let field = |index| form("({0} ->> {1})", [element.clone(), Expr::Integer(index)]);
        let [doc, order, maxorder, parent, path, name, kind] =
            [0, 1, 2, 3, 4, 5, 6].map(|index| sql.cast(field(index), SqlType::Integer));
        let prefix = if node.kinds.meets(Kinds::NAMESPACE) { field(7) } else { sql.null(SqlType::Text) };
        let (kinds, domain) = (node.kinds, node.domain.clone());
        let (parentmax, value, revisits) = (None, None, 0);
        Self::Node(
            SqlNode {
                kinds,
                doc,
                order,
                maxorder,
                parent,
                path,
                name,
                kind,
                prefix,
                parentmax,
                value,
                domain,
                revisits,
            }
            .into(),
        )
    }

    pub(crate) fn value(self) -> Expr {
        if let Self::Value(value, _) = self { value } else { unreachable!("the plan is for values") }
    }

    pub(crate) fn node(&self) -> &SqlNode {
        if let Self::Node(node) = self { node } else { unreachable!("the plan is for nodes") }
    }
}

impl SqlItems {
    /// One item, with no table.
    pub(crate) fn one(item: Item) -> Self {
        Self { single: true, distinct: true, ..Self::of(Vec::new(), item, Vec::new()) }
    }

    pub(crate) fn of(from: Vec<Join>, item: Item, order: Vec<SortKey>) -> Self {
        Self { from, filter: Vec::new(), item, order, single: false, distinct: false }
    }

    pub(crate) fn of_nodes(sql: &mut Builder, set: SqlNodes) -> Self {
        let set = set.deduplicated(sql);
        let order = if set.single { Vec::new() } else { document_order(sql, &set, false) };
        let SqlNodes { from, filter, node, single, .. } = set;
        Self { from, filter, item: Item::Node(node.into()), order, single, distinct: true }
    }

    pub(crate) fn into_nodes(self, correlated: bool) -> SqlNodes {
        let Self { from, filter, item, single, distinct, .. } = self;
        SqlNodes {
            filter,
            single,
            flat: single,
            distinct,
            correlated,
            ..SqlNodes::of(from, item.node().clone())
        }
    }

    /// Whether it is one item that needs no table.
    pub(crate) fn is_bare(&self) -> bool {
        self.from.is_empty() && self.filter.is_empty()
    }

    /// Moves the join into a query with no columns yet.
    pub(crate) fn take_rows(&mut self) -> Select {
        Select { filter: grouped(take(&mut self.filter)), ..Select::new(Vec::new(), take(&mut self.from)) }
    }

    /// The same items from a derived table, so that each is computed once, and after all the conditions.
    pub(crate) fn fenced(self, sql: &mut Builder) -> Self {
        self.derived(sql, Placement::Named, Vec::new())
    }

    /// The same with more columns, which the caller reads from the one table of the result.
    fn derived(mut self, sql: &mut Builder, placement: Placement, more: Vec<SelectItem>) -> Self {
        let (alias, mut rows) = (sql.alias("sequence"), self.take_rows());
        let item = self.item.in_table(sql, &alias);
        rows.columns = [self.item.columns(&item), more].concat();
        for (index, key) in self.order.iter_mut().enumerate() {
            let name = format!("key{index}");
            rows.columns
                .push(SelectItem::optional(&name, std::mem::replace(&mut key.expr, column(&alias, &name))));
        }
        Self { from: vec![Join::derived(placement, SqlQuery::fenced(rows), &alias)], item, ..self }
    }

    /// The same items with one key, which is their position, and also that and their number.
    pub(crate) fn numbered(self, sql: &mut Builder) -> (Self, [Expr; 2]) {
        if self.single {
            return (self, [1, 1].map(Expr::Integer));
        }
        let mut own = self.fenced(sql);
        let keys = take(&mut own.order)
            .into_iter()
            .map(|key| form(if key.descending { "{0} DESC" } else { "{0}" }, [key.expr]));
        let over = keys
            .reduce(|first, next| form("{0}, {1}", [first, next]))
            .map_or(word(""), |keys| form("ORDER BY {0}", [keys]));
        let place = SelectItem::optional("place", form("row_number() OVER ({0})", [over]));
        let numbered = own.derived(
            sql,
            Placement::Named,
            vec![place, SelectItem::optional("size", word("count(*) OVER ()"))],
        );
        let [place, size] = ["place", "size"].map(|name| column(&numbered.from[0].alias, name));
        (Self { order: vec![ascending(place.clone())], ..numbered }, [place, size])
    }

    /// A query with one column, which is what `show` makes of each item, in order.
    pub(crate) fn sorted(self, sql: &mut Builder, show: impl FnOnce(&mut Builder, Item) -> Expr) -> SqlQuery {
        // The keys must be the query's own columns, not those of a query around it.
        let mut own = if self.order.is_empty() { self } else { self.fenced(sql) };
        let rows = own.take_rows();
        let columns = Select::one(show(sql, own.item), Vec::new()).columns;
        SqlQuery { order_by: own.order, ..Select { columns, ..rows }.into() }
    }

    /// The items as an array.
    pub(crate) fn packed(self, sql: &mut Builder) -> Expr {
        let is_real = matches!(self.item, Item::Value(_, SqlType::Real));
        let rows = self.sorted(sql, |sql, item| item.encoded(sql));
        sql.aggregate(rows, |sql, element| {
            form(sql.dialect.pack, [if is_real { form(sql.dialect.pack_real, [element]) } else { element }])
        })
    }

    /// The items of an array, which are of the type of `like`. NULL has none.
    pub(crate) fn unpacked(sql: &mut Builder, array: Expr, like: &Item) -> Self {
        let alias = sql.alias("each");
        let from = vec![Join::new(FromItem::Function(form(sql.dialect.unpack, [array])), &alias)];
        let order = vec![ascending(column(&alias, sql.dialect.unpacked_index))];
        Self::of(from, like.decoded(sql, column(&alias, "value")), order)
    }

    /// For each of these items, the items of `body`, which may read this join's tables.
    pub(crate) fn join(mut self, sql: &mut Builder, mut body: Self) -> Self {
        let can_follow = |join: &Join| {
            !matches!(
                join.source,
                FromItem::Derived(Placement::Inline | Placement::Named | Placement::Recursive, _)
            )
        };
        let fits = body.from.iter().all(can_follow) && self.from.len() + body.from.len() <= MOST_TABLES;
        if !self.from.is_empty() && !body.from.is_empty() && !fits {
            body = if sql.dialect.has_lateral {
                body.derived(sql, Placement::Lateral, Vec::new())
            } else {
                let (like, single, distinct) = (body.item.clone(), body.single, body.distinct);
                let array = body.packed(sql);
                Self { single, distinct, ..Self::unpacked(sql, array, &like) }
            };
        }
        if !self.from.is_empty() && !body.from.is_empty() {
            // See `SqlNodes::sortable_order`.
            for key in self.order.iter_mut().chain(&mut body.order).filter(|key| key.expr.is_simple()) {
                key.expr = sql.unindexed(key.expr.clone());
            }
        }
        Self {
            from: [self.from, body.from].concat(),
            filter: [self.filter, body.filter].concat(),
            item: body.item,
            order: [self.order, body.order].concat(),
            single: self.single && body.single,
            distinct: self.single && body.distinct,
        }
    }

    /// The items of one part after another, of which there is at least one.
    pub(crate) fn concatenated(sql: &mut Builder, mut parts: Vec<Self>) -> Self {
        while parts.len() > SqlQuery::MOST_TERMS {
            let (mut rest, mut groups) = (parts.into_iter().peekable(), Vec::new());
            while rest.peek().is_some() {
                groups.push(Self::concatenated(sql, rest.by_ref().take(SqlQuery::MOST_TERMS).collect()));
            }
            parts = groups;
        }
        let like = Item::either(parts.iter().map(|part| &part.item));
        let rows = |(part, index): (Self, i64)| {
            let (mut part, [place, _]) = part.numbered(sql);
            let keys = vec![
                SelectItem::optional("part", Expr::Integer(index)),
                SelectItem::optional("place", place),
            ];
            let rows = part.take_rows();
            Select { columns: [part.item.columns(&like), keys].concat(), ..rows }
        };
        let union = SqlQuery::compound(Compound::UnionAll, parts.into_iter().zip(1..).map(rows).collect());
        let alias = sql.alias("parts");
        let order = ["part", "place"].map(|name| ascending(column(&alias, name))).into();
        Self::of(vec![Join::named(SqlQuery::fenced(union), &alias)], like.in_table(sql, &alias), order)
    }

    /// The first of the values that have each `key`, which is the value itself if there is none.
    pub(crate) fn distinct_values(
        self,
        sql: &mut Builder,
        key: Option<fn(&mut Builder, Expr) -> Expr>,
    ) -> Self {
        let (mut numbered, [place, _]) = self.numbered(sql);
        if numbered.single {
            return numbered;
        }
        let value = numbered.item.clone().value();
        let Some(key) = key else {
            let (alias, columns) =
                (sql.alias("kept"), items([("value", value.clone()), ("place", form("min({0})", [place]))]));
            let groups = Select { columns, group_by: vec![value], ..numbered.take_rows() };
            let order = vec![ascending(column(&alias, "place"))];
            return Self::of(vec![Join::named(groups, &alias)], numbered.item.in_table(sql, &alias), order);
        };
        let rank = form("row_number() OVER (PARTITION BY {0} ORDER BY {1})", [key(sql, value), place]);
        let mut ranked = numbered.derived(sql, Placement::Named, items([("nth", rank)]));
        ranked.filter.push(column(&ranked.from[0].alias, "nth").equals(Expr::Integer(1)));
        ranked
    }
}
