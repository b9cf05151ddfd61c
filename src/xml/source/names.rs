//! What files are called, and what their names say of them.

const COMPRESSION_SUFFIXES: [&str; 6] = ["gz", "gzip", "bz2", "xz", "zst", "zstd"];

const ARCHIVE_EXTENSIONS: [&str; 7] = ["zip", "7z", "tar", "tgz", "tbz2", "txz", "tzst"];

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
pub(super) fn is_hidden(path: &str) -> bool {
    path.split('/').any(|name| name.starts_with('.') && name != "..")
}

/// Whether the file at this path inside a folder or an archive is loaded by default.
pub(super) fn is_xml(path: &str) -> bool {
    !is_hidden(path) && strip_extension(without_compression_suffix(path), XML_EXTENSIONS).is_some()
}

/// The extension, before any compression suffix, if it is an archive's.
pub(super) fn archive_extension(path: &str) -> Option<&str> {
    let path = without_compression_suffix(path);
    strip_extension(path, &ARCHIVE_EXTENSIONS).map(|stem| &path[stem.len() + 1..])
}

/// What an input, or a file inside one, is called.
pub(super) struct Names {
    /// In messages: the way to find it.
    pub source: String,
    /// In the store, but with any compression suffix that a file inside an input has.
    pub full: String,
    /// For globs: the path inside the input. `None` for the input itself.
    pub inside: Option<String>,
}

impl Names {
    pub fn of_input(source: String, document: &str) -> Self {
        Self { source, full: document.to_owned(), inside: None }
    }

    /// The names of the file at `path` in this folder or archive.
    pub fn member(&self, path: &str) -> Self {
        Self {
            source: format!("{}/{path}", self.source.trim_end_matches('/')),
            full: format!("{}/{path}", self.document()),
            inside: Some(
                self.inside.as_ref().map_or_else(|| path.to_owned(), |outer| format!("{outer}/{path}")),
            ),
        }
    }

    /// In the store.
    pub fn document(&self) -> &str {
        if self.inside.is_some() { without_compression_suffix(&self.full) } else { &self.full }
    }
}
