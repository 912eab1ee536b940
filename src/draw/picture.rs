//! What a picture shows, before it has a format or coordinates.

use itertools::Itertools;

use super::layered::places_along;
use super::track_plan::TrackPlan;
pub use crate::spec::Shape;

#[derive(Clone, Debug, Default)]
pub struct Picture {
    pub title: String,
    pub panels: Vec<Panel>,
    pub sequence: Option<Sequence>,
}

/// The panels show one thing as it changes, and what stays keeps its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sequence {
    /// A before and an after.
    Step,
    /// A storyboard. Each panel's title tells what has happened.
    Run,
}

#[derive(Clone, Debug, Default)]
pub struct Panel {
    pub title: String,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    /// How many nodes were cut away.
    pub omitted: usize,
    /// What SVG shows in place of the nodes and edges.
    pub plan: Option<Box<TrackPlan>>,
}

#[derive(Clone, Debug)]
pub struct Node {
    /// Its name, and then what is known of it.
    pub label: Vec<String>,
    pub shape: Shape,
    pub mark: Mark,
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub label: Vec<String>,
    pub line: Line,
    pub mark: Mark,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    /// Of a relation that is drawn `as edge`.
    Rail,
    Arrow,
    /// A nonterminal with two arguments.
    Pending,
    /// From a fact or nonterminal to one of its arguments.
    Tentacle,
}

/// Why something stands out. Of two reasons, the later one shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mark {
    #[default]
    Plain,
    Nonterminal,
    Parameter,
    Start,
    Route,
    Train,
    Moving,
    Changed,
    Removed,
    Added,
    Fault,
}

impl Mark {
    /// The colours of its outline and of its inside.
    pub fn colours(self) -> (&'static str, &'static str) {
        match self {
            Self::Plain => ("#2f3b4a", "#f4f6f9"),
            Self::Nonterminal | Self::Changed => ("#6b46b8", "#f3eefc"),
            Self::Parameter | Self::Start | Self::Train => ("#1f5fa8", "#d8e8fa"),
            Self::Removed | Self::Moving => ("#a85b00", "#fff0d6"),
            Self::Added | Self::Route => ("#17753a", "#dff5e4"),
            Self::Fault => ("#c4161c", "#ffdedd"),
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Plain => "",
            Self::Nonterminal => "still to be rewritten",
            Self::Parameter => "where it attaches",
            Self::Start => "start",
            Self::Route => "route, or clear signal",
            Self::Train => "train",
            Self::Moving => "moving",
            Self::Changed => "moved or changed",
            Self::Removed => "removed",
            Self::Added => "added",
            Self::Fault => "at fault",
        }
    }

    /// On a track plan.
    pub fn is_ringed(self) -> bool {
        self >= Self::Moving
    }

    /// With a sign in front, for those who see no colours.
    pub fn signed(self, text: &str) -> String {
        let sign = match self {
            Self::Changed => "~ ",
            Self::Removed => "− ",
            Self::Added => "+ ",
            Self::Fault => "! ",
            _ => "",
        };
        format!("{sign}{text}")
    }
}

impl Line {
    pub fn has_head(self) -> bool {
        matches!(self, Self::Arrow | Self::Pending)
    }
}

impl Picture {
    pub fn of(title: impl Into<String>, panel: Panel) -> Self {
        Self { title: title.into(), panels: vec![panel], sequence: None }
    }

    pub fn step(title: impl Into<String>, [before, after]: [Panel; 2]) -> Self {
        let panels = [("Before", before), ("After", after)];
        let panels = panels.map(|(title, panel)| Panel { title: title.into(), ..panel }).into();
        Self { title: title.into(), panels, sequence: Some(Sequence::Step) }
    }

    pub fn run(title: impl Into<String>, panels: Vec<Panel>) -> Self {
        Self { title: title.into(), panels, sequence: Some(Sequence::Run) }
    }

    pub fn is_step(&self) -> bool {
        self.sequence == Some(Sequence::Step)
    }

    /// Those that need explaining.
    pub fn marks(&self) -> Vec<Mark> {
        let of_nodes = self.panels.iter().flat_map(|panel| &panel.nodes).map(|node| node.mark);
        let of_edges = self.panels.iter().flat_map(|panel| &panel.edges).map(|edge| edge.mark);
        let plans = self.panels.iter().flat_map(|panel| &panel.plan);
        let of_plans =
            plans.flat_map(|it| it.bands.iter().map(|it| it.1).chain(it.symbols.iter().map(|it| it.1)));
        of_nodes
            .chain(of_edges)
            .chain(of_plans)
            .filter(|&mark| mark != Mark::Plain)
            .sorted()
            .dedup()
            .collect()
    }

    /// The numbers of the findings whose places it shows.
    pub fn anchors(&self) -> impl Iterator<Item = usize> {
        self.panels.iter().flat_map(|panel| &panel.plan).flat_map(|plan| &plan.anchors).map(|anchor| anchor.0)
    }

    /// Tracks run across the page. Anything else runs down it, which leaves room for labels.
    pub fn runs_across(&self) -> bool {
        let mut edges = self.panels.iter().flat_map(|panel| &panel.edges);
        edges.any(|edge| matches!(edge.line, Line::Rail | Line::Pending))
    }
}

impl Panel {
    pub fn add(&mut self, label: Vec<String>, shape: Shape, mark: Mark) -> usize {
        self.nodes.push(Node { label, shape, mark });
        self.nodes.len() - 1
    }

    /// Rails have no direction, but Graphviz and Mermaid lay out by one. This makes them all run one way.
    pub fn orient_rails(&mut self) {
        let places =
            places_along(self.nodes.len(), &self.edges.iter().map(|edge| (edge.from, edge.to)).collect_vec());
        for edge in self
            .edges
            .iter_mut()
            .filter(|edge| edge.line == Line::Rail && places[edge.from] > places[edge.to])
        {
            std::mem::swap(&mut edge.from, &mut edge.to);
        }
    }

    /// The title, with what the panel does not show.
    pub fn heading(&self) -> String {
        let remark = match self.omitted {
            0 if self.nodes.is_empty() => "(empty)".into(),
            0 => String::new(),
            omitted => format!("({omitted} more not shown)"),
        };
        format!("{} {remark}", self.title).trim().into()
    }
}

/// The first `most` lines, and a count of the rest.
pub fn shortened(mut lines: Vec<String>, most: usize) -> Vec<String> {
    if lines.len() > most + 1 {
        let more = lines.split_off(most).len();
        lines.push(format!("and {more} more"));
    }
    lines
}
