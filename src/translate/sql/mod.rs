//! SQL as a tree, and the passes that turn the tree into text. Nothing here knows about XPath.
//!
//! # Terms
//!
//! - A *template* is fixed SQL with numbered holes, such as `coalesce({0}, {1})`. [`form`] fills one
//!   that can be an operand as it is, and [`phrase`] one that may need brackets. A [`word`] has no holes.
//! - A *derived table* is a query in `FROM`. Its [`Placement`] says whether it is printed there, or
//!   as a common table expression (CTE) in a `WITH` clause.
//! - A *fenced* query is an optimisation fence: the database may not merge it into the query around it.
//! - An *optional* column is printed only if another query reads it.
//! - *Nesting* is an estimate of how many entries a piece of SQL takes on SQLite's parser stack.
//!
//! # An example
//!
//! `//a[b]/c` arrives as one [`Select`] with two [`Join`]s, for `a` and `c`. Its filter holds an
//! [`Expr::Subquery`] for `b`, and the three names are [`Expr::Data`].
//!
//! 1. [`prune`] drops the optional columns that nothing reads. There are none here. In
//!    `(//a[b]/c)[1]` the join becomes a derived table that offers every column of a node, and only
//!    those that the result needs are kept.
//! 2. [`lift`] moves that derived table into a `WITH` clause, so the statement reads from top to bottom.
//! 3. [`mod@print`] writes the text, and quotes `'a'`, `'b'` and `'c'` or makes parameters of them.

mod expr;
pub(super) mod lift;
pub(super) mod print;
pub(super) mod prune;

use std::collections::HashSet;
use std::rc::Rc;

pub(super) use expr::{Expr, Operator, Template, column, form, phrase, word};

/// An alias or a column name. It is generated or comes from the schema, never from the user's text.
pub(super) type Ident = Rc<str>;

/// The column that numbers the nodes in document order. Its name is a keyword, so it needs quotes.
pub(super) const ORDER: &str = "\"order\"";

/// The types that the translator computes with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SqlType {
    Integer,
    Real,
    Text,
}

/// The template of an aggregate, and the type of its result.
pub(super) type Aggregation = (Template, SqlType);

/// Hands out aliases that are unique in the statement. They are numbered in the order in which they
/// are asked for, so reordering two calls in the translator changes the statement's text.
#[derive(Default)]
pub(super) struct Aliases {
    count: usize,
    reserved: HashSet<String>,
}

impl Aliases {
    /// Aliases that differ from every word of the caller's SQL, and so hide none of its names.
    pub(super) fn avoiding(sql: &str) -> Self {
        let words = sql.split(|character: char| !character.is_alphanumeric() && character != '_');
        Self { count: 0, reserved: words.map(str::to_ascii_lowercase).collect() }
    }

    pub(super) fn fresh(&mut self, stem: &str) -> Ident {
        loop {
            self.count += 1;
            let name = format!("{stem}{}", self.count);
            if !self.reserved.contains(&name) {
                return name.into();
            }
        }
    }
}

/// One `SELECT`, or several with an operator between them.
#[derive(Clone, Debug, Default)]
pub(super) struct SqlQuery {
    /// Filled by [`lift`].
    pub with: Vec<Cte>,
    pub selects: Vec<Select>,
    pub compound: Compound,
    pub order_by: Vec<SortKey>,
    pub limit: Option<u64>,
    pub offset: u64,
    /// The database must not merge this query into the one around it, which would evaluate a
    /// column once for each use, or put more than 64 tables in one join.
    pub fenced: bool,
    /// Nonzero for a subquery that only gives names to values: how many of them nest here, itself included.
    pub bindings: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Compound {
    #[default]
    UnionAll,
    Union,
    Intersect,
    Except,
}

#[derive(Clone, Debug)]
pub(super) struct SortKey {
    pub expr: Expr,
    pub descending: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Select {
    pub distinct: bool,
    pub columns: Vec<SelectItem>,
    /// The tables in the order of the loops, outermost first.
    pub from: Vec<Join>,
    pub filter: Vec<Expr>,
    pub group_by: Vec<Expr>,
}

/// One output column of a `SELECT`.
#[derive(Clone, Debug)]
pub(super) struct SelectItem {
    pub expr: Expr,
    pub name: Option<Ident>,
    /// Dropped if the query around does not read it.
    pub optional: bool,
}

/// A table that is searched once for each row of the tables before it.
#[derive(Clone, Debug)]
pub(super) struct Join {
    pub source: FromItem,
    pub alias: Ident,
    pub on: Vec<Expr>,
    pub left: bool,
}

#[derive(Clone, Debug)]
pub(super) enum FromItem {
    Table(&'static str),
    /// A table-valued function, with the one column `value`.
    Function(Expr),
    Derived(Placement, Box<SqlQuery>),
    /// A reference to a CTE that is defined elsewhere.
    Cte(Ident),
}

/// Where a derived table is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Placement {
    Inline,
    /// Inline, and it may read the tables before it. Only for a dialect that has `LATERAL`.
    Lateral,
    /// A plain CTE, which the database may inline.
    Named,
    /// A CTE that is computed once and stored.
    Materialized,
    /// A CTE that reads itself.
    Recursive,
}

#[derive(Clone, Debug)]
pub(super) struct Cte {
    pub name: Ident,
    pub placement: Placement,
    pub query: SqlQuery,
}

impl SelectItem {
    pub(super) fn new(name: &str, expr: Expr) -> Self {
        Self { expr, name: Some(name.into()), optional: false }
    }

