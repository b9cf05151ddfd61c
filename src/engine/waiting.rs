//! Waiting for another thread that is nearly done. To sleep and be woken takes a tenth of what a partition does.

use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};
use std::thread;

/// How often a thread yields before it sleeps.
pub(super) const YIELDS: usize = 2000;

/// Locks a mutex that is held only briefly, and whose content stays valid if its holder panics.
pub(crate) fn lock_soon<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    for _ in 0..YIELDS {
        match mutex.try_lock() {
            Ok(guard) => return guard,
            Err(TryLockError::WouldBlock) => thread::yield_now(),
            Err(TryLockError::Poisoned(_)) => break,
        }
    }
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
