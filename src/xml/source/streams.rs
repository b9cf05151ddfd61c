//! Compressed streams in a row, and the padding between and after them.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use liblzma::bufread::XzDecoder;

use super::format::{Compression, OnBlank};
use crate::xml::chars::is_space;

type Packed<'a> = BufReader<Box<dyn Read + 'a>>;

const BUFFER_BYTES: usize = 32 << 10;

pub(super) fn decompress<'a>(
    compression: Compression,
    packed: Box<dyn Read + 'a>,
    on_blank: OnBlank<'a>,
) -> io::Result<Box<dyn Read + 'a>> {
    let packed = BufReader::with_capacity(BUFFER_BYTES, packed);
    match compression {
        Compression::Gzip => {
            streams(packed, on_blank, |bytes| Ok(GzDecoder::new(bytes)), GzDecoder::into_inner)
        }
        Compression::Bzip2 => {
            streams(packed, on_blank, |bytes| Ok(BzDecoder::new(bytes)), BzDecoder::into_inner)
        }
        Compression::Xz => {
            streams(packed, on_blank, |bytes| Ok(XzDecoder::new(bytes)), XzDecoder::into_inner)
        }
        Compression::Zstd => streams(packed, on_blank, zstd_frame, zstd::Decoder::finish),
    }
}

fn zstd_frame(packed: Packed<'_>) -> io::Result<zstd::Decoder<'static, Packed<'_>>> {
    let mut decoder = zstd::Decoder::with_buffer(packed)?.single_frame();
    // Big dumps are often made with `zstd --long=31`.
    decoder.window_log_max(if usize::BITS < 64 { 30 } else { 31 })?;
    Ok(decoder)
}

fn streams<'a, D: Read + 'a>(
    packed: Packed<'a>,
    on_blank: OnBlank<'a>,
    open: fn(Packed<'a>) -> io::Result<D>,
    close: fn(D) -> Packed<'a>,
) -> io::Result<Box<dyn Read + 'a>> {
    Ok(Box::new(Streams { decoder: Some(open(packed)?), open, close, on_blank }))
}

struct Streams<'a, D> {
    /// `None` after the last stream.
    decoder: Option<D>,
    open: fn(Packed<'a>) -> io::Result<D>,
    close: fn(D) -> Packed<'a>,
    on_blank: OnBlank<'a>,
}

impl<D: Read> Read for Streams<'_, D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let len = decoder.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            let Some(mut rest) = self.decoder.take().map(self.close) else { break };
            if skip_padding(&mut rest)? {
                (self.on_blank)()?;
            }
            if !rest.buffer().is_empty() {
                self.decoder = Some((self.open)(rest)?);
            }
        }
        Ok(0)
    }
}

/// Passes the zeros that a tape or a block device pads with, and the white space that a script or a
/// server appends. Returns whether there was any of the latter.
pub(super) fn skip_padding(reader: &mut impl BufRead) -> io::Result<bool> {
    let mut has_space = false;
    loop {
        let bytes = match reader.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            filled => filled?,
        };
        let len = bytes.iter().take_while(|&&byte| byte == 0 || is_space(byte)).count();
        if len == 0 {
            return Ok(has_space);
        }
        has_space |= bytes[..len].iter().any(|&byte| byte != 0);
        reader.consume(len);
    }
}
