//! What columns that the caller names hold.

use serde_json::{Value as Json, json};
use twigsql::{Column, ColumnType, Error, QueryOptions, Table};

use super::{agreed, by_merge, by_sql, table};
use crate::support::store_of;

#[test]
fn a_missing_node_is_null_and_an_empty_one_is_text() {
    let store = store_of(&["<r><p z='01067'><t>a</t><t>\"b\"\n</t><e/></p><p/></r>"]);
    let table =
        table(&store, "//p", &["z=@z", "t=t", "all[]=t", "e=e", "s=string(e)", "n=count(t)", "b=t = 'a'"]);
    let expected = json!([
        ["01067", "a", ["a", "\"b\"\n"], "", "", "2", "true"],
        [null, null, [], null, "", "0", "false"]
    ]);
    assert_eq!(agreed(&store, &table), expected);

    let mut rows = store.rows(&table).unwrap();
    assert_eq!(rows.by_ref().count(), 2);
    assert_eq!(rows.report().several_matches, ["t"]);
}

#[test]
fn columns_reach_along_any_axis_and_count_the_rows() {
    let store = store_of(&["<r k='x'><a to='2' id='1'/><a id='2'>two</a></r>", "<r><a/></r>"]);
    let columns = [
        "up=../@k",
        "next=following-sibling::a",
        "first=/r/a[2]",
        "doc=doc-name()",
        "at=concat(position(), '/', last())",
        "ids[]:int=../a/@id",
    ];
    let expected = json!([
        ["x", "two", "two", "0.xml", "1/3", [1, 2]],
        ["x", null, "two", "0.xml", "2/3", [1, 2]],
        [null, null, null, "1.xml", "3/3", []]
    ]);
    assert_eq!(agreed(&store, &table(&store, "//a", &columns)), expected);
    let second =
        store.table("//a", [Column::new("doc", "doc-name()")], &QueryOptions::default().document("1.xml"));
    assert_eq!(agreed(&store, &second.unwrap()), json!([["1.xml"]]));
}

#[test]
fn rows_run_on_from_batch_to_batch() {
    let items: String = (1..=3000).map(|number| format!("<a>{number}</a>")).collect();
    let store = store_of(&[&format!("<r>{items}</r>")]);
    let table = table(&store, "//a", &["n:int=.", "at:int=position()", "of:int=last()"]);
    assert_eq!(
        agreed(&store, &table),
        (1..=3000).map(|number| json!([number, number, 3000])).collect::<Json>()
    );
}

#[test]
fn both_engines_type_a_value_alike_or_refuse_it() {
    let (misfit, null) = (None, Some(Json::Null));
    let both = |number: i32| (Some(json!(number)), Some(json!(f64::from(number))));
    let real = |number: f64| (None, Some(json!(number)));
    let mut cases = vec![
        (" 007\n", both(7)),
        ("+3", both(3)),
        ("-0", both(0)),
        ("-9223372036854775808", (Some(json!(i64::MIN)), Some(json!(i64::MIN as f64)))),
        ("9223372036854775808", real(i64::MAX as f64)),
        ("12.0", real(12.0)),
        ("-.5", real(-0.5)),
        ("5.", real(5.0)),
        ("1E3", real(1000.0)),
        ("", (null.clone(), null.clone())),
        (" ", (null.clone(), null)),
    ];
    let words = ["12abc", "1,5", "1 2", "-", ".", "1e", "+-1", "0x10", "NaN", "inf", "1e999", "\u{a0}1"];
    cases.extend(words.map(|text| (text, (misfit.clone(), misfit.clone()))));
    for (text, (integer, real)) in cases {
        let store = store_of(&[&format!("<a>{text}</a>")]);
        for (of, expected) in [("int", integer), ("real", real)] {
            let table = table(&store, "/a", &[&format!("one:{of}=."), &format!("all[]:{of}=.")]);
            let expected = expected.map(|cell| json!([[cell, [cell]]]));
            assert_eq!(by_merge(&store, &table).ok(), expected, "{text:?} as {of}");
            assert_eq!(by_sql(&store, &table).ok(), expected, "{text:?} as {of} in SQL");
        }
    }
}

