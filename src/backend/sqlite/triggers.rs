//! The user's own triggers, and what they can do to a write of ours.

use rusqlite::Connection;

use crate::Result;
use crate::model::is_ours;

/// The user's triggers that a write to the store can fire.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum UserTriggers {
    None,
    /// They write only to the user's tables, or abort the write.
    Observing,
    /// The one with this name can skip a row of ours, or change one.
    Interfering(String),
}

impl UserTriggers {
    pub(super) fn read(connection: &Connection) -> Result<Self> {
        let mut statement = connection.prepare_cached(
            "SELECT name, tbl_name, sql FROM main.sqlite_schema
             WHERE type = 'trigger' AND name NOT GLOB 'twigsql_stale_*'
             UNION ALL SELECT name, tbl_name, sql FROM temp.sqlite_schema WHERE type = 'trigger'",
        )?;
        let triggers: Vec<(String, String, String)> =
            statement.query_map([], |row| row.try_into())?.collect::<rusqlite::Result<_>>()?;
        let can_fire = triggers.iter().any(|(_, table, _)| is_ours(table))
            || !triggers.is_empty() && has_foreign_key_to_store(connection)?;
        if !can_fire {
            return Ok(Self::None);
        }
        // One trigger can fire another, so all are read.
        let interfering = triggers.into_iter().find(|(_, _, sql)| can_interfere(sql));
        Ok(interfering.map_or(Self::Observing, |(name, ..)| Self::Interfering(name)))
    }
}

/// Such a key can cascade into a table that has triggers.
fn has_foreign_key_to_store(connection: &Connection) -> Result<bool> {
    Ok(super::keys::foreign_keys(connection)?.iter().any(|key| is_ours(&key.parent)))
}

/// Goes by the words alone, so it errs only towards yes.
fn can_interfere(sql: &str) -> bool {
    let words = words(sql);
    let is_filler = |word: &&String| {
        ["or", "abort", "fail", "ignore", "replace", "rollback", "main", "from"].contains(&word.as_str())
    };
    words.iter().enumerate().any(|(at, word)| match word.as_str() {
        "raise" => words.get(at + 1).is_some_and(|next| next == "ignore"),
        "into" | "update" | "delete" => {
            words[at + 1..].iter().find(|word| !is_filler(word)).is_some_and(|table| is_ours(table))
        }
        _ => false,
    })
}

/// The words outside comments, in lower case. Quoted words count, since they can name a table.
fn words(mut sql: &str) -> Vec<String> {
    let is_letter = |character: char| character.is_alphanumeric() || character == '_';
    let mut code = String::new();
    while let Some(first) = sql.chars().next() {
        let end_of = |close: &str, from: usize| {
            sql[from..].find(close).map_or(sql.len(), |at| from + at + close.len())
        };
        let (length, is_comment) = match first {
            '-' if sql.starts_with("--") => (end_of("\n", 2), true),
            '/' if sql.starts_with("/*") => (end_of("*/", 2), true),
            '\'' | '"' | '`' => (end_of(&sql[..1], 1), false),
            '[' => (end_of("]", 1), false),
            _ => (first.len_utf8(), false),
        };
        code.push_str(if is_comment { " " } else { &sql[..length] });
        sql = &sql[length..];
    }
    code.split(|character| !is_letter(character))
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}
