//! Strings, numbers and booleans, a column at a time.

use std::ops::Range;

use super::Evaluator;
use super::focus::Focus;
use super::items::Sequences;
use super::slices::{aggregate_each, count_namesakes, once_for_repeats};
use super::variables::Frame;
use crate::Result;
use crate::engine::access::{StringColumn, name_properties, row_values, string_values};
use crate::engine::stop::Evaluated;
use crate::xml::XML_NAMESPACE;
use crate::xpath::failure::{failed, not_finite};
use crate::xpath::plan::{
    Axis, Bool, Match, NameTest, NodeTest, Nodes, Number, Predicate, Property, Step, Text, Window,
};
use crate::xpath::{date, number, strings};

impl Evaluator<'_> {
    /// A string expression's value for each row. A case evaluates its operands as whole columns, and then
    /// `build` appends one row's result at a time.
    pub(crate) fn texts(&self, text: &Text, focus: Focus<'_>) -> Evaluated<StringColumn> {
        self.hoisted(
            || text.needs(),
            focus,
            |focus| {
                let texts = |text: &Text| self.texts(text, focus);
                let build = |write: &dyn Fn(usize, &mut String)| {
                    StringColumn::build(focus.len(), self.scanner.sizes.batch_text, |row, out| {
                        write(row, out);
                        Ok(self.scanner.poll_interrupt(row)?)
                    })
                };
                let try_build = |write: &mut dyn FnMut(usize, &mut String) -> Result<()>| {
                    StringColumn::build(focus.len(), self.scanner.sizes.batch_text, |row, out| {
                        Ok(write(row, out).and_then(|()| self.scanner.poll_interrupt(row))?)
                    })
                };
                match text {
                    Text::Literal(literal) => Ok(StringColumn::repeated(literal, focus.len())),
                    Text::Of(property, nodes) => self.property(*property, nodes, focus),
                    Text::FromNumber(number) => {
                        let numbers = self.numbers(number, focus)?;
                        build(&|row, out| out.push_str(&number::format(numbers[row])))
                    }
                    Text::FromBool(test) => {
                        let tests = self.tests(test, focus)?;
                        build(&|row, out| out.push_str(if tests[row] { "true" } else { "false" }))
                    }
                    Text::Concat(parts) => {
                        let parts = parts.iter().map(texts).collect::<Evaluated<Vec<_>>>()?;
                        build(&|row, out| out.extend(parts.iter().map(|part| part.get(row))))
                    }
                    Text::Before(whole, part) | Text::After(whole, part) => {
                        let (whole, part) = (texts(whole)?, texts(part)?);
                        build(&|row, out| {
                            let (before, after) =
                                whole.get(row).split_once(part.get(row)).unwrap_or_default();
                            out.push_str(if matches!(text, Text::Before(..)) { before } else { after });
                        })
                    }
                    Text::Substring { text, start, length } => {
                        let (text, start) = (texts(text)?, self.numbers(start, focus)?);
                        let length = length.as_ref().map(|length| self.numbers(length, focus)).transpose()?;
                        let length = |row: usize| length.as_ref().map(|length| length[row]);
                        build(&|row, out| {
                            out.push_str(strings::substring(text.get(row), start[row], length(row)))
                        })
                    }
                    Text::NormalizeSpace(text) => {
                        let text = texts(text)?;
                        build(&|row, out| join(strings::words(text.get(row)), " ", out))
                    }
                    Text::Translate { text, from, to } => {
                        let (text, from, to) = (texts(text)?, texts(from)?, texts(to)?);
                        build(&|row, out| strings::translate(text.get(row), from.get(row), to.get(row), out))
                    }
                    Text::LowerCase(text) => {
                        let text = texts(text)?;
                        build(&|row, out| out.push_str(&text.get(row).to_lowercase()))
                    }
                    Text::UpperCase(text) => {
                        let text = texts(text)?;
                        build(&|row, out| out.push_str(&text.get(row).to_uppercase()))
                    }
                    Text::Join { nodes, separator } => {
                        let (groups, separator) = (self.each(nodes, focus)?.compact(), texts(separator)?);
                        let values = string_values(&self.scanner, &groups.pool)?;
                        build(&|row, out| {
                            join(groups.spans[row].clone().map(|at| values.get(at)), separator.get(row), out)
                        })
                    }
                    Text::JoinItems(sequence, separator) => {
                        let ((values, spans), separator) =
                            (self.strings(sequence, focus)?, texts(separator)?);
                        build(&|row, out| {
                            join(spans[row].clone().map(|at| values.get(at)), separator.get(row), out)
                        })
                    }
                    Text::Variable(variable) => Ok(focus.values_of(*variable).into_texts()),
                    Text::First(sequence) => {
                        self.strings(sequence, focus).map(|(values, spans)| values.or_empty(&spans))
                    }
                    Text::Replace { text, pattern, replacement } => {
                        let (text, replacement) = (texts(text)?, texts(replacement)?);
                        let mut patterns = self.patterns(pattern, focus)?;
                        try_build(&mut |row, out| {
                            patterns
                                .of(row)?
                                .replace(text.get(row), replacement.get(row), out)
                                .map_err(failed)
                        })
                    }
                    Text::Cast { to, text, node } => {
                        let (text, nodes) = (texts(text)?, node.map(|node| focus.at(node).nodes));
                        try_build(&mut |row, out| {
                            to.apply(text.get(row), nodes.map(|nodes| nodes[row].order))
                                .map(|cast| out.push_str(&cast))
                        })
                    }
                    Text::Instant(dates) => {
                        let dates = texts(dates)?;
                        build(&|row, out| out.push_str(&date::instant(dates.get(row))))
                    }
                }
            },
        )
    }

    fn property(&self, property: Property, nodes: &Nodes, focus: Focus<'_>) -> Evaluated<StringColumn> {
        let of = |nodes| match property {
            Property::StringValue => row_values(&self.scanner, nodes),
            _ => name_properties(&self.scanner, property, nodes),
        };
        if *nodes == Nodes::Context && focus.start.is_none() {
            return of(focus.nodes);
        }
        let firsts = self.first_of_each(nodes, focus)?;
        Ok(of(&firsts.pool)?.or_empty(&firsts.spans))
    }

    pub(crate) fn numbers(&self, number: &Number, focus: Focus<'_>) -> Evaluated<Vec<f64>> {
        self.hoisted(
            || number.needs(),
            focus,
            |focus| {
                let numbers = |number: &Number| self.numbers(number, focus).map(Vec::into_iter);
                Ok(match number {
                    Number::Literal(literal) => vec![*literal; focus.len()],
                    Number::FromText(text) => self.texts(text, focus)?.iter().map(number::parse).collect(),
                    Number::FromBool(test) => self.tests(test, focus)?.into_iter().map(f64::from).collect(),
                    Number::Position => focus.positions(),
                    Number::Last => focus.sizes(),
                    Number::Count(nodes) => self.count_each(nodes, focus)?,
                    Number::Aggregate(aggregate, nodes) => {
                        let groups = self.each(nodes, focus)?.compact();
                        let numbers: Vec<f64> =
                            string_values(&self.scanner, &groups.pool)?.iter().map(number::parse).collect();
                        aggregate_each(&self.scanner, *aggregate, &numbers, &groups.spans)?
                    }
                    Number::StringLength(text) => {
                        let texts = self.texts(text, focus)?;
                        let length = |row| texts.get(row).chars().count() as f64;
                        self.scanner.map_rows(focus.len(), once_for_repeats(&texts.spans, length))?
                    }
                    Number::Negate(number) => numbers(number)?.map(|number| -number).collect(),
                    Number::Arithmetic(operator, left, right) => numbers(left)?
                        .zip(numbers(right)?)
                        .map(|(left, right)| operator.apply(left, right))
                        .collect(),
                    Number::Round(rounding, number) => {
                        numbers(number)?.map(|number| rounding.apply(number)).collect()
                    }
                    Number::Abs(number) => numbers(number)?.map(f64::abs).collect(),
                    Number::Finite(user, number) => numbers(number)?
                        .map(|number| {
                            number.is_finite().then_some(number).ok_or_else(|| failed(not_finite(user)))
                        })
                        .collect::<Result<_>>()?,
                    Number::Variable(variable) => focus.values_of(*variable).into_numbers(),
                    Number::PositionOf(variable) => focus.at(*variable).positions(),
                    Number::SizeOf(variable) => focus.at(*variable).sizes(),
                    Number::First(sequence) => {
                        let Sequences { pool, spans } = self.sequences(sequence, focus)?;
                        let items = pool.into_numbers();
                        spans
                            .into_iter()
                            .map(|span| items[span].first().copied().unwrap_or(f64::NAN))
                            .collect()
                    }
                    Number::Length(sequence) => {
                        self.sequences(sequence, focus)?.spans.iter().map(|span| span.len() as f64).collect()
                    }
                    Number::Namesakes(nodes) => count_namesakes(&self.each(nodes, focus)?, focus.nodes),
                })
            },
        )
    }

    pub(crate) fn tests(&self, test: &Bool, focus: Focus<'_>) -> Evaluated<Vec<bool>> {
        self.hoisted(
            || test.needs(),
            focus,
            |focus| {
                if let Some(passed) = self.test_with_wide_nodes(test, focus)? {
                    return Ok(passed);
                }
                Ok(match test {
                    Bool::Literal(literal) => vec![*literal; focus.len()],
                    Bool::Exists(nodes) if focus.len() > 1 && nodes.is_relative() => {
                        self.each_has_path(focus.nodes, nodes)?
                    }
                    Bool::Exists(nodes) => {
                        self.first_of_each(nodes, focus)?.spans.iter().map(|span| !span.is_empty()).collect()
                    }
                    Bool::FromText(text) => {
                        self.texts(text, focus)?.iter().map(|text| !text.is_empty()).collect()
                    }
                    Bool::FromNumber(number) => {
                        self.numbers(number, focus)?.into_iter().map(number::is_true).collect()
                    }
                    Bool::Not(test) => self.tests(test, focus)?.into_iter().map(|passed| !passed).collect(),
                    Bool::And(tests) | Bool::Or(tests) => {
                        let decisive = matches!(test, Bool::Or(_));
                        let mut decided = vec![false; focus.len()];
                        for test in tests {
                            if decided.contains(&false) && decided.contains(&true) && test.needs().can_fail {
                                // An earlier operand may guard this one, so it is tested only where it matters.
                                let rows: Vec<usize> =
                                    (0..focus.len()).filter(|&row| !decided[row]).collect();
                                let passed =
                                    self.tests(test, Frame::of(focus, &rows, test.needs()).focus())?;
                                rows.into_iter()
                                    .zip(passed)
                                    .for_each(|(row, passed)| decided[row] = passed == decisive);
                            } else if decided.contains(&false) {
                                let passed = self.tests(test, focus)?;
                                decided
                                    .iter_mut()
                                    .zip(passed)
                                    .for_each(|(decided, passed)| *decided |= passed == decisive);
                            }
                        }
                        decided.into_iter().map(|decided| decided == decisive).collect()
                    }
                    Bool::CompareNumbers(comparison, left, right) => {
                        let (left, right) = (self.numbers(left, focus)?, self.numbers(right, focus)?);
                        left.iter().zip(&right).map(|(left, right)| comparison.holds(left, right)).collect()
                    }
                    Bool::CompareTexts(comparison, left, right) => {
                        let (left, right) = (self.texts(left, focus)?, self.texts(right, focus)?);
                        self.scanner
                            .map_rows(focus.len(), |row| comparison.holds(left.get(row), right.get(row)))?
                    }
                    Bool::CompareNodes(comparison, nodes, operand) => {
                        self.compare_nodes(*comparison, nodes, operand, focus)?
                    }
                    Bool::Match(how, whole, part) => {
                        let wholes = self.texts(whole, focus)?;
                        if let (Match::Contains, Text::Literal(part)) = (how, &**part) {
                            let finder = memchr::memmem::Finder::new(part);
                            let contains = |row| finder.find(wholes.get(row).as_bytes()).is_some();
                            self.scanner.map_rows(focus.len(), once_for_repeats(&wholes.spans, contains))?
                        } else {
                            let parts = self.texts(part, focus)?;
                            self.scanner
                                .map_rows(focus.len(), |row| how.holds(wholes.get(row), parts.get(row)))?
                        }
                    }
                    Bool::Lang(wanted) => {
                        let (declared, wanted) =
                            (self.first_of_each(&language_attribute(), focus)?, self.texts(wanted, focus)?);
                        let languages = string_values(&self.scanner, &declared.pool)?;
                        let is_wanted = |(span, wanted): (&Range<usize>, &str)| {
                            !span.is_empty() && strings::is_language(languages.get(span.start), wanted)
                        };
                        declared.spans.iter().zip(wanted.iter()).map(is_wanted).collect()
                    }
                    Bool::Matches(text, pattern) => {
                        let (text, mut patterns) = (self.texts(text, focus)?, self.patterns(pattern, focus)?);
                        let matches = |row| Ok(patterns.of(row)?.is_match(text.get(row)));
                        self.scanner.map_rows(focus.len(), matches)?.into_iter().collect::<Result<_>>()?
                    }
                    Bool::NonEmpty(sequence) => {
                        self.sequences(sequence, focus)?.spans.iter().map(|span| !span.is_empty()).collect()
                    }
                    Bool::CompareItems(comparison, left, right) => {
                        self.compare_items(*comparison, [left, right], focus)?
                    }
                    Bool::CompareOrder(comparison, left, right) => {
                        let pairs = focus.at(*left).nodes.iter().zip(focus.at(*right).nodes);
                        pairs.map(|(left, right)| comparison.holds(&left.key(), &right.key())).collect()
                    }
                })
            },
        )
    }
}

fn join<'a>(pieces: impl Iterator<Item = &'a str>, separator: &str, out: &mut String) {
    for (index, piece) in pieces.enumerate() {
        if index > 0 {
            out.push_str(separator);
        }
        out.push_str(piece);
    }
}

/// `ancestor-or-self::*[@xml:lang][1]/@xml:lang`
fn language_attribute() -> Nodes {
    let path = |steps| Nodes::Path { start: Nodes::Context.into(), steps };
    let name = NameTest { uri: Some(XML_NAMESPACE.to_owned()), local: Some("lang".to_owned()) };
    let attribute = Step::new(Axis::Attribute, NodeTest::Name(name));
    let predicates = vec![
        Predicate::Test(Bool::Exists(path(vec![attribute.clone()]).into())),
        Predicate::Window(Window { from_end: false, skip: 0, take: Some(1) }),
    ];
    path(vec![
        Step { predicates, ..Step::new(Axis::AncestorOrSelf, NodeTest::Name(NameTest::default())) },
        attribute,
    ])
}
