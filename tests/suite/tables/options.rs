//! Types, trimming, pivots and the choice of rows: from a store, in SQL, and straight from the XML.

use std::io::Cursor;

use serde_json::{Value as Json, json};
use twigsql::testing::{Sizes, reader_with_sizes};
use twigsql::{Column, ColumnType, Input, LoadOptions, TableOptions};

use super::{agreed, as_json, by_merge, by_sql, table};
use crate::support::store_of;

/// The columns' names, the rows and the notes, on which all three ways must agree.
#[track_caller]
fn made(
    documents: &[&str],
    rows: Option<&str>,
    columns: &[&str],
    options: &TableOptions,
) -> (String, Json, String) {
    let columns: Vec<Column> = columns.iter().map(|column| column.parse().unwrap()).collect();
    let store = store_of(documents);
    let table = store.table_with(rows, columns.clone(), options).unwrap();
    let has_xml = columns.iter().any(|column| column.column_type() == ColumnType::Xml);
    let cells = if has_xml { by_merge(&store, &table).unwrap() } else { agreed(&store, &table) };

    let inputs = (0..)
        .zip(documents)
        .map(|(index, xml)| Input::reader(format!("{index}.xml"), Cursor::new(xml.to_string())));
    let streamed = reader_with_sizes(inputs.collect(), &LoadOptions::default(), Sizes::TINY)
        .table_with(rows, columns, options)
        .unwrap();
    assert_eq!((streamed.table().columns(), streamed.table().notes()), (table.columns(), table.notes()));
    assert_eq!(
        streamed.map(|row| row.unwrap().cells.iter().map(as_json).collect::<Json>()).collect::<Json>(),
        cells
    );
    let names: Vec<_> = table.columns().iter().map(Column::name).collect();
    (names.join(","), cells, table.notes().join("\n"))
}

/// A type, a text, and what it reads as, if it fits.
pub const SPELLINGS: [(&str, &str, Option<&str>); 31] = [
    ("bool", " TRUE\n", Some("true")),
    ("bool", "0", Some("false")),
    ("bool", " ", Some("null")),
    ("bool", "yes", None),
    ("date", "2024-02-29", Some("2024-02-29")),
    ("date", "0001-01-01", Some("0001-01-01")),
    ("date", "2023-02-29", None),
    ("date", "0000-01-01", None),
    ("date", "2024-13-01", None),
    ("date", "2024-1-1", None),
    ("date", "now", None),
    ("date", "2024-01-01T00:00:00", None),
    ("timestamp", "2024-01-02", Some("2024-01-02T00:00:00")),
    ("timestamp", "2024-01-02 03:04:05", Some("2024-01-02T03:04:05")),
    ("timestamp", "2024-01-02T03:04:05.000Z", Some("2024-01-02T03:04:05Z")),
    ("timestamp", "2024-01-02T03:04:59.9999999", Some("2024-01-02T03:04:59.999999")),
    ("timestamp", "2024-01-02T03:04:05.0000001", Some("2024-01-02T03:04:05")),
    ("timestamp", "2024-01-01T00:30:00.250+05:30", Some("2023-12-31T19:00:00.25Z")),
    ("timestamp", "2024-02-28T23:00:00-03:30", Some("2024-02-29T02:30:00Z")),
    ("timestamp", "2024-02-30T00:00:00", None),
    ("timestamp", "2024-01-02T24:00:00", None),
    ("timestamp", "2024-01-02T03:04:60", None),
    ("timestamp", "2024-01-02T03:04", None),
    ("timestamp", "2024-01-02T03:04:05.", None),
    ("timestamp", "2024-01-02T03:04:05.1x", None),
    ("timestamp", "2024-01-02T03:04:05+15:00", None),
    ("timestamp", "2024-01-02T03:04:05+0200", None),
    ("timestamp", "2024-01-0é", None),
    ("timestamptz", "2024-01-02T03:04:05", Some("2024-01-02T03:04:05Z")),
    ("timestamptz", "2024-01-02T03:04:05+01:00", Some("2024-01-02T02:04:05Z")),
    ("timestamptz", "", Some("null")),
];

pub fn spelled_as_json(text: &str) -> Json {
    serde_json::from_str(text).unwrap_or(json!(text))
}

