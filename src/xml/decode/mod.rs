//! Bytes to text: encodings, line ends and forbidden characters.

mod charset;
mod decoder;
mod jis;
mod messages;
mod sniff;
mod window;

pub(super) use charset::Charset;
pub(super) use window::{Role, Window};
