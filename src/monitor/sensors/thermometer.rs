//! Doubts a jump in temperature that the density does not follow.

use crate::{liquid::water_density, monitor::gate::Context, units::Temperature};

/// A jump is more than this in kelvin, and more again for each second between the two samples.
const JUMP_KELVIN: f64 = 3.0;
const KELVIN_PER_SECOND: f64 = 0.02;
/// A density without noise is coarse or heavily filtered, and may not show a smaller jump than this.
const COARSE_JUMP_KELVIN: f64 = 12.0;
/// A dead probe often reads exactly zero, so a smaller jump to that counts too.
const JUMP_TO_ZERO_KELVIN: f64 = 1.0;
/// The density has followed if it moved by this share of the least that the jump would cause.
const MIN_FOLLOWED: f64 = 0.4;
/// The two sensors may lead or lag each other by this long, and by this many samples.
const LAG_SECONDS: f64 = 10.0;
const LAG_SAMPLES: u32 = 3;
/// A change of density that shows another liquid in a fermenter.
const REFILL_KG_M3: f64 = 5.0;

#[derive(Debug, Clone, Default)]
pub(in crate::monitor) struct Thermometer {
    /// Seconds and °C.
    last: Option<(f64, f64)>,
    /// A bit for each of the last samples: whether its temperature differed from the one before.
    changes: u8,
    /// Seconds and kg/m³ of the liquid: a while ago, less long ago, and last.
    densities: Option<[(f64, f64); 3]>,
    jump: Option<Jump>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::monitor) struct Jump {
    pub from_celsius: f64,
    pub to_celsius: f64,
    /// A probe that was noisy has gone to exactly zero, which no density can explain.
    is_dead: bool,
    /// Since when, and for how many samples, the density has been known and has not followed.
    unfollowed: Option<(f64, u32)>,
}

impl Thermometer {
    /// The jump for which the temperature is doubted. `kg_m3` is the liquid's density, if known.
    pub(in crate::monitor) fn check(
        &mut self,
        seconds: f64,
        celsius: f64,
        kg_m3: Option<f64>,
        is_density_noisy: bool,
        context: Context<'_>,
    ) -> Option<Jump> {
        let (then, last) = self
            .last
            .replace((seconds, celsius))
            .unwrap_or((seconds, celsius));
        let limit = if celsius == 0.0 {
            JUMP_TO_ZERO_KELVIN
        } else {
            let least = if is_density_noisy {
                JUMP_KELVIN
            } else {
                COARSE_JUMP_KELVIN
            };
            least + KELVIN_PER_SECOND * (seconds - then) * context.time_scale
        };
        match self.jump {
            Some(jump) if jump.is_over(celsius) => self.jump = None,
            // From exactly zero, it is a dead probe that has come back.
            None if (celsius - last).abs() > limit && last != 0.0 && self.densities.is_some() => {
                self.jump = Some(Jump {
                    from_celsius: last,
                    to_celsius: celsius,
                    is_dead: celsius == 0.0
                        && last.abs() > JUMP_KELVIN
                        && self.changes.count_ones() >= 4,
                    unfollowed: None,
                });
            }
            _ => {}
        }
        self.changes = self.changes << 1 | u8::from(celsius != last);
        if let Some(kg_m3) = kg_m3 {
            self.follow(seconds, kg_m3, context.is_fermenter);
        }
        self.jump
    }

    /// After an empty pipe there is nothing to compare with. A probe that reads zero is still dead.
    pub(in crate::monitor) fn forget(&mut self) {
        if self.jump.is_none_or(|jump| jump.to_celsius != 0.0) {
            *self = Self::default();
        }
    }

    fn follow(&mut self, seconds: f64, kg_m3: f64, is_fermenter: bool) {
        let [older, newer, last] = self.densities.get_or_insert([(seconds, kg_m3); 3]);
        if let Some(jump) = &mut self.jump {
            let (since, samples) = jump.unfollowed.get_or_insert((seconds, 0));
            *samples = samples.saturating_add(1);
            // A later change of density is another liquid, and says nothing of the probe.
            let is_in_time = seconds - *since <= LAG_SECONDS || *samples <= LAG_SAMPLES;
            // A fermenter is cleaned with liquids that can have the same density at another temperature.
            let is_refilled =
                is_fermenter && jump.to_celsius != 0.0 && (kg_m3 - last.1).abs() > REFILL_KG_M3;
            let is_followed = jump.is_followed(older.1, kg_m3) || jump.is_followed(last.1, kg_m3);
            if !(is_refilled || (is_in_time && is_followed)) {
                return;
            }
            self.jump = None;
        }
        *last = (seconds, kg_m3);
        if seconds - newer.0 >= LAG_SECONDS / 2.0 {
            (*older, *newer) = (*newer, *last);
        }
    }
}

impl Jump {
    /// Whether the probe has come back.
    fn is_over(self, celsius: f64) -> bool {
        if self.to_celsius == 0.0 {
            return celsius != 0.0;
        }
        (celsius - self.from_celsius).abs() < (self.to_celsius - self.from_celsius).abs() / 2.0
    }

    fn is_followed(self, before_kg_m3: f64, now_kg_m3: f64) -> bool {
        let kelvin = (self.to_celsius - self.from_celsius).abs();
        let water = |celsius: f64| {
            water_density(Temperature::from_celsius(celsius.clamp(0.0, 100.0))).kg_m3()
        };
        // Water hardly expands near 4 °C. Ethanol and water that is lighter than 975 kg/m³ expands by
        // 0.2 kg/m³ for each kelvin at least (OIML R 22).
        let least = match before_kg_m3 {
            ..975.0 => 0.2 * kelvin,
            _ => (water(self.to_celsius) - water(self.from_celsius)).abs(),
        };
        let moved = now_kg_m3 - before_kg_m3;
        if self.to_celsius == 0.0 {
            // A surge must not pass for the cold. Under 950 kg/m³ it is 0.5 kg/m³ for each kelvin.
            let least = if before_kg_m3 < 950.0 {
                0.5 * kelvin
            } else {
                MIN_FOLLOWED * least
            };
            return !self.is_dead && moved * self.from_celsius.signum() > least.max(0.2);
        }
        // Any large move will do, since another liquid may have come with the other temperature.
        moved.abs() >= MIN_FOLLOWED * least || (least < 0.5 && kelvin < 10.0)
    }
}
