//! A form, with what was typed and what it would do.

use askama::Template;

use super::{
    Frame,
    card::Card,
    figures::{Banded, capitalized, quantity},
    measure::Measure,
};
use crate::{
    api::{Batch, DisplayUnits, Field, MeterSnapshot, Preview, Reading},
    outputs::web::forms::{Form, Input, Kind, Meters, Need, Values},
};

pub(crate) enum FormState {
    Blank,
    Refused(String),
    Previewed {
        preview: Box<Preview>,
        /// It stays the same to the end, so that going back cannot make the form act twice.
        ticket: String,
        confirmation: String,
    },
}

/// What a form is about.
pub(crate) struct Subject {
    pub meter: MeterSnapshot,
    pub products: Vec<String>,
    /// The meter's latest.
    pub batches: Vec<Batch>,
    /// The one that the link names.
    pub batch: Option<Batch>,
}

#[derive(Template)]
#[template(path = "form.html", config = "src/askama.toml")]
pub(crate) struct FormPage {
    frame: Frame,
    form: &'static Form,
    card: Card,
    /// The alarm or batch that it acts on.
    object: Option<String>,
    question: Option<String>,
    /// Names the batch, for the tabs' links.
    query: String,
    ticket: String,
    inputs: Vec<InputView>,
    rare: Vec<InputView>,
    error: Option<String>,
    effect: Option<Effect>,
}

struct InputView {
    input: Input,
    value: String,
    /// What holds if it is left empty.
    placeholder: String,
    /// Its units or options.
    choices: Vec<Choice>,
}

struct Choice {
    value: String,
    words: String,
    is_chosen: bool,
}

struct Effect {
    message: String,
    /// Each figure that changes: its name, and its value now and afterwards.
    changes: Vec<(String, Figure, Figure)>,
    confirmation: String,
}

/// A value with its unit, and its band if it has one.
#[derive(PartialEq)]
struct Figure(String, Option<String>);

impl FormPage {
    pub(crate) fn new(
        frame: Frame,
        form: &'static Form,
        subject: &Subject,
        values: &Values,
        state: FormState,
    ) -> Self {
        let mut ticket = frame
            .operator()
            .map(|it| it.ticket.clone())
            .unwrap_or_default();
        let (mut error, mut effect) = (None, None);
        match state {
            FormState::Blank => {}
            FormState::Refused(reason) => error = Some(reason),
            FormState::Previewed {
                preview,
                ticket: first,
                confirmation,
            } => {
                ticket = first;
                effect = Some(Effect {
                    message: capitalized(&frame.retell(&preview.message)),
                    changes: changes(&preview, frame.units),
                    confirmation,
                });
            }
        }
        let is_running = subject
            .batch
            .as_ref()
            .is_some_and(|batch| batch.ended.is_none());
        let offered = form.inputs.iter().filter(|input| match input.kind {
            Kind::Set => false,
            _ if input.need == Need::Asked => {
                asks_for(error.as_deref().unwrap_or_default(), input)
                    || !values.get(input.key).is_empty()
            }
            _ if is_running && matches!(input.key, "end" | "reopen") => false,
            _ => suits(input.meters, &subject.meter.reading),
        });
        let (rare, inputs) = offered
            .filter_map(|input| InputView::new(form, *input, subject, values, &frame))
            .partition(|view| view.input.need == Need::Rare);
        let running = subject.meter.reading.batch.as_ref();
        let object = match (values.get("alarm"), &subject.batch) {
            ("", Some(batch)) => Some(batch.name.to_string()),
            ("", None) => running.map(|batch| batch.name.to_string()),
            (alarm, _) => Some(alarm.to_owned()),
        };
        let question = running.and_then(|batch| batch.question.as_deref());
        Self {
            card: Card::new(&subject.meter, &frame),
            form,
            object,
            question: question
                .filter(|_| form.name.starts_with("add-"))
                // The form's title asks it.
                .and_then(|text| text.split(". What went in?").next())
                .map(|text| capitalized(&frame.retell(text))),
            query: subject
                .batch
                .as_ref()
                .map(|batch| format!("?batch={}", batch.id))
                .unwrap_or_default(),
            ticket,
            inputs,
            rare,
            error: error.map(|error| for_the_page(&frame.retell(&error), form)),
            effect,
            frame,
        }
    }

    fn is_named(&self, name: &str) -> bool {
        self.form.name == name
    }

    fn has_rare_values(&self) -> bool {
        self.rare.iter().any(|view| !view.value.is_empty())
    }
}

fn suits(meters: Meters, reading: &Reading) -> bool {
    match meters {
        Meters::All => true,
        Meters::Fermenters => reading.is_of_fermenter(),
        Meters::Lines => !reading.is_of_fermenter(),
    }
}

fn asks_for(error: &str, input: &Input) -> bool {
    let mut words = error.split([' ', ',', ';']);
    words.any(|word| word.strip_prefix("--") == Some(input.key))
}

