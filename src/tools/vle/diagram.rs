//! The T-x-y or P-x-y diagram, with the equilibrium curve under it.

use std::f64::consts::FRAC_PI_2;

use super::{bubble_points, condition_text};
use crate::{
    chart::{Axis, Chart, svg_file},
    vapor::{Condition, Model, Point},
};

const STEPS: u32 = 120;

/// `marked` gets a tie line.
pub(crate) fn draw(model: Model, at: Condition, marked: Option<&Point>) -> anyhow::Result<String> {
    // The steps are shortest at the ends, where the curves are steepest.
    let angles = (0..=STEPS).map(|step| FRAC_PI_2 * f64::from(step) / f64::from(STEPS));
    let curve = bubble_points(model, at, angles.map(|angle| angle.sin().powi(2)))?;
    let (label, height): (_, fn(&Point) -> f64) = match at {
        Condition::Pressure(_) => ("Temperature, °C", |point| point.temperature.celsius()),
        Condition::Temperature(_) => ("Pressure, kPa", |point| point.pressure.kpa()),
    };
    let is_extrapolated = |point: &Point| model.extrapolation(point.temperature).is_some();
    let doubt = match curve.iter().filter(|point| is_extrapolated(point)).count() {
        0 => "",
        count if count < curve.len() => ", partly extrapolated",
        _ => ", extrapolated",
    };
    let liquid = |point: &Point| (point.liquid.ratio(), height(point));
    let vapor = |point: &Point| (point.vapor.ratio(), height(point));
    let both = |point: &Point| (point.liquid.ratio(), point.vapor.ratio());
    let fraction = |label| Axis::new(label).range(0.0, 1.0);

    let condition = condition_text(at);
    let title = format!("Ethanol and water at {condition} ({model}{doubt})");
    let mut phases = Chart::new(
        title,
        fraction("Mole fraction of ethanol"),
        Axis::new(label),
    )
    .line("liquid (bubble point)", curve.iter().map(liquid))
    .line("vapor (dew point)", curve.iter().map(vapor));
    let mut equilibrium = Chart::new(
        "Vapor against liquid",
        fraction("Mole fraction in the liquid, x"),
        fraction("Mole fraction in the vapor, y"),
    )
    .line("equilibrium", curve.iter().map(both))
    .line("y = x", [(0.0, 0.0), (1.0, 1.0)])
    .styled("sixth");

    if let Some(azeotrope) = model.azeotrope(at)? {
        let doubt = model
            .azeotrope_doubt(&azeotrope)
            .map_or("", |_| " (unreliable)");
        let name = format!("azeotrope, x = {:.3}{doubt}", azeotrope.liquid.ratio());
        phases = phases.points(&name, [liquid(&azeotrope)]).styled("sixth");
        equilibrium = equilibrium.points("", [both(&azeotrope)]).styled("sixth");
    }
    if let Some(point) = marked {
        let (ends, (x, y)) = ([liquid(point), vapor(point)], both(point));
        let name = format!("x = {x:.3}, y = {y:.3}");
        phases = (phases.line("", ends).styled("third"))
            .points(&name, ends)
            .styled("third");
        equilibrium = equilibrium.points("", [(x, y)]).styled("third");
    }
    Ok(svg_file(&[phases, equilibrium]))
}
