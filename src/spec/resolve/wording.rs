//! Resolves the variables in a property's message and fix.

use super::*;

pub fn resolve(wording: &ast::Wording, property: &Property, spec: &Spec) -> Result<Wording, Diagnostic> {
    let (mut leading, mut body) = (Vec::new(), &property.formula);
    while let Formula::Forall(variables, inner) = body {
        leading.extend(variables.iter().map(|&variable| &property.variables[variable]));
        body = inner;
    }
    let phrase =
        |phrase: &ast::Phrase| pieces(&phrase.text, &leading, spec).map_err(|error| error.at(&phrase.span));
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

fn pieces(mut rest: &str, leading: &[&Variable], spec: &Spec) -> Result<Vec<Piece>, Diagnostic> {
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
        pieces.push(value(inside, leading, spec)?);
        rest = after;
    }
    pieces.push(words(rest));
    Ok(pieces)
}

fn value(written: &str, leading: &[&Variable], spec: &Spec) -> Result<Piece, Diagnostic> {
    let refusal = |help: &str| Diagnostic::error(format!("cannot show `{{{written}}}`")).help(help);
    let (dividend, divisor) = written.split_once('/').unwrap_or((written, "1"));
    let decimals = (0..=18).find(|&decimals| divisor.trim().parse() == Ok(10u64.pow(decimals)));
    let indivisible = || refusal("only an int can be divided, and only by 10, 100, 1000 and so on");
    let (dividend, decimals) = (dividend.trim(), decimals.ok_or_else(indivisible)?);
    if let Ok(variable) = place(dividend, leading) {
        let is_shown = decimals == 0 || leading[variable].sort == Sort::Int;
        return is_shown.then_some(Piece::Value { variable, decimals }).ok_or_else(indivisible);
    }
    let bracketed = dividend.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let terms = bracketed.unwrap_or(dividend).replace('-', "+-");
    let terms = terms.trim().strip_prefix('+').unwrap_or(&terms).split('+').map(str::trim).collect_vec();
    if terms.len() > 1 && decimals > 0 && bracketed.is_none() {
        return Err(refusal("put the sum in brackets, as in `{(q - p)/1000}`"));
    }
    let (mut sum, unreadable) =
        (Sum::default(), || refusal("write a sum of ints, each times a number or constant at most"));
    for term in terms {
        let (mut factor, mut variable) = (if term.starts_with('-') { -1i64 } else { 1 }, None);
        for name in term.trim_start_matches('-').split('*').map(str::trim) {
            let constant = || spec.constant_names.position(|own| own == name).map(|id| spec.constants[id]);
            match (place(name, leading), name.parse().ok().or_else(constant)) {
                (Ok(at), _) if leading[at].sort == Sort::Int && variable.is_none() => variable = Some(at),
                (Err(_), Some(number)) => factor = factor.checked_mul(number).ok_or_else(unreadable)?,
                (Err(unknown), None)
                    if name.starts_with(char::is_alphabetic) && !name.contains(['(', ')']) =>
                {
                    return Err(unknown);
                }
                _ => return Err(unreadable()),
            }
        }
        match variable {
            Some(variable) => sum.terms.push((factor, variable)),
            None => sum.constant += i128::from(factor),
        }
    }
    Ok(Piece::Sum(sum, decimals))
}
