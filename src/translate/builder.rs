//! The state of one statement under construction, and the small pieces of SQL that every part needs.

use super::dialect::{NegativeZero, Rules};
use super::options::SqlOptions;
use super::sql::*;

/// Writes SQL expressions in one dialect. By convention it is passed around as `sql`.
pub(super) struct Builder {
    pub dialect: &'static Rules,
    pub aliases: Aliases,
    /// Literals will be parameters, so the statement's text must not depend on their values.
    pub bound: bool,
    /// Why the statement would not give the query's answer.
    pub refusal: Option<&'static str>,
    /// The statement calls a function that the database lacks until we register it.
    pub calls_functions: bool,
    /// Set if the numbers in sequences keep the sign of a zero, which takes much more SQL.
    pub item_zero: Option<&'static NegativeZero>,
    /// A divisor reads a number from a sequence, so the statement needs `item_zero`.
    pub divides_by_item: bool,
}

/// The derived table that gives names to some values, like a `let`, and how many such tables nest in
/// it. It is `None` if no value needed a name.
#[must_use]
pub(super) struct NamedRow(Option<(Join, usize)>);

impl NamedRow {
    /// Evaluates `body` with the names in scope.
    pub(super) fn around(self, body: Expr) -> Expr {
        let Some((row, bindings)) = self.0 else { return body };
        Expr::subquery(SqlQuery { bindings, ..Select::one(body, vec![row]).into() })
    }
}

impl Builder {
    pub(super) fn new(options: &SqlOptions) -> Self {
        let aliases = Aliases::avoiding(options.context.as_deref().unwrap_or_default());
        Self {
            dialect: options.dialect.rules(),
            aliases,
            bound: options.bound,
            refusal: None,
            calls_functions: false,
            item_zero: None,
            divides_by_item: false,
        }
    }

    pub(super) fn alias(&mut self, stem: &str) -> Ident {
        self.aliases.fresh(stem)
    }

    /// Text from the user, which the printer will quote or bind.
    pub(super) fn data(&mut self, text: &str) -> Expr {
        // SQLite's functions stop at U+0000, and PostgreSQL refuses it.
        if text.contains('\0') {
            self.refusal = Some("a string in it has the character U+0000, which SQL text cannot hold");
        }
        Expr::Data(text.to_owned())
    }

    pub(super) fn cast(&self, expr: Expr, to: SqlType) -> Expr {
        self.dialect.cast(expr, to)
    }

    /// An integer with 64 bits, whatever the type of the literal or function that gave it.
    pub(super) fn wide_integer(&self, integer: Expr) -> Expr {
        if self.dialect.has_narrow_integers { self.cast(integer, SqlType::Integer) } else { integer }
    }

    pub(super) fn null(&self, of: SqlType) -> Expr {
        if self.dialect.needs_typed_null { self.cast(word("NULL"), of) } else { word("NULL") }
    }

    /// Keeps the planner from searching by the column, through an index of ours or an automatic one.
    pub(super) fn unindexed(&self, column: Expr) -> Expr {
        (self.dialect.unindexed)(column)
    }

    /// `EXISTS`, kept as a search for each row. As a join it could be planned badly.
    pub(super) fn exists(&self, rows: Select) -> Expr {
        form("EXISTS {0}", [Expr::subquery((self.dialect.exists_operand)(rows))])
    }

    /// An aggregate over the one column of `rows`. The column is evaluated once for each row, however
    /// often `of` uses it.
    pub(super) fn aggregate(&mut self, mut rows: SqlQuery, of: impl FnOnce(&mut Self, Expr) -> Expr) -> Expr {
        let alias = self.alias("items");
        rows.selects[0].columns[0].name = Some("value".into());
        let result = of(self, column(&alias, "value"));
        Expr::subquery(Select::one(result, vec![Join::named(SqlQuery::fenced(rows), &alias)]))
    }

    /// Joins each row of `from` with the rows that a correlated query yields for it, and returns
    /// the query's one column.
    pub(super) fn join_each(&mut self, from: &mut Vec<Join>, mut rows: SqlQuery) -> Expr {
        let alias = self.alias("each");
        rows.selects.iter_mut().for_each(|select| select.columns[0].name = Some("value".into()));
        from.push((self.dialect.join_rows)(rows, &alias, &mut self.aliases));
        column(&alias, "value")
    }

