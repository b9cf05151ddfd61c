//! A list of integers, bit-packed.
//!
//! Each run of 128 is: a width, a count of exceptions, the low bits of every integer at that
//! width, and for each exception its position and its high bits. The exceptions keep one distant
//! parent or one large subtree from widening its whole run. Their high bits all take the same number
//! of bytes, which the width's top two bits choose, so reading them has no branch to mispredict.

use bitpacking::{BitPacker, BitPacker4x};

pub(super) const RUN: usize = BitPacker4x::BLOCK_LEN;
/// What an exception is reckoned to cost, in bits: its bytes, and the time to patch it.
const EXCEPTION_BITS: usize = 22;

const HIGH_BYTES: [usize; 4] = [1, 2, 3, 8];

pub(super) fn write_varint(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// Like every reader here, advances `bytes`, and returns `None` where they are damaged.
#[inline]
pub(super) fn read_varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

pub(super) fn write(out: &mut Vec<u8>, numbers: impl Iterator<Item = u64>) {
    let numbers: Vec<u64> = numbers.collect();
    let packer = BitPacker4x::new();
    for run in numbers.chunks(RUN) {
        let (width, exceptions) = best_width(run);
        let high = run.iter().fold(0, |all, number| all | number) >> width;
        let choice = HIGH_BYTES[..3].iter().take_while(|&&bytes| high >> (8 * bytes) != 0).count();
        out.extend([(choice as u8) << 6 | width, exceptions]);
        let mut low = [0; RUN];
        for (low, number) in low.iter_mut().zip(run) {
            *low = (number & ((1 << width) - 1)) as u32;
        }
        let start = out.len();
        out.resize(start + BitPacker4x::compressed_block_size(width), 0);
        packer.compress(&low, &mut out[start..], width);
        if exceptions > 0 {
            for (position, number) in run.iter().enumerate().filter(|(_, number)| **number >> width != 0) {
                out.push(position as u8);
                out.extend_from_slice(&(number >> width).to_le_bytes()[..HIGH_BYTES[choice]]);
            }
        }
    }
}

/// The cheapest width, and how many integers exceed it.
fn best_width(run: &[u64]) -> (u8, u8) {
    let mut by_width = [0_u8; 65];
    for number in run {
        by_width[(u64::BITS - number.leading_zeros()) as usize] += 1;
    }
    let mut wider = run.len() as u8;
    let choices = (0..=32).map(|width: u8| {
        wider -= by_width[usize::from(width)];
        (width, wider)
    });
    let cost = |&(width, wider): &(u8, u8)| usize::from(width) * RUN + usize::from(wider) * EXCEPTION_BITS;
    choices.min_by_key(cost).unwrap_or_default()
}

/// Fills `out`.
pub(super) fn read(bytes: &mut &[u8], out: &mut [u64]) -> Option<()> {
    let (mut low, mut high) = ([0; RUN], [0; RUN]);
    for out in out.chunks_mut(RUN) {
        let run = Run::read(bytes)?;
        run.unpack_low(&mut low);
        out.iter_mut().zip(&low).for_each(|(number, &low)| *number = low.into());
        if run.is_wide() {
            run.unpack_high(&mut high);
            out.iter_mut().zip(&high).for_each(|(number, &high)| *number |= u64::from(high) << 32);
        }
    }
    Some(())
}

/// A run that is still packed.
pub(super) struct Run<'a> {
    width: u8,
    packed: &'a [u8],
    exceptions: &'a [u8],
    high_bytes: usize,
}

impl<'a> Run<'a> {
    #[inline]
    pub(super) fn read(bytes: &mut &'a [u8]) -> Option<Self> {
        let (first, exceptions) = (*bytes.split_off_first()?, usize::from(*bytes.split_off_first()?));
        let (width, high_bytes) = (first & 63, HIGH_BYTES[usize::from(first >> 6)]);
        let packed = bytes.split_off(..usize::from(width) * RUN / 8).filter(|_| width <= 32)?;
        Some(Self {
            width,
            packed,
            exceptions: bytes.split_off(..exceptions * (1 + high_bytes))?,
            high_bytes,
        })
    }

    /// Whether an integer may have more than 32 bits.
    #[inline]
    pub(super) fn is_wide(&self) -> bool {
        !self.exceptions.is_empty() & (usize::from(self.width) + 8 * self.high_bytes > 32)
    }

    /// The low 32 bits of each integer.
    #[inline]
    pub(super) fn unpack_low(&self, out: &mut [u32; RUN]) {
        BitPacker4x::new().decompress(self.packed, out, self.width);
        self.patch::<0>(out);
    }

    pub(super) fn unpack_high(&self, out: &mut [u32; RUN]) {
        out.fill(0);
        self.patch::<32>(out);
    }

    /// Adds the exceptions' 32 bits from the bit `FROM` on.
    #[inline]
    fn patch<const FROM: u8>(&self, out: &mut [u32; RUN]) {
        match self.high_bytes {
            _ if self.exceptions.is_empty() => {}
            1 => self.patch_with::<2, FROM>(out),
            2 => self.patch_with::<3, FROM>(out),
            3 => self.patch_with::<4, FROM>(out),
            _ => self.patch_with::<9, FROM>(out),
        }
    }

    #[inline]
    fn patch_with<const BYTES: usize, const FROM: u8>(&self, out: &mut [u32; RUN]) {
        let read = |exception: &[u8; BYTES]| {
            let mut high = [0; 8];
            high[..BYTES - 1].copy_from_slice(&exception[1..]);
            (usize::from(exception[0]) % RUN, (u64::from_le_bytes(high) << self.width >> FROM) as u32)
        };
        scatter(self.exceptions.as_chunks().0, read, |(position, bits)| out[position] |= bits);
    }
}

/// Reads each item, and stores the result at a place that it determines. Several are read before any is stored:
/// where speculative store bypass is disabled, a load waits until the address of every earlier store is known.
#[inline(always)]
pub(crate) fn scatter<T, U>(items: &[T], mut read: impl FnMut(&T) -> U, mut store: impl FnMut(U)) {
    let (fours, rest) = items.as_chunks();
    for [first, second, third, fourth] in fours {
        let (first, second, third, fourth) = (read(first), read(second), read(third), read(fourth));
        store(first);
        store(second);
        store(third);
        store(fourth);
    }
    for item in rest {
        store(read(item));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_of_every_width_come_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in [0, 1, 127, 128, 129, 1024] {
            for usual_shift in [0, 20, 32, 60, 63] {
                let mut shift = || if random.u8(..10) == 0 { random.u32(..64) } else { usual_shift };
                let numbers: Vec<u64> = (0..count).map(|at: u64| (u64::MAX - at * 7919) >> shift()).collect();
                let (mut bytes, mut back) = (Vec::new(), vec![0; numbers.len()]);
                write(&mut bytes, numbers.iter().copied());
                let mut rest = bytes.as_slice();
                read(&mut rest, &mut back).unwrap();
                assert_eq!((back, rest.len()), (numbers, 0));
            }
        }
    }
}
