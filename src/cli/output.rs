//! The formats that `query` prints in.

use std::io::Write;

use clap::ValueEnum;
use serde_json::Value as Json;

use super::delimited::Delimited;
use crate::xpath::number;
use crate::{Node, Result, Value};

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
}

const KEYS: [&str; 5] = ["doc", "order", "kind", "name", "value"];

/// Returns whether the value is other than empty, zero or false.
pub(super) fn write(
    value: Value<'_>,
    format: Format,
    formula_guard: bool,
    out: &mut impl Write,
) -> Result<bool> {
    let nodes = match value {
        Value::Nodes(nodes) => nodes,
        scalar => return write_scalar(scalar, format, formula_guard, out),
    };
    if !matches!(format, Format::Xml | Format::Text) {
        return write_records(nodes.map(|node| fields(&node?)), format, formula_guard, out);
    }
    let mut any = false;
    for node in nodes {
        match format {
            Format::Xml => node?.write_xml(&mut *out)?,
            _ => out.write_all(node?.value()?.as_bytes())?,
        }
        out.write_all(b"\n")?;
        any = true;
    }
    Ok(any)
}

/// Writes each node's [`KEYS`] as CSV or JSON, and returns whether there was any.
pub(super) fn write_records(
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
            csv.finish()?;
        }
        Format::Json => {
            for (index, record) in records.enumerate() {
                out.write_all(if index == 0 { b"[\n" } else { b",\n" })?;
                write_object(record?, out)?;
            }
            out.write_all(if any { b"\n]\n" } else { b"[]\n" })?;
        }
        _ => {
            for record in records {
                write_object(record?, out)?;
                out.write_all(b"\n")?;
            }
        }
    }
    Ok(any)
}

fn write_scalar(value: Value<'_>, format: Format, formula_guard: bool, out: &mut impl Write) -> Result<bool> {
    // JSON has no NaN or infinity, so those are strings.
    let (is_true, is_quoted) = match &value {
        Value::Number(number) => (number::is_true(*number), !number.is_finite()),
        Value::Boolean(truth) => (*truth, false),
        other => (!matches!(other, Value::String(text) if text.is_empty()), true),
    };
    let text = value.into_string()?;
    match format {
        Format::Json | Format::Jsonl if is_quoted => writeln!(out, "{}", Json::from(text))?,
        Format::Csv => {
            let mut csv = Delimited::new(out, b',', formula_guard);
            ["value", &text].iter().try_for_each(|cell| csv.record([cell]))?;
            csv.finish()?;
        }
        _ => writeln!(out, "{text}")?,
    }
    Ok(is_true)
}

fn fields(node: &Node<'_>) -> Result<[String; 5]> {
    Ok([
        node.document_name()?,
        node.order().to_string(),
        node.kind().to_string(),
        node.name()?,
        node.value()?,
    ])
}

fn write_object(record: [String; 5], out: &mut impl Write) -> Result<()> {
    let [document, order, kind, name, value] = record;
    let [document, name, value] = [document, name, value].map(Json::from);
    Ok(write!(out, r#"{{"doc":{document},"order":{order},"kind":"{kind}","name":{name},"value":{value}}}"#)?)
}
