//! Searches that test eight bytes at once. For a short run they are over before a call to `memchr` has begun.

const ONES: u64 = u64::MAX / 0xFF;

/// Sets the top bit of the lowest byte that is less than `limit`, and perhaps of higher ones.
#[inline(always)]
fn less(word: u64, limit: u8) -> u64 {
    word.wrapping_sub(ONES * u64::from(limit)) & !word & (ONES << 7)
}

#[inline(always)]
fn equal(word: u64, byte: u8) -> u64 {
    less(word ^ (ONES * u64::from(byte)), 1)
}

/// The first byte that `mark` marks. The last few, which do not fill a word, are not tested.
#[inline(always)]
fn find(bytes: &[u8], mark: impl Fn(u64) -> u64) -> Option<usize> {
    for (index, &chunk) in bytes.as_chunks().0.iter().enumerate() {
        let found = mark(u64::from_le_bytes(chunk));
        if found != 0 {
            return Some(index * 8 + found.trailing_zeros() as usize / 8);
        }
    }
    None
}

/// The length of the attribute value that `bytes` start with, unless it has a reference, a `<` or a control
/// character, or comes within eight bytes of their end.
#[inline(always)]
pub(super) fn plain_value_len(bytes: &[u8], quote: u8) -> Option<usize> {
    let mark = |word| less(word, b' ') | equal(word, quote) | equal(word, b'&') | equal(word, b'<');
    find(bytes, mark).filter(|&len| bytes[len] == quote)
}

/// How many bytes come before a `<`, `&` or `>`.
#[inline(always)]
pub(super) fn plain_text_len(bytes: &[u8]) -> usize {
    // `<` and `>` differ in one bit.
    let mark = |word: u64| equal(word | (ONES * 2), b'>') | equal(word, b'&');
    let in_first_word = bytes.get(..8).and_then(|word| find(word, mark));
    in_first_word.or_else(|| memchr::memchr3(b'<', b'&', b'>', bytes)).unwrap_or(bytes.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_searches_agree_with_a_search_byte_by_byte() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let bytes: Vec<u8> = (0..random.usize(..20)).map(|_| random.u8(..) >> random.u8(..3)).collect();
            let first = |wanted: &dyn Fn(u8) -> bool| bytes.iter().position(|&byte| wanted(byte));
            assert_eq!(plain_text_len(&bytes), first(&|byte| b"<&>".contains(&byte)).unwrap_or(bytes.len()));
            let end = first(&|byte| byte < b' ' || b"'&<".contains(&byte));
            let value = end.filter(|&end| bytes[end] == b'\'' && end < bytes.len() / 8 * 8);
            assert_eq!(plain_value_len(&bytes, b'\''), value, "{bytes:?}");
        }
    }
}
