//! The rules of docs/convert.md, one by one.

use twigsql::convert::{ConvertOptions, Destination};
use twigsql::output::Format;
use twigsql::streaming::Reader;
use twigsql::{ColumnType, Input, LoadOptions, QueryOptions, Store};

use super::{Converted, inputs};

const SHOP: &str = "<shop name='s'>
  <order no='1'><customer><zip>01067</zip></customer><lines><line qty='2'>pen</line><line qty='1'>ink</line></lines></order>
  <order no='2'><gift/><note>see <b>this</b></note><returns><line qty='3'>nib</line></returns></order>
</shop>";

#[test]
fn what_repeats_gets_a_table_and_the_rest_folds_into_it() {
    let converted = Converted::of(SHOP);
    let tables = [
        "shop(_id, _doc, name)",
        "order(_id, _parent, no, customer_zip, gift, note, note_xml, note_b)",
        "line(_id, _parent, _path, line, qty)",
    ];
    assert_eq!(converted.tables(), tables);
    assert_eq!(
        converted.rows("SELECT no, customer_zip, gift, note, note_xml FROM \"order\""),
        ["1|01067|NULL|NULL|NULL", "2|NULL||see this|<note>see <b>this</b></note>"]
    );
    assert_eq!(
        converted.rows("SELECT no, line, qty, _path FROM line JOIN \"order\" AS o ON o._id = line._parent"),
        [
            "1|pen|2|/shop/order/lines/line",
            "1|ink|1|/shop/order/lines/line",
            "2|nib|3|/shop/order/returns/line"
        ]
    );
    assert_eq!(
        converted.rows("SELECT \"table\", \"from\" FROM pragma_foreign_key_list('line')"),
        ["order|_parent"]
    );
    assert!(
        converted.rows("EXPLAIN QUERY PLAN SELECT * FROM line WHERE _parent = 4")[0].contains("USING INDEX")
    );
}

#[test]
fn a_type_is_inferred_only_where_it_loses_nothing() {
    use ColumnType::*;
    let cases: [(ColumnType, &[&[&str]]); 7] = [
        (
            Integer,
            &[&["0", "-5", " 12\n", ""], &["9223372036854775807", "-9223372036854775808"], &["0", "1"]],
        ),
        (Real, &[&["1", "7.50"], &["-0.25", "1.5e300", "1E-7", "2e+20"], &["0.30000000000000004"]]),
        (Boolean, &[&["true", "false", ""]]),
        (Date, &[&["2024-02-29", "0001-01-01"]]),
        (Timestamp, &[&["2024-01-02T03:04:05", "2024-01-02 03:04:05.1234560"]]),
        (UtcTimestamp, &[&["2024-01-02T03:04:05Z", "2024-01-02T03:04:05.5+00:00"]]),
        (
            Text,
            &[
                &["01067"],
                &["+4930123"],
                &["10000000000000000000"],
                &["12e3456"],
                &["12e34"],
                &["1.5e400"],
                &["1.5e-400"],
                &["1", "2", "n/a"],
                &["-0"],
                &["00.5"],
                &["1."],
                &["NaN"],
                &["INF"],
                &["0x1F"],
                &["1,5"],
                &["١٢"],
                &["9007199254740993", "0.5"],
                &["0.12345678901234567891"],
                &["True"],
                &["true", "1"],
                &["", " "],
                &["2023-02-29"],
                &["0000-00-00"],
                &["2024-1-2"],
                &["2024-01-02Z"],
                &["2024-01-02", "2024-01-02T03:04:05"],
                &["2024-01-02T03:04:05+02:00"],
                &["2024-01-02T03:04:05Z", "2024-01-02T03:04:05"],
                &["2024-01-02T03:04:05.1234567"],
                &["2024-01-02T24:00:00"],
                &["2016-12-31T23:59:60Z"],
            ],
        ),
    ];
    for (expected, values) in
        cases.iter().flat_map(|(of, lists)| lists.iter().map(move |values| (*of, values)))
    {
        let xml = format!(
            "<r>{}<v/><v/></r>",
            values.iter().map(|value| format!("<v a='{value}'>{value}</v>").to_owned()).collect::<String>()
        );
        let types = |options: ConvertOptions| {
            let conversion = Reader::new(inputs(&[&xml]).remove(0)).convert(&options).unwrap();
            let schema = conversion.schema(&Destination::folder("unused", Format::CSV)).unwrap();
            schema.tables[1].columns[2..].iter().map(|column| column.column_type()).collect::<Vec<_>>()
        };
        assert_eq!(types(ConvertOptions::default()), [expected; 2], "{values:?}");
        assert_eq!(types(ConvertOptions::default().text(true)), [Text; 2]);
    }
}

