//! Operating over HTTP: signing in, the guards, the API and the forms.

use std::{
    fs,
    io::{Read, Write},
    net::TcpStream,
    os::unix::fs::PermissionsExt,
    thread,
};

use serde_json::{Value, json};

use crate::common::*;

const CONTROL: &str = "http.control = true\n";
const FORM: &str = "Content-Type: application/x-www-form-urlencoded";

#[derive(Debug)]
struct Response {
    status: u16,
    head: String,
    body: String,
}

impl Response {
    fn header(&self, name: &str) -> &str {
        let mut lines = self.head.lines();
        lines
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
            .unwrap_or_default()
    }

    /// The value of the first input with this name.
    fn input(&self, name: &str) -> &str {
        let tag = self.body.split_once(&format!("name=\"{name}\"")).unwrap().1;
        tag.split_once("value=\"")
            .unwrap()
            .1
            .split('"')
            .next()
            .unwrap()
    }
}

fn connect(daemon: &Daemon, line: &str, headers: &[&str], body: &str) -> TcpStream {
    let mut request = format!("{line} HTTP/1.1\r\nConnection: close\r\n");
    let has = |name: &str| headers.iter().any(|header| header.starts_with(name));
    if !has("Host") {
        request += &format!("Host: {}\r\n", daemon.address);
    }
    if !has("Content-Length") && !has("Transfer-Encoding") {
        request += &format!("Content-Length: {}\r\n", body.len());
    }
    for header in headers {
        request += &format!("{header}\r\n");
    }
    let mut stream = TcpStream::connect(&daemon.address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
        .write_all(format!("{request}\r\n{body}").as_bytes())
        .unwrap();
    stream
}

fn http(daemon: &Daemon, line: &str, headers: &[&str], body: &str) -> Response {
    let mut text = String::new();
    // A refusal may come with a reset.
    let _ = connect(daemon, line, headers, body).read_to_string(&mut text);
    let (head, body) = text.split_once("\r\n\r\n").unwrap();
    Response {
        status: head[9..12].parse().unwrap(),
        head: head.into(),
        body: body.into(),
    }
}

/// A daemon with one line at 40 %wt, and a person who has access.
struct Cellar {
    daemon: Daemon,
    meter: Meter,
    code: String,
    bearer: String,
}

impl Cellar {
    fn start(http: &str) -> Self {
        let meter = Meter::start(935.15, 20.0);
        let daemon = Daemon::start(&format!("{http}{}", meter.configuration("blend")));
        daemon.until_quality("blend", "good");
        let granted = daemon.ask(json!({"command": "access-add", "name": "anna"}));
        Self {
            code: code_of(&granted),
            bearer: format!(
                "Authorization: Bearer {}",
                granted["token"].as_str().unwrap()
            ),
            daemon,
            meter,
        }
    }

    fn get(&self, path: &str, headers: &[&str]) -> Response {
        http(&self.daemon, &format!("GET {path}"), headers, "")
    }

    fn post(&self, path: &str, headers: &[&str], body: &str) -> Response {
        http(
            &self.daemon,
            &format!("POST {path}"),
            &[headers, &[FORM]].concat(),
            body,
        )
    }

    fn command(&self, headers: &[&str], request: Value) -> Response {
        http(
            &self.daemon,
            "POST /api/command",
            headers,
            &request.to_string(),
        )
    }

    /// Gives the `Cookie` header.
    fn sign_in(&self, code: &str) -> String {
        let response = self.post("/sign-in", &[], &format!("code={code}"));
        assert_eq!(response.status, 303, "{response:?}");
        format!(
            "Cookie: {}",
            response.header("set-cookie").split(';').next().unwrap()
        )
    }

    fn ticket(&self, cookie: &str) -> String {
        self.get("/meter/blend/calibrate", &[cookie])
            .input("ticket")
            .to_owned()
    }

    /// Who made each event of this kind.
    fn actors(&self, kind: &str) -> Vec<Value> {
        let answer = self.daemon.ask(json!({"command": "events"}));
        let events = answer["events"].as_array().unwrap().iter();
        events
            .filter(|event| event["kind"] == kind)
            .map(|event| event["actor"].clone())
            .collect()
    }
}

fn code_of(granted: &Value) -> String {
    granted["link"]
        .as_str()
        .unwrap()
        .split_once("/sign-in?code=")
        .unwrap()
        .1
        .to_owned()
}

fn shelve() -> Value {
    json!({"command": "shelve", "meter": "blend", "alarm": "no-data", "for": "1h"})
}

#[test]
fn with_control_off_no_token_or_link_opens_anything() {
    let cellar = Cellar::start("");
    assert_eq!(cellar.command(&[&cellar.bearer], shelve()).status, 405);
    assert_eq!(
        cellar
            .post("/sign-in", &[], &format!("code={}", cellar.code))
            .status,
        405
    );
    for path in [
        &format!("/sign-in?code={}", cellar.code),
        "/meter/blend/calibrate",
    ] {
        assert_eq!(cellar.get(path, &[]).status, 404);
    }
    let page = cellar.get("/meter/blend", &["Host: any.name"]);
    assert!(page.status == 200 && !page.body.contains("<form") && !page.body.contains("sign-in"));
}

#[test]
fn a_token_acts_under_its_name_across_a_restart_until_it_is_removed() {
    let mut cellar = Cellar::start(CONTROL);
    let cookie = cellar.sign_in(&cellar.code);
    cellar.daemon = cellar.daemon.crash_and_restart();
    let cookie = format!(
        "Cookie: coriolisd-{}={}",
        cellar.daemon.address.split(':').nth(1).unwrap(),
        cookie.split('=').nth(1).unwrap()
    );
    for unfit in [&[][..], &["Authorization: Bearer wrong"], &[&cookie]] {
        assert_eq!(cellar.command(unfit, shelve()).status, 401);
    }
    let answer = cellar.command(&[&cellar.bearer], shelve());
    assert!(answer.status == 200 && answer.body.contains("shelved no-data"));
    assert_eq!(cellar.actors("shelved"), ["anna"]);
    let wrong = cellar.command(&[&cellar.bearer], json!({"command": "ack", "meter": "x"}));
    assert!(wrong.status == 400 && wrong.body.starts_with(r#"{"error":"there is no meter"#));
    assert_eq!(cellar.get("/meter/blend/calibrate", &[&cookie]).status, 200);

    result_of(cellar.daemon.client(&["access", "remove", "anna"]));
    assert_eq!(cellar.command(&[&cellar.bearer], shelve()).status, 401);
    assert_eq!(cellar.get("/meter/blend/calibrate", &[&cookie]).status, 401);
    assert_eq!(cellar.actors("access-changed").len(), 2);
}

#[test]
fn a_link_works_once_survives_a_preview_and_expires() {
    let cellar = Cellar::start(CONTROL);
    for method in ["GET", "HEAD", "GET"] {
        let preview = http(
            &cellar.daemon,
            &format!("{method} /sign-in?code={}", cellar.code),
            &[],
            "",
        );
        assert_eq!((preview.status, preview.header("set-cookie")), (200, ""));
    }
    let body = format!("code={}", cellar.code);
    let tries: Vec<_> = thread::scope(|scope| {
        let tries = [(); 4].map(|()| scope.spawn(|| cellar.post("/sign-in", &[], &body)));
        tries.map(|it| it.join().unwrap()).into()
    });
    let cookies: Vec<_> = tries
        .iter()
        .map(|it| it.header("set-cookie"))
        .filter(|it| !it.is_empty())
        .collect();
    assert!(
        cookies.len() == 1 && cookies[0].contains("; HttpOnly; SameSite=Lax"),
        "{tries:?}"
    );

    let brief = cellar
        .daemon
        .ask(json!({"command": "access-link", "name": "anna", "valid_for": "1s"}));
    let list = || cellar.daemon.ask(json!({"command": "access-list"}));
    let listed = wait_for(list, |list| list["people"][0]["link_expires"].is_null());
    assert_eq!(listed["people"][0]["browsers"], 1);
    assert_eq!(
        cellar
            .post("/sign-in", &[], &format!("code={}", code_of(&brief)))
            .status,
        401
    );
}

#[test]
fn no_secret_reaches_a_file_or_the_log() {
    let mut cellar = Cellar::start(CONTROL);
    let cookie = cellar.sign_in(&cellar.code);
    assert_eq!(cellar.command(&[&cellar.bearer], shelve()).status, 200);
    assert_eq!(
        cellar
            .post("/sign-in", &[], &format!("code={}", cellar.code))
            .status,
        401
    );
    cellar.daemon.terminate();
    let (site, secrets) = (&cellar.daemon.site, [&cellar.code, &cellar.bearer, &cookie]);
    let files = fs::read_dir(site.path("state"))
        .unwrap()
        .map(|file| file.unwrap().path());
    for file in files
        .chain([site.path("log")])
        .filter(|path| path.is_file())
    {
        let text = String::from_utf8_lossy(&fs::read(&file).unwrap()).into_owned();
        assert!(
            secrets
                .iter()
                .all(|it| !text.contains(&it[it.len() - 32..])),
            "{file:?}"
        );
    }
    let mode = fs::metadata(site.path("state/access.json"))
        .unwrap()
        .permissions()
        .mode();
    assert_eq!(mode & 0o777, 0o600);
}

#[test]
fn the_daemon_itself_cannot_be_managed_over_http() {
    let cellar = Cellar::start(CONTROL);
    for request in [
        json!({"command": "access-add", "name": "bob"}),
        json!({"command": "access-link", "name": "anna"}),
        json!({"command": "access-remove", "name": "anna"}),
        json!({"command": "access-list"}),
        json!({"command": "watch"}),
    ] {
        assert_eq!(cellar.command(&[&cellar.bearer], request).status, 403);
    }
    assert_eq!(cellar.actors("access-changed").len(), 1);
}

#[test]
fn only_a_post_from_the_page_itself_changes_anything() {
    let cellar = Cellar::start(
        "http.control = true\nhttp.url = 'https://plant.example/cellar/'\nhttp.hosts = ['Cellar.lan']\n",
    );
    let cookie = cellar.sign_in(&cellar.code);
    let (path, values) = ("/meter/blend/shelve", "alarm=no-data&for=1h");
    let body = || format!("ticket={}&{values}", cellar.ticket(&cookie));
    for foreign in [
        "Origin: http://other.example",
        "Origin: http://127.0.0.1:1",
        "Origin: http://plant.example",
        "Origin: null",
        "Sec-Fetch-Site: cross-site",
        "Sec-Fetch-Site: same-site",
        "Host: rebound.example",
        "Host: 127.0.0.1.rebound.example",
    ] {
        assert_eq!(
            cellar.post(path, &[&cookie, foreign], &body()).status,
            403,
            "{foreign}"
        );
        assert_eq!(
            cellar.command(&[&cellar.bearer, foreign], shelve()).status,
            403,
            "{foreign}"
        );
    }
    assert_eq!(cellar.post(path, &[&cookie], values).status, 403);
    assert_eq!(cellar.post(path, &[], &body()).status, 401);
    assert_eq!(
        cellar.get(&format!("{path}?{}", body()), &[&cookie]).status,
        200
    );
    assert_eq!(cellar.get("/api/command", &[&cellar.bearer]).status, 405);
    assert!(cellar.actors("shelved").is_empty());

    let rebound = |path| cellar.get(path, &["Host: rebound.example"]).status;
    assert_eq!(
        ["/", "/api/status", "/metrics", "/healthz"].map(rebound),
        [403, 403, 200, 200]
    );
    let own = format!("Origin: http://{}", cellar.daemon.address);
    for headers in [
        &[&*own][..],
        &["Origin: https://plant.example"],
        &["Origin: https://a.proxy", "Sec-Fetch-Site: same-origin"],
        &["Origin: http://cellar.lan:80", "Host: cellar.lan:80"],
    ] {
        assert_eq!(
            cellar
                .post(path, &[headers, &[&cookie]].concat(), &body())
                .status,
            303,
            "{headers:?}"
        );
    }
    assert_eq!(cellar.actors("shelved"), ["anna"; 4]);
}

#[test]
fn failed_attempts_are_limited_and_lock_nobody_out() {
    let cellar = Cellar::start(CONTROL);
    let guess = || cellar.command(&["Authorization: Bearer guess"], shelve());
    assert_eq!([(); 10].map(|()| guess().status), [401; 10]);
    let limited = guess();
    assert_eq!((limited.status, limited.header("retry-after")), (429, "60"));
    assert_eq!(cellar.get("/sign-in?code=guess", &[]).status, 429);
    assert_eq!(cellar.command(&[&cellar.bearer], shelve()).status, 200);
}

#[test]
fn bodies_are_bounded_with_or_without_a_length() {
    let cellar = Cellar::start(CONTROL);
    assert_eq!(
        cellar
            .post("/sign-in", &["Content-Length: 99999999999"], "")
            .status,
        413
    );
    let chunks = format!("1001\r\n{}\r\n0\r\n\r\n", " ".repeat(4097));
    let headers = [&cellar.bearer, "Transfer-Encoding: chunked"];
    assert_eq!(
        http(&cellar.daemon, "POST /api/command", &headers, &chunks).status,
        413
    );
}

#[test]
fn a_form_shows_its_effect_and_then_acts_once_however_often_it_is_sent() {
    let mut cellar = Cellar::start(CONTROL);
    let (cookie, path) = (cellar.sign_in(&cellar.code), "/meter/blend/calibrate");
    let ticket = cellar.ticket(&cookie);
    let typed = |result: &str| format!("ticket={ticket}&result={result}&result_unit=%25wt");

    let refused = cellar.post(path, &[&cookie], &typed("4,2"));
    assert!(
        refused.status == 422
            && refused.body.contains("I have checked it")
            && !refused.body.contains("--force")
    );
    assert_eq!(refused.input("result"), "4,2");
    let preview = cellar.post(path, &[&cookie], &typed("40,2"));
    assert!(
        preview.body.contains("47.4 %vol") && preview.body.contains("47.6"),
        "{}",
        preview.body
    );
    let confirm = format!("&confirm={}", preview.input("confirm"));
    let edited = cellar.post(path, &[&cookie], &(typed("40,3") + &confirm));
    assert!(edited.status == 200 && cellar.actors("calibrated").is_empty());

    let confirmed = typed("40,2") + &confirm;
    let send = || cellar.post(path, &[&cookie], &confirmed);
    let taps = thread::scope(|scope| {
        [(); 4]
            .map(|()| scope.spawn(send))
            .map(|it| it.join().unwrap())
    });
    assert!(
        taps.iter()
            .all(|it| it.status == 303 && it.header("location") == taps[0].header("location"))
    );
    assert_eq!(cellar.post(path, &[&cookie], &typed("40,2")).status, 303);
    let page = cellar.get(
        &taps[0].header("location").replace("..", "/meter"),
        &[&cookie],
    );
    assert!(page.body.contains("class=\"news\""));
    assert!(
        (cellar.daemon.reading("blend")["mass_percent"]
            .as_f64()
            .unwrap()
            - 40.2)
            .abs()
            < 0.01
    );

    cellar.daemon = cellar.daemon.crash_and_restart();
    let cookie = cellar.sign_in(&code_of(
        &cellar
            .daemon
            .ask(json!({"command": "access-link", "name": "anna"})),
    ));
    let stale = cellar.post(path, &[&cookie], &confirmed);
    assert_eq!((stale.status, stale.input("result")), (403, "40,2"));
    assert_eq!(cellar.actors("calibrated"), ["anna"]);
}

#[test]
fn a_preview_changes_nothing_and_is_refused_where_it_would() {
    let cellar = Cellar::start(CONTROL);
    let request = json!({"command": "calibrate", "meter": "blend", "concentration": "40.2 %wt", "preview": true});
    let answer = cellar.daemon.ask(request);
    let percent = |when: &str| answer[when]["mass_percent"].as_f64().unwrap();
    assert!((percent("before") - 40.0).abs() < 0.03 && (percent("after") - 40.2).abs() < 0.01);
    let mut request = shelve();
    request["preview"] = true.into();
    assert!(
        cellar.daemon.ask(request)["error"]
            .as_str()
            .unwrap()
            .contains("no preview")
    );
    assert!(cellar.actors("calibrated").is_empty() && cellar.actors("shelved").is_empty());
    assert!(cellar.daemon.reading("blend")["calibration_offset_kg_m3"].is_null());
}

#[test]
fn reading_can_need_signing_in_too_and_a_reload_switches_that() {
    let cellar = Cellar::start("http.sign_in_to_read = true\n");
    let cookie = cellar.sign_in(&cellar.code);
    for path in ["/", "/meter/blend", "/batches", "/api/status", "/metrics"] {
        let refused = cellar.get(path, &[]);
        assert!(
            refused.status == 401 && !refused.body.contains("blend"),
            "{path}"
        );
        for proof in [&cookie, &cellar.bearer] {
            assert_eq!(cellar.get(path, &[proof]).status, 200, "{path}");
        }
    }
    assert_eq!(cellar.get("/healthz", &[]).status, 200);
    assert_eq!(cellar.command(&[&cellar.bearer], shelve()).status, 405);

    cellar
        .daemon
        .site
        .configure(&format!("{CONTROL}{}", cellar.meter.configuration("blend")));
    cellar.daemon.reload();
    wait_for(|| cellar.get("/", &[]).status, |status| *status == 200);
    let ticket = format!("ticket={}", cellar.ticket(&cookie));
    assert_eq!(cellar.post("/sign-out", &[&cookie], &ticket).status, 303);
    assert_eq!(cellar.get("/meter/blend/calibrate", &[&cookie]).status, 401);
}

#[test]
fn control_beyond_loopback_needs_tls_or_the_users_consent() {
    let (site, meter) = (Site::new(""), Meter::start(935.15, 20.0));
    let check = |http: &str| {
        let text = format!(
            "[http]\nlisten = '0.0.0.0:10790'\n{http}\n{}",
            meter.configuration("m")
        );
        fs::write(site.path("coriolisd.toml"), text).unwrap();
        site.command("check").output().unwrap()
    };
    for http in ["control = true", "sign_in_to_read = true"] {
        assert!(complaint_of(check(http)).contains("accept_unencrypted"));
    }
    result_of(check("control = false"));
    result_of(check("control = true\naccept_unencrypted = true"));
}

#[test]
fn a_damaged_list_of_people_admits_nobody_says_so_and_is_kept() {
    let mut cellar = Cellar::start(CONTROL);
    let file = cellar.daemon.site.path("state/access.json");
    let whole = fs::read(&file).unwrap();
    fs::write(&file, &whole[..40]).unwrap();
    cellar.daemon = cellar.daemon.crash_and_restart();
    assert_eq!(cellar.command(&[&cellar.bearer], shelve()).status, 401);
    assert!(result_of(cellar.daemon.client(&["status"])).contains("access.json"));
    assert!(complaint_of(cellar.daemon.client(&["access", "add", "bob"])).contains("access.json"));
    assert_eq!(fs::read(&file).unwrap(), &whole[..40]);

    fs::write(&file, whole).unwrap();
    cellar.daemon.reload();
    wait_for(
        || cellar.command(&[&cellar.bearer], shelve()).status,
        |status| *status == 200,
    );
}
