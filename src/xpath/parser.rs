//! Tokens to a syntax tree, for the whole grammar of XPath 1.0.

use super::error::{Span, XPathError, nearest};
use super::lexer::{Token, tokenize};
use super::plan::{Arithmetic, Axis, Comparison, NodeTest};
use super::syntax::{Form, Operator, Start, StepSyntax, Syntax, TestSyntax};
use super::with_stack;

/// How deep brackets and parentheses may nest.
const MAX_NESTING: usize = 128;
/// How many operators, calls and predicates may apply one to the result of another.
const MAX_HEIGHT: usize = 512;

const NODE_TYPES: [&str; 4] = ["node", "text", "comment", "processing-instruction"];
/// Operators of XPath 2 and later, recognised only to explain the error.
const LATER_OPERATORS: &str =
    "eq ne lt le gt ge is to idiv union intersect except instance cast castable treat";
const UNARY_PRECEDENCE: u8 = 7;

type Parsed<T> = Result<T, XPathError>;

pub(super) fn parse(text: &str) -> Parsed<Syntax<'_>> {
    let mut parser = Parser { tokens: tokenize(text)?, at: 0, nesting: 0 };
    let syntax = parser.operation(0)?;
    match parser.peek(0) {
        Token::End => Ok(syntax),
        _ => Err(parser.expected_after_operand("an operator or the end")),
    }
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, Span)>,
    at: usize,
    nesting: usize,
}

