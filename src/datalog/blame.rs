//! Follows a violation down to the innermost part of the formula that is at fault.

use super::evaluator::{Evaluator, Scope};
use super::{Halt, outermost};
use crate::graph::Value;
use crate::spec::{Formula, Number, Printer, Property, VariableId};
use crate::verdict::Failure;

/// `violation` gives the outermost variables values under which the property is false.
pub fn failure<'a>(
    evaluator: &mut Evaluator<'a>,
    property: &'a Property,
    violation: &[Value],
) -> Result<Failure, Halt> {
    let (variables, body) = outermost(&property.formula);
    let mut blame = Blame {
        scope: evaluator.scope(&property.variables, &[]),
        printer: Printer::new(evaluator.database.spec, &property.variables),
        evaluator,
        failure: Failure::default(),
    };
    blame.bind(&variables, violation);
    blame.descend(body, true)?;
    Ok(blame.failure)
}

struct Blame<'e, 'a> {
    evaluator: &'e mut Evaluator<'a>,
    scope: Scope<'a>,
    printer: Printer<'a>,
    failure: Failure,
}

impl<'a> Blame<'_, 'a> {
    /// The formula should have the truth value `wanted`, and has the other.
    fn descend(&mut self, formula: &'a Formula, wanted: bool) -> Result<(), Halt> {
        let spec = self.evaluator.database.spec;
        match (formula, wanted) {
            (Formula::Not(inner), _) => return self.descend(inner, !wanted),
            (Formula::And(parts), true) | (Formula::Or(parts), false) => {
                for part in parts {
                    if self.evaluator.holds(&self.scope, part)? != wanted {
                        return self.descend(part, wanted);
                    }
                }
            }
            (Formula::Implies(premise, conclusion), true) => {
                return match **conclusion {
                    Formula::Bool(_) => self.descend(premise, false),
                    _ => self.descend(conclusion, true),
                };
            }
            (Formula::Forall(variables, body), true) | (Formula::Exists(variables, body), false)
                if variables.iter().all(|&variable| self.scope.variables[variable].name != "_") =>
            {
                if let Some(values) = self.evaluator.first(&self.scope, variables, body, !wanted, 1)?.first()
                {
                    self.bind(variables, values);
                    return self.descend(body, wanted);
                }
            }
            (Formula::Call(id, arguments), _) if says_more_inside(&spec.defines[*id].formula, wanted) => {
                let define = &spec.defines[*id];
                let values = self.evaluator.values(&self.scope, arguments);
                let mut printer = Printer::new(spec, &define.variables);
                for (variable, declared) in define.variables.iter_enumerated() {
                    let name = match arguments.get(variable.index()) {
                        Some(argument) => self.printer.argument(argument),
                        None => self.unused_name(&declared.name),
                    };
                    printer.substitute(variable, name);
                }
                (self.scope, self.printer) = (self.evaluator.enter(*id, &values), printer);
                return self.descend(&define.formula, wanted);
            }
            _ => {}
        }
        self.failure.formula = match wanted {
            true => self.printer.formula(formula),
            false => self.printer.formula(&Formula::Not(Box::new(formula.clone()))),
        };
        self.note_values(formula)
    }

    fn bind(&mut self, variables: &[VariableId], values: &[Value]) {
        self.scope = self.scope.with(variables, values);
        for (&variable, &value) in variables.iter().zip(values) {
            let name = self.unused_name(&self.scope.variables[variable].name);
            self.printer.substitute(variable, name.clone());
            self.failure.bindings.insert(name, self.evaluator.database.graph.literal(value));
        }
    }

    /// An inner variable that has the name of one at fault gets primes.
    fn unused_name(&self, name: &str) -> String {
        let mut name = name.to_string();
        while self.failure.bindings.contains_key(&name) {
            name.push('\'');
        }
        name
    }

    /// Of the counts and constants outside any quantifier, and of the two sides of a `<->`.
    fn note_values(&mut self, formula: &'a Formula) -> Result<(), Halt> {
        match formula {
            Formula::Compare(left, _, right) => {
                for side in [left, right] {
                    let leaves = side.leaves();
                    let whole = (leaves.len() > 1).then_some(side);
                    let named = leaves
                        .into_iter()
                        .filter(|leaf| !matches!(leaf, Number::Int(_) | Number::Variable(_)));
                    for number in named.chain(whole) {
                        let value = self.evaluator.number(&self.scope, number)?;
                        // JSON readers cannot be trusted with a number beyond 64 bits.
                        let value =
                            i64::try_from(&value).map_or_else(|_| value.to_string().into(), Into::into);
                        self.failure.values.insert(self.printer.number(number), value);
                    }
                }
                return Ok(());
            }
            Formula::Forall(..) | Formula::Exists(..) => return Ok(()),
            Formula::Iff(left, right) => {
                for side in [left, right] {
                    let truth = self.evaluator.holds(&self.scope, side)?;
                    self.failure.values.insert(self.printer.formula(side), truth.into());
                }
            }
            _ => {}
        }
        formula.parts().into_iter().try_for_each(|part| self.note_values(part))
    }
}

