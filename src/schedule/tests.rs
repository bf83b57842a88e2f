use super::sweep::Stroke;
use super::{Call, Draft, Rails, Stop, Trip, Way, complete};
use crate::map::{Layout, Network, Role};
use crate::model::geometry::distance;
use crate::model::{Body, Point, rng};
use crate::testing::{ample, prepare, room, seeds};
use rand::RngExt;

#[test]
fn the_forbidden_delays_are_those_at_which_two_moving_discs_meet() {
    const GAP: f64 = 0.6;
    let mut meetings = 0;
    for seed in seeds(1500) {
        let mut rng = rng(seed, 0);
        // On a coarse lattice, so that strokes are often parallel or of no length.
        let mut point =
            || Point::new(f64::from(rng.random_range(0..5)), f64::from(rng.random_range(0..3))) * 0.5;
        let ([a, b, c, d], speeds) =
            ([point(), point(), point(), point()], [0.5, [0.5, 1.3][seed as usize % 2]]);
        let (own, other) = (
            Stroke::new(&Body::USUAL, [a, b], speeds[0], None),
            Stroke::new(&Body::USUAL, [c, d], speeds[1], None),
        );
        let along = |stroke: Stroke| (0..=100).map(move |step| stroke.length * f64::from(step) / 100.0);
        let pairs = along(own).flat_map(|mine| along(other).map(move |theirs| (mine, theirs)));
        let near = pairs.filter(|&(mine, theirs)| distance(own.point(mine), other.point(theirs)) < GAP);
        let delays: Vec<f64> = near.map(|(mine, theirs)| theirs / speeds[1] - mine / speeds[0]).collect();
        let Some(span) = own.forbidden_delays(&other, GAP) else {
            assert!(delays.is_empty(), "seed {seed}");
            continue;
        };
        let (least, most) =
            delays.iter().fold((f64::MAX, f64::MIN), |(low, high), &at| (low.min(at), high.max(at)));
        assert!(
            span.from <= least + 1e-9 && most <= span.to + 1e-9,
            "seed {seed}: {span:?} misses {least}..{most}"
        );
        assert!(
            delays.is_empty() || (least < span.from + 0.2 && span.to < most + 0.2),
            "seed {seed}: {span:?}"
        );
        meetings += 1;
    }
    assert!(meetings > 500);
}

#[test]
fn robots_that_shut_each_other_in_do_not_search_a_large_hall_for_ever() {
    let map = room(60.0, 56.0, &[[0.0, 50.0, 30.0, 56.0], [30.9, 50.0, 60.0, 56.0]]);
    let floor = prepare(&map, Body { safety_margin: 0.08, ..Body::default() });
    let docks: Vec<_> =
        (0..4).map(|index| (Point::new(30.45, 55.4 - 0.7 * f64::from(index)), Role::Start)).collect();
    let layout = Layout::new(&floor, &docks, &ample()).unwrap();
    let premises = Default::default();
    let network = Network::new(&floor, &layout, floor.body, &premises);
    let trip = |(&start, &vertex)| Trip {
        size: 0,
        lead_in: Way::lead_in(floor.body, &network, None, (0.0, &[]), start),
        start,
        stops: vec![Stop { vertex, call: Call::pause(0.0, None) }],
        has_end: true,
        goes_first: false,
    };
    let trips = layout.sites.iter().zip(layout.sites.iter().rev()).map(trip).collect();
    let rails = [Rails::new(&network)];
    let mut draft = Draft::new(&rails, trips, vec![None; 4], &ample());
    assert!(!complete(&mut draft, 0, &mut rng(0, 0), &ample()));
    assert!((1_000_000..4_000_000).contains(&draft.work()), "{}", draft.work());
}
