//! Names in an XPath that miss some or all of the nodes that they seem to ask for.

use crate::backend::StoreReader;
use crate::xpath::{DEFAULT_PREFIX, Known, NameUse, nearest};
use crate::{Error, Query, Result};

/// Among more paths, the search for a name's parents would take longer than most queries.
const MOST_PATHS_SEARCHED: u32 = 20_000;

/// A name that some node has.
struct Stored {
    uri: String,
    local: String,
    is_attribute: bool,
}

/// A note if nodes of the same local name, in other namespaces, are left out, and the name that finds them.
/// `all_names` are those of the whole command, which may ask for those nodes too.
pub(super) fn in_other_namespaces(
    reader: &dyn StoreReader,
    query: &Query,
    used: &NameUse,
    all_names: &[&NameUse],
    is_in_doubt: bool,
) -> Result<Option<(String, String)>> {
    // `type` beside `xsi:type` is common, and is no slip.
    let Some(wanted) = used.uri.as_ref().filter(|_| is_in_doubt || !used.is_attribute) else {
        return Ok(None);
    };
    let (local, what) = (&used.local, noun(used));
    let mut others = namespaces_of(reader, used)?;
    let stored = others.len();
    others.retain(|uri| uri != wanted);
    let is_found = others.len() < stored;
    if is_found {
        let asks_for = |name: &NameUse, uri: &String| {
            (&name.local, name.is_attribute) == (local, false)
                && name.uri.as_ref().is_none_or(|own| own == uri)
        };
        others.retain(|uri| !used.is_attribute && !all_names.iter().any(|name| asks_for(name, uri)));
    }
    let mut left_out = Vec::new();
    for uri in others {
        if !is_found && is_in_doubt || is_within_reach(reader, query, used, &uri)? {
            left_out.push(uri);
        }
    }
    let places = left_out.iter().map(|uri| match uri.as_str() {
        "" => "no namespace".to_owned(),
        uri => format!("the namespace {uri}"),
    });
    let places = some_of(places.collect(), " and ");
    Ok(match left_out.as_slice() {
        [] => None,
        [uri] if stored == 1 => {
            Some((format!("the {what} '{local}' is in {places}"), qualified(reader, query, uri, local)?))
        }
        _ if !is_found => Some((format!("the {what} '{local}' is in {places}"), format!("*:{local}"))),
        _ => Some((
            format!(
                "the answer leaves out any {what} '{local}' in {places}; *:{local} matches it in all namespaces"
            ),
            format!("*:{local}"),
        )),
    })
}

/// Whether an element of this local name, in `uri`, stands under the parent and in the document asked for.
fn is_within_reach(reader: &dyn StoreReader, query: &Query, used: &NameUse, uri: &str) -> Result<bool> {
    if let Some(wanted) = wanted_parent(used)
        && parents_of(reader, used)?
            .is_some_and(|all| !all.iter().any(|(own, parent)| own == uri && parent == wanted))
    {
        return Ok(false);
    }
    let Some(document) = query.document() else { return Ok(true) };
    let range =
        r#"SELECT CAST("order" AS text) || ' AND ' || CAST(maxorder AS text) FROM document WHERE name = $1"#;
    let Some(range) = reader.texts(range, Some(document))?.concat().pop() else { return Ok(false) };
    let sql = format!(
        r#"SELECT uri FROM name WHERE local = $1
           AND EXISTS (SELECT 1 FROM element WHERE element.nameID = name.nameID AND "order" BETWEEN {range})"#
    );
    Ok(reader.texts(&sql, Some(&used.local))?.concat().iter().any(|own| own == uri))
}

/// A note if no node has the name, or none under the parent that the XPath gives it.
pub(super) fn never_matches(
    reader: &dyn StoreReader,
    used: &NameUse,
    written: &str,
) -> Result<Option<String>> {
    let local = &used.local;
    if namespaces_of(reader, used)?.is_empty() {
        return Ok(Some(format!("no {} is named '{local}'{}", noun(used), suggestion(reader, used)?)));
    }
    let Some(wanted) = wanted_parent(used) else { return Ok(None) };
    let Some(parents) = parents_of(reader, used)? else { return Ok(None) };
    let mut parents: Vec<String> = parents.into_iter().map(|(_, parent)| parent).collect();
    if parents.iter().any(|parent| parent == wanted) {
        return Ok(None);
    }
    if wanted.is_empty() {
        let sql = "SELECT DISTINCT local FROM path JOIN name ON name.nameID = path.nameID WHERE parentID = 0";
        let roots = one_of(reader.texts(sql, None)?.concat());
        return Ok(Some(format!(
            "the root element is {roots}, not '{local}'; //{written} finds it at any depth"
        )));
    }
    // A parent that occurs nowhere has a note of its own.
    if stored_names(reader, Some(wanted))?.iter().all(|name| name.is_attribute) {
        return Ok(None);
    }
    parents.retain(|parent| !parent.is_empty());
    let what = if used.is_attribute { "an attribute" } else { "a child" };
    let place =
        if parents.is_empty() { "is the root".to_owned() } else { format!("belongs to {}", one_of(parents)) };
    Ok(Some(format!("no '{wanted}' has {what} '{local}'; that {place}")))
}

fn noun(used: &NameUse) -> &'static str {
    if used.is_attribute { "attribute" } else { "element" }
}

