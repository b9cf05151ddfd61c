//! The folder of a document: the only place from which it can have other files read.

use std::cell::OnceCell;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use super::StoreFiles;

/// The files of an archive, by their paths inside it.
pub(super) trait Members {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read>>;
}

pub(in crate::xml) struct Folder<'a> {
    /// As the user would write it. In an archive, the path inside.
    written: PathBuf,
    /// On disk, the path without links. Most documents never need it.
    real: OnceCell<PathBuf>,
    archive: Option<(&'a str, &'a dyn Members)>,
}

pub(in crate::xml) struct OpenFile {
    /// For messages.
    pub name: String,
    /// For the references that the file makes in turn.
    pub path: PathBuf,
    pub reader: Box<dyn Read>,
}

impl<'a> Folder<'a> {
    pub fn of_file(path: &Path) -> Self {
        Self { written: path.parent().unwrap_or(path).to_owned(), real: OnceCell::new(), archive: None }
    }

    #[cfg(feature = "compression")]
    pub(super) fn of_member(archive: &'a str, members: &'a dyn Members, member: &str) -> Self {
        Self { archive: Some((archive, members)), ..Self::of_file(Path::new(member)) }
    }

    /// An absolute path. In an archive, the root is the archive's.
    pub fn path(&self) -> &Path {
        self.real.get_or_init(|| match self.archive {
            Some(_) => Path::new("/").join(&self.written),
            None => {
                Path::new(".").join(&self.written).canonicalize().unwrap_or_else(|_| self.written.clone())
            }
        })
    }

    /// Opens the file that a system identifier names. Fails with words that follow the identifier.
    pub fn open(
        &self,
        system: &str,
        declared_in: Option<&Path>,
        store: &StoreFiles,
    ) -> Result<OpenFile, String> {
        const OUTSIDE: &str = "is outside the document's folder";
        let base = declared_in.and_then(Path::parent).unwrap_or(self.path());
        let path =
            simplified(&base.join(local_path(system).ok_or("is on the network, which is never used")?));
        let inside = path.strip_prefix(self.path()).map_err(|_| OUTSIDE)?;
        let name = self.written.join(inside).display().to_string();
        let failed = |error: io::Error| match error.kind() {
            io::ErrorKind::NotFound => "does not exist".to_owned(),
            _ => format!("cannot be read ({error})"),
        };
        if let Some((archive, members)) = self.archive {
            let reader = members.open(&self.written.join(inside)).map_err(failed)?;
            return Ok(OpenFile { name: format!("{archive}/{name}"), path, reader });
        }
        let real = path.canonicalize().map_err(failed)?;
        if !real.starts_with(self.path()) {
            return Err(OUTSIDE.into());
        }
        if !real.is_file() {
            return Err("is not a file".into());
        }
        Ok(OpenFile { name, reader: Box::new(store.open_other(&real).map_err(failed)?), path: real })
    }
}

/// The path that a URI reference names, unless it names a host or a scheme other than `file`.
fn local_path(system: &str) -> Option<String> {
    let system = system.replace('\\', "/");
    let path = match system.split_once(':') {
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("file") => {
            rest.strip_prefix("//").filter(|path| path.starts_with('/')).unwrap_or(rest)
        }
        // One letter is a drive.
        Some((scheme, _)) if scheme.len() > 1 && !scheme.contains('/') => return None,
        _ => &system,
    };
    (!path.starts_with("//"))
        .then(|| percent_encoding::percent_decode_str(path).decode_utf8_lossy().into_owned())
}

/// Resolves `.` and `..` without asking the file system, so that nothing outside is even probed.
fn simplified(path: &Path) -> PathBuf {
    let mut simple = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if simple.pop() => {}
            other => simple.push(other),
        }
    }
    simple
}
