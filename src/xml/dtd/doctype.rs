//! One document's DOCTYPE: what it declares, and how export writes it again.

use std::cell::OnceCell;
use std::fmt::Write;
use std::rc::Rc;
use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::extent::{broken_doctype_len, doctype_len};
use super::external::{ExternalId, ExternalSubset};
use super::scanner::Scanner;
use super::subset::Subset;
use super::{AttributeList, AttributeType, Dtd, Replacement, predefined};
use crate::wording::{DTD, RECOVER};
use crate::xml::AttributeRule;
use crate::xml::context::{Context, Slip};
use crate::xml::decode::Window;
use crate::xml::error::{Site, XmlError, brief};
use crate::xml::parse::reference::Entities;

/// quick-xml has such a table too, but many of its characters are wrong: its `alpha` is a semicolon.
static HTML_ENTITIES: LazyLock<FxHashMap<&str, &str>> = LazyLock::new(|| {
    let named = |entity: &entities::Entity| {
        Some((entity.entity.strip_prefix('&')?.strip_suffix(';')?, entity.characters))
    };
    entities::ENTITIES.iter().filter_map(named).collect()
});

pub(in crate::xml) struct Doctype<'a> {
    cx: &'a Context<'a>,
    standalone: bool,
    written: Written,
    internal: Dtd,
    /// Unless the user gives it, the external subset serves only for entities, so it waits for one.
    external: OnceCell<Rc<Dtd>>,
}

/// The declaration's text, as far as it is sound.
#[derive(Default)]
struct Written {
    /// `<!DOCTYPE`, the name and any external identifier.
    head: Option<String>,
    id: Option<ExternalId>,
    /// The text between the brackets, if it can be read again without repairs or other files.
    subset: Option<String>,
    /// The whole declaration, under the same condition.
    whole: Option<String>,
}

impl<'a> Doctype<'a> {
    pub fn new(cx: &'a Context<'a>, standalone: bool) -> Self {
        Self {
            cx,
            standalone,
            written: Written::default(),
            internal: Dtd::default(),
            external: OnceCell::new(),
        }
    }

    /// Reads the declaration that `window` is at.
    pub fn read(&mut self, window: &mut Window<'_>) -> Result<(), XmlError> {
        let mut len = doctype_len(window)?;
        if let Err(error) = self.parse(&window.rest()[..len], window.here(), false) {
            if !self.cx.options.recover {
                return Err(error.in_dtd());
            }
            len = broken_doctype_len(window)?;
            let repairs = self.cx.repair_count();
            // The faults of the subset are counted one by one. Any other is the one already found.
            let _ = self.parse(&window.rest()[..len], window.here(), true);
            self.internal.gap.get_or_insert_with(|| format!("the DTD is broken ({})", error.headline()));
            if self.cx.repair_count() == repairs {
                self.cx.repair(|| error)?;
            }
            (self.written.subset, self.written.whole) = (None, None);
        }
        window.cursor += len;
        Ok(())
    }

    /// `doctypedecl ::= '<!DOCTYPE' S Name (S ExternalID)? S? ('[' intSubset ']' S?)? '>'`
    fn parse(&mut self, text: &str, site: Site<'_>, tolerant: bool) -> Result<(), XmlError> {
        let ill_formed = self.cx.ill_formed_count();
        let mut subset = Subset::new(self.cx, Scanner::of_document(text, site));
        subset.tolerant = tolerant;
        self.written = Written::default();
        let head = self.parse_head(&mut subset, text);
        if let (Err(_), true, Some(bracket)) = (&head, tolerant, text.find('[')) {
            subset.scanner.seek(bracket);
        } else {
            head?;
        }
        let mut declarations = "";
        if subset.scanner.eat("[") {
            let start = subset.scanner.offset();
            subset.read()?;
            subset.scanner.unwind(0);
            declarations = &text[start..subset.scanner.offset()];
            self.internal = std::mem::take(&mut subset.dtd);
            subset.scanner.expect("]")?;
            subset.scanner.eat_space();
        }
        subset.scanner.expect(">")?;
        if !subset.scanner.rest().is_empty() {
            return Err(subset.scanner.expected("nothing more"));
        }
        if subset.files.is_empty() && self.cx.ill_formed_count() == ill_formed {
            (self.written.subset, self.written.whole) = (Some(declarations.into()), Some(text.into()));
        }
        Ok(())
    }

    fn parse_head(&mut self, subset: &mut Subset<'_>, text: &str) -> Result<(), XmlError> {
        subset.scanner.expect("<!DOCTYPE")?;
        subset.required_space()?;
        subset.scanner.name("the root element's name")?;
        self.written.head = Some(text[..subset.scanner.offset()].into());
        if subset.scanner.eat_space() && !subset.scanner.rest().starts_with(['[', '>']) {
            self.written.id = Some(subset.external_id()?);
            self.written.head = Some(text[..subset.scanner.offset()].into());
            subset.scanner.eat_space();
        }
        Ok(())
    }

