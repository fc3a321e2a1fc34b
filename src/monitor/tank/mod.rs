//! What a fermenter holds, judged from the path of its density and temperature.
//!
//! One sample cannot tell caustic from beer, nor water from a dry cider. The path can: fermentation
//! moves the density slowly and only downward, and nothing but cleaning makes a fermenter hot.
//! While the samples stay on the product's path, they are product. Once they leave it, the next
//! steady level decides, together with what was seen in between: it is the same product again, the
//! product after an addition, a new fill, or something else.
//!
//! Every time here is on the batch's clock. The daemon, a search of its history, `convert` and
//! `batch replay` all use this one machine.

mod absence;
mod envelope;
mod judge;
mod origin;
mod path;
mod steps;

use std::mem;

use self::{
    absence::Absence,
    envelope::Envelope,
    path::{MAX_RATE, Path},
};
pub(crate) use self::{absence::Step, origin::Origin, path::Level};
use crate::api::Contents;

const MINUTE: f64 = 60.0;
const HOUR: f64 = 3600.0;

/// Hotter than any fermentation, in °C.
const CLEANING_CELSIUS: f64 = 45.0;
/// No stage of a cleaning cycle lasts this long, so what stands longer is not cleaning liquid.
const STAGE_SECONDS: f64 = 90.0 * MINUTE;
/// After a longer silence, a fill may have begun to ferment unseen.
const MAX_GAP_SECONDS: f64 = 12.0 * HOUR;

/// Wort of 8 °P, in points. Anything lighter may be a strong beer that has finished.
const WORT_POINTS: f64 = 31.5;
/// Wort of 5 °P. Up to 8 °P, or if it came cold or hot, wort counts once it starts to ferment.
pub(super) const WEAK_WORT_POINTS: f64 = 19.5;
/// Findings that may wait to be taken.
const MAX_FINDINGS: usize = 64;

/// What one poll showed.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Look {
    pub seconds: f64,
    /// `None` if the density cannot be used.
    pub kg_m3: Option<f64>,
    /// The sample as it came, with any gas. The history does not have it.
    pub raw_kg_m3: Option<f64>,
    /// How much of the density gas may be hiding.
    pub gas_kg_m3: f64,
    /// The calibration that is part of the density.
    pub offset_kg_m3: f64,
    pub celsius: Option<f64>,
    pub is_empty: bool,
    /// The plant's own signal.
    pub is_cleaning: bool,
}

/// What has become clear.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Finding {
    /// The tank was seen to fill with wort. [`Tank::fill`] tells when, and with what.
    Filled,
    Stepped(Step),
    /// The product has gone for good. This was its last level.
    Left(Level),
    /// The product that left at this level had not gone after all.
    Returned(Level),
}

/// The beginning of the liquid that is in the tank.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Fill {
    pub seconds: f64,
    /// Its level before it fermented, if that was seen.
    pub wort: Option<Level>,
    pub has_fermented: bool,
    /// It was seen to take the place of something else.
    pub was_seen: bool,
}

impl Fill {
    /// Whether it is past the point at which its original extract could be measured anew.
    pub(crate) fn has_begun(self) -> bool {
        self.has_fermented || self.sure_wort().is_some()
    }

    /// The wort, unless it could as well be a finished beer.
    pub(crate) fn sure_wort(&self) -> Option<Level> {
        let wort = self.wort?;
        (wort.points >= WORT_POINTS || self.has_fermented).then_some(wort)
    }
}

#[derive(Debug, Clone)]
enum Product {
    None,
    /// A person has said that product is coming or has come. A level must be steady to be it,
    /// unless it was there when they spoke or is at the original gravity that they gave.
    Announced {
        is_here: bool,
        points: Option<f64>,
    },
    Here,
    Away(Box<Absence>),
}

#[derive(Debug, Clone)]
pub(crate) struct Tank {
    origin: Origin,
    contents: Contents,
    product: Product,
    /// Of the liquid in the meter.
    path: Option<Path>,
    fill: Option<Fill>,
    /// Whether a fill that begins now has been seen.
    is_watching: bool,
    last_look: f64,
    last_cleaning: f64,
    offset_kg_m3: Option<f64>,
    /// The last two samples, and the noise that their bends show.
    recent: [Option<Level>; 2],
    noise: f64,
    /// The clock may have stood still since the last sample.
    is_time_in_doubt: bool,
    envelope: Envelope,
    /// The steps that the path has shown lately, as one.
    stepped: Option<Step>,
    findings: Vec<Finding>,
}

