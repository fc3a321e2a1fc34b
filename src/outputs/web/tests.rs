//! The server over real connections on loopback.

use std::{
    net::SocketAddr,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use tempfile::TempDir;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::Instant,
};

use super::connection::{ANSWER_DEADLINE, MAX_CLIENTS, REQUEST_DEADLINE};
use crate::{
    api::{
        Answer, Event, EventSource, Health, LinkStats, MeterSnapshot, Quality, Reading, Record,
        Request, Service, Snapshot,
    },
    outputs::{Context, Output, prometheus::Prometheus},
    store::{Store, StoreSettings},
};

struct Plant {
    snapshot: Snapshot,
    is_polling: AtomicBool,
    store: Store,
}

#[async_trait::async_trait]
impl EventSource for Plant {
    fn start_id(&self) -> i64 {
        0
    }

    fn last_id(&self) -> i64 {
        0
    }

    async fn after(&self, _: i64) -> Vec<Event> {
        std::future::pending().await
    }
}

#[async_trait::async_trait]
impl Service for Plant {
    fn record(&self) -> &dyn Record {
        &self.store
    }

    async fn execute(&self, _: Request, _: String) -> anyhow::Result<Answer> {
        panic!("the server is read-only")
    }

    async fn preview(&self, _: Request, _: String) -> anyhow::Result<crate::api::Preview> {
        panic!("the server is read-only")
    }

    fn products(&self, _: &str) -> Vec<String> {
        Vec::new()
    }

    fn snapshot(&self) -> Snapshot {
        self.snapshot.clone()
    }

    fn meter(&self, name: &str) -> Option<MeterSnapshot> {
        self.snapshot
            .meters
            .iter()
            .find(|meter| &*meter.name == name)
            .cloned()
    }

    fn is_polling(&self) -> bool {
        self.is_polling.load(Ordering::Relaxed)
    }
}

pub(super) fn good_reading() -> Reading {
    Reading {
        quality: Quality::Good,
        component: "ethanol".into(),
        density_kg_m3: Some(935.14567),
        temperature_c: Some(20.01234),
        mass_percent: Some(40.01234),
        mass_percent_low: Some(39.53),
        mass_percent_high: Some(40.49),
        volume_percent: Some(47.41234),
        volume_percent_low: Some(46.88),
        volume_percent_high: Some(47.94),
        ..Reading::default()
    }
}

pub(super) fn meter(name: &str, reading: Reading) -> MeterSnapshot {
    MeterSnapshot {
        name: name.into(),
        bus: "cellar".into(),
        reading: Arc::new(Reading {
            meter: Some(name.into()),
            ..reading
        }),
        link: LinkStats::default(),
    }
}

pub(super) struct Server {
    address: SocketAddr,
    plant: Arc<Plant>,
    pub store: Store,
    _directory: TempDir,
}

impl Server {
    pub(super) async fn start(meters: Vec<MeterSnapshot>, health: Health) -> Self {
        let display = Default::default();
        Self::showing(Snapshot {
            meters,
            health,
            display,
        })
        .await
    }

    pub(super) async fn showing(snapshot: Snapshot) -> Self {
        let directory = TempDir::new().unwrap();
        let store = Store::open(StoreSettings {
            directory: directory.path().into(),
            period: Duration::from_secs(60),
            retention: Duration::MAX,
        });
        let listen = "127.0.0.1:0".parse().unwrap();
        let web =
            super::Web::open(super::WebSettings::new(listen, directory.path().into())).unwrap();
        let address = web.address();
        let plant = Arc::new(Plant {
            snapshot,
            is_polling: true.into(),
            store: store.clone(),
        });
        tokio::spawn(Arc::new(web).run(Context {
            service: plant.clone(),
            events: plant.clone(),
            readings: tokio::sync::broadcast::Sender::new(1),
            page_url: Arc::new(String::new),
            documents: Prometheus::DOCUMENTS.into(),
        }));
        Self {
            address,
            plant,
            store,
            _directory: directory,
        }
    }

    pub(super) async fn with(reading: Reading) -> Self {
        Self::start(vec![meter("blend-1", reading)], Health::default()).await
    }

    async fn send(&self, request: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.address).await.unwrap();
        stream.write_all(request.as_bytes()).await.unwrap();
        stream
    }

    /// The whole response, with its status line and headers.
    async fn exchange(&self, line: &str, headers: &str) -> String {
        let request =
            format!("{line} HTTP/1.1\r\nHost: plant\r\nConnection: close\r\n{headers}\r\n");
        until_closed(self.send(&request).await).await
    }

    pub(super) async fn get(&self, path: &str) -> String {
        self.exchange(&format!("GET {path}"), "").await
    }
}

async fn until_closed(mut stream: TcpStream) -> String {
    let mut bytes = Vec::new();
    // A reset is as good as a close.
    let _ = stream.read_to_end(&mut bytes).await;
    String::from_utf8_lossy(&bytes).into()
}

fn status(response: &str) -> &str {
    response.split(' ').nth(1).unwrap_or_default()
}