    /// A derived table of one row, whose columns are evaluated once.
    pub(super) fn single_row(&self, columns: Vec<SelectItem>, alias: &Ident) -> Join {
        let row =
            SqlQuery { fenced: self.dialect.inlines_single_rows, ..Select::new(columns, Vec::new()).into() };
        Join::derived(Placement::Inline, row, alias)
    }

    /// A table that holds one value, and its column. The caller's SQL is written only in such a
    /// table, where none of our tables is in scope to capture the names in it.
    pub(super) fn given(&mut self, value: Expr) -> (Join, Expr) {
        let (alias, name) = (self.alias("given"), self.alias("x"));
        (self.single_row(items([(&name, value)]), &alias), column(&alias, &name))
    }

    /// Fills a template, and evaluates each argument once however often the template uses it.
    pub(super) fn apply<const N: usize>(&mut self, template: Template, mut arguments: [Expr; N]) -> Expr {
        let is_repeated = |index: usize| template.matches(&format!("{{{index}}}")).count() > 1;
        let has_subquery = template.contains("SELECT");
        let repeated = arguments.iter_mut().enumerate().filter(|(at, _)| has_subquery || is_repeated(*at));
        self.name_in_place(repeated.map(|(_, value)| value)).around(form(template, arguments))
    }

    /// Gives each value a name that is cheap to repeat. The names are valid inside [`NamedRow::around`].
    pub(super) fn bind<const N: usize>(&mut self, mut values: [Expr; N]) -> (NamedRow, [Expr; N]) {
        (self.name_in_place(values.iter_mut()), values)
    }

    /// Replaces each value that is costly to repeat by a column of one new row.
    fn name_in_place<'a>(&mut self, values: impl Iterator<Item = &'a mut Expr>) -> NamedRow {
        let (mut alias, mut columns) = (None, Vec::new());
        for value in values.filter(|value| !value.is_simple()) {
            let (alias, name) = (alias.get_or_insert_with(|| self.alias("given")), self.alias("x"));
            columns.push(SelectItem::new(&name, std::mem::replace(value, column(alias, &name))));
        }
        NamedRow(alias.map(|alias| self.binding_row(columns, &alias)))
    }

    /// SQLite adds up the depths of expressions that nest through subqueries, but not through `FROM`.
    /// So once bindings nest three deep, the deepest one is unwrapped and its table becomes this
    /// row's `FROM`. A long formula then turns into a flat chain of CTEs.
    fn binding_row(&self, mut columns: Vec<SelectItem>, alias: &Ident) -> (Join, usize) {
        let inner = columns.iter_mut().filter_map(|column| deepest_binding(&mut column.expr));
        let (below, deepest) = inner.max_by_key(|(bindings, _)| *bindings).unzip();
        let below = below.unwrap_or(0);
        if below >= 3
            && let Some(place) = deepest
            && let Expr::Subquery(query) = place
            && let Some(mut select) = query.selects.pop()
        {
            *place = select.columns.remove(0).expr;
            return (Join::named(SqlQuery::fenced(Select::new(columns, select.from)), alias), below + 1);
        }
        (self.single_row(columns, alias), below + 1)
    }

    /// The same value, given a name if it nests so deeply that it would fill the parser's stack.
    pub(super) fn shallow(&mut self, expr: Expr) -> Expr {
        if expr.nesting() <= self.dialect.most_expression_nesting {
            return expr;
        }
        let (binding, [named]) = self.bind([expr]);
        binding.around(named)
    }
}

/// The same expression, for a branch of a `CASE`. The values that it names will not move out of it, to where
/// they could fail although the branch is not taken.
pub(super) fn guarded(mut expr: Expr) -> Expr {
    while let Some((_, Expr::Subquery(query))) = deepest_binding(&mut expr) {
        query.bindings = 0;
    }
    expr
}

/// Of the subqueries in `expr` that [`NamedRow::around`] made, the one in which most nest, and their number.
fn deepest_binding(expr: &mut Expr) -> Option<(usize, &mut Expr)> {
    match expr {
        Expr::Subquery(query) if query.bindings > 0 => Some((query.bindings, expr)),
        _ => expr.operands_mut().iter_mut().filter_map(deepest_binding).max_by_key(|(bindings, _)| *bindings),
    }
}
