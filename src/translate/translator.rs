//! The translator's state, and the pieces of SQL that differ between the dialects.

use super::node::Node;
use super::options::{Dialect, SqlOptions};
use super::sql::{Column, Expr, Join, Name, Names, Placement, Query, Select, form, phrase, word};

pub(super) struct Translator<'a> {
    pub options: &'a SqlOptions,
    /// The one document that the query starts from, if it does not start from all.
    pub document: Option<&'a str>,
    pub names: Names,
    /// How many predicates lie around what is being translated, and the most there have been.
    pub depth: usize,
    pub greatest_depth: usize,
    /// A literal holds U+0000, where SQLite's functions stop and which PostgreSQL refuses.
    pub met_nul: bool,
}

/// The context of an expression.
#[derive(Clone)]
pub(super) struct Focus {
    /// `None` outside all predicates, where the context is the set that the query starts from.
    pub node: Option<Node>,
    pub position: Expr,
    pub size: Expr,
}

impl Focus {
    pub(super) const START: Self = Self { node: None, position: Expr::Integer(1), size: Expr::Integer(1) };

    pub(super) fn on(node: &Node) -> Self {
        Self { node: Some(node.clone()), ..Self::START }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Integer,
    Real,
    Text,
}

/// An expression that nests deeper than this is given a name, and its user starts afresh.
const SQLITE_MOST_NESTING: usize = 24;
/// PostgreSQL's parser has room to spare. A name costs a subquery for each row, so `number()` must fit.
const POSTGRES_MOST_NESTING: usize = 40;

impl<'a> Translator<'a> {
    pub(super) fn new(options: &'a SqlOptions, document: Option<&'a str>) -> Self {
        let names = Names::avoiding(options.context.as_deref().unwrap_or_default());
        Self { options, document, names, depth: 0, greatest_depth: 0, met_nul: false }
    }

    pub(super) fn is_postgres(&self) -> bool {
        self.options.dialect == Dialect::Postgres
    }

    pub(super) fn pick<T>(&self, sqlite: T, postgres: T) -> T {
        if self.is_postgres() { postgres } else { sqlite }
    }

    pub(super) fn data(&mut self, text: &str) -> Expr {
        self.met_nul |= text.contains('\0');
        Expr::Data(text.to_owned())
    }

    pub(super) fn cast(&self, expr: Expr, to: Type) -> Expr {
        let template = match to {
            Type::Integer => self.pick("CAST({0} AS INTEGER)", "CAST({0} AS bigint)"),
            Type::Real => self.pick("CAST({0} AS REAL)", "CAST({0} AS float8)"),
            Type::Text => self.pick("CAST({0} AS TEXT)", "CAST({0} AS text)"),
        };
        form(template, [expr])
    }

    /// PostgreSQL needs the type to match the columns of a union.
    pub(super) fn null(&self, of: Type) -> Expr {
        self.pick(word("NULL"), self.cast(word("NULL"), of))
    }

    /// Keeps SQLite from searching by the column, through an index of ours or an automatic one.
    pub(super) fn unindexed(&self, column: Expr) -> Expr {
        if self.is_postgres() { column } else { form("+{0}", [column]) }
    }

    /// `docID` leads PostgreSQL's keys. In SQLite, `"order"` alone is the key.
    pub(super) fn in_document(&self, alias: &Name, doc: &Expr) -> Vec<Expr> {
        self.pick(Vec::new(), vec![Expr::column(alias, "docID").equals(doc.clone())])
    }

    /// The range of a search through all documents. It makes PostgreSQL expect few rows: when it
    /// expects many, it compiles the statement to machine code, which takes longer than running it.
    pub(super) fn in_any_document(&self, order: &Expr) -> Vec<Expr> {
        let anywhere =
            r#"{0} BETWEEN (SELECT min("order") FROM document) AND (SELECT max(maxorder) FROM document)"#;
        self.pick(Vec::new(), vec![phrase(anywhere, [order.clone()])])
    }

