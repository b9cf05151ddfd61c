//! Where a conversion goes.

use std::fmt;
use std::fs::File;
use std::path::{Path, PathBuf};

use super::layout::Layout;
use super::schema::Schema;
use super::{Batches, database, folder};
#[cfg(feature = "cli")]
use crate::backend::postgres::client::Client;
use crate::backend::sqlite::{BusyHandler, OutputFile, wait_for_lock};
use crate::output::{Format, Staging};
use crate::table::limits::Limits;
use crate::{Dialect, Result};

/// Where the tables of a [`Conversion`](super::Conversion) go.
#[derive(Clone)]
pub struct Destination {
    place: Place,
    replace: bool,
    pub(crate) wait: BusyHandler,
}

#[derive(Clone)]
enum Place {
    Sqlite(PathBuf),
    #[cfg(feature = "cli")]
    Postgres(String),
    Folder(PathBuf, Format),
}

impl Destination {
    /// An SQLite file. If there is one, it keeps its other tables, and may be a store.
    pub fn sqlite(path: impl Into<PathBuf>) -> Self {
        Self::at(Place::Sqlite(path.into()))
    }

    /// A `postgres://` URL, as the command line takes it. It needs the feature `cli`, and it blocks, so it is
    /// not for use inside an asynchronous task.
    #[cfg(feature = "cli")]
    pub fn postgres(url: impl Into<String>) -> Self {
        Self::at(Place::Postgres(url.into()))
    }

    /// A folder with a file for each table. If there is one, it keeps its other files.
    pub fn folder(path: impl Into<PathBuf>, format: Format) -> Self {
        Self::at(Place::Folder(path.into(), format))
    }

    /// Overwrites the tables or files that are in the way, instead of failing.
    #[must_use]
    pub fn replace(self, replace: bool) -> Self {
        Self { replace, ..self }
    }

    fn at(place: Place) -> Self {
        Self { place, replace: false, wait: wait_for_lock }
    }

    /// Fails for the faults that show before the input has been read.
    #[cfg(feature = "cli")]
    pub(crate) fn require_usable(&self) -> Result<()> {
        match &self.place {
            Place::Sqlite(path) if OutputFile::open(path, self.wait)?.is_some() => Ok(()),
            Place::Sqlite(path) => {
                Staging::require_free(path, self.replace).and_then(|()| Staging::require_folder(path))
            }
            Place::Postgres(url) => Client::connect(url).map(drop),
            Place::Folder(path, _) => folder::require_usable(path),
        }
    }

    pub(super) fn plan(&self, layout: &Layout) -> Result<Schema> {
        match &self.place {
            Place::Sqlite(path) => match OutputFile::open(path, self.wait)? {
                Some(mut file) => database::plan(&mut file, layout),
                None => Ok(Schema::new(layout, &Limits::SQLITE, Dialect::Sqlite)),
            },
            #[cfg(feature = "cli")]
            Place::Postgres(url) => database::plan(&mut Client::connect(url)?, layout),
            Place::Folder(..) => Ok(Schema::new(layout, &Limits::FILES, Dialect::Sqlite)),
        }
    }

    pub(super) fn write(&self, layout: &Layout, batches: Batches<'_>) -> Result<Schema> {
        match &self.place {
            Place::Sqlite(path) => match OutputFile::open(path, self.wait)? {
                Some(mut file) => database::write(&mut file, layout, self.replace, batches),
                None => self.write_new_file(path, layout, batches),
            },
            #[cfg(feature = "cli")]
            Place::Postgres(url) => {
                database::write(&mut Client::connect(url)?, layout, self.replace, batches)
            }
            Place::Folder(path, format) => {
                folder::write(path, *format, self.plan(layout)?, self.replace, batches)
            }
        }
    }

    fn write_new_file(&self, path: &Path, layout: &Layout, batches: Batches<'_>) -> Result<Schema> {
        Staging::require_free(path, self.replace)?;
        let staging = Staging::new(path)?;
        let staged = staging.path();
        let schema = database::write(&mut OutputFile::create_staged(&staged)?, layout, false, batches)?;
        File::options().append(true).open(&staged)?.sync_data()?;
        if !path.exists() {
            OutputFile::remove_journals(path);
        }
        Staging::publish_file(&staged, path, self.replace).map(|()| schema)
    }
}

/// A URL may hold a password, and is left out.
impl fmt::Debug for Destination {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut destination = formatter.debug_struct("Destination");
        match &self.place {
            Place::Sqlite(path) => destination.field("sqlite", path),
            #[cfg(feature = "cli")]
            Place::Postgres(_) => destination.field("postgres", &format_args!("..")),
            Place::Folder(path, format) => destination.field("folder", path).field("format", format),
        };
        destination.field("replace", &self.replace).finish()
    }
}
