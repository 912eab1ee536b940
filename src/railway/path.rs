//! The way of a train through the network.

use itertools::Itertools;

use super::*;

/// A run along a segment, from a position towards an end.
#[derive(Clone, Copy)]
pub struct Run {
    pub from: f64,
    pub towards: EndId,
    /// The join it began with.
    pub after: Option<JoinId>,
}

#[derive(Clone)]
pub struct Path {
    /// At least one. Each but the last goes to the end of its segment.
    pub runs: Vec<Run>,
    /// Where the last one stops.
    pub to: f64,
}

impl Run {
    pub fn starting(place: Place, heading: Heading) -> Self {
        Self { from: place.position, towards: place.segment.end(heading), after: None }
    }

    pub fn entering(network: &Network, join: JoinId, end: EndId) -> Self {
        Self { from: network.position_of(end), towards: end.opposite(), after: Some(join) }
    }

    pub fn heading(self) -> Heading {
        self.towards.heading()
    }

    /// From the same place, the other way.
    pub fn reversed(self) -> Self {
        Self { from: self.from, towards: self.towards.opposite(), after: None }
    }

    /// How far ahead a position of its segment is. Negative if it is behind.
    pub fn distance(self, position: f64) -> f64 {
        if self.heading() == Heading::Up { position - self.from } else { self.from - position }
    }

    /// To the end of its segment.
    pub fn length(self, network: &Network) -> f64 {
        self.distance(network.position_of(self.towards))
    }

    /// The spots from its start to the end of its segment, with their distances.
    pub fn spots(self, network: &Network) -> impl Iterator<Item = (SpotId, f64)> {
        let spots = &network.segments[self.towards.segment()].spots;
        let position = move |spot: SpotId| network.spots[spot].place.map_or(0.0, |place| place.position);
        let is_up = self.heading() == Heading::Up;
        let cut = spots
            .partition_point(|&spot| position(spot) < self.from || (!is_up && position(spot) == self.from));
        let ahead = if is_up { &spots[cut..] } else { &spots[..cut] };
        (0..ahead.len()).map(move |index| {
            let spot = ahead[if is_up { index } else { ahead.len() - 1 - index }];
            (spot, self.distance(position(spot)))
        })
    }

    /// The runs that can follow it.
    pub fn onward(self, network: &Network) -> impl Iterator<Item = Self> {
        network.onward(self.towards).map(|(join, end)| Self::entering(network, join, end))
    }
}

impl Path {
    pub fn last(&self) -> Run {
        self.runs[self.runs.len() - 1]
    }

    /// The run that goes on from its end.
    pub fn beyond(&self) -> Run {
        Run { from: self.to, towards: self.last().towards, after: None }
    }

    /// Each run, with the position at which it stops.
    pub fn stretches<'a>(&'a self, network: &'a Network) -> impl Iterator<Item = (Run, f64)> + 'a {
        self.runs.iter().enumerate().map(move |(index, &run)| {
            (run, if index + 1 == self.runs.len() { self.to } else { network.position_of(run.towards) })
        })
    }

    /// `None` unless the length of each of its tracks is known.
    pub fn length(&self, network: &Network) -> Option<f64> {
        let stretches = self.stretches(network).map(|(run, to)| (run, run.distance(to)));
        stretches
            .map(|(run, length)| (length == 0.0 || network.is_measured(run.towards)).then_some(length))
            .sum()
    }

    pub fn tracks<'a>(&'a self, network: &'a Network) -> impl Iterator<Item = TrackId> + 'a {
        self.runs.iter().map(|run| network.track_of(run.towards)).dedup()
    }

    /// Each spot on it, those at its two ends included, with the heading of the train there.
    pub fn spots<'a>(&'a self, network: &'a Network) -> impl Iterator<Item = (SpotId, Heading)> + 'a {
        self.stretches(network).flat_map(move |(run, to)| {
            let spots = run.spots(network).take_while(move |&(_, distance)| distance <= run.distance(to));
            spots.map(move |(spot, _)| (spot, run.heading()))
        })
    }

    /// The points and slips that it passes, each with its way through.
    pub fn positions<'a>(&'a self, network: &'a Network) -> impl Iterator<Item = (SwitchId, JoinId)> + 'a {
        let joins = self.runs.iter().filter_map(|run| run.after);
        joins.flat_map(|join| network.movable_at(join).map(move |switch| (switch, join)))
    }
}
