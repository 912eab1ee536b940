//! What kind of signal a `signalIS` is. The file may say so in the signal, in its interlocking, or in others on its post.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::v3::Reader;
use crate::import::layout::xml::Element;
use crate::railway::SignalType::{self, *};

const MOVEMENT: &str = "isTrainMovementSignal";
/// Of signals that hang on signals.
const MAX_PARENTS: usize = 8;

impl<'a> Reader<'a> {
    pub fn signals(&mut self, signals: &[Element<'a>]) {
        let controlled = self.file.listed("signalsIL", "signalIL").into_iter().filter_map(|control| {
            Some((self.file.target(control.child("refersTo")?, "ref", &["signalIS"])?.index, control))
        });
        let controls: FxHashMap<_, _> = controlled.collect();
        let parents: FxHashMap<_, _> = (signals.iter())
            .filter_map(|&it| Some((it.index, self.file.target(it, "belongsToParent", &["signalIS"])?.index)))
            .collect();
        let children = signals.iter().filter_map(|&it| Some((*parents.get(&it.index)?, it))).into_group_map();
        for &signal in signals {
            let function = controls.get(&signal.index).and_then(|control| control.attribute("function"));
            let carried = children.get(&signal.index).map_or(&[][..], Vec::as_slice);
            let is_other =
                |role: &str| role.starts_with("is") && !["isEtcsSignal", "isValid"].contains(&role);
            let is_post = carried.iter().any(|child| child.child(MOVEMENT).is_some())
                || !(carried.is_empty() || controls.contains_key(&signal.index));
            let is_board = signal.child(MOVEMENT).is_none()
                && (is_post || signal.children().map(Element::name).any(is_other));
            let by_function = [Distant, Repeater, Shunting]
                .into_iter()
                .find(|it| function.is_some_and(|word| word.eq_ignore_ascii_case(it.word())));
            let stated = self.stated_type(signal);
            let kind = stated.or(by_function).unwrap_or(if is_board { Board } else { Main });
            let function =
                function.map(|word| self.network.label(if word == "entry" { "home" } else { word }));
            let posts =
                std::iter::successors(Some(&signal.index), |index| parents.get(index)).take(MAX_PARENTS);
            let posts =
                posts.filter_map(|index| self.spots.get(index)).map(|&spot| &self.network.spots[spot]);
            let place = posts.clone().find_map(|post| post.known_place());
            let heading = posts.clone().find_map(|post| post.heading);
            let spot = &mut self.network.spots[self.spots[&signal.index]];
            spot.is_presumed = kind == Main
                && stated.is_none()
                && !controls.is_empty()
                && !controls.contains_key(&signal.index);
            (spot.signal, spot.function, spot.heading, spot.place) =
                (Some(kind), function, heading, place.or(spot.place));
        }
    }

    fn stated_type(&mut self, signal: Element<'a>) -> Option<SignalType> {
        let (object, types) = (self.file.object(signal), [Main, Shunting, Distant, Repeater]);
        let words = signal
            .all(MOVEMENT)
            .filter_map(|role| self.file.lenient_word(object, role, "type", &types.map(SignalType::word)));
        let words = words.collect_vec();
        let first = types.into_iter().find(|it| words.contains(&it.word()))?;
        Some(if first == Main && words.contains(&Distant.word()) { Combined } else { first })
    }
}
