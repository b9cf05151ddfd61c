//! What the parts of the reader share during a load, and within one file of it.

use std::cell::{Cell, RefCell};

use super::decode::Charset;
use super::dtd::DtdCache;
use super::error::{Warning, XmlError};
use super::limits::Budget;
use super::options::ReadOptions;
use super::source::Folder;
use crate::wording::{DTD, ENCODING, STRICT};

/// How many repairs are reported with their places.
const REPAIRS_SHOWN: usize = 5;

/// A kind of harmless departure from the standard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slip {
    SpaceBeforeDeclaration,
    WrongEncoding,
    WindowsExtension,
    HtmlEntity,
    SurrogatePair,
    RepeatedMark,
    BlankAfterStream,
    SeveralDocuments,
    Records,
    NotStandalone,
    /// Well-formed, so never refused, but probably not the text that was meant.
    DoubtfulEncoding,
}

/// Something that was seen in one or more files.
#[derive(Default)]
struct Tally {
    first_places: Vec<String>,
    count: u64,
    files: u64,
    last_file: u64,
}

impl Tally {
    fn add(&mut self, file: u64) {
        self.count += 1;
        self.files += u64::from(self.count == 1 || self.last_file != file);
        self.last_file = file;
    }
}

/// The state of one load.
pub(super) struct Load<'a> {
    pub options: &'a ReadOptions,
    /// The encoding that overrides the documents' own.
    pub charset: Option<Charset>,
    pub dtds: DtdCache,
    files: Cell<u64>,
    slips: RefCell<Vec<(Slip, Tally)>>,
    repairs: RefCell<Tally>,
    /// Those that are not merged, because each tells what one file has lost.
    warnings: RefCell<Vec<Warning>>,
}

impl<'a> Load<'a> {
    pub fn new(options: &'a ReadOptions) -> Result<Self, XmlError> {
        let charset = options.encoding.as_deref().map(|label| {
            Charset::named(label).ok_or_else(|| {
                XmlError::of(ENCODING.as_str(), format!("unknown encoding `{label}`"))
                    .hint("use a name such as utf-8, utf-16, iso-8859-1, windows-1252, gbk or shift_jis")
            })
        });
        if let Some(path) = &options.dtd {
            super::source::open(path, options)
                .map_err(|error| error.hint(format!("{DTD} takes the path of a DTD file")))?;
        }
        Ok(Self {
            options,
            charset: charset.transpose()?,
            dtds: DtdCache::default(),
            files: Cell::new(0),
            slips: RefCell::default(),
            repairs: RefCell::default(),
            warnings: RefCell::default(),
        })
    }

    /// Starts on the next file, which lies in `folder`.
    pub fn file(&'a self, folder: Option<&'a Folder<'a>>) -> Context<'a> {
        self.next_file();
        Context { load: self, options: self.options, folder, budget: Budget::default() }
    }

    /// A new number, by which the slips of one file are told from another's.
    pub fn next_file(&self) -> u64 {
        self.files.set(self.files.get() + 1);
        self.files.get()
    }

    /// Lets a slip pass, unless reading is strict. `outcome` says what is done about it.
    pub fn slip(&self, kind: Slip, outcome: &str, fault: impl FnOnce() -> XmlError) -> Result<(), XmlError> {
        self.slip_in(self.files.get(), kind, outcome, fault)
    }

    /// The same, for a file other than the current one.
    pub fn slip_in(
        &self,
        file: u64,
        kind: Slip,
        outcome: &str,
        fault: impl FnOnce() -> XmlError,
    ) -> Result<(), XmlError> {
        if self.options.strict && kind != Slip::DoubtfulEncoding {
            return Err(fault().hint(format!("without {STRICT}, {outcome}")));
        }
        let mut slips = self.slips.borrow_mut();
        let index = slips.iter().position(|(seen, _)| *seen == kind).unwrap_or_else(|| {
            let first_places = vec![format!("{}; {outcome}", fault().headline())];
            slips.push((kind, Tally { first_places, ..Tally::default() }));
            slips.len() - 1
        });
        slips[index].1.add(file);
        Ok(())
    }

    /// Whether there is nothing to warn of.
    pub fn is_silent(&self) -> bool {
        self.slips.borrow().is_empty()
            && self.repairs.borrow().count == 0
            && self.warnings.borrow().is_empty()
    }

    pub fn warn(&self, loss: &XmlError) {
        self.warnings.borrow_mut().push(Warning(loss.headline()));
    }

    /// One warning for each kind of slip, and one for all repairs, however many files had them.
    pub fn into_warnings(self) -> Vec<Warning> {
        let slips = self.slips.into_inner().into_iter();
        let mut warnings: Vec<_> = slips
            .map(|(_, Tally { first_places, files, .. })| match files {
                1 => Warning(first_places.concat()),
                _ => Warning(format!(
                    "{} (likewise in {})",
                    first_places.concat(),
                    counted(files - 1, "more file")
                )),
            })
            .collect();
        let Tally { first_places, count, files, .. } = self.repairs.into_inner();
        if count > 0 {
            let (repairs, files) = (counted(count, "repair"), counted(files, "file"));
            let first = if count > first_places.len() as u64 { "; the first were" } else { "" };
            warnings
                .push(Warning(format!("made {repairs} in {files}{first}:\n  {}", first_places.join("\n  "))));
        }
        warnings.extend(self.warnings.into_inner());
        warnings
    }
}

pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The state of one file.
pub(super) struct Context<'a> {
    pub load: &'a Load<'a>,
    pub options: &'a ReadOptions,
    /// Where the file's DTD and external entities may come from. A stream has no folder.
    pub folder: Option<&'a Folder<'a>>,
    pub budget: Budget,
}

impl Context<'_> {
    /// Counts a repair if the user asked for repairs, and otherwise fails with the fault.
    pub fn repair(&self, fault: impl FnOnce() -> XmlError) -> Result<(), XmlError> {
        if !self.options.recover {
            return Err(fault());
        }
        let mut repairs = self.load.repairs.borrow_mut();
        if repairs.first_places.len() < REPAIRS_SHOWN {
            repairs.first_places.push(fault().headline());
        }
        repairs.add(self.load.files.get());
        Ok(())
    }

    pub fn repair_count(&self) -> u64 {
        self.load.repairs.borrow().count
    }

    /// How often markup has been accepted that a strict reader would refuse if it were exported as written.
    pub fn ill_formed_count(&self) -> u64 {
        let slips = self.load.slips.borrow();
        let pairs = slips.iter().find(|(kind, _)| *kind == Slip::SurrogatePair);
        self.repair_count() + pairs.map_or(0, |(_, tally)| tally.count)
    }
}