impl Tank {
    pub(crate) fn new(origin: Origin) -> Self {
        Self {
            origin,
            contents: Contents::Unknown,
            product: Product::None,
            path: None,
            fill: None,
            is_watching: false,
            last_look: f64::NEG_INFINITY,
            last_cleaning: f64::NEG_INFINITY,
            offset_kg_m3: None,
            recent: [None; 2],
            noise: 0.05,
            is_time_in_doubt: false,
            envelope: Envelope::default(),
            stepped: None,
            findings: Vec::new(),
        }
    }

    pub(crate) fn contents(&self) -> Contents {
        self.contents
    }

    pub(crate) fn fill(&self) -> Option<Fill> {
        match &self.product {
            Product::Away(absence) if !absence.is_interrupted() => absence.fill,
            _ => self.fill,
        }
    }

    /// When the liquid in the meter came onto its present path.
    pub(crate) fn since(&self) -> f64 {
        self.path.as_ref().map_or(self.last_look, |path| path.since)
    }

    pub(crate) fn take_findings(&mut self) -> Vec<Finding> {
        mem::take(&mut self.findings)
    }

    /// Whether the liquid in the meter could as well be a finished beer.
    pub(crate) fn is_too_light_for_wort(&self) -> bool {
        (self.path.as_ref()).is_some_and(|path| path.last.points < WORT_POINTS)
    }

    /// The product's last level, whether it is still here or not.
    pub(crate) fn last_product(&self) -> Option<Level> {
        match &self.product {
            Product::Away(absence) => Some(absence.path.end()),
            _ if self.contents == Contents::Product => self.path.as_ref().map(Path::end),
            _ => None,
        }
    }

    /// Whether the product has made way for air, water or cleaning liquid.
    pub(crate) fn is_vacated(&self) -> bool {
        matches!(&self.product, Product::Away(absence) if absence.is_interrupted())
    }

    /// When the density left the product's path, if it has not settled since.
    pub(crate) fn stepping_since(&self) -> Option<f64> {
        match &self.product {
            Product::Away(absence) if !absence.is_interrupted() => Some(absence.since),
            _ => None,
        }
    }

    /// Whether the liquid in the meter is about at this original gravity.
    pub(crate) fn is_at(&self, points: Option<f64>) -> bool {
        let both = self.path.as_ref().zip(points);
        both.is_some_and(|(path, points)| (path.last.points - points).abs() < 4.0)
    }

    /// A person starts a batch as of `seconds`, with this original gravity in points if they gave one.
    pub(crate) fn announce(&mut self, seconds: f64, points: Option<f64>) {
        // A step that began within the batch is the batch's own, so it is left to settle.
        let is_stepping = self
            .stepping_since()
            .is_some_and(|since| since > seconds + STAGE_SECONDS);
        if matches!(self.product, Product::Here) || is_stepping {
            return;
        }
        let is_vacant = matches!(
            self.contents,
            Contents::Empty | Contents::Water | Contents::Cleaning
        );
        let is_here = !is_vacant;
        self.product = Product::Announced { is_here, points };
        if let Some(level) = self.path.as_ref().map(|path| path.last)
            && is_here
        {
            self.contents = self.judge(level);
        }
    }

    /// Takes a level as product without judging it, because the record says that it was.
    pub(crate) fn recall(&mut self, look: Look) {
        let Some(level) = self.level_of(look) else {
            return;
        };
        let resolution = self.origin.resolution(self.noise);
        match &mut self.path {
            Some(path) if path.departure(level, resolution).is_none() => {
                path.push(level, resolution, MAX_RATE);
            }
            _ => self.path = Some(Path::settled_at(level)),
        }
        self.last_look = level.seconds;
        (self.product, self.contents) = (Product::Here, Contents::Product);
        self.note_fill(level);
    }

    /// The daemon has restarted, and cannot be sure how long it was down.
    pub(crate) fn doubt_time(&mut self) {
        self.is_time_in_doubt = true;
    }

    /// The step to the liquid that is in the meter, if that was not taken for the product.
    pub(crate) fn doubted_step(&self) -> Option<Step> {
        match &self.product {
            Product::Away(absence) => absence.step_to(self.path.as_ref()?),
            _ => None,
        }
    }

    /// A person's word explains [`Self::doubted_step`], so the liquid is the product.
    pub(crate) fn accept(&mut self) {
        if let (Product::Away(absence), Some(path)) = (&self.product, &mut self.path) {
            self.fill = absence.hand_over(path, absence.step_to(path));
            (self.product, self.contents) = (Product::Here, Contents::Product);
            self.envelope = Envelope::default();
        }
    }

