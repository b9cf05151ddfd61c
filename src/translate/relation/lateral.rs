//! A lateral join: a subquery that yields nodes is evaluated for each node of a set. It serves where
//! a step cannot be one more table of the same join, as with a `LIMIT` for each context node.

use super::{SqlNode, SqlNodes};
use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::sql::{Expr, Join, Placement, SqlQuery, form};

/// The left side of the join. It is `None` if that is one outer node, which needs no join.
pub(crate) struct Lateral(Option<SqlNodes>);

impl Lateral {
    /// Also returns one node of the set, from which the caller builds the subquery for [`Self::finish`].
    pub(crate) fn begin(sql: &mut Builder, set: SqlNodes) -> (Self, SqlNodes) {
        if set.is_outer() {
            return (Self(None), set);
        }
        let set = if set.from.is_empty() { set.fenced(sql) } else { set };
        let each = SqlNodes::outer(&set.node);
        (Self(Some(set)), each)
    }

    /// The nodes that `inner` yields, over all nodes of the set. In a dialect without `LATERAL`, the
    /// subquery yields only their numbers, and their rows are fetched again.
    pub(crate) fn finish(self, sql: &mut Builder, mut inner: SqlNodes) -> SqlNodes {
        let Some(mut set) = self.0 else { return inner };
        let (context, kinds, domain) = (set.node.clone(), inner.node.kinds, inner.node.domain.clone());
        (set.distinct, set.flat) = (set.single && inner.distinct, set.single && inner.flat);
        set.single &= inner.single;
        if sql.dialect.has_lateral {
            let alias = sql.alias("each");
            let join = Join::derived(Placement::Lateral, SqlQuery::fenced(inner.take_rows()), &alias);
            set.join(join, SqlNode::of_alias(sql, &alias, kinds));
        } else if kinds.meets(Kinds::NAMESPACE) {
            // A namespace node has no number of its own. The only one that the subquery can yield is
            // the context node itself, so -1 stands for that.
            let SqlNode { prefix, order, .. } = inner.node.clone();
            let code = form("CASE WHEN {0} IS NULL THEN {1} ELSE -1 END", [prefix, order]);
            let code = sql.join_each(&mut set.from, inner.select_one(code).into());
            let order = form("CASE WHEN {0} < 0 THEN {1} ELSE {0} END", [code.clone(), context.order]);
            let prefix = form("CASE WHEN {0} < 0 THEN {1} END", [code, context.prefix]);
            set = set.go_to(sql, order, kinds).or_namespace(prefix);
        } else {
            let (single, orders) = (inner.single, inner.orders());
            let order = if single { Expr::subquery(orders) } else { sql.join_each(&mut set.from, orders) };
            set = set.go_to(sql, order, kinds);
        }
        (set.node.domain, set.node.revisits) = (domain, context.revisits);
        set
    }
}
