//! The parts of a RailJSON file that are read. Other fields are skipped.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{DeserializeSeed, Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::text::{Diagnostic, Source};

/// Those of [`Infra`].
pub const KEYS: [&str; 19] = [
    "version",
    "track_sections",
    "switches",
    "track_nodes",
    "switch_types",
    "extended_switch_types",
    "extended_track_node_types",
    "track_section_links",
    "signals",
    "detectors",
    "buffer_stops",
    "routes",
    "operational_points",
    "speed_sections",
    "electrifications",
    "catenaries",
    "neutral_sections",
    "dead_sections",
    "level_crossings",
];

/// Also gives every key of the top level.
pub fn parse(source: &Arc<Source>) -> Result<(Infra<'_>, Vec<Id<'_>>), Diagnostic> {
    let mut json = serde_json::Deserializer::from_str(&source.text);
    json.deserialize_map(TopLevel).and_then(|read| json.end().map(|()| read)).map_err(|error| {
        let lines = source.text.split_inclusive('\n').take(error.line().saturating_sub(1));
        let after = (lines.map(str::len).sum::<usize>() + error.column()).min(source.text.trim_end().len());
        let at = (0..after).rfind(|&at| source.text.is_char_boundary(at)).unwrap_or(0);
        let width = source.text[at..].chars().next().map_or(0, char::len_utf8);
        let what = if error.is_data() { "this is not RailJSON" } else { "malformed JSON" };
        Diagnostic::error(format!("{what}: {error}")).at(&source.span(at..at + width))
    })
}

struct TopLevel;

impl<'de> Visitor<'de> for TopLevel {
    type Value = (Infra<'de>, Vec<Id<'de>>);

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("a RailJSON infrastructure")
    }

    fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<Self::Value, M::Error> {
        let mut noting = NotingKeys(map, Vec::new());
        Ok((Infra::deserialize(MapAccessDeserializer::new(&mut noting))?, noting.1))
    }
}

struct NotingKeys<'de, M>(M, Vec<Id<'de>>);

impl<'de, M: MapAccess<'de>> MapAccess<'de> for NotingKeys<'de, M> {
    type Error = M::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, M::Error> {
        let Some(key) = self.0.next_key::<Id>()? else { return Ok(None) };
        let read = seed.deserialize(StrDeserializer::new(&key));
        self.1.push(key);
        read.map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, M::Error> {
        self.0.next_value_seed(seed)
    }
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "a RailJSON infrastructure")]
pub struct Infra<'a> {
    pub version: Option<Id<'a>>,
    pub track_sections: Vec<Track<'a>>,
    #[serde(default, alias = "track_nodes")]
    pub switches: Vec<Switch<'a>>,
    #[serde(default)]
    pub switch_types: Vec<SwitchType<'a>>,
    #[serde(default, alias = "extended_track_node_types")]
    pub extended_switch_types: Vec<SwitchType<'a>>,
    #[serde(default)]
    pub track_section_links: Vec<Link<'a>>,
    #[serde(default)]
    pub signals: Vec<Spot<'a>>,
    #[serde(default)]
    pub detectors: Vec<Spot<'a>>,
    #[serde(default)]
    pub buffer_stops: Vec<Spot<'a>>,
    pub routes: Option<Vec<Route<'a>>>,
    #[serde(default)]
    pub operational_points: Vec<Area<'a>>,
    #[serde(default)]
    pub speed_sections: Vec<Area<'a>>,
    #[serde(default)]
    pub electrifications: Vec<Area<'a>>,
    #[serde(default)]
    pub catenaries: Vec<Area<'a>>,
    #[serde(default)]
    pub neutral_sections: Vec<Area<'a>>,
    #[serde(default)]
    pub dead_sections: Vec<Area<'a>>,
    #[serde(default)]
    pub level_crossings: Vec<Area<'a>>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "a track section")]
pub struct Track<'a> {
    pub id: Id<'a>,
    pub length: Option<f64>,
    #[serde(default)]
    pub extensions: Extensions<'a>,
    pub slopes: Option<Vec<Stretch>>,
    pub curves: Option<Vec<Stretch>>,
    pub loading_gauge_limits: Option<Vec<Stretch>>,
}

#[derive(Deserialize)]
#[serde(expecting = "a range with a begin and an end")]
pub struct Stretch {
    pub begin: Option<f64>,
    pub end: Option<f64>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "a switch")]
pub struct Switch<'a> {
    pub id: Id<'a>,
    #[serde(alias = "track_node_type")]
    pub switch_type: Id<'a>,
    pub ports: Entries<'a, Port<'a>>,
    #[serde(default)]
    pub extensions: Extensions<'a>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "a track and its endpoint")]
pub struct Port<'a> {
    pub track: Id<'a>,
    pub endpoint: Id<'a>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "a switch type")]
pub struct SwitchType<'a> {
    pub id: Id<'a>,
    pub ports: Vec<Id<'a>>,
    pub groups: Entries<'a, Vec<Way<'a>>>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "a pair of ports")]
pub struct Way<'a> {
    pub src: Id<'a>,
    pub dst: Id<'a>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "a track section link")]
pub struct Link<'a> {
    pub id: Id<'a>,
    pub src: Port<'a>,
    pub dst: Port<'a>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "an object on a track")]
