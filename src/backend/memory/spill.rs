//! The temporary file for what does not fit the memory budget.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::rc::Rc;

use crate::ingest::temporary_file_error;

/// It has no name, and is gone when the last of its extents is dropped.
pub(super) struct SpillFile {
    file: File,
    length: Cell<u64>,
}

/// Some bytes in a spill file.
#[derive(Clone)]
pub(super) struct Extent {
    pub file: Rc<SpillFile>,
    offset: u64,
    pub length: usize,
}

impl SpillFile {
    pub(super) fn create() -> io::Result<Rc<Self>> {
        let file = tempfile::tempfile().map_err(temporary_file_error)?;
        Ok(Rc::new(Self { file, length: Cell::new(0) }))
    }

    pub(super) fn append(self: &Rc<Self>, bytes: &[u8]) -> io::Result<Extent> {
        let (mut file, offset) = (&self.file, self.length.get());
        file.seek(SeekFrom::Start(offset))
            .and_then(|_| file.write_all(bytes))
            .map_err(temporary_file_error)?;
        self.length.set(offset + bytes.len() as u64);
        Ok(Extent { file: self.clone(), offset, length: bytes.len() })
    }
}

impl Extent {
    pub(super) fn read(&self) -> io::Result<Vec<u8>> {
        let (mut file, mut bytes) = (&self.file.file, Vec::with_capacity(self.length));
        file.seek(SeekFrom::Start(self.offset))?;
        // Unlike `read_exact`, this need not fill the buffer with zeros first.
        let length = file.take(self.length as u64).read_to_end(&mut bytes)?;
        if length == self.length { Ok(bytes) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }
}
