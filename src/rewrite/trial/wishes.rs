//! The facts outside the style that might make a guard hold. It is a guess: the guard is then evaluated.

use crate::spec::{Argument, Atom, Formula, Guard, Number, RelationId, Spec, Step, VariableId};

const MAX_WISHES: usize = 6;
/// Defines can multiply the parts of a formula without bound.
const MAX_PARTS: usize = 1000;

/// A variable beyond those of the rule stands for a new value.
pub struct Wish {
    pub relation: RelationId,
    pub arguments: Vec<Argument>,
}

pub fn wishes(spec: &Spec, guard: &Guard, terminals: &[RelationId]) -> Vec<Wish> {
    let mut reader =
        Reader { spec, terminals, wishes: Vec::new(), variables: guard.variables.len(), parts: 0 };
    let scope: Vec<_> = guard.variables.indices().map(Argument::Variable).collect();
    reader.formula(&guard.formula, true, &scope);
    reader.wishes.truncate(MAX_WISHES);
    reader.wishes
}

struct Reader<'a> {
    spec: &'a Spec,
    terminals: &'a [RelationId],
    wishes: Vec<Wish>,
    variables: usize,
    parts: usize,
}

impl Reader<'_> {
    /// `scope` says what each variable of the formula stands for.
    fn formula(&mut self, formula: &Formula, truth: bool, scope: &[Argument]) {
        self.parts += 1;
        match formula {
            _ if self.parts > MAX_PARTS => {}
            Formula::Fact(Atom { relation, arguments, .. }) if truth => {
                self.step(Step::Relation(*relation), arguments, true, scope)
            }
            Formula::Call(define, arguments) => self.step(Step::Define(*define), arguments, truth, scope),
            Formula::Reach(step, from, to, fixed) if truth && fixed.is_empty() => {
                self.step(*step, &[from.clone(), to.clone()], true, scope)
            }
            Formula::Compare(left, _, right) => {
                // Twice, as a count is mostly compared with 0, 1 or 2.
                for leaf in [left.leaves(), right.leaves()].concat().repeat(2) {
                    match leaf {
                        Number::Facts(atom) => {
                            self.step(Step::Relation(atom.relation), &atom.arguments, true, scope)
                        }
                        Number::Nodes(counted, body) => {
                            let mut scope = scope.to_vec();
                            scope[counted.index()] = self.new_variable();
                            self.formula(body, true, &scope)
                        }
                        _ => {}
                    }
                }
            }
            Formula::Not(inner) => self.formula(inner, !truth, scope),
            Formula::Implies(premise, conclusion) => {
                self.formula(premise, !truth, scope);
                self.formula(conclusion, truth, scope);
            }
            Formula::Iff(left, right) => {
                itertools::iproduct!([left, right], [true, false])
                    .for_each(|(side, truth)| self.formula(side, truth, scope));
            }
            _ => formula.parts().into_iter().for_each(|part| self.formula(part, truth, scope)),
        }
    }

    /// A relation or a define, at these arguments.
    fn step(&mut self, step: Step, arguments: &[Argument], truth: bool, scope: &[Argument]) {
        let meaning = |argument: &Argument| match argument {
            Argument::Variable(variable) => scope[variable.index()].clone(),
            Argument::Any => self.new_variable(),
            literal => literal.clone(),
        };
        let mut arguments: Vec<_> = arguments.iter().map(meaning).collect();
        match step {
            Step::Relation(relation) if self.terminals.contains(&relation) => {}
            Step::Relation(relation) => self.wishes.push(Wish { relation, arguments }),
            Step::Define(define) => {
                let define = &self.spec.defines[define];
                arguments.resize_with(define.variables.len(), || self.new_variable());
                self.formula(&define.formula, truth, &arguments);
            }
        }
    }

    fn new_variable(&mut self) -> Argument {
        self.variables += 1;
        Argument::Variable(VariableId::new(self.variables - 1))
    }
}