/// Whether the body of a define tells more than its name: one part of it is at fault, or it has values to show.
fn says_more_inside(body: &Formula, wanted: bool) -> bool {
    match (body, wanted) {
        (Formula::Not(inner), _) => says_more_inside(inner, !wanted),
        (Formula::And(_) | Formula::Implies(..) | Formula::Forall(..), true)
        | (Formula::Or(_) | Formula::Exists(..), false)
        | (Formula::Call(..), _) => true,
        _ => has_values(body),
    }
}

fn has_values(formula: &Formula) -> bool {
    match formula {
        Formula::Compare(..) | Formula::Iff(..) => true,
        Formula::Forall(..) | Formula::Exists(..) => false,
        _ => formula.parts().into_iter().any(has_values),
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;
    use crate::budget::Budget;
    use crate::graph::Graph;
    use crate::spec::Spec;

    /// `bindings | formula | values` for the last property, or one of G1's.
    fn blamed(property: &str, facts: &str) -> String {
        let items = if property.contains(';') { property } else { "" };
        let spec =
            Spec::of(&format!("use \"g1.props\"; const k = 3; {items} architecture it {{ {facts}; }}"));
        let graph = Graph::of_architecture(&spec, &spec.constants, &spec.architectures[0]);
        let named = spec.properties.iter().find(|known| known.name == property);
        let property = named.or(spec.properties.last()).unwrap();
        let failure =
            crate::datalog::first_failure(&spec, &spec.constants, &graph, property, Budget::UNLIMITED);
        let Failure { bindings, formula, values } = failure.unwrap().expect("the property fails");
        let bindings = bindings.iter().map(|(name, value)| format!("{name} = {value}")).join(", ");
        let values = values.iter().map(|(part, value)| format!("{part} is {value}")).join(", ");
        format!("{bindings} | {formula} | {values}")
    }

    #[test]
    fn the_innermost_part_is_blamed_with_its_values() {
        let loops = "Platform2{p10, p9}, track{(t10, p10, p10), (t9, p9, p9)}";
        assert_eq!(blamed("connected", loops), "a = p9, b = p10 | reach(adjacent, a, b) | ");
        assert_eq!(blamed("has_terminus", loops), " | exists p: Platform1(p) | ");
        assert_eq!(
            blamed("distinct_ends", loops),
            "t = t9 | #{e: connection(t, e)} == 2 | #{e: connection(t, e)} is 1"
        );
        assert_eq!(blamed("track_between", "track(t, a, b)"), "t = t, e = a | place(e) | ");
        assert_eq!(
            blamed("property p = #Track(_) + 1 > k;", loops),
            " | #Track(_) + 1 > k | #Track(_) is 2, #Track(_) + 1 is 3, k is 3"
        );
        assert_eq!(
            blamed("property p = forall x: Track(x) <-> Junction(x);", loops),
            "x = t9 | Track(x) <-> Junction(x) | Track(x) is true, Junction(x) is false"
        );
        assert_eq!(blamed("property p = not exists a, b: a == b;", loops), "a = p9, b = p9 | a != b | ");
    }

    #[test]
    fn a_define_is_shown_in_the_names_of_the_property() {
        let items = "define single(x) = forall t: #connection(x, t) <= 1; property p = forall t: single(t);";
        assert_eq!(
            blamed(items, "track(t1, a, a)"),
            "t = t1, t' = a | #connection(t, t') <= 1 | #connection(t, t') is 2"
        );
    }
}