    pub(crate) fn look(&mut self, look: Look) -> Contents {
        let seconds = look.seconds;
        if seconds - mem::replace(&mut self.last_look, seconds) > MAX_GAP_SECONDS {
            self.is_watching = false;
        }
        let is_hot = look
            .celsius
            .is_some_and(|celsius| celsius > CLEANING_CELSIUS);
        let level = self.level_of(look);
        self.contents = match level {
            _ if look.is_empty => self.vacate(seconds, Contents::Empty),
            _ if look.is_cleaning => self.vacate(seconds, Contents::Cleaning),
            _ if is_hot => {
                let contents = self.vacate(seconds, Contents::Cleaning);
                self.path = level.map(Path::new);
                self.path.iter_mut().for_each(|path| path.was_hot = true);
                contents
            }
            Some(level) => {
                self.follow(level);
                self.judge(level)
            }
            None if self.contents == Contents::Product => Contents::Product,
            None => Contents::Unknown,
        };
        self.watch_envelope(look);
        if let Product::Away(absence) = &mut self.product
            && absence.is_over(seconds, self.path.as_ref())
        {
            let last = absence.path.end();
            self.report(Finding::Left(last));
        }
        self.contents
    }

    fn level_of(&mut self, look: Look) -> Option<Level> {
        let level = Level::new(look.seconds, look.kg_m3?, look.celsius?, look.gas_kg_m3);
        if !level.points.is_finite() {
            return None;
        }
        // A calibration is no step.
        let before = self.offset_kg_m3.replace(look.offset_kg_m3);
        let change = look.offset_kg_m3 - before.unwrap_or(look.offset_kg_m3);
        if change != 0.0 {
            self.envelope = Envelope::default();
            self.path.iter_mut().for_each(|path| path.shift(change));
            if let Product::Away(absence) = &mut self.product {
                absence.shift(change);
            }
            if let Some(wort) = self.fill.as_mut().and_then(|fill| fill.wort.as_mut()) {
                wort.points += change;
            }
        }
        self.learn_noise(level);
        Some(level)
    }

    fn learn_noise(&mut self, level: Level) {
        let [older, newer] = self.recent;
        self.recent = [newer, Some(level)];
        if let (Some(older), Some(newer)) = (older, newer)
            && level.hours_since(older) <= 1.0
        {
            // The mean bend of white noise is 1.95 of its standard deviations. Steps are clipped.
            let bend = (level.points - 2.0 * newer.points + older.points).abs() / 1.95;
            self.noise += (bend.min(3.0 * self.noise + 0.02) - self.noise) / 30.0;
        }
    }

    fn report(&mut self, finding: Finding) {
        if self.findings.len() < MAX_FINDINGS {
            self.findings.push(finding);
        }
    }

    /// Ends the path of the liquid that was in the meter. `from` is the level that it stepped from.
    fn end_path(&mut self, seconds: f64, from: Option<Level>, next: Option<Level>) {
        let Some(path) = self.path.take() else {
            return;
        };
        match &mut self.product {
            Product::Here => {
                let absence = Absence::new(path, from, seconds, self.fill.take());
                self.product = Product::Away(Box::new(absence));
            }
            Product::Away(absence) => absence.note_passed(&path, next),
            _ => {}
        }
        if let Some(fill) = &mut self.fill {
            fill.wort = None;
        }
    }

    /// The meter holds air or cleaning liquid.
    fn vacate(&mut self, seconds: f64, contents: Contents) -> Contents {
        self.end_path(seconds, None, None);
        (self.fill, self.is_watching) = (None, true);
        if contents == Contents::Cleaning {
            self.last_cleaning = seconds;
        }
        match &mut self.product {
            Product::Away(absence) => absence.note(contents),
            Product::Announced { is_here, .. } => *is_here = false,
            _ => {}
        }
        contents
    }

    /// Adds a sample to the path that it is on.
    fn follow(&mut self, level: Level) {
        let resolution = self.origin.resolution(self.noise);
        let mut max_rate = MAX_RATE;
        if let Product::Away(absence) = &self.product {
            max_rate = absence.max_rate(level);
            let is_wild = |path| absence.was_a_wild_row(path, level, resolution);
            if (absence.was_a_blip(level, resolution) || self.path.as_ref().is_some_and(is_wild))
                && let Product::Away(absence) = mem::replace(&mut self.product, Product::Here)
            {
                (self.path, self.fill) = (Some(absence.path), absence.fill);
            }
        }
        let from = self.path.as_ref().and_then(|path| {
            let has_product = matches!(self.product, Product::Here | Product::Away(_));
            let is_rinse =
                has_product && path.settled.is_some() && path.could_be_rinse(level, resolution);
            (path.departure(level, resolution)).or(is_rinse.then_some(path.last))
        });
        if from.is_some() {
            self.end_path(level.seconds, from, Some(level));
        }
        match &mut self.path {
            Some(path) => path.push(level, resolution, max_rate),
            None => self.path = Some(Path::new(level)),
        }
    }
}
