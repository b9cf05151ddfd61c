//! Writing a conversion to a folder, with a file for each table.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::Batches;
use super::schema::Schema;
use crate::output::{Format, RowWriter, Staging};
use crate::{Error, Result};

/// The most that the open row groups of all tables may hold.
const HELD_BYTES: usize = 64 << 20;
const BUFFER_BYTES: usize = 32 << 10;
const LEFTOVERS_NAMED: usize = 5;

pub(super) fn require_usable(folder: &Path) -> Result<()> {
    if folder.metadata().is_ok_and(|found| !found.is_dir()) {
        return Err(Error::InvalidOption(format!(
            "{} is a file, and this format needs a folder for its tables; choose another name",
            folder.display()
        )));
    }
    Staging::require_folder(folder)
}

pub(super) fn write(
    folder: &Path,
    format: Format,
    mut schema: Schema,
    replace: bool,
    batches: Batches<'_>,
) -> Result<Schema> {
    let names: Vec<_> =
        schema.tables.iter().map(|table| format!("{}.{}", table.name, format.extension())).collect();
    let require_room =
        || names.iter().try_for_each(|name| Staging::require_free(&folder.join(name), replace));
    require_usable(folder).and_then(|()| require_room())?;
    let staging = Staging::new(folder)?;
    let staged = staging.path();
    fs::create_dir(&staged)?;
    let note = write_files(
        &names.iter().map(|name| staged.join(name)).collect::<Vec<_>>(),
        format,
        &schema,
        batches,
    )?;
    schema.notes.extend(note);

    if folder.is_dir() {
        require_room()?;
        names
            .iter()
            .try_for_each(|name| Staging::publish_file(&staged.join(name), &folder.join(name), replace))?;
        schema.notes.extend(note_on_leftovers(folder, format, &names)?);
    } else {
        fs::rename(&staged, folder)?;
    }
    Ok(schema)
}

/// Returns a note if the formula guard changed a cell.
fn write_files(
    files: &[PathBuf],
    format: Format,
    schema: &Schema,
    batches: Batches<'_>,
) -> Result<Option<String>> {
    let start = |(file, table): (&PathBuf, &super::TableSchema)| {
        // On a file system that folds names further than we do, this fails instead of mixing two tables.
        File::create_new(file)?;
        RowWriter::new(BufWriter::with_capacity(BUFFER_BYTES, Appender(file.clone())), format, &table.columns)
    };
    let mut writers = files.iter().zip(&schema.tables).map(start).collect::<Result<Vec<_>>>()?;
    let mut held = vec![0; writers.len()];
    batches(schema, &mut |table, cells| {
        writers[table].write(cells)?;
        held[table] = writers[table].held_bytes();
        while held.iter().sum::<usize>() > HELD_BYTES
            && let Some(largest) = (0..held.len()).max_by_key(|&table| held[table])
        {
            writers[largest].release()?;
            held[largest] = 0;
        }
        Ok(())
    })?;
    let notes = writers.into_iter().map(RowWriter::finish).collect::<Result<Vec<_>>>()?;
    files.iter().try_for_each(|file| File::options().append(true).open(file)?.sync_data())?;
    Ok(notes.into_iter().flatten().next())
}

/// Has its file open only during a write, since there may be more tables than a process may have files open.
struct Appender(PathBuf);

impl Write for Appender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        File::options().append(true).open(&self.0)?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// They may be tables of an earlier conversion, or the user's own, and so they stay.
fn note_on_leftovers(folder: &Path, format: Format, written: &[String]) -> Result<Option<String>> {
    let mut others = Vec::new();
    for entry in folder.read_dir()? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        let is_alike = Path::new(&name).extension().is_some_and(|extension| extension == format.extension());
        others.extend((is_alike && !written.contains(&name)).then_some(name));
    }
    others.sort_unstable();
    if others.len() > LEFTOVERS_NAMED {
        others.splice(LEFTOVERS_NAMED.., ["others".to_owned()]);
    }
    Ok((!others.is_empty()).then(|| {
        format!("the folder also has files that are no part of this conversion: {}", others.join(", "))
    }))
}