#[test]
fn one_misfit_after_many_rows_keeps_a_column_text() {
    let converted = Converted::of(&format!("<r>{}<n>07</n></r>", "<n>7</n>".repeat(100_000)));
    assert_eq!(
        converted.rows("SELECT n, typeof(n), count(*) FROM n GROUP BY 1"),
        ["07|text|1", "7|text|100000"]
    );
}

#[test]
fn a_column_that_is_nearly_numeric_gets_a_note() {
    let converted = Converted::of(&format!("<r><a n='0x1' t='x'/>{}</r>", "<a n='7' t='y'/>".repeat(4)));
    assert!(converted.schema.notes[0].ends_with(r#"sort: a.n ("0x1")"#), "{:?}", converted.schema.notes);
}

#[test]
fn timestamps_sort_as_text() {
    let times = ["00.55", "00", "00.500"].map(|seconds| format!("<t>2024-01-01T10:00:{seconds}Z</t>"));
    let sorted =
        Converted::of(&format!("<r>{}</r>", times.concat())).rows("SELECT substr(t, 18) FROM t ORDER BY t");
    assert_eq!(sorted, ["00.000Z", "00.500Z", "00.550Z"]);
}

#[test]
fn an_empty_element_can_be_told_from_a_missing_one() {
    let converted = Converted::of("<r><i><gift/></i><i><gift note='x'/></i><i/></r>");
    assert_eq!(converted.rows("SELECT gift, gift_note FROM i"), ["|NULL", "|x", "NULL|NULL"]);
}

#[test]
fn names_that_are_data_are_refused() {
    let xml = format!("<r>{}</r>", (0..12_000).map(|n| format!("<i><k{n}/></i>")).collect::<String>());
    let refusal = Reader::new(inputs(&[xml]).remove(0)).convert(&ConvertOptions::default()).unwrap_err();
    assert!(refusal.to_string().contains("seem to be data"), "{refusal}");
}

#[test]
fn nil_is_null_and_keeps_its_column_only_where_it_says_more() {
    let converted = Converted::of(
        "<r xmlns:i='http://www.w3.org/2001/XMLSchema-instance'>
           <p><n>1</n><t i:nil='false'></t><never i:nil='true'/><odd i:nil='true'>text</odd></p>
           <p><n i:nil='true'/><t i:nil='1'> </t></p></r>",
    );
    assert_eq!(converted.tables()[1], "p(_id, _parent, n, t, never, odd, odd_nil)");
    assert_eq!(
        converted.rows("SELECT n, t, never, odd, odd_nil FROM p"),
        ["1||NULL|text|1", "NULL|NULL|NULL|NULL|NULL"]
    );
}

#[test]
fn names_change_only_where_they_must() {
    let converted = Converted::of(
        "<select xmlns:dc='urn:dc'><dc:title/><dc:title/><title/><title/><Title/><Title/><sqlite_x/><sqlite_x/>
           <a-b.c _id='x'><_doc>d</_doc></a-b.c><a-b.c/></select>",
    );
    let names: Vec<_> = converted.schema.tables.iter().map(|table| table.name.as_str()).collect();
    assert_eq!(names, ["select", "dc_title", "title", "Title_2", "_sqlite_x", "a-b.c"]);
    assert_eq!(converted.tables()[5], "a-b.c(_id, _parent, _id_attr, _doc_2)");
    assert_eq!(converted.schema.notes.len(), 2, "{:?}", converted.schema.notes);
}

#[test]
fn namespaces_can_be_ignored() {
    let xml = "<r><s xmlns='urn:1'><e>1</e></s><s xmlns='urn:2'><e>2</e></s></r>";
    let options = ConvertOptions::default().query(QueryOptions::default().ignore_namespaces(true));
    assert_eq!(Converted::with(xml, &options).rows("SELECT e FROM s"), ["1", "2"]);
    let xml = "<r xmlns:b='urn:b' b:id='prefixed' id='plain'><id>element</id></r>";
    assert_eq!(
        Converted::with(xml, &options).rows("SELECT b_id, id_attr, id FROM r"),
        ["prefixed|plain|element"]
    );
}

#[test]
fn a_table_that_is_too_wide_is_split() {
    let row = |value| {
        format!("<row>{}</row>", (0..4100).map(|n| format!("<c{n}>{value}</c{n}>")).collect::<String>())
    };
    let converted = Converted::of(&format!("<r>{}{}</r>", row(1), row(2)));
    let widths: Vec<_> =
        converted.schema.tables.iter().map(|table| (table.name.as_str(), table.columns.len())).collect();
    assert_eq!(widths, [("r", 2), ("row", 2000), ("row_2", 2000), ("row_3", 104)]);
    let sql = "SELECT c0, c1997, c1998, c4099 FROM row JOIN row_2 USING (_id) JOIN row_3 USING (_id)";
    assert_eq!(converted.rows(sql), ["1|1|1|1", "2|2|2|2"]);
    assert!(converted.schema.notes[0].contains("too wide"));
}

#[test]
fn stray_text_does_not_put_a_whole_dump_in_a_cell() {
    let converted =
        Converted::of(&format!("<r>stray{}text</r>", format!("\n<a>{}</a>", "x".repeat(1 << 20)).repeat(17)));
    assert_eq!(converted.tables(), ["r(_id, _doc, r)", "a(_id, _parent, a)"]);
    assert_eq!(converted.rows("SELECT r, (SELECT sum(length(a)) >> 20 FROM a) FROM r"), ["stray\n text|17"]);
    assert!(converted.schema.notes[0].contains("too large"));
}

#[test]
fn files_have_nested_rows_in_document_order() {
    let folder = tempfile::tempdir().unwrap();
    let reader = Reader::new(Input::text("t.xml", "<n v='=a'><n v='b'><n v='c'/></n><n v='d'/></n>"));
    let schema = reader
        .convert(&ConvertOptions::default())
        .unwrap()
        .write(&Destination::folder(folder.path(), Format::CSV));
    assert_eq!(
        std::fs::read_to_string(folder.path().join("n.csv")).unwrap(),
        "_id,_parent,_doc,_path,v\n1,,t.xml,/n,'=a\n3,1,t.xml,/n/n,b\n5,3,t.xml,/n/n/n,c\n7,1,t.xml,/n/n,d\n"
    );
    assert!(schema.unwrap().notes[0].contains("formulas"));
}

#[test]
fn the_tables_can_stand_beside_their_store_and_join_back_to_it() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("s.db");
    let mut store = Store::create(&file).unwrap();
    store
        .load(Input::text("a", "<r><name>x</name><name>y</name></r>"), &LoadOptions::default().gap(10))
        .unwrap();
    let conversion = store.convert(&ConvertOptions::default()).unwrap();
    for replace in [false, true] {
        conversion.write(&Destination::sqlite(&file).replace(replace)).unwrap();
    }
    let sql = "SELECT name_2.name, value FROM name_2 JOIN value ON parentorder = _id";
    assert_eq!(crate::support::rows(&store, sql), ["x|x", "y|y"]);
    assert!(store.check().unwrap().is_ok());
}
