//! Random expressions in the part of XPath 3.1 that we take. None can fail, and all keep away from where we
//! depart from the standard: the printing of fractions, and aggregates of nodes that are not numbers.

use fastrand::Rng;

use super::pick;

const PATTERNS: &[&str] = &[
    "'b'",
    "'^a'",
    r"'\d+'",
    r"'\s+'",
    "'[ab]$'",
    "'(a)(b)'",
    r"'[\p{L}-[a]]'",
    r"'i\d|\.'",
    "'A', 'i'",
    "'.', 'q'",
];
const DATES: &[&str] =
    &["'2024-02-28'", "'2024-02-29Z'", "'2024-03-01+14:00'", "'2024-02-29-10:00'", "'1999-12-31'"];

#[derive(Clone, Copy, PartialEq)]
enum Type {
    Node,
    Text,
    Number,
}

pub struct Sequences<'a> {
    rng: &'a mut Rng,
    /// The variable `$vN` has the type at index N, and whether it is one item.
    variables: Vec<(Type, bool)>,
    /// The type of `.`
    context: Type,
    /// XPath itself has no `current()`.
    has_current: bool,
}

impl<'a> Sequences<'a> {
    pub fn new(rng: &'a mut Rng, has_current: bool) -> Self {
        Self { rng, variables: Vec::new(), context: Type::Node, has_current }
    }

    pub fn any(&mut self) -> String {
        let depth = self.rng.u32(1..4);
        match self.rng.u8(..8) {
            0 | 1 => format!("//*[{}]", self.boolean(depth)),
            2 => format!("//* ! ({})", self.column()),
            3 => format!(
                "for $v0 in //* return {}",
                self.with(Type::Node, true, |this| this.items_of_any_type(depth))
            ),
            4 => self.boolean(depth),
            _ => self.items_of_any_type(depth + 1),
        }
    }

    /// An expression for an element as its context.
    pub fn column(&mut self) -> String {
        let depth = self.rng.u32(1..4);
        if self.rng.u8(..5) == 0 { self.boolean(depth) } else { self.items_of_any_type(depth) }
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        pick(self.rng, choices)
    }

    fn any_type(&mut self) -> Type {
        pick(self.rng, &[Type::Node, Type::Node, Type::Text, Type::Number])
    }

    fn items_of_any_type(&mut self, depth: u32) -> String {
        let of = self.any_type();
        self.items(of, depth)
    }

    fn with(&mut self, of: Type, is_one: bool, body: impl FnOnce(&mut Self) -> String) -> String {
        self.variables.push((of, is_one));
        let text = body(self);
        self.variables.pop();
        text
    }

    fn on(&mut self, context: Type, body: impl FnOnce(&mut Self) -> String) -> String {
        let outer = std::mem::replace(&mut self.context, context);
        let text = body(self);
        self.context = outer;
        text
    }

    fn variable(&mut self, of: Type, must_be_one: bool) -> Option<String> {
        let fits = |(_, variable): &(usize, &(Type, bool))| variable.0 == of && (variable.1 || !must_be_one);
        let fitting: Vec<_> =
            self.variables.iter().enumerate().filter(fits).map(|(index, _)| index).collect();
        self.rng.choice(fitting).map(|index| format!("$v{index}"))
    }

    /// `for`, `let`, `some` or `every`, around what `body` makes.
    fn binding(&mut self, keyword: &str, depth: u32, body: impl FnOnce(&mut Self) -> String) -> String {
        let (of, index) = (self.any_type(), self.variables.len());
        let (value, body) = (self.items(of, depth), self.with(of, keyword != "let", body));
        match keyword {
            "let" => format!("(let $v{index} := {value} return {body})"),
            "for" => format!("(for $v{index} in {value} return {body})"),
            _ => format!("({keyword} $v{index} in {value} satisfies {body})"),
        }
    }

