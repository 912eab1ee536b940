//! Which legacy code page a file is in: the one that the user names, or one that its words suggest.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8};
use itertools::Itertools;

const MAX_WORDS: usize = 2_000;
/// In fewer words, Western accents are too often taken for those of another Latin code page.
const ENOUGH_WORDS: usize = 8;
/// The detector takes its expectation from a web domain. With this one it expects Windows-1252.
const WESTERN: &[u8] = b"fr";
const NO_BREAK_SPACE: u8 = 0xA0;

#[derive(Clone, Copy)]
pub struct CodePage(pub(super) &'static Encoding);

impl CodePage {
    pub fn named(label: &str) -> Result<Self, String> {
        Self::labelled(label.as_bytes())
            .ok_or_else(|| "expected a code page, such as windows-1250, gbk or shift_jis".into())
    }

    pub(super) fn labelled(label: &[u8]) -> Option<Self> {
        Encoding::for_label(label).filter(|&it| it != UTF_8 && it.is_ascii_compatible()).map(Self)
    }
}

pub fn likeliest(bytes: &[u8]) -> &'static Encoding {
    // The second byte of an East Asian character may look like a letter, digit or bracket, but is none of these.
    let words = bytes.split(|&byte| byte < b'0' || b":;<=>?".contains(&byte));
    let words = words.filter(|word| word.iter().any(|&byte| !byte.is_ascii() && byte != NO_BREAK_SPACE));
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let mut count = 0;
    for word in words.unique().take(MAX_WORDS) {
        detector.feed(word, false);
        detector.feed(b" ", false);
        count += 1;
    }
    detector.guess((count < ENOUGH_WORDS).then_some(WESTERN), Utf8Detection::Deny)
}
