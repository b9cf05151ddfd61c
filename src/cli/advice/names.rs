//! Names in an XPath that miss some or all of the nodes that they seem to ask for.

use crate::backend::Vocabulary;
use crate::xpath::{DEFAULT_PREFIX, Known, NameUse, nearest};
use crate::{Error, Query, Result};

/// A note if nodes of the same local name, in other namespaces, are left out, and the name that finds them.
/// `all_names` are those of the whole command, which may ask for those nodes too.
pub(super) fn in_other_namespaces(
    vocabulary: &dyn Vocabulary,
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
    let mut others = namespaces_of(vocabulary, used)?;
    let stored = others.len();
    others.retain(|uri| uri != wanted);
    let mut is_found = others.len() < stored;
    if is_found && used.is_attribute && !is_under_parent(vocabulary, used, wanted)? {
        // The attribute that is found belongs to other elements.
        for uri in &others {
            is_found &= !is_under_parent(vocabulary, used, uri)?;
        }
    }
    if is_found {
        let asks_for = |name: &NameUse, uri: &String| {
            (&name.local, name.is_attribute) == (local, false)
                && name.uri.as_ref().is_none_or(|own| own == uri)
        };
        others.retain(|uri| !used.is_attribute && !all_names.iter().any(|name| asks_for(name, uri)));
    }
    let mut left_out = Vec::new();
    for uri in others {
        if !is_found && is_in_doubt || is_within_reach(vocabulary, query, used, &uri)? {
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
            Some((format!("the {what} '{local}' is in {places}"), qualified(vocabulary, query, uri, local)?))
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
fn is_within_reach(vocabulary: &dyn Vocabulary, query: &Query, used: &NameUse, uri: &str) -> Result<bool> {
    if !is_under_parent(vocabulary, used, uri)? {
        return Ok(false);
    }
    let Some(document) = query.document() else { return Ok(true) };
    Ok(vocabulary.namespaces_in(document, &used.local)?.iter().any(|own| own == uri))
}

/// Whether a node of this local name, in `uri`, may stand under the parent that the XPath gives it.
fn is_under_parent(vocabulary: &dyn Vocabulary, used: &NameUse, uri: &str) -> Result<bool> {
    let Some(wanted) = wanted_parent(used) else { return Ok(true) };
    let parents = vocabulary.parents(&used.local, used.is_attribute)?;
    Ok(parents.is_none_or(|all| all.iter().any(|(own, parent)| own == uri && parent == wanted)))
}

/// A note if no node has the name, or none under the parent that the XPath gives it.
pub(super) fn never_matches(
    vocabulary: &dyn Vocabulary,
    used: &NameUse,
    written: &str,
) -> Result<Option<String>> {
    let local = &used.local;
    if namespaces_of(vocabulary, used)?.is_empty() {
        return Ok(Some(format!("no {} is named '{local}'{}", noun(used), suggestion(vocabulary, used)?)));
    }
    let Some(wanted) = wanted_parent(used) else { return Ok(None) };
    let Some(parents) = vocabulary.parents(&used.local, used.is_attribute)? else { return Ok(None) };
    let mut parents: Vec<String> = parents.into_iter().map(|(_, parent)| parent).collect();
    if parents.iter().any(|parent| parent == wanted) {
        return Ok(None);
    }
    if wanted.is_empty() {
        let roots = one_of(vocabulary.roots()?);
        return Ok(Some(format!(
            "the root element is {roots}, not '{local}'; //{written} finds it at any depth"
        )));
    }
    // A parent that occurs nowhere has a note of its own.
    if vocabulary.names(Some(wanted))?.iter().all(|name| name.is_attribute) {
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

fn namespaces_of(vocabulary: &dyn Vocabulary, used: &NameUse) -> Result<Vec<String>> {
    let names = vocabulary.names(Some(&used.local))?.into_iter();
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

pub(super) fn missing_document(vocabulary: &dyn Vocabulary, name: &str) -> Result<Option<String>> {
    if vocabulary.has_document(name)? {
        return Ok(None);
    }
    let all = vocabulary.documents()?;
    let all = || all.iter().map(String::as_str);
    // A name is often given without its folder or its extension.
    Ok(Some(match all().find(|stored| stored.contains(name)).or_else(|| nearest(name, all())) {
        Some(near) => format!("no document is named {name:?}; did you mean {near:?}?"),
        None => Error::NoSuchDocument(name.to_owned()).to_string(),
    }))
}

fn suggestion(vocabulary: &dyn Vocabulary, used: &NameUse) -> Result<String> {
    let all = vocabulary.names(None)?;
    let Some(near) = nearest(&used.local, all.iter().map(|name| name.local.as_str())) else {
        return Ok(String::new());
    };
    let has_same_kind = all.iter().any(|name| name.local == near && name.is_attribute == used.is_attribute);
    Ok(format!("; did you mean '{}{near}'?", if used.is_attribute == has_same_kind { "@" } else { "" }))
}

/// A name test for `local` in `uri`, where no other namespace has that local name.
fn qualified(vocabulary: &dyn Vocabulary, query: &Query, uri: &str, local: &str) -> Result<String> {
    let prefix = match uri {
        "" => return Ok(local.to_owned()),
        crate::xml::XML_NAMESPACE => return Ok(format!("xml:{local}")),
        _ => vocabulary.prefix_of(uri)?,
    };
    let prefix = prefix.as_deref().map(|prefix| if prefix.is_empty() { DEFAULT_PREFIX } else { prefix });
    // The user can have bound it to something else, and one document need not declare it.
    let means_uri = |prefix: &&str| match query.bindings().namespaces.get(*prefix) {
        Some(bound) => bound == &[uri],
        None => query.document().is_none(),
    };
    Ok(format!("{}:{local}", prefix.filter(means_uri).unwrap_or("*")))
}
