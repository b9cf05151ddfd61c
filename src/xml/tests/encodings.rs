//! The expected bytes are from the encodings' published tables.

use super::*;

fn declared(label: &str, content: &[u8]) -> Vec<u8> {
    [format!("<?xml version='1.0' encoding='{label}'?><r>").as_bytes(), content, b"</r>"].concat()
}

fn wide(text: &str, width: usize, big_endian: bool) -> Vec<u8> {
    let units: Vec<u32> = if width == 2 {
        text.encode_utf16().map(u32::from).collect()
    } else {
        text.chars().map(u32::from).collect()
    };
    let bytes = |unit: &u32| match big_endian {
        true => unit.to_be_bytes()[4 - width..].to_vec(),
        false => unit.to_le_bytes()[..width].to_vec(),
    };
    units.iter().flat_map(bytes).collect()
}

#[test]
fn declared_encodings_decode() {
    for (label, bytes, text) in [
        ("ISO-8859-1", &b"\xFC\x80\x9F"[..], "ü\u{80}\u{9F}"),
        ("latin-1", b"\xFC", "ü"),
        ("windows-1252", b"\xFC\x80\x9F", "ü€Ÿ"),
        ("ISO-8859-9", b"\xF0\x80", "ğ\u{80}"),
        ("ISO-8859-15", b"\xA4", "€"),
        ("windows-1251", b"\xE6", "ж"),
        ("Shift_JIS", b"\x93\xFA\x95\x5C", "日表"),
        ("EUC-JP", b"\xC6\xFC", "日"),
        ("ISO-2022-JP", b"\x1B$BF|\x1B(Ba", "日a"),
        ("GB18030", b"\xCA\xE9\x94\x39\xFC\x36", "书😀"),
        ("Big5", b"\xA4\xA4", "中"),
        ("EUC-KR", b"\xC7\xD1", "한"),
        ("utf8", "é".as_bytes(), "é"),
    ] {
        let record = read(declared(label, &bytes.repeat(40)), &options().strict(true));
        assert_eq!(record.xml(), format!("<r>{}</r>", text.repeat(40)), "{label}");
    }
}

#[test]
fn utf16_and_utf32_are_known_by_their_first_bytes() {
    for (width, big_endian) in [(2, false), (2, true), (4, false), (4, true)] {
        let body = format!("<r>{}</r>", "é😀\n".repeat(30));
        let declaration = format!("<?xml version='1.0' encoding='UTF-{}'?>", width * 8);
        let encode = |start: &str| wide(&format!("{start}{}", body.replace('\n', "\r\n")), width, big_endian);
        for start in ["\u{FEFF}", &declaration, &format!("\u{FEFF}{declaration}")] {
            assert_eq!(read(encode(start), &options().strict(true)).xml(), body);
        }
        assert_slip(encode(""), &body, &["no mark"]);
        assert_slip(encode("\u{FEFF}<?xml version='1.0' encoding='UTF-8'?>"), &body, &["says UTF-8"]);
        assert_slip(encode(&format!("\u{FEFF}\n{declaration}")), &body, &["blank space"]);
        assert_slip(encode(&format!("\u{FEFF}{declaration}")).repeat(2), &body.repeat(2), &["several"]);
        assert_eq!(read(encode(""), &options().encoding(format!("utf-{}", width * 8))).xml(), body);
        read(encode(""), &options().encoding("latin1")).assert_refused(&["not ISO-8859-1"]);
        read([encode("\u{FEFF}"), vec![b'\n']].concat(), &options()).assert_refused(&["not valid UTF-"]);
    }
}

#[test]
fn a_declaration_that_the_bytes_contradict_is_a_slip() {
    assert_slip(declared("UTF-16", "é".as_bytes()), "<r>é</r>", &["says UTF-16"]);
    assert_slip(declared("US-ASCII", "é".as_bytes()), "<r>é</r>", &["in:1:45", "says US-ASCII"]);
    let marked = [b"\xEF\xBB\xBF", &declared("ISO-8859-1", "é".as_bytes())[..]].concat();
    assert_slip(marked, "<r>é</r>", &["says ISO-8859-1"]);
}

