//! What an engine is given to decide one claim. The expected verdict is not part of it.

use std::time::Duration;

use indexmap::IndexMap;
use itertools::Itertools;

use crate::budget::{Budget, Cancellation};
use crate::spec::{Argument, Cell, Claim, ConstantId, Constants, Formula, Number, Range, Spec, Statement};

pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// What the user allows and asks for.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// For each claim.
    pub timeout: Duration,
    pub explain: bool,
    /// Whether decisions keep their evidence and the kernel's queries.
    pub certify: bool,
    pub cancellation: Option<Cancellation>,
}

impl Effort {
    /// Starts the clock.
    pub fn budget(&self) -> Budget {
        Budget::starting_now(self.timeout).until(self.cancellation)
    }
}

/// The time that is left.
impl From<Budget> for Effort {
    fn from(budget: Budget) -> Self {
        let timeout = budget.remaining().unwrap_or(Duration::MAX);
        Self { timeout, cancellation: budget.cancellation, ..Self::default() }
    }
}

impl Default for Effort {
    fn default() -> Self {
        Self { timeout: DEFAULT_TIMEOUT, explain: false, certify: false, cancellation: None }
    }
}

#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub spec: &'a Spec,
    pub statement: &'a Statement,
    /// The values of the constants that are not in `ranges`.
    pub constants: &'a Constants,
    /// The claim's `for`.
    pub ranges: &'a [Range],
    pub budget: Budget,
    /// Whether anyone will read the decision's explanation. It never changes the verdict.
    pub explain: bool,
    /// Whether the evidence is to be written out, where another solver may check it.
    pub certify: bool,
}

impl<'a> Task<'a> {
    pub fn of(spec: &'a Spec, claim: &'a Claim, budget: Budget) -> Self {
        let Claim { statement, ranges, .. } = claim;
        Self { spec, statement, constants: &spec.constants, ranges, budget, explain: false, certify: false }
    }

    /// The same task without its `for`, at these values.
    pub fn at(&self, constants: &'a Constants) -> Self {
        Self { constants, ranges: &[], ..*self }
    }

    /// The constants, with those of the ranges at `values`.
    pub fn constants_with(&self, values: impl IntoIterator<Item = i64>) -> Constants {
        let mut constants = self.constants.clone();
        self.ranges.iter().zip(values).for_each(|(range, value)| constants[range.constant] = value);
        constants
    }

    /// The constants, with those of the ranges at their least.
    pub fn least_constants(&self) -> Constants {
        self.constants_with(self.ranges.iter().map(|range| range.least))
    }

    /// Whether the rule, the views or the architecture of the statement mention the constant. Formulas do not count.
    pub fn terms_mention(&self, constant: ConstantId) -> bool {
        let Self { spec, statement, .. } = *self;
        if let Statement::SystemSatisfies(system, property, _) = *statement {
            let parts = spec.systems[system].parts(property);
            return parts.iter().any(|statement| Task { statement, ..*self }.terms_mention(constant));
        }
        let views = statement.style().into_iter().flat_map(|style| &spec.styles[style].views);
        let mut facts =
            views.flat_map(|&view| &spec.grammars[view].productions).flat_map(|it| &it.facts).collect_vec();
        facts.extend(statement.rule().into_iter().flat_map(|rule| spec.rules[rule].terms()));
        if let Some(architecture) = statement.architecture() {
            facts.extend(&spec.architectures[architecture].facts);
        }
        let rule = statement.rule().map(|rule| &spec.rules[rule]);
        let mut numbers = spec.multiplicities(statement).into_iter().map(|(times, _)| times).collect_vec();
        numbers.extend(rule.iter().flat_map(|rule| &rule.calculated).map(|(_, number)| number));
        for cell in rule.iter().flat_map(|rule| rule.bulk_terms()).flat_map(|bulk| &bulk.row) {
            match cell {
                Cell::Calculated(number) => numbers.push(number),
                Cell::Plain(argument) if *argument == Argument::Constant(constant) => return true,
                Cell::Plain(_) => {}
            }
        }
        numbers
            .into_iter()
            .flat_map(Number::leaves)
            .any(|it| matches!(it, Number::Constant(other) if *other == constant))
            || facts.iter().any(|fact| fact.term.arguments.contains(&Argument::Constant(constant)))
    }

    /// The least values of the `for` and some just above, least first, for a search. Without a `for`, the constants.
    pub fn first_constants(&self) -> Vec<Constants> {
        const MAX_COMBINATIONS: usize = 9;
        let values = self.ranges.iter().map(|range| (0..3).map(|offset| range.least.saturating_add(offset)));
        let constants = values.multi_cartesian_product().map(|values| self.constants_with(values));
        constants
            .take(MAX_COMBINATIONS)
            .filter(|constants| self.spec.admits(self.statement, constants))
            .collect()
    }

    /// Values of the `for` beyond the [first](Self::first_constants), least first: the next few, and those around the
    /// numerals of a formula. The constants rise all together, and each alone.
    pub fn further_constants(&self, formula: &Formula) -> Vec<Constants> {
        const MAX_OFFSET: i64 = 12;
        let sides = formula.subformulas(self.spec).into_iter().flat_map(|it| match it {
            Formula::Compare(left, _, right) => [left.leaves(), right.leaves()].concat(),
            _ => Vec::new(),
        });
        let numerals = sides.filter_map(|it| if let Number::Int(value) = it { Some(*value) } else { None });
        let near = numerals.flat_map(|it| [it, it.saturating_add(1)]);
        let near =
            near.cartesian_product(self.ranges).map(|(value, range)| value.saturating_sub(range.least));
        let offsets = (1..=MAX_OFFSET).chain(near.filter(|&offset| offset > 0)).sorted().dedup();
        let rising = (0..self.ranges.len()).map(Some).chain([None]);
        let raised = offsets.cartesian_product(rising).map(|(offset, alone)| {
            let rise = |at| if alone.is_none_or(|it| it == at) { offset } else { 0 };
            self.constants_with(
                self.ranges.iter().enumerate().map(|(at, it)| it.least.saturating_add(rise(at))),
            )
        });
        let first = self.first_constants();
        raised.unique().filter(|it| !first.contains(it) && self.spec.admits(self.statement, it)).collect()
    }

    /// The values that `constants` gives to the constants of the ranges, by name.
    pub fn chosen(&self, constants: &Constants) -> IndexMap<String, i64> {
        let ranges = self.ranges.iter();
        ranges
            .map(|range| (self.spec.constant_names[range.constant].clone(), constants[range.constant]))
            .collect()
    }
}
