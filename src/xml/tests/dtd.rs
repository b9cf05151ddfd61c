//! Entities, defaults, and the files that a document may have read.

use super::files::Tree;
use super::*;

#[test]
fn the_internal_subset_gives_entities_defaults_and_types() {
    let doctype = "<!DOCTYPE r [<!-- ] ' --><?p ]>?>
        <!ENTITY % p '<!ENTITY n \"<b>&#38;t;</b>\">'>%p;<!ENTITY n 'second'><!ENTITY t 'x&#10;&#38;#60;]>'>
        <!ATTLIST b xmlns CDATA #FIXED 'u' d CDATA '&t;'><!ATTLIST r i ID #IMPLIED k (x|y) ' x ' i CDATA 'no'>]>";
    let record = read(format!("{doctype}<r i=' a  b '>1&n;&t;2</r>"), &options().strict(true));
    assert_eq!(
        record.xml(),
        "<r i=\"a b\" k=\"x\">1<b xmlns=\"u\" d=\"x &lt;]&gt;\">x\n&lt;]&gt;</b>x\n&lt;]&gt;2</r>"
    );
    let document = &record.documents[0];
    assert_eq!(document.names, ["r", "i#", "k", "{u}b", "d"]);
    assert_eq!(document.prolog.doctype.as_deref(), Some(doctype));
    assert_eq!(document.prolog.id_declarations, [("r".into(), "i".into())]);
}

#[test]
fn html_entities_stand_in_for_a_dtd_that_is_out_of_reach() {
    for doctype in ["", "<!DOCTYPE html>", "<!DOCTYPE r SYSTEM 'absent.dtd' [<!ENTITY e ''>]>"] {
        let xml = format!("{doctype}<r a='&Ouml;'>&alpha;&Abreve;&Afr;&nvlt;</r>");
        assert_slip(xml, "<r a=\"Ö\">αĂ𝔄&lt;\u{20D2}</r>", &["&Ouml;"]);
        read(format!("{doctype}<r>&own;</r>"), &options()).assert_refused(&["&own;", "ReadOptions::dtd"]);
    }
    read("<!DOCTYPE r [<!ENTITY e ''>]><r>&Ouml;</r>", &options()).assert_refused(&["&Ouml;"]);
}

#[test]
fn a_dtd_beside_the_document_gives_only_entities() {
    let tree = Tree::of(&[
        ("a.xml", "<!DOCTYPE r SYSTEM 'my%20dtd/r.dtd'><r i='1'>&e;&nbsp;</r>"),
        ("b.xml", "<!DOCTYPE r SYSTEM 'my dtd/r.dtd' [<!ENTITY % draft 'INCLUDE'>]><r>&e;</r>"),
        (
            "my dtd/r.dtd",
            "<?xml version='1.0'?><!ENTITY % draft 'IGNORE'><!ENTITY % m SYSTEM 'm.ent'>%m;
             <![%draft;[<![INCLUDE[<!ENTITY e 'draft'>]]>]]><!ENTITY e '%word;'>
             <!ENTITY % type 'ID'><!ATTLIST r i %type; #IMPLIED d CDATA 'default'>",
        ),
        ("my dtd/m.ent", "<!ENTITY % word 'final'><!ENTITY nbsp '~'>"),
    ]);
    let record = tree.read(&["a.xml", "b.xml", "a.xml"], &options());
    assert_eq!(record.xml(), "<r i=\"1\">final~</r><r>draft</r><r i=\"1\">final~</r>");
    assert!(record.warnings.is_empty() && record.documents[0].prolog.id_declarations.is_empty());

    let record = tree.read(&["a.xml", "b.xml"], &options().dtd(tree.path("my dtd/r.dtd")));
    assert_eq!(record.xml(), "<r i=\"1\" d=\"default\">final~</r><r d=\"default\">draft</r>");
    assert_eq!(record.documents[0].names, ["r", "i#", "d"]);
    assert_eq!(
        record.documents[1].prolog.doctype.as_deref(),
        Some(
            "<!DOCTYPE r SYSTEM 'my dtd/r.dtd' [<!ENTITY % draft 'INCLUDE'>\n<!ATTLIST r i ID #IMPLIED>\n]>"
        )
    );
}

