//! The columns that follow from a sound tree and its names.

use rusqlite::Connection;
use rustc_hash::{FxHashMap, FxHashSet};

use super::paths::Paths;
use super::prefixes::Prefixes;
use super::{Audit, Fault};
use crate::backend::sqlite::documents::{IdDeclarations, all_documents};
use crate::backend::sqlite::rows::{self, Columns};
use crate::model::{DocumentRange, NameId, NodeRow, PathId};
use crate::xml::{Name, is_ncname, is_reserved};
use crate::{NodeKind, Order, Result};

const NO_NAME: Fault = Fault::fatal("nodes whose nameID has no row in name", "order");
const BAD_NAME: Fault = Fault::fatal("nodes whose name XML does not allow", "order");
const REPEATED: Fault = Fault::fatal("attributes whose element has another of the same name", "order");
const WRONG_DEPTH: Fault = Fault::repairable("nodes with a wrong depth", "order", "recomputed");
const WRONG_PARENTMAX: Fault = Fault::repairable("nodes with a wrong parentmax", "order", "recomputed");
const WRONG_PATH: Fault = Fault::repairable("nodes with a wrong pathID", "order", "recomputed");
const WRONG_ID: Fault = Fault::repairable("attributes with a wrong isid", "order", "recomputed");
const WRONG_VALUE: Fault =
    Fault::repairable("values whose parent or path is not their attribute's", "order", "recomputed");
const WRONG_LEVELS: Fault =
    Fault::repairable("documents whose gdorder is not breadth-first", "docID", "recomputed");

pub(super) struct StoredName {
    uri: String,
    local: String,
    is_valid: bool,
}

/// Takes one document's rows in order.
pub(super) struct ColumnWalk<'a, 'c> {
    pub audit: &'a mut Audit<'c>,
    document: DocumentRange,
    names: &'a FxHashMap<NameId, StoredName>,
    paths: &'a mut Paths,
    ids: IdDeclarations,
    prefixes: Prefixes,
    /// The `maxorder` and the path of the document and of each open element.
    open: Vec<(Order, PathId)>,
    /// The last element: its number, its name, and whether its prefix has yet to be checked.
    element: Option<(Order, &'a StoredName, bool)>,
    element_prefix: String,
    attributes: FxHashSet<NameId>,
    /// The first and the last `gdorder` at each depth.
    levels: Vec<(i64, i64)>,
    ascends: bool,
}

pub(super) fn stored_names(connection: &Connection) -> Result<FxHashMap<NameId, StoredName>> {
    let mut statement = connection.prepare("SELECT nameID, uri, local FROM main.name")?;
    let names = statement.query_map([], |row| {
        let local: String = row.get(2)?;
        Ok((row.get(0)?, StoredName { uri: row.get(1)?, is_valid: is_ncname(&local), local }))
    })?;
    Ok(names.collect::<rusqlite::Result<_>>()?)
}

impl Audit<'_> {
    pub(super) fn columns(&mut self) -> Result<()> {
        let connection = self.connection;
        let (names, mut paths) = (stored_names(connection)?, Paths::read(connection)?);
        for &document in all_documents(connection)?.iter() {
            let mut walk = ColumnWalk::new(self, &names, &mut paths, document)?;
            rows::scan(connection, document.order, document.max, Columns::All, |row| walk.visit(row))?;
            walk.finish()?;
        }
        self.attribute_values()?;
        paths.finish(self)
    }

    pub(super) fn attribute_values(&mut self) -> Result<()> {
        let own =
            r#"(SELECT parentorder, pathID FROM main.attribute WHERE attribute."order" = value."order")"#;
        let differs = format!("kind = 2 AND (parentorder, pathID) <> {own}");
        let repair = format!("UPDATE main.value SET (parentorder, pathID) = {own}");
        self.rule(WRONG_VALUE, ("value", &differs), (), Some(&repair))
    }

    fn renumber_levels(&mut self, document: DocumentRange) -> Result<()> {
        self.note(WRONG_LEVELS, document.id.0);
        for table in ["element", "attribute"] {
            let sql = format!(
                r#"UPDATE main.{table} SET gdorder = 1 + (rank - 1) * (SELECT gap FROM main.document WHERE docID = ?1)
                   FROM (SELECT "order" AS node, row_number() OVER (ORDER BY depth, "order") AS rank FROM ({}))
                   WHERE "order" = node"#,
                crate::backend::sqlite::levels::NODES
            );
            self.repair(&sql, (document.id, document.order, document.max))?;
        }
        Ok(())
    }
}