    fn items(&mut self, of: Type, depth: u32) -> String {
        let Some(inner) = depth.checked_sub(1) else { return self.plain_items(of, 0) };
        match self.rng.u8(..16) {
            0 => format!("({}, {})", self.items(of, inner), self.items(of, inner)),
            1 | 2 => self.binding("for", inner, |this| this.items(of, inner)),
            3 => self.binding("let", inner, |this| this.items(of, inner)),
            4 => {
                let otherwise = if self.rng.bool() { "()".into() } else { self.items(of, inner) };
                format!("(if ({}) then {} else {otherwise})", self.boolean(inner), self.items(of, inner))
            }
            5 => format!("reverse({})", self.items(of, inner)),
            6 | 7 => format!("({})[{}]", self.items(of, inner), self.on(of, |this| this.predicate(inner))),
            8 | 9 => {
                let from = self.any_type();
                let operator = if from == Type::Node { self.pick(&["!", "/"]) } else { "!" };
                format!(
                    "(({}) {operator} ({}))",
                    self.items(from, inner),
                    self.on(from, |this| this.items(of, inner))
                )
            }
            10 if of != Type::Node => format!("distinct-values({})", self.items(of, inner)),
            _ => self.plain_items(of, depth),
        }
    }

    fn plain_items(&mut self, of: Type, depth: u32) -> String {
        let inner = depth.saturating_sub(1);
        match (of, self.rng.u8(..8)) {
            (_, 0) => self.variable(of, false).unwrap_or_else(|| self.plain_items(of, depth)),
            (Type::Node, 1) if depth > 0 => {
                let operator = self.pick(&["union", "intersect", "except", "except"]);
                format!("({} {operator} {})", self.items(of, inner), self.items(of, inner))
            }
            (Type::Node, _) => self.path(depth),
            (Type::Text, 1 | 2) => format!("({})/string()", self.path(inner)),
            (Type::Text, 3) => format!("tokenize({}, {})", self.text(inner), self.pick(PATTERNS)),
            (Type::Text, 4) => format!("tokenize({})", self.text(inner)),
            (Type::Text, 5) if depth > 0 => {
                format!("{}({})", self.pick(&["min", "max"]), self.items(of, inner))
            }
            (Type::Text, _) => self.text(depth),
            (Type::Number, 1 | 2) => format!("({})/number()", self.path(inner)),
            (Type::Number, 3) => {
                format!("({} to count({}) idiv 3)", self.pick(&["0", "1", "2"]), self.path(inner))
            }
            (Type::Number, 4) if depth > 0 => {
                format!("{}({})", self.pick(&["min", "max", "sum"]), self.items(of, inner))
            }
            (Type::Number, _) => self.number(depth),
        }
    }

    /// What a path can start from, with its slash. `None` where no node is at hand.
    fn start(&mut self) -> Option<String> {
        let current = (self.has_current && self.rng.bool()).then(|| "current()".to_owned());
        let outer = self
            .variable(Type::Node, false)
            .or(current)
            .map(|variable| variable + self.pick(&["/", "/", "//"]));
        if self.context == Type::Node && (outer.is_none() || self.rng.bool()) {
            return Some(self.pick(&["", "", "//", "//", "../", ".//"]).into());
        }
        outer
    }

    fn path(&mut self, depth: u32) -> String {
        let Some(mut path) = self.start() else { return "()".into() };
        path += self.pick(&[
            "a",
            "b",
            "*",
            "*",
            "*",
            "@x",
            "@y",
            "*/@x",
            "text()",
            "(a|b)",
            "self::*",
            "ancestor::*",
            "descendant::b",
            "following-sibling::*",
            "preceding::a",
            "ancestor::*[1]/*",
        ]);
        for _ in 0..pick(self.rng, &[0, 1, 1, 2]).min(depth * 2) {
            path += &format!("[{}]", self.on(Type::Node, |this| this.predicate(depth - 1)));
        }
        path + self.pick(&["", "", "", "", "/@x", "/*"])
    }

    fn predicate(&mut self, depth: u32) -> String {
        match self.rng.u8(..10) {
            0 | 1 => self.pick(&["1", "2", "last()", "position() > 1", "position() = (1, 3)"]).into(),
            2 => self.variable(Type::Number, true).unwrap_or("1".into()),
            3..=6 if self.context == Type::Node => {
                let (key, of) =
                    (self.pick(&["@x", "@x", ".", "*/@y", "name()", "number(@y)"]), self.any_type());
                let outer = self.has_current.then(|| "current()".to_owned());
                let probe = match self.variable(of, false).or(outer) {
                    Some(nodes) if of == Type::Node => nodes + self.pick(&["", "/@x", "/@y", "/*/@x"]),
                    value => value.unwrap_or("'2'".into()),
                };
                format!("{key} = {probe}{}", self.pick(&["", "", "", " and @y", " or @k"]))
            }
            _ => self.boolean(depth),
        }
    }

