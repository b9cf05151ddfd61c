//! Why a query found nothing, where its names show that.

use super::passwords;
use super::postgres::Tables;
use super::terminal::tell;
use crate::xpath::{Known, NameUse, names_used, nearest};
use crate::{Error, Query, Result};

/// Among more paths, the search for a name's parents would take longer than most queries.
const MOST_PATHS_SEARCHED: u32 = 20_000;

/// A name that some node has.
struct Stored {
    uri: String,
    local: String,
    is_attribute: bool,
}

pub(super) fn tell_why_empty(tables: &dyn Tables, query: &Query) -> Result<()> {
    tell_why_all_empty(tables, Some(query), &[])
}

/// For the XPaths of one command, each an argument or the end of one after an `=`. The columns start
/// from a table's rows.
pub(super) fn tell_why_all_empty(tables: &dyn Tables, main: Option<&Query>, columns: &[Query]) -> Result<()> {
    let given: Vec<String> = passwords::masked(passwords::arguments()).skip(1).collect();
    let (mut arguments, mut bound, mut told) = (given.clone(), Vec::new(), Vec::new());
    let columns = columns.iter().map(|column| (column, Known::Nothing));
    for (query, context) in main.map(|main| (main, Known::Document)).into_iter().chain(columns) {
        let (notes, mended) = examine(tables, query, context, &mut bound)?;
        for note in notes {
            if !told.contains(&note) {
                tell(format_args!("note: {note}"));
                told.push(note);
            }
        }
        for (argument, given) in arguments.iter_mut().zip(&given) {
            if let Some(head) = given.strip_suffix(query.as_str())
                && head.find('=').map_or(0, |at| at + 1) == head.len()
            {
                *argument = format!("{head}{mended}");
            }
        }
    }
    if arguments != given {
        let bindings =
            (1..).zip(&bound).flat_map(|(number, uri)| ["-N".to_owned(), format!("ns{number}={uri}")]);
        let command: Vec<String> =
            arguments.into_iter().chain(bindings).map(|argument| shell_word(&argument)).collect();
        tell(format_args!("hint: pass --ignore-namespaces, or run:\n  twigsql {}", command.join(" ")));
    }
    Ok(())
}

/// A note on each name that nothing in its place has, and the XPath with the prefixes that it needs.
fn examine(
    tables: &dyn Tables,
    query: &Query,
    context: Known,
    bound: &mut Vec<String>,
) -> Result<(Vec<String>, String)> {
    let xpath = query.as_str();
    let mut notes: Vec<String> = Vec::new();
    let mut mended = xpath.to_owned();
    let names = names_used(xpath, query.bindings(), context);
    // From the end, so that a change leaves the earlier places as they were.
    for used in names.nodes.iter().rev() {
        let same_local = stored_names(tables, Some(&used.local))?;
        let mut uris =
            same_local.iter().filter(|name| name.is_attribute == used.is_attribute).map(|name| &name.uri);
        if uris.clone().any(|uri| used.uri.as_ref().is_none_or(|wanted| wanted == uri)) {
            notes.extend(misplaced(tables, used, &xpath[used.span.clone()])?);
            continue;
        }
        let what = if used.is_attribute { "attribute" } else { "element" };
        let local = &used.local;
        let Some(uri) = uris.next() else {
            notes.push(format!("no {what} is named '{local}'{}", suggestion(tables, used)?));
            continue;
        };
        if uri.is_empty() {
            notes.push(format!("the {what} '{local}' is in no namespace"));
            mended.replace_range(used.span.clone(), local);
        } else {
            notes.push(format!("the {what} '{local}' is in the namespace {uri}"));
            mended.replace_range(used.span.clone(), &format!("{}:{local}", prefix_for(tables, uri, bound)?));
        }
    }
    for name in &names.documents {
        notes.extend(missing_document(tables, name)?);
    }
    notes.reverse();
    Ok((notes, mended))
}

