//! The fit and the area test against the papers' results.

use super::*;

/// °C, x and y at one atmosphere: Hadrich et al., Table 1, from Perry's Handbook, 7th ed.
#[rustfmt::skip]
const BOILING: [[f64; 3]; 15] = [
    [95.5, 0.019, 0.17], [89.0, 0.0721, 0.3891], [86.7, 0.0966, 0.4375],
    [85.3, 0.1238, 0.4704], [84.1, 0.1661, 0.5089], [82.7, 0.2337, 0.5445],
    [82.3, 0.2608, 0.558], [81.5, 0.3273, 0.5826], [80.7, 0.3965, 0.6122],
    [79.8, 0.5079, 0.6564], [79.7, 0.5198, 0.6599], [79.3, 0.5732, 0.6841],
    [78.74, 0.6763, 0.7385], [78.41, 0.7472, 0.7815], [78.15, 0.8943, 0.8943],
];

/// x, y and mmHg at 323.15 K: Pemberton and Mash, J. Chem. Thermodyn. 10 (1978), as LBL-14220
/// prints them in Appendix 2. Rows 5, 6 and 14 are garbled in our copy, and are restored from the
/// activity coefficients printed beside them.
#[rustfmt::skip]
const ISOTHERM: [[f64; 3]; 24] = [
    [0.00434, 0.0478, 96.915], [0.01522, 0.145, 106.476], [0.02722, 0.2259, 116.672],
    [0.04628, 0.3182, 130.353], [0.06776, 0.3893, 143.172], [0.10983, 0.4738, 161.428],
    [0.17103, 0.5355, 176.902], [0.24681, 0.5753, 187.223], [0.3238, 0.6044, 194.513],
    [0.38844, 0.627, 199.306], [0.41753, 0.637, 201.287], [0.50485, 0.6681, 206.747],
    [0.58081, 0.6989, 211.0], [0.63426, 0.7239, 213.645], [0.72451, 0.7735, 217.563],
    [0.76377, 0.7981, 218.838], [0.80838, 0.8286, 220.113], [0.85785, 0.8664, 221.043],
    [0.89064, 0.8942, 221.351], [0.89934, 0.9019, 221.471], [0.92445, 0.925, 221.486],
    [0.9537, 0.9531, 221.486], [0.97315, 0.9724, 218.673], [0.98153, 0.9808, 221.343],
];

fn measured(celsius: f64, kpa: f64, liquid: f64, vapor: f64) -> Measured {
    Measured {
        line: 0,
        temperature: Temperature::from_celsius(celsius),
        pressure: Pressure::from_kpa(kpa),
        liquid: MoleFraction::new(liquid).unwrap(),
        vapor: MoleFraction::new(vapor).ok(),
    }
}

fn boiling() -> Vec<Measured> {
    Vec::from(BOILING.map(|[celsius, x, y]| measured(celsius, 101.325, x, y)))
}

fn isotherm() -> Vec<Measured> {
    Vec::from(ISOTHERM.map(|[x, y, mmhg]| measured(50.0, mmhg * 101.325 / 760.0, x, y)))
}

/// What a model would have us measure.
fn simulated(model: Model, at: Condition) -> Vec<Measured> {
    let points = (1..50).map(|step| {
        let liquid = MoleFraction::new(f64::from(step) / 50.0).unwrap();
        let point = model.bubble_point(liquid, at).unwrap();
        let (celsius, kpa) = (point.temperature.celsius(), point.pressure.kpa());
        measured(celsius, kpa, liquid.ratio(), point.vapor.ratio())
    });
    points.collect()
}

