//! Evaluates formulas on a [`World`] by backtracking. It makes no plan, so it is only quick on few facts.

use std::cell::{OnceCell, RefCell};

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::world::{Model, Row, Value, World};
use crate::spec::{Argument, Atom, DefineId, Formula, Number, Property, Sort, Step, VariableId, Variables};

/// The value of each variable of an item.
pub type Scope = SmallVec<[Option<Value>; 8]>;

/// To [`Model::foresee`], a value that could be any.
pub const STRANGER: Value = Value::MIN;

/// Defines that call each other are looked into only so far before all variables have values.
const MAX_FORESIGHT: usize = 3;
/// Values tried between two looks at the clock.
const STRIDE: usize = 1 << 14;

pub struct View<'v> {
    model: &'v Model<'v>,
    world: &'v World,
    domains: [OnceCell<Vec<Value>>; 3],
    /// By the step, and its parameters followed by the first end.
    reached: RefCell<FxHashMap<(Step, Row), Vec<Value>>>,
    tried: std::cell::Cell<usize>,
}

impl Model<'_> {
    pub fn view<'v>(&'v self, world: &'v World) -> View<'v> {
        let (domains, reached, tried) = Default::default();
        View { model: self, world, domains, reached, tried }
    }

    pub fn satisfies(&self, world: &World, property: &Property) -> bool {
        self.view(world).satisfies(property)
    }

    /// Of a define's body, with its parameters at these arguments.
    pub fn entered<'f>(
        &self,
        define: DefineId,
        arguments: impl IntoIterator<Item = &'f Argument>,
        scope: &Scope,
    ) -> Scope {
        let mut inner: Scope = arguments.into_iter().map(|argument| self.value(argument, scope)).collect();
        inner.resize(self.spec.defines[define].variables.len(), None);
        inner
    }

    /// The value of a number that has no count, if its variables have values.
    pub fn calculate(&self, number: &Number, scope: &[Option<Value>]) -> Option<i128> {
        number.value(&mut |leaf| match leaf {
            Number::Constant(constant) => Some(self.task.constants[*constant].into()),
            Number::Variable(variable) => scope[variable.index()].map(i128::from),
            _ => None,
        })
    }

    /// The truth of the formula, if the variables that have values so far settle it. `fact` says the same of an atom.
    pub fn foresee(
        &self,
        formula: &Formula,
        scope: &Scope,
        depth: usize,
        fact: &impl Fn(&Atom, &Scope) -> Option<bool>,
    ) -> Option<bool> {
        let part = |part: &Formula| self.foresee(part, scope, depth, fact);
        match formula {
            Formula::Bool(truth) => Some(*truth),
            Formula::Fact(atom) => fact(atom, scope),
            Formula::Call(define, arguments) if depth < MAX_FORESIGHT => {
                let body = &self.spec.defines[*define].formula;
                self.foresee(body, &self.entered(*define, arguments, scope), depth + 1, fact)
            }
            Formula::Compare(Number::Facts(atom), comparison, right)
                if right.is_constant() && fact(atom, scope) == Some(false) =>
            {
                Some(comparison.accepts(0.cmp(&self.calculate(right, scope)?)))
            }
            Formula::Equal(..) | Formula::Compare(..) if scope.contains(&Some(STRANGER)) => None,
            Formula::Equal(variable, other) => Some(scope[variable.index()]? == self.value(other, scope)?),
            Formula::Compare(left, comparison, right) => {
                Some(comparison.accepts(self.calculate(left, scope)?.cmp(&self.calculate(right, scope)?)))
            }
            Formula::Not(inner) => part(inner).map(|truth| !truth),
            Formula::And(parts) | Formula::Or(parts) => {
                let (decisive, mut is_known) = (matches!(formula, Formula::Or(_)), true);
                for each in parts {
                    match part(each) {
                        Some(truth) if truth == decisive => return Some(decisive),
                        truth => is_known &= truth.is_some(),
                    }
                }
                is_known.then_some(!decisive)
            }
            Formula::Implies(premise, conclusion) => match part(premise) {
                Some(false) => Some(true),
                Some(true) => part(conclusion),
                None => part(conclusion).filter(|&truth| truth),
            },
            Formula::Forall(_, body) => part(body).filter(|&truth| truth),
            Formula::Exists(_, body) => part(body).filter(|&truth| !truth),
            _ => None,
        }
    }
}

