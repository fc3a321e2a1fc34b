//! Who has access: `access.json`, which holds hashes and no secrets.
//!
//! It is apart from the record, so that people can acknowledge alarms while the record fails, and so
//! that restoring a backup gives nobody their access back.

use std::{
    fs::{self, File},
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use anyhow::{Context, Result, bail, ensure};
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::{
    locked,
    secret::{hash, random},
};
use crate::api::AccessEntry;

const FORMAT: u32 = 1;
const MAX_PEOPLE: usize = 256;
/// Of one person. A further sign-in ends the oldest.
const MAX_BROWSERS: usize = 8;
pub(super) const SESSION_LIFE: SignedDuration = SignedDuration::from_hours(365 * 24);

#[derive(Serialize, Deserialize)]
struct AccessFile {
    format: u32,
    people: Vec<Person>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Person {
    name: String,
    added: Timestamp,
    token_sha256: String,
    link: Option<Pass>,
    /// Oldest first.
    sessions: Vec<Pass>,
}

/// A secret that is good until some time.
#[derive(Clone, Serialize, Deserialize)]
struct Pass {
    sha256: String,
    expires: Timestamp,
}

impl Pass {
    fn new(secret: &str, expires: Timestamp) -> Self {
        let sha256 = hash(secret);
        Self { sha256, expires }
    }

    fn admits(&self, sha256: &str, now: Timestamp) -> bool {
        self.sha256 == sha256 && now < self.expires
    }
}

pub(crate) struct People {
    path: PathBuf,
    state: Mutex<State>,
    /// One change at a time.
    writing: Arc<tokio::sync::Mutex<()>>,
}

#[derive(Default)]
struct State {
    /// `None` until the file has been read.
    people: Option<Vec<Person>>,
    /// Why the file is not read, or does not have the last change.
    problem: Option<String>,
}

/// What becomes of a change that cannot be written.
#[derive(PartialEq)]
enum Unwritten {
    Dropped,
    /// Taking access away must not wait for a disk.
    Kept,
}

impl People {
    pub(super) fn new(state_dir: &Path) -> Self {
        Self {
            path: state_dir.join("access.json"),
            state: Mutex::default(),
            writing: Arc::default(),
        }
    }

    pub(super) fn problem(&self) -> Option<String> {
        locked(&self.state).problem.clone()
    }

    /// Reads the file, unless that has been done. A damaged one admits nobody and is left as it is.
    pub(super) fn load(&self) -> Result<Vec<Person>> {
        if let Some(people) = &locked(&self.state).people {
            return Ok(people.clone());
        }
        let people = self.read().with_context(|| {
            let path = self.path.display();
            format!(
                "nobody can sign in until {path} is repaired or deleted and the daemon is reloaded"
            )
        });
        *locked(&self.state) = State {
            people: people.as_ref().ok().cloned(),
            problem: people.as_ref().err().map(|error| format!("{error:#}")),
        };
        people
    }

    fn read(&self) -> Result<Vec<Person>> {
        let file: AccessFile = match fs::read(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            bytes => serde_json::from_slice(&bytes?)?,
        };
        ensure!(
            file.format == FORMAT,
            "it is from a later version of coriolisd"
        );
        Ok(file.people)
    }

    fn write(&self, people: Vec<Person>) -> Result<()> {
        let folder = self.path.parent().context("it has no folder")?;
        // Only the daemon's account may read a temporary file, and the file keeps that mode.
        let mut file = tempfile::Builder::new()
            .prefix(".access")
            .tempfile_in(folder)?;
        file.write_all(&serde_json::to_vec_pretty(&AccessFile {
            format: FORMAT,
            people,
        })?)?;
        file.as_file().sync_all()?;
        file.persist(&self.path)?;
        Ok(File::open(folder)?.sync_all()?)
    }

    /// Runs where it cannot be cancelled, and where a slow disk holds up no other client.
    async fn in_turn<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (turn, people) = (self.writing.clone().lock_owned().await, self.clone());
        let working = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            work(&people)
        });
        working.await?
    }

    async fn change<T: Send + 'static>(
        self: &Arc<Self>,
        unwritten: Unwritten,
        edit: impl FnOnce(&mut Vec<Person>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.in_turn(move |this| {
            let mut people = this.load()?;
            let value = edit(&mut people)?;
            if unwritten == Unwritten::Kept {
                locked(&this.state).people = Some(people.clone());
            }
            let (written, path) = (this.write(people.clone()), this.path.display());
            let mut state = locked(&this.state);
            match (written, unwritten) {
                (Ok(()), _) => (state.people, state.problem) = (Some(people), None),
                (Err(error), Unwritten::Dropped) => {
                    bail!("nothing has changed, because {path} cannot be written: {error}")
                }
                (Err(error), Unwritten::Kept) => {
                    let problem = format!(
                        "access was taken away, but a restart will give it back, because {path} \
                         cannot be written: {error}; repair that and remove it again"
                    );
                    state.problem = Some(problem.clone());
                    bail!(problem)
                }
            }
            Ok(value)
        })
        .await
    }

    /// Gives the token, and the code of a sign-in link.
    pub(crate) async fn add(
        self: &Arc<Self>,
        name: &str,
        now: Timestamp,
        link_expires: Timestamp,
    ) -> Result<(String, String)> {
        let (token, code) = (random::<32>()?, random::<16>()?);
        let person = Person {
            name: name.to_owned(),
            added: now,
            token_sha256: hash(&token),
            link: Some(Pass::new(&code, link_expires)),
            sessions: Vec::new(),
        };
        self.change(Unwritten::Dropped, |people| {
            ensure!(
                people.iter().all(|other| other.name != person.name),
                "{:?} has access already; `access link` makes a new link, and `access remove` ends the token",
                person.name
            );
            ensure!(people.len() < MAX_PEOPLE, "at most {MAX_PEOPLE} people can have access");
            people.push(person);
            Ok((token, code))
        })
        .await
    }

    /// Gives the code of a link, which replaces any that is unused.
    pub(crate) async fn new_link(
        self: &Arc<Self>,
        name: &str,
        expires: Timestamp,
    ) -> Result<String> {
        let (name, code) = (name.to_owned(), random::<16>()?);
        self.change(Unwritten::Dropped, move |people| {
            let person = people.iter_mut().find(|person| person.name == name);
            person.with_context(|| unknown(&name))?.link = Some(Pass::new(&code, expires));
            Ok(code)
        })
        .await
    }

    pub(crate) async fn remove(self: &Arc<Self>, name: &str) -> Result<()> {
        let (name, is_retry) = (name.to_owned(), self.problem().is_some());
        self.change(Unwritten::Kept, move |people| {
            ensure!(
                is_retry || people.iter().any(|person| person.name == name),
                unknown(&name)
            );
            people.retain(|person| person.name != name);
            Ok(())
        })
        .await
    }

    pub(crate) async fn list(self: &Arc<Self>, now: Timestamp) -> Result<Vec<AccessEntry>> {
        let people = self.in_turn(Self::load).await?.into_iter();
        let entries = people.map(|person| AccessEntry {
            name: person.name,
            added: person.added,
            browsers: person.sessions.iter().filter(|it| now < it.expires).count(),
            link_expires: person
                .link
                .map(|link| link.expires)
                .filter(|time| now < *time),
        });
        Ok(entries.collect())
    }

    /// Uses up a link, and gives the secret of a new session. `None` if the link is no good.
    pub(super) async fn sign_in(
        self: &Arc<Self>,
        code: &str,
        now: Timestamp,
    ) -> Result<Option<String>> {
        let (sha256, session) = (hash(code), random::<32>()?);
        let expires = now.checked_add(SESSION_LIFE)?;
        self.change(Unwritten::Dropped, move |people| {
            let Some(person) = people
                .iter_mut()
                .find(|person| person.has_link(&sha256, now))
            else {
                return Ok(None);
            };
            person.link = None;
            if person.sessions.len() >= MAX_BROWSERS {
                person.sessions.remove(0);
            }
            person.sessions.push(Pass::new(&session, expires));
            Ok(Some(session))
        })
        .await
    }

    pub(super) async fn sign_out(self: &Arc<Self>, session: &str) -> Result<()> {
        let sha256 = hash(session);
        self.change(Unwritten::Kept, move |people| {
            for person in people {
                person.sessions.retain(|session| session.sha256 != sha256);
            }
            Ok(())
        })
        .await
    }

    pub(super) fn name_for_token(&self, token: &str) -> Option<String> {
        self.name_for(token, |person, sha256| person.token_sha256 == sha256)
    }

    pub(super) fn name_for_link(&self, code: &str, now: Timestamp) -> Option<String> {
        self.name_for(code, |person, sha256| person.has_link(sha256, now))
    }

    pub(super) fn name_for_session(&self, session: &str, now: Timestamp) -> Option<String> {
        self.name_for(session, |person, sha256| {
            person.sessions.iter().any(|it| it.admits(sha256, now))
        })
    }

    fn name_for(&self, secret: &str, has: impl Fn(&Person, &str) -> bool) -> Option<String> {
        let (sha256, state) = (hash(secret), locked(&self.state));
        let person = state
            .people
            .iter()
            .flatten()
            .find(|person| has(person, &sha256))?;
        Some(person.name.clone())
    }
}

impl Person {
    fn has_link(&self, sha256: &str, now: Timestamp) -> bool {
        self.link
            .as_ref()
            .is_some_and(|link| link.admits(sha256, now))
    }
}

fn unknown(name: &str) -> String {
    format!("nobody named {name:?} has access; see `coriolisd access list`")
}
