//! A list of integers, bit-packed.
//!
//! Each run of 128 is: a width, a count of exceptions, the low bits of every integer at that
//! width, and for each exception its position and its high bits. The exceptions keep one distant
//! parent or one large subtree from widening its whole run. Their high bits all take the same number
//! of bytes, which the width's top two bits choose, so reading them has no branch to mispredict.

use bitpacking::{BitPacker, BitPacker4x};

const RUN: usize = BitPacker4x::BLOCK_LEN;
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
    let packer = BitPacker4x::new();
    let mut low = [0; RUN];
    for run in out.chunks_mut(RUN) {
        let (first, exceptions) = (*bytes.split_off_first()?, usize::from(*bytes.split_off_first()?));
        let width = first & 63;
        if width > 32 {
            return None;
        }
        let packed = bytes.split_off(..BitPacker4x::compressed_block_size(width))?;
        if width == 0 {
            run.fill(0);
        } else {
            packer.decompress(packed, &mut low, width);
            run.iter_mut().zip(&low).for_each(|(number, low)| *number = u64::from(*low));
        }
        match first >> 6 {
            _ if exceptions == 0 => {}
            0 => patch::<{ 1 + HIGH_BYTES[0] }>(bytes, exceptions, width, run)?,
            1 => patch::<{ 1 + HIGH_BYTES[1] }>(bytes, exceptions, width, run)?,
            2 => patch::<{ 1 + HIGH_BYTES[2] }>(bytes, exceptions, width, run)?,
            _ => patch::<{ 1 + HIGH_BYTES[3] }>(bytes, exceptions, width, run)?,
        }
    }
    Some(())
}

#[inline]
fn patch<const BYTES: usize>(bytes: &mut &[u8], exceptions: usize, width: u8, run: &mut [u64]) -> Option<()> {
    for exception in bytes.split_off(..exceptions * BYTES)?.as_chunks::<BYTES>().0 {
        let mut high = [0; 8];
        high[..BYTES - 1].copy_from_slice(&exception[1..]);
        *run.get_mut(usize::from(exception[0]))? |= u64::from_le_bytes(high) << width;
    }
    Some(())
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
