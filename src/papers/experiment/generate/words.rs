//! A vocabulary for generated text: some English, and made-up words for the long tail.

use crate::experiment::random::Random;

const ENGLISH: &str = "gold silver iron copper stone glass paper river market garden winter summer morning \
    evening letter window candle basket anchor bridge castle forest harbour island kingdom ladder meadow \
    needle orchard palace quarrel ribbon saddle temple valley wagon honest gentle bitter ancient narrow \
    hollow crimson patient curious faithful carry gather follow promise wander answer borrow deliver \
    remember whisper honour fortune courage justice sorrow wonder shadow thunder journey";
const ONSETS: [&str; 24] = [
    "b", "c", "d", "f", "g", "h", "l", "m", "n", "p", "r", "s", "t", "v", "w", "br", "ch", "cl", "dr", "fl",
    "pr", "sh", "st", "tr",
];
const VOWELS: [&str; 8] = ["a", "e", "i", "o", "u", "e", "ea", "ou"];
const ENDINGS: [&str; 10] = ["", "", "", "n", "r", "s", "t", "l", "d", "ng"];
const SIZE: usize = 17_000;

pub(super) struct Words(Vec<String>);

impl Words {
    /// The same vocabulary whatever the document's seed, so that queries can name its words.
    pub fn new() -> Self {
        let mut random = Random::new(0);
        let mut words: Vec<String> = ENGLISH.split(' ').map(str::to_owned).collect();
        while words.len() < SIZE {
            let mut word = String::new();
            for _ in 0..=random.weighted(&[20, 60, 20]) {
                word.push_str(random.pick::<&str>(&ONSETS));
                word.push_str(random.pick::<&str>(&VOWELS));
            }
            word.push_str(random.pick::<&str>(&ENDINGS));
            words.push(word);
        }
        Self(words)
    }

    /// A word; the earlier in the vocabulary, the likelier.
    pub fn draw(&self, random: &mut Random) -> &str {
        let bound = random.between(1, SIZE as u64);
        &self.0[random.below(bound) as usize]
    }

    /// A capitalised word, from the first `variety` made-up ones.
    pub fn proper(&self, random: &mut Random, variety: u64) -> String {
        let mut word = self.0[SIZE - 1 - random.below(variety) as usize].clone();
        word[..1].make_ascii_uppercase();
        word
    }
}
