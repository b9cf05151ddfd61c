//! What a user is told about bytes that are wrong or doubtful.

use super::charset::Charset;
use super::decoder::{Doubt, Flaw};
use super::window::Role;
use crate::wording::{ENCODING, ENCODING_NAMED, RECOVER};
use crate::xml::context::{Context, Slip};
use crate::xml::error::{Site, XmlError};

pub(super) fn describe(flaw: &Flaw, charset: Charset, role: Role, site: Site<'_>) -> XmlError {
    match flaw {
        Flaw::Forbidden(c) => site
            .error(format!("the character U+{:04X} is not allowed in XML", *c as u32))
            .hint(format!("remove it, or use {RECOVER} to replace it with U+FFFD")),
        Flaw::Undecodable(bytes) => {
            let hex: Vec<_> = bytes.iter().map(|byte| format!("0x{byte:02X}")).collect();
            let subject = match hex.len() {
                0 => "an unfinished character is".to_owned(),
                1 => format!("the byte {} is", hex[0]),
                _ => format!("the bytes {} are", hex.join(" ")),
            };
            let name_it = match role {
                Role::Documents(_) => {
                    &format!("name the file's encoding with {ENCODING} (Western text is often windows-1252)")
                }
                Role::External { .. } => {
                    "start the file with its encoding, as in <?xml encoding=\"windows-1252\"?>"
                }
            };
            site.error(format!("{subject} not valid {}", charset.name()))
                .hint(format!("{name_it}, or use {RECOVER} to replace bad bytes with U+FFFD"))
        }
    }
}

pub(super) fn report(
    cx: &Context<'_>,
    doubt: &Doubt,
    charset: Charset,
    site: Site<'_>,
) -> Result<(), XmlError> {
    let declared = charset.name();
    let option = |name| ENCODING_NAMED.with(name);
    let unless_read_as = |name| format!("they are read as declared, unless you use {}", option(name));
    let (kind, cause, outcome) = match doubt {
        Doubt::NotAscii => (
            Slip::WrongEncoding,
            "the declaration says US-ASCII, but the bytes are UTF-8".to_owned(),
            "the text is read as UTF-8".to_owned(),
        ),
        Doubt::LooksLikeUtf8 => (
            Slip::DoubtfulEncoding,
            format!("the declaration says {declared}, but the bytes look like UTF-8"),
            unless_read_as("utf-8"),
        ),
        Doubt::LooksLikeWindows(page) => (
            Slip::DoubtfulEncoding,
            format!("bytes that follow are control characters in {declared}, but printable in {page}"),
            unless_read_as(page),
        ),
        Doubt::WindowsExtension(c, encoding) => (
            Slip::WindowsExtension,
            format!("`{c}` is not in {declared}, but only in Windows' version of it"),
            format!(
                "such characters are read as on Windows, and with {} all others are too",
                option(encoding.windows_name())
            ),
        ),
    };
    cx.load.slip(kind, &outcome, || site.error(cause))
}
