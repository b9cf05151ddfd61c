//! Messages for ill-formed XML, and the limits.

use super::*;

#[test]
fn a_message_has_the_place_the_line_and_the_way_out() {
    let record = read("<r>\n\t<名>salt & pepper\u{9B}</名>\n</r>", &options());
    let error = &record.errors[0];
    assert_eq!((error.source_name(), error.line(), error.column()), ("in", Some(2), Some(10)));
    assert_eq!(
        error.to_string(),
        "in:2:10: this `&` starts no character or entity reference\n   \
         <名>salt & pepper\\u{9b}</名>\n            ^\n\
         hint: write it as &amp;, or use `ReadOptions::recover` to keep it as text"
    );
}

#[test]
fn each_fault_is_named_at_its_place() {
    for (xml, place, cause) in [
        ("", "1:1", "no root element"),
        ("<!--a-->\n", "2:1", "no root element"),
        ("{\"a\": 1}", "1:1", "before the root"),
        ("<!--a--><?xml version='1.0'?><r/>", "1:9", "must come first"),
        ("<?xml encoding='utf-8'?><r/>", "1:7", "`version`"),
        ("<?xml version='2.0'?><r/>", "1:16", "must be 1.0"),
        ("<?xml version='1.0'><r/>", "1:20", "`?>`"),
        ("<r/><s/>", "1:5", "second root element, <s>"),
        ("GIF89a\u{1}\0", "1:1", "binary data"),
        ("<r/>x", "1:5", "after the end of the root"),
        ("<r>\n<a>\n</r>", "3:1", "</r> does not match <a>, which opens on line 2"),
        ("<r>\n<a>x", "2:5", "ends inside <a>, which opens on line 2"),
        ("<r><", "1:5", "ends inside <r>"),
        ("<r></r", "1:7", "end tag of <r>"),
        ("<r>1 < 2</r>", "1:7", "&lt;"),
        ("<r a=1/>", "1:6", "a quoted value"),
        ("<r a/>", "1:5", "`=`"),
        ("<r a='1'b='2'/>", "1:9", "a space"),
        ("<r a='1><b/></r>", "1:9", "missing quote"),
        ("<r a='1' a='2'/>", "1:10", "`a` appears twice"),
        ("<r xmlns:p='u' xmlns:q='u' p:a='' q:a=''/>", "1:35", "`q:a` appears twice"),
        ("<r a='' b='' c='' d='' e='' f='' g='' h='' b='' a=''/>", "1:44", "`b` appears twice"),
        (&format!("<r xmlns='{}'/>", "u".repeat(8193)), "1:4", "limit of 8192"),
        ("<p:r/>", "1:2", "prefix `p`"),
        ("<a:b:c/>", "1:2", "`a:b:c`"),
        ("<r>a]]></r>", "1:7", "`]]>`"),
        ("<r><!-- a -- b --></r>", "1:11", "`--`"),
        ("<r><!-- a</r>", "1:4", "never closed"),
        ("<r>\n<![CDATA[a\n</r>", "3:5", "CDATA section, which opens on line 2"),
        ("<r>\u{FFFF}</r>", "1:4", "U+FFFF"),
        ("<r>&#0;</r>", "1:4", "ReadOptions::recover"),
        ("<!DOCTYPE r [<!ENTITY e '<a>'>]>\n<r>&e;</a></r>", "2:4", "in the text of &e;"),
        ("<!DOCTYPE r [<!ENTITY e '&f;'><!ENTITY f '&e;'>]>\n<r>&e;</r>", "2:4", "refers to itself"),
        ("<!DOCTYPE r [\n<!ELEMENT r (a|b,c)>]><r/>", "2:17", "ReadOptions::recover"),
    ] {
        read(xml, &options()).assert_refused(&[&format!("in:{place}: "), cause]);
    }
}

#[test]
fn places_stay_right_far_into_a_file() {
    let xml = format!("<r>\n<a>{}{}</b>", "<c>é</c>\r\n".repeat(20_000), "é".repeat(70_000));
    read(xml, &options()).assert_refused(&["in:20002:70001: ", "<a>, which opens on line 2", "  ...ééé"]);
}

#[test]
fn nesting_is_limited() {
    let nested = |depth: usize| "<a>".repeat(depth) + &"</a>".repeat(depth);
    assert_eq!(read(nested(4096), &options()).xml(), nested(4096));
    read(nested(4097), &options()).assert_refused(&["in:1:12289", "4096", "ReadOptions::max_depth"]);
    let deep = nested(50_000);
    assert!(Record::of([Input::text("in", &deep)], &options().max_depth(50_000)).xml() == deep);

    let chain: String = (0..100).map(|n| format!("<!ENTITY e{n} '&e{};'>", n + 1)).collect();
    let parameters: String = (0..100).map(|n| format!("<!ENTITY % e{n} '&#37;e{};'>", n + 1)).collect();
    for xml in [
        format!("<!DOCTYPE r [{chain}]><r>&e0;</r>"),
        format!("<!DOCTYPE r [{chain}]><r a='&e0;'/>"),
        format!("<!DOCTYPE r [{parameters}%e0;]><r/>"),
        format!("<!DOCTYPE r [<!ELEMENT r {}>]><r/>", "(".repeat(10_000)),
    ] {
        read(xml, &options()).assert_refused(&["limit of 64"]);
    }
}

#[test]
fn expansion_is_limited_wherever_it_happens() {
    let filler = "x".repeat(10_000);
    let tower = |mark: &str, reference: &str, base: &str| -> String {
        let levels = (1..10)
            .map(|n| format!("<!ENTITY {mark} e{n} '{}'>", format!("{reference}e{};", n - 1).repeat(10)));
        format!("<!ENTITY {mark} e0 '{base}'>{}", levels.collect::<String>())
    };
    let general = tower("", "&", &filler);
    for xml in [
        format!("<!DOCTYPE r [{general}]><r>&e9;</r>"),
        format!("<!DOCTYPE r [{general}]><r a='&e9;'/>"),
        format!("<!DOCTYPE r [{general}<!ATTLIST r a CDATA '&e9;'>]><r/>"),
        format!("<!DOCTYPE r [{}%e9;]><r/>", tower("%", "&#37;", &format!("<!--{filler}-->"))),
        format!("<!DOCTYPE r [{general}]><r>{}</r>", "&e0;".repeat(10_000)),
        format!("<!DOCTYPE r [<!ATTLIST a b CDATA '{filler}'>]><r>{}</r>", "<a/>".repeat(10_000)),
    ] {
        Record::of([Input::text("in", &xml)], &options()).assert_refused(&["entity expansion"]);
    }
}
