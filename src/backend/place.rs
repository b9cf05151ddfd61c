//! From a command's argument to an open store. This is the one place that decides which backend has it.

use std::path::Path;

use super::postgres::client::Client;
use super::sqlite::{self, BusyHandler, Database};
use super::{Backend, address};
use crate::{Error, Input, LoadOptions, LoadReport, Result};

/// Where a store is, or is to be.
#[derive(Clone, Copy)]
pub(crate) enum Place<'a> {
    File(&'a Path),
    Server(&'a str),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
}

impl<'a> Place<'a> {
    pub(crate) fn of(argument: &'a Path) -> Self {
        argument
            .to_str()
            .filter(|_| address::is_postgres_url(argument))
            .map_or(Self::File(argument), Self::Server)
    }

    /// For an argument that can also be XML: `None` unless it is a server or an existing database.
    pub(crate) fn of_existing(argument: &'a Path) -> Result<Option<Self>> {
        match Self::of(argument) {
            Self::File(path) if !sqlite::is_database(path) => address::require_file(path).map(|()| None),
            place => Ok(Some(place)),
        }
    }

    /// The file that a write changes, if it is on this machine.
    pub(crate) fn file(self) -> Option<&'a Path> {
        if let Self::File(path) = self { Some(path) } else { None }
    }

    /// Refuses a store that the merge engine cannot run on, without connecting to it.
    pub(crate) fn with_merge_engine(self) -> Result<Self> {
        self.file().map(|_| self).ok_or(Error::NeedsSqlite)
    }

    pub(crate) fn open(self, access: Access, wait: BusyHandler) -> Result<Box<dyn Backend>> {
        Ok(match (self, access) {
            (Self::File(path), Access::Read) => Box::new(Database::open(path, wait)?.read_only()?),
            (Self::File(path), Access::Write) => Box::new(Database::open(path, wait)?),
            (Self::Server(url), _) => Box::new(Client::connect(url)?),
        })
    }

    /// Creates the store if need be.
    pub(crate) fn load(
        self,
        wait: BusyHandler,
        inputs: Vec<Input<'static>>,
        options: &LoadOptions,
    ) -> Result<LoadReport> {
        match self {
            Self::File(path) => Database::load_into(path, wait, inputs, options),
            Self::Server(url) => Client::connect(url)?.load(inputs, options),
        }
    }
}

/// Loads XML into a store that vanishes when it is dropped.
pub(crate) fn load_temporary(
    inputs: Vec<Input<'static>>,
    options: &LoadOptions,
) -> Result<(Box<dyn Backend>, LoadReport)> {
    let mut database = Database::temporary()?;
    let report = database.load(inputs, options)?;
    Ok((Box::new(database), report))
}
