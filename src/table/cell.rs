//! One value in a table, and how text and numbers become one.

use std::borrow::Cow;
use std::fmt;

use serde_json::Value as Json;

use super::calendar;
use crate::ColumnType;
use crate::xpath::number;
use crate::xpath::strings::is_blank;

/// One value in a table. It prints as in CSV: NULL as nothing, and an array as JSON.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell {
    /// No node; or, in a column that is not text, blank text or NaN.
    Null,
    /// Text, exactly as it stands.
    Text(String),
    /// A whole number.
    Integer(i64),
    /// A finite number.
    Real(f64),
    /// A value for each node that an array column selects, in document order.
    Array(Vec<Cell>),
    /// True or false.
    Boolean(bool),
    /// A day, as in `2024-12-31`.
    Date(String),
    /// A day and a time, as in `2024-12-31T23:59:00.25`. It ends in `Z` if it is known to be in UTC.
    Timestamp(String),
}

impl Cell {
    /// The text, if the cell is [`Cell::Text`].
    pub fn as_str(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// The number, if the cell is [`Cell::Integer`].
    pub fn as_i64(&self) -> Option<i64> {
        if let Self::Integer(number) = self { Some(*number) } else { None }
    }

    /// The number, if the cell is [`Cell::Real`].
    pub fn as_f64(&self) -> Option<f64> {
        if let Self::Real(number) = self { Some(*number) } else { None }
    }

    /// The truth value, if the cell is [`Cell::Boolean`].
    pub fn as_bool(&self) -> Option<bool> {
        if let Self::Boolean(truth) = self { Some(*truth) } else { None }
    }

    /// The items, if the cell is [`Cell::Array`].
    pub fn as_array(&self) -> Option<&[Cell]> {
        if let Self::Array(items) = self { Some(items) } else { None }
    }

    /// `None` if the text does not fit the type.
    pub(crate) fn from_text(text: &str, of: ColumnType) -> Option<Self> {
        let trimmed = text.trim_matches(is_blank);
        let is = |word: &str| trimmed.eq_ignore_ascii_case(word);
        match of {
            ColumnType::Text | ColumnType::Xml => Some(Self::Text(text.to_owned())),
            _ if trimmed.is_empty() => Some(Self::Null),
            ColumnType::Integer => trimmed.parse().ok().map(Self::Integer),
            ColumnType::Real => trimmed.parse().ok().filter(|real: &f64| real.is_finite()).map(Self::real),
            ColumnType::Boolean if is("true") || is("1") => Some(Self::Boolean(true)),
            ColumnType::Boolean => (is("false") || is("0")).then_some(Self::Boolean(false)),
            ColumnType::Date => calendar::date(trimmed).map(|_| Self::Date(trimmed.to_owned())),
            ColumnType::Timestamp | ColumnType::UtcTimestamp => {
                let mut timestamp = calendar::timestamp(trimmed)?;
                timestamp.offset = timestamp.offset.or((of == ColumnType::UtcTimestamp).then_some(0));
                Some(Self::Timestamp(timestamp.to_string()))
            }
        }
    }

    /// `None` if the number does not fit the type.
    pub(crate) fn from_number(number: f64, of: ColumnType) -> Option<Self> {
        const INTEGERS: std::ops::Range<f64> = i64::MIN as f64..i64::MAX as f64;
        match of {
            ColumnType::Integer | ColumnType::Real if number.is_nan() => Some(Self::Null),
            ColumnType::Integer => {
                (number.fract() == 0.0 && INTEGERS.contains(&number)).then_some(Self::Integer(number as i64))
            }
            ColumnType::Real => number.is_finite().then(|| Self::real(number)),
            _ => Self::from_text(&number::format(number), of),
        }
    }

    /// SQLite's tables do not keep the sign of a zero, so no output does.
    fn real(number: f64) -> Self {
        Self::Real(number + 0.0)
    }

    /// The text of [`Cell::to_json`], which is quicker to make than the value.
    pub(crate) fn write_json(&self, out: &mut Vec<u8>) {
        // Neither can fail: the output is memory, and there is no map.
        let _ = match self {
            Self::Text(text) => serde_json::to_writer(out, text),
            Self::Array(items) => {
                out.push(b'[');
                for (index, item) in items.iter().enumerate() {
                    out.extend((index > 0).then_some(b','));
                    item.write_json(out);
                }
                out.push(b']');
                Ok(())
            }
            other => serde_json::to_writer(out, &other.to_json()),
        };
    }

    /// As in CSV.
    pub(crate) fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Null => "".into(),
            Self::Text(text) | Self::Date(text) | Self::Timestamp(text) => text.into(),
            other => other.json_text().into(),
        }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        match self {
            Self::Text(text) | Self::Date(text) | Self::Timestamp(text) => text.len(),
            Self::Array(items) => {
                size_of_val(items.as_slice()) + items.iter().map(Self::heap_bytes).sum::<usize>()
            }
            _ => 0,
        }
    }

    fn json_text(&self) -> String {
        let mut bytes = Vec::with_capacity(64);
        self.write_json(&mut bytes);
        String::from_utf8(bytes).unwrap_or_default()
    }

    pub(crate) fn to_json(&self) -> Json {
        match self {
            Self::Null => Json::Null,
            Self::Text(text) | Self::Date(text) | Self::Timestamp(text) => text.as_str().into(),
            Self::Boolean(truth) => (*truth).into(),
            Self::Integer(number) => (*number).into(),
            Self::Real(number) => (*number).into(),
            Self::Array(items) => items.iter().map(Self::to_json).collect(),
        }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.text())
    }
}
