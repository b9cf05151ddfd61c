//! Document type declarations: entities, default attributes and attribute types.

mod declarations;
mod doctype;
mod extent;
mod external;
mod scanner;
mod subset;

pub(super) use doctype::Doctype;
pub(super) use external::{DtdCache, ExternalId};

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::error::{Site, XmlError, brief};

/// The declarations of one subset. The first declaration of a name is the one that holds.
#[derive(Default)]
struct Dtd {
    general: FxHashMap<String, Entity>,
    parameter: FxHashMap<String, Entity>,
    attributes: FxHashMap<String, AttributeList>,
    /// Why some declarations were not read, if any were not.
    gap: Option<String>,
}

enum Entity {
    Internal { text: Rc<str>, is_plain: bool },
    External(ExternalId),
    Unparsed,
}

/// What a reference to a general entity stands for.
pub(super) enum Replacement<'a> {
    /// Characters that are not parsed again, as those of `&lt;`.
    Characters(&'a str),
    /// Text to parse. Plain text is known to hold no markup.
    Internal {
        text: &'a str,
        is_plain: bool,
    },
    External(&'a ExternalId),
    /// No declaration was found, and as a repair the reference is kept as text.
    Unknown,
}

impl Entity {
    fn internal(text: String) -> Self {
        Self::Internal { is_plain: !text.contains(['<', '&']) && !text.contains("]]>"), text: text.into() }
    }

    fn replacement(&self, name: &str, site: Site<'_>) -> Result<Replacement<'_>, XmlError> {
        match self {
            Self::Internal { text, is_plain } => Ok(Replacement::Internal { text, is_plain: *is_plain }),
            Self::External(id) => Ok(Replacement::External(id)),
            Self::Unparsed => {
                Err(site.error(format!("&{}; is an unparsed entity, which has no text", brief(name))))
            }
        }
    }
}

fn predefined(name: &str) -> Option<Replacement<'static>> {
    quick_xml::escape::resolve_xml_entity(name).map(Replacement::Characters)
}

/// The attributes that are declared for one element.
#[derive(Clone, Default)]
pub(super) struct AttributeList {
    pub by_name: FxHashMap<String, AttributeDeclaration>,
    pub defaults: Vec<DefaultAttribute>,
}

#[derive(Clone, Copy)]
pub(super) struct AttributeDeclaration {
    pub kind: AttributeType,
    /// An index into the list's defaults.
    pub default: Option<usize>,
    /// Whether it was merged in from the external subset.
    is_inherited: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum AttributeType {
    /// CDATA
    Text,
    Id,
    /// Any other type. As with an ID, the value's spaces are collapsed.
    Tokens,
}

#[derive(Clone)]
pub(super) struct DefaultAttribute {
    pub name: String,
    pub value: String,
    pub is_id: bool,
}

impl AttributeList {
    fn declare(&mut self, name: &str, kind: AttributeType, default: Option<String>, is_inherited: bool) {
        if !self.by_name.contains_key(name) {
            let default = default.map(|value| {
                self.defaults.push(DefaultAttribute {
                    name: name.into(),
                    value,
                    is_id: kind == AttributeType::Id,
                });
                self.defaults.len() - 1
            });
            self.by_name.insert(name.into(), AttributeDeclaration { kind, default, is_inherited });
        }
    }

    /// Adds the declarations of a list that comes later.
    fn extend(&mut self, later: &Self) {
        for default in &later.defaults {
            self.declare(&default.name, later.by_name[&default.name].kind, Some(default.value.clone()), true);
        }
        for (name, declaration) in &later.by_name {
            self.declare(name, declaration.kind, None, true);
        }
    }
}
