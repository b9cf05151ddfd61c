//! The merge engine: runs a plan with structural joins over the packed streams of any [`NodeStorage`].
//!
//! - A *scan* describes nodes by kind, name, range and *path set*: the paths of the summary that they are on.
//! - A node-set is *lazy* while it is only a scan, and *materialised* once it is a list of entries.
//! - A *semi-join* keeps the nodes of one set that are related to some node of another.
//! - A path's *records* are the nodes that its leading steps reach on the summary alone.
//! - A *partition* is a range of numbers whose part of a path can be computed alone.
//! - The *focus* is the contexts that an expression is evaluated in, one to a row.
//!
//! Take `//a[b]/c`. [`MergeEngine::evaluate`] starts from the lazy set of document nodes.
//!
//! 1. `//a` is taken on the path summary, and gives a lazy set. Nothing is read (`eval/select.rs`).
//! 2. If there are many `a`, the rest runs for one partition after another (`eval/path.rs`, `partition/`),
//!    on several threads if the storage has workers (`eval/pipeline.rs`).
//! 3. `[b]` is the lazy set of `b` on child paths, and then a semi-join that keeps the `a` that are their
//!    parents (`eval/filter.rs`, `access/semi_join.rs`). This reads the streams of `b` and `a`.
//! 4. `/c` is a semi-join of the stream of `c` with those `a`. Were the `c` far fewer, the joins would start
//!    from them instead (`eval/join_order.rs`).
//! 5. A [`ResultCursor`] hands the nodes out, and a [`NodeReader`] reads the names and text that are asked for.

mod access;
mod cursor;
mod eval;
mod node_reader;
mod partition;
mod run;
mod stop;
mod storage;
mod trace;
mod waiting;

pub(crate) use access::StringColumn;
pub(crate) use cursor::ResultCursor;
pub(crate) use eval::{Evaluator, Focus, Groups, Pool, in_batches};
pub(crate) use node_reader::NodeReader;
pub(crate) use run::{Answer, MergeEngine};
pub use run::{Engine, RunOptions};
pub(crate) use stop::{Evaluated, Stop};
pub(crate) use storage::{Job, MAX_KEY_CHARS, NodeStorage, TakeText};
pub(crate) use trace::Trace;
pub use trace::{Explanation, Stats};
pub(crate) use waiting::lock_soon;