    /// Reads what is needed of the external subset before the root element, which is at `site`.
    pub fn complete(&mut self, site: Site<'_>) -> Result<(), XmlError> {
        if self.cx.options.dtd.is_some() || self.cx.options.strict {
            self.external(site)?;
        }
        if let Some(external) = self.external.get() {
            for (element, list) in &mut self.internal.attributes {
                if let Some(later) = external.attributes.get(element) {
                    list.extend(later);
                }
            }
        }
        Ok(())
    }

    fn external(&self, site: Site<'_>) -> Result<&Dtd, XmlError> {
        if let Some(dtd) = self.external.get() {
            return Ok(dtd);
        }
        let subset = ExternalSubset { cx: self.cx, internal: &self.internal, site };
        let dtd = match (&self.cx.options.dtd, &self.written.id) {
            (Some(path), _) => subset.given(path)?,
            (None, Some(id)) => subset.named_by(id)?,
            (None, None) => Rc::default(),
        };
        Ok(self.external.get_or_init(|| dtd))
    }

    #[inline(always)]
    pub fn attributes_of(&self, element: &str) -> Option<&AttributeList> {
        self.internal.attributes.get(element).or_else(|| self.external.get()?.attributes.get(element))
    }

    /// What the internal subset declares of attributes.
    pub fn attribute_rules(&self) -> Vec<AttributeRule> {
        let rules = self.internal.attributes.iter().flat_map(|(element, list)| {
            list.by_name.iter().map(|(attribute, declaration)| AttributeRule {
                element: element.clone(),
                attribute: attribute.clone(),
                collapses_spaces: declaration.kind != AttributeType::Text,
                has_default: declaration.default.is_some(),
            })
        });
        rules.collect()
    }

    /// A DOCTYPE that gives the exported document the same IDs with no other file, and those IDs.
    ///
    /// Export writes entities and defaults out, so nothing else of a DTD has to survive. Only the
    /// first call gets the internal subset as it was written.
    pub fn for_export(&mut self, root: &str) -> (Option<String>, Vec<(String, String)>) {
        let external = self.external.get().into_iter().flat_map(|dtd| &dtd.attributes);
        let lists = external.filter(|(element, _)| !self.internal.attributes.contains_key(*element));
        let mut ids: Vec<_> = (self.internal.attributes.iter().chain(lists))
            .flat_map(|(element, list)| list.by_name.iter().map(move |declared| (element, declared)))
            .filter(|(_, (_, declaration))| declaration.kind == AttributeType::Id)
            .map(|(element, (attribute, _))| (element.clone(), attribute.clone()))
            .collect();
        ids.sort_unstable();

        let (head, subset, whole) =
            (self.written.head.clone(), self.written.subset.take(), self.written.whole.take());
        let is_kept = |element: &str, attribute: &str| {
            let own = self.internal.attributes.get(element).and_then(|list| list.by_name.get(attribute));
            subset.is_some() && own.is_some_and(|declaration| !declaration.is_inherited)
        };
        let mut added = String::new();
        for (element, attribute) in ids.iter().filter(|(element, attribute)| !is_kept(element, attribute)) {
            let _ = write!(added, "\n<!ATTLIST {element} {attribute} ID #IMPLIED>");
        }
        let text = if added.is_empty() {
            whole.or_else(|| Some(head? + ">"))
        } else {
            let head = head.unwrap_or_else(|| format!("<!DOCTYPE {root}"));
            Some(format!("{head} [{}{added}\n]>", subset.unwrap_or_default().trim_ascii_end()))
        };
        (text, ids)
    }
}

impl Entities for Doctype<'_> {
    fn replacement(&self, name: &str, site: Site<'_>) -> Result<Replacement<'_>, XmlError> {
        if let Some(characters) = predefined(name) {
            return Ok(characters);
        }
        if let Some(entity) = self.internal.general.get(name) {
            return entity.replacement(name, site);
        }
        let external = self.external(site)?;
        if let Some(entity) = external.general.get(name) {
            if self.standalone {
                self.cx.load.slip(Slip::NotStandalone, "the entity is used all the same", || {
                    site.error(format!(
                        "&{}; comes from the external DTD of a standalone document",
                        brief(name)
                    ))
                })?;
            }
            return entity.replacement(name, site);
        }
        let gap = self.internal.gap.as_ref().or(external.gap.as_ref());
        let undeclared = || match gap {
            Some(why) => site.error(format!("the entity &{}; is not declared, and {why}", brief(name))),
            None => site.error(format!("the entity &{}; is not declared", brief(name))),
        };
        // A DTD that was read whole and has entities of its own is taken at its word.
        let is_complete = gap.is_none() && !(self.internal.general.is_empty() && external.general.is_empty());
        match HTML_ENTITIES.get(name) {
            Some(characters) if !is_complete || self.cx.options.recover => {
                self.cx.load.slip(Slip::HtmlEntity, "HTML's named entities are used", undeclared)?;
                Ok(Replacement::Characters(characters))
            }
            html => {
                let repair = if html.is_some() { "read it as in HTML" } else { "keep it as text" };
                self.cx.repair(|| {
                    undeclared().hint(format!(
                        "write a literal `&` as &amp;, or give {DTD} a DTD file that declares it, \
                         or use {RECOVER} to {repair}"
                    ))
                })?;
                Ok(Replacement::Unknown)
            }
        }
    }
}
