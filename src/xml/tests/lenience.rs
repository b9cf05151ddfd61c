//! Ill-formed files that ordinary programs write: slips, repairs and salvage.

use super::*;

#[test]
fn two_surrogate_references_are_one_character() {
    // U+1F600 is D83D DE00 in UTF-16.
    for (written, stored) in [
        ("<r>&#55357;&#56832;</r>", "<r>😀</r>"),
        ("<r a='&#xD83D;&#x0000de00;'/>", "<r a=\"😀\"></r>"),
        ("<!DOCTYPE r [<!ENTITY e '&#xD83D;&#56832;'>]><r>&e;</r>", "<r>😀</r>"),
        ("<!DOCTYPE r [<!ATTLIST r a CDATA '&#xD83D;&#56832;'>]><r/>", "<r a=\"😀\"></r>"),
    ] {
        assert_slip(written, stored, &["U+1F600"]);
        assert_eq!(read(written, &options().recover(true)).xml(), stored);
    }
    for (halves, repaired) in [
        ("&#xD83D; &#xDE00;", "\u{FFFD} \u{FFFD}"),
        ("&#xDE00;&#xD83D;", "\u{FFFD}\u{FFFD}"),
        ("&#xD83D;&#65;", "\u{FFFD}A"),
        ("&#xD83D;&#xD83D;&#xDE00;", "\u{FFFD}😀"),
    ] {
        let xml = format!("<r>{halves}</r>");
        read(&xml, &options()).assert_refused(&["in:1:4", "not a character"]);
        assert_eq!(read(&xml, &options().recover(true)).xml(), format!("<r>{repaired}</r>"));
    }
}

#[test]
fn a_byte_order_mark_may_be_repeated() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let declared = "\u{FEFF}\u{FEFF}<?xml version='1.0'?><r>\u{FEFF}é</r>";
    for xml in [declared, "\u{FEFF}\u{FEFF}\u{FEFF}<r>\u{FEFF}é</r>"] {
        assert_slip(xml, "<r>\u{FEFF}é</r>", &["byte-order mark"]);
        assert_slip(utf16(xml), "<r>\u{FEFF}é</r>", &["byte-order mark"]);
    }
    assert_eq!(read(declared.repeat(3), &options()).xml(), "<r>\u{FEFF}é</r>".repeat(3));

    let tree = super::files::Tree::of(&[
        ("a.xml", "<!DOCTYPE r [<!ENTITY e SYSTEM 'e'>]><r>&e;</r>"),
        ("e", "\u{FEFF}\u{FEFF}x"),
    ]);
    assert_eq!(tree.read(&["a.xml"], &options().external_entities(true)).xml(), "<r>\u{FEFF}x</r>");
}

#[test]
fn records_of_one_name_are_documents() {
    let log = "<?xml version='1.0'?><!DOCTYPE e [<!ENTITY x 'y'><!ATTLIST e i ID #IMPLIED>]>\
        <e>1</e>\r\n<!--c--><e i='a'>&x;</e>\u{FEFF}<e/>\n";
    assert_slip(log, "<e>1</e><!--c--><e i=\"a\">y</e><e></e>", &["in:2:9", "several <e>"]);
    let record = read(log, &options());
    assert_eq!(record.names(), ["in", "in#2", "in#3"]);
    assert_eq!(record.documents[1].names, ["e", "i#"]);
    assert_eq!(read(log.repeat(2), &options()).names()[5], "in#6");

    read("<e/><e/><ee/>", &options()).assert_refused(&["second root element, <ee>"]);
    read("<e/><e/>text<e/>", &options()).assert_refused(&["after the end"]);
    read("<e/><e>&</e><e/>", &options()).assert_refused(&["records from here on are not read"]);
}

#[test]
fn the_id_declarations_of_records_count_as_expansion() {
    let log =
        format!("<!DOCTYPE e [<!ATTLIST e {} ID #IMPLIED>]>{}", "i".repeat(100_000), "<e/>".repeat(1000));
    Record::of([Input::text("in", &log)], &options()).assert_refused(&["expansion"]);
}

