//! Random expressions over all of XPath 1.0 and our additions to it.

use fastrand::Rng;

use super::pick;

const COMPARISONS: &[&str] = &["=", "=", "=", "!=", "<", "<=", ">", ">="];
const STRINGS: &[&str] =
    &["''", "'1'", "'2'", "'ab'", "'b'", "'a'", "' 3 '", "'i1 i3'", "\"a'%_\"", "'\u{e9}'", "'ba'"];
const NUMBERS: &[&str] =
    &["0", "1", "1", "2", "2", "3", "1.5", "-1", "-2.5", "0.5", "(1 div 0)", "(0 div 0)", "-0"];
const WINDOWS: &[&str] = &[
    "1",
    "1",
    "1",
    "2",
    "3",
    "last()",
    "last()",
    "last() - 1",
    "position() < 3",
    "position() > 1",
    "position() < last()",
    "position() mod 2 = 0",
    "position() = 0",
];

pub struct Expressions<'a> {
    pub rng: &'a mut Rng,
    /// Keeps to XPath 1.0, and away from where libxml2 departs from it: axes from attributes,
    /// the order of namespace nodes, and the printing of numbers.
    pub for_libxml2: bool,
}

/// A node-set's text, and whether it can hold an attribute.
type Nodes = (String, bool);

/// How much deeper an expression may nest, and whether its context can be an attribute.
#[derive(Clone, Copy)]
struct Place {
    depth: u32,
    on_attribute: bool,
}

impl Place {
    fn inner(self) -> Self {
        Self { depth: self.depth.saturating_sub(1), ..self }
    }
}