/// The daemon words its refusals for the command line. This names inputs instead of flags.
fn for_the_page(error: &str, form: &Form) -> String {
    let mut text = error.replace("Add --for product or --for meter", "Choose one above");
    for input in form.inputs.iter().filter(|input| asks_for(error, input)) {
        let (flag, label) = (format!("--{}", input.key), format!("“{}”", input.label));
        if input.kind != Kind::Checkbox && input.need == Need::Asked {
            continue;
        }
        text = text
            .replace(&format!("add {flag}"), &format!("tick {label}"))
            .replace(&flag, &label);
    }
    capitalized(&text)
}

impl InputView {
    fn is_time(&self) -> bool {
        self.input.kind == Kind::Time
    }

    /// `None` if there is nothing to choose from.
    fn new(
        form: &Form,
        input: Input,
        subject: &Subject,
        values: &Values,
        frame: &Frame,
    ) -> Option<Self> {
        let (reading, value) = (&*subject.meter.reading, values.get(input.key));
        let same = |text: &str| (text.to_owned(), text.to_owned());
        let (choices, wanted): (Vec<_>, _) = match input.kind {
            Kind::Quantity(units) => {
                let units = units.iter().filter(|unit| suits(unit.meters, reading));
                let gravity = frame.units.readout(Field::SpecificGravity).unit;
                let strength = Measure::main(reading, frame.units).readout().unit;
                let mut wanted = vec![values.unit(input.key), gravity, strength];
                if frame.units.is_fahrenheit() {
                    wanted.extend(["lb", "gal"]);
                }
                (units.map(|unit| same(unit.symbol)).collect(), wanted)
            }
            Kind::Options(options) => {
                let options = options
                    .iter()
                    .map(|&(value, words)| (value.into(), words.into()));
                (options.collect(), vec![value])
            }
            Kind::Product => (
                subject.products.iter().map(|name| same(name)).collect(),
                vec![value],
            ),
            Kind::EarlierBatch => {
                let ended = subject.batches.iter().filter(|batch| batch.ended.is_some());
                (
                    ended
                        .map(|batch| (batch.id.to_string(), batch.name.to_string()))
                        .collect(),
                    vec![value],
                )
            }
            _ => (Vec::new(), Vec::new()),
        };
        let is_list = matches!(input.kind, Kind::Product | Kind::EarlierBatch);
        if is_list && choices.is_empty() {
            return None;
        }
        let mut places = wanted
            .iter()
            .filter_map(|wanted| choices.iter().position(|(value, _)| value == wanted));
        let chosen = places.next().or(if is_list || input.need == Need::Asked {
            None
        } else {
            Some(0)
        });
        let choices = choices
            .into_iter()
            .enumerate()
            .map(|(place, (value, words))| Choice {
                value,
                words,
                is_chosen: chosen == Some(place),
            });
        let placeholder = match &subject.batch {
            Some(batch) if form.name == "correct" => present(input.key, batch, frame),
            _ => None,
        };
        Some(Self {
            input,
            value: value.to_owned(),
            placeholder: placeholder.unwrap_or_default(),
            choices: choices.collect(),
        })
    }
}

/// A batch's term as it stands.
fn present(key: &str, batch: &Batch, frame: &Frame) -> Option<String> {
    let gravity = |field, value| quantity(frame.units.readout(field), value);
    Some(match key {
        "name" => batch.name.to_string(),
        "product" => batch.product.as_deref()?.to_owned(),
        "original_extract" => gravity(Field::OriginalExtract, batch.original_extract_plato?),
        "target_gravity" => gravity(Field::SpecificGravity, batch.target_specific_gravity?),
        "size" => batch.journal.size?.to_string(),
        "start" => frame.clock.full(batch.started),
        "end" => frame.clock.full(batch.ended?),
        _ => return None,
    })
}

fn changes(
    Preview { before, after, .. }: &Preview,
    units: DisplayUnits,
) -> Vec<(String, Figure, Figure)> {
    let main = Measure::main(after, units);
    let others = [
        Field::SpecificGravity,
        Field::OriginalExtract,
        Field::Density,
    ];
    let readouts = others.map(|field| (field, units.readout(field)));
    let rows = [(main.field, main.readout())]
        .into_iter()
        .chain(readouts)
        .filter_map(|(field, readout)| {
            let figure = |reading: &Reading| {
                let band = field.interval(reading)?;
                if !field.has_band() {
                    return Some(Figure(readout.show(band.value), None));
                }
                let Banded { value, range } = Banded::new(readout.interval(band));
                Some(Figure(format!("{value} {}", readout.unit), Some(range)))
            };
            let now = figure(before).unwrap_or_else(|| Figure("No value".into(), None));
            let label = if field.has_band() {
                "strength"
            } else {
                field.words()
            };
            Some((capitalized(label), now, figure(after)?))
        });
    rows.filter(|(_, now, then)| now != then).collect()
}