#[test]
fn both_engines_read_booleans_dates_and_timestamps_alike() {
    for (of, text, expected) in SPELLINGS {
        let store = store_of(&[&format!("<v>{text}</v>")]);
        let table = table(&store, "/v", &[&format!("one:{of}=."), &format!("all[]:{of}=.")]);
        let expected = expected.map(spelled_as_json).map(|cell| json!([[cell, [cell]]]));
        assert_eq!(by_merge(&store, &table).ok(), expected, "{text} as {of}");
        assert_eq!(by_sql(&store, &table).ok(), expected, "{text} as {of} in SQL");
    }
}

#[test]
fn an_xml_column_has_the_node_and_all_in_it() {
    let xml = "<r xmlns:p='urn:p'><a k='&lt;'><t>1<p:s u='v'>3</p:s><!--c--></t><t/></a><a/></r>";
    let (_, rows, _) =
        made(&[xml], Some("//a"), &["t:xml=t", "all[]:xml=@k | t[2]"], &TableOptions::default());
    let first = r#"<t xmlns:p="urn:p">1<p:s u="v">3</p:s><!--c--></t>"#;
    assert_eq!(rows, json!([[first, [r#"k="&lt;""#, r#"<t xmlns:p="urn:p"/>"#]], [null, []]]));
    let store = store_of(&[xml]);
    assert!(
        by_sql(&store, &table(&store, "//a", &["t:xml=t"])).unwrap_err().to_string().contains("save_table")
    );
}

#[test]
fn types_come_from_all_rows_and_leave_given_ones() {
    let xml = "<r xmlns:i='http://www.w3.org/2001/XMLSchema-instance'>
        <p n='1'><t> a </t><d>2024-01-02</d><s>x</s><s i:nil='true'/></p><p n='2.5'><t i:nil='true'/></p></r>";
    let options = TableOptions::default().types(true).trim(true);
    let (names, rows, _) = made(&[xml], Some("//p"), &[], &options);
    assert_eq!(
        (names.as_str(), rows),
        ("n,t,d,s", json!([[1.0, "a", "2024-01-02", ["x", null]], [2.5, null, null, []]]))
    );
    let (_, rows, _) = made(&[xml], Some("//p"), &["n:text=@n", "t", "c=count(s)", "b=@n > 1"], &options);
    assert_eq!(rows, json!([["1", "a", 2, false], ["2.5", null, 0, true]]));
    assert_eq!(made(&[xml], Some("//p"), &["@n"], &options.limit(1)).1, json!([[1]]));
}

#[test]
fn a_pivot_makes_a_column_of_each_key_and_loses_nothing() {
    let xml = r#"<osm><node id='1'><tag k='name' v='A'/><tag k='ID' v='7' src='s'/><tag k='a"b' v=''/></node>
        <node id='2'/><node id='3'><tag k='x' v='1'/><tag k='name'/><tag k='x' v='2'/><tag v='?'/></node></osm>"#;
    let pivot = |nodes, key, value| TableOptions::default().pivot(nodes, key, value);
    let (names, rows, notes) = made(&[xml], Some("//node"), &[], &pivot("tag", "@k", "@v").types(true));
    assert_eq!(names, "id,tag_src,name,ID_2,a\"b,x,no_key");
    let expected = json!([
        [1, ["s"], "A", 7, "", [], null],
        [2, [], null, null, null, [], null],
        [3, [], null, null, null, [1, 2], "?"]
    ]);
    assert_eq!(rows, expected);
    assert!(notes.contains("are arrays: \"x\"") && notes.contains("\"ID\" as \"ID_2\""), "{notes}");

    let (names, ..) = made(&[xml], Some("//node"), &[], &pivot("tag[@k = 'name']", "@k", "@v"));
    assert_eq!(names, "id,tag_k,tag_v,tag_src,name");
    let (names, rows, _) =
        made(&[xml], Some("//node[1]"), &["@id"], &pivot("tag[1]", "upper-case(@k)", "concat(../@id, @v)"));
    assert_eq!((names.as_str(), rows), ("id,NAME", json!([["1", "1A"]])));
    assert!(made(&[xml], Some("//node"), &[], &pivot("tags", "@k", "@v")).2.contains("adds no column"));
}

#[test]
fn too_many_keys_get_a_way_out() {
    let store = store_of(&[&format!(
        "<r>{}</r>",
        (0..1700).map(|key| format!("<f k='{key}'/>")).collect::<String>()
    )]);
    let table =
        |nodes: &str| store.table_with(Some("/r"), [], &TableOptions::default().pivot(nodes, "@k", "."));
    let message = table("f").unwrap_err().to_string();
    let fewer = message.split_once("as in ").unwrap().1.split_once(", or").unwrap().0;
    assert_eq!(table(fewer).unwrap().columns().last().unwrap().name(), "1");
}

#[test]
fn with_no_rows_it_picks_the_record() {
    let points = format!("<seg>{}</seg>", "<pt lat='1'/>".repeat(150));
    for (documents, expected) in [
        (&["<r><head><t/></head><list><a><x/><x/></a><a><x/></a></list></r>"][..], "/r/list/a"),
        (&["<rows><row><name/><tag/><tag/><code/></row></rows>"], "/rows/row"),
        (&["<order no='1'><line/><line/></order>", "<order no='2'><line/></order>"], "/order"),
        (&["<rows><row a='1'/><row/></rows>", "<rows><row/></rows>"], "/rows/row"),
        (&[&format!("<gpx>{points}{points}</gpx>")], "/gpx/seg/pt"),
        (&["<feed xmlns='urn:f'><title/><entry><id/></entry><entry/></feed>"], "/_:feed/_:entry"),
        (&["<a>text</a>"], "/a"),
    ] {
        let (_, rows, notes) = made(documents, None, &[], &TableOptions::default());
        assert_eq!(notes, format!("the rows are {expected}"));
        assert_eq!(rows, made(documents, Some(expected), &[], &TableOptions::default()).1);
    }
}

#[test]
fn only_arrays_that_can_mislead_get_a_note() {
    let note = |xml| made(&[xml], Some("/r"), &[], &TableOptions::default()).2;
    assert_eq!(note("<r><a k='1'><n>x</n></a><a k='2'><n>y</n></a><t>1</t><t>2</t><t>3</t></r>"), "");
    assert!(note("<r><a><n>x</n></a><a><m>y</m></a></r>").contains("from a may not line up"));
    assert!(note("<r><a k='1'><n>x</n><n>y</n></a><a k='2'/></r>").contains("from a may not line up"));
}

#[cfg(all(feature = "cli", unix))]
#[test]
fn the_hint_for_a_misfit_reads_the_value() {
    let shell = crate::support::Shell::new();
    for (value, column, expected) in [
        ("12,50", "n:real=v", "12.5"),
        ("-1.234,5", "n:int=v[. != 'x']", "-1234.5"),
        ("1,234,567", "n:int=v", "1234567"),
        ("1,234.5", "n:real=v", "1234.5"),
        ("1,5", "n[]:real=v", "[1.5]"),
        ("2024-01-02Z", "n:date=v", "2024-01-02"),
    ] {
        let (status, _, message) =
            shell.write("a.xml", format!("<r><v>{value}</v></r>")).run(&["table", "a.xml", "/r", column]);
        let hinted = shell
            .script(&format!("twigsql table a.xml /r {}", message.split_once(", use ").unwrap().1))
            .output()
            .unwrap();
        assert_eq!(
            (status, String::from_utf8(hinted.stdout).unwrap()),
            (1, format!("n\n{expected}\n")),
            "{message}"
        );
    }
}

#[cfg(feature = "cli")]
#[test]
fn out_appears_whole_and_overwrites_nothing_unasked() {
    let shell = crate::support::Shell::new();
    shell.write("a.xml", "<r><a n='1'/><a n='x'/></r>");
    shell.fails(&["table", "a.xml", "//a", "n:int=@n", "--out", "a.jsonl"], "not an integer");
    assert_eq!(shell.path("").read_dir().unwrap().count(), 1);
    assert_eq!(shell.run(&["table", "a.xml", "--out", "a.xlsx"]).0, 2);
    shell.ok(&["table", "a.xml", "n=@n", "--limit", "1", "--out", "a.jsonl"]);
    shell.fails(&["table", "a.xml", "--out", "a.jsonl"], "use --replace");
    shell
        .fails(&["table", "a.xml", "--out", "a.xml", "--format", "csv", "--replace"], "overwrite the source");
    assert_eq!(std::fs::read_to_string(shell.path("a.jsonl")).unwrap(), "{\"n\":\"1\"}\n");
    shell.ok(&["table", "a.xml", "--out", "a.jsonl", "--format", "csv", "--replace"]);
    assert_eq!(std::fs::read_to_string(shell.path("a.jsonl")).unwrap(), "n\n1\nx\n");
}
