//! The real bus task against a byte-level mock.
//!
//! What must hold on any link runs on loopback sockets and a pty, and waits on conditions. What
//! concerns time runs in memory on a paused clock, where it is exact.

mod frames;
mod gateways;
mod links;
mod manual;
mod meters;
mod pacing;
mod replies;
mod storm;

use std::{
    collections::{BTreeMap, VecDeque},
    io,
    sync::{Arc, LazyLock, Mutex, MutexGuard},
    time::Duration,
};

use tokio::time::{Instant, sleep};
use tracing::{Dispatch, subscriber::DefaultGuard};

use super::{
    Bus, BusSettings, Client, Sink, Target,
    mock::{Asked, Fault, Framing, Habits, Medium, Mock, high_first, low_first},
};
use crate::modbus::registers::{Cause, Outcome, Profile, RegisterMap, Sample};

const ALL: [Framing; 3] = [Framing::Tcp, Framing::Serial, Framing::RtuOverTcp];
const RTU: [Framing; 2] = [Framing::Serial, Framing::RtuOverTcp];

const ONE_READ: &str = r#"
    density = { address = 0, unit = "kg/m3" }
    temperature = { address = 2, unit = "degC" }
"#;
/// Two replies of one shape, each plausible as the other.
const TWO_READS: &str = r#"
    one_read_per_value = true
    density = { address = 0, unit = "kg/m3" }
    temperature = { address = 2, unit = "degC" }
"#;

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

type Rule = Box<dyn FnMut(&Asked) -> Fault + Send>;

/// The meters behind the mock, and what the bus made of them.
#[derive(Default)]
struct Plant {
    /// When empty, every request gets floats that no other request gets.
    registers: BTreeMap<u16, u16>,
    serial: u32,
    /// Each register holds one of those floats.
    is_wide: bool,
    /// What the newest request for each unit and address was given.
    newest: BTreeMap<(u8, u16), f64>,
    /// For the next requests; after them `rule` decides.
    faults: VecDeque<Fault>,
    rule: Option<Rule>,
    outcomes: Vec<(u8, Instant, Outcome)>,
    wrong_values: Vec<String>,
}

struct Recorder(u8, Arc<Mutex<Plant>>);

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

struct Rig {
    mock: Mock,
    settings: BusSettings,
    plant: Arc<Mutex<Plant>>,
    log: Log,
    _logging: DefaultGuard,
}

impl Plant {
    fn answer(&mut self, asked: &Asked) -> (Option<Vec<u16>>, Fault) {
        let fault = self.faults.pop_front();
        let fault = fault.or_else(|| self.rule.as_mut().map(|rule| rule(asked)));
        let addresses = (asked.address..).take(asked.count.into());
        let words = if self.registers.is_empty() {
            let floats = addresses
                .step_by(if self.is_wide { 1 } else { 2 })
                .flat_map(|address| {
                    self.serial += 1;
                    let value = 100.0 + (self.serial % 100_000) as f32 / 1024.0;
                    self.newest.insert((asked.unit, address), value.into());
                    high_first(value)
                });
            Some(
                floats
                    .take(usize::from(asked.count) << u8::from(self.is_wide))
                    .collect(),
            )
        } else {
            addresses
                .map(|address| self.registers.get(&address).copied())
                .collect()
        };
        (words, fault.unwrap_or(Fault::None))
    }

    fn set(&mut self, address: u16, words: &[u16]) {
        self.registers
            .extend((address..).zip(words.iter().copied()));
    }

    fn samples(&self, unit: u8) -> Vec<(Instant, Sample)> {
        let of_unit = self.outcomes.iter().filter(|(id, ..)| *id == unit);
        let samples = of_unit.filter_map(|(_, at, outcome)| match outcome {
            Outcome::Sample(sample) => Some((*at, sample.clone())),
            _ => None,
        });
        samples.collect()
    }

    fn causes(&self) -> Vec<Cause> {
        let outcomes = self.outcomes.iter();
        outcomes
            .filter_map(|(.., outcome)| cause(outcome))
            .collect()
    }
}

impl Sink for Recorder {
    /// A value is right only if it is what this very poll's request was given.
    fn report(&self, outcome: Outcome) {
        let (unit, mut plant) = (self.0, self.1.lock().unwrap());
        if let (Outcome::Sample(sample), true) = (&outcome, plant.registers.is_empty()) {
            let values = [
                (0, Some(sample.density.kg_m3())),
                (2, Some(sample.temperature.celsius())),
                (40, sample.gas_indicator),
            ];
            for (address, value) in values {
                let truth = plant.newest.get(&(unit, address)).copied();
                if value.is_some() && value != truth {
                    let text = format!("unit {unit} at {address}: {value:?} for {truth:?}");
                    plant.wrong_values.push(text);
                }
            }
        }
        plant.outcomes.push((unit, Instant::now(), outcome));
    }
}

