//! The meaning of a formula, straight from the definitions: loops over all values, and no index.
//!
//! It shares no code with the evaluator, so that the two can be compared.

use std::collections::BTreeSet;

use itertools::Itertools;
use num_bigint::BigInt;

use crate::graph::{Datum, Graph, Literal, Value};
use crate::spec::{
    Argument, Atom, Constants, DefineId, Formula, Number, Property, Sort, Spec, Step, VariableId, Variables,
};

pub fn holds(spec: &Spec, constants: &Constants, graph: &Graph, property: &Property) -> bool {
    holds_with(spec, constants, graph, &property.variables, &property.formula, &[])
}

/// With the first variables at the `given` values, which need occur in no fact.
pub fn holds_with(
    spec: &Spec,
    constants: &Constants,
    graph: &Graph,
    variables: &Variables,
    formula: &Formula,
    given: &[Value],
) -> bool {
    let given = given.iter().map(|&value| Thing::Known(value));
    World::new(spec, constants, graph).holds(formula, &Scope::new(variables, given))
}

/// The assignments of the outermost `forall` variables that falsify the property, sorted.
pub fn violations(
    spec: &Spec,
    constants: &Constants,
    graph: &Graph,
    property: &Property,
) -> Vec<Vec<Literal>> {
    let (mut outermost, mut body) = (Vec::new(), &property.formula);
    while let Formula::Forall(variables, inner) = body {
        outermost.extend(variables);
        body = inner;
    }
    let world = World::new(spec, constants, graph);
    let scopes = world.extensions(&Scope::new(&property.variables, []), &outermost);
    let literal = |thing| match thing {
        Thing::Known(value) => graph.literal(value),
        Thing::Named(datum) => unreachable!("{datum:?} is in no fact"),
    };
    scopes
        .filter(|scope| !world.holds(body, scope))
        .map(|scope| outermost.iter().map(|&variable| literal(scope.get(variable))).collect())
        .sorted()
        .collect()
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Thing<'a> {
    Known(Value),
    /// Written in a formula, and unknown to the graph.
    Named(Datum<'a>),
}

#[derive(Clone)]
struct Scope<'a> {
    variables: &'a Variables,
    things: Vec<Option<Thing<'a>>>,
}

impl<'a> Scope<'a> {
    fn new(variables: &'a Variables, first: impl IntoIterator<Item = Thing<'a>>) -> Self {
        let things = first.into_iter().map(Some).pad_using(variables.len(), |_| None).collect();
        Self { variables, things }
    }

    fn get(&self, variable: VariableId) -> Thing<'a> {
        self.things[variable.index()].expect("the variable is bound")
    }
}

struct World<'a> {
    spec: &'a Spec,
    constants: &'a Constants,
    graph: &'a Graph,
    present: BTreeSet<Value>,
}

impl<'a> World<'a> {
    fn new(spec: &'a Spec, constants: &'a Constants, graph: &'a Graph) -> Self {
        let present = graph.facts().flat_map(|(_, row)| row).copied().collect();
        Self { spec, constants, graph, present }
    }

