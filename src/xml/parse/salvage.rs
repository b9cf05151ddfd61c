//! Telling a file that is cut off from one that is ill-formed, and keeping what it has.

use quick_xml::parser::{ElementParser, Parser};

use super::reference::{continues_reference, high_surrogate};
use crate::wording::SALVAGE;
use crate::xml::context::{Context, counted};
use crate::xml::decode::Window;
use crate::xml::error::{XmlError, brief};

/// How many open elements a warning names, from the innermost. The root is always among them.
const ELEMENTS_SHOWN: usize = 12;

/// Lets a fault pass if it is only that the file ends too soon, and the user asked to salvage it.
/// The unfinished markup is then dropped, and a warning gives the `outcome`.
#[cold]
pub(super) fn accept_cut(
    cx: &Context<'_>,
    window: &mut Window<'_>,
    fault: XmlError,
    outcome: &str,
) -> Result<(), XmlError> {
    let is_cut_here = window.has_ended() && is_unfinished(window.rest());
    if cx.options.salvage && is_cut_here {
        report_cut(cx, window, &format!("{}{outcome}", dropped(window.rest())));
        window.cursor += window.rest().len();
        Ok(())
    } else if !cx.options.salvage && (is_cut_here || window.has_lost_bytes()) {
        Err(fault.another_hint(&format!("if the file is cut off, {SALVAGE} keeps what it has")))
    } else {
        Err(fault)
    }
}

pub(super) fn report_cut(cx: &Context<'_>, window: &mut Window<'_>, outcome: &str) {
    window.forget_lost_bytes();
    cx.load.warn(&window.here().error(format!("the file is cut off here; {outcome}")));
}

/// Words for an unfinished comment or instruction. It may be one that was never closed, with much inside it.
fn dropped(rest: &str) -> String {
    let what = if rest.starts_with("<!--") { "comment" } else { "instruction" };
    match rest.as_bytes() {
        [b'<', b'!', b'-', ..] | [b'<', b'?', ..] => {
            format!("dropped an unfinished {what} of {}; ", counted(rest.lines().count() as u64, "line"))
        }
        _ => String::new(),
    }
}

/// What is done to the open elements, which are given from the root down.
pub(super) fn closing(names: &[&str]) -> String {
    let tag = |name: &&str| format!("<{}>", brief(name));
    let mut tags: Vec<_> = names.iter().rev().take(ELEMENTS_SHOWN).map(tag).collect();
    if names.len() > ELEMENTS_SHOWN {
        tags[ELEMENTS_SHOWN - 1] = format!("{} more, and {}", names.len() - ELEMENTS_SHOWN, tag(&names[0]));
    }
    format!("closed {}, which may be incomplete", tags.join(", "))
}

/// Whether `rest`, the last text of a file, is nothing or the start of one piece of markup.
fn is_unfinished(rest: &str) -> bool {
    // An XML declaration in it starts another document, which would be lost.
    let is_last = |body: &str, closer: &str| !body.contains(closer) && !body.contains("<?xml ");
    let is_open = |opener: &str, closer: &str| {
        opener.starts_with(rest) || rest.strip_prefix(opener).is_some_and(|body| is_last(body, closer))
    };
    match rest.as_bytes() {
        [] => true,
        [b'<', b'?', ..] => is_open("<?", "?>"),
        [b'<', b'!', ..] => {
            is_open("<!--", "-->") || is_open("<![CDATA[", "]]>") || is_open("<!DOCTYPE", "]>")
        }
        [b'<', tag @ ..] => !tag.contains(&b'<') && ElementParser::default().feed(tag).is_none(),
        [b'&', ..] => {
            let last = &rest[high_surrogate(rest).map_or(0, |(_, len)| len)..];
            last.is_empty()
                || last.strip_prefix('&').is_some_and(|body| body.bytes().all(continues_reference))
        }
        _ => false,
    }
}