#[tokio::test]
async fn every_route_answers_with_its_type_under_the_policy() {
    let server = Server::with(good_reading()).await;
    for (path, code, content_type) in [
        ("/metrics", "200", "text/plain; version=0.0.4"),
        ("/healthz", "200", "text/plain"),
        ("/api/status", "200", "application/json"),
        ("/", "200", "text/html"),
        ("/?page=99999999999999999999999&q=%ff", "200", "text/html"),
        ("/meter/blend%2D1?range=1y", "200", "text/html"),
        ("/assets/page.css", "200", "text/css"),
        ("/assets/page.js", "200", "text/javascript"),
        ("/meter/blend-1?range=2h", "400", "text/html"),
        ("/meter/%ff", "404", "text/html"),
        ("/batch/1", "404", "text/html"),
        ("/batch/x", "404", "text/html"),
        ("/assets/../Cargo.toml", "404", "text/html"),
    ] {
        let response = server.get(path).await;
        assert_eq!(status(&response), code, "{path}");
        assert!(
            response.contains(&format!("content-type: {content_type}")),
            "{path}"
        );
        assert!(
            response.contains("content-security-policy: default-src 'none'; "),
            "{path}"
        );
        assert!(!response.contains("unsafe-inline"));
    }
}

#[tokio::test]
async fn status_route_gives_the_readings() {
    let response = Server::with(good_reading()).await.get("/api/status").await;
    let status: serde_json::Value =
        serde_json::from_str(response.split_once("\r\n\r\n").unwrap().1).unwrap();
    assert_eq!(status["version"], 1);
    assert_eq!(status["meters"][0]["mass_percent"], 40.01234);
}

#[tokio::test]
async fn health_follows_the_poll_loops_and_not_the_meters() {
    let server = Server::with(Reading::default()).await;
    assert_eq!(status(&server.get("/healthz").await), "200");
    server.plant.is_polling.store(false, Ordering::Relaxed);
    assert_eq!(status(&server.get("/healthz").await), "503");
}

#[tokio::test]
async fn only_get_and_head_are_served() {
    let server = Server::with(good_reading()).await;
    let head = server.exchange("HEAD /healthz", "").await;
    assert!(
        head.contains("content-length: 3\r\n") && head.ends_with("\r\n\r\n"),
        "{head}"
    );
    for method in ["POST", "PUT", "DELETE", "OPTIONS"] {
        let response = server.exchange(&format!("{method} /"), "").await;
        assert!(status(&response) == "405" && response.contains("allow: GET, HEAD"));
    }
}

#[tokio::test]
async fn oversized_and_malformed_requests_are_refused() {
    let server = Server::with(good_reading()).await;
    let cookie = |bytes| format!("Cookie: {}\r\n", "c".repeat(bytes));
    assert_eq!(
        status(&server.exchange("GET /healthz", &cookie(16_000)).await),
        "200"
    );
    assert_eq!(
        status(&server.exchange("GET /healthz", &cookie(33_000)).await),
        "431"
    );
    assert_eq!(
        status(
            &server
                .exchange("GET /", "Content-Length: 9999999999\r\n")
                .await
        ),
        "413"
    );
    assert_eq!(
        status(&until_closed(server.send("\0\0\0\r\n\r\n").await).await),
        "400"
    );
}

#[tokio::test]
async fn silent_clients_make_way_for_a_scraper_and_spare_its_connection() {
    let server = Server::with(good_reading()).await;
    let mut kept = server
        .send("GET /healthz HTTP/1.1\r\nHost: plant\r\n\r\n")
        .await;
    kept.read_exact(&mut [0; 12]).await.unwrap();
    let mut silent = Vec::new();
    for _ in 0..2 * MAX_CLIENTS {
        silent.push(server.send("").await);
    }
    assert_eq!(status(&server.get("/metrics").await), "200");
    let closed = silent
        .iter()
        .filter(|stream| matches!(stream.try_read(&mut [0]), Ok(0)));
    assert!(
        closed.count() >= MAX_CLIENTS,
        "the number of clients is bounded"
    );

    kept.write_all(b"GET /api/status HTTP/1.1\r\nHost: plant\r\nConnection: close\r\n\r\n")
        .await
        .unwrap();
    assert!(until_closed(kept).await.contains("blend-1"));
}

#[tokio::test(start_paused = true)]
async fn request_that_trickles_in_is_cut_off() {
    let server = Server::with(good_reading()).await;
    let mut stream = server.send("GET / HTTP/1.1\r\nHost: ").await;
    let start = Instant::now();
    while stream.write_all(b"x").await.is_ok() {
        assert!(start.elapsed() < 2 * REQUEST_DEADLINE);
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}

#[tokio::test]
async fn client_that_never_reads_its_answer_is_cut_off() {
    // More than the kernel will buffer.
    let reason = "x".repeat(24 << 20);
    let server = Server::with(Reading {
        reason: Some(reason.clone()),
        ..Reading::default()
    })
    .await;
    let mut stream = server
        .send("GET /api/status HTTP/1.1\r\nHost: plant\r\nConnection: close\r\n\r\n")
        .await;
    stream.read_exact(&mut [0; 12]).await.unwrap();
    tokio::time::pause();
    tokio::time::sleep(ANSWER_DEADLINE + Duration::from_secs(1)).await;
    assert!(until_closed(stream).await.len() < reason.len());
}
