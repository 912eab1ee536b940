//! Finds the elements and attributes of railML's own namespace that would be passed over for their spelling.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::import::layout::xml::Element;

/// The elements that lead to something that is read, each with all the children that it can have.
pub type Vocabulary = &'static [(&'static str, &'static str)];

pub const SECOND: Vocabulary = &[
    ("tracks", "track"),
    (
        "track",
        "trackTopology trackElements ocsElements infraAttrGroupRefs trackDescr additionalName states designator",
    ),
    ("trackTopology", "trackBegin trackEnd mileageChanges connections crossSections borders"),
    ("trackBegin", TIP),
    ("trackEnd", TIP),
    ("connections", "switch crossing"),
    (
        "ocsElements",
        "signals trainDetectionElements balises trainProtectionElements stopPosts derailers trainRadioChanges locks",
    ),
    ("signals", "signal signalGroup"),
    ("trainDetectionElements", "trainDetector trackCircuitBorder"),
    ("platformEdges", "platformEdge"),
    ("speedChanges", "speedChange"),
    ("routes", "route"),
];
/// In a track of railML 2.
const READ_ANYWHERE: [&str; 7] =
    ["signal", "trainDetector", "trackCircuitBorder", "bufferStop", "platformEdge", "derailer", "switch"];
const TIP: &str = "connection bufferStop openEnd macroscopicNode geoCoord additionalName designator states";

pub const THIRD: Vocabulary = &[
    ("topology", "netElements netRelations networks netConnectors netTravelPaths"),
    ("netElements", "netElement"),
    ("netRelations", "netRelation"),
    (
        "functionalInfrastructure",
        "areas balises baliseGroups borders bufferStops crossings derailersIS detectors electrificationSections etcsAreas \
         etcsLevelTransitions hotWheelBoxDetectors keyLocksIS levelCrossingsIS lines loadingGauges mileageChanges \
         operationalPoints overCrossings platformEdges platforms radioBlockCentreBorders restrictionAreas serviceSections \
         signalsIS speeds stoppingPlaces switchesIS tracks trackBeds trackGauges trainDetectionElements \
         trainProtectionElements trainProtections trainRadios tunnelGatesIS underCrossings weightLimits",
    ),
    ("borders", "border"),
    ("bufferStops", "bufferStop"),
    ("crossings", "crossing"),
    ("signalsIS", "signalIS"),
    ("speeds", "speedSection"),
    ("switchesIS", "switchIS"),
    ("trainDetectionElements", "trainDetectionElement"),
    ("signalsIL", "signalIL"),
    ("switchesIL", "switchIL"),
    ("tvdSections", "tvdSection"),
    ("routes", "route"),
    ("conflictingRoutes", "conflictingRoute"),
    ("overlaps", "overlap"),
];

/// What else is read. Wherever one of these stands in other letter case, it was meant.
const READ: &str = "spotLocation linearLocation associatedNetElement isTrainMovementSignal leftBranch rightBranch \
    facingSwitchInPosition trailingSwitchInPosition hasTvdSection hasOverlap conflictsWithRoute refersToRoute \
    switchAndPosition dir type pos length orientation course passable navigability applicationDirection \
    intrinsicCoord belongsToParent function flankProtection";

/// Each with what is not read, and what may have been meant.
pub fn unread<'a>(root: Element<'a>, vocabulary: Vocabulary) -> Vec<(Element<'a>, String, String)> {
    let children: FxHashMap<_, _> =
        vocabulary.iter().map(|&(name, all)| (name, all.split_whitespace().collect_vec())).collect();
    let known = READ
        .split_whitespace()
        .chain(vocabulary.iter().flat_map(|(name, all)| all.split_whitespace().chain([*name])));
    let by_case: FxHashMap<_, _> = known.map(|name| (name.to_ascii_lowercase(), name)).collect();
    let names = root.document.names().iter();
    let miscased = names.filter_map(|&name| Some((name, *by_case.get(&name.to_ascii_lowercase())?)));
    let miscased: FxHashMap<_, _> = miscased.filter(|(name, meant)| name != meant).collect();
    let (mut unread, mut skipped) = (Vec::new(), None::<Element>);
    for element in root.descendants() {
        if skipped.is_some_and(|skipped| skipped.contains(element)) {
            continue;
        }
        let (name, parent) = (element.name(), element.parent().name());
        let unexpected = children.get(parent).filter(|allowed| !allowed.contains(&name));
        let unexpected = unexpected.filter(|_| vocabulary != SECOND || !READ_ANYWHERE.contains(&name));
        let is_elsewhere =
            |space: &str| !space.contains("railml.org") && Some(space) != root.attribute("xmlns");
        if element.prefix() != root.prefix() || element.attribute("xmlns").is_some_and(is_elsewhere) {
            skipped = Some(element);
        } else if let Some(allowed) = unexpected {
            let distance = |other: &&&str| strsim::levenshtein(&other.to_lowercase(), &name.to_lowercase());
            let nearest = allowed.iter().min_by_key(distance).filter(|it| 2 * distance(it) <= name.len());
            let meant = nearest.map_or("the name of the schema".into(), |it| format!("<{it}>"));
            unread.push((element, format!("<{name}> in <{parent}>"), meant));
            skipped = Some(element);
        } else if !miscased.is_empty() {
            unread
                .extend(miscased.get(name).map(|meant| (element, format!("<{name}>"), format!("<{meant}>"))));
            let attributes =
                element.numbered_attributes().filter_map(|(name, _)| miscased.get_key_value(name));
            unread.extend(
                attributes.map(|(name, &meant)| (element, format!("the attribute {name}"), meant.into())),
            );
        }
    }
    unread
}
