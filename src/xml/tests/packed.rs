//! Compressed streams and archives.

use std::io::{Cursor, Read, Write};

use super::files::Tree;
use super::*;

fn compress(suffix: &str, bytes: &[u8]) -> Vec<u8> {
    let mut encoder: Box<dyn Read> = match suffix {
        "gz" => Box::new(flate2::read::GzEncoder::new(bytes, Default::default())),
        "bz2" => Box::new(bzip2::read::BzEncoder::new(bytes, Default::default())),
        "xz" => Box::new(liblzma::read::XzEncoder::new(bytes, 0)),
        _ => Box::new(zstd::stream::read::Encoder::new(bytes, 1).unwrap()),
    };
    let mut packed = Vec::new();
    encoder.read_to_end(&mut packed).unwrap();
    packed
}

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

#[test]
fn compression_is_known_by_content_and_may_have_several_streams() {
    let tree = Tree::of(&[("r.dtd", "<!ENTITY e 'x'>")]);
    for suffix in ["gz", "bz2", "xz", "zst"] {
        let packed =
            [compress(suffix, b"<!DOCTYPE r SYSTEM 'r.dtd'><r>&"), compress(suffix, b"e;</r>")].concat();
        let name = format!("a.xml.{suffix}");
        tree.write(&name, &packed);
        tree.write("misnamed.xml", &packed);
        let record = tree.read(&[&name, "misnamed.xml"], &options());
        assert_eq!(
            (record.xml().as_str(), record.names()),
            ("<r>x</r><r>x</r>", vec!["a.xml", "misnamed.xml"])
        );

        tree.write(&name, &packed[..packed.len() - 2]);
        let record = tree.read(&[&name], &options());
        record.assert_refused(&[&name, "cut off"]);
        assert!(record.documents.is_empty());
    }
    let layered = (0..5).fold(b"<r/>".to_vec(), |bytes, _| compress("gz", &bytes));
    read(layered, &options()).assert_refused(&["times over"]);
}

#[test]
fn zeros_may_follow_a_stream_but_nothing_else_may() {
    for suffix in ["gz", "bz2", "xz"] {
        let [first, second] = [&b"<r>"[..], b"</r>"].map(|part| compress(suffix, part));
        let padded = [first, vec![0; 4], second, vec![0; 40_000]].concat();
        assert_eq!(read(&padded, &options()).xml(), "<r></r>");
        assert!(!read([&padded, &b"other bytes than a stream"[..]].concat(), &options()).errors.is_empty());
    }
}

#[test]
fn a_v7_tar_has_no_mark_and_may_have_names_in_any_encoding() {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, xml) in [(&b"d.xml/"[..], ""), (b"d.xml/\xE8.xml", "<a/>"), (b"d.xml/\xE9.xml", "<b/>")] {
        let mut header = tar::Header::new_old();
        header.as_old_mut().name[..name.len()].copy_from_slice(name);
        header.set_size(xml.len() as u64);
        header.set_cksum();
        archive.append(&header, xml.as_bytes()).unwrap();
    }
    let mut bytes = archive.into_inner().unwrap();
    let record = read(&bytes, &options());
    assert_eq!(record.xml(), "<a></a><b></b>");
    assert_eq!(record.names(), ["in/d.xml/%E8.xml", "in/d.xml/%E9.xml"]);
    bytes[0] += 1;
    read(&bytes, &options()).assert_refused(&["binary data"]);
}

#[test]
fn an_archive_is_read_like_a_folder() {
    let members: &[(&str, &[u8])] = &[
        ("e/a.xml", b"<!DOCTYPE a SYSTEM 'dtd/a.dtd'><a>&e;&c;</a>"),
        ("e/b.xml.gz", &compress("gz", b"<b/>")),
        ("e/bad.xml", b"<!DOCTYPE a SYSTEM '../up.dtd'><a>&e;</a>"),
        ("e/dtd/a.dtd", b"<!ENTITY e 'x'><!ENTITY c SYSTEM '../c.txt'>"),
        ("e/c.txt", b"y"),
        ("up.dtd", b"<!ENTITY e 'x'>"),
        ("__MACOSX/e/._a.xml", b"\0"),
    ];
    let tree = Tree::of(&[]);
    for (file, name, bytes) in [
        ("x.zip", "x.zip", zip(members)),
        ("x.zip.gz", "x.zip", compress("gz", &zip(members))),
        ("x.tar", "x.tar", tar(members)),
        ("x.tar.xz", "x.tar", compress("xz", &tar(members))),
    ] {
        tree.write(file, bytes);
        let record = tree.read(&[file], &options().external_entities(true));
        assert_eq!(record.names(), [format!("{name}/e/a.xml"), format!("{name}/e/b.xml")]);
        assert_eq!((record.documents[0].xml.as_str(), record.skipped.len()), ("<a>xy</a>", 4));
        record.assert_refused(&[&format!("{file}/e/bad.xml:1:35"), "outside"]);
    }
}

