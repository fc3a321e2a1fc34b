//! A Modbus TCP meter with density, temperature and mass flow as floats at 0, 2 and 4. A totalizer,
//! a product code and a pressure follow.

use std::{
    io::{self, Read, Write},
    net::{SocketAddr, TcpListener, TcpStream},
    sync::{Arc, Mutex, MutexGuard},
    thread,
    time::Instant,
};

#[derive(Clone)]
pub struct Meter {
    address: SocketAddr,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
pub struct State {
    pub density: f32,
    pub celsius: f32,
    pub kg_s: f32,
    pub product_code: f32,
    pub barg: f32,
    /// The totalizer when the flow was last set.
    total: Option<(f64, Instant)>,
    pub is_silent: bool,
    /// Answers with this Modbus exception instead.
    pub exception: Option<u8>,
    pub connections: usize,
    /// The function code of every request.
    pub requests: Vec<u8>,
}

impl State {
    pub fn set_flow(&mut self, kg_s: f32) {
        self.total = Some((self.total_kg(), Instant::now()));
        self.kg_s = kg_s;
    }

    pub fn total_kg(&self) -> f64 {
        let now =
            |(kg, since): (f64, Instant)| kg + f64::from(self.kg_s) * since.elapsed().as_secs_f64();
        self.total.map_or(0.0, now)
    }
}

impl Meter {
    pub fn start(density: f32, celsius: f32) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = State {
            density,
            celsius,
            ..State::default()
        };
        let meter = Self {
            address: listener.local_addr().unwrap(),
            state: Arc::new(Mutex::new(state)),
        };
        let served = meter.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                served.state().connections += 1;
                let served = served.clone();
                thread::spawn(move || served.answer(stream));
            }
        });
        meter
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// A bus and a meter, both called `name`. More of the meter's tables may follow.
    /// Steps pass at once, since gas detection is off.
    pub fn configuration(&self, name: &str) -> String {
        format!(
            r#"
[[bus]]
name = "{name}"
tcp = "{}"
timeout = "2s"

[[meter]]
name = "{name}"
bus = "{name}"
unit_id = 1
interval = "20ms"
gas.detect = false
registers.density = {{ address = 0, unit = "kg/m3" }}
registers.temperature = {{ address = 2, unit = "degC" }}
"#,
            self.address
        )
    }

    fn answer(&self, mut stream: TcpStream) -> io::Result<()> {
        loop {
            let mut request = [0; 12];
            stream.read_exact(&mut request)?;
            let mut state = self.state();
            let function = request[7];
            state.requests.push(function);
            let [start, count] = [9, 11].map(|low_byte| 2 * usize::from(request[low_byte]));
            let values = [
                state.density,
                state.celsius,
                state.kg_s,
                state.total_kg() as f32,
                state.product_code,
                state.barg,
            ]
            .map(f32::to_be_bytes);
            let reply = match (state.exception, values.concat().get(start..start + count)) {
                _ if state.is_silent => continue,
                (None, Some(bytes)) => [&[function, count as u8], bytes].concat(),
                (exception, _) => vec![function | 0x80, exception.unwrap_or(2)],
            };
            drop(state);
            let length = [0, reply.len() as u8 + 1, request[6]];
            stream.write_all(&[&request[..4], &length, &reply].concat())?;
        }
    }
}
