//! Sort inference (Claessen and Sörensson, 2003): columns that no variable or name joins hold values of different kinds.
//!
//! It only guides the searches. A proof is about all configurations, whether they keep the kinds apart or not.

use index_vec::IndexVec;
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::graph::Datum;
use crate::logic::transfer::is_blind_to_other_values;
use crate::spec::{
    Argument, Atom, Base, Bulk, Cell, Constants, DefineId, Formula, Number, Property, RelationId, Rule, Sort,
    Spec, Step, System, VariableId, Variables,
};
use crate::task::Task;

pub struct Kind<'a> {
    pub sort: Sort,
    pub columns: Vec<(RelationId, usize)>,
    /// What the rules and formulas write in its columns, or compare its variables with.
    pub literals: Vec<Datum<'a>>,
}

pub struct Kinds<'a> {
    pub all: Vec<Kind<'a>>,
    pub of_column: IndexVec<RelationId, Vec<usize>>,
    /// By the address of an item's variables. `None` for one that no column is joined to.
    of_variable: FxHashMap<*const Variables, Vec<Option<usize>>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place<'a> {
    Column(RelationId, usize),
    Variable(*const Variables, VariableId),
    /// Of a nonterminal of a grammar.
    Parameter(usize, usize, usize),
    Node(&'a str),
}

struct Unifier<'a> {
    spec: &'a Spec,
    constants: &'a Constants,
    parents: IndexMap<Place<'a>, usize>,
    literals: Vec<(Place<'a>, Datum<'a>)>,
    entered: Vec<DefineId>,
}

impl<'a> Kinds<'a> {
    pub fn infer(task: &Task<'a>, system: &System, goals: &[&'a Property]) -> Self {
        let Task { spec, constants, .. } = *task;
        let (parents, literals, entered) = Default::default();
        let mut unifier = Unifier { spec, constants, parents, literals, entered };
        unifier.base(system.base);
        unifier.literals.clear();
        system.rules.iter().for_each(|&rule| unifier.rule(&spec.rules[rule]));
        for bulk in system.rules.iter().flat_map(|&rule| &spec.rules[rule].bulk_given) {
            let some = Formula::exists(bulk.bound.clone(), bulk.formula.clone());
            if !is_blind_to_other_values(task, &bulk.variables, &some) {
                unifier.of_every_kind(bulk);
            }
        }
        for property in system.assumed.iter().map(|&id| &spec.properties[id]).chain(goals.iter().copied()) {
            unifier.formula(&property.variables, &property.formula);
        }
        let (mut all, mut of_column) = (IndexMap::<usize, Kind>::new(), IndexVec::new());
        for (relation, declared) in spec.relations.iter_enumerated() {
            let kinds = declared.columns.iter().enumerate().map(|(at, column)| {
                let entry = all.entry(unifier.root(Place::Column(relation, at)));
                let (kind, sort) = (entry.index(), column.sort);
                let new = || Kind { sort, columns: Vec::new(), literals: Vec::new() };
                entry.or_insert_with(new).columns.push((relation, at));
                kind
            });
            of_column.push(kinds.collect());
        }
        for (place, datum) in std::mem::take(&mut unifier.literals) {
            if let Some(kind) = all.get_mut(&unifier.root(place)).filter(|it| !it.literals.contains(&datum)) {
                kind.literals.push(datum);
            }
        }
        let mut of_variable = FxHashMap::<_, Vec<_>>::default();
        for place in unifier.parents.keys().copied().collect_vec() {
            if let Place::Variable(variables, variable) = place {
                let kinds = of_variable.entry(variables).or_default();
                kinds.resize(kinds.len().max(variable.index() + 1), None);
                kinds[variable.index()] = all.get_index_of(&unifier.root(place));
            }
        }
        Self { all: all.into_values().collect(), of_column, of_variable }
    }

    pub fn of(&self, variables: &Variables, variable: VariableId) -> Option<usize> {
        *self.of_variable.get(&std::ptr::from_ref(variables))?.get(variable.index())?
    }
}

impl<'a> Unifier<'a> {
    fn root(&mut self, place: Place<'a>) -> usize {
        let new = self.parents.len();
        let mut at = *self.parents.entry(place).or_insert(new);
        while self.parents[at] != at {
            self.parents[at] = self.parents[self.parents[at]];
            at = self.parents[at];
        }
        at
    }

    fn join(&mut self, one: Place<'a>, other: Place<'a>) {
        let (one, other) = (self.root(one), self.root(other));
        self.parents[one] = other;
    }

    fn argument(&mut self, place: Place<'a>, variables: &Variables, argument: &'a Argument) {
        match argument {
            Argument::Variable(variable) => self.join(place, Place::Variable(variables, *variable)),
            Argument::Node(name) => self.join(place, Place::Node(name)),
            _ => {}
        }
        self.literals.extend(Datum::of(argument, self.constants).map(|datum| (place, datum)));
    }

