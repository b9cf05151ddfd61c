//! What every layer shares.

mod kinds;

pub(crate) use kinds::Kinds;
