//! External DTDs and entities: opening their files, and parsing each DTD once for a whole load.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Dtd;
use super::scanner::{DtdFile, Scanner};
use super::subset::Subset;
use crate::wording::EXTERNAL_ENTITIES;
use crate::xml::context::Context;
use crate::xml::decode::{Role, Window};
use crate::xml::error::{Site, XmlError, brief};
use crate::xml::parse::read_text_declaration;
use crate::xml::source::{Folder, OpenFile};

/// The cache starts afresh when it holds this many DTDs.
const CACHED_DTDS: usize = 64;

type Parsed = Result<Rc<Dtd>, XmlError>;

/// The file that a DOCTYPE or an entity declaration names.
pub(in crate::xml) struct ExternalId {
    pub system: String,
    /// The file that `system` is relative to, if that is not the document.
    pub declared_in: Option<PathBuf>,
}

impl ExternalId {
    /// Fails with the reason why the file is out of reach.
    pub(super) fn open(&self, cx: &Context<'_>, folder: Option<&Folder<'_>>) -> Result<OpenFile, String> {
        let opened = match folder {
            Some(folder) => folder.open(&self.system, self.declared_in.as_deref(), &cx.options.store_files),
            None => Err("cannot be looked up, as the document is in no folder".into()),
        };
        opened.map_err(|why| format!("\"{}\" {why}", brief(&self.system)))
    }

    /// Opens the entity that `reference`, at `site`, stands for, if the user allows that.
    pub fn open_entity(
        &self,
        cx: &Context<'_>,
        folder: Option<&Folder<'_>>,
        reference: &str,
        site: Site<'_>,
    ) -> Result<OpenFile, XmlError> {
        if !cx.options.external_entities {
            return Err(site
                .error(format!(
                    "{reference} is an external entity, which would read \"{}\"",
                    brief(&self.system)
                ))
                .hint(format!("if you trust the document, use {EXTERNAL_ENTITIES}")));
        }
        self.open(cx, folder).map_err(|why| {
            site.error(format!("cannot read the external entity {reference}: {why}"))
                .hint("external entities are read only from files in or under the document's folder")
        })
    }
}

pub(super) fn read_file(
    cx: &Context<'_>,
    file: OpenFile,
    is_repeated: bool,
) -> Result<Rc<DtdFile>, XmlError> {
    let mut window = Window::file(cx, &file.name, file.reader, Role::External { is_repeated });
    read_text_declaration(&mut window, cx.options.strict)?;
    while window.fill_literal()? {}
    let (text, start) = (window.rest().into(), window.position());
    Ok(Rc::new(DtdFile { name: file.name.clone(), path: file.path, text, start }))
}

/// The external DTDs of a load, by the folder that bounds them and their own name.
#[derive(Default)]
pub(in crate::xml) struct DtdCache(RefCell<FxHashMap<(PathBuf, String), Parsed>>);

/// An external subset to be read after the subset `internal`.
pub(super) struct ExternalSubset<'a> {
    pub cx: &'a Context<'a>,
    pub internal: &'a Dtd,
    pub site: Site<'a>,
}

impl ExternalSubset<'_> {
    /// The entities of the DTD that the DOCTYPE names. One that is out of reach has none, and a gap.
    pub fn named_by(&self, id: &ExternalId) -> Parsed {
        match id.open(self.cx, self.cx.folder) {
            Ok(file) => self.read(self.cx.folder, file, false),
            Err(why) => Ok(Rc::new(Dtd { gap: Some(format!("the DTD {why}")), ..Dtd::default() })),
        }
    }

    /// All of a DTD that the user has given.
    pub fn given(&self, path: &Path) -> Parsed {
        let folder = Folder::of_file(path);
        let reader = Box::new(crate::xml::source::open(path, self.cx.options)?);
        let name = path.display().to_string();
        self.read(
            Some(&folder),
            OpenFile { name, path: folder.path().join(path.file_name().unwrap_or_default()), reader },
            true,
        )
    }

    fn read(&self, folder: Option<&Folder<'_>>, file: OpenFile, in_full: bool) -> Parsed {
        // The internal subset's entities can change what the file declares.
        let expands_defaults = in_full || self.cx.options.strict;
        if !self.internal.parameter.is_empty() || (expands_defaults && !self.internal.general.is_empty()) {
            return self.parse(folder, file, in_full);
        }
        let key = (folder.map(|folder| folder.path().to_owned()).unwrap_or_default(), file.name.clone());
        let mut cache = self.cx.load.dtds.0.borrow_mut();
        if cache.len() >= CACHED_DTDS {
            cache.clear();
        }
        cache.entry(key).or_insert_with(|| self.parse(folder, file, in_full)).clone()
    }

    fn parse(&self, folder: Option<&Folder<'_>>, file: OpenFile, in_full: bool) -> Parsed {
        let mut subset = Subset::new(self.cx, Scanner::of_file(read_file(self.cx, file, false)?, self.site));
        subset.earlier = Some(self.internal);
        subset.folder = folder;
        subset.in_full = in_full;
        subset.tolerant = self.cx.options.recover;
        subset.read().map_err(XmlError::in_dtd)?;
        Ok(Rc::new(subset.dtd))
    }
}
