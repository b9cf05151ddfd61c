//! Tar archives, one or several in a row.
//!
//! A tar has no directory. A file that is needed out of turn, as a DTD or as the target of a hard link,
//! is one that was kept in memory on the way, or is found by reading the archive again.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::ops::ControlFlow;
use std::path::Path;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{LastOpened, Stop, Visit, ambiguous, link, read_whole, tidy};
use crate::xml::StoreFiles;
use crate::xml::event::Consumer;
use crate::xml::source::folder::Members;
use crate::xml::source::format::{Failing, Format, read_head, unpack};
use crate::xml::source::names::{Names, spelled};
use crate::xml::source::streams::skip_padding;
use crate::xml::source::walk::Walk;

/// How many bytes of DTD files are kept, and how many of a stream's other files.
const KEPT_BYTES: u64 = 32 << 20;

impl<C: Consumer> Walk<'_, C> {
    pub(super) fn tar(
        &mut self,
        names: &Names,
        reader: Box<dyn Read + '_>,
        path: Option<&Path>,
    ) -> Result<(), Stop> {
        let store_files = &self.load.options.store_files;
        let tar = Tar { path, store_files, index: RefCell::default(), last: LastOpened::default() };
        let mut visit = Visit::new(names, &tar);
        // The paths of the hard links to each entry. They come last, so that one more pass serves them all.
        let mut links: BTreeMap<usize, Vec<String>> = BTreeMap::new();
        let scanned = tar.scan(reader, |number, path, bytes| {
            if self.choose_member(names, path) {
                let content = tar.index.borrow().entries[number].content;
                match content {
                    Content::In(target) if target != number => {
                        links.entry(target).or_default().push(path.into())
                    }
                    Content::In(_) => self.member(&mut visit, path, Ok(bytes))?,
                    Content::Missing(why) => self.member(&mut visit, path, Err::<&[u8], _>(why()))?,
                }
            }
            Ok(ControlFlow::Continue(()))
        });
        if !matches!(scanned, Err(Stop::Halt(_))) {
            self.hard_links(&tar, &mut visit, links)?;
        }
        if let Some(rest) = scanned? {
            self.after_archive(names, rest)?;
        }
        // Only now is it known whether a DTD that was used has a namesake further on.
        let index = tar.index.borrow();
        match index
            .by_path
            .iter()
            .filter(|(_, file)| file.is_used && file.is_ambiguous)
            .map(|(path, _)| path)
            .min()
        {
            Some(path) => Err(io::Error::other(format!("documents need {path}, and {}", ambiguous())).into()),
            None => Ok(()),
        }
    }

    /// Reads each target once for every link to it, as it would be read once unpacked.
    fn hard_links(
        &mut self,
        tar: &Tar<'_>,
        visit: &mut Visit<'_>,
        mut links: BTreeMap<usize, Vec<String>>,
    ) -> Result<(), Stop> {
        let size = |target: usize| tar.index.borrow().entries[target].size;
        for (&target, paths) in &links {
            self.count_copy(size(target).saturating_mul(paths.len() as u64))?;
        }
        if tar.path.is_none() {
            for (target, paths) in links {
                let kept = tar.index.borrow().entries[target].kept.clone();
                for path in paths {
                    self.member(visit, &path, kept.clone().map(Cursor::new).ok_or_else(cannot_search))?;
                }
            }
        } else if !links.is_empty() {
            tar.scan_again(|number, _, bytes| {
                if let Some(paths) = links.remove(&number) {
                    let copy = self.copy(bytes)?;
                    paths.iter().try_for_each(|path| self.member(visit, path, Ok(copy.at(0))))?;
                }
                Ok(if links.is_empty() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            })?;
        }
        Ok(())
    }
}

struct Tar<'a> {
    /// Where it can be opened again.
    path: Option<&'a Path>,
    store_files: &'a StoreFiles,
    index: RefCell<Index>,
    last: LastOpened,
}

