//! Semi-naive evaluation, a row at a time: each new row is joined once with those before it.
//!
//! Demand is one more table, that of the magic-sets transformation. A clause applies only to the values in it, and
//! adds those that its own recursive atoms ask about.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::demand::{Demand, Seed};
use crate::budget::Budget;
use crate::datalog::goal::{GoalId, Slot, Term};
use crate::datalog::machine::{Flow, Machine, had_enough};
use crate::datalog::plan::Plan;
use crate::datalog::planner::Planner;
use crate::datalog::{Database, Halt};
use crate::graph::{Datum, Value};
use crate::spec::{Argument, Atom, Define, Formula, Sort, Stratum};

/// A body that multiplies out to more is not worth it.
const MAX_CLAUSES: usize = 256;

pub type Row = SmallVec<[Value; 4]>;
type Table = IndexSet<Row, FxBuildHasher>;

/// One disjunct of a body.
#[derive(Clone, Default)]
struct Clause<'a> {
    recursive: Vec<&'a Atom>,
    others: Vec<&'a Formula>,
}

/// A table, and a term for each column but the wildcards.
#[derive(Clone)]
struct Pattern(usize, Vec<Option<Term>>);

struct Rule {
    head: Pattern,
    body: Vec<Pattern>,
    guard: GoalId,
}

enum Step {
    /// The rows that agree with the terms in the columns of an index. The flags say which terms have values already.
    Join {
        index: usize,
        terms: Vec<Option<(Term, bool)>>,
    },
    Guard(Plan),
}

/// What is done with a new row of one table.
struct Trigger {
    terms: Vec<Option<(Term, bool)>>,
    steps: Vec<Step>,
    head: Pattern,
}

struct Index {
    table: usize,
    columns: Vec<usize>,
    rows: FxHashMap<Row, SmallVec<[u32; 2]>>,
}

/// The rows of each member. `None` if some body is not of the form for this.
pub fn evaluate<'a>(
    database: &'a Database<'a>,
    stratum: &Stratum,
    demand: Option<Demand>,
    budget: Budget,
) -> Result<Option<Vec<Table>>, Halt> {
    let mut planner = Planner::new(database, budget);
    let column = demand.as_ref().map(|demand| demand.column);
    let Some(rules) = rules(&mut planner, stratum, column)? else { return Ok(None) };
    // The last has those that need no row.
    let mut triggers = (0..stratum.len() + 2).map(|_| Vec::new()).collect_vec();
    let mut indexes = Vec::new();
    for rule in &rules {
        for first in (0..rule.body.len()).map(Some).chain(rule.body.is_empty().then_some(None)) {
            let table = first.map_or(stratum.len() + 1, |first| rule.body[first].0);
            triggers[table].push(trigger(&mut planner, rule, first, &mut indexes)?);
        }
    }
    let mut tables = vec![Table::default(); stratum.len() + 2];
    tables[stratum.len() + 1].insert(Row::new());
    for seed in demand.into_iter().flat_map(|demand| demand.seeds) {
        let values = match seed {
            Seed::Constant(it) => Vec::from_iter(
                Datum::of(it, database.constants).and_then(|it| database.graph.values.find(it)),
            ),
            Seed::Column(relation, column) => database.graph.rows(relation).map(|row| row[column]).collect(),
            Seed::Define(define) => database.solutions(define, budget)?.concat(),
        };
        tables[stratum.len()].extend(
            values.into_iter().filter(|&it| database.occurs(it)).map(|it| Row::from([it].as_slice())),
        );
    }
    let (mut machine, mut done, mut found) =
        (Machine::new(&planner.lowering, budget), vec![0; tables.len()], Vec::new());
    while let Some(table) = (0..tables.len()).find(|&table| done[table] < tables[table].len()) {
        let row = tables[table][done[table]].clone();
        for index in indexes.iter_mut().filter(|index| index.table == table) {
            index
                .rows
                .entry(index.columns.iter().map(|&at| row[at]).collect())
                .or_default()
                .push(done[table] as u32);
        }
        done[table] += 1;
        for Trigger { terms, steps, head } in &triggers[table] {
            machine.spend(1)?;
            if unify(&mut machine, terms, &row) {
                had_enough(Joiner { tables: &tables, indexes: &indexes, head }.run(
                    &mut machine,
                    steps,
                    &mut found,
                ))?;
                tables[head.0].extend(found.drain(..));
                Halt::if_too_many(tables[head.0].len(), database)?;
            }
        }
    }
    Ok(Some(tables))
}

