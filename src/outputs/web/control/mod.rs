//! The server with signing in switched on: who asks, and whether they may.

mod command;
mod guard;
mod once;
mod people;
mod secret;
mod sign_in;
mod submit;

use std::{
    net::SocketAddr,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use hyper::{
    HeaderMap, Method, Request, StatusCode,
    body::Incoming,
    header::{self, HeaderValue},
};
use jiff::Timestamp;
use tokio::sync::Semaphore;

pub(crate) use self::people::People;
use self::{
    guard::{FAILURE_WINDOW, Failures, Refused, header_text},
    once::Tickets,
};
use super::{
    WebSettings,
    page::{Operator, Visitor, figures::capitalized},
    reply::{Reply, json},
    routes::{Site, Visit, parameter},
};
use crate::api::Refusal;

const MAX_COMMANDS: usize = 16;

/// What lasts from one request to the next.
pub(super) struct Control {
    pub people: Arc<People>,
    settings: Mutex<Arc<WebSettings>>,
    /// Browsers share cookies between the ports of a host, so each daemon has its own name for one.
    cookie_name: String,
    tickets: Tickets,
    failures: Failures,
    commands: Arc<Semaphore>,
}

/// A browser that has signed in.
struct Session {
    name: String,
    secret: String,
}

/// Who sent a request.
struct Client {
    peer: SocketAddr,
    session: Option<Session>,
    /// The name that a bearer token stands for.
    bearer: Option<String>,
}

impl Control {
    pub(super) fn new(settings: WebSettings, port: u16) -> anyhow::Result<Self> {
        let control = Self {
            people: Arc::new(People::new(&settings.state_dir)),
            settings: Mutex::new(settings.into()),
            cookie_name: format!("coriolisd-{port}"),
            tickets: Tickets::new()?,
            failures: Failures::default(),
            commands: Arc::new(Semaphore::new(MAX_COMMANDS)),
        };
        control.load_people();
        Ok(control)
    }

    pub(super) fn settings(&self) -> Arc<WebSettings> {
        locked(&self.settings).clone()
    }

    pub(super) fn reload(&self, settings: WebSettings) {
        *locked(&self.settings) = settings.into();
        self.load_people();
    }

    fn load_people(&self) {
        if self.settings().has_sign_in() {
            // A failure shows in the server's health.
            let _ = self.people.load();
        }
    }

    pub(super) fn problem(&self) -> Option<String> {
        self.people.problem()
    }

    fn session(&self, headers: &HeaderMap) -> Option<Session> {
        let lines = headers.get_all(header::COOKIE).iter();
        let cookies = lines.flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
        let own = cookies.filter_map(|cookie| {
            let cookie = str::from_utf8(cookie).ok()?.trim();
            cookie.strip_prefix(&self.cookie_name)?.strip_prefix('=')
        });
        // A browser has one for each path under which it has signed in.
        own.take(4).find_map(|secret| {
            Some(Session {
                name: self.people.name_for_session(secret, Timestamp::now())?,
                secret: secret.to_owned(),
            })
        })
    }

    /// Any other kind of authorization is meant for a proxy.
    fn bearer(&self, headers: &HeaderMap, peer: SocketAddr) -> Result<Option<String>, Refused> {
        let given = header_text(headers, header::AUTHORIZATION).unwrap_or_default();
        let (scheme, token) = given.split_once(' ').unwrap_or((given, ""));
        if !scheme.eq_ignore_ascii_case("bearer") {
            return Ok(None);
        }
        match self.people.name_for_token(token.trim()) {
            None => Err(self
                .failures
                .note(peer, "the token is wrong, or has been removed")),
            name => Ok(name),
        }
    }
}

impl Site {
    pub(super) async fn answer_guarded(
        &self,
        request: Request<Incoming>,
        peer: SocketAddr,
    ) -> Reply {
        let settings = self.control.settings();
        let session = self.control.session(request.headers());
        let mut visit = Visit {
            uri: request.uri().clone(),
            visitor: Visitor::Outsider,
        };
        let client = Client {
            peer,
            session,
            bearer: None,
        };
        let mut reply = match self.admit(request, client, &mut visit, &settings).await {
            Ok(reply) => reply,
            Err(refused) => self.refusal(&visit, refused).await,
        };
        // With `no-referrer`, a browser would not name the origin of a form.
        let policy = HeaderValue::from_static("same-origin");
        reply.headers_mut().insert(header::REFERRER_POLICY, policy);
        reply
    }

    /// Fills in the visitor, once it is known what they may see.
    async fn admit(
        &self,
        request: Request<Incoming>,
        mut client: Client,
        visit: &mut Visit,
        settings: &WebSettings,
    ) -> Result<Reply, Refused> {
        let (control, headers) = (&self.control, request.headers());
        let path = visit.uri.path().to_owned();
        // A scraper may know the machine by any name, and must not lose it unawares.
        let is_for_monitoring = path == "/healthz" || self.has_document(&path);
        if !is_for_monitoring {
            guard::check_host(headers, settings)?;
        }
        let is_open = path == "/healthz" || path == "/sign-in" || path.starts_with("/assets/");
        let is_post = request.method() == Method::POST;
        if is_post {
            guard::check_origin(headers, settings)?;
        }
        if !is_open && (is_post || settings.sign_in_to_read) {
            client.bearer = control.bearer(headers, client.peer)?;
        }
        let may_read =
            !settings.sign_in_to_read || client.session.is_some() || client.bearer.is_some();
        visit.visitor = match &client.session {
            Some(session) => Visitor::Operator(Operator {
                name: session.name.clone(),
                ticket: control.tickets.issue(&session.secret),
                has_control: settings.control,
                news: parameter(&visit.uri, "done").and_then(|id| control.tickets.news(&id)),
            }),
            None if !may_read => Visitor::Outsider,
            None if settings.control => Visitor::SignedOut,
            None => Visitor::Reader,
        };
        if !may_read && !is_open {
            return Err(must_sign_in());
        }

        let is_get = matches!(*request.method(), Method::GET | Method::HEAD);
        let form = settings.control.then(|| submit::target(&path)).flatten();
        match (&*path, form) {
            ("/sign-in", _) if is_get => self.offer_sign_in(visit, &client).await,
            ("/sign-in", _) if is_post => self.sign_in(request, &client, settings).await,
            ("/sign-out", _) if is_post => self.sign_out(request, &client).await,
            ("/api/command", _) if is_post && settings.control => {
                self.command(request, client).await
            }
            (_, Some(target)) if is_get || is_post => {
                let session = client.session.as_ref().ok_or_else(must_sign_in)?;
                self.form(request, visit, target, session).await
            }
            ("/api/command", _) if settings.control => Err(Refused::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "send a command with POST",
            )),
            _ => Ok(self.read(&request, visit).await),
        }
    }

    async fn refusal(&self, visit: &Visit, Refused(status, reason): Refused) -> Reply {
        let path = visit.uri.path();
        let mut reply = if path.starts_with("/api/") || self.has_document(path) {
            json(&Refusal::new(reason))
        } else {
            self.notice(visit, status, format!("{}.", capitalized(&reason)))
                .await
        };
        *reply.status_mut() = status;
        let extra = match status {
            StatusCode::UNAUTHORIZED => {
                Some((header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer")))
            }
            StatusCode::TOO_MANY_REQUESTS => {
                Some((header::RETRY_AFTER, FAILURE_WINDOW.as_secs().into()))
            }
            StatusCode::METHOD_NOT_ALLOWED => {
                Some((header::ALLOW, HeaderValue::from_static("POST")))
            }
            _ => None,
        };
        reply.headers_mut().extend(extra);
        reply
    }
}

fn must_sign_in() -> Refused {
    let reason = "you need a sign-in link or a token; whoever runs this machine makes one with `coriolisd access add NAME`";
    Refused::new(StatusCode::UNAUTHORIZED, reason)
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
