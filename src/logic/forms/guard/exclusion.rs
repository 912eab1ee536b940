//! That a guard fails in every graph of a complete case, as a claim about a grammar.
//!
//! What stays in a case is a grammar: its start production is the form, with one more fact that holds the matched
//! values. The guard sees more than that, namely the facts outside the view, and a case may have more than the guard
//! sees, namely facts that are taken and given back. So only those conjuncts are used that mention neither, and whose
//! truth no further values in the range of their quantifiers can change.

use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;
use itertools::Itertools;

use crate::logic::forms::case::Case;
use crate::logic::forms::count::Count;
use crate::logic::forms::form::{Edge, Entailment, Symbol, Term, terms};
use crate::logic::forms::reading::Literal;
use crate::logic::forms::system::System;
use crate::logic::transfer;
use crate::spec::{
    Argument, Atom, Call, Column, Formula, Grammar, GrammarId, Nonterminal, NonterminalId, Number,
    Production, Property, Range, Relation, RelationId, Repeated, Rule, Sort, Spec, Statement, Style,
    Variable, VariableId,
};
use crate::task::Task;
use crate::text::Span;

/// The conjuncts of a guard that one view settles.
#[derive(Clone)]
pub struct ViewGuard {
    /// Those of the rule that it mentions.
    pub variables: Vec<VariableId>,
    pub relations: Vec<RelationId>,
    formula: Formula,
}

impl ViewGuard {
    /// `bound` has the variables that facts of the view bind.
    pub fn of(task: &Task, rule: &Rule, view: &Grammar, bound: &[Term]) -> Option<Self> {
        let (spec, guard) = (task.spec, rule.guard.as_ref()?);
        let free = |part: &Formula| part.mentioned().into_iter().filter(|it| guard.uses.contains(it));
        let is_settled = |part: &&Formula| {
            part.relations(spec).iter().all(|relation| view.terminals.contains(relation))
                && free(part).all(|variable| bound.contains(&Term::Variable(variable.raw())))
                && !part.names_a_node(spec)
                && transfer::is_blind_to_other_values(task, &guard.variables, part)
        };
        let parts = conjuncts(&guard.formula).into_iter().filter(is_settled).cloned().collect_vec();
        let formula = (!parts.is_empty()).then_some(Formula::And(parts))?;
        Some(Self { variables: free(&formula).collect(), relations: formula.relations(spec), formula })
    }
}

fn conjuncts(formula: &Formula) -> Vec<&Formula> {
    match formula {
        Formula::And(parts) => parts.iter().flat_map(conjuncts).collect(),
        _ => vec![formula],
    }
}

pub struct Exclusion<'s> {
    task: &'s Task<'s>,
    system: &'s System<'s>,
    span: &'s Span,
    /// With the grammar of the latest case. Its last relation holds the matched values, if there are any.
    spec: Spec,
}

impl<'s> Exclusion<'s> {
    pub fn new(task: &'s Task<'s>, system: &'s System<'s>, rule: &'s Rule, guard: ViewGuard) -> Self {
        let variables = rule.guard.as_ref().expect("the view's guard is part of it").variables.clone();
        let column = |&id: &VariableId| Column { name: variables[id].name.clone(), sort: variables[id].sort };
        let mut relations = task.spec.relations.clone();
        let mut holds = guard.formula;
        if !guard.variables.is_empty() {
            let columns = guard.variables.iter().map(column).collect();
            let relation = relations.push(Relation { is_set: false, name: "(match)".into(), columns });
            let arguments = guard.variables.iter().copied().map(Argument::Variable).collect();
            let matched = Formula::Fact(Atom { relation, arguments, span: rule.span.clone() });
            holds = Formula::Exists(guard.variables, Box::new(Formula::And(vec![matched, holds])));
        }
        let formula = Formula::Not(Box::new(holds));
        let spec = Spec {
            constant_names: task.spec.constant_names.clone(),
            constants: system.region.base.clone(),
            relations,
            defines: task.spec.defines.clone(),
            styles: index_vec![Style { name: "(case)".into(), views: vec![0.into()] }],
            properties: index_vec![Property {
                name: rule.name.clone(),
                variables,
                formula,
                span: rule.span.clone()
            }],
            ..Spec::default()
        };
        Self { task, system, span: &rule.span, spec }
    }

    /// Hands over the claim that the guard fails in every graph of the complete case, if it can be stated.
    pub fn with_claim<T>(
        &mut self,
        case: &Case,
        take: impl FnOnce(&Task, GrammarId, &Property) -> T,
    ) -> Option<T> {
        self.spec.grammars = index_vec![self.grammar(case)];
        let (spec, region) = (&self.spec, self.system.region);
        let ranges = region.open.iter().map(|&constant| Range { constant, least: region.base[constant] });
        let (ranges, statement) = (&ranges.collect_vec(), &Statement::StyleSatisfies(0.into(), 0.into()));
        let task = Task { spec, statement, constants: &spec.constants, ranges, ..*self.task };
        spec.admits(statement, &spec.constants).then(|| take(&task, 0.into(), &spec.properties[0]))
    }