/// What is known of the entries that some pass has come to. Folders are left out.
#[derive(Default)]
struct Index {
    entries: Vec<Entry>,
    by_path: FxHashMap<String, File>,
    is_complete: bool,
    kept_of_dtds: u64,
    kept_of_others: u64,
}

struct Entry {
    content: Content,
    size: u64,
    kept: Option<Rc<[u8]>>,
}

#[derive(Clone, Copy)]
enum Content {
    /// The number of the entry that has the bytes: its own, or a hard link's target's.
    In(usize),
    Missing(fn() -> io::Error),
}

struct File {
    /// That of the latest entry with the path.
    content: Content,
    /// Whether several entries have the path, and are not known to be equal.
    is_ambiguous: bool,
    /// Whether a document has had it opened.
    is_used: bool,
}

impl Index {
    fn kept(&self, content: Content) -> Option<&Rc<[u8]>> {
        if let Content::In(number) = content { self.entries[number].kept.as_ref() } else { None }
    }

    /// Adds the next entry. Returns the bytes that it took from it, if it is one to keep.
    fn add(&mut self, path: &str, entry: &mut tar::Entry<'_, impl Read>, is_stream: bool) -> Box<dyn Read> {
        let (kind, size) = (entry.header().entry_type(), entry.size());
        let has_bytes = kind.is_file() || kind.is_gnu_sparse();
        let content = match entry.link_name_bytes().filter(|_| kind.is_hard_link()) {
            Some(target) => self.by_path.get(&tidy(&spelled(&target))).map_or(
                Content::Missing(|| {
                    io::Error::other("it is a hard link to a file that is not in the archive")
                }),
                |target| target.content,
            ),
            None if has_bytes => Content::In(self.entries.len()),
            None => Content::Missing(link),
        };

        let is_dtd =
            [".dtd", ".ent", ".mod"].iter().any(|suffix| path.to_ascii_lowercase().ends_with(suffix));
        let so_far = if is_dtd { &mut self.kept_of_dtds } else { &mut self.kept_of_others };
        let (mut kept, mut taken) = (None, Box::new(io::empty()) as Box<dyn Read>);
        if has_bytes && (is_dtd || is_stream) && size <= KEPT_BYTES - *so_far {
            *so_far += size;
            let mut bytes = Vec::new();
            let error = entry.read_to_end(&mut bytes).err();
            let bytes = Rc::<[u8]>::from(bytes);
            kept = (error.is_none() && bytes.len() as u64 == size).then(|| bytes.clone());
            taken = Box::new(Cursor::new(bytes).chain(Failing(error)));
        }
        self.entries.push(Entry { content, size, kept });

        let earlier = self.by_path.get(path);
        let is_same =
            |earlier: &File| self.kept(content).is_some() && self.kept(content) == self.kept(earlier.content);
        let is_ambiguous = earlier.is_some_and(|earlier| earlier.is_ambiguous || !is_same(earlier));
        let is_used = earlier.is_some_and(|earlier| earlier.is_used);
        self.by_path.insert(path.to_owned(), File { content, is_ambiguous, is_used });
        taken
    }
}

/// Takes an entry's number, path and bytes.
trait Visitor: FnMut(usize, &str, &mut dyn Read) -> Result<ControlFlow<()>, Stop> {}

impl<F: FnMut(usize, &str, &mut dyn Read) -> Result<ControlFlow<()>, Stop>> Visitor for F {}