#[test]
fn hadrichs_table_ranks_the_models_as_the_paper_does() {
    let report = run(&boiling()).unwrap();
    // Refitted and as published, from an independent calculation with the Antoine constants of
    // LBL-14220. The paper does not give its own, and prints 0.40, 0.75, 1.25 and 1.32.
    let expected = [
        ("nrtl", 0.44, 0.57),
        ("van-laar", 0.87, 0.93),
        ("margules", 1.16, 1.22),
        ("wilson", 1.43, 1.48),
    ];
    assert_eq!(report.models.len(), expected.len());
    for (found, (name, fitted, published)) in report.models.iter().zip(expected) {
        assert_eq!(found.model, name);
        assert!((found.rms_percent - fitted).abs() < 0.005, "{found:?}");
        let error = found.published_rms_percent.unwrap() - published;
        assert!(error.abs() < 0.006, "{found:?}");
    }
    assert_eq!(report.best, "nrtl");
    assert!(report.area_tests.is_empty() && report.warnings.is_empty());
}

#[test]
fn each_model_recovers_its_own_parameters_with_or_without_the_vapor() {
    for equation in Equation::ALL {
        let parameters = equation.published().parameters.map(|each| 0.9 * each);
        let model = Model::from_correlation(Correlation {
            equation,
            parameters,
        });
        let full = simulated(model, Condition::Pressure(Pressure::from_kpa(60.0)));
        let liquid_only = Vec::from_iter(full.iter().map(|&row| Measured { vapor: None, ..row }));
        for rows in [full, liquid_only] {
            let best = run(&rows).unwrap().models.remove(0);
            assert_eq!(best.model, equation.name());
            for (found, expected) in best.parameters.into_iter().zip(parameters) {
                assert!((found / expected - 1.0).abs() < 1e-4, "{best:?}");
            }
        }
    }
}

#[test]
fn pemberton_and_mash_pass_the_area_test_with_the_printed_area() {
    let test = run(&isotherm()).unwrap().area_tests.remove(0);
    assert!((test.ideal_vapor_area - 0.002_648).abs() < 2e-5, "{test:?}");
    assert!(test.consistent && test.area.abs() < 0.002, "{test:?}");
}

#[test]
fn a_biased_vapor_analysis_fails_the_area_test() {
    let mut rows = isotherm();
    for row in &mut rows {
        let vapor = row.vapor.unwrap().ratio();
        row.vapor = MoleFraction::new(1.04 * vapor / (1.0 + 0.04 * vapor)).ok();
    }
    let test = run(&rows).unwrap().area_tests.remove(0);
    assert!(!test.consistent);
    assert!((test.area - 1.04_f64.ln()).abs() < 0.003, "{test:?}");
}

#[test]
fn each_isotherm_is_tested_whatever_the_order_and_repeats() {
    let mut rows = Vec::from_iter([90.0, 30.0, 90.0].into_iter().flat_map(|celsius| {
        let at = Condition::Temperature(Temperature::from_celsius(celsius));
        simulated(Model::default(), at)
    }));
    rows.reverse();
    let tests = area::tests(&rows, &mut Vec::new());
    let found = Vec::from_iter(tests.iter().map(|test| (test.temperature_c, test.rows)));
    assert_eq!(found, [(30.0, 49), (90.0, 98)]);
    assert!(tests.iter().all(|test| test.area.abs() < 1e-3), "{tests:?}");
}

#[test]
fn half_an_isotherm_gets_no_verdict_and_says_why() {
    let report = run(&isotherm()[..10]).unwrap();
    assert!(report.area_tests.is_empty());
    let warnings = report.warnings.join("\n");
    assert!(warnings.contains("no area test at 50.00 °C"), "{warnings}");
    assert!(warnings.contains("cover only"), "{warnings}");
}

#[test]
fn repeats_of_a_few_mixtures_are_refused() {
    assert!(matches!(run(&[]), Err(Error::TooFew(0))));
    let repeated = boiling()[..3].repeat(5);
    assert!(matches!(run(&repeated), Err(Error::TooFew(3))));
}

#[test]
fn a_mistyped_row_is_warned_of_and_has_the_largest_residual() {
    let mut rows = boiling();
    (rows[7].line, rows[7].vapor) = (9, MoleFraction::new(0.8526).ok());
    let report = run(&rows).unwrap();
    let worst = (report.rows.iter()).max_by(|a, b| a.square().total_cmp(&b.square()));
    assert_eq!(worst.unwrap().line, 9);
    assert!(report.warnings.iter().any(|text| text.contains("poor")));
}
