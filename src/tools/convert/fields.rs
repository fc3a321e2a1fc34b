//! The columns that a reading adds to a row. Their names are those of its JSON.

use std::io::{self, Write};

use super::source::Source;
use crate::{
    api::Reading,
    liquid::Model,
    tools::{
        Note,
        table::{Row, Writer},
    },
};

#[derive(Clone, Copy)]
enum Field {
    Text(fn(&Reading) -> &str),
    /// With its decimal places.
    Number(fn(&Reading) -> Option<f64>, u8),
}

type Fields = &'static [(&'static str, Field)];

macro_rules! numbers {
    ($($name:ident: $decimals:literal),+ $(,)?) => {
        &[$((stringify!($name), Field::Number(|reading| reading.$name, $decimals))),+]
    };
}

macro_rules! acoustics {
    ($($name:ident: $decimals:literal),+ $(,)?) => {
        &[$((stringify!($name), Field::Number(|reading| reading.acoustics?.$name.into(), $decimals))),+]
    };
}

const VERDICT: Fields = &[
    ("quality", Field::Text(|reading| reading.quality.as_str())),
    (
        "reason",
        Field::Text(|reading| reading.reason.as_deref().unwrap_or("")),
    ),
];
const STATE: Fields = numbers!(density_kg_m3: 3, temperature_c: 3);
const METHOD: Fields = &[
    ("component", Field::Text(|reading| &reading.component)),
    ("model", Field::Text(|reading| &reading.model)),
];
const COMPOSITION: Fields = numbers!(
    mass_percent: 4, mass_percent_low: 4, mass_percent_high: 4,
    volume_percent: 4, volume_percent_low: 4, volume_percent_high: 4,
    density_20c_kg_m3: 3,
);
const SOLUTION: Fields = numbers!(mole_fraction: 6);
const ETHANOL: Fields = numbers!(proof: 3, polynomial_mass_percent: 4);
const FERMENTATION: Fields = numbers!(
    specific_gravity: 5, apparent_extract_plato: 3, real_extract_plato: 3,
    original_extract_plato: 3, apparent_attenuation_percent: 2, real_attenuation_percent: 2,
);
const SOUND_SPEED: Fields = numbers!(sound_speed_m_s: 2);
const ACOUSTICS: Fields = acoustics!(
    isentropic_compressibility_per_tpa: 2, impedance_mrayl: 5, free_length_angstrom: 5,
    relative_association: 5, van_der_waals_b_cm3_mol: 3, molecular_radius_angstrom: 4,
    geometrical_volume_cm3_mol: 4, molar_surface_m2_mol: 0, available_volume_cm3_mol: 4,
    zero_point_volume_cm3_mol: 3, molar_sound_velocity: 2, collision_factor: 4,
);

/// The output's columns: the input's, then the reading's.
pub(super) struct Layout {
    names: Vec<String>,
    fields: Vec<Field>,
}

impl Layout {
    pub(super) fn new(header: &[String], source: &Source, model: &Model, note: Note<'_>) -> Self {
        let is_ethanol = model.component() == "ethanol";
        let has_sound = source.sound_speed.is_some();
        let groups = [
            (VERDICT, true),
            (STATE, true),
            (METHOD, true),
            (COMPOSITION, true),
            (SOLUTION, !model.is_fermentation()),
            (ETHANOL, is_ethanol && !model.is_fermentation()),
            (FERMENTATION, model.is_fermentation()),
            (SOUND_SPEED, has_sound),
            (ACOUSTICS, has_sound),
        ];
        let wanted = groups.iter().filter(|(_, is_wanted)| *is_wanted);
        let (mut names, mut fields, mut renamed) = (header.to_vec(), Vec::new(), Vec::new());
        for &(name, field) in wanted.flat_map(|(fields, _)| *fields) {
            if is_source(name, source) {
                continue;
            }
            let mut free = name.to_owned();
            // Spreadsheets and databases do not tell names apart by their case.
            while names.iter().any(|taken| taken.eq_ignore_ascii_case(&free)) {
                free.push_str("_computed");
            }
            if free != name {
                renamed.push(free.clone());
            }
            names.push(free);
            fields.push(field);
        }
        if !renamed.is_empty() {
            note(format!(
                "the file has columns named like the reading's, so those are added as {}",
                renamed.join(", ")
            ));
        }
        Self { names, fields }
    }

    pub(super) fn write_header(&self, writer: &mut Writer<impl Write>) -> io::Result<()> {
        self.names.iter().for_each(|name| writer.text(name));
        writer.end_row()
    }

    pub(super) fn write(
        &self,
        row: &Row,
        reading: &Reading,
        writer: &mut Writer<impl Write>,
    ) -> io::Result<()> {
        let inputs = self.names.len() - self.fields.len();
        (0..inputs).for_each(|index| writer.text(row.cell(index)));
        for field in &self.fields {
            match *field {
                Field::Text(get) => writer.text(get(reading)),
                Field::Number(get, decimals) => writer.number(get(reading), decimals),
            }
        }
        // Cells beyond the header go last, where they shift nothing.
        (inputs..row.width()).for_each(|index| writer.text(row.cell(index)));
        writer.end_row()
    }
}

/// Whether the input has this very column already: the same name for the same numbers.
fn is_source(name: &str, source: &Source) -> bool {
    match name {
        "density_kg_m3" => source.density.is(name, "kg/m3"),
        "temperature_c" => source.temperature.iter().any(|c| c.is(name, "degC")),
        "sound_speed_m_s" => source.sound_speed.iter().any(|c| c.is(name, "m/s")),
        _ => false,
    }
}
