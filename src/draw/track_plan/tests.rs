//! The geometry of plans: facing, sides, angles, order and overlaps.

use super::symbols::Kind;
use super::*;
use crate::interlocking::sheet;
use crate::railway::{Heading, Identity, Join, Network, Spot, Switch, Table};
use crate::testing::random::Random;
use crate::testing::seeds;

/// Parallel tracks with crossovers between neighbours. Returns too, for each point, whether its leg goes up and east.
fn ladder(random: &mut Random, states_hands: bool) -> (Railway, Vec<(ObjectId, bool, bool)>) {
    let mut railway =
        Railway { network: Network::default(), table: Table::default(), names: Default::default() };
    let mut object = |name: &str| {
        railway.names.push(Identity { id: format!("{name}{}", railway.names.len()), name: None, line: 0 })
    };
    let (levels, network) = (2 + random.below(4), &mut railway.network);
    // Each crossover has its western point first.
    let uppers = (0..levels - 1).chain((0..random.below(8)).map(|_| random.below(levels - 1))).collect_vec();
    let crossovers =
        uppers.into_iter().map(|upper| random.pick(&[[upper, upper + 1], [upper + 1, upper]])).collect_vec();
    let position = |nth: usize, end: usize| (100 + 100 * nth + 40 * end) as f64;
    let mut tracks = Vec::new();
    for level in 0..levels {
        let cuts =
            (0..crossovers.len()).cartesian_product(0..2).filter(|&(nth, end)| crossovers[nth][end] == level);
        let cuts =
            [0.0].into_iter().chain(cuts.map(|(nth, end)| position(nth, end))).chain([2000.0]).collect_vec();
        tracks.push(network.add_track(object("t"), &cuts, true));
        for _ in 0..random.below(9) {
            let place = network.place_on(tracks[level], Some(random.below(2000) as f64 + 0.5), None);
            let kind = random.pick(&[SpotKind::Signal, SpotKind::Detector, SpotKind::Platform]);
            let spot = Spot::new(object(random.pick(&["s", "a_long_name_"])), kind, Some(place));
            network.spots.push(Spot { heading: Some(random.pick(&Heading::BOTH)), ..spot });
        }
    }
    let mut points = Vec::new();
    for (nth, levels) in crossovers.into_iter().enumerate() {
        let link = network.add_track(object("x"), &[0.0, 40.0], true);
        for end in 0..2 {
            let west = network.place_on(tracks[levels[end]], Some(position(nth, end)), None).segment;
            let mut through = [west.end(Heading::Up), (west + 1).end(Heading::Down)];
            through.rotate_left(end);
            let ([toe, straight], leg, point) = (through, network.tracks[link].ends[end], object("p"));
            let legs = [toe, straight, leg].into_iter().collect();
            let switch = network.add_switch(Switch { legs, ..Switch::new(point, SwitchKind::Point) });
            let goes_up = levels[1 - end] < levels[end];
            let hand = network.label(if goes_up == (end == 0) { "left" } else { "right" });
            network.add_join(Join::plain([toe, straight]));
            network.add_join(Join {
                position: states_hands.then_some((switch, hand)),
                ..Join::plain([toe, leg])
            });
            points.push((point, goes_up, end == 0));
        }
    }
    network.finish();
    (railway, points)
}

fn stretches(plan: &Schematic) -> Vec<(Point, Point)> {
    plan.rails.iter().flat_map(|rail| rail.points.iter().copied().dedup().tuple_windows()).collect()
}

