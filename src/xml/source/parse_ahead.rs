//! Parsing a folder's small files on other threads, ahead of their turn.
//!
//! Only a file that needs no word to the user is parsed ahead. Any other is read again in its turn, so errors
//! and warnings are those of one thread.

use std::collections::VecDeque;
use std::io::{Cursor, Read};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::mpsc::{self, Receiver, SyncSender, TrySendError};
use std::thread::{self, Scope};

use super::folder::Folder;
use super::format::{Format, unpack};
use super::listing::Entry;
use super::names::Names;
use super::skipped::Reason;
use crate::xml::context::Load;
use crate::xml::decode::{Role, Window};
use crate::xml::options::ReadOptions;
use crate::xml::parse::read_documents;
use crate::xml::tape::{Mark, Tape};

/// A larger file is parsed in its turn.
const SMALL_FILE: u64 = 512 << 10;
/// A group ends with so many bytes of small files, or so many entries.
const GROUP_BYTES: u64 = 128 << 10;
const GROUP_ENTRIES: usize = 256;
/// For each worker, so many groups are listed ahead of their turn, and so many of those wait for it.
const GROUPS_AHEAD: usize = 12;
const GROUPS_QUEUED: usize = 5;

/// An entry of a folder.
pub(super) struct Member {
    pub path: PathBuf,
    pub names: Names,
    pub entry: Entry,
    pub reason_to_skip: Option<Reason>,
    /// Where its documents are on its group's tape, if it has been parsed.
    pub recording: Option<(Mark, Mark)>,
}

/// Members that follow one another.
#[derive(Default)]
pub(super) struct Group {
    pub members: Vec<Member>,
    pub tape: Tape,
}

/// The members in their order, a group at a time. A group that no worker has room for is left to the caller,
/// which so does its share of the parsing, and needs no tape for that.
pub(super) struct ParseAhead<I> {
    members: I,
    workers: Vec<Worker>,
    pending: VecDeque<Pending>,
}

struct Worker {
    unparsed: SyncSender<Group>,
    parsed: Receiver<Group>,
}

enum Pending {
    Here(Group),
    WithWorker(usize),
}

impl<I: Iterator<Item = Member>> ParseAhead<I> {
    pub fn new<'scope>(members: I, scope: &'scope Scope<'scope, '_>, options: &'scope ReadOptions) -> Self {
        // Where no thread can be started, the files are parsed in their turn.
        let workers = (0..options.spare_threads).map_while(|_| Worker::start(scope, options).ok()).collect();
        Self { members, workers, pending: VecDeque::new() }
    }

    fn next_group(&mut self) -> Option<Group> {
        let (mut group, mut bytes) = (Group::default(), 0);
        while bytes < GROUP_BYTES
            && group.members.len() < GROUP_ENTRIES
            && let Some(member) = self.members.next()
        {
            bytes += member.small_size().unwrap_or(0);
            group.members.push(member);
        }
        (!group.members.is_empty()).then_some(group)
    }

    fn offer(&self, mut group: Group) -> Pending {
        for (index, worker) in self.workers.iter().enumerate() {
            match worker.unparsed.try_send(group) {
                Ok(()) => return Pending::WithWorker(index),
                Err(TrySendError::Full(refused) | TrySendError::Disconnected(refused)) => group = refused,
            }
        }
        Pending::Here(group)
    }
}

impl<I: Iterator<Item = Member>> Iterator for ParseAhead<I> {
    type Item = Group;

    /// If a worker has panicked, this ends early, and the scope passes the panic on.
    fn next(&mut self) -> Option<Group> {
        let ahead = 1 + self.workers.len() * GROUPS_AHEAD;
        while self.pending.len() < ahead
            && let Some(group) = self.next_group()
        {
            self.pending.push_back(self.offer(group));
        }
        match self.pending.pop_front()? {
            Pending::Here(group) => Some(group),
            Pending::WithWorker(index) => self.workers[index].parsed.recv().ok(),
        }
    }
}

impl Worker {
    fn start<'scope>(
        scope: &'scope Scope<'scope, '_>,
        options: &'scope ReadOptions,
    ) -> std::io::Result<Self> {
        let ((unparsed, groups), (done, parsed)) =
            (mpsc::sync_channel::<Group>(GROUPS_QUEUED), mpsc::channel());
        thread::Builder::new().spawn_scoped(scope, move || {
            let mut load = None;
            for mut group in groups {
                group.parse(&mut load, options);
                if done.send(group).is_err() {
                    return;
                }
            }
        })?;
        Ok(Self { unparsed, parsed })
    }
}

impl Member {
    fn small_size(&self) -> Option<u64> {
        match self.entry {
            Entry::File(size) if size <= SMALL_FILE && self.reason_to_skip.is_none() => Some(size),
            _ => None,
        }
    }

    /// `None` unless the file is plain XML, perhaps compressed, and all is well with it.
    fn parse(&self, load: &Load<'_>, tape: &mut Tape) -> Option<()> {
        // One byte more than it had, so that a file that has grown is noticed.
        let (size, mut bytes) = (self.small_size()?, Vec::new());
        bytes.reserve_exact(size as usize + 1);
        super::open(&self.path, load.options)
            .ok()?
            .take(size + 1)
            .read_to_end(&mut bytes)
            .ok()
            .filter(|&len| len as u64 == size)?;
        let refuse_blank = Rc::new(|| Err(std::io::ErrorKind::InvalidData.into()));
        let unpacked = unpack(Box::new(Cursor::new(bytes)), refuse_blank)
            .ok()
            .filter(|unpacked| unpacked.format == Format::Plain)?;
        let (folder, names) = (Folder::of_file(&self.path), &self.names);
        let cx = load.file(Some(&folder));
        let mut window = Window::file(&cx, &names.source, unpacked.reader, Role::Documents(load.charset));
        read_documents(&cx, &mut window, names.document(), None, tape).ok()?.continue_value()
    }
}

impl Group {
    /// `load` lasts from file to file, for its DTDs.
    fn parse<'a>(&mut self, load: &mut Option<Load<'a>>, options: &'a ReadOptions) {
        self.tape = Tape::for_bytes(self.members.iter().filter_map(Member::small_size).sum::<u64>() as usize);
        for member in self.members.iter_mut().filter(|member| member.small_size().is_some()) {
            *load = load.take().filter(Load::is_silent).or_else(|| Load::new(options).ok());
            let start = self.tape.mark();
            match load
                .as_ref()
                .and_then(|load| member.parse(load, &mut self.tape).filter(|()| load.is_silent()))
            {
                Some(()) => member.recording = Some((start, self.tape.mark())),
                None => self.tape.truncate(start),
            }
        }
    }
}
