//! Opening a store as a command does: a wait for its lock is announced, and a write is undone on a signal.

use std::path::Path;
use std::sync::Once;

use super::terminal::tell;
use super::{binding, interrupt};
use crate::backend::{self, Access, Backend, Place, StoreReader};
use crate::{Input, LoadOptions, LoadReport, Result};

/// A tenth of a second.
const SILENT_PAUSES: i32 = 10;

pub(super) fn wait_and_say_so(pauses: i32) -> bool {
    static TOLD: Once = Once::new();
    if pauses == SILENT_PAUSES {
        TOLD.call_once(|| {
            tell("note: the store is locked by another process, such as a running load; waiting up to a minute");
        });
    }
    backend::wait_for_lock(pauses)
}

pub(super) fn open(place: Place<'_>, access: Access) -> Result<Box<dyn Backend>> {
    let store = place.open(access, wait_and_say_so)?;
    place.file().filter(|_| access == Access::Write).into_iter().for_each(interrupt::guard);
    Ok(store)
}

/// For the commands that write to the merge engine's data.
pub(super) fn open_with_merge_engine(store: &Path) -> Result<Box<dyn Backend>> {
    open(Place::of(store).with_merge_engine()?, Access::Write)
}

/// Lends one state of a store to `work`.
pub(super) fn read<T>(store: &Path, work: impl FnOnce(&dyn StoreReader) -> Result<T>) -> Result<T> {
    open(Place::of(store), Access::Read)?.with_reader(work)
}

pub(super) fn load(store: &Path, inputs: Vec<Input<'static>>, options: &LoadOptions) -> Result<LoadReport> {
    let place = Place::of(store);
    place.file().into_iter().for_each(interrupt::guard);
    place.load(wait_and_say_so, binding::inputs()?.unwrap_or(inputs), options).inspect(binding::send_report)
}
