//! The reader, from inputs to events. tests/suite has the cases that go through a store.

mod dtd;
mod encodings;
mod faults;
mod files;
mod lenience;
#[cfg(feature = "compression")]
mod packed;

use super::record::{Record, Trickle, check_reading};
use super::{Input, ReadOptions};

fn options() -> ReadOptions {
    ReadOptions::default()
}

/// Reads bytes under the name `in`, and checks on the way that it does not matter how they arrive.
fn read(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Record {
    check_reading(bytes.as_ref(), options);
    Record::of([Input::reader("in", bytes.as_ref())], options)
}

impl Record {
    /// The documents one after the other, where there was no fault.
    #[track_caller]
    fn xml(&self) -> String {
        assert!(self.errors.is_empty(), "{}", self.errors[0]);
        self.documents.iter().map(|document| document.xml.as_str()).collect()
    }

    fn names(&self) -> Vec<&str> {
        self.documents.iter().map(|document| document.name.as_str()).collect()
    }

    #[track_caller]
    fn assert_refused(&self, words: &[&str]) {
        assert_eq!(self.errors.len(), 1, "{:?} {:?}", self.errors, self.documents);
        assert_has(&self.errors[0].to_string(), words);
    }

    #[track_caller]
    fn assert_warned(&self, words: &[&str]) {
        assert_eq!(self.warnings.len(), 1, "{:?}", self.warnings);
        assert_has(&self.warnings[0], words);
    }
}

#[track_caller]
fn assert_has(message: &str, words: &[&str]) {
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} are not all in:\n{message}");
}

/// A slip loads with one warning, and is refused by a strict reading.
#[track_caller]
fn assert_slip(bytes: impl AsRef<[u8]>, xml: &str, words: &[&str]) {
    let record = read(&bytes, &options());
    assert_eq!(record.xml(), xml);
    record.assert_warned(words);
    read(&bytes, &options().strict(true)).assert_refused(&[words, &["ReadOptions::strict"]].concat());
}

#[test]
fn text_and_values_are_normalised() {
    for (written, stored) in [
        ("<r>a<![CDATA[<b>]]]>c&amp;&#x41;&#66;]]</r>", "<r>a&lt;b&gt;]c&amp;AB]]</r>"),
        ("<r>1\r\n2\r3\r\r\n&#13;</r>", "<r>1\n2\n3\n\n&#13;</r>"),
        ("<r a=' x\r\n\ty&#10;&#9;\"' b = \">\"/>", "<r a=\" x  y&#10;&#9;&quot;\" b=\"&gt;\"></r>"),
        (
            "<r><![CDATA[]]>\u{FEFF}<!---->\u{85}<?p?><?q  a ?></r\n>",
            "<r>\u{FEFF}<!---->\u{85}<?p ?><?q a ?></r>",
        ),
        ("<?xml-model a?> <!--x--> <r/> <?b c?>\n", "<?xml-model a?><!--x--><r></r><?b c?>"),
        (
            "<r><![CDATA[<?xml version='1.0'?>]]><!--<?xml ?>--></r>",
            "<r>&lt;?xml version='1.0'?&gt;<!--<?xml ?>--></r>",
        ),
    ] {
        assert_eq!(read(written, &options().strict(true)).xml(), stored);
    }
}

#[test]
fn namespaces_follow_their_scopes() {
    let xml = "<r xmlns='u' xmlns:p='v' a='' p:a=''><p:b xmlns:p='w' xmlns=''><c/></p:b><p:d xml:id=' i '/><e/></r>";
    let record = read(xml, &options());
    let id = "{http://www.w3.org/XML/1998/namespace}id#";
    assert_eq!(record.documents[0].names, ["{u}r", "a", "{v}a", "{w}b", "c", "{v}d", id, "{u}e"]);
    assert_has(&record.xml(), &["xml:id=\" i \""]);
}

#[test]
fn many_prefixes_go_out_of_scope() {
    let children: String = (0..3000).map(|n| format!("<p{n}:a xmlns:p{n}='u'/>")).collect();
    read(format!("<r>{children}<p2999:a/></r>"), &options()).assert_refused(&["`p2999` is not declared"]);
}

