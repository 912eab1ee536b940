//! Datalog analyses of a grammar: which nonterminals can finish a derivation, and which can be met in one.

use crepe::crepe;
use index_vec::{IndexVec, index_vec};

use super::{Constants, Grammar, NonterminalId, ProductionId};
use crate::text::Diagnostic;

crepe! {
    @input
    struct Start(NonterminalId);
    // A production, its head, and how many calls it has.
    @input
    struct Rewrites(ProductionId, NonterminalId, usize);
    @input
    struct Calls(ProductionId, usize, NonterminalId);
    // The call at this position has multiplicity zero.
    @input
    struct Skips(ProductionId, usize);

    // The calls before this position can all finish.
    struct FinishesUpTo(ProductionId, usize);
    @output
    struct Productive(NonterminalId);
    @output
    struct Reachable(NonterminalId);

    FinishesUpTo(production, 0) <- Rewrites(production, _, _);
    FinishesUpTo(production, at + 1) <- FinishesUpTo(production, at), Calls(production, at, callee), Productive(callee);
    FinishesUpTo(production, at + 1) <- FinishesUpTo(production, at), Skips(production, at);
    Productive(head) <- Rewrites(production, head, calls), FinishesUpTo(production, calls);

    Reachable(start) <- Start(start);
    Reachable(callee) <- Reachable(head), Rewrites(production, head, _), Calls(production, _, callee);
}

pub struct Analysis {
    /// Derives some graph of terminals.
    pub productive: IndexVec<NonterminalId, bool>,
    /// Is mentioned on some way down from the start symbol, at whatever multiplicity.
    pub reachable: IndexVec<NonterminalId, bool>,
}

impl Grammar {
    pub fn analyse(&self, constants: &Constants) -> Analysis {
        let mut program = Crepe::new();
        program.extend([Start(self.start)]);
        for (id, production) in self.productions.iter_enumerated() {
            program.extend([Rewrites(id, production.head, production.calls.len())]);
            for (at, call) in production.calls.iter().enumerate() {
                program.extend([Calls(id, at, call.term.nonterminal)]);
                if call.checked_copies(constants) == Some(0) {
                    program.extend([Skips(id, at)]);
                }
            }
        }
        let (productive, reachable) = program.run();
        let none = index_vec![false; self.nonterminals.len()];
        let mut analysis = Analysis { productive: none.clone(), reachable: none };
        productive.into_iter().for_each(|Productive(id)| analysis.productive[id] = true);
        reachable.into_iter().for_each(|Reachable(id)| analysis.reachable[id] = true);
        analysis
    }

    pub(super) fn warnings(&self, constants: &Constants) -> Vec<Diagnostic> {
        let analysis = self.analyse(constants);
        let start = &self.nonterminals[self.start].name;
        let mut warnings = Vec::new();
        for (id, nonterminal) in self.nonterminals.iter_enumerated() {
            let (name, place) = (&nonterminal.name, &self.productions[nonterminal.productions[0]].span);
            if !analysis.productive[id] {
                let warning =
                    Diagnostic::warning(format!("`{name}` is unproductive: no derivation from it ever ends"));
                warnings.push(warning.at(place).help("add a production that ends the recursion"));
            }
            if !analysis.reachable[id] {
                let warning = Diagnostic::warning(format!(
                    "`{name}` is unreachable: nothing leads to it from `{start}`"
                ));
                warnings.push(warning.at(place).help("use it in a production, or remove it"));
            }
        }
        warnings
    }
}