#[test]
fn a_given_dtd_comes_after_the_internal_subset() {
    let tree = Tree::of(&[("r.dtd", "<!ATTLIST r i ID #IMPLIED a CDATA 'outer' b CDATA 'outer'>")]);
    let given = options().dtd(tree.path("r.dtd"));
    assert_eq!(read("<r i='1'/>", &given).documents[0].names, ["r", "i#", "a", "b"]);
    let record = read("<!DOCTYPE r [<!ATTLIST r a CDATA 'inner'>]><r i='1'/>", &given);
    assert_eq!(record.xml(), "<r i=\"1\" a=\"inner\" b=\"outer\"></r>");
    read("<r/>", &options().dtd(tree.path("absent.dtd")))
        .assert_refused(&["absent.dtd: no such file", "ReadOptions::dtd"]);
}

#[test]
fn external_entities_need_leave() {
    let tree = Tree::of(&[
        ("general.xml", "<!DOCTYPE r [<!ENTITY c SYSTEM 'sub/c.txt'>]><r>&c;&c;</r>"),
        ("parameter.xml", "<!DOCTYPE r [<!ENTITY % p SYSTEM 'p.ent'>%p;]><r i='1'>&e;</r>"),
        ("in-value.xml", "<!DOCTYPE r SYSTEM 'leak.dtd'><r>&e;</r>"),
        ("leak.dtd", "<!ENTITY % file SYSTEM 'sub/c.txt'><!ENTITY e '%file;'>"),
        ("p.ent", "<!ENTITY e 'text'><!ATTLIST r i ID #IMPLIED>"),
        ("sub/c.txt", "<?xml encoding='UTF-8'?>a<b/>\r\n"),
    ]);
    let names = ["general.xml", "parameter.xml", "in-value.xml"];
    for name in names {
        tree.read(&[name], &options()).assert_refused(&["ReadOptions::external_entities"]);
    }
    let record = tree.read(&names, &options().external_entities(true));
    assert_eq!(record.xml(), "<r>a<b></b>\na<b></b>\n</r><r i=\"1\">text</r><r>a<b></b>\n</r>");
    let exported = record.documents[1].prolog.doctype.as_deref();
    assert_eq!(exported, Some("<!DOCTYPE r [\n<!ATTLIST r i ID #IMPLIED>\n]>"));
}

#[test]
fn nothing_outside_the_folder_is_read() {
    let tree = Tree::of(&[("outside.txt", "<!ENTITY e 'x'>"), ("in/sub/keep", "")]);
    let absolute = tree.path("outside.txt").display().to_string();
    let mut cases = vec![
        ("../outside.txt".to_owned(), "outside"),
        ("sub/../%2E%2E/outside.txt".to_owned(), "outside"),
        (format!("file://{absolute}"), "outside"),
        (absolute, "outside"),
        ("http://example.invalid/e".to_owned(), "network"),
        ("sub".to_owned(), "not a file"),
        ("absent".to_owned(), "does not exist"),
    ];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("../outside.txt", tree.path("in/link")).unwrap();
        cases.push(("link".to_owned(), "outside"));
    }
    for (system, cause) in cases {
        for doctype in [format!("[<!ENTITY e SYSTEM '{system}'>]"), format!("SYSTEM '{system}'")] {
            tree.write("in/a.xml", format!("<!DOCTYPE r {doctype}><r>&e;</r>"));
            tree.read(&["in/a.xml"], &options().external_entities(true)).assert_refused(&["&e;", cause]);
        }
    }
    let stream = "<!DOCTYPE r [<!ENTITY e SYSTEM 'Cargo.toml'>]><r>&e;</r>";
    read(stream, &options().external_entities(true)).assert_refused(&["in no folder"]);
}

