//! Tokens to a syntax tree, for the whole grammar of XPath 1.0 and the part of 3.1 that docs/xpath.md lists.

use super::error::{Span, XPathError, nearest};
use super::lexer::{Token, tokenize, unquoted};
use super::plan::{Arithmetic, Axis, Comparison, NodeTest};
use super::syntax::{Binder, Form, Operator, Start, StepSyntax, Syntax, TestSyntax};
use super::with_stack;

/// How deep brackets and parentheses may nest.
const MAX_NESTING: usize = 128;
/// How many operators, calls and predicates may apply one to the result of another.
const MAX_HEIGHT: usize = 512;

const NODE_TYPES: [&str; 4] = ["node", "text", "comment", "processing-instruction"];
/// The operators on types, recognised only to explain the error.
const TYPE_OPERATORS: [&str; 4] = ["instance", "cast", "castable", "treat"];
const UNARY_PRECEDENCE: u8 = 9;

type Parsed<T> = Result<T, XPathError>;

pub(super) fn parse(text: &str) -> Parsed<Syntax<'_>> {
    let mut parser = Parser { tokens: tokenize(text)?, at: 0, nesting: 0 };
    let syntax = parser.expression()?;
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
    /// Expr ::= ExprSingle (',' ExprSingle)*
    fn expression(&mut self) -> Parsed<Syntax<'a>> {
        let (start, mut parts) = (self.span().start, vec![self.single()?]);
        while self.take(",") {
            parts.push(self.single()?);
        }
        if parts.len() == 1 {
            Ok(parts.remove(0))
        } else {
            self.finish(Form::Operation(Operator::Comma, parts), start)
        }
    }

    /// ExprSingle ::= ForExpr | LetExpr | QuantifiedExpr | IfExpr | OrExpr
    fn single(&mut self) -> Parsed<Syntax<'a>> {
        let binder = match (self.peek(0), self.peek(1)) {
            (Token::Name("for"), Token::Variable(_)) => Binder::For,
            (Token::Name("let"), Token::Variable(_)) => Binder::Let,
            (Token::Name("some"), Token::Variable(_)) => Binder::Some,
            (Token::Name("every"), Token::Variable(_)) => Binder::Every,
            (Token::Name("if"), Token::Symbol("(")) => return self.nested(Self::conditional),
            _ => return self.operation(0),
        };
        self.nested(|parser| parser.binding(binder))
    }

    /// IfExpr ::= 'if' '(' Expr ')' 'then' ExprSingle 'else' ExprSingle
    fn conditional(&mut self) -> Parsed<Syntax<'a>> {
        let start = self.span().start;
        self.at += 1;
        let mut parts = vec![self.enclosed(")", Self::expression)?];
        for keyword in ["then", "else"] {
            self.keyword(keyword)?;
            parts.push(self.single()?);
        }
        self.finish(Form::Operation(Operator::If, parts), start)
    }

    /// From the keyword or comma before a variable: `$name in ExprSingle`, any further variables, and the body.
    fn binding(&mut self, binder: Binder) -> Parsed<Syntax<'a>> {
        let start = self.span().start;
        self.at += 1;
        let Token::Variable(name) = self.peek(0) else { return Err(self.expected("a variable")) };
        self.at += 1;
        self.keyword(if binder == Binder::Let { ":=" } else { "in" })?;
        let value = self.single()?;
        let body = if self.sees(",") {
            self.nested(|parser| parser.binding(binder))?
        } else {
            self.keyword(if matches!(binder, Binder::For | Binder::Let) { "return" } else { "satisfies" })?;
            self.single()?
        };
        self.finish(Form::Bind(binder, name, [value, body].into()), start)
    }

    fn keyword(&mut self, keyword: &str) -> Parsed<()> {
        if !matches!(self.peek(0), Token::Name(word) | Token::Symbol(word) if word == keyword) {
            return Err(self.expected_after_operand(&format!("'{keyword}'")));
        }
        self.at += 1;
        Ok(())
    }

    /// OrExpr down to SimpleMapExpr, by precedence climbing. Where XPath 1.0 and 3.1 differ, as on `1 < 2 = 3`
    /// and `-a|b`, it is 1.0's.
    fn operation(&mut self, least_precedence: u8) -> Parsed<Syntax<'a>> {
        let start = self.span().start;
        let mut left = self.unary(least_precedence)?;
        while let Some((operator, precedence)) = self.operator().filter(|found| found.1 >= least_precedence) {
            let mut operands = vec![left];
            let chains =
                matches!(operator, Operator::Or | Operator::And | Operator::Union | Operator::Concat);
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
            "eq" => (Operator::CompareValues(Comparison::Equal), 3),
            "ne" => (Operator::CompareValues(Comparison::NotEqual), 3),
            "lt" => (Operator::CompareValues(Comparison::Less), 3),
            "le" => (Operator::CompareValues(Comparison::LessOrEqual), 3),
            "gt" => (Operator::CompareValues(Comparison::Greater), 3),
            "ge" => (Operator::CompareValues(Comparison::GreaterOrEqual), 3),
            "is" => (Operator::CompareOrder(Comparison::Equal), 3),
            "<<" => (Operator::CompareOrder(Comparison::Less), 3),
            ">>" => (Operator::CompareOrder(Comparison::Greater), 3),
            "||" => (Operator::Concat, 5),
            "to" => (Operator::Range, 6),
            "+" => (Operator::Compute(Arithmetic::Add), 7),
            "-" => (Operator::Compute(Arithmetic::Subtract), 7),
            "*" => (Operator::Compute(Arithmetic::Multiply), 8),
            "div" => (Operator::Compute(Arithmetic::Divide), 8),
            "idiv" => (Operator::IntegerDivide, 8),
            "mod" => (Operator::Compute(Arithmetic::Modulo), 8),
            "|" | "union" => (Operator::Union, 10),
            "intersect" => (Operator::Intersect, 11),
            "except" => (Operator::Except, 11),
            "!" => (Operator::Map, 12),
            _ => return None,
        })
    }

    /// UnaryExpr ::= ('-' | '+')* UnionExpr
    fn unary(&mut self, least_precedence: u8) -> Parsed<Syntax<'a>> {
        let mut signs = Vec::new();
        while least_precedence <= UNARY_PRECEDENCE && (self.sees("-") || self.sees("+")) {
            signs.push((self.span().start, self.sees("-")));
            self.at += 1;
        }
        if signs.is_empty() {
            return self.path();
        }
        let operand = self.operation(UNARY_PRECEDENCE + 1)?;
        signs.into_iter().try_rfold(operand, |operand, (start, is_minus)| match is_minus {
            true => self.finish(Form::Negate(operand.into()), start),
            false => self.finish(Form::Operation(Operator::Plus, vec![operand]), start),
        })
    }

    /// PathExpr ::= ('/' | '//')? StepExpr (('/' | '//') StepExpr)* | '/'
    fn path(&mut self) -> Parsed<Syntax<'a>> {
        let start = self.span().start;
        let mut steps = Vec::new();
        let mut from = if self.sees("/") || self.sees("//") {
            let step_follows = match self.peek(1) {
                Token::Symbol(symbol) => matches!(symbol, "@" | "." | ".." | "("),
                other => other != Token::End,
            };
            if !step_follows && self.take("/") {
                return self.finish(Form::Path(Start::Root, steps), start);
            }
            Start::Root
        } else if let Some(input) = self.postfix()? {
            Start::From(input.into())
        } else {
            steps.push(self.step("an expression")?);
            Start::Context
        };
        loop {
            if self.take("//") {
                steps.push(any_node(Axis::DescendantOrSelf));
            } else if !self.take("/") {
                return self.finish_path(from, steps, start);
            }
            match self.postfix()? {
                Some(step) => {
                    let input = self.finish_path(from, std::mem::take(&mut steps), start)?;
                    from = Start::From(
                        self.finish(Form::Operation(Operator::Step, vec![input, step]), start)?.into(),
                    );
                }
                None => steps.push(self.step("a step")?),
            }
        }
    }

    fn finish_path(&self, from: Start<'a>, steps: Vec<StepSyntax<'a>>, start: usize) -> Parsed<Syntax<'a>> {
        match from {
            Start::From(input) if steps.is_empty() => Ok(*input),
            from => self.finish(Form::Path(from, steps), start),
        }
    }

    /// PostfixExpr ::= PrimaryExpr Predicate*
    fn postfix(&mut self) -> Parsed<Option<Syntax<'a>>> {
        let start = self.span().start;
        let Some(input) = self.primary()? else { return Ok(None) };
        let predicates = self.predicates()?;
        if self.sees("(") {
            return Err(XPathError::unsupported(self.span(), "function items"));
        }
        if predicates.is_empty() {
            Ok(input)
        } else {
            self.finish(Form::Filter(input.into(), predicates), start)
        }
        .map(Some)
    }

    /// PrimaryExpr ::= VariableReference | '(' Expr ')' | Literal | Number | FunctionCall
    fn primary(&mut self) -> Parsed<Option<Syntax<'a>>> {
        let span = self.span();
        let form = match (self.peek(0), self.peek(1)) {
            (Token::Variable(name), _) => Form::Variable(name),
            (Token::Literal(text), _) => Form::Literal(unquoted(text)),
            (Token::Number(number), _) => Form::Number(number),
            (Token::Symbol("("), Token::Symbol(")")) => {
                self.at += 2;
                return self.finish(Form::Operation(Operator::Comma, Vec::new()), span.start).map(Some);
            }
            (Token::Symbol("("), _) => return self.enclosed(")", Self::expression).map(Some),
            (Token::Symbol("["), _) => return Err(XPathError::unsupported(span, "arrays")),
            (Token::Name("function"), Token::Symbol("(")) => {
                return Err(XPathError::unsupported(span, "function items"));
            }
            (Token::Name(word @ ("for" | "let" | "some" | "every")), Token::Variable(_))
            | (Token::Name(word @ "if"), Token::Symbol("(")) => {
                return Err(XPathError::new(span, format!("'{word}' cannot be an operand as it stands"))
                    .with_hint("put its whole expression in parentheses"));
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
            arguments.push(self.single()?);
        }
        Ok(arguments)
    }

    /// Step ::= AxisSpecifier NodeTest Predicate* | ('.' | '..') Predicate*
    fn step(&mut self, wanted: &str) -> Parsed<StepSyntax<'a>> {
        for (symbol, axis) in [(".", Axis::Itself), ("..", Axis::Parent)] {
            if self.take(symbol) {
                return Ok(StepSyntax { predicates: self.predicates()?, ..any_node(axis) });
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
                NodeTest::Instruction(Some(unquoted(target)))
            }
            ("processing-instruction", Token::Name(target)) if !target.contains([':', '*', '{']) => {
                self.at += 1;
                NodeTest::Instruction(Some(target.to_owned()))
            }
            ("processing-instruction", _) => NodeTest::Instruction(None),
            _ => {
                let hint = match nearest(name, NODE_TYPES) {
                    Some(node_type) if name != "name" => format!("did you mean {node_type}()?"),
                    _ => "a function takes no axis, as in a/name() or name(a)".to_owned(),
                };
                return Err(
                    XPathError::unsupported(span, &format!("{name}() as a node test")).with_hint(hint)
                );
            }
        };
        if self.take(")") { Ok(TestSyntax::Kind(test)) } else { Err(self.expected("')'")) }
    }

    /// Predicate ::= '[' Expr ']'
    fn predicates(&mut self) -> Parsed<Vec<Syntax<'a>>> {
        let mut predicates = Vec::new();
        while self.sees("[") {
            predicates.push(self.enclosed("]", Self::expression)?);
        }
        Ok(predicates)
    }

    /// Consumes the opening bracket, whatever `inside` parses, and the bracket `close`.
    fn enclosed<T>(&mut self, close: &str, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let parsed = self.nested(|parser| {
            parser.at += 1;
            inside(parser)
        })?;
        if self.take(close) { Ok(parsed) } else { Err(self.expected_after_operand(&format!("'{close}'"))) }
    }

    /// Parses one level further in.
    fn nested<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            let message = format!("brackets nest more than {MAX_NESTING} deep, which is the limit");
            return Err(XPathError::new(self.span(), message));
        }
        self.nesting += 1;
        let parsed = with_stack(|| inside(self))?;
        self.nesting -= 1;
        Ok(parsed)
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
            _ if self.sees("!") => error.with_hint("negate with not(...)"),
            _ => error,
        }
    }

    fn expected_after_operand(&self, wanted: &str) -> XPathError {
        match self.peek(0) {
            Token::Name(word) if TYPE_OPERATORS.contains(&word) => XPathError::unsupported(
                self.span(),
                &format!("the operator '{word}', which is for schema types"),
            )
            .with_hint("convert with xs:integer(), xs:date() and their like, and test with matches()"),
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