/// A note if the name occurs, but never under the parent that the XPath gives it.
fn misplaced(tables: &dyn Tables, used: &NameUse, written: &str) -> Result<Option<String>> {
    let wanted = match &used.parent {
        Known::Element(parent) => parent,
        Known::Document if !used.is_attribute => "",
        _ => return Ok(None),
    };
    if !tables
        .texts(&format!("SELECT '' FROM path WHERE pathID > {MOST_PATHS_SEARCHED} LIMIT 1"), None)?
        .is_empty()
    {
        return Ok(None);
    }
    // A root element's parent has no row, and so reads as "".
    let sql = format!(
        "SELECT DISTINCT above.local FROM name CROSS JOIN path
         LEFT JOIN path AS parent ON parent.pathID = path.parentID LEFT JOIN name AS above ON above.nameID = parent.nameID
         WHERE name.local = $1 AND path.nameID = name.nameID AND path.kind = {}",
        if used.is_attribute { 2 } else { 1 }
    );
    let (local, mut parents) = (&used.local, tables.texts(&sql, Some(&used.local))?.concat());
    if parents.iter().any(|parent| parent == wanted) {
        return Ok(None);
    }
    if wanted.is_empty() {
        let sql = "SELECT DISTINCT local FROM path JOIN name ON name.nameID = path.nameID WHERE parentID = 0";
        let roots = some_of(tables.texts(sql, None)?.concat());
        return Ok(Some(format!(
            "the root element is {roots}, not '{local}'; //{written} finds it at any depth"
        )));
    }
    // A parent that occurs nowhere has a note of its own.
    if stored_names(tables, Some(wanted))?.iter().all(|name| name.is_attribute) {
        return Ok(None);
    }
    parents.retain(|parent| !parent.is_empty());
    let what = if used.is_attribute { "an attribute" } else { "a child" };
    let place = if parents.is_empty() {
        "is the root".to_owned()
    } else {
        format!("belongs to {}", some_of(parents))
    };
    Ok(Some(format!("no '{wanted}' has {what} '{local}'; that {place}")))
}

/// `'a' or 'b'`, cut short if there are many.
fn some_of(mut names: Vec<String>) -> String {
    const SHOWN: usize = 4;
    names.sort_unstable();
    let more = (names.len() > SHOWN).then(|| "others".to_owned());
    names.iter().take(SHOWN).map(|name| format!("'{name}'")).chain(more).collect::<Vec<_>>().join(" or ")
}

fn missing_document(tables: &dyn Tables, name: &str) -> Result<Option<String>> {
    if !tables.texts("SELECT name FROM document WHERE name = $1", Some(name))?.is_empty() {
        return Ok(None);
    }
    let all = tables.texts(r#"SELECT name FROM document ORDER BY "order""#, None)?.concat();
    let all = || all.iter().map(String::as_str);
    // A name is often given without its folder or its extension.
    Ok(Some(match all().find(|stored| stored.contains(name)).or_else(|| nearest(name, all())) {
        Some(near) => format!("no document is named {name:?}; did you mean {near:?}?"),
        None => Error::NoSuchDocument(name.to_owned()).to_string(),
    }))
}

fn stored_names(tables: &dyn Tables, local: Option<&str>) -> Result<Vec<Stored>> {
    let sql = format!(
        "SELECT uri, local, CAST(kinds.kind AS text) FROM name, (SELECT 1 AS kind UNION ALL SELECT 2) AS kinds
         WHERE {} AND EXISTS (SELECT 1 FROM path WHERE path.nameID = name.nameID AND path.kind = kinds.kind)
         ORDER BY local, uri",
        if local.is_some() { "local = $1" } else { "TRUE" }
    );
    let name =
        |row: Vec<String>| Stored { uri: row[0].clone(), local: row[1].clone(), is_attribute: row[2] == "2" };
    Ok(tables.texts(&sql, local)?.into_iter().map(name).collect())
}

fn suggestion(tables: &dyn Tables, used: &NameUse) -> Result<String> {
    let all = stored_names(tables, None)?;
    let Some(near) = nearest(&used.local, all.iter().map(|name| name.local.as_str())) else {
        return Ok(String::new());
    };
    let has_same_kind = all.iter().any(|name| name.local == near && name.is_attribute == used.is_attribute);
    Ok(format!("; did you mean '{}{near}'?", if used.is_attribute == has_same_kind { "@" } else { "" }))
}

/// A prefix that the documents bind to `uri` alone. Failing that, one that `bound` is to bind.
fn prefix_for(tables: &dyn Tables, uri: &str, bound: &mut Vec<String>) -> Result<String> {
    if uri == crate::xml::XML_NAMESPACE {
        return Ok("xml".to_owned());
    }
    let sql = concat!(
        "SELECT prefix FROM (",
        include_str!("../../sql/prefixes.sql"),
        ") AS bound GROUP BY prefix HAVING min(uri) = $1 AND max(uri) = $1 ORDER BY prefix LIMIT 1"
    );
    Ok(match tables.texts(sql, Some(uri))?.concat().pop() {
        Some(prefix) if prefix.is_empty() => crate::xpath::DEFAULT_PREFIX.to_owned(),
        Some(prefix) => prefix,
        None => {
            let index = bound.iter().position(|known| known == uri).unwrap_or_else(|| {
                bound.push(uri.to_owned());
                bound.len() - 1
            });
            format!("ns{}", index + 1)
        }
    })
}

fn shell_word(word: &str) -> String {
    let is_plain = |character: char| character.is_ascii_alphanumeric() || "-_./:=".contains(character);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.to_owned()
    } else if word.contains('\'') && !word.contains(['"', '$', '`', '\\', '!']) {
        format!("\"{word}\"")
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
