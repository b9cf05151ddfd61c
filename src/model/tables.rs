//! The tables that a store has in every database.

/// The version of `sql/schema.sql`. Every later twigsql opens every earlier format.
pub(crate) const FORMAT: i64 = 1;

pub(crate) const BASE_TABLES: [&str; 8] = [
    "document",
    "element",
    "attribute",
    "value",
    "path",
    "name",
    "twigsql_namespace",
    "twigsql_id_declaration",
];

/// Whether a table, view or index of this name is the store's own.
pub(crate) fn is_ours(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    BASE_TABLES.contains(&name.as_str()) || name.starts_with("twigsql_")
}
