//! Operations on single values whose operands are SQL already. Nothing here knows about nodes.
//!
//! XPath's values are represented like this:
//!
//! - A string is text, and never NULL.
//! - A number is an integer or a real. NULL stands for NaN, which SQLite lacks and PostgreSQL holds
//!   equal to itself.
//! - A boolean is a condition. NULL, which a comparison with NaN gives, stands for false.

pub(super) mod arithmetic;
pub(super) mod casts;
pub(super) mod cells;
pub(super) mod conditions;
pub(super) mod lookup;
pub(super) mod strings;
