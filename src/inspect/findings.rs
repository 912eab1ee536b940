//! Puts the violations of a property as findings: one for each cause, with its place and its fix.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::datalog::outermost;
use crate::graph::{Datum, Graph, Value};
use crate::import::Files;
use crate::spec::{
    Argument, Atom, Formula, Piece, Property, PropertyId, Severity, Sort, Spec, VariableId, Wording,
};

/// More findings of a built-in rule that have the same kind of object or reference are one fault of the tool that
/// wrote the file.
const MAX_ALIKE: usize = 20;

#[derive(Debug, Serialize)]
pub struct Finding {
    pub rule: String,
    pub severity: Severity,
    #[serde(flatten)]
    pub first: Occurrence,
    pub fix: String,
    /// Other violations with the same cause.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub also: Vec<Occurrence>,
}

impl Finding {
    pub fn places(&self) -> impl Iterator<Item = &Occurrence> {
        std::iter::once(&self.first).chain(&self.also)
    }
}

#[derive(Debug, Serialize)]
pub struct Occurrence {
    /// The value of the property's first variable.
    pub object: Option<String>,
    pub file: String,
    pub line: Option<usize>,
    pub message: String,
    /// Those that the message shows.
    #[serde(skip)]
    pub values: Vec<String>,
}

/// An object that some rules pass over, since an error leaves it in doubt.
#[derive(Debug, Serialize)]
pub struct LeftOut {
    pub object: String,
    /// The other objects whose errors are the reason.
    pub because_of: Vec<String>,
}

/// The facts that a property was evaluated on, and where they come from.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    pub spec: &'a Spec,
    pub graph: &'a Graph,
    /// Nodes that are shown by another's name.
    pub namesakes: &'a FxHashMap<Value, Value>,
    pub files: &'a Files,
}

impl Evidence<'_> {
    /// Each row is an object and a cause, and they are sorted.
    pub fn left_out(self, rows: &[Vec<Value>]) -> Vec<LeftOut> {
        let entry = |rows: &[Vec<Value>]| {
            let causes = rows.iter().filter(|row| row[0] != row[1]).map(|row| self.show(row[1], 0));
            LeftOut { object: self.show(rows[0][0], 0), because_of: causes.collect() }
        };
        rows.chunk_by(|a, b| a[0] == b[0]).map(entry).collect()
    }

    /// Each violation gives values to the property's outermost variables.
    pub fn findings(self, id: PropertyId, violations: &[Vec<Value>]) -> Vec<Finding> {
        let property = &self.spec.properties[id];
        let wording = self.spec.wordings.get(&id).cloned().unwrap_or_else(|| plain_wording(property));
        let mut placed = self.lines(property, violations).into_iter().zip(violations).collect_vec();
        placed.sort_by_key(|&(line, _)| line);
        let mut causes = IndexMap::<_, Vec<_>>::new();
        // The same values in another order say nothing new.
        let distinct = placed
            .into_iter()
            .unique_by(|(_, row)| (row.get(wording.per), row.iter().sorted().collect_vec()));
        for (line, row) in distinct {
            causes.entry(row.get(wording.per)).or_default().push((line, row));
        }
        let mut causes = causes.into_values().collect_vec();
        if property.is_built_in() && causes.len() > MAX_ALIKE {
            let is_text = |&&value: &&Value| self.graph.values.sort(value) == Sort::Text;
            let mut alike = IndexMap::<_, Vec<_>>::new();
            causes
                .into_iter()
                .for_each(|cause| alike.entry(cause[0].1.iter().find(is_text)).or_default().push(cause));
            let merged =
                |alike: Vec<Vec<_>>| if alike.len() > MAX_ALIKE { vec![alike.concat()] } else { alike };
            causes = alike.into_values().flat_map(merged).collect();
        }
        let finding = |group: Vec<(Option<usize>, &Vec<Value>)>| {
            let occurrence = |&(line, row): &(Option<usize>, &Vec<Value>)| {
                let place = line.map(|line| self.files.place(line));
                Occurrence {
                    object: row.first().map(|&object| self.show(object, 0)),
                    file: place.map_or(self.files.main(), |(file, _)| file).into(),
                    line: place.map(|(_, line)| line),
                    message: self.say(&wording.message, row),
                    values: (wording.message.iter().filter(|piece| !matches!(piece, Piece::Words(_))))
                        .map(|piece| self.say(std::slice::from_ref(piece), row))
                        .collect(),
                }
            };
            Finding {
                rule: property.name.clone(),
                severity: wording.severity,
                first: occurrence(&group[0]),
                fix: self.say(&wording.fix, group[0].1),
                also: group[1..].iter().map(occurrence).collect(),
            }
        };
        causes.into_iter().map(finding).collect()
    }

    /// The line of the first fact that a violation's premise names, or else of its first value's first fact.
    fn lines(self, property: &Property, violations: &[Vec<Value>]) -> Vec<Option<usize>> {
        let (variables, body) = outermost(&property.formula);
        let mut lines = vec![None; violations.len()];
        for atom in premises(body) {
            self.find_lines(atom, &variables, violations, &mut lines);
        }
        let unplaced = violations.iter().enumerate().filter(|&(index, _)| lines[index].is_none());
        let mut unplaced = unplaced.filter_map(|(index, row)| Some((*row.first()?, index))).into_group_map();
        for relation in self.spec.relations.indices() {
            if unplaced.is_empty() {
                break;
            }
            for (index, row) in self.graph.rows(relation).enumerate() {
                if let Some(line) = self.graph.line(relation, index) {
                    unplaced
                        .remove(&row[0])
                        .into_iter()
                        .flatten()
                        .for_each(|violation| lines[violation] = Some(line));
                }
            }
        }
        lines
    }

    fn find_lines(
        self,
        atom: &Atom,
        variables: &[VariableId],
        violations: &[Vec<Value>],
        lines: &mut [Option<usize>],
    ) {
        let columns = atom.arguments.iter().positions(|argument| *argument != Argument::Any).collect_vec();
        let value = |violation: &[Value], argument: &Argument| match argument.variable() {
            Some(variable) => Some(violation[variables.iter().position(|&each| each == variable)?]),
            None => self.graph.values.find(Datum::of(argument, &self.spec.constants)?),
        };
        let key =
            |violation| columns.iter().map(|&column| value(violation, &atom.arguments[column])).collect();
        let mut wanted = FxHashMap::<Vec<Value>, Vec<usize>>::default();
        for (index, violation) in violations.iter().enumerate().filter(|&(index, _)| lines[index].is_none()) {
            if let Some(key) = key(violation) {
                wanted.entry(key).or_default().push(index);
            }
        }
        let mut key = Vec::new();
        for (index, row) in self.graph.rows(atom.relation).enumerate() {
            if wanted.is_empty() {
                break;
            }
            key.splice(.., columns.iter().map(|&column| row[column]));
            for violation in wanted.remove(&key).into_iter().flatten() {
                lines[violation] = self.graph.line(atom.relation, index);
            }
        }
    }

    fn say(self, pieces: &[Piece], violation: &[Value]) -> String {
        let piece = |piece: &Piece| match *piece {
            Piece::Words(ref words) => words.clone(),
            Piece::Value { variable, decimals } => self.show(violation[variable], decimals),
            Piece::Sum(ref sum, decimals) => {
                let term =
                    |&(factor, variable): &(i64, usize)| match self.graph.values.datum(violation[variable]) {
                        Datum::Int(number) => i128::from(factor) * i128::from(number),
                        _ => 0,
                    };
                decimal(sum.terms.iter().map(term).fold(sum.constant, i128::saturating_add), decimals)
            }
        };
        pieces.iter().map(piece).collect()
    }

    fn show(self, value: Value, decimals: u32) -> String {
        match self.graph.values.datum(*self.namesakes.get(&value).unwrap_or(&value)) {
            Datum::Node("") => "\"\"".into(),
            Datum::Node(text) | Datum::Text(text) => text.into(),
            Datum::Int(number) => decimal(number.into(), decimals),
        }
    }
}