fn clauses<'a>(formula: &'a Formula, stratum: &Stratum) -> Option<Vec<Clause<'a>>> {
    fn recurs(formula: &Formula, stratum: &Stratum) -> bool {
        formula.own_relations().iter().any(|&relation| stratum.iter().any(|member| member.0 == relation))
            || formula.parts().into_iter().any(|part| recurs(part, stratum))
    }
    let found = match formula {
        _ if !recurs(formula, stratum) => vec![Clause { others: vec![formula], ..Clause::default() }],
        Formula::Fact(atom) => vec![Clause { recursive: vec![atom], ..Clause::default() }],
        Formula::Exists(_, body) => clauses(body, stratum)?,
        Formula::Or(parts) => {
            parts.iter().map(|part| clauses(part, stratum)).collect::<Option<Vec<_>>>()?.concat()
        }
        Formula::And(parts) => parts.iter().try_fold(vec![Clause::default()], |before, part| {
            let both = itertools::iproduct!(before, clauses(part, stratum)?).map(|(a, b)| Clause {
                recursive: [a.recursive, b.recursive].concat(),
                others: [a.others, b.others].concat(),
            });
            Some(both.take(MAX_CLAUSES + 1).collect_vec()).filter(|both| both.len() <= MAX_CLAUSES)
        })?,
        _ => return None,
    };
    (found.len() <= MAX_CLAUSES).then_some(found)
}

fn rules<'a>(
    planner: &mut Planner<'a>,
    stratum: &Stratum,
    demanded: Option<usize>,
) -> Result<Option<Vec<Rule>>, Halt> {
    let (lowering, mut rules) = (&mut planner.lowering, Vec::new());
    for (table, &(_, body)) in stratum.iter().enumerate() {
        let define = &lowering.database.spec.defines[body];
        let (frame, Some(clauses)) = (lowering.frame(&define.variables), clauses(&define.formula, stratum))
        else {
            return Ok(None);
        };
        let head = Pattern(table, frame.iter().take(define.arity).copied().map(Some).collect());
        for clause in clauses {
            if computes_numbers(define, &clause) {
                return Err(Halt::NewNumbers);
            }
            let mut body =
                Vec::from_iter(demanded.map(|column| Pattern(stratum.len(), vec![head.1[column]])));
            let guards = clause.others.iter().map(|other| lowering.formula(other, &frame)).collect_vec();
            for atom in &clause.recursive {
                let terms =
                    atom.arguments.iter().map(|it| (*it != Argument::Any).then(|| lowering.term(it, &frame)));
                let table =
                    stratum.iter().position(|member| member.0 == atom.relation).expect("it is recursive");
                let pattern = Pattern(table, terms.collect());
                if let Some(column) = demanded.filter(|&column| pattern.1[column] != head.1[column]) {
                    let sort = define.variables.raw[column].sort;
                    let asked =
                        pattern.1[column].unwrap_or_else(|| Term::Slot(lowering.goals.sorts.push(sort)));
                    // A test on a variable that has no value yet would only try them all.
                    let joins = clause
                        .others
                        .iter()
                        .zip(&guards)
                        .filter(|(it, _)| matches!(it, Formula::Fact(_) | Formula::Call(..)));
                    let guard = lowering.goals.and(joins.map(|(_, &goal)| goal).collect_vec());
                    rules.push(Rule {
                        head: Pattern(stratum.len(), vec![Some(asked)]),
                        body: body.clone(),
                        guard,
                    });
                }
                body.push(pattern);
            }
            rules.push(Rule { head: head.clone(), body, guard: lowering.goals.and(guards) });
        }
    }
    Ok(Some(rules))
}

/// An int ranges over those in the facts, so a sum that is in none would be lost without a word.
fn computes_numbers(define: &Define, clause: &Clause) -> bool {
    fn is_in_column(formula: &Formula, variable: &Argument) -> bool {
        match formula {
            Formula::Fact(_) | Formula::Call(..) => formula.own_arguments().contains(&variable),
            Formula::And(parts) => parts.iter().any(|part| is_in_column(part, variable)),
            Formula::Or(parts) => parts.iter().all(|part| is_in_column(part, variable)),
            Formula::Exists(_, body) => is_in_column(body, variable),
            _ => false,
        }
    }
    let ints = define.variables.iter_enumerated().take(define.arity).filter(|(_, it)| it.sort == Sort::Int);
    ints.map(|(id, _)| Argument::Variable(id)).any(|variable| {
        !clause.recursive.iter().any(|atom| atom.arguments.contains(&variable))
            && !clause.others.iter().any(|other| is_in_column(other, &variable))
    })
}