    fn domain(&self, sort: Sort) -> Vec<Thing<'a>> {
        let present = self.present.iter().copied();
        present.filter(|&value| self.graph.values.datum(value).sort() == sort).map(Thing::Known).collect()
    }

    fn extensions(
        &self,
        scope: &Scope<'a>,
        variables: &[VariableId],
    ) -> impl Iterator<Item = Scope<'a>> + use<'a> {
        let domains = variables.iter().map(|&variable| self.domain(scope.variables[variable].sort));
        let (scope, variables) = (scope.clone(), variables.to_vec());
        domains.multi_cartesian_product().map(move |things| {
            let mut scope = scope.clone();
            for (variable, thing) in variables.iter().zip(things) {
                scope.things[variable.index()] = Some(thing);
            }
            scope
        })
    }

    fn holds(&self, formula: &'a Formula, scope: &Scope<'a>) -> bool {
        match formula {
            Formula::Bool(truth) => *truth,
            Formula::Fact(atom) => self.occurrences(atom, scope) > 0,
            Formula::Call(define, arguments) => {
                self.call(*define, arguments.iter().map(|argument| self.thing(argument, scope)))
            }
            Formula::Reach(step, from, to, fixed) => {
                let fixed: Vec<_> = fixed.iter().map(|argument| self.thing(argument, scope)).collect();
                self.reaches(*step, &fixed, self.thing(from, scope), self.thing(to, scope))
            }
            Formula::Equal(left, right) => scope.get(*left) == self.thing(right, scope),
            Formula::Compare(left, comparison, right) => {
                comparison.accepts(self.number(left, scope).cmp(&self.number(right, scope)))
            }
            Formula::Not(inner) => !self.holds(inner, scope),
            Formula::And(parts) => parts.iter().all(|part| self.holds(part, scope)),
            Formula::Or(parts) => parts.iter().any(|part| self.holds(part, scope)),
            Formula::Implies(premise, conclusion) => {
                !self.holds(premise, scope) || self.holds(conclusion, scope)
            }
            Formula::Iff(left, right) => self.holds(left, scope) == self.holds(right, scope),
            Formula::Forall(variables, body) => {
                self.extensions(scope, variables).all(|scope| self.holds(body, &scope))
            }
            Formula::Exists(variables, body) => {
                self.extensions(scope, variables).any(|scope| self.holds(body, &scope))
            }
        }
    }

    fn call(&self, define: DefineId, arguments: impl IntoIterator<Item = Thing<'a>>) -> bool {
        let define = &self.spec.defines[define];
        self.holds(&define.formula, &Scope::new(&define.variables, arguments))
    }

    /// A step joins two nodes that occur in facts, so any other node reaches only itself.
    fn reaches(&self, step: Step, fixed: &[Thing<'a>], from: Thing<'a>, to: Thing<'a>) -> bool {
        let mut unreached = self.domain(Sort::Node);
        let mut waiting: Vec<_> = unreached.extract_if(.., |node| *node == from).collect();
        while let Some(here) = waiting.pop() {
            if here == to {
                return true;
            }
            waiting.extend(unreached.extract_if(.., |&mut there| {
                match step {
                    Step::Define(define) => self.call(define, fixed.iter().copied().chain([here, there])),
                    Step::Relation(relation) => self
                        .graph
                        .rows(relation)
                        .any(|row| Thing::Known(row[0]) == here && Thing::Known(row[1]) == there),
                }
            }));
        }
        from == to
    }

    fn number(&self, number: &'a Number, scope: &Scope<'a>) -> BigInt {
        match number {
            Number::Int(value) => (*value).into(),
            Number::Constant(constant) => self.constants[*constant].into(),
            Number::Variable(variable) => {
                let datum = match scope.get(*variable) {
                    Thing::Known(value) => self.graph.values.datum(value),
                    Thing::Named(datum) => datum,
                };
                let Datum::Int(value) = datum else { unreachable!("{datum:?} is no int") };
                value.into()
            }
            Number::Facts(atom) => self.occurrences(atom, scope).into(),
            Number::Nodes(variable, body) => {
                self.extensions(scope, &[*variable]).filter(|scope| self.holds(body, scope)).count().into()
            }
            Number::Negative(inner) => -self.number(inner, scope),
            Number::Sum(operands) => operands.iter().map(|operand| self.number(operand, scope)).sum(),
            Number::Product(left, right) => self.number(left, scope) * self.number(right, scope),
        }
    }

    fn occurrences(&self, atom: &'a Atom, scope: &Scope<'a>) -> usize {
        let fits = |(argument, &value): (&'a Argument, &Value)| {
            *argument == Argument::Any || self.thing(argument, scope) == Thing::Known(value)
        };
        self.graph.rows(atom.relation).filter(|row| atom.arguments.iter().zip(*row).all(fits)).count()
    }

    fn thing(&self, argument: &'a Argument, scope: &Scope<'a>) -> Thing<'a> {
        match Datum::of(argument, self.constants) {
            Some(datum) => self.graph.values.find(datum).map_or(Thing::Named(datum), Thing::Known),
            None => scope.get(argument.variable().expect("only a fact has wildcards")),
        }
    }
}
