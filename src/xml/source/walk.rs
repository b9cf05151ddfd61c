//! Visiting the files of a load's inputs.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::ControlFlow;
use std::path::Path;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use super::folder::Folder;
use super::format::{Format, OnBlank, Unpacked, read_head, unpack};
use super::input::{Input, Origin};
use super::listing::{Entry, Listing};
use super::names::Names;
use super::parse_ahead::{Group, Member, ParseAhead};
use super::selection::Selection;
use super::skipped::{Files, Reason, Skipped, nothing_chosen};
use super::stamp::Stamp;
use super::unpack_ahead::unpack_ahead;
use super::unreadable;
use crate::xml::context::{Load, Slip};
use crate::xml::decode::{Charset, Role, Window};
use crate::xml::error::XmlError;
use crate::xml::event::Consumer;
use crate::xml::options::ReadOptions;
use crate::xml::parse::read_documents;
use crate::xml::tape::Tape;

/// A compressed file of this many bytes is worth a thread.
const UNPACKED_AHEAD: u64 = 32 << 10;

/// Reads every document of every input, then gives the notes and warnings, each once for the whole load.
///
/// Faults of the inputs go to the consumer; only an error of the consumer's own is returned.
/// `bytes_read` counts the bytes taken from the inputs, before any decompression.
pub(crate) fn read_inputs<'i>(
    inputs: impl IntoIterator<Item = Input<'i>>,
    options: &ReadOptions,
    bytes_read: &AtomicU64,
    consumer: &mut impl Consumer,
) -> io::Result<()> {
    let (load, selection) = match Load::new(options).and_then(|load| Ok((load, Selection::new(options)?))) {
        Ok(both) => both,
        Err(error) => {
            let _ = consumer.failed(error);
            return Ok(());
        }
    };
    let mut walk = Walk {
        load: &load,
        selection: &selection,
        bytes_read,
        consumer,
        found: 0,
        skipped: Skipped::default(),
        skipped_in_input: Files::default(),
        chosen_from_store: Files::default(),
        is_archive: false,
        bytes_opened: 0,
        #[cfg(feature = "compression")]
        bytes_copied: 0,
        #[cfg(feature = "compression")]
        archive_depth: 0,
    };
    let outcome = inputs.into_iter().try_for_each(|input| walk.input(input)).and_then(|()| walk.finish());
    if outcome.is_err() {
        // A consumer that has had enough still needs to know what it was not given.
        walk.skipped.notes().for_each(|note| walk.consumer.note(note));
    }
    load.into_warnings().into_iter().for_each(|warning| consumer.warn(warning));
    if let Err(Halt::Consumer(error)) = outcome { Err(error) } else { Ok(()) }
}

/// Why a walk ends early.
pub(super) enum Halt {
    /// The consumer would not go on after a fault.
    Asked,
    Consumer(io::Error),
}

pub(super) struct Walk<'a, C> {
    pub load: &'a Load<'a>,
    pub selection: &'a Selection,
    pub bytes_read: &'a AtomicU64,
    consumer: &'a mut C,
    /// How many files have been read, or have failed.
    pub found: u64,
    skipped: Skipped,
    skipped_in_input: Files,
    /// The store's own files, where they would otherwise have been read.
    chosen_from_store: Files,
    /// Whether the file on disk that is being read has proved to be an archive.
    is_archive: bool,
    /// The size of the files that have been opened. An archive's is known before it is read.
    pub bytes_opened: u64,
    /// The size of inner archives and hard links.
    #[cfg(feature = "compression")]
    pub bytes_copied: u64,
    /// How many archives are open.
    #[cfg(feature = "compression")]
    pub archive_depth: usize,
}

