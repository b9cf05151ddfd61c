//! The encodings, by their names in XML.
//!
//! encoding_rs follows the web, where ISO-8859-1 and US-ASCII mean windows-1252 and every byte of a
//! Windows code page decodes. XML means the registered encodings, so those differences are undone here.

use encoding_rs::{
    DecoderResult, EUC_JP, Encoding, ISO_2022_JP, KOI8_R, KOI8_U, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE,
    WINDOWS_874, WINDOWS_1252, WINDOWS_1254,
};
use oem_cp::code_table::{DECODING_TABLE_CP437, DECODING_TABLE_CP850};

use super::jis::{Jis, JisDecoder};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::xml) enum Charset {
    Utf8,
    Ascii,
    /// UTF-16 or UTF-32, by the bytes in a code unit.
    Wide {
        width: usize,
        big_endian: bool,
    },
    /// An ISO encoding that equals this code page, but for control characters from 0x80 to 0x9F.
    IsoPartOf(&'static Encoding),
    /// An encoding that is read as on the web.
    Legacy(&'static Encoding),
    Japanese(Jis),
    /// RFC 2319. On the web its name stands for KOI8-RU, which has two more letters.
    Koi8U,
    Ibm437,
    Ibm850,
}

impl Charset {
    pub fn named(label: &str) -> Option<Self> {
        let label = label.trim().to_ascii_lowercase();
        let squeezed = label.replace(['-', '_', ' '], "");
        let known = match squeezed.as_str() {
            "ascii" | "usascii" | "ansix3.41968" | "iso646us" => return Some(Self::Ascii),
            "utf32" | "utf32le" | "ucs4" | "iso10646ucs4" => {
                return Some(Self::Wide { width: 4, big_endian: false });
            }
            "utf32be" => return Some(Self::Wide { width: 4, big_endian: true }),
            "ibm437" | "cp437" | "437" | "cspc8codepage437" => return Some(Self::Ibm437),
            "ibm850" | "cp850" | "850" | "cspc850multilingual" => return Some(Self::Ibm850),
            "koi8u" | "cskoi8u" => return Some(Self::Koi8U),
            "shiftjis" | "sjis" | "mskanji" | "csshiftjis" => return Some(Self::Japanese(Jis::Shift)),
            "eucjp" | "xeucjp" | "cseucpkdfmtjapanese" => return Some(Self::Japanese(Jis::EucJp)),
            "iso2022jp" | "csiso2022jp" => return Some(Self::Japanese(Jis::Iso2022Jp)),
            "xuserdefined" => return None,
            "utf8sig" => "utf-8",
            "cp874" => "windows-874",
            "cp932" | "windows932" | "cswindows31j" => "windows-31j",
            "cp50220" | "cp50221" => "iso-2022-jp",
            "cp936" | "ms936" | "windows936" | "euccn" => "gbk",
            "cp949" | "euckr" => "euc-kr",
            "cp950" => "big5",
            "cp51932" => "euc-jp",
            "latin9" => "iso-8859-15",
            "macroman" => "macintosh",
            _ => &label,
        };
        let spellings = [known, &label.replace('_', "-"), &squeezed];
        let encoding =
            spellings.iter().find_map(|name| Encoding::for_label_no_replacement(name.as_bytes()))?;
        let names_a_code_page = ["1252", "1254", "874"].iter().any(|number| label.ends_with(number));
        Some(if encoding == UTF_8 {
            Self::Utf8
        } else if encoding == UTF_16LE || encoding == UTF_16BE {
            Self::Wide { width: 2, big_endian: encoding == UTF_16BE }
        } else if [WINDOWS_1252, WINDOWS_1254, WINDOWS_874].contains(&encoding) && !names_a_code_page {
            Self::IsoPartOf(encoding)
        } else {
            Self::Legacy(encoding)
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "UTF-8",
            Self::Ascii => "US-ASCII",
            Self::Wide { width: 2, .. } => "UTF-16",
            Self::Wide { .. } => "UTF-32",
            Self::IsoPartOf(page) if page == WINDOWS_1252 => "ISO-8859-1",
            Self::IsoPartOf(page) if page == WINDOWS_1254 => "ISO-8859-9",
            Self::IsoPartOf(_) => "ISO-8859-11",
            Self::Legacy(encoding) if encoding == SHIFT_JIS => Jis::Shift.windows_name(),
            Self::Legacy(encoding) if encoding == EUC_JP => Jis::EucJp.windows_name(),
            Self::Legacy(encoding) if encoding == ISO_2022_JP => Jis::Iso2022Jp.windows_name(),
            Self::Legacy(encoding) if encoding == KOI8_U => "KOI8-RU",
            Self::Legacy(encoding) => encoding.name(),
            Self::Japanese(encoding) => encoding.name(),
            Self::Koi8U => "KOI8-U",
            Self::Ibm437 => "IBM437",
            Self::Ibm850 => "IBM850",
        }
    }

    /// Whether it extends ASCII by one character for each byte.
    pub(super) fn is_code_page(self) -> bool {
        match self {
            Self::IsoPartOf(page) | Self::Legacy(page) => page.is_single_byte(),
            other => matches!(other, Self::Koi8U | Self::Ibm437 | Self::Ibm850),
        }
    }

    /// The bytes in a code unit.
    pub(super) fn width(self) -> usize {
        if let Self::Wide { width, .. } = self { width } else { 1 }
    }

    /// `text`, which is ASCII or a byte-order mark, as this encoding's bytes.
    pub(super) fn spell(self, text: &str) -> Vec<u8> {
        let Self::Wide { width, big_endian } = self else { return text.into() };
        let unit = |c: char| {
            let bytes = (c as u32).to_le_bytes();
            (0..width).map(move |i| bytes[if big_endian { width - 1 - i } else { i }])
        };
        text.chars().flat_map(unit).collect()
    }

    pub(super) fn converter(self) -> Converter {
        let stream =
            |encoding: &'static Encoding| Converter::Stream(encoding.new_decoder_without_bom_handling());
        match self {
            Self::Utf8 => stream(UTF_8),
            Self::Ascii => Converter::Table(Box::new([None; 128])),
            Self::Wide { width: 2, big_endian } => stream(if big_endian { UTF_16BE } else { UTF_16LE }),
            Self::Wide { big_endian, .. } => Converter::Utf32 { big_endian },
            Self::IsoPartOf(page) => {
                table(|byte| if byte < 0xA0 { Some(char::from(byte)) } else { decode_one(page, &[byte]) })
            }
            Self::Legacy(page) if page.name().starts_with("windows-") => {
                table(|byte| decode_one(page, &[byte]).filter(|c| !c.is_control()))
            }
            Self::Legacy(encoding) => stream(encoding),
            Self::Japanese(encoding) => Converter::Japanese(JisDecoder::new(encoding)),
            Self::Koi8U => {
                table(|byte| decode_one(if matches!(byte, 0xAE | 0xBE) { KOI8_R } else { KOI8_U }, &[byte]))
            }
            Self::Ibm437 => Converter::Table(Box::new(DECODING_TABLE_CP437.map(Some))),
            Self::Ibm850 => Converter::Table(Box::new(DECODING_TABLE_CP850.map(Some))),
        }
    }
}

/// The character that `bytes` spell.
pub(super) fn decode_one(encoding: &'static Encoding, bytes: &[u8]) -> Option<char> {
    encoding.decode_without_bom_handling_and_without_replacement(bytes)?.chars().next()
}

fn table(decode: impl Fn(u8) -> Option<char>) -> Converter {
    Converter::Table(Box::new(std::array::from_fn(|index| decode(index as u8 + 0x80))))
}

pub(super) enum Converter {
    Stream(encoding_rs::Decoder),
    /// The characters of the bytes from 0x80.
    Table(Box<[Option<char>; 128]>),
    Japanese(JisDecoder),
    Utf32 {
        big_endian: bool,
    },
}

impl Converter {
    /// Appends the text of `bytes` to `out`, as far as the first sequence that does not decode.
    /// Returns how many bytes were taken, that sequence included, and its bytes if there was one.
    pub fn convert<'b>(
        &mut self,
        bytes: &'b [u8],
        last: bool,
        out: &mut String,
    ) -> (usize, Option<&'b [u8]>) {
        match self {
            Self::Stream(decoder) => {
                out.reserve(bytes.len() * 3 + 16);
                match decoder.decode_to_string_without_replacement(bytes, out, last) {
                    (DecoderResult::Malformed(len, after), taken) => {
                        let end = taken.saturating_sub(after.into());
                        (taken, Some(&bytes[end.saturating_sub(len.into())..end]))
                    }
                    (_, taken) => (taken, None),
                }
            }
            Self::Japanese(decoder) => decoder.convert(bytes, last, out),
            Self::Table(table) => {
                let mut rest = bytes;
                loop {
                    let (ascii, high) = rest.split_at(Encoding::ascii_valid_up_to(rest));
                    out.push_str(str::from_utf8(ascii).unwrap_or_default());
                    let Some((byte, after)) = high.split_first() else { return (bytes.len(), None) };
                    match table[usize::from(byte & 0x7F)] {
                        Some(c) => out.push(c),
                        None => return (bytes.len() - after.len(), Some(&high[..1])),
                    }
                    rest = after;
                }
            }
            Self::Utf32 { big_endian } => {
                let number = if *big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
                for (index, unit) in bytes.chunks(4).enumerate() {
                    match unit.try_into().ok().map(number).and_then(char::from_u32) {
                        Some(c) => out.push(c),
                        None => return (index * 4 + unit.len(), Some(unit)),
                    }
                }
                (bytes.len(), None)
            }
        }
    }
}
