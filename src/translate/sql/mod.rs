//! SQL as a tree, and the passes that turn the tree into text.
//!
//! The translator nests queries freely. [`prune`] then drops the columns that nothing reads,
//! [`lift`] moves nested queries into `WITH` clauses, and [`print`] writes the dialect.

mod expr;
pub(super) mod lift;
pub(super) mod print;
pub(super) mod prune;
mod quote;

use std::collections::HashSet;
use std::rc::Rc;

pub(super) use expr::{Expr, Operator, form, phrase, word};

/// An identifier of our own making, never the user's.
pub(super) type Name = Rc<str>;

/// The one column that needs quotes.
pub(super) const ORDER: &str = "\"order\"";

/// Hands out aliases that are unique in the statement, and that hide none of the user's names.
#[derive(Default)]
pub(super) struct Names {
    count: usize,
    users: HashSet<String>,
}

impl Names {
    /// Names that avoid every word of the user's SQL.
    pub(super) fn avoiding(sql: &str) -> Self {
        let words = sql.split(|character: char| !character.is_alphanumeric() && character != '_');
        Self { count: 0, users: words.map(str::to_ascii_lowercase).collect() }
    }

    pub(super) fn fresh(&mut self, stem: &str) -> Name {
        loop {
            self.count += 1;
            let name = format!("{stem}{}", self.count);
            if !self.users.contains(&name) {
                return name.into();
            }
        }
    }
}

/// One `SELECT`, or several with an operator between them.
#[derive(Clone, Debug, Default)]
pub(super) struct Query {
    /// Filled by [`lift`].
    pub with: Vec<Common>,
    pub selects: Vec<Select>,
    pub compound: Compound,
    pub order_by: Vec<SortKey>,
    pub limit: Option<u64>,
    pub offset: u64,
    /// The database must not merge this query into the one around it, which would evaluate a
    /// column once for each use, or put more than 64 tables in one join.
    pub fenced: bool,
    /// For a query that only gives names to values, how many such queries it stacks.
    pub bindings: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Compound {
    #[default]
    UnionAll,
    Union,
    Intersect,
}

#[derive(Clone, Debug)]
pub(super) struct SortKey {
    pub expr: Expr,
    pub descending: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Select {
    pub distinct: bool,
    pub columns: Vec<Column>,
    /// The tables in the order of the loops, outermost first.
    pub from: Vec<Join>,
    pub filter: Vec<Expr>,
    pub group_by: Vec<Expr>,
}

#[derive(Clone, Debug)]
pub(super) struct Column {
    pub expr: Expr,
    pub name: Option<Name>,
    /// Dropped if the query around does not read it.
    pub optional: bool,
}

/// A table that is searched once for each row of the tables before it.
#[derive(Clone, Debug)]
pub(super) struct Join {
    pub source: Source,
    pub alias: Name,
    pub on: Vec<Expr>,
    pub left: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Source {
    Table(&'static str),
    /// A table-valued function, with the one column `value`.
    Function(Expr),
    Derived(Placement, Box<Query>),
    /// An entry of a `WITH` clause.
    Common(Name),
}

/// Where a derived table is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Placement {
    Inline,
    /// Inline, and it may read the tables before it. PostgreSQL only.
    Lateral,
    /// In a `WITH` clause, as are the two below.
    Named,
    Materialized,
    Recursive,
}

#[derive(Clone, Debug)]
pub(super) struct Common {
    pub name: Name,
    pub placement: Placement,
    pub query: Query,
}

impl Column {
    pub(super) fn unnamed(expr: Expr) -> Self {
        Self { expr, name: None, optional: false }
    }

    pub(super) fn new(name: &str, expr: Expr) -> Self {
        Self { expr, name: Some(name.into()), optional: false }
    }

    pub(super) fn optional(name: &str, expr: Expr) -> Self {
        Self { optional: true, ..Self::new(name, expr) }
    }
}

impl Join {
    pub(super) fn new(source: Source, alias: &Name) -> Self {
        Self { source, alias: alias.clone(), on: Vec::new(), left: false }
    }

    pub(super) fn table(table: &'static str, alias: &Name, on: Vec<Expr>) -> Self {
        Self { on, ..Self::new(Source::Table(table), alias) }
    }

    pub(super) fn derived(placement: Placement, query: impl Into<Query>, alias: &Name) -> Self {
        Self::new(Source::Derived(placement, Box::new(query.into())), alias)
    }
}

impl Select {
    pub(super) fn new(columns: Vec<Column>, from: Vec<Join>, filter: Vec<Expr>) -> Self {
        Self { columns, from, filter, ..Self::default() }
    }

    /// Every expression of this level but those in `FROM`.
    fn exprs_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let columns = self.columns.iter_mut().map(|column| &mut column.expr);
        columns.chain(&mut self.filter).chain(&mut self.group_by)
    }
}

impl From<Select> for Query {
    fn from(select: Select) -> Self {
        Self { selects: vec![select], ..Self::default() }
    }
}

impl Query {
    /// SQLite takes 500 terms in one compound.
    pub(super) const MOST_TERMS: usize = 400;

    pub(super) fn compound(compound: Compound, selects: Vec<Select>) -> Self {
        Self { selects, compound, ..Self::default() }
    }

    pub(super) fn fenced(query: impl Into<Self>) -> Self {
        Self { fenced: true, ..query.into() }
    }
}
