//! What XML allows of names and text that do not come through the reader.

use super::chars::{is_space, is_xml_char, ncname_len};
use super::{Name, XML_NAMESPACE};
use crate::NodeKind;

pub(super) const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

impl Name<'_> {
    /// The name with its prefix.
    pub(crate) fn written(self) -> String {
        if self.prefix.is_empty() { self.local.to_owned() } else { format!("{}:{}", self.prefix, self.local) }
    }
}

/// Whether `text` is a name without a colon.
pub(crate) fn is_ncname(text: &str) -> bool {
    !text.is_empty() && ncname_len(text) == text.len()
}

/// Whether a node of this kind cannot have this name.
pub(crate) fn is_reserved(kind: NodeKind, uri: &str, local: &str) -> bool {
    match kind {
        NodeKind::ProcessingInstruction => !uri.is_empty() || local.eq_ignore_ascii_case("xml"),
        NodeKind::Attribute if uri.is_empty() => local == "xmlns",
        _ => uri == XMLNS_NAMESPACE,
    }
}

/// Whether an element can declare this prefix, or the default namespace for an empty one.
pub(crate) fn can_bind(prefix: &str, uri: &str) -> bool {
    (prefix.is_empty() || is_ncname(prefix) && !uri.is_empty() && !["xml", "xmlns"].contains(&prefix))
        && ![XML_NAMESPACE, XMLNS_NAMESPACE].contains(&uri)
        && uri.chars().all(is_xml_char)
}

/// Why a node of this kind cannot have this value, if it cannot.
pub(crate) fn content_fault(kind: NodeKind, value: &str) -> Option<String> {
    // With no early exit this test is vectorised. 0xEF leads U+FFFE and U+FFFF.
    let is_suspect = |byte: u8| (byte < b' ') & (byte != b'\n') & (byte != b'\t') | (byte == 0xef);
    if value.bytes().fold(false, |found, byte| found | is_suspect(byte))
        && let Some(forbidden) = value.chars().find(|&character| !is_xml_char(character))
    {
        return Some(format!("the character U+{:04X} is not allowed in XML", forbidden as u32));
    }
    let cause = match kind {
        NodeKind::Comment if value.contains("--") || value.ends_with('-') => {
            "a comment cannot hold `--`, or end in `-`"
        }
        NodeKind::ProcessingInstruction if value.contains("?>") || value.bytes().take(1).any(is_space) => {
            "a processing instruction's data cannot hold `?>`, or start with white space"
        }
        _ => return None,
    };
    Some(cause.to_owned())
}
