//! An edit's description and its report.

/// A change to make at each of some nodes. [`Store::edit`](crate::Store::edit) makes it.
///
/// A new name means what it would if it were typed at its place in the document: a prefix is the one
/// in scope there, and an element without one is in the default namespace. A prefix that the query's
/// [`QueryOptions`](crate::QueryOptions) bind can be used too, and is declared where needed.
#[derive(Clone, Debug)]
pub struct Edit {
    pub(super) action: Action,
    pub(crate) dry_run: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Action {
    Insert(String, Position),
    Delete,
    Set(String),
    Rename(String),
    SetAttribute(String, String),
}

/// Where [`Edit::insert`] puts the new nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Position {
    /// Inside the selected node, before its children.
    First,
    /// Inside the selected node, after its children.
    Last,
    /// Just before the selected node.
    Before,
    /// Just after the selected node.
    After,
}

impl Edit {
    fn of(action: Action) -> Self {
        Self { action, dry_run: false }
    }

    /// Inserts a fragment: any run of elements, text, comments and processing instructions.
    pub fn insert(xml: impl Into<String>, position: Position) -> Self {
        Self::of(Action::Insert(xml.into(), position))
    }

    /// Deletes the nodes, with all that is inside them.
    pub fn delete() -> Self {
        Self::of(Action::Delete)
    }

    /// Replaces an element's children by this text, or the value of any other node. It is never read as XML.
    pub fn set(value: impl Into<String>) -> Self {
        Self::of(Action::Set(value.into()))
    }

    /// Renames elements, attributes or processing instructions.
    pub fn rename(name: impl Into<String>) -> Self {
        Self::of(Action::Rename(name.into()))
    }

    /// Adds an attribute to elements, or changes its value where they have it.
    pub fn set_attribute(name: impl Into<String>, value: impl Into<String>) -> Self {
        Self::of(Action::SetAttribute(name.into(), value.into()))
    }

    /// Only counts the nodes, and checks that their kinds and the edit's own text allow it.
    #[must_use]
    pub fn dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }
}

/// What an edit did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EditReport {
    /// How many nodes the query selected.
    pub nodes: u64,
    /// How many times a stored node got another `"order"`, to make room.
    pub renumbered: u64,
    /// Side effects that the user should hear of.
    pub notices: Vec<String>,
}
