//! What SQL users find in the tables.

use twigsql::{Input, LoadOptions};

use crate::support::{export, rows, store_of, store_with};

const PAPER_BOOK: &str =
    "<book><editor/><title/><author id='1'><name/></author><author id='2'><name/></author></book>";
const NODES: &str = r#"(SELECT "order", maxorder, depth, parentorder, parentmax, gdorder, nameID FROM element
    UNION ALL SELECT "order", maxorder, depth, parentorder, parentmax, gdorder, nameID FROM attribute)"#;

/// Table 2 of Wang and Xie, "Research and Improve for the Parent/Child Structural Join Algorithm".
#[test]
fn the_papers_example_has_its_depths_and_gdorders() {
    let sql =
        format!(r#"SELECT local, depth, gdorder FROM {NODES} JOIN name USING (nameID) ORDER BY "order""#);
    assert_eq!(
        rows(&store_of(&[PAPER_BOOK]), &sql).join(" "),
        "book|0|1 editor|1|2 title|1|3 author|1|4 id|2|6 name|2|7 author|1|5 id|2|8 name|2|9"
    );
}

#[test]
fn every_node_is_numbered_in_document_order() {
    let store = store_of(&["<?p d?><a x='1'>t<b>u</b><!--c--></a>", "<a/>"]);
    assert_eq!(rows(&store, r#"SELECT docID, "order", maxorder FROM document"#), ["1|0|7", "2|8|9"]);
    assert_eq!(
        rows(&store, &format!(r#"SELECT "order", maxorder, parentorder, parentmax FROM {NODES} ORDER BY 1"#)),
        ["2|7|0|7", "3|3|2|7", "5|6|2|7", "9|9|8|9"]
    );
    assert_eq!(
        rows(
            &store,
            r#"SELECT "order", parentorder, pathexp, value.kind, value FROM value LEFT JOIN path USING (pathID)"#
        ),
        ["1|0|NULL|7|d", "3|2|/a/@x|2|1", "4|2|/a|3|t", "6|5|/a/b|3|u", "7|2|/a|8|c"]
    );
    assert_eq!(
        rows(&store, "SELECT pathexp, depth, nodecount FROM path"),
        ["/a|0|2", "/a/@x|1|1", "/a/b|1|1"]
    );
}

#[test]
fn a_gap_leaves_room_inside_and_after_each_element() {
    let store = store_with(&["<a><b/><c/></a>"], &LoadOptions::default().gap(10));
    assert_eq!(
        rows(&store, r#"SELECT "order", maxorder, parentmax, gdorder FROM element"#),
        ["10|59|69|1", "20|29|59|11", "40|49|59|21"]
    );
}

#[test]
fn a_name_is_one_row_whatever_its_prefixes() {
    let store = store_of(&["<p:a xmlns:p='u' xmlns='u'><a/><a xmlns='v'/></p:a>"]);
    assert_eq!(rows(&store, "SELECT uri, local FROM name"), ["u|a", "v|a"]);
    assert_eq!(rows(&store, "SELECT pathexp FROM path"), ["/a", "/a/a", "/a/a"]);
}

#[test]
fn numbers_of_removed_and_replaced_documents_are_not_used_again() {
    let mut store = store_of(&["<a/>", "<b/>", "<c/>"]);
    store.remove(["2.xml"]).unwrap();
    store.load(Input::text("0.xml", "<d/>"), &LoadOptions::default().replace(true)).unwrap();
    store.load(Input::text("new.xml", "<b/>"), &LoadOptions::default()).unwrap();
    assert_eq!(
        rows(&store, r#"SELECT docID, name, "order" FROM document ORDER BY 3"#),
        ["2|1.xml|2", "1|0.xml|6", "4|new.xml|8"]
    );
    assert_eq!(rows(&store, "SELECT pathexp, nodecount FROM path ORDER BY 1"), ["/b|2", "/d|1"]);
}

#[test]
fn export_keeps_every_kind_of_node() {
    let xml = "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"yes\"?>\n<!--before-->\n\
        <p:a xmlns=\"d\" xmlns:p=\"u\" p:x=\"&quot;&#9;&#10;&lt;\"> one <b xmlns=\"\">&amp;&#13;]]&gt;</b><?t d?><c/></p:a>\n\
        <?after?>\n";
    assert_eq!(export(&store_of(&[xml]), "0.xml"), xml);
}

/// Large enough to be spooled through a file, with elements that span its chunks.
#[test]
fn a_large_document_comes_back_whole() {
    let section = format!("<s>{}</s>", format!("<p>{}</p>", "x".repeat(9000)).repeat(100));
    let xml = format!("<r>{}</r>", section.repeat(24));
    let store = store_of(&[&xml]);
    assert!(export(&store, "0.xml").lines().nth(1) == Some(&xml));
    assert_eq!(rows(&store, r#"SELECT DISTINCT maxorder - "order" FROM element WHERE depth = 1"#), ["200"]);
}
