//! Keeping an edited document and its DTD in agreement, so that its export reads back as it is stored.

use std::collections::BTreeMap;

use rusqlite::Connection;
use rustc_hash::{FxHashMap, FxHashSet};

use super::names::expand;
use super::{Editor, tree};
use crate::backend::sqlite::documents::IdDeclarations;
use crate::model::Entry;
use crate::xml::{AttributeRule, Name, attribute_rules};
use crate::{DocId, NodeKind, Order, Result};

pub(super) struct Dtd {
    doctype: String,
    ids: IdDeclarations,
    /// By the element's name as written. Only the rules that change what is read.
    rules: FxHashMap<String, Vec<AttributeRule>>,
    /// For each element and attribute whose default must go, whether the attribute is an ID.
    overrides: BTreeMap<(String, String), bool>,
}

impl Dtd {
    pub(super) fn read(connection: &Connection, document: DocId, doctype: Option<String>) -> Result<Self> {
        let doctype = doctype.unwrap_or_default();
        let mut rules: FxHashMap<_, Vec<_>> = FxHashMap::default();
        if subset_start(&doctype).is_some() {
            for rule in attribute_rules(&doctype)?
                .into_iter()
                .filter(|rule| rule.collapses_spaces || rule.has_default)
            {
                rules.entry(rule.element.clone()).or_default().push(rule);
            }
        }
        Ok(Self {
            doctype,
            ids: IdDeclarations::read(connection, document)?,
            rules,
            overrides: BTreeMap::new(),
        })
    }

    /// Whether it has no say in how any element is read.
    pub(super) fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    /// The first declaration of an attribute is the one that holds, so a default is cancelled by one
    /// put before it, and the rest of the DTD stays as it was. Returns whether there were any.
    pub(super) fn store_overrides(&self, connection: &Connection, document: DocId) -> Result<bool> {
        let Some(start) = subset_start(&self.doctype).filter(|_| !self.overrides.is_empty()) else {
            return Ok(false);
        };
        let declarations = self.overrides.iter().map(|((element, attribute), &is_id)| {
            format!("\n<!ATTLIST {element} {attribute} {} #IMPLIED>", if is_id { "ID" } else { "CDATA" })
        });
        let doctype = format!(
            "{}{}{}",
            &self.doctype[..start],
            declarations.collect::<String>(),
            &self.doctype[start..]
        );
        connection
            .prepare_cached("UPDATE main.document SET doctype = ?2 WHERE docID = ?1")?
            .execute((document, doctype))?;
        Ok(true)
    }
}

/// The offset after the `[` that opens the internal subset.
fn subset_start(doctype: &str) -> Option<usize> {
    let mut quote = None;
    let opens = |byte| {
        match quote {
            None if byte == b'"' || byte == b'\'' => quote = Some(byte),
            Some(open) if open == byte => quote = None,
            _ => {}
        }
        quote.is_none() && byte == b'['
    };
    Some(doctype.bytes().position(opens)? + 1)
}

impl Editor<'_> {
    /// Conforms the element of each attribute among `nodes`.
    pub(super) fn conform_owners(&mut self, nodes: &[Entry]) -> Result<()> {
        let mut owners: Vec<_> =
            nodes.iter().filter(|node| node.is(NodeKind::Attribute)).map(|node| node.parent).collect();
        owners.dedup();
        owners.into_iter().try_for_each(|element| self.conform(element))
    }

    /// Gives an element's attributes their declared types, and notes the defaults that it lacks.
    pub(super) fn conform(&mut self, element: Order) -> Result<()> {
        let connection = self.connection;
        let sql = r#"SELECT coalesce(prefix, ''), local FROM main.element JOIN main.name USING (nameID) WHERE "order" = ?1"#;
        let (prefix, local): (String, String) =
            connection.prepare_cached(sql)?.query_row([element], |row| Ok((row.get(0)?, row.get(1)?)))?;
        let name = Name { prefix: &prefix, local: &local, uri: "" };
        let mut present = FxHashMap::default();
        for attribute in tree::attributes(connection, element)? {
            let (uri, local) = expand(connection, attribute.name)?;
            let own = Name { prefix: &attribute.prefix, local: &local, uri: &uri };
            if self.document.dtd.ids.covers(name, own) != attribute.is_id {
                self.dirty.touch(attribute.order, attribute.order)?;
                let sql = r#"UPDATE main.attribute SET isid = NOT isid WHERE "order" = ?1"#;
                connection.prepare_cached(sql)?.execute([attribute.order])?;
            }
            present.insert(own.written(), attribute.order);
        }
        let Dtd { rules, overrides, ids, .. } = &mut self.document.dtd;
        let Some(rules) = rules.get(&name.written()) else { return Ok(()) };
        let sql = r#"SELECT rtrim('xmlns:' || prefix, ':') FROM main.twigsql_namespace WHERE "order" = ?1"#;
        let declared: FxHashSet<String> = connection
            .prepare_cached(sql)?
            .query_map([element], |row| row.get(0))?
            .collect::<rusqlite::Result<_>>()?;
        let mut tokenised = Vec::new();
        for rule in rules {
            match present.get(&rule.attribute) {
                Some(&attribute) => tokenised.extend(rule.collapses_spaces.then_some(attribute)),
                None if rule.has_default && !declared.contains(&rule.attribute) => {
                    let pair = (rule.element.clone(), rule.attribute.clone());
                    let is_id = ids.contains(&pair);
                    overrides.insert(pair, is_id);
                }
                None => {}
            }
        }
        for attribute in tokenised {
            let value = self.value(attribute)?;
            let collapsed = value.split(' ').filter(|token| !token.is_empty()).collect::<Vec<_>>().join(" ");
            if collapsed != value {
                self.update_value(attribute, "?2", &collapsed)?;
            }
        }
        Ok(())
    }
}
