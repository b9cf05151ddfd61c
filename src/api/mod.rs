//! The library's public face: [`Store`], and the [`Value`], [`Nodes`] and [`Node`] that a query gives. These
//! have the documentation, and pass the work to the backend and the engine.
//!
//! `store.query("//a")` compiles a [`Query`](crate::Query), begins a read transaction, and wraps the engine's
//! result cursor as [`Nodes`]. Each [`Node`] shares that transaction, and reads its text only when asked.

mod node;
mod results;
mod store;
mod translate;

pub use node::Node;
pub use results::{Nodes, Value};
pub use store::Store;
pub use translate::translate;
