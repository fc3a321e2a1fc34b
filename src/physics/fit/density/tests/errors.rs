//! Suspect rows, the valid range and the stated error tell the truth.

use super::*;

#[test]
fn misprints_are_named_and_do_not_bend_the_curve() {
    let mut points = grid(
        &every(5, 0, 100),
        &[10.0, 20.0, 30.0],
        noisy(1, 0.03, glycerol),
    );
    points[7].density_kg_m3 += 9.0;
    points[33].density_kg_m3 -= 1.0;
    let report = run(&points, &request(&[Family::RedlichKister])).unwrap();
    assert_eq!(suspect_lines(&report), [9, 35]);
    assert!((report.liquid.density(0.35, 10.0) - glycerol(0.35, 10.0)).abs() < 0.06);
    assert!(report.liquid.error.rms_kg_m3 < 0.15);
}

#[test]
fn a_misprint_is_found_in_a_table_of_a_dozen_rows() {
    let mut points = grid(&every(5, 5, 60), &[20.0], noisy(2, 0.05, glycerol));
    points[4].density_kg_m3 += 10.0;
    assert_eq!(
        suspect_lines(&run(&points, &request(&[Family::RedlichKister])).unwrap()),
        [6]
    );
}

#[test]
fn plain_noise_raises_no_suspects_and_the_error_covers_the_truth() {
    let (mut inside, mut tried) = (0, 0);
    for seed in 0..10 {
        let points = grid(
            &every(10, 0, 60),
            &[10.0, 25.0, 40.0],
            noisy(seed, 0.2, glycerol),
        );
        let report = run(&points, &request(&[Family::RedlichKister])).unwrap();
        assert!(suspect_lines(&report).is_empty(), "seed {seed}");
        assert!(
            (0.1..0.6).contains(&report.liquid.error.rms_kg_m3),
            "seed {seed}"
        );
        for truth in grid(&every(7, 3, 59), &every(6, 10, 40), glycerol) {
            let (w, t) = (truth.fraction, truth.celsius);
            let miss = report.liquid.density(w, t) - truth.density_kg_m3;
            inside += u32::from(miss.abs() < 1.96 * report.liquid.standard_error(w, t));
            tried += 1;
        }
    }
    assert!(100 * inside >= 95 * tried, "{inside} of {tried}");
}

#[test]
fn a_bias_between_laboratories_shows_in_the_error() {
    let mut points = Vec::new();
    for (source, bias) in [("a", -0.6), ("b", 0.0), ("c", 0.6)] {
        let rows = grid(&every(10, 10, 60), &[20.0, 30.0], |w, t| {
            glycerol(w, t) + bias
        });
        points.extend(rows.into_iter().map(|row| Point {
            source: Some(source.into()),
            ..row
        }));
    }
    let report = run(&points, &request(&[Family::RedlichKister])).unwrap();
    assert_eq!(report.left_out, LeftOut::Sources);
    // Each outer laboratory is 0.9 from the mean of the other two.
    assert!((report.liquid.error.rms_kg_m3 - 0.9 * (2.0_f64 / 3.0).sqrt()).abs() < 0.05);
    assert!(suspect_lines(&report).is_empty());
}

#[test]
fn three_mixtures_are_enough_for_an_equation_of_state_and_its_error_says_so() {
    let points = grid(&[30.0, 60.0, 100.0], &[25.0], oiml);
    let report = run(&points, &request(&[Family::PengRobinson])).unwrap();
    assert_eq!(report.chosen, "peng-robinson, rule 1");
    let miss = report.liquid.density(0.8, 25.0) - oiml(0.8, 25.0);
    assert!(miss.abs() < 1.96 * report.liquid.standard_error(0.8, 25.0));
    assert!(report.warnings[0].contains("one temperature"));
}

#[test]
fn the_valid_range_leaves_out_a_corner_that_was_not_measured() {
    let mut points = grid(&every(10, 0, 60), &[0.0, 20.0, 40.0], glycerol);
    points.extend(grid(&[40.0, 50.0, 60.0], &[-20.0], glycerol));
    let valid = run(&points, &request(&[Family::Sine]))
        .unwrap()
        .liquid
        .valid;
    assert_eq!(valid.temperatures(), -20.0..=40.0);
    assert_eq!(valid.fractions_at(-15.0), 0.4..=0.6);
    assert_eq!(valid.fractions_at(10.0), 0.0..=0.6);
}

/// The greatest miss from the truth anywhere in the valid range, in standard errors.
fn worst_miss(liquid: &Fitted, truth: fn(f64, f64) -> f64) -> f64 {
    let temperatures = points::nodes(&liquid.temperatures(), 5.0);
    let places = grid(&every(1, 0, 100), &temperatures, truth);
    let inside = (places.iter()).filter(|at| liquid.fractions().contains(&at.fraction));
    let misses = inside.map(|at| {
        let miss = liquid.density(at.fraction, at.celsius) - at.density_kg_m3;
        miss.abs() / liquid.standard_error(at.fraction, at.celsius)
    });
    misses.fold(0.0, f64::max)
}

#[test]
fn the_error_covers_the_truth_between_rows_that_lie_far_apart() {
    let two_ends = [every(2, 0, 10), every(2, 90, 100)].concat();
    let one_far_off = [every(5, 0, 40), vec![95.0]].concat();
    for percents in [two_ends, one_far_off, every(25, 0, 100)] {
        for truth in [oiml, glycerol] {
            let points = grid(&percents, &[10.0, 20.0, 30.0], noisy(3, 0.05, truth));
            let report = run(&points, &request(&[Family::RedlichKister])).unwrap();
            let miss = worst_miss(&report.liquid, truth);
            assert!(miss < 3.0, "{miss} standard errors, with {percents:?}");
            assert!(report.warnings.concat().contains("no row lies between"));
        }
    }
}

#[test]
fn the_error_covers_the_bend_that_two_temperatures_cannot_show() {
    let points = grid(&every(5, 0, 60), &[0.0, 40.0], noisy(4, 0.02, oiml));
    let report = run(&points, &request(&[Family::RedlichKister])).unwrap();
    assert!(worst_miss(&report.liquid, oiml) < 3.0);
}

#[test]
fn a_pure_liquid_far_from_the_mixtures_does_not_extend_the_range() {
    let range = |mixtures: Vec<f64>| {
        let percents = [vec![0.0], mixtures, vec![100.0]].concat();
        let points = grid(&percents, &[10.0, 30.0], glycerol);
        let report = run(&points, &request(&[Family::Sine])).unwrap();
        report.liquid.fractions()
    };
    assert_eq!(range(every(5, 5, 40)), 0.0..=0.4);
    assert_eq!(range(every(5, 60, 95)), 0.6..=1.0);
    assert_eq!(range(every(20, 20, 80)), 0.0..=1.0);
}