    fn grammar(&self, case: &Case) -> Grammar {
        // No edge has the symbol after the last, so it can stand for the case.
        let whole = Symbol::from(self.system.symbols().count());
        let mut symbols = IndexSet::from([whole]);
        let first = Entailment { head: Edge::one(whole, []), body: [&case.rest[..], &case.kept].concat() };
        let mut productions: IndexVec<_, _> =
            index_vec![self.production(&first, &case.guard.values, &mut symbols)];
        let mut nonterminals: IndexVec<NonterminalId, _> = index_vec![Nonterminal {
            name: "Case".into(),
            parameters: Vec::new(),
            productions: vec![0.into()]
        }];
        while let Some(&symbol) = symbols.get_index(nonterminals.len()) {
            let name = self.system.nonterminal(symbol).map(|nonterminal| nonterminal.name.clone());
            let own = self.system.definitions(symbol).iter();
            nonterminals.push(Nonterminal {
                name: name.unwrap_or_else(|| format!("Segment{}", nonterminals.len())),
                parameters: (0..self.system.ports(symbol).len()).map(node_name).collect(),
                productions: own
                    .map(|law| productions.push(self.production(law, &[], &mut symbols)))
                    .collect(),
            });
        }
        for (id, production) in productions.iter_mut_enumerated() {
            production.label = format!("p{}", id.index());
        }
        let facts = productions.iter().flat_map(|production| &production.facts);
        let terminals = facts.map(|fact| fact.term.relation).sorted().dedup().collect();
        Grammar { name: "(case)".into(), start: 0.into(), nonterminals, productions, terminals }
    }

    /// A nonterminal is numbered by its place among the `symbols`, where a new one is added.
    fn production(&self, law: &Entailment, matched: &[Edge], symbols: &mut IndexSet<Symbol>) -> Production {
        let nodes: IndexSet<Term> =
            terms(law.edges().chain(matched)).filter(|it| it.node().is_some()).collect();
        let variable = |term: &Term| VariableId::new(nodes.get_index_of(term).expect("it is a node"));
        let argument = |term: &Term| match *term {
            Term::Literal(number) => match &self.system.literals[number as usize] {
                Literal::Int(value) => Argument::Int(*value),
                Literal::Text(text) => Argument::Text(text.clone()),
                Literal::Open(constant) => Argument::Constant(*constant),
                Literal::Any => unreachable!("no member has it"),
            },
            _ => Argument::Variable(variable(term)),
        };
        let fact = |relation, edge: &Edge| Repeated {
            times: self.number(edge.count),
            term: Atom {
                relation,
                arguments: edge.arguments.iter().map(argument).collect(),
                span: self.span.clone(),
            },
        };
        let facts = law.body.iter().filter_map(|edge| Some(fact(self.system.relation(edge.symbol)?, edge)));
        let facts =
            facts.chain(matched.iter().map(|edge| fact(self.spec.relations.last_idx(), edge))).collect();
        let mut nonterminal = |edge: &Edge| NonterminalId::new(symbols.insert_full(edge.symbol).0);
        let head = nonterminal(&law.head);
        let call = |edge: &Edge| {
            let arguments = edge.arguments.iter().map(variable).collect();
            let term = Call { nonterminal: nonterminal(edge), arguments, span: self.span.clone() };
            Repeated { times: self.number(edge.count), term }
        };
        Production {
            label: String::new(),
            head,
            variables: (0..nodes.len())
                .map(|at| Variable { name: node_name(at), sort: Sort::Node })
                .collect(),
            facts,
            calls: law.body.iter().filter(|edge| !self.system.is_fact(edge)).map(call).collect(),
            span: self.span.clone(),
        }
    }

    /// In a count, each open constant stands for how far it is above its base.
    fn number(&self, count: Count) -> Number {
        let (base, least) = (&self.system.region.base, Number::Int(count.least() as i64));
        let rise =
            |&id| Number::Sum(vec![Number::Constant(id), Number::Negative(Box::new(Number::Int(base[id])))]);
        let products = self.system.products.terms(count).map(|(constants, slope)| {
            let factors = constants.iter().map(rise);
            factors.fold(Number::Int(slope), |product, factor| {
                Number::Product(Box::new(product), Box::new(factor))
            })
        });
        products.fold(least, |sum, product| Number::Sum(vec![sum, product]))
    }
}

fn node_name(number: usize) -> String {
    format!("n{number}")
}
