//! Rows in aligned columns, for people to read.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::terminal::{Style, padding, printable, shortened, tell};
use crate::{Cell, Column, Result};

/// The widths are those of this many rows, so that the rest can stream.
const MEASURED_ROWS: usize = 1000;
/// No column is cut narrower. Rows that are still too wide are shown a cell to a line.
const NARROWEST: usize = 12;
const GUTTER: &str = "  ";

/// With a `screen` width, cells are cut to fit it.
pub(super) fn write(
    columns: &[Column],
    rows: impl Iterator<Item = Result<Vec<Cell>>>,
    screen: Option<usize>,
    style: Style,
    out: &mut impl Write,
) -> Result<()> {
    let shown = |cells: Vec<Cell>| cells.iter().map(|cell| printable(&cell.to_string())).collect::<Vec<_>>();
    let mut rows = rows.map(|row| row.map(shown));
    let measured = rows.by_ref().take(MEASURED_ROWS).collect::<Result<Vec<_>>>()?;
    let names: Vec<String> = columns.iter().map(|column| printable(column.name())).collect();
    let widest = |at: usize| measured.iter().chain([&names]).map(|row| row[at].width()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..names.len()).map(widest).collect();
    let is_number = |column: &Column| column.column_type().is_numeric() && !column.is_array();
    let is_number: Vec<bool> = columns.iter().map(is_number).collect();
    let limit = screen.map_or(Some(usize::MAX), |screen| widest_that_fits(&widths, &is_number, screen));
    let rows = measured.into_iter().map(Ok).chain(rows);
    let Some(limit) = limit else { return write_records(&names, rows, style, out) };

    let mut has_cut = false;
    let mut line = |cells: &[String]| {
        let mut line = String::new();
        for ((cell, &width), &is_number) in cells.iter().zip(&widths).zip(&is_number) {
            if is_number {
                line.extend([&padding(cell, width), cell, GUTTER]);
            } else {
                let shown = shortened(cell, limit);
                has_cut |= shown != *cell;
                line.extend([&shown, &padding(&shown, width.min(limit)), GUTTER]);
            }
        }
        line.trim_end_matches(' ').to_owned()
    };
    writeln!(out, "{}", style.bold(&line(&names)))?;
    let rule =
        |(&width, &is_number): (&usize, &bool)| "-".repeat(if is_number { width } else { width.min(limit) });
    writeln!(out, "{}", style.dim(&line(&widths.iter().zip(&is_number).map(rule).collect::<Vec<_>>())))?;
    for row in rows {
        writeln!(out, "{}", line(&row?))?;
    }
    out.flush()?;
    if has_cut {
        tell("note: cells that end in … were cut to fit; any --format shows them whole");
    }
    Ok(())
}

/// The width that the columns of text must be cut to. Numbers are never cut.
fn widest_that_fits(widths: &[usize], is_number: &[bool], screen: usize) -> Option<usize> {
    (NARROWEST..=screen).rev().find(|&limit| {
        let cut = widths
            .iter()
            .zip(is_number)
            .map(|(&width, &is_number)| if is_number { width } else { width.min(limit) });
        cut.map(|width| width + GUTTER.len()).sum::<usize>() <= screen + GUTTER.len()
    })
}

fn write_records(
    names: &[String],
    rows: impl Iterator<Item = Result<Vec<String>>>,
    style: Style,
    out: &mut impl Write,
) -> Result<()> {
    let width = names.iter().map(|name| name.width()).max().unwrap_or(0);
    for (number, row) in (1..).zip(rows) {
        writeln!(out, "{}", style.dim(&format!("-- row {number}")))?;
        names.iter().zip(row?).try_for_each(|(name, cell)| -> io::Result<()> {
            writeln!(out, "{}{}{GUTTER}{cell}", style.bold(name), padding(name, width))
        })?;
    }
    Ok(out.flush()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(screen: Option<usize>) -> String {
        let columns = ["title=.", "n:int=."].map(|column| column.parse().unwrap());
        let rows = [("日本語", 7), ("a rather long\ntitle", 1234)];
        let rows = rows.map(|(title, number)| Ok(vec![Cell::Text(title.into()), Cell::Integer(number)]));
        let mut out = Vec::new();
        write(&columns, rows.into_iter(), screen, Style::PLAIN, &mut out).unwrap();
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn cells_are_cut_to_the_screen_and_then_stacked() {
        let lines = |screen| shown(screen).lines().map(str::to_owned).collect::<Vec<_>>();
        assert_eq!(lines(None)[2..], ["日本語                   7", "a rather long\\ntitle  1234"]);
        assert_eq!(
            lines(Some(18)),
            ["title            n", "------------  ----", "日本語           7", "a rather lo…  1234"]
        );
        assert_eq!(lines(Some(17))[..4], ["-- row 1", "title  日本語", "n      7", "-- row 2"]);
    }
}
