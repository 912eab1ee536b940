//! The premises of a property. Where one is never met, the property says less than it seems to (antecedent failure:
//! Beatty and Bryant, 1994).

use crate::spec::{Formula, Number, Printer, Property, Sort, Spec, Step, VariableId, Variables};
use crate::text::Span;

pub struct Premise {
    /// Holds where some values meet it, and the premises around it.
    pub is_met: Property,
    pub text: String,
    /// The place of the nearest premise around it, which comes earlier.
    pub within: Option<usize>,
}

/// At any depth, and in the user's own defines over nodes.
pub fn premises(spec: &Spec, property: &Property) -> Vec<Premise> {
    let mut walk = Walk { spec, property, found: Vec::new() };
    walk.visit(&property.variables, &property.formula, &[], None);
    let mut entered = Vec::new();
    for formula in property.formula.subformulas(spec) {
        if let Formula::Call(id, _) | Formula::Reach(Step::Define(id), ..) = formula
            && !entered.contains(id)
        {
            entered.push(*id);
            let define = &spec.defines[*id];
            let parameters: Vec<_> = define.variables.indices().take(define.arity).collect();
            let is_own = place(&define.formula).is_some_and(|span| !span.source.name.starts_with("std:"));
            if is_own && parameters.iter().all(|&it| define.variables[it].sort == Sort::Node) {
                walk.visit(&define.variables, &define.formula, &parameters, None);
            }
        }
    }
    walk.found
}

/// Of its first atom.
pub fn place(formula: &Formula) -> Option<&Span> {
    formula.own_atoms().first().map(|atom| &atom.span).or_else(|| formula.parts().into_iter().find_map(place))
}

struct Walk<'a> {
    spec: &'a Spec,
    property: &'a Property,
    found: Vec<Premise>,
}

impl Walk<'_> {
    /// `around` is the nearest premise around the formula: its place, and its conjunction with those around it.
    fn visit(
        &mut self,
        variables: &Variables,
        formula: &Formula,
        bound: &[VariableId],
        around: Option<(usize, &Formula)>,
    ) {
        match formula {
            // `p -> false` is a way to say that `p` is never met.
            Formula::Implies(premise, conclusion) if !matches!(**conclusion, Formula::Bool(false)) => {
                let outer = around.map(|(_, outer)| outer.clone());
                let all = Formula::And(outer.into_iter().chain([(**premise).clone()]).collect());
                let formula = if bound.is_empty() {
                    all.clone()
                } else {
                    Formula::Exists(bound.into(), Box::new(all.clone()))
                };
                let text = Printer::new(self.spec, variables).formula(premise);
                let (name, span) =
                    (format!("({text})"), place(premise).unwrap_or(&self.property.span).clone());
                let is_met = Property { name, variables: variables.clone(), formula, span };
                self.found.push(Premise { is_met, text, within: around.map(|(at, _)| at) });
                let at = self.found.len() - 1;
                self.visit(variables, premise, bound, around);
                self.visit(variables, conclusion, bound, Some((at, &all)));
            }
            Formula::Forall(more, body) | Formula::Exists(more, body) => {
                self.visit(variables, body, &[bound, more].concat(), around);
            }
            Formula::Compare(left, _, right) => {
                for leaf in left.leaves().into_iter().chain(right.leaves()) {
                    if let Number::Nodes(counted, body) = leaf {
                        self.visit(variables, body, &[bound, &[*counted]].concat(), around);
                    }
                }
            }
            _ => formula.parts().into_iter().for_each(|part| self.visit(variables, part, bound, around)),
        }
    }
}
