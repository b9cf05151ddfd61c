//! What each edit means, and what is refused.

use twigsql::Position::{After, Before, First, Last};
use twigsql::{Edit, Error, LoadOptions, Query, QueryOptions, Store};

use super::{body, edit};
use crate::support::{export, rows, store_of, store_with};

/// With and without gaps, the edit gives `expected`, and so does a load of the export.
#[track_caller]
fn assert_edit(xml: &str, xpath: &str, change: &Edit, expected: &str) -> Store {
    let [_, store] = [1, 100].map(|gap| {
        let mut store = store_with(&[xml], &LoadOptions::default().gap(gap));
        let query = store.compile(xpath, &QueryOptions::default().namespace("n", "new")).unwrap();
        store.edit(&query, change).unwrap();
        assert_eq!(body(&store, "0.xml"), expected);
        assert_eq!(store.check().unwrap().problems, []);
        assert_eq!(body(&store_of(&[&export(&store, "0.xml")]), "0.xml"), expected);
        store
    });
    store
}

fn count(store: &Store, xpath: &str) -> u64 {
    store.query(xpath).unwrap().total().unwrap()
}

#[test]
fn an_insert_goes_where_it_is_told_and_joins_adjacent_text() {
    let (xml, new) = (r#"<r>1<a k="v">2</a>3</r>"#, "x<b/>y");
    for (position, expected) in [
        (First, r#"<r>1<a k="v">x<b/>y2</a>3</r>"#),
        (Last, r#"<r>1<a k="v">2x<b/>y</a>3</r>"#),
        (Before, r#"<r>1x<b/>y<a k="v">2</a>3</r>"#),
        (After, r#"<r>1<a k="v">2</a>x<b/>y3</r>"#),
    ] {
        assert_eq!(count(&assert_edit(xml, "//a", &Edit::insert(new, position), expected), "//text()"), 4);
    }
    assert_edit("<r/>", "/r", &Edit::insert(" <!--c--> <?t d?>", Before), "<!--c-->\n<?t d?>\n<r/>");
    assert_edit("<r/>", "/", &Edit::insert("<!--c-->", Last), "<r/>\n<!--c-->");
    let new = "<?xml version='1.0' encoding='latin1'?><a>é&#65;<![CDATA[<]]></a>";
    assert_edit("<r/>", "/r", &Edit::insert(new, Last), "<r><a>éA&lt;</a></r>");
    assert_edit("<r/>", "/r", &Edit::insert(" plain", Last), "<r> plain</r>");
}

#[test]
fn delete_set_and_rename_act_on_every_kind_of_node_and_on_nested_ones() {
    let xml = r#"<r>1<a k="v">2<a j="w"/></a>3<!--c-->4<?t d?></r>"#;
    let store = assert_edit(xml, "//a | //comment()", &Edit::delete(), "<r>134<?t d?></r>");
    assert_eq!(rows(&store, "SELECT pathexp FROM path"), ["/r"]);
    assert_edit(xml, "//a | /r/text()[2]", &Edit::delete(), "<r>1<!--c-->4<?t d?></r>");
    let set = r#"<r>&lt;<a k="&lt;">&lt;</a>&lt;<!--<-->&lt;<?t <?></r>"#;
    assert_edit(xml, "/r//node() | //@*", &Edit::set("<"), set);
    assert_edit(xml, "//text() | //@*", &Edit::set(""), r#"<r><a k=""><a j=""/></a><!--c--><?t d?></r>"#);
    let renamed = r#"<z>1<z z="v">2<z z="w"/></z>3<!--c-->4<?z d?></z>"#;
    let store = assert_edit(xml, "//* | //@* | //processing-instruction()", &Edit::rename("z"), renamed);
    assert_eq!(count(&store, "/z/z/z/@z"), 1);
    let with_k = r#"<r>1<a k="&#9;">2<a j="w" k="&#9;"/></a>3<!--c-->4<?t d?></r>"#;
    assert_edit(xml, "//a", &Edit::set_attribute("k", "\t"), with_k);
}

#[test]
fn new_names_mean_what_they_would_if_typed_in_place() {
    let xml = r#"<r xmlns="d" xmlns:p="u"><a/></r>"#;
    let with = |inside| xml.replace("<a/>", inside);
    let store = assert_edit(xml, "//_:a", &Edit::insert("<b p:k='1'/>", After), &with(r#"<a/><b p:k="1"/>"#));
    assert_eq!(count(&store, "//_:b/@p:k"), 1);
    let new = Edit::insert("<b><n:c/></b><b/>", Before);
    assert_edit(xml, "//_:a", &new, &with(r#"<b xmlns:n="new"><n:c/></b><b/><a/>"#));
    assert_eq!(count(&assert_edit(xml, "//_:a", &Edit::rename("b"), &with("<b/>")), "//_:b"), 1);
    assert_eq!(count(&assert_edit(xml, "//_:a", &Edit::rename("p:b"), &with("<p:b/>")), "//p:b"), 1);
    assert_edit(xml, "//*", &Edit::rename("n:b"), r#"<n:b xmlns="d" xmlns:n="new" xmlns:p="u"><n:b/></n:b>"#);
    assert_edit(xml, "//_:a", &Edit::set_attribute("n:k", "1"), &with(r#"<a xmlns:n="new" n:k="1"/>"#));
    let store = assert_edit(xml, "//_:a", &Edit::set_attribute("xml:id", "i"), &with(r#"<a xml:id="i"/>"#));
    assert_eq!(count(&store, "id('i')"), 1);
}

#[test]
fn the_dtd_types_new_attributes_and_its_defaults_do_not_undo_an_edit() {
    let xml = r#"<!DOCTYPE r SYSTEM "[.dtd" [<!ENTITY e "kept"><!ATTLIST a k ID #IMPLIED t NMTOKENS #IMPLIED>
        <!ATTLIST d j CDATA "9"><!ATTLIST e xmlns CDATA "u">]><r><a k="1"/><b k=" 2 "/><d/></r>"#;
    let (a, b, d) = (r#"<a k="1"/>"#, r#"<b k=" 2 "/>"#, r#"<d j="9"/>"#);
    let store = assert_edit(xml, "//@j", &Edit::delete(), &format!("<r>{a}{b}<d/></r>"));
    assert!(export(&store, "0.xml").contains(r#"<!ENTITY e "kept">"#));
    let new = Edit::insert("<d/><e/><a k='3' t=' x  y'/>", Last);
    let store = assert_edit(xml, "/r", &new, &format!(r#"<r>{a}{b}{d}<d/><e/><a k="3" t="x y"/></r>"#));
    assert_eq!(count(&store, "id('1 2 3')"), 2);
    let store = assert_edit(xml, "//b", &Edit::rename("a"), &format!(r#"<r>{a}<a k="2"/>{d}</r>"#));
    assert_eq!(count(&store, "id('1 2')"), 2);
    let mut store = assert_edit(xml, "//a", &Edit::rename("d"), &format!(r#"<r><d k="1"/>{b}{d}</r>"#));
    assert_eq!(count(&store, "id('1')"), 0);
    assert!(edit(&mut store, "//b", &Edit::rename("e")).notices[0].contains("DOCTYPE"));
    assert!(edit(&mut store, "//@j", &Edit::delete()).notices.is_empty());
}

#[test]
fn bad_input_is_refused_with_its_cause_and_nothing_changes() {
    let mut store = store_of(&[r#"<r><a j="1"/><a k="1" j="2" xmlns:n="old">t<!--c--><?t d?></a></r>"#]);
    let state = |store: &Store| {
        (export(store, "0.xml"), rows(store, "SELECT * FROM element"), rows(store, "SELECT * FROM name"))
    };
    let before = state(&store);
    for (xpath, change, words) in [
        ("//a", Edit::insert("<b>\n<c></b>", Last), "fragment:2:4: the end tag </b> does not match <c>"),
        ("//absent", Edit::insert("<b>", Last), "ends inside <b>"),
        ("//a", Edit::insert("</a><a>", Last), "has no start tag"),
        ("//a", Edit::insert("<b k='1' k='2'/>", Last), "appears twice"),
        ("//a", Edit::insert("<q:b/>", Last), "`q` is not declared"),
        ("//a", Edit::insert("&unknown;", Last), "not declared"),
        ("//a", Edit::insert("<!DOCTYPE b><b/>", Last), "DOCTYPE"),
        ("//a", Edit::insert("&#1;", Last), "fragment:1:1"),
        ("//a", Edit::insert("", Last), "empty"),
        ("//*", Edit::insert("<b/>", After), "second root"),
        ("/", Edit::insert("<b/>", First), "second root"),
        ("/r", Edit::insert("text", Before), "outside the root"),
        ("//text()", Edit::insert("<b/>", Last), "only an element has children"),
        ("//@k", Edit::insert("<b/>", After), "no siblings"),
        ("//*", Edit::delete(), "root element cannot be deleted"),
        ("/", Edit::delete(), "Store::remove"),
        ("//a/namespace::*", Edit::delete(), "namespace node"),
        ("count(//a)", Edit::delete(), "yields a number"),
        ("//a", Edit::set("\u{1}"), "U+0001"),
        ("//a", Edit::set_attribute("k", "\u{ffff}"), "U+FFFF"),
        ("//comment()", Edit::set("a--b"), "`--`"),
        ("//processing-instruction()", Edit::set("?>"), "`?>`"),
        ("//processing-instruction()", Edit::rename("XML"), "`xml`"),
        ("//a", Edit::rename("1a"), "not a valid XML name"),
        ("//a", Edit::rename("a:b:c"), "not a valid XML name"),
        ("//a", Edit::rename("q:b"), "`q` is not declared"),
        ("//a", Edit::rename("n:b"), "stands for old, not new"),
        ("//text()", Edit::rename("b"), "has a name"),
        ("//@j", Edit::rename("k"), "duplicate attribute"),
        ("//a", Edit::set_attribute("xmlns", "u"), "reserved"),
        ("//@k", Edit::set_attribute("k", "v"), "only an element has attributes"),
    ] {
        let query = store.compile(xpath, &QueryOptions::default().namespace("n", "new")).unwrap();
        let error = store.edit(&query, &change).unwrap_err().to_string();
        assert!(error.contains(words), "{xpath} {change:?}: {error}");
        assert_eq!(state(&store), before);
    }
    assert_eq!(edit(&mut store, "//a", &Edit::delete().dry_run(true)).nodes, 2);
    assert_eq!(state(&store), before);
    assert_eq!(store.check().unwrap().problems, []);
    store.connection().execute("UPDATE value SET value = 'by hand'", []).unwrap();
    assert!(matches!(store.edit(&Query::new("//a").unwrap(), &Edit::delete()), Err(Error::Stale)));
}

#[test]
fn a_document_without_gaps_moves_once_and_no_other_is_renumbered() {
    let mut store = store_of(&["<r><a/></r>", "<other><a/></other>"]);
    let other = |store: &Store| rows(store, "SELECT * FROM element WHERE docID = 2");
    let (before, new) = (other(&store), Edit::insert("<b k='1'/>", After));
    assert!(edit(&mut store, "/r/a", &new).notices[0].contains("LoadOptions::gap"));
    for _ in 0..100 {
        assert!(edit(&mut store, "/r/a", &new).notices.is_empty());
    }
    assert_eq!(other(&store), before);
    assert_eq!(rows(&store, r#"SELECT docID, "order" FROM document ORDER BY 2"#), ["2|3", "1|6"]);
    assert_eq!(count(&store, "/r/b/@k"), 101);
    assert_eq!(store.check().unwrap().problems, []);
}

#[test]
fn without_gaps_the_room_that_a_delete_left_is_used() {
    let mut store = store_of(&["<r><a><b>old</b></a><c>text</c></r>"]);
    edit(&mut store, "//a", &Edit::delete());
    for (xpath, change) in [("//c", Edit::insert("<d><e>new</e></d>", Before)), ("//c", Edit::set("other"))] {
        let report = edit(&mut store, xpath, &change);
        assert_eq!((report.renumbered, report.notices.len()), (0, 0));
    }
    assert_eq!(body(&store, "0.xml"), "<r><d><e>new</e></d><c>other</c></r>");
    assert_eq!(store.check().unwrap().problems, []);
}