/// The facts that hold wherever the formula fails, in the order they are written.
fn premises(formula: &Formula) -> Vec<&Atom> {
    let premise = match formula {
        Formula::Implies(premise, _) | Formula::Not(premise) => premise,
        _ => return Vec::new(),
    };
    let conjuncts =
        if let Formula::And(parts) = &**premise { parts } else { std::slice::from_ref(&**premise) };
    conjuncts
        .iter()
        .filter_map(|part| if let Formula::Fact(atom) = part { Some(atom) } else { None })
        .collect()
}

/// For a property that has no wording of its own.
fn plain_wording(property: &Property) -> Wording {
    let mut message = vec![Piece::Words(format!("{} does not hold", property.name))];
    for (place, variable) in outermost(&property.formula).0.into_iter().enumerate() {
        let lead = if place == 0 { " for" } else { "," };
        message.push(Piece::Words(format!("{lead} {} = ", property.variables[variable].name)));
        message.push(Piece::Value { variable: place, decimals: 0 });
    }
    let fix = vec![Piece::Words(format!("Make the layout satisfy the property at {}.", property.span))];
    Wording { severity: Severity::Error, per: 0, message, fix }
}

fn decimal(number: i128, decimals: u32) -> String {
    let (sign, size, unit) = (if number < 0 { "-" } else { "" }, number.unsigned_abs(), 10u128.pow(decimals));
    let exact = format!("{sign}{}.{:0width$}", size / unit, size % unit, width = decimals as usize);
    exact.trim_end_matches('0').trim_end_matches('.').into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_exact_and_short() {
        let shown =
            [(1_084_000, 3), (-50, 3), (0, 3), (100, 0), (12_500, 3)].map(|(n, places)| decimal(n, places));
        assert_eq!(shown, ["1084", "-0.05", "0", "100", "12.5"]);
    }
}