    pub(super) fn optional(name: &str, expr: Expr) -> Self {
        Self { optional: true, ..Self::new(name, expr) }
    }
}

/// Output columns from their names and values.
pub(super) fn items<const N: usize>(columns: [(&str, Expr); N]) -> Vec<SelectItem> {
    columns.map(|(name, expr)| SelectItem::new(name, expr)).into()
}

impl Join {
    pub(super) fn new(source: FromItem, alias: &Ident) -> Self {
        Self { source, alias: alias.clone(), on: Vec::new(), left: false }
    }

    pub(super) fn table(table: &'static str, alias: &Ident, on: Vec<Expr>) -> Self {
        Self { on, ..Self::new(FromItem::Table(table), alias) }
    }

    pub(super) fn cte(name: &Ident) -> Self {
        Self::new(FromItem::Cte(name.clone()), name)
    }

    pub(super) fn named(query: impl Into<SqlQuery>, alias: &Ident) -> Self {
        Self::derived(Placement::Named, query, alias)
    }

    /// A recursive CTE: `start`, and then `next` for each row so far.
    pub(super) fn recursive(compound: Compound, start: Select, next: Select, alias: &Ident) -> Self {
        Self::derived(Placement::Recursive, SqlQuery::compound(compound, vec![start, next]), alias)
    }

    pub(super) fn derived(placement: Placement, query: impl Into<SqlQuery>, alias: &Ident) -> Self {
        Self::new(FromItem::Derived(placement, Box::new(query.into())), alias)
    }
}

impl Select {
    pub(super) fn new(columns: Vec<SelectItem>, from: Vec<Join>) -> Self {
        Self { columns, from, ..Self::default() }
    }

    /// `SELECT expr FROM from`
    pub(super) fn one(expr: Expr, from: Vec<Join>) -> Self {
        Self::new(vec![SelectItem { expr, name: None, optional: false }], from)
    }

    pub(super) fn filtered(mut self, condition: Expr) -> Self {
        self.filter.push(condition);
        self
    }

    /// Every expression of this level but those in `FROM`.
    fn exprs_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let columns = self.columns.iter_mut().map(|column| &mut column.expr);
        columns.chain(&mut self.filter).chain(&mut self.group_by)
    }
}

impl From<Select> for SqlQuery {
    fn from(select: Select) -> Self {
        Self { selects: vec![select], ..Self::default() }
    }
}

impl SqlQuery {
    /// SQLite takes 500 terms in one compound.
    pub(super) const MOST_TERMS: usize = 400;

    pub(super) fn compound(compound: Compound, selects: Vec<Select>) -> Self {
        Self { selects, compound, ..Self::default() }
    }

    /// The first row of `select` when it is sorted by `expr`.
    pub(super) fn first(select: Select, expr: Expr, descending: bool) -> Self {
        Self { order_by: vec![SortKey { expr, descending }], limit: Some(1), ..select.into() }
    }

    pub(super) fn fenced(query: impl Into<Self>) -> Self {
        Self { fenced: true, ..query.into() }
    }
}
