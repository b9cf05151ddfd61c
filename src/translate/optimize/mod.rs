//! The techniques that keep a statement close to linear in the data. Each file recognises the plans
//! that its technique applies to, and builds the SQL around operands that the translator supplies.
//!
//! | File | Technique | Example |
//! |---|---|---|
//! | `hoisting.rs` | subquery hoisting | `//a[@n > count(//b)]` |
//! | `window.rs` | window decorrelation | `//a[count(preceding-sibling::a) = 5]` |
//! | `grouping.rs` | one read for several tests of a value | `//a[@k = 1 or @k = 2]` |
//! | `rewrite.rs` | rewrites of the plan that suit SQL's indexes | `//*[@a]` |
//! | `cost.rs` | the estimate of whether hoisting pays | |

pub(super) mod cost;
pub(super) mod grouping;
pub(super) mod hoisting;
pub(super) mod rewrite;
pub(super) mod window;