fn crossings(plan: &Schematic) -> usize {
    let turn =
        |(a, b): (Point, Point), c: Point| (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
    let parts = |one, (from, to)| turn(one, from) * turn(one, to) < 0.0;
    let all = stretches(plan);
    all.iter()
        .enumerate()
        .flat_map(|(at, one)| all[..at].iter().filter(|&&other| parts(*one, other) && parts(other, *one)))
        .count()
}

fn assert_nothing_is_covered(plan: &Schematic) {
    let area = |it: &Caption| Area::around(it.at, Label::small(&it.text, it.is_bold).size());
    let levels = stretches(plan)
        .into_iter()
        .filter(|(from, to)| from[1] == to[1])
        .map(|(from, to)| Area::between(from, to));
    let mut taken = plan.all_symbols().map(Symbol::area).chain(levels).collect_vec();
    for caption in &plan.captions {
        assert!(taken.iter().all(|other| !other.overlaps(area(caption))), "{}", caption.text);
        taken.push(area(caption));
    }
}

#[test]
fn a_flat_station_is_drawn_flat_with_its_points_and_signals_as_they_lie() {
    for seed in seeds(30) {
        let states_hands = seed % 2 == 0;
        let (railway, points) = ladder(&mut Random::new(seed), states_hands);
        let plan = Schematic::near(&railway, &[]);
        assert_eq!(crossings(&plan), 0, "seed {seed}");
        assert_nothing_is_covered(&plan);
        let symbol = |object| plan.all_symbols().find(|it| it.object == Some(object)).unwrap();
        let all = stretches(&plan);
        assert!(
            all.iter().all(|(a, b)| a[1] == b[1] || (a[0] - b[0]).abs() == (a[1] - b[1]).abs()),
            "seed {seed}"
        );
        for (point, goes_up, goes_east) in points {
            let at = symbol(point).at;
            let diagonals =
                all.iter().flat_map(|&(a, b)| [(a, b), (b, a)]).filter(|(a, b)| *a == at && a[1] != b[1]);
            let (_, to) = diagonals.exactly_one().ok().unwrap();
            assert!(
                (to[0] > at[0]) == goes_east && (!states_hands || (to[1] < at[1]) == goes_up),
                "seed {seed}"
            );
        }
        let network = &railway.network;
        for (_, spots) in
            network.spots.iter().into_group_map_by(|it| network.segments[it.place.unwrap().segment].track)
        {
            let ordered = spots
                .iter()
                .sorted_by_key(|spot| spot.place.unwrap().position as i64)
                .map(|it| symbol(it.object).at);
            assert!(ordered.tuple_windows().all(|(a, b)| a[0] < b[0] && a[1] == b[1]), "seed {seed}");
            let faces_east = |spot: &Spot| symbol(spot.object).facing == [1.0, 0.0];
            assert!(spots.iter().all(|spot| faces_east(spot) == spot.applies_to(Heading::Up)), "seed {seed}");
        }
    }
}

#[test]
fn loops_triangles_rings_and_slips_need_no_crossing() {
    for rows in [
        "In,track,w a\nP,point,a b c\nLoop,track,b c\nS,signal,b Loop",
        "A,point,w a b\nB,point,e c d\nC,point,s f g\nAB,track,a c\nAC,track,b f\nBC,track,d g",
        "One,track,a b\nTwo,track,b a",
        "P,point,a b c\nQ,point,d b e\nIn,track,c e\nRound,track,d a",
        "P,point,w1 a b\nQ,point,w2 c d\nX,crossing,b e d f\nR,point,e1 a f\nS,point,e2 c e",
        "In,track,w a\nD,slip,a b c d\nP,point,b f g\nBay,track,d z\nOther,track,far away",
    ] {
        let plan =
            sheet::read_plan(&Source::new("p.csv", format!("id,kind,at,section\n{rows}")), &mut Vec::new())
                .unwrap();
        let station = station::StationPlan::of(&plan);
        let drawn = Schematic::near(&station.railway, &[]);
        assert_eq!((crossings(&drawn), drawn.omitted), (0, 0), "{rows}");
        assert_nothing_is_covered(&drawn);
        assert!(
            plan.elements.iter().all(|it| drawn.captions.iter().any(|caption| caption.text == it.name)),
            "{rows}"
        );
    }
}

#[test]
fn a_part_of_a_network_says_where_it_goes_on() {
    let (railway, _) = ladder(&mut Random::new(1), true);
    let part = Schematic::around(&railway, &[0.into()], 2);
    assert!(part.omitted > 0 && part.nodes.iter().any(|node| node.kind == Kind::Cut));
    assert!(part.rail_of.contains_key(&SegmentId::new(0)));
}
