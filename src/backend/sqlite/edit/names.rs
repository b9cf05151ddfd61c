//! New names: their namespaces and their paths.

use rusqlite::Connection;

use super::fragment::NewName;
use super::validate::refusal;
use super::{Editor, tree};
use crate::backend::sqlite::documents::DECLARE_NAMESPACE;
use crate::backend::sqlite::rows::{self, Columns};
use crate::backend::sqlite::schema::table_of;
use crate::model::{Entry, NameId, PathId, Scopes};
use crate::xml::{Name, is_ncname};
use crate::{NodeKind, Order, Result};

/// A name's prefix, which may be empty, and its local part.
pub(super) fn split(name: &str) -> Result<(&str, &str)> {
    match name.split_once(':') {
        _ if name == "xmlns" || name.starts_with("xmlns:") => Err(refusal(format!(
            "{name:?} is reserved for namespace declarations; bind a prefix with -N and use it, and it is declared for you"
        ))),
        Some((prefix, local)) if is_ncname(prefix) && is_ncname(local) => Ok((prefix, local)),
        None if is_ncname(name) => Ok(("", name)),
        _ => Err(refusal(format!(
            "{name:?} is not a valid XML name, which starts with a letter or `_` and has no spaces"
        ))),
    }
}

/// A name's URI and local part.
pub(super) fn expand(connection: &Connection, name: NameId) -> Result<(String, String)> {
    let mut statement = connection.prepare_cached("SELECT uri, local FROM main.name WHERE nameID = ?1")?;
    Ok(statement.query_row([name], |row| Ok((row.get(0)?, row.get(1)?)))?)
}

impl Editor<'_> {
    pub(super) fn rename(&mut self, targets: &[Entry], name: &str) -> Result<()> {
        for target in targets {
            self.dirty.touch(target.order, target.max)?;
            if target.is(NodeKind::ProcessingInstruction) {
                let id = self.catalog.name(&(String::new(), name.to_owned()))?;
                let sql = r#"UPDATE main.value SET nameID = ?2 WHERE "order" = ?1"#;
                self.connection.prepare_cached(sql)?.execute((target.order, id))?;
            } else {
                self.rename_one(target, name)?;
            }
        }
        // Paths are updated after all the renaming, so that a node inside many targets changes its path once.
        let mut done = None;
        for target in targets {
            if Some(target.order) > done {
                self.follow_paths(target)?;
                done = Some(target.max);
            }
            if target.is(NodeKind::Element) {
                self.conform(target.order)?;
            }
        }
        self.conform_owners(targets)
    }

    fn rename_one(&mut self, node: &Entry, written: &str) -> Result<()> {
        let element = if node.is(NodeKind::Attribute) { node.parent } else { node.order };
        let name = self.resolve(written, node.kind(), element)?;
        let id = self.catalog.name(&name.expanded)?;
        if node.is(NodeKind::Attribute)
            && tree::attributes(self.connection, element)?
                .iter()
                .any(|other| other.name == id && other.order != node.order)
        {
            return Err(refusal(format!(
                "the element node {element} would have a duplicate attribute {written:?}"
            )));
        }
        self.declare(&name, element)?;
        let table = table_of(node.kind());
        let sql =
            format!(r#"UPDATE main.{table} SET nameID = ?2, prefix = nullif(?3, '') WHERE "order" = ?1"#);
        self.connection.prepare_cached(&sql)?.execute((node.order, id, &name.prefix))?;
        Ok(())
    }

    /// Moves the nodes of a subtree to the paths that their names now spell.
    fn follow_paths(&mut self, top: &Entry) -> Result<()> {
        let connection = self.connection;
        let outer = tree::parent(connection, top)?.path;
        let mut open: Vec<(Order, PathId)> = Vec::new();
        rows::scan(connection, top.order, top.max, Columns::All, |row| {
            while open.pop_if(|(max, _)| *max < row.order).is_some() {}
            let mut path = open.last().map_or(outer, |parent| parent.1);
            let tables: &[&str] = match row.kind {
                NodeKind::Namespace => return Ok(()),
                NodeKind::Element => &["element"],
                NodeKind::Attribute => &["attribute", "value"],
                _ => &["value"],
            };
            if matches!(row.kind, NodeKind::Element | NodeKind::Attribute) {
                self.catalog.count(row.path, -1);
                path = self.count_on_path((path, row.name, row.kind), row.depth)?;
                open.push((row.maxorder, path));
            }
            for table in tables.iter().filter(|_| path != row.path) {
                let sql = format!(r#"UPDATE main.{table} SET pathID = ?2 WHERE "order" = ?1"#);
                connection.prepare_cached(&sql)?.execute((row.order, path))?;
            }
            Ok(())
        })
    }

    /// The path with this parent, name and kind, which gains a node.
    pub(super) fn count_on_path(&mut self, key: (PathId, NameId, NodeKind), depth: u32) -> Result<PathId> {
        let sql = "SELECT coalesce((SELECT pathexp FROM main.path WHERE pathID = ?1), '') || ?3 || local FROM main.name WHERE nameID = ?2";
        let separator = if key.2 == NodeKind::Attribute { "/@" } else { "/" };
        let spell = || {
            Ok(self.connection.prepare_cached(sql)?.query_row((key.0, key.1, separator), |row| row.get(0))?)
        };
        self.catalog.path(key, depth, 1, spell)
    }

    /// What a name means on `element`, or on an attribute of it.
    pub(super) fn resolve(&mut self, written: &str, kind: NodeKind, element: Order) -> Result<NewName> {
        let (prefix, local) = split(written)?;
        let in_scope = self.uri_in_scope(prefix, element)?;
        let given = self.bindings.iter().find(|binding| binding.0 == prefix).map(|binding| binding.1);
        let uri = match (in_scope.as_deref(), given) {
            _ if prefix.is_empty() && kind == NodeKind::Attribute => "",
            (Some(uri), Some(other)) if uri != other => {
                return Err(refusal(format!(
                    "at the element node {element} the prefix `{prefix}` stands for {uri}, not {other}; use another prefix"
                )));
            }
            (Some(uri), _) | (None, Some(uri)) => uri,
            (None, None) if prefix.is_empty() => "",
            (None, None) => {
                return Err(refusal(format!(
                    "the prefix `{prefix}` is not declared at the element node {element}; bind it with -N {prefix}=URI"
                )));
            }
        };
        Ok(NewName::new(Name { prefix, local, uri }))
    }

    /// Declares a name's prefix on `element`, unless it is in scope there.
    pub(super) fn declare(&mut self, name: &NewName, element: Order) -> Result<()> {
        if !name.prefix.is_empty() && self.uri_in_scope(&name.prefix, element)?.is_none() {
            self.connection.prepare_cached(DECLARE_NAMESPACE)?.execute((
                element,
                &name.prefix,
                &name.expanded.0,
            ))?;
            self.document.scopes = Scopes::default();
        }
        Ok(())
    }

    fn uri_in_scope(&mut self, prefix: &str, element: Order) -> Result<Option<String>> {
        let scope = self.document.scopes.of(self.connection, element)?;
        Ok(scope.iter().find(|binding| binding.0 == prefix).map(|binding| binding.1.clone()))
    }
}
