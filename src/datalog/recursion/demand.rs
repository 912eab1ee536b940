//! Finds an argument of a recursive define whose values are known wherever a formula uses it.

use rustc_hash::FxHashSet;

use crate::spec::{Argument, DefineId, Formula, RelationId, Spec, Step, Stratum, VariableId};

/// Where the values come from.
#[derive(Clone, Copy)]
pub enum Seed<'a> {
    Constant(&'a Argument),
    Column(RelationId, usize),
    /// It has one parameter.
    Define(DefineId),
}

pub struct Demand<'a> {
    pub column: usize,
    pub seeds: Vec<Seed<'a>>,
}

struct Finder<'a> {
    spec: &'a Spec,
    relation: RelationId,
    /// For each use of the relation, what is known of each argument.
    uses: Vec<Vec<Option<Seed<'a>>>>,
}

/// `None` if all of the stratum may be asked about.
pub fn of<'a>(spec: &'a Spec, formula: &'a Formula, stratum: &Stratum) -> Option<Demand<'a>> {
    let &[(relation, own)] = &stratum[..] else { return None };
    let mut finder = Finder { spec, relation, uses: Vec::new() };
    finder.visit(formula, &mut Vec::new());
    let defines: FxHashSet<_> =
        formula.subformulas(spec).into_iter().flat_map(|part| part.own_defines(spec)).collect();
    defines
        .into_iter()
        .filter(|&id| id != own)
        .for_each(|id| finder.visit(&spec.defines[id].formula, &mut Vec::new()));
    (0..spec.relations[relation].columns.len()).find_map(|column| {
        let seeds = finder.uses.iter().map(|known| *known.get(column)?).collect::<Option<_>>()?;
        Some(Demand { column, seeds })
    })
}

impl<'a> Finder<'a> {
    /// The formula matters only where each of the `known` variables has one of its seed's values.
    fn visit(&mut self, formula: &'a Formula, known: &mut Vec<(VariableId, Seed<'a>)>) {
        for atom in formula.own_atoms().into_iter().filter(|atom| atom.relation == self.relation) {
            let seed = |argument: &'a Argument| match argument {
                Argument::Any => None,
                Argument::Variable(variable) => known.iter().find(|it| it.0 == *variable).map(|it| it.1),
                constant => Some(Seed::Constant(constant)),
            };
            self.uses.push(atom.arguments.iter().map(seed).collect());
        }
        let outer = known.len();
        match formula {
            Formula::Reach(Step::Relation(relation), ..) if *relation == self.relation => {
                self.uses.push(Vec::new())
            }
            Formula::And(_) => self.learn(formula, known),
            Formula::Implies(premise, _) => self.learn(premise, known),
            _ => {}
        }
        formula.parts().into_iter().for_each(|part| self.visit(part, known));
        known.truncate(outer);
    }

    /// From a formula that holds.
    fn learn(&self, formula: &'a Formula, known: &mut Vec<(VariableId, Seed<'a>)>) {
        let is_given = || formula.relations(self.spec).into_iter().all(|it| self.spec.body_of(it).is_none());
        match formula {
            Formula::And(parts) => parts.iter().for_each(|part| self.learn(part, known)),
            Formula::Fact(atom) if is_given() => {
                let columns = atom.arguments.iter().enumerate();
                known.extend(
                    columns.filter_map(|(at, it)| Some((it.variable()?, Seed::Column(atom.relation, at)))),
                );
            }
            Formula::Call(define, arguments) if arguments.len() == 1 && is_given() => {
                known.extend(arguments[0].variable().map(|variable| (variable, Seed::Define(*define))));
            }
            Formula::Equal(variable, other) if other.variable().is_none() => {
                known.push((*variable, Seed::Constant(other)))
            }
            _ => {}
        }
    }
}