    fn atom(&mut self, variables: &Variables, atom: &'a Atom) {
        for (at, argument) in atom.arguments.iter().enumerate() {
            self.argument(Place::Column(atom.relation, at), variables, argument);
        }
    }

    fn base(&mut self, base: Base) {
        let spec = self.spec;
        let views = match base {
            Base::Nothing => return,
            Base::Architecture(id) => {
                return spec.architectures[id]
                    .facts
                    .iter()
                    .for_each(|it| self.atom(&Variables::new(), &it.term));
            }
            Base::Member(style) => &spec.styles[style].views,
        };
        for &view in views {
            let grammar = &spec.grammars[view];
            for production in &grammar.productions {
                let variables = &production.variables;
                production.facts.iter().for_each(|fact| self.atom(variables, &fact.term));
                let head =
                    variables.indices().take(grammar.nonterminals[production.head].arity()).collect_vec();
                let calls = production.calls.iter().map(|call| (call.term.nonterminal, &call.term.arguments));
                for (nonterminal, arguments) in calls.chain([(production.head, &head)]) {
                    for (at, &variable) in arguments.iter().enumerate() {
                        let parameter = Place::Parameter(view.index(), nonterminal.index(), at);
                        self.join(parameter, Place::Variable(variables, variable));
                    }
                }
            }
        }
    }

    fn rule(&mut self, rule: &'a Rule) {
        rule.terms().for_each(|term| self.atom(&rule.variables, &term.term));
        for (variable, number) in &rule.calculated {
            self.number(Place::Variable(&rule.variables, *variable), &rule.variables, number);
        }
        let guard = rule.guard.iter().map(|guard| (&guard.variables, &guard.formula));
        for (variables, formula) in
            guard.chain(rule.bulk_terms().map(|bulk| (&bulk.variables, &bulk.formula)))
        {
            for variable in rule.variables.indices() {
                self.join(Place::Variable(&rule.variables, variable), Place::Variable(variables, variable));
            }
            self.formula(variables, formula);
        }
        for bulk in rule.bulk_terms() {
            for (at, cell) in bulk.row.iter().enumerate() {
                match cell {
                    Cell::Plain(argument) => {
                        self.argument(Place::Column(bulk.relation, at), &bulk.variables, argument)
                    }
                    Cell::Calculated(number) => {
                        self.number(Place::Column(bulk.relation, at), &bulk.variables, number)
                    }
                }
            }
        }
    }

    /// A term such as `B{x for x: not A(x)}` gives facts of values from any column.
    fn of_every_kind(&mut self, bulk: &Bulk) {
        for (&variable, (relation, declared)) in
            bulk.bound.iter().cartesian_product(self.spec.relations.iter_enumerated())
        {
            for at in declared.columns.iter().positions(|column| column.sort == bulk.variables[variable].sort)
            {
                self.join(Place::Variable(&bulk.variables, variable), Place::Column(relation, at));
            }
        }
    }

    fn number(&mut self, place: Place<'a>, variables: &Variables, number: &Number) {
        for leaf in number.leaves() {
            if let Number::Variable(variable) = leaf {
                self.join(place, Place::Variable(variables, *variable));
            }
            self.literals.extend(leaf.constant_value(self.constants).map(|value| (place, Datum::Int(value))));
        }
    }

    fn formula(&mut self, variables: &Variables, formula: &'a Formula) {
        formula.own_atoms().into_iter().for_each(|atom| self.atom(variables, atom));
        match formula {
            Formula::Equal(variable, other) => {
                self.argument(Place::Variable(variables, *variable), variables, other)
            }
            Formula::Compare(left, _, right) => {
                if let Some(&first) = left.variables().first().or(right.variables().first()) {
                    let place = Place::Variable(variables, first);
                    [left, right].into_iter().for_each(|side| self.number(place, variables, side));
                }
            }
            Formula::Call(define, arguments) => self.call(*define, variables, arguments),
            Formula::Reach(step, from, to, fixed) => {
                for ends in [[from, to], [to, from]] {
                    match *step {
                        Step::Define(define) => self.call(define, variables, fixed.iter().chain(ends)),
                        Step::Relation(relation) => {
                            (0..2).for_each(|at| {
                                self.argument(Place::Column(relation, at), variables, ends[at])
                            });
                        }
                    }
                }
                if let (Argument::Variable(from), Argument::Variable(to)) = (from, to) {
                    self.join(Place::Variable(variables, *from), Place::Variable(variables, *to));
                }
            }
            _ => {}
        }
        formula.parts().into_iter().for_each(|part| self.formula(variables, part));
    }

    fn call(
        &mut self,
        id: DefineId,
        variables: &Variables,
        arguments: impl IntoIterator<Item = &'a Argument>,
    ) {
        let define = &self.spec.defines[id];
        for (parameter, argument) in define.variables.indices().zip(arguments) {
            self.argument(Place::Variable(&define.variables, parameter), variables, argument);
        }
        if !self.entered.contains(&id) {
            self.entered.push(id);
            self.formula(&define.variables, &define.formula);
        }
    }
}
