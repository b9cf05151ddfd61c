//! The formats that `query` prints in.

use std::io::Write;

use clap::ValueEnum;
use serde_json::Value as Json;

use super::terminal::tell_notes;
use crate::backend::{Answers, NodeRecord};
use crate::output::Delimited;
use crate::xpath::Scalar;
use crate::{Query, Result, RunOptions};

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    /// Each node as XML
    #[default]
    Xml,
    /// Each node's string value
    Text,
    /// An array with an object for each node: doc, order, kind, name, value
    Json,
    /// The same objects, one to a line
    Jsonl,
    /// The same keys as columns, under a header
    Csv,
    /// For bindings: as JSON, but a number is an object, so that NaN cannot pass for a string
    #[value(hide = true)]
    Typed,
}

const KEYS: [&str; 5] = ["doc", "order", "kind", "name", "value"];

/// Runs a query and writes its answer. Returns whether that is other than empty, zero or false.
pub(super) fn write(
    answers: &dyn Answers,
    (query, options): (&Query, &RunOptions),
    format: Format,
    formula_guard: bool,
    out: &mut impl Write,
) -> Result<bool> {
    match (answers.scalar(query, options)?, format) {
        (Some(scalar), _) => write_scalar(scalar, format, formula_guard, out),
        (None, Format::Xml) => answers.write_xml(query, options, out),
        (None, Format::Text) => answers.write_values(query, options, out),
        (None, _) => write_records(
            answers.records(query, options)?.map(|record| record.map(fields)),
            format,
            formula_guard,
            out,
        ),
    }
}

/// Writes each node's [`KEYS`] as CSV or JSON, and returns whether there was any.
fn write_records(
    records: impl Iterator<Item = Result<[String; 5]>>,
    format: Format,
    formula_guard: bool,
    out: &mut impl Write,
) -> Result<bool> {
    let mut records = records.peekable();
    let any = records.peek().is_some();
    match format {
        Format::Csv => {
            let mut csv = Delimited::new(out, b',', formula_guard);
            csv.record(KEYS)?;
            records.try_for_each(|record| csv.record(record?))?;
            tell_notes(csv.finish()?);
        }
        Format::Json | Format::Typed => write_array(records, out, |record, out| write_object(record?, out))?,
        _ => {
            for record in records {
                write_object(record?, out)?;
                out.write_all(b"\n")?;
            }
        }
    }
    Ok(any)
}

/// Writes a value, or each value of a sequence on a line of its own.
fn write_scalar(scalar: Scalar, format: Format, formula_guard: bool, out: &mut impl Write) -> Result<bool> {
    let (is_true, is_sequence) = (scalar.to_boolean(), matches!(scalar, Scalar::Sequence(_)));
    let items = if let Scalar::Sequence(items) = scalar { items } else { vec![scalar] };
    let mut items = items.into_iter();
    match format {
        Format::Json if is_sequence => {
            write_array(items, out, |item, out| Ok(write!(out, "{}", as_json(item))?))?
        }
        Format::Typed if is_sequence => write_array(items, out, write_typed)?,
        Format::Typed => items.try_for_each(|item| write_typed(item, out))?,
        Format::Json | Format::Jsonl => items.try_for_each(|item| writeln!(out, "{}", as_json(item)))?,
        Format::Csv => {
            let mut csv = Delimited::new(out, b',', formula_guard);
            csv.record(["value"])?;
            items.try_for_each(|item| csv.record([item.into_string()]))?;
            tell_notes(csv.finish()?);
        }
        Format::Xml | Format::Text => items.try_for_each(|item| writeln!(out, "{}", item.into_string()))?,
    }
    Ok(is_true)
}

/// A number is text that keeps NaN, the infinities and the sign of zero.
fn write_typed<W: Write>(item: Scalar, out: &mut W) -> Result<()> {
    Ok(match item {
        Scalar::Number(number) => write!(out, r#"{{"number":"{number:?}"}}"#),
        _ => write!(out, "{}", as_json(item)),
    }?)
}

fn as_json(item: Scalar) -> String {
    match item {
        Scalar::Boolean(_) => item.into_string(),
        // JSON has no NaN or infinity, so those are strings.
        Scalar::Number(number) if number.is_finite() => item.into_string(),
        _ => Json::from(item.into_string()).to_string(),
    }
}

/// A JSON array with an element on each line.
fn write_array<T, W: Write>(
    elements: impl Iterator<Item = T>,
    out: &mut W,
    mut write: impl FnMut(T, &mut W) -> Result<()>,
) -> Result<()> {
    let mut any = false;
    for element in elements {
        out.write_all(if std::mem::replace(&mut any, true) { b",\n" } else { b"[\n" })?;
        write(element, out)?;
    }
    Ok(out.write_all(if any { b"\n]\n" } else { b"[]\n" })?)
}

fn fields(NodeRecord { document, order, kind, name, value }: NodeRecord) -> [String; 5] {
    [document, order.to_string(), kind.to_string(), name, value]
}

fn write_object(record: [String; 5], out: &mut impl Write) -> Result<()> {
    let [document, order, kind, name, value] = record;
    let [document, name, value] = [document, name, value].map(Json::from);
    Ok(write!(out, r#"{{"doc":{document},"order":{order},"kind":"{kind}","name":{name},"value":{value}}}"#)?)
}
