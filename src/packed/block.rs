//! The layout of one block.
//!
//! `nodes` is a checksum, the number of labels, and six columns. A label is a distinct pair of a
//! path and a name; the first two columns list them, so a block can be passed over by its paths
//! alone. The other four have, for each node: its label's index, its distance from the node before,
//! `maxorder - order`, and `order - parentorder`.
//!
//! `texts` is a checksum and the nodes' values: see the module `texts`.

use rustc_hash::FxHashMap;

use super::column::{self, write_varint};
use super::texts::InlineValues;
use super::{BlockHeader, Decoder, Fields, InlineValue, Stream, Texts};
use crate::Order;
use crate::model::{Entry, PathId, Tag};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Label {
    pub path: PathId,
    pub tag: Tag,
}

/// A run of one stream's nodes, unpacked.
#[derive(Debug, Default)]
pub(crate) struct Block {
    pub entries: Vec<Entry>,
    values: InlineValues,
}

/// A block as its row holds it.
pub(crate) struct Encoded {
    pub stream: Stream,
    pub header: BlockHeader,
    pub nodes: Vec<u8>,
    pub texts: Option<Vec<u8>>,
}

impl Block {
    #[inline]
    pub(crate) fn push(&mut self, entry: Entry, value: InlineValue<'_>) {
        self.entries.push(entry);
        self.values.push(value);
    }

    pub(super) fn clear(&mut self) {
        self.entries.clear();
        self.values.clear();
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Entry, InlineValue<'_>)> {
        self.entries.iter().copied().zip(self.values.iter())
    }

    pub(crate) fn encode(&self, stream: Stream) -> Encoded {
        let (header, nodes) = encode_nodes(stream, &self.entries);
        let texts = stream.has_values().then(|| with_checksum(|out| self.values.write(out)));
        Encoded { stream, header, nodes, texts }
    }

    pub(crate) fn decode(
        stream: Stream,
        header: &BlockHeader,
        nodes: &[u8],
        texts: Option<&[u8]>,
    ) -> Option<Self> {
        let mut block = Self::default();
        let mut decoder = Decoder::new();
        decoder.open(stream, header, verify_checksum(nodes)?)?;
        decoder.unpack_orders(header)?;
        decoder.unpack_fields(Fields::All);
        block.entries.extend((0..header.count).map(|index| decoder.entry(index)));
        match texts {
            Some(texts) => block.values = Texts::read(verify_checksum(texts)?, header.count)?.to_values()?,
            None => (0..header.count).for_each(|_| block.values.push(InlineValue::Unknown)),
        }
        Some(block)
    }
}

/// A block's header and its blob `nodes`.
pub(crate) fn encode_nodes(stream: Stream, entries: &[Entry]) -> (BlockHeader, Vec<u8>) {
    let (labels, indexes) = labelled(entries);
    let header = BlockHeader::of(entries);
    let distance = |from: Order, to: Order| to.0.wrapping_sub(from.0) as u64;

    let nodes = with_checksum(|out| {
        write_varint(out, labels.len() as u64);
        let mut path = 0;
        column::write(
            out,
            labels.iter().map(|label| (label.path.0 - std::mem::replace(&mut path, label.path.0)).into()),
        );
        // XOR with the stream's name makes this column all zeros in a stream by name, so it packs to
        // almost nothing.
        column::write(out, labels.iter().map(|label| u64::from(label.tag.name().0 ^ stream.name().0)));
        column::write(out, indexes.into_iter());
        let mut before = header.first;
        column::write(
            out,
            entries.iter().map(|entry| distance(std::mem::replace(&mut before, entry.order), entry.order)),
        );
        column::write(out, entries.iter().map(|entry| distance(entry.order, entry.max)));
        column::write(out, entries.iter().map(|entry| distance(entry.parent, entry.order)));
    });
    (header, nodes)
}

/// The distinct labels in order, and each entry's index among them.
fn labelled(entries: &[Entry]) -> (Vec<Label>, Vec<u64>) {
    let mut arrivals: FxHashMap<Label, u64> = FxHashMap::default();
    let arrival = |entry: &Entry| {
        let next = arrivals.len() as u64;
        *arrivals.entry(Label { path: entry.path, tag: entry.tag }).or_insert(next)
    };
    let mut indexes: Vec<u64> = entries.iter().map(arrival).collect();
    let mut sorted: Vec<(Label, u64)> = arrivals.into_iter().collect();
    sorted.sort_unstable();
    let mut ranks = vec![0; sorted.len()];
    (0..).zip(&sorted).for_each(|(rank, (_, arrival))| ranks[*arrival as usize] = rank);
    indexes.iter_mut().for_each(|index| *index = ranks[*index as usize]);
    (sorted.into_iter().map(|(label, _)| label).collect(), indexes)
}

/// A flipped bit in packed data would decode as different nodes without any error, so each blob starts with a
/// checksum.
fn with_checksum(write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut out = vec![0; 4];
    write(&mut out);
    let checksum = crc32fast::hash(&out[4..]);
    out[..4].copy_from_slice(&checksum.to_le_bytes());
    out
}

pub(super) fn verify_checksum(blob: &[u8]) -> Option<&[u8]> {
    let (checksum, content) = blob.split_first_chunk()?;
    (u32::from_le_bytes(*checksum) == crc32fast::hash(content)).then_some(content)
}