    /// One column of one row of a node table, or NULL.
    pub(super) fn fetch(&self, column: &'static str, table: &'static str, doc: &Expr, order: &Expr) -> Expr {
        let (column, table, order) = (word(column), word(table), order.clone());
        if self.is_postgres() {
            form(
                r#"(SELECT {0} FROM {1} WHERE docID = {3} AND "order" = {2})"#,
                [column, table, order, doc.clone()],
            )
        } else {
            form(r#"(SELECT {0} FROM {1} WHERE "order" = {2})"#, [column, table, order])
        }
    }

    /// Fills a template, and evaluates each argument once however often the template uses it.
    pub(super) fn apply<const N: usize>(&mut self, template: &'static str, arguments: [Expr; N]) -> Expr {
        let is_repeated = |index: usize| template.matches(&format!("{{{index}}}")).count() > 1;
        let has_subquery = template.contains("SELECT");
        self.bind_some(
            arguments,
            |index| has_subquery || is_repeated(index),
            |_, named| form(template, named),
        )
    }

    /// Gives `body` a name for each value, which it may use freely.
    pub(super) fn bind<const N: usize>(
        &mut self,
        values: [Expr; N],
        body: impl FnOnce(&mut Self, [Expr; N]) -> Expr,
    ) -> Expr {
        self.bind_some(values, |_| true, body)
    }

    fn bind_some<const N: usize>(
        &mut self,
        mut values: [Expr; N],
        needs_name: impl Fn(usize) -> bool,
        body: impl FnOnce(&mut Self, [Expr; N]) -> Expr,
    ) -> Expr {
        let wanted: Vec<_> =
            (0..N).filter(|&index| needs_name(index) && !values[index].is_simple()).collect();
        if wanted.is_empty() {
            return body(self, values);
        }
        let alias = self.names.fresh("given");
        let mut row = Select::default();
        for index in wanted {
            let name = self.names.fresh("x");
            let value = std::mem::replace(&mut values[index], Expr::column(&alias, &name));
            row.columns.push(Column::new(&name, value));
        }
        let (source, bindings) = self.row_of_names(row, &alias);
        let select = Select::new(vec![Column::unnamed(body(self, values))], vec![source], Vec::new());
        Expr::subquery(Query { bindings, ..select.into() })
    }

    /// SQLite adds up the depths of expressions that nest through subqueries, but not through
    /// `FROM`. So the values of a long formula are named in a chain of derived tables.
    fn row_of_names(&mut self, mut row: Select, alias: &Name) -> (Join, usize) {
        let inner = row.columns.iter_mut().filter_map(|column| longest_binding(&mut column.expr));
        let (below, longest) = inner.max_by_key(|(bindings, _)| *bindings).unzip();
        let below = below.unwrap_or(0);
        if below >= 3
            && let Some(place) = longest
            && let Expr::Subquery(query) = place
            && let Some(mut select) = query.selects.pop()
        {
            *place = select.columns.remove(0).expr;
            row.from = select.from;
            return (Join::derived(Placement::Named, Query::fenced(row), alias), below + 1);
        }
        // SQLite never merges a query that has no FROM.
        (
            Join::derived(Placement::Inline, Query { fenced: self.is_postgres(), ..row.into() }, alias),
            below + 1,
        )
    }

    /// The same value, in a form that leaves room on the parser's stack.
    pub(super) fn shallow(&mut self, expr: Expr) -> Expr {
        let most = self.pick(SQLITE_MOST_NESTING, POSTGRES_MOST_NESTING);
        if expr.nesting() > most { self.bind([expr], |_, [named]| named) } else { expr }
    }
}

/// The subquery made by `bind` in `expr` that stacks the most others, and their number.
fn longest_binding(expr: &mut Expr) -> Option<(usize, &mut Expr)> {
    match expr {
        Expr::Subquery(query) if query.bindings > 0 => Some((query.bindings, expr)),
        _ => expr.operands_mut().iter_mut().filter_map(longest_binding).max_by_key(|(bindings, _)| *bindings),
    }
}
