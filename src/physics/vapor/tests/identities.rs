//! What thermodynamics demands of every model, and what happens where there is no answer.

use proptest::prelude::*;

use super::*;
use crate::vapor::{model::LIMITS, solve::Search};

fn any_model() -> impl Strategy<Value = Model> {
    prop::sample::select(Vec::from_iter(Model::all()))
}

proptest! {
    #![proptest_config(crate::testing::seeded(200))]

    #[test]
    fn activity_coefficients_obey_gibbs_duhem(
        model in any_model(), liquid in 0.001..0.999, kelvin in 298.15..383.15,
    ) {
        let [below, above] = [-1e-6, 1e-6].map(|step| model.activity(liquid + step, kelvin));
        let slopes = [0, 1].map(|i| (above[i] / below[i]).ln() / 2e-6);
        assert_near(mole(liquid).average(slopes), 0.0, 1e-7);
    }

    #[test]
    fn the_dew_point_of_a_bubble_is_the_liquid_it_came_from(
        model in any_model(), liquid in 0.0..=1.0, kpa in 25.0..130.0, kelvin in 298.15..383.15,
    ) {
        for at in [at_kpa(kpa), at_kelvin(kelvin)] {
            let bubble = model.bubble_point(mole(liquid), at).unwrap();
            let dew = model.dew_point(bubble.vapor, at).unwrap();
            assert_near(dew.liquid.ratio(), liquid, 1e-7);
            assert_near(dew.temperature.kelvin(), bubble.temperature.kelvin(), 1e-6);
            assert_near(dew.pressure.kpa(), bubble.pressure.kpa(), 1e-6);
        }
    }

    #[test]
    fn the_pressure_at_a_boiling_point_is_the_one_it_was_found_for(
        model in any_model(), liquid in 0.0..=1.0, kpa in 10.0..130.0,
    ) {
        let boiling = model.bubble_point(mole(liquid), at_kpa(kpa)).unwrap();
        let back = model.bubble_point(mole(liquid), Condition::Temperature(boiling.temperature));
        assert_near(back.unwrap().pressure.kpa(), kpa, 1e-6);
    }

    #[test]
    fn any_condition_gives_a_finite_point_or_an_error(
        model in any_model(), fraction in 0.0..=1.0, number in prop::num::f64::ANY,
    ) {
        for at in [at_kpa(number), at_kelvin(number)] {
            let points = [model.bubble_point(mole(fraction), at), model.dew_point(mole(fraction), at)];
            for point in points.into_iter().flatten() {
                assert!(point.pressure.kpa().is_normal() && LIMITS.contains(point.temperature));
                assert!((0.0..=1.0).contains(&point.vapor.ratio()));
            }
        }
    }
}

#[test]
fn a_pure_liquid_is_ideal_and_boils_where_it_should() {
    for model in Model::all() {
        // Normal boiling points, Tables 1 and 2.
        for (pure, kelvin) in [(1.0, 351.47), (0.0, 373.15)] {
            let point = model.bubble_point(mole(pure), ATMOSPHERE).unwrap();
            assert_near(point.temperature.kelvin(), kelvin, 0.03);
            assert_eq!(point.vapor, mole(pure));
            let both = [
                point.ethanol_activity_coefficient,
                point.water_activity_coefficient,
            ];
            assert_near(mole(pure).average(both), 1.0, 1e-12);
            assert_eq!(model.dew_point(mole(pure), ATMOSPHERE), Ok(point));

            let nearly = model.bubble_point(mole((pure - 1e-9).abs()), ATMOSPHERE);
            let volatility = nearly.unwrap().relative_volatility;
            assert_near(volatility, point.relative_volatility, 1e-5);
        }
    }
}

#[test]
fn the_azeotrope_is_the_lowest_boiling_point_and_its_own_vapor() {
    for model in Model::all().filter(|model| model.name() != "margules") {
        let azeotrope = model.azeotrope(ATMOSPHERE).unwrap().unwrap();
        let liquid = azeotrope.liquid.ratio();
        assert_near(azeotrope.vapor.ratio(), liquid, 1e-8);
        for step in [-0.01, 0.01] {
            let beside = model.bubble_point(mole(liquid + step), ATMOSPHERE).unwrap();
            assert!(beside.temperature > azeotrope.temperature, "{model}");
        }
    }
}

#[test]
fn neither_hadrichs_margules_nor_an_ideal_solution_has_an_azeotrope() {
    let margules: Model = "margules".parse().unwrap();
    assert_eq!(margules.azeotrope(ATMOSPHERE), Ok(None));
    let ideal = margules.with_parameters([0.0, 0.0]).unwrap();
    assert_eq!(ideal.azeotrope(ATMOSPHERE), Ok(None));
}

#[test]
fn use_outside_the_fitted_range_is_flagged_and_then_refused() {
    let model = Model::default();
    let flagged = [24.0, 25.0, 110.0, 111.0].map(|at| model.extrapolation(celsius(at)).is_some());
    assert_eq!(flagged, [true, false, false, true]);
    let nrtl: Model = "NRTL".parse().unwrap();
    assert!(nrtl.extrapolation(celsius(60.0)).is_some());

    let at = |condition| model.bubble_point(mole(0.3), condition);
    assert_eq!(at(at_kpa(0.01)), Err(Error::TooCold(celsius(-5.0))));
    assert_eq!(at(at_kpa(5000.0)), Err(Error::TooHot(celsius(150.0))));
    assert_eq!(at(at_kelvin(500.0)), Err(Error::TooHot(celsius(150.0))));
    for nonsense in [at_kpa(0.0), at_kpa(f64::NAN), at_kelvin(f64::NAN)] {
        assert!(matches!(at(nonsense), Err(Error::Input(_))));
    }
}

#[test]
fn a_search_that_cannot_settle_fails_rather_than_guesses() {
    let search = |pressure_at: fn(f64) -> f64| {
        let mut search = Search::EXACT;
        search.run(LIMITS, 100.0, |kelvin| Ok((pressure_at(kelvin), ())))
    };
    let jumping = search(|kelvin| if kelvin < 340.0 { 50.0 } else { 200.0 });
    assert_eq!(jumping, Err(Error::NoConvergence));
    assert_eq!(search(|_| f64::NAN), Err(Error::NoConvergence));
}

#[test]
fn parameters_that_overflow_give_no_point() {
    let model = Model::from_correlation(Correlation {
        equation: Equation::Margules,
        parameters: [1e6, 1e6],
    });
    let failure = Err(Error::NoConvergence);
    assert_eq!(model.bubble_point(mole(0.3), ATMOSPHERE), failure);
    assert_eq!(model.dew_point(mole(0.3), ATMOSPHERE), failure);
    assert_eq!(model.azeotrope(ATMOSPHERE), Err(Error::NoConvergence));
}

#[test]
fn parameters_that_split_the_liquid_are_refused() {
    // A symmetric Margules liquid splits above A = 2.
    let margules: Model = "margules".parse().unwrap();
    assert!(margules.with_parameters([1.99, 1.99]).is_ok());
    assert!(margules.with_parameters([2.01, 2.01]).is_err());
    assert!(margules.with_parameters([f64::NAN, 1.0]).is_err());
    assert!(Model::default().with_parameters([1.0, 1.0]).is_err());
}
