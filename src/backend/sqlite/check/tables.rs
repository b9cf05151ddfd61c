//! The rules that one SQL condition can state. Rows that pass them can be read as nodes.

use super::{Audit, Fault};
use crate::backend::sqlite::documents::all_documents;
use crate::model::Tag;
use crate::{Order, Result};

const NODE_TABLES: [&str; 4] = ["element", "attribute", "value", "twigsql_namespace"];

const BAD_DOCUMENT: Fault = Fault::fatal("documents with an impossible name, range, gap or prolog", "docID");
const OVERLAP: Fault = Fault::fatal("documents whose range overlaps the one before", "docID");
const BAD_NODE: Fault = Fault::fatal("nodes with an impossible kind, nameID, prefix or value", "order");
const BAD_NAME: Fault = Fault::fatal("names that are not text, or whose nameID is out of range", "nameID");
const OUTSIDE: Fault = Fault::fatal("rows outside their document's range", "order");
const BAD_NUMBER: Fault =
    Fault::repairable("rows with something else where a number belongs", "order", "recomputed");
const BAD_PATH: Fault = Fault::repairable("impossible rows in path", "pathID", "rebuilt");
const NO_DOCUMENT: Fault = Fault::repairable("rows of a deleted document", "order", "deleted");
const WRONG_DOCUMENT: Fault = Fault::repairable("rows with a wrong docID", "order", "recomputed");
const NO_VALUE: Fault = Fault::repairable("attributes whose row in value was deleted", "order", "deleted");
const NO_ATTRIBUTE: Fault = Fault::repairable("values of a deleted attribute", "order", "deleted");
const LOST_ATTRIBUTE: Fault =
    Fault::repairable("attributes whose row in attribute was lost in a copy", "order", "restored");
const NO_ELEMENT: Fault =
    Fault::repairable("namespace declarations of a deleted element", "order", "deleted");
const STRAY_IDS: Fault = Fault::repairable("ID declarations of a deleted document", "docID", "deleted");
const STRAY_TARGET: Fault =
    Fault::repairable("values with a nameID that are no instruction", "order", "cleared");

const HAS_ATTRIBUTE_PATH: &str = "pathID IN (SELECT pathID FROM main.path WHERE kind = 2)";

const MOST: i64 = i64::MAX - 1;
const MOST_SMALL: i64 = u32::MAX as i64;
const ID_FLAG: (&str, i64) = ("isid", 1);

/// A condition that holds unless the column is an integer from `least` to `most`.
fn outside(column: &str, least: i64, most: i64) -> String {
    format!("(typeof({column}) <> 'integer' OR {column} NOT BETWEEN {least} AND {most})")
}

fn bad_name_id() -> String {
    outside("nameID", 1, Tag::MAX_NAME.into())
}

