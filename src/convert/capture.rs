//! The text and the markup of the mixed elements that are open.

use std::collections::BTreeMap;
use std::io;

use crate::xml::{Sink, Writer};
use crate::xpath::strings::is_blank;

#[derive(Default)]
pub(super) struct Captures {
    /// Outermost first.
    whole: Vec<Whole>,
    /// Finished ones, whose buffers are used again.
    spare: Vec<Whole>,
    /// For elements that keep only their own text: the depth and that text.
    own: Vec<(u32, String)>,
    /// The declarations on the open elements and above them, each with its element's depth.
    declarations: Vec<(u32, String, String)>,
    /// The innermost capture's element has started, and is still to declare what is in scope.
    is_undeclared: bool,
}

struct Whole {
    text: String,
    markup: Writer<Vec<u8>>,
}

impl Captures {
    /// To be called before the element's start is [written](Self::write).
    pub(super) fn start_whole(&mut self) -> io::Result<()> {
        self.declare_scope()?;
        let mut capture = self
            .spare
            .pop()
            .unwrap_or_else(|| Whole { text: String::new(), markup: Writer::new(Vec::new()) });
        capture.text.clear();
        capture.markup.restart().clear();
        self.whole.push(capture);
        Ok(())
    }

    /// To be called after that.
    pub(super) fn await_declarations(&mut self) {
        self.is_undeclared = true;
    }

    /// The text and the markup, once the element's end has been written.
    pub(super) fn finish_whole(&mut self) -> io::Result<[&str; 2]> {
        self.spare.extend(self.whole.pop());
        let Some(Whole { text, markup }) = self.spare.last_mut() else { return Ok([""; 2]) };
        Ok([text, str::from_utf8(markup.restart()).map_err(io::Error::other)?])
    }

    pub(super) fn start_own(&mut self, depth: u32) {
        self.own.push((depth, String::new()));
    }

    pub(super) fn finish_own(&mut self) -> String {
        self.own.pop().unwrap_or_default().1
    }

    /// Sends an event to each writer of markup.
    #[inline]
    pub(super) fn write(&mut self, event: impl Fn(&mut Writer<Vec<u8>>) -> io::Result<()>) -> io::Result<()> {
        if self.whole.is_empty() {
            return Ok(());
        }
        self.declare_scope()?;
        self.whole.iter_mut().try_for_each(|capture| event(&mut capture.markup))
    }

    /// `depth` is that of its parent.
    #[inline]
    pub(super) fn text(&mut self, depth: u32, text: &str) -> io::Result<()> {
        if let Some((_, own)) =
            self.own.last_mut().filter(|own| own.0 == depth && !text.chars().all(is_blank))
        {
            own.extend([if own.is_empty() { "" } else { " " }, text]);
        }
        self.whole.iter_mut().for_each(|capture| capture.text.push_str(text));
        self.write(|markup| markup.text(text))
    }

    pub(super) fn namespace(&mut self, depth: u32, prefix: &str, uri: &str) -> io::Result<()> {
        self.declarations.push((depth, prefix.to_owned(), uri.to_owned()));
        let outer = self.whole.len() - usize::from(self.is_undeclared);
        self.whole[..outer].iter_mut().try_for_each(|capture| capture.markup.namespace(prefix, uri))
    }

    /// Forgets the declarations at this depth and below it.
    #[inline]
    pub(super) fn leave_scope(&mut self, depth: u32) {
        while self.declarations.pop_if(|declared| declared.0 >= depth).is_some() {}
    }

    /// The markup must be able to stand alone, as a query's does.
    fn declare_scope(&mut self) -> io::Result<()> {
        let Some(capture) = self.whole.last_mut().filter(|_| self.is_undeclared) else { return Ok(()) };
        self.is_undeclared = false;
        let in_scope: BTreeMap<_, _> =
            self.declarations.iter().map(|(_, prefix, uri)| (prefix, uri)).collect();
        let mut bound = in_scope.into_iter().filter(|(prefix, uri)| !uri.is_empty() && *prefix != "xml");
        bound.try_for_each(|(prefix, uri)| capture.markup.namespace(prefix, uri))
    }
}
