//! Counts the objects that a rule applies to, so that one with nothing to check does not pass for a proof.

use std::sync::OnceLock;

use index_vec::IndexVec;

use crate::budget::Budget;
use crate::datalog::{Database, outermost};
use crate::spec::{Argument, DefineId, Formula, Property, PropertyId, Spec, VariableId};

enum Subject {
    /// The rule has no premise.
    Unknown,
    /// Its premise begins with this define of one parameter.
    Define(DefineId),
    /// The values of its first variable that meet its premise.
    Premise(VariableId, Formula),
}

pub struct Subjects {
    all: IndexVec<PropertyId, Subject>,
    /// Many rules share a define. Each has a count for each view of the layout.
    counts: IndexVec<DefineId, [OnceLock<Option<u128>>; 3]>,
}

impl Subjects {
    pub fn of(spec: &Spec) -> Self {
        let counts = spec.defines.iter().map(|_| Default::default()).collect();
        Self { all: spec.properties.iter().map(subject).collect(), counts }
    }

    /// `None` if the rule does not say, or the time runs out.
    pub fn count<'a>(
        &'a self,
        rule: PropertyId,
        view: usize,
        database: &Database<'a>,
        budget: Budget,
    ) -> Option<u128> {
        match &self.all[rule] {
            Subject::Unknown => None,
            &Subject::Define(id) => *self.counts[id][view].get_or_init(|| {
                let define = &database.spec.defines[id];
                database.count(&define.variables, &[VariableId::new(0)], &define.formula, budget).ok()
            }),
            Subject::Premise(first, premise) => {
                database.count(&database.spec.properties[rule].variables, &[*first], premise, budget).ok()
            }
        }
    }
}

fn subject(property: &Property) -> Subject {
    let (variables, Formula::Implies(premise, _)) = outermost(&property.formula) else {
        return Subject::Unknown;
    };
    let leading = if let Formula::And(parts) = &**premise { &parts[0] } else { &**premise };
    match (leading, &variables[..]) {
        (Formula::Call(define, arguments), _) if matches!(arguments[..], [Argument::Variable(_)]) => {
            Subject::Define(*define)
        }
        (_, []) => Subject::Unknown,
        (_, &[only]) => Subject::Premise(only, (**premise).clone()),
        (_, [first, rest @ ..]) => Subject::Premise(*first, Formula::Exists(rest.into(), premise.clone())),
    }
}
