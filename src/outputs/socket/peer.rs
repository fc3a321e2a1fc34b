//! Who is at the other end, for the event history.

use std::fs;

use tokio::net::UnixStream;

/// The account that the kernel vouches for, after the name that the client gave, if it gave one.
pub(super) fn actor(stream: &UnixStream, given: Option<&str>) -> String {
    let account = match stream.peer_cred() {
        Ok(peer) => account_name(peer.uid()).unwrap_or_else(|| format!("uid {}", peer.uid())),
        Err(_) => "an unknown account".to_owned(),
    };
    match given {
        Some(given) if given != account => format!("{given} ({account})"),
        _ => account,
    }
}

/// Local accounts only: asking a directory service could block.
fn account_name(uid: u32) -> Option<String> {
    let accounts = fs::read_to_string("/etc/passwd").ok()?;
    accounts.lines().find_map(|line| {
        let mut fields = line.split(':');
        let (name, id) = (fields.next()?, fields.nth(1)?);
        (id.parse() == Ok(uid)).then(|| name.to_owned())
    })
}
