//! JSON facts: a list of `["relation", argument, ...]`, bare or under the key `facts`.

use std::borrow::Cow;
use std::ops::Range;

use serde::Deserialize;
use serde_json::value::RawValue;
use unicode_normalization::UnicodeNormalization;

use super::{Builder, Form, Read, Written};
use crate::syntax::MAX_ARITY;

const SHAPE: &str = r#"facts read {"facts": [["Track", "t1"], ["length", "t1", 250]]}"#;

/// Raw values borrow from the text, which tells where each one is.
#[derive(Deserialize)]
struct Document<'a> {
    #[serde(borrow)]
    facts: Vec<&'a RawValue>,
}

pub(super) fn read(builder: &mut Builder) {
    let text = &builder.source.text;
    let facts = match text.trim_start().starts_with('{') {
        true => serde_json::from_str(text).map(|Document { facts }| facts),
        false => serde_json::from_str(text),
    };
    let facts = match facts {
        Ok(facts) => facts,
        Err(cause) => return builder.errors.push(*malformed(builder, &cause)),
    };
    let mut arguments = Vec::new();
    for fact in facts {
        if let Err(error) = read_fact(builder, fact, &mut arguments) {
            builder.errors.push(*error);
        }
        if builder.has_given_up() {
            return;
        }
    }
}

fn read_fact<'a>(
    builder: &mut Builder<'a>,
    fact: &'a RawValue,
    arguments: &mut Vec<Written<'a>>,
) -> Read<()> {
    let place = place_of(builder, fact);
    let no_fact = |builder: &Builder| {
        builder.error(place.clone(), "a fact is a list that begins with a relation's name", SHAPE)
    };
    arguments.clear();
    for value in serde_json::from_str::<Vec<&RawValue>>(fact.get()).map_err(|_| no_fact(builder))? {
        if arguments.len() > MAX_ARITY {
            return Err(builder.too_many_arguments(place));
        }
        arguments.push(written(builder, value)?);
    }
    let [Written { form: Form::Quoted(name), place: name_place }, arguments @ ..] = &arguments[..] else {
        return Err(no_fact(builder));
    };
    builder.head(name, name_place.clone()).map_or(Ok(()), |head| builder.term(head, arguments, 1, &place))
}

fn written<'a>(builder: &Builder, value: &'a RawValue) -> Read<Written<'a>> {
    let (raw, place) = (value.get(), place_of(builder, value));
    let form = match raw.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(plain) if plain.bytes().all(|byte| byte.is_ascii() && byte != b'\\') => {
            Some(Form::Quoted(plain.into()))
        }
        Some(_) => {
            serde_json::from_str(raw).ok().map(|text: String| Form::Quoted(Cow::Owned(text.nfc().collect())))
        }
        // Some programs write every number with a point.
        None => raw.strip_suffix(".0").unwrap_or(raw).parse().ok().map(Form::Int),
    };
    let unfit =
        || builder.error(place.clone(), "this is neither a string nor a whole number of 64 bits", SHAPE);
    Ok(Written { form: form.ok_or_else(unfit)?, place })
}

fn place_of(builder: &Builder, value: &RawValue) -> Range<usize> {
    let start = value.get().as_ptr().addr() - builder.source.text.as_ptr().addr();
    start..start + value.get().len()
}

fn malformed(builder: &Builder, cause: &serde_json::Error) -> Box<crate::text::Diagnostic> {
    let text = &builder.source.text;
    let line_start: usize =
        text.split_inclusive('\n').take(cause.line().saturating_sub(1)).map(str::len).sum();
    let offset = (line_start + cause.column()).min(text.trim_end().len());
    let (start, last) = text.char_indices().take_while(|&(at, _)| at < offset).last().unwrap_or((0, '['));
    let problem = if cause.is_data() { "this JSON is no list of facts" } else { "this is not valid JSON" };
    builder.error(start..start + last.len_utf8(), format!("{problem}: {cause}"), SHAPE)
}