#[test]
fn recovery_binds_an_undeclared_prefix_where_it_is_used() {
    let xml = "<r><p:a q:b='' p:b=''><p:c/></p:a><p:d xmlns:p='u'/></r>";
    read(xml, &options()).assert_refused(&["is not declared", "ReadOptions::recover"]);
    let record = read(xml, &options().recover(true));
    record.assert_warned(&["2 repairs", "`p`", "`q`"]);
    let [p, q] = ["p", "q"].map(|prefix| format!("{{urn:twigsql:undeclared:{prefix}}}"));
    let names = format!("r {p}a {q}b {p}b {p}c {{u}}d");
    assert_eq!(record.documents[0].names.join(" "), names);
    read("<xmlns:r/>", &options().recover(true)).assert_refused(&["prefix `xmlns`"]);
}

#[test]
fn recovery_keeps_an_unknown_entity_as_text() {
    let xml = "<!DOCTYPE r [<!ENTITY e '(&agr;)'>]><r a='&bgr;'>&e;&nbsp;</r>";
    read(xml, &options()).assert_refused(&["&bgr;", "ReadOptions::recover"]);
    let record = read(xml, &options().recover(true));
    assert_eq!(record.xml(), "<r a=\"&amp;bgr;\">(&amp;agr;)\u{A0}</r>");
    assert_has(&record.warnings.concat(), &["2 repairs", "&agr;", "&bgr;"]);
}

#[test]
fn what_only_xml_1_1_allows_is_called_so() {
    for body in ["<r>&#x1b;</r>", "<r a='&#1;'/>", "<r xmlns:p='u'><a xmlns:p=''/></r>"] {
        read(format!("<?xml version='1.1'?>{body}"), &options()).assert_refused(&["only XML 1.1"]);
    }
    assert!(!read("<r>&#0;</r>", &options()).errors[0].to_string().contains("1.1"));
}

#[test]
fn salvage_keeps_all_that_comes_before_the_cut() {
    for (end, kept) in [
        (&b""[..], ""),
        (b"y", "y"),
        (b"y\xE2\x82", "y"),
        (b"<", ""),
        (b"<b c='>", ""),
        (b"<b/", ""),
        (b"</a", ""),
        (b"&am", ""),
        (b"&#xD83D;", ""),
        (b"&#xD83D;&#xD", ""),
        (b"<!-", ""),
        (b"<!-- <b/> --", ""),
        (b"<?p <b/>?", ""),
        (b"<![CDA", ""),
        (b"<![CDATA[<b>yz", "&lt;b&gt;yz"),
        (b"<![CDATA[y]]", "y"),
    ] {
        let cut = [b"<r><done/><a>x", end].concat();
        read(&cut, &options()).assert_refused(&["ReadOptions::salvage"]);
        for options in [options().salvage(true), options().salvage(true).recover(true)] {
            let record = read(&cut, &options);
            assert_eq!(record.xml(), format!("<r><done></done><a>x{kept}</a></r>"));
            record.assert_warned(&["cut off", "closed <a>, <r>"]);
        }
    }
    read("<a>".repeat(100), &options().salvage(true)).assert_warned(&["<a>, 88 more, and <a>"]);
}

#[test]
fn salvage_keeps_the_earlier_documents_wherever_the_last_is_cut() {
    let declared = "<?xml version='1.0'?><!DOCTYPE e [<!ENTITY x 'é'>]><!--c--><e a='1'>é</e>";
    for unit in [declared, "<e a='1'>é</e>"] {
        let whole = unit.repeat(2).into_bytes();
        for len in unit.len() + 1..whole.len() {
            let record = read(&whole[..len], &options().salvage(true));
            assert!(record.xml().contains("<e a=\"1\">é</e>"), "{len}");
            assert_eq!(record.warnings.concat().matches("cut off").count(), 1, "{len}");
            read(&whole[..len], &options()).assert_refused(&["ReadOptions::salvage"]);
        }
    }
}

#[test]
fn salvage_excuses_no_other_fault() {
    for xml in ["<r><a></r>", "<r><a b='1></a></r>", "<r>a & b", "<r>\u{1}", "<r/><s/>", "<r", ""] {
        let plain = read(xml, &options()).errors[0].to_string();
        assert!(!plain.contains("salvage"), "{plain}");
        read(xml, &options().salvage(true)).assert_refused(&[&plain]);
    }
    assert!(read("<r/>", &options().salvage(true)).warnings.is_empty());
}
