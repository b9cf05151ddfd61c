//! The files under a folder, in a fixed order.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::names::{is_hidden, is_xml, spelled};

pub(super) enum Entry {
    /// With its size.
    File(u64),
    /// A name that leads nowhere, such as a broken link.
    Missing(io::Error),
    HiddenFolder,
    UnreadableFolder(io::Error),
    /// A pipe, a socket or a device, whose reading may never end.
    Special,
}

/// Everything under a folder, depth first and sorted by name: its path, its path inside, and its kind.
pub(super) struct Listing {
    /// What is still to be visited, last first, with the number of folders above it.
    pending: Vec<(PathBuf, String, usize)>,
    /// The real paths of the folders being visited, so that a link to one, or to above one, is not followed.
    ancestors: Vec<PathBuf>,
    enters_hidden: bool,
}

impl Listing {
    pub fn of(folder: &Path, enters_hidden: bool) -> Self {
        Self { pending: vec![(folder.to_owned(), String::new(), 0)], ancestors: Vec::new(), enters_hidden }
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
        let (entries, slash) = (names.iter().rev(), if inside.is_empty() { "" } else { "/" });
        self.pending.extend(entries.map(|name| {
            (folder.join(name), format!("{inside}{slash}{}", spelled(name.as_encoded_bytes())), depth + 1)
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
                Ok(found) if found.is_dir() && !self.enters_hidden && is_hidden(&inside) => {
                    Entry::HiddenFolder
                }
                Ok(found) if found.is_dir() => {
                    let Err(error) = self.enter(&path, &inside, depth) else { continue };
                    Entry::UnreadableFolder(error)
                }
                Ok(found) if found.is_file() => Entry::File(found.len()),
                Ok(_) => Entry::Special,
                Err(error) => Entry::Missing(error),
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
    let files = Listing::of(path, false).filter(|(_, inside, _)| is_xml(inside));
    Some(files.filter_map(|(path, ..)| size(&path)).sum())
}
