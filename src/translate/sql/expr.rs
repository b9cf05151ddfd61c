//! SQL expressions.

use super::{Ident, SqlQuery};

/// Fixed SQL with the holes `{0}` to `{9}` for its arguments.
pub(crate) type Template = &'static str;

#[derive(Clone, Debug)]
pub(crate) enum Expr {
    /// `alias.column`
    Column(Ident, Ident),
    /// Text from the user: a literal, a name or a variable's value. It is quoted or bound.
    Data(String),
    Integer(i64),
    /// The caller's SQL for the context node.
    Context,
    /// A filled template that needs no brackets around it.
    Form(Template, Vec<Expr>),
    /// A template that binds only as tightly as a comparison, such as `{0} IS NULL`.
    Phrase(Template, Vec<Expr>),
    /// Two or more operands, grouped from the left.
    Chain(Operator, Vec<Expr>),
    /// A query in brackets.
    Subquery(Box<SqlQuery>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    And,
    Compare(&'static str),
    Sum(&'static str),
    Product(&'static str),
    Concatenate,
    /// Between the items of a list, which has one or more and is never grouped.
    Comma,
    /// The same between the branches of a `CASE`.
    Space,
}

pub(crate) fn form<const N: usize>(template: Template, arguments: [Expr; N]) -> Expr {
    Expr::Form(template, arguments.into())
}

pub(crate) fn phrase<const N: usize>(template: Template, arguments: [Expr; N]) -> Expr {
    Expr::Phrase(template, arguments.into())
}

/// A keyword, a constant or a name of the schema's.
pub(crate) fn word(sql: &'static str) -> Expr {
    form(sql, [])
}

pub(crate) fn column(alias: &Ident, name: &str) -> Expr {
    Expr::Column(alias.clone(), name.into())
}

impl Expr {
    pub(crate) fn subquery(query: impl Into<SqlQuery>) -> Self {
        Self::Subquery(Box::new(query.into()))
    }

    pub(crate) fn binary(self, operator: Operator, right: Self) -> Self {
        Self::Chain(operator, vec![self, right])
    }

    pub(crate) fn compare(self, symbol: &'static str, right: Self) -> Self {
        self.binary(Operator::Compare(symbol), right)
    }

    pub(crate) fn equals(self, right: Self) -> Self {
        self.compare("=", right)
    }

    pub(crate) fn or_else(self, default: Self) -> Self {
        form("coalesce({0}, {1})", [self, default])
    }

    pub(crate) fn not_null(self) -> Self {
        phrase("{0} IS NOT NULL", [self])
    }

    pub(crate) fn if_null(self, then: Self, otherwise: Self) -> Self {
        form("CASE WHEN {0} IS NULL THEN {1} ELSE {2} END", [self, then, otherwise])
    }

    /// Joins one or more operands by an associative operator. SQLite counts each operand of a
    /// flat chain against its limit on depth, so a long chain is grouped.
    pub(crate) fn chain(operator: Operator, mut operands: Vec<Self>) -> Self {
        const GROUP: usize = 16;
        while operands.len() > GROUP {
            let mut rest = operands.into_iter().peekable();
            operands = Vec::new();
            while rest.peek().is_some() {
                operands.push(Self::chain(operator, rest.by_ref().take(GROUP).collect()));
            }
        }
        if operands.len() == 1 { operands.remove(0) } else { Self::Chain(operator, operands) }
    }

    /// Whether it is a column or a constant, and so can be repeated at no cost.
    pub(crate) fn is_simple(&self) -> bool {
        match self {
            Self::Column(..) | Self::Data(_) | Self::Integer(_) => true,
            Self::Form(template, arguments) => match arguments.as_slice() {
                [] => true,
                [only] => template.starts_with("CAST(") && matches!(only, Self::Data(_) | Self::Integer(_)),
                _ => false,
            },
            _ => false,
        }
    }

    pub(crate) fn operands_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Form(_, operands) | Self::Phrase(_, operands) | Self::Chain(_, operands) => operands,
            _ => &mut [],
        }
    }

    /// The nesting of this level alone: the most that it reaches, and how much of it is on the
    /// parser's stack while each operand is parsed.
    pub(super) fn own_nesting(&self) -> (usize, Vec<usize>) {
        match self {
            Self::Form(sql, operands) | Self::Phrase(sql, operands) => template_nesting(sql, operands.len()),
            Self::Chain(_, operands) => {
                (3, (0..operands.len()).map(|at| if at == 0 { 1 } else { 3 }).collect())
            }
            _ => (3, Vec::new()),
        }
    }

    /// The nesting of the whole expression, not counting its subqueries. It also bounds the tree's height.
    pub(crate) fn nesting(&self) -> usize {
        let (Self::Form(_, operands) | Self::Phrase(_, operands) | Self::Chain(_, operands)) = self else {
            return 0;
        };
        let (own, around) = self.own_nesting();
        operands.iter().zip(around).map(|(operand, around)| around + operand.nesting()).fold(own, usize::max)
    }
}

/// [`Expr::own_nesting`] for a template, from the brackets and `CASE`s that are open at each place.
fn template_nesting(template: &str, holes: usize) -> (usize, Vec<usize>) {
    let (mut open, mut deepest, mut around) = (vec![0], 0, vec![0; holes]);
    for at in 0..template.len() {
        let level = open.last().copied().unwrap_or(0);
        let (before, rest) = template.as_bytes().split_at(at);
        let operator = if matches!(before, [] | [.., b'(']) { 0 } else { 2 };
        match rest {
            [b'{', digit, b'}', ..] => {
                let hole = &mut around[usize::from(digit - b'0')];
                *hole = (level + operator + 1).max(*hole);
            }
            _ if rest.starts_with(b"(WITH") => open.push(level + 17),
            _ if rest.starts_with(b"(SELECT") => open.push(level + 7),
            _ if rest.starts_with(b"CASE") => open.push(level + 5),
            [b'(', ..] => open.push(level + 3),
            _ if rest.starts_with(b")") || rest.starts_with(b"END") => drop(open.pop()),
            _ => {}
        }
        deepest = deepest.max(level + 4);
    }
    (deepest, around)
}