/// After the `first` atom come those that share a variable with what is bound, and the guard as soon as none does.
fn trigger(
    planner: &mut Planner,
    rule: &Rule,
    first: Option<usize>,
    indexes: &mut Vec<Index>,
) -> Result<Trigger, Halt> {
    let slots = |pattern: &Pattern| pattern.1.iter().flatten().filter_map(|term| term.slot()).collect_vec();
    let (mut waiting, mut bound, mut steps) = (rule.body.clone(), Vec::<Slot>::new(), Vec::new());
    let binding = |pattern: &Pattern, bound: &mut Vec<Slot>| -> Vec<_> {
        let mut flagged = |term: Term| {
            let unbound = term.slot().filter(|slot| !bound.contains(slot));
            bound.extend(unbound);
            (term, unbound.is_none())
        };
        pattern.1.iter().map(|term| term.map(&mut flagged)).collect()
    };
    let terms = first.map_or_else(Vec::new, |first| binding(&waiting.remove(first), &mut bound));
    let mut guard = Some(rule.guard);
    loop {
        let linked =
            waiting.iter().position(|pattern| slots(pattern).iter().any(|slot| bound.contains(slot)));
        if let Some(goal) = guard.take_if(|_| linked.is_none()) {
            let later = waiting.iter().flat_map(slots).collect_vec();
            let own = planner
                .lowering
                .goals
                .sorts
                .indices()
                .filter(|&slot| planner.lowering.goals.mentions(goal, slot));
            let sought = own.chain(slots(&rule.head).into_iter().filter(|slot| !later.contains(slot)));
            let sought = sought.filter(|slot| !bound.contains(slot)).sorted().dedup().collect_vec();
            steps.push(Step::Guard(planner.plan(goal, &sought)?));
            bound.extend(sought);
            continue;
        }
        if waiting.is_empty() {
            return Ok(Trigger { terms, steps, head: rule.head.clone() });
        }
        let pattern = waiting.remove(linked.unwrap_or(0));
        let is_known = |term: Term| term.slot().is_none_or(|slot| bound.contains(&slot));
        let columns = pattern.1.iter().positions(|term| term.is_some_and(is_known)).collect_vec();
        let index = indexes
            .iter()
            .position(|it| (it.table, &it.columns) == (pattern.0, &columns))
            .unwrap_or_else(|| {
                indexes.push(Index { table: pattern.0, columns, rows: FxHashMap::default() });
                indexes.len() - 1
            });
        steps.push(Step::Join { index, terms: binding(&pattern, &mut bound) });
    }
}

fn value(machine: &Machine, term: Term) -> Value {
    match term {
        Term::Slot(slot) => machine.slots[slot],
        Term::Value(value) => value,
    }
}

fn unify(machine: &mut Machine, terms: &[Option<(Term, bool)>], row: &[Value]) -> bool {
    terms.iter().zip(row).all(|(term, &own)| match *term {
        Some((Term::Slot(slot), false)) => {
            machine.slots[slot] = own;
            true
        }
        Some((term, _)) => value(machine, term) == own,
        None => true,
    })
}

struct Joiner<'a> {
    tables: &'a [Table],
    indexes: &'a [Index],
    head: &'a Pattern,
}

impl Joiner<'_> {
    fn run(&self, machine: &mut Machine, steps: &[Step], found: &mut Vec<Row>) -> Flow {
        match steps {
            [] => {
                let row: Row = self.head.1.iter().flatten().map(|&term| value(machine, term)).collect();
                if row.iter().all(|&it| machine.database.occurs(it))
                    && !self.tables[self.head.0].contains(&row)
                {
                    found.push(row);
                }
                Ok(Halt::if_too_many(found.len(), machine.database)?)
            }
            [Step::Guard(plan), rest @ ..] => {
                machine.each(plan, &mut |machine| self.run(machine, rest, found))
            }
            [Step::Join { index, terms }, rest @ ..] => {
                let Index { table, columns, rows } = &self.indexes[*index];
                let key: Row = columns.iter().filter_map(|&at| Some(value(machine, terms[at]?.0))).collect();
                for &row in rows.get(&key).into_iter().flatten() {
                    machine.spend(1)?;
                    if unify(machine, terms, &self.tables[*table][row as usize]) {
                        self.run(machine, rest, found)?;
                    }
                }
                Ok(())
            }
        }
    }
}
