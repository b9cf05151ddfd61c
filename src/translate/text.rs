//! String expressions. None is ever NULL.

use super::number::{Numeric, Range, Zero};
use super::sql::{Expr, Operator, form, word};
use super::translator::{Focus, Translator, Type};
use crate::xpath::plan::{Arithmetic, Nodes, Number, Rounding, Text};
use crate::xpath::with_stack;

/// Finds the fewest digits that read back as the number, and then moves the point.
const SQLITE_FORMAT: &str = "CASE WHEN {0} IS NULL THEN 'NaN'
  WHEN abs({0}) < 1e15 AND {0} = CAST({0} AS INTEGER) THEN CAST(CAST({0} AS INTEGER) AS TEXT)
  ELSE CASE WHEN {0} < 0 THEN '-' ELSE '' END || CASE WHEN abs({0}) = 9e999 THEN 'Infinity' ELSE (WITH
    short(s, t) AS (SELECT printf('%!.14e', abs({0})), printf('%!.15e', abs({0}))),
    spelled(s) AS (SELECT CASE abs({0}) WHEN s + 0.0 THEN s WHEN t + 0.0 THEN t ELSE printf('%!.16e', abs({0})) END FROM short),
    cut(m, e) AS (SELECT substr(s, 1, instr(s, 'e') - 1), substr(s, instr(s, 'e') + 1) + 1 FROM spelled),
    parts(digits, point, zeros) AS (SELECT rtrim(replace(m, '.', ''), '0'), e, hex(zeroblob(170)) FROM cut)
    SELECT CASE WHEN point <= 0 THEN '0.' || substr(zeros, 1, -point) || digits
      WHEN point >= length(digits) THEN substr(digits || zeros, 1, point)
      ELSE substr(digits, 1, point) || '.' || substr(digits, point + 1) END FROM parts) END END";

/// A float8 prints with the fewest digits, and a numeric with no exponent.
const POSTGRES_FORMAT: &str = "coalesce(CAST(CAST(CAST({0} AS text) AS numeric) AS text), 'NaN')";

/// The collation decides which letters have a case: ASCII alone in our columns, and the database's
/// choice in a literal. ICU's root locale has Unicode's default mappings, which XPath asks for. The
/// result goes back to "C", since two explicit collations cannot meet in one expression.
const POSTGRES_LOWER: &str = r#"(lower({0} COLLATE "und-x-icu") COLLATE "C")"#;
const POSTGRES_UPPER: &str = r#"(upper({0} COLLATE "und-x-icu") COLLATE "C")"#;

/// Halves the text down to characters, since finding the nth character takes n steps.
const SQLITE_TRANSLATE: &str = "coalesce((WITH RECURSIVE halves(at, s) AS (SELECT 0, {0}
    UNION ALL SELECT at, substr(s, 1, length(s) / 2) FROM halves WHERE length(s) > 1
    UNION ALL SELECT at + length(s) / 2, substr(s, length(s) / 2 + 1) FROM halves WHERE length(s) > 1),
  letters(s, listed) AS (SELECT s, instr({1}, s) FROM halves WHERE length(s) = 1 ORDER BY at LIMIT -1 OFFSET 0)
  SELECT group_concat(CASE listed WHEN 0 THEN s ELSE substr({2}, listed, 1) END, '') FROM letters), '')";

