//! Terms as SMT-LIB 2. Users' text goes into comments only.

use std::fmt::Write;

use itertools::Itertools;

use super::term::{Declaration, Head, Identity, Operator, TRUE, Term, Terms, Type};

/// Some assertions, with the terms that they are made of.
pub struct Formula {
    pub terms: Terms,
    pub assertions: Vec<Term>,
}

impl Terms {
    /// How often the assertions and their parts use each term.
    fn uses(&self, assertions: &[Term]) -> Vec<usize> {
        let mut uses = vec![0usize; self.nodes.len()];
        assertions.iter().for_each(|term| uses[term.index()] += 1);
        for (at, (_, operands)) in self.nodes.iter().enumerate().rev() {
            if uses[at] > 0 {
                operands.iter().for_each(|operand| uses[operand.index()] += 1);
            }
        }
        uses
    }

    /// The constants that differ from each other by their [`Identity`], for each type that has several.
    pub(super) fn distinct_constants(&self) -> Vec<Vec<Term>> {
        let is_distinct = |&term: &Term| {
            matches!(self.head(term), Head::Function(_))
                && matches!(self.identity(term), Identity::Literal | Identity::Fresh)
        };
        let constants = self.free.indices().filter(is_distinct).collect_vec();
        let of_type = |own| constants.iter().copied().filter(|&it| self.type_of(it) == own).collect_vec();
        [Type::Node, Type::Text].map(of_type).into_iter().filter(|group| group.len() > 1).collect()
    }

    fn binders(&self, variables: &[Term], texts: &[String]) -> String {
        variables.iter().map(|&it| format!("({} {:?})", texts[it.index()], self.type_of(it))).join(" ")
    }
}

impl Formula {
    /// Declarations and assertions. A term that is used twice gets a name.
    pub fn script(&self) -> String {
        let (terms, distinct) = (&self.terms, self.terms.distinct_constants());
        let assertions = self.assertions.iter().copied().filter(|&term| term != TRUE).unique().collect_vec();
        let uses = terms.uses(&[assertions.clone(), distinct.concat()].concat());
        let used = || terms.free.indices().filter(|term| uses[term.index()] > 0);
        let mut script = String::new();
        for sort in [Type::Node, Type::Text] {
            if used().any(|term| terms.type_of(term) == sort) {
                _ = writeln!(script, "(declare-sort {sort:?} 0)");
            }
        }
        let functions =
            used().filter_map(|it| if let Head::Function(id) = terms.head(it) { Some(id) } else { None });
        for function in functions.sorted().dedup() {
            let Declaration { name, meaning, parameters, result, .. } = &terms.declarations[function];
            let parameters = parameters.iter().map(|parameter| format!("{parameter:?}")).join(" ");
            _ = writeln!(script, "{}(declare-fun {name} ({parameters}) {result:?})", comment(meaning));
        }
        let mut texts = vec![String::new(); uses.len()];
        for (named, term) in used().enumerate() {
            let mut text = self.spelt(term, &texts);
            // An application of a function may be a trigger, which must be spelt out.
            let is_simple = matches!(terms.head(term), Head::Function(_)) && !terms.free[term].is_empty();
            if uses[term.index()] > 1 && !terms.operands(term).is_empty() && !is_simple {
                let (free, result) = (&terms.free[term], terms.type_of(term));
                _ = writeln!(
                    script,
                    "(define-fun t{named} ({}) {result:?} {text})",
                    terms.binders(free, &texts)
                );
                text = applied(&format!("t{named}"), free, &texts);
            }
            for operand in terms.operands(term).iter().filter(|operand| uses[operand.index()] == 1) {
                texts[operand.index()] = String::new();
            }
            texts[term.index()] = text;
        }
        distinct
            .iter()
            .for_each(|group| _ = writeln!(script, "(assert {})", applied("distinct", group, &texts)));
        assertions.iter().for_each(|term| _ = writeln!(script, "(assert {})", texts[term.index()]));
        script
    }

    fn spelt(&self, term: Term, texts: &[String]) -> String {
        let (terms, operands) = (&self.terms, self.terms.operands(term));
        match terms.head(term) {
            Head::Bool(truth) => truth.to_string(),
            // SMT-LIB has no negative numerals.
            Head::Int(value @ ..0) => format!("(- {})", value.unsigned_abs()),
            Head::Int(value) => value.to_string(),
            Head::Variable(number, own) => format!("{own:?}{number}").to_lowercase(),
            Head::Function(function) => applied(&terms.declarations[function].name, operands, texts),
            Head::Operator(operator) => applied(operator.sign(), operands, texts),
            Head::Forall(bound) => {
                let (body, triggers) = operands[bound..].split_last().expect("it has a body");
                let (binders, body) = (terms.binders(&operands[..bound], texts), &texts[body.index()]);
                let triggers =
                    triggers.iter().map(|it| format!(" :pattern ({})", texts[it.index()])).join("");
                format!("(forall ({binders}) (! {body}{triggers} :weight {}))", terms.weight(term))
            }
        }
    }
}

fn applied(function: &str, operands: &[Term], texts: &[String]) -> String {
    match operands {
        [] => function.into(),
        _ => format!("({function} {})", operands.iter().map(|operand| &texts[operand.index()]).join(" ")),
    }
}

impl Operator {
    fn sign(self) -> &'static str {
        match self {
            Self::Not => "not",
            Self::And => "and",
            Self::Or => "or",
            Self::Equal => "=",
            Self::Distinct => "distinct",
            Self::AtMost => "<=",
            Self::Ite => "ite",
            Self::Sum => "+",
            Self::Product => "*",
        }
    }
}

/// A whole file that asks whether a [script](Formula::script) is satisfiable.
pub fn file(heading: &str, script: &str) -> String {
    format!("{}(set-logic ALL)\n{script}(check-sat)\n", comment(heading))
}

/// Several [files](file) as one.
pub fn joined(files: impl IntoIterator<Item = String>) -> String {
    files.into_iter().join("(reset)\n\n")
}

/// Comment lines that no text can break out of.
fn comment(text: &str) -> String {
    text.lines().map(|line| format!("; {}\n", line.replace(char::is_control, " "))).collect()
}