impl<'a> Parser<'a> {
    /// OrExpr down to UnionExpr, by precedence climbing.
    fn operation(&mut self, least_precedence: u8) -> Parsed<Syntax<'a>> {
        let start = self.span().start;
        let mut left = self.unary(least_precedence)?;
        while let Some((operator, precedence)) = self.operator().filter(|found| found.1 >= least_precedence) {
            let mut operands = vec![left];
            let chains = matches!(operator, Operator::Or | Operator::And | Operator::Union);
            while operands.len() == 1 || chains && self.operator() == Some((operator, precedence)) {
                self.at += 1;
                operands.push(self.operation(precedence + 1)?);
            }
            left = self.finish(Form::Operation(operator, operands), start)?;
        }
        Ok(left)
    }

    fn operator(&self) -> Option<(Operator, u8)> {
        let (Token::Name(word) | Token::Symbol(word)) = self.peek(0) else { return None };
        Some(match word {
            "or" => (Operator::Or, 1),
            "and" => (Operator::And, 2),
            "=" => (Operator::Compare(Comparison::Equal), 3),
            "!=" => (Operator::Compare(Comparison::NotEqual), 3),
            "<" => (Operator::Compare(Comparison::Less), 4),
            "<=" => (Operator::Compare(Comparison::LessOrEqual), 4),
            ">" => (Operator::Compare(Comparison::Greater), 4),
            ">=" => (Operator::Compare(Comparison::GreaterOrEqual), 4),
            "+" => (Operator::Compute(Arithmetic::Add), 5),
            "-" => (Operator::Compute(Arithmetic::Subtract), 5),
            "*" => (Operator::Compute(Arithmetic::Multiply), 6),
            "div" => (Operator::Compute(Arithmetic::Divide), 6),
            "mod" => (Operator::Compute(Arithmetic::Modulo), 6),
            "|" => (Operator::Union, 8),
            _ => return None,
        })
    }

    /// UnaryExpr ::= UnionExpr | '-' UnaryExpr
    fn unary(&mut self, least_precedence: u8) -> Parsed<Syntax<'a>> {
        let mut signs = Vec::new();
        while least_precedence <= UNARY_PRECEDENCE && self.sees("-") {
            signs.push(self.span().start);
            self.at += 1;
        }
        if signs.is_empty() {
            return self.path();
        }
        let operand = self.operation(UNARY_PRECEDENCE + 1)?;
        signs
            .into_iter()
            .try_rfold(operand, |operand, start| self.finish(Form::Negate(operand.into()), start))
    }

    /// PathExpr ::= LocationPath | FilterExpr (('/' | '//') RelativeLocationPath)?
    fn path(&mut self) -> Parsed<Syntax<'a>> {
        let start = self.span().start;
        let mut steps = Vec::new();
        let from = if self.sees("/") || self.sees("//") {
            let step_follows = matches!(self.peek(1), Token::Name(_) | Token::Symbol("@" | "." | ".." | "("));
            if !step_follows && self.take("/") {
                return self.finish(Form::Path(Start::Root, steps), start);
            }
            Start::Root
        } else if let Some(mut input) = self.primary()? {
            let predicates = self.predicates()?;
            if !predicates.is_empty() {
                input = self.finish(Form::Filter(input.into(), predicates), start)?;
            }
            if !self.sees("/") && !self.sees("//") {
                return Ok(input);
            }
            Start::From(input.into())
        } else {
            steps.push(self.step("an expression")?);
            Start::Context
        };
        loop {
            if self.take("//") {
                steps.push(any_node(Axis::DescendantOrSelf));
            } else if !self.take("/") {
                return self.finish(Form::Path(from, steps), start);
            }
            if self.sees("(") {
                return Err(XPathError::later_version(self.span(), "a step in parentheses")
                    .with_hint("write a/(b|c) as a/*[self::b or self::c], or as a/b | a/c"));
            }
            steps.push(self.step("a step")?);
        }
    }

    /// PrimaryExpr ::= VariableReference | '(' Expr ')' | Literal | Number | FunctionCall
    fn primary(&mut self) -> Parsed<Option<Syntax<'a>>> {
        let span = self.span();
        let form = match (self.peek(0), self.peek(1)) {
            (Token::Variable(name), _) => Form::Variable(name),
            (Token::Literal(text), _) => Form::Literal(text),
            (Token::Number(number), _) => Form::Number(number),
            (Token::Symbol("("), Token::Symbol(")")) => {
                return Err(XPathError::later_version(span, "the empty sequence"));
            }
            (Token::Symbol("("), _) => return self.enclosed(")", |parser| parser.operation(0)).map(Some),
            (Token::Symbol("+"), _) => {
                return Err(XPathError::later_version(span, "a + sign before a value"));
            }
            (Token::Name(word @ ("for" | "let" | "some" | "every")), Token::Variable(_))
            | (Token::Name(word @ "if"), Token::Symbol("(")) => {
                return Err(XPathError::later_version(span, &format!("the expression '{word}'")));
            }
            (Token::Name(name), Token::Symbol("(")) if !NODE_TYPES.contains(&name) => {
                self.at += 1;
                let arguments = self.enclosed(")", Self::arguments)?;
                return self.finish(Form::Call(name, arguments), span.start).map(Some);
            }
            _ => return Ok(None),
        };
        self.at += 1;
        Ok(Some(Syntax::new(form, span)))
    }

    fn arguments(&mut self) -> Parsed<Vec<Syntax<'a>>> {
        let mut arguments = Vec::new();
        while if arguments.is_empty() { !self.sees(")") } else { self.take(",") } {
            arguments.push(self.operation(0)?);
        }
        Ok(arguments)
    }

    /// Step ::= AxisSpecifier NodeTest Predicate* | '.' | '..'
    fn step(&mut self, wanted: &str) -> Parsed<StepSyntax<'a>> {
        for (symbol, axis) in [(".", Axis::Itself), ("..", Axis::Parent)] {
            if self.take(symbol) {
                if self.sees("[") {
                    return Err(XPathError::later_version(self.span(), &format!("a predicate on {symbol}"))
                        .with_hint(format!("write {}::node()[...]", axis.name())));
                }
                return Ok(any_node(axis));
            }
        }
        let (axis, wanted) = match (self.peek(0), self.peek(1)) {
            (Token::Symbol("@"), _) => {
                self.at += 1;
                (Axis::Attribute, "an attribute's name")
            }
            (Token::Name(name), Token::Symbol("::")) => {
                let axis = axis_named(name, self.span())?;
                self.at += 2;
                (axis, "a name or a node test")
            }
            _ => (Axis::Child, wanted),
        };
        Ok(StepSyntax { axis, test: self.node_test(wanted)?, predicates: self.predicates()? })
    }

    /// NodeTest ::= NameTest | NodeType '(' ')' | 'processing-instruction' '(' Literal ')'
    fn node_test(&mut self, wanted: &str) -> Parsed<TestSyntax<'a>> {
        let (Token::Name(name), span) = (self.peek(0), self.span()) else {
            return Err(self.expected(wanted));
        };
        self.at += 1;
        if !self.take("(") {
            return Ok(TestSyntax::Name(name, span));
        }
        let test = match (name, self.peek(0)) {
            ("node", _) => NodeTest::Any,
            ("text", _) => NodeTest::Text,
            ("comment", _) => NodeTest::Comment,
            ("processing-instruction", Token::Literal(target)) => {
                self.at += 1;
                NodeTest::Instruction(Some(target.to_owned()))
            }
            ("processing-instruction", _) => NodeTest::Instruction(None),
            _ => {
                let hint = match nearest(name, NODE_TYPES) {
                    Some(node_type) if name != "name" => format!("did you mean {node_type}()?"),
                    _ => "a function goes around the path, as in count(a/b)".to_owned(),
                };
                return Err(XPathError::later_version(span, &format!("{name}() as a step")).with_hint(hint));
            }
        };
        if self.take(")") { Ok(TestSyntax::Kind(test)) } else { Err(self.expected("')'")) }
    }

    /// Predicate ::= '[' Expr ']'
    fn predicates(&mut self) -> Parsed<Vec<Syntax<'a>>> {
        let mut predicates = Vec::new();
        while self.sees("[") {
            predicates.push(self.enclosed("]", |parser| parser.operation(0))?);
        }
        Ok(predicates)
    }

    /// Consumes the opening bracket, whatever `inside` parses, and the bracket `close`.
    fn enclosed<T>(&mut self, close: &str, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            let message = format!("brackets nest more than {MAX_NESTING} deep, which is the limit");
            return Err(XPathError::new(self.span(), message));
        }
        self.at += 1;
        self.nesting += 1;
        let parsed = with_stack(|| inside(self))?;
        self.nesting -= 1;
        if self.take(close) { Ok(parsed) } else { Err(self.expected_after_operand(&format!("'{close}'"))) }
    }

    /// Makes a syntax node that spans from `start` to the last token consumed, and checks its height.
    fn finish(&self, form: Form<'a>, start: usize) -> Parsed<Syntax<'a>> {
        let last = self.tokens[self.at - 1].1.clone();
        let syntax = Syntax::new(form, start..last.end);
        if syntax.height > MAX_HEIGHT {
            let message = format!("operations nest more than {MAX_HEIGHT} deep, which is the limit");
            return Err(XPathError::new(last, message));
        }
        Ok(syntax)
    }

    fn expected(&self, wanted: &str) -> XPathError {
        let found = match self.peek(0) {
            Token::End => "the end of the XPath".to_owned(),
            Token::Name(text) | Token::Symbol(text) => format!("'{text}'"),
            Token::Variable(name) => format!("'${name}'"),
            Token::Literal(_) => "a string".to_owned(),
            Token::Number(_) => "a number".to_owned(),
        };
        let error = XPathError::new(self.span(), format!("expected {wanted}, found {found}"));
        match self.at.checked_sub(1).map(|before| (self.tokens[before].0, self.peek(0))) {
            Some((Token::Symbol("="), Token::Symbol("="))) => error.with_hint("XPath compares with one ="),
            Some((Token::Symbol("<"), Token::Symbol(">"))) => error.with_hint("XPath spells it: !="),
            _ => error,
        }
    }

    fn expected_after_operand(&self, wanted: &str) -> XPathError {
        match self.peek(0) {
            Token::Name(word) if LATER_OPERATORS.split(' ').any(|later| later == word) => {
                XPathError::later_version(self.span(), &format!("the operator '{word}'"))
            }
            Token::Symbol(",") => XPathError::later_version(self.span(), "a sequence made with commas")
                .with_hint("join node-sets with |, and tests with 'or'"),
            Token::Name("AND" | "OR") => self.expected(wanted).with_hint("operators are in lower case"),
            _ => self.expected(wanted),
        }
    }

    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens.get(self.at + ahead).map_or(Token::End, |(token, _)| *token)
    }

    fn span(&self) -> Span {
        self.tokens[self.at].1.clone()
    }

    fn sees(&self, symbol: &str) -> bool {
        matches!(self.peek(0), Token::Symbol(found) if found == symbol)
    }

    fn take(&mut self, symbol: &str) -> bool {
        let seen = self.sees(symbol);
        self.at += usize::from(seen);
        seen
    }
}

fn any_node<'a>(axis: Axis) -> StepSyntax<'a> {
    StepSyntax { axis, test: TestSyntax::Kind(NodeTest::Any), predicates: Vec::new() }
}

fn axis_named(name: &str, span: Span) -> Parsed<Axis> {
    Axis::NAMED.into_iter().find(|named| named.1 == name).map(|named| named.0).ok_or_else(|| {
        let names = Axis::NAMED.map(|named| named.1);
        let hint = match nearest(name, names) {
            Some(near) => format!("did you mean {near}?"),
            None => format!("the axes are {}", names.join(", ")),
        };
        XPathError::new(span, format!("unknown axis '{name}'")).with_hint(hint)
    })
}
