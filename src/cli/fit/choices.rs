//! The flags that describe the solute and narrow down the models.

use std::path::Path;

use anyhow::ensure;
use clap::builder::RangedU64ValueParser;

use crate::{
    liquid::fitted::{
        Fitted,
        cubic::Critical,
        redlich_kister::{Basis, HIGHEST_ORDER},
    },
    physics::fit::density::{Family, Request},
    units::{Pressure, Temperature},
};

const KPA_PER_BAR: f64 = 100.0;

#[derive(Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "The liquid and its model")]
pub(super) struct Choices {
    /// What readings call the solute [default: the table's file name]
    #[arg(long)]
    name: Option<String>,

    /// The solute's molar mass; known already if its name is a built-in liquid's
    #[arg(long, value_name = "G/MOL", value_parser = molar_mass)]
    molar_mass: Option<f64>,

    /// Try only these models [default: all]
    #[arg(
        long = "model",
        value_name = "MODEL",
        value_delimiter = ',',
        ignore_case = true
    )]
    families: Vec<Family>,

    /// Fit Redlich-Kister of this order: the highest power in its series
    #[arg(long, value_parser = from_to(0, HIGHEST_ORDER))]
    order: Option<usize>,

    /// Write Redlich-Kister in mole fraction, as papers do, and not in mass fraction
    #[arg(long)]
    mole_basis: bool,

    /// The highest power of temperature in Redlich-Kister's terms and the sine's amplitude
    #[arg(long, value_name = "DEGREE", value_parser = from_to(0, 6))]
    temperature_degree: Option<usize>,

    /// For the equations of state: 1 fits k, 2 also m, 3 also l
    #[arg(long, value_name = "RULE", value_parser = from_to(1, 3))]
    mixing_rule: Option<usize>,

    /// The solute's, for the equations of state; known already for ethanol and 2-propanol
    #[arg(long, value_name = "QUANTITY", requires_all = ["critical_pressure", "acentric_factor"])]
    critical_temperature: Option<Temperature>,

    /// Likewise
    #[arg(long, value_name = "QUANTITY", requires = "critical_temperature")]
    critical_pressure: Option<Pressure>,

    /// Likewise
    #[arg(long, value_name = "NUMBER", requires = "critical_temperature")]
    acentric_factor: Option<f64>,

    /// Give rows their full weight however far off they are, as most published fits do
    #[arg(long)]
    least_squares: bool,

    /// Count suspect rows in the error and the valid range
    #[arg(long)]
    keep_suspects: bool,
}

impl Choices {
    pub(super) fn request(&self, table: &Path) -> anyhow::Result<Request> {
        let stem = table.file_stem().filter(|stem| *stem != "-");
        let name = (self.name.clone())
            .or_else(|| Some(stem?.to_string_lossy().into_owned()))
            .unwrap_or_else(|| "solute".into());
        let known_molar_mass = || Fitted::built_in(&name, None)?.molar_mass_g_mol;
        let molar_mass = self.molar_mass.or_else(known_molar_mass);
        Fitted::check_solute(&name, molar_mass).map_err(anyhow::Error::msg)?;
        ensure!(
            molar_mass.is_some() || !self.mole_basis,
            "--mole-basis needs --molar-mass"
        );
        Ok(Request {
            critical: self.critical()?.or_else(|| Critical::of(&name)),
            name,
            molar_mass,
            families: self.families()?,
            order: self.order,
            basis: if self.mole_basis {
                Basis::Mole
            } else {
                Basis::Mass
            },
            temperature_degree: self.temperature_degree,
            mixing_rule: self.mixing_rule,
            robust: !self.least_squares,
            keep_suspects: self.keep_suspects,
        })
    }

    /// Sizing a model is asking for it.
    fn families(&self) -> anyhow::Result<Vec<Family>> {
        let cubics = [Family::PengRobinson, Family::SoaveRedlichKwong];
        let sized = [
            ("--order", self.order, &[Family::RedlichKister][..]),
            ("--mixing-rule", self.mixing_rule, &cubics),
        ];
        let mut families = self.families.clone();
        for (flag, _, owners) in sized.into_iter().filter(|(_, size, _)| size.is_some()) {
            if self.families.is_empty() {
                families.extend(owners);
            }
            let applies = owners.iter().any(|owner| families.contains(owner));
            ensure!(applies, "{flag} does not apply to the --model given");
        }
        Ok(families)
    }

    fn critical(&self) -> anyhow::Result<Option<Critical>> {
        let (Some(temperature), Some(pressure), Some(acentric_factor)) = (
            self.critical_temperature,
            self.critical_pressure,
            self.acentric_factor,
        ) else {
            return Ok(None);
        };
        ensure!(
            (0.0..=2.0).contains(&acentric_factor),
            "--acentric-factor must be 0 to 2"
        );
        Ok(Some(Critical {
            temperature_k: temperature.kelvin(),
            pressure_bar: pressure.kpa() / KPA_PER_BAR,
            acentric_factor,
        }))
    }
}

fn from_to(least: usize, most: usize) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least as u64..=most as u64)
}

fn molar_mass(text: &str) -> Result<f64, &'static str> {
    let number = text.trim().trim_end_matches("g/mol").trim();
    number
        .parse()
        .map_err(|_| "give a number of g/mol, such as 92.09")
}
