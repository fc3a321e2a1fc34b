//! The forms. An input's key is a field of the form's request.

use super::{
    Form, Input,
    Kind::{self, *},
    Meters::{self, Fermenters, Lines},
    Need::{self, Asked, Optional, Rare, Required},
    Unit,
};

const fn unit(symbol: &'static str) -> Unit {
    Unit {
        symbol,
        key: None,
        meters: Meters::All,
    }
}

const fn result(key: &'static str, symbol: &'static str, meters: Meters) -> Unit {
    Unit {
        symbol,
        key: Some(key),
        meters,
    }
}

const GRAVITY: Kind = Quantity(&[unit("°P"), unit("SG")]);
const STRENGTH: Kind = Quantity(&[unit("%vol"), unit("proof"), unit("%wt")]);
const SIZE: Kind = Quantity(&[unit("L"), unit("hL"), unit("gal"), unit("bbl"), unit("kg")]);
const SOLID: Kind = Quantity(&[
    unit("kg"),
    unit("lb"),
    unit("g"),
    unit("g/L"),
    unit("g/kg"),
    unit("lb/bbl"),
]);
const LIQUID: Kind = Quantity(&[
    unit("L"),
    unit("hL"),
    unit("gal"),
    unit("bbl"),
    unit("kg"),
    unit("mL/L"),
    unit("g/kg"),
]);
const LAB_RESULT: Kind = Quantity(&[
    result("gravity", "°P", Fermenters),
    result("gravity", "SG", Fermenters),
    result("concentration", "%vol", Meters::All),
    result("concentration", "proof", Lines),
    result("concentration", "%wt", Meters::All),
    result("density", "kg/m³", Meters::All),
    result("density", "g/cm³", Meters::All),
]);
const SHELF_TIMES: Kind = Options(&[
    ("1h", "1 h"),
    ("4h", "4 h"),
    ("12h", "12 h"),
    ("1d", "1 day"),
    ("7d", "7 days"),
]);

const ALARM: Input = input("alarm", "Alarm", Alarm, Required);
const BATCH: Input = input("batch", "Batch", Batch, Required);
const NAME: Input = input("name", "Name", Text, Optional);
const PRODUCT: Input = input("product", "Product", Product, Optional);
const ORIGINAL: Input =
    input("original_extract", "Original gravity", GRAVITY, Optional).only(Fermenters);
const TARGET: Input = input("target_gravity", "Target gravity", GRAVITY, Rare).only(Fermenters);
const BATCH_SIZE: Input = input("size", "Size of the batch", SIZE, Rare).only(Fermenters);
const REFERENCE: Input = input("reference", "Should follow", EarlierBatch, Rare).only(Fermenters);
const CUT: Input =
    input("name", "Name of the part", Text, Required).hint("Such as heads, hearts or tails.");
const WHEN: Input = input("at", "When", Time, Rare).hint("Empty means now.");
const ADDED_AT: Input = WHEN.hint("Empty lets the daemon find the step.");
const EXTRACT: Input = input("extract", "Its gravity", GRAVITY, Required);
const FORCE: Input = input("force", "I have checked it", Checkbox, Asked);
const SCOPES: Kind = Options(&[("product", "This product"), ("meter", "The meter")]);

const ADDITIONS: &[(&str, &str)] = &[
    ("add-sugar", "Sugar"),
    ("add-water", "Water"),
    ("add-wort", "Wort"),
    ("add-fruit", "Fruit"),
    ("add-spirit", "Spirit"),
    ("add-nothing", "Nothing"),
];
const CALIBRATIONS: &[(&str, &str)] = &[
    ("calibrate", "Lab result"),
    ("calibrate-water", "Water"),
    ("calibration-undo", "Undo"),
    ("calibration-confirm", "Same meter"),
];
const NOTES: &[(&str, &str)] = &[
    ("note", "Note"),
    ("sample", "Sample"),
    ("note-undo", "Undo"),
];
const CUTS: &[(&str, &str)] = &[("other-cut", "Mark"), ("remove-cut", "Remove")];
const CORRECTIONS: &[(&str, &str)] = &[
    ("correct", "Correct"),
    ("split", "Split"),
    ("discard", "Discard"),
];

