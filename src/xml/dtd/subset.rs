//! A run of declarations, with the parameter entities and conditional sections that shape it.

use std::path::PathBuf;

use rustc_hash::FxHashSet;

use super::external::read_file;
use super::scanner::Scanner;
use super::{Dtd, Entity, Replacement, predefined};
use crate::xml::chars::is_name_start;
use crate::xml::context::Context;
use crate::xml::error::{Locate, Site, XmlError, brief};
use crate::xml::limits::REOPENING_COST;
use crate::xml::parse::markup;
use crate::xml::parse::reference::Entities;
use crate::xml::source::Folder;

/// After this many faults a subset is given up, which bounds the time spent on finding the way back in.
const MAX_REPAIRS: usize = 1000;

/// Reads one subset into `dtd`.
pub(super) struct Subset<'a> {
    pub cx: &'a Context<'a>,
    pub scanner: Scanner<'a>,
    pub dtd: Dtd,
    /// The internal subset, whose declarations come first, while the external one is read.
    pub earlier: Option<&'a Dtd>,
    /// Where further files may come from.
    pub folder: Option<&'a Folder<'a>>,
    /// Whether attribute declarations count, or only entities.
    pub in_full: bool,
    /// Whether a broken declaration is skipped as a repair.
    pub tolerant: bool,
    /// The files that parameter entities have brought in.
    pub files: FxHashSet<PathBuf>,
    /// How many entities were open when the current declaration began. It cannot close those.
    floor: usize,
}

impl<'a> Subset<'a> {
    pub fn new(cx: &'a Context<'a>, scanner: Scanner<'a>) -> Self {
        Self {
            cx,
            scanner,
            dtd: Dtd::default(),
            earlier: None,
            folder: cx.folder,
            in_full: true,
            tolerant: false,
            files: FxHashSet::default(),
            floor: 0,
        }
    }

    /// `(markupdecl | conditionalSect | DeclSep)*`, up to the end of the file or the internal subset's `]`.
    pub fn read(&mut self) -> Result<(), XmlError> {
        // For each open INCLUDE section, how many entities were open at its start.
        let mut sections = Vec::new();
        for _ in 0..MAX_REPAIRS {
            let mut start = 0;
            let Err(error) = self.read_to_fault(&mut sections, &mut start) else { return Ok(()) };
            if !self.tolerant {
                // What follows a module that is out of reach cannot be expected to make sense.
                return if self.dtd.gap.is_some() { Ok(()) } else { Err(error) };
            }
            self.dtd.gap.get_or_insert_with(|| format!("the DTD is broken ({})", error.headline()));
            self.cx.repair(|| error)?;
            self.scanner.unwind(self.floor);
            self.scanner.seek(start);
            let rest = self.scanner.rest();
            let next = rest.match_indices("<!").map(|(at, _)| at).find(|&at| at > 0);
            self.scanner.advance(next.unwrap_or(rest.len()));
        }
        Ok(())
    }

    /// Keeps `start` at the offset of the declaration being read.
    fn read_to_fault(&mut self, sections: &mut Vec<usize>, start: &mut usize) -> Result<(), XmlError> {
        loop {
            self.scanner.eat_space();
            (self.floor, *start) = (self.scanner.depth(), self.scanner.offset());
            let (rest, site) = (self.scanner.rest(), self.scanner.here());
            let in_section = sections.last() == Some(&self.floor);
            if rest.is_empty() && in_section {
                sections.retain(|&depth| depth < self.floor);
                return Err(self.scanner.expected("`]]>`"));
            } else if rest.is_empty() && self.floor > 0 {
                self.scanner.unwind(self.floor - 1);
            } else if rest.is_empty() || (rest.starts_with(']') && self.floor == 0 && !self.is_external()) {
                return Ok(());
            } else if rest.starts_with('%') {
                self.enter_parameter_entity(true)?;
            } else if rest.starts_with("<!--") {
                self.scanner.advance(markup::comment(rest, site)?.1);
            } else if rest.starts_with("<?") {
                self.scanner.advance(markup::instruction(rest, site)?.2);
            } else if rest.starts_with("<![") {
                if self.conditional_section()? {
                    sections.push(self.floor);
                }
            } else if in_section && self.scanner.eat("]]>") {
                sections.pop();
            } else {
                self.declaration()?;
            }
        }
    }

    pub fn is_external(&self) -> bool {
        self.scanner.file().is_some()
    }

