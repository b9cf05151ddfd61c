//! Folders, compressed streams and archives.

use std::fs;
use std::path::PathBuf;

use super::*;

/// A temporary folder of files.
pub(super) struct Tree(tempfile::TempDir);

impl Tree {
    pub fn of(files: &[(&str, &str)]) -> Self {
        let tree = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| tree.write(name, text));
        tree
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, names: &[&str], options: &ReadOptions) -> Record {
        Record::of(names.iter().map(|name| Input::path(self.path(name))), options)
    }
}

#[test]
fn a_folder_gives_its_xml_files_in_order() {
    let tree = Tree::of(&[
        ("d/z.xml", "<z/>"),
        ("d/b/c.XML", "<c/>"),
        ("d/a.rss", "<a/>"),
        ("d/notes.txt", "<n/>"),
        ("d/._a.xml", "\0"),
        ("d/.git/x.xml", "<x/>"),
    ]);
    #[cfg(unix)]
    std::os::unix::fs::symlink("..", tree.path("d/b/loop")).unwrap();
    let record = tree.read(&["d/b/..", "d/notes.txt"], &options());
    assert_eq!(record.names(), ["d/a.rss", "d/b/c.XML", "d/z.xml", "notes.txt"]);
    assert_eq!(record.skipped, ["d/._a.xml", "d/.git", "d/notes.txt"]);
    assert_eq!(Input::path(tree.path("d")).size_hint(), Some(12));
    assert_eq!(Record::of([Input::path(tree.path("d/b/")).named("n")], &options()).names(), ["n/c.XML"]);
}

#[cfg(target_os = "linux")]
#[test]
fn names_that_are_not_utf8_stay_apart() {
    use std::os::unix::ffi::OsStrExt;
    let tree = Tree::of(&[("d/café.xml", "<a/>")]);
    let files =
        [b"caf\xE8.xml", b"caf\xE9.xml"].map(|name| tree.path("d").join(std::ffi::OsStr::from_bytes(name)));
    files.iter().for_each(|file| fs::write(file, "<a/>").unwrap());
    assert_eq!(tree.read(&["d"], &options()).names(), ["d/café.xml", "d/caf%E8.xml", "d/caf%E9.xml"]);
    assert_eq!(Record::of(files.map(Input::path), &options()).names(), ["caf%E8.xml", "caf%E9.xml"]);
}

#[test]
fn an_input_without_xml_has_its_own_message() {
    let tree = Tree::of(&[("d/a.txt", "")]);
    tree.read(&["d"], &options()).assert_refused(&["no XML files, only 1 other file"]);
    let record = tree.read(&["absent.xml"], &options());
    record.assert_refused(&["absent.xml: no such file"]);
    assert_eq!(record.errors[0].line(), None);
}

#[cfg(not(feature = "compression"))]
#[test]
fn compressed_input_names_the_missing_feature() {
    read(b"\x1F\x8B\x08", &options()).assert_refused(&["`compression` feature"]);
    read(b"PK\x03\x04", &options()).assert_refused(&["`compression` feature"]);
}

#[cfg(feature = "compression")]
mod packed {
    use std::io::{Cursor, Read, Write};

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
            assert!(
                !read([&padded, &b"other bytes than a stream"[..]].concat(), &options()).errors.is_empty()
            );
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
}
