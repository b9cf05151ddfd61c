//! Columns and cells in Arrow's types.

use std::sync::Arc;

use arrow_array::builder::{NullBufferBuilder, OffsetBufferBuilder, StringBuilder};
use arrow_array::{
    ArrayRef, BooleanArray, Date32Array, Float64Array, Int64Array, ListArray, TimestampMicrosecondArray,
};
use arrow_schema::{DataType, Field, FieldRef, TimeUnit};

use crate::table::CellRef;
use crate::table::calendar::since_year;
use crate::{Cell, Column, ColumnType, Error, Result};

const EPOCH_YEAR: i16 = 1970;
const UTC: &str = "UTC";

pub(super) fn field(column: &Column) -> Field {
    let of = column.column_type();
    Field::new(column.name(), if column.is_array() { DataType::List(item(of)) } else { data_type(of) }, true)
}

fn item(of: ColumnType) -> FieldRef {
    Field::new_list_field(data_type(of), true).into()
}

fn data_type(of: ColumnType) -> DataType {
    match of {
        ColumnType::Text | ColumnType::Xml => DataType::Utf8,
        ColumnType::Integer => DataType::Int64,
        ColumnType::Real => DataType::Float64,
        ColumnType::Boolean => DataType::Boolean,
        ColumnType::Date => DataType::Date32,
        ColumnType::Timestamp => DataType::Timestamp(TimeUnit::Microsecond, None),
        ColumnType::UtcTimestamp => DataType::Timestamp(TimeUnit::Microsecond, Some(UTC.into())),
    }
}

pub(super) fn array<'a>(
    column: &Column,
    cells: impl Iterator<Item = CellRef<'a>> + Clone,
) -> Result<ArrayRef> {
    if !column.is_array() {
        return scalars(column, cells);
    }
    let lists: Vec<_> = cells.map(|cell| read(column, cell, Cell::as_array)).collect::<Result<_>>()?;
    let (mut offsets, mut nulls) =
        (OffsetBufferBuilder::new(lists.len()), NullBufferBuilder::new(lists.len()));
    for list in &lists {
        offsets.push_length(list.map_or(0, <[Cell]>::len));
        nulls.append(list.is_some());
    }
    let items = scalars(column, lists.iter().copied().flatten().flatten().map(CellRef::from))?;
    Ok(Arc::new(ListArray::new(item(column.column_type()), offsets.finish(), items, nulls.finish())))
}

fn scalars<'a>(column: &Column, cells: impl Iterator<Item = CellRef<'a>> + Clone) -> Result<ArrayRef> {
    let since_epoch = |cell: &Cell| match cell {
        Cell::Date(text) | Cell::Timestamp(text) => since_year(EPOCH_YEAR, text),
        _ => None,
    };
    Ok(match column.column_type() {
        ColumnType::Text | ColumnType::Xml => {
            let bytes: usize =
                cells.clone().map(|cell| if let CellRef::Text(text) = cell { text.len() } else { 0 }).sum();
            if i32::try_from(bytes).is_err() {
                return Err(Error::InvalidOption(format!(
                    "a value in the column {:?} has more than the 2 GiB that Arrow and Parquet hold; write CSV or JSON",
                    column.name()
                )));
            }
            let mut texts = StringBuilder::with_capacity(cells.size_hint().0, bytes);
            for cell in cells {
                match cell {
                    CellRef::Text(text) => texts.append_value(text),
                    other => texts.append_option(read(column, other, Cell::as_str)?),
                }
            }
            Arc::new(texts.finish())
        }
        ColumnType::Integer => Arc::new(collect::<_, Int64Array>(column, cells, Cell::as_i64)?),
        ColumnType::Real => Arc::new(collect::<_, Float64Array>(column, cells, Cell::as_f64)?),
        ColumnType::Boolean => Arc::new(collect::<_, BooleanArray>(column, cells, Cell::as_bool)?),
        ColumnType::Date => Arc::new(collect::<_, Date32Array>(column, cells, |cell| {
            Some((since_epoch(cell)?.as_hours() / 24) as i32)
        })?),
        of @ (ColumnType::Timestamp | ColumnType::UtcTimestamp) => {
            let moments: TimestampMicrosecondArray =
                collect(column, cells, |cell| Some(since_epoch(cell)?.as_micros() as i64))?;
            Arc::new(moments.with_timezone_opt((of == ColumnType::UtcTimestamp).then_some(UTC)))
        }
    })
}

fn collect<'a, T, A: From<Vec<Option<T>>>>(
    column: &Column,
    cells: impl Iterator<Item = CellRef<'a>>,
    value: impl Fn(&'a Cell) -> Option<T>,
) -> Result<A> {
    cells.map(|cell| read(column, cell, &value)).collect::<Result<Vec<_>>>().map(A::from)
}

/// `None` for NULL. A cell of another type can come only from a caller's own code.
#[inline]
fn read<'a, T>(
    column: &Column,
    cell: CellRef<'a>,
    value: impl Fn(&'a Cell) -> Option<T>,
) -> Result<Option<T>> {
    let found = match cell {
        CellRef::Other(Cell::Null) => return Ok(None),
        CellRef::Other(cell) => value(cell),
        CellRef::Text(_) => None,
    };
    let misfit = || {
        Error::InvalidOption(format!(
            "the cell {:?} does not have the type of the column {column}",
            cell.text()
        ))
    };
    found.map(Some).ok_or_else(misfit)
}
