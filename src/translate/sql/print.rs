//! The tree to text. This is the only place where the user's data meets SQL.

use std::collections::HashMap;

use super::*;
use crate::xpath::with_stack;

/// A subquery or a list up to this long stays on one line.
const SHORT: usize = 90;

/// Stands for the caller's SQL until the end, so that indenting cannot change it.
const CONTEXT_MARK: &str = "\0";

/// What the printer needs to know of a dialect.
pub(crate) struct Spelling {
    /// Writes a string literal. Control characters must be spelled as numbers, so that a statement
    /// survives a shell's line editing and is safe to show on a terminal.
    pub literal: fn(&str) -> String,
    /// Writes the text parameter with this number, counted from 1.
    pub parameter: fn(usize) -> String,
    /// The clause for "no limit", if `OFFSET` cannot stand without a `LIMIT`.
    pub no_limit: Option<&'static str>,
    /// What follows the alias of a table-valued function to name its column `value`.
    pub function_columns: &'static str,
    /// In a `WITH` clause with more CTEs than this, each is marked `MATERIALIZED`.
    pub most_inlined_ctes: usize,
    /// Whether `CROSS JOIN` forces nested loops in the order written. If not, `LATERAL` is used for that.
    pub cross_join_fixes_order: bool,
}

/// The statement's text and its parameters. With `bound`, the user's data goes into parameters.
/// `context` is the caller's SQL for [`Expr::Context`].
pub(crate) fn print(
    query: &SqlQuery,
    spelling: &Spelling,
    bound: bool,
    context: Option<&str>,
) -> (String, Vec<String>) {
    let mut printer = Printer { spelling, bound, numbers: HashMap::new() };
    let mut sql = printer.query(query);
    if let Some(context) = context {
        let end_of_comment = if context.contains("--") { "\n" } else { "" };
        sql = sql.replace(CONTEXT_MARK, &format!("({context}{end_of_comment})"));
    }
    let mut parameters: Vec<_> = printer.numbers.into_iter().collect();
    parameters.sort_by_key(|&(_, number)| number);
    (sql, parameters.into_iter().map(|(text, _)| text).collect())
}

struct Printer<'a> {
    spelling: &'a Spelling,
    bound: bool,
    /// Each parameter's value and number.
    numbers: HashMap<String, usize>,
}

