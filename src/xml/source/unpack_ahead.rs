//! Decompressing a file on a thread of its own.

use std::io::{self, Cursor, Read};
use std::rc::Rc;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, Scope};

use super::format::{Format, OnBlank, Unpacked, unpack};

const CHUNK_BYTES: u64 = 256 << 10;
const QUEUED_CHUNKS: usize = 8;

enum Message {
    Format(Format),
    Bytes(Vec<u8>),
    /// White space followed a compressed stream.
    Blank,
    Failed(io::Error),
}

struct Chunks<'a> {
    messages: Receiver<Message>,
    chunk: Cursor<Vec<u8>>,
    on_blank: OnBlank<'a>,
}

/// As [`unpack`], for a stream that is known to be compressed.
pub(super) fn unpack_ahead<'scope, 'a>(
    scope: &'scope Scope<'scope, '_>,
    packed: impl Read + Send + 'scope,
    on_blank: OnBlank<'a>,
) -> io::Result<Unpacked<'a>> {
    let (sender, messages) = mpsc::sync_channel(QUEUED_CHUNKS);
    thread::Builder::new().spawn_scoped(scope, move || {
        if let Err(error) = send_all(packed, &sender) {
            let _ = sender.send(Message::Failed(error));
        }
    })?;
    let mut chunks = Chunks { messages, chunk: Cursor::default(), on_blank };
    let Some(Message::Format(format)) = chunks.receive()? else {
        return Err(io::ErrorKind::UnexpectedEof.into());
    };
    Ok(Unpacked { format, reader: Box::new(chunks), was_compressed: true })
}

fn send_all(packed: impl Read, sender: &SyncSender<Message>) -> io::Result<()> {
    let send = |message| sender.send(message).map_err(|_| io::Error::other("the reading has ended"));
    let is_blank = std::cell::Cell::new(false);
    let note_blank = || {
        is_blank.set(true);
        Ok(())
    };
    let mut unpacked = unpack(Box::new(packed), Rc::new(note_blank))?;
    send(Message::Format(unpacked.format))?;
    loop {
        let mut bytes = Vec::with_capacity(CHUNK_BYTES as usize);
        // What comes before an error may be salvaged.
        let outcome = unpacked.reader.by_ref().take(CHUNK_BYTES).read_to_end(&mut bytes);
        send(Message::Bytes(bytes))?;
        if is_blank.take() {
            send(Message::Blank)?;
        }
        if outcome? == 0 {
            return Ok(());
        }
    }
}

impl Chunks<'_> {
    /// The next format or bytes.
    fn receive(&mut self) -> io::Result<Option<Message>> {
        loop {
            match self.messages.recv().ok() {
                Some(Message::Blank) => (self.on_blank)()?,
                Some(Message::Failed(error)) => return Err(error),
                other => return Ok(other),
            }
        }
    }
}

impl Read for Chunks<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = self.chunk.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            let Some(Message::Bytes(bytes)) = self.receive()? else { return Ok(0) };
            self.chunk = Cursor::new(bytes);
        }
    }
}