#[test]
fn a_computed_number_must_fit_too() {
    let store = store_of(&["<a>x</a>"]);
    let fitting = table(
        &store,
        "/a",
        &["a:int=6 div 2", "b:real=1 div 4", "c:int=number(.)", "d:int=true()", "e=1 div 0"],
    );
    assert_eq!(agreed(&store, &fitting), json!([[3, 0.25, null, 1, "Infinity"]]));
    for column in ["n:int=1 div 2", "n:real=1 div 0", "n:int=10000000000000000000"] {
        let table = table(&store, "/a", &[column]);
        assert!(by_merge(&store, &table).is_err() && by_sql(&store, &table).is_err(), "{column}");
    }
}

#[test]
fn a_misfit_names_its_row_and_ends_the_rows() {
    let store = store_of(&["<r><a>1</a><a>one</a><a>3</a></r>"]);
    let table = table(&store, "//a", &["n:int=."]);
    let rows: Vec<_> = store.rows(&table).unwrap().collect();
    let [Ok(_), Err(Error::Misfit { row: 2, order, value, .. })] = rows.as_slice() else {
        panic!("{rows:?}")
    };
    assert_eq!((order.0, value.as_str()), (4, "one"));
    let in_sql = by_sql(&store, &table).unwrap_err().to_string();
    assert!(in_sql.contains("column n is not an integer at order 4: one"), "{in_sql}");
}

#[test]
fn a_column_parses_from_the_form_that_it_prints() {
    let column = Column::new("a b", "x[@y = 'z']").with_type(ColumnType::Integer).with_array(true);
    for text in [column.to_string().as_str(), "a b:integer[]=x[@y = 'z']"] {
        assert_eq!(text.parse::<Column>().unwrap(), column);
    }
    for (text, words) in [
        ("count(a)", "no name"),
        ("a[@b=1]", "no name"),
        ("=a", "no name"),
        ("a=", "no XPath"),
        ("a:money=b", "types"),
    ] {
        assert!(text.parse::<Column>().unwrap_err().to_string().contains(words), "{text}");
    }
}

#[test]
fn a_table_that_makes_no_sense_is_refused() {
    let cases: [(&str, &[&str], &str); 4] = [
        ("count(a)", &["a=a"], "not nodes"),
        ("a", &[], "at least one column"),
        ("a", &["a=a", "A=b"], "two columns"),
        ("a", &["a[]=count(b)"], "drop the []"),
    ];
    for (rows, columns, words) in cases {
        let made =
            Table::new(rows, columns.iter().map(|column| column.parse().unwrap()), &QueryOptions::default());
        assert!(made.unwrap_err().to_string().contains(words), "{words}");
    }
}

#[test]
fn a_sequence_is_an_array_or_its_first_item() {
    let store = store_of(&["<r><a d='2024-02-29'><b>1</b><c>x y</c><b>z</b></a><a/></r>"]);
    let columns = [
        "words[]=tokenize(c)",
        "numbers[]:real=b/(number() div 3)",
        "nodes[]=(c, b, c)",
        "last=reverse(b)",
        "year:int=year-from-date(@d)",
        "late=xs:date(@d) gt xs:date('2024-01-01')",
    ];
    let table = table(&store, "//a", &columns);
    let first = json!([["x", "y"], [1.0 / 3.0, null], ["x y", "1", "z", "x y"], "z", 2024, "true"]);
    assert_eq!(agreed(&store, &table), json!([first, [[], [], [], null, null, null]]));
    let mut rows = store.rows(&table).unwrap();
    assert_eq!(rows.by_ref().count(), 2);
    assert_eq!(rows.report().several_matches, ["last"]);
}

#[test]
fn rows_must_be_in_document_order() {
    let (store, options) = (store_of(&["<r><a/><a/></r>"]), twigsql::QueryOptions::default());
    let refusal = store.table("reverse(//a)", ["n=name()".parse().unwrap()], &options).unwrap_err();
    assert!(refusal.to_string().contains("write (reverse(//a))/. for"), "{refusal}");
    assert_eq!(agreed(&store, &table(&store, "(reverse(//a))/.", &["n=name()"])), json!([["a"], ["a"]]));
}
