//! SQLite's record format: a header with each column's *serial type*, then the columns' bytes.

/// A few bytes, built without allocating.
#[derive(Clone, Copy)]
pub(super) struct Bytes<const N: usize> {
    bytes: [u8; N],
    length: usize,
}

impl<const N: usize> Bytes<N> {
    pub(super) const EMPTY: Self = Self { bytes: [0; N], length: 0 };

    #[inline(always)]
    pub(super) fn as_slice(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    #[inline(always)]
    fn push(&mut self, byte: u8) {
        self.bytes[self.length] = byte;
        self.length += 1;
    }

    /// The low `width` bytes of `value`, high byte first. There must be room for eight.
    #[inline(always)]
    fn push_low_bytes(&mut self, value: u64, width: usize) {
        let shifted = value.wrapping_shl(64 - 8 * width as u32);
        self.bytes[self.length..self.length + 8].copy_from_slice(&shifted.to_be_bytes());
        self.length += width;
    }

    /// Seven bits to a byte, high bits first. A ninth byte has eight bits.
    #[inline(always)]
    pub(super) fn push_varint(&mut self, value: u64) {
        if value < 0x80 {
            return self.push(value as u8);
        }
        let (high, last, more) = match value.ilog2() / 7 {
            8.. => (value >> 8, value as u8, 8),
            more => (value >> 7, value as u8 & 0x7f, more),
        };
        (0..more).rev().for_each(|place| self.push((high >> (7 * place)) as u8 | 0x80));
        self.push(last);
    }
}

/// A row of up to ten columns, of which one may be text. After the text only NULL, 0 and 1 may follow, which
/// have no bytes, so the text is never copied until it goes on its page.
pub(super) struct Record<'a> {
    /// Starts with its own length.
    header: Bytes<24>,
    integers: Bytes<88>,
    text: &'a [u8],
}

impl<'a> Record<'a> {
    #[inline(always)]
    pub(super) fn new() -> Self {
        let mut header = Bytes::EMPTY;
        header.push(1);
        Self { header, integers: Bytes::EMPTY, text: &[] }
    }

    #[inline(always)]
    fn column(&mut self, serial_type: u64) -> &mut Self {
        self.header.push_varint(serial_type);
        self.header.bytes[0] = self.header.length as u8;
        self
    }

    /// Also stands for the `INTEGER PRIMARY KEY`, whose value is the cell's key.
    #[inline(always)]
    pub(super) fn null(&mut self) -> &mut Self {
        self.column(0)
    }

    #[inline(always)]
    pub(super) fn integer(&mut self, value: impl Into<i64>) -> &mut Self {
        /// The serial type and the width, by how many bytes the value and its sign need.
        const FORMS: [(u8, u8); 8] = [(1, 1), (2, 2), (3, 3), (4, 4), (5, 6), (5, 6), (6, 8), (6, 8)];
        let value = value.into();
        if value as u64 <= 1 {
            return self.column(8 + value as u64);
        }
        debug_assert!(self.text.is_empty());
        let magnitude_bits = 64 - (value ^ (value >> 63)).leading_zeros();
        let (serial_type, width) = FORMS[magnitude_bits as usize / 8 % 8];
        self.integers.push_low_bytes(value as u64, width.into());
        self.column(serial_type.into())
    }

    #[inline(always)]
    pub(super) fn text(&mut self, text: &'a str) -> &mut Self {
        self.text = text.as_bytes();
        self.column(13 + 2 * text.len() as u64)
    }

    #[inline(always)]
    pub(super) fn parts(&self) -> [&[u8]; 3] {
        [self.header.as_slice(), self.integers.as_slice(), self.text]
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.header.length + self.integers.length + self.text.len()
    }
}