pub struct Spot<'a> {
    pub id: Id<'a>,
    pub track: Option<Id<'a>>,
    pub position: Option<f64>,
    pub direction: Option<Id<'a>>,
    pub linked_detector: Option<Id<'a>>,
    #[serde(default, deserialize_with = "or_default")]
    pub logical_signals: Vec<LogicalSignal<'a>>,
    #[serde(default)]
    pub extensions: Extensions<'a>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "a logical signal")]
pub struct LogicalSignal<'a> {
    #[serde(default, deserialize_with = "or_default")]
    pub settings: Settings<'a>,
    #[serde(default, deserialize_with = "or_default")]
    pub conditional_parameters: Vec<Condition<'a>>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "a signal's parameters for one route")]
pub struct Condition<'a> {
    pub on_route: Option<Id<'a>>,
}

#[derive(Default, Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "the settings of a signal")]
pub struct Settings<'a> {
    /// Non franchissable.
    #[serde(rename = "Nf")]
    nf: Option<&'a RawValue>,
}

impl Settings<'_> {
    /// Whether a train may pass the signal at stop, if they say.
    pub fn is_passable(&self) -> Option<bool> {
        Some(self.nf?.get().trim_matches('"').eq_ignore_ascii_case("false"))
    }
}

/// Anything may stand here, so it is read only for a name.
#[derive(Default, Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub struct Extensions<'a>(Option<&'a RawValue>);

impl Extensions<'_> {
    pub fn label(&self) -> Option<&str> {
        #[derive(Deserialize)]
        struct Known<'a> {
            #[serde(borrow)]
            sncf: Sncf<'a>,
        }
        #[derive(Deserialize)]
        struct Sncf<'a> {
            #[serde(alias = "track_name")]
            label: &'a str,
        }
        serde_json::from_str(self.0?.get()).ok().map(|known: Known| known.sncf.label)
    }
}

fn or_default<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(from: D) -> Result<T, D::Error> {
    Option::deserialize(from).map(Option::unwrap_or_default)
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "an object with parts or track ranges")]
pub struct Area<'a> {
    pub id: Id<'a>,
    #[serde(default)]
    pub parts: Vec<Part<'a>>,
    #[serde(default)]
    pub track_ranges: Vec<Part<'a>>,
    #[serde(default)]
    pub announcement_track_ranges: Vec<Part<'a>>,
    /// In m/s.
    pub speed_limit: Option<f64>,
    pub on_routes: Option<Vec<Id<'a>>>,
    pub is_passenger_station: Option<bool>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "a place or range on a track")]
pub struct Part<'a> {
    pub track: Id<'a>,
    pub position: Option<f64>,
    pub begin: Option<f64>,
    pub end: Option<f64>,
    pub direction: Option<Id<'a>>,
    pub applicable_directions: Option<Id<'a>>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "a route")]
pub struct Route<'a> {
    pub id: Id<'a>,
    pub entry_point: Option<Id<'a>>,
    pub entry_point_direction: Option<Id<'a>>,
    pub exit_point: Option<Id<'a>>,
    #[serde(default)]
    pub release_detectors: Vec<Id<'a>>,
    #[serde(default, alias = "track_nodes_directions")]
    pub switches_directions: Entries<'a, Id<'a>>,
    /// Before version 3.1.
    #[serde(default)]
    pub path: Vec<Part<'a>>,
}

/// A string, or `{"id": ..., "type": ...}`, that knows where it stands.
pub struct Id<'a> {
    text: Cow<'a, str>,
    pub kind: Option<Box<str>>,
    address: usize,
}

impl Id<'_> {
    pub fn offset_in(&self, file: &str) -> usize {
        self.address - file.as_ptr().addr()
    }
}

impl Deref for Id<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

impl<'de: 'a, 'a> Deserialize<'de> for Id<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Typed<'a> {
            #[serde(borrow)]
            id: Cow<'a, str>,
            #[serde(rename = "type")]
            kind: Option<Box<str>>,
        }
        let written = <&RawValue>::deserialize(deserializer)?.get();
        let plain = written.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        let read = match plain {
            Some(plain) if !plain.contains('\\') => Ok((plain.into(), None)),
            Some(_) => serde_json::from_str(written).map(|text: String| (text.into(), None)),
            None => serde_json::from_str(written).map(|typed: Typed| (typed.id, typed.kind)),
        };
        let (text, kind) =
            read.map_err(|_| D::Error::custom("expected a string, or an object with an `id`"))?;
        Ok(Self { text, kind, address: written.as_ptr().addr() })
    }
}

/// An object's entries in order, those with a repeated key included.
pub struct Entries<'a, T>(Vec<(Id<'a>, T)>);

impl<T> Default for Entries<'_, T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'a, T> Deref for Entries<'a, T> {
    type Target = [(Id<'a>, T)];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<'de: 'a, 'a, T: Deserialize<'de>> Deserialize<'de> for Entries<'a, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Collector<'a, T>(PhantomData<Entries<'a, T>>);

        impl<'de: 'a, 'a, T: Deserialize<'de>> Visitor<'de> for Collector<'a, T> {
            type Value = Entries<'a, T>;

            fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str("an object")
            }

            fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<Self::Value, M::Error> {
                let mut entries: Vec<_> =
                    std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>()?;
                entries.shrink_to_fit();
                Ok(Entries(entries))
            }
        }

        deserializer.deserialize_map(Collector(PhantomData))
    }
}
