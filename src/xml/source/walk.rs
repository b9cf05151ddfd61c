//! Visiting the files of a load's inputs.

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use super::folder::Folder;
use super::format::{Format, unpack};
use super::input::{Input, Origin};
use super::listing::{Entry, Listing, spelled, without_compression_suffix};
use super::unreadable;
use crate::xml::context::{Load, counted};
use crate::xml::decode::{Charset, Role, Window};
use crate::xml::error::{Warning, XmlError};
use crate::xml::event::Consumer;
use crate::xml::options::ReadOptions;
use crate::xml::parse::read_documents;

/// Reads every document of every input, then gives the warnings, each once for the whole load.
///
/// Faults of the inputs go to the consumer; only an error of the consumer's own is returned.
/// `bytes_read` counts the bytes taken from the inputs, before any decompression.
pub(crate) fn read_inputs<'i>(
    inputs: impl IntoIterator<Item = Input<'i>>,
    options: &ReadOptions,
    bytes_read: &AtomicU64,
    consumer: &mut impl Consumer,
) -> io::Result<()> {
    let load = match Load::new(options) {
        Ok(load) => load,
        Err(error) => {
            let _ = consumer.failed(error);
            return Ok(());
        }
    };
    let mut walk = Walk { load: &load, bytes_read, consumer };
    match inputs.into_iter().try_for_each(|input| walk.input(input)) {
        Ok(()) => load.into_warnings().into_iter().for_each(|warning| consumer.warn(warning)),
        Err(Halt::Asked) => {}
        Err(Halt::Consumer(error)) => return Err(error),
    }
    Ok(())
}

/// Why a walk ends early.
pub(super) enum Halt {
    /// The consumer would not go on after a fault.
    Asked,
    Consumer(io::Error),
}

/// What a file is called.
#[derive(Clone, Copy)]
pub(super) struct Names<'a> {
    /// In messages: the way to find it.
    pub source: &'a str,
    /// In the store.
    pub document: &'a str,
}

pub(super) struct Walk<'a, C> {
    load: &'a Load<'a>,
    pub bytes_read: &'a AtomicU64,
    pub consumer: &'a mut C,
}

impl<C: Consumer> Walk<'_, C> {
    fn input(&mut self, Input { origin, name }: Input<'_>) -> Result<(), Halt> {
        let (given, count) = (name.as_deref(), self.bytes_read);
        match origin {
            Origin::Path(path) => {
                let own = own_name(&path);
                if path.is_dir() {
                    self.folder(&path, given.unwrap_or(&own))
                } else {
                    self.file(&path, given.unwrap_or(without_compression_suffix(&own)))
                }
            }
            Origin::Reader(source, inner) => {
                let names = Names { source: &source, document: given.unwrap_or(&source) };
                self.stream(names, Box::new(Counted { inner, count }), None)
            }
            Origin::Text(source, text) => {
                let names = Names { source: &source, document: given.unwrap_or(&source) };
                self.documents(
                    names,
                    Box::new(Counted { inner: text.as_bytes(), count }),
                    None,
                    Some(Charset::Utf8),
                )
            }
        }
    }

    fn folder(&mut self, folder: &Path, name: &str) -> Result<(), Halt> {
        let (mut found, mut skipped) = (false, 0);
        for (path, inside, entry) in Listing::of(folder) {
            let name = format!("{name}{inside}");
            match entry {
                Entry::Xml => self.file(&path, without_compression_suffix(&name))?,
                Entry::Unreadable(error) => self.fail(unreadable(&path.display().to_string(), &error))?,
                Entry::Other => {
                    self.consumer.skipped(&name);
                    skipped += 1;
                    continue;
                }
            }
            found = true;
        }
        if found { Ok(()) } else { self.fail(no_xml(&folder.display().to_string(), "folder", skipped)) }
    }

    fn file(&mut self, path: &Path, document: &str) -> Result<(), Halt> {
        if self.load.options.store_files.contains(path) {
            let skipped = format!("skipped {}, which is part of the store itself", path.display());
            self.consumer.warn(Warning(skipped));
            return Ok(());
        }
        let inner = match super::open(path, self.load.options) {
            Ok(file) => file,
            Err(error) => return self.fail(error),
        };
        // A pipe lies in no folder of the user's, and cannot be opened again.
        let on_disk = inner.metadata().is_ok_and(|file| file.is_file()).then_some(path);
        let names = Names { source: &spelled(path.as_os_str().as_encoded_bytes()), document };
        self.stream(names, Box::new(Counted { inner, count: self.bytes_read }), on_disk)
    }

    fn stream(
        &mut self,
        names: Names<'_>,
        reader: Box<dyn Read + '_>,
        path: Option<&Path>,
    ) -> Result<(), Halt> {
        match unpack(reader) {
            Ok(unpacked) if unpacked.format == Format::Plain => {
                self.documents(names, unpacked.reader, path.map(Folder::of_file).as_ref(), None)
            }
            #[cfg(feature = "compression")]
            Ok(unpacked) => self.archive(names, unpacked, path),
            #[cfg(not(feature = "compression"))]
            Ok(_) => self.fail(unreadable(names.source, &super::format::needs_feature())),
            Err(error) => self.fail(unreadable(names.source, &error)),
        }
    }

    /// Reads a plain file. `charset` is set when its encoding is known for certain.
    pub fn documents(
        &mut self,
        names: Names<'_>,
        reader: Box<dyn Read + '_>,
        folder: Option<&Folder<'_>>,
        charset: Option<Charset>,
    ) -> Result<(), Halt> {
        let cx = self.load.file(folder);
        let mut window =
            Window::file(&cx, names.source, reader, Role::Documents(charset.or(self.load.charset)));
        proceed(read_documents(&cx, &mut window, names.document, self.consumer).map_err(Halt::Consumer)?)
    }

    pub fn fail(&mut self, error: XmlError) -> Result<(), Halt> {
        proceed(self.consumer.failed(error))
    }
}

fn proceed(flow: ControlFlow<()>) -> Result<(), Halt> {
    if flow.is_break() { Err(Halt::Asked) } else { Ok(()) }
}

/// The last part of a path, also where that is written `.` or `..`.
fn own_name(path: &Path) -> String {
    let real = path.file_name().map_or_else(|| path.canonicalize().ok(), |name| Some(name.into()));
    spelled(real.as_deref().and_then(Path::file_name).unwrap_or_default().as_encoded_bytes())
}

pub(super) fn no_xml(source: &str, container: &str, skipped: u64) -> XmlError {
    match skipped {
        0 => XmlError::of(source, format!("this {container} is empty: it has no XML files")),
        _ => XmlError::of(
            source,
            format!("this {container} has no XML files, only {}", counted(skipped, "other file")),
        )
        .hint("files are chosen by their extension, such as .xml; any other loads when you name it directly"),
    }
}

/// Counts the bytes that are read through it.
struct Counted<'a, R> {
    inner: R,
    count: &'a AtomicU64,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read(buffer)?;
        self.count.fetch_add(len as u64, Ordering::Relaxed);
        Ok(len)
    }
}