#[test]
fn stripping_white_space_honours_xml_space() {
    let xml = "<r> <a> x </a>\n<b xml:space='preserve'> <c> </c><d xml:space='default'> </d></b>&#32;<e>\u{A0}</e></r>";
    assert_eq!(
        read(xml, &options().strip_whitespace(true)).xml(),
        "<r><a> x </a><b xml:space=\"preserve\"> <c> </c><d xml:space=\"default\"></d></b><e>\u{A0}</e></r>"
    );
}

#[test]
fn every_token_may_straddle_the_end_of_a_piece() {
    let unit = "<a b='&amp;é\r\n'>]]<![CDATA[]]]]>&#233;\r\n€<!-- - --><?p ??></a >";
    let stored = "<a b=\"&amp;é \">]]]]é\n€<!-- - --><?p ??></a>";
    let xml = format!("<r>{}</r>", unit.repeat(1200));
    let expected = format!("<r>{}</r>", stored.repeat(1200));
    assert!(read(&xml, &options()).xml() == expected);
    let split = format!("<r>{}]]></r>", "x".repeat(100));
    Record::of([Input::reader("in", Trickle(split.as_bytes()))], &options()).assert_refused(&["`]]>`"]);
}

#[test]
fn blank_space_may_precede_the_declaration() {
    assert_slip(
        b"\r\n  <?xml version='1.0' encoding='latin1'?><r>\xE9</r>",
        "<r>é</r>",
        &["in:2:3", "blank space"],
    );
}

#[test]
fn concatenated_documents_keep_their_own_encodings_and_dtds() {
    let bytes =
        b"<?xml version='1.0' encoding='latin1'?><!DOCTYPE r [<!ENTITY e '1'>]><r>\xE9&e;</r><!--a-->\n\
        \xEF\xBB\xBF<?xml version='1.0'?><!DOCTYPE r [<!ENTITY e '2'>]><r>\xC3\xA9&e;</r>\
        <?xml version='1.0' encoding='koi8-r'?><r>\xD6</r>";
    assert_slip(bytes, "<r>é1</r><!--a--><r>é2</r><r>ж</r>", &["in:2:1", "several documents"]);
    assert_eq!(read(bytes, &options()).names(), ["in", "in#2", "in#3"]);
}

#[test]
fn a_bad_document_does_not_take_its_neighbours_with_it() {
    let bodies = [
        "<a>&<![CDATA[ <?xml version='1.0'?><q/>]]></a>",
        "<b/>",
        "<c><d x='",
        "<e/>",
        "<f>\u{1}</f>",
        "<g>",
        "<h/>",
    ];
    let record = read(bodies.map(|body| format!("<?xml version='1.0'?>{body}\n")).concat(), &options());
    assert_eq!(record.names(), ["in#2", "in#4", "in#7"]);
    assert_eq!(record.errors.iter().map(|error| error.line().unwrap()).collect::<Vec<_>>(), [1, 3, 5, 7]);
}

#[test]
fn a_slip_in_many_inputs_is_one_warning() {
    let inputs = (0..1000).map(|n| Input::text(format!("{n}.xml"), "<r>&nbsp;&eacute;</r>"));
    Record::of(inputs, &options()).assert_warned(&["0.xml:1:4", "999 more files"]);
}

#[test]
fn repairs_are_counted_and_the_first_are_placed() {
    let record = read(
        b"<r a='x&y'>\n&#1;\x02\xFF a & b &#xD800;&#99999999999;&#;&amp</r>\0\0",
        &options().recover(true),
    );
    assert_eq!(
        record.xml(),
        "<r a=\"x&amp;y\">\n\u{FFFD}\u{FFFD}\u{FFFD} a &amp; b \u{FFFD}\u{FFFD}&amp;#;&amp;amp</r>"
    );
    record.assert_warned(&["11 repairs in 1 file", "in:1:8", "in:2:1", "in:2:5", "in:2:6"]);
}
