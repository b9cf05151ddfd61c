//! Moves derived tables into `WITH` clauses, so that a statement reads from top to bottom and
//! stays within SQLite's parser stack of 100 entries.

use std::collections::BTreeSet;
use std::mem;

use super::{Column, Common, Expr, Join, Name, Names, Placement, Query, Select, Source, word};
use crate::xpath::with_stack;

/// Lifts every derived table that has a name: to the head of the statement if it stands alone,
/// else to the head of the subquery that it is part of.
///
/// A subquery that nests deeper than `most_nesting` moves to the head of the statement even if it
/// reads the tables around it. That is for SQLite alone, which resolves the names in a common table
/// expression at the place where it is used.
pub(crate) fn lift(query: &mut Query, names: &mut Names, most_nesting: usize) -> Shape {
    let mut lifter = Lifter { head: Scope::default(), names, most_nesting };
    let mut shape = lifter.scope(query);
    lifter.head.with.append(&mut query.with);
    query.with = lifter.head.with;
    shape.nesting = lifter.head.nesting.max(shape.nesting);
    shape
}

struct Lifter<'a> {
    head: Scope,
    names: &'a mut Names,
    most_nesting: usize,
}

#[derive(Default)]
pub(crate) struct Shape {
    /// The aliases that it reads and does not define.
    free: BTreeSet<Name>,
    /// About how much of SQLite's parser stack it takes.
    pub nesting: usize,
    /// The length of the longest chain of queries that read one another.
    pub links: usize,
}

impl Shape {
    fn include(&mut self, mut part: Self, nesting_around: usize) {
        self.free.append(&mut part.free);
        self.nesting = self.nesting.max(nesting_around + part.nesting);
        self.links = self.links.max(part.links);
    }
}

/// The `WITH` clause of the subquery being visited.
#[derive(Default)]
struct Scope {
    with: Vec<Common>,
    nesting: usize,
}

// What SQLite's parser holds on its stack on the way to each place.
const IN_CLAUSE: usize = 8;
const IN_ON: usize = 13;
const IN_WITH: usize = 8;

impl Lifter<'_> {
    fn scope(&mut self, query: &mut Query) -> Shape {
        let mut scope = Scope::default();
        let mut shape = self.query(query, &mut scope);
        query.with = scope.with;
        shape.nesting = shape.nesting.max(scope.nesting);
        shape
    }

    fn query(&mut self, query: &mut Query, scope: &mut Scope) -> Shape {
        with_stack(|| {
            let mut whole = Shape::default();
            for select in &mut query.selects {
                let mut shape = Shape::default();
                for join in &mut select.from {
                    shape.include(self.source(join, scope), IN_CLAUSE);
                    join.on.iter_mut().for_each(|expr| shape.include(self.expr(expr), IN_ON));
                }
                select.exprs_mut().for_each(|expr| shape.include(self.expr(expr), IN_CLAUSE));
                query.order_by.iter_mut().for_each(|key| shape.include(self.expr(&mut key.expr), IN_ON));
                for join in &select.from {
                    shape.free.remove(&join.alias);
                }
                whole.include(shape, 0);
            }
            whole.links += 1;
            whole
        })
    }

    fn source(&mut self, join: &mut Join, scope: &mut Scope) -> Shape {
        let (placement, query) = match &mut join.source {
            Source::Table(_) | Source::Common(_) => return Shape::default(),
            Source::Function(call) => return self.expr(call),
            Source::Derived(Placement::Lateral, query) => return self.scope(query),
            Source::Derived(placement, query) => (*placement, query),
        };
        let mut shape = self.query(query, scope);
        if placement == Placement::Inline && shape.nesting <= self.most_nesting {
            return shape;
        }
        let common = Common { name: join.alias.clone(), placement, query: mem::take(query) };
        join.source = Source::Common(join.alias.clone());
        let scope = if shape.free.is_empty() { &mut self.head } else { scope };
        scope.with.push(common);
        scope.nesting = scope.nesting.max(IN_WITH + shape.nesting);
        shape.nesting = 0;
        shape
    }

    fn expr(&mut self, expr: &mut Expr) -> Shape {
        let (nesting, around) = expr.own_nesting();
        let mut shape = Shape { nesting, ..Shape::default() };
        match expr {
            Expr::Column(alias, _) => {
                shape.free.insert(alias.clone());
            }
            Expr::Subquery(query) => {
                shape = self.scope(query);
                if shape.nesting > self.most_nesting {
                    self.move_to_head(query);
                    shape.nesting = IN_ON;
                }
            }
            _ => {
                for (operand, around) in expr.operands_mut().iter_mut().zip(around) {
                    shape.include(self.expr(operand), around);
                }
            }
        }
        shape
    }

    fn move_to_head(&mut self, query: &mut Query) {
        let name = self.names.fresh("part");
        let from = vec![Join::new(Source::Common(name.clone()), &name)];
        let stand_in = Select::new(vec![Column::unnamed(word("*"))], from, Vec::new());
        self.head.with.push(Common {
            name,
            placement: Placement::Named,
            query: mem::replace(query, stand_in.into()),
        });
    }
}
