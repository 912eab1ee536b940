//! Scans the facts that large files are made of: ASCII, on one line, with no escape and no comment inside.
//!
//! It only ever declines. What a fact means, and what is wrong with one, is for the general reader.

use std::ops::Range;

use super::{Form, Written};
use crate::syntax::{MAX_ARITY, RESERVED};

/// If a plain fact and a separator stand at `start`: the fact's end and its relation.
pub fn fact<'a>(
    text: &'a str,
    start: usize,
    arguments: &mut Vec<Written<'a>>,
) -> Option<(usize, Range<usize>)> {
    let bytes = text.as_bytes();
    let name = start..word_end(bytes, start)?;
    let mut at = name.end;
    if *bytes.get(at)? != b'(' {
        return None;
    }
    arguments.clear();
    loop {
        at = skip(bytes, at + 1, |byte| byte == b' ');
        let (form, end) = argument(text, at)?;
        arguments.push(Written { form, place: at..end });
        at = end;
        match bytes.get(at)? {
            b',' if arguments.len() < MAX_ARITY => {}
            b')' => {
                return bytes.get(at + 1).is_none_or(|next| b"\n,;".contains(next)).then_some((at + 1, name));
            }
            _ => return None,
        }
    }
}

#[inline]
fn argument(text: &str, start: usize) -> Option<(Form<'_>, usize)> {
    let bytes = text.as_bytes();
    Some(match bytes.get(start)? {
        b'"' => {
            let close = skip(bytes, start + 1, |byte| byte.is_ascii() && !b"\"\\\n".contains(&byte));
            (*bytes.get(close)? == b'"').then(|| (Form::Quoted(text[start + 1..close].into()), close + 1))?
        }
        b'-' | b'0'..=b'9' => {
            let end = skip(bytes, start + 1, |byte| byte.is_ascii_digit());
            (Form::Int(text[start..end].parse().ok()?), end)
        }
        _ => {
            let end = word_end(bytes, start)?;
            let word = &text[start..end];
            // No reserved word ends in a digit, as most names do.
            if !bytes[end - 1].is_ascii_digit() && RESERVED.contains(&word) {
                return None;
            }
            (Form::Word(word.into()), end)
        }
    })
}

#[inline]
fn word_end(bytes: &[u8], start: usize) -> Option<usize> {
    const IN_WORD: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0u8);
        while byte.is_ascii() {
            table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
            byte += 1;
        }
        table
    };
    bytes.get(start)?.is_ascii_alphabetic().then(|| skip(bytes, start + 1, |byte| IN_WORD[usize::from(byte)]))
}

#[inline]
pub fn skip(bytes: &[u8], start: usize, passes: impl Fn(u8) -> bool) -> usize {
    start + bytes[start..].iter().take_while(|&&byte| passes(byte)).count()
}