impl View<'_> {
    /// What it says once the time has run out means nothing.
    pub fn satisfies(&self, property: &Property) -> bool {
        self.holds(&property.formula, &property.variables, &mut smallvec![None; property.variables.len()])
    }

    pub fn domain(&self, sort: Sort) -> &[Value] {
        self.domains[sort as usize].get_or_init(|| self.world.values(self.model.columns(sort)))
    }

    /// How many facts fit, up to `most`. A variable without a value is a wildcard.
    fn count(&self, atom: &Atom, scope: &Scope, most: usize) -> usize {
        let mut table = &self.world.tables[atom.relation][..];
        let cells: Scope = atom.arguments.iter().map(|argument| self.model.value(argument, scope)).collect();
        if let Some(&Some(first)) = cells.first() {
            table = &table
                [table.partition_point(|row| row[0] < first)..table.partition_point(|row| row[0] <= first)];
        }
        let fits =
            |row: &&Row| cells.iter().zip(*row).all(|(cell, value)| cell.is_none_or(|it| it == *value));
        table.iter().filter(fits).take(most).count()
    }

    pub fn holds(&self, formula: &Formula, variables: &Variables, scope: &mut Scope) -> bool {
        let model = self.model;
        match formula {
            Formula::Bool(truth) => *truth,
            Formula::Fact(atom) => self.count(atom, scope, 1) > 0,
            Formula::Call(id, arguments) => {
                let define = &model.spec.defines[*id];
                !self.is_late()
                    && self.holds(
                        &define.formula,
                        &define.variables,
                        &mut model.entered(*id, arguments, scope),
                    )
            }
            Formula::Reach(step, from, to, fixed) => {
                let source: Row =
                    fixed.iter().chain([from]).filter_map(|it| model.value(it, scope)).collect();
                model.value(to, scope).is_some_and(|to| self.reaches(*step, source, to))
            }
            Formula::Equal(variable, other) => scope[variable.index()] == model.value(other, scope),
            Formula::Compare(left, comparison, right) => comparison
                .accepts(self.number(left, variables, scope).cmp(&self.number(right, variables, scope))),
            Formula::Not(inner) => !self.holds(inner, variables, scope),
            Formula::And(parts) => parts.iter().all(|part| self.holds(part, variables, scope)),
            Formula::Or(parts) => parts.iter().any(|part| self.holds(part, variables, scope)),
            Formula::Implies(premise, conclusion) => {
                !self.holds(premise, variables, scope) || self.holds(conclusion, variables, scope)
            }
            Formula::Iff(left, right) => {
                self.holds(left, variables, scope) == self.holds(right, variables, scope)
            }
            Formula::Forall(bound, body) => !self.find(bound, (body, false), variables, scope, &mut |_| true),
            Formula::Exists(bound, body) => self.find(bound, (body, true), variables, scope, &mut |_| true),
        }
    }

    fn number(&self, number: &Number, variables: &Variables, scope: &mut Scope) -> Option<i128> {
        number.value(&mut |leaf| match leaf {
            Number::Facts(atom) => Some(self.count(atom, scope, usize::MAX) as i128),
            Number::Nodes(variable, body) => {
                let mut count = 0;
                self.find(&[*variable], (body, true), variables, scope, &mut |_| {
                    count += 1;
                    false
                });
                Some(count)
            }
            _ => self.model.calculate(leaf, scope),
        })
    }

    fn is_late(&self) -> bool {
        let tried = self.tried.get() + 1;
        let is_late = tried.is_multiple_of(STRIDE) && self.model.task.budget.check().is_err();
        self.tried.set(tried - usize::from(is_late));
        is_late
    }

    /// Visits the values of `bound` that give the body this truth value, until the visitor says that it has enough.
    pub fn find(
        &self,
        bound: &[VariableId],
        (body, truth): (&Formula, bool),
        variables: &Variables,
        scope: &mut Scope,
        visit: &mut dyn FnMut(&Scope) -> bool,
    ) -> bool {
        let Some((first, rest)) = bound.split_first() else {
            return self.holds(body, variables, scope) == truth && visit(scope);
        };
        let fact = |atom: &Atom, scope: &Scope| match self.count(atom, scope, 1) {
            0 => Some(false),
            _ => atom
                .arguments
                .iter()
                .filter_map(Argument::variable)
                .all(|it| scope[it.index()].is_some())
                .then_some(true),
        };
        let found =
            self.domain(variables[*first].sort).iter().take_while(|_| !self.is_late()).any(|&value| {
                scope[first.index()] = Some(value);
                (rest.is_empty() || self.model.foresee(body, scope, 0, &fact) != Some(!truth))
                    && self.find(rest, (body, truth), variables, scope, visit)
            });
        scope[first.index()] = None;
        found
    }

    fn reaches(&self, step: Step, source: Row, to: Value) -> bool {
        let key = (step, source);
        if let Some(reached) = self.reached.borrow().get(&key) {
            return reached.contains(&to);
        }
        let (&from, fixed) = key.1.split_last().expect("it has a first end");
        let mut reached = vec![from];
        let mut next = usize::from(!self.domain(Sort::Node).contains(&from));
        while let Some(&here) = reached.get(next) {
            let mut onward = |there: Value| reached.extend(Some(there).filter(|it| !reached.contains(it)));
            match step {
                Step::Relation(relation) => {
                    self.world.tables[relation]
                        .iter()
                        .filter(|row| row[0] == here)
                        .for_each(|row| onward(row[1]));
                }
                Step::Define(define) => {
                    let (define, last) = (&self.model.spec.defines[define], fixed.len() + 1);
                    let mut scope: Scope = fixed.iter().chain([&here]).copied().map(Some).collect();
                    scope.resize(define.variables.len(), None);
                    self.find(
                        &[last.into()],
                        (&define.formula, true),
                        &define.variables,
                        &mut scope,
                        &mut |scope| {
                            scope[last].into_iter().for_each(&mut onward);
                            false
                        },
                    );
                }
            }
            next += 1;
        }
        self.reached.borrow_mut().entry(key).or_insert(reached).contains(&to)
    }
}
