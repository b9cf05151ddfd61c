//! Rows in the binary format of `COPY`.

use super::session::Session;
use crate::model::NodeRow;
use crate::{DocId, NodeKind, Result};

/// The signature, no flags and no extension.
const HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
const TRAILER: i16 = -1;
const NULL: i32 = -1;
/// The server takes a message whole before it works on it, so small ones let both sides work at once.
const MESSAGE_BYTES: usize = 1 << 16;

#[derive(Clone, Copy)]
pub(super) enum CopyTarget {
    Document,
    Element,
    Attribute,
    Value,
    Path,
    Name,
    Namespace,
    IdDeclaration,
}

/// In the order of [`CopyTarget`].
const TARGETS: [&str; 8] = [
    r#"document (docID, name, "order", maxorder, gap, standalone, doctype)"#,
    r#"element (docID, "order", depth, parentorder, parentmax, gdorder, pathID, nameID, prefix, maxorder)"#,
    r#"attribute (docID, "order", depth, parentorder, parentmax, gdorder, pathID, nameID, prefix, isid)"#,
    r#"value (docID, "order", parentorder, pathID, kind, nameID, value)"#,
    "path (pathID, pathexp, parentID, nameID, kind, depth, nodecount)",
    "name (nameID, uri, local)",
    r#"twigsql_namespace (docID, "order", prefix, uri)"#,
    "twigsql_id_declaration (docID, element, attribute)",
];

#[derive(Clone, Copy)]
pub(super) enum Field<'a> {
    Big(i64),
    Integer(i32),
    Text(&'a str),
    #[cfg(feature = "cli")]
    Boolean(bool),
    Null,
}

/// One table's rows that wait to be sent.
#[derive(Default)]
pub(super) struct Tuples(Vec<u8>);

impl Tuples {
    pub(super) fn bytes(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub(super) fn push(&mut self, fields: &[Field<'_>]) {
        let out = &mut self.0;
        if out.is_empty() {
            out.extend(HEADER);
        }
        out.extend((fields.len() as i16).to_be_bytes());
        let mut sized = |bytes: Option<&[u8]>| {
            // The server refuses any length from 1 GB on.
            let length = bytes.map_or(NULL, |bytes| bytes.len().try_into().unwrap_or(i32::MAX));
            out.extend(length.to_be_bytes());
            out.extend_from_slice(bytes.unwrap_or_default());
        };
        for field in fields {
            match field {
                Field::Big(number) => sized(Some(&number.to_be_bytes())),
                Field::Integer(number) => sized(Some(&number.to_be_bytes())),
                Field::Text(text) => sized(Some(text.as_bytes())),
                #[cfg(feature = "cli")]
                Field::Boolean(truth) => sized(Some(&[u8::from(*truth)])),
                Field::Null => sized(None),
            }
        }
    }
}

/// The same for each of the store's tables.
#[derive(Default)]
pub(super) struct Rows([Tuples; TARGETS.len()]);

impl Rows {
    pub(super) fn bytes(&self) -> usize {
        self.0.iter().map(Tuples::bytes).sum()
    }

    #[inline]
    pub(super) fn push(&mut self, table: CopyTarget, fields: &[Field<'_>]) {
        self.0[table as usize].push(fields);
    }

    pub(super) fn push_node(&mut self, document: DocId, row: &NodeRow<'_>) {
        use Field::{Big, Integer, Null, Text};
        let (document, order, parent) = (Big(document.0), Big(row.order.0), Big(row.parentorder.0));
        let (path, name) = (Big(row.path.0.into()), Big(row.name.0.into()));
        let structure = |last| {
            let (depth, parentmax, gdorder) = (Big(row.depth.into()), Big(row.parentmax.0), Big(row.gdorder));
            let prefix = if row.prefix.is_empty() { Null } else { Text(row.prefix) };
            [document, order, depth, parent, parentmax, gdorder, path, name, prefix, last]
        };
        match row.kind {
            NodeKind::Element => self.push(CopyTarget::Element, &structure(Big(row.maxorder.0))),
            NodeKind::Namespace => {
                self.push(CopyTarget::Namespace, &[document, order, Text(row.prefix), Text(row.value)])
            }
            kind => {
                if kind == NodeKind::Attribute {
                    self.push(CopyTarget::Attribute, &structure(Integer(row.is_id.into())));
                }
                let target = if kind == NodeKind::ProcessingInstruction { name } else { Null };
                self.push(
                    CopyTarget::Value,
                    &[document, order, parent, path, Integer(kind as i32), target, Text(row.value)],
                );
            }
        }
    }
}

impl Session<'_> {
    /// Rows can be frozen in tables that this transaction made, which spares the first readers a
    /// rewrite of every page.
    pub(super) async fn copy(&mut self, rows: Rows, freeze: bool) -> Result<()> {
        for (tuples, target) in rows.0.into_iter().zip(TARGETS) {
            self.copy_tuples(target, tuples, freeze).await?;
        }
        Ok(())
    }

    pub(super) async fn copy_tuples(
        &mut self,
        target: &str,
        Tuples(mut bytes): Tuples,
        freeze: bool,
    ) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        bytes.extend(TRAILER.to_be_bytes());
        let sql = format!("COPY {target} FROM STDIN (FORMAT binary, FREEZE {freeze})");
        let mut copy = self.connection().copy_in_raw(&sql).await?;
        for message in bytes.chunks(MESSAGE_BYTES) {
            copy.send(message).await?;
        }
        Ok(copy.finish().await.map(drop)?)
    }
}
