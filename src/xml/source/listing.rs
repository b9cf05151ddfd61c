//! Which files of a folder or an archive are XML, in what order, and under what names.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

const COMPRESSION_SUFFIXES: [&str; 6] = ["gz", "gzip", "bz2", "xz", "zst", "zstd"];

/// Formats that are always XML. Others that can be, such as HTML, load when they are named directly.
const XML_EXTENSIONS: &[&str] = &[
    "atom", "csproj", "dita", "ditamap", "fb2", "gml", "gpx", "graphml", "kml", "mathml", "mets", "mods",
    "musicxml", "ncx", "nxml", "opf", "opml", "osm", "owl", "pom", "rdf", "resx", "rng", "rss", "sbml",
    "svg", "tcx", "tei", "tmx", "wsdl", "xaml", "xbrl", "xhtml", "xlf", "xliff", "xmi", "xml", "xsd", "xsl",
    "xslt",
];

fn strip_extension<'n>(name: &'n str, any_of: &[&str]) -> Option<&'n str> {
    let (stem, extension) = name.rsplit_once('.')?;
    (!stem.is_empty() && any_of.iter().any(|known| known.eq_ignore_ascii_case(extension))).then_some(stem)
}

pub(super) fn without_compression_suffix(name: &str) -> &str {
    strip_extension(name, &COMPRESSION_SUFFIXES).unwrap_or(name)
}

/// A file's name as text. Each byte that is not UTF-8 is written as in a URL, so that names stay apart.
pub(super) fn spelled(name: &[u8]) -> String {
    let mut text = String::with_capacity(name.len());
    for chunk in name.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(percent_encoding::percent_encode_byte));
    }
    text
}

/// Tools keep their own files under such names: `.git`, and the `._a.xml` that macOS adds to archives.
fn is_hidden(name: &str) -> bool {
    name.starts_with('.') && name != ".."
}

/// Whether the file at this path inside a folder or an archive is to be loaded.
pub(super) fn is_xml(path: &str) -> bool {
    !path.split('/').any(is_hidden)
        && strip_extension(without_compression_suffix(path), XML_EXTENSIONS).is_some()
}

pub(super) enum Entry {
    Xml,
    Other,
    Unreadable(io::Error),
}

/// Everything under a folder, depth first and sorted by name: its path, its name inside, and its kind.
pub(super) struct Listing {
    /// What is still to be visited, last first, with the number of folders above it.
    pending: Vec<(PathBuf, String, usize)>,
    /// The real paths of the folders being visited, so that a link to one, or to above one, is not followed.
    ancestors: Vec<PathBuf>,
}

impl Listing {
    pub fn of(folder: &Path) -> Self {
        Self { pending: vec![(folder.to_owned(), String::new(), 0)], ancestors: Vec::new() }
    }

    fn enter(&mut self, folder: &Path, inside: &str, depth: usize) -> io::Result<()> {
        let real = folder.canonicalize()?;
        self.ancestors.truncate(depth);
        if self.ancestors.iter().any(|ancestor| ancestor.starts_with(&real)) {
            return Ok(());
        }
        self.ancestors.push(real);
        let mut names =
            fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>()?;
        names.sort_unstable();
        let entries = names.iter().rev();
        self.pending.extend(entries.map(|name| {
            (folder.join(name), format!("{inside}/{}", spelled(name.as_encoded_bytes())), depth + 1)
        }));
        Ok(())
    }
}

impl Iterator for Listing {
    type Item = (PathBuf, String, Entry);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let (path, inside, depth) = self.pending.pop()?;
            let entry = match path.metadata() {
                Ok(found) if found.is_dir() && !inside.split('/').any(is_hidden) => {
                    let Err(error) = self.enter(&path, &inside, depth) else { continue };
                    Entry::Unreadable(error)
                }
                Ok(found) if found.is_file() && is_xml(&inside) => Entry::Xml,
                Err(error) if is_xml(&inside) => Entry::Unreadable(error),
                _ => Entry::Other,
            };
            return Some((path, inside, entry));
        }
    }
}

/// The size of a file, or of the XML files under a folder.
pub(super) fn size_on_disk(path: &Path) -> Option<u64> {
    let size = |path: &Path| path.metadata().ok().filter(fs::Metadata::is_file).map(|file| file.len());
    if !path.is_dir() {
        return size(path);
    }
    let files = Listing::of(path).filter(|(_, _, entry)| matches!(entry, Entry::Xml));
    Some(files.filter_map(|(path, ..)| size(&path)).sum())
}
