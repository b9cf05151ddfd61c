//! Standard output while XML is being read: rows appear as they are found, with progress between them.

use std::cell::RefCell;
use std::io::{self, IsTerminal, Write};
use std::rc::Rc;
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, ProgressBar, ProgressStyle};

use super::terminal::{self, Out};
use crate::{Progress, Result};

/// A reading that is over sooner shows no progress.
const QUIET: Duration = Duration::from_millis(200);

/// Buffered standard output. Its clones share the buffer, so that the reader can flush it before it waits.
#[derive(Clone)]
pub(super) struct LiveOutput(Rc<RefCell<Screen>>);

struct Screen {
    out: Out,
    is_terminal: bool,
    /// On a terminal, the bar would overwrite a line that has not ended.
    is_inside_line: bool,
    bar: Option<ProgressBar>,
    began: Instant,
}

impl LiveOutput {
    pub(super) fn new() -> Self {
        let (out, is_terminal) = (terminal::stdout(), io::stdout().is_terminal());
        Self(Rc::new(
            Screen { out, is_terminal, is_inside_line: false, bar: None, began: Instant::now() }.into(),
        ))
    }

    /// Lets a [`Style`](terminal::Style) through, so all other text must have passed [`terminal::printable`].
    pub(super) fn styled(&mut self) -> &mut Self {
        self.0.borrow_mut().out.get_mut().guards = false;
        self
    }

    /// `size` gives the bytes to be read, and is called only if a bar is drawn.
    pub(super) fn show_progress(&self, progress: Progress, size: impl FnOnce() -> Option<u64>) -> Result<()> {
        let screen = &mut *self.0.borrow_mut();
        screen.out.flush()?;
        if screen.is_inside_line || screen.began.elapsed() < QUIET || !io::stderr().is_terminal() {
            return Ok(());
        }
        let bar = screen.bar.get_or_insert_with(|| match size() {
            Some(size) => {
                let style = ProgressStyle::with_template("{bar:30} {msg} of {total_bytes}");
                ProgressBar::new(size).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            }
            None => ProgressBar::new_spinner(),
        });
        bar.set_position(progress.bytes_read);
        bar.set_message(format!("read {}", HumanBytes(progress.bytes_read)));
        Ok(())
    }

    pub(super) fn hide_progress(&self) {
        self.0.borrow_mut().hide_progress();
    }
}

impl Screen {
    fn hide_progress(&mut self) {
        self.bar.take().inspect(ProgressBar::finish_and_clear);
    }
}

impl Write for LiveOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        let screen = &mut *self.0.borrow_mut();
        if screen.is_terminal && !bytes.is_empty() {
            screen.hide_progress();
            screen.is_inside_line = !bytes.ends_with(b"\n");
        }
        screen.out.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.borrow_mut().out.flush()
    }
}