#[test]
fn an_archive_may_come_as_a_stream() {
    let members: &[(&str, &[u8])] =
        &[("a.dtd", b"<!ENTITY e 'x'>"), ("a.xml", b"<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>")];
    for bytes in [zip(members), tar(members)] {
        let record = read(&bytes, &options());
        assert_eq!((record.xml().as_str(), record.names()), ("<a>x</a>", vec!["in/a.xml"]));
    }
}

#[test]
fn a_damaged_archive_is_never_taken_for_a_whole_one() {
    let members: &[(&str, &[u8])] = &[("a.xml", b"<a/><!--comment-->"), ("b.xml", b"<b/>")];
    let (zip, tar) = (zip(members), tar(members));
    let mut flipped = compress("gz", &tar);
    let checksum = flipped.len() - 6;
    flipped[checksum] ^= 1;
    for bytes in [&zip[..zip.len() - 30], &tar[..516], &tar[..1024], &tar[..1100], &flipped] {
        assert!(!read(bytes, &options()).errors.is_empty(), "{} bytes", bytes.len());
    }
    read(self::zip(&[("a.txt", b"")]), &options()).assert_refused(&["archive has no XML files"]);
}

#[test]
fn blank_bytes_after_a_stream_are_a_slip() {
    for suffix in ["gz", "bz2", "xz", "zst"] {
        let [whole, first, second] = ["<r/>", "<r>", "</r>"].map(|part| compress(suffix, part.as_bytes()));
        assert_slip([&whole[..], b"\r\n \0"].concat(), "<r></r>", &["in: blank bytes"]);
        assert_slip([&first[..], b"\n", &second].concat(), "<r></r>", &["in: blank bytes"]);
        assert!(!read([&whole[..], b"\nother bytes than a stream"].concat(), &options()).errors.is_empty());
    }
    let archive = compress("gz", &tar(&[("a.xml", b"<r/>")]));
    assert_slip([&archive[..], b"\n"].concat(), "<r></r>", &["in: blank bytes"]);
}

#[test]
fn tars_in_a_row_are_all_read() {
    let [a, b] = [("a.xml", b"<a/>"), ("b.xml", b"<b/>")].map(|(name, xml)| tar(&[(name, xml)]));
    for bytes in [[&a[..], &b].concat(), [compress("gz", &a), compress("gz", &b)].concat()] {
        assert_eq!(read(bytes, &options().strict(true)).xml(), "<a></a><b></b>");
    }
    read([&a[..], &b[..600]].concat(), &options()).assert_refused(&["cut off"]);
    read(a.repeat(2), &options()).assert_refused(&["in/a.xml", "several files of this name"]);
}

#[test]
fn nothing_after_an_archive_is_lost_in_silence() {
    let (a, b) = (zip(&[("a.xml", b"<a/>")]), zip(&[("b.xml", b"<b/>")]));
    let longer = zip(&[("longer.xml", b"<longer/>"), ("c.xml", b"<c/>")]);
    let (tar, seven_z) = (tar(&[("a.xml", b"<a/>")]), seven_z("lzma2"));
    for (first, second) in [
        (&a, &b),
        (&a, &longer),
        (&longer, &a),
        (&a, &compress("gz", b"<b/>")),
        (&tar, &b),
        (&tar, &b"<b/>".to_vec()),
        (&seven_z, &seven_z),
    ] {
        read([&first[..], second].concat(), &options()).assert_refused(&["in a row"]);
    }
    for archive in [a, tar, seven_z] {
        let padded = read([&archive[..], b"\n\0"].concat(), &options());
        assert!(padded.errors.is_empty() && padded.warnings.is_empty());
        read([&archive[..], b"signed"].concat(), &options()).assert_warned(&["after the end"]);
    }
}

