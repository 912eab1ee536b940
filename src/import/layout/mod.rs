//! Reads railML and RailJSON into the facts of `std:layout`.

mod describe;
mod network;
mod objects;
mod railjson;
mod railjson_schema;
mod railml;
mod routes;
mod topology;
mod trace;
mod xml;

use std::sync::Arc;

use super::facts::Facts;
use super::route_table::RouteTable;
use super::{Files, Imported};
use crate::budget::Budget;
use crate::spec::Spec;
use crate::text::{Diagnostic, Source};
use network::Network;
use objects::Objects;

pub struct Layout {
    network: Network,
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
        let (mut network, format) = read(source, &mut objects)?;
        network.finish();
        Ok(Self { network, objects, format, file: source.name.clone(), caveat: source.caveat.clone() })
    }

    pub fn into_facts(mut self, spec: &Spec, budget: Budget) -> Result<Imported, Diagnostic> {
        let summary =
            describe::describe(&self.network, &mut self.objects, budget).map_err(super::too_slow)?;
        let topology = topology::topology(&self.network, &self.objects, spec);
        let Facts { graph, namesakes, .. } = self.objects.facts;
        let (files, caveats) = (Files::one(self.file), Vec::from_iter(self.caveat));
        Ok(Imported {
            format: self.format,
            summary: Some(summary),
            graph,
            topology,
            namesakes,
            files,
            caveats,
        })
    }

    pub fn route_table(&self, budget: Budget) -> Result<RouteTable, Diagnostic> {
        routes::derive(&self.network, &self.objects, budget)
    }
}
