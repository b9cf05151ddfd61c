//! Writing a conversion to SQLite or PostgreSQL, in one transaction.

use super::Batches;
use super::layout::{Layout, PARENT};
use super::schema::Schema;
use crate::backend::OutputDatabase;
use crate::table::limits::Limits;
use crate::table::{Relation, SaveTarget};
use crate::wording::REPLACE_OUTPUT;
use crate::{Dialect, Error, Result};

pub(super) fn plan(database: &mut dyn OutputDatabase, layout: &Layout) -> Result<Schema> {
    let dialect = database.dialect();
    let mut limits = if dialect == Dialect::Sqlite { Limits::SQLITE } else { Limits::POSTGRES };
    limits.holds_store = database.holds_store()?;
    Ok(Schema::new(layout, &limits, dialect))
}

pub(super) fn write(
    database: &mut dyn OutputDatabase,
    layout: &Layout,
    replace: bool,
    batches: Batches<'_>,
) -> Result<Schema> {
    let mut schema = plan(database, layout)?;
    database.write(&mut |target| {
        let notes = make_room(target, &schema, replace)?;
        schema.notes.extend(notes);
        let tables = &schema.tables;
        tables.iter().try_for_each(|table| target.create(&table.name, &schema.creation(table)))?;
        batches(&schema, &mut |index, rows| {
            target.insert(&tables[index].name, &tables[index].columns, &rows)
        })?;
        schema.completions().iter().try_for_each(|(table, statement)| target.create(table, statement))?;
        tables.iter().try_for_each(|table| target.analyse(&table.name))
    })?;
    Ok(schema)
}

/// Drops the tables that are in the way, and the rest of an earlier conversion with the same root, whose keys
/// would point at the wrong rows. Returns notes on what else that loses.
fn make_room(target: &dyn SaveTarget, schema: &Schema, replace: bool) -> Result<Vec<String>> {
    let mut old: Vec<(&str, Relation)> = Vec::new();
    for table in &schema.tables {
        old.extend(target.find(&table.name)?.map(|relation| (table.name.as_str(), relation)));
    }
    if let Some((name, _)) = old.first().filter(|_| !replace) {
        let more = if old.len() > 1 {
            format!(", as do {} more of those to be written", old.len() - 1)
        } else {
            String::new()
        };
        return Err(Error::InvalidOption(format!(
            "a table or view named {name:?} already exists{more}; use {REPLACE_OUTPUT} to overwrite what is in the way"
        )));
    }
    let is_same = |left: &str, right: &str| {
        left == right || target.dialect() == Dialect::Sqlite && left.eq_ignore_ascii_case(right)
    };
    let mut leftovers = if replace { target.tables_with_comment(&schema.comment())? } else { Vec::new() };
    leftovers.retain(|name| old.iter().all(|(other, _)| !is_same(name, other)));
    old.extend(leftovers.iter().map(|name| (name.as_str(), Relation::Table)));

    let mut lost = Vec::new();
    for (name, _) in &old {
        lost.append(&mut target.indexes_and_triggers(name)?);
    }
    lost.retain(|name| !is_made_again(name));
    target.drop_relations(&old)?;
    let notes = [
        (&leftovers, "these tables of the earlier conversion have no successor, and were dropped"),
        (&lost, "these indexes or triggers were dropped with their tables; create them again"),
    ];
    Ok(notes
        .iter()
        .filter(|(names, _)| !names.is_empty())
        .map(|(names, what)| format!("{what}: {}", names.join(", ")))
        .collect())
}

/// Whether an index is one of ours, by the name that we or PostgreSQL gave it.
fn is_made_again(index: &str) -> bool {
    let index = index.trim_end_matches(|character: char| character.is_ascii_digit());
    [format!("({PARENT})"), format!("_{PARENT}_idx"), "_pkey".to_owned()]
        .iter()
        .any(|ending| index.ends_with(ending))
}
