//! Moves derived tables into `WITH` clauses, so that a statement reads from top to bottom and
//! stays within SQLite's parser stack of 100 entries.

use std::collections::BTreeSet;
use std::mem;

use super::{Aliases, Cte, Expr, FromItem, Ident, Join, Placement, Select, SqlQuery, word};
use crate::xpath::with_stack;

/// Turns every derived table that is placed as a CTE into one. An uncorrelated table goes to the
/// head of the statement, and a correlated one to the head of the subquery that it is part of.
///
/// A subquery that nests deeper than `most_nesting` moves to the head of the statement even if it
/// reads the tables around it. That works only in a database that, like SQLite, resolves the names
/// in a CTE at the place where it is used. For any other, pass `usize::MAX`.
pub(crate) fn lift(query: &mut SqlQuery, aliases: &mut Aliases, most_nesting: usize) -> Footprint {
    let mut lifter = Lifter { head: Scope::default(), aliases, most_nesting };
    let mut footprint = lifter.scope(query);
    lifter.head.with.append(&mut query.with);
    query.with = lifter.head.with;
    footprint.nesting = lifter.head.nesting.max(footprint.nesting);
    footprint
}

struct Lifter<'a> {
    head: Scope,
    aliases: &'a mut Aliases,
    most_nesting: usize,
}

/// What a piece of SQL asks of the query around it, and of the database.
#[derive(Default)]
pub(crate) struct Footprint {
    /// The aliases that it reads and does not define.
    free: BTreeSet<Ident>,
    /// About how much of SQLite's parser stack it takes.
    pub nesting: usize,
    /// The length of the longest chain of queries that read one another.
    pub links: usize,
}

impl Footprint {
    fn include(&mut self, mut part: Self, nesting_around: usize) {
        self.free.append(&mut part.free);
        self.nesting = self.nesting.max(nesting_around + part.nesting);
        self.links = self.links.max(part.links);
    }
}

/// The `WITH` clause of the subquery being visited.
#[derive(Default)]
struct Scope {
    with: Vec<Cte>,
    nesting: usize,
}

// The nesting that a query adds around a clause, a join condition or sort key, and a CTE.
const IN_CLAUSE: usize = 8;
const IN_ON: usize = 13;
const IN_WITH: usize = 8;

impl Lifter<'_> {
    fn scope(&mut self, query: &mut SqlQuery) -> Footprint {
        let mut scope = Scope::default();
        let mut footprint = self.query(query, &mut scope);
        query.with = scope.with;
        footprint.nesting = footprint.nesting.max(scope.nesting);
        footprint
    }

    fn query(&mut self, query: &mut SqlQuery, scope: &mut Scope) -> Footprint {
        with_stack(|| {
            let mut whole = Footprint::default();
            for select in &mut query.selects {
                let mut footprint = Footprint::default();
                for join in &mut select.from {
                    footprint.include(self.source(join, scope), IN_CLAUSE);
                    join.on.iter_mut().for_each(|expr| footprint.include(self.expr(expr), IN_ON));
                }
                select.exprs_mut().for_each(|expr| footprint.include(self.expr(expr), IN_CLAUSE));
                query.order_by.iter_mut().for_each(|key| footprint.include(self.expr(&mut key.expr), IN_ON));
                for join in &select.from {
                    footprint.free.remove(&join.alias);
                }
                whole.include(footprint, 0);
            }
            whole.links += 1;
            whole
        })
    }

    fn source(&mut self, join: &mut Join, scope: &mut Scope) -> Footprint {
        let (placement, query) = match &mut join.source {
            FromItem::Table(_) | FromItem::Cte(_) => return Footprint::default(),
            FromItem::Function(call) => return self.expr(call),
            FromItem::Derived(Placement::Lateral, query) => return self.scope(query),
            FromItem::Derived(placement, query) => (*placement, query),
        };
        let mut footprint = self.query(query, scope);
        if placement == Placement::Inline && footprint.nesting <= self.most_nesting {
            return footprint;
        }
        let cte = Cte { name: join.alias.clone(), placement, query: mem::take(query) };
        join.source = FromItem::Cte(join.alias.clone());
        let scope = if footprint.free.is_empty() { &mut self.head } else { scope };
        scope.with.push(cte);
        scope.nesting = scope.nesting.max(IN_WITH + footprint.nesting);
        footprint.nesting = 0;
        footprint
    }

    fn expr(&mut self, expr: &mut Expr) -> Footprint {
        let (nesting, around) = expr.own_nesting();
        let mut footprint = Footprint { nesting, ..Footprint::default() };
        match expr {
            Expr::Column(alias, _) => {
                footprint.free.insert(alias.clone());
            }
            Expr::Subquery(query) => {
                footprint = self.scope(query);
                if footprint.nesting > self.most_nesting {
                    self.move_to_head(query);
                    footprint.nesting = IN_ON;
                }
            }
            _ => {
                for (operand, around) in expr.operands_mut().iter_mut().zip(around) {
                    footprint.include(self.expr(operand), around);
                }
            }
        }
        footprint
    }

    /// Makes a CTE of the subquery, and leaves `SELECT * FROM` that CTE in its place.
    fn move_to_head(&mut self, query: &mut SqlQuery) {
        let name = self.aliases.fresh("part");
        let query = mem::replace(query, Select::one(word("*"), vec![Join::cte(&name)]).into());
        self.head.with.push(Cte { name, placement: Placement::Named, query });
    }
}
