//! Ctrl-C during a write.
//!
//! SQLite's journal keeps the store safe however the process ends. This also clears up at once, so that
//! the file is whole by itself and can be copied. The writer may be blocked on its input or deep in a
//! sort, so it is not asked to stop: the process starts itself again, which ends every thread and frees
//! every lock, and the new one rolls the journal back.

use std::env;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

use super::terminal::tell;
use crate::output::Staging;

/// Set for the new process, to the signal's number. Its arguments are the store, and whether that was new.
const INTERRUPTED: &str = "TWIGSQL_INTERRUPTED";

/// To be called before a write to `store`, or to any other output that is staged.
pub(super) fn guard(store: &Path) {
    let (store, was_new) = (store.to_owned(), !store.exists());
    // Elsewhere, to catch a hangup could defeat `nohup`.
    let hangup = cfg!(target_os = "linux").then_some(SIGHUP);
    let caught = [SIGINT, SIGTERM].into_iter().chain(hangup).filter(|&signal| !is_ignored(signal));
    let Ok(mut signals) = Signals::new(caught) else { return };
    std::thread::spawn(move || {
        if let Some(signal) = signals.forever().next() {
            if let Ok(program) = env::current_exe() {
                let mut again = Command::new(program);
                let _ = again.env(INTERRUPTED, signal.to_string()).arg(store).arg(was_new.to_string()).exec();
            }
            let _ = emulate_default_handler(signal);
        }
    });
}

/// Whether the parent had the signal ignored, as a shell does for a background job. Only Linux tells
/// this without unsafe code.
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask =
        status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}

/// To be called first. In the new process, it clears up and ends as the signal would have ended it.
pub(super) fn resume() {
    // Once SIGXFSZ is caught, a write past the limit on a file's size fails as on a full disk.
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::new(AtomicBool::new(false)));
    let signal = env::var(INTERRUPTED).ok().and_then(|signal| signal.parse().ok());
    if let (Some(signal), [_, store, was_new]) = (signal, env::args_os().collect::<Vec<_>>().as_slice()) {
        // After a failure here, whoever next opens the file rolls it back.
        let _ = crate::backend::clear_up(Path::new(store), was_new == "true");
        Staging::remove_abandoned(Path::new(store));
        tell("interrupted; what was unfinished has been undone");
        let _ = emulate_default_handler(signal);
    }
}
