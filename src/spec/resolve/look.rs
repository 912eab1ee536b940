//! `draw` items.

use itertools::Itertools;

use super::{Predicate, Resolver};
use crate::spec::{Look, RelationId, Shape, Sort};
use crate::syntax::ast::{Drawing, Name};
use crate::text::{Diagnostic, counted};

impl Resolver<'_> {
    /// Of two items on one relation the later counts, so that a file can overrule one that it uses.
    pub(super) fn drawing(&mut self, drawing: &Drawing) {
        for name in &drawing.relations {
            let look = self.look(name, drawing);
            let look = self.report(look);
            self.spec.looks.extend(look);
        }
    }

    fn look(
        &self,
        name: &Name,
        Drawing { look, via, .. }: &Drawing,
    ) -> Result<(RelationId, Look), Diagnostic> {
        if look.text == "edge" {
            let help = "a kind of node needs the relation to its ends: `draw Track as edge via connection;`";
            return Ok(match via {
                Some(via) => {
                    (self.kind(name)?, Look::EdgeVia(self.with_nodes(via, 2, "`via` gives a track's ends")?))
                }
                None => (self.with_nodes(name, 2, help)?, Look::Edge),
            });
        }
        if let Some(via) = via {
            return Err(Diagnostic::error("only an edge has a `via`").at(&via.span));
        }
        let names = || ["edge"].into_iter().chain(Shape::NAMED.map(|(name, _)| name));
        let shape = Shape::NAMED.iter().find(|(known, _)| *known == look.text).ok_or_else(|| {
            let error = Diagnostic::error(format!("nothing can be drawn as `{}`", look.text)).at(&look.span);
            error.help(format!("choose from: {}", names().join(", "))).suggest(&look.text, names())
        })?;
        Ok((self.kind(name)?, Look::Shape(shape.1)))
    }

    fn kind(&self, name: &Name) -> Result<RelationId, Diagnostic> {
        let help = "a kind of node is a relation of one column, such as `Junction(j)`";
        let relation = self.with_nodes(name, 1, help)?;
        match self.spec.relations[relation].columns.len() {
            1 => Ok(relation),
            _ => Err(Diagnostic::error(format!("`{}` is no kind of node", name.text))
                .at(&name.span)
                .help(help)),
        }
    }

    fn with_nodes(&self, name: &Name, wanted: usize, help: &str) -> Result<RelationId, Diagnostic> {
        let error =
            |what: &str| Diagnostic::error(format!("`{}` is {what}", name.text)).at(&name.span).help(help);
        let Predicate::Relation(relation) = self.predicates.find(name)? else {
            return Err(error("no relation"));
        };
        match self.spec.relations[relation].columns.iter().filter(|column| column.sort == Sort::Node).count()
        {
            nodes if nodes == wanted => Ok(relation),
            nodes => Err(error(&format!("a relation of {}, not of {wanted}", counted(nodes, "node")))),
        }
    }
}