#[rustfmt::skip]
pub(super) static FORMS: &[Form] = &[
    form("ack", "ack", "Acknowledge", "Acknowledge", &[ALARM])
        .about("This records that you have seen it. It stays raised until the value recovers."),
    form("shelve", "shelve", "Shelve", "Shelve",
        &[ALARM, input("for", "For how long", SHELF_TIMES, Required), input("reason", "Why", Text, Optional)])
        .about("It pages nobody while it is shelved, and comes back by itself."),
    form("unshelve", "unshelve", "Unshelve", "Unshelve", &[ALARM]),

    form("start", "batch-start", "Start a batch", "Start",
        &[NAME, PRODUCT, ORIGINAL.hint("Empty lets the meter measure it."), TARGET, BATCH_SIZE, REFERENCE, WHEN])
        .confirmed(),
    form("end", "batch-end", "End the batch", "End the batch", &[WHEN])
        .confirmed().then_report(),
    form("correct", "batch-correct", "Edit", "Save",
        &[BATCH, NAME, PRODUCT, ORIGINAL, TARGET, BATCH_SIZE, REFERENCE, input("start", "Started", Time, Rare),
          input("end", "Ended", Time, Rare), input("reopen", "It has not ended: reopen it", Checkbox, Rare),
          input("restore", "Bring it back", Checkbox, Asked)])
        .about("What you leave empty stays as it is.").tabs(CORRECTIONS).confirmed(),
    form("split", "batch-split", "Split", "Split",
        &[BATCH, input("at", "The second batch began", Time, Required), NAME, PRODUCT, ORIGINAL])
        .about("For two batches that were recorded as one. These are the terms of the second.").tabs(CORRECTIONS).confirmed(),
    form("discard", "batch-discard", "Discard", "Discard", &[BATCH])
        .about("For a batch that never was. Nothing measured is deleted.").tabs(CORRECTIONS).confirmed().then_report(),
    form("cut", "batch-cut", "Cuts", "Cut", &[CUT]),
    form("other-cut", "batch-cut", "Cuts", "Cut",
        &[CUT, WHEN.need(Optional), input("again", "A second part of this name", Checkbox, Rare)])
        .about("With a time, a cut that has this name is moved there.").tabs(CUTS).confirmed(),
    form("remove-cut", "batch-cut", "Cuts", "Remove it", &[CUT, input("remove", "", Set, Required)])
        .about("What flowed in it goes to the part before.").tabs(CUTS).confirmed(),
    form("note", "batch-note", "Add a note", "Save", &[input("text", "Note", Text, Required), WHEN]).tabs(NOTES),
    form("sample", "batch-note", "Enter a sample", "Save",
        &[input("gravity", "Gravity", GRAVITY, Required), input("text", "Note", TextOr("hand sample"), Optional), WHEN])
        .about("It is shown beside the meter's curve, and changes no number.").tabs(NOTES),
    form("note-undo", "batch-note", "Undo a note", "Undo", &[input("undo", "", Set, Required), WHEN.hint("Empty means the last one.")])
        .tabs(NOTES).confirmed(),

    addition("add-sugar", &[input("sugar", "Sugar", SOLID, Required), ADDED_AT, FORCE]),
    addition("add-water", &[input("water", "Water", LIQUID, Required), ADDED_AT, FORCE]),
    addition("add-wort", &[input("wort", "Wort or must", LIQUID, Required), EXTRACT, ADDED_AT, FORCE]),
    addition("add-fruit", &[input("fruit", "Fruit", SOLID, Required), EXTRACT, ADDED_AT, FORCE]),
    addition("add-spirit", &[input("spirit", "Spirit", LIQUID, Required), input("strength", "Its strength", STRENGTH, Required), ADDED_AT, FORCE]),
    addition("add-nothing", &[input("nothing", "", Set, Required), ADDED_AT])
        .about("The step in the density had another cause."),
    form("add-undo", "batch-add", "Undo an addition", "Undo", &[input("undo", "", Set, Required), WHEN.hint("Empty means the last one.")])
        .confirmed(),

    form("calibrate", "calibrate", "Calibrate", "Calibrate",
        &[input("result", "Result", LAB_RESULT, Required), input("at", "Sample drawn", Time, Optional).hint("Empty means now."),
          input("accuracy", "Its limit of error", Quantity(&[unit("kg/m³")]), Rare).hint("About 1 for a brewer's hydrometer."),
          input("for", "What it corrects", SCOPES, Asked), FORCE])
        .about("Corrects the daemon's figures. Nothing is written to the meter.").tabs(CALIBRATIONS).confirmed(),
    form("calibrate-water", "calibrate", "Calibrate", "Calibrate", &[input("water", "", Set, Required), WHEN, FORCE])
        .about("The meter must be full of distilled or deionized water.").tabs(CALIBRATIONS).confirmed(),
    form("calibration-undo", "calibration-undo", "Calibrate", "Undo it", &[])
        .about("Undoes the newest calibration, which brings back the one before.").tabs(CALIBRATIONS).confirmed(),
    form("calibration-confirm", "calibration-confirm", "Calibrate", "Confirm", &[])
        .about("After the meter's link has changed: says that the calibration is for the meter that is now read.").tabs(CALIBRATIONS).confirmed(),
];

const fn form(
    name: &'static str,
    command: &'static str,
    title: &'static str,
    button: &'static str,
    inputs: &'static [Input],
) -> Form {
    Form {
        name,
        command,
        title,
        button,
        inputs,
        about: "",
        tabs: &[],
        needs_confirming: false,
        leads_to_report: false,
    }
}

const fn addition(name: &'static str, inputs: &'static [Input]) -> Form {
    form(name, "batch-add", "What went in?", "Add", inputs)
        .tabs(ADDITIONS)
        .confirmed()
}

const fn input(key: &'static str, label: &'static str, kind: Kind, need: Need) -> Input {
    Input {
        key,
        label,
        kind,
        need,
        hint: "",
        meters: Meters::All,
    }
}

impl Form {
    const fn about(self, about: &'static str) -> Self {
        Self { about, ..self }
    }

    const fn tabs(self, tabs: &'static [(&'static str, &'static str)]) -> Self {
        Self { tabs, ..self }
    }

    const fn confirmed(self) -> Self {
        Self {
            needs_confirming: true,
            ..self
        }
    }

    const fn then_report(self) -> Self {
        Self {
            leads_to_report: true,
            ..self
        }
    }
}

impl Input {
    const fn hint(self, hint: &'static str) -> Self {
        Self { hint, ..self }
    }

    const fn need(self, need: Need) -> Self {
        Self { need, ..self }
    }

    const fn only(self, meters: Meters) -> Self {
        Self { meters, ..self }
    }
}