#[test]
fn a_doubtful_declaration_is_obeyed_with_a_warning() {
    let record = read(declared("ISO-8859-1", "é".as_bytes()), &options().strict(true));
    assert_eq!(record.xml(), "<r>Ã©</r>");
    record.assert_warned(&[r#"ReadOptions::encoding("utf-8")"#]);
    read(declared("ISO-8859-1", b"\x93a\x94"), &options())
        .assert_warned(&[r#"ReadOptions::encoding("windows-1252")"#]);
}

#[test]
fn bytes_that_do_not_decode_are_refused_or_repaired() {
    for (label, bytes) in [
        ("UTF-8", &b"\xE9"[..]),
        ("US-ASCII", b"\xE9"),
        ("windows-1252", b"\x81"),
        ("ISO-8859-8", b"\xA1"),
        ("Shift_JIS", b"\xFF"),
    ] {
        let xml = declared(label, &[b"\na", bytes].concat());
        read(&xml, &options()).assert_refused(&[
            "in:2:2",
            label,
            "ReadOptions::encoding",
            "ReadOptions::recover",
        ]);
        assert_eq!(read(&xml, &options().recover(true)).xml(), "<r>\na\u{FFFD}</r>");
    }
    read(b"<r/>\xE2\x82", &options()).assert_refused(&["not valid UTF-8"]);
}

#[test]
fn the_user_overrides_and_decoded_text_needs_no_encoding() {
    assert_eq!(read(declared("UTF-8", b"\x80"), &options().encoding("cp1252")).xml(), "<r>€</r>");
    assert_eq!(read(declared("unheard-of", b"a"), &options().encoding("utf-8")).xml(), "<r>a</r>");
    read(declared("unheard-of", b"a"), &options()).assert_refused(&["`unheard-of`", "ReadOptions::encoding"]);
    read("<r/>", &options().encoding("klingon")).assert_refused(&["unknown encoding `klingon`"]);
    let text = "<?xml version='1.0' encoding='ISO-8859-1'?><r>é</r>";
    assert_eq!(
        Record::of([Input::text("in", text)], &options().encoding("gbk").strict(true)).xml(),
        "<r>é</r>"
    );
}

/// The expected text is what xmllint 2.9.14 gives, with glibc's iconv.
#[test]
fn standard_labels_have_the_standard_mapping_and_windows_labels_that_of_windows() {
    let (standard, windows) =
        ("\u{301C}\u{2016}\u{2212}¢£¬", "\u{FF5E}\u{2225}\u{FF0D}\u{FFE0}\u{FFE1}\u{FFE2}");
    let shifted = b"\x81\x60\x81\x61\x81\x7C\x81\x91\x81\x92\x81\xCA";
    for (labels, bytes, text) in [
        (&["Shift_JIS", "sjis", "MS_Kanji", "csShiftJIS"][..], &shifted[..], standard),
        (&["Windows-31J", "cp932", "ms932", "x-sjis"], shifted, windows),
        (&["Shift_JIS"], b"\\~\x81\x5F\xB1", "¥‾＼ｱ"),
        (&["Windows-31J"], b"\\~\x87\x40", "\\~①"),
        (&["EUC-JP"], b"\xA1\xC1\xA1\xC2\xA1\xDD\xA1\xF1\xA1\xF2\xA2\xCC", standard),
        (&["EUC-JP"], b"\\~\x8F\xA2\xB7\x8E\xB1", "\\~\u{FF5E}ｱ"),
        (&["ISO-2022-JP"], b"\x1B$B!A!B!]!q!r\"L\x1B(B", standard),
        (&["ISO-2022-JP"], b"\x1B(B\x1B(J\\~\x1B(B\\", "¥‾\\"),
        (&["KOI8-U"], b"\xA4\xAE\xBE", "є╝╬"),
        (&["KOI8-RU"], b"\xAE", "ў"),
        (&["IBM437", "cp437"], b"\x82\x9B\xE1\xE3", "é¢ßπ"),
        (&["IBM850", "cp850"], b"\x82\x9B\xD5\xE3", "éøıÒ"),
    ] {
        for label in labels {
            let record = read(declared(label, &bytes.repeat(20)), &options().strict(true));
            assert_eq!(record.xml(), format!("<r>{}</r>", text.repeat(20)), "{label}");
        }
    }
}

#[test]
fn windows_own_characters_under_a_standard_label_are_a_slip() {
    for (label, bytes, windows) in [
        ("Shift_JIS", &b"\x87\x40\x87\x41"[..], "windows-31j"),
        ("EUC-JP", b"\xAD\xA1\xAD\xA2", "cp51932"),
        ("ISO-2022-JP", b"\x1B$B-!-\"\x1B(B", "cp50221"),
    ] {
        let xml = declared(label, bytes);
        assert_slip(&xml, "<r>①②</r>", &["`①`", &format!("encoding({windows:?})")]);
        assert_eq!(read(&xml, &options().encoding(windows).strict(true)).xml(), "<r>①②</r>");
    }
}

#[test]
fn a_stray_lead_byte_does_not_swallow_the_markup_after_it() {
    for (label, bytes) in [("Shift_JIS", &b"\x93"[..]), ("EUC-JP", b"\x8F\xA2"), ("ISO-2022-JP", b"\x1B")] {
        let xml = declared(label, bytes);
        read(&xml, &options()).assert_refused(&["not valid", label]);
        assert_eq!(read(&xml, &options().recover(true)).xml(), "<r>\u{FFFD}</r>");
    }
}
