//! Resolves grammars. A nonterminal is a name that heads a production.

use super::terms::{Place, Terms};
use super::*;

impl Resolver<'_> {
    pub(super) fn grammar(&mut self, grammar: &ast::Grammar) -> Grammar {
        let reported = self.diagnostics.error_count();
        let nonterminals = self.nonterminals(grammar);
        let start = self.report(start_symbol(&grammar.start, &nonterminals));
        let mut labels = Namespace::new("label");
        let mut productions = IndexVec::new();
        for production in &grammar.productions {
            labels.declare(&production.label, (), self.diagnostics);
            productions.push(self.production(production, &nonterminals));
        }
        let facts = productions.iter().flat_map(|production: &Production| &production.facts);
        let resolved = Grammar {
            name: grammar.name.text.clone(),
            start: start.unwrap_or(NonterminalId::new(0)),
            terminals: facts.map(|fact| fact.term.relation).sorted().dedup().collect(),
            nonterminals: nonterminals.into_values().collect(),
            productions,
        };
        // A call that failed to resolve would look like an unreachable nonterminal.
        self.has_broken_grammar |= self.diagnostics.error_count() > reported;
        if !self.diagnostics.has_errors() {
            self.diagnostics.extend(resolved.warnings(&self.spec.constants));
        }
        resolved
    }

    fn nonterminals(&mut self, grammar: &ast::Grammar) -> IndexMap<String, Nonterminal> {
        let mut nonterminals: IndexMap<String, Nonterminal> = IndexMap::new();
        for (id, ast::Production { head, parameters, .. }) in grammar.productions.iter().enumerate() {
            let name = &head.text;
            if let Some((_, declared)) = self.predicates.entries.get(name) {
                let error =
                    Diagnostic::error(format!("`{name}` heads a production, but is declared at {declared}"));
                self.diagnostics.push(error.at(&head.span).help("a nonterminal needs a name of its own"));
            }
            let nonterminal = nonterminals.entry(name.clone()).or_insert_with(|| Nonterminal {
                name: name.clone(),
                parameters: parameters.iter().map(|parameter| parameter.text.clone()).collect(),
                productions: Vec::new(),
            });
            nonterminal.productions.push(id.into());
            if nonterminal.arity() != parameters.len() {
                let error = Diagnostic::error(format!(
                    "`{name}` takes {}, not {}",
                    counted(nonterminal.arity(), "argument"),
                    parameters.len()
                ));
                let first =
                    format!("its first production has `{name}({})`", nonterminal.parameters.join(", "));
                self.diagnostics.push(error.at(&head.span).help(first));
            }
        }
        nonterminals
    }

    fn production(
        &mut self,
        production: &ast::Production,
        nonterminals: &IndexMap<String, Nonterminal>,
    ) -> Production {
        self.check_distinct(
            &production.parameters,
            "a head's parameters differ; it is the arguments of a call that may coincide",
        );
        let mut terms = Terms::default();
        for parameter in &production.parameters {
            terms.variable(&parameter.text, Sort::Node);
        }
        self.terms(&production.terms, Place::Production(nonterminals), &mut terms);
        Production {
            label: production.label.text.clone(),
            head: nonterminals
                .get_index_of(&production.head.text)
                .expect("every head is a nonterminal")
                .into(),
            variables: terms.variables,
            facts: terms.facts,
            calls: terms.calls,
            span: production.head.span.clone(),
        }
    }
}

fn start_symbol(
    name: &Name,
    nonterminals: &IndexMap<String, Nonterminal>,
) -> Result<NonterminalId, Diagnostic> {
    let error =
        |cause: &str| Diagnostic::error(format!("the start symbol `{}` {cause}", name.text)).at(&name.span);
    match nonterminals.get_full(&name.text) {
        Some((id, _, nonterminal)) if nonterminal.arity() == 0 => Ok(id.into()),
        Some(_) => Err(error("takes arguments")
            .help("start from a nonterminal without any, whose production calls this one")),
        None => Err(error("has no production")
            .help(format!("add one: `label: {} -> ...;`", name.text))
            .suggest(&name.text, nonterminals.keys().map(String::as_str))),
    }
}