    fn boolean(&mut self, depth: u32) -> String {
        let inner = depth.saturating_sub(1);
        let general = self.pick(&["=", "=", "=", "!=", "<", ">="]);
        let by_value = self.pick(&["eq", "eq", "ne", "lt", "ge"]);
        match self.rng.u8(..if depth == 0 { 5 } else { 14 }) {
            0 => format!("{}({})", self.pick(&["exists", "empty"]), self.items_of_any_type(inner)),
            1 | 2 => {
                format!("({} {general} {})", self.items_of_any_type(inner), self.items_of_any_type(inner))
            }
            3 => format!("matches({}, {})", self.text(inner), self.pick(PATTERNS)),
            4 => format!("boolean(({})[1] {by_value} {})", self.path(inner), self.text(inner)),
            5 => format!("({} {by_value} {})", self.number(inner), self.number(inner)),
            6 => format!(
                "not(({})[1] {} ({})[last()])",
                self.items(Type::Node, inner),
                self.pick(&["is", "<<", ">>"]),
                self.path(inner)
            ),
            7..=9 => {
                let keyword = self.pick(&["some", "some", "every", "let"]);
                self.binding(keyword, inner, |this| this.boolean(inner))
            }
            10 => format!("({} {by_value} {})", self.date(inner), self.date(inner)),
            11 => format!("({} = {})", self.path(inner), self.pick(&["('1', 'ab')", "(1, 2)", "(1 to 3)"])),
            _ => format!("({} {} {})", self.boolean(inner), self.pick(&["and", "or"]), self.boolean(inner)),
        }
    }

    fn date(&mut self, depth: u32) -> String {
        format!("xs:date(if ({}) then {} else {})", self.boolean(depth), self.pick(DATES), self.pick(DATES))
    }

    fn text(&mut self, depth: u32) -> String {
        let inner = depth.saturating_sub(1);
        match self.rng.u8(..if depth == 0 { 4 } else { 11 }) {
            0 => self.pick(&["'1'", "'ab'", "'2'", "'it''s a b'", "''"]).into(),
            1 if self.context == Type::Text => ".".into(),
            1 | 2 => self.variable(Type::Text, true).unwrap_or("'b'".into()),
            3 => format!("string(({})[1])", self.path(inner)),
            4 => format!("({} || {})", self.text(inner), self.text(inner)),
            5 | 6 => format!("string-join({}, '-')", self.items(Type::Text, inner)),
            7 => {
                let (text, pattern) = (self.text(inner), self.pick(&PATTERNS[..8]));
                format!("replace({text}, {pattern}, {})", self.pick(&["''", "'<$0>'", "'$2$1'", r"'\\\$'"]))
            }
            8 => format!(
                "string({}(({})[1]))",
                self.pick(&["path", "name", "data"]),
                self.items(Type::Node, inner)
            ),
            9 => format!("string({})", self.date(inner)),
            _ => {
                format!("(if ({}) then {} else {})", self.boolean(inner), self.text(inner), self.text(inner))
            }
        }
    }

    fn number(&mut self, depth: u32) -> String {
        let inner = depth.saturating_sub(1);
        match self.rng.u8(..if depth == 0 { 4 } else { 11 }) {
            0 => self.pick(&["1", "2", "3", "1.5e0", "-0e0"]).into(),
            1 if self.context == Type::Number => ".".into(),
            1 | 2 => self.variable(Type::Number, true).unwrap_or("2".into()),
            3 => format!("number({})", self.text(inner)),
            4 | 5 => format!("count({})", self.items_of_any_type(inner)),
            6 | 7 => format!(
                "({} {} {})",
                self.number(inner),
                self.pick(&["+", "-", "*", "div"]),
                self.number(inner)
            ),
            8 => format!("{}{})", self.pick(&["abs(", "round("]), self.number(inner)),
            9 => {
                let (text, to) = (self.text(inner), self.pick(&["xs:integer", "xs:double"]));
                format!(
                    "(let $text := {text} return if (matches($text, '^ *-?[1-9] *$')) then {to}($text) else 0)"
                )
            }
            _ => format!("{}-from-date({})", self.pick(&["year", "month", "day"]), self.date(inner)),
        }
    }
}