    /// `'<![' S? ('INCLUDE' | 'IGNORE') S? '['`. Skips an ignored section, and is true for an included one.
    fn conditional_section(&mut self) -> Result<bool, XmlError> {
        if !self.is_external() {
            return Err(self.scanner.here().error("`<![` is not allowed in the internal subset of a DTD"));
        }
        self.scanner.advance(3);
        self.space()?;
        let included = self.scanner.eat("INCLUDE");
        if !included && !self.scanner.eat("IGNORE") {
            return Err(self.scanner.expected("INCLUDE or IGNORE"));
        }
        self.space()?;
        self.scanner.expect("[")?;
        let mut open = usize::from(!included);
        while open > 0 {
            let rest = self.scanner.rest();
            self.scanner.advance(rest.find(['<', ']']).unwrap_or(rest.len()));
            if self.scanner.eat("<![") {
                open += 1;
            } else if self.scanner.eat("]]>") {
                open -= 1;
            } else if !self.scanner.rest().is_empty() {
                self.scanner.advance(1);
            } else if !self.space()? {
                return Err(self.scanner.expected("`]]>`"));
            }
        }
        Ok(included)
    }

    /// Skips white space inside a declaration. The edges of a parameter entity count as space.
    pub fn space(&mut self) -> Result<bool, XmlError> {
        let mut found = self.scanner.eat_space();
        loop {
            let rest = self.scanner.rest();
            if rest.is_empty() && self.scanner.depth() > self.floor {
                self.scanner.unwind(self.scanner.depth() - 1);
            } else if rest.strip_prefix('%').is_some_and(|name| name.starts_with(is_name_start)) {
                self.enter_parameter_entity(false)?;
            } else {
                return Ok(found);
            }
            self.scanner.eat_space();
            found = true;
        }
    }

    pub fn required_space(&mut self) -> Result<(), XmlError> {
        if self.space()? { Ok(()) } else { Err(self.scanner.expected("a space")) }
    }

    /// `PEReference ::= '%' Name ';'`. Goes on in the entity's text.
    pub fn enter_parameter_entity(&mut self, between_declarations: bool) -> Result<(), XmlError> {
        let start = self.scanner.offset();
        self.scanner.advance(1);
        let name = self.scanner.ncname("a parameter entity's name after `%`")?;
        self.scanner.expect(";")?;
        let (reference, site) = (|| format!("%{};", brief(&name)), self.scanner.site(start));
        if !between_declarations && !self.is_external() {
            let cause = format!("{} cannot be used inside a declaration of the internal subset", reference());
            return Err(site.error(cause));
        }
        let earlier = self.earlier.and_then(|dtd| dtd.parameter.get(&*name));
        let id = match earlier.or_else(|| self.dtd.parameter.get(&*name)) {
            Some(Entity::Internal { text, .. }) => {
                self.cx.budget.spend(text.len(), site)?;
                return self.scanner.push(&name, text.clone(), None);
            }
            Some(Entity::External(id)) => id,
            _ => return Err(site.error(format!("the parameter entity {} is not declared", reference()))),
        };
        // A module of an external DTD is a part of that DTD. Any other file could become stored text.
        let file = if between_declarations && self.is_external() {
            match id.open(self.cx, self.folder) {
                Ok(file) => file,
                Err(why) if self.in_full => {
                    return Err(site.error(format!("cannot read {}: {why}", reference())));
                }
                Err(why) => {
                    self.dtd.gap.get_or_insert(format!("a part of the DTD was not read: {why}"));
                    return Ok(());
                }
            }
        } else {
            id.open_entity(self.cx, self.folder, &reference(), site)?
        };
        let is_repeated = !self.files.insert(file.path.clone());
        if is_repeated {
            self.cx.budget.spend(REOPENING_COST, site)?;
        }
        let file = read_file(self.cx, file, is_repeated)?;
        self.scanner.push(&name, file.text.clone(), Some(file))
    }
}

/// A default value may use only the entities that are declared before it.
impl Entities for Subset<'_> {
    fn replacement(&self, name: &str, site: Site<'_>) -> Result<Replacement<'_>, XmlError> {
        if let Some(characters) = predefined(name) {
            return Ok(characters);
        }
        match self.earlier.and_then(|dtd| dtd.general.get(name)).or_else(|| self.dtd.general.get(name)) {
            Some(entity) => entity.replacement(name, site),
            None => {
                Err(site.error(format!("the entity &{}; is not declared before this default", brief(name))))
            }
        }
    }
}
