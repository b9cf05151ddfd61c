//! `current()` in a table's columns: a look-up by key, from a store, from its SQL and straight from XML.

use twigsql::rusqlite::StatementStatus;
use twigsql::streaming::Reader;
use twigsql::{Column, Dialect, Input, QueryOptions, Row, Store, Table};

use crate::support::{rows, store_of};

/// Both have a context `c1`, and no look-up may leave its document.
pub const REPORTS: [&str; 2] = [
    "<report><context id='c1' n='1.0'><end>2023</end></context><context id='c2' n='2' next='c1'><end>2024</end></context>\
     <part><fact ref='c2'>2</fact><fact ref='c1'>1</fact><note ref='c1'>a</note></part>\
     <part><fact ref='c3'>3</fact><note ref='c3'>b</note><note ref='c1'>c</note></part></report>",
    "<report><context id='c1'><end>1999</end></context><context id='c1'><end>2000</end></context><fact ref='c1'>4</fact></report>",
];

/// A column for the rows `//fact`, and its cells.
pub const COLUMNS: &[(&str, [&str; 4])] = &[
    ("//context[@id = current()/@ref]/end", ["2024", "2023", "NULL", "1999"]),
    ("//context[current()/@ref eq @id][last()]/end", ["2024", "2023", "NULL", "2000"]),
    ("count(/*/context[@id = current()/@ref and end > 2000])", ["1", "1", "0", "0"]),
    ("//context[@n = number(current())]/@id", ["c2", "c1", "NULL", "NULL"]),
    ("//context[@id = //context[@id = current()/@ref]/@next]/end", ["2023", "NULL", "NULL", "NULL"]),
    ("ancestor::part//note[@ref = current()/@ref]", ["NULL", "a", "b", "NULL"]),
    ("doc('1.xml')//context[@id = current()/@ref]/end", ["NULL", "1999", "NULL", "1999"]),
    (
        "string-join((//note | //context)[@* = current()/@ref], '+')",
        ["2024", "2023+2024+a+c", "b", "1999+2000"],
    ),
    ("count(//fact[. < current()])", ["1", "0", "2", "0"]),
    ("following::note[@ref = current()/@ref][2]", ["NULL", "c", "NULL", "NULL"]),
    (
        "concat(current(), position(), count(//part[note[@ref = current()/@ref]]))",
        ["210", "122", "331", "440"],
    ),
];

pub fn table() -> Table {
    let columns =
        COLUMNS.iter().enumerate().map(|(index, column)| Column::new(format!("c{index}"), column.0));
    Table::new("//fact", columns, &QueryOptions::default()).unwrap()
}

pub fn expected_rows() -> Vec<String> {
    (0..4).map(|row| COLUMNS.iter().map(|column| column.1[row]).collect::<Vec<_>>().join("|")).collect()
}

fn lines(rows: impl Iterator<Item = twigsql::Result<Row>>) -> Vec<String> {
    let line =
        |row: Row| row.cells.iter().map(|cell| cell.as_str().unwrap_or("NULL")).collect::<Vec<_>>().join("|");
    rows.map(|row| line(row.unwrap())).collect()
}

#[test]
fn a_column_looks_up_by_key() {
    let (store, table) = (store_of(&REPORTS), table());
    assert_eq!(lines(store.rows(&table).unwrap()), expected_rows());
    assert_eq!(rows(&store, &table.to_sql(Dialect::Sqlite).unwrap()), expected_rows());
    // Each column alone, since another could keep what it needs.
    for (xpath, cells) in COLUMNS {
        let inputs = [0, 1].map(|index| Input::text(format!("{index}.xml"), REPORTS[index]));
        let reader = Reader::with_options(inputs, &Default::default());
        let streamed = reader.table("//fact", [Column::new("c", *xpath)], &QueryOptions::default());
        assert_eq!(lines(streamed.unwrap()), cells, "{xpath}");
    }
}

#[test]
fn a_view_looks_up_in_linear_time() {
    let [small, large] = [100, 400].map(|size| store_of(&[&super::cliffs::site(size)]));
    for xpath in
        ["//person[@id = current()/buyer/@person]/name", "count(../auction[initial = current()/initial * 2])"]
    {
        let table = Table::new("//auction", [Column::new("found", xpath)], &QueryOptions::default()).unwrap();
        let steps = |store: &Store| {
            let mut statement = store.connection().prepare(&table.to_sql(Dialect::Sqlite).unwrap()).unwrap();
            statement.query_map([], |_| Ok(())).unwrap().for_each(Result::unwrap);
            statement.get_status(StatementStatus::VmStep)
        };
        assert!(steps(&large) <= 5 * steps(&small), "{xpath}: from {} to {}", steps(&small), steps(&large));
    }
}

#[test]
fn a_loop_indexes_a_node_set_without_pairing_it_with_every_number() {
    let store =
        store_of(&[&format!("<r>{}</r>", (1..=500).map(|n| format!("<o>{n}</o>")).collect::<String>())]);
    for item in ["(//o)[$i div 2]", "/r/o[position() = $i div 2]"] {
        let query = twigsql::Query::new(&format!("sum(for $i in 0 to 1002 return {item})")).unwrap();
        assert_eq!(store.evaluate(&query).unwrap().into_number().unwrap(), 125_250.0);
        let pairs = store.explain(&query, &Default::default()).unwrap().stats().pairs_listed;
        assert!(pairs < 5000, "{item} listed {pairs}");
    }
}