impl Printer<'_> {
    fn query(&mut self, query: &SqlQuery) -> String {
        with_stack(|| {
            let mut lines = Vec::new();
            if !query.with.is_empty() {
                let recursive = query.with.iter().any(|cte| cte.placement == Placement::Recursive);
                let materialize = query.with.len() > self.spelling.most_inlined_ctes;
                let tables: Vec<_> = query.with.iter().map(|cte| self.cte(cte, materialize)).collect();
                let keyword = if recursive { "WITH RECURSIVE" } else { "WITH" };
                lines.push(format!("{keyword} {}", tables.join(",\n")));
            }
            let selects: Vec<_> = query.selects.iter().map(|select| self.select(select, query)).collect();
            lines.push(selects.join(match query.compound {
                Compound::UnionAll => "\nUNION ALL\n",
                Compound::Union => "\nUNION\n",
                Compound::Intersect => "\nINTERSECT\n",
                Compound::Except => "\nEXCEPT\n",
            }));
            lines.extend(self.ending(query));
            lines.join("\n")
        })
    }

    fn cte(&mut self, cte: &Cte, materialize: bool) -> String {
        let hint = if materialize || cte.placement == Placement::Materialized { "MATERIALIZED " } else { "" };
        format!("{} AS {hint}(\n  {}\n)", cte.name, indented(&self.query(&cte.query)))
    }

    /// `ORDER BY`, `LIMIT` and `OFFSET`. A fence is `OFFSET 0`: neither database merges a query that
    /// has an `OFFSET` into another.
    fn ending(&mut self, query: &SqlQuery) -> Option<String> {
        let key = |key: &SortKey| self.expr(&key.expr) + if key.descending { " DESC" } else { "" };
        let keys: Vec<_> = query.order_by.iter().map(key).collect();
        let mut clauses = Vec::from_iter((!keys.is_empty()).then(|| format!("ORDER BY {}", keys.join(", "))));
        let has_offset = query.fenced || query.offset > 0;
        let no_limit = self.spelling.no_limit.filter(|_| has_offset).map(str::to_owned);
        clauses.extend(query.limit.map(|limit| format!("LIMIT {limit}")).or(no_limit));
        clauses.extend(has_offset.then(|| format!("OFFSET {}", query.offset)));
        (!clauses.is_empty()).then(|| clauses.join(" "))
    }

    fn select(&mut self, select: &Select, query: &SqlQuery) -> String {
        // The ORDER BY of a compound knows its columns only by the names after AS.
        let names_all = query.selects.len() > 1 && !query.order_by.is_empty();
        let columns: Vec<_> = select.columns.iter().map(|column| self.column(column, names_all)).collect();
        let distinct = if select.distinct { "DISTINCT " } else { "" };
        let mut lines = vec![format!("SELECT {distinct}{}", list(&columns, ", ", ",\n  "))];
        let mut filter: Vec<&Expr> = Vec::new();
        let mut own_filter = select.filter.as_slice();
        for (index, join) in select.from.iter().enumerate() {
            if index == 0 {
                lines.push(format!("FROM {}", self.source(join)));
                filter.extend(&join.on);
            } else if !self.spelling.cross_join_fixes_order && !join.on.is_empty() {
                let (mut search, mut extra) = (SqlQuery::fenced(SqlQuery::default()), &[][..]);
                if query.limit.is_some() && index + 1 == select.from.len() && sorts_by(query, select, join) {
                    search.limit = query.limit.map(|limit| limit + query.offset);
                    (search.order_by, extra) = (query.order_by.clone(), std::mem::take(&mut own_filter));
                }
                lines.push(self.nested_loop(join, extra, &search));
            } else {
                let kind = if join.left { "LEFT" } else { "CROSS" };
                let mut line = format!("{kind} JOIN {}", self.source(join));
                if !join.on.is_empty() {
                    line += &format!("\n  ON {}", indented(&self.conditions(join.on.iter())));
                }
                lines.push(line);
            }
        }
        filter.extend(own_filter);
        if !filter.is_empty() {
            lines.push(format!("WHERE {}", self.conditions(filter.into_iter())));
        }
        if !select.group_by.is_empty() {
            let keys: Vec<_> = select.group_by.iter().map(|key| self.expr(key)).collect();
            lines.push(format!("GROUP BY {}", keys.join(", ")));
        }
        lines.join("\n")
    }

    /// A join written as a fenced `LATERAL` subquery, which forces a nested loop. Left free,
    /// PostgreSQL may hash on `docID` and test the ranges on every pair of rows. If the query wants
    /// only its first rows, its filter, order and limit are passed in, so that each search stops early.
    fn nested_loop(&mut self, join: &Join, filter: &[Expr], ending: &SqlQuery) -> String {
        let (source, conditions) = (self.source(join), self.conditions(join.on.iter().chain(filter)));
        let ending = self.ending(ending).unwrap_or_default();
        let search = bracketed(&format!("SELECT * FROM {source}\nWHERE {conditions}\n{ending}"));
        let (kind, on) = if join.left { ("LEFT", " ON TRUE") } else { ("CROSS", "") };
        format!("{kind} JOIN LATERAL {search} AS {}{on}", join.alias)
    }

    fn conditions<'a>(&mut self, conditions: impl Iterator<Item = &'a Expr>) -> String {
        let printed: Vec<_> =
            conditions.map(|expr| indented(&self.operand(expr, Operator::And, true))).collect();
        list(&printed, " AND ", "\n  AND ")
    }

    fn column(&mut self, column: &SelectItem, always_named: bool) -> String {
        let expr = indented(&self.expr(&column.expr));
        match (&column.name, &column.expr) {
            (Some(name), Expr::Column(_, same)) if name == same && !always_named => expr,
            (Some(name), _) => format!("{expr} AS {name}"),
            (None, _) => expr,
        }
    }

    fn source(&mut self, join: &Join) -> String {
        let alias = &join.alias;
        match &join.source {
            FromItem::Table(table) => format!("{table} AS {alias}"),
            FromItem::Cte(name) if name == alias => name.to_string(),
            FromItem::Cte(name) => format!("{name} AS {alias}"),
            FromItem::Function(call) => {
                format!("{} AS {alias}{}", self.expr(call), self.spelling.function_columns)
            }
            FromItem::Derived(placement, query) => {
                let lateral = if *placement == Placement::Lateral { "LATERAL " } else { "" };
                format!("{lateral}{} AS {alias}", bracketed(&self.query(query)))
            }
        }
    }

    fn expr(&mut self, expr: &Expr) -> String {
        match expr {
            Expr::Column(alias, column) => format!("{alias}.{column}"),
            Expr::Data(text) => self.data(text),
            Expr::Integer(integer) => integer.to_string(),
            Expr::Context => CONTEXT_MARK.to_owned(),
            Expr::Form(sql, arguments) | Expr::Phrase(sql, arguments) => self.fill(sql, arguments),
            Expr::Chain(operator, operands) => {
                let operands = operands.iter().enumerate();
                let printed: Vec<_> =
                    operands.map(|(at, expr)| self.operand(expr, *operator, at == 0)).collect();
                match operator {
                    Operator::Or => list(&printed, " OR ", "\nOR "),
                    Operator::And => list(&printed, " AND ", "\nAND "),
                    Operator::Comma => list(&printed, ", ", ",\n"),
                    Operator::Space => list(&printed, " ", "\n"),
                    Operator::Concatenate => list(&printed, " || ", "\n|| "),
                    Operator::Compare(symbol) | Operator::Sum(symbol) | Operator::Product(symbol) => {
                        printed.join(&format!(" {symbol} "))
                    }
                }
            }
            Expr::Subquery(query) => bracketed(&self.query(query)),
        }
    }

    fn data(&mut self, text: &str) -> String {
        if !self.bound {
            return (self.spelling.literal)(text);
        }
        let next = self.numbers.len() + 1;
        (self.spelling.parameter)(*self.numbers.entry(text.to_owned()).or_insert(next))
    }

    fn operand(&mut self, expr: &Expr, operator: Operator, is_first: bool) -> String {
        use Operator::{And, Compare, Or, Product, Sum};
        let binds_tighter = match expr {
            Expr::Phrase(..) => matches!(operator, And | Or),
            // The two databases rank || differently, so it always gets brackets.
            Expr::Chain(inner, _) => match (inner, operator) {
                (Compare(_), And | Or) | (Sum(_) | Product(_), Compare(_)) | (Product(_), Sum(_)) => true,
                (Sum(_), Sum(_)) | (Product(_), Product(_)) => is_first,
                _ => false,
            },
            _ => true,
        };
        if binds_tighter { self.expr(expr) } else { format!("({})", indented(&self.expr(expr))) }
    }

    /// Fills a template. An argument gets brackets unless it is atomic or the template delimits it.
    fn fill(&mut self, template: &str, arguments: &[Expr]) -> String {
        let mut pieces = template.split('{');
        let mut sql = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (argument, after) = match piece.as_bytes() {
                [digit @ b'0'..=b'9', b'}', ..] => (&arguments[usize::from(digit - b'0')], &piece[2..]),
                _ => {
                    sql.extend(["{", piece]);
                    continue;
                }
            };
            let is_enclosed = ["(", ", ", "WHEN ", "THEN ", "ELSE "].iter().any(|open| sql.ends_with(open))
                && [")", ",", " THEN", " ELSE", " END", " AS "].iter().any(|close| after.starts_with(close));
            let is_atom = !matches!(argument, Expr::Phrase(..) | Expr::Chain(..) | Expr::Integer(..0))
                || matches!(argument, Expr::Chain(Operator::Space, _));
            let printed = self.expr(argument);
            sql += &if is_enclosed || is_atom { printed + after } else { format!("({printed}){after}") };
        }
        sql
    }
}

/// Whether the query's rows are those of `join`, sorted by its columns alone.
fn sorts_by(query: &SqlQuery, select: &Select, join: &Join) -> bool {
    let is_own = |key: &SortKey| matches!(&key.expr, Expr::Column(alias, _) if *alias == join.alias);
    !join.left && !select.distinct && !query.order_by.is_empty() && query.order_by.iter().all(is_own)
}

fn indented(sql: &str) -> String {
    sql.replace('\n', "\n  ")
}

fn bracketed(sql: &str) -> String {
    if sql.len() <= SHORT {
        format!("({})", sql.lines().map(str::trim_start).collect::<Vec<_>>().join(" "))
    } else {
        format!("(\n  {}\n)", indented(sql))
    }
}

fn list(items: &[String], on_one_line: &str, on_many: &str) -> String {
    let is_short = items.iter().map(String::len).sum::<usize>() <= SHORT;
    items.join(if is_short { on_one_line } else { on_many })
}
