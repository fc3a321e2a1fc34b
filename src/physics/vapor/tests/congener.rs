//! The by-products' parameters against known azeotropes.

use super::*;
use crate::vapor::{model::LIMITS, solve::Search};

/// Each one's molar mass, and its azeotrope with water at one atmosphere in °C and %wt, as the
/// handbooks give them. In the order of [`Congener::ALL`].
const KNOWN: [[f64; 3]; 7] = [
    [60.096, 87.7, 71.7],
    [60.096, 80.4, 87.9],
    [74.123, 92.4, 55.5],
    [74.123, 90.0, 70.0],
    [74.123, 79.9, 88.3],
    [88.150, 95.8, 45.6],
    [96.085, 97.9, 35.0],
];
const ETHANOL: usize = 0;
const WATER: usize = 1;

/// The boiling point in °C and the congener's share of the vapor, for a blend with one solvent.
fn boiling(congener: Congener, solvent: usize, share: f64) -> (f64, f64) {
    let mut fractions = [0.0, 0.0, share];
    fractions[solvent] = 1.0 - share;
    let mut search = Search::EXACT;
    let found = search.run(LIMITS, 101.325, |kelvin| {
        let volatilities = congener.volatilities(fractions, kelvin);
        let own = share * volatilities[2];
        let kpa = own + (1.0 - share) * volatilities[solvent];
        Ok((kpa, own / kpa))
    });
    let (temperature, vapor) = found.unwrap();
    (temperature.celsius(), vapor)
}

/// In °C and %wt. Where the liquid splits, the boiling curve loops, and the azeotrope is where it
/// crosses itself. Either way that is the lowest point of the highest dew point for each vapor.
fn azeotrope(congener: Congener, molar_mass: f64) -> (f64, f64) {
    let shares = (1..600).map(|step| (f64::from(step) / 600.0).powi(2) * 0.98);
    let curve = Vec::from_iter(shares.map(|share| boiling(congener, WATER, share)));
    let dew_point = |vapor: f64| {
        let crossings = curve.windows(2).filter_map(|pair| {
            let along = (vapor - pair[0].1) / (pair[1].1 - pair[0].1);
            let celsius = pair[0].0 + along * (pair[1].0 - pair[0].0);
            (0.0..=1.0).contains(&along).then_some(celsius)
        });
        Some((crossings.reduce(f64::max)?, vapor))
    };
    let dew_points = (1..1000).filter_map(|step| dew_point(f64::from(step) / 1000.0));
    let (celsius, vapor) = dew_points.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    let mass = vapor * molar_mass;
    (celsius, 100.0 * mass / (mass + (1.0 - vapor) * 18.016))
}

fn holds(congener: Congener, [molar_mass, celsius, percent]: [f64; 3]) -> bool {
    let found = azeotrope(congener, molar_mass);
    println!("{}: {:.1} °C, {:.1} %wt", congener.name, found.0, found.1);
    (found.0 - celsius).abs() < 1.3 && (found.1 - percent).abs() < 4.0
}

#[test]
fn every_shipped_pair_gives_its_azeotrope_with_water() {
    for (congener, known) in Congener::ALL.into_iter().zip(KNOWN) {
        assert!(holds(congener, known), "{}", congener.name);
    }
}

#[test]
fn read_as_kelvin_the_lower_alcohols_miss_their_azeotropes() {
    for (mut congener, known) in Congener::ALL.into_iter().zip(KNOWN).take(5) {
        congener.with_water = congener.with_water.map(|energy| 1.9872 * energy);
        assert!(!holds(congener, known), "{}", congener.name);
    }
}

#[test]
fn the_pairs_left_out_miss_their_azeotropes() {
    let isoamyl = Congener {
        name: "isoamyl alcohol",
        size: [4.128, 3.588],
        with_water: [819.62, -223.79],
        with_ethanol: [-166.42, 316.35],
        antoine: [9.078_51, 1128.19, -126.68],
    };
    assert!(!holds(isoamyl, [88.150, 95.15, 50.4]));
    let allyl = Congener {
        name: "allyl alcohol",
        size: [2.550, 2.300],
        with_water: [217.67, 78.00],
        with_ethanol: [391.45, -250.05],
        antoine: [10.026_42, 1570.723, -57.329],
    };
    assert!(!holds(allyl, [58.080, 88.2, 72.9]));
}

#[test]
fn no_shipped_pair_invents_an_azeotrope_with_ethanol() {
    for congener in Congener::ALL {
        for share in (1..=18).map(|step| f64::from(step) / 20.0) {
            let (_, vapor) = boiling(congener, ETHANOL, share);
            assert!(vapor < share, "{} at {share}", congener.name);
        }
    }
}

#[test]
fn without_the_congener_the_three_components_are_the_default_model() {
    for kelvin in [323.15, 340.0, 355.0, 370.0, 383.15] {
        for liquid in (0..=10).map(|step| f64::from(step) / 10.0) {
            let ternary = Congener::ALL[0].ln_activity([liquid, 1.0 - liquid, 0.0], kelvin);
            let binary = uniquac::two_parameter(liquid, kelvin);
            assert_near(ternary[ETHANOL], binary[ETHANOL], 0.01);
            assert_near(ternary[WATER], binary[WATER], 0.01);
        }
    }
}

#[test]
fn three_components_obey_gibbs_duhem() {
    let (blend, direction) = ([0.3, 0.6, 0.1], [1.0, -3.0, 2.0]);
    for congener in Congener::ALL {
        let [below, above] = [-1e-6, 1e-6].map(|step| {
            congener.ln_activity([0, 1, 2].map(|i| blend[i] + step * direction[i]), 355.0)
        });
        let terms = [0, 1, 2].map(|i| blend[i] * (above[i] - below[i]) / 2e-6);
        assert_near(terms.iter().sum(), 0.0, 1e-7);
    }
}

#[test]
fn fusel_alcohols_lead_ethanol_out_of_a_wash_and_lag_it_in_a_spirit() {
    let volatility = |congener: Congener, liquid| congener.volatility(&bubble(liquid, ATMOSPHERE));
    for congener in Congener::ALL.into_iter().filter(|c| c.name != "furfural") {
        assert!(volatility(congener, 0.02).unwrap() > 1.0);
        assert!(volatility(congener, 0.8).unwrap() < 1.0);
    }
}

#[test]
fn away_from_the_atmospheric_boil_congeners_are_flagged_and_then_refused() {
    assert_eq!(Congener::extrapolation(&bubble(0.2, ATMOSPHERE)), None);
    assert!(Congener::extrapolation(&bubble(0.2, at_kelvin(333.0))).is_some());
    let cold = Congener::ALL[0].volatility(&bubble(0.2, at_kelvin(300.0)));
    assert_eq!(cold, Err(Error::TooCold(celsius(50.0))));
}
