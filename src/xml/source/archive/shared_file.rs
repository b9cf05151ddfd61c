//! A file that several readers share, each at an offset of its own.
//!
//! A document's DTD is read from an archive while the document itself is still being read from it.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::rc::Rc;

#[derive(Clone)]
pub(super) struct SharedFile {
    /// With the offset that the file is known to be at.
    file: Rc<RefCell<(BufReader<File>, Option<u64>)>>,
    offset: u64,
}

impl SharedFile {
    pub fn new(file: File) -> Self {
        Self { file: Rc::new(RefCell::new((BufReader::new(file), None))), offset: 0 }
    }

    pub fn len(&self) -> io::Result<u64> {
        Ok(self.file.borrow().0.get_ref().metadata()?.len())
    }

    /// Another reader, from `offset` on.
    pub fn at(&self, offset: u64) -> Self {
        Self { offset, ..self.clone() }
    }
}

impl Read for SharedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (file, at) = &mut *self.file.borrow_mut();
        if at.take() != Some(self.offset) {
            file.seek(SeekFrom::Start(self.offset))?;
        }
        let len = file.read(buffer)?;
        self.offset += len as u64;
        *at = Some(self.offset);
        Ok(len)
    }
}

impl Seek for SharedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let (base, distance) = match to {
            SeekFrom::Start(offset) => (offset, 0),
            SeekFrom::Current(distance) => (self.offset, distance),
            SeekFrom::End(distance) => (self.len()?, distance),
        };
        self.offset = base.checked_add_signed(distance).ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.offset)
    }
}
