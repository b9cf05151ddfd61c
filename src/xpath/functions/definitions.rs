//! The functions that are defined by others, most of them in XPath itself. They need nothing of an engine.

use super::Call;
use crate::xpath::error::XPathError;
use crate::xpath::parser;
use crate::xpath::plan::*;
use crate::xpath::planner::{Planned, Planner};

/// Where each field of a date starts, and its length.
pub(super) const YEAR: [f64; 2] = [1.0, 4.0];
pub(super) const MONTH: [f64; 2] = [6.0, 2.0];
pub(super) const DAY: [f64; 2] = [9.0, 2.0];

/// The greatest power of ten that a double holds exactly.
const MOST_PLACES: f64 = 22.0;

/// `$a` rounded to a multiple of `1 div $b`. The product `$p` is itself rounded, which matters where it lands
/// on a half: 35.425 is a little less than that as a double, so it rounds down. Dekker's method finds the
/// product's error exactly, from the halves of each factor. `$c` is the upper half of `$b`.
const ROUND_TO_FRACTION: &str = "for $x in $a, $p in $x * $b return
    if (abs($p) < 9007199254740992) then
        for $split in $x * 134217729, $high in $split - ($split - $x), $low in $x - $high,
            $error in $high * $c - $p + $high * ($b - $c) + $low * $c + $low * ($b - $c)
        return (floor($p) + number($p - floor($p) - 0.5 + $error >= 0)) div $b
    else $x";

/// `$a` rounded to a multiple of `$b`. The remainder is exact.
const ROUND_TO_MULTIPLE: &str = "for $x in $a, $rest in $x mod $b return
    if ($rest * 2 >= $b) then $x + ($b - $rest)
    else if ($rest * 2 < -$b) then $x - ($b + $rest)
    else if ($rest = $rest) then $x - $rest else $x";

/// The last step of the path of the context node, which has `$a` earlier siblings of its kind and name.
const PATH_STEP: &str = "
    if (self::*) then concat('/Q{', namespace-uri(), '}', local-name(), '[', $a + 1, ']')
    else if (self::text()) then concat('/text()[', $a + 1, ']')
    else if (self::comment()) then concat('/comment()[', $a + 1, ']')
    else if (self::processing-instruction()) then concat('/processing-instruction(', name(), ')[', $a + 1, ']')
    else if (count(. | ../@*) = count(../@*)) then
        concat('/@', if (namespace-uri()) then concat('Q{', namespace-uri(), '}') else '', local-name())
    else if (name()) then concat('/namespace::', name())
    else '/namespace::*[Q{http://www.w3.org/2005/xpath-functions}local-name()=\"\"]'";

const DATE_OF_DATE_TIME: &str = "for $text in $a return concat(substring($text, 1, 10),
    if (ends-with($text, 'Z')) then 'Z'
    else if (contains('+-', substring($text, string-length($text) - 5, 1)))
    then substring($text, string-length($text) - 5) else '')";

const DATE_TIME_OF_DATE: &str =
    "for $text in $a return concat(substring($text, 1, 10), 'T00:00:00', substring($text, 11))";

impl Call<'_> {
    /// Plans an XPath in which `$a`, `$b` and `$c` have these values. It must use a large value once.
    pub(super) fn defined(&self, definition: &str, values: Vec<Expr>) -> Planned<Expr> {
        self.weighed_definition(definition, values, 0)
    }

    /// The same for an XPath that repeats a value of this weight.
    pub(super) fn weighed_definition(
        &self,
        definition: &str,
        values: Vec<Expr>,
        weight: usize,
    ) -> Planned<Expr> {
        let named: Vec<_> = ["a", "b", "c"].into_iter().zip(values).collect();
        plan_definition(self.planner, definition, &named, weight)
            .map_err(|error| error.moved_to(self.span.clone()))
    }
}

fn plan_definition(
    planner: Planner<'_>,
    definition: &str,
    named: &[(&str, Expr)],
    weight: usize,
) -> Planned<Expr> {
    let [(name, value), rest @ ..] = named else { return planner.expr(&parser::parse(definition)?) };
    planner.with_let((name, value.clone(), weight), &(0..0), &|inside| {
        plan_definition(inside, definition, rest, weight)
    })
}

pub(super) fn round(call: &Call<'_>) -> Planned<Expr> {
    let Some(precision) = call.arguments.get(1) else { return call.rounded(Rounding::Nearest) };
    let places = match *call.number(1)? {
        Number::Literal(0.0) => return call.rounded(Rounding::Nearest),
        Number::Literal(places) if places.fract() == 0.0 && places.abs() <= MOST_PLACES => places,
        _ => {
            let what = "a precision other than a whole number from -22 to 22, written in the XPath";
            return Err(XPathError::unsupported(precision.span.clone(), what));
        }
    };
    let scale = (0..places.abs() as u32).fold(1.0, |scale, _| scale * 10.0);
    let split = scale * 134_217_729.0;
    let values = [*call.number(0)?, Number::Literal(scale), Number::Literal(split - (split - scale))];
    call.defined(
        if places > 0.0 { ROUND_TO_FRACTION } else { ROUND_TO_MULTIPLE },
        values.map(Expr::Number).into(),
    )
}

pub(super) fn path(call: &Call<'_>) -> Planned<Expr> {
    let (node, variable) = (Expr::Nodes(*call.first_node()?).into_sequence(), VariableId::SCRATCH[0]);
    let inside = Call { planner: call.planner.on_each_node(), ..*call };
    let earlier = Nodes::relative(&[Step::new(Axis::PrecedingSibling, NodeTest::Any)]);
    let step = inside.defined(PATH_STEP, vec![Expr::Number(Number::Namesakes(earlier.into()))])?;
    let at = |body: Expr| ItemType::String.of(Items::At(variable, body.into_sequence()));
    let steps = inside
        .defined("ancestor-or-self::node()[..]", Vec::new())?
        .into_sequence()
        .for_each(variable, at(step));
    let path = Expr::Text(Text::JoinItems(steps, Text::Literal(String::new()).into()));
    Ok(node.for_each(variable, at(inside.defined("if (..) then $a else '/'", vec![path])?)).into_expr())
}

pub(super) fn cast(call: &Call<'_>, to: Cast) -> Planned<Expr> {
    let input = call.sequence(0)?.at_most_one(to.name());
    let (definition, of) = match (input.of, to) {
        (ItemType::DateTime, Cast::Date) => (DATE_OF_DATE_TIME, ItemType::Date),
        (ItemType::Date, Cast::DateTime) => (DATE_TIME_OF_DATE, ItemType::DateTime),
        _ => return Ok(call.planner.cast(to, input, &call.arguments[0].span)?.into_expr()),
    };
    let texts = call.defined(definition, vec![input.strings().into_expr()])?;
    Ok(Expr::Sequence(Sequence { of, ..texts.into_sequence() }))
}

/// The year, month or day of a date in its own zone.
pub(super) fn date_field(call: &Call<'_>, of: Cast, [start, length]: [f64; 2]) -> Planned<Expr> {
    let dates = call.planner.cast(of, call.sequence(0)?.first(), &call.arguments[0].span)?;
    let field = |date: Expr| {
        let (text, start) = (date.into_text().into(), Number::Literal(start).into());
        Expr::Number(Number::FromText(
            Text::Substring { text, start, length: Some(Number::Literal(length).into()) }.into(),
        ))
    };
    Ok(dates.map(field).into_expr())
}