impl Tar<'_> {
    /// Shows each entry to `visit`. Unless that breaks, returns what follows the last archive.
    fn scan<'r>(
        &self,
        reader: Box<dyn Read + 'r>,
        mut visit: impl Visitor,
    ) -> Result<Option<impl BufRead + 'r>, Stop> {
        let cut_off = || io::Error::new(io::ErrorKind::UnexpectedEof, "the archive has no end marker").into();
        let (mut reader, mut head, mut number) = (BufReader::new(reader), Vec::new(), 0);
        loop {
            match self.scan_one(Cursor::new(head).chain(&mut reader), &mut number, &mut visit) {
                Ok(ControlFlow::Break(())) => return Ok(None),
                // The crate stops after half of the end marker, or where the data ends.
                Ok(ControlFlow::Continue(())) if reader.fill_buf()?.is_empty() => return Err(cut_off()),
                Ok(ControlFlow::Continue(())) => {}
                // It has no kind of error for an end inside an entry.
                Err(Stop::Fault(error))
                    if error.kind() == io::ErrorKind::Other
                        && reader.fill_buf().is_ok_and(<[u8]>::is_empty) =>
                {
                    return Err(cut_off());
                }
                Err(stop) => return Err(stop),
            }
            skip_padding(&mut reader)?;
            head = read_head(&mut reader)?;
            if Format::of(&head) != Format::Tar {
                self.index.borrow_mut().is_complete = true;
                return Ok(Some(Cursor::new(head).chain(reader)));
            }
        }
    }

    fn scan_one(
        &self,
        reader: impl Read,
        number: &mut usize,
        visit: &mut impl Visitor,
    ) -> Result<ControlFlow<()>, Stop> {
        for entry in tar::Archive::new(reader).entries()? {
            let mut entry = entry?;
            let kind = entry.header().entry_type();
            // V7 marks a folder only by its name.
            if kind.is_dir() || entry.path_bytes().ends_with(b"/") || kind.is_pax_global_extensions() {
                continue;
            }
            let path = tidy(&spelled(&entry.path_bytes()));
            let is_new = *number == self.index.borrow().entries.len();
            let taken = match is_new {
                true => self.index.borrow_mut().add(&path, &mut entry, self.path.is_none()),
                false => Box::new(io::empty()),
            };
            if visit(*number, &path, &mut taken.chain(entry))?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            *number += 1;
        }
        Ok(ControlFlow::Continue(()))
    }

    fn scan_again(&self, visit: impl Visitor) -> Result<(), Stop> {
        let file = self.store_files.open_other(self.path.ok_or_else(cannot_search)?)?;
        // The first pass tells of any padding.
        self.scan(unpack(Box::new(file), Rc::new(|| Ok(())))?.reader, visit).map(drop)
    }

    /// The bytes of the file at `path`.
    fn read(&self, path: &str) -> Result<Rc<[u8]>, Stop> {
        let is_unknown = |index: &Index| !index.is_complete && !index.by_path.contains_key(path);
        if is_unknown(&self.index.borrow()) {
            self.scan_again(|_, _, _| Ok(ControlFlow::Continue(())))?;
        }
        let wanted = {
            let mut index = self.index.borrow_mut();
            let file = index.by_path.get_mut(path).ok_or(io::Error::from(io::ErrorKind::NotFound))?;
            if file.is_ambiguous {
                return Err(ambiguous().into());
            }
            file.is_used = true;
            let content = file.content;
            match (content, index.kept(content)) {
                (_, Some(bytes)) => return Ok(bytes.clone()),
                (Content::In(number), None) => number,
                (Content::Missing(why), None) => return Err(why().into()),
            }
        };
        let mut found = Err(io::ErrorKind::NotFound.into());
        self.scan_again(|number, _, bytes| {
            if number < wanted {
                return Ok(ControlFlow::Continue(()));
            }
            found = read_whole(bytes);
            Ok(ControlFlow::Break(()))
        })?;
        Ok(found?)
    }
}

impl Members for Tar<'_> {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read>> {
        self.last.open(path, |path| {
            self.read(path).map_err(|stop| match stop {
                Stop::Fault(error) => error,
                Stop::Halt(_) => io::ErrorKind::Interrupted.into(),
            })
        })
    }
}

fn cannot_search() -> io::Error {
    io::Error::other("a tar stream cannot be searched: load it from a file of its own")
}
