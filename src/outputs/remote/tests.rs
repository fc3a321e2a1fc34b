use std::{fs, path::Path, time::Duration};

use super::{Login, Remote, http, remote_table};

remote_table! {
    struct Table {}
}

fn check(text: &str, folder: &Path) -> Result<Remote, String> {
    let read = || {
        toml::from_str::<Table>(text)?
            .keys()
            .check(&http::HTTP, 0..0, folder)
    };
    read().map_err(|problem| problem.locate(Path::new("file"), text).0)
}

#[test]
fn url_gives_the_host_port_target_and_login() {
    let remote = check("url = 'HTTP://ann:p%40ss@[::1]:81/a/b?c=d'", Path::new("")).unwrap();
    assert_eq!((&*remote.host, remote.port), ("::1", 81));
    assert_eq!([remote.authority, remote.target], ["[::1]:81", "/a/b?c=d"]);
    let (username, password) = ("ann".into(), "p@ss".into());
    assert!(remote.login == Some(Login::Password { username, password }));
    let remote = check("url = 'https://example.org'", Path::new("")).unwrap();
    assert_eq!(
        (remote.port, &*remote.target, remote.tls.is_some()),
        (443, "/", true)
    );
}

#[test]
fn secret_file_is_read_as_any_editor_saves_it() {
    let folder = tempfile::tempdir().unwrap();
    let utf16: Vec<u8> = "\u{feff}s3cret\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in [
        b"s3cret".as_slice(),
        b"s3cret\n",
        b"\xef\xbb\xbfs3cret \r\n",
        &utf16,
    ] {
        fs::write(folder.path().join("token"), bytes).unwrap();
        let remote = check("url = 'http://a'\ntoken_file = 'token'", folder.path()).unwrap();
        assert!(
            remote.login == Some(Login::Token("s3cret".into())),
            "{bytes:?}"
        );
    }
}

#[test]
fn errors_name_the_cause_and_never_the_secret() {
    for (text, cause) in [
        ("url = 'ftp://a/31337'", "must be a URL"),
        ("url = 'http://a/31337 x'", "must be a URL"),
        ("url = http://a/31337", "file:1"),
        ("url = 'http://a:99999/31337'", "its port"),
        ("uri = 'http://a/31337'", "unknown key `uri`"),
        (
            "url = 'http://a'\nusername = 'b'\npassword = 31337",
            "in quotes",
        ),
        ("url = 'http://a'\npassword = '31337'", "needs a `username`"),
        (
            "url = 'http://a'\ntoken = 'Bearer 31337'",
            "the token alone",
        ),
        ("url = 'http://a/31337'\nurl_file = 'b'", "not both"),
        ("url_file = 'http://a/31337'", "cannot read it"),
        ("url_file = '/dev/null'", "one line"),
        ("url = 'http://a'\nca_file = 'b'", "https://"),
        ("url = 'https://a'\nca_file = '/dev/null'", "PEM"),
        ("url = 'https://a'\ncert_file = 'b'", "give both"),
        ("", "needs `url`"),
    ] {
        let error = check(text, Path::new("")).err().unwrap();
        assert!(
            error.contains(cause) && !error.contains("31337"),
            "{text}: {error}"
        );
    }
}

#[test]
fn retry_after_is_seconds_or_a_date_and_is_bounded() {
    let now = "2026-01-01T00:00:00Z".parse().unwrap();
    let seconds = |text| {
        http::time_to_wait(text, now)
            .as_ref()
            .map(Duration::as_secs)
    };
    assert_eq!(seconds("30"), Some(30));
    assert_eq!(seconds("Thu, 01 Jan 2026 00:02:00 GMT"), Some(120));
    assert_eq!(seconds("9999999"), Some(3600));
    assert_eq!([seconds("-1"), seconds("NaN"), seconds("soon")], [None; 3]);
}