/// The local name that the node's parent must have, which is empty for the document node.
fn wanted_parent(used: &NameUse) -> Option<&str> {
    match &used.parent {
        Known::Element(parent) => Some(parent),
        Known::Document if !used.is_attribute => Some(""),
        _ => None,
    }
}

/// Each namespace of the nodes with this local name, with each local name that their parents have.
/// `None` if there are too many paths to search.
fn parents_of(reader: &dyn StoreReader, used: &NameUse) -> Result<Option<Vec<(String, String)>>> {
    if !reader
        .texts(&format!("SELECT '' FROM path WHERE pathID > {MOST_PATHS_SEARCHED} LIMIT 1"), None)?
        .is_empty()
    {
        return Ok(None);
    }
    // A root element's parent has no row, and so reads as "".
    let sql = format!(
        "SELECT DISTINCT name.uri, above.local FROM name CROSS JOIN path
         LEFT JOIN path AS parent ON parent.pathID = path.parentID LEFT JOIN name AS above ON above.nameID = parent.nameID
         WHERE name.local = $1 AND path.nameID = name.nameID AND path.kind = {}",
        if used.is_attribute { 2 } else { 1 }
    );
    Ok(Some(
        reader
            .texts(&sql, Some(&used.local))?
            .into_iter()
            .map(|row| (row[0].clone(), row[1].clone()))
            .collect(),
    ))
}

fn namespaces_of(reader: &dyn StoreReader, used: &NameUse) -> Result<Vec<String>> {
    let names = stored_names(reader, Some(&used.local))?.into_iter();
    Ok(names.filter(|name| name.is_attribute == used.is_attribute).map(|name| name.uri).collect())
}

/// `'a' or 'b'`
fn one_of(names: Vec<String>) -> String {
    some_of(names.iter().map(|name| format!("'{name}'")).collect(), " or ")
}

/// A sorted list, cut short if it is long.
fn some_of(mut items: Vec<String>, separator: &str) -> String {
    const SHOWN: usize = 4;
    items.sort_unstable();
    items.dedup();
    if items.len() > SHOWN {
        items.splice(SHOWN.., ["others".to_owned()]);
    }
    items.join(separator)
}

pub(super) fn missing_document(reader: &dyn StoreReader, name: &str) -> Result<Option<String>> {
    if !reader.texts("SELECT name FROM document WHERE name = $1", Some(name))?.is_empty() {
        return Ok(None);
    }
    let all = reader.texts(r#"SELECT name FROM document ORDER BY "order""#, None)?.concat();
    let all = || all.iter().map(String::as_str);
    // A name is often given without its folder or its extension.
    Ok(Some(match all().find(|stored| stored.contains(name)).or_else(|| nearest(name, all())) {
        Some(near) => format!("no document is named {name:?}; did you mean {near:?}?"),
        None => Error::NoSuchDocument(name.to_owned()).to_string(),
    }))
}

fn stored_names(reader: &dyn StoreReader, local: Option<&str>) -> Result<Vec<Stored>> {
    let sql = format!(
        "SELECT uri, local, CAST(kinds.kind AS text) FROM name, (SELECT 1 AS kind UNION ALL SELECT 2) AS kinds
         WHERE {} AND EXISTS (SELECT 1 FROM path WHERE path.nameID = name.nameID AND path.kind = kinds.kind)
         ORDER BY local, uri",
        if local.is_some() { "local = $1" } else { "TRUE" }
    );
    let name =
        |row: Vec<String>| Stored { uri: row[0].clone(), local: row[1].clone(), is_attribute: row[2] == "2" };
    Ok(reader.texts(&sql, local)?.into_iter().map(name).collect())
}

fn suggestion(reader: &dyn StoreReader, used: &NameUse) -> Result<String> {
    let all = stored_names(reader, None)?;
    let Some(near) = nearest(&used.local, all.iter().map(|name| name.local.as_str())) else {
        return Ok(String::new());
    };
    let has_same_kind = all.iter().any(|name| name.local == near && name.is_attribute == used.is_attribute);
    Ok(format!("; did you mean '{}{near}'?", if used.is_attribute == has_same_kind { "@" } else { "" }))
}

/// A name test for `local` in `uri`, where no other namespace has that local name.
fn qualified(reader: &dyn StoreReader, query: &Query, uri: &str, local: &str) -> Result<String> {
    let sql = concat!(
        "SELECT prefix FROM (",
        include_str!("../../../sql/prefixes.sql"),
        ") AS bound GROUP BY prefix HAVING min(uri) = $1 AND max(uri) = $1 ORDER BY prefix LIMIT 1"
    );
    let prefix = match uri {
        "" => return Ok(local.to_owned()),
        crate::xml::XML_NAMESPACE => return Ok(format!("xml:{local}")),
        _ => reader.texts(sql, Some(uri))?.concat().pop(),
    };
    let prefix = prefix.as_deref().map(|prefix| if prefix.is_empty() { DEFAULT_PREFIX } else { prefix });
    // The user can have bound it to something else, and one document need not declare it.
    let means_uri = |prefix: &&str| match query.bindings().namespaces.get(*prefix) {
        Some(bound) => bound == &[uri],
        None => query.document().is_none(),
    };
    Ok(format!("{}:{local}", prefix.filter(means_uri).unwrap_or("*")))
}