#[test]
fn a_broken_external_dtd_matters_when_it_is_needed() {
    let tree = Tree::of(&[
        ("plain.xml", "<!DOCTYPE r SYSTEM 'r.dtd'><r/>"),
        ("needs.xml", "<!DOCTYPE r SYSTEM 'r.dtd'><r>&e;</r>"),
        ("r.dtd", "\n<!ELEMENT r - - ANY><!ENTITY e 'x'>"),
    ]);
    assert_eq!(tree.read(&["plain.xml"], &options()).xml(), "<r></r>");
    tree.read(&["plain.xml"], &options().strict(true)).assert_refused(&["r.dtd:2:13"]);
    tree.read(&["needs.xml"], &options()).assert_refused(&["r.dtd:2:13", "ReadOptions::recover"]);
    assert_eq!(tree.read(&["needs.xml"], &options().recover(true)).xml(), "<r>x</r>");
}

#[test]
fn recovery_keeps_the_sound_declarations() {
    let sound = "<!ENTITY e '<b>x</b><b/>'><!ATTLIST r i ID #IMPLIED>";
    for doctype in [
        format!("<!DOCTYPE r [<!ATTLIST r a CDATA #IMPLIED\n<!ELEMENT r ANY>>{sound}]>"),
        format!("<!DOCTYPE r [{sound}<!ENTITY f 'never closed>]>"),
        format!("<!DOCTYPE r [<!-- a -- b -->%undeclared;{sound}] >"),
        format!("<!DOCTYPE r [<!ENTITY f 'R&D'>{sound}]>"),
        format!("<!DOCTYPE r [<!x><!-- as in <a><b> --><!ENTITY f '<![CDATA[]]><a/>'>{sound}]>"),
        format!("<!DOCTYPE r [{sound}"),
        format!("<!DOCTYPE r [{sound}]"),
        format!("<!DOCTYPE r PUBLIC 'only' [{sound}]>"),
        format!("<!doctype r [{sound}]>"),
    ] {
        let xml = format!("{doctype}\n<r i='1'>&e;<![CDATA[]]><c/></r>");
        read(&xml, &options()).assert_refused(&["ReadOptions::recover"]);
        let record = read(&xml, &options().recover(true));
        assert_eq!(record.xml(), "<r i=\"1\"><b>x</b><b></b><c></c></r>", "{doctype}");
        assert_eq!(record.documents[0].names[1], "i#");
        record.assert_warned(&["repair"]);
    }
    assert_eq!(read("<!doctype html><!--c--><r/>", &options().recover(true)).xml(), "<!--c--><r></r>");
}

#[test]
fn an_external_file_has_its_own_encoding() {
    let tree = Tree::of(&[("a.xml", "<!DOCTYPE r SYSTEM 'r.dtd'><r>&e;</r>")]);
    tree.write("r.dtd", b"<!ENTITY e '\xE9'>");
    tree.read(&["a.xml"], &options()).assert_refused(&["r.dtd:1:13", "<?xml encoding="]);
    tree.write("r.dtd", b"<?xml encoding='latin1'?><!ENTITY e '\xE9'>");
    assert_eq!(tree.read(&["a.xml"], &options().encoding("utf-8")).xml(), "<r>é</r>");
}

#[test]
fn reading_an_external_entity_again_counts_as_expansion() {
    let xml = format!("<!DOCTYPE r [<!ENTITY e SYSTEM 'e.txt'>]><r>{}</r>", "&e;".repeat(1000));
    let tree = Tree::of(&[("a.xml", &xml), ("e.txt", &"x".repeat(20_000))]);
    tree.read(&["a.xml"], &options().external_entities(true)).assert_refused(&["entity expansion"]);
}

#[test]
fn a_shared_dtd_is_parsed_once_for_a_load() {
    let tree = Tree::of(&[("a.xml", "<!DOCTYPE r SYSTEM 'r.dtd' [ ]><r>&e;</r>")]);
    let inputs = ["first", "second"].into_iter().map(|text| {
        tree.write("r.dtd", format!("<!ENTITY e '{text}'>"));
        Input::path(tree.path("a.xml"))
    });
    assert_eq!(Record::of(inputs, &options()).xml(), "<r>first</r><r>first</r>");
    assert_eq!(tree.read(&["a.xml"], &options()).xml(), "<r>second</r>");
}
