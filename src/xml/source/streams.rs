//! Compressed streams in a row, with the zeros that a tape or a block device pads them with.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;

type Packed<'a> = BufReader<Box<dyn Read + 'a>>;

const BUFFER_BYTES: usize = 32 << 10;

pub(super) fn gzip<'a>(packed: Box<dyn Read + 'a>) -> impl Read + 'a {
    Streams::new(packed, GzDecoder::new, GzDecoder::into_inner)
}

pub(super) fn bzip2<'a>(packed: Box<dyn Read + 'a>) -> impl Read + 'a {
    Streams::new(packed, BzDecoder::new, BzDecoder::into_inner)
}

struct Streams<'a, D> {
    /// `None` after the last stream.
    decoder: Option<D>,
    open: fn(Packed<'a>) -> D,
    close: fn(D) -> Packed<'a>,
}

impl<'a, D> Streams<'a, D> {
    fn new(packed: Box<dyn Read + 'a>, open: fn(Packed<'a>) -> D, close: fn(D) -> Packed<'a>) -> Self {
        Self { decoder: Some(open(BufReader::with_capacity(BUFFER_BYTES, packed))), open, close }
    }
}

impl<D: Read> Read for Streams<'_, D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let len = decoder.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            if let Some(mut rest) = self.decoder.take().map(self.close)
                && skip_zeros(&mut rest)?
            {
                self.decoder = Some((self.open)(rest));
            }
        }
        Ok(0)
    }
}

/// Returns whether anything follows them.
fn skip_zeros(reader: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = match reader.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            filled => filled?,
        };
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => reader.consume(zeros),
        }
    }
}