impl<'a, 'c> ColumnWalk<'a, 'c> {
    pub(super) fn new(
        audit: &'a mut Audit<'c>,
        names: &'a FxHashMap<NameId, StoredName>,
        paths: &'a mut Paths,
        document: DocumentRange,
    ) -> Result<Self> {
        Ok(Self {
            ids: IdDeclarations::read(audit.connection, document.id)?,
            audit,
            document,
            names,
            paths,
            prefixes: Prefixes::default(),
            open: vec![(document.max, PathId::DOCUMENT)],
            element: None,
            element_prefix: String::new(),
            attributes: FxHashSet::default(),
            levels: Vec::new(),
            ascends: true,
        })
    }

    pub(super) fn finish(mut self) -> Result<()> {
        self.end_declarations()?;
        if self.ascends && self.levels.windows(2).all(|pair| pair[0].1 < pair[1].0) {
            return Ok(());
        }
        self.audit.renumber_levels(self.document)
    }

    pub(super) fn visit(&mut self, row: &NodeRow<'_>) -> Result<()> {
        if row.kind == NodeKind::Namespace {
            self.prefixes.stored(self.audit, row);
            return Ok(());
        }
        self.end_declarations()?;
        while self.open.pop_if(|(max, _)| *max < row.order).is_some() {
            self.prefixes.close();
        }
        let (parentmax, parent_path) = self.open.last().copied().unwrap_or_default();
        let name = match row.kind {
            NodeKind::Text | NodeKind::Comment => None,
            _ => self.names.get(&row.name).or_else(|| {
                self.audit.note(NO_NAME, row.order.0);
                None
            }),
        };
        if name.is_some_and(|name| !name.is_valid || is_reserved(row.kind, &name.uri, &name.local)) {
            self.audit.note(BAD_NAME, row.order.0);
        }
        if !matches!(row.kind, NodeKind::Element | NodeKind::Attribute) {
            return self.expect(WRONG_PATH, row, "pathID", row.path.0.into(), parent_path.0.into());
        }
        let depth = self.open.len() - 1;
        let path = self.paths.count(self.audit, (parent_path, row.name, row.kind))?;
        self.expect(WRONG_PATH, row, "pathID", row.path.0.into(), path.0.into())?;
        self.expect(WRONG_DEPTH, row, "depth", row.depth.into(), depth as i64)?;
        self.expect(WRONG_PARENTMAX, row, "parentmax", row.parentmax.0, parentmax.0)?;
        if depth == self.levels.len() {
            self.levels.push((row.gdorder, 0));
        }
        self.ascends &= std::mem::replace(&mut self.levels[depth].1, row.gdorder) < row.gdorder;
        if row.kind == NodeKind::Attribute {
            return name.map_or(Ok(()), |name| self.attribute(row, name));
        }
        self.open.push((row.maxorder, path));
        self.prefixes.open();
        self.element = name.map(|name| (row.order, name, true));
        row.prefix.clone_into(&mut self.element_prefix);
        if !self.attributes.is_empty() {
            self.attributes = FxHashSet::default();
        }
        Ok(())
    }

    /// An element's prefix can be judged only after its own declarations, which follow its row.
    fn end_declarations(&mut self) -> Result<()> {
        if let Some((order, name, unchecked)) = &mut self.element
            && std::mem::take(unchecked)
        {
            let node = (NodeKind::Element, *order);
            if let Some(prefix) =
                self.prefixes.mend(self.audit, node, *order, &self.element_prefix, &name.uri)?
            {
                self.element_prefix = prefix;
            }
        }
        Ok(())
    }

    fn attribute(&mut self, row: &NodeRow<'_>, name: &StoredName) -> Result<()> {
        if !self.attributes.insert(row.name) {
            self.audit.note(REPEATED, row.order.0);
        }
        let mended =
            self.prefixes.mend(self.audit, (row.kind, row.order), row.parentorder, row.prefix, &name.uri)?;
        let Some((_, element, _)) = self.element else { return Ok(()) };
        let is_id = self.ids.covers(
            Name { prefix: &self.element_prefix, local: &element.local, uri: &element.uri },
            Name { prefix: mended.as_deref().unwrap_or(row.prefix), local: &name.local, uri: &name.uri },
        );
        self.expect(WRONG_ID, row, "isid", row.is_id.into(), is_id.into())
    }

    #[inline]
    fn expect(
        &mut self,
        fault: Fault,
        row: &NodeRow<'_>,
        column: &str,
        found: i64,
        right: i64,
    ) -> Result<()> {
        if found == right {
            return Ok(());
        }
        self.audit.note(fault, row.order.0);
        let table = crate::backend::sqlite::schema::table_of(row.kind);
        self.audit.repair(
            &format!(r#"UPDATE main.{table} SET {column} = ?2 WHERE "order" = ?1"#),
            (row.order, right),
        )
    }
}