impl Translator<'_> {
    pub(super) fn text(&mut self, text: &Text, focus: &Focus) -> Expr {
        let sql = with_stack(|| match text {
            Text::Literal(literal) => self.data(literal),
            Text::Of(property, nodes) => self.property_of_first(*property, nodes, focus),
            Text::FromNumber(number) => match self.number(number, focus, Zero::Unsigned) {
                number if number.range != Range::Any => self.cast(number.sql, Type::Text),
                number => self.apply(self.pick(SQLITE_FORMAT, POSTGRES_FORMAT), [number.sql]),
            },
            Text::FromBool(test) => {
                form("CASE WHEN {0} THEN 'true' ELSE 'false' END", [self.boolean(test, focus)])
            }
            Text::Concat(parts) => {
                Expr::chain(Operator::Concatenate, parts.iter().map(|part| self.text(part, focus)).collect())
            }
            Text::Before(text, mark) => {
                let sqlite = "substr({0}, 1, max(instr({0}, {1}) - 1, 0))";
                self.of_texts(
                    self.pick(sqlite, "left({0}, greatest(strpos({0}, {1}) - 1, 0))"),
                    [text, mark],
                    focus,
                )
            }
            Text::After(text, mark) => {
                let template = self.pick(
                    "CASE instr({0}, {1}) WHEN 0 THEN '' ELSE substr({0}, instr({0}, {1}) + length({1})) END",
                    "CASE strpos({0}, {1}) WHEN 0 THEN '' ELSE substr({0}, strpos({0}, {1}) + length({1})) END",
                );
                self.of_texts(template, [text, mark], focus)
            }
            Text::Substring { text, start, length } => self.substring(text, start, length.as_deref(), focus),
            Text::NormalizeSpace(text) => {
                let text = self.text(text, focus);
                let spaced = self.blanks_as_spaces(text);
                // With the tabs gone, one can mark the end of each space.
                let sqlite =
                    "trim(replace(replace(replace({0}, ' ', char(32, 9)), char(9, 32), ''), char(9), ''))";
                form(self.pick(sqlite, "btrim(regexp_replace({0}, '  +', ' ', 'g'))"), [self.shallow(spaced)])
            }
            Text::Translate { text, from, to } => self.translate(text, from, to, focus),
            Text::LowerCase(text) => self.of_texts(self.pick("lower({0})", POSTGRES_LOWER), [text], focus),
            Text::UpperCase(text) => self.of_texts(self.pick("upper({0})", POSTGRES_UPPER), [text], focus),
            Text::Join { nodes, separator } => self.string_join(nodes, separator, focus),
        });
        self.shallow(sql)
    }

    fn of_texts<const N: usize>(&mut self, template: &'static str, texts: [&Text; N], focus: &Focus) -> Expr {
        let arguments = texts.map(|text| self.text(text, focus));
        self.apply(template, arguments)
    }

    pub(super) fn blanks_as_spaces(&self, text: Expr) -> Expr {
        let sqlite = "replace(replace(replace({0}, char(9), ' '), char(10), ' '), char(13), ' ')";
        form(self.pick(sqlite, r"translate({0}, E'\t\n\r', '   ')"), [text])
    }

    fn substring(&mut self, text: &Text, start: &Number, length: Option<&Number>, focus: &Focus) -> Expr {
        let text = self.text(text, focus);
        let mut rounded = |number: &Number| {
            let rounded = match number {
                Number::Literal(literal) => Number::Literal(Rounding::Nearest.apply(*literal)),
                _ => Number::Round(Rounding::Nearest, number.clone().into()),
            };
            self.number(&rounded, focus, Zero::Unsigned)
        };
        let (start, length) = (rounded(start), length.map(rounded));
        match (&start.sql, length.as_ref().map(|length| &length.sql)) {
            (Expr::Integer(1..), None) => return form("substr({0}, {1})", [text, start.sql]),
            (Expr::Integer(1..), Some(&Expr::Integer(length @ 0..))) => {
                return form("substr({0}, {1}, {2})", [text, start.sql, Expr::Integer(length)]);
            }
            _ => {}
        }
        // Positions are clamped to 32 bits. NaN fails the comparison.
        let between = self.pick(
            "CASE WHEN {1} < {2} AND {2} > 1\n  \
             THEN substr({0}, min(max({1}, 1), 2e9), min({2}, 2e9) - min(max({1}, 1), 2e9)) ELSE '' END",
            "CASE WHEN {1} < {2} AND {2} > 1\n  THEN substr({0}, CAST(least(greatest({1}, 1), 2e9) AS integer),\n    \
             CAST(greatest(least({2}, 2e9) - least(greatest({1}, 1), 2e9), 0) AS integer)) ELSE '' END",
        );
        let range = start.range;
        self.bind([start.sql], |this, [start]| {
            let end = match length {
                Some(length) => {
                    let start = Numeric { sql: start.clone(), range };
                    this.arithmetic(Arithmetic::Add, start, length, Zero::Unsigned).sql
                }
                None => word("2000000000"),
            };
            this.apply(between, [text, start, end])
        })
    }

    fn translate(&mut self, text: &Text, from: &Text, to: &Text, focus: &Focus) -> Expr {
        if let (Text::Literal(from), Text::Literal(to), false) = (from, to, self.is_postgres())
            && let Some(replacements) = replacements(from, to)
        {
            let text = self.text(text, focus);
            return replacements.into_iter().fold(text, |text, (old, new)| {
                let (old, new) = (self.data(&old.to_string()), self.data(&String::from_iter(new)));
                form("replace({0}, {1}, {2})", [self.shallow(text), old, new])
            });
        }
        self.of_texts(self.pick(SQLITE_TRANSLATE, "translate({0}, {1}, {2})"), [text, from, to], focus)
    }

    fn string_join(&mut self, nodes: &Nodes, separator: &Text, focus: &Focus) -> Expr {
        let join = |this: &mut Self, nodes: &Nodes, focus: &Focus, separator: Expr| {
            let template =
                this.pick("coalesce(group_concat({0}, {1}), '')", "coalesce(string_agg({0}, {1}), '')");
            let rows = this.values_in_order(nodes, focus);
            this.aggregate(rows, |_, text| form(template, [text, separator]))
        };
        let sql = self.text(separator, focus);
        if let Text::Literal(_) = separator {
            let summary = |this: &mut Self, nodes: &Nodes, focus: &Focus| join(this, nodes, focus, sql);
            return self.summarize(nodes, focus, (true, Type::Text, word("''")), summary);
        }
        self.bind([sql], |this, [separator]| join(this, nodes, focus, separator))
    }
}

/// `translate` as one `replace` after another, in an order where none undoes an earlier one.
/// There is no such order for a swap.
fn replacements(from: &str, to: &str) -> Option<Vec<(char, Option<char>)>> {
    const MOST: usize = 200;
    if from.chars().count() > MOST {
        return None;
    }
    let mut pending: Vec<(char, Option<char>)> = Vec::new();
    let mut targets = to.chars();
    for old in from.chars() {
        let new = targets.next();
        if pending.iter().all(|&(listed, _)| listed != old) {
            pending.push((old, new));
        }
    }
    pending.retain(|&(old, new)| new != Some(old));
    let mut ordered = Vec::new();
    while !pending.is_empty() {
        let is_final = |new: Option<char>| pending.iter().all(|&(old, _)| Some(old) != new);
        let next = pending.iter().position(|&(_, new)| is_final(new))?;
        ordered.push(pending.remove(next));
    }
    Some(ordered)
}
