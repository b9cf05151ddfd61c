//! What the reading thread hands to the answering one.

use std::sync::atomic::{AtomicBool, AtomicU64};

use super::document_names::DocumentNames;
use crate::backend::memory::{Catalog, Page};
use crate::model::{DocumentRange, PathId};
use crate::{Error, LoadReport, Order};

/// A page, and all that has happened since the one before. Its fields apply in this order.
#[derive(Default)]
pub(super) struct Parcel {
    /// The start of a document in earlier parcels that has proved bad. Its numbers will be used again.
    pub discarded: Option<Order>,
    /// The elements and the document of earlier parcels that have ended, each with its `maxorder`.
    pub ends: Vec<(Order, Order)>,
    pub catalog: CatalogUpdate,
    pub documents: Vec<(DocumentRange, String)>,
    pub page: Page,
    pub failures: Vec<Error>,
    /// Set if a batch may end here.
    pub cut: Option<Cut>,
}

/// A place between two nodes where a batch may end.
///
/// Where the input pauses or fails, perhaps inside a record, a batch ends too, but only its earlier part is
/// answered. The next batch then starts where this one did.
#[derive(Clone)]
pub(super) struct Cut {
    /// The last number before it.
    pub end: Order,
    /// For such a pause, the last number that can be answered for.
    pub settled: Option<Order>,
    /// The open elements that have rows, outermost first.
    pub open: Vec<Order>,
    /// The input ends here.
    pub is_last: bool,
}

/// What the two threads tell each other between parcels.
#[derive(Default)]
pub(super) struct Signals {
    pub bytes_read: AtomicU64,
    pub is_abandoned: AtomicBool,
}

/// What is known once the reading is over.
#[derive(Default)]
pub(super) struct Census {
    pub report: LoadReport,
    pub counts: Vec<u64>,
    pub samples: Vec<(PathId, String)>,
    pub documents: DocumentNames,
    /// The paths that have nodes in the document that the query starts from, if it names one.
    pub paths_in_start: Vec<PathId>,
    pub has_id_declarations: bool,
    /// The fault that ended the reading.
    pub failure: Option<Error>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct CatalogLengths {
    pub names: usize,
    pub paths: usize,
    pub declarations: usize,
}

#[derive(Default)]
pub(super) struct CatalogUpdate {
    kept: CatalogLengths,
    added: Catalog,
}

impl CatalogLengths {
    pub(super) fn of(catalog: &Catalog) -> Self {
        Self {
            names: catalog.names.len(),
            paths: catalog.paths.len(),
            declarations: catalog.declarations.len(),
        }
    }

    pub(super) fn min(self, other: Self) -> Self {
        Self {
            names: self.names.min(other.names),
            paths: self.paths.min(other.paths),
            declarations: self.declarations.min(other.declarations),
        }
    }

    pub(super) fn truncate(self, catalog: &mut Catalog) {
        catalog.names.truncate(self.names);
        catalog.paths.truncate(self.paths);
        catalog.declarations.truncate(self.declarations);
    }
}

impl CatalogUpdate {
    pub(super) fn since(kept: CatalogLengths, catalog: &Catalog) -> Self {
        let added = Catalog {
            names: catalog.names[kept.names..].to_vec(),
            paths: catalog.paths[kept.paths..].to_vec(),
            declarations: catalog.declarations[kept.declarations..].to_vec(),
            counts: Vec::new(),
        };
        Self { kept, added }
    }

    pub(super) fn changes(&self, catalog: &Catalog) -> bool {
        self.kept != CatalogLengths::of(catalog)
            || CatalogLengths::of(&self.added) != CatalogLengths::default()
    }

    pub(super) fn apply(mut self, catalog: &mut Catalog) {
        self.kept.truncate(catalog);
        catalog.names.append(&mut self.added.names);
        catalog.paths.append(&mut self.added.paths);
        catalog.declarations.append(&mut self.added.declarations);
    }
}