/// A zip in which each `~` of a name is a `1`, since the writer refuses to repeat a name.
fn zip_with_namesakes(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut bytes = zip(members);
    for at in memchr::memmem::find_iter(&bytes.clone(), b"name~") {
        bytes[at + 4] = b'1';
    }
    bytes
}

#[test]
fn one_name_twice_is_an_error_if_the_file_is_needed() {
    let twice = zip_with_namesakes(&[("name1.xml", b"<a/>"), ("name~.xml", b"<b/>"), ("c.xml", b"<c/>")]);
    read(&twice, &options()).assert_refused(&["in/name1.xml", "several files of this name"]);
    assert_eq!(read(&twice, &options().exclude("name1.xml")).xml(), "<c></c>");
    read(zip(&[("a.xml", b"<a/>"), ("./a.xml", b"<b/>")]), &options()).assert_refused(&["several files"]);

    let (xml, x, y) = (b"<!DOCTYPE a SYSTEM 'name1.dtd'><a>&e;</a>", b"<!ENTITY e 'x'>", b"<!ENTITY e 'y'>");
    let both = |second: &[u8]| {
        [
            zip_with_namesakes(&[("name1.dtd", x), ("a.xml", xml), ("name~.dtd", second)]),
            tar(&[("name1.dtd", x), ("a.xml", xml), ("name1.dtd", second)]),
        ]
    };
    for archive in both(x) {
        assert_eq!(read(archive, &options()).xml(), "<a>x</a>");
    }
    for archive in both(y) {
        read(archive, &options()).assert_refused(&["name1.dtd", "several files"]);
    }
}

#[test]
fn a_zips_names_may_have_backslashes_and_dots() {
    for folder in ["d\\", "./d/", ".\\d\\", "/d/"] {
        let [xml, dtd] = ["a.xml", "a.dtd"].map(|name| format!("{folder}{name}"));
        let members: &[(&str, &[u8])] =
            &[(folder, b""), (&xml, b"<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>"), (&dtd, b"<!ENTITY e 'x'>")];
        let record = read(zip(members), &options());
        assert_eq!((record.xml().as_str(), record.names()), ("<a>x</a>", vec!["in/d/a.xml"]));
        assert_eq!(record.skipped, ["in/d/a.dtd"]);
    }
}

fn tar_with_links(members: &[(&str, &[u8])], links: &[(&str, &str)]) -> Vec<u8> {
    let mut bytes = tar(members);
    bytes.truncate(bytes.len() - 1024);
    let mut archive = tar::Builder::new(bytes);
    for (name, target) in links {
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(tar::EntryType::Link);
        header.set_size(0);
        archive.append_link(&mut header, name, target).unwrap();
    }
    archive.into_inner().unwrap()
}

#[test]
fn a_hard_link_is_a_copy_of_its_target() {
    let members: &[(&str, &[u8])] =
        &[("a.xml", b"<a/>"), ("data", b"<!DOCTYPE b SYSTEM 'b.dtd'><b>&e;</b>"), ("x", b"<!ENTITY e 'x'>")];
    let links = [("d/b.dtd", "x"), ("c.xml", "./a.xml"), ("d/b.xml", "data"), ("e.xml", "c.xml")];
    let (bytes, tree) = (compress("gz", &tar_with_links(members, &links)), Tree::of(&[]));
    tree.write("in", &bytes);
    for record in [tree.read(&["in"], &options()), read(&bytes, &options())] {
        assert_eq!(record.xml(), "<a></a><a></a><a></a><b>x</b>");
        assert_eq!(record.names(), ["in/a.xml", "in/c.xml", "in/e.xml", "in/d/b.xml"]);
    }
    read(tar_with_links(&[], &[("a.xml", "a.xml")]), &options()).assert_refused(&["not in the archive"]);
}

#[test]
fn hard_links_cannot_multiply_a_file_without_limit() {
    let names: Vec<_> = (0..1000).map(|n| format!("{n}.xml")).collect();
    let links: Vec<_> = names.iter().map(|name| (name.as_str(), "big")).collect();
    let bomb = compress("zst", &tar_with_links(&[("big", &vec![b' '; 1 << 20])], &links));
    read(bomb, &options()).assert_refused(&["hard links pass the limit"]);
}