/// A condition that holds if a row has none of the same number in another table.
fn lacks(table: &str, partner: &str) -> String {
    format!(r#"NOT EXISTS (SELECT 1 FROM main.{partner} WHERE {partner}."order" = {table}."order")"#)
}

impl Audit<'_> {
    pub(super) fn types(&mut self) -> Result<()> {
        self.catalog_types()?;
        self.node_types()?;
        self.path_types()
    }

    /// The tables that nodes refer to, but for `path`.
    pub(super) fn catalog_types(&mut self) -> Result<()> {
        let bad_document = format!(
            r#"{} OR {} OR {} OR maxorder < "order" OR typeof(name) <> 'text' OR typeof(doctype) = 'blob'
               OR standalone NOT IN (0, 1)"#,
            outside(r#""order""#, 0, MOST),
            outside("maxorder", 0, MOST),
            outside("gap", 1, MOST_SMALL)
        );
        let bad_name = format!("{} OR typeof(uri) <> 'text' OR typeof(local) <> 'text'", bad_name_id());
        let bad_namespace =
            r#"typeof("order") <> 'integer' OR typeof(prefix) <> 'text' OR typeof(uri) <> 'text'"#;
        self.rule(BAD_DOCUMENT, ("document", &bad_document), (), None)?;
        self.rule(BAD_NAME, ("name", &bad_name), (), None)?;
        self.rule(BAD_NODE, ("twigsql_namespace", bad_namespace), (), None)
    }

    fn node_types(&mut self) -> Result<()> {
        let bad_named = format!("{} OR typeof(prefix) = 'blob'", bad_name_id());
        let bad_value =
            format!("kind NOT IN (2, 3, 7, 8) OR typeof(value) <> 'text' OR kind = 7 AND {}", bad_name_id());
        for (table, condition) in [("element", &bad_named), ("attribute", &bad_named), ("value", &bad_value)]
        {
            self.rule(BAD_NODE, (table, condition), (), None)?;
        }
        let (parent, path) = (("parentorder", MOST), ("pathID", MOST_SMALL));
        let shared = [parent, path, ("depth", MOST_SMALL), ("parentmax", MOST), ("gdorder", MOST)];
        self.numbers("element", &[&shared[..], &[("maxorder", MOST)]].concat())?;
        self.numbers("attribute", &[&shared[..], &[ID_FLAG]].concat())?;
        self.numbers("value", &[parent, path])
    }

    /// The one rule of `node_types` that neither the reading of a row nor a later stage enforces too.
    pub(super) fn id_flags(&mut self) -> Result<()> {
        self.numbers("attribute", &[ID_FLAG])
    }

    /// Each column is from 0 to its bound. Any such number will do here: the later stages put the right one in
    /// its place.
    fn numbers(&mut self, table: &str, columns: &[(&str, i64)]) -> Result<()> {
        let (conditions, resets): (Vec<_>, Vec<_>) = (columns.iter())
            .map(|&(column, most)| (column, outside(column, 0, most)))
            .map(|(column, bad)| (bad.clone(), format!("{column} = iif({bad}, 0, {column})")))
            .unzip();
        let repair = format!("UPDATE main.{table} SET {}", resets.join(", "));
        self.rule(BAD_NUMBER, (table, &conditions.join(" OR ")), (), Some(&repair))
    }

    pub(super) fn path_types(&mut self) -> Result<()> {
        let bad_path = format!(
            "{} OR {} OR {} OR parentID >= pathID OR kind NOT IN (1, 2)",
            outside("pathID", 1, MOST_SMALL),
            outside("parentID", 0, MOST_SMALL),
            bad_name_id()
        );
        self.purge(BAD_PATH, ("path", &bad_path), ())
    }

    /// Every row lies in its document's range, and the ranges lie apart, among the numbers used so far.
    pub(super) fn ranges(&mut self) -> Result<()> {
        let documents = all_documents(self.connection)?;
        if let Some(pair) = documents.windows(2).find(|pair| pair[1].order <= pair[0].max) {
            self.note(OVERLAP, pair[1].id.0);
            return Ok(());
        }
        let mut from = Order(i64::MIN);
        for document in documents.iter() {
            self.between_documents(from, Order(document.order.0 - 1))?;
            from = Order(document.max.0 + 1);
            for table in NODE_TABLES {
                let (condition, repair) = (
                    r#""order" BETWEEN ?2 AND ?3 AND docID <> ?1"#,
                    format!("UPDATE main.{table} SET docID = ?1"),
                );
                let parameters = (document.id, document.order, document.max);
                self.rule(WRONG_DOCUMENT, (table, condition), parameters, Some(&repair))?;
            }
        }
        self.between_documents(from, Order(i64::MAX))?;
        let next_document = documents.iter().map(|document| document.id.0.saturating_add(1)).max();
        for (key, least) in [("next_order", from.0.max(0)), ("next_document", next_document.unwrap_or(1))] {
            let sql = "SELECT 1 FROM main.twigsql_meta WHERE key = ?1 AND value >= ?2";
            if !self.connection.prepare_cached(sql)?.exists((key, least))? {
                self.describe(format!("{key} in twigsql_meta is already in use"), Some("raised"));
                self.repair("REPLACE INTO main.twigsql_meta (key, value) VALUES (?1, ?2)", (key, least))?;
            }
        }
        Ok(())
    }

    fn between_documents(&mut self, first: Order, last: Order) -> Result<()> {
        for table in NODE_TABLES.into_iter().filter(|_| first <= last) {
            let lies_here = r#""order" BETWEEN ?1 AND ?2 AND docID"#;
            let (known, unknown) = (
                format!("{lies_here} IN (SELECT docID FROM main.document)"),
                format!("{lies_here} NOT IN (SELECT docID FROM main.document)"),
            );
            self.rule(OUTSIDE, (table, &known), (first, last), None)?;
            self.purge(NO_DOCUMENT, (table, &unknown), (first, last))?;
        }
        Ok(())
    }

    /// Rows that belong with a row of another table.
    pub(super) fn partners(&mut self) -> Result<()> {
        self.purge(NO_VALUE, ("attribute", &lacks("attribute", "value")), ())?;
        let mut is_orphan = format!("kind = 2 AND {}", lacks("value", "attribute"));
        if self.is_untouched {
            self.restore_attributes(&is_orphan)?;
            is_orphan += &format!(" AND NOT {HAS_ATTRIBUTE_PATH}");
        }
        self.purge(NO_ATTRIBUTE, ("value", &is_orphan), ())?;
        let is_text = r#"(SELECT kind FROM main.value WHERE value."order" = attribute."order") <> 2"#;
        self.rule(BAD_NODE, ("attribute", is_text), (), None)?;
        self.strays()
    }

    /// Rows and columns that belong to no node.
    pub(super) fn strays(&mut self) -> Result<()> {
        self.purge(NO_ELEMENT, ("twigsql_namespace", &lacks("twigsql_namespace", "element")), ())?;
        self.purge(
            STRAY_IDS,
            ("twigsql_id_declaration", "docID NOT IN (SELECT docID FROM main.document)"),
            (),
        )?;
        let clear = "UPDATE main.value SET nameID = NULL";
        self.rule(STRAY_TARGET, ("value", "kind <> 7 AND nameID NOT NULL"), (), Some(clear))
    }

    /// Whether a trigger watches `attribute`, and no trigger has seen a change.
    pub(super) fn has_seen_no_change(&self) -> Result<bool> {
        let sql = "SELECT 1 FROM main.twigsql_meta, main.sqlite_schema
                   WHERE key = 'stale' AND value = 0 AND name = 'twigsql_stale_attribute_delete'";
        Ok(self.connection.prepare(sql)?.exists([])?)
    }

    /// The shell's `.clone` fails to copy `attribute`, because of its generated column. A value's path has
    /// the attribute's name, and the later stages compute the other columns.
    fn restore_attributes(&mut self, is_orphan: &str) -> Result<()> {
        let is_lost = format!("{is_orphan} AND {HAS_ATTRIBUTE_PATH}");
        self.rule(LOST_ATTRIBUTE, ("value", &is_lost), (), None)?;
        let restore = format!(
            r#"INSERT INTO main.attribute (docID, "order", depth, parentorder, parentmax, gdorder, pathID, nameID, isid)
               SELECT docID, "order", depth, parentorder,
                      coalesce((SELECT maxorder FROM main.element WHERE element."order" = lost.parentorder), 0),
                      0, pathID, path.nameID, 0
               FROM (SELECT * FROM main.value WHERE {is_lost}) AS lost JOIN main.path USING (pathID)"#
        );
        self.repair(&restore, ())
    }
}
