//! Why a query found nothing, where its names show that.

use super::passwords;
use super::postgres::Tables;
use super::terminal::tell;
use crate::xpath::{NameUse, names_used, nearest};
use crate::{Query, Result};

/// A name that some node has.
struct Stored {
    uri: String,
    local: String,
    is_attribute: bool,
}

pub(super) fn tell_why_empty(tables: &dyn Tables, query: &Query) -> Result<()> {
    tell_why_all_empty(tables, std::slice::from_ref(query))
}

/// For the XPaths of one command, each an argument or the end of one after an `=`.
pub(super) fn tell_why_all_empty(tables: &dyn Tables, queries: &[Query]) -> Result<()> {
    let given: Vec<String> = passwords::masked(passwords::arguments()).skip(1).collect();
    let (mut arguments, mut bound, mut told) = (given.clone(), Vec::new(), Vec::new());
    for query in queries {
        let (notes, mended) = examine(tables, query, &mut bound)?;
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

/// A note on each name that no node has, and the XPath with the prefixes that it needs.
fn examine(tables: &dyn Tables, query: &Query, bound: &mut Vec<String>) -> Result<(Vec<String>, String)> {
    let xpath = query.as_str();
    let mut notes: Vec<String> = Vec::new();
    let mut mended = xpath.to_owned();
    // From the end, so that a change leaves the earlier places as they were.
    for used in names_used(xpath, query.bindings()).iter().rev() {
        let same_local = stored_names(tables, Some(&used.local))?;
        let mut uris =
            same_local.iter().filter(|name| name.is_attribute == used.is_attribute).map(|name| &name.uri);
        if uris.clone().any(|uri| used.uri.as_ref().is_none_or(|wanted| wanted == uri)) {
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
    notes.reverse();
    Ok((notes, mended))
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