impl<'a, C: Consumer> Walk<'a, C> {
    fn input(&mut self, input: Input<'_>) -> Result<(), Halt> {
        let names = input.names();
        let (count, before) = (self.bytes_read, (self.found, self.chosen_from_store.count));
        self.skipped_in_input = Files::default();
        let container = match input.origin {
            Origin::Path(path) if path.is_dir() => self.folder(&path, &names).map(|()| "folder")?,
            Origin::Path(path) => self.file(&path, &names).map(|()| "archive")?,
            Origin::Reader(_, inner) => {
                self.stream(&names, Box::new(Counted { inner, count }), None).map(|()| "archive")?
            }
            Origin::Text(_, text) => {
                let reader = Box::new(Counted { inner: text.as_bytes(), count });
                return self.documents(&names, reader, None, Some(Charset::Utf8));
            }
        };
        if (self.found, self.chosen_from_store.count) == before {
            let has_globs = self.load.options.has_globs();
            return self
                .fail(&names, nothing_chosen(&names.source, container, &self.skipped_in_input, has_globs));
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Halt> {
        if self.found == 0 && self.chosen_from_store.count > 0 {
            let cause = "nothing is left to load, because the store cannot be its own input";
            let error = XmlError::of(&self.chosen_from_store.names(), cause);
            proceed(self.consumer.failed(error.hint("name the XML files to load into it")))?;
        }
        self.skipped.notes().chain(self.selection.notes()).for_each(|note| self.consumer.note(note));
        Ok(())
    }

    fn folder(&mut self, path: &Path, folder: &Names) -> Result<(), Halt> {
        let (selection, options) = (self.selection, self.load.options);
        let members = Listing::of(path, selection.enters_hidden_folders()).map(|(path, inside, entry)| {
            let reason_to_skip = match entry {
                Entry::UnreadableFolder(_) if inside.is_empty() => None,
                Entry::UnreadableFolder(_) => {
                    let is_excluded =
                        [&inside, &format!("{inside}/")].iter().any(|path| selection.excludes(path));
                    is_excluded.then_some(Reason::Excluded)
                }
                _ => selection.reason_to_skip(&inside, false),
            };
            Member { path, names: folder.member(&inside), entry, reason_to_skip, recording: None }
        });
        thread::scope(|scope| {
            ParseAhead::new(members, scope, options).try_for_each(|Group { members, mut tape }| {
                members.into_iter().try_for_each(|member| self.folder_member(member, &mut tape, folder))
            })
        })
    }

    fn folder_member(&mut self, member: Member, tape: &mut Tape, folder: &Names) -> Result<(), Halt> {
        let Member { path, names, entry, reason_to_skip, recording } = member;
        match (entry, reason_to_skip) {
            (_, Some(_)) if self.load.options.store_files.contains(&path) => self.skip(&names, Reason::Store),
            (_, Some(reason)) => self.skip(&names, reason),
            (Entry::File(size), None) => {
                let Some((start, end)) = recording else { return self.file(&path, &names) };
                (self.found, self.bytes_opened) = (self.found + 1, self.bytes_opened + size);
                self.bytes_read.fetch_add(size, Ordering::Relaxed);
                tape.replay(start, end, self.consumer).map_err(Halt::Consumer)?;
            }
            (Entry::HiddenFolder, None) => self.skip(&names, Reason::Hidden),
            (Entry::Special, None) => self.skip(&names, Reason::Special),
            (Entry::Missing(error) | Entry::UnreadableFolder(error), None) => {
                let names = if names.inside.as_deref() == Some("") { folder } else { &names };
                self.fail(names, unreadable(&names.source, &error))?;
            }
        }
        Ok(())
    }

    /// Whether to read a file inside the input. `is_nested` tells that it is in an archive inside the input.
    #[cfg(feature = "compression")]
    pub fn choose(&mut self, names: &Names, is_nested: bool) -> bool {
        let reason = names.inside.as_ref().and_then(|path| self.selection.reason_to_skip(path, is_nested));
        reason.inspect(|&reason| self.skip(names, reason)).is_none()
    }

    fn skip(&mut self, names: &Names, reason: Reason) {
        self.skipped.add(reason, &names.source);
        self.skipped_in_input.add(names.inside.as_ref().unwrap_or(&names.source));
        self.consumer.skipped(&names.full);
    }

    fn file(&mut self, path: &Path, names: &Names) -> Result<(), Halt> {
        if self.load.options.store_files.contains(path) {
            self.chosen_from_store.add(&names.source);
            self.skip(names, Reason::Store);
            return Ok(());
        }
        let options = self.load.options;
        let stamped =
            options.known_files.as_ref().and_then(|known| Some((known, Stamp::take(path, &names.full)?)));
        let Some((known, stamp)) = stamped else { return self.read_file(path, names) };
        if let Some(stamp) = stamp.among(known, || options.globs()) {
            self.found += 1;
            self.bytes_read.fetch_add(stamp.size.unsigned_abs(), Ordering::Relaxed);
            return self.consumer.unchanged(stamp).map_err(Halt::Consumer);
        }
        self.consumer.start_file();
        self.is_archive = false;
        self.read_file(path, names)?;
        self.consumer.end_file(Stamp { globs: self.is_archive.then(|| options.globs()), ..stamp });
        Ok(())
    }

    fn read_file(&mut self, path: &Path, names: &Names) -> Result<(), Halt> {
        let inner = match super::open(path, self.load.options) {
            Ok(file) => file,
            Err(error) => return self.fail(names, error),
        };
        // A pipe lies in no folder of the user's, and cannot be opened again.
        let on_disk = inner.metadata().ok().filter(|file| file.is_file());
        self.bytes_opened += on_disk.as_ref().map_or(0, |file| file.len());
        let (mut reader, path) = (Counted { inner, count: self.bytes_read }, on_disk.as_ref().map(|_| path));
        if self.load.options.spare_threads == 0 || on_disk.is_none_or(|file| file.len() < UNPACKED_AHEAD) {
            return self.stream(names, Box::new(reader), path);
        }
        let head = match read_head(&mut reader) {
            Ok(head) => head,
            Err(error) => return self.fail(names, unreadable(&names.source, &error)),
        };
        let (format, reader) = (Format::of(&head), io::Cursor::new(head).chain(reader));
        let Format::Compressed(_) = format else { return self.stream(names, Box::new(reader), path) };
        thread::scope(|scope| self.unpacked(names, unpack_ahead(scope, reader, self.on_blank(names)), path))
    }

    fn stream(&mut self, names: &Names, reader: Box<dyn Read + '_>, path: Option<&Path>) -> Result<(), Halt> {
        self.unpacked(names, self.unpack(names, reader), path)
    }

    fn unpacked(
        &mut self,
        names: &Names,
        unpacked: io::Result<Unpacked<'_>>,
        path: Option<&Path>,
    ) -> Result<(), Halt> {
        match unpacked {
            Ok(unpacked) if unpacked.format == Format::Plain => {
                self.documents(names, unpacked.reader, path.map(Folder::of_file).as_ref(), None)
            }
            #[cfg(feature = "compression")]
            Ok(unpacked) => {
                self.is_archive = true;
                self.archive(names, unpacked, path)
            }
            #[cfg(not(feature = "compression"))]
            Ok(_) => self.fail(names, unreadable(&names.source, &super::format::needs_feature())),
            Err(error) => self.fail(names, unreadable(&names.source, &error)),
        }
    }

    pub fn unpack<'r>(&self, names: &'r Names, reader: Box<dyn Read + 'r>) -> io::Result<Unpacked<'r>>
    where
        'a: 'r,
    {
        unpack(reader, self.on_blank(names))
    }

    fn on_blank<'r>(&self, names: &'r Names) -> OnBlank<'r>
    where
        'a: 'r,
    {
        let (load, file) = (self.load, self.load.next_file());
        Rc::new(move || {
            let fault = || XmlError::of(&names.source, "blank bytes follow the compressed data");
            load.slip_in(file, Slip::BlankAfterStream, "they are ignored", fault).map_err(io::Error::other)
        })
    }

    /// Reads a plain file. `charset` is set when its encoding is known for certain.
    pub fn documents(
        &mut self,
        names: &Names,
        reader: Box<dyn Read + '_>,
        folder: Option<&Folder<'_>>,
        charset: Option<Charset>,
    ) -> Result<(), Halt> {
        self.found += 1;
        let cx = self.load.file(folder);
        let mut window =
            Window::file(&cx, &names.source, reader, Role::Documents(charset.or(self.load.charset)));
        let flow = read_documents(&cx, &mut window, names.document(), names.inside.as_deref(), self.consumer);
        proceed(flow.map_err(Halt::Consumer)?)
    }

    pub fn fail(&mut self, names: &Names, error: XmlError) -> Result<(), Halt> {
        self.found += 1;
        proceed(self.consumer.failed(error.in_member(names.inside.as_deref())))
    }
}

fn proceed(flow: ControlFlow<()>) -> Result<(), Halt> {
    if flow.is_break() { Err(Halt::Asked) } else { Ok(()) }
}

/// Counts the bytes that are read through it.
pub(super) struct Counted<'a, R> {
    pub inner: R,
    pub count: &'a AtomicU64,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read(buffer)?;
        self.count.fetch_add(len as u64, Ordering::Relaxed);
        Ok(len)
    }
}

impl<R: Seek> Seek for Counted<'_, R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.inner.seek(to)
    }
}
