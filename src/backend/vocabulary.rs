//! Which names a source has, for the notes on a surprising answer. A store tells by SQL that every backend runs.

use std::collections::BTreeMap;

use super::answers::Stored;
use crate::Result;

/// Among more paths, the search for a name's parents would take longer than most queries.
pub(crate) const MOST_PATHS_SEARCHED: usize = 20_000;

/// A name that some element or attribute has.
pub(crate) struct NodeName {
    pub uri: String,
    pub local: String,
    pub is_attribute: bool,
}

pub(crate) trait Vocabulary {
    /// False if the reading stopped early, so that what is missing here may yet occur.
    fn is_complete(&self) -> bool;

    /// Those with this local name, or all, sorted by local name and URI.
    fn names(&self, local: Option<&str>) -> Result<Vec<NodeName>>;

    /// Each namespace of the nodes with this local name, with each local name that their parents have. The
    /// document node's is empty. `None` if there are too many paths to search.
    fn parents(&self, local: &str, is_attribute: bool) -> Result<Option<Vec<(String, String)>>>;

    /// The root elements' local names.
    fn roots(&self) -> Result<Vec<String>>;

    /// The namespaces of one document's elements with this local name.
    fn namespaces_in(&self, document: &str, local: &str) -> Result<Vec<String>>;

    /// The distinct (prefix, URI) pairs that a query's prefixes go by.
    fn declared_prefixes(&self) -> Result<Vec<(String, String)>>;

    /// The first prefix that the documents bind to this namespace and to no other.
    fn prefix_of(&self, uri: &str) -> Result<Option<String>> {
        let mut means_only_uri = BTreeMap::new();
        for (prefix, bound) in self.declared_prefixes()? {
            *means_only_uri.entry(prefix).or_insert(true) &= bound == uri;
        }
        Ok(means_only_uri.into_iter().find_map(|(prefix, means)| means.then_some(prefix)))
    }

    fn has_document(&self, name: &str) -> Result<bool>;

    /// Their names, in order.
    fn documents(&self) -> Result<Vec<String>>;

    /// Whether any attribute can be an ID.
    fn has_ids(&self) -> Result<bool>;
}

impl Stored<'_> {
    fn column(&self, sql: &str, parameter: Option<&str>) -> Result<Vec<String>> {
        Ok(self.0.texts(sql, parameter)?.concat())
    }

    fn has_rows(&self, sql: &str, parameter: Option<&str>) -> Result<bool> {
        Ok(!self.0.texts(sql, parameter)?.is_empty())
    }
}

impl Vocabulary for Stored<'_> {
    fn is_complete(&self) -> bool {
        true
    }

    fn names(&self, local: Option<&str>) -> Result<Vec<NodeName>> {
        let sql = format!(
            "SELECT uri, local, CAST(kinds.kind AS text) FROM name, (SELECT 1 AS kind UNION ALL SELECT 2) AS kinds
             WHERE {} AND EXISTS (SELECT 1 FROM path WHERE path.nameID = name.nameID AND path.kind = kinds.kind)
             ORDER BY local, uri",
            if local.is_some() { "local = $1" } else { "TRUE" }
        );
        let name = |row: Vec<String>| NodeName {
            uri: row[0].clone(),
            local: row[1].clone(),
            is_attribute: row[2] == "2",
        };
        Ok(self.0.texts(&sql, local)?.into_iter().map(name).collect())
    }

    fn parents(&self, local: &str, is_attribute: bool) -> Result<Option<Vec<(String, String)>>> {
        if self
            .has_rows(&format!("SELECT '' FROM path WHERE pathID > {MOST_PATHS_SEARCHED} LIMIT 1"), None)?
        {
            return Ok(None);
        }
        // A root element's parent has no row, and so reads as "".
        let sql = format!(
            "SELECT DISTINCT name.uri, above.local FROM name CROSS JOIN path
             LEFT JOIN path AS parent ON parent.pathID = path.parentID LEFT JOIN name AS above ON above.nameID = parent.nameID
             WHERE name.local = $1 AND path.nameID = name.nameID AND path.kind = {}",
            if is_attribute { 2 } else { 1 }
        );
        Ok(Some(
            self.0
                .texts(&sql, Some(local))?
                .into_iter()
                .map(|row| (row[0].clone(), row[1].clone()))
                .collect(),
        ))
    }

    fn roots(&self) -> Result<Vec<String>> {
        self.column(
            "SELECT DISTINCT local FROM path JOIN name ON name.nameID = path.nameID WHERE parentID = 0",
            None,
        )
    }

    fn namespaces_in(&self, document: &str, local: &str) -> Result<Vec<String>> {
        let range = r#"SELECT CAST("order" AS text) || ' AND ' || CAST(maxorder AS text) FROM document WHERE name = $1"#;
        let Some(range) = self.column(range, Some(document))?.pop() else { return Ok(Vec::new()) };
        let sql = format!(
            r#"SELECT uri FROM name WHERE local = $1
               AND EXISTS (SELECT 1 FROM element WHERE element.nameID = name.nameID AND "order" BETWEEN {range})"#
        );
        self.column(&sql, Some(local))
    }

    fn declared_prefixes(&self) -> Result<Vec<(String, String)>> {
        self.0.declared_prefixes()
    }

    fn has_document(&self, name: &str) -> Result<bool> {
        self.has_rows("SELECT name FROM document WHERE name = $1", Some(name))
    }

    fn documents(&self) -> Result<Vec<String>> {
        self.column(r#"SELECT name FROM document ORDER BY "order""#, None)
    }

    fn has_ids(&self) -> Result<bool> {
        let sql = "SELECT '' FROM name JOIN path ON path.nameID = name.nameID WHERE local = 'id' AND uri = $1
                   UNION ALL SELECT '' FROM twigsql_id_declaration LIMIT 1";
        self.has_rows(sql, Some(crate::xml::XML_NAMESPACE))
    }
}
