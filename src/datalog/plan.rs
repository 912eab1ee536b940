//! How the solutions of a goal are found: a tree of operators, with what each is expected to cost.
//!
//! A solution gives values to the goal's unbound variables. No plan gives one twice, so solutions can be
//! counted as they come. A test is a plan with nothing unbound: it has one solution or none.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use num_bigint::BigInt;
use rustc_hash::FxHashSet;

use super::database::LazyIndex;
use super::goal::{Slot, Term};
use super::linear::Linear;
use super::memo::Memo;
use super::reach::{Direction, Reach, Recent};
use crate::graph::Value;
use crate::spec::{Comparison, Sort};

pub type Plan = Rc<Node>;

pub struct Node {
    pub operator: Operator,
    pub estimate: Estimate,
}

pub enum Operator {
    Test(Test),
    Scan(Scan),
    Domain(Slot, Sort),
    Copy(Slot, Term),
    /// The int that makes `coefficient * slot + rest` zero.
    Solve {
        slot: Slot,
        coefficient: BigInt,
        rest: Linear<Measure>,
    },
    /// The nodes that are reached from a node; with no direction, those reached both ways.
    Reached {
        reach: Arc<Reach>,
        direction: Option<Direction>,
        from: Term,
        slot: Slot,
    },
    /// The second plan, for each solution of the first.
    Join(Plan, Plan),
    /// Parts with no unbound variable in common, so that their counts multiply.
    Product {
        tests: Vec<Plan>,
        factors: Vec<Plan>,
    },
    /// The branches share no solution, unless a `Distinct` or a test stands above.
    Union(Vec<Plan>),
    /// Forgets the `hidden` variables, and drops repeats.
    Distinct {
        slots: Vec<Slot>,
        hidden: Vec<Slot>,
        may_repeat: bool,
        plan: Plan,
    },
    /// Has as many solutions as `all` less `excluded`. Only if there are any does `listed` find them.
    Difference {
        all: Plan,
        excluded: Plan,
        listed: Plan,
        /// The work that `listed` gets to find one before they are counted.
        trial: usize,
    },
    Memo(Memo),
}

pub enum Test {
    Fact(Lookup),
    Equal(Term, Term),
    Compare(Linear<Measure>, Comparison),
    Reaches {
        reach: Arc<Reach>,
        from: Term,
        to: Term,
        recent: RefCell<Recent>,
    },
    /// `leading` says of each component whether it leads to a solution of `ends`.
    Leads {
        reach: Arc<Reach>,
        direction: Direction,
        from: Term,
        ends: (Slot, Plan),
        leading: OnceCell<Vec<bool>>,
    },
    Along(Along),
    Call(Vec<(Slot, Term)>, Plan),
    Any(Plan),
    None(Plan),
}

/// A `reach` with parameters, which is searched from its first end.
pub struct Along {
    /// Each parameter of the define with its argument. The last two are the ends.
    pub arguments: Vec<(Slot, Term)>,
    /// Gives the last parameter each value that one step leads to.
    pub step: Plan,
    /// The arguments but the last of the latest search, and what it reached.
    pub latest: RefCell<(Vec<Value>, FxHashSet<Value>)>,
}

/// The rows of an index that begin with a key.
pub struct Lookup {
    pub index: LazyIndex,
    pub key: Vec<Term>,
}

pub struct Scan {
    pub lookup: Lookup,
    /// For the columns that follow the key. `true` where an earlier column has bound the slot.
    pub outputs: Vec<(Slot, bool)>,
    /// No column is a wildcard and no variable repeats, so each distinct row is a solution.
    pub is_whole: bool,
}

pub enum Measure {
    Int(Slot),
    Rows(Lookup),
    Solutions(Plan),
}

/// Work is in rows visited. Estimates choose between plans, and bear on no result.
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    pub rows: f64,
    /// To count the solutions once. Listing them costs `rows` more.
    pub work: f64,
    /// For all runs together, because it is remembered.
    pub shared_work: f64,
}

impl Estimate {
    /// The share of rows that are taken to pass a test.
    pub const PASSING: f64 = 0.7;

    pub fn new(rows: f64, work: f64) -> Self {
        Self { rows, work, shared_work: 0.0 }
    }

    pub fn as_test(self) -> Self {
        Self { rows: Self::PASSING, ..self }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            rows: self.rows + other.rows,
            work: self.work + other.work,
            shared_work: self.shared_work + other.shared_work,
        }
    }
}

impl Operator {
    pub fn costing(self, estimate: Estimate) -> Plan {
        // Infinity times zero would be no number.
        let finite = |figure: f64| figure.min(1e150);
        let Estimate { rows, work, shared_work } = estimate;
        let estimate = Estimate { rows: finite(rows), work: finite(work), shared_work: finite(shared_work) };
        Rc::new(Node { operator: self, estimate })
    }

    pub fn join(first: Plan, second: Plan) -> Plan {
        let (outer, inner) = (first.estimate, second.estimate);
        let work = outer.work + outer.rows * (1.0 + inner.work);
        Self::Join(first, second).costing(Estimate {
            rows: outer.rows * inner.rows,
            work,
            ..outer.plus(inner)
        })
    }

    pub fn union(branches: Vec<Plan>) -> Plan {
        let estimate =
            branches.iter().map(|branch| branch.estimate).fold(Estimate::default(), Estimate::plus);
        Self::Union(branches).costing(estimate)
    }

    pub fn product(mut tests: Vec<Plan>, mut factors: Vec<Plan>) -> Plan {
        if tests.len() + factors.len() == 1 {
            return tests.pop().or(factors.pop()).expect("there is one");
        }
        let mut estimate = Estimate::new(1.0, 0.0);
        for parts in [&mut tests, &mut factors] {
            parts.sort_by(|a, b| a.estimate.work.total_cmp(&b.estimate.work));
            for part in parts.iter().map(|part| part.estimate) {
                estimate.work += estimate.rows.min(1.0) * part.work;
                estimate.rows = (estimate.rows * part.rows).min(1e150);
                estimate.shared_work += part.shared_work;
            }
        }
        Self::Product { tests, factors }.costing(estimate)
    }

    /// `most_rows` is `None` if the plan's solutions differ even without the hidden variables.
    pub fn distinct(slots: Vec<Slot>, hidden: Vec<Slot>, plan: Plan, most_rows: Option<f64>) -> Plan {
        let inner = plan.estimate;
        let estimate = most_rows.map_or(inner, |most| Estimate {
            rows: inner.rows.min(most),
            work: inner.work + 3.0 * inner.rows,
            ..inner
        });
        Self::Distinct { slots, hidden, may_repeat: most_rows.is_some(), plan }.costing(estimate)
    }

    pub fn difference(all: Plan, excluded: Plan, listed: Plan, runs: f64) -> Plan {
        let estimate = Estimate { rows: listed.estimate.rows, ..all.estimate.plus(excluded.estimate) };
        // A trial that fails adds a quarter to the work.
        let trial = ((estimate.work + estimate.shared_work / runs) / 4.0) as usize;
        Self::Difference { all, excluded, listed, trial }.costing(estimate)
    }
}

impl Linear<Measure> {
    pub fn estimate(&self) -> Estimate {
        let each = self.operands().map(|measure| match measure {
            Measure::Solutions(plan) => plan.estimate,
            _ => Estimate::new(0.0, 1.0),
        });
        each.fold(Estimate::default(), Estimate::plus)
    }
}
