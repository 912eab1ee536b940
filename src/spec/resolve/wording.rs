//! Resolves the variables in a property's message and fix.

use super::*;

pub fn resolve(wording: &ast::Wording, property: &Property) -> Result<Wording, Diagnostic> {
    let (mut leading, mut body) = (Vec::new(), &property.formula);
    while let Formula::Forall(variables, inner) = body {
        leading.extend(variables.iter().map(|&variable| &property.variables[variable]));
        body = inner;
    }
    let phrase =
        |phrase: &ast::Phrase| pieces(&phrase.text, &leading).map_err(|error| error.at(&phrase.span));
    let per = |name: &Name| place(&name.text, &leading).map_err(|error| error.at(&name.span));
    Ok(Wording {
        severity: wording.severity,
        per: wording.per.as_ref().map_or(Ok(0), per)?,
        message: phrase(&wording.message)?,
        fix: wording.fix.as_ref().map_or(Ok(Vec::new()), phrase)?,
    })
}

fn place(name: &str, leading: &[&Variable]) -> Result<usize, Diagnostic> {
    leading.iter().rposition(|variable| variable.name == name).ok_or_else(|| {
        Diagnostic::error(format!(
            "`{name}` is not a variable of the `forall` that this property begins with"
        ))
        .help("bind it there; to show a brace, write it twice")
        .suggest(name, leading.iter().map(|variable| variable.name.as_str()))
    })
}

fn pieces(mut rest: &str, leading: &[&Variable]) -> Result<Vec<Piece>, Diagnostic> {
    let words = |text: &str| Piece::Words(text.replace("}}", "}"));
    let mut pieces = Vec::new();
    while let Some((before, after)) = rest.split_once('{') {
        pieces.push(words(before));
        if let Some(after) = after.strip_prefix('{') {
            pieces.push(words("{"));
            rest = after;
            continue;
        }
        let unclosed =
            || Diagnostic::error("a `{` here is never closed").help("to show a brace, write it twice");
        let (inside, after) = after.split_once('}').ok_or_else(unclosed)?;
        pieces.push(value(inside, leading)?);
        rest = after;
    }
    pieces.push(words(rest));
    Ok(pieces)
}

fn value(written: &str, leading: &[&Variable]) -> Result<Piece, Diagnostic> {
    let (name, divisor) = written.split_once('/').unwrap_or((written, "1"));
    let variable = place(name.trim(), leading)?;
    let decimals = (0..=18).find(|&decimals| divisor.trim().parse() == Ok(10u64.pow(decimals)));
    match decimals.filter(|&decimals| decimals == 0 || leading[variable].sort == Sort::Int) {
        Some(decimals) => Ok(Piece::Value { variable, decimals }),
        None => Err(Diagnostic::error(format!("cannot show `{{{written}}}`"))
            .help("only an int can be divided, and only by 10, 100, 1000 and so on")),
    }
}