impl io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Rig {
    async fn new(framing: Framing, medium: Medium) -> Self {
        // With only one subscriber alive, tracing lets another thread's absence of one be cached.
        static SECOND: LazyLock<Dispatch> =
            LazyLock::new(|| Dispatch::new(tracing_subscriber::fmt().finish()));
        LazyLock::force(&SECOND);
        let (plant, log) = (Arc::<Mutex<Plant>>::default(), Log::default());
        let (answering, writer) = (plant.clone(), log.clone());
        let script = Box::new(move |asked: &Asked| answering.lock().unwrap().answer(asked));
        let mock = Mock::start(framing, medium, script).await;
        let subscriber = tracing_subscriber::fmt().with_writer(move || writer.clone());
        Self {
            settings: BusSettings {
                timeout: ms(150),
                guard_time: ms(20),
                ..BusSettings::new("cellar", mock.link.clone())
            },
            mock,
            plant,
            log,
            _logging: tracing::subscriber::set_default(subscriber.finish()),
        }
    }

    fn set_habits(&self, habits: Habits) {
        self.mock.seen.lock().unwrap().habits = habits;
    }

    fn plant(&self) -> MutexGuard<'_, Plant> {
        self.plant.lock().unwrap()
    }

    fn target(&self, unit_id: u8, interval: Duration, registers: &str) -> Target {
        let profile = Profile::built_in(registers);
        let registers = if profile.is_some() { "" } else { registers };
        Target {
            name: format!("tank-{unit_id}").into(),
            unit_id,
            interval,
            map: RegisterMap::from_toml(profile.as_ref(), registers)
                .unwrap()
                .into(),
            sink: Arc::new(Recorder(unit_id, self.plant.clone())),
        }
    }

    fn client(&self) -> Client {
        self.mock.client(self.settings.clone())
    }

    fn start(&self, targets: Vec<Target>) -> Bus {
        Bus::spawn_with(self.client(), targets)
    }

    /// Unit 1, every 20 ms. `registers` is a table or a profile's name.
    fn start_one(&self, registers: &str) -> Bus {
        self.start(vec![self.target(1, ms(20), registers)])
    }

    /// Also checks that no wrong value was reported meanwhile.
    async fn until(&self, what: &str, condition: impl Fn(&Plant) -> bool) {
        let give_up = Instant::now() + Duration::from_secs(90);
        while !condition(&self.plant()) {
            let last = self.plant().outcomes.last().cloned();
            assert!(
                Instant::now() < give_up,
                "no {what} on {}: {last:?}",
                self.mock.link
            );
            sleep(ms(2)).await;
        }
        assert_eq!(self.plant().wrong_values, [""; 0], "on {}", self.mock.link);
    }

    /// Waits until the queued faults are spent and unit 1 has given a few more samples.
    async fn until_reading(&self) -> Sample {
        self.until("request", |plant| plant.faults.is_empty()).await;
        let before = self.plant().samples(1).len();
        self.until("samples", |plant| plant.samples(1).len() >= before + 3)
            .await;
        self.plant().samples(1).pop().unwrap().1
    }

    /// Waits for a new failure of that cause.
    async fn until_failure(&self, wanted: Cause) -> Outcome {
        let before = self.plant().outcomes.len();
        let find = |plant: &Plant| {
            let mut fresh = plant.outcomes[before..].iter().map(|(.., outcome)| outcome);
            fresh
                .find(|outcome| cause(outcome) == Some(wanted))
                .cloned()
        };
        self.until(wanted.as_str(), |plant| find(plant).is_some())
            .await;
        find(&self.plant()).unwrap()
    }

    fn log(&self) -> Vec<String> {
        let text = String::from_utf8(self.log.0.lock().unwrap().clone()).unwrap();
        text.lines().map(Into::into).collect()
    }

    fn lines_with(&self, text: &str) -> usize {
        self.log().iter().filter(|line| line.contains(text)).count()
    }
}

fn cause(outcome: &Outcome) -> Option<Cause> {
    match outcome {
        Outcome::Sample(_) => None,
        Outcome::Invalid { cause, .. } | Outcome::Unreachable { cause, .. } => Some(*cause),
    }
}

/// The reason of an outcome that must be `Invalid`.
fn invalid(outcome: Outcome) -> String {
    match outcome {
        Outcome::Invalid { reason, .. } => reason,
        other => panic!("{other:?} is not invalid"),
    }
}
