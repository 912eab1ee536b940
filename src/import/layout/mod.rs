//! Reads railML and RailJSON into the facts of `std:layout`.

mod compare;
mod describe;
mod objects;
mod railjson;
mod railjson_schema;
mod railml;
mod survey;
mod topology;
mod xml;

use std::sync::Arc;

use super::facts::Facts;
use super::{Files, Imported, Wanted};
use crate::budget::Budget;
use crate::railway::{Network, Railway, Table, too_slow};
use crate::spec::Spec;
use crate::text::{Diagnostic, Source};
use objects::Objects;

pub struct Layout {
    network: Network,
    table: Table,
    objects: Objects,
    format: String,
    file: String,
    caveat: Option<Diagnostic>,
}

impl Layout {
    /// The spec must include `std:layout`.
    pub fn read(source: &Arc<Source>, spec: &Spec) -> Result<Self, Diagnostic> {
        let mut objects = Objects::new(spec);
        let read = if source.text.trim_start().starts_with('<') { railml::read } else { railjson::read };
        let (mut network, table, format) = read(source, &mut objects)?;
        network.finish();
        network.settle_signals(&table);
        Ok(Self { network, table, objects, format, file: source.name.clone(), caveat: source.caveat.clone() })
    }

    pub fn into_facts(mut self, spec: &Spec, wanted: Wanted, budget: Budget) -> Result<Imported, Diagnostic> {
        self.objects.facts.want(spec, wanted == Wanted::AllFacts);
        let summary =
            describe::describe(&self.network, &self.table, &mut self.objects, budget).map_err(too_slow)?;
        let topology = topology::topology(&self.network, &self.objects, spec);
        let names = (wanted == Wanted::Railway).then(|| self.objects.names(&self.network));
        let railway = names.map(|names| Railway { network: self.network, table: self.table, names });
        let Facts { graph, namesakes, .. } = self.objects.facts;
        let (files, caveats) = (Files::one(self.file), Vec::from_iter(self.caveat));
        Ok(Imported {
            format: self.format,
            summary: Some(summary),
            graph,
            railway,
            topology,
            namesakes,
            files,
            caveats,
        })
    }
}
