//! Where the ends of segments meet: points, crossings and slips with exactly the layout's ways through.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::track::{Draft, Piece};
use crate::interlocking::{Kind, Port, Position};
use crate::railway::{EndId, JoinId, Network, SwitchId, SwitchKind};

/// The two ends that a way joins, the lesser first.
pub fn pair(network: &Network, way: JoinId) -> [EndId; 2] {
    let [one, other] = network.joins[way].ends;
    [one.min(other), one.max(other)]
}

impl Draft<'_> {
    pub fn add_junction(&mut self, legs: &[EndId]) {
        let (railway, network) = (self.railway, &self.railway.network);
        let label = |way: &JoinId| network.joins[*way].position.map(|(_, label)| label);
        let is_straight =
            |way: &_| label(way).is_some_and(|it| network.spelling(it).eq_ignore_ascii_case("straight"));
        let joins = legs.iter().flat_map(|&leg| &network.ends[leg].joins).copied();
        let ways = joins.filter(|&join| network.joins[join].passable.contains(&true));
        let ways = ways
            .sorted_by_key(|way| (!is_straight(way), *way))
            .unique_by(|&way| pair(network, way))
            .collect_vec();
        let pairs = ways.iter().map(|&way| pair(network, way)).collect_vec();
        let switches = legs.iter().flat_map(|&leg| &network.ends[leg].switches).copied().unique();
        let switches = switches.filter(|&it| network.switches[it].kind != SwitchKind::Link).collect_vec();
        let name =
            switches.first().map_or(railway.track_id(network.track_of(legs[0])), |&it| railway.switch_id(it));
        let (first, section) = (self.pieces.len(), self.sections.at_end(legs[0]));
        let piece = |kind| Piece { is_junction: true, ..Piece::new(name, kind, Some(section)) };
        let are_apart = |pairs: &[[EndId; 2]]| pairs.iter().flatten().all_unique();

        let (normal, reverse): (Vec<_>, Vec<_>) =
            pairs.iter().zip(&ways).partition(|(_, way)| label(way) == label(&ways[0]));
        let moves_together = reverse.iter().map(|(_, way)| label(way)).all_equal() && legs.len() == 4;
        let [normal, reverse] =
            [normal, reverse].map(|ways| ways.into_iter().map(|(pair, _)| *pair).collect_vec());
        match (&pairs[..], &normal[..], &reverse[..]) {
            (&[[one, other]], ..) if switches.is_empty() => self.link(self.legs[one], self.legs[other]),
            (&[[a, b], [c, d]], ..) if are_apart(&pairs) => {
                self.add_whole(piece(Kind::Crossing), &[a, b, c, d])
            }
            (_, &[[a, b], [x, y]], [_, _]) if moves_together && are_apart(&normal) && are_apart(&reverse) => {
                let turns = reverse.iter().any(|pair| pair.contains(&a) && pair.contains(&y));
                self.add_whole(piece(Kind::Slip), &if turns { [a, b, x, y] } else { [a, b, y, x] });
                for (pairs, position) in [normal, reverse].into_iter().zip(Position::BOTH) {
                    self.needs.extend(
                        pairs.into_iter().map(|pair| (pair, vec![(self.pieces.last_idx(), position)])),
                    );
                }
            }
            _ => self.add_fans(legs, &pairs, piece),
        }
        if self.pieces.len() > first + 1 {
            self.pieces.raw[first..]
                .iter_mut()
                .zip(1..)
                .for_each(|(piece, nth)| piece.name += &format!(".{nth}"));
            self.divided.push(name);
        }
        let whole = |&switch: &SwitchId| network.switches[switch].twin.unwrap_or(switch);
        for piece in self.pieces.indices().skip(first) {
            self.together.push([first.into(), piece]);
            self.together
                .extend(switches.iter().map(|it| [*self.switches.entry(whole(it)).or_insert(piece), piece]));
        }
    }

    fn add_whole(&mut self, piece: Piece, legs: &[EndId]) {
        let element = self.pieces.push(piece);
        legs.iter().zip(0..).for_each(|(&leg, side)| self.link(self.legs[leg], Port { element, side }));
    }

    /// A leg with several ways gets a ladder of points, and each way joins its two rungs.
    fn add_fans(&mut self, legs: &[EndId], pairs: &[[EndId; 2]], piece: impl Fn(Kind) -> Piece) {
        let mut rungs = FxHashMap::default();
        for &leg in legs {
            let own = pairs.iter().filter(|pair| pair.contains(&leg)).collect_vec();
            let (mut open, mut needs) = (self.legs[leg], Vec::new());
            for (at, &&pair) in own.iter().enumerate() {
                self.needs.entry(pair).or_default().extend(&needs);
                if at + 1 == own.len() {
                    rungs.insert((pair, leg), open);
                    break;
                }
                let element = self.pieces.push(piece(Kind::Point));
                self.link(open, Port { element, side: 0 });
                rungs.insert((pair, leg), Port { element, side: 1 });
                self.needs.entry(pair).or_default().push((element, Position::Normal));
                needs.push((element, Position::Reverse));
                open = Port { element, side: 2 };
            }
        }
        for pair in pairs {
            match self.needs[pair][..] {
                [] => self.add_whole(piece(Kind::Track), pair),
                _ => self.link(rungs[&(*pair, pair[0])], rungs[&(*pair, pair[1])]),
            }
        }
    }
}