impl Expressions<'_> {
    pub fn any(&mut self) -> String {
        let place = Place { depth: self.rng.u32(1..5), on_attribute: false };
        match self.rng.u8(..12) {
            0 => self.text(place),
            1 => self.number(place),
            2 => self.boolean(place),
            3..=5 => self.any_nodes(),
            6..=8 => format!("//{}[{}]", self.pick(&["*", "a", "b", "node()"]), self.boolean(place)),
            9 => self.path_from_records(),
            _ => self.steps("//".into(), place).0,
        }
    }

    /// A path whose first step finds many nodes, and that then goes on or tests them.
    pub fn path_from_records(&mut self) -> String {
        let records = self
            .pick(&["//a", "//a", "//b", "//c", "//*", "//*", "//node()", "//text()", "//@x", "/*/*/*/*"]);
        let place = Place { depth: self.rng.u32(1..3), on_attribute: records == "//@x" };
        match self.rng.u8(..3) {
            0 => format!("{records}[{}]", self.predicate(place)),
            1 => self.steps(format!("{records}/"), place).0,
            _ => {
                let tested = format!("{records}[{}]/", self.predicate(place));
                self.steps(tested, place).0
            }
        }
    }

    pub fn relative_path(&mut self) -> String {
        self.steps(String::new(), Place { depth: 1, on_attribute: false }).0
    }

    pub fn any_nodes(&mut self) -> String {
        let depth = self.rng.u32(1..5);
        self.nodes(Place { depth, on_attribute: false }).0
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        pick(self.rng, choices)
    }

    /// The number of a case, where those from `standard` on are our additions.
    fn case(&mut self, standard: u8, all: u8) -> u8 {
        self.rng.u8(..if self.for_libxml2 { standard } else { all })
    }

    fn nodes(&mut self, place: Place) -> Nodes {
        let (inner, from_root) = (place.inner(), Place { on_attribute: false, ..place });
        let (start, on_attribute) = match self.case(24, 26) {
            0 => return (".".into(), place.on_attribute),
            1 => return ("(/)".into(), false),
            2 => return self.steps("/".into(), from_root),
            3..=5 => return self.steps("//".into(), from_root),
            6 => return self.steps(".//".into(), place),
            7 | 8 => return self.steps("../".into(), from_root),
            9 | 10 if place.depth > 0 => {
                let (left, right) = (self.nodes(inner), self.nodes(inner));
                (format!("({} | {})", left.0, right.0), left.1 || right.1)
            }
            // The SQL merges the steps of such a union.
            14 if place.depth > 0 => {
                let (way, axis) =
                    (self.pick(&["", "", "*/"]), self.pick(&["ancestor::", "ancestor-or-self::"]));
                let operands = [(); 3].map(|()| {
                    let (test, has_predicate) = (self.test(axis), self.rng.u8(..3) == 0);
                    let predicate = has_predicate.then(|| format!("[{}]", self.predicate(inner)));
                    format!("{way}{axis}{test}{}", predicate.unwrap_or_default())
                });
                (format!("({})", operands.join(" | ")), place.on_attribute)
            }
            11 | 12 if place.depth > 0 => {
                let (input, on_attribute) = self.nodes(inner);
                (format!("({input})[{}]", self.predicate(Place { on_attribute, ..inner })), on_attribute)
            }
            // libxml2 does not sort what id() finds, and misses a token after a leading blank.
            13 if place.depth > 0 && self.for_libxml2 => {
                (format!("(id({}) | /..)", self.pick(&["'i1'", "'i3 i2'", "//@k"])), false)
            }
            13 if place.depth > 0 => (format!("id({})", self.operand(inner)), false),
            24 => (format!("doc('{}')", self.pick(&["0.xml", "1.xml", "none"])), false),
            25 if place.depth > 0 => (format!("doc(concat({}, '.xml'))", self.operand(inner)), false),
            _ => return self.steps(String::new(), place),
        };
        if self.rng.bool() {
            (start, on_attribute)
        } else {
            self.steps(start + "/", Place { on_attribute, ..place })
        }
    }

    fn steps(&mut self, mut path: String, mut place: Place) -> Nodes {
        for index in 0..pick(self.rng, &[1, 1, 1, 2, 2, 3]) {
            if index > 0 {
                path += self.pick(&["/", "/", "/", "//"]);
            }
            let axis = self.axis(place.on_attribute);
            path += axis;
            path += self.test(axis);
            place.on_attribute = axis == "@" || (place.on_attribute && axis.ends_with("self::"));
            for _ in 0..pick(self.rng, &[0, 0, 0, 1, 1, 2]) {
                path += &format!("[{}]", self.predicate(place));
            }
        }
        (path, place.on_attribute)
    }

    fn axis(&mut self, from_attribute: bool) -> &'static str {
        match self.case(22, 23) {
            0..=2 => "@",
            3 => "descendant::",
            4 => "descendant-or-self::",
            5 => "self::",
            6 => "parent::",
            7 => "ancestor::",
            8 => "ancestor-or-self::",
            9 | 10 => "following-sibling::",
            11 | 12 => "preceding-sibling::",
            13 | 14 if !(from_attribute && self.for_libxml2) => self.pick(&["following::", "preceding::"]),
            22 => "namespace::",
            _ => "",
        }
    }

    fn test(&mut self, axis: &str) -> &'static str {
        match (axis, self.case(10, 11)) {
            ("namespace::", _) => self.pick(&["*", "*", "node()", "p", "xml", "r", "p:*", "text()"]),
            ("@", 10) => "*:x",
            ("@", _) => self.pick(&["x", "x", "y", "k", "*", "*", "p:x", "p:*", "node()", "text()"]),
            (_, 0..=3) => self.pick(&["a", "a", "b", "b", "c", "p:a"]),
            (_, 4..=6) => "*",
            (_, 7 | 8) => "node()",
            (_, 9) => self.pick(&[
                "text()",
                "text()",
                "text()",
                "comment()",
                "processing-instruction()",
                "processing-instruction('a')",
                "p:*",
            ]),
            _ => self.pick(&["*:a", "*:b"]),
        }
    }

    fn predicate(&mut self, place: Place) -> String {
        match self.rng.u8(..12) {
            0..=4 => self.pick(WINDOWS).into(),
            _ if place.depth == 0 => self.pick(&["@x", "*", "a", ". = 2", "not(@y)", "text()"]).into(),
            5 if self.for_libxml2 => format!("round({})", self.number(place.inner())),
            5 => self.number(place.inner()),
            6 => format!(
                "{} {} {}",
                self.pick(&WINDOWS[8..]),
                self.pick(&["and", "or"]),
                self.boolean(place.inner())
            ),
            _ => self.boolean(place.inner()),
        }
    }

    fn operand(&mut self, place: Place) -> String {
        match self.rng.u8(..10) {
            0 | 1 => self.text(place),
            2 | 3 if !self.for_libxml2 => self.number(place),
            4 if place.depth > 0 => format!("({})", self.boolean(place.inner())),
            _ => self.nodes(place).0,
        }
    }

    fn boolean(&mut self, place: Place) -> String {
        let inner = place.inner();
        match self.case(16, 17) {
            15 => self.chain(inner),
            _ if place.depth == 0 && self.rng.bool() => format!("boolean({})", self.nodes(place).0),
            0..=2 => format!("boolean({})", self.nodes(place).0),
            3 => format!("not({})", self.operand(inner)),
            4 if place.depth > 0 => {
                format!("({} {} {})", self.boolean(inner), self.pick(&["and", "or"]), self.boolean(inner))
            }
            5 => format!(
                "{}({}, {})",
                self.pick(&["contains", "starts-with"]),
                self.string(inner),
                self.text(inner)
            ),
            6 => format!("lang('{}')", self.pick(&["en", "en-GB", "DE", "e"])),
            7 | 8 => format!("{} {} {}", self.operand(inner), self.pick(COMPARISONS), self.number(inner)),
            9 => format!("{} {} {}", self.number(inner), self.pick(COMPARISONS), self.number(inner)),
            16 => format!("ends-with({}, {})", self.string(inner), self.text(inner)),
            _ => format!("{} {} {}", self.operand(inner), self.pick(COMPARISONS), self.operand(inner)),
        }
    }

    /// Several tests of one operand against literals.
    fn chain(&mut self, place: Place) -> String {
        let (subject, operator) = (self.operand(place), self.pick(&[" and ", " or "]));
        let (literals, around) = (pick(self.rng, &[STRINGS, NUMBERS]), self.pick(&["", "", "not"]));
        let terms = (0..self.rng.u8(2..5)).map(|_| match self.rng.u8(..6) {
            0 => format!("{around}(contains(name(), {}))", self.pick(STRINGS)),
            1 => format!("{around}({subject} != {})", self.pick(literals)),
            _ => format!("{around}({subject} {} {})", self.pick(COMPARISONS), self.pick(literals)),
        });
        format!("({})", terms.collect::<Vec<_>>().join(operator))
    }

    /// An argument that is converted to a string.
    fn string(&mut self, place: Place) -> String {
        if self.rng.bool() { self.nodes(place).0 } else { self.text(place) }
    }

    fn text(&mut self, place: Place) -> String {
        let inner = place.inner();
        match self.case(14, 18) {
            0..=2 => format!("string({})", self.nodes(inner).0),
            _ if place.depth == 0 => self.pick(STRINGS).into(),
            3 => format!("{}({})", self.pick(&["name", "local-name", "namespace-uri"]), self.nodes(inner).0),
            4 => format!("concat({}, {})", self.string(inner), self.string(inner)),
            5 => format!(
                "substring-{}({}, {})",
                self.pick(&["before", "after"]),
                self.string(inner),
                self.text(inner)
            ),
            6 => format!("substring({}, {})", self.string(inner), self.number(inner)),
            7 => format!("substring({}, {}, {})", self.string(inner), self.number(inner), self.number(inner)),
            8 => format!("normalize-space({})", self.string(inner)),
            9 => format!("translate({}, {}, {})", self.string(inner), self.text(inner), self.text(inner)),
            10 => format!("string({})", self.boolean(inner)),
            // The engines may differ in the last digits of a long fraction.
            11 => format!("string(round(({} mod 1000) * 4) div 4)", self.number(inner)),
            14 => format!(
                "{}(translate({}, '\u{e9}', ''))",
                self.pick(&["lower-case", "upper-case"]),
                self.string(inner)
            ),
            15 | 16 => format!("string-join({}, {})", self.nodes(inner).0, self.text(inner)),
            17 => format!("doc-name({})", self.nodes(inner).0),
            _ => self.pick(STRINGS).into(),
        }
    }

    fn number(&mut self, place: Place) -> String {
        let inner = place.inner();
        match self.case(14, 16) {
            0 | 1 => format!("count({})", self.nodes(inner).0),
            2 => {
                let far = self.steps("//".into(), Place { on_attribute: false, ..inner }).0;
                format!("count({} | {far})", self.nodes(inner).0)
            }
            3 => format!("number({})", self.operand(inner)),
            _ if place.depth == 0 => self.pick(NUMBERS).into(),
            4 => format!("sum({})", self.nodes(inner).0),
            5 => format!("string-length({})", self.string(inner)),
            6 => format!("{}({})", self.pick(&["floor", "ceiling", "round", "-"]), self.number(inner)),
            7..=9 => {
                let operator = self.pick(&["+", "-", "*", "div", "div", "mod"]);
                format!("({} {operator} {})", self.number(inner), self.number(inner))
            }
            10 => self.pick(&["position()", "last()", "number(@x)", "number(@y)"]).into(),
            14 | 15 => format!("{}({})", self.pick(&["min", "max", "avg"]), self.nodes(inner).0),
            _ => self.pick(NUMBERS).into(),
        }
    }
}