#[test]
fn a_glob_opens_the_archives_that_it_matches() {
    let inner = compress("gz", &tar(&[("c.xml", b"<c/>"), ("c.dat", b"<d/>")]));
    let tree = Tree::of(&[("d/a.xml", "<a/>")]);
    tree.write("d/b.zip", zip(&[("b.xml", b"<b/>"), ("c.tar.gz", &inner)]));
    tree.write("d/none.zip", zip(&[]));
    for (globs, names) in [
        (&[][..], "d/a.xml"),
        (&["*"], "d/a.xml d/b.zip/b.xml d/b.zip/c.tar/c.xml d/b.zip/c.tar/c.dat"),
        (&["*.zip"], "d/b.zip/b.xml"),
        (&["*.zip", "*.tar"], "d/b.zip/b.xml d/b.zip/c.tar/c.xml"),
        (&["*.zip", "*.tar.gz", "b.zip/*/*.dat"], "d/b.zip/c.tar/c.dat"),
    ] {
        let record = tree.read(&["d"], &globs.iter().copied().fold(options(), ReadOptions::include));
        assert_eq!((record.names().join(" ").as_str(), record.errors.len()), (names, 0), "{globs:?}");
    }
    let nested = |depth| (1..depth).fold(zip(&[("a.xml", b"<a/>")]), |inner, _| zip(&[("z.zip", &inner)]));
    assert_eq!(read(nested(3), &options().include("*")).xml(), "<a></a>");
    read(nested(4), &options().include("*")).assert_refused(&["limit of 3"]);
}

fn seven_z(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/inputs/7z/{name}.7z", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn a_7z_is_read_by_any_of_7_zips_methods() {
    let b = format!("<b>{}</b>", "text ".repeat(40));
    for method in ["lzma2", "lzma", "bzip2", "ppmd", "deflate", "copy"] {
        let tree = Tree::of(&[]);
        tree.write("in", seven_z(method));
        for record in [tree.read(&["in"], &options()), read(seven_z(method), &options())] {
            assert_eq!(record.xml(), format!("<a>x</a>{b}"), "{method}");
            assert_eq!((record.names(), record.skipped.len()), (vec!["in/d/a.xml", "in/d/b.xml"], 3));
        }
        assert_eq!(tree.read(&["in"], &options().include("b.xml")).xml(), b);
        tree.read(&["in"], &options().include("empty.txt")).assert_refused(&["no root element"]);
    }
    read(seven_z("empty"), &options()).assert_refused(&["archive is empty"]);
    for name in ["encrypted", "encrypted-names"] {
        read(seven_z(name), &options()).assert_refused(&["encrypted", "unpack it with 7z"]);
    }
}

#[test]
fn a_damaged_7z_is_refused_or_still_right() {
    for method in ["lzma2", "copy"] {
        let whole = seven_z(method);
        let expected = read(&whole, &options()).xml();
        read(&whole[..whole.len() - 1], &options()).assert_refused(&["cut off"]);
        for at in 0..whole.len() {
            let mut bytes = whole.clone();
            bytes[at] ^= 4;
            let record = Record::of([Input::reader("in", &bytes[..])], &options().salvage(true));
            assert!(!record.errors.is_empty() || record.xml() == expected, "{method} at {at}");
        }
    }
}

#[test]
fn salvage_reads_a_stream_or_a_tar_as_far_as_it_goes() {
    let rows: String = (0..3000).map(|n| format!("<a>{n}é</a>")).collect();
    let xml = format!("<r>{rows}</r>");
    let archive = tar(&[("a.xml", b"<a/>"), ("b.xml", xml.as_bytes())]);
    for whole in
        [compress("gz", xml.as_bytes()), compress("xz", xml.as_bytes()), compress("gz", &archive), archive]
    {
        let cut = &whole[..whole.len() / 2];
        let errors = read(cut, &options()).errors;
        assert!(
            !errors.is_empty() && errors.iter().all(|error| error.to_string().contains("salvage")),
            "{errors:?}"
        );
        let record = read(cut, &options().salvage(true));
        assert!(record.xml().contains("<a>500é</a>") && record.xml().ends_with("</a></r>"));
        assert_has(&record.warnings[0], &["cut off", "<r>"]);
    }
    let packed = compress("gz", b"<r/>");
    read(&packed[..packed.len() - 4], &options().salvage(true)).assert_warned(&["cut off", "is whole"]);
}
